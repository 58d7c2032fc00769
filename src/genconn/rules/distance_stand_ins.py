"""Distances and decay in numpy, as stand-ins for `distance_kernels`.

numpy's own ``exp`` and ``power`` may differ from the C library's in the last bit, so these come
from `math`, value by value.
"""

import itertools
import math
from typing import Any

import numpy as np

from .._compile import Array
from .._stand_ins import stands_in_for
from . import distance_kernels as kernels
from .distance_kernels import HALF, Curve, Metric


def fold(differences: Array, period: float) -> Array:
    """Wrap once, as GENESIS does, in the precision of the arguments."""
    sizes: Array = np.abs(differences)
    return sizes if period == np.inf else np.where(sizes > period * HALF, sizes - period, sizes)


def squared_distance(a: Array, b: Array, metric: Metric) -> Array:
    """Return the squared distances between two lists of points, in single precision."""
    dx, dy, dz = (a - b).T
    x, y, z = fold(dx, metric[0]), fold(dy, metric[1]), fold(dz * metric[3], metric[2])
    return x * x + y * y + z * z  # type: ignore[no-any-return]


def _falloff(exponents: Array, curve: Curve) -> Any:
    try:
        factors = np.fromiter(map(math.exp, (-exponents).tolist()), np.float64)
    except OverflowError:
        return NotImplemented
    return curve[1] * factors + curve[2]


def decay3(squared: Array, curve: Curve) -> Any:
    """Return the curve's values, or NotImplemented where Python would raise an error."""
    x = (np.float32(curve[0]) * np.sqrt(squared.astype(np.float32))).astype(np.float64)
    if curve[3] == 2:
        x *= x
    elif curve[3] != 1:
        try:
            x = np.fromiter(map(math.pow, x.tolist(), itertools.repeat(curve[3])), np.float64)
        except (OverflowError, ValueError):
            return NotImplemented
    return _falloff(x, curve)


def _store(values: Any, out: Array) -> Any:
    if values is NotImplemented:
        return NotImplemented
    out[:] = values
    return None


@stands_in_for(kernels.bounding_box)
def bounding_box(points: Array, boxes: Array) -> None:
    boxes[0, :3], boxes[0, 3:] = points.min(axis=0), points.max(axis=0)


@stands_in_for(kernels.decay3_values)
def decay3_values(squared: Array, curve: Curve, out: Array) -> Any:
    return _store(decay3(squared, curve), out)


@stands_in_for(kernels.squared_distances)
def squared_distances(
    sources: Array,
    destinations: Array,
    i: Array,
    j: Array,
    metric: Metric,
    double: bool,
    gaps: Array,
    out: Array,
) -> None:
    a, b = sources.take(i, axis=0), destinations.take(j, axis=0)
    if double:
        x, y, z = (a.astype(np.float64) - b).T
        z = z * metric[3]
        out[:] = x * x + y * y + z * z
    else:
        out[:] = squared_distance(a, b, metric)


@stands_in_for(kernels.radial_delays)
def radial_delays(squared: Array, speed: float, out: Array) -> None:
    out[:] = np.sqrt(squared) / speed


@stands_in_for(kernels.decayed_weights)
def decayed_weights(work: Array, curve: Curve, is_decay3: bool, out: Array) -> Any:
    weights = decay3(work, curve) if is_decay3 else _falloff(curve[0] * np.sqrt(work), curve)
    return _store(weights, out)
