"""A spatial index over one population, asked by the cells of the other."""

import copy
import threading
from collections.abc import Callable, Iterator

import numpy as np

from ..._check import frozen
from ..._compile import Array
from ..._parallel import Done, in_order
from ..array_work import Partners
from ..distance import make_metric
from . import search_stand_ins, tree_kernels
from .region_kernels import LANES
from .search_kernels import WAITS, Chance, Scratch, Tree

# Keyed networks depend on this.
LEAF_SIZE = 64
NO_OWN_CELL = 1 << 40
CERTAIN = Chance(1.0, (0.0, 0.0, 1.0, 1.0), make_metric(), np.empty((0, 2)))

TASK_BUDGET = 1 << 19
_EDGE_BUDGET = 20_000
_NO_KEY = np.uint64(0)


class Finder:
    """Finds the ``members`` of ``indexed`` whose offset from an asking cell passes ``table``.

    ``sign`` is 1 if the askers are the sources, and -1 if they are the destinations.
    ``flat`` skips the tree, which a few askers would not repay; keyed draws need the tree.
    """

    def __init__(
        self,
        indexed: Array,
        members: Array,
        asking: Array,
        sign: float,
        table: Array,
        own_offset: int = NO_OWN_CELL,
        flat: bool = False,
    ) -> None:
        self._asking, self._sign, self._table, self._own_offset = asking, sign, table, own_offset
        self._words = len(indexed) // 64 + 1
        self.size = len(members)
        self._tree = _build_tree(indexed, members, self.size if flat else LEAF_SIZE)
        self._per_thread = threading.local()

    def _scratch(self) -> tuple[Scratch, Array]:
        if not hasattr(self._per_thread, "arrays"):
            levels = int(self._tree.nodes[-1, tree_kernels.DEPTH]) + 3
            scratch = make_scratch(len(self._table), levels, self.size, self._words)
            room = min(TASK_BUDGET, self.size * len(self._asking)) + self.size + LANES
            self._per_thread.arrays = scratch, np.empty(room, np.int32)
        return self._per_thread.arrays  # type: ignore[no-any-return]

    def search(
        self,
        askers: Array,
        label: str = "",
        chance: Chance = CERTAIN,
        key: np.uint64 = _NO_KEY,
        then: Callable[[Partners], Partners] | None = None,
        budget: int = TASK_BUDGET,
    ) -> Iterator[Partners]:
        """Yield batches in the order of ``askers``. ``then`` edits each, on its own thread."""

        def task(start: int, stop: int) -> Done[Partners]:
            scratch, out = self._scratch()
            counts = np.empty(min(stop - start, TASK_BUDGET), np.int32)
            done, listed, work = search_stand_ins.search(
                self._tree,
                self._asking,
                askers[start:stop],
                self._sign,
                self._table,
                self._own_offset,
                chance,
                key,
                budget,
                scratch,
                out,
                counts,
            )
            batch = Partners(
                askers[start : start + done], counts[:done].copy(), out[:listed].copy()
            )
            return Done(start + done, work / budget, then(batch) if then else batch)

        return in_order(len(askers), task, label)

    def asked_from(self, asking: Array, table: Array) -> "Finder":
        """Return a finder for other askers and regions that shares this one's tree."""
        other = self.with_table(table)
        other._asking, other._own_offset = asking, NO_OWN_CELL
        return other

    def with_table(self, table: Array) -> "Finder":
        other = copy.copy(self)
        other._table, other._per_thread = table, threading.local()
        return other

    def edge_pair(self, askers: Array) -> tuple[int, int] | None:
        """Return an (asker, member) within rounding of an edge. Large populations are sampled."""
        budget = _EDGE_BUDGET + 2 * len(askers)
        asker, member = search_stand_ins.find_edge_pair(
            self._tree, self._asking, askers, self._sign, self._table, budget, self._scratch()[0]
        )
        return None if asker < 0 else (asker, member)


def make_scratch(regions: int, levels: int = 0, members: int = 0, words: int = 0) -> Scratch:
    rows = np.empty(regions * (levels + 1), np.int32)
    rows[:regions] = np.arange(regions)
    return Scratch(
        np.empty((levels + members, 3), np.int64),
        rows,
        np.zeros((3, LANES), np.float32),
        np.empty(WAITS),
        np.zeros(words, np.uint64),
        np.zeros(words // 64 + 1, np.uint64),
    )


def _build_tree(positions: Array, members: Array, leaf_size: int) -> Tree:
    points, cells = positions.take(members, axis=0), members.copy()
    # Room for the most lopsided tree; pages that are never touched cost nothing.
    most = 2 * max(len(members) - leaf_size, 0) + 1
    nodes, boxes = np.zeros((most, 4), np.int32), np.zeros((most, 6), np.float32)
    count = 1
    if len(members):
        spare = np.empty_like(points), np.empty_like(cells)
        count = search_stand_ins.build(points, cells, leaf_size, nodes, boxes, *spare)
    by_axis = np.zeros((3, len(members) + LANES), np.float32)
    by_axis[:, : len(members)] = points.T
    return Tree(by_axis, cells, nodes[:count].copy(), boxes[:count].copy())


_ORIGIN = frozen(np.zeros((1, 3), np.float32))
_ONLY_ASKER = np.zeros(1, np.int32)


def _seen_from(positions: Array, table: Array, origin: Array | None, sign: float) -> Finder:
    asking = _ORIGIN if origin is None else frozen(np.array([origin], np.float32))
    everyone = np.arange(len(positions), dtype=np.int32)
    return Finder(positions, everyone, asking, sign, table, flat=len(table) <= 8)


def inside_from(positions: Array, table: Array, origin: Array | None, sign: float) -> Array:
    """Return the cells whose offset from one point passes the table."""
    return next(_seen_from(positions, table, origin, sign).search(_ONLY_ASKER)).partners


def cells_inside(positions: Array, table: Array) -> tuple[Array, int | None]:
    """Return the cells whose own position passes the table, and one on an edge, if there is one."""
    finder = _seen_from(positions, table, None, 1.0)
    (batch,) = finder.search(_ONLY_ASKER)
    edge = finder.edge_pair(_ONLY_ASKER)
    return batch.partners, None if edge is None else edge[1]
