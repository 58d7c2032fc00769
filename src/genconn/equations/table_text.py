"""Writes a table as the formula with which the script has filled it, where that can be done."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from .._compile import Array
from ..formulas import algebra, gates
from ..formulas import expressions as f
from ..formulas.expressions import Formula
from ..formulas.tables import TableFormula
from ..model.cells import Table
from .builder import EquationBuilder, TableOutcome
from .dimensions import OF_UNIT, UNIT_OF, Dimension
from .naming import safe

Place = tuple[str, str]  # the expression at which an axis is looked up, and its unit
_LONG, _WORTH_A_LINE = 22, 6  # sizes of formulas
_FLAT = 1e-6  # a term that varies by less is a constant
_SAMPLES = 0.0137, 0.2371, 0.4613, 0.7219, 0.9743  # of a table's range, away from round numbers


class NoFormula(Exception):
    """A table must stay a table. The text says why."""


def why_data(builder: EquationBuilder) -> str:
    """Return the reason for keeping a table of which the trace knows nothing."""
    return (
        "the script gives it as data"
        if builder.cell.script.trace
        else "the model was imported without trace=True"
    )


def description(builder: EquationBuilder, name: str) -> TableFormula | None:
    """Return what the trace knows of a table, without the variables that are not followed."""
    script, number = builder.cell.script, int(builder.part.tables[name][0])
    found = script.trace.tables.get(number) if script.trace else None
    if found is None or found.formula.obstacle:
        return found
    lows, highs = (tuple(map(script.resolved, ends)) for ends in (found.lows, found.highs))
    return found._replace(formula=script.resolved(found.formula), lows=lows, highs=highs)


def keep(builder: EquationBuilder, names: Sequence[str], outcome: TableOutcome) -> None:
    """Note that some tables stay tables, whose entries cannot follow a variable."""
    builder.cell.table_outcomes.append(outcome)
    for name in names:
        if (found := description(builder, name)) is not None:
            for formula in (found.formula, *found.lows, *found.highs):
                reason = f"the port stores the table {name} of a {builder.part.kind} as data"
                builder.cell.script.refuse(formula, reason)


def between_entries(table: Table, described: TableFormula) -> tuple[dict[Formula, Array], Array]:
    """Return the points midway between a table's entries, and what GENESIS looks up there."""
    grid, values = described.grid(table.values.shape), table.values
    for k, axis in enumerate(grid):
        if values.shape[k] > 1:
            below, above = np.delete(values, -1, k), np.delete(values, 0, k)
            values = (below + above) / 2 if table.interpolates else below
            grid[axis] = (np.delete(grid[axis], -1, k) + np.delete(grid[axis], 0, k)) / 2
    return grid, values


def without_singularities(
    builder: EquationBuilder, formula: Formula, table: TableFormula
) -> Formula:
    reason = "a change would turn the 0/0 of a rate into a pole"
    return gates.without_singularities(
        formula, table, partial(builder.cell.script.refuse_alone, reason=reason)
    )


def prepared(
    builder: EquationBuilder,
    formula: Formula,
    unit: str,
    table: TableFormula,
    shape: Sequence[int],
    places: Sequence[Place],
) -> Formula:
    """Return a formula as it will be printed, or raise `NoFormula` if it cannot be relied on."""
    grid = table.grid(shape)

    def simplify_branch(node: Formula) -> Formula:
        if node.op != "where":
            return node
        test, yes, no = node.args
        if test.bare.op in ("<", "<=", ">", ">=") and {yes, no} == set(test.bare.args):
            is_minimum = (test.bare.op[0] == "<") == (yes == test.bare.args[0])
            value, bound = sorted((yes, no), key=lambda each: not each.has("axis"))
            return f.apply(
                "clip", value, *((-f.INFINITY, bound) if is_minimum else (bound, f.INFINITY))
            )
        outcomes = np.unique(f.evaluate(test, grid) != 0)
        return node if test.parameters or len(outcomes) > 1 else yes if outcomes[0] else no

    def drop_dummy(node: Formula) -> Formula:
        """Replace a term by a number if it is constant over the table's range.

        Scripts write such terms, as in exp(v/1e12), to get a constant rate from setupalpha.
        """
        if node.op not in ("exp", "+", "-") or node.parameters or not node.has("axis"):
            return node
        values = f.evaluate(node, grid)
        is_constant = np.isfinite(values).all() and np.ptp(values) < _FLAT * np.abs(values).min()
        return f.number(algebra.tidy(float(np.mean(values)))) if is_constant else node

    formula = f.rewritten(without_singularities(builder, formula, table), simplify_branch)
    formula = f.rewritten(formula, drop_dummy)
    if formula.obstacle:
        raise NoFormula(formula.obstacle)

    def as_brian2_has_it(node: Formula) -> Formula:  # which evaluates both arms of a branch
        if node.op != "where":
            return node
        return node.args[0] * node.args[1] + f.opposite(node.args[0]) * node.args[2]

    if not np.isfinite(f.evaluate(f.rewritten(formula, as_brian2_has_it), grid)).all():
        raise NoFormula("its formula is not a number at some points of its range")
    if len(shape) == 1 and _has_a_pole(formula, grid[f.AXES[0]]):
        raise NoFormula("its formula has a pole between two of its points")
    axes = list(zip(f.AXES, _places_of(table, places), table.lows, table.highs, strict=False))
    for share in _SAMPLES:
        point = {
            axis: (float(f.evaluate(low + (high - low) * share)), place[1])
            for axis, place, low, high in axes
        }
        if not builder.cell.script.survives_printing(formula, unit, point):
            raise NoFormula("its formula is a small difference of large numbers")
    return formula


