"""Writes the rates of Hodgkin-Huxley gates, for the mechanisms of channels.

GENESIS looks all rates up in two tables, A = alpha and B = alpha + beta. Where it is known how the
script has filled them, the equations have the formulas instead, as a modeller would write them.
"""

from collections.abc import Sequence

import numpy as np

from .._compile import Array
from ..formulas import expressions as f
from ..formulas import gates
from ..formulas.tables import TableFormula
from ..model.cells import Table
from . import table_text
from .builder import EquationBuilder, NotPorted, TableOutcome
from .table_text import NoFormula, Place

_USUAL_VOLTAGES = -0.085, 0.04  # in volts
_UNITS = {"alpha": "Hz", "beta": "Hz", "tau": "second", "inf": "1"}
# Where tables are to be kept, a formula replaces one only if it is this near at nearly all points.
_TOLERANCE = 0.01  # as a fraction of alpha + beta
_NEARLY_ALL = 0.99


def standard_rate(builder: EquationBuilder, rate: str, v: str) -> None:
    """Define a rate as (A + B v) / (C + exp((v + D) / F)), from fields such as ``alpha_A``."""
    fields = [f"{rate}_{letter}" for letter in "ABCDF"]
    if any(np.ptp(builder.values[name]) for name in fields):
        raise NotPorted(f"a {builder.part.kind} with different rates in each cell")
    formula = gates.standard_rate([builder.formula(name) for name in fields])
    low, high = (f.number(volts / builder.cell.units.voltage) for volts in _USUAL_VOLTAGES)
    formula = table_text.without_singularities(
        builder, formula, TableFormula(formula, (low,), (high,))
    )
    table_text.define(
        builder, {f.AXES[0]: (v, "volt")}, "", {builder.variable(rate): (formula, "Hz")}
    )


def _from_coefficients(a: Table, b: Table) -> list[TableFormula] | None:
    """Return the formulas of tables that ``setupalpha`` or ``setuptau`` has filled."""
    if not a.formula or (a.formula, a.coefficients) != (b.formula, b.coefficients):
        return None
    numbers = list(map(f.number, a.coefficients))
    p, q = gates.standard_rate(numbers[:5]), gates.standard_rate(numbers[5:])
    formulas = (p, p + q) if a.formula == "setupalpha" else (q / p, 1 / p)
    low, high = a.starts[0], a.starts[0] + (len(a.values) - 1) / a.densities[0]
    return [TableFormula(x, (f.number(low),), (f.number(round(high, 12)),)) for x in formulas]


def _keeps_tables(builder: EquationBuilder) -> bool:
    return builder.cell.script.plan.keeps_tables or builder.cell.script.trace is None


def _descriptions(builder: EquationBuilder, halves: Sequence[str]) -> list[TableFormula]:
    tables = [builder.table_of(name) for name in halves]
    traced = [x for name in halves if (x := table_text.description(builder, name))]
    simple = _from_coefficients(*tables)
    found = traced if len(traced) == 2 else simple
    if found is None:
        raise NoFormula(table_text.why_data(builder))
    if obstacle := found[0].formula.obstacle or found[1].formula.obstacle:
        raise NoFormula(obstacle)
    grids = {(table.starts, table.densities, table.values.shape) for table in tables}
    if len(grids) > 1:
        raise NoFormula("its tables A and B have different grids")
    if _keeps_tables(builder):
        (a, own_a), (b, own_b) = map(_looked_up_and_computed, tables, found)
        is_near = np.maximum(np.abs(a - own_a), np.abs(b - own_b)) <= _TOLERANCE * np.abs(own_b)
        if simple is None or is_near.mean() < _NEARLY_ALL:
            raise NoFormula("--tables was given" if builder.cell.script.trace else "it is coarse")
    return found


def _looked_up_and_computed(table: Table, described: TableFormula) -> tuple[Array, Array]:
    grid, values = table_text.between_entries(table, described)
    return values, np.broadcast_to(f.evaluate(described.formula, grid), values.shape)


