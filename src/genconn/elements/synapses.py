"""Every synapse of a script, as rows in the order of their creation."""

import bisect
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from .._compile import Array
from .._display import counted
from ..rules import array_work
from ..scripting.outcomes import Stop
from .element import Element

_FEW = 100  # are added or deleted more quickly one by one


class SynapseStore:
    """The columns ``source``, ``target``, ``weight`` and ``delay`` of all synapses.

    A network has too many synapses for each to be an object, so a synapse is only a row number.
    Each element lists its rows in ``sent`` and ``received``, in ascending order. A deleted synapse
    is taken out of those lists but keeps its row, so that row numbers never change.
    """

    def __init__(self, most: int) -> None:
        self.most = self._limit = most
        self.removals = 0  # a count, by which others notice a change
        self.ends: list[Element] = []  # every element that sends or receives
        self.source, self.target = array("i"), array("i")  # indices into ``ends``
        self._weight, self._delay = array("f"), array("f")
        # Called before the weights or delays are used, so that an engine can bring them up to date.
        self.on_use: Callable[[], None] | None = None

    @property
    def weight(self) -> "array[float]":
        if self.on_use is not None:
            self.on_use()
        return self._weight

    @property
    def delay(self) -> "array[float]":
        if self.on_use is not None:
            self.on_use()
        return self._delay

    def __len__(self) -> int:
        return len(self.source)

    def number(self, element: Element) -> int:
        """Return an element's index in ``ends``, and add it there if it is new."""
        if element.number < 0:
            element.number, element.sent, element.received = len(self.ends), array("i"), array("i")
            self.ends.append(element)
        return element.number

    def leave_room(self, count: int) -> None:
        """Lower the limit by the number of synapses that the other nodes of PGENESIS have."""
        self.most = self._limit - count

    def check_limit(self, count: int) -> None:
        """Stop the script if ``count`` more synapses would exceed the limit."""
        if len(self) + count > self.most:
            raise Stop(
                f"the script makes more than the limit of {counted(self._limit, 'synapse')}; "
                "--max-synapses (Limits.synapses) raises the limit"
            )

    def add(self, source: Element, target: Element, weight: float = 1.0) -> None:
        row = len(self.source)
        if row >= self.most:
            self.check_limit(1)
        self.source.append(source.number if source.number >= 0 else self.number(source))
        self.target.append(target.number if target.number >= 0 else self.number(target))
        self._weight.append(weight)
        self._delay.append(0.0)
        source.sent.append(row)
        target.received.append(row)

    def add_many(
        self, sources: Sequence[Element], targets: Sequence[Element], i: Array, j: Array
    ) -> None:
        """Add a synapse from ``sources[i[k]]`` to ``targets[j[k]]`` for each k, in that order."""
        self.check_limit(len(i))
        if len(i) < _FEW:
            for element in (*sources, *targets):
                self.number(element)
            for a, b in zip(i.tolist(), j.tolist(), strict=True):
                self.add(sources[a], targets[b])
            return
        first = len(self)
        for elements, cells, column, side in (
            (sources, i, self.source, "sent"),
            (targets, j, self.target, "received"),
        ):
            numbers = np.array([self.number(element) for element in elements], np.int32)
            column.frombytes(numbers[cells].tobytes())
            # A path may list an element twice, so rows are grouped by element, not by place.
            distinct, inverse = np.unique(numbers, return_inverse=True)
            owners = inverse.astype(np.int32)[cells]
            if len(distinct) <= 1 << 16:  # numpy sorts these in linear time too, and needs no numba
                order = np.argsort(owners.astype(np.uint16), kind="stable")
            else:
                order = array_work.stable_order(owners, len(distinct))
            rows = (order + first).astype(np.int32)
            counts = np.bincount(owners, minlength=len(distinct))
            for number, end, count in zip(
                distinct.tolist(), np.cumsum(counts).tolist(), counts.tolist(), strict=True
            ):
                getattr(self.ends[number], side).frombytes(rows[end - count : end].tobytes())
        self.weight.extend(array("f", [1.0]) * len(i))
        self.delay.extend(array("f", [0.0]) * len(i))

    def remove(self, row: int) -> None:
        self.removals += 1
        for rows in (self.ends[self.source[row]].sent, self.ends[self.target[row]].received):
            del rows[bisect.bisect_left(rows, row)]

    def remove_all(self, elements: Sequence[Element]) -> None:
        """Delete every synapse that some elements send or receive."""
        gone = {row for each in elements for rows in (each.sent, each.received) for row in rows}
        if len(gone) < _FEW:
            for row in gone:
                self.remove(row)
            return
        self.removals += len(gone)
        for column, side in ((self.source, "sent"), (self.target, "received")):
            by_end: dict[int, list[int]] = {}
            for row in gone:
                by_end.setdefault(column[row], []).append(row)
            for number, own in by_end.items():
                rows = getattr(self.ends[number], side)
                if len(own) < _FEW:
                    for row in own:
                        del rows[bisect.bisect_left(rows, row)]
                else:
                    rows[:] = array("i", [row for row in rows if row not in gone])

    def read(self, name: str, rows: Array) -> Array:
        """Return some rows of the column with this name."""
        column = getattr(self, name)
        if not column:
            return np.empty(0, column.typecode)
        return np.frombuffer(column, column.typecode)[rows]

    def write(self, name: str, rows: Array, values: Array) -> None:
        """Set some rows of "weight" or "delay"."""
        if len(rows):
            np.frombuffer(getattr(self, name), np.float32)[rows] = values


def rows_of(elements: Sequence[Element], side: str) -> tuple[Array, Array]:
    """Return the rows that the elements have "sent" or "received", and each row's element."""
    lists = [getattr(element, side) for element in elements]
    rows = np.frombuffer(b"".join(map(bytes, lists)), np.int32)
    return rows, np.repeat(np.arange(len(lists), dtype=np.int32), list(map(len, lists)))
