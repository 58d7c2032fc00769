"""The random patterns of LENS that fix a degree."""

import numpy as np

from ..._compile import Array, Int, helper, kernel
from ...random.keyed_kernels import below, branch, draw
from ..pairs.search_kernels import ONE, sort_distinct


@helper
def _is_marked(bits: Array, cell: Int) -> bool:
    return bool(bits[np.uint64(cell >> 6)] >> np.uint64(cell & 63) & ONE)


@helper
def _mark(bits: Array, cell: Int) -> None:
    bits[np.uint64(cell >> 6)] |= ONE << np.uint64(cell & 63)


@kernel
def sample(
    key: np.uint64, askers: Array, size: Int, count: Int, bits: Array, summary: Array, out: Array
) -> None:
    """Give each asker ``count`` distinct cells out of ``size``, by Floyd's method."""
    place = np.int64(0)
    for k in range(len(askers)):
        state = branch(key, np.int64(askers[k]))
        for top in range(size - count, size):
            state, cell = below(state, top + 1)
            cell = top if _is_marked(bits, cell) else cell
            _mark(bits, cell)
            out[place] = cell
            place += 1
        sort_distinct(out, place - count, place, bits, summary)


@kernel
def fair_plan(key: np.uint64, links: Int, order: Array, room: Array) -> None:
    """Shuffle the senders, and share the links among the receivers as evenly as possible."""
    state = branch(key, np.int64(-1))
    for k in range(len(order)):
        state, other = below(state, k + 1)
        order[k] = order[other]
        order[other] = k
    spare = links % len(room)
    for k in range(len(room)):
        state, pick = below(state, len(room) - k)
        room[k] = links // len(room) + (pick < spare)
        spare -= pick < spare


@helper
def _take(cell: Int, room: Array, tally: Array, bits: Array, out: Array, place: Int) -> Int:
    _mark(bits, cell)
    tally[room[cell]] -= 1
    room[cell] -= 1
    tally[room[cell]] += 1
    out[place] = cell
    return place + 1


@kernel
def fair_links(
    key: np.uint64,
    senders: Array,
    waiting: Int,
    count: Int,
    room: Array,
    tally: Array,
    bits: Array,
    summary: Array,
    out: Array,
) -> None:
    """Let each sender choose receivers in proportion to the room that they have left.

    ``waiting`` senders have yet to choose, and ``tally[n]`` receivers have room for n links.
    Taking first those that need every waiting sender means that there is never a dead end.
    """
    most = len(tally) - 1
    for k in range(len(senders)):
        state = branch(key, np.int64(senders[k]))
        place = start = np.int64(senders[k]) * count
        while not tally[most]:
            most -= 1
        for cell in range(len(room) if most == waiting - k else 0):
            if room[cell] == most:
                place = _take(cell, room, tally, bits, out, place)
        while place < start + count:
            state, cell = below(state, len(room))
            state, u = draw(state)
            if u * most < room[cell] and not _is_marked(bits, cell):
                place = _take(cell, room, tally, bits, out, place)
        sort_distinct(out, start, place, bits, summary)
