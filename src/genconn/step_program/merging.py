"""Merges the parts that have the same code and can be stepped together into one.

A cell of thousands of compartments then needs as few operations as a small one. Parts can be
stepped together if none must wait for another, which is so if they have the same *level*.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import NO_SOLVER, CellType, Input, Part, Slot, Table
from ..model.indexing import Numbering, distinct, groups, ranges, same_bits
from ..model.input_lists import NO_SLOT, FieldsAndNumbers, InputList, SlotForm
from ..model.part_table import Chosen, PartTable, Shape, table_of
from ..object_types import catalogue
from ..object_types.registry import mechanism_of
from .program import Stage

# Fields that no element changes while others of its stage may read them.
_STEADY = frozenset(
    ["previous_state", "Ra", "coeff", "coeff2", "prev_C", "prev_free", "prev_bound", "thick"]
)
_ORDERLESS = frozenset(["PARENT", "NEIGHBOUR"])  # read only in a solver's rows, before it solves


class Member(NamedTuple):
    """One of a model's own parts: the parts of its cell type, and its place among them."""

    cell: Sequence[Part]
    place: int


class Merged(NamedTuple):
    part: Part  # its slots list elements, or name the part itself
    stage: Stage
    members: list[Member]


def merged(types: Sequence[tuple[CellType, Stage]], tables: Sequence[Table]) -> list[Merged]:
    """Return the merged parts of some cell types, in an order in which they can be stepped."""
    if not types:
        return []
    cells = [cell_type.parts for cell_type, _ in types]
    table, firsts = table_of([cell_type for cell_type, _ in types])
    lengths = np.array(list(map(len, cells)))
    parts = _Parts(table, np.array(firsts), lengths)
    levels = parts.levels()
    is_shown = parts.of_shapes([("shown_period" in shape.fields) for shape in table.shapes])
    shown_by = np.where(is_shown, 1 + levels[parts.solvers], 0)
    type_of = np.repeat(np.arange(len(types)), lengths)
    stages = np.array([stage for _, stage in types])[type_of]
    alike = groups(distinct(levels, stages, shown_by, *parts.codes(tables))[1])
    found = []
    for same in sorted(alike, key=lambda same: levels[same[0]]):
        places = zip(type_of[same].tolist(), parts.places[same].tolist(), strict=True)
        members = [Member(cells[k], place) for k, place in places]
        found.append(Merged(parts.joined(same), Stage(stages[same[0]]), members))
    return found