def _has_a_pole(formula: Formula, points: Array) -> bool:
    axis = f.AXES[0]
    for node in f.nodes(formula):
        if node.op == "/" and node.args[1].has("axis"):
            divisors = f.evaluate(node.args[1], {axis: points})
            for k in np.flatnonzero(np.sign(divisors[:-1]) * np.sign(divisors[1:]) < 0)[:10]:
                low, high = points[k : k + 2]
                for _ in range(20):  # bisection, to a millionth of a division
                    middle = (low + high) / 2
                    is_before = f.evaluate(node.args[1], {axis: middle}) * divisors[k] > 0
                    low, high = (middle, high) if is_before else (low, middle)
                around = points[[max(k - 1, 0), min(k + 2, len(points) - 1)]]
                usual = np.abs(f.evaluate(formula, {axis: around})).max()
                if abs(f.evaluate(formula, {axis: low})) > 100 * usual:
                    return True
    return False


def _within_range(builder: EquationBuilder, place: Place, low: Formula, high: Formula) -> str:
    """Return a variable that is clipped to a table's range. All tables of that range share it.

    Beyond the range, a table gives its last entry (GENESIS: olf/new_interp.c, TabInterp).
    """
    x, unit = place
    ends = (write(builder, {}, algebra.collected(end), unit) for end in (low, high))
    expression = "clip({}, {}, {})".format(x, *ends)
    lines = {name: line for each in builder.cell.builders for name, line in each.lines.items()}
    stem = f"{x}_clipped" if x.isidentifier() else builder.variable("input_clipped")
    for name in (stem if count == 1 else f"{stem}{count}" for count in itertools.count(1)):
        if name not in lines:
            owners = (each for each in builder.cell.builders if x in each.used)
            next(owners, builder).define(name, unit, expression)
            break
        if lines[name].expression == expression:
            break
    return name


def _places_of(table: TableFormula, places: Sequence[Place]) -> list[Place]:
    return [("0", "1"), *places][-len(table.lows) :]  # an axis without an argument is at 0


def axes_of(
    builder: EquationBuilder, table: TableFormula, places: Sequence[Place], *formulas: Formula
) -> dict[Formula, Place]:
    """Return the variable and the unit of each axis that some formulas use."""
    all_places = _places_of(table, places)
    return {
        axis: (_within_range(builder, place, low, high), place[1])
        for axis, place, low, high in zip(f.AXES, all_places, table.lows, table.highs, strict=False)
        if any(axis in formula.leaves for formula in formulas)
    }


def write(
    builder: EquationBuilder, axes: Mapping[Formula, Place], formula: Formula, unit: str
) -> str:
    """Return the text of a formula that needs no equations of its own."""
    printer = builder.cell.script.printer([(formula, unit)], builder.script_name, False, axes)
    return printer.text(formula, OF_UNIT[unit])


