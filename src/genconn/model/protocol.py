"""What a script does once it has begun to step. Steps are counted from the first, across resets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._compile import Array

SYNAPSE_FIELDS = "weight", "delay"  # the targets of their changes are synapses, not elements


class Changes(NamedTuple):
    """The new values that a script gives to one field. Each is set just before its step."""

    steps: Array
    targets: Array  # places in Model.paths; for "weight" and "delay", in Model.synapses
    values: Array


class Stream(NamedTuple):
    """The state of GENESIS's random number generator before a step, from which a run goes on."""

    step: int
    generator: str
    ahead: Array  # draws that come before those of the state
    state: tuple[Array, ...]
    seed: int  # the last seed that was set
    draws: int  # the number of draws since that seed


@dataclass(frozen=True, eq=False)
class Protocol:
    """The experiment that a script performs, as a dry run of it has recorded it.

    An engine can replay a protocol without the interpreter. If the script acts on a result that
    only a real run can give, the protocol is known only as far as ``known_steps``.
    """

    dt: float  # the model's step, in the script's unit of time
    steps: int  # how many the script itself takes
    changes: dict[str, Changes]  # by the name of the field
    streams: tuple[Stream, ...]
    resets: tuple[int, ...]  # the steps before which time starts again
    known_steps: int | None = None  # how far the model can be run, if not for ever
    limit: str = ""  # the reason for that, as a phrase

    @property
    def reseeds(self) -> bool:
        """Whether a stream starts after another. PGENESIS's, one for each node, start together."""
        return len({stream.step for stream in self.streams}) > 1

    def times(self, steps: Array) -> Array:
        """Return the time on GENESIS's clock at the start of each step."""
        starts = np.array([0, *self.resets], np.int64)
        return (steps - starts[np.searchsorted(starts, steps, "right") - 1]) * self.dt
