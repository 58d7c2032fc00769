"""The gates of channels as curves: steady states and time constants, in the script's units.

A mechanism makes them in its method ``gates``, with the helpers here.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .cells import Table


class Axis(NamedTuple):
    """What a gate depends on, and the values at which it is sampled."""

    is_voltage: bool  # or else it is a concentration
    values: Array


class Gate(NamedTuple):
    """A gate describes the kinetics of one gating variable as curves, in the script's units.

    Attributes
    ----------
    name, power
        The gate's name, such as "X", and its exponent in the conductance.
    axes
        The one or two variables that the gate depends on. Each has ``values``, and ``is_voltage``,
        which is false for a concentration.
    steady_state, time_constant
        The curves, with one dimension for each axis. An instantaneous gate has None as its time
        constant.
    remark
        What else acts on the gate, which the curves leave out.
    """

    name: str
    power: float
    axes: tuple[Axis, ...]
    steady_state: Array
    time_constant: Array | None
    remark: str = ""

    @classmethod
    def of_rates(
        cls,
        name: str,
        power: float,
        axes: Sequence[Axis],
        opening: Array,
        total: Array,
        is_instant: bool = False,
    ) -> "Gate":
        """Make a gate from alpha, and alpha + beta. Where that sum is 0, the curves have NaN."""
        total = np.where(total == 0, np.nan, total)
        return cls(name, power, tuple(axes), opening / total, None if is_instant else 1 / total)


def grid_of(table: Table, axis: int = 0) -> Array:
    """Return the places of a table's entries along one of its axes."""
    count, density = table.values.shape[axis], table.densities[axis]
    return table.starts[axis] + np.arange(count) / (density if count > 1 and density else 1.0)


def sampled(table: Table, grids: Sequence[Array]) -> Array:
    """Return a table's values on other grids. Beyond its range it keeps its value at the end."""
    values = table.values
    for axis, grid in enumerate(grids):
        own = grid_of(table, axis)
        if not np.array_equal(own, grid):
            values = np.apply_along_axis(_resampled, axis, values, own, grid)
    return values


def _resampled(values: Array, old: Array, new: Array) -> Array:
    order = np.argsort(old)  # a script may give a table's range backwards
    return np.interp(new, old[order], values[order])
