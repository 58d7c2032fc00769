"""The one cache of compiled code: its folder, its locks, and what is evicted from it.

The folder is ``GENCONN_CACHE``, or else ``genconn`` in the user's cache folder. It holds two kinds
of subfolder:

- An *entry* is one file that never changes, such as the machine code of a block or a library of
  NEURON mechanisms. Any number of processes share it, without a lock (`opened`).
- A *project* is a folder in which Brian2 and make work, again and again. One process at a time
  has it, under a lock (`project`).

Each has a *mark*, a file that holds its checksum and dates its last use. What does not match its
mark is made again, and a folder without a mark is never deleted. If the cache cannot be written,
all works as usual but nothing is kept.
"""

import contextlib
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

_MARK = ".made-by-genconn"
_CONTENTS = "code"
# Earlier releases made entries of the kind "program", which must age out too.
_ENTRY = re.compile(r"(block|driver|neuron|program|unfinished)_\w+")
_PROJECT = re.compile(r"project-[0-9a-f]{16}")
_MOST_ENTRIES, _MOST_PROJECTS = 2000, 10
_SECONDS_IN_USE = 3600  # an entry that was used so recently is never evicted


def checksum(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def digest(*key: object) -> str:
    """Return a name for compiled code, from the ``repr`` of all that it depends on."""
    return checksum(repr(key).encode())[:24]


def _home() -> Path:
    """Return the cache's folder, and make it if need be. RuntimeError means there is no home."""
    if not (folder := os.environ.get("GENCONN_CACHE")):
        folder = os.path.join(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "genconn")
    os.makedirs(folder, exist_ok=True)
    return Path(os.path.abspath(folder))


def _temporary_folder(stack: contextlib.ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="genconn-")))


def _surplus(home: Path, names: re.Pattern[str], most: int) -> list[tuple[float, Path]]:
    """Return all but the ``most`` latest of our folders, each after the time of its last use."""
    found = []
    for folder in home.iterdir():
        if names.fullmatch(folder.name) and not folder.is_symlink():
            with contextlib.suppress(OSError):
                found.append(((folder / _MARK).stat().st_mtime, folder))
    return sorted(found)[:-most]


class Cache:
    """The entries of the cache. A name starts with one of the kinds in ``_ENTRY``."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._has_grown = folder, False

    def read(self, name: str) -> bytes | None:
        """Return an entry's contents, or None if it is missing or damaged."""
        entry = self._folder / name
        try:
            contents, mark = (entry / _CONTENTS).read_bytes(), (entry / _MARK).read_bytes()
            os.utime(entry / _MARK)
        except OSError:
            return None
        return contents if mark == _mark_of_entry(name, contents) else None

    def write(self, name: str, contents: bytes) -> None:
        """Keep an entry, if there is space. Another process may be writing the same one."""
        entry = self._folder / name
        with (
            contextlib.suppress(OSError),
            tempfile.TemporaryDirectory(prefix="unfinished_", dir=self._folder) as unfinished,
        ):
            # The mark comes first, so that the folder is evicted in time if this process is killed.
            Path(unfinished, _MARK).write_bytes(_mark_of_entry(name, contents))
            Path(unfinished, _CONTENTS).write_bytes(contents)
            entry.mkdir(exist_ok=True)
            for file in (_MARK, _CONTENTS):
                Path(unfinished, file).replace(entry / file)
        self._has_grown = True

    def evict(self) -> None:
        """Delete the entries that were used longest ago, if there are too many."""
        if not self._has_grown:
            return
        for last_use, entry in _surplus(self._folder, _ENTRY, _MOST_ENTRIES):
            if time.time() - last_use > _SECONDS_IN_USE:
                shutil.rmtree(entry, ignore_errors=True)


def _mark_of_entry(name: str, contents: bytes) -> bytes:
    return f"{name} {checksum(contents)}".encode()


@contextlib.contextmanager
def opened() -> Iterator[Cache]:
    """Yield the cache's entries, and evict old ones afterwards."""
    with contextlib.ExitStack() as stack:
        try:
            folder = _home()
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            folder = _temporary_folder(stack)
        cache = Cache(folder)
        yield cache
        cache.evict()


@contextlib.contextmanager
def project(key: object, discarded: Sequence[str]) -> Iterator[Path]:
    """Yield the project's folder for some key, as its last run left it, or else empty.

    While another run has it, this one gets a temporary folder. The subfolders named in
    ``discarded`` hold data and not code, and are deleted afterwards.
    """
    with contextlib.ExitStack() as stack:
        try:
            folder = _home() / f"project-{digest(key)[:16]}"
            stack.enter_context(_locked(folder))
            _claim(folder)
            _evict_projects(folder.parent)
        except (OSError, RuntimeError):
            folder = _temporary_folder(stack)
        try:
            yield folder
        finally:
            for name in discarded:
                shutil.rmtree(folder / name, ignore_errors=True)
        (folder / _MARK).write_bytes(_mark_of_project(folder))


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Hold a project's lock, or raise OSError at once. The system frees it if the process dies."""
    with open(f"{folder}.lock", "ab") as file:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


def _mark_of_project(folder: Path) -> bytes:
    files = sorted(path for path in folder.rglob("*") if path.is_file() and path.name != _MARK)
    return digest([(file.name, checksum(file.read_bytes())) for file in files]).encode()


def _claim(folder: Path) -> None:
    """Empty a project that is damaged. Raise OSError if it has no mark, and so is not ours."""
    if folder.exists() and (folder / _MARK).read_bytes() != _mark_of_project(folder):
        shutil.rmtree(folder)
    folder.mkdir(exist_ok=True)
    (folder / _MARK).write_text("in use")


def _evict_projects(home: Path) -> None:
    for _, folder in _surplus(home, _PROJECT, _MOST_PROJECTS):
        with contextlib.suppress(OSError), _locked(folder):
            shutil.rmtree(folder, ignore_errors=True)
