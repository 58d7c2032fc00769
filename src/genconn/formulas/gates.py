"""The formulas of Hodgkin-Huxley gates, in the forms in which a paper would give them.

GENESIS keeps a gate as two tables, A = alpha and B = alpha + beta. `kinetics` recognises in their
formulas the rates, or the time constant and the steady state, from which the script made them.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import algebra
from .expressions import (
    AXES,
    ONE,
    ZERO,
    Formula,
    Parameter,
    after_a_change,
    ancestors,
    apply,
    evaluate,
    nodes,
    rewritten,
    substituted,
    without_names,
)
from .tables import TableFormula

LEAST_DIVISOR = 1e-6  # GENESIS's table commands take a smaller one for 0
SHIFTED = "shifted"  # the name of the point at which scaletabchan looks a table up
_SAME_ROOT = 1e-3  # in units of the exponential's own scale
_NEAR_THE_ROOT = 0.1  # in the same units
Refuse = Callable[[Parameter], None]  # is told of a parameter that must keep its value


def standard_rate(coefficients: Sequence[Formula], x: Formula = AXES[0]) -> Formula:
    """Return (a + b x) / (c + exp((x + d) / f)), the form of ``setupalpha`` and its like."""
    a, b, c, d, f = coefficients
    if abs(evaluate(f)) < LEAST_DIVISOR:
        return ZERO
    top, shifted = a + b * x, algebra.collected(x + d)
    if c == ZERO:
        return top * apply("exp", -shifted / f if evaluate(f) > 0 else shifted / -f)
    return top / (c + apply("exp", shifted / f))


class Kinetics(NamedTuple):
    """A gate's two formulas, under the names "alpha" and "beta", or "tau" and "inf"."""

    names: tuple[str, str]
    formulas: tuple[Formula, Formula]


def kinetics(a: Formula, b: Formula) -> Kinetics:
    """Return the kinetics of a gate whose tables A and B have these formulas."""
    if b.bare.op == "/" and b.bare.args[0] == ONE:
        tau = b.bare.args[1]
        if a.bare.op == "/" and a.bare.args[1] == tau:
            return Kinetics(("tau", "inf"), (tau, a.bare.args[0]))
    beta = _remainder(b, a)
    if beta is None and not b.has("axis"):
        return Kinetics(("tau", "inf"), (algebra.cancelled(1 / b), _quotient(a, b)))
    if beta is None:
        top, bottom = algebra.factors(a)[1], algebra.factors(b)[1]
        if all(top.get(factor) == power for factor, power in bottom.items()):
            return Kinetics(("tau", "inf"), (algebra.cancelled(1 / b), _quotient(a, b)))
    return Kinetics(("alpha", "beta"), (a, b - a if beta is None else beta))


def _quotient(a: Formula, b: Formula) -> Formula:
    coefficient, factors = algebra.factors(a / b)
    if list(factors.values()) == [1] and (branch := next(iter(factors)).bare).op == "where":
        test, *arms = branch.args
        return apply("where", test, *(_quotient(arm * coefficient, ONE) for arm in arms))
    return algebra.from_factors(coefficient, factors)


def _remainder(total: Formula, part: Formula) -> Formula | None:
    """Return what was added to ``part`` to make ``total``, if the formula shows that."""
    op, args = total.bare.op, total.bare.args
    if total.bare == part.bare:
        return ZERO
    if op == "+":
        for one, other in (args, args[::-1]):
            if (rest := _remainder(one, part)) is not None:
                return rest + other
    if op == part.bare.op == "where" and args[0] == part.bare.args[0]:
        yes, no = map(_remainder, args[1:], part.bare.args[1:])
        return None if yes is None or no is None else apply("where", args[0], yes, no)
    if op in ("*", "/"):  # a common factor, such as that of the temperature
        for inner, factor in (args, args[::-1])[: 2 if op == "*" else 1]:
            if inner.has("axis") and not factor.has("axis") and part.bare.op == op:
                for own, own_factor in (part.bare.args, part.bare.args[::-1]):
                    if own_factor == factor and (rest := _remainder(inner, own)) is not None:
                        return factor * rest if op == "*" else rest / factor
    return None


