"""The tables of gates, as an hsolve in chanmodes 2 to 5 scales them for the trapezoidal rule."""

from collections.abc import Sequence

from .._compile import Array


def for_the_trapezoid(values: Array, half: str, first: float, ratios: Sequence[float]) -> Array:
    """Return the solver's version of a table A or B, as ``half`` says.

    SETUP tabulates h A and 1 + h B / 2, for the step ``first``. Each reset at another step scales
    those again, by one of the ``ratios`` (GENESIS: hines/hines_chip_init.c, do_chip_hreset).
    """
    values = first * values if half == "A" else 1 + first / 2 * values
    for ratio in ratios:
        values = values * ratio if half == "A" else 1 + (values - 1) * ratio
    return values
