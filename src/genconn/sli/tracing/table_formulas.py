"""The formulas of what GENESIS's commands do to tables.

The functions mirror the code that computes the entries, in `elements.table_filling`,
`elements.table_arithmetic` and `InterpolationTable`. Each takes the descriptions that the tables
had before the command, and returns the new ones.
"""

from collections.abc import Mapping, Sequence

from ...elements.element import Element
from ...elements.tables import CURRENT_TABLES, InterpolationTable
from ...formulas import algebra, gates
from ...formulas import expressions as f
from ...formulas.expressions import AXES, Formula
from ...formulas.tables import TableFormula, mismatches
from ...formulas.traced import formula_of, is_traced
from ...object_types.constants import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from ...scripting.scalars import atod

Descriptions = Mapping[str, TableFormula]  # by the name of the table
SETTINGS = ("sx", "sy", "ox", "oy")  # the fields that stretch and shift a table


def number_in(word: str) -> Formula:
    return formula_of(word) if is_traced(word) else f.number(atod(word))


def _on_its_grid(table: InterpolationTable, formula: Formula, words: Sequence[str]) -> TableFormula:
    """Describe a new table. Its ends keep the formulas of the words that gave them."""
    unused = list(words)

    def end(value: float) -> Formula:
        word = next((word for word in unused if atod(word) == value), None)
        if word is None:
            return f.number(value)
        del unused[: unused.index(word) + 1]
        return number_in(word)

    ranges = [(table.xmin, table.xmax), (table.ymin, table.ymax)][: table.values.ndim]
    lows, highs = zip(*[(end(low), end(high)) for low, high in ranges], strict=True)
    return TableFormula(formula, lows, highs)


def checked(table: InterpolationTable, new: TableFormula, command: str) -> TableFormula:
    """Return a table's new description, which is made opaque unless it gives the entries.

    The entries that TABFILL has interpolated are not meant to lie on the formula.
    """
    if new.formula.obstacle or new.computed_points:
        return new
    # scaletabchan shifts by whole entries, which also moves the corner where the curve goes flat.
    entries = 2 if command == "scaletabchan" else 0
    wrong = mismatches(new, new.formula, table.values, slack=entries / max(table.xdivs, 1))
    if wrong.sum() <= entries:
        return new
    reason = f"the formula of its {command} does not give all its entries"
    return new._replace(formula=f.opaque(reason, new.formula))


def created(new: Mapping[str, InterpolationTable], grid: Sequence[str]) -> Descriptions:
    """TABCREATE. ``grid`` has the divisions, the minimum and the maximum of each axis."""
    ends = [word for k, word in enumerate(grid) if k % 3]
    return {name: _on_its_grid(table, f.ZERO, ends) for name, table in new.items()}


def set_up(
    command: str, new: Mapping[str, InterpolationTable], words: Sequence[str], ends: Sequence[str]
) -> Descriptions:
    """``setupalpha`` and ``setuptau``. ``words`` are the ten coefficients."""
    p, q = (gates.standard_rate(list(map(number_in, five))) for five in (words[:5], words[5:]))
    formulas = (p, p + q) if command == "setupalpha" else (q / p, 1 / p)
    if command == "setuptau" and p == f.ZERO:
        formulas = f.ZERO, f.ZERO
    pairs = zip(new.items(), formulas, strict=True)
    return {name: _on_its_grid(table, formula, ends) for (name, table), formula in pairs}


def set_up_gate(
    table: InterpolationTable, words: Sequence[str], ends: Sequence[str]
) -> TableFormula:
    """``setupgate``, whose entries are each taken half a division further on.

    That centres them for a look-up without interpolation. With it, GENESIS's curve is shifted.
    """
    shift = table.dx / 2 if table.calc_mode else 0.0
    formula = gates.standard_rate(list(map(number_in, words)), AXES[0] + shift)
    return _on_its_grid(table, formula, ends)


def tweaked(
    command: str, old: Descriptions, tables: Mapping[str, InterpolationTable]
) -> Descriptions:
    """``tweakalpha`` and ``tweaktau``."""
    (first_name, first), (second_name, second) = old.items()
    a, b = first.formula, first.formula + second.formula
    if command == "tweaktau":
        tau = first.formula
        if (abs(tables[second_name].values) >= 0.999 / gates.LEAST_DIVISOR).any():
            tau = f.apply("clip", tau, gates.LEAST_DIVISOR, f.INFINITY)
        a, b = f.Formula("/", (second.formula, tau)), f.Formula("/", (f.ONE, tau))
    return {first_name: first._replace(formula=a), second_name: second._replace(formula=b)}


def refined(old: TableFormula, divisions: int) -> TableFormula:
    """TABFILL, of a table that had so many divisions."""
    return old._replace(computed_points=old.computed_points or divisions + 1)


