"""Converts a group's values to NEURON's units, together with the script's formulas for them."""

from typing import Any

import numpy as np

from genconn._compile import Array
from genconn.equations import derivatives
from genconn.equations.builder import EquationBuilder, EquationTable
from genconn.equations.dimensions import Dimension
from genconn.equations.formula_text import value_of
from genconn.equations.groups import EquationGroup
from genconn.equations.script_parameters import ScriptParameters
from genconn.formulas.expressions import Formula, evaluate, number
from genconn.step_program import assignments

from .nmodl import units
from .plan import Values

_AT_REST = 1e-5  # how far single precision leaves a gate from its steady state


def with_formulas(numbers: Array, formulas: list[Formula | None]) -> Values:
    if not any(formulas):
        return Values(numbers)
    return Values(numbers, np.fromiter(formulas, object).reshape(numbers.shape))


def product(first: Values, second: Values | float, power: int = 1) -> Values:
    """Return the first values times a power of the second."""
    if not power:
        return first
    if not isinstance(second, Values):
        second = Values(np.full(first.numbers.shape, second))
    numbers = first.numbers * second.numbers ** float(power)
    if first.formulas is None and second.formulas is None:
        return Values(numbers)
    known: dict[tuple[Any, Any], Formula] = {}
    formulas: list[Formula | None] = []
    for pair in zip(_entries(first), _entries(second), strict=True):
        if pair not in known and any(isinstance(entry, Formula) for entry in pair):
            result, factor = (x if isinstance(x, Formula) else number(x) for x in pair)
            for _ in range(abs(power)):
                result = result * factor if power > 0 else result / factor
            known[pair] = result
        formulas.append(known.get(pair))
    return with_formulas(numbers, formulas)


def _entries(values: Values) -> list[Formula | float]:
    numbers = values.numbers.ravel().tolist()
    if values.formulas is None:
        return numbers  # type: ignore[no-any-return]
    return [own or x for own, x in zip(values.formulas.ravel(), numbers, strict=True)]


def converted(
    script: ScriptParameters, in_si: Array, formulas: list[Formula | None], dimension: Dimension
) -> Values:
    """Return values in a point process's units. Their formulas are in the script's."""
    scale = units.from_si(dimension)
    values = with_formulas(np.asarray(in_si, float), formulas)
    if values.formulas is not None:
        values = product(values, dimension.size(script.units) * scale)
    return Values(np.asarray(in_si, float) * scale, values.formulas)


def per_area(values: Values, dimension: Dimension, areas: Values) -> Values:
    """Turn values from a point process's units into a density mechanism's. Areas are in um2."""
    power = dimension.siemens
    return product(product(values, units.PER_AREA, power), areas, -power)


def of_field(builder: EquationBuilder, field: str) -> Values:
    in_si, unit = builder.setting(field)
    formulas = builder.formulas(field) if builder.cell.script.trace else []
    return converted(builder.cell.script, in_si, formulas, units.dimension_of(unit))


def of_variable(group: EquationGroup, name: str) -> Values:
    """Return a parameter of a group, or the value with which a state or an output starts."""
    cell, script = group.equations, group.equations.script
    owner = next((builder for builder in group.builders if name in builder.used), None)
    if setting := cell.parameters.get(name) or cell.states.get(name):
        formulas = owner.formulas(owner.used[name]) if owner and script.trace else []
        return converted(script, setting.values, formulas, units.dimension_of(setting.unit))
    if owner is not None:
        return of_field(owner, owner.used[name])
    leaf = script.in_equations[name]
    dimension = script.dimension(leaf.data)
    in_si = np.full(cell.size, evaluate(leaf) * dimension.size(script.units))
    return converted(script, in_si, [leaf] * cell.size, dimension)


def is_at_rest(group: EquationGroup, gate: str) -> Array:
    """Return for each row whether a gate starts at its steady state."""
    cell, definitions = group.equations, group.definitions
    known: dict[str, Any] = {name: _look_up(table) for name, table in cell.tables.items()}

    def computed(expression: str) -> Any:
        for name in set(assignments.words_in(expression)) - known.keys():
            if setting := cell.states.get(name) or cell.parameters.get(name):
                known[name] = setting.values
            elif name in definitions:  # what a link brings is not known
                known[name] = computed(definitions[name].expression or "inf - inf")
            elif (leaf := cell.script.in_equations.get(name)) is not None:
                known[name] = evaluate(leaf) * cell.script.dimension(leaf.data).size(cell.units)
        return value_of(expression, known)

    try:
        rest = computed(derivatives.steady_state(definitions[gate].expression, gate))
    except (NameError, ValueError):  # it depends on the time, or on a condition of arrays
        return np.zeros(cell.size, bool)
    tolerance = next(b.gates[gate] for b in group.builders if gate in b.gates) + _AT_REST
    return np.abs(rest - cell.states[gate].values) <= tolerance  # type: ignore[no-any-return]


def _look_up(table: EquationTable) -> Any:
    from scipy.interpolate import interpn  # which is slow to import, and only ports need it

    axes = list(map(np.linspace, table.lows, table.highs, table.values.shape))

    def function(*places: Any) -> Any:
        points = []
        for axis, place in zip(axes, np.broadcast_arrays(*places), strict=True):
            place = np.clip(place, axis[0], axis[-1])
            below = axis[np.searchsorted(axis, np.nan_to_num(place, nan=axis[0]), "right") - 1]
            points.append(place if table.interpolates else below)
        return interpn(axes, table.values, np.stack(points, axis=-1), bounds_error=False)

    return function
