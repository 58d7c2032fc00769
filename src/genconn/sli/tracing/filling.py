"""Gives tables the formulas that a loop has filled them with, after checking every entry."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...formulas import algebra
from ...formulas import expressions as f
from ...formulas.expressions import Formula
from ...formulas.tables import TableFormula, mismatches
from ...formulas.traced import refuse_changes
from .loops import Entry, Summary

_SAME = 2e-5  # of a slope, or of a point as a fraction of its axis


class _NoFormula(Exception):
    """Its text says why, as a clause."""


class _Axis(NamedTuple):
    """One axis of a table, and how a loop goes along it."""

    leaf: Formula
    low: Formula
    high: Formula
    divisions: int
    first: int  # the index of the first pass
    direction: int  # 1 or -1, or 0 if the loop stays at one index

    def point(self, index: float) -> Formula:
        return algebra.collected(self.low + (self.high - self.low) * (index / self.divisions))


def describe_tables(summary: Summary) -> None:
    """Describe the tables that a loop has written. Call it once the real loop has run."""
    for table in {entry.table for entry in summary.entries}:
        old = summary.old_tables[table].description
        assert old is not None
        written = {entry: x for entry, x in summary.entries.items() if entry.table is table}
        try:
            described = _checked(summary, written, old)
        except _NoFormula as cause:
            described = old._replace(formula=f.opaque(str(cause), old.formula, *written.values()))
        table.describe(described)


def _checked(summary: Summary, written: dict[Entry, Formula], old: TableFormula) -> TableFormula:
    (entry, formula), *others = written.items()
    if others or formula.obstacle:
        raise _NoFormula(formula.obstacle or f"the loop at {summary.place} sets several entries")
    own = f.symbol(Entry(entry.table, entry.indices))
    axes, counts = [], []
    for k, index in enumerate(entry.indices):
        counter, first, direction = _course(index, summary)
        size = entry.table.values.shape[k]
        axes.append(_Axis(f.AXES[k], old.lows[k], old.highs[k], size - 1, first, direction))
        counts.append(_count(summary.conditions[counter], counter, size) if counter else 1)
        if counter:
            formula = _on_the_axis(formula, counter, axes[-1], summary.place)

    # An entry that the loop reads is checked by its value, and only then replaced by its formula.
    values, sources = {}, {}
    for leaf in (formula.leaves | {own}) - set(f.AXES):
        if leaf.op == "symbol":
            if not isinstance(leaf.data, Entry) or leaf.data.indices != entry.indices:
                raise _NoFormula(f"the loop at {summary.place} mixes entries at different points")
            source = summary.old_tables[leaf.data.table]
            described = source.description
            if described is None or not _has_same_grid(described, old):
                raise _NoFormula(f"the loop at {summary.place} copies from another grid")
            values[leaf], sources[leaf] = source.values, described

    # A loop that ends on a comparison of floats can take one pass more or less.
    for corrections in itertools.product((0, 1, -1), repeat=len(axes)):
        whole = formula
        for axis, count, correction in zip(axes, counts, corrections, strict=True):
            for is_outside in _outside(axis, count + correction):
                whole = f.apply("where", is_outside, own, whole)
        shapes = {each.shape for each in (entry.table.values, *values.values())}
        if len(shapes) == 1 and not mismatches(old, whole, entry.table.values, values).any():
            used = {leaf: each for leaf, each in sources.items() if leaf in whole.leaves}
            whole = f.substituted(whole, {leaf: each.formula for leaf, each in used.items()})
            points = max((each.computed_points for each in used.values()), default=0)
            return old._replace(formula=whole, computed_points=points)
    raise _NoFormula(f"the formula of the loop at {summary.place} does not give all its entries")


def _has_same_grid(first: TableFormula, second: TableFormula) -> bool:
    ends = [list(map(f.evaluate, (*each.lows, *each.highs))) for each in (first, second)]
    return len(ends[0]) == len(ends[1]) and np.allclose(ends[0], ends[1], rtol=_SAME, atol=0)


def _course(index: Formula, summary: Summary) -> tuple[Formula | None, int, int]:
    """Return the counter that an index follows, its first value, and its step."""
    refuse_changes(index, f"it chooses the entries that the loop at {summary.place} sets")
    counters = [counter for counter in summary.conditions if counter in index.leaves]
    values = np.broadcast_to(f.evaluate(index, dict.fromkeys(counters, np.arange(4.0))), 4)
    steps = set(np.diff(values).tolist())
    if len(counters) > 1 or steps not in ({1}, {-1}, {0}):
        raise _NoFormula(f"the loop at {summary.place} does not go from one entry to the next")
    return next(iter(counters), None), int(values[0]), int(steps.pop())


def _count(condition: Formula, counter: Formula, size: int) -> int:
    """Return how many passes a loop takes, as far as they can matter to a table of this size."""
    goes_on = np.broadcast_to(f.evaluate(condition, {counter: np.arange(size + 1.0)}), size + 1)
    return int(np.argmin(goes_on != 0)) if not goes_on.all() else size + 1


def _outside(axis: _Axis, count: int) -> Iterator[Formula]:
    """Yield the conditions for the points below and above those that a loop has reached."""
    lowest, highest = sorted((axis.first, axis.first + axis.direction * (count - 1)))
    if lowest > 0:
        yield f.apply("<", axis.leaf, axis.point(lowest - 0.5))
    if highest < axis.divisions:
        yield f.apply(">", axis.leaf, axis.point(highest + 0.5))


def _on_the_axis(formula: Formula, counter: Formula, axis: _Axis, place: str) -> Formula:
    """Write a formula in terms of a table's axis, in place of a loop's counter.

    The script has some variable for the axis, such as ``x = xmin + i * dx``. The aim is to find it,
    so that the result has a plain voltage where the script has ``x``.
    """
    if not axis.divisions:
        return f.substituted(formula, {counter: f.ZERO})
    span = axis.high - axis.low
    while counter in formula.leaves:
        candidates = []
        for node in f.nodes(formula):
            per_pass = algebra.slope(node, counter) if counter in node.leaves else None
            if per_pass is not None and not (node.leaves - {counter} - _parameters_in(node)):
                candidates.append(_Line(node, counter, per_pass, axis, span))
        line = min(candidates, key=_Line.rank)
        for parameter in f.ancestors(line.slope):
            changed = f.evaluate(line.slope, f.after_a_change(line.slope, parameter))
            if not math.isclose(changed, f.evaluate(line.slope), rel_tol=1e-6):
                variable = parameter.variable
                variable.refusal = (
                    variable.refusal or f"it spaces the points of the loop at {place}"
                )
        formula = f.substituted(formula, {line.node: line.formula})
    return formula


def _parameters_in(formula: Formula) -> set[Formula]:
    return {leaf for leaf in formula.leaves if leaf.op == "parameter"}


class _Line:
    """A part of a formula that is linear in a loop's counter, and so in the table's axis."""

    def __init__(
        self, node: Formula, counter: Formula, per_pass: Formula, axis: _Axis, span: Formula
    ) -> None:
        self.node, self.slope = node, per_pass * (axis.direction * axis.divisions) / span
        slope = float(f.evaluate(self.slope))
        power = 10.0 ** round(math.log10(abs(slope))) if slope and math.isfinite(slope) else 1.0
        self._is_unit = math.isclose(slope, power, rel_tol=_SAME)  # the axis itself, or in mV
        self._is_nearly_unit = math.isclose(slope, power, rel_tol=0.1)
        slope = power if self._is_unit else slope
        start = f.without_names(f.substituted(node, {counter: f.ZERO}))
        offset = algebra.terms(start - slope * axis.point(axis.first))
        least = _SAME * abs(slope * f.evaluate(span))
        if abs(offset.get(f.ONE, 0.0)) < least:
            offset.pop(f.ONE, None)
        self._starts_at_0 = abs(f.evaluate(algebra.from_terms(offset))) < least
        self.formula = algebra.from_terms({axis.leaf: slope, **offset})

    def rank(self) -> int:
        """Return 0 for the best guess at the script's own variable. Ties go to the innermost."""
        is_variable = self.node.op in ("named", "+", "-")
        tests = self._is_unit and self._starts_at_0, self._is_nearly_unit and is_variable, True
        return tests.index(True)
