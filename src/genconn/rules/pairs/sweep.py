"""The fast path for the commonest keyed rule: a dense local mask, on cells numbered along rows.

Consecutive destinations share one walk of the tree, and each then draws for every source that
the walk found. A draw is a hash of the pair, so the grouping does not affect the result. The
choice between this path and the other does, and so it looks at nothing that ``targets`` changes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._check import frozen
from ..._compile import Array
from .. import distance
from ..array_work import Partners
from . import region_kernels, sweep_kernels
from .finder import TASK_BUDGET, Finder, make_scratch
from .region_table import box_table
from .search_kernels import Chance
from .sweep_kernels import Band, Lanes

_LEAST_PROBABILITY = 1 / 32
_LEAST_RUN = 4
_MOST_REGIONS = 3
_FEWEST_DESTINATIONS = 1024
_RUN_WIDTH = 0.5  # as a share of the mask's width


@dataclass(frozen=True)
class Sweep:
    """Selects pairs for runs of consecutive destinations at once, which suits a dense local mask.

    `if_suited` says whether a rule and its positions allow that.
    """

    sources: Array
    destinations: Array
    table: Array
    chance: Chance
    own_offset: int
    reach: Array  # low, high and period of each axis

    @classmethod
    def if_suited(
        cls, sources: Array, destinations: Array, table: Array, chance: Chance, own_offset: int
    ) -> "Sweep | None":
        if len(destinations) < _FEWEST_DESTINATIONS or len(table) > _MOST_REGIONS:
            return None
        if not table[1:, region_kernels.IS_HOLE].all() or table[0, region_kernels.IS_TURNED]:
            return None
        reach = np.empty((3, 3))
        region_kernels.reach_box(table, reach)
        if (reach[:, 0] > reach[:, 1]).any():
            return None
        least = chance.constant
        if len(chance.bounds):
            rate, _, _, power = chance.curve
            if rate <= 0 or power not in (1, 2):
                return None
            low, high = distance.extent(sources, destinations)
            radius = np.minimum(abs(reach[:, :2]).max(axis=1), high - low).max()
            least = distance.decay3_values(np.array([0, radius**2]), chance.curve).min()
        if not _LEAST_PROBABILITY <= least < 1:
            return None
        sweep = cls(sources, destinations, table, chance, own_offset, reach)
        starts, _ = sweep._runs(np.arange(_FEWEST_DESTINATIONS, dtype=np.int32), _RUN_WIDTH)
        return sweep if (len(starts) - 1) * _LEAST_RUN <= _FEWEST_DESTINATIONS else None

    def _runs(self, askers: Array, share: float) -> tuple[Array, Array]:
        starts, boxes = (
            np.empty(len(askers) + 1, np.int64),
            np.empty((len(askers), 2, 3), np.float32),
        )
        widths = self.reach[:, 1] * share - self.reach[:, 0] * share
        count = sweep_kernels.group(self.destinations, askers, widths, starts, boxes)
        return starts[: count + 1].copy(), boxes[:count].astype(np.float64)

    def _band(self) -> Band:
        """Bound the regions by balls about the asking cell, so that few pairs need their tests."""
        period = tuple(self.reach[:, 2])
        metric = self.chance.metric if len(self.chance.bounds) else distance.make_metric(period)
        low, high = distance.extent(self.sources, self.destinations)
        spans = high - low
        radii = [_radii(row, spans) for row in self.table]
        slack = spans.max() * 1e-6  # for differences in single precision
        hole = max((outer * (1 + 1e-5) + slack for _, outer in radii[1:]), default=0.0)
        inner, outer = max(radii[0][0] * (1 - 1e-5) - slack, 0), radii[0][1] * (1 + 1e-5) + slack
        # Wrapping once gives the distance on the torus only within one period.
        if (spans > period).any() or (spans[2] and not metric[3]) or not 1e-20 < slack < 1e10:
            inner, outer = 0.0, np.inf
        squares = (np.minimum([hole, inner, outer], 1e19) ** 2).astype(np.float32)
        return Band(squares[0], squares[1], squares[2], metric)

    def search(
        self, finder: Finder, askers: Array, label: str, key: np.uint64
    ) -> Iterator[Partners]:
        starts, boxes = self._runs(askers, _RUN_WIDTH)
        centres = frozen(boxes.mean(axis=1).astype(np.float32))
        slack = abs(boxes - centres[:, None]).max(axis=(0, 1), initial=0)
        slack += (abs(boxes).max(initial=0) + abs(self.reach[:, :2]).max(axis=1)) * 1e-12
        widened = self.reach + np.column_stack([-slack, slack, np.zeros(3)])
        band = self._band()

        def draw(nearby: Partners) -> Partners:
            runs = starts[nearby.askers[0] : nearby.askers[-1] + 2]
            room = (int(nearby.counts.max()) // sweep_kernels.PADDING + 2) * sweep_kernels.PADDING
            out = np.empty(int(np.diff(runs) @ nearby.counts), np.int32)
            counts = np.empty(runs[-1] - runs[0], np.int32)
            listed = sweep_kernels.sweep(
                self.sources,
                self.destinations,
                askers,
                runs,
                nearby.counts,
                nearby.partners,
                self.table,
                band,
                self.own_offset,
                self.chance,
                key,
                make_scratch(len(self.table)),
                _lanes(room),
                out,
                counts,
            )
            return Partners(askers[runs[0] : runs[-1]], counts, out[:listed].copy())

        budget = min(TASK_BUDGET, 3 * TASK_BUDGET * len(centres) // max(len(askers), 1))
        around = finder.asked_from(centres, box_table(widened))
        return around.search(
            np.arange(len(centres), dtype=np.int32), label, then=draw, budget=budget
        )


def _radii(row: Array, spans: Array) -> tuple[float, float]:
    """Return the radii of a ball inside a region and of one around it, both about the origin.

    An axis on which all cells have one coordinate does not count.
    """
    first, second = row[region_kernels.FIRST :][:3], row[region_kernels.SECOND :][:3]
    if row[region_kernels.IS_TURNED]:
        return 0.0, np.inf
    if row[region_kernels.IS_BOX] and (first <= 0).all() and (second >= 0).all():
        corner = np.minimum(np.maximum(-first, second), spans)
        return np.minimum(-first, second)[spans > 0].min(initial=np.inf), math.hypot(*corner)
    if not row[region_kernels.IS_BOX] and not first.any():
        semi_axes = abs(second[spans > 0])
        return semi_axes.min(initial=np.inf), semi_axes.max(initial=0)
    return 0.0, np.inf


def _lanes(room: int) -> Lanes:
    verdicts = np.empty(room, np.uint8)
    return Lanes(
        points=np.zeros((3, room), np.float32),
        cells=np.zeros(room, np.int32),
        squared=np.empty(room, np.float32),
        margins=np.empty(room, np.float32),
        verdicts=verdicts,
        verdict_words=verdicts.view(np.uint64),
        won=np.empty(room // sweep_kernels.PADDING, np.uint64),
        doubted=np.empty(room, np.int32),
    )
