"""Read numpy's own files, after looking at how much they say they hold."""

import math
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from .. import _memory


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and the type of the .npy data that begins here, and go to its numbers."""
    npy: Any = np.lib.format
    is_short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(file)
    return shape, dtype


def require_room(files: Iterable[IO[bytes]], copies: float) -> None:
    """``files`` are at the starts of .npy data."""
    size = sum(math.prod(shape) * dtype.itemsize for shape, dtype in map(read_header, files))
    _memory.require("its arrays", size * copies)
