"""disk_out and par_disk_out: outputs that write a binary frame at each step."""

import struct

import numpy as np

from .._compile import Array
from ..object_types.mechanism import Mechanism
from ..simulation.writers import FileWriter

_FLOAT = 4  # GENESIS's number for the type


class BinaryWriter(FileWriter):
    """disk_out, which writes singles and no times (GENESIS: out/out_file.c, WriteOutput)."""

    writes_positions = True

    def header(self, time: float) -> bytes:
        places = self._source_positions()
        sizes = struct.pack("=80sffii", b"FMT1", time, self._view.h, len(places), _FLOAT)
        return sizes + places.tobytes()

    def content(self, rows: Array) -> bytes:
        with np.errstate(over="ignore"):
            return self._by_index(rows)[:, 1:].astype(np.float32).tobytes()


class BinaryFile(Mechanism):
    name = "disk_out"
    is_translated = False
    writer = BinaryWriter


class IndexedBinaryFile(Mechanism):
    name = "par_disk_out"
    is_translated = False
    writer = BinaryWriter
    has_indexed_columns = True
