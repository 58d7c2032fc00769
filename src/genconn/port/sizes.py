"""Writes the numbers of cells, which a port's owner can change in its ``parameters.py``.

The other modules refer to those numbers wherever the script's choice of cells can follow them. If
any synapses are listed one by one, the numbers are fixed, and are written where they are needed.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.groups import EquationGroup
from ..equations.naming import UniqueNames
from ..equations.system import EquationSystem
from .data import PortData
from .formatting import assigned, comment, string
from .retracing import map_of, on_a_grid

_ABOUT = (
    "The numbers of cells. If you change them, the wiring commands, the random inputs and the "
    "settings for all cells adapt. Values that the script sets cell by cell are repeated, and "
    "settings for a few cells stay with the cells at the same grid positions."
)
_MOST_NAMED = 3
_SCALE = "SCALE = 1  # multiplies the sides of every grid; the cells keep their spacing"


class PairExpressions(NamedTuple):
    """Source code for the rows that some synapses join."""

    i: str
    j: str
    order: Array | None  # the order in which the expressions list the pairs, if resizable
    repeats: str = ""  # an expression for how often the first cell's pairs are repeated


def cell_count(group: EquationGroup) -> int:
    return len(group.cell_type) // group.compartments


def _name(group: EquationGroup) -> str:
    return group.name.upper()


def _module_name(group: EquationGroup) -> str:
    """Return the name of a group's module. Its ending keeps it from hiding one of Python's."""
    stem, ending = group.name.lower(), "cell" if group.cell_type.has_membrane else "device"
    return stem if ending in stem else f"{stem}_{ending}"


def _sides(system: EquationSystem, group: EquationGroup) -> tuple[int, int] | None:
    """Return the numbers of columns and rows, if a group lies on a grid."""
    roots, geometry = group.cell_type.root.elements[:: group.compartments], system.model.geometry
    if geometry is not None and np.isfinite(points := geometry[roots, -3:]).all():
        grid = on_a_grid(points).grid
        if grid and any(grid.delta):
            return grid.nx, grid.ny
    if made := map_of(system, roots[0]):  # a model has no geometry for its inputs
        columns, rows = (round(system.script.value_in_a_port(side)) for side in made[0].sizes)
        if columns * rows == len(roots):
            return columns, rows
    return None


def _is_listed(group: EquationGroup) -> bool:
    return group.plays_spike_times


class PopulationSizes:
    """Writes expressions for numbers of cells and for rows, which follow the port's sizes.

    ``compartments`` has the names of the compartments of each group that is a SpatialNeuron. The
    attribute ``modules`` has the name of each group's module.
    """

    def __init__(
        self, system: EquationSystem, compartments: Mapping[EquationGroup, Sequence[str]]
    ) -> None:
        self._system, self._compartments, names = system, compartments, UniqueNames()
        self.modules = {g: names.new(_module_name(g)) for g in system.groups if not g.generator}
        self._resizable = [g for g in system.groups if cell_count(g) > 1 and not _is_listed(g)]
        self.grids: dict[EquationGroup, tuple[int, int]] = {}
        for group in self._resizable:
            if sides := _sides(system, group):
                self.grids[group] = sides
        # Inputs with one unit for each cell of another group take their size from that group.
        self._leaders: dict[EquationGroup, EquationGroup] = {}
        for source, target, i, j in system.joins():
            is_one_to_one = cell_count(source) == cell_count(target) > 1 and source is not target
            is_one_to_one &= np.array_equal(i // source.compartments, j // target.compartments)
            is_input = target.cell_type.has_membrane and not source.cell_type.has_membrane
            if is_one_to_one and is_input and self.grids.get(source, ()) != self.grids.get(target):
                self.grids.pop(source, None)
                if target not in self._leaders:
                    self._leaders.setdefault(source, target)

    def of(self, group: EquationGroup) -> str:
        """Return an expression for a group's number of cells."""
        if group not in self._resizable:
            return str(cell_count(group))
        if group in self._leaders:
            return self.of(self._leaders[group])
        return f"prod({self.grid(group)})" if group in self.grids else f"p.{_name(group)}_COUNT"

    def can_change(self, group: EquationGroup) -> bool:
        return group in self._resizable

    def fix(self) -> None:
        """Keep all groups at the script's sizes."""
        self._resizable, self.grids = [], {}

    def grid(self, group: EquationGroup) -> str:
        """Return an expression for a grid's numbers of columns and rows."""
        return f"p.{_name(group)}_GRID"

    def rows(self, group: EquationGroup, rows: Array, data: PortData, name: str) -> str:
        """Return an expression for some rows. A few compartments of the first cell go by name."""
        names = self._compartments.get(group, ())
        if 0 < len(rows) <= _MOST_NAMED and rows.max() < len(names):
            listed = ", ".join(string(names[row]) for row in rows)
            return f"rows_of({self.modules[group]}, {listed})"
        return data.listed(name, rows)

    def place(self, group: EquationGroup, row: int) -> str:
        """Return an expression for a compartment's index, and the number of them in a cell."""
        if group not in self._compartments:
            return "(0, 1)"
        return f"place_of({self.modules[group]}, {string(self._compartments[group][row])})"

    def in_each_cell(self, group: EquationGroup, rows: Array, data: PortData, name: str) -> str:
        """Return an expression that repeats some rows of the first cell in every cell."""
        if cell_count(group) == 1:
            return self.rows(group, rows, data, name)
        if group.compartments == len(rows) == 1:
            return f"np.arange({self.of(group)})"
        arguments = self.rows(group, rows, data, name), str(group.compartments), self.of(group)
        return f"in_each_cell({', '.join(arguments)})"

    def same_cells(self, group: EquationGroup, rows: Array, data: PortData, name: str) -> str:
        """Return an expression for rows that keep their place on the grid if that is resized."""
        listed = self.rows(group, rows, data, name)
        if group not in self.grids or rows.max() < group.compartments:
            return listed
        more = f", {group.compartments}" if group.compartments > 1 else ""
        return f"same_cells({listed}, {self.grids[group][0]}, {self.grid(group)}{more})"

    def pairs(
        self,
        ends: tuple[EquationGroup, EquationGroup],
        i: Array,
        j: Array,
        data: PortData,
        name: str,
        keeps_order: bool = False,
    ) -> PairExpressions:
        """Return expressions for pairs. One-to-one and one-to-all wiring follow the sizes."""
        source, target = ends
        order = None if keeps_order else order_by_cell(target, j)
        is_as_many = cell_count(source) == cell_count(target) and not _is_listed(source)
        if order is not None and (cell_count(source) == 1 or is_as_many):
            i_by_cell, j_by_cell = (rows[order].reshape(cell_count(target), -1) for rows in (i, j))
            stride = source.compartments if cell_count(source) > 1 else 0
            if (i_by_cell == i_by_cell[0] + stride * np.arange(len(i_by_cell))[:, None]).all():
                repeats = self.of(target)
                from_ = self.in_each_cell(source, i_by_cell[0], data, f"{name}_i")
                to = self.in_each_cell(target, j_by_cell[0], data, f"{name}_j")
                return PairExpressions(
                    from_ if stride else f"np.tile({from_}, {repeats})", to, order, repeats
                )
        if cell_count(source) == 1 and not keeps_order:
            to = self.same_cells(target, j, data, f"{name}_j")
            return PairExpressions(data.listed(f"{name}_i", i), to, np.arange(len(i)))
        return PairExpressions(data.listed(f"{name}_i", i), data.listed(f"{name}_j", j), None)

    def lines(self) -> list[str]:
        """Return the lines of parameters.py that give the numbers."""
        script, lines = self._system.script, []
        for group in (each for each in self._resizable if each not in self._leaders):
            if group not in self.grids:
                lines.append(f"{_name(group)}_COUNT = {cell_count(group)}")
                continue
            made = map_of(self._system, group.cell_type.root.elements[0])
            sides = []
            for k, side in enumerate(self.grids[group]):
                formula = script.giving(made[0].sizes[k], side) if made else None
                text = script.python(formula, "1", as_factor=True, owner="") if formula else side
                sides.append(f"round({text} * SCALE)" if side > 1 or formula else "1")
            lines.append(assigned(f"{_name(group)}_GRID", ", ".join(sides), 0))
        return [comment(_ABOUT), *([_SCALE] if self.grids else []), *lines] if lines else []


def order_by_cell(group: EquationGroup, rows: Array) -> Array | None:
    """Return the order that sorts rows by cell if every cell has the same ones, and else None."""
    count = cell_count(group)
    if count == 1 or len(rows) % count:
        return None
    order = np.argsort(rows // group.compartments, kind="stable")
    within = rows[order].reshape(count, -1) - group.compartments * np.arange(count)[:, None]
    if (within == within[0]).all() and 0 <= within.min() <= within.max() < group.compartments:
        return order
    return None
