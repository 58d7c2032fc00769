"""The mathematical functions, such as ``exp``, ``pow``, ``min`` and ``round``.

They read their arguments and give their results in single precision, although variables hold
doubles (GENESIS: shell/shell_ops.c, do_sqrt and its like).
"""

import math
from collections.abc import Callable
from ctypes import c_float
from functools import partial

import numpy as np

from ....scripting.outcomes import Unknown, Value
from ....scripting.scalars import atof, truncate
from ....scripting.values import power
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from ...language.vector_loops.columns import Column, by_c_library, in_single, truncated
from ..registry import command
from .text import operands

_EXACT_IN_NUMPY: dict[str, Callable[[Column], Column]] = {"sqrt": np.sqrt, "abs": np.abs}


def _register_unary(name: str, function: Callable[[float], float]) -> None:
    """Register a function of one number, with C's results where Python would raise an error."""

    def apply(x: Value) -> Value:
        try:
            return c_float(function(x)).value
        except TypeError:  # unknown
            return x
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if name == "log" and x == 0 else math.nan

    on_columns = _EXACT_IN_NUMPY.get(name) or partial(by_c_library, function)
    _register(name, 1, apply, "float", lambda x: in_single(on_columns(x)))


def _register(
    name: str,
    count: int,
    function: Callable[..., Value],
    kind: str,
    on_columns: Callable[..., Column],
) -> None:
    """Register a command of ``count`` numbers. ``kind`` is the type of its result.

    ``on_columns`` is the same function for the passes of a loop that runs on arrays.
    """

    def on_arrays(passes: object, *numbers: Column) -> Column:
        return on_columns(*numbers)

    def run(genesis: Genesis, words: list[str]) -> Value:
        return function(*map(atof, operands(words, count)))

    def shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
        if len(words) != count or any(map(getopt.is_option, words)):
            return None
        return Shortcut(function, kind, takes_singles=True, on_arrays=on_arrays)

    command(name, shortcut=shortcut, is_harmless=True, is_quick=True)(run)


def _power(a: Value, b: Value) -> Value:
    try:
        return c_float(math.pow(a, b)).value
    except (TypeError, OverflowError, ValueError):
        return power(a, b)


def _power_of_columns(a: Column, b: Column) -> Column:
    # The square of a single is exact as a double, so the C library gives just that.
    return in_single(a * a if not b.ndim and b == 2 else by_c_library(math.pow, a, b))


def _if_known(function: Callable[..., Value]) -> Callable[..., Value]:
    def apply(*numbers: Value) -> Value:
        for number in numbers:
            if type(number) is Unknown:
                return number
        return function(*numbers)

    return apply


for _name in ("sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "log", "exp"):
    _register_unary(_name, getattr(math, _name))
_register_unary("abs", abs)
_register("pow", 2, _power, "float", _power_of_columns)
# Of 0 and -0, or if one is NaN, these give the second (GENESIS: sys/header.h, MIN and MAX).
_register(
    "min",
    2,
    _if_known(lambda a, b: a if a < b else b),
    "float",
    lambda a, b: np.where(a < b, a, b)[()],
)
_register(
    "max",
    2,
    _if_known(lambda a, b: a if a > b else b),
    "float",
    lambda a, b: np.where(a > b, a, b)[()],
)
_register("trunc", 1, _if_known(truncate), "int", truncated)
# It adds 0.5 and truncates, so -2.7 gives -2 (GENESIS: sys/header.h, round).
_register("round", 1, _if_known(lambda x: truncate(x + 0.5)), "int", lambda x: truncated(x + 0.5))
