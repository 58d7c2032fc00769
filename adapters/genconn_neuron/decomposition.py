"""The domain decomposition: assigns each cell and device of a whole model's plan to a rank.

Shares are assigned before they are read, by `genconn.io.shares.decomposition`.
"""

import heapq

import numpy as np

from genconn._compile import Array

from .plan import Plan

EVERYWHERE = -1  # the rank of a device of which each rank has a copy
_SYNAPSE_COST, _PLASTIC_COST = 0.02, 2.0  # a mechanism's variable costs 1


def assign_ranks(plan: Plan, ranks: int) -> tuple[Array, Array]:
    """Return the numbers of all compartments and devices, and the rank of each, or EVERYWHERE.

    No cell is split. The costliest cell that is left goes to the rank with the least load.
    """
    none = [np.empty(0, np.int64)]
    numbers = np.concatenate(none + [each.numbers.ravel() for each in plan.populations])
    sizes = np.concatenate(none + [np.full(*each.numbers.shape) for each in plan.populations])
    cell_of, order = np.repeat(np.arange(len(sizes)), sizes), np.argsort(numbers)
    costs = np.concatenate(
        [np.empty(0)]
        + [
            np.full(len(each.paths), sum(len(x.positions) * len(x.values) for x in each.insertions))
            for each in plan.populations
        ]
    )
    for synapses in plan.synapses:
        cells = cell_of[order[np.searchsorted(numbers, synapses.numbers, sorter=order)]]
        cost = _PLASTIC_COST if synapses.plasticity else _SYNAPSE_COST
        costs += cost * np.bincount(cells, minlength=len(costs))
    rank_of_cell = np.zeros(len(costs), np.int32)
    rank_of_cell[cell_of[np.isin(numbers, plan.copied)]] = EVERYWHERE
    loads = [(0.0, rank) for rank in range(ranks)]
    for cell in np.argsort(-costs, kind="stable").tolist():
        if rank_of_cell[cell] != EVERYWHERE:
            load, rank_of_cell[cell] = loads[0]
            heapq.heapreplace(loads, (load + costs[cell], loads[0][1]))
    return numbers, rank_of_cell[cell_of]