class _Parts:
    """The parts that are to be merged, numbered through one cell type after another.

    Attributes:
        places: of each part in its cell.
        solvers: the number of each part's hsolve, which follows its members; -1 if it has none.
    """

    def __init__(self, table: PartTable, firsts: Array, lengths: Array) -> None:
        """Each type has ``lengths`` parts, which begin at ``firsts`` in the table."""
        self._table, self._indices = table, ranges(firsts, lengths)
        self.places = self._indices - np.repeat(firsts, lengths)
        self._shape_of = table.shape_of[self._indices]
        self._by_shape = [(table.shapes[self._shape_of[g[0]]], g) for g in groups(self._shape_of)]
        mechanisms = [mechanism_of(shape.kind) for shape in table.shapes]
        self._is_solver = self.of_shapes([each.is_solver for each in mechanisms])
        self._computes_potential = self.of_shapes([each.computes_potential for each in mechanisms])

        is_solved = np.zeros(len(self._indices), bool)
        for shape, parts in self._by_shape:
            if "chanmode" in shape.fields:
                is_solved[parts] = self._in_first_cell(shape.fields["chanmode"], parts) != NO_SOLVER
        hsolves = np.append(np.flatnonzero(self._is_solver), len(is_solved))
        following = hsolves[np.searchsorted(hsolves, np.arange(len(is_solved)))]
        is_in_cell = following < np.repeat(np.cumsum(lengths), lengths)
        self.solvers = np.where(is_solved & is_in_cell, following, -1)

        has_list = np.flatnonzero(np.isin(self._indices, list(table.lists))).tolist()
        self._lists = {part: table.lists[self._indices.item(part)] for part in has_list}
        self._counts = table.slot_counts[self._indices]
        slots = ranges(table.first_slots[self._indices], self._counts)
        self._readers = np.repeat(np.arange(len(self._indices)), self._counts)
        self._form_of, self._sender_places = table.form_of[slots], table.places[slots]
        self._is_self = _is_self(
            table.forms, self._form_of, self._sender_places, self.places[self._readers]
        )
        self._first_slots = np.cumsum(self._counts) - self._counts

    def of_shapes(self, values: Sequence[object]) -> Array:
        return np.array(values)[self._shape_of]

    def _in_first_cell(self, array: Array, parts: Array) -> Array:
        return array[self._table.first_columns[self._indices[parts]]]

    def _awaited(
        self, forms: Sequence[SlotForm], form_of: Array, readers: Array, places: Array
    ) -> tuple[Array, Array]:
        """Return the pairs of a reader and another part whose order matters, for some slots."""
        is_steady = np.array([form.field in _STEADY for form in forms], bool)
        is_orderless = np.array([form.message in _ORDERLESS for form in forms], bool)
        is_potential = np.array(
            [(form.message, form.field) == ("EK", "Ek") for form in forms], bool
        )
        matters = (places >= 0) & ~is_steady[form_of]
        form_of, readers = form_of[matters], readers[matters]
        senders = readers - self.places[readers] + places[matters]
        its_solvers = self.solvers[senders]
        is_inside = (its_solvers >= 0) & (its_solvers == self.solvers[readers])
        is_fixed = is_potential[form_of] & ~self._computes_potential[senders]
        is_read = ~(is_inside & (is_orderless[form_of] | is_fixed))
        is_solved = (its_solvers >= 0) & ~is_inside
        readers = np.append(readers[is_read], readers[is_solved])
        others = np.append(senders[is_read], its_solvers[is_solved])
        return readers[readers != others], others[readers != others]

    def levels(self) -> Array:
        """Of two parts of which one reads the other, the later has the higher level."""
        readers, others = self._awaited(
            self._table.forms, self._form_of, self._readers, self._sender_places
        )
        members = np.flatnonzero(self.solvers > np.arange(len(self.solvers)))
        earlier = np.append(np.minimum(readers, others), members)
        later = np.append(np.maximum(readers, others), self.solvers[members])
        order = np.argsort(later, kind="stable")
        earlier, later = earlier[order], later[order]
        levels = [0] * len(self.solvers)

        def follow(pairs: slice) -> None:
            for first, second in zip(earlier[pairs].tolist(), later[pairs].tolist(), strict=True):
                if levels[second] <= levels[first]:
                    levels[second] = levels[first] + 1

        # Many long lists have the same senders, and then ask the same of the later ones.
        done, senders_of, asked = 0, dict[Hashable, Array](), dict[Hashable, int]()
        for part, inputs in self._lists.items():
            follow(slice(done, done := int(np.searchsorted(later, part, "right"))))
            cell, solver = part - self.places.item(part), self.solvers.item(part)
            key = inputs.forms, id(inputs.form_of), id(inputs.parts), cell, solver
            if key not in senders_of:
                readers = np.full(len(inputs.parts), part)
                others = self._awaited(inputs.forms, inputs.form_of, readers, inputs.parts)[1]
                # The part itself may be among the senders of the others with this list.
                is_own_sender = (inputs.parts == inputs.place).any()
                senders_of[key] = np.unique(np.append(others, part) if is_own_sender else others)
            senders = senders_of[key]
            before = map(levels.__getitem__, senders[senders < part].tolist())
            level = levels[part] = max(levels[part], 1 + max(before, default=-1))
            if asked.get(key, -1) < level:
                asked[key] = level
                for other in senders[senders > part].tolist():
                    levels[other] = max(levels[other], level + 1)
        follow(slice(done, None))
        return np.array(levels)

    def codes(self, tables: Sequence[Table]) -> list[Array]:
        """Return columns that agree for the parts with the same code."""
        form_of_table = Numbering[Hashable]().of(
            (table.interpolates, table.values.ndim, len(table.values) == 1) for table in tables
        )
        by_values = np.empty(len(self._indices), np.int32)
        for shape, parts in self._by_shape:
            names = filter(shape.fields.__contains__, catalogue.structural_fields_of(shape.kind))
            columns = [self._in_first_cell(shape.fields[name], parts) + 0.0 for name in names]
            numbers = [self._in_first_cell(own, parts) for own in shape.tables.values()]
            if mechanism_of(shape.kind).has_own_tables:
                numbers = [form_of_table[own] for own in numbers]
            by_values[parts] = same_bits([*columns, *numbers], len(parts))

        by_inputs, signatures = np.zeros(len(self._indices), np.int32), Numbering[Hashable]()
        counts = np.where(self._is_solver, 0, self._counts)
        slot_codes = 2 * self._form_of + self._is_self
        for parts in groups(counts):
            own = slot_codes[self._first_slots[parts, np.newaxis] + np.arange(counts[parts[0]])]
            by_inputs[parts] = signatures.of(map(np.ndarray.tobytes, own))
        for part, inputs in self._lists.items():
            is_self = _is_self(inputs.forms, inputs.form_of, inputs.parts, inputs.place)
            by_inputs[part] = signatures[inputs.forms, (2 * inputs.form_of + is_self).tobytes()]
        return [self._shape_of, by_values, by_inputs]

    def joined(self, parts: Array) -> Part:
        """Return one part with the elements of several that have the same code."""
        table, indices, first = self._table, self._indices[parts], parts.item(0)
        shape: Shape = table.shapes[self._shape_of[first]]
        columns = table.columns_of(indices)
        fields: Any = Chosen(shape.fields, columns)
        inputs: Sequence[Input] = ()
        if first in self._lists:
            inputs = _joined_lists([self._lists[part] for part in parts.tolist()])
            fields = FieldsAndNumbers(fields, inputs.numbers)
        elif not self._is_solver[first]:
            inputs = self._joined_inputs(first, indices)
        own_tables = dict(Chosen(shape.tables, columns))
        return Part(shape.kind, table.elements_of(indices), fields, own_tables, inputs)

    def _joined_inputs(self, first: int, indices: Array) -> tuple[Input, ...]:
        messages: list[tuple[str, list[Slot]]] = []
        for k in range(self._counts[first]):
            slot = self._first_slots[first] + k
            message, position, field = self._table.forms[self._form_of[slot]]
            if position <= 0:
                messages.append((message, []))
            if position != NO_SLOT:
                senders = None if self._is_self[slot] else self._table.senders_of(indices, k)
                messages[-1][1].append(Slot(field or "", 0 if senders is None else -1, senders))
        return tuple(Input(message, tuple(slots)) for message, slots in messages)


def _is_self(
    forms: Sequence[SlotForm], form_of: Array, senders: Array, readers: Array | int
) -> Array:
    """Return which slots read their own part. An Ek may be that of a sibling in other members."""
    return (senders == readers) & np.array([form.field != "Ek" for form in forms], bool)[form_of]  # type: ignore[no-any-return]


def _joined_lists(lists: Sequence[InputList]) -> InputList:
    first = lists[0]
    places = np.where(_is_self(first.forms, first.form_of, first.parts, first.place), 0, -1)
    numbers = np.hstack([each.numbers for each in lists])
    if all(each.senders is first.senders for each in lists) and first.senders.shape[1] == 1:
        senders = np.broadcast_to(first.senders, (len(first.senders), len(lists)))
    else:
        senders = np.hstack([each.senders for each in lists])
    return InputList(first.forms, first.form_of, places, senders, numbers, 0)
