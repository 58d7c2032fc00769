"""Find the cells among the elements, and gather cells of one structure into types.

A cell is all that messages join, spikes aside. Messages from a device that hears of no cell, from a
field that nothing steps, and to or from a randomspike do not join: when they are read in a step
does not depend on the order of the cells. Nor do those to meters that no cell hears of.
"""

import itertools
from collections.abc import Hashable

import numpy as np

from .. import model, paths
from .._compile import Array
from ..elements import schedule
from ..elements.tables import Table
from ..model import Model
from ..model.anatomy import GEOMETRY
from ..model.cells import STATIC
from ..network import Network
from ..object_types import catalogue
from ..object_types.registry import PLASTICITY_RULES, RANDOM_SOURCES
from .described import Described
from .snapshot import Snapshot


class _Sets:
    def __init__(self) -> None:
        self._above: dict[Described, Described] = {}

    def top(self, each: Described) -> Described:
        top = each
        while top in self._above:
            top = self._above[top]
        while each is not top:
            self._above[each], each = top, self._above[each]
        return top

    def join(self, first: Described, second: Described) -> None:
        if (first := self.top(first)) is not (second := self.top(second)):
            self._above[second] = first


def _cells(snapshot: Snapshot) -> list[list[Described]]:
    sets, apart = _Sets(), (STATIC, *RANDOM_SOURCES, *PLASTICITY_RULES)
    edges = [
        (source, reader)
        for reader in snapshot.stepped.values()
        for _, slots in snapshot.readings[reader]
        for source in dict.fromkeys(source for source, _ in slots)
        if source.kind not in apart and reader.kind not in apart
    ]
    for source, reader in edges:
        if source.phase == reader.phase == schedule.DEVICES:
            sets.join(source, reader)
    listening = {sets.top(b) for a, b in edges if b.phase == schedule.DEVICES != a.phase}
    heeded = {sets.top(a) for a, b in edges if a.phase == schedule.DEVICES != b.phase}
    measuring = {
        sets.top(b) for _, b in edges if b.mechanism.is_meter and b.phase == schedule.DEVICES
    }
    measuring -= heeded
    joining = [
        (a, b)
        for a, b in edges
        if (a.phase != schedule.DEVICES or sets.top(a) in listening)
        and sets.top(b) not in measuring
    ]
    joining += [(e, snapshot.stepped[e.solver.element]) for e in snapshot.all if e.solver]
    for source, reader in joining:
        sets.join(source, reader)
    cells: dict[Described, list[Described]] = {}
    for each in snapshot.all:
        cells.setdefault(sets.top(each), []).append(each)
    return list(cells.values())


def _interpolates(each: Described, table: Table) -> bool:
    return bool(table.calc_mode if each.calc_mode is None else each.calc_mode)


def _structure(cell: list[Described], snapshot: Snapshot) -> Hashable:
    place = {each: k for k, each in enumerate(cell)}
    return tuple(
        (
            each.kind,
            frozenset(each.values),
            tuple(map(each.values.get, catalogue.shape_of(each.kind))),
            tuple((name, _interpolates(each, t), bool(t.xdivs)) for name, t in each.tables.items()),
            tuple(
                (message, tuple((place.get(source, -1), name) for source, name in slots))
                for message, slots in snapshot.readings.get(each, ())
            ),
        )
        for each in cell
    )


def _name(cells: list[list[Described]]) -> str:
    """Name a type by the element that holds its cells' membranes, or else all their parts."""
    first = cells[0]
    own = [k for k, each in enumerate(first) if each.mechanism.is_membrane]
    steps = [first[k].element.path.split("/") for k in own or range(len(first))]
    levels = zip(*steps, strict=False)
    depth = max(len(list(itertools.takewhile(lambda names: len(set(names)) == 1, levels))), 2)
    if len(own) == 1 and depth > 2 and steps[0][-1] == "soma":
        depth -= 1
    tops = ["/".join(cell[(own or [0])[0]].element.path.split("/")[:depth]) for cell in cells]
    return paths.summary(tops)


