"""Puts the values and the messages of a snapshot's elements into a `PartTable`."""

from collections.abc import Callable

import numpy as np

from .._compile import Array
from ..model.indexing import distinct, groups, ranges
from ..model.input_lists import NO_SLOT, NUMBER, InputList, SlotForm
from ..model.part_table import PartTable, Shape
from .cell_finding import OUTSIDE, Cells
from .described import Described
from .readings import Readings
from .records import Records

MOST_SLOTS = 128  # of a part whose inputs are a tuple; one with more has an `InputList`


def part_table(
    records: Records,
    readings: Readings,
    cells: Cells,
    table_numbers: Callable[[Described], list[int]],
) -> PartTable:
    """``table_numbers`` returns the indices of a record's tables among those of the Model."""
    nothing = np.empty(0, np.int32)
    elements = np.concatenate([nothing, *(each.T.ravel() for each in cells.types)])
    sizes = np.concatenate([nothing, *(np.full(each.shape[1], len(each)) for each in cells.types)])
    first_elements = np.cumsum(sizes) - sizes
    in_first_cells, first_slots = elements[first_elements], readings.firsts()
    is_solver = records.with_mechanism(lambda mechanism: mechanism.is_solver)[in_first_cells]
    is_long = (readings.counts[in_first_cells] > MOST_SLOTS) & ~is_solver
    maker = _ListMaker(readings, cells)
    lists = {
        part: maker.list_of(elements[first_elements[part] :][: sizes[part]])
        for part in np.flatnonzero(is_long).tolist()
    }

    # Each slot of each part: where it stands among the readings, for the first cell and for all.
    counts = np.where(is_long, 0, readings.counts[in_first_cells])
    part_of = np.repeat(np.arange(len(sizes)), counts)
    slots = ranges(first_slots[in_first_cells], counts)
    readers = elements[ranges(first_elements[part_of], sizes[part_of])]
    ranks = slots - first_slots[in_first_cells[part_of]]
    in_all_cells = first_slots[readers] + np.repeat(ranks, sizes[part_of])
    places = cells.places_in_cell(readings.sources[slots], in_first_cells[part_of])

    # The numbers in a part's messages become its fields slot0, slot1 and so on.
    old_forms, old_form_of = list(readings.forms), readings.form_of[slots]
    is_number = np.array([form.is_number for form in old_forms], bool)[old_form_of]
    number_counts = np.bincount(part_of[is_number], minlength=len(sizes))
    number_ranks = np.zeros(len(slots), np.int32)
    number_ranks[is_number] = ranges(np.zeros(len(sizes), np.int32), number_counts)
    firsts, form_of = distinct(old_form_of, number_ranks)
    forms = [
        _reading_a_field(old_forms[form], rank)
        for form, rank in zip(old_form_of[firsts], number_ranks[firsts].tolist(), strict=True)
    ]
    places[np.array([form.position == NO_SLOT for form in forms], bool)[form_of]] = OUTSIDE
    numbers = readings.numbers[in_all_cells[np.repeat(is_number, sizes[part_of])]]
    first_numbers = np.cumsum(number_counts * sizes) - number_counts * sizes

    examples, example_of = records.examples()
    for k in example_of[elements[distinct(example_of[elements])[0]]].tolist():
        table_numbers(examples[k])  # so that the tables are numbered in the order of the parts
    _, shape_of = distinct(cells.shape_of[in_first_cells], number_counts)
    shapes, first_columns = [], np.empty(len(sizes), np.intp)
    for parts in groups(shape_of):
        own_sizes = sizes[parts]
        first_columns[parts] = np.cumsum(own_sizes) - own_sizes
        own = elements[ranges(first_elements[parts], own_sizes)]
        firsts, which = distinct(example_of[own])
        alike = [examples[k] for k in example_of[own[firsts]].tolist()]
        names = list(alike[0].values)
        fields = dict(zip(names, records.values(own, names), strict=True))
        for k in range(number_counts[parts[0]]):
            stretches = ranges(first_numbers[parts] + k * own_sizes, own_sizes)
            fields[f"{NUMBER}{k}"] = numbers[stretches]
        tables = np.array(list(map(table_numbers, alike)), np.int32)[which].T.copy()
        shapes.append(Shape(alike[0].kind, fields, dict(zip(alike[0].tables, tables, strict=True))))
    of_parts = shapes, shape_of, first_columns, sizes, elements, counts, lists
    return PartTable(*of_parts, forms, form_of, places, readings.sources[in_all_cells])


def _reading_a_field(form: SlotForm, rank: int) -> SlotForm:
    return form._replace(field=f"{NUMBER}{rank}") if form.is_number else form


class _ListMaker:
    """Makes long lists, which share equal arrays, as electrodes with the same sources have them."""

    def __init__(self, readings: Readings, cells: Cells) -> None:
        self._readings, self._cells, self._forms = readings, cells, list(readings.forms)
        self._firsts = readings.firsts()
        self._arrays: dict[tuple[str, tuple[int, ...], bytes], Array] = {}

    def list_of(self, elements: Array) -> InputList:
        """Return the messages of a part, which has these elements."""
        readings, first = self._readings, elements.item(0)
        slots = np.arange(readings.counts[first])[:, np.newaxis] + self._firsts[elements]
        all_forms = readings.form_of[slots[:, 0]]
        firsts, form_of = distinct(all_forms)
        forms = tuple(self._forms[k] for k in all_forms[firsts].tolist())
        is_field = np.array([form.field is not None for form in forms])[form_of]
        is_number = np.array([form.is_number for form in forms])[form_of]
        senders = np.where(is_field[:, np.newaxis], readings.sources[slots], np.int32(-1))
        parts = self._cells.places_in_cell(senders[:, 0], first)
        parts[~is_field] = OUTSIDE
        form_of, parts, senders = map(self._shared, (form_of, parts, senders))
        place = self._cells.places_in_cell(elements[:1], first).item()
        return InputList(forms, form_of, parts, senders, readings.numbers[slots[is_number]], place)

    def _shared(self, array: Array) -> Array:
        return self._arrays.setdefault((array.dtype.str, array.shape, array.tobytes()), array)
