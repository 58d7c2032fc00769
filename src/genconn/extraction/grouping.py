"""Makes the arrays of a Model from a snapshot: the parts of each cell type, and the tables.

`cell_finding` says what a cell is, and which cells are of one type.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from .. import model, paths
from .._compile import Array
from ..elements.element import positions_of
from ..elements.tables import InterpolationTable
from ..formulas.tables import TableFormula
from ..model import Model
from ..model.anatomy import GEOMETRY
from ..model.indexing import Numbering, distinct
from ..network import Network
from ..scripting.outcomes import Value
from .cell_finding import Cells, interpolates
from .described import Described
from .readings import Readings
from .records import Records
from .snapshot import Snapshot
from .tabulating import part_table


def _name(cells: Array, all_paths: Sequence[str], is_membrane: Array) -> str:
    """Name a type by the element that contains its cells' membranes, or else all their parts."""
    membranes = np.flatnonzero(is_membrane[cells[0]])
    places = membranes if len(membranes) else np.arange(cells.shape[1])
    split_paths = [all_paths[k].split("/") for k in cells[0, places].tolist()]
    depth = 0  # of what those paths have in common
    for names in zip(*split_paths, strict=False):
        if len(set(names)) > 1:
            break
        depth += 1
    depth = max(depth, 2)  # the root, and one name
    if len(membranes) == 1 and depth > 2 and split_paths[0][-1] == "soma":
        depth -= 1
    tops = ["/".join(all_paths[k].split("/")[:depth]) for k in cells[:, places[0]].tolist()]
    return paths.summary(tops)


def _sizes(mappings: list[Mapping[str, Value]]) -> Array:
    values = [fields.get(name, 0.0) for fields in mappings for name in GEOMETRY[:-3]]
    numbers = [value if isinstance(value, float) else np.nan for value in values]
    return np.array(numbers).reshape(len(mappings), -1)


class Grouping:
    """The cell types and the tables of a snapshot, as a Model holds them.

    Each element of a type's first cell gives one `model.Part`, whose arrays have an entry for every
    cell of the type. Tables with equal contents are stored once, unless an element writes to them.

    Attributes:
        types: the cell types, with or without a membrane.
        tables: the tables, to which parts refer by index.
        table_formulas: for each index, the table's formula, if the script was traced.
        written_tables: for each index of a table that a run writes to, the table in the tree.
    """

    def __init__(self, snapshots: Sequence[Snapshot], endings: Sequence[str] = ("",)) -> None:
        """PGENESIS has a snapshot for each node, and ``endings`` for the paths of each."""
        self._records = Records.joined([snapshot.all for snapshot in snapshots])
        readings = Readings.joined([snapshot.readings for snapshot in snapshots])
        own_paths: list[str] = []
        self._paths: tuple[str, ...] = ()
        for snapshot, ending in zip(snapshots, endings, strict=True):
            snapshot.path_ending = ending
            own = [*snapshot.paths, *(element.path for element in snapshot.static)]
            own_paths += own
            self._paths += tuple([path + ending for path in own] if ending else own)
        self._is_membrane = self._records.with_mechanism(lambda mechanism: mechanism.is_membrane)
        self._geometry = self._sizes()

        self.tables: list[model.Table] = []
        self.table_formulas: dict[int, TableFormula] = {}
        self.written_tables: dict[int, InterpolationTable] = {}
        examples, _ = self._records.examples()
        writers = [each for each in examples if each.tables and each.element.writes_tables]
        self._written = {table for writer in writers for table in writer.tables.values()}
        self._table_numbers: dict[tuple[InterpolationTable, bool], int] = {}
        self._by_content: dict[Hashable, int] = {}

        self.types = self._cell_types(readings, own_paths)

    def _cell_types(self, readings: Readings, own_paths: list[str]) -> list[model.CellType]:
        found = Cells(self._records, readings)
        parts = part_table(self._records, readings, found, self._tables_of).parts()
        types, first = [], 0
        uses: Counter[str] = Counter()
        for cells in found.types:
            name = _name(cells, own_paths, self._is_membrane)
            uses[name] += 1
            if uses[name] > 1:
                name = f"{name} ({uses[name]})"
            types.append(model.CellType(name, tuple(parts[first : first + cells.shape[1]])))
            first += cells.shape[1]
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
        sizes = np.zeros((len(self._records), len(GEOMETRY)), np.float32)
        if membranes := self._records.elements_in(self._is_membrane):
            firsts, which = distinct(Numbering[int]().of([id(e.stored_fields) for e in membranes]))
            own = _sizes([membranes[k].stored_fields for k in firsts.tolist()])
            sizes[self._is_membrane] = np.hstack([own[which], positions_of(membranes)])
        return sizes

    def _tables_of(self, described: Described) -> list[int]:
        return [self._table(described, table) for table in described.tables.values()]

    def _table(self, described: Described, table: InterpolationTable) -> int:
        """Return the index of a table in ``tables``, and add it there if it is new."""
        is_smooth = interpolates(described, table)
        if (table, is_smooth) in self._table_numbers:
            return self._table_numbers[table, is_smooth]
        axes = table.values.ndim
        values = table.values[tuple(slice(n + 1) for n in (table.xdivs, table.ydivs)[:axes])]
        grid = (table.xmin, table.ymin)[:axes], (table.invdx, table.invdy)[:axes]
        description = table.description
        content = values.tobytes(), values.shape, grid, is_smooth, table.formula, description
        is_written = table in self._written
        number = self._by_content.setdefault(table if is_written else content, len(self.tables))
        if number == len(self.tables):
            formula = table.formula or ("", ())
            self.tables.append(model.Table(values.copy(), *grid, is_smooth, *formula, is_written))
        if description is not None:
            self.table_formulas[number] = description
        if is_written:
            self.written_tables[number] = table
        self._table_numbers[table, is_smooth] = number
        return number
