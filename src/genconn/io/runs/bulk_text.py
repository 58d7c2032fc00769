"""Format a run's numbers many at a time, with the bytes that C's ``printf`` gives one by one.

Writing files competes with the stepping threads for the cores, and a large network writes millions
of numbers a second.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._compile import Array

FEWEST_NUMBERS = 2000  # fewer are formatted faster one by one
MOST_DIGITS = 12  # beyond that, a double's product with a power of ten is too coarse to round
_BLOCK = 1 << 14  # numbers, so that the arrays in between stay in the processor's cache
_MOST_EXPONENT = 99
_MARGIN = 1e-6  # of the 17th digit; a closer decision is left to Python
_PADDING = b"\xff"  # it is no part of any text, and is deleted at the end


def spike_lines(labels: Array, times: Array, ending: Callable[[float], str]) -> bytes:
    """Return a line for each spike: its label, from an array of bytes, and the ending for its time.

    Spikes come in the order of their steps, so each time is formatted only once.
    """
    is_new = np.ones(len(times), bool)
    is_new[1:] = times[1:] != times[:-1]
    endings = np.array([ending(time).encode() for time in times[is_new].tolist()], object)
    pieces = np.empty((len(times), 2), object)
    pieces[:, 0], pieces[:, 1] = labels, endings[np.cumsum(is_new) - 1]
    return b"".join(pieces.ravel().tolist())


def rows_as_g(rows: Array, digits: int) -> bytes:
    """Return a line for each row of finite numbers, with ``%.{digits}g`` and a space for each."""
    values, width = rows.ravel(), rows.shape[1]
    texts = []
    for start in range(0, len(values), _BLOCK):
        words = _as_g(values[start : start + _BLOCK], digits)
        words[:, -1] = _words([" "])[0]
        words[(width - 1 - start) % width :: width, -1] = _words([" \n"])[0]
        texts.append(words.tobytes().translate(None, _PADDING))
    return b"".join(texts)


def rows_as_csv(times: Array, rows: Array) -> bytes:
    """Return a line for each row: its time as ``%.12g``, and then its values as ``repr`` would."""
    texts, size = [], max(1, _BLOCK // rows.shape[1])
    for start in range(0, len(rows), size):
        first, others = (
            _as_g(times[start : start + size], 12),
            _as_repr(rows[start : start + size].ravel()),
        )
        first[:, -1] = others[:, -1] = _words([","])[0]
        words = np.hstack([first, others.reshape(len(first), -1)])
        words[:, -1] = _words(["\n"])[0]
        texts.append(words.tobytes().translate(None, _PADDING))
    return b"".join(texts)


def _words(texts: list[str], size: int = 4) -> Array:
    """Pad texts to ``size`` bytes, and return those as words of four."""
    return np.frombuffer(b"".join(text.encode().ljust(size, _PADDING) for text in texts), np.uint32)


@functools.cache
def _triples() -> Array:
    """Return the text of three digits, by the place of the point, by being last, and by value.

    The point comes before the first digit (place 0), after one of them, or further on (place 4).
    Zeros at the end of the last triple's fraction are dropped, and so is a point before nothing.
    """
    texts = []
    triples = [f"{value:03d}" for value in range(1000)]
    for place in range(5):
        point = "." if 0 < place < 4 else ""
        whole = [triple[:place] + point + triple[place:] for triple in triples]
        texts += whole
        texts += whole if place == 4 else [text.rstrip("0").rstrip(".") for text in whole]
    return _words(texts)


class _Exponents(NamedTuple):
    """What depends on a number's decimal exponent, from -99 to 99."""

    digits: int
    scales: Array  # turns the number's significant digits into a whole number
    scale_errors: Array  # what those powers of ten lose by being doubles
    starts: tuple[Array, Array]  # the two words of "0.00"; those of "-0.00" are at the odd places
    places: list[Array]  # for each triple of digits, where its texts begin in `_triples`
    ends: Array  # such as "e-10"


@functools.cache
def _exponents(digits: int, most_whole_digits: int) -> _Exponents:
    exponents = range(-_MOST_EXPONENT, _MOST_EXPONENT + 1)
    starts, ends, whole_digits = [], [], []
    for exponent in exponents:
        is_plain = -4 <= exponent < most_whole_digits
        zeros = "0." + "0" * (-exponent - 1) if is_plain and exponent < 0 else ""
        starts += [zeros, f"-{zeros}"]
        ends.append("" if is_plain else f"e{exponent:+03d}")
        whole_digits.append(max(exponent + 1, 0) if is_plain else 1)
    first, second = _words(starts, 8).reshape(-1, 2).T.copy()
    scales, errors = np.array([_power_of_ten(digits - 1 - each) for each in exponents]).T.copy()
    return _Exponents(
        digits,
        scales,
        errors,
        (first, second),
        [2000 * np.clip(np.array(whole_digits) - k, 0, 4) for k in range(0, digits, 3)],
        _words(ends),
    )


def _power_of_ten(power: int) -> tuple[float, float]:
    """Return the nearest double, and what is left over."""
    top, bottom = 10 ** max(power, 0), 10 ** max(-power, 0)
    near_top, near_bottom = (top / bottom).as_integer_ratio()
    return top / bottom, (top * near_bottom - near_top * bottom) / (bottom * near_bottom)


