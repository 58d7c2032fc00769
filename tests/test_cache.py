"""The cache of compiled code: damage, a folder that cannot be written, eviction and sharing."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from genconn import _cache
from genconn.brian import run_script

MARK = ".made-by-genconn"
DAMAGES = {
    "changed": lambda file: file.write_bytes(file.read_bytes()[:-1] + b"?"),
    "empty": lambda file: file.write_bytes(b""),
    "missing": lambda file: file.unlink(),
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def voltages(tmp_path):
    (script := tmp_path / "m.g").write_text("create compartment /c; setfield /c initVm 1\nreset\n")
    return lambda: run_script(script, until=3, record=["/c"]).traces["/c"].tolist()


def make_old(folder, seconds):
    os.utime(folder / MARK, (time.time() - seconds,) * 2)


def subfolders(home):
    return {path.name for path in home.iterdir() if path.is_dir()}


@pytest.mark.parametrize("name", ["code", MARK])
@pytest.mark.parametrize("damage", DAMAGES)
def test_damaged_code_is_made_again(home, voltages, damage, name):
    expected = voltages()
    sound = {file: file.read_bytes() for file in home.glob(f"*/{name}")}
    for file in sound:
        DAMAGES[damage](file)
    assert voltages() == expected
    assert sound and {file: file.read_bytes() for file in sound} == sound


def test_an_entry_under_another_name_is_not_used(home):
    with _cache.opened() as cache:
        cache.write("block_a", b"code")
        assert cache.read("block_a") == b"code"
        (home / "block_a").rename(home / "block_b")
        assert cache.read("block_b") is None


def test_a_cache_that_cannot_be_made_is_done_without(home, voltages, tmp_path, monkeypatch):
    expected = voltages()
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "m.g" / "below a file"))
    assert voltages() == expected
    with _cache.project("key", ()) as folder:
        (folder / "main").touch()
    assert not folder.exists()


def test_a_read_only_cache_is_left_as_it_is(home, voltages, monkeypatch):
    usual = os.open

    def refusing(path, flags, *more, **options):  # permissions would not stop root
        if str(path).startswith(str(home)) and flags & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError(path)
        return usual(path, flags, *more, **options)

    home.mkdir()
    monkeypatch.setattr(os, "open", refusing)
    assert len(voltages()) == 3
    assert not list(home.iterdir())


def test_only_our_own_old_entries_are_evicted(home, tmp_path, monkeypatch):
    ages = {"block_oldest": 9000, "program_old": 8000, "block_used": 9500, "block_in_use": 60}
    with _cache.opened() as cache:
        for name, age in ages.items():
            cache.write(name, b"code")
            make_old(home / name, age)
    (home / "block_of_the_user").mkdir()
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / MARK).touch()
    make_old(elsewhere, 10**6)
    (home / "block_link").symlink_to(elsewhere)

    monkeypatch.setattr(_cache, "_MOST_ENTRIES", 2)
    with _cache.opened() as cache:
        cache.read("block_used")
        cache.write("block_new", b"code")
    kept = {"block_used", "block_in_use", "block_new", "block_of_the_user", "block_link"}
    assert subfolders(home) == kept and (elsewhere / MARK).exists()


def test_writers_of_one_entry_do_not_disturb_each_other(home):
    def write_and_read(_):
        with _cache.opened() as cache:
            cache.write("block_a", b"code" * 10_000)
            return cache.read("block_a")

    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(write_and_read, range(40))) == {b"code" * 10_000}
    assert subfolders(home) == {"block_a"}


def test_a_project_keeps_its_code_unless_that_is_damaged():
    with _cache.project("key", ["results"]) as folder:
        (folder / "main").write_text("code")
        (folder / "results").mkdir()
        with _cache.project("key", []) as meanwhile:
            assert meanwhile != folder
    with _cache.project("key", []) as again:
        assert again == folder and {path.name for path in folder.iterdir()} == {"main", MARK}
    (folder / "main").write_text("damaged")
    with _cache.project("key", []) as again:
        assert again == folder and not (folder / "main").exists()


def test_the_oldest_projects_are_evicted_unless_they_are_in_use(home, monkeypatch):
    monkeypatch.setattr(_cache, "_MOST_PROJECTS", 1)
    with _cache.project("idle", []) as idle:
        pass
    make_old(idle, 100)
    with _cache.project("busy", []) as busy:
        make_old(busy, 50)
        with _cache.project("new", []) as new:
            assert subfolders(home) == {busy.name, new.name}
