"""Distance, displacement and decay, on top of their kernels."""

import functools
from typing import Any

import numpy as np

from .. import _check
from .._compile import Array
from .._display import counted
from ..connections import Connections, Step
from ..errors import GenconnError, PeriodWarning, warn
from . import distance_kernels as kernels
from . import distance_stand_ins as stand_ins
from .distance_kernels import Curve, Metric
from .options import OfDisplacement
from .reader import GivenOptions, recorded_period, single

OPEN = (np.inf,) * 3


def make_metric(period: tuple[float, ...] = OPEN, planar: bool = False) -> Metric:
    x, y, z = (length or np.inf for length in period)
    metric: Any = np.float32(x), np.float32(y), np.float32(z), np.float32(not planar)
    return metric  # type: ignore[no-any-return]


def squared_distances(
    sources: Array, destinations: Array, i: Array, j: Array, metric: Metric, double: bool = False
) -> Array:
    squared, gaps = np.empty(len(i)), np.empty((3, kernels.GAPS), np.float32)
    stand_ins.squared_distances(sources, destinations, i, j, metric, double, gaps, squared)
    return squared


def metric_of(step: Step) -> Metric:
    planar = step.command.startswith("planar") or bool(step.options.get("planar"))
    return make_metric(recorded_period(step.options), planar)


def recorded_metric(c: Connections) -> Metric:
    """Return the distance that the list's first connect command used."""
    return next((metric_of(step) for step in c.history if "connect" in step.command), make_metric())


def lengths(
    c: Connections, metric: Metric | None = None, rows: Array | slice = slice(None)
) -> Array:
    """Return the distance that each synapse spans."""
    if c.source_positions is None or c.dest_positions is None:
        raise GenconnError("distances need positions, but these cells have none")
    i, j = (_check.frozen(np.ascontiguousarray(column[rows])) for column in (c.i, c.j))
    return np.sqrt(
        squared_distances(c.source_positions, c.dest_positions, i, j, metric or recorded_metric(c))
    )


def displacements(sources: Array, destinations: Array, i: Array, j: Array, metric: Metric) -> Array:
    """Return dx, dy and dz from source to destination, in double, wrapped once."""
    offsets = np.ascontiguousarray((destinations[j].astype(np.float64) - sources[i]).T)
    for axis, period in zip(offsets, metric[:3], strict=True):
        if np.isfinite(period):
            axis -= np.where(abs(axis) > period / 2, np.copysign(period, axis), 0)
    offsets[2] *= metric[3]
    return offsets


def evaluate(
    what: str, function: OfDisplacement, offsets: Array, unit: _check.PhysicalDimension
) -> Array:
    """Call a user's function of the displacement, and check what it returns."""
    count = offsets.shape[1]
    if not count:
        return np.empty(0)
    result = function(offsets[0], offsets[1], offsets[2])
    if getattr(result, "dtype", None) == np.bool_:
        result = np.asarray(result, np.float64)
    values = _check.real_array(f"{what}'s result", result, unit)
    if values.shape not in ((), (count,)):
        raise GenconnError(
            f"{what} must return one number for each pair, but returned the shape {values.shape} "
            f"for {counted(count, 'pair')}"
        )
    values = np.broadcast_to(values, (count,)).astype(np.float64)
    if not (finite := np.isfinite(values)).all():
        k = int(finite.argmin())
        where = tuple(offsets[:, k].tolist())
        raise GenconnError(
            f"{what} must return finite numbers, got {values[k]} at (dx, dy, dz) = {where}"
        )
    return values


def single_curve(rate: float, high: float, low: float, power: float = 1.0) -> Curve:
    with np.errstate(over="ignore"):
        height = float(np.float32(high) - np.float32(low))
    return single(rate), height, single(low), single(power)


def read_decay3(options: GivenOptions, unit: _check.PhysicalDimension) -> Curve:
    rate, high, low, power = options.numbers(
        "decay", rate=_check.PER_LENGTH, max=unit, min=unit, power=_check.PLAIN
    )
    if rate < 0 and not single(power).is_integer():
        raise options.fail("decay", "a rate of 0 or more when the power is fractional")
    return single_curve(rate, high, low, power)


def decay3_values(squared: Array, curve: Curve) -> Array:
    values = np.empty(len(squared))
    stand_ins.decay3_values(squared, curve, values)
    return values


@functools.lru_cache(maxsize=64)
def decay3_bounds(curve: Curve) -> Array:
    """Bound the curve, which is monotonic, in each bin of squared distance."""
    edges = (np.arange(kernels.BINS + 1, dtype=np.uint32) << kernels.BIN_SHIFT).view(np.float32)
    values = decay3_values(edges.astype(np.float64), curve)
    values = np.clip(values, -1e300, 1e300)
    slack = 1e-12 * (abs(values) + abs(curve[2]))
    low, high = values - slack, values + slack
    low[np.isnan(values)], high[np.isnan(values)] = -np.inf, np.inf
    return np.column_stack([np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])])


def extent(*populations: Array) -> Array:
    """Return the lower and the upper corner of the box around all the cells."""
    boxes = np.zeros((len(populations), 6), np.float32)
    filled = 0
    for points in populations:
        if len(points):
            stand_ins.bounding_box(points, boxes[filled:])
            filled += 1
    boxes = boxes[: max(filled, 1)].astype(np.float64)
    return np.array([boxes[:, :3].min(axis=0), boxes[:, 3:].max(axis=0)])


def wider_than_period(period: tuple[float, ...], sources: Array, destinations: Array) -> str | None:
    if min(period) == np.inf:
        return None
    low, high = extent(sources, destinations)
    for axis, width, length in zip("xyz", high - low, period, strict=False):
        if width > length * (1 + 1e-6) > 0:
            return f"the cells span {width:.6g} in {axis}, more than the period {length:.6g} of pbc"
    return None


def warn_if_wider_than_period(
    command: str, period: tuple[float, ...], sources: Array, destinations: Array
) -> bool:
    if found := wider_than_period(period, sources, destinations):
        warn(
            f"{command}: {found}; GENESIS wraps only once, so the result is not periodic. Check "
            "the periods and their unit",
            PeriodWarning,
        )
    return bool(found)
