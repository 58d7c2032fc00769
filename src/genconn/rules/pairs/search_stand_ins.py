"""The tree and its searches in numpy, as stand-ins for `tree_kernels` and `search_kernels`.

A kernel walks down the tree for one asking cell at a time. Here many cells go down together, a
level at a time, as a list of pairs of a cell and a node.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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


class _Pairs(NamedTuple):
    """Pairs of an asker, by its place among the origins, and a node."""

    owners: Array
    nodes: Array

    def where(self, chosen: Array) -> "_Pairs":
        return _Pairs(self.owners[chosen], self.nodes[chosen])


def _descend(
    tree: Tree, origins: Array, table: Array, spans_of: Callable[[Array, Array, Array], Spans]
) -> tuple[_Pairs, _Pairs, Array]:
    """Return the nodes that are wholly selected, the leaves that are cut, and each origin's tests.

    ``spans_of`` takes the lower and upper sides of some boxes along one axis, and their origins.
    """
    pairs = _Pairs(np.arange(len(origins)), np.zeros(len(origins), np.intp))
    tests, covered, cut = np.zeros(len(origins), np.int64), [], []
    while len(pairs.owners):
        tests += np.bincount(pairs.owners, minlength=len(origins))
        starts, boxes = origins.T.take(pairs.owners, axis=1), tree.boxes.T.take(pairs.nodes, axis=1)
        spans = (spans_of(boxes[k], boxes[k + 3], starts[k]) for k in range(3))
        some, every = selects_some_and_all(table, *spans)
        covered.append(pairs.where(every))
        pairs = pairs.where(some & ~every)
        is_leaf = tree.nodes[pairs.nodes, CHILD] == 0
        cut.append(pairs.where(is_leaf))
        owners, parents = pairs.where(~is_leaf)
        children = tree.nodes[parents, CHILD]
        pairs = _Pairs(np.append(owners, owners), np.append(children, children + 1))
    return _joined(covered), _joined(cut), tests


def _joined(lists: list[_Pairs]) -> _Pairs:
    return _Pairs(*map(np.concatenate, zip(*lists, strict=True)))


def _sizes(tree: Tree, nodes: Array) -> Array:
    return tree.nodes[nodes, STOP] - tree.nodes[nodes, START]


def _count_points(tree: Tree, pairs: _Pairs, origins: Array) -> Array:
    return np.bincount(pairs.owners, _sizes(tree, pairs.nodes), len(origins)).astype(np.int64)


def _points(tree: Tree, pairs: _Pairs) -> tuple[Array, Array]:
    """Return the owner and the slot in the tree of each of the nodes' points."""
    sizes = _sizes(tree, pairs.nodes)
    shifts = np.repeat(tree.nodes[pairs.nodes, STOP] - np.cumsum(sizes), sizes)
    return np.repeat(pairs.owners, sizes), np.arange(len(shifts)) + shifts


def _list_by_sorting(
    tree: Tree, count: int, covered: _Pairs, owners: Array, slots: Array
) -> tuple[Array, Array]:
    """Return each owner's count and the partners, given whole nodes and single points."""
    more_owners, more_slots = _points(tree, covered)
    owners, slots = np.append(owners, more_owners), np.append(slots, more_slots)
    pairs = np.sort(owners.astype(np.int64) << 32 | tree.cells[slots])
    return np.bincount(owners, minlength=count), pairs & 0xFFFFFFFF


def _list_by_matrix(
    tree: Tree, count: int, covered: _Pairs, owners: Array, slots: Array
) -> tuple[Array, Array]:
    """Do as `_list_by_sorting` does, more quickly if a good share of all pairs is selected."""
    edges = np.zeros((count, len(tree.cells) + 1), bool)
    edges[covered.owners, tree.nodes[covered.nodes, START]] = True
    edges[covered.owners, tree.nodes[covered.nodes, STOP]] ^= True
    by_slot = np.logical_xor.accumulate(edges, axis=1)
    by_slot[owners, slots] = True
    order = np.argsort(tree.cells)
    by_cell = by_slot.take(order, axis=1)
    return by_cell.sum(axis=1), np.broadcast_to(tree.cells[order], by_cell.shape)[by_cell]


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
    """It serves only GENESIS's rules, and may divide the askers otherwise than the kernel."""
    if len(chance.bounds) or chance.constant < 1 or abs(own_offset) <= MAX_CELLS:
        return NotImplemented
    origins = positions[askers[: min(len(counts), _MOST_PAIRS // len(tree.nodes) + 1)]]
    covered, cut, _ = _descend(tree, origins, table, partial(_offsets, sign=sign))
    work = np.cumsum(_count_points(tree, covered, origins) + _count_points(tree, cut, origins))
    done = min(int(work.searchsorted(budget)) + 1, len(origins))
    covered, cut = covered.where(covered.owners < done), cut.where(cut.owners < done)

    owners, slots = _points(tree, cut)
    points, starts = tree.points.astype(np.float64), origins.T.astype(np.float64)
    selected = selects(table, *((points[k][slots] - starts[k][owners]) * sign for k in range(3)))
    is_dense = 4 * work[done - 1] > done * len(tree.cells)
    listing = _list_by_matrix if is_dense else _list_by_sorting
    counts[:done], partners = listing(tree, done, covered, owners[selected], slots[selected])
    out[: len(partners)] = partners
    return done, len(partners), int(work[done - 1])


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
    in_turn = askers[np.arange(len(askers), dtype=np.int64) * 2654435761 % max(len(askers), 1)]
    step = min(_ASKERS_AT_ONCE, _MOST_PAIRS // len(tree.nodes) + 1)
    for start in range(0, len(in_turn), step):
        origins = positions[in_turn[start : start + step]]
        _, cut, tests = _descend(tree, origins, table, partial(_widened, sign=sign))
        costs = tests + _count_points(tree, cut, origins)
        cut = cut.where((np.cumsum(costs) - costs < budget)[cut.owners])
        # The kernel takes the leaves from last to first.
        order = np.lexsort((-tree.nodes[cut.nodes, START], cut.owners))
        owners, slots = _points(tree, cut.where(order))
        spans = (_blurred(tree.points[k, slots], origins[owners, k], sign) for k in range(3))
        some, every = selects_some_and_all(table, *spans)
        if len(found := np.flatnonzero(some & ~every)):
            return int(in_turn[start + owners[found[0]]]), int(tree.cells[slots[found[0]]])
        if (budget := budget - int(costs.sum())) <= 0:
            break
    return -1, -1
