"""Unpack a stranger's .zip or tar file, so that nothing is written outside the chosen folder."""

import contextlib
import lzma
import os
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import IO, NamedTuple

from .._display import counted
from ..errors import GenconnError, warn
from .contents import MOST_FILES

MOST_BYTES = 2**31  # of all files together, once they are unpacked
_SUFFIXES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_LONGEST_LINK = 4096
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, ValueError)


class _Member(NamedTuple):
    """A file, a folder or a link in an archive."""

    name: str
    size: int = 0
    open: Callable[[], IO[bytes] | None] | None = None  # only a file has contents
    link: str = ""  # where a symbolic link leads


def is_packed(path: Path) -> bool:
    """Return whether a file is an archive that `unpack` takes. A download may lack its suffix."""
    if not path.is_file():
        return False
    return path.name.lower().endswith(_SUFFIXES) if path.suffix else zipfile.is_zipfile(path)


def unpack(archive: Path, folder: Path) -> None:
    """Unpack an archive into an empty folder. All its names and sizes are checked first."""
    try:
        with _members_of(archive) as members:
            checked = list(_within_limits(members))
            for parts, member in checked:
                _write(member, folder.joinpath(*parts))
        _make_links({folder.joinpath(*parts): m.link for parts, m in checked if m.link}, folder)
    except GenconnError as error:
        raise GenconnError(f"cannot unpack {archive}: {error}") from None
    except NotImplementedError as error:
        raise GenconnError(f"cannot unpack {archive}: {error}; give the unpacked folder") from None
    except _DAMAGE as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise GenconnError(
            f"cannot unpack {archive}: it is damaged or incomplete ({cause}); download it again"
        ) from None
    except OSError as error:
        raise GenconnError(f"cannot unpack {archive}: {error.strerror or error}") from None


@contextlib.contextmanager
def _members_of(archive: Path) -> Iterator[Iterator[_Member]]:
    with archive.open("rb") as file:
        is_zip = file.read(2) == b"PK" or archive.suffix.lower() == ".zip"
    if is_zip:
        with zipfile.ZipFile(archive) as zipped:
            yield (_zip_member(zipped, info) for info in zipped.infolist())
    else:
        with tarfile.open(archive) as tarred:
            yield (_tar_member(tarred, info) for info in tarred if not info.isdev())


def _zip_member(zipped: zipfile.ZipFile, info: zipfile.ZipInfo) -> _Member:
    if info.flag_bits & 1:
        raise GenconnError("it needs a password; unpack it yourself, and give the folder")
    if info.filename.endswith(("/", "\\")):
        return _Member(info.filename)
    if stat.S_ISLNK(info.external_attr >> 16):
        with zipped.open(info) as file:
            return _Member(info.filename, link=os.fsdecode(file.read(_LONGEST_LINK)))
    # zipfile reads no more than the size that an entry declares, so the limit can rely on it.
    return _Member(info.filename, info.file_size, partial(zipped.open, info))


def _tar_member(tarred: tarfile.TarFile, info: tarfile.TarInfo) -> _Member:
    if info.isfile():
        return _Member(info.name, info.size, partial(tarred.extractfile, info))
    if info.islnk():  # a hard link names its file from the top of the archive
        return _Member(info.name, link=os.path.relpath(info.linkname, Path(info.name).parent))
    return _Member(info.name, link=info.linkname if info.issym() else "")


def _within_limits(members: Iterator[_Member]) -> Iterator[tuple[list[str], _Member]]:
    """Yield each member with the steps of its path, and refuse what must not be unpacked."""
    size = 0
    for count, member in enumerate(members, 1):
        size += member.size
        if size > MOST_BYTES or count > MOST_FILES:
            raise GenconnError(
                f"it contains more than the limit of {MOST_BYTES / 2**30:g} GiB or {MOST_FILES:,} "
                "files; unpack the model's part of it yourself, and give that folder"
            )
        path = PureWindowsPath(member.name)  # which takes both kinds of slash
        if path.anchor or ".." in path.parts:
            raise GenconnError(f"its entry {member.name[:200]!r} leads outside the archive")
        if os.name == "nt" and ":" in member.name:
            raise GenconnError(f"Windows does not allow the name {member.name[:200]!r}")
        if path.parts:
            yield list(path.parts), member


def _write(member: _Member, path: Path) -> None:
    try:
        (path.parent if member.open or member.link else path).mkdir(parents=True, exist_ok=True)
        if member.open and (packed := member.open()):
            with packed, path.open("xb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except (FileExistsError, NotADirectoryError):
        raise GenconnError(
            f"two of its entries would both be unpacked as {member.name[:200]!r}"
        ) from None


def _make_links(links: dict[Path, str], folder: Path) -> None:
    """Make the links that stay inside the folder. They come last, so no write can follow one."""
    for path, target in links.items():
        with contextlib.suppress(OSError):
            path.symlink_to(target)
    top = os.path.realpath(folder)
    left_out = [
        path
        for path in links
        if not (path.is_symlink() and Path(os.path.realpath(path)).is_relative_to(top))
    ]
    for path in filter(Path.is_symlink, left_out):
        path.unlink()
    if left_out:
        warn(
            f"left out {counted(len(left_out), 'link')} of the archive, such as "
            f"{left_out[0].relative_to(folder)}; a link must lead to a place inside the archive"
        )
