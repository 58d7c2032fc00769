"""Distances and decay, rounded exactly as GENESIS rounds them."""

import math
from typing import Any

import numpy as np

from .._compile import Array, Int, helper, kernel

# The periods of x, y and z, and 1 or 0 for whether z counts; all float32.
Metric = tuple[float, float, float, float]
# rate, max - min, min, power.
Curve = tuple[float, float, float, float]

# The top bits of a float32 squared distance number its bin: 16 bins to a doubling.
BIN_SHIFT = 19
BINS = 0x7F800000 >> BIN_SHIFT
ROUGH_ERROR = 1e-3
GAPS = 496
f32: Any = np.float32
ZERO: Any = np.float32(0)
HALF: Any = np.float32(0.5)
Span = tuple[float, float]


# One instruction each; the built-in min and max also look for NaN.
@helper
def lesser(a: float, b: float) -> float:
    return a if a < b else b


@helper
def greater(a: float, b: float) -> float:
    return a if a > b else b


@helper
def fold(difference: float, period: float) -> float:
    """Wrap once, as GENESIS does, in the precision of the arguments."""
    size = abs(difference)
    return size - period if size > period * HALF else size


@helper
def fold_span(low: float, high: float, period: float) -> Span:
    """Return the least and greatest size of ``fold`` over a span of differences."""
    near, far = greater(greater(low, -high), ZERO), greater(-low, high)
    half = period * HALF
    if far <= half:
        return near, far
    start = greater(near, half)
    wrapped_near = greater(greater(start - period, period - far), ZERO)
    wrapped_far = greater(period - start, far - period)
    if near > half:
        return wrapped_near, wrapped_far
    return lesser(near, wrapped_near), greater(half, wrapped_far)


@helper
def enclose(points: Array, start: Int, stop: Int, boxes: Array, node: Int) -> None:
    x0 = x1 = points[start, 0]
    y0 = y1 = points[start, 1]
    z0 = z1 = points[start, 2]
    for k in range(np.uint64(start), np.uint64(stop)):
        x, y, z = points[k, 0], points[k, 1], points[k, 2]
        x0, y0, z0 = x if x < x0 else x0, y if y < y0 else y0, z if z < z0 else z0
        x1, y1, z1 = x if x > x1 else x1, y if y > y1 else y1, z if z > z1 else z1
    boxes[node, 0], boxes[node, 1], boxes[node, 2] = x0, y0, z0
    boxes[node, 3], boxes[node, 4], boxes[node, 5] = x1, y1, z1


@kernel
def bounding_box(points: Array, boxes: Array) -> None:
    first = np.int64(0)
    enclose(points, first, len(points), boxes, first)


@helper
def _sum_of_squares(x: float, y: float, z: float) -> float:
    return x * x + y * y + z * z


@helper
def squared_distance(dx: float, dy: float, dz: float, metric: Metric) -> float:
    return _sum_of_squares(
        fold(dx, metric[0]), fold(dy, metric[1]), fold(dz * metric[3], metric[2])
    )


@helper
def squared_distance_span(dx: Span, dy: Span, dz: Span, metric: Metric) -> Span:
    x, y = fold_span(dx[0], dx[1], metric[0]), fold_span(dy[0], dy[1], metric[1])
    z = fold_span(dz[0] * metric[3], dz[1] * metric[3], metric[2])
    return _sum_of_squares(x[0], y[0], z[0]), _sum_of_squares(x[1], y[1], z[1])


@helper
def pair_squared_distance(a: Array, i: Int, b: Array, j: Int, metric: Metric) -> float:
    return squared_distance(a[i, 0] - b[j, 0], a[i, 1] - b[j, 1], a[i, 2] - b[j, 2], metric)


@helper
def bin_of(squared: float) -> np.uint32:
    return np.uint32(np.float32(squared).view(np.uint32) >> np.uint32(BIN_SHIFT))


@helper
def _scaled(squared: float, rate: float) -> float:
    return float(np.float64(np.float32(rate) * math.sqrt(np.float32(squared))))


@helper
def _raised(x: float, power: float) -> float:
    # x has 24 bits, so its square is exact, as the library's pow would be.
    return x if power == 1.0 else x * x if power == 2.0 else math.pow(x, power)


@helper
def _falloff(exponent: float, curve: Curve) -> float:
    return curve[1] * math.exp(-exponent) + curve[2]


@helper
def decay3(squared: float, curve: Curve) -> float:
    return _falloff(_raised(_scaled(squared, curve[0]), curve[3]), curve)


