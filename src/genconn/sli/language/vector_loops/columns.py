"""The values that an expression has in all passes of a batch, and GENESIS's casts between them.

A column of numbers is an array of int32, float64 or bool, and a column of texts is a `Texts`. A
value that is the same in every pass stays a numpy scalar or a str. All floats are finite.
"""

import functools
import itertools
import math
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ...._compile import Array
from ....scripting import scalars
from ....scripting.outcomes import Value
from ..conversions import Conversions

Column: TypeAlias = Any

# A format with a width or a flag prints text that a command may not take for a number.
_PLAIN_FORMAT = re.compile(r"%0?(?:\.(\d*))?l?([fg])", re.ASCII)
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])  # those that a double holds exactly
_MOST_DIGITS = 15  # that fit in a whole number which a double holds exactly
FEWEST_TO_SCALE = 32  # fewer numbers are quicker to print and read
_LONGEST_NUMBER = 420  # characters, for the largest double with 99 decimals


class Unusual(Exception):
    """The batch cannot be computed on arrays, so the loop's ordinary code must run it."""


class Texts:
    """A text for each pass. It is kept as its pieces, since most texts need never be printed.

    A piece is a str, an array of numbers that stand for their text, or an array of str objects.
    """

    __slots__ = ("floats", "found", "longest", "pieces")

    def __init__(self, pieces: tuple[Any, ...], longest: int = _LONGEST_NUMBER) -> None:
        self.pieces = pieces
        self.longest = longest  # no text is longer than this
        self.floats: Array | None = None  # what they give as numbers, once that was needed
        self.found: Any = None  # what they name as paths, once a command has looked

    @classmethod
    def of(cls, strings: list[Value]) -> "Texts":
        if set(map(type, strings)) != {str}:
            raise Unusual
        return cls((np.array(strings, object),), max(map(len, strings)))

    def signature(self) -> list[Any]:
        """Return a value that is equal only for equal texts, and is quicker to make than they."""
        return [piece if type(piece) is str else _contents(piece) for piece in self.pieces]

    @property
    def numbers(self) -> Array | None:
        """The numbers that it prints, if it consists of nothing else."""
        (first, *others) = self.pieces
        return None if others or first.dtype == object else first


_TEXT_TYPES = str, Texts


def _contents(array: Array) -> Any:
    return array.tolist() if array.dtype == object else (array.dtype, array.tobytes())


def column_of(value: Value) -> Column:
    """Return the column of a value that is the same in every pass."""
    kind = type(value)
    if kind is str:
        return value
    if kind is float and math.isfinite(value):
        return np.float64(value)
    if (kind is int or kind is bool) and -(2**31) <= value < 2**31:  # a user can set a larger one
        return np.int32(value)
    raise Unusual


def kind_of(column: Column) -> str:
    if isinstance(column, _TEXT_TYPES):
        return "str"
    return "float" if column.dtype.kind == "f" else "int"


def select(column: Column, chosen: Array | slice) -> Column:
    """Return a column's values in some of its passes."""
    if type(column) is Texts:
        return Texts(tuple(select(piece, chosen) for piece in column.pieces), column.longest)
    return column[chosen] if type(column) is np.ndarray else column


def longest(text: str | Texts) -> int:
    return len(text) if isinstance(text, str) else text.longest


def joined(first: str | Texts, second: str | Texts) -> str | Texts:
    if isinstance(first, str) and isinstance(second, str):
        return first + second
    pieces: list[Any] = []
    for text in (first, second):
        for piece in (text,) if isinstance(text, str) else text.pieces:
            if type(piece) is not str:
                pieces.append(piece)
            elif pieces and type(pieces[-1]) is str:
                pieces[-1] += piece
            elif piece:
                pieces.append(piece)
    return Texts(tuple(pieces), longest(first) + longest(second))


def in_single(numbers: Column) -> Column:
    """Round to single precision."""
    return numbers.astype(np.float32).astype(np.float64)


def truncated(numbers: Column) -> Column:
    if abs(numbers).max() >= 2**31:
        raise Unusual
    return numbers.astype(np.int32)


def by_c_library(function: Callable[..., float], *columns: Column) -> Column:
    """Apply a function of `math` to each value. numpy's own may differ in the last bit."""
    count = max(column.size for column in columns)
    lists = [column.data if column.ndim else [float(column)] * count for column in columns]
    try:
        results = np.fromiter(map(function, *lists), np.float64, count)
    except (ValueError, OverflowError):
        raise Unusual from None
    return results if any(column.ndim for column in columns) else results[0]


@functools.lru_cache(256)
def _single_in(text: str) -> Column:
    return in_single(column_of(scalars.scan_float(text)))


@functools.lru_cache(16)
def _numbered_texts(prefix: str, suffix: str, count: int) -> Array:
    return np.array([f"{prefix}{k}{suffix}" for k in range(count)], object)


@functools.lru_cache(16)
def _significant_digits(float_format: str) -> int | None:
    """Return how many digits a format prints, or None if that depends on the number."""
    if (match := _PLAIN_FORMAT.fullmatch(float_format)) is None:
        raise Unusual
    precision = 6 if match[1] is None else int(match[1] or 0)
    return max(precision, 1) if match[2] == "g" else None


