"""Units, signs and the time grid: what every adapter does to a list, done once."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from .._compile import Array
from ..connections import Connections, require_connections
from ..errors import DelayWarning, GenconnError, warn
from ..positions import as_positions

Rounding = Literal["nearest", "genesis"]
_MOST_STEPS = 2**31 - 1
_IN_ITS_OWN_UNIT = _check.PLAIN._replace(name="a plain number, in the simulator's own unit")
_PIECE = 1 << 15  # small enough for the cache


def delay_steps(delays: ArrayLike, dt: float, rounding: Rounding = "nearest") -> Array:
    """Return delays as whole numbers of steps of ``dt`` (both in seconds).

    "nearest" rounds halves up, also where single precision left them just short.
    "genesis" is the rule of GENESIS's synchan: ``int(delay / dt + 0.9)``.
    """
    dt = _check.positive("delay_steps: dt", dt, _check.TIME)
    if rounding not in ("nearest", "genesis"):
        raise _check.fail("rounding", "'nearest' or 'genesis'", rounding)
    seconds = _check.real_array("delay_steps: delays", delays, _check.TIME)
    for extreme in (float(seconds.min(initial=0)), float(seconds.max(initial=0))):
        if not 0 <= extreme / dt < _MOST_STEPS:
            raise _check.fail("a delay", f"from 0 to {_MOST_STEPS * dt:.3g} s", extreme)
    stretch, offset = (1 + 2.0**-23, 0.5) if rounding == "nearest" else (1.0, 0.9)
    flat, steps = seconds.ravel(), np.empty(seconds.size, np.int64)
    for start in range(0, len(flat), _PIECE):
        rows = slice(start, start + _PIECE)
        steps[rows] = flat[rows].astype(np.float64) / dt * stretch + offset
    return steps.reshape(seconds.shape)


@dataclass(frozen=True)
class Conversion:
    """How a list becomes a simulator's numbers.

    weight_scale
        The simulator's weight, as a plain number in its own unit, for a list weight of 1.
    inhibitory
        The list holds the sizes of inhibitory weights, as in GENESIS. The adapter gives them
        the sign that its simulator needs.
    rounding
        "nearest" or "genesis"; see `delay_steps`.
    short_delays
        "lift" raises delays to the simulator's minimum, with a warning; "refuse" is an error.
    min_delay
        A higher minimum, in seconds, so that simulators with different ones get the same delays.
    """

    weight_scale: float
    inhibitory: bool = False
    rounding: Rounding = "nearest"
    short_delays: Literal["lift", "refuse"] = "lift"
    min_delay: float = 0.0

    def __post_init__(self) -> None:
        scale = _check.number("load: weight_scale", self.weight_scale, _IN_ITS_OWN_UNIT)
        if scale <= 0:
            raise _check.fail(
                "load: weight_scale", "above 0 (for inhibition, see inhibitory=)", scale
            )
        object.__setattr__(self, "weight_scale", scale)
        object.__setattr__(
            self, "min_delay", _check.number("load: min_delay", self.min_delay, _check.TIME)
        )
        _check.flag("load: inhibitory", self.inhibitory)
        if self.short_delays not in ("lift", "refuse"):
            raise _check.fail("load: short_delays", "'lift' or 'refuse'", self.short_delays)

    def factor(self, inhibition_is_negative: bool) -> float:
        return (
            -self.weight_scale if self.inhibitory and inhibition_is_negative else self.weight_scale
        )

    def check(self, c: Connections, shape: tuple[int, int]) -> None:
        require_connections("load", c).require_finite("load")
        if not c.fits(shape):
            raise GenconnError(f"load: the list is for {c.shape} cells, but got groups of {shape}")
        if self.inhibitory:  # a list makes its array of weights only when that is asked for
            self.check_sizes(c.weight)

    def check_sizes(self, weights: Array) -> None:
        """Refuse a negative weight where weights are the sizes of inhibitory ones."""
        if self.inhibitory and weights.min(initial=0) < 0:
            raise _check.fail("load: with inhibitory=True, a weight", "0 or more", weights.min())

    def steps(self, delays: Array, dt: float, least: int, quiet: bool = False) -> Array:
        """Return delays in steps, none below ``least``."""
        steps = delay_steps(delays, dt, self.rounding)
        least = max(least, math.ceil(self.min_delay / dt - 1e-6))
        if short := int(np.count_nonzero(steps < least)):
            found = (
                f"load: {short:,} of {len(steps):,} delays are below the minimum of "
                f"{least * dt * 1e3:g} ms"
            )
            if self.short_delays == "refuse":
                raise GenconnError(found)
            if not quiet:
                warn(f"{found}, and were lifted to it", DelayWarning)
            np.maximum(steps, least, out=steps)
        return steps


@dataclass(frozen=True)
class Loaded:
    """Synapses in a simulator. ``native`` is the simulator's own object for them."""

    native: Any
    source: Any
    target: Any
    weight_factor: float = 1.0  # the simulator's weight over the list's
    details: dict[str, Any] = field(default_factory=dict)  # what the adapter needs to read them

    def as_list(
        self, i: ArrayLike, j: ArrayLike, weights: ArrayLike, delays: ArrayLike
    ) -> Connections:
        """Wrap what was read back: the simulator's weights, and delays in seconds."""
        return Connections(
            np.asarray(i).astype(np.int64),
            np.asarray(j).astype(np.int64),
            np.asarray(weights, np.float64) / self.weight_factor,
            delays,
            shape=(len(self.source), len(self.target)),
        )


def scaled_positions(points: ArrayLike, length_unit: float) -> Array:
    unit = _check.positive("positions: length_unit", length_unit, _check.LENGTH)
    return as_positions("positions", np.asarray(points, np.float64) * unit)
