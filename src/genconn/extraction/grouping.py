"""Finds the cells among the elements of a snapshot, and gathers cells of one structure into types.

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

from collections import Counter
from collections.abc import Hashable

import numpy as np

from .. import model, paths
from .._compile import Array
from ..elements.schedule import Phase
from ..elements.tables import InterpolationTable
from ..formulas.tables import TableFormula
from ..model import Model
from ..model.anatomy import GEOMETRY
from ..model.cells import STATIC
from ..network import Network
from ..object_types import catalogue
from ..object_types.registry import PLASTICITY_RULES, RANDOM_SOURCES
from .described import Described
from .snapshot import Snapshot

Cell = list[Described]  # in the order of a step
_OUTSIDE = -1  # as the place of a source that is not in the cell


class _DisjointSets:
    """Sets of elements that can be merged (union-find). Each is known by one member, its root."""

    def __init__(self) -> None:
        self._parent: dict[Described, Described] = {}

    def root(self, member: Described) -> Described:
        root = member
        while root in self._parent:
            root = self._parent[root]
        while member is not root:  # shorten the path for the next time
            parent = self._parent[member]
            self._parent[member] = root
            member = parent
        return root

    def join(self, first: Described, second: Described) -> None:
        first, second = self.root(first), self.root(second)
        if first is not second:
            self._parent[second] = first


def _edges(snapshot: Snapshot) -> list[tuple[Described, Described]]:
    """Return the source and the reader of each message that may join two elements."""
    apart = {STATIC, *RANDOM_SOURCES, *PLASTICITY_RULES}
    edges = []
    for reader in snapshot.stepped.values():
        if reader.kind not in apart:
            for _, slots in snapshot.readings[reader]:
                for source in dict.fromkeys(source for source, _ in slots):
                    if source.kind not in apart:
                        edges.append((source, reader))
    return edges


def _cells(snapshot: Snapshot) -> list[Cell]:
    """Divide all elements of a snapshot into cells."""
    sets, edges, device = _DisjointSets(), _edges(snapshot), Phase.DEVICE

    # Devices that are wired to each other make a circuit, which joins a cell or stays apart as one.
    for source, reader in edges:
        if source.phase == device and reader.phase == device:
            sets.join(source, reader)
    reading_a_cell, read_by_a_cell, with_meter = set(), set(), set()
    for source, reader in edges:
        if reader.phase == device:
            if source.phase != device:
                reading_a_cell.add(sets.root(reader))
            if reader.mechanism.is_meter:
                with_meter.add(sets.root(reader))
        elif source.phase == device:
            read_by_a_cell.add(sets.root(source))
    only_measuring = with_meter - read_by_a_cell

    joining = []  # listed first, since joining changes the roots by which circuits are known
    for source, reader in edges:
        is_stimulus = source.phase == device and sets.root(source) not in reading_a_cell
        if not is_stimulus and sets.root(reader) not in only_measuring:
            joining.append((source, reader))
    for source, reader in joining:
        sets.join(source, reader)
    for member in snapshot.all:
        if member.solver:
            sets.join(member, snapshot.stepped[member.solver.element])

    cells: dict[Described, Cell] = {}
    for described in snapshot.all:
        cells.setdefault(sets.root(described), []).append(described)
    return list(cells.values())


def _interpolates(described: Described, table: InterpolationTable) -> bool:
    return bool(table.calc_mode if described.calc_mode is None else described.calc_mode)


def _structure(cell: Cell, snapshot: Snapshot) -> Hashable:
    """Return a key that is equal for the cells of one type."""
    place = {described: k for k, described in enumerate(cell)}
    parts = []
    for part in cell:
        structural_values = tuple(map(part.values.get, catalogue.structural_fields_of(part.kind)))
        tables = tuple(
            (name, _interpolates(part, table), bool(table.xdivs))
            for name, table in part.tables.items()
        )
        messages = tuple(
            (message, tuple((place.get(source, _OUTSIDE), name) for source, name in slots))
            for message, slots in snapshot.readings.get(part, ())
        )
        parts.append((part.kind, frozenset(part.values), structural_values, tables, messages))
    return tuple(parts)


def _name(cells: list[Cell]) -> str:
    """Name a type by the element that contains its cells' membranes, or else all their parts."""
    first = cells[0]
    membranes = [k for k, part in enumerate(first) if part.mechanism.is_membrane]
    places = membranes or range(len(first))
    split_paths = [first[k].element.path.split("/") for k in places]
    depth = 0  # of what those paths have in common
    for names in zip(*split_paths, strict=False):
        if len(set(names)) > 1:
            break
        depth += 1
    depth = max(depth, 2)  # the root, and one name
    if len(membranes) == 1 and depth > 2 and split_paths[0][-1] == "soma":
        depth -= 1
    tops = ["/".join(cell[places[0]].element.path.split("/")[:depth]) for cell in cells]
    return paths.summary(tops)


