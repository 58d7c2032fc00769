"""Merges the parts that have the same code and can be stepped together into one.

A cell of thousands of compartments then needs as few operations as a small one. Parts can be
stepped together if none must wait for another, which is so if they have the same *level*.
"""

import bisect
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import NO_SOLVER, CellType, Input, Part, Slot, Table
from ..model.input_lists import FieldsAndNumbers, InputList, named_fields
from ..object_types import catalogue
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


class _Joined(Mapping[str, Array]):
    """The columns of several parts, one after another. Most are never asked for."""

    def __init__(self, columns: Sequence[Mapping[str, Array]]) -> None:
        self._columns = columns

    def __getitem__(self, name: str) -> Array:
        return np.concatenate([each[name] for each in self._columns])

    def __contains__(self, name: object) -> bool:
        return name in self._columns[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns[0])

    def __len__(self) -> int:
        return len(self._columns[0])


def _solvers(parts: Sequence[Part]) -> list[int]:
    """Return the place of each part's hsolve, which follows its members; -1 if it has none."""
    found, solver = [], -1
    for k in reversed(range(len(parts))):
        solver = k if parts[k].mechanism.is_solver else solver
        found.append(-1 if parts[k].chanmode == NO_SOLVER else solver)
    return found[::-1]


def _awaited(
    parts: Sequence[Part], solvers: list[int], solver: int, slots: Iterable[tuple[str, str, int]]
) -> list[int]:
    """Return the places of the parts whose order matters to a reader, whose hsolve is ``solver``.

    Each slot is the type of its message, the field that it reads, and the place of its sender.
    """
    found = []
    for message, field, sender in slots:
        if sender < 0 or field in _STEADY:
            continue
        if (its_solver := solvers[sender]) < 0:
            found.append(sender)
        elif its_solver != solver:
            found += sender, its_solver
        elif message not in _ORDERLESS and (
            message != "EK" or field != "Ek" or parts[sender].mechanism.computes_potential
        ):
            found.append(sender)
    return found


def _distinct_slots(inputs: InputList) -> Iterator[tuple[str, str, int]]:
    for number, (message, _, field) in enumerate(inputs.forms):
        for sender in np.unique(inputs.parts[inputs.form_of == number]).tolist():
            yield message, field or "", sender


def _levels(parts: Sequence[Part], solvers: list[int]) -> list[int]:
    """Of two parts of which one reads the other, the later has the higher level."""
    levels = [0] * len(parts)  # until a part's turn, the least that those before it ask of it
    of_lists: dict[Hashable, list[int]] = {}  # many long lists have the same senders
    raised: dict[Hashable, int] = {}
    for k, part in enumerate(parts):
        inputs, solver, level = part.inputs, solvers[k], levels[k]
        if isinstance(inputs, InputList):
            key = inputs.forms, id(inputs.form_of), id(inputs.parts), solver
            if key not in of_lists:
                of_lists[key] = sorted(_awaited(parts, solvers, solver, _distinct_slots(inputs)))
            others = of_lists[key]
            earlier = others[: bisect.bisect_left(others, k)]
            level = max(level, 1 + max(map(levels.__getitem__, earlier), default=-1))
            others = [] if raised.get(key, -1) >= level else others[len(earlier) :]
            raised[key] = max(level, raised.get(key, -1))
        else:
            slots = [(message, field, j) for message, own in inputs for field, j, _ in own]
            others = _awaited(parts, solvers, solver, slots)
            for other in others:
                if other < k and levels[other] >= level:
                    level = levels[other] + 1
        levels[k] = level
        for other in (*others, solver):
            if other > k and levels[other] <= level:
                levels[other] = level + 1
    return levels


def _is_self(slot: Slot, place: int) -> bool:
    return slot.part == place and slot.field != "Ek"


def _code_of(part: Part, place: int, tables: Sequence[Table]) -> Hashable:
    """Return all that decides the code of a part."""
    fields = named_fields(part)
    values = [
        fields[name].item(0) for name in catalogue.structural_fields_of(part.kind) if name in fields
    ]
    own = []
    for name, numbers in part.tables.items():
        table = tables[number := numbers.item(0)]
        form = table.interpolates, table.values.ndim, len(table.values) == 1
        own.append((name, form if part.mechanism.has_own_tables else number))
    inputs: Hashable = ()
    if isinstance(listed := part.inputs, InputList):
        inputs = listed.forms, listed.form_of.tobytes(), _own_slots(listed).tobytes()
    elif not part.mechanism.is_solver:
        inputs = tuple(
            (message, *[(slot.field, _is_self(slot, place)) for slot in slots])
            for message, slots in listed
        )
    return part.kind, tuple(fields), tuple(values), tuple(own), inputs


def _own_slots(inputs: InputList) -> Array:
    """Return the slots of a long list of which `_is_self` holds."""
    slots = np.flatnonzero(inputs.parts == inputs.place)
    return slots[np.array([form.field != "Ek" for form in inputs.forms])[inputs.form_of[slots]]]


def _joined_lists(lists: Sequence[InputList]) -> InputList:
    first = lists[0]
    places = np.full(len(first.parts), -1, np.int32)
    places[_own_slots(first)] = 0
    senders = np.hstack([each.senders for each in lists])
    numbers = np.hstack([each.numbers for each in lists])
    return InputList(first.forms, first.form_of, places, senders, numbers, 0)


def _joined_inputs(members: list[Member]) -> tuple[Input, ...]:
    first, inputs = members[0].cell[members[0].place], []
    for m, (message, slots) in enumerate(() if first.mechanism.is_solver else first.inputs):
        joined = []
        for k, slot in enumerate(slots):
            if _is_self(slot, members[0].place):
                joined.append(Slot(slot.field, 0))
                continue
            each = ((cell, cell[place].inputs[m].slots[k]) for cell, place in members)
            sources = [c[s.part].elements if s.elements is None else s.elements for c, s in each]
            joined.append(Slot(slot.field, -1, np.concatenate(sources)))
        inputs.append(Input(message, tuple(joined)))
    return tuple(inputs)


def _joined(members: list[Member]) -> Part:
    """Return one part with the elements of all the members."""
    parts = [cell[place] for cell, place in members]
    elements = np.concatenate([part.elements for part in parts])
    fields: Any = _Joined(list(map(named_fields, parts)))
    tables = dict(_Joined([part.tables for part in parts]))
    inputs: Sequence[Input]
    if isinstance(parts[0].inputs, InputList):
        inputs = _joined_lists([part.inputs for part in parts])  # type: ignore[misc]
        fields = FieldsAndNumbers(fields, inputs.numbers)
    else:
        inputs = _joined_inputs(members)
    return Part(parts[0].kind, elements, fields, tables, inputs)


def merged(
    types: Sequence[tuple[CellType, Stage]],
    tables: Sequence[Table],
) -> list[Merged]:
    """Return the merged parts of some cell types, in an order in which they can be stepped."""
    alike: dict[tuple[int, Stage, int, Hashable], list[Member]] = {}
    for cell_type, stage in types:
        parts = cell_type.parts
        levels = _levels(parts, solvers := _solvers(parts))
        for k, part in enumerate(parts):
            code = _code_of(part, k, tables)
            shown_by = levels[solvers[k]] if "shown_period" in part.fields else -1
            alike.setdefault((levels[k], stage, shown_by, code), []).append(Member(parts, k))
    ordered = sorted(alike.items(), key=lambda entry: entry[0][0])
    return [Merged(_joined(members), key[1], members) for key, members in ordered]
