"""Read numpy's own files, after looking at how much they say they hold."""

import math
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from .. import _memory


def require_room(files: Iterable[IO[bytes]], copies: float) -> None:
    """``files`` are at the starts of .npy data."""
    size = 0
    npy: Any = np.lib.format
    for file in files:
        is_short = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_short else npy.read_array_header_2_0)(
            file
        )
        size += math.prod(shape) * dtype.itemsize
    _memory.require("its arrays", size * copies)
