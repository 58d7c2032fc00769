"""Finds out which indices and kernels may run at the same time without changing a bit.

Two pieces of work *conflict* if one writes an address that the other reads or writes. Work that
does not conflict gives the same results in any order, so it may share a vector instruction or run
on different threads. Everything here is worked out from a layout's addresses, and nothing from
what the values mean, so it holds for any mechanism.
"""

import enum
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._compile import Array
from ..step_program import assignments, intrinsics
from ..step_program.layout import Assignment, Block
from ..step_program.library import PURE, READING

Addresses: TypeAlias = slice | Array  # in float_state


class Resource(enum.Enum):
    """A part of the state arrays that intrinsics share."""

    EVENTS = enum.auto()  # the queues, with the weights and delays of the synapses
    FIRED_SOURCES = enum.auto()
    RANDOM_NUMBERS = enum.auto()
    NOTED_SPIKES = enum.auto()


# What each intrinsic changes. Any other that uses the state arrays, and is neither here nor among
# the READING ones, is taken to change everything. Those that read reach only the header and tables.
_CHANGED_BY = {
    "send": Resource.EVENTS,
    "clear": Resource.EVENTS,
    "deliver": Resource.EVENTS,
    "enlist": Resource.FIRED_SOURCES,
    "note": Resource.NOTED_SPIKES,
    **dict.fromkeys(("draw", "draw_in", "chance", "chance_in"), Resource.RANDOM_NUMBERS),
}
# ``take`` changes only the queue of its own channel, so kernels that call it do not conflict.
_READ_BY = {"take": Resource.EVENTS, "deliver": Resource.FIRED_SOURCES}
# For each index, these change queues that are no other index's.
_INDEPENDENT = ("take", "deliver")


def read_and_written(lines: list[Assignment]) -> tuple[set[str], set[str]]:
    """Return the names whose old values are read, and the names that are assigned."""
    read: set[str] = set()
    written: set[str] = set()
    for target, expression in lines:
        read.update(name for name in assignments.words_in(expression) if name not in written)
        written.add(target)
    return read, written


@dataclass
class Footprint:
    """All that one kernel reads and writes.

    Attributes
    ----------
    calls
        The name of the intrinsic in each of its calls.
    arrays_read, arrays_written, links_read, links_written
        The addresses of each name. Those of a link are listed by index.
    touches_synapses
        Whether its names reach a value that the event queues reach too.
    """

    size: int
    calls: list[str]
    arrays_read: list[slice]
    arrays_written: list[slice]
    links_read: list[Array]
    links_written: list[Array]
    touches_synapses: bool = False

    @classmethod
    def of(
        cls, block: Block, lines: list[Assignment], int_state: Array, synapses: Sequence[range]
    ) -> "Footprint":
        """``int_state`` must already hold the block's links."""

        def stretches(names: set[str], starts: dict[str, int]) -> list[slice]:
            return [slice(at, at + block.size) for name, at in starts.items() if name in names]

        read, written = read_and_written(lines)
        footprint = cls(
            block.size,
            [name for _, expression in lines for name in assignments.calls_in(expression)],
            stretches(read - written, block.arrays),
            stretches(written, block.arrays),
            [int_state[each] for each in stretches(read - written, block.links)],
            [int_state[each] for each in stretches(written, block.links)],
        )
        footprint.touches_synapses = _reaches([*footprint.read, *footprint.written], synapses)
        return footprint

    @property
    def read(self) -> list[Addresses]:
        return [*self.arrays_read, *self.links_read]

    @property
    def written(self) -> list[Addresses]:
        return [*self.arrays_written, *self.links_written]

    @property
    def ordered_calls(self) -> list[str]:
        """Its calls of intrinsics that must be made for one index after another."""
        is_plain = (PURE | READING).__contains__
        calls = [name for name in self.calls if not is_plain(name)]
        is_independent = len(set(calls)) == 1 and calls[0] in _INDEPENDENT
        return [] if is_independent and not self.touches_synapses else calls

    @property
    def conflicts_with_all(self) -> bool:
        """Whether it may write a table or the header, which any intrinsic may read."""
        is_known = {*_CHANGED_BY, *_READ_BY}.issuperset(self.ordered_calls)
        return not is_known or _reaches(self.written, [range(intrinsics.HEADER)])

    @property
    def resources_read(self) -> set[Resource]:
        return {_READ_BY[name] for name in self.calls if name in _READ_BY}

    @property
    def resources_written(self) -> set[Resource]:
        changed = {_CHANGED_BY[name] for name in self.calls if name in _CHANGED_BY}
        return changed | {Resource.EVENTS} if self.touches_synapses else changed


