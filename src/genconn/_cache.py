"""Compiled code, kept between runs. Only folders that bear our mark are ever deleted."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

MARK = ".made-by-genconn"  # it holds the checksum of what the folder is for, and dates its last use
_ENTRY = re.compile(r"(block|neuron|program|unfinished)_\w+")
_MOST_KEPT, _SECONDS_IN_USE = 2000, 3600


def home() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.path.abspath(os.environ.get("GENCONN_CACHE") or Path(base, "genconn")))


def checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def oldest_first(folder: Path, names: re.Pattern[str]) -> list[tuple[float, Path]]:
    """Return our own folders, each after the time of its last use."""
    found = []
    for entry in folder.iterdir():
        if names.fullmatch(entry.name) and not entry.is_symlink():
            with contextlib.suppress(OSError):
                found.append(((entry / MARK).stat().st_mtime, entry))
    return sorted(found)


class Cache:
    """The folder of compiled code. Each entry holds one file, and a checksum of it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.has_grown = folder, False

    def path(self, name: str, file: str) -> Path:
        return self._folder / name / file

    def has(self, name: str, file: str) -> bool:
        """A damaged entry counts as missing."""
        mark, own = self.path(name, MARK), self.path(name, file)
        try:
            os.utime(mark)
            is_usable = file != "main" or os.access(own, os.X_OK)
            return is_usable and mark.read_bytes() == checksum(own).encode()
        except OSError:
            return False

    def any_like(self, start: str, file: str) -> str | None:
        """Return the name of a sound entry that begins with ``start``, if there is one."""
        names = (folder.name for folder in sorted(self._folder.glob(f"{start}*")))
        return next((name for name in names if self.has(name, file)), None)

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield a temporary folder. If a killed run leaves it behind, it is pruned in time."""
        with tempfile.TemporaryDirectory(prefix="unfinished_", dir=self._folder) as temporary:
            Path(temporary, MARK).touch()
            yield Path(temporary)

    @contextlib.contextmanager
    def making(self, name: str, file: str) -> Iterator[Path]:
        """Yield a folder in which to make the file. Another run may be making it too."""
        with self.scratch() as folder:
            yield folder
            mark = folder / MARK
            mark.write_text(checksum(mark.with_name(file)))
            (self._folder / name).mkdir(exist_ok=True)
            for each in (file, MARK):
                mark.with_name(each).replace(self.path(name, each))
        self.has_grown = True

    def prune(self) -> None:
        for used, folder in oldest_first(self._folder, _ENTRY)[:-_MOST_KEPT]:
            if time.time() - used > _SECONDS_IN_USE:
                shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def opened() -> Iterator[Cache]:
    """A cache that cannot be written means a temporary one."""
    with contextlib.ExitStack() as stack:
        try:
            (folder := home()).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="genconn-")))
        yield (kept := Cache(folder))
        if kept.has_grown:
            kept.prune()
