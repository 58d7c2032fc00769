"""Writes a plan's values as Python, with the script's formulas where it has any."""

from collections.abc import Sequence

import numpy as np

from genconn._compile import Array
from genconn.equations.script_parameters import ScriptParameters
from genconn.port import values
from genconn.port.data import PortData
from genconn.port.formatting import bracketed, string
from genconn.port.spatial import tidied

from ..plan import Values

_MOST_NAMED = 6


def grouped(own: Values, is_tidied: bool = True) -> values.Values:
    """Return flat values, each as a number or as a multiple of one of a few formulas.

    Numbers that differ only by single precision's rounding become one, if they are to be tidied.
    """
    formulas = () if own.formulas is None else own.formulas.ravel().tolist()
    numbers = own.numbers.ravel()
    return values.Values.of(tidied(numbers) if is_tidied else numbers, "1", formulas)


class Literals:
    """Writes values and lists. Each method's ``key`` names an array if it goes into data.npz."""

    def __init__(self, script: ScriptParameters, data: PortData) -> None:
        self.script, self.data, self._writer = script, data, values.ValueWriter(script, data)

    def _checked(self, key: str, own: values.Values) -> values.Values:
        for formula in own.shapes if len(own.shapes) > values.MOST_SHAPES else ():
            self.script.refuse(formula, f"the port lists the many values of {key} as data")
        return own

    def one(self, own: values.Values, row: int) -> str:
        return self._writer.one(own, row)

    def listed(self, key: str, own: values.Values) -> str:
        """Write one value if all are alike, and else a list."""
        return self._writer.listed(key, self._checked(key, own))

    def by_compartment(
        self, key: str, own: values.Values, names: Sequence[str], regions: Sequence[str]
    ) -> str:
        """Write the values of some compartments, by their names or regions if they go by those."""
        return self._writer.in_a_cable(key, self._checked(key, own), names, regions, 12)

    def names(self, key: str, listed: Sequence[str], indent: int) -> str:
        if len(listed) > values.MOST_LISTED:
            return self.data.stored(key, np.array(listed))
        return bracketed("", map(string, listed), indent, "[]").lstrip()

    def compartments(self, key: str, names: Sequence[str], positions: Array) -> str:
        """Write one compartment's name, a few names, or else the positions of many."""
        if (positions == positions[0]).all():
            return string(names[positions[0]])
        if len(positions) <= _MOST_NAMED:
            return f"[{', '.join(string(names[k]) for k in positions.tolist())}]"
        return self.data.stored(key, positions.astype(np.int32))

    def paths(self, key: str, listed: Sequence[str]) -> str:
        arguments = self.data.element_paths(key, listed)
        if arguments[0].startswith("["):
            return arguments[0]
        return f"paths({len(listed)}, {', '.join(arguments)})"
