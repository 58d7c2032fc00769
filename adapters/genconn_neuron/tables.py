"""Tables, as one array of C that all of a model's mechanisms read."""

import numpy as np

from genconn._compile import Array
from genconn.equations.builder import Tabulated

from .expressions import own_name

STEM = "GENCONN"  # stands for the name of a model's library, until its text is known
DECLARATION = f'VERBATIM\nextern "C" const double {STEM}_tables[];\nENDVERBATIM'


class Tables:
    """Collects a model's tables, and writes the NMODL function that looks into each."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._values: list[Array] = []

    def function(self, name: str, table: Tabulated) -> str:
        """Beyond its grid, a table keeps the value at its end. It passes a NaN on."""
        padded = np.pad(table.values.astype(float), (0, 1), "edge")
        if (key := padded.tobytes()) not in self._starts:
            self._starts[key] = sum(map(len, self._values))
            self._values.append(padded.ravel())
        lines, strides = [], [stride // padded.itemsize for stride in padded.strides]
        for k, (low, high) in enumerate(zip(table.lows, table.highs, strict=True)):
            last = table.values.shape[k] - 1
            lines += [
                f"double at{k} = (_lx{k} - ({low!r})) * {last / (high - low)!r};",
                f"at{k} = at{k} > 0 ? (at{k} < {last} ? at{k} : {last}) : 0;",
                f"const int k{k} = (int)at{k};",
                f"corner += k{k} * {strides[k]};",
            ]

        axes = len(strides)

        def along(offset: int, k: int) -> str:
            if k == axes or not table.interpolates:
                return f"corner[{offset}]"
            low, high = along(offset, k + 1), along(offset + strides[k], k + 1)
            return f"({low} + (at{k} - k{k}) * ({high} - {low}))"

        return "\n".join(
            [
                f"FUNCTION {own_name(name)}({', '.join(f'x{k}' for k in range(axes))}) {{",
                "VERBATIM",
                f"const double* corner = {STEM}_tables + {self._starts[key]};",
                *lines,
                f"_l{own_name(name)} = {along(0, 0)};",
                *(f"if (_lx{k} != _lx{k}) _l{own_name(name)} = _lx{k};" for k in range(axes)),
                "ENDVERBATIM\n}",
            ]
        )

    def text(self) -> str:
        values = np.nan_to_num(np.concatenate([*self._values, [0.0]]), posinf=1e300, neginf=-1e300)
        rows = (", ".join(map(repr, values[k : k + 4].tolist())) for k in range(0, len(values), 4))
        array = f'extern "C" const double {STEM}_tables[] = {{\n' + ",\n".join(rows) + "};"
        return f"NEURON {{ SUFFIX nothing }}\nVERBATIM\n{array}\nENDVERBATIM\n"
