"""Turn a table's text into SI numbers, refusing what could be read in two ways."""

import re

import numpy as np

from ... import _check
from ..._compile import Array
from ...errors import GenconnError
from ...paths import whole_number
from ..failures import advice
from .layouts import ColumnLayout
from .rows import TextRows

_PREFIXES = {"": 0, "c": -2, "m": -3, "u": -6, "\u00b5": -6, "\u03bc": -6, "n": -9, "p": -12}
_WORDS = {"": 0, "centi": -2, "milli": -3, "micro": -6, "nano": -9}


def _units(symbols: tuple[str, ...], words: tuple[str, ...]) -> dict[str, int]:
    powers = {prefix + s: power for prefix, power in _PREFIXES.items() for s in symbols}
    return powers | {
        p + w + s: power for p, power in _WORDS.items() for w in words for s in ("", "s")
    }


LENGTHS = _units(("m",), ("meter", "metre")) | {"micron": -6, "microns": -6}
TIMES = _units(("s", "sec"), ("second",))
WEIGHTS = _units(("s", "a", "v"), ()) | {"1": 0, "-": 0, "au": 0, "a.u.": 0}

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans({",": ".", "\u2212": "-", "D": "e", "d": "e"})
_MARKS = {".": "decimal point", ",": "decimal comma"}


class NumberReader:
    """Converts the columns of one table. Call `finish` after the last rows."""

    def __init__(self, layout: ColumnLayout, decimal: str | None = None) -> None:
        if decimal not in (None, *_MARKS):
            raise _check.fail("decimal", "'.' or ','", decimal)
        self._layout, self._decimal = layout, decimal
        self._first: dict[str, tuple[int, str]] = {}  # where each mark was first seen
        self._proven: set[str] = set()  # marks that cannot be separating thousands

    def scale(self, name: str, units: dict[str, int], default: float = 1.0) -> float:
        unit = self._layout.units.get(name)
        if unit is None:
            return default
        if unit.lower() not in units:
            raise GenconnError(
                f"the header gives {name} the unit {unit!r}, which genconn does not know; use an "
                "SI unit, with or without a prefix such as m or u"
            )
        return float(f"1e{units[unit.lower()]}")

    def column(
        self, rows: TextRows, name: str, scale: float = 1.0, needs_finite: bool = True
    ) -> Array:
        """Unless it ``needs_finite`` numbers, a column may also have nan and inf spelled out."""
        if name in rows.values:
            if "." not in self._proven:
                self._note_point(rows, name)
            values = rows.values[name] * scale
        else:
            values = self._parsed(rows, name) * scale
        fits = abs(values) <= _check.SINGLE_MAX * (1 + 2.0**-25)
        if not needs_finite and not fits.all():
            fits = ~np.isnan(values) | [x.lower().lstrip("+-") == "nan" for x in rows.texts(name)]
        if not fits.all():
            k, kind = int(fits.argmin()), "finite number" if needs_finite else "number"
            raise GenconnError(
                f"line {rows.lines[k]}: {name} must be a {kind}, got {rows.texts(name)[k][:40]!r}"
            )
        return values

    def _note_point(self, rows: TextRows, name: str) -> None:
        is_usual = self._layout.delimiter != ";" and "." in self._first
        if not is_usual and (self._layout.delimiter == ";" or (rows.values[name] % 1).any()):
            self._note(".", rows.texts(name), rows)

    def _parsed(self, rows: TextRows, name: str) -> Array:
        texts = rows.texts(name)
        joined = "\n".join(texts)
        for mark in _MARKS:
            if mark in joined and mark not in self._proven:
                self._note(mark, texts, rows)
        if not joined.isascii() or any(letter in joined for letter in ",dD"):
            texts = joined.translate(_SPELLINGS).split("\n")
        try:
            values = np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            values = np.array([_or_nan(text) for text in texts])
        if "_" in joined:  # Python would read 1_0 as 10
            values[["_" in text for text in texts]] = np.nan
        return values

    def _note(self, mark: str, texts: list[str], rows: TextRows) -> None:
        for line, text in zip(rows.lines, texts, strict=True):
            if mark in text:
                self._first.setdefault(mark, (line, text))
                if not _GROUPED.fullmatch(text):
                    self._proven.add(mark)
                    break

    def finish(self) -> None:
        if self._decimal and (others := self._first.keys() - {self._decimal}):
            line, text = self._first[others.pop()]
            raise GenconnError(f"line {line}: {text!r} does not fit a {_MARKS[self._decimal]}")
        if len(self._first) > 1:
            (a, point), (b, comma) = self._first["."], self._first[","]
            raise GenconnError(
                f"line {a} has {point!r} and line {b} has {comma!r}: use one decimal mark, and no "
                "thousands separators"
            )
        usual = "," if self._layout.delimiter == ";" else "."
        for mark in self._first.keys() - self._proven - {usual, self._decimal}:
            line, text = self._first[mark]
            remedy = advice(
                f"pass decimal={mark!r}",
                f"give --decimal {mark}",
                "save the file with commas between its columns, and with decimal points",
            )
            raise GenconnError(
                f"line {line}: {text!r} may have a {_MARKS[mark]} or a thousands separator; if it "
                f"is a {_MARKS[mark]}, {remedy}"
            )


def _or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def small_indices(rows: TextRows, name: str) -> Array | None:
    """Return a column that numpy has read, if it is surely all whole numbers that fit 32 bits."""
    values = rows.values.get(name)
    if values is None or values.min() < 0 or values.max() >= _check.MAX_CELLS:
        return None
    whole = values.astype(np.int32)
    if (whole != values).any():
        return None
    if rows.may_have_thousands and None in map(whole_number, set(rows.texts(name))):
        return None
    return whole
