"""The slots of many messages as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._compile import Array
from ..model.indexing import Numbering
from ..model.input_lists import SlotForm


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