def scaled(old: Descriptions, what: str, words: Sequence[str], holds_beta: bool) -> Descriptions:
    """``scaletabchan``. ``what`` is the first letter of the quantity that is changed."""
    (first_name, first), (second_name, second) = old.items()
    sx, sy, ox, oy = map(number_in, words)
    a, b = first.formula, first.formula + second.formula if holds_beta else second.formula
    x = AXES[0] / sx - ox
    if x != AXES[0]:
        x = f.named(gates.SHIFTED, f.apply("clip", x, first.lows[0], first.highs[0]))

    def moved(formula: Formula, least: float = 0.0) -> Formula:
        result = f.substituted(formula, {AXES[0]: x}) * sy + oy
        return result if oy == f.ZERO else f.apply("clip", result, least, f.INFINITY)

    names, (p, q) = gates.kinetics(a, b)
    if what in "ab":
        alpha, beta = (p, q) if names[0] == "alpha" else (q / p, (1 - q) / p)
        alpha, beta = (moved(alpha), beta) if what == "a" else (alpha, moved(beta))
        a, b = alpha, alpha + beta
    elif what == "t" and names[0] == "alpha" and x == AXES[0] and oy == f.ZERO:
        alpha, beta = (rate / sy for rate in (p, q))  # the same gate, only slower
        a, b = alpha, alpha + beta
    elif what in "tm":
        if names[0] == "tau":
            tau, steady = p, q
        else:
            alpha, beta = f.named("alpha", p), f.named("beta", q)
            tau, steady = 1 / (alpha + beta), alpha / (alpha + beta)
        tau, steady = (moved(tau, 1e-8), steady) if what == "t" else (tau, moved(steady))
        a, b = f.Formula("/", (steady, tau)), f.Formula("/", (f.ONE, tau))
    if holds_beta:
        names, (_, beta) = gates.kinetics(a, b)
        b = beta if names[0] == "alpha" else b - a
    return {first_name: first._replace(formula=a), second_name: second._replace(formula=b)}


def rescaled(old: TableFormula, before: Mapping[str, float], part: str, word: str) -> TableFormula:
    """A ``setfield`` of sx, sy, ox or oy, which undoes the setting that the table had before."""
    was = {name: f.number(value) for name, value in before.items()} | dict(old.settings)
    new = was | {part: number_in(word)}

    def stretched(x: Formula, to: dict[str, Formula], back: dict[str, Formula]) -> Formula:
        moved = to["ox"] + (x - back["ox"]) * algebra.cancelled(to["sx"] / back["sx"])
        return algebra.collected(moved)

    formula = f.substituted(old.formula, {AXES[0]: stretched(AXES[0], was, new)})
    if part in ("sy", "oy"):
        formula = new["oy"] + (formula - was["oy"]) * algebra.cancelled(new["sy"] / was["sy"])
    lows, highs = ((stretched(ends[0], new, was),) for ends in (old.lows, old.highs))
    return old._replace(formula=formula, lows=lows, highs=highs, settings=tuple(new.items()))


def combined(old: TableFormula, symbol: str, operand: TableFormula | Formula) -> TableFormula:
    """A ``setfield`` of all entries, such as ``=*=2``, with a number or another table."""
    points = old.computed_points
    if isinstance(operand, TableFormula):
        points = max(points, operand.computed_points)
        operand = operand.formula
    formula = operand if symbol == "=" else f.apply(symbol, old.formula, operand)
    return old._replace(formula=formula, computed_points=points)


def ghk(element: Element, old: Descriptions, words: Sequence[str]) -> Descriptions:
    """``setupghk``, for tables over the voltage and a concentration."""
    slopes, currents = (element.tables[name] for name in CURRENT_TABLES)
    if not currents.xdivs:
        return {}
    charge, celsius, inside, outside = map(number_in, words)
    inside, outside = (inside, AXES[1]) if f.evaluate(inside) > 0 else (AXES[1], outside)
    per_volt = charge * FARADAY / (GAS_CONSTANT * (celsius + ZERO_CELSIUS))
    energy = f.named("energy", AXES[0] * per_volt)
    inward, outward = outside / f.apply("exprel", energy), inside / f.apply("exprel", -energy)
    # The slope is 0/0 at 0 V, so it is taken just beside that.
    near = f.named("nonzero_energy", energy + 2e-5 * f.apply("<", f.apply("abs", energy), 1e-5))
    boltzmann = f.named("boltzmann", f.apply("exp", -near))
    slope = (inside - outside * boltzmann) / (1 - boltzmann)
    slope -= (inside - outside) * near * boltzmann / f.apply("**", 1 - boltzmann, 2)
    formulas = charge * FARADAY * per_volt * slope, charge * FARADAY * (inward - outward)
    return {
        name: (old.get(name) or _on_its_grid(table, formula, ()))._replace(formula=formula)
        for name, table, formula in zip(CURRENT_TABLES, (slopes, currents), formulas, strict=True)
    }


def after_one_entry(
    table: InterpolationTable, old: TableFormula, word: str, cause: str
) -> TableFormula:
    """A ``setfield`` of one entry. The formula survives if it still gives all of them."""
    may_hold = not (old.formula.obstacle or old.computed_points)
    if may_hold and not mismatches(old, old.formula, table.values).any():
        return old
    return old._replace(
        formula=f.opaque(old.formula.obstacle or cause, old.formula, number_in(word))
    )
