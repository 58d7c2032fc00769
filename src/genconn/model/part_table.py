"""All parts of some cell types in a few long arrays.

A large cell has a part for each of its tens of thousands of elements. Work that concerns them all,
such as finding those with the same code, is much quicker on a `PartTable` than part by part.
Extraction makes the table first, and its parts are only views of it.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..object_types.registry import mechanism_of
from .cells import NO_SOLVER, CellType, Input, Part, Slot
from .indexing import Numbering, ranges
from .input_lists import NO_SLOT, FieldsAndNumbers, InputList, SlotForm, named_fields

_new = tuple.__new__  # makes a named tuple in half the time that its class takes


class Shape(NamedTuple):
    """Parts of one object type with the same names of fields and tables.

    Each array holds the values of one such part after another.
    """

    kind: str
    fields: Mapping[str, Array]
    tables: Mapping[str, Array]


class Chosen(Mapping[str, Array]):
    """Some entries of each of a shape's arrays. Most are never asked for."""

    def __init__(self, arrays: Mapping[str, Array], columns: Array) -> None:
        self._arrays, self._columns = arrays, columns

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name][self._columns]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


def _starts(counts: Array) -> Array:
    return np.cumsum(counts) - counts


@dataclass(frozen=True, eq=False)
class PartTable:
    """The parts of one cell type after another, and the slots of one part after another.

    A message without slots has one entry among the slots. A part with an `InputList` has none.
    """

    shapes: Sequence[Shape]
    shape_of: Array  # for each part
    first_columns: Array  # where its values begin in the arrays of its shape
    sizes: Array  # how many cells it has
    elements: Array  # of one part after another
    slot_counts: Array
    lists: Mapping[int, InputList]
    forms: Sequence[SlotForm]  # a number in a message is read from a field of the part itself
    form_of: Array  # for each slot
    places: Array  # of its sender in the cell, or -1
    senders: Array  # of one slot after another, in each cell

    @cached_property
    def first_elements(self) -> Array:
        return _starts(self.sizes)

    @cached_property
    def first_slots(self) -> Array:
        return _starts(self.slot_counts)

    @cached_property
    def part_of(self) -> Array:
        """The part that each slot belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.slot_counts)

    @cached_property
    def first_senders(self) -> Array:
        return _starts(self.sizes[self.part_of])

    def elements_of(self, parts: Array) -> Array:
        return self.elements[ranges(self.first_elements[parts], self.sizes[parts])]

    def columns_of(self, parts: Array) -> Array:
        """Return where the values of some parts of one shape are, in the arrays of that shape."""
        return ranges(self.first_columns[parts], self.sizes[parts])

    def senders_of(self, parts: Array, slot: int) -> Array:
        """Return the senders of the slot with one index, in each cell of some parts."""
        firsts = self.first_senders[self.first_slots[parts] + slot]
        return self.senders[ranges(firsts, self.sizes[parts])]

    def parts(self) -> list[Part]:
        """Return a view of each part. The parts of a shape must have one chanmode."""
        made: list[Part] = []
        common = [
            {
                "kind": shape.kind,
                "mechanism": mechanism_of(shape.kind),
                "_table": self,
                "_shape": shape,
                "_chanmode": int(shape.fields.get("chanmode", [NO_SOLVER])[0]),
            }
            for shape in self.shapes
        ]
        ends = np.cumsum(self.sizes).tolist()
        rows = zip(self.shape_of.tolist(), [0, *ends], ends, strict=False)
        for index, (shape, first, end) in enumerate(rows):
            made.append(part := object.__new__(_View))
            part.__dict__.update(common[shape], elements=self.elements[first:end], _index=index)
        return made

    def _stretch(self, columns: Mapping[str, Array], index: int) -> dict[str, Array]:
        first = self.first_columns.item(index)
        stretch = slice(first, first + self.sizes.item(index))
        return {name: column[stretch] for name, column in columns.items()}

    def _inputs(self, index: int) -> Sequence[Input]:
        if index in self.lists:
            return self.lists[index]
        first, size = self.first_slots.item(index), self.sizes.item(index)
        slots = slice(first, first + self.slot_counts.item(index))
        messages: list[tuple[str, list[Slot]]] = []
        rows = zip(self.form_of[slots].tolist(), self.places[slots].tolist(), strict=True)
        for k, (form, place) in enumerate(rows, first):
            message, position, field = self.forms[form]
            if position <= 0:
                messages.append((message, []))
            if position != NO_SLOT:
                senders = None if place >= 0 else self.senders[self.first_senders[k] :][:size]
                messages[-1][1].append(_new(Slot, (field, place, senders)))
        return tuple([_new(Input, (message, tuple(own))) for message, own in messages])


class _View(Part):
    """A part of a `PartTable`, which gets its ``fields``, ``tables`` and ``inputs`` at first use.

    Their arrays are views of the table's. A copy, or one that `dataclasses.replace` has made, has
    all its attributes from the start and no table.
    """

    _table: PartTable
    _index: int
    _shape: Shape

    def __getattr__(self, name: str) -> Any:
        own = vars(self)
        if name not in ("fields", "tables", "inputs") or "_table" not in own:
            raise AttributeError(f"a Part has no attribute {name!r}")
        table, index = self._table, self._index
        if name == "inputs":
            return own.setdefault(name, table._inputs(index))
        arrays = own[name] = table._stretch(getattr(self._shape, name), index)
        own.setdefault("_as_made", []).append((arrays, arrays.copy()))
        if name == "fields" and index in table.lists:
            own[name] = FieldsAndNumbers(arrays, table.lists[index].numbers)
        return own[name]

    def __reduce__(self) -> tuple[Any, ...]:
        return Part, (self.kind, self.elements, self.fields, self.tables, self.inputs)

    @property
    def chanmode(self) -> int:
        chanmode: int | None = vars(self).get("_chanmode")
        return super().chanmode if chanmode is None else chanmode

    def _reads_its_shape(self) -> bool:
        return "fields" not in vars(self) and self._index not in self._table.lists

    def has_field(self, field: str) -> bool:
        return field in (self._shape.fields if self._reads_its_shape() else self.fields)

    def common(self, field: str) -> float:
        if not self._reads_its_shape():
            return super().common(field)
        return float(self._shape.fields[field].item(self._table.first_columns.item(self._index)))


def fields_in_bulk(parts: Iterable[Part]) -> list[Mapping[str, Array]]:
    """Return the fields of some parts in any order, with like parts joined where that is cheap."""
    found: list[Mapping[str, Array]] = []
    by_shape: dict[int, tuple[PartTable, Shape, list[int]]] = {}
    for part in parts:
        if "fields" in (own := vars(part)):
            found.append(part.fields)
        elif (key := id(own["_shape"])) in by_shape:
            by_shape[key][2].append(own["_index"])
        else:
            by_shape[key] = own["_table"], own["_shape"], [own["_index"]]
    for table, shape, indices in by_shape.values():
        found.append(Chosen(shape.fields, table.columns_of(np.array(indices))))
    return found


def _is_unchanged(view: Part) -> bool:
    """Return whether the dictionaries of a view still hold the table's arrays."""
    for arrays, as_made in vars(view).get("_as_made", ()):
        is_same = map(operator.is_, arrays.values(), as_made.values())
        if list(arrays) != list(as_made) or not all(is_same):
            return False
    return True