class Grouping:
    """The cell types and the tables of a snapshot, as a Model holds them.

    Each element of a type's first cell gives one `model.Part`, whose arrays have an entry for every
    cell of the type. Tables with equal contents are stored once, unless an element writes to them.

    Attributes:
        types: the cell types, with or without a membrane.
        tables: the tables, to which parts refer by index.
        table_formulas: for each index, the table's formula, if the script was traced.
        written_tables: for each index of a table that a run writes to, the table in the tree.
        number: the Model's number for each element.
    """

    def __init__(self, snapshot: Snapshot, endings: dict[Described, str] | None = None) -> None:
        """``endings`` are added to the paths, to tell the nodes of PGENESIS apart."""
        self._snapshot = snapshot
        self.number = snapshot.number
        self._paths = tuple(e.element.path + (endings[e] if endings else "") for e in snapshot.all)
        self._geometry = self._sizes()

        self.tables: list[model.Table] = []
        self.table_formulas: dict[int, TableFormula] = {}
        self.written_tables: dict[int, InterpolationTable] = {}
        writers = [described for described in snapshot.all if described.element.writes_tables]
        self._written = {table for writer in writers for table in writer.tables.values()}
        self._table_numbers: dict[tuple[InterpolationTable, bool], int] = {}
        self._by_content: dict[Hashable, int] = {}

        self.types = self._cell_types()

    def _cell_types(self) -> list[model.CellType]:
        by_structure: dict[Hashable, list[Cell]] = {}
        for cell in _cells(self._snapshot):
            by_structure.setdefault(_structure(cell, self._snapshot), []).append(cell)
        types = []
        uses: Counter[str] = Counter()
        for cells in by_structure.values():
            name = _name(cells)
            uses[name] += 1
            if uses[name] > 1:
                name = f"{name} ({uses[name]})"
            place = {described: k for k, described in enumerate(cells[0])}
            parts = tuple(self._part(list(same), place) for same in zip(*cells, strict=True))
            types.append(model.CellType(name, parts))
        return types

    def as_model(
        self,
        network: Network,
        synapses: model.Synapses,
        protocol: model.Protocol,
        time_unit: float | None,
    ) -> Model:
        cells = tuple(cell_type for cell_type in self.types if cell_type.has_membrane)
        inputs = tuple(cell_type for cell_type in self.types if not cell_type.has_membrane)
        tables = tuple(self.tables)
        return Model(
            network,
            self._paths,
            cells,
            inputs,
            tables,
            synapses,
            protocol,
            {},
            self._geometry,
            time_unit,
        )

    def _sizes(self) -> Array:
        """Return the columns GEOMETRY for each element: 0 if it is no membrane, NaN if unknown."""
        sizes = np.zeros((len(self.number), len(GEOMETRY)), np.float32)
        for k, described in enumerate(self.number):
            if described.mechanism.is_membrane:
                values = [described.element.fields.get(name, 0.0) for name in GEOMETRY[:-3]]
                sizes[k, :-3] = [value if isinstance(value, float) else np.nan for value in values]
                sizes[k, -3:] = described.element.x, described.element.y, described.element.z
        return sizes

    def _numbers(self, elements: list[Described]) -> Array:
        return np.array([self.number[described] for described in elements], np.int32)

    def _part(self, instances: list[Described], place: dict[Described, int]) -> model.Part:
        """Make a part from the same element of every cell. ``place`` indexes the first cell."""
        first, readings = instances[0], self._snapshot.readings
        columns = np.array(
            [[described.values[name] for described in instances] for name in first.values], float
        )
        inputs = []
        for m, (message, sources) in enumerate(readings.get(first, ())):
            slots = []
            for k, (source, name) in enumerate(sources):
                if source in place:
                    slots.append(model.Slot(name, place[source]))
                else:
                    in_each_cell = [readings[reader][m][1][k][0] for reader in instances]
                    slots.append(model.Slot(name, _OUTSIDE, self._numbers(in_each_cell)))
            inputs.append(model.Input(message, tuple(slots)))
        tables = {
            name: np.array(
                [self._table(described, described.tables[name]) for described in instances],
                np.int32,
            )
            for name in first.tables
        }
        fields = dict(zip(first.values, columns, strict=True))
        return model.Part(first.kind, self._numbers(instances), fields, tables, tuple(inputs))

    def _table(self, described: Described, table: InterpolationTable) -> int:
        """Return the index of a table in ``tables``, and add it there if it is new."""
        interpolates = _interpolates(described, table)
        if (table, interpolates) in self._table_numbers:
            return self._table_numbers[table, interpolates]
        axes = table.values.ndim
        values = table.values[tuple(slice(n + 1) for n in (table.xdivs, table.ydivs)[:axes])]
        grid = (table.xmin, table.ymin)[:axes], (table.invdx, table.invdy)[:axes]
        description = table.description
        content = values.tobytes(), values.shape, grid, interpolates, table.formula, description
        is_written = table in self._written
        number = self._by_content.setdefault(table if is_written else content, len(self.tables))
        if number == len(self.tables):
            formula = table.formula or ("", ())
            self.tables.append(
                model.Table(values.copy(), *grid, interpolates, *formula, is_written)
            )
        if description is not None:
            self.table_formulas[number] = description
        if is_written:
            self.written_tables[number] = table
        self._table_numbers[table, interpolates] = number
        return number
