"""The intrinsic with which `weighted_sums` adds up currents over their distances."""

from .._compile import Array
from .intrinsics import STEP


def add_quotients(
    float_state: Array,
    int_state: Array,
    first_value: float,
    period: float,
    sums: float,
    values: float,
    stride: float,
    divisors: float,
    rows: float,
    width: float,
) -> float:
    """Work out ``width`` sums side by side if their clock ticks, and return the first.

    ``sums``, ``values`` and ``divisors`` are addresses. The divisors are a matrix, row after row.
    Each row divides one of the values, which lie ``stride`` apart. ``first_value`` is not used, but
    passing it tells the layout that the values are read here.
    """
    first = int(sums)
    count = int(width)
    if int(float_state[STEP]) % int(period) != 0:
        return float_state[first]
    for k in range(count):
        float_state[first + k] = 0.0
    for row in range(int(rows)):
        value = float_state[int(values) + row * int(stride)]
        start = int(divisors) + row * count
        for column in range(count):
            float_state[first + column] += value / float_state[start + column]
    return float_state[first]
