"""Assigns the cells of a saved model to ranks. Every rank works out the same assignment.

It takes a few numbers for each cell and for each message between cells, and none for an element
or a synapse.
"""

import heapq
from typing import Any

import numpy as np

from ..._compile import Array
from ...errors import GenconnError
from ...model.cells import STATIC
from ...model.indexing import joined_sets, reached
from ...object_types.registry import GENERATORS, mechanism_of
from .saved_model import SavedModel, StoredType

_COMPARTMENT_COST, _ELEMENT_COST, _LISTED_COST = 6.0, 3.0, 0.1  # of a step; an equation costs 1
_MOST_IMBALANCE = 1.25  # the largest set of joined cells, as a multiple of a rank's fair load


class JoinedCellsError(GenconnError):
    """Messages join so many cells that one rank would have to simulate far more than the others."""


def _cost(stored: StoredType) -> float:
    total = 0.0
    for kind, count in stored.counts.items():
        if mechanism_of(kind).is_membrane:
            total += count * _COMPARTMENT_COST
        else:
            total += count * (_LISTED_COST if kind in (STATIC, *GENERATORS) else _ELEMENT_COST)
    return total


def _is_neuronal(stored: StoredType) -> bool:
    """Return whether a type has membranes or synapses."""
    mechanisms = map(mechanism_of, stored.counts)
    return any(m.is_membrane or m.takes_spikes or m.takes_axons for m in mechanisms)


class Decomposition:
    """Gives each cell an owner. Cells that depend on one another by messages have the same.

    A cell is *dependent* if it has a membrane or a synapse, or reads a dependent cell. It is
    simulated only by its owner. Any other is an input, of which every rank may have a copy.
    """

    def __init__(self, saved: SavedModel, ranks: int) -> None:
        self._saved, count = saved, saved.cell_count
        readers, self._senders = self._messages()
        self._sender_counts = np.bincount(readers, minlength=count).astype(np.int32)
        is_neuronal = self._for_each_cell([_is_neuronal(each) for each in saved.types], bool)
        reader_counts = np.bincount(self._senders, minlength=count)
        by_sender = readers[np.argsort(self._senders, kind="stable")]
        self.is_dependent = reached(is_neuronal, reader_counts, by_sender)
        joins = self.is_dependent[self._senders]
        sets = joined_sets(np.arange(count, dtype=np.int32), readers[joins], self._senders[joins])
        costs = np.bincount(sets, self._for_each_cell(list(map(_cost, saved.types)), float), count)
        self._require_balance(sets, costs, ranks)
        self.owners = self._dealt(costs, ranks)[sets]

    def _for_each_cell(self, of_types: list[Any], dtype: type) -> Array:
        return np.repeat(np.array(of_types, dtype), [each.size for each in self._saved.types])

    def _messages(self) -> tuple[Array, Array]:
        """Return the reading and the sending cell of each slot between cells, by rising reader."""
        readers, senders = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
        for each in (each for each in self._saved.types if each.senders):
            of_cells = np.concatenate(each.senders).T
            cells = np.arange(each.size, dtype=np.int32) + each.first_cell
            readers.append(np.repeat(cells, of_cells.shape[1]))
            senders.append(of_cells.ravel())
        elements, which = np.unique(np.concatenate(senders), return_inverse=True)
        return np.concatenate(readers), self._saved.locate(elements).cells[which]

    def _require_balance(self, sets: Array, costs: Array, ranks: int) -> None:
        """A single tree of compartments passes, since no back end divides one."""
        trees = self._for_each_cell([each.trees for each in self._saved.types], np.int32)
        trees = np.bincount(sets, trees, len(sets))
        too_large = np.flatnonzero((trees > 1) & (costs > _MOST_IMBALANCE * costs.sum() / ranks))
        if len(too_large):
            first = self._saved.elements_of(np.arange(len(sets)) == too_large[0])[-1:]
            count, (example,) = int(trees[too_large[0]]), self._saved.paths(first)
            raise JoinedCellsError(
                f"gap junctions or other messages join {count:,} cells, which is too many for one "
                f"of {ranks} ranks; {example} is among them"
            )

    def _dealt(self, costs: Array, ranks: int) -> Array:
        """Give the costliest set that is left to the rank with the least load.

        Of like cells, each rank gets consecutive ones, which lie together in the file. They also
        tend to be neighbours in the network, and so have many spike sources in common.
        """
        is_new = np.ones(len(costs), bool)
        is_new[1:] = costs[1:] != costs[:-1]
        is_new[[each.first_cell for each in self._saved.types]] = True
        firsts = np.flatnonzero(is_new)
        sizes = np.diff(firsts, append=len(costs))
        owners, loads = np.zeros(len(costs), np.int32), [(0.0, rank) for rank in range(ranks)]
        for run in np.argsort(-costs[firsts], kind="stable"):
            first, end, cost = firsts[run], firsts[run] + sizes[run], costs.item(firsts[run])
            for cell in range(first, end) if cost else ():
                load, rank = loads[0]
                owners[cell] = rank
                heapq.heapreplace(loads, (load + cost, rank))
            owners[first:end].sort()
        return owners

    def with_senders(self, is_chosen: Array) -> Array:
        """Return a mask of some cells, and of all whose messages reach them, directly or not."""
        return reached(is_chosen, self._sender_counts, self._senders)
