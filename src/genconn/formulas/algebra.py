"""The little algebra that formulas need: sums of terms, products of factors, and slopes."""

import functools
import operator

import numpy as np

from .expressions import ONE, ZERO, Formula, apply, number, rewritten

Terms = dict[Formula, float]  # each term's coefficient; the constant is that of ONE
Factors = dict[Formula, int]  # each factor's power
_NEAR = 4e-7  # what single precision leaves of a number


def tidy(value: float) -> float:
    """Return the number of up to five digits from which a value differs only by rounding."""
    short = float(f"{value:.5g}")
    return short if abs(short - value) <= _NEAR * abs(value) else value


def terms(formula: Formula) -> Terms:
    """Write a formula as a sum. Only numbers are multiplied into brackets."""
    found: Terms = {}
    sizes: Terms = {}

    def add(node: Formula, coefficient: float) -> None:
        op, args = node.bare.op, node.bare.args
        if op in ("+", "-"):
            add(args[0], coefficient)
            add(args[1], coefficient if op == "+" else -coefficient)
        elif op == "neg":
            add(args[0], -coefficient)
        elif op == "*" and args[0].op == "number":
            add(args[1], coefficient * args[0].data)
        elif op in ("*", "/") and args[1].op == "number" and args[1].data:
            add(args[0], coefficient * args[1].data ** (1 if op == "*" else -1))
        else:
            term, value = (ONE, coefficient * node.data) if op == "number" else (node, coefficient)
            found[term] = found.get(term, 0.0) + value
            sizes[term] = max(sizes.get(term, 0.0), abs(value))

    add(formula, 1.0)
    return {
        term: value
        for term, value in found.items()
        if abs(value) > _NEAR * sizes[term] or not np.isfinite(value)
    }


def from_terms(summed: Terms) -> Formula:
    """Return a sum, which begins with a positive term if it has one, and ends with its constant."""
    order = sorted(summed, key=lambda term: (not term.has("axis"), term == ONE))
    first = next((term for term in order if summed[term] > 0), None)
    if first is not None:
        order.insert(0, order.pop(order.index(first)))
    return functools.reduce(operator.add, (tidy(summed[term]) * term for term in order), ZERO)


def collected(formula: Formula) -> Formula:
    """Add up the like terms of a sum."""
    return from_terms(terms(formula))


def factors(formula: Formula) -> tuple[float, Factors]:
    """Write a formula as a number times some factors."""
    found: Factors = {}

    def add(node: Formula, power: int) -> float:
        op, args = node.bare.op, node.bare.args
        if op in ("*", "/"):
            return add(args[0], power) * add(args[1], power if op == "*" else -power)
        if op == "neg":
            return -add(args[0], power)
        if op == "number" and (node.data or power > 0):
            return float(node.data**power)
        found[node] = found.get(node, 0) + power
        return 1.0

    coefficient = add(formula, 1)
    return coefficient, {factor: power for factor, power in found.items() if power}


def from_factors(coefficient: float, multiplied: Factors) -> Formula:
    result = number(tidy(coefficient))
    for sign, op in ((1, "*"), (-1, "/")):
        for factor, power in multiplied.items():
            if sign * power > 0:
                result = apply(op, result, apply("**", factor, sign * power))
    return result


def cancelled(formula: Formula) -> Formula:
    """Multiply the numbers of each product together, and cancel its common factors."""
    return rewritten(
        formula, lambda node: from_factors(*factors(node)) if node.op in ("*", "/") else node
    )


def slope(formula: Formula, leaf: Formula) -> Formula | None:
    """Return the derivative by a leaf, or None if the formula is not linear in that."""
    if leaf not in formula.leaves or formula == leaf:
        return ONE if formula == leaf else ZERO
    op, args = formula.bare.op, formula.bare.args
    slopes = [slope(argument, leaf) for argument in args]
    if op not in ("+", "-", "neg", "*", "/") or None in slopes:
        return None
    known = [each for each in slopes if each is not None]
    if op in ("+", "-", "neg"):
        return apply(op, *known)
    if leaf not in args[1].leaves:
        return apply(op, known[0], args[1])
    return args[0] * known[1] if op == "*" and leaf not in args[0].leaves else None
