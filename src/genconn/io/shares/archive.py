"""Reads pieces of the arrays in an .npz file, without loading any array whole."""

import contextlib
import math
import shutil
import struct
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from ..._compile import Array
from ...errors import GenconnError
from ..arrays import read_header

BLOCK = 1 << 16  # how many numbers are read at a time
# The start of a member in a zip file. It ends with the lengths of two fields that follow it.
_LOCAL_HEADER = struct.Struct("<26xHH")


class _Member(NamedTuple):
    file: IO[bytes]
    offset: int  # of its first number in the file
    dtype: np.dtype[Any]
    size: int


class StoredArray:
    """A stretch of one member, which is read only as far as it is asked for."""

    def __init__(self, member: _Member, start: int, shape: Sequence[int]) -> None:
        self._member, self._start = member, start
        self.shape, self.size, self.dtype = tuple(shape), math.prod(shape), member.dtype
        if min(start, *shape) < 0 or start + self.size > member.size:
            raise GenconnError("it is damaged: an array extends beyond its part of the file")

    def __len__(self) -> int:
        return self.shape[0]

    def row(self, index: int) -> "StoredArray":
        start = self._start + range(len(self))[index] * math.prod(self.shape[1:])
        return StoredArray(self._member, start, self.shape[1:])

    def read(self, first: int = 0, end: int | None = None) -> Array:
        """Return the rows from ``first`` up to ``end``; by default, all of them."""
        end = len(self) if end is None else min(end, len(self))
        values = np.empty((max(end - first, 0), *self.shape[1:]), self.dtype)
        position = self._start + first * math.prod(self.shape[1:])
        file: Any = self._member.file
        file.seek(self._member.offset + position * self.dtype.itemsize)
        if values.size and file.readinto(values) != values.nbytes:
            raise GenconnError("it is truncated")
        return values

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Yield all rows in consecutive blocks, each with the index of its first row."""
        for first in range(0, len(self), BLOCK):
            yield first, self.read(first, first + BLOCK)

    def take(self, rows: Array) -> Array:
        """Return some rows, whose indices must rise."""
        if len(rows) and rows[-1] >= len(self):
            raise GenconnError("it is damaged: an array is too short")
        values, done = np.empty((len(rows), *self.shape[1:]), self.dtype), 0
        while done < len(rows):
            first = int(rows[done])
            end = int(rows.searchsorted(rows.dtype.type(min(first + BLOCK - 1, rows[-1])), "right"))
            values[done:end] = self.read(first, int(rows[end - 1]) + 1)[rows[done:end] - first]
            done = end
        return values

    def take_columns(self, columns: Array) -> Array:
        """Return some columns of a matrix, whose indices must rise."""
        if self.size <= BLOCK:
            return self.read().take(columns, axis=1)
        return np.array([self.row(k).take(columns) for k in range(len(self))])


class Archive:
    """An open .npz file."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        """The files that it opens are closed with ``stack``."""
        self._stack, self._file = stack, stack.enter_context(path.open("rb"))
        if not zipfile.is_zipfile(self._file):
            raise GenconnError("it is truncated, or is not an .npz file")
        self._zip = stack.enter_context(zipfile.ZipFile(self._file))
        self._entries = {e.filename.removesuffix(".npy"): e for e in self._zip.infolist()}
        self._members: dict[str, _Member] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def checksums(self) -> list[tuple[str, int]]:
        """Return the checksum that the file gives for each member."""
        return sorted((name, entry.CRC) for name, entry in self._entries.items())

    def verify(self, reader: int, readers: int) -> None:
        """Hold some members against their checksums. All ``readers`` together check them all.

        Reading a piece of a member cannot show that it is damaged.
        """
        by_size = sorted(self._entries.values(), key=lambda entry: -entry.file_size)
        for entry in by_size[reader::readers]:
            with self._zip.open(entry) as data:
                while data.read(8 * BLOCK):
                    pass

    def member(self, name: str) -> StoredArray:
        """Return all the numbers of a member, as one flat array."""
        member = self._member(name)
        return StoredArray(member, 0, [member.size])

    def array(self, reference: Sequence[Any]) -> StoredArray:
        """Return the array for a reference of `genconn.io.runs.model_files`."""
        name, start, *shape = reference
        return StoredArray(self._member(name), start, shape)

    def _member(self, name: str) -> _Member:
        if name not in self._members:
            file = self._at_start(self._entries[name])
            start = file.tell()
            shape, dtype = read_header(file)
            size = file.tell() - start + math.prod(shape) * dtype.itemsize
            if dtype.kind not in "biuf" or size != self._entries[name].file_size:
                raise GenconnError(f"it is damaged: {name} is not an array of numbers")
            self._members[name] = _Member(file, file.tell(), dtype, math.prod(shape))
        return self._members[name]

    def _at_start(self, entry: zipfile.ZipInfo) -> IO[bytes]:
        """Return a file that has a member's bytes from its present position on."""
        with self._zip.open(entry) as data:
            if entry.compress_type != zipfile.ZIP_STORED:  # someone has compressed genconn's file
                unpacked = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                shutil.copyfileobj(data, unpacked)
                unpacked.seek(0)
                return unpacked
        self._file.seek(entry.header_offset)
        self._file.seek(sum(_LOCAL_HEADER.unpack(self._file.read(_LOCAL_HEADER.size))), 1)
        return self._file
