"""Whether a point, or a whole box of points, is inside a region.

A region is one row of a table. The tests on boxes use the arithmetic of the tests on points,
and rounding is monotonic, so the two never disagree. An axis that does not wrap has an
infinite period.
"""

from typing import Any

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ..distance_kernels import Span, fold, fold_span, greater, lesser

# Columns. FIRST is the lower corner or the centre, SECOND the upper corner or the semi-axes.
IS_BOX, IS_HOLE, FIRST, SECOND, PERIOD, IS_TURNED, COS, SIN, PIVOT = 0, 1, 2, 5, 8, 11, 12, 13, 14
COLUMNS = 16
OUTSIDE, PARTLY, INSIDE = 0, 1, 2
X, Y, Z = np.arange(3)  # not literals, for each of which numba would compile a helper anew

Slab = tuple[float, float, float]  # one axis of a box: low, high, period
# The asking cell, and the sign that makes an offset from it destination minus source.
Viewpoint = tuple[float, float, float, float]

# Points are tested this many at a time, in loops that the compiler turns into vector code.
LANES = 16


@helper
def _with_lane(lanes: np.uint32, lane: Int, on: bool) -> np.uint32:
    return np.uint32(lanes | np.uint32(on) << lane)


@helper
def _slab(table: Array, row: Int, axis: Int) -> Slab:
    return table[row, FIRST + axis], table[row, SECOND + axis], table[row, PERIOD + axis]


@helper
def _all_miss(slab: Slab, span: Span) -> bool:
    (low, high, period), (a, b) = slab, span
    return (b < low) & (a + period > high) | (a > high) & (b - period < low)


@helper
def _slab_verdict(table: Array, row: Int, axis: Int, span: Span) -> Int:
    low, high, period = slab = _slab(table, row, axis)
    a, b = span
    if _all_miss(slab, span):
        return OUTSIDE
    some_miss = (a < low) & (lesser(b, low) + period > high) | (b > high) & (
        greater(a, high) - period < low
    )
    return PARTLY if some_miss else INSIDE


@helper
def _term(table: Array, row: Int, axis: Int, p: float) -> float:
    d = fold(p - table[row, FIRST + axis], table[row, PERIOD + axis])
    radius = table[row, SECOND + axis]
    return float((d * d) / (radius * radius))


@helper
def _term_span(table: Array, row: Int, axis: Int, span: Span) -> Span:
    centre, radius = table[row, FIRST + axis], table[row, SECOND + axis]
    near, far = fold_span(span[0] - centre, span[1] - centre, table[row, PERIOD + axis])
    return (near * near) / (radius * radius), (far * far) / (radius * radius)


@helper
def _combination(a: float, x: Span, b: float, y: Span) -> Span:
    return (
        lesser(a * x[0], a * x[1]) + lesser(b * y[0], b * y[1]),
        greater(a * x[0], a * x[1]) + greater(b * y[0], b * y[1]),
    )


@helper
def _offset(points: Array, slot: Int, view: Viewpoint) -> tuple[float, float, float]:
    return (
        (np.float64(points[0, slot]) - view[0]) * view[3],
        (np.float64(points[1, slot]) - view[1]) * view[3],
        (np.float64(points[2, slot]) - view[2]) * view[3],
    )


@helper
def _local(table: Array, row: Int, points: Array, slot: Int, view: Viewpoint) -> Any:
    """Return an offset in the region's own frame. With no angle, this is exact."""
    x, y, z = _offset(points, slot, view)
    cos, sin = table[row, COS], table[row, SIN]
    x, y = x - table[row, PIVOT], y - table[row, PIVOT + 1]
    return cos * x + sin * y, -sin * x + cos * y, z


@helper
def _lanes_inside(table: Array, row: Int, points: Array, first: Int, view: Viewpoint) -> np.uint32:
    lanes = np.uint32(0)
    if table[row, IS_BOX]:
        for lane in range(np.uint32(LANES)):
            x, y, z = _local(table, row, points, first + lane, view)
            misses = _all_miss(_slab(table, row, X), (x, x)) | _all_miss(
                _slab(table, row, Y), (y, y)
            )
            lanes = _with_lane(lanes, lane, not (misses | _all_miss(_slab(table, row, Z), (z, z))))
    else:
        for lane in range(np.uint32(LANES)):
            x, y, z = _local(table, row, points, first + lane, view)
            total = _term(table, row, X, x) + _term(table, row, Y, y) + _term(table, row, Z, z)
            lanes = _with_lane(lanes, lane, total <= 1.0)
    return lanes


