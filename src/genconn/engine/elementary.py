"""exp, log and small whole powers in vector code, with the very bits of the C library's.

GENESIS calls the C library, which takes one number at a time. Its results are not always correctly
rounded, so no other formula can replace it everywhere. But from version 2.28 the GNU C library
states how far off it can be: 0.511 units in the last place (ulp) for exp, 0.520 for log, and 0.515
for pow where the result lies between 2^-100 and 2^100 (glibc: sysdeps/ieee754/dbl-64/e_exp.c,
e_log.c and e_pow.c). So it must give the correctly rounded result wherever the true one is more
than that excess away from the midpoint of two doubles.

The routines here work out the true result with some extra bits, as a sum of two doubles, together
with a bound on their own error. They return the rounded sum where it is certain, and NaN in the few
percent of cases where it is not. The caller then asks the C library for those lanes. With any other
C library, it asks for all of them.

These are `routines` without branches. The first five functions are instructions of the processor.
"""

import ctypes
import functools
import math
import os
import platform
from fractions import Fraction

from ..step_program.primitives import choose, exp, fabs, log, pow
from ..step_program.routines import Function

NAN = math.nan
HALF_EPSILON = 2.0**-53  # the relative error of one rounding
EXCESS_OF_EXP = EXCESS_OF_POW = 1 / 64  # in ulp, and rounded up from the library's bounds
EXCESS_OF_LOG = 1 / 40
NEGLIGIBLE = 2.0**-66  # relative; it covers the dropped terms and the rounding of the smallest
JUST_OVER_ONE = 1 + 2.0**-50
LEAST_POWER, GREATEST_POWER = 2.0**-100, 2.0**100

LN2 = math.log(2)
LN2_REST = 2.3190468138462996e-17  # ln 2 - LN2
LOG2_E = 1 / LN2
ROOT_2 = math.sqrt(2)


def fma(x: float, y: float, z: float) -> float:
    """Return x * y + z, rounded only once."""
    return float(Fraction(float(x)) * Fraction(float(y)) + Fraction(float(z)))


def rint(x: float) -> float:
    """Round to the nearest whole number."""
    return float(round(x))


def exponent(x: float) -> float:
    """Return the whole part of log2 |x|, for a normal number."""
    return math.frexp(x)[1] - 1.0


def power_of_two(k: float) -> float:
    """Return 2^k, for a whole k from -1022 to 1023."""
    return math.ldexp(1.0, int(k))


def ulp(x: float) -> float:
    """Return the unit in the last place of a normal number."""
    return math.ulp(x)


def rounded_if_certain(high: float, low: float, error: float, excess: float) -> float:
    """Return high + low if the C library must give that, and otherwise NaN.

    The true result is within ``error`` of the exact sum. The library's own error is at most
    0.5 + ``excess`` ulp.
    """
    size = fabs(high + low)
    margin = fma(excess, ulp(size * JUST_OVER_ONE), fma(NEGLIGIBLE, size, error))
    above = high + (low + margin)
    return choose(above == high + (low - margin), above, NAN)


def exp_if_certain(x: float) -> float:
    """With x = k ln 2 + r, the result is 2^k (1 + r + r^2 / 2 + the rest of Taylor's series)."""
    k = rint(x * LOG2_E)
    r = fma(k, -LN2, x)  # this is exact, and at most 0.347 in size
    half = 0.5 * r
    square = r * half
    first = 1.0 + r
    high = first + square
    lost = ((1.0 - first) + r) + ((first - high) + square) + fma(r, half, -square)

    # The sum of 2 r^n / (n + 3)!, in pairs of terms so that few operations wait for others.
    r2 = r * r
    r4 = r2 * r2
    from_8 = fma(r2, fma(r, 2 / 87178291200, 2 / 6227020800), fma(r, 2 / 479001600, 2 / 39916800))
    from_8 = fma(r4, fma(r, 2 / 20922789888000, 2 / 1307674368000), from_8)
    from_4 = fma(r2, fma(r, 2 / 3628800, 2 / 362880), fma(r, 2 / 40320, 2 / 5040))
    from_1 = fma(r2, 2 / 720, fma(r, 2 / 120, 2 / 24))
    rest = (r * square) * fma(r, fma(r2 * r, fma(r4, from_8, from_4), from_1), 2 / 6)

    low = rest + fma(k * -LN2_REST, high + rest, lost)
    result = rounded_if_certain(high, low, fabs(rest) * (10 * HALF_EPSILON), EXCESS_OF_EXP)
    return choose(fabs(x) < 700.0, result * power_of_two(k), NAN)


def log_if_certain(x: float) -> float:
    """With x = 2^k m and s = (m - 1) / (m + 1), the result is k ln 2 + 2 (s + s^3 / 3 + ...)."""
    k = exponent(x * ROOT_2)
    m = x * power_of_two(-k)  # from 0.707 to 1.415
    above = m - 1.0
    below = m + 1.0
    inverse = 1.0 / below
    s = above * inverse
    s_rest = (fma(-s, below, above) - s * (m - (below - 1.0))) * inverse

    # The sum of 2 z^n / (2 n + 3).
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    from_9 = fma(z2, 2 / 25, fma(z, 2 / 23, 2 / 21))
    from_5 = fma(z2, fma(z, 2 / 19, 2 / 17), fma(z, 2 / 15, 2 / 13))
    from_1 = fma(z2, fma(z, 2 / 11, 2 / 9), fma(z, 2 / 7, 2 / 5))
    rest = (s * z) * fma(z, fma(z4, fma(z4, from_9, from_5), from_1), 2 / 3)

    whole = k * LN2
    high = whole + (s + s)
    lost = ((whole - high) + (s + s)) + fma(k, LN2_REST, fma(k, LN2, -whole))
    low = rest + fma(s_rest + s_rest, 1.0 + (z + z2), lost)
    result = rounded_if_certain(high, low, fabs(rest) * (10 * HALF_EPSILON), EXCESS_OF_LOG)
    return choose(x > 1e-300 and x < 1e300 and x != 1.0, result, NAN)


def pow_if_certain(x: float, y: float) -> float:
    """Multiply out a whole power up to the fourth, which is all that gates need."""
    square = x * x
    square_rest = fma(x, x, -square)
    factor = choose(y == 4.0, square, choose(y == 3.0, x, 1.0))
    high = square * factor
    low = fma(square_rest, choose(y == 4.0, square + square, factor), fma(square, factor, -high))
    result = rounded_if_certain(high, low, 0.0, EXCESS_OF_POW)
    is_whole = y == 2.0 or y == 3.0 or y == 4.0
    is_moderate = fabs(high) > LEAST_POWER and fabs(high) < GREATEST_POWER
    return choose(y == 1.0, x, choose(is_whole and is_moderate, result, NAN))


FORMS: dict[Function, Function] = {exp: exp_if_certain, log: log_if_certain, pow: pow_if_certain}


@functools.cache
def has_known_bounds() -> bool:
    """Return whether this process takes exp, log and pow from a C library with the bounds above."""
    name, version = platform.libc_ver() if os.name == "posix" else ("", "")
    if name != "glibc" or tuple(map(int, version.split(".")[:2])) < (2, 28):
        return False
    try:
        libraries = ctypes.CDLL(None), ctypes.CDLL("libm.so.6")
    except OSError:
        return False
    for function in ("exp", "log", "pow"):  # a preloaded library may have replaced them
        in_use, own = (ctypes.cast(each[function], ctypes.c_void_p).value for each in libraries)
        if in_use != own:
            return False
    return True
