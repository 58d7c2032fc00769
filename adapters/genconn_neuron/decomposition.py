"""The domain decomposition: numbers the rows of all groups, and assigns each to a rank."""

import heapq

import numpy as np

from genconn._compile import Array
from genconn.equations.groups import EquationGroup
from genconn.equations.system import EquationSystem

EVERYWHERE = -1  # the rank of a device of which each rank has a copy
NOWHERE = -2  # that of an input whose spikes are listed beforehand
_COMPARTMENT_COST, _SYNAPSE_COST, _PLASTIC_COST = 6.0, 0.02, 2.0  # an equation costs 1


class RowNumbering:
    """Numbers the rows of all groups consecutively. The numbers are also the gids in NEURON."""

    def __init__(self, system: EquationSystem) -> None:
        ends = np.cumsum([0, *(len(group.cell_type) for group in system.groups)]).tolist()
        self.starts, self.count = dict(zip(system.groups, ends, strict=False)), ends[-1]
        self._of_element = np.full(len(system.model.paths) + 1, -1, np.int64)
        for group in system.groups:
            self._of_element[group.cell_type.parts[0].elements] = self.of(group)

    def of(self, group: EquationGroup) -> Array:
        """Return the numbers of a group's rows."""
        return self.starts[group] + np.arange(len(group.cell_type))

    def named_by(self, group: EquationGroup, field: str) -> Array:
        """Return the rows of the compartments that a field of a cable names; -1 for none."""
        return self._of_element[group.cell_type.parts[0].fields[field].astype(np.int64)]


def replicated_groups(system: EquationSystem) -> set[EquationGroup]:
    """Return the devices that depend on no cell. Each rank steps its own copy of those."""
    ends = [(source, target) for source, target, _, _ in system.joins()]
    dependent = {group for group in system.groups if group.cell_type.has_membrane}
    while more := {target for source, target in ends if source in dependent} - dependent:
        dependent |= more
    return set(system.groups) - dependent


def assign_ranks(
    system: EquationSystem, numbering: RowNumbering, replicated: set[EquationGroup], ranks: int
) -> Array:
    """Return each row's rank, or EVERYWHERE or NOWHERE.

    No cell is split. The costliest cell that is left goes to the rank with the least load.
    """
    root_of, costs = np.arange(numbering.count), np.zeros(numbering.count)
    owners = np.zeros(numbering.count, np.int32)
    for group in system.groups:
        rows = numbering.of(group)
        if group in replicated:
            owners[rows] = NOWHERE if group.generator else EVERYWHERE
        costs[rows] = len(group.needed() & group.definitions.keys()) + _COMPARTMENT_COST
        if group.equations.is_cable:
            root_of[rows] = numbering.named_by(group, "root")
    for projection in system.projections:
        cost = _PLASTIC_COST if projection.rule else _SYNAPSE_COST
        np.add.at(costs, numbering.starts[projection.target.group] + projection.j, cost)
    totals = np.bincount(root_of, costs * (owners == 0), numbering.count)
    loads, rank_of_cell = (
        [(0.0, rank) for rank in range(ranks)],
        np.zeros(numbering.count, np.int32),
    )
    for cell in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist():
        load, rank = loads[0]
        rank_of_cell[cell] = rank
        heapq.heapreplace(loads, (load + totals[cell], rank))
    return np.where(owners == 0, rank_of_cell[root_of], owners)
