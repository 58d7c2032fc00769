"""The tree and its searches in numpy, as stand-ins for `tree_kernels` and `search_kernels`.

A kernel walks down the tree for one asking cell at a time. Here many cells go down together, a
level at a time, as a list of pairs of a cell and a node.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._check import MAX_CELLS
from ..._compile import Array
from ..._stand_ins import stands_in_for
from ..distance_stand_ins import decay3, squared_distance
from . import search_kernels, tree_kernels
from .region_stand_ins import Spans, selects, selects_some_and_all
from .search_kernels import Chance, Scratch, Tree
from .tree_kernels import CHILD, DEPTH, START, STOP

_MOST_PAIRS = 1 << 20  # that a level can have, which bounds the temporary arrays
_ASKERS_AT_ONCE = 256  # in the search for an edge, which mostly ends after fewer


@stands_in_for(tree_kernels.build)
def build(
    points: Array, cells: Array, leaf_size: int, nodes: Array, boxes: Array, *spares: Array
) -> int:
    nodes[0] = 0, len(cells), 0, 0
    node, count = 0, 1
    while node < count:
        start, stop, depth = nodes[node, [START, STOP, DEPTH]].tolist()
        own = points[start:stop]
        boxes[node, :3], boxes[node, 3:] = own.min(axis=0), own.max(axis=0)
        widths = boxes[node, 3:].astype(np.float64) - boxes[node, :3]
        axis = widths.argmax()
        if stop - start > leaf_size and widths[axis] > 0:
            is_upper = own[:, axis].astype(np.float64) > boxes[node, axis] + widths[axis] / 2
            order = np.argsort(is_upper, kind="stable")
            own[:], cells[start:stop] = own[order], cells[start:stop][order]
            middle = stop - np.count_nonzero(is_upper)
            nodes[node, CHILD] = count
            nodes[count : count + 2] = (start, middle, 0, depth + 1), (middle, stop, 0, depth + 1)
            count += 2
        node += 1
    return count


def _offsets(low: Array, high: Array, origins: Array, sign: float) -> Spans:
    a, b = (low.astype(np.float64) - origins) * sign, (high.astype(np.float64) - origins) * sign
    return (a, b) if sign > 0 else (b, a)


def _descend(
    tree: Tree, origins: Array, may_hold: Callable[[Array, Array], Array]
) -> tuple[Array, Array, Array]:
    """Return the pairs of an origin and a leaf that pass a test, and each origin's count of tests.

    ``may_hold`` is given the origins and the boxes of some nodes, by axis.
    """
    askers, nodes = np.arange(len(origins)), np.zeros(len(origins), np.intp)
    tests, leaves = np.zeros(len(origins), np.int64), []
    while len(askers):
        tests += np.bincount(askers, minlength=len(origins))
        passed = may_hold(origins.T.take(askers, axis=1), tree.boxes.T.take(nodes, axis=1))
        askers, nodes = askers[passed], nodes[passed]
        children = tree.nodes[nodes, CHILD]
        is_leaf = children == 0
        leaves.append((askers[is_leaf], nodes[is_leaf]))
        askers, children = askers[~is_leaf], children[~is_leaf]
        askers, nodes = np.append(askers, askers), np.append(children, children + 1)
    askers, nodes = map(np.concatenate, zip(*leaves, strict=True))
    return askers, nodes, tests


def _sizes(tree: Tree, leaves: Array) -> Array:
    return tree.nodes[leaves, STOP] - tree.nodes[leaves, START]


def _slots(tree: Tree, leaves: Array) -> Array:
    """Return the places of the leaves' points, one leaf after the other."""
    sizes = _sizes(tree, leaves)
    shifts = np.repeat(tree.nodes[leaves, STOP] - np.cumsum(sizes), sizes)
    return np.arange(len(shifts)) + shifts


