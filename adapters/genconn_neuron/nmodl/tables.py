"""Writes a look-up table as an NMODL function.

NMODL's TABLE can only sample a formula, and CoreNEURON has no FUNCTION_TABLE, so the entries stand
in the function as a C array.
"""

import numpy as np

from genconn.equations import table_lookup
from genconn.equations.builder import EquationTable

from . import units

_PER_LINE = 5
# The names in a table's C code, which no variable of the mechanism may have.
C_NAMES = "entries", *(f"{name}{k}" for name in ("scaled", "place", "index", "x") for k in (0, 1))


def function(name: str, table: EquationTable) -> str:
    """Return a function that reads a table. It passes a NaN on."""
    dimension, *of_axes = map(units.dimension_of, (table.unit, *table.argument_units))
    assert not any(each.siemens for each in (dimension, *of_axes)), "it would depend on the area"
    axes = [
        table_lookup.Axis(low * units.from_si(own), high * units.from_si(own), size)
        for low, high, size, own in zip(
            table.lows, table.highs, table.values.shape, of_axes, strict=True
        )
    ]
    # Inside VERBATIM, NMODL's arguments and result have the prefix _l.
    arguments, result = [f"_lx{k}" for k in range(len(axes))], f"_l{name}"
    statements, value = table_lookup.printed(
        "entries", axes, arguments, table.interpolates, table_lookup.C
    )
    entries = table_lookup.padded(table.values).ravel() * units.from_si(dimension)
    numbers = [f"{x:.12g}" for x in np.nan_to_num(entries, posinf=1e300, neginf=-1e300).tolist()]
    rows = (", ".join(numbers[k : k + _PER_LINE]) for k in range(0, len(numbers), _PER_LINE))
    declared = (f"x{k} {units.text(own, False)}".rstrip() for k, own in enumerate(of_axes))
    grid = " by ".join(f"{axis.size} from {axis.low:g} to {axis.high:g}" for axis in axes)
    method = "interpolated" if table.interpolates else "not interpolated"
    return "\n".join(
        [
            f": GENESIS's table, {method}. Its points are {grid}.",
            f"FUNCTION {name}({', '.join(declared)}) {units.text(dimension, False)}".rstrip()
            + " {",
            "VERBATIM",
            "static const double entries[] = {",
            ",\n".join(rows),
            "};",
            *statements,
            f"{result} = {value};",
            *(f"if ({x} != {x}) {result} = {x};" for x in arguments),
            "ENDVERBATIM\n}",
        ]
    )
