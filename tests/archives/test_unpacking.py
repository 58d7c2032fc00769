"""An archive is unpacked whole, or refused, and nothing is written outside its folder."""

import io
import os
import stat
import struct
import tarfile
import tempfile
import warnings
import zipfile
from pathlib import Path

import pytest
from downloads import write_zip
from hypothesis import given, settings
from hypothesis import strategies as st

from genconn import GenconnError, GenconnWarning
from genconn.archives import unpacking


@pytest.fixture
def folder(tmp_path):
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    return inner


def zip_with_links(path, entries):
    """Each entry is a name, and either the bytes of a file or the text of a link."""
    with zipfile.ZipFile(path, "w") as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of names that come twice
        for name, content in entries:
            info = zipfile.ZipInfo(name)
            info.external_attr = (stat.S_IFLNK if isinstance(content, str) else stat.S_IFREG) << 16
            archive.writestr(info, content)
    return path


def test_folders_and_both_kinds_of_slash(tmp_path, folder):
    files = {"one.g": "1", "lib/two.g": "2", "old\\three.g": "3", "empty/": ""}
    unpacking.unpack(write_zip(tmp_path / "m.zip", files, top=""), folder)
    found = {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}
    folders = dict.fromkeys(("lib", "old", "empty"), False)
    assert found == {"one.g": "1", "lib/two.g": "2", "old/three.g": "3", **folders}


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
def test_a_tar_file_with_links(tmp_path, folder, mode):
    with tarfile.open(tmp_path / "m.tar", mode) as archive:
        file = tarfile.TarInfo("m/one.g")
        file.size = 3
        archive.addfile(file, io.BytesIO(b"one"))
        for name, kind, target in (
            ("m/soft.g", tarfile.SYMTYPE, "one.g"),
            ("m/lib/hard.g", tarfile.LNKTYPE, "m/one.g"),
            ("m/pipe", tarfile.FIFOTYPE, ""),
        ):
            link = tarfile.TarInfo(name)
            link.type, link.linkname = kind, target
            archive.addfile(link)
    unpacking.unpack(tmp_path / "m.tar", folder)
    assert [(folder / "m" / name).read_text() for name in ("soft.g", "lib/hard.g")] == ["one"] * 2
    assert not (folder / "m" / "pipe").exists()


@pytest.mark.parametrize("name", ["../out.g", "x/../../out.g", "/out.g", "..\\out.g", "C:/out.g"])
def test_an_entry_that_leads_outside_is_refused_before_anything_is_written(tmp_path, folder, name):
    archive = write_zip(tmp_path / "m.zip", {"first.g": "", name: "x"}, top="")
    with pytest.raises(GenconnError, match="its entry .* leads outside the archive"):
        unpacking.unpack(archive, folder)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]


def test_a_link_that_leads_outside_is_left_out(tmp_path, folder):
    entries = [("in.g", b"in"), ("good.g", "in.g"), ("here", "."), ("bad", "here/.."), ("abs", "/")]
    with pytest.warns(GenconnWarning, match="left out 2 links of the archive, such as bad"):
        unpacking.unpack(zip_with_links(tmp_path / "m.zip", entries), folder)
    assert sorted(os.listdir(folder)) == ["good.g", "here", "in.g"]


_PATHS = st.lists(st.sampled_from(["x", "y", "..", "."]), min_size=1, max_size=3).map("/".join)
_NAMES = st.lists(st.sampled_from("xy"), min_size=1, max_size=2).map("/".join) | _PATHS


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.tuples(_NAMES, st.just(b"data") | _PATHS), max_size=4))
def test_no_mix_of_links_and_files_reaches_outside(entries):
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        top = Path(name).resolve()
        (folder := top / "a" / "b" / "c" / "d").mkdir(parents=True)
        archive = zip_with_links(top / "m.zip", entries)
        before = set(top.rglob("*"))
        try:
            unpacking.unpack(archive, folder)
        except GenconnError as error:
            assert "outside" in str(error) or "two of its entries" in str(error)
        walked = [Path(at, n) for at, folders, files in os.walk(top) for n in (*folders, *files)]
        for path in set(walked) - before:
            assert Path(os.path.realpath(path)).is_relative_to(folder)


def declaring(archive, size):
    """Change the size that the archive's only entry claims to have when it is unpacked."""
    data = bytearray(archive.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, size)
    archive.write_bytes(data)
    return archive


def test_the_limit_on_size_is_checked_before_unpacking(tmp_path, folder):
    archive = declaring(write_zip(tmp_path / "m.zip", {"big": "0"}), unpacking.MOST_BYTES + 1)
    with pytest.raises(GenconnError, match="more than the limit of 2 GiB or 100,000 files"):
        unpacking.unpack(archive, folder)
    assert not os.listdir(folder)


def test_an_entry_cannot_grow_past_the_size_that_it_declares(tmp_path, folder):
    archive = declaring(write_zip(tmp_path / "m.zip", {"big": "0" * 10**6}, top=""), 100)
    with pytest.raises(GenconnError, match="it is damaged"):
        unpacking.unpack(archive, folder)
    assert (folder / "big").stat().st_size <= 100


def test_the_limit_on_files(tmp_path, folder, monkeypatch):
    monkeypatch.setattr(unpacking, "MOST_FILES", 2)
    with pytest.raises(GenconnError, match="more than the limit"):
        unpacking.unpack(write_zip(tmp_path / "m.zip", dict.fromkeys("abc", "")), folder)


@pytest.mark.parametrize("name", ["m.zip", "m.tar.gz"])
def test_a_broken_download(tmp_path, folder, name):
    whole = write_zip(tmp_path / "whole.zip", {"a.g": "echo hello\n" * 50}).read_bytes()
    for content in (whole[:-30], b"<html>Not found</html>", b""):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(GenconnError, match="damaged or incomplete .*download it again"):
            unpacking.unpack(tmp_path / name, folder)