@stands_in_for(search_kernels.search)
def search(
    tree: Tree,
    positions: Array,
    askers: Array,
    sign: float,
    table: Array,
    own_offset: int,
    chance: Chance,
    key: np.uint64,
    budget: int,
    scratch: Scratch,
    out: Array,
    counts: Array,
) -> Any:
    """It makes no keyed draws, and may divide the askers into other batches than the kernel."""
    if len(chance.bounds) or chance.constant < 1:
        return NotImplemented

    def may_hold(origins: Array, boxes: Array) -> Array:
        spans = (_offsets(boxes[k], boxes[k + 3], origins[k], sign) for k in range(3))
        return selects_some_and_all(table, *spans)[0]

    askers = askers[: min(len(counts), _MOST_PAIRS // len(tree.nodes) + 1)]
    origins, size = positions[askers], len(tree.cells)
    # Scripts often give a mask that holds everything, since GENESIS demands one.
    affordable = origins[: budget // max(size, 1) + 1].T
    root = tree.boxes[0]
    whole = (_offsets(root[k], root[k + 3], affordable[k], sign) for k in range(3))
    keeps_own = abs(own_offset) > MAX_CELLS
    if keeps_own and (every := selects_some_and_all(table, *whole)[1]).all():
        counts[: len(every)] = size
        out[: len(every) * size].reshape(len(every), size)[:] = np.sort(tree.cells)
        return len(every), len(every) * size, len(every) * size

    owners, leaves, _ = _descend(tree, origins, may_hold)
    work = np.cumsum(np.bincount(owners, _sizes(tree, leaves), len(askers)))
    done = min(int(work.searchsorted(budget)) + 1, len(askers))
    owners, leaves = owners[owners < done], leaves[owners < done]

    owners, slots = np.repeat(owners, _sizes(tree, leaves)), _slots(tree, leaves)
    points, starts = tree.points.astype(np.float64), origins.T.astype(np.float64)
    selected = selects(table, *((points[k][slots] - starts[k][owners]) * sign for k in range(3)))
    owners, partners = owners[selected], tree.cells[slots[selected]]
    is_other = partners != askers[owners].astype(np.int64) + own_offset
    pairs = np.sort(owners[is_other].astype(np.int64) << 32 | partners[is_other])
    out[: len(pairs)] = pairs & 0xFFFFFFFF
    counts[:done] = np.bincount(pairs >> 32, minlength=done)
    return done, len(pairs), int(work[done - 1])


@stands_in_for(search_kernels.thin_in_order)
def thin_in_order(
    positions: Array,
    askers: Array,
    others: Array,
    chance: Chance,
    draws: Array,
    partners: Array,
    counts: Array,
) -> Any:
    if len(chance.bounds):
        origins = np.repeat(positions[askers], counts, axis=0)
        squared = squared_distance(origins, others.take(partners, axis=0), chance.metric)
        if (chances := decay3(squared, chance.curve)) is NotImplemented:
            return NotImplemented
        is_kept = chances >= 1  # such a pair takes no draw
        used = len(partners) - int(np.count_nonzero(is_kept))
        is_kept[~is_kept] = draws[:used] <= chances[~is_kept]
    else:
        used = len(partners)
        is_kept = draws[:used] <= np.float64(chance.constant)
    kept = np.flatnonzero(is_kept)
    partners[: len(kept)] = partners[kept]
    counts[:] = np.diff(kept.searchsorted(np.cumsum(counts)), prepend=0)
    return len(kept), used


def _rounding_errors(coordinates: Array) -> Array:
    is_rounded = coordinates.view(np.uint32) & 0xFFF != 0
    return np.where(is_rounded, np.abs(coordinates).astype(np.float64) * 2.0**-24, 0.0)


def _blurred(others: Array, origins: Array, sign: float) -> Spans:
    offsets = (others.astype(np.float64) - origins) * sign
    errors = np.where(others == origins, 0.0, _rounding_errors(others) + _rounding_errors(origins))
    errors += np.where(errors != 0, np.abs(offsets) * 2.0**-24, 0.0)
    return offsets - errors, offsets + errors


def _widened(low: Array, high: Array, origins: Array, sign: float) -> Spans:
    a, b = _offsets(low, high, origins, sign)
    errors = (np.maximum(np.abs(low), np.abs(high)) + np.abs(origins)).astype(np.float64) * 2.0**-22
    return a - errors, b + errors


@stands_in_for(search_kernels.find_edge_pair)
def find_edge_pair(
    tree: Tree,
    positions: Array,
    askers: Array,
    sign: float,
    table: Array,
    budget: int,
    scratch: Scratch,
) -> tuple[int, int]:
    """It spends the budget as the kernel does, and so finds the same pair."""

    def is_cut(*spans: Spans) -> Array:
        some, every = selects_some_and_all(table, *spans)
        return some & ~every

    def may_hold(origins: Array, boxes: Array) -> Array:
        return is_cut(*(_widened(boxes[k], boxes[k + 3], origins[k], sign) for k in range(3)))

    in_turn = askers[np.arange(len(askers), dtype=np.int64) * 2654435761 % max(len(askers), 1)]
    step = min(_ASKERS_AT_ONCE, _MOST_PAIRS // len(tree.nodes) + 1)
    for start in range(0, len(in_turn), step):
        origins = positions[in_turn[start : start + step]]
        owners, leaves, tests = _descend(tree, origins, may_hold)
        costs = tests + np.bincount(owners, _sizes(tree, leaves), len(origins)).astype(np.int64)
        is_afforded = (np.cumsum(costs) - costs < budget)[owners]
        owners, leaves = owners[is_afforded], leaves[is_afforded]
        # The kernel takes the leaves from last to first.
        order = np.lexsort((-tree.nodes[leaves, START], owners))
        owners, leaves = owners[order], leaves[order]
        owners, slots = np.repeat(owners, _sizes(tree, leaves)), _slots(tree, leaves)
        spans = (_blurred(tree.points[k, slots], origins[owners, k], sign) for k in range(3))
        if len(found := np.flatnonzero(is_cut(*spans))):
            return int(in_turn[start + owners[found[0]]]), int(tree.cells[slots[found[0]]])
        if (budget := budget - int(costs.sum())) <= 0:
            break
    return -1, -1
