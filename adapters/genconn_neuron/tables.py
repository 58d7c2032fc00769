"""Writes a model's look-up tables as one C array, which all its mechanisms read."""

import numpy as np

from genconn._compile import Array
from genconn.equations import table_lookup
from genconn.equations.builder import EquationTable

from .expressions import nmodl_name

STEM = "GENCONN"  # stands for the name of a model's library, until its text is known
DECLARATION = f'VERBATIM\nextern "C" const double {STEM}_tables[];\nENDVERBATIM'


class Tables:
    """Collects a model's tables, and writes the NMODL function that looks into each."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._values: list[Array] = []

    def function(self, name: str, table: EquationTable) -> str:
        """Add a table, and return the NMODL function that reads it. That passes a NaN on."""
        padded = table_lookup.padded(table.values)
        if (key := padded.tobytes()) not in self._starts:
            self._starts[key] = sum(map(len, self._values))
            self._values.append(padded.ravel())
        axes = list(map(table_lookup.Axis, table.lows, table.highs, table.values.shape))
        names = [f"x{k}" for k in range(len(axes))]
        # Inside VERBATIM, NMODL's arguments and result have the prefix _l.
        arguments, result = [f"_l{x}" for x in names], f"_l{nmodl_name(name)}"
        statements, value = table_lookup.printed(
            "entries", axes, arguments, table.interpolates, table_lookup.C
        )
        return "\n".join(
            [
                f"FUNCTION {nmodl_name(name)}({', '.join(names)}) {{",
                "VERBATIM",
                f"const double* entries = {STEM}_tables + {self._starts[key]};",
                *statements,
                f"{result} = {value};",
                *(f"if ({x} != {x}) {result} = {x};" for x in arguments),
                "ENDVERBATIM\n}",
            ]
        )

    def text(self) -> str:
        """Return the NMODL file that defines the array."""
        values = np.nan_to_num(np.concatenate([*self._values, [0.0]]), posinf=1e300, neginf=-1e300)
        rows = (", ".join(map(repr, values[k : k + 4].tolist())) for k in range(0, len(values), 4))
        array = f'extern "C" const double {STEM}_tables[] = {{\n' + ",\n".join(rows) + "};"
        return f"NEURON {{ SUFFIX nothing }}\nVERBATIM\n{array}\nENDVERBATIM\n"
