"""The file that holds a run's checkpoint. `simulation.checkpoints` says what its contents mean.

After a short header come *frames*, each a letter, a length and that many bytes. The first holds the
settings as JSON. The others hold pieces of the run's journal, and of the engine's state. Each
state ends with a frame that holds its simulated time.

A journal grows with the run, so a new checkpoint is appended rather than written afresh. It counts
only once the header, which gives the valid length and its SHA-256, has been replaced in one small
write. A process that is killed at any moment therefore leaves the last checkpoint whole. When
outdated states fill half of the file, a new file is written without them and takes its name.
"""

import contextlib
import hashlib
import json
import os
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ...errors import GenconnError
from .. import failures, locks, unfinished

VERSION = 1
_MARK = b"genconn checkpoint\n"
_HEADER = struct.Struct(f"<{len(_MARK)}sIQ32s")  # the mark, version, valid length and digest
_FRAME = struct.Struct("<cQ")
_SETTINGS, _JOURNAL, _STATE, _TIME = b"S", b"J", b"A", b"T"
_DOUBLE = struct.Struct("<d")
_BLOCK = 1 << 20


class CannotResume(GenconnError):
    """A run is not the one that wrote the checkpoint from which it should go on."""

    def __init__(self, checkpoint: Path, cause: str) -> None:
        super().__init__(f"cannot resume from {checkpoint}: {cause}")


class CheckpointLost(Exception):
    """The file has been taken from its writer in a way that cannot be repaired."""


@contextlib.contextmanager
def reserved(path: Path) -> Iterator[None]:
    """Keep other runs from writing checkpoints to a file."""
    try:
        with failures.about(path, "write"):
            lock = unfinished.reserve(path.resolve())
    except locks.InUse:
        raise GenconnError(
            f"cannot write {path}: a run that is still going saves itself there; wait until that "
            "run has ended, or give another name"
        ) from None
    try:
        yield
    finally:
        if lock:
            lock.release()


def is_checkpoint(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MARK)) == _MARK


def _has_header(path: Path, header: bytes | None) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(_HEADER.size) == header
    except OSError:
        return False


