"""Prints the code that looks a value up in a table on an even grid, for Brian2 and for NEURON.

Beyond its grid a table keeps the value at its end (GENESIS: olf/new_interp.c, TabInterp).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array


class Language(NamedTuple):
    """How a language declares a double, declares a truncated integer, and makes a choice."""

    double: str
    integer: str
    choice: str


C = Language(
    double="const double {name} = {value};",
    integer="const int {name} = (int){value};",
    choice="({test} ? {yes} : {no})",
)
CYTHON = Language(
    double="cdef double {name} = {value}",
    integer="cdef int {name} = <int>{value}",
    choice="({yes} if {test} else {no})",
)


class Axis(NamedTuple):
    """One axis of a table's grid: ``size`` points from ``low`` to ``high``."""

    low: float
    high: float
    size: int

    @property
    def density(self) -> float:
        return (self.size - 1) / (self.high - self.low)


def padded(values: Array) -> Array:
    """Repeat the last entry along each axis, so that interpolation at the end needs no branch."""
    return np.pad(values.astype(float), (0, 1), "edge")


def printed(
    array: str,
    axes: Sequence[Axis],
    arguments: Sequence[str],
    interpolates: bool,
    language: Language,
) -> tuple[list[str], str]:
    """Return some statements, and the expression that gives the table's value after them.

    ``array`` points to the flat, `padded` values. ``arguments`` has a name for each axis.
    """
    statements = []
    for k, (axis, argument) in enumerate(zip(axes, arguments, strict=True)):
        last = axis.size - 1
        scaled = f"({argument} - ({axis.low!r})) * {axis.density!r}"
        capped = language.choice.format(test=f"scaled{k} < {last}", yes=f"scaled{k}", no=last)
        clipped = language.choice.format(test=f"scaled{k} > 0", yes=capped, no=0)
        statements += [
            language.double.format(name=f"scaled{k}", value=scaled),
            language.double.format(name=f"place{k}", value=clipped),
            language.integer.format(name=f"index{k}", value=f"place{k}"),
        ]

    def interpolated(offset: str, k: int) -> str:
        if k == len(axes):
            return f"{array}[{offset}]"
        stride = math.prod(axis.size + 1 for axis in axes[k + 1 :])
        below = interpolated(f"{offset} + index{k}*{stride}", k + 1)
        if not interpolates:
            return below
        above = interpolated(f"{offset} + (index{k} + 1)*{stride}", k + 1)
        return f"({below} + (place{k} - index{k}) * ({above} - {below}))"

    return statements, interpolated("0", 0)
