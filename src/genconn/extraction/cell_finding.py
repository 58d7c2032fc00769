"""Finds the cells among the elements of a snapshot, and the cells that have one structure.

GENESIS has no notion of a cell, so a cell is defined here as a set of elements that messages
join, spikes aside. Two neurons with a gap junction are therefore one cell, and a pulse generator
that reads nothing is a cell by itself, which the Model lists among its inputs. The point is that
the order of stepping matters only within a cell. So all cells of one structure can be stepped
together, one part after another, with an array for each field.

Some messages do not join, since the moment at which they are read does not depend on the order of
the cells:

- those from a static part, and those to or from a random spike source or a rule of plasticity;
- those from devices that read no cell, such as a stimulus that many cells share;
- those to meters that no cell reads.

Cells are of one type if they have the same object types in the same order, the same messages
between them, and the same values in the fields that choose the code. Other values may differ.
"""

from collections.abc import Hashable

import numpy as np

from .._compile import Array
from ..elements.schedule import Phase
from ..elements.tables import InterpolationTable
from ..model.cells import STATIC
from ..model.indexing import Numbering, distinct, groups, joined_sets, ranges
from ..model.input_lists import NO_SLOT
from ..object_types import catalogue
from ..object_types.registry import PLASTICITY_RULES, RANDOM_SOURCES
from .described import Described
from .readings import Readings
from .records import Records

OUTSIDE = -1  # as the place of a source that is not in the cell


def cell_of(records: Records, readings: Readings) -> Array:
    """Return for each element the first element of its cell."""
    count, apart = len(records), {STATIC, *RANDOM_SOURCES, *PLASTICITY_RULES}
    may_join = records.mask(lambda each: each.kind not in apart)
    is_device = records.mask(lambda each: each.phase == Phase.DEVICE)
    is_meter = records.with_mechanism(lambda mechanism: mechanism.is_meter)
    sources, readers = readings.sources, readings.readers()
    is_edge = may_join[sources] & may_join[readers]
    is_edge &= readings.where(lambda form: form.position != NO_SLOT)
    receives = np.zeros(count, bool)
    receives[readers[is_edge]] = True
    is_edge &= sources != readers
    sources, readers = sources[is_edge], readers[is_edge]
    from_device, to_device = is_device[sources], is_device[readers]

    # Devices that are wired to each other make a circuit, which joins a cell or stays apart as one.
    in_circuit = from_device & to_device
    circuit = joined_sets(
        np.arange(count, dtype=np.int32), sources[in_circuit], readers[in_circuit]
    )
    reads_a_cell, is_read_by_a_cell, has_meter = np.zeros((3, count), bool)
    reads_a_cell[circuit[readers[to_device & ~from_device]]] = True
    is_read_by_a_cell[circuit[sources[from_device & ~to_device]]] = True
    has_meter[circuit[receives & is_device & is_meter]] = True
    is_stimulus = is_device & ~reads_a_cell[circuit]
    only_measures = (has_meter & ~is_read_by_a_cell)[circuit]
    joins = ~(in_circuit | is_stimulus[sources] | only_measures[readers])
    roots = joined_sets(circuit, sources[joins], readers[joins])

    members = np.flatnonzero(records.mask(lambda each: each.solver is not None))
    solver_of = Numbering[object]().of(records.solvers(members.tolist()))
    return joined_sets(roots, members, members[distinct(solver_of)[0]][solver_of])


def interpolates(described: Described, table: InterpolationTable) -> bool:
    return bool(table.calc_mode if described.calc_mode is None else described.calc_mode)


def _shape(described: Described) -> Hashable:
    """Return what the elements of one part have in common, apart from their messages."""
    values, kind = described.values, described.kind
    structural_values = tuple(map(values.get, catalogue.structural_fields_of(kind)))
    tables = [(n, interpolates(described, t), bool(t.xdivs)) for n, t in described.tables.items()]
    return kind, frozenset(values), structural_values, tuple(tables)


class Cells:
    """The cells among some records, and their types.

    Attributes:
        types: for each type, the places of its elements, with a row for each cell. The types, the
            cells and the elements of a cell are in the order of their first steps.
        shape_of: for each element, a number that elements share if they could be of one part.
    """

    def __init__(self, records: Records, readings: Readings) -> None:
        self._readings, self._first_slots = readings, readings.firsts()
        examples, which = records.examples()
        self.shape_of = Numbering[Hashable]().of(map(_shape, examples))[which]
        self._cell_of = cell_of(records, readings)
        order = np.argsort(self._cell_of, kind="stable").astype(np.int32)
        starts = np.flatnonzero(np.diff(self._cell_of[order], prepend=-1))
        sizes = np.diff(starts, append=len(order))
        self._place_in_cell = np.empty(len(order), np.int32)
        self._place_in_cell[order] = np.arange(len(order)) - np.repeat(starts, sizes)

        self.types: list[Array] = []
        slot_counts = np.add.reduceat(readings.counts[order], starts) if len(order) else sizes
        for same in groups(distinct(sizes, slot_counts)[1]):
            cells = order[starts[same, np.newaxis] + np.arange(sizes[same[0]])]
            self.types += self._by_structure(cells) if len(cells) > 1 else [cells]
        self.types.sort(key=lambda cells: cells.item(0))

    def _by_structure(self, cells: Array) -> list[Array]:
        """Divide cells with equally many elements and slots into types."""
        elements, readings = cells.ravel(), self._readings
        counts = readings.counts[elements].astype(np.int32)
        slots = ranges(self._first_slots[elements], counts)
        places = self.places_in_cell(readings.sources[slots], np.repeat(elements, counts))
        columns = self.shape_of[elements], counts, readings.form_of[slots], places
        structures = np.hstack([column.reshape(len(cells), -1) for column in columns])
        type_of = Numbering[bytes]().of(map(np.ndarray.tobytes, structures))
        return [cells[same] for same in groups(type_of)]

    def places_in_cell(self, sources: Array, readers: Array | int) -> Array:
        """Return the place of each source in its reader's cell, or OUTSIDE."""
        is_inside = self._cell_of[sources] == self._cell_of[readers]
        return np.where(is_inside, self._place_in_cell[sources], np.int32(OUTSIDE))
