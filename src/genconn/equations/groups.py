"""The records that make up an `EquationSystem`. Their values are in SI, but for a `Timeline`."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import CellType
from ..object_types.registry import GENERATORS, MEMBRANES
from ..step_program import assignments
from .builder import CellEquations, Equation, EquationBuilder, PlasticityRule


class TimedValues(NamedTuple):
    """The values that the script gives one variable between its steps, in the order of time."""

    times: Array
    rows: Array
    values: Array
    unit: str


class Timeline(NamedTuple):
    """The values that some rows have from each of some steps on, in the script's units."""

    steps: Array  # they rise, from 0
    values: Array  # by step and row

    def at(self, steps: Array) -> Array:
        return self.values[np.searchsorted(self.steps, steps, "right") - 1]

    def without_repeats(self) -> "Timeline":
        is_new = np.append(True, (self.values[1:] != self.values[:-1]).any(axis=1))
        return Timeline(self.steps[is_new], self.values[is_new])


class KnownRate(NamedTuple):
    """A RATE or RAND_ACTIVATION message whose rate is known before the run.

    The last three fields are for a channel's events, and are as in `generators.RandomInput`.
    """

    builder: EquationBuilder  # of the receiver
    rates: Timeline
    label: str = ""
    weights: Array | float = 1.0
    factor: str = ""


@dataclass(eq=False)
class EquationGroup:
    """Cells, compartments or devices that share one set of equations, with a row for each.

    It becomes one NeuronGroup or SpatialNeuron in Brian2, and several mechanisms in NEURON.
    """

    name: str
    cell_type: CellType
    equations: CellEquations
    compartments: int = 1  # how many consecutive rows make one cell
    changes: dict[str, TimedValues] = field(default_factory=dict)  # by variable
    # Variables that other groups, recordings or the user reach, so that they must not be dropped.
    exposed: set[str] = field(default_factory=set)
    known_rates: list[KnownRate] = field(default_factory=list)
    # The parts whose random events the simulator draws, since their rate varies.
    drawn_by_simulator: list[EquationBuilder] = field(default_factory=list)
    per_row: set[str] = field(default_factory=set)  # parameters that cannot be one constant

    @property
    def plays_spike_times(self) -> bool:
        """Whether its rows fire at the times in a table."""
        return self.cell_type.parts[0].mechanism.plays_spike_times

    @property
    def generator(self) -> str:
        """The object type, if the group's spikes are listed beforehand and it has no equations."""
        kind = self.cell_type.parts[0].kind
        return kind if kind in GENERATORS and not self.drawn_by_simulator else ""

    @property
    def builders(self) -> list[EquationBuilder]:
        """The builder of each part, in the order of ``cell_type.parts``."""
        return self.equations.builders

    @property
    def definitions(self) -> dict[str, Equation]:
        """The equations of all parts, by the variable that each defines."""
        return {
            name: equation for builder in self.builders for name, equation in builder.lines.items()
        }

    def in_step_order(self) -> list[EquationBuilder]:
        """Return the builders in the order in which their states are advanced.

        Membranes come first. Then come channels and then pools, but in a cable pools come before
        channels, as in an hsolve.
        """

        def rank(builder: EquationBuilder) -> int:
            if builder.part.kind in MEMBRANES:
                return 0
            is_pool = builder.part.mechanism.handles_ions
            if self.equations.is_cable:
                return 1 if is_pool else 2
            return 2 if is_pool else 1

        return sorted(self.builders, key=rank)

    def is_constant(self, name: str) -> bool:
        """Return whether one number can stand for a parameter, in all rows and at all times."""
        if name in self.changes or name in self.exposed or name in self.per_row:
            return False
        return is_alike(self.equations.parameters[name].values)

    def needed(self, keeps_all: bool = False) -> set[str]:
        """Return the variables and tables that the states need, or that any equation does."""
        names = list(self.equations.states)
        if keeps_all:
            names += self.definitions
        return self._dependencies(names)

    def influential(self) -> set[str]:
        """Return the names on which a voltage, an event, another group or a recording depends."""
        membranes = (builder for builder in self.builders if builder.part.kind in MEMBRANES)
        return self._dependencies([builder.variable("Vm") for builder in membranes])

    def _dependencies(self, names: list[str]) -> set[str]:
        """Return some names, those that are used from outside, and all on which they depend."""
        cell, definitions = self.equations, self.definitions
        texts = [text for event in cell.events.values() for text in event]
        texts += (
            " ".join(builder.event_increment.factors)
            for builder in self.builders
            if builder.event_increment
        )
        waiting = [*names, *self.exposed, "Im", *assignments.words_in(" ".join(texts))]
        found = set()
        while waiting:
            name = waiting.pop()
            if name in found:
                continue
            found.add(name)
            if name in cell.previous_values:
                waiting.append(cell.previous_values[name])
            if name in definitions:
                waiting += re.findall(r"\w+", definitions[name].expression)
        return found


def is_alike(values: Array) -> bool:
    """Return whether values agree to six digits, as ratios of single-precision numbers do."""
    return bool(
        np.isfinite(values[0]) and np.abs(values - values[0]).max() <= 5e-7 * abs(values[0])
    )


class Component(NamedTuple):
    """One part of a group, such as its sodium channel."""

    group: EquationGroup
    builder: EquationBuilder


class Location(NamedTuple):
    """Where one GENESIS element is in the equations."""

    group: EquationGroup
    builder: EquationBuilder
    row: int


class ElementIndex:
    """Finds the component and the row of each GENESIS element."""

    def __init__(self, groups: list[EquationGroup], element_count: int) -> None:
        self.components = [Component(g, builder) for g in groups for builder in g.builders]
        # By element: an index into `components`, and a row. Both are -1 if it has no equations.
        self.component_of = np.full(element_count, -1, np.int32)
        self.row_of = np.full(element_count, -1, np.int32)
        for k, (_, builder) in enumerate(self.components):
            rows = np.flatnonzero(builder.part.elements >= 0)
            elements = builder.part.elements[rows]
            self.component_of[elements] = k
            self.row_of[elements] = rows

    def locate(self, element: int) -> Location | None:
        if self.component_of[element] < 0:
            return None
        group, builder = self.components[self.component_of[element]]
        return Location(group, builder, int(self.row_of[element]))

    def by_component(self, elements: Array) -> list[tuple[Component, Array]]:
        """Return the components of some elements, each with its positions in ``elements``."""
        numbers = np.where(elements >= 0, self.component_of[elements], -1)
        present = np.unique(numbers[numbers >= 0])
        return [(self.components[k], np.flatnonzero(numbers == k)) for k in present]


class Link(NamedTuple):
    """Messages between groups. At each step the source's rows ``i`` set the target's rows ``j``."""

    source: EquationGroup
    target: EquationGroup
    i: Array
    j: Array
    variable: str  # the target's variable
    unit: str
    name: str  # the source's variable; empty for a generator
    expression: str  # the value, in terms of ``name``; for a generator, the height of its pulse


class GroupProjection(NamedTuple):
    """The synapses from one spike source of a group onto one channel of a group."""

    source: Component
    target: Component
    i: Array  # the source's row for each synapse
    j: Array  # the target's row
    weights: Array
    delays: Array
    places: Array  # of the synapses in Model.synapses
    rule: PlasticityRule | None = None  # here its parameters have a value for each synapse
    post_event: str = ""  # the event of the target that runs the rule's ``on_post``


class RecordedVariable(NamedTuple):
    """The variable and the row that hold a recorded field."""

    group: EquationGroup
    name: str
    row: int
    scale: float  # the script's unit, in SI
