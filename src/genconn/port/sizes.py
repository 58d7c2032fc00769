"""Writes a port's ``sizes.py``, in which its user can change the numbers of cells.

The other modules refer to those numbers wherever the script's choice of cells can follow them.
A *sheet* is a group whose cells lie on a grid, as ``createmap`` makes it.
"""

from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.groups import EquationGroup
from ..equations.system import EquationSystem
from .data import PortData
from .formatting import module
from .retracing import on_a_grid

_SUMMARY = """How many cells there are.

Wiring commands, random inputs, and what the script did to every cell follow these \
numbers. Values that it gave cell by cell go round again, and what it did to a few \
cells stays with the cells at those places. Synapses that it made one by one cannot \
follow, and wiring.py then stops."""
_SCALE = "SCALE = 1  # of the sides of every sheet; the cells keep their spacing"
_HELPERS = {
    "in_each_cell": '''
def in_each_cell(rows, compartments, size):
    """Return the same compartments of all cells."""
    return (np.arange(size)[:, None] * compartments + rows).ravel()
''',
    "same_cells": '''
def same_cells(rows, columns, sheet, compartments=1):
    """Return where cells are now, that the script had in a sheet of so many columns."""
    cells, within = np.divmod(rows, compartments)
    y, x = np.divmod(cells, columns)
    if x.max() >= sheet[0] or y.max() >= sheet[1]:
        raise ValueError("a cell that the script singles out lies beyond this sheet")
    return (y * sheet[0] + x) * compartments + within
''',
    "require": """
def require(group, size):
    if len(group) != size:
        raise ValueError(
            f"{group.name} has wiring that is listed for the script's size; "
            "put a rule in its place, in wiring.py"
        )
""",
}


class PairExpressions(NamedTuple):
    """Source code for the rows that some synapses join."""

    i: str
    j: str
    order: Array | None  # the order in which the expressions list the pairs, if resizable
    repeats: str = ""  # an expression for how often the first cell's pairs are repeated


def cell_count(group: EquationGroup) -> int:
    return len(group.cell_type) // group.compartments


def _is_listed(group: EquationGroup) -> bool:
    return group.plays_spike_times


class PopulationSizes:
    """Writes expressions for numbers of cells and for rows, which follow the port's sizes.py."""

    def __init__(self, system: EquationSystem) -> None:
        self._resizable = [g for g in system.groups if cell_count(g) > 1 and not _is_listed(g)]
        self.sheets: dict[EquationGroup, tuple[int, int]] = {}
        geometry = system.model.geometry
        if geometry is not None:
            for group in self._resizable:
                points = geometry[group.cell_type.root.elements[:: group.compartments], -3:]
                grid = on_a_grid(points).grid if np.isfinite(points).all() else None
                if grid and any(grid.delta):
                    self.sheets[group] = grid.nx, grid.ny
        # Inputs with one unit for each cell of another group take their size from that group.
        self._leaders: dict[EquationGroup, EquationGroup] = {}
        for source, target, i, j in system.joins():
            is_one_to_one = cell_count(source) == cell_count(target) > 1 and source is not target
            is_one_to_one &= np.array_equal(i // source.compartments, j // target.compartments)
            is_input = target.cell_type.has_membrane and not source.cell_type.has_membrane
            if (
                is_one_to_one
                and is_input
                and self.sheets.get(source, ()) != self.sheets.get(target)
            ):
                self.sheets.pop(source, None)
                self._leaders.setdefault(source, target)

    def of(self, group: EquationGroup) -> str:
        """Return an expression for a group's number of cells."""
        return f"sizes.{group.name.upper()}" if group in self._resizable else str(cell_count(group))

    def sheet(self, group: EquationGroup) -> str:
        """Return an expression for a sheet's numbers of columns and rows."""
        return f"sizes.{group.name.upper()}_SHEET"

    def in_each_cell(self, group: EquationGroup, rows: Array, data: PortData, name: str) -> str:
        """Return an expression that repeats some rows of the first cell in every cell."""
        if cell_count(group) == 1:
            return data.listed(name, rows)
        if group.compartments == len(rows) == 1:
            return f"np.arange({self.of(group)})"
        arguments = data.listed(name, rows), str(group.compartments), self.of(group)
        return f"sizes.in_each_cell({', '.join(arguments)})"

    def same_cells(self, group: EquationGroup, rows: Array, data: PortData, name: str) -> str:
        """Return an expression for rows that keep their place on the grid if a sheet is resized."""
        listed = data.listed(name, rows)
        if group not in self.sheets or rows.max() < group.compartments:
            return listed
        more = f", {group.compartments}" if group.compartments > 1 else ""
        return f"sizes.same_cells({listed}, {self.sheets[group][0]}, {self.sheet(group)}{more})"

    def pairs(
        self,
        ends: tuple[EquationGroup, EquationGroup],
        i: Array,
        j: Array,
        data: PortData,
        name: str,
    ) -> PairExpressions:
        """Return expressions for pairs. One-to-one and one-to-all wiring follow the sizes."""
        source, target = ends
        order = order_by_cell(target, j)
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
        if cell_count(source) == 1:
            to = self.same_cells(target, j, data, f"{name}_j")
            return PairExpressions(data.listed(f"{name}_i", i), to, np.arange(len(i)))
        return PairExpressions(data.listed(f"{name}_i", i), data.listed(f"{name}_j", j), None)

    def source(self, users: str) -> str:
        """Return the text of sizes.py, with the helpers that the code in ``users`` calls."""
        if not self._resizable:
            return ""
        lines = []
        for group in sorted(self._resizable, key=lambda g: g in self._leaders):
            name = group.name.upper()
            if group in self.sheets:
                sides = (f"round({n} * SCALE)" if n > 1 else "1" for n in self.sheets[group])
                lines.append(f"{name}_SHEET = {', '.join(sides)}  # columns, rows")
                lines.append(f"{name} = math.prod({name}_SHEET)")
            else:
                leader = self._leaders.get(group)
                lines.append(f"{name} = {leader.name.upper() if leader else cell_count(group)}")
        blocks = ["\n".join(lines)]
        if self.sheets:
            blocks.insert(0, _SCALE)
        helpers = [text.strip() for name, text in _HELPERS.items() if f"sizes.{name}(" in users]
        return module(_SUMMARY, blocks + helpers)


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
