"""Writes a port's ``data.npz``, which has the arrays that are too long to stand in its code."""

import io
from collections.abc import Sequence

import numpy as np

from .. import paths
from .._compile import Array
from ..equations.builder import EquationTable
from ..equations.naming import UniqueNames
from ..equations.quantities import number, quantity
from .formatting import bracketed, string, with_unit

_LONGEST_LIST = 40  # characters


class PortData:
    """Turns arrays into expressions for a port's code, and keeps those that are too long for it.

    Each method takes a ``name``, which gives the array's key if it goes into ``data.npz``.
    """

    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._names = UniqueNames()

    def clear(self) -> None:
        self.arrays, self._names = {}, UniqueNames()

    def table(self, owner: str, name: str, table: EquationTable) -> str:
        """Return a look-up table's entry among the values of the group ``owner``."""
        arguments = [with_unit(self.stored(f"{owner}_{name}", table.values), table.unit)]
        for ends in (table.lows, table.highs):
            text = ", ".join(map(quantity, ends, table.argument_units))
            arguments.append(f"({text})" if len(ends) > 1 else text)
        if not table.interpolates:
            arguments.append("interpolate=False")
        return bracketed(f'"{name}": tabulated', arguments, indent=8, ends="(),")

    def stored(self, name: str, values: Array) -> str:
        """Put an array into the file, and return the expression that reads it."""
        name = self._names.new(name)
        self.arrays[name] = values
        return f'DATA["{name}"]'

    def listed(self, name: str, values: Array) -> str:
        """Return an expression for an array: a literal if that is short, and else as `stored`."""
        is_integer = values.dtype.kind in "iu"
        if is_integer and len(values) > 3 and np.array_equal(values, np.arange(len(values))):
            return f"np.arange({len(values)})"
        if 0 < len(values) < _LONGEST_LIST:
            spell = str if is_integer or values.dtype == bool else number
            if len(text := f"[{', '.join(map(spell, values.tolist()))}]") <= _LONGEST_LIST:
                return text
        return self.stored(name, values)

    def value(self, name: str, values: Array, unit: str = "1") -> str:
        """Return an expression for SI values with their unit: a scalar if all are equal."""
        values = np.asarray(values)
        if len(values) and (values == values[0]).all():
            return str(values[0]) if values.dtype.kind in "iub" else quantity(values[0], unit)
        return with_unit(self.listed(name, values), unit)

    def element_paths(self, name: str, listed: Sequence[str]) -> list[str]:
        """Return a SpikeRecord's arguments for some paths: a list, or a pattern for an array."""
        if len(listed) == 1 and len(listed[0]) < 2 * _LONGEST_LIST:
            return [f"[{string(listed[0])}]"]
        indices = [paths.split(path)[1] for path in listed]
        levels = paths.array_levels(indices)
        if sum(levels) == 1 and not {"{", "}"} & set(listed[-1]):
            level, names, first = levels.index(True), listed[-1].split("/"), indices[0]
            names[level] = names[level].partition("[")[0] + "[{}]"
            pattern, span = "/".join(names), range(first[level], first[level] + len(listed))
            if [pattern.format(k).replace("[0]", "") for k in span] == list(listed):
                return [string(pattern), *([f"first={span.start}"] if span.start else [])]
        return [self.stored(name, np.array(listed))]

    def files(self) -> dict[str, bytes]:
        if not self.arrays:
            return {}
        file = io.BytesIO()
        np.savez_compressed(file, **self.arrays)  # type: ignore[arg-type]
        return {"data.npz": file.getvalue()}
