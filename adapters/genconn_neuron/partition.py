"""The data that one rank needs to build its part of a model. Rank 0 sends each rank its own.

A row is a compartment or a device, and has a number on which all ranks agree. Values are in SI,
and delays in steps.
"""

from typing import NamedTuple

from genconn._compile import Array


class CableProperties(NamedTuple):
    """The passive properties of the rows that are compartments."""

    parents: Array  # row numbers; -1 for a root
    capacities: Array  # Cm
    resistances: Array  # Ra
    are_symmetric: Array


class Instances(NamedTuple):
    """The point processes of one mechanism on this rank."""

    mechanism: str
    numbers: Array  # the row in which each is placed
    constants: dict[str, float]  # NMODL's GLOBAL variables
    parameters: dict[str, Array]
    states: dict[str, Array]  # at the start of each trial
    cables: CableProperties | None = None
    emits: bool = False  # whether this rank sends their spikes to all others
    is_replicated: bool = False  # whether every rank has a copy of them
    has_threshold: bool = False
    receives_pulses: bool = False


class SynapseList(NamedTuple):
    """Synapses onto this rank's rows, each of which becomes a NetCon."""

    sources: Array  # row numbers
    targets: Array
    weights: Array
    delays: Array
    slot: int  # which variable of the target they add to; see `nmodl.NmodlMechanism`
    are_listed: bool  # whether the spikes of their sources are known beforehand


class PlasticSynapses(NamedTuple):
    """Synapses that each have a point process, which applies a plasticity rule."""

    synapses: SynapseList
    instances: Instances  # one for each synapse, in the row of its target
    reads: dict[str, str]  # the target's variables, by the names that the rule has for them
    needs_target_spikes: bool


class Transfers(NamedTuple):
    """One end of variables that NEURON copies after each step, within a rank or across ranks."""

    numbers: Array
    variable: str
    keys: Array  # the two ends have the same key


class ScheduledValues(NamedTuple):
    """The values that the script gives one variable, each before its step."""

    variable: str
    steps: Array
    numbers: Array
    values: Array


class Partition(NamedTuple):
    """One rank's part of a model."""

    dt: float
    is_trapezoid: bool  # Crank-Nicolson, and not backward Euler
    instances: list[Instances]
    synapses: list[SynapseList]
    plastic: list[PlasticSynapses]
    outgoing: list[Transfers]
    incoming: list[Transfers]
    changes: list[ScheduledValues]
    recorded: list[tuple[int, int, str]]  # a column of the traces, a row and a variable
