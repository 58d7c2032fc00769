"""Go through a recording that may be larger than memory, because it is mapped from a file."""

import mmap
from collections.abc import Iterator

import numpy as np

from .._compile import Array

_BYTES = 1 << 21


def in_blocks(*columns: Array) -> Iterator[tuple[Array, ...]]:
    """Yield consecutive pieces of equally long arrays.

    The pages of a mapped file are given back to the system after each piece. They would otherwise
    count as the process's memory, against a cluster's limit for example.
    """
    size = max(1, _BYTES // max(8, *(column.strides[0] for column in columns)))
    mappings = {mapping for column in columns if (mapping := _mapping_of(column)) is not None}
    for start in range(0, len(columns[0]), size):
        yield tuple(column[start : start + size] for column in columns)
        for mapping in mappings if hasattr(mmap, "MADV_DONTNEED") else ():
            mapping.madvise(mmap.MADV_DONTNEED)


class SharedMapping(mmap.mmap):
    """A mapping whose changes go to its file, so that giving its pages back loses nothing."""


def _mapping_of(array: Array) -> SharedMapping | None:
    owner: object = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return owner if isinstance(owner, SharedMapping) else None