def without_singularities(formula: Formula, table: TableFormula, refuse: Refuse) -> Formula:
    """Write each x / (exp(x) - 1) with exprel, and drop the script's guards against its 0/0."""
    if len(table.lows) == 1:  # an axis that scaletabchan has shifted is treated as a second one
        shifted = {node for node in nodes(formula) if node.op == "named" and node.data == SHIFTED}
        plane = table._replace(lows=table.lows * 2, highs=table.highs * 2)
        for node in sorted(shifted, key=lambda node: (-node.size, repr(node))):
            inner = without_singularities(substituted(formula, {node: AXES[1]}), plane, refuse)
            formula = substituted(inner, {AXES[1]: node})
    grid = table.grid([4001 if len(table.lows) == 1 else 401] * len(table.lows))
    exponents = [
        exponent
        for node in nodes(formula)
        if node.op == "/" and (exponent := _exponent_in(node.args[1])) is not None
    ]
    exponents = [rewritten(exponent, usual_branch) for exponent in exponents]

    def drop_guard(node: Formula) -> Formula:
        """Drop a branch that is taken only next to the root of an exponent."""
        if node.op != "where" or (special := _special_case(node.args[0])) is None:
            return node
        is_special = (evaluate(node.args[0], grid) != 0) == special
        for exponent in exponents:
            is_far = np.abs(evaluate(exponent, grid)) > _NEAR_THE_ROOT
            if not np.any(is_special & is_far):
                return node.args[2 if special else 1]
        return node

    def use_exprel(node: Formula) -> Formula:
        return _with_exprel(node, grid, refuse) if node.op in ("*", "/") else node

    result = rewritten(rewritten(formula, drop_guard), use_exprel)
    return result if any(node.op == "exprel" for node in nodes(result)) else formula


def _special_case(condition: Formula) -> bool | None:
    """Return for which outcome a condition singles out a point, or None if it does not."""
    op, args = condition.bare.op, condition.bare.args
    if op in ("==", "!="):
        inner = _special_case(args[0]) if args[1] == ZERO else None
        return op == "==" if inner is None else inner == (op == "!=")
    if op == "not":
        inner = _special_case(args[0])
        return None if inner is None else not inner
    if op in ("and", "or"):  # a narrow band, or all outside it
        return op == "and"
    if op[0] in "<>":
        for k in (0, 1):
            if args[k].bare.op == "abs" and not args[1 - k].has("axis", "symbol"):
                return (op[0] == "<") == (k == 0)
    return None


def usual_branch(node: Formula) -> Formula:
    """If a node treats one point specially, return what holds at the other points."""
    if node.op == "where" and (special := _special_case(node.args[0])) is not None:
        return node.args[2 if special else 1]
    return node


def _exponent_in(divisor: Formula) -> Formula | None:
    """Return w, if a divisor has a factor that is a multiple of exp(w) - 1."""
    for factor in algebra.factors(rewritten(divisor, usual_branch))[1]:
        if (found := _as_expm1(factor)) is not None:
            return found[1]
    return None


def _as_expm1(formula: Formula) -> tuple[float, Formula] | None:
    """Return k and w, if a formula is k (exp(w) - 1)."""
    summed = algebra.terms(formula)
    constant = summed.pop(ONE, 0.0)
    if len(summed) != 1:
        return None
    ((term, coefficient),) = summed.items()
    if (
        term.bare.op == "exp"
        and term.has("axis")
        and np.isclose(coefficient, -constant, _SAME_ROOT, 0)
    ):
        return coefficient, term.bare.args[0]
    return None


def _with_exprel(product: Formula, grid: dict[Formula, Any], refuse: Refuse) -> Formula:
    coefficient, multiplied = algebra.factors(product)
    for divisor in [factor for factor, power in multiplied.items() if power == -1]:
        if (found := _as_expm1(divisor)) is None:
            continue
        scale, exponent = found
        for top in [factor for factor, power in multiplied.items() if power == 1]:
            if (ratio := _ratio(top, exponent, grid, refuse)) is not None:
                others = {f: power for f, power in multiplied.items() if f not in (top, divisor)}
                size = ratio * algebra.from_factors(coefficient / scale, others)
                return algebra.from_factors(*algebra.factors(size)) / apply("exprel", exponent)
    return product


def _ratio(
    top: Formula, exponent: Formula, grid: dict[Formula, Any], refuse: Refuse
) -> Formula | None:
    """Return top / exponent, if both are linear in an axis and vanish at the same point."""
    axis = next((axis for axis in grid if axis in exponent.leaves), AXES[0])
    slopes = [algebra.slope(without_names(each), axis) for each in (top, exponent)]
    if slopes[0] is None or slopes[1] is None or slopes[0] == ZERO or slopes[0].has("axis"):
        return None
    ratio = slopes[0] / slopes[1]
    gap = substituted(top / ratio - exponent, {axis: ZERO})
    if gap.has("axis") or not abs(evaluate(gap)) < _SAME_ROOT:
        return None
    for parameter in ancestors(gap):
        moved = evaluate(gap, after_a_change(gap, parameter))
        if not abs(moved - evaluate(gap)) < 1e-5:
            refuse(parameter)
    return ratio
