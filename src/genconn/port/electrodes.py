"""Writes the code with which a port records field potentials and membrane currents."""

from collections.abc import Mapping

import numpy as np

from ..equations.builder import plus
from ..equations.fields import Moment, RecordedSums, Term
from ..equations.groups import EquationGroup
from ..equations.membrane_currents import Quantity
from .cell_values import CellValues
from .context import PortContext
from .formatting import WIDTH, bracketed, comment, docstring, string

_ABOUT = (
    "Return a record of the field potentials and membrane currents for traces.csv.\n\nEach is a "
    "weighted sum of the cells' variables. An electrode multiplies each current by its scale, and "
    "divides it by the distance to its source. These weights were computed for the original sizes "
    "and positions of the compartments, and are wrong if you edit those. To change them, edit the "
    "script and port it again."
)
_REMARKS = {
    Quantity.TREE_VOLTAGE: "The axial currents, from the voltages of neighbouring compartments",
    Quantity.NEIGHBOURS: "The currents from axial messages",
    Quantity.INJECTED: "The injected currents",
    Quantity.IONIC: "The currents through the leak, the channels and the pumps",
}


class SumWriter:
    """Writes the code for some sums.

    Making one adds the variables that they need to the equations, so do that before reading those.
    """

    def __init__(self, recorded: RecordedSums) -> None:
        self._sums = recorded.sums
        self._terms = [(term, _variable_for(term)) for term in recorded.terms()]
        self.groups = {term.component.group for term, _ in self._terms}

    def function(self, context: PortContext, values: Mapping[EquationGroup, CellValues]) -> str:
        data = context.data
        headings = [f"{each.path}:{each.field}" for each in self._sums]
        arguments = [f"[{', '.join(map(string, headings))}]"]
        if len(arguments[0]) >= WIDTH - 10:
            arguments = [data.stored("sum_names", np.array(headings))]
        periods, offsets = ([getattr(s, name) for s in self._sums] for name in ("period", "offset"))
        if max(periods) > 1:
            arguments.append(f"periods={data.value('sum_periods', np.array(periods))}")
        if any(offsets):
            arguments.append(f"offsets={data.stored('sum_offsets', np.array(offsets))}")
        lines = [
            "def record_sums(groups):",
            docstring(_ABOUT, 4),
            bracketed("sums = SumRecord", arguments),
        ]
        for term, variable in self._terms:
            group = term.component.group
            key, weights, value = f"{group.name}_{variable}", term.weights, f"{variable}_pre"
            if term.quantity is Quantity.TREE_VOLTAGE:  # so that the sum follows a change of Ri
                weights = weights * values[group].usual["Ri"].numbers[0]
                value += "/Ri_pre*ohm*meter"
            if term.unit != "1":
                value += f"/{term.unit}" if term.unit.isalpha() else f"/({term.unit})"
            arguments = [
                f'groups["{group.name}"]',
                string(value),
                f"rows={data.listed(f'{key}_rows', term.rows)}",
                f"sums={data.value(f'{key}_sums', term.sums)}",
                f"weights={data.stored(f'{key}_weights', weights)}",
                *(["after_step=True"] if term.moment is Moment.AFTER else []),
            ]
            if isinstance(term.quantity, Quantity):
                lines.append(comment(_REMARKS[term.quantity], 4))
            lines.append(bracketed("sums.add", arguments))
        return "\n".join([*lines, "    return sums"])


def _variable_for(term: Term) -> str:
    """Return a variable that is the total of a term's summands. Define one if there is none."""
    group, builder = term.component
    name = plus(*term.summands)
    if isinstance(term.quantity, Quantity) and not name.isidentifier():
        name = builder.define(builder.variable(term.quantity.value), term.unit, name)
    group.exposed.add(name)
    return name
