"""What one rank needs to build its part of a model. A row is a compartment, or a device.

Rows have numbers that all ranks agree on. Values are in SI, and delays in steps.
"""

from typing import NamedTuple

from genconn._compile import Array


class Cables(NamedTuple):
    parents: Array  # -1 for a root
    capacities: Array
    resistances: Array
    are_symmetric: Array


class Rows(NamedTuple):
    mechanism: str
    numbers: Array
    constants: dict[str, float]
    parameters: dict[str, Array]
    states: dict[str, Array]  # at the start of each trial
    cables: Cables | None
    emits: bool  # whether its spikes go out to all ranks
    is_everywhere: bool  # each rank has its own
    has_threshold: bool = False
    hears_pulses: bool = False


class Synapses(NamedTuple):
    sources: Array
    targets: Array
    weights: Array
    delays: Array
    slot: int
    are_listed: bool  # the spikes of their sources are known beforehand


class Learning(NamedTuple):
    """Synapses that each have a mechanism."""

    synapses: Synapses
    rows: Rows  # one for each synapse, with the number of its target
    reads: dict[str, str]  # the variables of the target, by the names that the rule has for them
    hears_target: bool


class Copies(NamedTuple):
    """One end of variables that are copied after each step, also across ranks."""

    numbers: Array
    variable: str
    keys: Array  # which the two ends share


class Changes(NamedTuple):
    variable: str
    steps: Array
    numbers: Array
    values: Array


class Share(NamedTuple):
    dt: float
    is_trapezoid: bool
    rows: list[Rows]
    synapses: list[Synapses]
    learning: list[Learning]
    sent: list[Copies]
    heard: list[Copies]
    changes: list[Changes]
    recorded: list[tuple[int, int, str]]  # a column of the traces, a row and a variable
