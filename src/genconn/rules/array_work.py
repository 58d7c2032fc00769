"""Array work that several rules share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._check import frozen
from .._compile import Array
from .._parallel import BLOCK, in_blocks
from . import array_stand_ins


class Partners(NamedTuple):
    """The partners of some cells: ``counts[k]`` of them for ``askers[k]``, each run ascending."""

    askers: Array
    counts: Array
    partners: Array


def unpack(batches: Sequence[Partners]) -> tuple[Array, Array]:
    """Return the asker and the partner of every pair in the batches."""
    ends = [0]
    for batch in batches:
        ends.append(ends[-1] + len(batch.partners))
    own, other = np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int32)

    def fill(block: slice) -> None:
        for k in range(block.start, block.stop):
            array_stand_ins.unpack(*batches[k], own[ends[k] :], other[ends[k] :])

    in_blocks(len(batches), fill, "", size=max(1, 4 * BLOCK * len(batches) // max(ends[-1], 1)))
    return frozen(own), frozen(other)


def keep(batch: Partners, wanted: Array) -> Partners:
    """Return the pairs of a batch for which ``wanted`` is true."""
    kept_before = np.concatenate([[0], np.cumsum(wanted)])
    counts = np.diff(kept_before[np.cumsum(batch.counts)], prepend=0).astype(np.int32)
    return Partners(batch.askers, counts, batch.partners[wanted])


def rank_within(cells: Array, size: int) -> tuple[Array, Array]:
    """Return each entry's place among the entries of its cell, and the count for each cell."""
    rank, counts = np.empty(len(cells), np.int32), np.zeros(size, np.int32)
    array_stand_ins.rank_within(frozen(cells[:]), counts, rank)
    return rank, counts


def sorted_places(cells: Array, size: int) -> Array:
    """Return where a stable sort by cell would put each entry."""
    rank, counts = rank_within(cells, size)
    places: Array = (np.cumsum(counts) - counts)[cells]
    places += rank
    return places


def stable_order(cells: Array, size: int) -> Array:
    """Return a stable argsort by cell, in linear time."""
    order = np.empty(len(cells), np.int64)
    order[sorted_places(cells, size)] = np.arange(len(cells))
    return order


def groups_in_order(kinds: Array) -> list[Array]:
    """Return the rows of each kind, with the kinds in the order in which they first appear."""
    order = np.argsort(kinds, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else []
    return sorted(groups, key=lambda rows: rows[0])


def membership(cells: Array, size: int) -> Array:
    mask = np.zeros(size, bool)
    mask[cells] = True
    return mask
