"""Format a run's numbers many at a time, with the bytes that C's ``printf`` gives one by one.

Writing files competes with the stepping threads for the cores, and a large network writes millions
of numbers a second.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._compile import Array

MOST_DIGITS = 12  # beyond that, a double's product with a power of ten is too coarse to round
_BLOCK = 1 << 14  # numbers, so that the arrays in between stay in the processor's cache
_MOST_EXPONENT = 99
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
        words = _words_of(values[start : start + _BLOCK], digits)
        words[:, -1] = _words([" "])[0]
        words[(width - 1 - start) % width :: width, -1] = _words([" \n"])[0]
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

    scales: Array  # turns the number's significant digits into a whole number
    starts: tuple[Array, Array]  # the two words of "0.00"; those of "-0.00" are at the odd places
    places: list[Array]  # for each triple of digits, where its texts begin in `_triples`
    ends: Array  # such as "e-10"


@functools.cache
def _exponents(digits: int) -> _Exponents:
    exponents = range(-_MOST_EXPONENT, _MOST_EXPONENT + 1)
    starts, ends, whole_digits = [], [], []
    for exponent in exponents:
        is_plain = -4 <= exponent < digits
        zeros = "0." + "0" * (-exponent - 1) if is_plain and exponent < 0 else ""
        starts += [zeros, f"-{zeros}"]
        ends.append("" if is_plain else f"e{exponent:+03d}")
        whole_digits.append(max(exponent + 1, 0) if is_plain else 1)
    first, second = _words(starts, 8).reshape(-1, 2).T.copy()
    return _Exponents(
        np.array([float(f"1e{digits - 1 - exponent}") for exponent in exponents]),
        (first, second),
        [2000 * np.clip(np.array(whole_digits) - k, 0, 4) for k in range(0, digits, 3)],
        _words(ends),
    )


def _words_of(values: Array, digits: int) -> Array:
    """Return a row of padded words for each number. The last word is left for a separator."""
    tables, sizes = _exponents(digits), np.abs(values)
    is_zero = sizes == 0
    logarithms = np.log10(sizes + is_zero).clip(-_MOST_EXPONENT, _MOST_EXPONENT - 1)
    exponents = (logarithms + _MOST_EXPONENT).astype(np.intp)  # as places in the tables
    scaled = sizes * tables.scales.take(exponents)
    rounded = np.rint(scaled)
    # The product is off by two roundings at most. A number that is too near a tie for that, or
    # whose exponent was misjudged or clipped, is left to Python.
    least, limit = 10.0 ** (digits - 1), 10.0**digits
    is_sure = np.abs(scaled - rounded) < 0.5 - limit * 1e-15
    is_sure &= ((scaled >= least) & (scaled <= limit)) | is_zero
    doubtful = np.flatnonzero(~is_sure)
    rounded[doubtful] = 0
    carried = np.flatnonzero(rounded == limit)
    rounded[carried] = least
    exponents[carried] += 1

    count = len(tables.places)
    words = np.empty((len(values), count + 4), np.uint32)
    signed = 2 * exponents + np.signbit(values)
    words[:, 0], words[:, 1] = (each.take(signed) for each in tables.starts)
    rest = rounded.astype(np.int64) * 10 ** (3 * count - digits)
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
    if len(doubtful):
        texts = [f"{value:.{digits}g}" for value in values[doubtful].tolist()]
        words[doubtful, :-1] = _words(texts, 4 * (count + 3)).reshape(-1, count + 3)
    return words
