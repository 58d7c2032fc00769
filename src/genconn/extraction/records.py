"""The records of all elements of a run, of which like ones are kept as arrays.

A network has thousands of copies of each element. Only one of them is described, and it serves as
the example for a `Batch`. The others get a `Described` record only if some code asks for it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..model.indexing import groups
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Value
from .described import Described

_PLAIN = frozenset([float, int])  # a traced number, a text or an unknown value needs a record


class Batch(NamedTuple):
    """Elements that differ only in their senders, and in values that do not choose the code."""

    example: Described  # it is never changed, and is no element's own record
    values: Array  # a row for each of the example's values, and a column for each element


def plain_values(
    mappings: Sequence[Mapping[str, Value]], names: Sequence[str]
) -> tuple[Array, Array]:
    """Read some fields from each mapping. Return a row for each name, and a mask of the mappings.

    The mask is False where one of the values is not a plain number. That column is then NaN.
    """
    is_plain = np.ones(len(mappings), bool)
    if not names:
        return np.empty((0, len(mappings))), is_plain
    read = itemgetter(*names) if len(names) > 1 else lambda fields: (fields[names[0]],)
    rows = list(map(read, mappings))
    if not _PLAIN.issuperset(map(type, chain.from_iterable(rows))):
        is_plain[:] = [_PLAIN.issuperset(map(type, row)) for row in rows]
        for k in np.flatnonzero(~is_plain).tolist():
            rows[k] = (np.nan,) * len(names)
    values = np.fromiter(chain.from_iterable(rows), float, len(rows) * len(names))
    return values.reshape(-1, len(names)).T, is_plain


class Records(Sequence[Described]):
    """A sequence of `Described` records, in which those of a batch are made on demand.

    Once an element has a record, that record counts and its batch does not. So a record can be
    changed like any other.
    """

    def __init__(self, elements: list[Element]) -> None:
        self.elements = elements
        self._own: dict[int, Described] = {}
        self._batches: list[Batch] = []
        self._batch_of = np.full(len(elements), -1, np.int32)
        self._column_of = np.zeros(len(elements), np.int32)

    def __len__(self) -> int:
        return len(self.elements)

    def __iter__(self) -> Iterator[Described]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, place: Any) -> Any:
        if (described := self._own.get(place)) is None:
            element, (example, values) = self.elements[place], self._batches[self._batch_of[place]]
            own = dict(zip(example.values, values[:, self._column_of[place]].tolist(), strict=True))
            solver = None if example.solver is None else element.solver
            described = replace(example, element=element, values=own, links=[], solver=solver)
            self.put(int(place), described)
        return described

    def example_at(self, place: int) -> Described:
        """Return the record of an element if it has one, and otherwise its batch's example."""
        return self._own.get(place) or self._batches[self._batch_of[place]].example

    def solvers(self, places: Iterable[int]) -> list[Any]:
        """Return the `Solver` that steps each of some elements, or None."""
        return [(self._own.get(place) or self.elements[place]).solver for place in places]

    def put(self, place: int, described: Described) -> None:
        self._own[place], described.place = described, place

    def put_batch(self, places: Array, batch: Batch) -> None:
        self._batch_of[places], self._column_of[places] = len(self._batches), np.arange(len(places))
        self._batches.append(batch)

    def append(self, described: Described) -> None:
        self.put(len(self.elements), described)
        self.elements.append(described.element)

    def in_batches(self) -> Array:
        """Return a mask of the elements that were put into a batch."""
        return self._batch_of >= 0

    def without_description(self) -> list[int]:
        """Return the places that have neither a record nor a batch so far."""
        return [k for k in np.flatnonzero(~self.in_batches()).tolist() if k not in self._own]

    def _padded(self, column: Array, filling: int) -> Array:
        return np.pad(column, (0, len(self) - len(column)), constant_values=filling)

    def examples(self) -> tuple[list[Described], Array]:
        """Return records that stand for all elements, and the index of each element's among them.

        An example answers for its batch in all but the element, its solver, its senders and the
        values that do not choose the code.
        """
        which = self._padded(self._batch_of, -1)
        own = np.fromiter(self._own, np.intp, len(self._own))
        which[own] = len(self._batches) + np.arange(len(own))
        return [*(batch.example for batch in self._batches), *self._own.values()], which

    def mask(self, test: Callable[[Described], object]) -> Array:
        """Return for each element whether its example passes a test."""
        examples, which = self.examples()
        return np.fromiter(map(bool, map(test, examples)), bool, len(examples))[which]

    def with_mechanism(self, test: Callable[[Mechanism], object]) -> Array:
        """Return for each element whether its mechanism passes a test."""
        examples, which = self.examples()
        mechanisms = [described.mechanism for described in examples]
        passing = set(filter(test, set(mechanisms)))
        return np.fromiter(map(passing.__contains__, mechanisms), bool, len(examples))[which]

    def elements_in(self, mask: Array) -> list[Element]:
        return list(compress(self.elements, mask.tolist()))

    def values(self, places: Array, names: Sequence[str]) -> Array:
        """Return some values of some elements, with a row for each name."""
        values = np.empty((len(names), len(places)))
        if not names:
            return values
        has_record = self.have_records(places)
        records = map(self._own.__getitem__, places[has_record].tolist())
        read = itemgetter(*names)
        rows = [read(described.values) for described in records]
        values[:, has_record] = np.array(rows, float).reshape(-1, len(names)).T
        in_batches = np.flatnonzero(~has_record)
        for same in groups(self._batch_of[places[in_batches]]):
            chosen = in_batches[same]
            example, its_values = self._batches[self._batch_of[places[chosen[0]]]]
            row_of = {name: k for k, name in enumerate(example.values)}
            its_rows = its_values[[row_of[name] for name in names]]
            values[:, chosen] = its_rows[:, self._column_of[places[chosen]]]
        return values

    def only(self, is_kept: Array) -> "Records":
        """Return the records that a mask chooses. The others lose their places."""
        kept = Records(self.elements_in(is_kept))
        kept._batches = self._batches
        kept._batch_of = self._padded(self._batch_of, -1)[is_kept]
        kept._column_of = self._padded(self._column_of, 0)[is_kept]
        new_places = np.where(is_kept, np.cumsum(is_kept) - 1, -1).tolist()
        for place, described in self._own.items():
            described.place = new_places[place]
            if described.place >= 0:
                kept._own[described.place] = described
        return kept

    def extend_batches(self, places: Array, name: str, values: Array) -> None:
        """Give one more value to some elements that have no record, which splits their batches."""
        for same in groups(self._batch_of[places]):
            own = places[same]
            example, old = self._batches[self._batch_of[own[0]]]
            example = replace(example, values=example.values | {name: values.item(same[0])})
            columns = np.vstack([old[:, self._column_of[own]], values[same]])
            self.put_batch(own, Batch(example, columns))

    def have_records(self, places: Array) -> Array:
        return np.fromiter(map(self._own.__contains__, places.tolist()), bool, len(places))

    def add_value(self, name: str, value: float, count: int) -> None:
        """Give the first ``count`` elements, among which are all batches, one more value."""
        for place, described in self._own.items():
            if place < count:
                described.values[name] = value
        self._batches = [
            Batch(
                replace(example, values=example.values | {name: value}),
                np.vstack([values, np.full(values.shape[1], value)]),
            )
            for example, values in self._batches
        ]

    @classmethod
    def joined(cls, pieces: Sequence["Records"]) -> "Records":
        """Return several sequences as one, to be read only. Each record keeps its own ``place``."""
        whole, first = cls([element for piece in pieces for element in piece.elements]), 0
        for piece in pieces:
            stretch = slice(first, first + len(piece))
            whole._batch_of[stretch] = piece._padded(piece._batch_of, -1) + len(whole._batches)
            whole._column_of[stretch] = piece._padded(piece._column_of, 0)
            whole._batches += piece._batches
            whole._own |= {first + place: each for place, each in piece._own.items()}
            first += len(piece)
        return whole