class ColumnConversions:
    """Does for columns what `Conversions` does for single values, in the present floatformat."""

    def __init__(self, convert: Conversions) -> None:
        self._format = convert.float_format
        self._digits = _significant_digits(self._format)

    def to_kind(self, kind: str, column: Column) -> Column:
        if kind == "float":
            return self.to_float(column)
        return self.to_int(column) if kind == "int" else self.to_text(column)

    def to_text(self, column: Column) -> str | Texts:
        if isinstance(column, _TEXT_TYPES):
            return column
        if column.dtype.kind == "b":
            column = column.astype(np.int32)
        if column.ndim:
            return Texts((column,))
        return self._format % column.item() if column.dtype.kind == "f" else str(column.item())

    def to_float(self, column: Column) -> Column:
        if isinstance(column, str):
            return column_of(scalars.scan_float(column))
        if type(column) is not Texts:
            return column if column.dtype.kind == "f" else column.astype(np.float64)
        if column.floats is None:
            column.floats = self._read_floats(column)
        return column.floats

    def _read_floats(self, texts: Texts) -> Array:
        if (numbers := texts.numbers) is None:
            floats = np.array(self._scanned(scalars.scan_float, texts))
            if not np.isfinite(floats).all():
                raise Unusual
            return floats
        return self.reread(numbers) if numbers.dtype.kind == "f" else numbers.astype(np.float64)

    def to_int(self, column: Column) -> Column:
        if isinstance(column, str):
            return column_of(scalars.scan_int(column))
        if type(column) is not Texts:
            if column.dtype.kind == "f":
                return truncated(column)
            return column if column.dtype.kind == "i" else column.astype(np.int32)
        if (numbers := column.numbers) is not None and numbers.dtype.kind == "i":
            return numbers
        return np.array(self._scanned(scalars.scan_int, column), np.int32)

    def to_single(self, text: str | Texts) -> Column:
        """Return the numbers that a command reads from one of its words."""
        return _single_in(text) if isinstance(text, str) else in_single(self.to_float(text))

    def _scanned(self, scan: Callable[[str], Any], texts: Texts) -> list[Any]:
        numbers = list(map(scan, self.strings(texts)))
        if None in numbers:
            raise Unusual
        return numbers

    def numbered(self, texts: Texts) -> tuple[str, Array, str] | None:
        """Split texts such as ``cell[7]/soma`` around their one index, which is 0 or more."""
        pieces = list(texts.pieces)
        prefix = pieces.pop(0) if type(pieces[0]) is str else ""
        suffix = pieces.pop() if type(pieces[-1]) is str else ""
        numbers = pieces[0]
        if len(pieces) > 1 or numbers.dtype == object or np.signbit(numbers).any():
            return None
        if numbers.dtype.kind == "f":  # which prints like an int, if it is whole and short enough
            if self._digits is None or numbers.max() >= 10 ** min(self._digits, 9):
                return None
            if (numbers != np.floor(numbers)).any():
                return None
        return prefix, numbers.astype(np.intp), suffix

    def strings(self, texts: Texts) -> list[str]:
        """Print the texts."""
        if parts := self.numbered(texts):
            # A loop that runs again usually makes the same paths again.
            prefix, numbers, suffix = parts
            if (most := int(numbers.max())) < 2 * len(numbers):
                known = _numbered_texts(prefix, suffix, 1 << most.bit_length())
                return known[numbers].tolist()  # type: ignore[no-any-return]
        if len(texts.pieces) == 1:
            return list(self._printed(texts.pieces[0]))
        return list(map("".join, zip(*map(self._printed, texts.pieces), strict=False)))

    def _printed(self, piece: Any) -> Any:
        if type(piece) is str:
            return itertools.repeat(piece)
        if piece.dtype == object:
            return piece.tolist()
        return map(self._format.__mod__ if piece.dtype.kind == "f" else str, piece.tolist())

    def reread(self, numbers: Array) -> Array:
        """Return the numbers that come back when floats are printed and read again.

        A number is scaled by a power of ten so that its printed digits form a whole number. Both
        are exact as doubles, so their quotient is what reading gives. The text is made only where
        the rounding error of the scaling could change a digit.
        """
        digits = self._digits
        if digits is None or digits > _MOST_DIGITS or len(numbers) < FEWEST_TO_SCALE:
            result, doubtful = np.empty(len(numbers)), np.arange(len(numbers))
        else:
            with np.errstate(all="ignore"):
                size = np.abs(numbers)
                decimals = (digits - 1 - np.floor(np.log10(size))).astype(np.intp)
                scale = _POWERS_OF_TEN.take(decimals, mode="clip")
                scaled = size * scale
                whole = np.rint(scaled)
                is_sure = np.abs(scaled - whole) < 0.5 - 2.0**-52 * 10**digits
                is_sure &= (scaled >= 10.0 ** (digits - 1)) & (scaled < 10.0**digits)
                result = np.copysign(whole / scale, numbers)
            doubtful = (~is_sure & (size != 0)).nonzero()[0]
        if len(doubtful):
            result[doubtful] = list(map(float, self._printed(numbers[doubtful])))
            if not np.isfinite(result[doubtful]).all():
                raise Unusual
        return result
