"""The file that holds a run's checkpoint. `simulation.checkpoints` says what its contents mean.

After a short header come *frames*, each a letter, a length and that many bytes. The first holds the
settings as JSON. The others hold pieces of the run's journal, and of the engine's state.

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
from .. import atomic, failures

VERSION = 1
_MARK = b"genconn checkpoint\n"
_HEADER = struct.Struct(f"<{len(_MARK)}sIQ32s")  # the mark, version, valid length and digest
_FRAME = struct.Struct("<cQ")
_SETTINGS, _JOURNAL, _STATE = b"S", b"J", b"A"
_BLOCK = 1 << 20


class CannotResume(GenconnError):
    """A run is not the one that wrote the checkpoint from which it should go on."""

    def __init__(self, checkpoint: Path, cause: str) -> None:
        super().__init__(f"cannot resume from {checkpoint}: {cause}")


def is_checkpoint(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MARK)) == _MARK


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
                else:
                    self._state.append((start, length))
            stack.pop_all()

    def _checked_length(self) -> int:
        header = self._file.read(_HEADER.size)
        if not header or not _MARK.startswith(header[: len(_MARK)]):
            raise GenconnError("it is not a checkpoint of genconn's")
        if len(header) < _HEADER.size:
            raise GenconnError("it is truncated")
        _, version, end, expected = _HEADER.unpack(header)
        if version >> 8:  # as after a transfer that has converted line ends
            raise GenconnError("it is damaged: its header makes no sense")
        if version != VERSION:
            raise GenconnError(
                f"it is a checkpoint of format {version}, and this genconn reads format {VERSION}"
            )
        if (size := os.fstat(self._file.fileno()).st_size) < end:
            raise GenconnError(f"it is truncated or damaged: it has {size:,} of {end:,} bytes")
        digest = hashlib.sha256()
        for start in range(_HEADER.size, end, _BLOCK):
            digest.update(self._file.read(min(_BLOCK, end - start)))
        if digest.digest() != expected:
            raise GenconnError("it is damaged: its checksum does not match")
        return int(end)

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
        with failures.about(path, "write"):
            self._begin_file()

    def _begin_file(self) -> None:
        self._temporary: Path | None = atomic.beside(self.path.resolve())
        self._file = self._temporary.open("xb+")
        self._file.write(bytes(_HEADER.size))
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

    def commit(self, state: Iterable[bytes]) -> None:
        """Make the journal so far, with this state at its end, the file's checkpoint."""
        with failures.about(self.path, "write"):
            if 2 * self._state_bytes > self._file.tell() > _BLOCK:
                self._drop_outdated_states()
            for piece in state:
                self._append(_STATE, piece)
                self._state_bytes += len(piece)
            end = self._file.tell()
            self._sync()
            self._file.seek(0)
            self._file.write(_HEADER.pack(_MARK, VERSION, end, self._digest.digest()))
            self._sync()
            if self._temporary is not None:
                self._file.close()  # Windows cannot rename an open file
                self._temporary.replace(self.path.resolve())
                self._temporary = None
                self._file = self.path.open("rb+")
            self._file.seek(end)

    def _sync(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())

    def _drop_outdated_states(self) -> None:
        with self._file as old:
            end = old.tell()
            self._begin_file()
            for letter, start, length in _frames(old, end):
                if letter == _JOURNAL:
                    self._append(letter, _read(old, start, length))

    def close(self) -> None:
        with contextlib.suppress(OSError):  # what is still buffered belongs to no checkpoint
            self._file.close()
        if self._temporary is not None:
            self._temporary.unlink(missing_ok=True)
