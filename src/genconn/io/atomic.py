"""Writes that either finish or leave what was there.

A file is written under a temporary name beside its place, and takes its own name when it is whole.
The temporary name is visible, so that a file which a killed process leaves behind can be found.
"""

import contextlib
import os
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

from ..errors import GenconnError
from . import unfinished

_Identity = tuple[int, int, int]


def _identity(path: Path) -> _Identity | None:
    """Tell an existing file by any of its spellings. A hard link in another folder is another."""
    try:
        own, folder = path.stat(), path.resolve().parent.stat()
    except (OSError, ValueError):
        return None
    return own.st_dev, own.st_ino, folder.st_ino


class Batch:
    """The files that one command reads and writes.

    It refuses an output that is also an input or another output, in whichever order it learns of
    the two. Files that are written through `stage` take their names together when the ``with``
    block ends well. After an error or an interrupt they are deleted, and the earlier files remain.

    A batch that ``tidies_up`` also deletes, once its files are in place, what a killed one has left
    unfinished of the same files.
    """

    def __init__(self, tidies_up: bool = False) -> None:
        self._names = unfinished.TemporaryNames() if tidies_up else None
        self._inputs: dict[_Identity, str] = {}
        self._replaced: dict[_Identity, str] = {}
        self._outputs: dict[Path, str] = {}
        self._staged: dict[Path, Path] = {}
        self._obsolete: list[Path] = []
        self._kept_after_error: list[Path] = []

    def protect(self, path: Path, role: str = "an input") -> None:
        """Note a file that is read. ``role`` says what it is, for messages."""
        if (identity := _identity(path)) is None:
            return
        if identity in self._replaced:
            raise _named_twice(role, self._replaced[identity])
        self._inputs.setdefault(identity, role)

    def claim(self, path: Path, role: str) -> None:
        """Note a file that will be written."""
        if (other := self._outputs.get(path.resolve())) is not None:
            raise _named_twice(other, role)
        if (identity := _identity(path)) is not None:
            if identity in self._inputs:
                raise _named_twice(self._inputs[identity], role)
            self._replaced[identity] = role
        self._outputs[path.resolve()] = role

    def stage(self, path: Path) -> Path:
        """Return the temporary name under which to write a file."""
        path = path.resolve()
        if path.exists() and not path.is_file():
            raise GenconnError("it is a folder or a device, not a file")
        if path not in self._staged:
            self._staged[path] = (
                self._names.beside(path) if self._names else unfinished.beside(path)
            )
        return self._staged[path]

    def withdraw(self, path: Path) -> None:
        """Give up a file that was claimed or staged. An earlier file of that name remains."""
        self._outputs.pop(path.resolve(), None)
        if (identity := _identity(path)) is not None:
            self._replaced.pop(identity, None)
        if (temporary := self._staged.pop(path.resolve(), None)) is not None:
            temporary.unlink(missing_ok=True)
            if self._names:
                self._names.forget(temporary)

    def remove(self, path: Path) -> None:
        """Delete a file once the new ones are in place."""
        self._obsolete.append(path)

    def keep_after_error(self, path: Path) -> None:
        """Let a staged file that replaces nothing take its name after an error too."""
        self._kept_after_error.append(path.resolve())

    def current(self, path: Path) -> Path:
        """Return where the newest content of a file is."""
        return self._staged.get(path.resolve(), path)

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None:
                self._commit()
            elif issubclass(kind, Exception):
                self._keep_new_files()
        finally:
            for temporary in self._staged.values():
                with contextlib.suppress(OSError):
                    temporary.unlink()
            if self._names:
                self._names.close()

    def _keep_new_files(self) -> None:
        for path in self._kept_after_error:
            if path in self._staged and not path.exists():
                with contextlib.suppress(OSError):
                    self._staged[path].rename(path)

    def _commit(self) -> None:
        for path, temporary in self._staged.items():
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, temporary)
        try:
            self._move()
        except KeyboardInterrupt:  # some old files are gone by now, so the new set must be whole
            self._move()
            raise
        if self._names:
            self._names.close()
            unfinished.remove_abandoned({*self._outputs, *self._staged})

    def _move(self) -> None:
        for path, temporary in self._staged.items():
            if temporary.exists():
                temporary.replace(path)
        for path in self._obsolete:
            path.unlink(missing_ok=True)


def _named_twice(first: str, second: str) -> GenconnError:
    return GenconnError(
        f"it is named twice, as {first} and as {second}; give the output another name or folder"
    )


@contextlib.contextmanager
def new_file(path: Path, batch: Batch | None = None) -> Iterator[Path]:
    """Yield a temporary name. What is written there is moved into place, now or with the batch."""
    with Batch() if batch is None else contextlib.nullcontext(batch) as owner:
        yield owner.stage(path)


@contextlib.contextmanager
def new_folder(path: Path, own_files: Collection[str], mark: str) -> Iterator[Path]:
    """The same for a folder. Only one of ours, with ``mark`` and no foreign file, is replaced."""
    path = path.resolve()
    if path.exists():
        if not path.is_dir():
            raise GenconnError("it is a file, but SONATA needs a folder")
        held = {entry.name for entry in path.iterdir()}
        if others := sorted(held - set(own_files) if mark in held else held):
            raise GenconnError(
                f"the folder contains other files, such as {others[0]!r}; use a new folder"
            )
    temporary, old = unfinished.beside(path), unfinished.beside(path)
    try:
        temporary.mkdir()
        yield temporary
        if path.exists():
            path.rename(old)
        temporary.rename(path)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        shutil.rmtree(temporary, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)
