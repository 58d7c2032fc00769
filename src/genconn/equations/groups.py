"""The pieces of a blueprint. All their values are in SI."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import MEMBRANES, CellType
from ..step_program import assignments
from .builder import CellEquations, Equation, EquationBuilder, PlasticityRule

POOLS = re.compile(r"concen|shell|pool|buffer|pump")
GENERATORS = ("randomspike", "random", "timetable")


class Change(NamedTuple):
    times: Array
    cells: Array
    values: Array
    unit: str


@dataclass(eq=False)
class Group:
    """Cells, compartments or devices that share one set of equations, with a row for each."""

    name: str
    cell_type: CellType
    equations: CellEquations
    compartments: int = 1  # the rows of one cell
    changes: dict[str, Change] = field(default_factory=dict)
    open: set[str] = field(default_factory=set)  # names that other groups use, or its owner
    varied: set[str] = field(default_factory=set)  # parameters that its kin have for each row
    free: set[str] = field(default_factory=set)  # those of them that change during a run

    @property
    def generator(self) -> str:
        """The object type, if its spikes are listed beforehand and it has no equations."""
        kind = self.cell_type.parts[0].kind
        return kind if kind in GENERATORS else ""

    @property
    def lines(self) -> dict[str, Equation]:
        return {
            name: line for builder in self.equations.terms for name, line in builder.lines.items()
        }

    def in_order(self) -> list[EquationBuilder]:
        """Return the terms as they are stepped. In a cable, as in an hsolve, pools lead."""

        def rank(builder: EquationBuilder) -> int:
            is_pool, is_cable = bool(POOLS.search(builder.part.kind)), self.equations.is_cable
            return 0 if builder.part.kind in MEMBRANES else 2 if is_pool != is_cable else 1

        return sorted(self.equations.terms, key=rank)

    def is_constant(self, name: str) -> bool:
        values = self.equations.parameters[name].values
        is_fixed = name not in self.changes and name not in self.open and name not in self.varied
        return is_fixed and is_alike(values)

    def needed(self, keeps_all: bool = False) -> set[str]:
        """Return the names that something uses, tables too."""
        return self._used_by([*(self.lines if keeps_all else ()), *self.equations.states])

    def influential(self) -> set[str]:
        """Return the names on which a voltage, an event, another group or a recording depends."""
        membranes = (builder for builder in self.equations.terms if builder.part.kind in MEMBRANES)
        return self._used_by([builder.name("Vm") for builder in membranes])

    def _used_by(self, names: list[str]) -> set[str]:
        cell, lines = self.equations, self.lines
        texts = [text for event in cell.events.values() for text in event]
        texts += (" ".join(builder.kick.factors) for builder in cell.terms if builder.kick)
        kept, waiting = set(), [*names, *self.open, "Im"]
        waiting += assignments.words_in(" ".join(texts))
        while waiting:
            if (name := waiting.pop()) not in kept:
                kept.add(name)
                if name in cell.remembered:
                    waiting.append(cell.remembered[name])
                if name in lines:
                    waiting += re.findall(r"\w+", lines[name].expression)
        return kept


def is_alike(values: Array) -> bool:
    """GENESIS's parameters have seven digits, and ratios of them six."""
    return bool(
        np.isfinite(values[0]) and np.abs(values - values[0]).max() <= 5e-7 * abs(values[0])
    )


class Link(NamedTuple):
    """A field of some elements, as a variable of others."""

    source: Group
    target: Group
    i: Array
    j: Array
    variable: str
    unit: str
    name: str  # of the source's variable; none for a generator
    expression: str  # in the source's variables; for a generator, the size of its pulse


class Projection(NamedTuple):
    source: tuple[Group, EquationBuilder]
    target: tuple[Group, EquationBuilder]
    i: Array
    j: Array
    weights: Array
    delays: Array
    rule: PlasticityRule | None = None  # its parameters are for each synapse
    post_event: str = ""  # of the target, for the rule


class Recorded(NamedTuple):
    group: Group
    name: str
    row: int
    scale: float  # the script's unit
