"""The temporary names of files that are being written, and the removal of abandoned ones.

A file ``NAME`` is written as ``NAME.genconn-PROCESS-TOKEN.part``. A long command also holds a lock
on the empty file ``genconn-PROCESS-TOKEN.part`` in the same folder. If a later command can take
that lock, the writer is dead. One lock serves a whole folder, since a script may write thousands of
files, and since HDF5 locks its files itself.
"""

import contextlib
import hashlib
import os
import re
import secrets
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from . import locks

_UNFINISHED = re.compile(
    r"(?:(?P<stem>.*)\.)?(?P<ending>genconn-(?:(?P<process>\d+)-[0-9a-f]{8}|in-use)\.part)",
    re.DOTALL,
)
_LONGEST_STEM = 50  # characters, each of up to four bytes; a file's name may have 255 bytes
_MOST_LOCKS = 64  # each keeps a file open. Files in further folders never count as abandoned


def _stem(path: Path) -> str:
    if len(path.name) <= _LONGEST_STEM:
        return path.name
    digest = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]
    return f"{path.name[: _LONGEST_STEM - 4]}~{digest}"


def _new_ending() -> str:
    return f"genconn-{os.getpid()}-{secrets.token_hex(4)}.part"


def beside(path: Path) -> Path:
    """Return a new temporary name for a file."""
    return path.with_name(f"{_stem(path)}.{_new_ending()}")


def is_unfinished(path: Path) -> bool:
    return _UNFINISHED.fullmatch(path.name) is not None


def remove_those_of(process: int, files: Collection[Path]) -> None:
    """Delete those of the files that a process, which is now dead, was still writing."""
    for file in files:
        if (match := _UNFINISHED.fullmatch(file.name)) and match["process"] == str(process):
            file.unlink(missing_ok=True)


def reserve(path: Path) -> locks.LockFile | None:
    """Become the only writer of a file, or raise `locks.InUse`."""
    return locks.acquire(_reservation(path))


def _reservation(path: Path) -> Path:
    return path.with_name(f"{_stem(path)}.genconn-in-use.part")


def tidy_up_after_writer(path: Path) -> None:
    """Delete what a killed command that had reserved a file has left beside it."""
    _remove_if_unlocked(_reservation(path), set(), are_all=True)
    remove_abandoned([path])


class TemporaryNames:
    """The temporary names of one command, with the locks which show that it is still running."""

    def __init__(self) -> None:
        self._locks: dict[Path, locks.LockFile] = {}  # by folder
        self._names: dict[Path, set[Path]] = defaultdict(set)

    def beside(self, path: Path) -> Path:
        folder = path.parent
        if folder not in self._locks and len(self._locks) < _MOST_LOCKS:
            with contextlib.suppress(locks.InUse):
                if lock := locks.acquire(folder / _new_ending()):
                    self._locks[folder] = lock
        if folder not in self._locks:
            return beside(path)
        temporary = folder / f"{_stem(path)}.{self._locks[folder].path.name}"
        self._names[folder].add(temporary)
        return temporary

    def forget(self, temporary: Path) -> None:
        """Note that a file is gone. The last one takes its folder's lock with it."""
        folder = temporary.parent
        self._names[folder].discard(temporary)
        if not self._names[folder] and folder in self._locks:
            self._locks.pop(folder).release()

    def close(self) -> None:
        while self._locks:
            self._locks.popitem()[1].release()


def remove_abandoned(paths: Collection[Path]) -> None:
    """Delete what killed commands have left unfinished of these files.

    Files of other names stay, for on some clusters a lock is seen only on the node that holds it.
    """
    stems: dict[Path, set[str]] = defaultdict(set)
    for path in paths:
        stems[path.parent].add(_stem(path))
    for folder in stems:
        stems_by_ending: dict[str, set[str]] = defaultdict(set)
        with contextlib.suppress(OSError):
            for match in map(_UNFINISHED.fullmatch, os.listdir(folder)):
                if match and match["process"]:
                    stems_by_ending[match["ending"]].update(filter(None, [match["stem"]]))
        for ending, found in stems_by_ending.items():
            if not found or found & stems[folder]:
                _remove_if_unlocked(folder / ending, found & stems[folder], found <= stems[folder])


def _remove_if_unlocked(lock_path: Path, stems: set[str], are_all: bool) -> None:
    with contextlib.suppress(locks.InUse, OSError):
        if lock := locks.acquire(lock_path, creates=False):
            try:
                for stem in stems:
                    lock_path.with_name(f"{stem}.{lock_path.name}").unlink(missing_ok=True)
            finally:
                lock.release(deletes=are_all)
