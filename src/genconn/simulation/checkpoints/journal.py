"""The list of all that a script has learned from outside, in the order in which it did so."""

import enum
import struct
from collections.abc import Iterator
from typing import NoReturn

from ...io.runs.checkpoint_files import CannotResume, CheckpointReader, CheckpointWriter

_ENTRY = struct.Struct("<BQ")  # its kind and its length
_PIECE = 1 << 20  # about so many bytes are gathered for each frame of the file


class Entry(enum.IntEnum):
    """The kinds of entry. Their numbers are part of the file's format."""

    INPUT_FILE = 1
    COMMAND = 2
    LAYOUT = 3
    SEGMENT = 4
    OUTPUT = 5
    VALUES = 6
    CHANGES = 7
    TEXT = 8
    STREAM = 9


def _entries(pieces: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    for piece in pieces:
        start = 0
        while start < len(piece):
            kind, length = _ENTRY.unpack_from(piece, start)
            start += _ENTRY.size + length
            yield kind, piece[start - length : start]


class Journal:
    """Replays the entries of an earlier run, writes those of this run, or does both.

    A run makes the same calls of `exchange` whether it is replaying or not. Entries that are
    replayed are written too, so that each checkpoint is complete in itself.
    """

    def __init__(self, reader: CheckpointReader | None, writer: CheckpointWriter | None) -> None:
        self._reader, self._writer = reader, writer
        self._earlier = _entries(reader.journal() if reader else iter(()))
        self._next = next(self._earlier, None)
        self._unwritten = bytearray()

    @property
    def is_replaying(self) -> bool:
        return self._next is not None

    @property
    def is_in_use(self) -> bool:
        return self._next is not None or self._writer is not None

    def upcoming(self, kind: Entry) -> bytes:
        """Return the next entry to be replayed, which must be of this kind."""
        if self._next is None or self._next[0] != kind:
            self.refuse_other_course()
        return self._next[1]

    def exchange(self, kind: Entry, data: bytes) -> bytes:
        """Note an entry and return it. While replaying, the earlier run's takes its place."""
        if self._next is not None:
            data, self._next = self.upcoming(kind), next(self._earlier, None)
        if self._writer is not None:
            self._unwritten += _ENTRY.pack(kind, len(data))
            self._unwritten += data
            if len(self._unwritten) > _PIECE:
                self.flush()
        return data

    def flush(self) -> None:
        if self._writer is not None and self._unwritten:
            self._writer.add(self._unwritten)
            self._unwritten.clear()

    def end(self) -> None:
        """Neither replay nor write anything more."""
        self._next = self._writer = None

    def refuse(self, cause: str) -> NoReturn:
        assert self._reader is not None
        self.end()  # or tidying up would meet further differences, and report those instead
        raise CannotResume(self._reader.path, cause)

    def refuse_other_course(self) -> NoReturn:
        self.refuse(
            "the script behaves differently than in the run that wrote the checkpoint; a file "
            "that it looks for may have been created or deleted"
        )