class LinkConflicts:
    """The conflicts among one kernel's indices.

    They can arise only through links, since a `Block` promises that its arrays have none.
    """

    def __init__(self, footprint: Footprint) -> None:
        self._size = footprint.size
        written, links = footprint.links_written, [*footprint.links_written, *footprint.links_read]
        self.are_none = not self._size or _are_apart(written, footprint.links_read)
        if self.are_none:
            return
        # Sort the accesses by address and then by index. Of one index's, a write comes first.
        addresses = np.stack(links, 1).ravel()
        order = np.argsort(addresses, kind="stable")
        addresses, (indices, link_numbers) = addresses[order], np.divmod(order, len(links))
        is_new = np.ones(len(order), bool)
        is_new[1:] = (addresses[1:] != addresses[:-1]) | (indices[1:] != indices[:-1])
        addresses, indices = addresses[is_new], indices[is_new]
        is_write = link_numbers[is_new] < len(written)

        # Each access is paired with the nearest write to its address on either side. All other
        # conflicts lie within chains of such pairs.
        places = np.arange(len(addresses))
        before = np.maximum.accumulate(np.where(is_write, places, 0))
        after = np.minimum.accumulate(np.where(is_write, places, places[-1])[::-1])[::-1]
        firsts = np.concatenate([before[:-1], places[:-1]])
        seconds = np.concatenate([places[1:], after[1:]])
        is_pair = (addresses[firsts] == addresses[seconds]) & (is_write[firsts] | is_write[seconds])
        self._earlier, self._later = indices[firsts[is_pair]], indices[seconds[is_pair]]
        self.are_none = not len(self._earlier)

    def runs(self, shortest: int) -> list[int] | None:
        """Cut the indices into runs, within each of which no two conflict.

        Return the bounds of the runs, from 0 to the size. Return None if their mean length would be
        under ``shortest``.
        """
        size = self._size
        if self.are_none:
            return [0, size]
        # A run that starts at an index ends at the first one that conflicts with it or a later one.
        ends = np.full(size + 1, size)
        np.minimum.at(ends, self._earlier, self._later)
        ends = np.minimum.accumulate(ends[::-1])[::-1]
        bounds, most = [0], max(1, size // shortest)
        while bounds[-1] < size:
            if len(bounds) > most:
                return None
            bounds.append(ends.item(bounds[-1]))
        return bounds

    def cuts(self) -> Array:
        """Return each place, from 0 to the size, that no conflict crosses."""
        if self.are_none:
            return np.arange(self._size + 1)
        opened, closed = (
            np.bincount(indices + 1, minlength=self._size + 1)
            for indices in (self._earlier, self._later)
        )
        return np.flatnonzero(np.cumsum(opened - closed) == 0)


def _are_apart(written: list[Array], read: list[Array]) -> bool:
    """Test quickly for the usual case: each written link ascends, in a stretch of its own."""
    spans = [(link.min(), link.max()) for link in (*written, *read)] if written else []
    for k, (link, (low, high)) in enumerate(zip(written, spans, strict=False)):
        is_alone = not any(start <= high and low <= end for start, end in spans[k + 1 :])
        if not is_alone or (link[1:] <= link[:-1]).any():
            return False
    return True


def _reaches(addresses: list[Addresses], stretches: Sequence[range]) -> bool:
    """Return whether any of some addresses lies in any of some stretches."""
    for stretch in filter(None, stretches):
        for each in addresses:
            if isinstance(each, slice):
                if max(each.start, stretch.start) < min(each.stop, stretch.stop):
                    return True
            elif ((each >= stretch.start) & (each < stretch.stop)).any():
                return True
    return False


class Levels:
    """Kernels that have been given *levels*, numbered from 1, and what they read and write.

    If each kernel of a step is above all earlier ones with which it conflicts, then those of one
    level may run at the same time, once all lower levels are done.
    """

    def __init__(self, float_count: int) -> None:
        self._read, self._written = np.zeros((2, float_count), np.int32)
        self._resources_read: Counter[Resource] = Counter()
        self._resources_written: Counter[Resource] = Counter()
        self._of_all = self._highest = 0

    def highest_in_conflict(self, footprint: Footprint) -> int:
        """Return the highest level of a kernel with which another conflicts, or 0."""
        if footprint.conflicts_with_all:
            return self._highest
        changed = footprint.resources_written
        return max(
            [
                self._of_all,
                *(
                    int(self._written[each].max(initial=0))
                    for each in footprint.read + footprint.written
                ),
                *(int(self._read[each].max(initial=0)) for each in footprint.written),
                *(self._resources_written[each] for each in footprint.resources_read | changed),
                *(self._resources_read[each] for each in changed),
            ]
        )

    def add(self, footprint: Footprint, level: int) -> None:
        """Note a kernel, whose level must be above `highest_in_conflict`."""
        self._highest = max(self._highest, level)
        if footprint.conflicts_with_all:
            self._of_all = level
        for each in footprint.read:
            self._read[each] = np.maximum(self._read[each], level)
        for each in footprint.written:
            self._written[each] = level
        for resource in footprint.resources_read:
            self._resources_read[resource] = max(self._resources_read[resource], level)
        for resource in footprint.resources_written:
            self._resources_written[resource] = level
