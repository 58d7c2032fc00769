"""Turn masks and holes into the table that the kernels read."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..._compile import Array
from ...regions import Region
from ..distance import OPEN
from .region_kernels import COLUMNS

_INF = math.inf
_UNTURNED = (0.0, 1.0, 0.0, 0.0, 0.0)
_EVERYWHERE = (1.0, 0.0, -_INF, -_INF, -_INF, _INF, _INF, _INF, *OPEN, *_UNTURNED)
_NOWHERE = (1.0, 0.0, _INF, _INF, _INF, -_INF, -_INF, -_INF, *OPEN, *_UNTURNED)


def region_table(
    masks: Sequence[Region] | None = None,
    holes: Sequence[Region] | None = None,
    period: tuple[float, ...] = OPEN,
    torus: Array | None = None,
) -> Array:
    """Return the masks, of which there is at least one, and then the holes.

    Regions wrap as in GENESIS. Given ``torus``, the lower and the upper corner of the points that
    will be tested, they wrap truly.
    """
    if torus is not None:
        period = tuple(length or _INF for length in period)
        if not all(_wraps_truly(r, period, torus) for r in (*(masks or ()), *(holes or ()))):
            masks, holes = (
                None if regions is None else [i for r in regions for i in _images(r, period, torus)]
                for regions in (masks, holes)
            )
            period = OPEN
    rows = [row for mask in masks or () for row in _rows(mask, False, period)]
    rows = rows or [_EVERYWHERE if masks is None else _NOWHERE]
    rows += [row for hole in holes or () for row in _rows(hole, True, period)]
    return np.array(rows, np.float64).reshape(-1, COLUMNS)


def box_table(slabs: Array) -> Array:
    """Return the table of one box mask, from the (low, high, period) of each axis."""
    return np.array([(1.0, 0.0, *slabs.T.ravel(), *_UNTURNED)])


def _rows(region: Region, is_hole: bool, period: tuple[float, ...]) -> Iterator[tuple[float, ...]]:
    is_box = region.shape == "box"
    first, second = region.numbers[: region.dimensions], region.numbers[region.dimensions :]
    if region.dimensions == 2:
        first, second = (*first, -_INF if is_box else 0.0), (*second, _INF)
    if not is_box and 0 in second:
        return
    is_unbounded = [is_box and not length for length in period]
    period = tuple(length or _INF for length in period)
    if not region.angle:
        sides = map(_passed, first, second, is_unbounded)
        for (x0, x1), (y0, y1), (z0, z1) in itertools.product(*sides):
            yield (is_box, is_hole, x0, y0, z0, x1, y1, z1, *period, *_UNTURNED)
        return

    # A turned region cannot be wrapped axis by axis, so it is repeated in the next periods.
    if is_box:
        x, y = (first[axis] / 2 + second[axis] / 2 for axis in (0, 1))
        second = (second[0] - x, second[1] - y, second[2])
    else:
        x, y = first[:2]
    shape = (is_box, is_hole, first[0] - x, first[1] - y, first[2], *second)
    turn = (1.0, math.cos(region.angle), math.sin(region.angle))
    shifts = [(0.0,) if length == _INF else (0.0, -length, length) for length in period[:2]]
    for dx, dy in itertools.product(*shifts):
        yield (*shape, _INF, _INF, period[2], *turn, x + dx, y + dy)


def _passed(low: float, high: float, is_unbounded: bool) -> list[tuple[float, float]]:
    """With a period of 0, GENESIS's box fails a point only if it is both too low and too high."""
    if not is_unbounded:
        return [(low, high)]
    return [(-_INF, _INF)] if low <= high else [(-_INF, high), (low, _INF)]


def _bounds(region: Region) -> tuple[Array, Array]:
    """Return the corners of a box around a 3-D region."""
    first, second = np.reshape(region.numbers, (2, 3))
    if region.shape == "box" and not region.angle:
        return first, second
    centre, half = (first, abs(second))
    if region.shape == "box":
        centre, half = first / 2 + second / 2, second / 2 - first / 2
    if region.angle:
        half[:2] = math.hypot(*half[:2])
    return centre - half, centre + half


def _wraps_truly(region: Region, period: tuple[float, ...], span: Array) -> bool:
    """Return whether no point lies beyond the images that wrapping once can reach."""
    if min(period) == _INF:
        return True
    (low, high), lengths = _bounds(region), np.array(period)
    if region.shape == "box" and not region.angle:
        return bool(
            ((span[0] >= low - lengths) & (span[1] <= high + lengths) & (low <= high)).all()
        )
    return bool((abs(span - (low / 2 + high / 2)) <= 1.5 * lengths).all())


def _images(region: Region, period: tuple[float, ...], span: Array) -> Iterator[Region]:
    """Yield the copies of a region, whole periods apart, that can hold one of the points."""
    low, high = _bounds(region)
    shifts = []
    for axis, length in enumerate(period):
        if length == _INF:
            shifts.append([0.0])
            continue
        # The image whose centre is nearest to a point holds it, if any does.
        centre = low[axis] / 2 + high[axis] / 2
        first, last = (round((end - centre) / length) for end in span[:, axis])
        near = (k * length for k in range(first - 1, last + 2))
        shifts.append(
            [s for s in near if low[axis] + s <= span[1, axis] and high[axis] + s >= span[0, axis]]
        )
    for shift in itertools.product(*shifts):
        moved = np.reshape(region.numbers, (2, 3)) + np.outer((1, region.shape == "box"), shift)
        yield Region(region.shape, tuple(moved.ravel()), region.angle)
