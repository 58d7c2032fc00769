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
) -> Array:
    """Return the masks, of which there is at least one, and then the holes."""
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
    if not region.angle:
        yield (is_box, is_hole, *first, *second, *period, *_UNTURNED)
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
