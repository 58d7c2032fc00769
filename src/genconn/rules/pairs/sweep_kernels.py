"""Draw for every pair in a list of nearby sources that several destinations share."""

from typing import NamedTuple

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ...random.keyed_kernels import branch, coarse_at, uniform_at
from ..distance_kernels import ROUGH_ERROR, Metric, fill_rough_decay3, squared_distance
from .region_kernels import Viewpoint
from .search_kernels import ONE, Chance, Scratch, keep_selected, lowest_bit, wins

WON, UNSURE, NEAR_EDGE = 1, 2, 4
# Lists are padded to a multiple of this, and their verdicts are read as words of eight.
PADDING = 32


class Band(NamedTuple):
    """Squared distances that settle the regions' verdict without a test; all float32."""

    hole: float  # beyond this, a pair is in no hole
    inner: float  # within this, it is in the mask
    outer: float  # beyond this, it is not
    metric: Metric


class Lanes(NamedTuple):
    """Room for one list of nearby sources."""

    points: Array
    cells: Array
    squared: Array
    margins: Array
    verdicts: Array
    verdict_words: Array  # the same bytes
    won: Array  # a bit for each source
    doubted: Array


@kernel
def group(positions: Array, askers: Array, widths: Array, starts: Array, boxes: Array) -> Int:
    """Cut ``askers`` into runs no wider than ``widths``; return the number of runs."""
    count = 0
    for k in range(len(askers)):
        asker = np.uint32(askers[k])
        fits = count > 0 and k - starts[count - 1] < 32
        for axis in range(3 if fits else 0):
            p = positions[asker, axis]
            fits &= (
                max(p, boxes[count - 1, 1, axis]) - min(p, boxes[count - 1, 0, axis])
                <= widths[axis]
            )
        if not fits:
            starts[count] = k
            count += 1
        for axis in range(3):
            p = positions[asker, axis]
            boxes[count - 1, 0, axis] = min(p, boxes[count - 1, 0, axis]) if fits else p
            boxes[count - 1, 1, axis] = max(p, boxes[count - 1, 1, axis]) if fits else p
    starts[count] = len(askers)
    return count


@helper
def _judge(
    state: np.uint64, chance: Chance, band: Band, lanes: Lanes, view: Viewpoint, count: Int
) -> None:
    """Settle nearly every pair by the first 24 bits of its draw and a rough probability.

    The steps are separate loops: in one, the processor would wait on a long chain of results.
    """
    points, squared, margins = lanes.points, lanes.squared[:count], lanes.margins[:count]
    for k in range(len(squared)):
        dx, dy, dz = points[0, k] - view[0], points[1, k] - view[1], points[2, k] - view[2]
        squared[k] = squared_distance(dx, dy, dz, band.metric)
    error = np.float32(1e-6)
    if len(chance.bounds):
        error = np.float32(abs(chance.curve[1]) * ROUGH_ERROR + (abs(chance.curve[2]) + 1) * 1e-6)
        fill_rough_decay3(squared, chance.curve, margins)
    else:
        for k in range(len(margins)):
            margins[k] = chance.constant
    low, high = np.uint32(state), np.uint32(state >> np.uint64(32))
    for k in range(len(margins)):
        margins[k] -= coarse_at(low, high, np.uint32(lanes.cells[k]))
    for k in range(len(margins)):
        verdict = WON if margins[k] > error else 0 if margins[k] < -error else UNSURE
        is_clear = (squared[k] > band.hole) & (squared[k] < band.inner)
        lanes.verdicts[k] = (
            0 if squared[k] > band.outer else verdict if is_clear else verdict | NEAR_EDGE
        )


@helper
def _wins_exactly(state: np.uint64, chance: Chance, cell: Int, squared: float) -> bool:
    u = coarse_at(np.uint32(state), np.uint32(state >> np.uint64(32)), np.uint32(cell))
    u = u + uniform_at(branch(state, np.int64(cell))) * 2.0**-24
    return wins(u, squared, chance) if len(chance.bounds) else bool(u <= chance.constant)


@helper
def _low_bits(words: Array, first: Int, shift: Int) -> np.uint64:
    """Collect one bit from each of 32 bytes."""
    bits = np.uint64(0)
    for k in range(np.uint64(4)):
        spread = words[first + k] >> np.uint64(shift) & np.uint64(0x0101010101010101)
        bits |= spread * np.uint64(0x0102040810204080) >> np.uint64(56) << k * np.uint64(8)
    return bits


@helper
def _mark_winners(state: np.uint64, chance: Chance, lanes: Lanes, blocks: Int) -> Int:
    """Fill ``won``, list in ``doubted`` the winners near an edge, and count those."""
    doubts = np.uint64(0)
    for block in range(np.uint64(blocks)):
        first, word = block * np.uint64(PADDING), block * np.uint64(PADDING // 8)
        won = _low_bits(lanes.verdict_words, word, np.int64(0))
        unsure = _low_bits(lanes.verdict_words, word, np.int64(1))
        while unsure:
            lane = lowest_bit(unsure)
            unsure &= unsure - ONE
            cell, squared = lanes.cells[first + lane], lanes.squared[first + lane]
            won |= np.uint64(_wins_exactly(state, chance, cell, squared)) << lane
        near_edge = won & _low_bits(lanes.verdict_words, word, np.int64(2))
        lanes.won[block] = won & ~near_edge
        while near_edge:
            lanes.doubted[doubts] = first + lowest_bit(near_edge)
            near_edge &= near_edge - ONE
            doubts += ONE
    return doubts


@kernel
def sweep(
    sources: Array,
    destinations: Array,
    askers: Array,
    starts: Array,
    nearby_counts: Array,
    nearby: Array,
    table: Array,
    band: Band,
    own_offset: Int,
    chance: Chance,
    key: np.uint64,
    scratch: Scratch,
    lanes: Lanes,
    out: Array,
    counts: Array,
) -> Int:
    """List the partners of ``askers[starts[0]:starts[-1]]``, and return how many there are."""
    points, cells, padding = lanes.points, lanes.cells, np.uint64(PADDING)
    first = end = np.uint64(0)
    for run in range(len(nearby_counts)):
        size = np.uint64(nearby_counts[run])
        blocks = (size + padding - ONE) // padding
        for k in range(size):
            cells[k] = cell = np.uint32(nearby[first + k])
            points[0, k], points[1, k] = sources[cell, 0], sources[cell, 1]
            points[2, k] = sources[cell, 2]
        first += size
        for turn in range(starts[run], starts[run + 1]):
            asker = np.int64(askers[turn])
            view = destinations[asker, 0], destinations[asker, 1], destinations[asker, 2], -1.0
            state, begin = branch(key, asker), end
            _judge(state, chance, band, lanes, view, blocks * padding)
            for k in range(size, blocks * padding):
                lanes.verdicts[k] = 0
            doubted = lanes.doubted[: _mark_winners(state, chance, lanes, blocks)]
            for k in range(
                keep_selected(table, scratch, np.int64(0), len(table), points, view, doubted)
            ):
                slot = np.uint64(doubted[k])
                lanes.won[slot // padding] |= ONE << slot % padding
            for block in range(blocks):
                won = lanes.won[block]
                while won:
                    out[end] = partner = cells[block * padding + lowest_bit(won)]
                    won &= won - ONE
                    end += np.uint64(partner != asker + own_offset)
            counts[turn - starts[0]] = end - begin
    return np.int64(end)
