"""Group cells as their modeller thinks of them: one array of the script is one group.

Cells that differ only in the currents that devices send them are alike here.
"""

import functools
import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from .. import paths
from .._compile import Array
from ..model.cells import CellType, Input, Part, Slot

_ADDED_UP = ("INJECT", "ACTIVATION")
_SHAPE = re.compile(
    r"power$|FORM$|mode$|index$|^(instant|instantaneous|Z_conc|period|has_frequency|has_init|"
    r"fac_depr_on|stepsize|table_step|frame|frame_count|again|time_offset)$"
)
Rows = tuple[CellType, Array]


def is_optional(message: Input) -> bool:
    return message.message in _ADDED_UP and message.slots[0].elements is not None


@functools.lru_cache(1 << 10)
def _shaping(names: tuple[str, ...]) -> list[str]:
    return list(filter(_SHAPE.search, names))


def shape_of(part: Part) -> Hashable:
    """Return the fields that choose its equations."""
    return tuple((name, part.fields[name].item(0)) for name in _shaping(tuple(part.fields)))


def _structure(cell_type: CellType) -> Hashable:
    return tuple(
        (
            part.kind,
            frozenset(part.fields),
            shape_of(part),
            tuple(part.tables),
            tuple(
                (m.message, *(s[:2] for s in m.slots)) for m in part.inputs if not is_optional(m)
            ),
        )
        for part in cell_type.parts
    )


def _joined(pieces: list[Rows], k: int, order: Array) -> Part:
    parts = [(cell_type.parts[k], rows) for cell_type, rows in pieces]
    if len(parts) == len(parts[0][0].elements) == 1:
        return parts[0][0]

    def join(columns: list[Array | None]) -> Array:
        taken = [
            np.full(len(rows), -1) if column is None else column[rows]
            for column, (_, rows) in zip(columns, parts, strict=True)
        ]
        return np.concatenate(taken)[order]

    first, inputs = parts[0][0], []
    fixed = [[m for m in part.inputs if not is_optional(m)] for part, _ in parts]
    for same in zip(*fixed, strict=True):
        slots = [
            own[0]
            if own[0].elements is None
            else own[0]._replace(elements=join([s.elements for s in own]))
            for own in zip(*(m.slots for m in same), strict=True)
        ]
        inputs.append(Input(same[0].message, tuple(slots)))
    optional: dict[tuple[str, str, int], list[Array | None]] = {}
    for p, (part, _) in enumerate(parts):
        counts: Counter[tuple[str, str]] = Counter()
        for message in filter(is_optional, part.inputs):
            counts[key := (message.message, message.slots[0].field)] += 1
            optional.setdefault((*key, counts[key]), [None] * len(parts))[p] = message.slots[
                0
            ].elements
    inputs += (Input(m, (Slot(name, -1, join(own)),)) for (m, name, _), own in optional.items())
    fields = {name: join([part.fields[name] for part, _ in parts]) for name in first.fields}
    tables = {name: join([part.tables[name] for part, _ in parts]) for name in first.tables}
    return Part(
        first.kind, join([part.elements for part, _ in parts]), fields, tables, tuple(inputs)
    )


def regrouped(cell_types: Sequence[CellType], names: Sequence[str]) -> list[CellType]:
    """Each type's cells are in the order of their paths. A missing optional source is -1."""
    alike: dict[Hashable, list[Rows]] = {}
    for cell_type in cell_types:
        structure = _structure(cell_type)
        families: dict[Hashable, list[int]] = {}
        tables = [n for p in cell_type.parts if p.kind != "timetable" for n in p.tables.values()]
        for row, element in enumerate(cell_type.root.elements.tolist()):
            steps = paths.split(re.sub(r"(?<![\[\d])\d+", "", names[element]))[0]
            key = () if not cell_type.has_membrane and len(cell_type) > 50 else steps
            families.setdefault((key, tuple(int(n[row]) for n in tables)), []).append(row)
        for family, rows in families.items():
            alike.setdefault((structure, family), []).append((cell_type, np.array(rows)))
    types = []
    for pieces in alike.values():
        own = [names[k] for each, rows in pieces for k in each.root.elements[rows].tolist()]
        order = np.array(sorted(range(len(own)), key=lambda k: paths.split(own[k])))
        parts = (_joined(pieces, k, order) for k in range(len(pieces[0][0].parts)))
        types.append(CellType(own[order[0]], tuple(parts)))
    return types