@helper
def verdict(table: Array, row: Int, x: Span, y: Span, z: Span) -> Int:
    if table[row, IS_TURNED]:
        cos, sin = table[row, COS], table[row, SIN]
        x = x[0] - table[row, PIVOT], x[1] - table[row, PIVOT]
        y = y[0] - table[row, PIVOT + 1], y[1] - table[row, PIVOT + 1]
        x, y = _combination(cos, x, sin, y), _combination(-sin, x, cos, y)
    if table[row, IS_BOX]:
        across = min(_slab_verdict(table, row, X, x), _slab_verdict(table, row, Y, y))
        return min(across, _slab_verdict(table, row, Z, z))
    a, b, c = (
        _term_span(table, row, X, x),
        _term_span(table, row, Y, y),
        _term_span(table, row, Z, z),
    )
    if a[0] + b[0] + c[0] > 1.0:
        return OUTSIDE
    return INSIDE if a[1] + b[1] + c[1] <= 1.0 else PARTLY


@kernel
def covers(masks: Array, x: Span, y: Span, z: Span) -> bool:
    """Return whether one of the masks holds a whole box of points."""
    row = np.int64(0)
    while row < len(masks) and verdict(masks, row, x, y, z) != INSIDE:
        row += 1
    return bool(row < len(masks))


@helper
def narrow(
    table: Array, rows: Array, start: Int, stop: Int, x: Span, y: Span, z: Span
) -> tuple[Int, Int]:
    """Judge a box of points against the regions ``rows[start:stop]``, masks before holes.

    The regions that cut through the box are appended from ``stop``, and the end of that list is
    returned with the verdict. A list with no mask means that a mask covers the whole box.
    """
    end = stop
    covered = start == stop or table[rows[start], IS_HOLE] != 0
    for place in range(start, stop):
        row = np.int64(rows[place])
        is_hole = table[row, IS_HOLE] != 0
        if is_hole and not covered and end == stop:
            break
        if covered and not is_hole:
            continue
        found = verdict(table, row, x, y, z)
        if found == PARTLY:
            rows[end] = row
            end += 1
        elif found == INSIDE:
            if is_hole:
                return OUTSIDE, stop
            covered, end = True, stop
    if end > stop:
        return PARTLY, end
    return INSIDE if covered else OUTSIDE, stop


@helper
def lanes_selected(
    table: Array, rows: Array, start: Int, stop: Int, points: Array, first: Int, view: Viewpoint
) -> Int:
    """Test LANES points from ``first`` against regions that ``narrow`` left; a bit for each."""
    lanes: Int = -1 if table[rows[start], IS_HOLE] else 0
    for place in range(start, stop):
        row = np.int64(rows[place])
        inside = np.int64(_lanes_inside(table, row, points, first, view))
        lanes = lanes & ~inside if table[row, IS_HOLE] else lanes | inside
    return lanes


@helper
def _reach_along(table: Array, axis: Int) -> Slab:
    low, high = np.inf, -np.inf
    for row in range(len(table)):
        if not table[row, IS_HOLE]:
            a, b, period = _slab(table, row, axis)
            if table[row, IS_TURNED]:
                a, b = -np.inf, np.inf
            elif not table[row, IS_BOX]:
                radius = abs(b) + (abs(a) + abs(b) + (period if period < np.inf else 0.0)) * 1e-14
                a, b = a - radius, a + radius
            low, high = lesser(low, a), greater(high, b)
    return low, high, table[0, PERIOD + axis]


@kernel
def reach_box(table: Array, slabs: Array) -> None:
    for axis in range(3):
        slabs[axis, 0], slabs[axis, 1], slabs[axis, 2] = _reach_along(table, axis)


@helper
def reach_of(table: Array) -> tuple[Slab, Slab]:
    """Return a rectangle in x and y around all the masks, for a quick first test."""
    return _reach_along(table, X), _reach_along(table, Y)


@helper
def beyond(reach: tuple[Slab, Slab], x: Span, y: Span) -> bool:
    return _all_miss(reach[0], x) | _all_miss(reach[1], y)


@helper
def wider(reach: tuple[Slab, Slab], x: Span, y: Span) -> bool:
    return (x[1] - x[0] > reach[0][1] - reach[0][0]) | (y[1] - y[0] > reach[1][1] - reach[1][0])


@kernel
def mark_inside(table: Array, origins: Array, points: Array, out: Array) -> None:
    """Test every point as it is seen from every origin."""
    for a in range(len(origins)):
        for b in range(len(points)):
            x = np.float64(points[b, 0]) - np.float64(origins[a, 0])
            y = np.float64(points[b, 1]) - np.float64(origins[a, 1])
            z = np.float64(points[b, 2]) - np.float64(origins[a, 2])
            is_inside = False
            for row in range(len(table)):  # the holes come last
                if verdict(table, np.int64(row), (x, x), (y, y), (z, z)) == INSIDE:
                    is_inside = table[row, IS_HOLE] == 0
            out[a, b] = is_inside
