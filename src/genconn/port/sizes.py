"""The numbers of a port's cells, by name, and what must follow when its owner changes them."""

from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.groups import EquationGroup
from ..equations.system import EquationSystem
from .data import Data
from .retracing import on_a_grid
from .source import module

_SUMMARY = """How many cells there are.

Wiring commands, random inputs, and what the script did to every cell follow these \
numbers. Values that it gave cell by cell go round again, and what it did to a few \
cells stays with the cells at those places. Synapses that it made one by one cannot \
follow, and wiring.py then stops."""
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


class Pairs(NamedTuple):
    i: str
    j: str
    order: Array | None  # of the listed pairs, if these follow the sizes
    repeats: str = ""  # how often the first cell's come


def count_of(group: EquationGroup) -> int:
    return len(group.cell_type) // group.compartments


def _is_listed(group: EquationGroup) -> bool:
    return group.plays_spike_times


class Sizes:
    def __init__(self, system: EquationSystem) -> None:
        self._several = [g for g in system.groups if count_of(g) > 1 and not _is_listed(g)]
        self.sheets: dict[EquationGroup, tuple[int, int]] = {}
        geometry = system.model.geometry
        for group in self._several if geometry is not None else ():
            assert geometry is not None
            points = geometry[group.cell_type.root.elements[:: group.compartments], -3:]
            if np.isfinite(points).all() and (grid := on_a_grid(points).grid) and any(grid.delta):
                self.sheets[group] = grid.nx, grid.ny
        self._leaders: dict[EquationGroup, EquationGroup] = {}
        for source, target, i, j in system.joins():
            is_one_each = count_of(source) == count_of(target) > 1 and source is not target
            is_one_each &= np.array_equal(i // source.compartments, j // target.compartments)
            is_input = target.cell_type.has_membrane and not source.cell_type.has_membrane
            if is_one_each and is_input and self.sheets.get(source, ()) != self.sheets.get(target):
                self.sheets.pop(source, None)
                self._leaders.setdefault(source, target)

    def of(self, group: EquationGroup) -> str:
        return f"sizes.{group.name.upper()}" if group in self._several else str(count_of(group))

    def sheet(self, group: EquationGroup) -> str:
        return f"sizes.{group.name.upper()}_SHEET"

    def in_each_cell(self, group: EquationGroup, rows: Array, data: Data, name: str) -> str:
        """``rows`` are the first cell's."""
        if count_of(group) == 1:
            return data.listed(name, rows)
        if group.compartments == len(rows) == 1:
            return f"np.arange({self.of(group)})"
        given = data.listed(name, rows), str(group.compartments), self.of(group)
        return f"sizes.in_each_cell({', '.join(given)})"

    def same_cells(self, group: EquationGroup, rows: Array, data: Data, name: str) -> str:
        listed = data.listed(name, rows)
        if group not in self.sheets or rows.max() < group.compartments:
            return listed
        more = f", {group.compartments}" * (group.compartments > 1)
        return f"sizes.same_cells({listed}, {self.sheets[group][0]}, {self.sheet(group)}{more})"

    def pairs(
        self, ends: tuple[EquationGroup, EquationGroup], i: Array, j: Array, data: Data, name: str
    ) -> Pairs:
        """One each, or one for all, follows the sizes."""
        source, target = ends
        order = first_of_each(target, j)
        if order is not None and count_of(source) in (
            1,
            count_of(target) * (not _is_listed(source)),
        ):
            own_i, own_j = (rows[order].reshape(count_of(target), -1) for rows in (i, j))
            step = source.compartments * (count_of(source) > 1)
            if (own_i == own_i[0] + step * np.arange(len(own_i))[:, None]).all():
                repeats = self.of(target)
                from_ = self.in_each_cell(source, own_i[0], data, f"{name}_i")
                to = self.in_each_cell(target, own_j[0], data, f"{name}_j")
                return Pairs(from_ if step else f"np.tile({from_}, {repeats})", to, order, repeats)
        if count_of(source) == 1:
            to = self.same_cells(target, j, data, f"{name}_j")
            return Pairs(data.listed(f"{name}_i", i), to, np.arange(len(i)))
        return Pairs(data.listed(f"{name}_i", i), data.listed(f"{name}_j", j), None)

    def source(self, users: str) -> str:
        if not self._several:
            return ""
        lines = []
        for group in sorted(self._several, key=lambda each: each in self._leaders):
            name = group.name.upper()
            if group in self.sheets:
                sides = (f"round({n} * SCALE)" if n > 1 else "1" for n in self.sheets[group])
                lines.append(f"{name}_SHEET = {', '.join(sides)}  # columns, rows")
                lines.append(f"{name} = math.prod({name}_SHEET)")
            else:
                leader = self._leaders.get(group)
                lines.append(f"{name} = {leader.name.upper() if leader else count_of(group)}")
        scale = "SCALE = 1  # of the sides of every sheet; the cells keep their spacing"
        helpers = [text.strip() for name, text in _HELPERS.items() if f"sizes.{name}(" in users]
        return module(_SUMMARY, [*[scale] * bool(self.sheets), "\n".join(lines), *helpers])


def first_of_each(group: EquationGroup, rows: Array) -> Array | None:
    """If every cell has the same rows listed, return the order that puts them cell by cell."""
    count = count_of(group)
    if count == 1 or len(rows) % count:
        return None
    order = np.argsort(rows // group.compartments, kind="stable")
    own = rows[order].reshape(count, -1) - group.compartments * np.arange(count)[:, None]
    return (
        order
        if (own == own[0]).all() and 0 <= own.min() <= own.max() < group.compartments
        else None
    )
