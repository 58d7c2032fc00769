"""Deal a blueprint's rows out to ranks."""

import heapq

import numpy as np

from genconn._compile import Array
from genconn.equations.groups import EquationGroup
from genconn.equations.system import EquationSystem

EVERYWHERE, NOWHERE = -1, -2
_COMPARTMENT, _SYNAPSE, _LEARNING = 6.0, 0.02, 2.0  # costs, in lines of equations


class Numbering:
    def __init__(self, system: EquationSystem) -> None:
        ends = np.cumsum([0, *(len(group.cell_type) for group in system.groups)]).tolist()
        self.starts, self.count = dict(zip(system.groups, ends, strict=False)), ends[-1]
        self._of_element = np.full(len(system.model.paths) + 1, -1, np.int64)
        for group in system.groups:
            self._of_element[group.cell_type.parts[0].elements] = self.of(group)

    def of(self, group: EquationGroup) -> Array:
        return self.starts[group] + np.arange(len(group.cell_type))

    def named_by(self, group: EquationGroup, field: str) -> Array:
        """Return the rows of the compartments that a field of a cable names; -1 for none."""
        return self._of_element[group.cell_type.parts[0].fields[field].astype(np.int64)]


def free_groups(system: EquationSystem) -> set[EquationGroup]:
    """Return the devices that depend on no cell. Each rank can step those for itself."""
    ends = [each[:2] for each in system.joins()]
    bound = {group for group in system.groups if group.cell_type.has_membrane}
    while more := {target for source, target in ends if source in bound} - bound:
        bound |= more
    return set(system.groups) - bound


def deal(
    system: EquationSystem, numbering: Numbering, free: set[EquationGroup], ranks: int
) -> Array:
    """Return each row's rank. Whole cells go out, the dearest first, to the rank with least."""
    cells, costs = np.arange(numbering.count), np.zeros(numbering.count)
    owners = np.zeros(numbering.count, np.int32)
    for group in system.groups:
        rows = numbering.of(group)
        if group in free:
            owners[rows] = NOWHERE if group.generator else EVERYWHERE
        costs[rows] = len(group.needed() & group.definitions.keys()) + _COMPARTMENT
        if group.equations.is_cable:
            cells[rows] = numbering.named_by(group, "root")
    for own in system.projections:
        cost = _LEARNING if own.rule else _SYNAPSE
        np.add.at(costs, numbering.starts[own.target[0]] + own.j, cost)
    totals = np.bincount(cells, costs * (owners == 0), numbering.count)
    loads, of_cell = [(0.0, rank) for rank in range(ranks)], np.zeros(numbering.count, np.int32)
    for cell in np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist():
        load, rank = loads[0]
        of_cell[cell] = rank
        heapq.heapreplace(loads, (load + totals[cell], rank))
    return np.where(owners == 0, of_cell[cells], owners)
