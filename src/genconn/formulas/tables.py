"""`TableFormula`, the formula behind a look-up table, and its comparison with the entries."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from .expressions import AXES, Formula, evaluate, nodes

_TOLERANCE = 1e-3  # a script's exp and pow work in single precision, and their errors can add up
# As a fraction of an axis, since a script finds its points by adding a step again and again.
_SLACK = 1e-6


class TableFormula(NamedTuple):
    """What a table's entries stand for, which is also called the table's description.

    If no formula is known, ``formula`` is opaque: it keeps only the parameters on which the entries
    depend, and the reason, as its ``obstacle``.
    """

    formula: Formula  # of the leaves in AXES
    lows: tuple[Formula, ...]  # where each axis begins
    highs: tuple[Formula, ...]
    computed_points: int = 0  # how many the script computed, if TABFILL has interpolated the rest
    settings: tuple[tuple[str, Formula], ...] = ()  # its sx, sy, ox and oy, once one has been set

    def grid(self, shape: Sequence[int]) -> dict[Formula, Any]:
        """Return evenly spaced values for each axis, as `evaluate` takes them."""
        lines = map(np.linspace, map(evaluate, self.lows), map(evaluate, self.highs), shape)
        return dict(zip(AXES, np.meshgrid(*lines, indexing="ij", sparse=True), strict=False))


@np.errstate(all="ignore")
def mismatches(
    table: TableFormula,
    formula: Formula,
    entries: Array,
    values: Mapping[Formula, Any] | None = None,
    slack: float = 0.0,
) -> Array:
    """Return a mask of a table's entries that a formula does not give, with some ``values`` in it.

    An entry at which a divisor vanishes is not counted, since rounding alone decides its value.
    ``slack`` is the fraction of an axis by which an entry may lie off its point.
    """
    axes = table.grid(entries.shape)
    grid = {**axes, **(values or {})}
    found = [evaluate(formula, grid)]
    for axis, points in axes.items():
        for sign in (-1, 1):
            moved = points + sign * (_SLACK + slack) * np.ptp(points)
            found.append(evaluate(formula, grid | {axis: moved}))
    finite = np.abs(entries[np.isfinite(entries)])
    floor = 1e-6 * np.median(finite) if len(finite) else 0.0
    margin = _TOLERANCE * np.abs(entries) + floor + 1e-30
    # Between the extremes too, where the formula is steep.
    lowest, highest = (pick.reduce(np.broadcast_arrays(*found)) for pick in (np.fmin, np.fmax))
    is_given = (lowest - margin <= entries) & (entries <= highest + margin)
    for node in nodes(formula):
        if node.op == "/" and node.args[1].has("axis"):
            is_given |= _is_near_a_root(
                np.broadcast_to(evaluate(node.args[1], grid), entries.shape)
            )
    return np.logical_not(is_given)


def _is_near_a_root(values: Array) -> Array:
    """Return where values are 0 within a tenth of a division of the grid."""
    is_near = values == 0
    for axis, size in enumerate(values.shape):
        if size > 2:
            steps = np.abs(np.diff(values, axis=axis))
            ends = (np.take(steps, [k], axis) for k in (0, -1))
            padded = np.concatenate([next(ends), steps, next(ends)], axis)
            least = np.minimum(np.delete(padded, 0, axis), np.delete(padded, -1, axis))
            is_near |= np.abs(values) <= 0.1 * least
    return np.asarray(is_near)
