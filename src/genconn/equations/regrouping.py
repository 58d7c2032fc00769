"""Groups cells as their modeller thinks of them: one array of the script becomes one group.

The model's cell types go by structure alone. Here they are divided by the cells' names and tables,
and joined where cells differ only in which devices inject current into them.
"""

import functools
import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from .. import paths
from .._compile import Array
from ..model.cells import CellType, Input, Part, Slot

_OPTIONAL_MESSAGES = ("INJECT", "ACTIVATION")
# Fields that choose among equations, and so must be the same throughout a group.
_STRUCTURAL = re.compile(
    r"power$|FORM$|mode$|index$|^(instant|instantaneous|Z_conc|period|has_frequency|has_init|"
    r"fac_depr_on|is_symmetric|stepsize|table_step|frame|frame_count|again|time_offset)$"
)
_MOST_NAMED_DEVICES = 50  # a type with more devices is not divided by their names
Selection = tuple[CellType, Array]  # some rows of a cell type


def _is_optional(message: Input) -> bool:
    """Return whether cells with and without this message can be in one group."""
    return message.message in _OPTIONAL_MESSAGES and message.slots[0].elements is not None


def _required_messages(part: Part) -> list[Input]:
    return [message for message in part.inputs if not _is_optional(message)]


@functools.lru_cache(1 << 10)
def _structural_names(names: tuple[str, ...]) -> list[str]:
    return list(filter(_STRUCTURAL.search, names))


def structural_fields(part: Part) -> Hashable:
    """Return the names and values of the fields that choose a part's equations."""
    names = _structural_names(tuple(part.fields))
    return tuple((name, part.fields[name].item(0)) for name in names)


def _structure(part: Part) -> Hashable:
    """Return a key that is equal for parts which get the same equations."""
    messages = tuple(
        (name, *((slot.field, slot.part) for slot in slots))
        for name, slots in _required_messages(part)
    )
    return part.kind, frozenset(part.fields), structural_fields(part), tuple(part.tables), messages


def _joined(selections: list[Selection], k: int, order: Array) -> Part:
    """Concatenate the selected rows of the parts with index ``k``, and put them in ``order``."""
    parts = [cell_type.parts[k] for cell_type, _ in selections]
    first = parts[0]
    if len(parts) == len(first.elements) == 1:
        return first

    def join(columns: list[Array | None]) -> Array:
        taken = [
            np.full(len(rows), -1) if column is None else column[rows]
            for column, (_, rows) in zip(columns, selections, strict=True)
        ]
        return np.concatenate(taken)[order]

    inputs = []
    for messages in zip(*map(_required_messages, parts), strict=True):
        slots = list(messages[0].slots)
        for n, slot in enumerate(slots):
            if slot.elements is not None:
                slots[n] = slot._replace(elements=join([m.slots[n].elements for m in messages]))
        inputs.append(Input(messages[0].message, tuple(slots)))

    # For the n-th optional message of each type and field: its senders in each part, or None.
    optional: dict[tuple[str, str, int], list[Array | None]] = {}
    for p, part in enumerate(parts):
        counts: Counter[tuple[str, str]] = Counter()
        for message in filter(_is_optional, part.inputs):
            key = message.message, message.slots[0].field
            counts[key] += 1
            senders = optional.setdefault((*key, counts[key]), [None] * len(parts))
            senders[p] = message.slots[0].elements
    for (name, field, _), senders in optional.items():
        inputs.append(Input(name, (Slot(field, -1, join(senders)),)))

    fields = {name: join([part.fields[name] for part in parts]) for name in first.fields}
    tables = {name: join([part.tables[name] for part in parts]) for name in first.tables}
    elements = join([part.elements for part in parts])
    return Part(first.kind, elements, fields, tables, tuple(inputs))


def _families(cell_type: CellType, element_paths: Sequence[str]) -> dict[Hashable, list[int]]:
    """Divide a type's rows by their tables, and by their paths without digits and indices."""
    families: dict[Hashable, list[int]] = {}
    tables = [
        n for p in cell_type.parts if not p.mechanism.plays_spike_times for n in p.tables.values()
    ]
    goes_by_name = cell_type.has_membrane or len(cell_type) <= _MOST_NAMED_DEVICES
    for row, element in enumerate(cell_type.root.elements.tolist()):
        names: tuple[str, ...] = ()
        if goes_by_name:
            names = paths.split(re.sub(r"(?<![\[\d])\d+", "", element_paths[element]))[0]
        families.setdefault((names, tuple(int(n[row]) for n in tables)), []).append(row)
    return families


def regrouped(cell_types: Sequence[CellType], element_paths: Sequence[str]) -> list[CellType]:
    """Return new cell types, each with its cells in the order of their paths.

    Where a cell lacks an optional message, the sending element is -1.
    """
    alike: dict[Hashable, list[Selection]] = {}
    for cell_type in cell_types:
        structure = tuple(map(_structure, cell_type.parts))
        for family, rows in _families(cell_type, element_paths).items():
            alike.setdefault((structure, family), []).append((cell_type, np.array(rows)))
    found = []
    for selections in alike.values():
        roots = [element_paths[k] for t, rows in selections for k in t.root.elements[rows].tolist()]
        order = np.array(sorted(range(len(roots)), key=lambda k: paths.split(roots[k])))
        parts = (_joined(selections, k, order) for k in range(len(selections[0][0].parts)))
        found.append(CellType(roots[order[0]], tuple(parts)))
    return found
