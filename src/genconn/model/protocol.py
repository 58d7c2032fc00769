"""What a script does once it has begun to step. Steps are counted from the first, across resets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compile import Array

SYNAPSE_FIELDS = "weight", "delay"  # the targets of their changes are synapses, not elements


class Changes(NamedTuple):
    """This record lists the values that a script gives to one field between its time steps.

    Attributes
    ----------
    steps
        For each change, the number of the time step just before which it is made.
    targets
        The changed elements, as indices in ``Model.paths``. For "weight" and "delay" they are
        indices in ``Model.synapses``.
    values
        The new values, in the script's units.
    """

    steps: Array
    targets: Array
    values: Array


class Stream(NamedTuple):
    """A stream records the state of GENESIS's random number generator before a time step.

    Attributes
    ----------
    step
        The time step from which the run draws on this state.
    generator, state
        The generator's name, "nr" or "sprng", and its internal arrays.
    ahead
        Numbers that were already generated, and come before those of ``state``.
    seed, draws
        The last seed that was set, and the number of draws since then.
    """

    step: int
    generator: str
    ahead: Array
    state: tuple[Array, ...]
    seed: int
    draws: int


@dataclass(frozen=True, eq=False)
class Protocol:
    """A protocol is what a script sets between its steps, and when it resets.

    A dry run records it, and a simulator can then follow it without the script. Time steps are
    counted from the first one, across resets.

    Attributes
    ----------
    dt
        The time step, in the script's unit of time.
    steps
        The number of time steps that the script itself takes.
    changes
        The `Changes` of each field, by its name.
    streams
        Each `Stream` of random numbers that the run starts.
    resets
        The time steps before which the time restarts at 0.
    known_steps, limit
        How many time steps the model can be run for, or None if there is no limit; and the reason,
        as a phrase. There is a limit if the script acts on a result that only a real run can give.
    """

    dt: float
    steps: int
    changes: dict[str, Changes]
    streams: tuple[Stream, ...]
    resets: tuple[int, ...]
    known_steps: int | None = None
    limit: str = ""

    @property
    def reseeds(self) -> bool:
        """Whether a stream starts after another. PGENESIS's, one for each node, start together."""
        return len({stream.step for stream in self.streams}) > 1

    def times(self, steps: Array) -> Array:
        """Return the time on GENESIS's clock at the start of each step."""
        starts = np.array([0, *self.resets], np.int64)
        return (steps - starts[np.searchsorted(starts, steps, "right") - 1]) * self.dt
