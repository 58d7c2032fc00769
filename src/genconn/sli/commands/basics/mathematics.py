"""The mathematical functions, such as ``exp``, ``pow``, ``min`` and ``round``.

They read their arguments and give their results in single precision, although variables hold
doubles (GENESIS: shell/shell_ops.c, do_sqrt and its like).
"""

import math
from collections.abc import Callable
from ctypes import c_float

from ....scripting.outcomes import Unknown, Value
from ....scripting.scalars import atof, truncate
from ....scripting.values import power
from ...genesis import Genesis
from ...language import getopt
from ...language.command import Shortcut, Spelling
from ..registry import command
from .text import operands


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

    _register(name, 1, apply, "float")


def _register(name: str, count: int, function: Callable[..., Value], kind: str) -> None:
    """Register a command of ``count`` numbers. ``kind`` is the type of its result."""

    def run(genesis: Genesis, words: list[str]) -> Value:
        return function(*map(atof, operands(words, count)))

    def shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
        is_plain = len(words) == count and not any(map(getopt.is_option, words))
        return Shortcut(function, kind, takes_singles=True) if is_plain else None

    command(name, shortcut=shortcut, is_harmless=True, is_quick=True)(run)


def _power(a: Value, b: Value) -> Value:
    try:
        return c_float(math.pow(a, b)).value
    except (TypeError, OverflowError, ValueError):
        return power(a, b)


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
_register("pow", 2, _power, "float")
_register("min", 2, _if_known(min), "float")
_register("max", 2, _if_known(max), "float")
_register("trunc", 1, _if_known(truncate), "int")
# It adds 0.5 and truncates, so -2.7 gives -2 (GENESIS: sys/header.h, round).
_register("round", 1, _if_known(lambda x: truncate(x + 0.5)), "int")
