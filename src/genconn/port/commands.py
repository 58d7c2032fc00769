"""Prints a recorded wiring command's options, and the positions on which it acts."""

from typing import Any

import numpy as np

from ..connections import Step
from ..equations.groups import EquationGroup
from ..equations.naming import UniqueNames
from ..formulas.expressions import Formula, evaluate
from ..formulas.traced import TracedFloat
from .context import PortContext
from .formatting import assigned, bracketed, comment, string
from .retracing import REGIONS, CellPositions

_LARGEST_IN_METRES = 0.1  # a script whose cells lie further apart has another unit of length


def _literal(value: Any) -> str:
    """Return the shortest source code that gives exactly this value."""
    if isinstance(value, bool | int | str) or value is None:
        return string(value) if isinstance(value, str) else repr(value)
    if not np.isfinite(value):
        return f'float("{value}")'
    return min(f"{value:g}", repr(float(value)), key=lambda text: (float(text) != value, len(text)))


def _tuple(items: list[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


class CommandWriter:
    """Writes the arguments of wiring commands. ``lines`` collects the definitions of positions."""

    def __init__(self, context: PortContext, names: UniqueNames) -> None:
        self._context, self._names, self._script = context, names, context.system.script
        self._known: dict[object, str] = {}
        self.lines: list[str] = []
        populations = context.system.model.network.populations.values()
        sizes = [np.abs(x.positions).max(initial=0) for x in populations if x.positions is not None]
        self._is_in_metres = max(sizes, default=0) < _LARGEST_IN_METRES

    def _number(self, value: Any, unit: str = "1") -> str:
        """Write a number as its formula, if it has one. A plain number is SI."""
        formula = value.formula if isinstance(value, TracedFloat) else value
        if not isinstance(formula, Formula):
            return _literal(value)
        if not (formula := self._script.resolved(formula)).leaves:
            return _literal(float(evaluate(formula)))
        if not self._is_in_metres:
            unit = {"meter": "1", "meter**-1": "1", "meter/second": "Hz"}.get(unit, unit)
        text = self._script.python(formula, unit)
        return f"({text}) / Hz" if unit == "Hz" else text

    def keywords(self, step: Step, scales: bool) -> list[str]:
        """Return a command's options. With ``scales``, periodic boundaries follow SCALE."""
        arguments, is_delay = [], "delay" in step.command
        for name, value in step.options.items():
            if name == "pbc":  # the periods are the grid's sides
                sides = [self._number(side, "meter") for side in value]
                sides[:2] = (f"({side}) * p.SCALE" if scales else side for side in sides[:2])
                arguments.append(f"pbc={_tuple(sides)}")
            elif name in REGIONS and len(value) == 1:
                arguments.append(f"{name}={self._region(value[0])}")
            elif name in REGIONS:
                arguments.append(bracketed(f"{name}=", map(self._region, value), 8, "[]").lstrip())
            elif isinstance(value, list | tuple):
                units = ["meter**-1" if name == "decay" else "1", *["1"] * len(value)]
                arguments.append(f"{name}={_tuple(list(map(self._number, value, units)))}")
            else:
                is_time = is_delay and name in ("fixed", "delay")
                unit = "meter/second" if name == "radial" else "second" if is_time else "1"
                arguments.append(f"{name}={self._number(value, unit)}")
        return [*arguments, "rng=rng"] if step.rng else arguments

    def _region(self, entry: dict[str, Any]) -> str:
        numbers = [self._number(value, "meter") for value in entry["numbers"]]
        if entry["angle"]:
            numbers.append(f"angle={entry['angle']!r}")
        return bracketed(entry["shape"], numbers, 12).lstrip()

    def follows_grid(self, group: EquationGroup, places: CellPositions) -> bool:
        """Return whether positions lie on the group's grid, and so can follow its size."""
        return places.grid is not None and places.grid[:2] == self._context.sizes.grids.get(group)

    def _createmap(self, group: EquationGroup, places: CellPositions) -> list[str]:
        grid, made = places.grid, places.made_by
        assert grid is not None
        arguments = [str(grid.nx), str(grid.ny)]
        if self.follows_grid(group, places):
            arguments = [f"*{self._context.sizes.grid(group)}"]
        for name, numbers in (("delta", grid.delta), ("origin", grid.origin)):
            texts = [self._number(x, "meter") for x in (getattr(made, name) if made else numbers)]
            if name == "delta" or texts != ["0", "0"]:
                arguments.append(f"{name}={_tuple(texts)}")
        return [*arguments, f"z={_literal(grid.z)}"] if grid.z else arguments

    def positions(self, group: EquationGroup, label: str, places: CellPositions) -> str:
        """Return the variable for a part's positions, and define it at its first use."""
        if (key := (group, places.points.tobytes())) in self._known:
            return self._known[key]
        name = self._known[key] = self._names.new(f"{group.name}_{label}_xyz".lower())
        if places.made_by is not None:
            if group not in self._known:
                grid = self._known[group] = self._names.new(f"{group.name}_grid".lower())
                self.lines.append(
                    bracketed(f"{grid} = gc.createmap", self._createmap(group, places))
                )
            offset = ", ".join(
                np.format_float_scientific(x, trim="-") if x else "0" for x in places.offset
            )
            shift = f" + np.float32([{offset}])" if any(places.offset) else ""
            self.lines.append(assigned(name, self._known[group] + shift))
        elif places.grid is None:
            self.lines.append(assigned(name, self._context.data.stored(name, places.points)))
        else:
            self.lines.append(bracketed(f"{name} = gc.createmap", self._createmap(group, places)))
            if not places.is_exact:
                stored = self._context.data.stored(name, places.points)
                self.lines.append(bracketed(f"{name} = as_in_genesis", [name, stored]))
        if self.lines and not self.lines[0].lstrip().startswith("#"):
            self.lines.insert(
                0,
                comment(
                    "The positions of the spike sources and channels, in GENESIS's single "
                    "precision",
                    4,
                ),
            )
        return name
