"""The slots of many messages as arrays, and the few operations that extraction needs on those."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .._compile import Array
from ..model.input_lists import SlotForm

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


@dataclass(frozen=True, eq=False)
class Readings:
    """The slots of the messages that some elements receive.

    The arrays list the slots of reader 0, message by message, then those of reader 1, and so on. A
    message without slots has one entry too. The source of that, and of a number, is the reader.
    """

    forms: Numbering[SlotForm]  # shared by all readings of a snapshot
    counts: Array  # of each reader's slots
    form_of: Array
    sources: Array
    numbers: Array  # it matters only for a slot that holds a number

    @classmethod
    def of_slots(
        cls, forms: Numbering[SlotForm], reader_count: int, pieces: Sequence[Sequence[Array]]
    ) -> "Readings":
        """Sort slots by their readers. Each piece has readers, forms, sources and numbers."""
        empty = [*np.empty((3, 0), np.int32), np.empty(0)]
        readers, *columns = map(np.concatenate, zip(empty, *pieces, strict=True))
        order = np.argsort(readers, kind="stable")
        form_of, sources, numbers = (column[order] for column in columns)
        counts = np.bincount(readers, minlength=reader_count)
        return cls(forms, counts, form_of.astype(np.int32), sources.astype(np.int32), numbers)

    @classmethod
    def joined(cls, pieces: Sequence["Readings"]) -> "Readings":
        """Return the readings of several snapshots as one, with their records in turn."""
        if len(pieces) == 1:
            return pieces[0]
        forms: Numbering[SlotForm] = Numbering()
        columns, first = [], 0
        for each in pieces:
            form_of = forms.of(each.forms)[each.form_of]
            columns.append((each.counts, form_of, each.sources + first, each.numbers))
            first += len(each.counts)
        return cls(forms, *map(np.concatenate, zip(*columns, strict=True)))

    def firsts(self) -> Array:
        """Return the index of each reader's first slot."""
        return np.cumsum(self.counts) - self.counts

    def readers(self) -> Array:
        """Return the reader of each slot."""
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    def where(self, test: Callable[[SlotForm], bool]) -> Array:
        """Return a mask of the slots whose form passes a test."""
        return np.array(list(map(test, self.forms)), bool)[self.form_of]

    def for_readers(self, count: int) -> "Readings":
        """Return the same slots, with further readers that receive nothing."""
        return replace(self, counts=np.pad(self.counts, (0, count - len(self.counts))))

    def only_of(self, is_kept: Array) -> "Readings":
        """Return the readings without the slots of the readers that a mask leaves out."""
        if not self.counts[~is_kept].any():
            return self
        kept = np.repeat(is_kept, self.counts)
        columns = self.form_of[kept], self.sources[kept], self.numbers[kept]
        return Readings(self.forms, np.where(is_kept, self.counts, 0), *columns)

    def together_with(self, other: "Readings") -> "Readings":
        """Join two readings, of which at most one has slots for each reader."""
        if not len(self.form_of) or not len(other.form_of):
            return self if len(self.form_of) else other
        counts = self.counts + other.counts
        is_own = np.repeat(self.counts > 0, counts)
        is_other = ~is_own

        def joined(own: Array, others: Array) -> Array:
            column = np.empty(len(is_own), own.dtype)
            column[is_own], column[is_other] = own, others
            return column

        return Readings(
            self.forms,
            counts,
            joined(self.form_of, other.form_of),
            joined(self.sources, other.sources),
            joined(self.numbers, other.numbers),
        )
