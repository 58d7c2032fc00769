"""Numbers as C reads, rounds and divides them. A result that is not finite raises no exception."""

import ctypes
import math
import re
from collections.abc import Callable
from typing import Any

from .outcomes import Unknown, Value

_LEADING_INT = re.compile(r"\s*([-+]?\d{1,400})", re.ASCII)
_LEADING_FLOAT = re.compile(
    r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan))", re.ASCII | re.IGNORECASE
)
_INT_MIN = -(2**31)


def f32(value: float) -> float:
    return ctypes.c_float(value).value


def exp(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf if x == 0 else math.nan


def quotient(a: float, b: float) -> float:
    if b:
        return a / b
    return math.copysign(math.inf, a) * math.copysign(1, b) if a and a == a else math.nan


def wrap(value: Value) -> Value:
    """Overflow as a 32-bit int does."""
    return ((value - _INT_MIN) & 0xFFFFFFFF) + _INT_MIN


def scan_int(text: str) -> int | None:
    if len(text) < 10 and text.isdigit() and text.isascii():
        return int(text)
    match = _LEADING_INT.match(text)
    return wrap(max(-(2**63), min(int(match[1]), 2**63 - 1))) if match else None


def scan_float(text: str) -> float | None:
    if "_" not in text and text.isascii():
        try:
            return float(text)
        except ValueError:
            pass
    match = _LEADING_FLOAT.match(text)
    return float(match[1]) if match else None


def leading_floats(text: str) -> list[float]:
    """Read numbers for as long as scanf would."""
    numbers, start = [], 0
    while match := _LEADING_FLOAT.match(text, start):
        numbers.append(float(match[1]))
        start = match.end()
    return numbers


def atoi(text: str) -> int:
    return scan_int(text) or 0


def atod(text: str) -> float:
    number = scan_float(text)
    return 0.0 if number is None else number


def atof(text: str) -> float:
    return ctypes.c_float(atod(text)).value


_ITEMS: dict[str, tuple[re.Pattern[str], Callable[[str], Any]]] = {
    "s": (re.compile(r"\s*(\S+)", re.ASCII), str),
    "d": (re.compile(r"\s*([-+]?\d+)", re.ASCII), atoi),
    "f": (
        re.compile(
            r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d*)?|inf(?:inity|(?!i))|nan))",
            re.ASCII | re.IGNORECASE,
        ),
        atof,
    ),
}


def scan(line: str, codes: str) -> list[Any]:
    """Read words (s), whole numbers (d) and singles (f) for as long as they come.

    A number ends where it can: ``10//`` is a number and a word, and ``// 25`` a word and a number.
    """
    found, start = [], 0
    for code in codes:
        pattern, read = _ITEMS[code]
        if (match := pattern.match(line, start)) is None:
            break
        found.append(read(match[1]))
        start = match.end()
    return found


def truncate(value: float) -> int:
    return int(value) if _INT_MIN - 1 < value < -_INT_MIN else _INT_MIN


def divide(a: Value, b: Value) -> Value:
    """Divide floats as C does."""
    if type(a) is Unknown or type(b) is Unknown:
        return a + b
    return a / b if b else quotient(a, b)
