"""A gate's rates in equations: as formulas where the script gave formulas, and else as tables."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..model.cells import Table
from .builder import Equation, EquationBuilder, plus
from .quantities import number

_USUAL_VOLTAGES = -0.085, 0.04
# A formula stands for a table if it is this near it, as a share of alpha + beta, nearly everywhere.
_MOST_ERROR, _LEAST_SHARE = 0.01, 0.99


def formula(
    builder: EquationBuilder, numbers: Sequence[float], x: str, unit: str, result: str
) -> str:
    """Write (a + b x) / (c + exp((x + d) / f)) in its plainest form."""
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
        slope = f"{builder.literal(b, result)}*{x}" + f"/{builder.one(unit)}" * (unit != "1")
        top = f"({plus(top, slope)})"
    return f"{top}/({number(c)} + exp({over(f)}))" if c else f"{top}*exp({over(-f)})"


def _value(numbers: Sequence[float], x: Array) -> Array:
    a, b, c, d, f = numbers
    return np.zeros_like(x) if abs(f) < 1e-6 else (a + b * x) / (c + np.exp((x + d) / f))


@np.errstate(all="ignore")
def _is_true_to(table_a: Table, table_b: Table) -> bool:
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
        is_near &= np.abs(found - exact) <= _MOST_ERROR * np.abs(b)
    return bool(is_near.mean() >= _LEAST_SHARE)


def _within_range(builder: EquationBuilder, table: Table, x: str, unit: str) -> str:
    """Return the name of what a gate's formulas take. Beyond a table, GENESIS holds its end."""
    ends = table.starts[0], table.starts[0] + (len(table.values) - 1) / table.densities[0]
    low, high = (builder.literal(round(end, 12), unit) for end in ends)
    expression, stem = f"clip({x}, {low}, {high})", "v_rates" if unit == "volt" else "c_rates"
    for count in itertools.count(1):
        name = builder.name(stem if count == 1 else f"{stem}{count}")
        if (
            builder.lines.setdefault(name, Equation(name, unit, expression)).expression
            == expression
        ):
            break
    return name


def of_gate(
    builder: EquationBuilder, gate: str, places: Sequence[tuple[str, str]]
) -> tuple[str, str, str]:
    """Return expressions for A, for B and for the gate's rate of change, which is A - B gate.

    It looks at one place or two, each an expression and its unit.
    """
    halves, own, (x, unit) = (f"{gate}_A", f"{gate}_B"), builder.name(gate), places[0]
    tables = [builder.table_of(name) for name in halves]
    command, numbers = tables[0].formula, tables[0].coefficients
    is_formula = command and (command, numbers) == (tables[1].formula, tables[1].coefficients)
    if not is_formula or builder.cell.repeats_details or not _is_true_to(*tables):
        a, b = (builder.looked_up(name, "Hz", *places) for name in halves)
        return a, b, f"{a} - {b}*{own}"
    is_alpha, x = command == "setupalpha", _within_range(builder, tables[0], x, unit)
    names = [f"{gate}_{half}" for half in (("alpha", "beta") if is_alpha else ("tau", "inf"))]
    for name, part in zip(names, (numbers[:5], numbers[5:]), strict=True):
        builder.add(
            f"{name} = formula", formula=formula(builder, part, x, unit, builder.unit_of(name))
        )
    p, q = map(builder.name, names)
    if is_alpha:
        return p, f"{p} + {q}", f"{p}*(1 - {own}) - {q}*{own}"
    return f"{q}/{p}", f"1/{p}", f"({q} - {own})/{p}"


def of_a_lone_gate(builder: EquationBuilder) -> None:
    is_instant = builder.common("instantaneous")
    builder.add("m = alpha/(alpha + beta)" if is_instant else "dm/dt = alpha*(1 - m) - beta*m")


def usual(builder: EquationBuilder, name: str, unit: str) -> Array:
    """Return a table's values where a cell is likely to look."""
    table = builder.table_of(name)
    places = table.starts[0] + np.arange(len(table.values)) / table.densities[0]
    low, high = np.array(_USUAL_VOLTAGES) / builder.cell.units.voltage
    if table.values.ndim == 2:
        return table.values[:1, 0]
    return table.values[(places >= low) & (places <= high)] if unit == "volt" else table.values[:1]