@np.errstate(all="ignore")
def _errors(tables: Sequence[Table], descriptions: Sequence[TableFormula]) -> list[Array]:
    """Return how far the tables are from the formulas, in steady state and in time constant."""
    (a, own_a), (b, own_b) = map(_looked_up_and_computed, tables, descriptions)
    return [np.nan_to_num(np.abs(x), posinf=0) for x in (a / b - own_a / own_b, own_b / b - 1)]


def of_gate(
    builder: EquationBuilder, gate: str, places: Sequence[Place], is_instant: bool
) -> tuple[str, str, str]:
    """Return expressions for A, for B, and for the gate's rate of change, which is A - B gate.

    ``gate`` is a field such as ``X``. ``places`` has an expression and its unit for each axis of
    the gate's tables. For an instant gate, the third expression is its value, A / B.
    """
    halves, state = (f"{gate}_A", f"{gate}_B"), builder.variable(gate)
    tables = [builder.table_of(name) for name in halves]
    outcome = TableOutcome(int(builder.part.elements.max()), gate, True, "")
    try:
        if builder.cell.repeats_details:
            raise NoFormula("GENESIS's details are repeated")
        first, second = descriptions = _descriptions(builder, halves)
        names, formulas = gates.kinetics(first.formula, second.formula)
        shape = tables[0].values.shape
        formulas_by_name = {
            builder.variable(f"{gate}_{name}"): (
                table_text.prepared(builder, x, _UNITS[name], first, shape, places),
                _UNITS[name],
            )
            for name, x in zip(names, formulas, strict=True)
            if not (is_instant and name == "tau")
        }
    except NoFormula as cause:
        table_text.keep(builder, halves, outcome._replace(why_kept=str(cause)))
        builder.gates[state] = 0.0
        a, b = (builder.tabulated(name, "Hz", *places) for name in halves)
        return a, b, f"{a}/({b})" if is_instant else f"{a} - {b}*{state}"
    errors = _errors(tables, descriptions)
    # Where tables are to be kept, a gate starts exactly where GENESIS starts it.
    builder.gates[state] = 0.0 if _keeps_tables(builder) else 2 * np.quantile(errors[0], 0.999)
    typical = tuple(float(np.quantile(each, _NEARLY_ALL)) for each in errors)
    builder.cell.table_outcomes.append(
        outcome._replace(computed_points=first.computed_points, errors=typical)
    )
    axes = table_text.axes_of(builder, first, places, *(x for x, _ in formulas_by_name.values()))
    table_text.define(builder, axes, state, formulas_by_name)
    p, q = (f"{state}_{name}" for name in names)
    if names[0] == "alpha":
        return (
            p,
            f"{p} + {q}",
            f"{p}/({p} + {q})" if is_instant else f"{p}*(1 - {state}) - {q}*{state}",
        )
    return f"{q}/{p}", f"1/{p}", q if is_instant else f"({q} - {state})/{p}"


def of_a_lone_gate(builder: EquationBuilder) -> None:
    """Add the equation of ``m``, for a gate element that has defined ``alpha`` and ``beta``."""
    is_instant = builder.common("instantaneous")
    builder.add("m = alpha/(alpha + beta)" if is_instant else "dm/dt = alpha*(1 - m) - beta*m")
    own = (x for x in builder.cell.table_outcomes if x.element in builder.part.elements)
    has_formula = any(not x.why_kept for x in own) and not _keeps_tables(builder)
    builder.gates[builder.variable("m")] = 0.02 if has_formula else 0.0


def usual(builder: EquationBuilder, name: str, unit: str) -> Array:
    """Return the entries of a table that a cell is likely to reach, for ``note_rate``."""
    table = builder.table_of(name)
    places = table.starts[0] + np.arange(len(table.values)) / table.densities[0]
    low, high = np.array(_USUAL_VOLTAGES) / builder.cell.units.voltage
    if table.values.ndim == 2:
        return table.values[:1, 0]
    return table.values[(places >= low) & (places <= high)] if unit == "volt" else table.values[:1]
