"""The functions that each back end supplies itself. All other intrinsics are written with them.

The definitions here say what they mean. They take numbers or numpy arrays, and serve Brian2's
numpy target and the working out of constants before a run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np


def _from_c_library(
    function: Callable[..., float], fallback: Callable[..., Any]
) -> Callable[..., Any]:
    """Apply a function of `math` to arrays. numpy's own round otherwise than the C library's."""

    def without_raising(*numbers: float) -> float:
        try:
            return function(*numbers)
        except (OverflowError, ValueError):  # where C returns an infinity or NaN
            return float(fallback(*numbers))

    return np.vectorize(without_raising, otypes=[float])


_exp = _from_c_library(math.exp, np.exp)
_log = _from_c_library(math.log, np.log)
_sin = _from_c_library(math.sin, np.sin)
_pow = _from_c_library(math.pow, np.power)


def single(x: float) -> Any:
    """Round to single precision, as GENESIS does whenever it stores a ``float``."""
    return np.asarray(x, np.float32).astype(float)[()]


def choose(is_first: bool, first: float, second: float) -> Any:
    """Return one of two values. A back end may evaluate both, so neither may write anything."""
    return np.where(is_first, first, second)


def to_index(x: float) -> Any:
    """Truncate to an integer, as ``int`` does, but for arrays too. It must fit in 32 bits."""
    return np.asarray(x).astype(np.int64)


def exp(x: float) -> float:
    return _exp(x)


def log(x: float) -> float:
    return _log(x)


def sin(x: float) -> float:
    return _sin(x)


def pow(x: float, y: float) -> float:
    return _pow(x, y)


def fmod(x: float, y: float) -> float:
    return np.fmod(x, y)


def sqrt(x: float) -> float:
    return np.sqrt(x)


def fabs(x: float) -> float:
    return np.fabs(x)


def trunc(x: float) -> float:
    return np.trunc(x)


def prefetch_float(float_state: Any, int_state: Any, address: int) -> None:
    """Hint that an entry of float_state will soon be needed. A back end may do nothing."""


def prefetch_int(float_state: Any, int_state: Any, address: int) -> None:
    """Hint the same of an entry of int_state."""


# A back end calls the C library's function of the same name, and never an approximation of it.
OF_C_LIBRARY = (exp, log, sin, pow, fmod)
PREFETCHES = (prefetch_float, prefetch_int)
ALL = (single, choose, to_index, sqrt, fabs, trunc, *OF_C_LIBRARY, *PREFETCHES)
