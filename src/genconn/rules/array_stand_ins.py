"""Counting and copying in numpy, as stand-ins for `array_kernels`."""

import numpy as np

from .._compile import Array
from .._stand_ins import stands_in_for
from . import array_kernels as kernels


@stands_in_for(kernels.unpack)
def unpack(askers: Array, counts: Array, partners: Array, own: Array, other: Array) -> None:
    own[: len(partners)], other[: len(partners)] = np.repeat(askers, counts), partners


@stands_in_for(kernels.rank_within)
def rank_within(cells: Array, counts: Array, rank: Array) -> None:
    """``counts`` must start at 0."""
    counts[:] = np.bincount(cells, minlength=len(counts))
    # numpy sorts 16-bit numbers by radix, which is several times quicker.
    order = np.argsort(cells.astype(np.uint16) if len(counts) <= 1 << 16 else cells, kind="stable")
    rank[order] = np.arange(len(cells)) - np.repeat(np.cumsum(counts) - counts, counts)
