"""Files whose lock shows that a process is alive. The system frees a lock when its process dies."""

import contextlib
import os
import sys
from pathlib import Path
from typing import BinaryIO


class InUse(Exception):
    """A running process holds the lock."""


class LockFile:
    """An empty file that this process has locked. It exists until `release`."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file

    def release(self, deletes: bool = True) -> None:
        with self._file, contextlib.suppress(OSError):
            if deletes and is_named(self._file, self.path):
                self.path.unlink()


def acquire(path: Path, creates: bool = True) -> LockFile | None:
    """Lock a file, or raise `InUse`. Return None if it cannot be opened, or locks do not work."""
    if sys.platform == "win32":
        return None
    import fcntl

    flags = os.O_RDWR | os.O_NOFOLLOW | (os.O_CREAT if creates else 0)
    while True:
        with contextlib.ExitStack() as stack:
            try:
                file = stack.enter_context(open(os.open(path, flags, 0o666), "rb"))
            except OSError:
                return None
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InUse from None
            except OSError:  # as on some clusters' file systems
                if creates:
                    path.unlink(missing_ok=True)
                return None
            if is_named(file, path):  # or else its last holder has just deleted it
                stack.pop_all()
                return LockFile(path, file)


def is_named(file: BinaryIO, path: Path) -> bool:
    """Return whether a name still leads to an open file."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except OSError:
        return False
