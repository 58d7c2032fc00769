"""Units, signs and the time grid: what every adapter does to a list, done once."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from .._compile import Array
from .._display import counted
from ..connections import Connections, require_connections
from ..errors import DelayWarning, GenconnError, warn
from ..network import warn_unless_in_seconds
from ..positions import as_positions

Rounding = Literal["nearest", "genesis"]
_MOST_STEPS = 2**31 - 1
_IN_ITS_OWN_UNIT = _check.PLAIN._replace(name="a plain number, in the simulator's own unit")
_PIECE = 1 << 15  # small enough for the cache


def delay_steps(delays: ArrayLike, dt: float, rounding: Rounding = "nearest") -> Array:
    """Round delays to whole numbers of time steps, and return those numbers as an array.

    Parameters
    ----------
    delays, dt
        The delays and the time step, both in seconds.
    rounding
        "nearest" rounds halves up, even where single precision has left a delay just below a
        half. "genesis" is the rule of GENESIS's synaptic channel (synchan),
        ``int(delay / dt + 0.9)``.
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
    """These options say how the weights and delays of a connection list become a simulator's.

    Every adapter's ``load`` takes them as keywords.

    Attributes
    ----------
    weight_scale
        The simulator's weight for a weight of 1 in the list, as a plain number in the
        simulator's unit.
    inhibitory
        If True, the list contains the absolute values of inhibitory weights, as in GENESIS. The
        adapter gives them the sign that its simulator needs.
    rounding
        How delays are rounded to the time step: "nearest" or "genesis". See `delay_steps`.
    short_delays
        What happens to delays below the simulator's minimum. "lift" raises them to it with a
        warning, and "refuse" makes them an error.
    min_delay
        A higher minimum delay, in seconds. It gives the same delays in simulators whose own
        minima differ.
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
        """Return the factor from the list's weights to the simulator's, with its sign."""
        return (
            -self.weight_scale if self.inhibitory and inhibition_is_negative else self.weight_scale
        )

    def check(self, c: Connections, shape: tuple[int, int]) -> None:
        """Refuse a connection list that cannot be loaded between groups of these sizes."""
        require_connections("load", c).require_finite("load")
        if not c.fits(shape):
            raise GenconnError(
                f"load: the connection list is for {c.shape} cells (sources, destinations), but "
                f"the groups have {shape}"
            )
        warn_unless_in_seconds("load", c)
        if self.inhibitory:  # a list makes its array of weights only when that is asked for
            self.check_sizes(c.weight)

    def check_sizes(self, weights: Array) -> None:
        """Refuse a negative weight if ``inhibitory`` is True."""
        if self.inhibitory and weights.min(initial=0) < 0:
            raise _check.fail("load: with inhibitory=True, a weight", "0 or more", weights.min())

    def steps(self, delays: Array, dt: float, least: int, quiet: bool = False) -> Array:
        """Return delays as numbers of time steps, of which none is below ``least``.

        ``delays`` and ``dt`` are in seconds. With ``quiet``, raising a delay gives no warning.
        """
        steps = delay_steps(delays, dt, self.rounding)
        least = max(least, math.ceil(self.min_delay / dt - 1e-6))
        if short := int(np.count_nonzero(steps < least)):
            found = (
                f"load: {short:,} of {counted(len(steps), 'delay')} "
                f"{'is' if short == 1 else 'are'} below the minimum of {least * dt * 1e3:g} ms"
            )
            if self.short_delays == "refuse":
                raise GenconnError(f"{found}; lengthen the delays, or pass short_delays='lift'")
            if not quiet:
                warn(f"{found}, and {'was' if short == 1 else 'were'} raised to it", DelayWarning)
            np.maximum(steps, least, out=steps)
        return steps


@dataclass(frozen=True)
class Loaded:
    """An adapter's ``load`` returns this record of the synapses that it made in a simulator.

    Pass it to the adapter's ``read`` to get the synapses back as a connection list.

    Attributes
    ----------
    native
        The simulator's object for the synapses: a ``Synapses`` in Brian2, a ``Projection`` in
        PyNN, and the name of the synapse model in NEST.
    source, target
        The simulator's cells at the two ends.
    weight_factor
        The simulator's weight divided by the list's.
    details
        Anything else that the adapter needs in order to read the synapses.
    """

    native: Any
    source: Any
    target: Any
    weight_factor: float = 1.0
    details: dict[str, Any] = field(default_factory=dict)

    def as_list(
        self, i: ArrayLike, j: ArrayLike, weights: ArrayLike, delays: ArrayLike
    ) -> Connections:
        """Return a connection list, given the simulator's weights, and the delays in seconds."""
        return Connections(
            np.asarray(i).astype(np.int64),
            np.asarray(j).astype(np.int64),
            np.asarray(weights, np.float64) / self.weight_factor,
            delays,
            shape=(len(self.source), len(self.target)),
        )


def scaled_positions(points: ArrayLike, length_unit: float) -> Array:
    """Convert a simulator's positions to metres. ``length_unit`` is their unit, in metres."""
    unit = _check.positive("positions: length_unit", length_unit, _check.LENGTH)
    return as_positions("positions", np.asarray(points, np.float64) * unit)
