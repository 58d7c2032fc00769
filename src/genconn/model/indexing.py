"""Operations on arrays of indices, with which large models are handled without a loop in Python."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np

from .._compile import Array

Key = TypeVar("Key", bound=Hashable)


class Numbering(dict[Key, int], Generic[Key]):
    """Gives each new key the next number. ``list(numbering)`` has the keys in that order."""

    def __missing__(self, key: Key) -> int:
        self[key] = number = len(self)
        return number

    def of(self, keys: Iterable[Key]) -> Array:
        return np.fromiter(map(self.__getitem__, keys), np.int32)


def distinct(*columns: Array) -> tuple[Array, Array]:
    """Find the distinct rows of some columns of small whole numbers, none of them negative.

    Return the index of the first row of each kind, in ascending order, and the kind of every row.
    """
    count = len(columns[0])
    if not count:
        return np.empty(0, np.int32), np.empty(0, np.int32)
    sizes = [int(column.max()) + 1 for column in columns]
    size = int(np.prod(sizes, dtype=object))
    if size >= 2**63:
        return distinct(distinct(*columns[:2])[1], *columns[2:])
    keys: Array = columns[0].astype(np.int32 if size < 2**31 else np.int64)
    for column, its_size in zip(columns[1:], sizes[1:], strict=True):
        keys *= its_size
        keys += column
    if size > 4 * count:  # too sparse for a table with an entry for each possible row
        present = np.unique(keys)
        keys, size = np.searchsorted(present, keys), len(present)
    table = np.full(size, count, np.int32)
    np.minimum.at(table, keys, np.arange(count, dtype=np.int32))
    firsts = np.sort(table[table < count])
    table[keys[firsts]] = np.arange(len(firsts))
    return firsts, table[keys]


def same_bits(columns: Iterable[Array], count: int) -> Array:
    """Number ``count`` rows so that those are equal in which all columns agree to the last bit."""
    bits = (np.ascontiguousarray(column, float).view(np.int64) for column in columns)
    varying = [np.unique(own, return_inverse=True)[1] for own in bits if (own != own[:1]).any()]
    return distinct(*varying)[1] if varying else np.zeros(count, np.int32)


def groups(numbers: Array) -> list[Array]:
    """Return the indices at which an array has each of its values, from the lowest value on."""
    if not len(numbers):
        return []
    order = np.argsort(numbers, kind="stable")
    ends = (np.flatnonzero(np.diff(numbers[order])) + 1).tolist()
    return [order[first:end] for first, end in zip([0, *ends], [*ends, len(order)], strict=True)]


def ranges(firsts: Array, counts: Array) -> Array:
    """Return the indices of some stretches, one stretch after another."""
    ends = np.cumsum(counts)
    indices = np.repeat((firsts - (ends - counts)).astype(np.int32), counts)
    indices += np.arange(len(indices), dtype=np.int32)
    return indices


def reached(is_start: Array, counts: Array, neighbours: Array) -> Array:
    """Return a mask of all the nodes of a graph to which some path leads from a starting node.

    ``neighbours`` lists the nodes to which node 0 leads, then those of node 1, and so on, and
    ``counts`` says how many each has.
    """
    firsts, is_reached = np.cumsum(counts) - counts, is_start.copy()
    is_reached[neighbours[np.repeat(is_start, counts)]] = True
    newest = np.flatnonzero(is_reached & ~is_start)
    while len(newest):
        found = neighbours[ranges(firsts[newest], counts[newest])]
        newest = np.unique(found[~is_reached[found]])
        is_reached[newest] = True
    return is_reached


def joined_sets(roots: Array, first: Array, second: Array) -> Array:
    """Merge the sets of the two ends of some edges. A set is known by its lowest member."""
    roots = roots.copy()
    while len(first):
        first, second = roots[first], roots[second]
        are_apart = first != second
        first, second = first[are_apart], second[are_apart]
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while ((higher := roots[roots]) != roots).any():
            roots = higher
    return roots


def places_in(members: Array, wanted: Array) -> Array:
    """Return the place of each wanted number among some rising ones, or -1 if it is not there."""
    if not len(members):
        return np.full(len(wanted), -1, np.intp)
    places = np.searchsorted(members, wanted).clip(max=len(members) - 1)
    return np.where(members[places] == wanted, places, -1)