def _frames(file: BinaryIO, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield the letter, the start and the length of each frame."""
    start = _HEADER.size
    while start < end:
        file.seek(start)
        letter, length = _FRAME.unpack(file.read(_FRAME.size))
        yield letter, start + _FRAME.size, length
        start += _FRAME.size + length


def _read(file: BinaryIO, start: int, length: int) -> bytes:
    file.seek(start)
    return file.read(length)


class CheckpointReader:
    """An open checkpoint, all of whose bytes have been checked against its digest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.time = 0.0  # the simulated time that the run had reached
        with failures.about(path, "read"), contextlib.ExitStack() as stack:
            self._file = stack.enter_context(path.open("rb"))
            self._journal: list[tuple[int, int]] = []
            self._state: list[tuple[int, int]] = []
            for letter, start, length in _frames(self._file, self._checked_length()):
                if letter == _SETTINGS:
                    self.settings: dict[str, Any] = json.loads(_read(self._file, start, length))
                elif letter == _JOURNAL:
                    self._journal.append((start, length))
                    self._state.clear()  # that state is outdated
                elif letter == _TIME:
                    (self.time,) = _DOUBLE.unpack(_read(self._file, start, length))
                else:
                    self._state.append((start, length))
            stack.pop_all()

    def _checked_length(self) -> int:
        header = self._header = self._file.read(_HEADER.size)
        if not header:
            raise GenconnError("it is empty")
        if not _MARK.startswith(header[: len(_MARK)]):
            raise GenconnError("it is not a checkpoint that genconn wrote")
        if len(header) < _HEADER.size:
            raise GenconnError("it is truncated")
        _, version, end, expected = _HEADER.unpack(header)
        if version >> 8:  # as after a transfer that has converted line ends
            raise GenconnError("it is damaged: its header is not valid")
        if version != VERSION:
            raise GenconnError(
                f"it is a checkpoint of format {version}, and this genconn reads format "
                f"{VERSION}; resume with the version of genconn that wrote it"
            )
        if (size := os.fstat(self._file.fileno()).st_size) < end:
            raise GenconnError(f"it is truncated or damaged: it has {size:,} of {end:,} bytes")
        digest = hashlib.sha256()
        for start in range(_HEADER.size, end, _BLOCK):
            digest.update(self._file.read(min(_BLOCK, end - start)))
        if digest.digest() != expected:
            raise GenconnError("it is damaged: its checksum does not match")
        return int(end)

    def is_still_there(self) -> bool:
        return _has_header(self.path, self._header)

    def journal(self) -> Iterator[bytes]:
        return self._pieces(self._journal)

    def state(self) -> Iterator[bytes]:
        return self._pieces(self._state)

    def _pieces(self, frames: list[tuple[int, int]]) -> Iterator[bytes]:
        for start, length in frames:
            with failures.about(self.path, "read"):
                piece = _read(self._file, start, length)
            yield piece

    def close(self) -> None:
        self._file.close()


class CheckpointWriter:
    """Writes a run's checkpoints. An earlier file of that name stays until the first `commit`."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path = path
        self._settings = json.dumps(settings).encode()
        self._committed: bytes | None = None  # the header of the last checkpoint
        self._names = unfinished.TemporaryNames()
        with failures.about(path, "write"), contextlib.ExitStack() as stack:
            stack.callback(self._names.close)
            self._place = path.resolve()
            unfinished.remove_abandoned([self._place])
            self._begin_file()
            stack.pop_all()

    def _begin_file(self) -> None:
        temporary = self._names.beside(self._place)
        self._file = temporary.open("xb+")
        self._temporary: Path | None = temporary
        self._header = bytes(_HEADER.size)
        self._file.write(self._header)
        self._digest = hashlib.sha256()
        self._state_bytes = 0
        self._append(_SETTINGS, self._settings)

    def _append(self, letter: bytes, piece: bytes | bytearray) -> None:
        for data in (_FRAME.pack(letter, len(piece)), piece):
            self._file.write(data)
            self._digest.update(data)

    def add(self, piece: bytes | bytearray) -> None:
        """Append a piece of the journal."""
        with failures.about(self.path, "write"):
            self._append(_JOURNAL, piece)

    def commit(self, state: Iterable[bytes], time: float) -> None:
        """Make the journal so far, with this state at its end, the file's checkpoint.

        A file that has been deleted or renamed is still open here, and so is written again.
        """
        with failures.about(self.path, "write"):
            if not self._is_intact():
                raise CheckpointLost("another program has overwritten it")
            if not self._place.parent.is_dir():
                raise CheckpointLost("its folder is gone")
            is_named = locks.is_named(self._file, self._temporary or self._place)
            if not is_named or 2 * self._state_bytes > self._file.tell() > _BLOCK:
                self._copy_journal_to_new_file()
            for piece in state:
                self._append(_STATE, piece)
                self._state_bytes += len(piece)
            self._append(_TIME, _DOUBLE.pack(time))
            end = self._file.tell()
            self._sync()
            self._header = _HEADER.pack(_MARK, VERSION, end, self._digest.digest())
            self._file.seek(0)
            self._file.write(self._header)
            self._sync()
            if self._temporary is not None:
                self._file.close()  # Windows cannot rename an open file
                self._temporary.replace(self._place)
                self._names.forget(self._temporary)
                self._temporary = None
                self._file = self._place.open("rb+")
            self._committed = self._header
            self._file.seek(end)

    def _is_intact(self) -> bool:
        """Return whether the open file still has this writer's header, and all its length."""
        self._file.flush()
        end = self._file.tell()
        size = self._file.seek(0, os.SEEK_END)  # which also empties the buffer of earlier reads
        header = _read(self._file, 0, _HEADER.size)
        self._file.seek(end)
        return size == end and header == self._header

    def holds_last_commit(self) -> bool:
        """Return whether the checkpoint that was last written is still found under its name."""
        return _has_header(self._place, self._committed)

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())

    def _copy_journal_to_new_file(self) -> None:
        with self._file as old:
            end = old.tell()
            if self._temporary is not None:
                self._temporary.unlink(missing_ok=True)
            self._begin_file()
            for letter, start, length in _frames(old, end):
                if letter == _JOURNAL:
                    self._append(letter, _read(old, start, length))

    def close(self) -> None:
        with contextlib.suppress(OSError):  # what is still buffered belongs to no checkpoint
            self._file.close()
        if self._temporary is not None:
            self._temporary.unlink(missing_ok=True)
        self._names.close()
