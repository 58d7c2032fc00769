"""Walk the tree for each cell, to find its partners.

The order of keyed draws here, and the thresholds that steer it, are part of what a seed means.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._compile import Array, Int, helper, intrinsic, kernel
from ...random.keyed_kernels import STRIDE, branch, draw, fill_exponentials, mix
from ..distance_kernels import (
    Curve,
    Metric,
    Span,
    bin_of,
    decay3,
    greater,
    lesser,
    pair_squared_distance,
    squared_distance,
    squared_distance_span,
)
from .region_kernels import (
    LANES,
    OUTSIDE,
    PARTLY,
    Viewpoint,
    beyond,
    lanes_selected,
    narrow,
    reach_of,
    wider,
)
from .tree_kernels import CHILD, START, STOP

# Below this probability it is cheaper to jump from hit to hit than to draw for every cell.
SKIP_BELOW = 0.0625
# A node that is expected to give no more hits than this is not worth opening.
FEW_HITS = 3.0
# Exponential draws are made this many at a time.
WAITS = 32
NODE_COST = 8
ONE = np.uint64(1)


class Tree(NamedTuple):
    points: Array  # x, y and z in rows, with LANES spare columns
    cells: Array
    nodes: Array
    boxes: Array


class Chance(NamedTuple):
    """The probability of a pair: ``constant``, or the curve if ``bounds`` has rows."""

    constant: float
    curve: Curve
    metric: Metric
    bounds: Array  # the least and greatest probability in each bin of squared distance


class Scratch(NamedTuple):
    stack: Array  # node, and the start and stop of its regions in ``rows``
    rows: Array
    gathered: Array  # LANES points
    waits: Array
    bits: Array  # one bit a cell
    summary: Array  # one bit a word of ``bits``


@intrinsic
def lowest_bit(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from numba import boolean

        return builder.cttz(arguments[0], context.get_constant(boolean, True))

    return word(word), generate


@helper
def _offsets(low: float, high: float, origin: float, sign: float) -> Span:
    """Return the span of destination minus source, whichever of them the tree holds."""
    a, b = (np.float64(low) - origin) * sign, (np.float64(high) - origin) * sign
    return lesser(a, b), greater(a, b)


@helper
def _chance_span(chance: Chance, boxes: Array, node: Int, x: float, y: float, z: float) -> Span:
    near, far = squared_distance_span(
        (boxes[node, 0] - x, boxes[node, 3] - x),
        (boxes[node, 1] - y, boxes[node, 4] - y),
        (boxes[node, 2] - z, boxes[node, 5] - z),
        chance.metric,
    )
    a, b, bounds = bin_of(near), bin_of(far), chance.bounds
    return lesser(bounds[a, 0], bounds[b, 0]), greater(bounds[a, 1], bounds[b, 1])


@helper
def wins(u: float, squared: float, chance: Chance) -> bool:
    place = bin_of(squared)
    surely = u <= chance.bounds[place, 0]
    if surely != (u <= chance.bounds[place, 1]):
        return u <= decay3(squared, chance.curve)
    return bool(surely)


@helper
def _thin(
    state: np.uint64, ceiling: float, chance: Chance, points: Array, view: Viewpoint, slots: Array
) -> Any:
    """Keep the winners among proposals made with probability ``ceiling``, and count them."""
    kept = np.uint64(0)
    x, y, z = points[0], points[1], points[2]
    for k in range(len(slots)):
        slots[kept] = slot = np.uint32(slots[k])
        state, u = draw(state)
        if len(chance.bounds):
            dx, dy, dz = x[slot] - view[0], y[slot] - view[1], z[slot] - view[2]
            won = wins(u * ceiling, squared_distance(dx, dy, dz, chance.metric), chance)
        else:
            won = u * ceiling <= chance.constant
        kept += np.uint64(won)
    return state, np.int64(kept)


@helper
def skip(
    state: np.uint64, p: float, start: Int, stop: Int, out: Array, end: Int, waits: Array, used: Int
) -> Any:
    """Append each of ``range(start, stop)`` with probability p, jumping from hit to hit.

    ``waits[used:]`` are unused exponential draws. Returns the new state, end and used.
    """
    scale = -1 / math.log1p(-p)
    while True:
        if used == len(waits):
            state, used = fill_exponentials(state, waits), 0
        gap = waits[np.uint64(used)] * scale
        used += 1
        if not gap < stop - start:
            return state, end, used
        start += int(gap) + 1
        out[np.uint64(end)] = start - 1
        end += 1


@helper
def _toss(state: np.uint64, sixteenths: Int, start: Int, stop: Int, out: Array, end: Int) -> Any:
    """Append each of ``range(start, stop)`` with a probability of so many sixteenths.

    Four random words, joined by AND or OR as the binary digits say, decide 64 cells at once.
    """
    for first in range(start, stop, 64):
        hits = np.uint64(0)
        for digit in range(4):
            state += STRIDE
            hits = hits | mix(state) if sixteenths >> digit & 1 else hits & mix(state)
        hits &= ~np.uint64(0) >> np.uint64(max(first + 64 - stop, 0))
        while hits:
            out[np.uint64(end)] = np.uint64(first) + lowest_bit(hits)
            hits &= hits - ONE
            end += 1
    return state, end


@helper
def keep_selected(
    table: Array,
    scratch: Scratch,
    start: Int,
    stop: Int,
    points: Array,
    view: Viewpoint,
    slots: Array,
) -> Any:
    """Keep the ascending slots that pass the regions ``rows[start:stop]``, and count them."""
    kept = np.uint64(0)
    for block in range(0, len(slots), LANES):
        count = min(LANES, len(slots) - block)
        tested, first = points, np.uint64(slots[block])
        if slots[block + count - 1] - slots[block] >= count:
            tested, first = scratch.gathered, np.uint64(0)
            for lane in range(count):
                slot = np.uint32(slots[np.uint64(block + lane)])
                tested[0, lane], tested[1, lane] = points[0, slot], points[1, slot]
                tested[2, lane] = points[2, slot]
        lanes = lanes_selected(table, scratch.rows, start, stop, tested, first, view)
        lanes &= (1 << count) - 1
        while lanes:
            slots[kept] = slots[np.uint64(block + lowest_bit(lanes))]
            lanes &= lanes - 1
            kept += ONE
    return np.int64(kept)


@helper
def sort_distinct(out: Array, start: Int, stop: Int, bits: Array, summary: Array) -> None:
    """Sort distinct indices by setting their bits and reading them back; leaves the bits clear."""
    low, high = np.uint64(1 << 62), np.uint64(0)
    for k in range(np.uint64(start), np.uint64(stop)):
        cell = np.uint64(out[k])
        word = cell >> np.uint64(6)
        bits[word] |= ONE << (cell & np.uint64(63))
        summary[word >> np.uint64(6)] |= ONE << (word & np.uint64(63))
        low, high = min(low, word), max(high, word)
    place = np.uint64(start)
    for group in range(low >> np.uint64(6), (high >> np.uint64(6)) + ONE):
        words, summary[group] = summary[group], 0
        while words:
            word = group << np.uint64(6) | lowest_bit(words)
            words &= words - ONE
            cells, bits[word] = bits[word], 0
            while cells:
                out[place] = word << np.uint64(6) | lowest_bit(cells)
                cells &= cells - ONE
                place += ONE


@helper
def _push_children(stack: Array, depth: Int, child: Int, start: Int, stop: Int) -> Int:
    second, first = np.uint64(depth), np.uint64(depth + 1)
    stack[second, 0], stack[second, 1], stack[second, 2] = child + 1, start, stop
    stack[first, 0], stack[first, 1], stack[first, 2] = child, start, stop
    return depth + 2


@kernel
def search(
    tree: Tree,
    positions: Array,
    askers: Array,
    sign: float,
    table: Array,
    own_offset: Int,
    chance: Chance,
    key: np.uint64,
    budget: Int,
    scratch: Scratch,
    out: Array,
    counts: Array,
) -> tuple[Int, Int, Int]:
    """List each asker's partners in ascending order, until the budget is spent.

    The cell numbered ``asker + own_offset`` is left out.
    Returns (askers done, partners listed, work done).
    """
    points, cells, nodes, boxes = tree
    stack, rows = scratch.stack, scratch.rows
    decays, reach = len(chance.bounds) > 0, reach_of(table)
    done = end = work = np.int64(0)
    while done < len(askers) and work < budget:
        asker = np.int64(askers[done])
        x, y, z = positions[asker, 0], positions[asker, 1], positions[asker, 2]
        view = x, y, z, sign
        state = branch(key, asker)
        first, used = end, len(scratch.waits)
        stack[0, 0], stack[0, 1], stack[0, 2] = 0, 0, len(table)
        depth = np.int64(1)
        while depth:
            depth -= 1
            work += NODE_COST
            node, listed, cutting = np.uint64(stack[depth, 0]), stack[depth, 1], stack[depth, 2]
            dx = _offsets(boxes[node, 0], boxes[node, 3], x, sign)
            dy = _offsets(boxes[node, 1], boxes[node, 4], y, sign)
            if beyond(reach, dx, dy):
                continue
            child = np.int64(nodes[node, CHILD])
            if child and wider(reach, dx, dy):  # nothing more can be learned about it as a whole
                depth = _push_children(stack, depth, child, listed, cutting)
                continue
            dz = _offsets(boxes[node, 2], boxes[node, 5], z, sign)
            found, cutting_end = narrow(table, rows, listed, cutting, dx, dy, dz)
            if found == OUTSIDE:
                continue
            least = most = chance.constant
            if decays:
                least, most = _chance_span(chance, boxes, node, x, y, z)
            if most <= 0:
                continue
            start, stop = np.int64(nodes[node, START]), np.int64(nodes[node, STOP])
            is_even = found != PARTLY and least >= 0.5 * lesser(most, 1.0)
            is_sparse = most < SKIP_BELOW and most * (stop - start) <= FEW_HITS
            if child and not is_even and not is_sparse:
                depth = _push_children(stack, depth, child, cutting, cutting_end)
                continue

            # Propose cells with a probability that no pair in the node exceeds, then thin them.
            begin, ceiling = end, 1.0
            if most < SKIP_BELOW:
                ceiling = most
                state, end, used = skip(state, most, start, stop, out, end, scratch.waits, used)
            elif most <= 15 / 16:
                sixteenths = math.ceil(most * 16)
                ceiling = sixteenths / 16
                state, end = _toss(state, sixteenths, start, stop, out, end)
            else:
                end += stop - start
                for k in range(np.uint64(stop - start)):
                    out[np.uint64(begin) + k] = np.uint64(start) + k
            work += end - begin
            if least < ceiling:
                state, won = _thin(state, ceiling, chance, points, view, out[begin:end])
                end = begin + won
            if found == PARTLY:
                slots = out[begin:end]
                end = begin + keep_selected(
                    table, scratch, cutting, cutting_end, points, view, slots
                )

        kept, ascending, previous = np.uint64(first), True, np.int32(-1)
        for k in range(np.uint64(first), np.uint64(end)):
            out[kept] = cell = cells[np.uint32(out[k])]
            kept += np.uint64(cell != asker + own_offset)
            ascending &= cell > previous
            previous = cell
        end = np.int64(kept)
        if not ascending:
            sort_distinct(out, first, end, scratch.bits, scratch.summary)
        counts[done] = end - first
        done += 1
    return done, end, work


@kernel
def thin_in_order(
    positions: Array,
    askers: Array,
    others: Array,
    chance: Chance,
    draws: Array,
    partners: Array,
    counts: Array,
) -> tuple[Int, Int]:
    """Keep the candidates that GENESIS's draws accept; return (kept, draws used)."""
    place = kept = used = np.uint64(0)
    for k in range(len(counts)):
        asker, before = np.uint32(askers[k]), kept
        stop = place + np.uint64(counts[k])
        if len(chance.bounds):
            for candidate in range(place, stop):
                partners[kept] = other = partners[candidate]
                squared = pair_squared_distance(
                    positions, asker, others, np.uint32(other), chance.metric
                )
                may_be_certain = chance.bounds[bin_of(squared), 1] >= 1
                if may_be_certain and wins(1.0, squared, chance):
                    kept += ONE
                else:
                    kept += np.uint64(wins(np.float64(draws[used]), squared, chance))
                    used += ONE
        else:
            for candidate in range(place, stop):
                partners[kept] = partners[candidate]
                kept += np.uint64(draws[candidate] <= chance.constant)
            used = stop
        place = stop
        counts[k] = kept - before
    return np.int64(kept), np.int64(used)


