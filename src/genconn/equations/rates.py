"""Writes the rates of Hodgkin-Huxley gates, for the mechanisms of channels.

GENESIS looks all rates up in two tables, A = alpha and B = alpha + beta. Where the script filled
them with ``setupalpha`` or ``setuptau``, the equations have the formula instead, as a modeller
would write it.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..model.cells import Table
from .builder import Equation, EquationBuilder, plus
from .quantities import number

_USUAL_VOLTAGES = -0.085, 0.04  # in volts
# A formula replaces a table if it is within the tolerance at nearly all points.
_TOLERANCE = 0.01  # as a fraction of alpha + beta
_LEAST_FRACTION_OF_POINTS = 0.99


def formula(
    builder: EquationBuilder, numbers: Sequence[float], x: str, unit: str, result: str
) -> str:
    """Return (a + b x) / (c + exp((x + d) / f)) in its simplest form.

    ``numbers`` are a, b, c, d and f. ``x`` is in ``unit``, and the value in ``result``.
    """
    a, b, c, d, f = numbers
    if abs(f) < 1e-6 or not (a or b):
        return builder.literal(0.0, result)
    shifted = f"({plus(x, builder.literal(d, unit))})" if d else x

    def over(width: float) -> str:
        return f"{shifted}/({builder.literal(width, unit)})"

    if c == -1 and b and math.isclose(a, b * d, rel_tol=1e-4, abs_tol=1e-6 * abs(b * f)):
        return f"{builder.literal(b * f, result)}/exprel({over(f)})"  # which is finite at x = -d
    top = builder.literal(a, result)
    if b:
        slope = f"{builder.literal(b, result)}*{x}"
        if unit != "1":
            slope += f"/{builder.one(unit)}"
        top = f"({plus(top, slope)})"
    return f"{top}/({number(c)} + exp({over(f)}))" if c else f"{top}*exp({over(-f)})"


def _value(numbers: Sequence[float], x: Array) -> Array:
    a, b, c, d, f = numbers
    return np.zeros_like(x) if abs(f) < 1e-6 else (a + b * x) / (c + np.exp((x + d) / f))


@np.errstate(all="ignore")
def _formulas_match(table_a: Table, table_b: Table) -> bool:
    """Return whether the formulas give what GENESIS looks up, also between the entries.

    They do not where the grid is coarse. One or two entries are often off, at a formula's 0/0.
    """
    middles = table_a.starts[0] + (np.arange(len(table_a.values) - 1) + 0.5) / table_a.densities[0]
    p, q = _value(table_a.coefficients[:5], middles), _value(table_a.coefficients[5:], middles)
    a, b = (p, p + q) if table_a.formula == "setupalpha" else (q / p, 1 / p)
    is_near = np.ones(len(middles), bool)
    for table, exact in ((table_a, a), (table_b, b)):
        below, above = table.values[:-1], table.values[1:]
        found = (below + above) / 2 if table.interpolates else below
        is_near &= np.abs(found - exact) <= _TOLERANCE * np.abs(b)
    return bool(is_near.mean() >= _LEAST_FRACTION_OF_POINTS)


def _within_range(builder: EquationBuilder, table: Table, x: str, unit: str) -> str:
    """Return a variable that is ``x`` clipped to a table's range.

    Beyond the range, a table gives its last entry (GENESIS: olf/new_interp.c, TabInterp).
    """
    ends = table.starts[0], table.starts[0] + (len(table.values) - 1) / table.densities[0]
    low, high = (builder.literal(round(end, 12), unit) for end in ends)
    expression, stem = f"clip({x}, {low}, {high})", "v_rates" if unit == "volt" else "c_rates"
    for count in itertools.count(1):
        name = builder.variable(stem if count == 1 else f"{stem}{count}")
        equation = builder.lines.setdefault(name, Equation(name, unit, expression))
        if equation.expression == expression:  # gates with the same range share the variable
            break
    return name


def of_gate(
    builder: EquationBuilder, gate: str, places: Sequence[tuple[str, str]]
) -> tuple[str, str, str]:
    """Return expressions for A, for B and for the gate's rate of change, which is A - B gate.

    ``gate`` is a field such as ``X``. ``places`` has an expression and its unit for each axis of
    the gate's tables.
    """
    halves = f"{gate}_A", f"{gate}_B"
    state = builder.variable(gate)
    x, unit = places[0]
    tables = [builder.table_of(name) for name in halves]
    command, numbers = tables[0].formula, tables[0].coefficients
    is_formula = command and (command, numbers) == (tables[1].formula, tables[1].coefficients)
    if not is_formula or builder.cell.repeats_details or not _formulas_match(*tables):
        a, b = (builder.looked_up(name, "Hz", *places) for name in halves)
        return a, b, f"{a} - {b}*{state}"
    is_alpha = command == "setupalpha"
    x = _within_range(builder, tables[0], x, unit)
    names = [f"{gate}_{half}" for half in (("alpha", "beta") if is_alpha else ("tau", "inf"))]
    for name, coefficients in zip(names, (numbers[:5], numbers[5:]), strict=True):
        rate = formula(builder, coefficients, x, unit, builder.unit_of(name))
        builder.add(f"{name} = formula", formula=rate)
    p, q = map(builder.variable, names)
    if is_alpha:
        return p, f"{p} + {q}", f"{p}*(1 - {state}) - {q}*{state}"
    return f"{q}/{p}", f"1/{p}", f"({q} - {state})/{p}"


def of_a_lone_gate(builder: EquationBuilder) -> None:
    """Add the equation of ``m``, for a gate element that has defined ``alpha`` and ``beta``."""
    is_instant = builder.common("instantaneous")
    builder.add("m = alpha/(alpha + beta)" if is_instant else "dm/dt = alpha*(1 - m) - beta*m")


def usual(builder: EquationBuilder, name: str, unit: str) -> Array:
    """Return the entries of a table that a cell is likely to reach, for ``note_rate``."""
    table = builder.table_of(name)
    places = table.starts[0] + np.arange(len(table.values)) / table.densities[0]
    low, high = np.array(_USUAL_VOLTAGES) / builder.cell.units.voltage
    if table.values.ndim == 2:
        return table.values[:1, 0]
    return table.values[(places >= low) & (places <= high)] if unit == "volt" else table.values[:1]