def table_of(types: Sequence[CellType]) -> tuple[PartTable, list[int]]:
    """Return a table with the parts of some cell types, and the index of each one's first part."""
    table = vars(types[0].parts[0]).get("_table") if types else None
    firsts = [vars(each.parts[0]).get("_index", 0) for each in types]
    for cell_type, first in zip(types, firsts, strict=True) if table else ():
        for index, part in enumerate(cell_type.parts, first):
            own = vars(part)
            if own.get("_table") is not table or own["_index"] != index:
                return _new_table(types)
            if "_as_made" in own and not _is_unchanged(part):
                return _new_table(types)
    return (table, firsts) if table else _new_table(types)


class _Joined(Mapping[str, Array]):
    """The arrays of several parts, one after another. Most are never asked for."""

    def __init__(self, parts: list[Mapping[str, Array]]) -> None:
        self._parts = parts
        self._joined: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._joined:
            self._joined[name] = np.concatenate([each[name] for each in self._parts])
        return self._joined[name]

    def __contains__(self, name: object) -> bool:
        return name in self._parts[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts[0])

    def __len__(self) -> int:
        return len(self._parts[0])


def _new_table(types: Sequence[CellType]) -> tuple[PartTable, list[int]]:
    """Gather the parts of a model that was read from a file, or whose parts have been replaced."""
    forms: Numbering[SlotForm] = Numbering()
    shape_numbers: Numbering[tuple[str, tuple[str, ...], tuple[str, ...]]] = Numbering()
    by_shape: dict[int, list[Part]] = {}
    widths: dict[int, int] = {}
    rows: list[tuple[int, int, int, int]] = []
    slots: list[tuple[int, int]] = []
    elements, senders = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    lists, firsts = {}, []
    for cell_type in types:
        firsts.append(len(rows))
        cell, size = cell_type.parts, len(cell_type)
        for part in cell:
            shape = shape_numbers[part.kind, tuple(named_fields(part)), tuple(part.tables)]
            by_shape.setdefault(shape, []).append(part)
            before = len(slots)
            if isinstance(part.inputs, InputList):
                lists[len(rows)] = part.inputs
            else:
                for message, own in part.inputs:
                    for position, (field, place, outside) in enumerate(own):
                        form = forms[_new(SlotForm, (message, position, field))]
                        slots.append((form, place if outside is None else -1))
                        senders.append(cell[place].elements if outside is None else outside)
                    if not own:
                        slots.append((forms[SlotForm(message, NO_SLOT, None)], -1))
                        senders.append(part.elements)
            rows.append((shape, widths.get(shape, 0), size, len(slots) - before))
            widths[shape] = widths.get(shape, 0) + size
            elements.append(part.elements)
    shapes = [
        Shape(own[0].kind, _Joined(list(map(named_fields, own))), _Joined([p.tables for p in own]))
        for own in by_shape.values()
    ]
    shape_of, first_columns, sizes, slot_counts = np.array(rows, np.intp).reshape(-1, 4).T
    form_of, places = np.array(slots, np.int32).reshape(-1, 2).T
    of_parts = shapes, shape_of, first_columns, sizes, np.concatenate(elements), slot_counts, lists
    return PartTable(*of_parts, list(forms), form_of, places, np.concatenate(senders)), firsts
