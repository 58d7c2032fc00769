"""The experiment that every simulator runs: one network of standard cells, with a seeded drive."""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from .. import _check
from .._compile import Array
from ..connections import Connections
from ..errors import GenconnError, did_you_mean
from ..network import Network, onto_cells

# A GENESIS channel that reverses below this voltage inhibits.
_INHIBITORY_REVERSAL = -0.05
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


def first_cells(network: Network) -> dict[str, int]:
    """Number all the cells in one run, and return where each group starts."""
    sizes = network.cell_groups()
    return dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))


def flattened(
    network: Network, first: dict[str, int], inhibitory: Collection[str] | None
) -> Connections:
    """Return one list over all the cells, with the weights of inhibitory projections negated."""
    sizes = network.cell_groups()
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
            inhibits = reversal[projection.connections.j] < _INHIBITORY_REVERSAL
        weights = np.where(inhibits, -abs(c.weight), c.weight)
        made = c.i + first[source.cell_group], c.j + first[target.cell_group], weights, c.delay
        for column, part in zip(columns, made, strict=True):
            column.append(part)
    i, j, weights, delays = map(np.concatenate, columns)
    total = sum(sizes.values())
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
