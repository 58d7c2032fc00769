"""Whether points, or whole boxes of points, are inside regions: `region_kernels` in numpy."""

import numpy as np

from ..._compile import Array
from ..._stand_ins import stands_in_for
from ..distance_stand_ins import fold
from . import region_kernels as kernels
from .region_kernels import COS, FIRST, IS_BOX, IS_HOLE, IS_TURNED, PERIOD, PIVOT, SECOND, SIN

Spans = tuple[Array, Array]  # the lower and the upper ends, along one axis


def _axes(region: Array) -> Array:
    """Return for each axis the low, high and period of a box, or the centre, radius and period.

    A planar region has no bounds in z, and then that axis is left out.
    """
    axes = np.array([region[start : start + 3] for start in (FIRST, SECOND, PERIOD)]).T
    is_planar = axes[2, 1] == np.inf and (axes[2, 0] == -np.inf or not region[IS_BOX])
    return axes[:2] if is_planar else axes


def _all_miss(slab: Array, spans: Spans) -> Array:
    (low, high, period), (a, b) = slab, spans
    return (b < low) & (a + period > high) | (a > high) & (b - period < low)  # type: ignore[no-any-return]


def _some_miss(slab: Array, spans: Spans) -> Array:
    (low, high, period), (a, b) = slab, spans
    below = (a < low) & (np.minimum(b, low) + period > high)
    return below | (b > high) & (np.maximum(a, high) - period < low)  # type: ignore[no-any-return]


def _fold_spans(low: Array, high: Array, period: float) -> Spans:
    near, far = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    if period == np.inf:
        return near, far
    half = period / 2
    start = np.maximum(near, half)
    wrapped_near = np.maximum(np.maximum(start - period, period - far), 0)
    wrapped_far = np.maximum(period - start, far - period)
    cases = [far <= half, near > half]
    return (
        np.select(cases, [near, wrapped_near], np.minimum(near, wrapped_near)),
        np.select(cases, [far, wrapped_far], np.maximum(half, wrapped_far)),
    )


def _combination(a: float, x: Spans, b: float, y: Spans) -> Spans:
    return (
        np.minimum(a * x[0], a * x[1]) + np.minimum(b * y[0], b * y[1]),
        np.maximum(a * x[0], a * x[1]) + np.maximum(b * y[0], b * y[1]),
    )


def _touches_and_covers(region: Array, x: Spans, y: Spans, z: Spans) -> tuple[Array, Array]:
    """Return whether a region may hold some points of each box, and whether it holds all."""
    if region[IS_TURNED]:
        x = x[0] - region[PIVOT], x[1] - region[PIVOT]
        y = y[0] - region[PIVOT + 1], y[1] - region[PIVOT + 1]
        cos, sin = region[COS], region[SIN]
        x, y = _combination(cos, x, sin, y), _combination(-sin, x, cos, y)
    axes = list(zip(_axes(region), (x, y, z), strict=False))
    if region[IS_BOX]:
        touches = ~np.any([_all_miss(*axis) for axis in axes], axis=0)
        return touches, touches & ~np.any([_some_miss(*axis) for axis in axes], axis=0)
    least, most = np.zeros((2, len(x[0])))
    for (centre, radius, period), (low, high) in axes:
        near, far = _fold_spans(low - centre, high - centre, period)
        least += near * near / (radius * radius)
        most += far * far / (radius * radius)
    return ~(least > 1), most <= 1


def selects_some_and_all(table: Array, x: Spans, y: Spans, z: Spans) -> tuple[Array, Array]:
    """Return whether masks and holes may select some points of each box, and whether all."""
    some, every = np.zeros((2, len(x[0])), bool)
    for region in table:  # the holes come last
        touches, covers = _touches_and_covers(region, x, y, z)
        if region[IS_HOLE]:
            some, every = some & ~covers, every & ~touches
        else:
            some, every = some | touches, every | covers
    return some, every


def _holds(region: Array, x: Array, y: Array, z: Array) -> Array:
    if region[IS_TURNED]:
        x, y = x - region[PIVOT], y - region[PIVOT + 1]
        x, y = region[COS] * x + region[SIN] * y, -region[SIN] * x + region[COS] * y
    axes = zip(_axes(region), (x, y, z), strict=False)
    if region[IS_BOX]:
        return ~np.any([_all_miss(slab, (p, p)) for slab, p in axes], axis=0)  # type: ignore[no-any-return]
    total = np.zeros(x.shape)
    for (centre, radius, period), p in axes:
        size = fold(p - centre, period)
        total += size * size / (radius * radius)
    return total <= 1


def selects(table: Array, x: Array, y: Array, z: Array) -> Array:
    """Return whether each point lies in one of the masks, and in none of the holes."""
    selected = np.zeros(x.shape, bool)
    for region in table:
        inside = _holds(region, x, y, z)
        selected = selected & ~inside if region[IS_HOLE] else selected | inside
    return selected


@stands_in_for(kernels.mark_inside)
def mark_inside(table: Array, origins: Array, points: Array, out: Array) -> None:
    offsets = points.astype(np.float64) - origins[:, np.newaxis]
    out[:] = selects(table, *np.moveaxis(offsets, 2, 0))
