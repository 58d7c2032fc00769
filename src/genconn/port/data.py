"""Values of a port: short ones stand in its code, and long ones in a file beside it."""

import io
from collections.abc import Sequence

import numpy as np

from .. import paths
from .._compile import Array
from ..equations.builder import LookupTable
from ..equations.naming import UniqueNames
from ..equations.quantities import number, quantity, spaced
from .source import bracketed, module, string

_LONGEST_LIST = 40  # characters
_MODULE = 'DATA = dict(np.load(Path(__file__).with_name("data.npz")))'


class Data:
    def __init__(self) -> None:
        self.arrays: dict[str, Array] = {}
        self._names = UniqueNames()

    def copy(self) -> "Data":
        """Return one for an attempt, which `take` makes final."""
        (other := Data()).take(self)
        return other

    def take(self, other: "Data") -> None:
        self.arrays = dict(other.arrays)
        self._names = UniqueNames(*map(str.lower, other.arrays))

    def table(self, owner: str, name: str, table: LookupTable) -> str:
        """Return the entry of a namespace."""
        given = [self.stored(f"{owner}_{name}", table.values)]
        given[0] += f" * {spaced(table.unit)}" * (table.unit != "1")
        for ends in (table.lows, table.highs):
            own = ", ".join(map(quantity, ends, table.argument_units))
            given.append(f"({own})" if len(ends) > 1 else own)
        given += ["interpolate=False"] * (not table.interpolates)
        return bracketed(f'"{name}": tabulated', given, ends="(),")

    def stored(self, name: str, values: Array) -> str:
        self.arrays[name := self._names.new(name)] = values
        return f'DATA["{name}"]'

    def listed(self, name: str, values: Array) -> str:
        is_whole = values.dtype.kind in "iu"
        if is_whole and len(values) > 3 and np.array_equal(values, np.arange(len(values))):
            return f"np.arange({len(values)})"
        if 0 < len(values) < _LONGEST_LIST:
            spell = str if is_whole or values.dtype == bool else number
            if len(text := f"[{', '.join(map(spell, values.tolist()))}]") <= _LONGEST_LIST:
                return text
        return self.stored(name, values)

    def value(self, name: str, values: Array, unit: str = "1") -> str:
        """Return an expression for one value a cell, given in SI."""
        values = np.asarray(values)
        if len(values) and (values == values[0]).all():
            return str(values[0]) if values.dtype.kind in "iub" else quantity(values[0], unit)
        return self.listed(name, values) + f" * {spaced(unit)}" * (unit != "1")

    def element_paths(self, name: str, own: Sequence[str], size: str) -> str:
        """Return an expression for a list of paths, of which there are to be ``size``."""
        if len(own) == 1 and len(own[0]) < _LONGEST_LIST:
            return f"[{string(own[0])}]"
        indices = [paths.split(path)[1] for path in own]
        if sum(levels := paths.array_levels(indices)) == 1 and not {"{", "}"} & set(own[-1]):
            level, steps, first = levels.index(True), own[-1].split("/"), indices[0]
            steps[level] = steps[level].partition("[")[0] + "[{k}]"
            pattern, span = "/".join(steps), range(first[level], first[level] + len(own))
            if [pattern.format(k=k).replace("[0]", "") for k in span] == list(own):
                counted = f"{span.start}, {span.start} + {size}" if span.start else size
                if len(pattern) < 48 and string(pattern)[1:-1] == pattern:
                    return f"[f{string(pattern)} for k in range({counted})]"
        return self.stored(name, np.array(own))

    def files(self) -> dict[str, bytes]:
        if not self.arrays:
            return {}
        np.savez_compressed(file := io.BytesIO(), **self.arrays)  # type: ignore[arg-type]
        text = module("The arrays that are too long to stand in the code, in SI.", [_MODULE])
        return {"data.npz": file.getvalue(), "data.py": text.encode()}