@helper
def fill_rough_decay3(squared: Array, curve: Curve, out: Array) -> None:
    """Give the curve to within ROUGH_ERROR of its height, for a rate above 0 and power 1 or 2."""
    rate, rounder = f32(curve[0]), f32(1.5 * 2**23 + 127)
    if curve[3] == 2:
        for k in range(len(out)):
            out[k] = lesser(squared[k] * rate * rate, f32(60))
    else:
        for k in range(len(out)):
            out[k] = lesser(rate * f32(math.sqrt(squared[k])), f32(60))
    for k in range(len(out)):
        shifted = rounder - out[k] * f32(1 / math.log(2.0))
        f = (rounder - shifted) * f32(math.log(2.0)) - out[k]
        series = f32(1) + f + f * f * (f32(1 / 2) + f * f32(1 / 6))
        power_of_two = np.int32(f32(shifted).view(np.int32) << np.int32(23)).view(np.float32)
        out[k] = f32(curve[1]) * power_of_two * series + f32(curve[2])


@kernel
def decay3_values(squared: Array, curve: Curve, out: Array) -> None:
    for k in range(len(out)):
        out[k] = decay3(squared[k], curve)


@kernel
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
    """``gaps`` is room for GAPS differences on each axis."""
    if double:
        for k in range(len(out)):
            a, b = np.uint32(i[k]), np.uint32(j[k])
            out[k] = _sum_of_squares(
                np.float64(sources[a, 0]) - destinations[b, 0],
                np.float64(sources[a, 1]) - destinations[b, 1],
                (np.float64(sources[a, 2]) - destinations[b, 2]) * metric[3],
            )
        return
    # Fetching is done apart, so that the arithmetic becomes vector code.
    dx, dy, dz = gaps[0], gaps[1], gaps[2]
    for start in range(0, len(out), GAPS):
        part, own, other = out[start : start + GAPS], i[start:], j[start:]
        for k in range(len(part)):
            a, b = np.uint32(own[k]), np.uint32(other[k])
            dx[k], dy[k] = sources[a, 0] - destinations[b, 0], sources[a, 1] - destinations[b, 1]
            dz[k] = sources[a, 2] - destinations[b, 2]
        for k in range(len(part)):
            part[k] = squared_distance(dx[k], dy[k], dz[k], metric)


@kernel
def radial_delays(squared: Array, speed: float, out: Array) -> None:
    for k in range(len(out)):
        out[k] = math.sqrt(squared[k]) / speed


@helper
def _nearly_exp(x: float) -> float:
    """Return exp(x) to 1e-12 for |x| <= 700, in a form that the compiler can vectorise."""
    rounder = 1.5 * 2.0**52 + 1023
    shifted = x * (1 / math.log(2.0)) + rounder
    f = x - (shifted - rounder) * math.log(2.0)
    f2 = f * f
    even = 1 + f2 * (1 / 2 + f2 * (1 / 24 + f2 * (1 / 720 + f2 * (1 / 40320 + f2 * (1 / 3628800)))))
    odd = 1 + f2 * (1 / 6 + f2 * (1 / 120 + f2 * (1 / 5040 + f2 * (1 / 362880))))
    power_of_two = np.uint64(np.float64(shifted).view(np.uint64) << np.uint64(52)).view(np.float64)
    return float((even + f * odd) * power_of_two)


@kernel
def decayed_weights(work: Array, curve: Curve, is_decay3: bool, out: Array) -> None:
    """``work`` holds the squared distances, and is overwritten."""
    rate, height, floor, power = curve
    if not is_decay3:
        for k in range(len(out)):
            work[k] = rate * math.sqrt(work[k])
    else:
        for k in range(len(out)):
            work[k] = _scaled(work[k], rate)
        if power != 1.0:
            for k in range(len(out)):
                work[k] = _raised(work[k], power)
    # The quick exp settles a weight when its whole error interval rounds to one float32.
    # The library's exp settles the rest, so every weight is the one that GENESIS gets.
    for k in range(len(out)):
        part = height * _nearly_exp(-work[k])
        error = abs(part) * 1e-11 + abs(floor) * 1e-15
        low, high = np.float32(part + floor - error), np.float32(part + floor + error)
        out[k] = low if (low == high) & (abs(work[k]) <= 700.0) else np.float32(np.nan)
    for start in range(0, len(out), 256):
        stretch, unsettled = out[start : start + 256], False
        for k in range(len(stretch)):
            unsettled |= math.isnan(stretch[k])
        for k in range(len(stretch) if unsettled else 0):
            if math.isnan(stretch[k]):
                stretch[k] = _falloff(work[start + k], curve)
