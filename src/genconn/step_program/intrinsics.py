"""Functions for the rules, each in C++ and in Python.

Those with a state keep it in two arrays, the pool of ``float_state`` and the ``int_state``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array

# The first places of the pool.
NOW, STEP, LOST, OVERFLOWED, STREAM, QUEUE_RECORDS, MARK_STRIDE, HEADER = range(8)
# The first int_state: where the nodes of queues come from, and where the next spike is noted.
FREE, FRESH, END, NOTED, COUNTERS = range(5)


class Intrinsic(NamedTuple):
    arguments: str  # their names; those that start with "is_" are booleans
    cpp: str  # the body
    python: Callable[
        ..., Any
    ]  # of arrays; with ``float_state`` and ``int_state`` first, if it uses them
    uses_pool: bool = False
    helpers: str = ""
    counts_rows: bool = False  # it must be called for each row, even with constant arguments


def _each(function: Callable[..., float], fallback: Callable[..., Any]) -> Callable[..., Array]:
    """numpy's own functions round differently from the C library's, which GENESIS calls."""

    def careful(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (OverflowError, ValueError):
            return float(fallback(*numbers))

    return np.vectorize(careful, otypes=[float])


def _whole(x: Array) -> Array:
    return np.asarray(x).astype(np.int64)


def _between(float_state: Array, int_state: Array, start: Array, place: Array) -> Array:
    low = _whole(start) + _whole(place)
    return (place - _whole(place)) * (float_state[low + 1] - float_state[low]) + float_state[low]


PURE = {
    "single": Intrinsic("x", "return (float)x;", lambda x: np.float32(x).astype(float)),
    "choose": Intrinsic("is_first first second", "", np.where),
    "exp": Intrinsic("x", "return exp(x);", _each(math.exp, np.exp)),
    "log": Intrinsic("x", "return log(x);", _each(math.log, np.log)),
    "sin": Intrinsic("x", "return sin(x);", _each(math.sin, np.sin)),
    "pow": Intrinsic("x y", "return y == 1 ? x : pow(x, y);", _each(math.pow, np.power)),
    "over": Intrinsic("x y", "return x / y;", np.divide),
    "sqrt": Intrinsic("x", "return sqrt(x);", np.sqrt),
    "fmod": Intrinsic("x y", "return fmod(x, y);", np.fmod),
    "abs": Intrinsic("x", "return fabs(x);", np.abs),
    "trunc": Intrinsic("x", "return trunc(x);", np.trunc),
    # Also NaN gives a place within a table.
    "within": Intrinsic(
        "x last",
        "x = x > 0 ? x : 0; return x < last ? x : last;",
        lambda x, last: np.minimum(np.where(x > 0, x, 0.0), last),
    ),
}
READING = {
    "held": Intrinsic(
        "at",
        "return float_state[(int)at];",
        lambda float_state, _, at: float_state[_whole(at)],
        True,
    ),
    "entry": Intrinsic(
        "start place",
        "return float_state[(int)start + (int)place];",
        lambda float_state, _, start, place: float_state[_whole(start) + _whole(place)],
        True,
    ),
    "between": Intrinsic(
        "start place",
        """
        const int low = (int)place, at = (int)start + low;
        return (place - low) * (float_state[at + 1] - float_state[at]) + float_state[at];
        """,
        _between,
        True,
    ),
    "phase": Intrinsic(
        "period",
        f"return (int)float_state[{STEP}] % (int)period;",
        lambda float_state, _, period: float_state[STEP] % period,
        True,
    ),
}


def _put(float_state: Array, int_state: Array, is_put: Array, at: Array, value: Array) -> Array:
    float_state[_whole(at[is_put])] = value[is_put]
    return np.zeros(len(at))


def _sample(float_state: Array, int_state: Array, *columns: Array) -> Array:
    cursors = columns[-1].copy()
    for k, (period, first, count, cursor) in enumerate(zip(*map(_whole, columns), strict=True)):
        if float_state[STEP] % period == 0:
            float_state[cursor : cursor + count] = float_state[int_state[first : first + count]]
            cursors[k] += count
    return cursors


def _note(float_state: Array, int_state: Array, has_fired: Array, source: Array) -> Array:
    for each in source[has_fired].tolist():
        int_state[int_state[NOTED] :][:2] = float_state[STEP], each
        int_state[NOTED] += 2
    return np.zeros(len(source))


def _recent(float_state: Array, int_state: Array, *columns: Array) -> Array:
    def one(
        start: float, room: float, first: float, last: float, span: float, rate: float
    ) -> float:
        total = np.float32(0)
        for k in range(int(last), int(first), -1):
            time, size = float_state[int(start + 2 * (k % room)) :][:2]
            if not (age := np.float32(float_state[NOW] - time)) <= span:
                break
            weight = math.exp(np.float32(rate) * age) if rate else 1.0
            total = np.float32(float(total) + weight * size)
        return float(total)

    return np.array(list(map(one, *columns)))


WRITING = {
    "put": Intrinsic(
        "is_put at value",
        "if (is_put) float_state[(int)at] = value; return 0;",
        _put,
        True,
        "",
        True,
    ),
    # On its clock's tick, copy the float_state that some int_state point to. It returns the next cursor.
    "sample": Intrinsic(
        "period first count cursor",
        f"""
        if (period > 1 && (int)float_state[{STEP}] % (int)period) return cursor;
        for (int k = 0; k < (int)count; k++) float_state[(int)cursor + k] = float_state[int_state[(int)first + k]];
        return cursor + count;
        """,
        _sample,
        True,
        counts_rows=True,
    ),
    "note": Intrinsic(
        "is_fired source",
        f"""
        if (!is_fired) return 0;
        int_state[int_state[{NOTED}]] = (int)float_state[{STEP}], int_state[int_state[{NOTED}] + 1] = (int)source;
        return int_state[{NOTED}] += 2;
        """,
        _note,
        True,
        counts_rows=True,
    ),
    # The weighted sum of the events within a span, from a ring of times and sizes.
    "recent": Intrinsic(
        "start room first last span rate",
        f"""
        float total = 0;
        for (long k = (long)last; k > (long)first; k--) {{
            const double* event = float_state + (long)start + 2 * (k % (long)room);
            const float age = float_state[{NOW}] - event[0];
            if (!(age <= span)) break;
            total += (rate ? exp((double)((float)rate * age)) : 1.0) * event[1];
        }}
        return total;
        """,
        _recent,
        True,
        counts_rows=True,
    ),
}