def _exponent_places(sizes: Array) -> Array:
    """Return the place in `_Exponents` of each number's exponent. It may be off by one."""
    logarithms = np.log10(sizes + (sizes == 0)).clip(-_MOST_EXPONENT, _MOST_EXPONENT - 1)
    return (logarithms + _MOST_EXPONENT).astype(np.intp)


def _as_g(values: Array, digits: int) -> Array:
    """Return a row of padded words for each number, as ``%.{digits}g`` gives it."""
    tables, (sizes, is_ordinary) = _exponents(digits, digits), _sizes_of(values)
    exponents = _exponent_places(sizes)
    scaled = sizes * tables.scales.take(exponents)
    rounded = np.rint(scaled)
    # The product is off by two roundings at most. A number that is too near a tie for that, or
    # whose exponent was misjudged, is left to Python.
    is_sure = np.abs(scaled - rounded) < 0.5 - 10.0**digits * 1e-15
    is_sure &= (scaled >= 10.0 ** (digits - 1)) & (scaled <= 10.0**digits) & is_ordinary
    is_sure |= values == 0
    words = _spelled(values, (rounded * is_sure).astype(np.int64), exponents, tables)
    return _corrected(words, values, is_sure, f"{{:.{digits}g}}".format)


def _as_repr(values: Array) -> Array:
    """Do the same for Python's ``repr``: the fewest digits that tell a double from all others."""
    tables, (sizes, is_ordinary) = _exponents(17, 16), _sizes_of(values)
    exponents = _exponent_places(sizes)
    scales = tables.scales.take(exponents)
    # The number with 17 digits before the point is ``whole + rest``, to about 14 further digits.
    product = sizes * scales
    rest = _error_of_product(sizes, scales, product) + sizes * tables.scale_errors.take(exponents)
    whole = product.astype(np.int64)
    hundreds = whole // 100 * 100
    rest += whole - hundreds
    # Any text that is nearer than this reads back as the same double.
    reach = np.spacing(sizes) * scales / 2
    is_sure = is_ordinary & (product > 1e16 + 100) & (product < 1e17 - 100)
    chosen = np.rint(rest)
    is_sure &= np.abs(rest - chosen) < 0.5 - _MARGIN
    for unit in (10, 100):
        shorter = np.rint(rest / unit) * unit
        distance = np.abs(rest - shorter)
        is_sure &= (np.abs(distance - reach) > _MARGIN) & (distance < unit / 2 - _MARGIN)
        chosen = np.where(distance < reach, shorter, chosen)
    is_sure &= (np.frexp(sizes)[0] != 0.5) | (distance < _MARGIN)  # below 2^n the reach is halved
    rounded = (hundreds + chosen.astype(np.int64)) * is_sure
    words = _spelled(values, rounded, exponents, tables)
    words[(sizes == np.floor(sizes)) & (sizes < 1e16), -2] = _words([".0"])[0]
    return _corrected(words, values, is_sure | (values == 0), repr)


def _sizes_of(values: Array) -> tuple[Array, Array]:
    """Return the absolute values, with 0 for those beyond the tables, and which are within them."""
    sizes = np.abs(values)
    is_ordinary = (sizes > 10.0**-_MOST_EXPONENT) & (sizes < 10.0**_MOST_EXPONENT)
    return np.where(is_ordinary, sizes, 0.0), is_ordinary


def _error_of_product(a: Array, b: Array, product: Array) -> Array:
    """Return exactly what rounding has taken from ``a * b``, by Dekker's algorithm."""

    def halves(x: Array) -> tuple[Array, Array]:
        spread = x * (2**27 + 1)
        high = spread - (spread - x)
        return high, x - high

    (a_high, a_low), (b_high, b_low) = halves(a), halves(b)
    return a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low


def _spelled(values: Array, rounded: Array, exponents: Array, tables: _Exponents) -> Array:
    """Spell significant digits that have been ``rounded`` to a whole number.

    The last word of each row is left for a separator.
    """
    digits, count = tables.digits, len(tables.places)
    carried = np.flatnonzero(rounded == 10**digits)
    rounded[carried] //= 10
    exponents[carried] += 1
    words = np.empty((len(values), count + 4), np.uint32)
    signed = 2 * exponents + np.signbit(values)
    words[:, 0], words[:, 1] = (each.take(signed) for each in tables.starts)
    rest = rounded * 10 ** (3 * count - digits)
    for k, places in enumerate(tables.places):
        if k < count - 1:
            unit = 1000 ** (count - 1 - k)
            triple = rest // unit
            rest -= triple * unit
            entries = triple + 1000 * (rest == 0)
        else:
            entries = rest + 1000
        words[:, 2 + k] = _triples().take(places.take(exponents) + entries)
    words[:, -2] = tables.ends.take(exponents)
    return words


def _corrected(words: Array, values: Array, is_sure: Array, text: Callable[[float], str]) -> Array:
    if len(doubtful := np.flatnonzero(~is_sure)):
        count = words.shape[1] - 1
        texts = list(map(text, values[doubtful].tolist()))
        words[doubtful, :-1] = _words(texts, 4 * count).reshape(-1, count)
    return words