@helper
def _rounding_error(coordinate: float) -> float:
    # A number with few significant bits, such as 3 or 0.25, was surely stored exactly.
    if np.float32(coordinate).view(np.uint32) & np.uint32(0xFFF):
        return abs(coordinate) * 2.0**-24
    return 0.0


@helper
def _blurred(other: float, own: float, sign: float) -> Span:
    offset = (np.float64(other) - own) * sign
    error = 0.0 if other == own else _rounding_error(other) + _rounding_error(own)
    if error:
        error += abs(offset) * 2.0**-24
    return offset - error, offset + error


@helper
def _widened(low: float, high: float, own: float, sign: float) -> Span:
    a, b = _offsets(low, high, own, sign)
    error = (max(abs(low), abs(high)) + abs(own)) * 2.0**-22
    return a - error, b + error


@kernel
def find_edge_pair(
    tree: Tree,
    positions: Array,
    askers: Array,
    sign: float,
    table: Array,
    budget: Int,
    scratch: Scratch,
) -> tuple[Int, Int]:
    """Return a pair that rounding could move in or out of the selection, or (-1, -1)."""
    points, cells, nodes, boxes = tree
    stack, rows = scratch.stack, scratch.rows
    for turn in range(len(askers)):
        if budget <= 0:
            break
        # A prime stride spreads the askers that fit in the budget over the population.
        asker = askers[turn * 2654435761 % len(askers)]
        x, y, z = positions[asker, 0], positions[asker, 1], positions[asker, 2]
        stack[0, 0], stack[0, 1], stack[0, 2] = 0, 0, len(table)
        depth = 1
        while depth:
            depth -= 1
            node, cutting = stack[depth, 0], stack[depth, 2]
            is_point = node < 0
            if is_point:
                slot = -1 - node
                dx, dy = _blurred(points[0, slot], x, sign), _blurred(points[1, slot], y, sign)
                dz = _blurred(points[2, slot], z, sign)
            else:
                dx = _widened(boxes[node, 0], boxes[node, 3], x, sign)
                dy = _widened(boxes[node, 1], boxes[node, 4], y, sign)
                dz = _widened(boxes[node, 2], boxes[node, 5], z, sign)
            found, cutting_end = narrow(table, rows, stack[depth, 1], cutting, dx, dy, dz)
            budget -= 1
            if found != PARTLY:
                continue
            if is_point:
                return asker, cells[-1 - node]
            low, high = np.int64(nodes[node, CHILD]), np.int64(nodes[node, CHILD] + 2)
            if not low:
                low, high = -np.int64(nodes[node, STOP]), -np.int64(nodes[node, START])
            for below in range(low, high):
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = below, cutting, cutting_end
                depth += 1
    return -1, -1
