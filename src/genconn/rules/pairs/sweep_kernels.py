"""Draw for every pair in a list of nearby sources that several destinations share."""

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ...random.keyed_kernels import branch, coarse_at, uniform_at
from ..distance_kernels import ROUGH_ERROR, rough_decay3, squared_distance
from .region_kernels import Viewpoint
from .search_kernels import ONE, Chance, Scratch, keep_selected, lowest_bit, wins

WON, UNSURE = 1, 2
# Lists are padded to a multiple of this, and their verdicts are read as words of eight.
PADDING = 32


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
def _squared(points: Array, slot: Int, view: Viewpoint, chance: Chance) -> float:
    dx, dy, dz = points[0, slot] - view[0], points[1, slot] - view[1], points[2, slot] - view[2]
    return squared_distance(dx, dy, dz, chance.metric)


@helper
def _judge(
    state: np.uint64, chance: Chance, points: Array, cells: Array, view: Viewpoint, verdicts: Array
) -> None:
    """Settle nearly every pair by the first 24 bits of its draw and a rough probability."""
    low, high = np.uint32(state), np.uint32(state >> np.uint64(32))
    if len(chance.bounds):
        curve = chance.curve
        error = np.float32(abs(curve[1]) * ROUGH_ERROR + (abs(curve[2]) + 1) * 1e-6)
        for k in range(len(verdicts)):
            p = rough_decay3(_squared(points, k, view, chance), curve)
            margin = p - coarse_at(low, high, np.uint32(cells[k]))
            verdicts[k] = WON if margin > error else 0 if margin < -error else UNSURE
    else:
        p, error = np.float32(chance.constant), np.float32(1e-6)
        for k in range(len(verdicts)):
            margin = p - coarse_at(low, high, np.uint32(cells[k]))
            verdicts[k] = WON if margin > error else 0 if margin < -error else UNSURE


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


@kernel
def sweep(
    sources: Array,
    destinations: Array,
    askers: Array,
    starts: Array,
    nearby_counts: Array,
    nearby: Array,
    table: Array,
    own_offset: Int,
    chance: Chance,
    key: np.uint64,
    scratch: Scratch,
    points: Array,
    cells: Array,
    verdicts: Array,
    verdict_words: Array,
    out: Array,
    counts: Array,
) -> Int:
    """List the partners of ``askers[starts[0]:starts[-1]]``, and return how many there are."""
    first = end = np.uint64(0)
    for run in range(len(nearby_counts)):
        size = np.uint64(nearby_counts[run])
        padded = (size + np.uint64(PADDING - 1)) // np.uint64(PADDING) * np.uint64(PADDING)
        for k in range(size):
            cells[k] = cell = np.uint32(nearby[first + k])
            points[0, k], points[1, k] = sources[cell, 0], sources[cell, 1]
            points[2, k] = sources[cell, 2]
        first += size
        for turn in range(starts[run], starts[run + 1]):
            asker = np.int64(askers[turn])
            view = destinations[asker, 0], destinations[asker, 1], destinations[asker, 2], -1.0
            state, begin = branch(key, asker), end
            _judge(state, chance, points, cells, view, verdicts[:padded])
            for k in range(size, padded):
                verdicts[k] = 0
            for block in range(np.uint64(0), padded, np.uint64(PADDING)):
                won = _low_bits(verdict_words, block >> np.uint64(3), np.int64(0))
                unsure = _low_bits(verdict_words, block >> np.uint64(3), np.int64(1))
                while unsure:
                    lane = lowest_bit(unsure)
                    unsure &= unsure - ONE
                    squared = _squared(points, block + lane, view, chance)
                    won |= (
                        np.uint64(_wins_exactly(state, chance, cells[block + lane], squared))
                        << lane
                    )
                while won:
                    out[end] = block + lowest_bit(won)
                    won &= won - ONE
                    end += ONE
            slots = out[begin:end]
            kept = keep_selected(table, scratch, np.int64(0), len(table), points, view, slots)
            end = begin
            for k in range(kept):
                out[end] = partner = cells[np.uint32(slots[k])]
                end += np.uint64(partner != asker + own_offset)
            counts[turn - starts[0]] = end - begin
    return np.int64(end)