def define(
    builder: EquationBuilder,
    axes: Mapping[Formula, Place],
    stem: str,
    formulas: Mapping[str, tuple[Formula, str]],
) -> None:
    """Add an equation for each of some variables, from its formula and its unit.

    A value that the script kept in a variable gets an equation too, if it is used twice or makes a
    formula long. Its name is the ``stem`` and the script's name.
    """
    roots = [formula for formula, _ in formulas.values()]
    uses = Counter(argument for node in f.nodes(*roots) for argument in node.args)
    own = {root: name for name, (root, _) in formulas.items() if root.has("axis") and root.args}
    lines = {root for root in own if uses[root]}
    for root in roots:
        for node in f.nodes(root):
            is_step = node.data == root.data or f"{stem}_{node.data}" in formulas
            is_step |= 10 * node.size > 7 * root.size
            is_wanted = uses[node] > 1 or (root.size > _LONG and not is_step)
            if node.op == "named" and node.has("axis") and node.size >= _WORTH_A_LINE and is_wanted:
                lines.add(node)

    def add_line(node: Formula, text: str, dimension: Dimension) -> str:
        taken = {*builder.lines, *builder.used, *formulas}
        wanted = f"{stem}_{safe(str(node.data))}"
        names = (wanted if count == 1 else f"{wanted}{count}" for count in itertools.count(1))
        return builder.define(next(x for x in names if x not in taken), _unit_text(dimension), text)

    script = builder.cell.script
    printer = script.printer(
        list(formulas.values()), builder.script_name, False, axes, lines=lines, define=add_line
    )
    for name, (root, unit) in formulas.items():
        if root not in printer.names:
            printer.lines.discard(root)
        builder.define(name, unit, printer.text(root, OF_UNIT[unit]))
        if root in own:
            printer.lines.add(root)
            printer.names[root], printer.known[root] = name, OF_UNIT[unit]


def _unit_text(dimension: Dimension) -> str:
    powers = zip(Dimension._fields, dimension, strict=True)
    return UNIT_OF.get(dimension) or "*".join(f"{name}**{n}" for name, n in powers if n)


def is_one_term(text: str) -> bool:
    """Return whether an expression has no sum outside its brackets."""
    depths = itertools.accumulate({"(": 1, ")": -1}.get(letter, 0) for letter in text)
    return not any(letter == " " and not depth for letter, depth in zip(text, depths, strict=True))


def as_formula(
    builder: EquationBuilder, name: str, unit: str, places: Sequence[Place], part: str = ""
) -> str | None:
    """Return the text of a table's formula, or None if the table must stay.

    ``part`` names a part of the table's formula, to be written in place of the whole.
    """
    table, described = builder.table_of(name), description(builder, name)
    outcome = TableOutcome(
        int(builder.part.elements.max()), name, builder.part.mechanism.has_rate_tables, ""
    )
    try:
        if builder.cell.script.trace and builder.cell.script.plan.keeps_tables:
            raise NoFormula("--tables was given")
        if described is None or described.formula.obstacle:
            raise NoFormula(described.formula.obstacle if described else why_data(builder))
        grid, values = between_entries(table, described)
        with np.errstate(all="ignore"):
            errors = np.abs(f.evaluate(described.formula, grid) - values) / (np.ptp(values) or 1)
        error = float(np.nanquantile(errors, 0.99)) if errors.size else 0.0
        # Another table may be meant as steps or straight lines, as a waveform often is.
        if not outcome.is_gate and not part and not error < 0.02:
            raise NoFormula("it is too coarse to follow its formula between its points")
        named = (x for x in f.nodes(described.formula) if x.op == "named" and x.data == part)
        whole, shape = described.formula, table.values.shape
        formula = prepared(builder, next(named, whole), unit, described, shape, places)
    except NoFormula as cause:
        keep(builder, [name], outcome._replace(why_kept=str(cause)))
        return None
    builder.cell.table_outcomes.append(
        outcome._replace(computed_points=described.computed_points, errors=(error,))
    )
    variable = f"{builder.label}_{name}_formula".lstrip("_")
    define(
        builder,
        axes_of(builder, described, places, formula),
        builder.label or name,
        {variable: (formula, unit)},
    )
    text = builder.lines.pop(variable).expression
    return text if is_one_term(text) else f"({text})"


def looked_up(builder: EquationBuilder, name: str, unit: str, *places: Place) -> str:
    """Return the value of one of an element's tables: its formula, or else a call of the table.

    ``unit`` is that of the result. ``places`` has an expression and its unit for each axis.
    """
    return as_formula(builder, name, unit, places) or builder.tabulated(name, unit, *places)