class Grouping:
    def __init__(self, snapshot: Snapshot, endings: dict[Described, str] | None = None) -> None:
        """``endings`` are added to the paths."""
        self._snapshot = snapshot
        self.number = snapshot.number
        self._written = {
            t for e in snapshot.all if e.element.writes_tables for t in e.tables.values()
        }
        self.written_tables: dict[int, Table] = {}
        self._table_numbers: dict[tuple[Table, bool], int] = {}
        self._by_content: dict[Hashable, int] = {}
        self.tables: list[model.Table] = []
        alike: dict[Hashable, list[list[Described]]] = {}
        for cell in _cells(snapshot):
            alike.setdefault(_structure(cell, snapshot), []).append(cell)
        self._paths = tuple(e.element.path + (endings[e] if endings else "") for e in snapshot.all)
        self._geometry = self._sizes()
        self.types: list[model.CellType] = []
        taken: dict[str, int] = {}
        for cells in alike.values():
            name = _name(cells)
            taken[name] = taken.get(name, 0) + 1
            place = {each: k for k, each in enumerate(cells[0])}
            parts = tuple(self._part(list(same), place) for same in zip(*cells, strict=True))
            self.types.append(model.CellType(name + f" ({taken[name]})" * (taken[name] > 1), parts))

    def as_model(
        self,
        network: Network,
        synapses: model.Synapses,
        protocol: model.Protocol,
        time_unit: float | None,
    ) -> Model:
        cells = tuple(each for each in self.types if each.has_membrane)
        inputs = tuple(each for each in self.types if not each.has_membrane)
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
        sizes = np.zeros((len(self.number), len(GEOMETRY)), np.float32)
        for k, each in enumerate(self.number):
            if each.mechanism.is_membrane:
                own = [each.element.fields.get(name, 0.0) for name in GEOMETRY[:-3]]
                sizes[k, :-3] = [value if type(value) is float else np.nan for value in own]
                sizes[k, -3:] = each.element.x, each.element.y, each.element.z
        return sizes

    def _numbers(self, elements: list[Described]) -> Array:
        return np.array([self.number[each] for each in elements], np.int32)

    def _part(self, same: list[Described], place: dict[Described, int]) -> model.Part:
        first, readings = same[0], self._snapshot.readings
        columns = np.array([[each.values[name] for each in same] for name in first.values], float)
        inputs = []
        for m, (message, sources) in enumerate(readings.get(first, ())):
            slots = [
                model.Slot(name, place[source])
                if source in place
                else model.Slot(name, -1, self._numbers([readings[e][m][1][k][0] for e in same]))
                for k, (source, name) in enumerate(sources)
            ]
            inputs.append(model.Input(message, tuple(slots)))
        tables = {
            name: np.array([self._table(each, each.tables[name]) for each in same], np.int32)
            for name in first.tables
        }
        fields = dict(zip(first.values, columns, strict=True))
        return model.Part(first.kind, self._numbers(same), fields, tables, tuple(inputs))

    def _table(self, each: Described, table: Table) -> int:
        key = table, _interpolates(each, table)
        if key not in self._table_numbers:
            axes = table.values.ndim
            values = table.values[tuple(slice(n + 1) for n in (table.xdivs, table.ydivs)[:axes])]
            grid = (table.xmin, table.ymin)[:axes], (table.invdx, table.invdy)[:axes]
            content = values.tobytes(), values.shape, grid, key[1], table.formula
            is_written = table in self._written
            number = self._by_content.setdefault(table if is_written else content, len(self.tables))
            if number == len(self.tables):
                formula = table.formula or ("", ())
                self.tables.append(model.Table(values.copy(), *grid, key[1], *formula, is_written))
            if is_written:
                self.written_tables[number] = table
            self._table_numbers[key] = number
        return self._table_numbers[key]
