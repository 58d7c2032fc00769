"""Look at the elements of a model one at a time, although its parts hold them by the array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._compile import Array
from ..object_types.mechanism import Mechanism
from .cells import CellType, Input, Part, Slot, Table
from .indexing import Numbering, groups, ranges
from .input_lists import first_senders
from .part_table import table_of
from .units import Units

# In volts, for a cell that rests near -70 mV. They avoid round numbers, at which many formulas for
# rates are 0/0.
_VOLTAGES = np.linspace(-0.1, 0.05, 601) + 3.7e-5
_USUAL_REST, _HIGHEST_TRUE_REST = -0.07, -0.02


class Members:
    """All the elements of a model, by their places in ``paths``."""

    def __init__(
        self, paths: Sequence[str], types: Sequence[CellType], tables: Sequence[Table], units: Units
    ) -> None:
        self.paths, self.tables, self.units = paths, tables, units
        self.parts = [(cell_type, part) for cell_type in types for part in cell_type.parts]
        self._table, firsts = table_of(types)
        counts = np.array([len(cell_type.parts) for cell_type in types], np.intp)
        self._indices = ranges(np.array(firsts, np.intp), counts)  # of its parts in the table
        elements, sizes = self._table.elements_of(self._indices), self._table.sizes[self._indices]
        self._part_of, self._row_of = np.zeros((2, len(paths)), int)
        self._part_of[elements] = np.repeat(np.arange(len(sizes)), sizes)
        self._row_of[elements] = ranges(np.zeros_like(sizes), sizes)
        self._columns: dict[str, Array] = {}

    def __getitem__(self, place: int) -> "Member":
        cell_type, part = self.parts[self._part_of[place]]
        return Member(self, cell_type, part, int(self._row_of[place]))

    @property
    def kinds(self) -> list[str]:
        """The object type of each element."""
        return [self.parts[k][1].kind for k in self._part_of.tolist()]

    def column(self, field: str) -> Array:
        """Return a field of every element, with NaN for those that do not have it."""
        if field not in self._columns:
            column = self._columns[field] = np.full(len(self.paths), np.nan)
            table = self._table
            for same in groups(table.shape_of[self._indices]):
                parts = self._indices[same]
                if field in (fields := table.shapes[table.shape_of[parts[0]]].fields):
                    column[table.elements_of(parts)] = fields[field][table.columns_of(parts)]
        return self._columns[field]

    @cached_property
    def messages(self) -> dict[str, tuple[Array, Array]]:
        """For each type of message, the senders and the receivers of all such messages."""
        found: dict[str, list[tuple[Array, Array]]] = {}
        table, names = self._table, Numbering[str]()
        slots = ranges(table.first_slots[self._indices], table.slot_counts[self._indices])
        slots = slots[np.array([f.position == 0 for f in table.forms], bool)[table.form_of[slots]]]
        name_of = names.of(form.message for form in table.forms)[table.form_of[slots]]
        for same in sorted(groups(name_of), key=lambda same: same[0]):
            own, parts = slots[same], table.part_of[slots[same]]
            senders = table.senders[ranges(table.first_senders[own], table.sizes[parts])]
            found[list(names)[name_of[same[0]]]] = [(senders, table.elements_of(parts))]
        for k in np.flatnonzero(np.isin(self._indices, list(table.lists))).tolist():
            cell_type, part = self.parts[k]
            for message, senders in first_senders(cell_type, part):
                receivers = np.tile(part.elements, len(senders))
                found.setdefault(message, []).append((senders.ravel(), receivers))
        return {
            name: (np.concatenate([a for a, _ in pairs]), np.concatenate([b for _, b in pairs]))
            for name, pairs in found.items()
        }

    @cached_property
    def voltages(self) -> Array:
        """The voltages at which to sample a formula, in the script's unit.

        Some models count from the resting potential, as Hodgkin and Huxley did.
        """
        rests = self.column("Em") * self.units.voltage
        rests = rests[np.isfinite(rests)]
        counts_from_rest = len(rests) and np.median(rests) > _HIGHEST_TRUE_REST
        return (_VOLTAGES - (_USUAL_REST if counts_from_rest else 0)) / self.units.voltage


def _senders(cell_type: CellType, slot: Slot) -> Array:
    return cell_type.parts[slot.part].elements if slot.elements is None else slot.elements


@dataclass(frozen=True, eq=False)
class Member:
    """One element of a model. ``member["Gbar"]`` reads a field."""

    members: Members
    cell_type: CellType
    part: Part
    row: int  # its cell, among those of the type

    @property
    def path(self) -> str:
        return self.members.paths[self.part.elements[self.row]]

    @property
    def mechanism(self) -> Mechanism:
        return self.part.mechanism

    def __getitem__(self, field: str) -> float:
        return float(self.part.fields[field][self.row])

    def table(self, name: str) -> Table:
        return self.members.tables[self.part.tables[name][self.row]]

    def messages(self, *types: str) -> Iterator[Input]:
        """Yield the messages of some types that it receives."""
        return (message for message in self.part.inputs if message.message in types)

    def sender(self, slot: Slot) -> "Member":
        """Return the element whose field one slot of a message reads."""
        return self.members[_senders(self.cell_type, slot)[self.row]]

    def is_sent_a_voltage(self, message_type: str = "VOLTAGE") -> bool:
        """Return whether a message brings a voltage. Scripts send concentrations as VOLTAGE too."""
        slots = [message.slots[0] for message in self.messages(message_type)]
        return not slots or not self.sender(slots[-1]).mechanism.handles_ions
