"""Choose a fixed number of each cell's candidates, keeping their order."""

import math

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ...random.keyed_kernels import below, branch, draw


@kernel
def choose_evenly(
    key: np.uint64,
    askers: Array,
    counts: Array,
    partners: Array,
    wanted: Array,
    starts: Array,
    out: Array,
) -> None:
    """Write from ``starts``; an asker with too few candidates is passed over."""
    first = 0
    for k in range(len(askers)):
        if counts[k] >= wanted[k]:
            state = branch(key, np.int64(askers[k]))
            place, end = starts[k], starts[k] + wanted[k]
            for step in range(counts[k]):
                state, pick = below(state, counts[k] - step)
                if pick < end - place:
                    out[place] = partners[first + step]
                    place += 1
        first += counts[k]


@helper
def _replace_largest(heap: Array, size: Int, value: float) -> None:
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value


@kernel
def choose_weighted(
    key: np.uint64,
    askers: Array,
    counts: Array,
    partners: Array,
    weights: Array,
    wanted: Array,
    heap: Array,
    out: Array,
) -> None:
    """Race exponential clocks whose rates are the weights (Efraimidis and Spirakis).

    ``weights`` is overwritten with the logarithms of the finishing times.
    """
    first = place = 0
    for k in range(len(askers)):
        stop, size = first + counts[k], np.int64(wanted[k])
        state = branch(key, np.int64(askers[k]))
        for slot in range(size + 1):
            heap[slot] = np.inf
        for candidate in range(first, stop):
            state, u = draw(state)
            weights[candidate] = time = math.log(-math.log(u)) - math.log(weights[candidate])
            if time < heap[0]:
                _replace_largest(heap, size, time)
        ties = 0
        for slot in range(size):
            ties += heap[slot] == heap[0]
        for candidate in range(first, stop if size else first):
            is_tie = weights[candidate] == heap[0] and ties > 0
            ties -= is_tie
            if is_tie or weights[candidate] < heap[0]:
                out[place] = partners[candidate]
                place += 1
        first = stop
