"""Makes the ``inputs`` of a cell type's parts from the slots of a snapshot."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._compile import Array
from ..model import Input, Slot
from ..model.input_lists import NO_SLOT, NUMBER, InputList
from .cell_finding import OUTSIDE, Cells
from .readings import Readings, distinct, ranges

MOST_SLOTS = 128  # of a part whose inputs are a tuple; one with more has an `InputList`


class InputMaker:
    """Gives each part its messages: a tuple of `Input`, or an `InputList` if they are many.

    Lists share their arrays where those are equal, as for electrodes with the same sources.
    """

    def __init__(self, readings: Readings, cells: Cells, is_solver: Array) -> None:
        self._readings, self._cells, self._forms = readings, cells, list(readings.forms)
        self._firsts = readings.firsts()
        self._is_long = (readings.counts > MOST_SLOTS) & ~is_solver
        self._arrays: dict[tuple[str, tuple[int, ...], bytes], Array] = {}

    def of(self, cells: Array) -> Iterator[tuple[Sequence[Input], dict[str, Array]]]:
        """Yield the inputs of each part of a type, and the fields for the numbers in a tuple.

        ``cells`` has the type's elements, with a row for each cell.
        """
        readings, forms, first_cell = self._readings, self._forms, cells[0]
        is_long = self._is_long[first_cell]
        counts = np.where(is_long, 0, readings.counts[first_cell])
        slots = ranges(self._firsts[first_cell], counts)
        places = self._cells.places_in_cell(readings.sources[slots], first_cell[0]).tolist()
        form_of = readings.form_of[slots].tolist()
        end = 0
        for part, (count, has_list) in enumerate(
            zip(counts.tolist(), is_long.tolist(), strict=True)
        ):
            if has_list:
                yield self._list(cells[:, part], part), {}
                continue
            first, end = end, end + count
            messages: list[tuple[str, list[Slot]]] = []
            numbers: dict[str, Array] = {}
            for k in range(first, end):
                message, position, field = forms[form_of[k]]
                if position <= 0:
                    own: list[Slot] = []
                    messages.append((message, own))
                if field is not None and places[k] != OUTSIDE:
                    own.append(_new(Slot, (field, places[k], None)))
                elif position != NO_SLOT:
                    in_each_cell = self._firsts[cells[:, part]] + (k - first)
                    if field is None:
                        name = f"{NUMBER}{len(numbers)}"
                        numbers[name] = readings.numbers[in_each_cell]
                        own.append(Slot(name, part))
                    else:
                        own.append(Slot(field, OUTSIDE, readings.sources[in_each_cell]))
            yield tuple([_new(Input, (message, tuple(own))) for message, own in messages]), numbers

    def _list(self, elements: Array, place: int) -> InputList:
        readings = self._readings
        slots = np.arange(readings.counts[elements[0]])[:, np.newaxis] + self._firsts[elements]
        all_forms = readings.form_of[slots[:, 0]]
        firsts, form_of = distinct(all_forms)
        forms = tuple(self._forms[k] for k in all_forms[firsts].tolist())
        is_field = np.array([form.field is not None for form in forms])[form_of]
        is_number = np.array([form.is_number for form in forms])[form_of]
        senders = np.where(is_field[:, np.newaxis], readings.sources[slots], np.int32(-1))
        parts = self._cells.places_in_cell(senders[:, 0], elements.item(0))
        parts[~is_field] = OUTSIDE
        form_of, parts, senders = map(self._shared, (form_of, parts, senders))
        return InputList(forms, form_of, parts, senders, readings.numbers[slots[is_number]], place)

    def _shared(self, array: Array) -> Array:
        return self._arrays.setdefault((array.dtype.str, array.shape, array.tobytes()), array)


_new = tuple.__new__  # makes a named tuple in half the time that its class takes
