"""The arithmetic of the language's values, where Python's differs."""

import math
from collections.abc import Callable
from typing import Any

from .outcomes import Abort, Unknown, Value
from .scalars import wrap

MOST_REMEMBERED = 1 << 17


class Memo(dict[Any, Any]):
    """Remembers a function's results, which is quicker than calling it."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: Any) -> Any:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        self[key] = value = self._function(key)
        return value


def whole_divide(a: Value, b: Value) -> Value:
    if type(a) is Unknown or type(b) is Unknown:
        return a + b
    if not b:
        raise Abort("a whole number is divided by 0")
    return wrap(a // b if (a < 0) == (b < 0) else -(-a // b))


def remainder(a: Value, b: Value) -> Value:
    if type(a) is int and type(b) is int and a >= 0 and b > 0:
        return a % b
    return wrap(a - b * whole_divide(a, b))


def power(a: Value, b: Value) -> Value:
    try:
        return math.pow(a, b)
    except TypeError:  # unknown
        return a + b
    except OverflowError:
        return -math.inf if a < 0 and b % 2 == 1 else math.inf
    except ValueError:
        return math.nan if a else math.inf
