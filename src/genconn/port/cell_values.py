"""Sorts a group's values into the usual ones, the exceptions, and the gates that start at rest."""

from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..brian.timed import single_precision, tabulated
from ..equations.groups import EquationGroup
from ..equations.quantities import number
from ..equations.system import EquationSystem
from ..formulas.expressions import evaluate
from . import spatial
from .data import PortData
from .densities import GroupValues
from .formatting import comment, string
from .runtime.building import steady_state
from .sizes import cell_count
from .values import MOST_LISTED, Values

_AT_REST = 1e-5  # how far single precision leaves a gate from its steady state


class Exceptions(NamedTuple):
    """The few rows of a group in which a variable differs from that of the other cells."""

    rows: Array
    values: Values


class CellValues:
    """A group's values, divided into those that its module gives every cell, and the rest.

    Attributes
    ----------
    shape, regions
        For a cable: its morphology, and for a large one the name of each compartment's region.
    usual
        By variable: the values of one cell, or of all if they differ much.
    exceptions
        By variable: what the script gives to a few cells only.
    gates
        The states that start at their steady state, and so need no value.
    """

    def __init__(self, system: EquationSystem, group: EquationGroup) -> None:
        self._system, self._group = system, group
        self.shape = spatial.shape_of(system, group) if group.equations.is_cable else None
        everything = GroupValues(system, group, self.shape).by_name
        self.usual: dict[str, Values] = {}
        self.exceptions: dict[str, Exceptions] = {}
        for name, values in everything.items():
            self._divide(name, values)
        self.gates = [
            name
            for builder in group.in_step_order()
            for name, tolerance in builder.gates.items()
            if name in group.equations.states
            and self._is_at_rest(name, builder.part.elements >= 0, tolerance)
        ]
        for name in self.gates:
            del self.usual[name]
            self.exceptions.pop(name, None)
        self.regions: list[str] = []
        if self.shape and group.compartments > MOST_LISTED:
            count, states = group.compartments, group.equations.states
            columns = [
                x.codes[:count]
                for name, x in self.usual.items()
                if name not in states and not x.are_alike
            ]
            names, numbers = spatial.regions(self.shape.names, columns)
            self.regions = [names[k] for k in numbers.tolist()]

    def _divide(self, name: str, values: Values) -> None:
        size, count = self._group.compartments, cell_count(self._group)
        self.usual[name] = values
        if count == 1 or len(values.numbers) != count * size:
            return
        if values.are_alike:
            self.usual[name] = values.rows(slice(size))
            return
        codes = values.codes.reshape(count, size)
        commonest = np.array([np.bincount(column).argmax() for column in codes.T])
        others = np.flatnonzero(codes != commonest)
        if len(others) <= count / 4:
            self.usual[name] = values.rows(
                (codes == commonest).argmax(axis=0) * size + np.arange(size)
            )
            if len(others):
                self.exceptions[name] = Exceptions(others, values.rows(others))

    def _is_at_rest(self, gate: str, is_there: Array, tolerance: float) -> bool:
        """Return whether a gate starts at the steady state that a new cell would give it."""
        cell, definitions = self._group.equations, self._group.definitions
        expressions = {
            n: x.expression for n, x in definitions.items() if x.expression and not x.is_state
        }

        def look_up(name: str) -> Any:
            script = self._system.script
            if name in self.usual:
                return np.resize(self.usual[name].numbers, cell.size)
            if name in cell.tables:
                table = cell.tables[name]
                return tabulated(
                    table.values, table.lows, table.highs, interpolate=table.interpolates
                )
            if name in script.in_equations:
                leaf = script.in_equations[name]
                return evaluate(leaf) * script.dimension(leaf.data).size(script.units)
            return single_precision() if name == "single" else None

        rest = steady_state(gate, definitions[gate].expression, expressions, look_up)
        distances = np.abs(np.broadcast_to(rest, cell.size) - cell.states[gate].values)
        return bool(
            np.isfinite(distances).all() and (distances[is_there] <= tolerance + _AT_REST).all()
        )

    def compartments(self, data: PortData) -> str:
        """Return the definition of a cable's COMPARTMENTS."""
        shape = self.shape
        assert shape is not None
        columns = [shape.length, shape.diameter]
        about = "For each compartment, with sizes in um: its parent, its length and its diameter"
        if shape.ends is not None and shape.ends.any():
            # The ends only place the cell, and GENESIS has added them up in single precision.
            columns += list(np.round(shape.ends.T, 9))
            about += ", and the x, y and z of its far end"
        parents = [shape.names[k] if k >= 0 else "" for k in shape.parents.tolist()]
        if len(parents) > MOST_LISTED:
            fields = ["name", "parent", "length", "diameter", "x", "y", "z"][: 2 + len(columns)]
            arrays = [np.array(shape.names), np.array(parents), *(x * 1e6 for x in columns)]
            types = [(field, array.dtype) for field, array in zip(fields, arrays, strict=True)]
            table = np.rec.fromarrays(arrays, dtype=types)
            stored = data.stored(f"{self._group.name}_compartments", table)
            return f"{comment(about)}\nCOMPARTMENTS = read_compartments({stored})"
        lines = []
        for name, parent, *sizes in zip(shape.names, parents, *columns, strict=True):
            items = [
                string(parent) if parent else "None",
                *(number(round(x * 1e6, 9)) for x in sizes),
            ]
            lines.append(f"    {string(name)}: ({', '.join(items)}),")
        return "\n".join([comment(about), "COMPARTMENTS = {", *lines, "}"])
