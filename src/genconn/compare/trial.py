"""The experiment that every simulator runs: one network of standard cells, with a seeded drive."""

import math
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from .. import _check
from .._compile import Array
from ..connections import Connections
from ..errors import GenconnError, did_you_mean
from ..network import Network, Population, onto_cells

# A GENESIS channel that reverses below this voltage inhibits.
_INHIBITORY_REVERSAL = -0.05
# A script with a larger reversal potential than this is in mV.
_LARGEST_VOLTS = 1.5
# If all of a cell's sources fired once, it would move about this far from reset to threshold.
_COUPLING = 0.5


@dataclass(frozen=True)
class Cell:
    """This is the leaky integrate-and-fire cell that `compare_simulators` uses.

    Its synaptic currents decay exponentially.

    Attributes
    ----------
    capacitance
        The membrane capacitance, in farads.
    tau_m, tau_syn, refractory
        The membrane and synaptic time constants, and the refractory period, in seconds.
    rest, reset, threshold
        The resting, reset and threshold potentials, in volts.
    """

    capacitance: float = 250e-12
    tau_m: float = 20e-3
    tau_syn: float = 2e-3
    refractory: float = 2e-3
    rest: float = -65e-3
    reset: float = -65e-3
    threshold: float = -50e-3

    def __post_init__(self) -> None:
        units = _check.CAPACITANCE, *[_check.TIME] * 3, *[_check.VOLTAGE] * 3
        for (name, value), unit in zip(asdict(self).items(), units, strict=True):
            object.__setattr__(self, name, _check.number(f"Cell: {name}", value, unit))
        if min(self.capacitance, self.tau_m, self.tau_syn) <= 0 or self.refractory < 0:
            raise GenconnError(f"Cell: capacitance and times must be above 0, got {self}")
        if self.threshold <= max(self.reset, self.rest):
            raise GenconnError(f"Cell: threshold must be above rest and reset, got {self}")

    def require_distinct_time_constants(self) -> None:
        """Refuse equal time constants, for which Brian2's exact solution would give NaN."""
        if math.isclose(self.tau_m, self.tau_syn, rel_tol=1e-6):
            raise GenconnError(
                "Brian2 cannot integrate this cell exactly, because tau_m equals tau_syn; change "
                "one of them slightly"
            )

    @property
    def rheobase(self) -> float:
        """The constant current above which the cell fires, in amperes."""
        return (self.threshold - self.rest) * self.capacitance / self.tau_m


@dataclass(frozen=True)
class Trial:
    """What an adapter's ``simulate`` is given. Everything is in SI units."""

    wiring: Connections  # over all cells; inhibition is negative, and delays are on the grid
    weight_scale: float  # the current of a weight of 1
    cell: Cell
    drive: Array  # each cell's constant current
    initial: Array  # each cell's first voltage
    dt: float
    duration: float
    variant: str = ""  # what follows the colon in "pynn:neuron"

    @property
    def size(self) -> int:
        return len(self.drive)


class Outcome(NamedTuple):
    wiring: Connections  # as read back from the simulator
    cells: Array
    times: Array


class Numbering(NamedTuple):
    """Numbers the cells that exist in one sequence, group after group."""

    sizes: dict[str, int]  # the number of cells in each group
    indices: dict[str, Array]  # for each group whose indices have gaps, those that are used

    @classmethod
    def of(cls, network: Network, others: Iterable[Network] = ()) -> "Numbering":
        """Number a network's cells, and any more that have synapses in the ``others``."""
        sizes, populations = network.cell_groups(), network.populations.values()
        whole = {
            p.cell_group for p in populations if p.cells is None and len(p) == sizes[p.cell_group]
        }
        used: dict[str, list[Array]] = {group: [] for group in sizes if group not in whole}

        def use(population: Population, members: Array | slice) -> None:
            if population.cell_group in used:
                cells = np.arange(len(population)) if population.cells is None else population.cells
                used[population.cell_group].append(cells[members])

        for population in populations:
            use(population, slice(None))
        for other in others:
            for p in other.projections:
                use(other.population(p.source), p.connections.i)
                use(other.population(p.target), p.connections.j)
        found = {group: np.unique(np.concatenate(parts)) for group, parts in used.items()}
        indices = {group: own for group, own in found.items() if len(own) < sizes[group]}
        return cls(sizes | {group: len(own) for group, own in indices.items()}, indices)

    def first_cells(self) -> dict[str, int]:
        """Return the number of each group's first cell."""
        return dict(zip(self.sizes, np.cumsum([0, *self.sizes.values()]).tolist(), strict=False))

    def places(self, group: str, cells: Array) -> Array:
        """Return the places of some cells within their group, given their indices."""
        return self.indices[group].searchsorted(cells) if group in self.indices else cells


def _inhibitory_reversal(network: Network) -> float:
    """Return the reversal potential below which a channel inhibits, in the script's unit."""
    reversals = (p.fields["Ek"] for p in network.populations.values() if "Ek" in p.fields)
    is_in_mv = any((abs(own) > _LARGEST_VOLTS).any() for own in reversals if own.dtype.kind != "U")
    return _INHIBITORY_REVERSAL * 1e3 if is_in_mv else _INHIBITORY_REVERSAL


def flattened(
    network: Network, numbering: Numbering, inhibitory: Collection[str] | None
) -> Connections:
    """Return one list over all the cells, with the weights of inhibitory projections negated."""
    sizes, first = network.cell_groups(), numbering.first_cells()
    threshold = _inhibitory_reversal(network)
    known = {*network.populations, *sizes, *(p.type for p in network.projections)}
    for name in set(inhibitory or ()) - known:
        raise GenconnError(
            f"compare: inhibitory names {name!r}, which is neither a population nor a link type; "
            f"{did_you_mean(str(name), known)}"
        )
    columns: list[list[Array]] = [[np.empty(0, np.int32)] for _ in range(4)]
    for projection in network.projections:
        source, target = (
            network.population(name) for name in (projection.source, projection.target)
        )
        c = onto_cells(projection, network, (sizes[source.cell_group], sizes[target.cell_group]))
        if inhibitory is not None:
            names = {source.name, source.cell_group, projection.type}
            inhibits = np.full(len(c), not names.isdisjoint(inhibitory))
        else:
            reversal = target.fields.get("Ek", np.zeros(len(target)))
            inhibits = reversal[projection.connections.j] < threshold
        weights = np.where(inhibits, -abs(c.weight), c.weight)
        i = first[source.cell_group] + numbering.places(source.cell_group, c.i)
        j = first[target.cell_group] + numbering.places(target.cell_group, c.j)
        made = i, j, weights, c.delay
        for column, part in zip(columns, made, strict=True):
            column.append(part)
    i, j, weights, delays = map(np.concatenate, columns)
    total = sum(numbering.sizes.values())
    return Connections(i, j, weights, delays, shape=(total, total))


def default_weight_scale(wiring: Connections, cell: Cell) -> float:
    """Make the synapses matter, without letting pure excitation run away.

    It is a power of 2 in pA, so that a small edit of the network seldom changes it.
    """
    inputs = np.bincount(wiring.j, abs(wiring.weight))
    if not inputs.any():
        return 1e-12
    charge = _COUPLING * (cell.threshold - cell.reset) * cell.capacitance
    picoamps = charge / cell.tau_syn / inputs[inputs > 0].mean() * 1e12
    return 2.0 ** round(math.log2(picoamps)) * 1e-12
