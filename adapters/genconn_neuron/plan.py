"""A `Plan` is a model as NEURON will have it: plain data, in NEURON's units.

`building` makes NEURON's objects from a plan, and `port` prints it as Python. Both call the same
methods of the runtime's `Cell` and `Network`. A compartment or a device is identified by its
*number*, and a spike source by its *gid*. Both are the element's index in ``Model.paths``,
although the code of a port counts its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from genconn._compile import Array

from .runtime.network import Variable

_LISTS = "couplings", "spike_sources", "synapses", "links", "changes"  # of a plan


@dataclass(frozen=True)
class Values:
    """Some values of one variable. In a traced model, each may have a formula that gives it."""

    numbers: Array
    formulas: Array | None = None  # of objects, with None where there is only a number

    def __getitem__(self, chosen: Any) -> "Values":
        return Values(
            self.numbers[chosen], None if self.formulas is None else self.formulas[chosen]
        )

    @classmethod
    def joined(cls, pieces: list["Values"], axis: int = 0) -> "Values":
        numbers = np.concatenate([piece.numbers for piece in pieces], axis)
        if all(piece.formulas is None for piece in pieces):
            return cls(numbers)
        formulas = [
            np.full(piece.numbers.shape, None) if piece.formulas is None else piece.formulas
            for piece in pieces
        ]
        return cls(numbers, np.concatenate(formulas, axis))


@dataclass(frozen=True)
class Insertion:
    """A mechanism in some compartments of every cell of a population."""

    mechanism: str  # or `MEMBRANE` for the sections' own values, or `INJECT`
    label: str  # that of a density mechanism is its name
    is_point: bool
    positions: Array  # of the compartments in their cell
    values: dict[str, Values]  # each with a row for each cell, and a column for each position
    pointers: dict[str, Variable]


@dataclass(frozen=True)
class Population:
    """Cells with the same compartments and mechanisms, or devices with the same mechanism."""

    name: str
    is_device: bool
    paths: list[str]  # of each cell
    compartments: list[str]  # their names; a parent comes before its children
    parents: Array  # -1 for the root
    are_symmetric: Array
    numbers: Array  # by cell and compartment, as are the next three
    lengths: Values
    diameters: Values
    ends: Array  # the start and then the end, each with x, y and z; NaN if they are not known
    insertions: list[Insertion]
    notes: tuple[str, ...] = ()  # sentences on where the sizes are not the script's own

    def of_cells(self, chosen: Array) -> "Population":
        return replace(
            self,
            paths=[self.paths[k] for k in chosen.tolist()],
            numbers=self.numbers[chosen],
            lengths=self.lengths[chosen],
            diameters=self.diameters[chosen],
            ends=self.ends[chosen],
            insertions=[
                replace(each, values={name: x[chosen] for name, x in each.values.items()})
                for each in self.insertions
            ],
        )


class Coupling(NamedTuple):
    """A point process that only a message from elsewhere drives, such as half a gap junction."""

    mechanism: str
    label: str
    numbers: Array
    values: dict[str, Values]
    pointers: dict[str, Variable]


class SpikeSources(NamedTuple):
    label: str
    numbers: Array
    gids: Array
    receives_pulses: bool


class Plasticity(NamedTuple):
    mechanism: str
    values: dict[str, Values]  # for each synapse
    pointers: dict[str, Variable]
    spikegen: str  # the label of the target's own, if the rule needs its spikes


class Synapses(NamedTuple):
    """Connections onto the point processes with one label."""

    gids: Array
    label: str
    numbers: Array
    weights: Values
    delays: Values  # as the script has them; `Network.connect` rounds them to steps
    from_inputs: bool  # whether the spikes of their sources are listed before each step
    slot: int = 0
    plasticity: Plasticity | None = None


class Link(NamedTuple):
    """A variable that is copied after every step."""

    source: Variable
    sources: Array
    target: Variable
    numbers: Array


class Change(NamedTuple):
    """What the script sets between its steps."""

    variable: Variable
    numbers: Array
    steps: Array
    values: Values


@dataclass
class Plan:
    dt: float  # ms
    is_trapezoid: bool  # Crank-Nicolson, and not backward Euler
    populations: list[Population] = field(default_factory=list)
    couplings: list[Coupling] = field(default_factory=list)
    spike_sources: list[SpikeSources] = field(default_factory=list)
    synapses: list[Synapses] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    # The numbers of the devices that depend on no cell, of which each rank can have a copy.
    copied: Array = field(default_factory=lambda: np.empty(0, np.int64))

    def only(self, numbers: Array) -> "Plan":
        """Return the part that builds some whole cells, with all that ends on them."""
        populations = [
            each.of_cells(np.flatnonzero(np.isin(each.numbers[:, 0], numbers)))
            for each in self.populations
        ]
        lists: dict[str, Any] = {
            name: [only_rows(each, np.isin(each.numbers, numbers)) for each in getattr(self, name)]
            for name in _LISTS
        }
        return replace(self, populations=populations, **lists)

    def renumbered(self, new: Callable[[Array], Array]) -> "Plan":
        """Return the plan with other numbers and gids, such as a share's in the whole model."""

        def changed(record: Any) -> Any:
            names = {"numbers", "gids", "sources"}.intersection(record._fields)
            return record._replace(**{name: new(getattr(record, name)) for name in names})

        return replace(
            self,
            populations=[replace(each, numbers=new(each.numbers)) for each in self.populations],
            copied=new(self.copied),
            **{name: list(map(changed, getattr(self, name))) for name in _LISTS},  # type: ignore[arg-type]
        )


def only_rows(value: Any, chosen: Array) -> Any:
    """Return a record with only some entries of each of its arrays."""
    if isinstance(value, np.ndarray | Values):
        return value[chosen]
    if isinstance(value, dict):
        return {key: only_rows(entry, chosen) for key, entry in value.items()}
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*(only_rows(entry, chosen) for entry in value))
    return value
