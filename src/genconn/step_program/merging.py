"""Merges the parts that have the same code and can be stepped together into one.

A cell of thousands of compartments then needs as few operations as a small one. Parts can be
stepped together if none must wait for another, which is so if they have the same *level*.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import NO_SOLVER, CellType, Input, Part, Slot, Table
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

    def __init__(self, columns: list[dict[str, Array]]) -> None:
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


def _levels(parts: Sequence[Part], solvers: list[int]) -> list[int]:
    """Of two parts of which one reads the other, the later has the higher level."""
    levels = [0] * len(parts)
    waiting: dict[int, list[int]] = {}  # for a part, the earlier ones that it must come after
    for k, part in enumerate(parts):
        level, later = max((levels[j] + 1 for j in waiting.pop(k, ())), default=0), []
        for message, slots in part.inputs:
            for field, j, _ in slots:
                is_inside = j >= 0 and solvers[j] == solvers[k] >= 0
                if j < 0 or j == k or field in _STEADY or (is_inside and message in _ORDERLESS):
                    continue
                if (
                    is_inside
                    and (message, field) == ("EK", "Ek")
                    and not parts[j].mechanism.computes_potential
                ):
                    continue
                for other in (j,) if is_inside or solvers[j] < 0 else (j, solvers[j]):
                    if other < k:
                        level = max(level, levels[other] + 1)
                    else:
                        later.append(other)
        levels[k] = level
        if solvers[k] > k:
            later.append(solvers[k])
        for other in later:
            waiting.setdefault(other, []).append(k)
    return levels


def _is_self(slot: Slot, place: int) -> bool:
    return slot.part == place and slot.field != "Ek"


def _code_of(part: Part, place: int, tables: Sequence[Table]) -> Hashable:
    """Return all that decides the code of a part."""
    fields = part.fields
    values = [
        fields[name].item(0) for name in catalogue.structural_fields_of(part.kind) if name in fields
    ]
    own = []
    for name, numbers in part.tables.items():
        table = tables[number := numbers.item(0)]
        form = table.interpolates, table.values.ndim, len(table.values) == 1
        own.append((name, form if part.mechanism.has_own_tables else number))
    inputs = [
        (message, *[(slot.field, _is_self(slot, place)) for slot in slots])
        for message, slots in (() if part.mechanism.is_solver else part.inputs)
    ]
    return part.kind, tuple(fields), tuple(values), tuple(own), tuple(inputs)


def _joined(members: list[Member]) -> Part:
    """Return one part with the elements of all the members."""
    parts = [cell[place] for cell, place in members]
    first, inputs = parts[0], []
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
    elements = np.concatenate([part.elements for part in parts])
    fields, tables = _Joined([p.fields for p in parts]), dict(_Joined([p.tables for p in parts]))
    return Part(first.kind, elements, fields, tables, tuple(inputs))  # type: ignore[arg-type]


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
