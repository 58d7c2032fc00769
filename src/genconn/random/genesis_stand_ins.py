"""GENESIS's generators and distributions in numpy, as stand-ins for `genesis_kernels`."""

import functools
import math

import numpy as np

from .._compile import Array
from .._stand_ins import stands_in_for
from . import genesis_kernels as kernels
from .genesis_kernels import BATCH, LONG_LAG, MOD_A, MOD_B, MOD_C, SHORT_LAG, TABLE_SIZE

# The multiplier, increment and modulus of each of the nr generator's three counters.
_A, _B, _C = (7141, 54773, MOD_A), (8121, 28411, MOD_B), (4561, 51349, MOD_C)
_MOST_STEPS = 1 << 13


@functools.cache
def _jumps(multiplier: int, increment: int, modulus: int) -> tuple[Array, Array]:
    """Return the multipliers and increments that advance a counter by 1, 2, 3, ... steps."""
    times, plus = np.array([multiplier], np.int64), np.array([increment], np.int64)
    while len(times) < _MOST_STEPS:
        plus = np.append(plus, (times * plus[-1] + plus) % modulus)
        times = np.append(times, times * times[-1] % modulus)
    return times, plus


def _next_values(counter: tuple[int, int, int], value: int, count: int) -> Array:
    times, plus = _jumps(*counter)
    return (times[:count] * value + plus[:count]) % counter[2]


def _fresh(counters: Array, count: int) -> Array:
    """Return the next numbers for the nr generator's table, and advance two of its counters."""
    a, b = _next_values(_A, counters[0], count), _next_values(_B, counters[1], count)
    counters[:2] = a[-1], b[-1]
    return ((a + b / MOD_B) / MOD_A).astype(np.float32)


@stands_in_for(kernels.nr_seed)
def nr_seed(seed: int, counters: Array, table: Array) -> None:
    first, second = _next_values(_A, (_A[1] + seed) % MOD_A, 2)
    counters[:] = second, first % MOD_B, second % MOD_C
    table[:] = _fresh(counters, TABLE_SIZE)


@stands_in_for(kernels.nr_fill)
def nr_fill(counters: Array, table: Array, out: Array) -> None:
    """Each draw takes what was last put into its slot of the table."""
    for start in range(0, len(out), _MOST_STEPS):
        draws = out[start : start + _MOST_STEPS]
        c = _next_values(_C, counters[2], len(draws))
        counters[2] = c[-1]
        slots = np.append(np.arange(TABLE_SIZE), TABLE_SIZE * c // MOD_C).astype(np.uint8)
        order = np.argsort(slots, kind="stable")  # the history of each slot in turn
        written = np.append(table, _fresh(counters, len(draws)))[order]
        taken = np.empty_like(written)
        taken[order[1:]] = written[:-1]
        draws[:] = taken[TABLE_SIZE:]
        table[:] = written[np.cumsum(np.bincount(slots)) - 1]


@stands_in_for(kernels.sprng_fill)
def sprng_fill(first: Array, second: Array, out: Array) -> None:
    """The words of the two lagged Fibonacci registers alternate in one array."""
    long, short = 2 * LONG_LAG, 2 * SHORT_LAG
    words = np.empty(long + 4 * len(out) + short, np.uint32)
    words[:long:2], words[1:long:2] = first[:LONG_LAG], second[:LONG_LAG]
    steps = 4 * len(out) // short + 1
    oldest = words[: steps * short].reshape(steps, short)
    rows = words[long - short :][: (steps + 1) * short].reshape(steps + 1, short)
    for old, recent, new in zip(oldest, rows, rows[1:], strict=False):
        np.add(old, recent, new)
    words = words[:-short]
    for k, register in enumerate((first, second)):
        register[:LONG_LAG], register[LONG_LAG:] = (
            words[k::2][-LONG_LAG:],
            words[k::2][-2 * BATCH :],
        )
    combined = (words[long + 1 :: 2] & np.uint32(0xFFFFFFFE)) ^ (words[long::2] >> 1)
    out[:] = (combined[::2] + combined[1::2] * 2.0**-32) * 2.0**-32


@stands_in_for(kernels.gaussians)
def gaussians(
    draws: Array, out: Array, mean: np.float32, variance: np.float32, bound: np.float32, kept: Array
) -> tuple[int, int]:
    one, two = np.float32(1), np.float32(2)
    used = made = 0
    while made < len(out):
        if kept[0] and kept[1] == mean and kept[2] == variance:
            kept[0], value = 0, kept[3]
        else:
            if used + 2 > len(draws):
                break
            x, y = draws[used] * two - one, draws[used + 1] * two - one
            used += 2
            square = float(x * x + y * y)
            if not 0 < square < 1:
                continue
            scale = np.float32(np.sqrt(-2.0 * float(variance) * math.log(square) / square))
            kept[:] = one, mean, variance, x * scale + mean
            value = y * scale + mean
        if not abs(value) > bound:
            out[made] = value
            made += 1
    return used, made


@stands_in_for(kernels.exponentials)
def exponentials(draws: Array, out: Array, mean: np.float32, bound: np.float32) -> tuple[int, int]:
    places = np.flatnonzero(draws > 0)
    values = mean * -np.array(list(map(math.log, draws[places].tolist())), np.float32)
    accepted = np.flatnonzero(values <= bound)[: len(out)]
    out[: len(accepted)] = values[accepted]
    used = int(places[accepted[-1]]) + 1 if len(accepted) == len(out) else len(draws)
    return used, len(accepted)
