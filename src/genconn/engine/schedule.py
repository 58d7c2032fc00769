"""Divides the kernels of a step among threads.

A step becomes a list of *phases*, each of which must end before the next begins. A phase consists
of *tasks* that do not conflict, and a task is some calls of kernels, each for a range of indices.
Which thread runs a task cannot change its results, so those do not depend on the number of threads.
All that GENESIS does in a certain order stays within one task: random draws, the sending of spikes,
and sums over messages.
"""

import bisect
import functools
import itertools
import os
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._parallel import allowed_cores
from ..step_program.program import CACHE_LINE
from .dependences import Footprint, Levels
from .loop_forms import LoopForm

# In nanoseconds. Handing work to another core and waiting for it takes up to a microsecond.
LEAST_FOR_A_THREAD = 600.0  # of one phase
_LEAST_FOR_A_TASK = 1500.0
_LEAST_FOR_A_DEFAULT_THREAD = 5000.0  # of a whole step
_MOST_TASKS_A_THREAD = 6
_MOST_DEFAULT_THREADS = 16


class Loop(NamedTuple):
    """One kernel of a step, ready to be called."""

    function: int  # the address of its machine code
    table: int  # the address of its block's table
    period: int  # it runs only in every so many steps
    sections: list[int]  # as in `Block`
    footprint: Footprint
    form: LoopForm


class Call(NamedTuple):
    """A call of a kernel for a range of indices. The driver reads these five integers."""

    function: int
    table: int
    begin: int
    end: int
    period: int


Task: TypeAlias = list[Call]
Phase: TypeAlias = list[list[Task]]  # the tasks that are meant for each thread


def in_order(loops: Sequence[Loop]) -> Task:
    """Return the calls with which one thread runs some loops."""
    return [call for loop in loops for call in _calls(loop, 0, loop.form.bounds[-1])]


def _calls(loop: Loop, begin: int, end: int) -> Task:
    bounds = loop.form.bounds
    inner = bounds[bisect.bisect_right(bounds, begin) : bisect.bisect_left(bounds, end)]
    ranges = itertools.pairwise([begin, *inner, end] if begin < end else [])
    return [Call(loop.function, loop.table, first, last, loop.period) for first, last in ranges]


def available_cores() -> int:
    """Return how many cores the engine may use, within any limit that the environment sets."""
    count = allowed_cores()
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if (limit := os.environ.get(name, "")).isdecimal() and int(limit):
            return min(count, int(limit))
    return count


def threads_that_pay_off(loops: Sequence[Loop]) -> int:
    shared = sum(loop.form.nanoseconds / loop.period for loop in loops if loop.form.is_divisible)
    wanted = int(shared / _LEAST_FOR_A_DEFAULT_THREAD)
    return max(1, min(wanted, available_cores(), _MOST_DEFAULT_THREADS))


def _levels(loops: Sequence[Loop], float_count: int) -> list[int]:
    """Give each loop of a step a level, as `Levels` describes.

    A loop that threads can divide comes as early as it may. Any other waits for the level where it
    can run beside the longest such loop, as the drawing of random numbers beside the listing of
    spikes.
    """
    levels, earlier = [], Levels(float_count)
    for loop in loops:
        levels.append(earlier.highest_in_conflict(loop.footprint) + 1)
        earlier.add(loop.footprint, levels[-1])

    whole = [k for k, loop in enumerate(loops) if not _is_cut(loop)]

    def longest_beside(k: int, level: int) -> float:
        return max((_cost([loops[j]]) for j in whole if levels[j] == level and j != k), default=0)

    top, later = max(levels, default=0), Levels(float_count)  # which counts down from the top
    for k, loop in reversed(list(enumerate(loops))):
        if not _is_cut(loop) and _cost([loop]) >= LEAST_FOR_A_THREAD:
            latest = top - later.highest_in_conflict(loop.footprint)
            levels[k] = max(range(levels[k], latest + 1), key=functools.partial(longest_beside, k))
        later.add(loop.footprint, top + 1 - levels[k])
    return levels


def phases_of(loops: Sequence[Loop], float_count: int, threads: int) -> list[Phase]:
    """Return the phases of a step, for at most a number of threads.

    A level with too little work to share goes to the first thread, together with such neighbours.
    """
    by_level: dict[int, list[Loop]] = {}
    for level, loop in zip(_levels(loops, float_count), loops, strict=True):
        by_level.setdefault(level, []).append(loop)
    phases: list[Phase] = []
    for _, members in sorted(by_level.items()):
        if len(phase := _shared_out(members, threads)) > 1:
            phases.append(phase)
        elif phases and len(phases[-1]) == 1:
            phases[-1][0][0] += in_order(members)
        else:
            phases.append([[in_order(members)]])
    return phases


def _shared_out(loops: list[Loop], most_threads: int) -> Phase:
    """Share out the loops of one level, or return no tasks if that would not pay.

    Each thread gets the same part of every loop that is cut. Neighbouring indices are mostly the
    same cells in all loops, so their values stay in one core's cache.
    """
    cut = list(filter(_is_cut, loops))
    whole = sorted(itertools.filterfalse(_is_cut, loops), key=lambda loop: -_cost([loop]))
    largest = _cost(whole[:1])
    threads = min(most_threads, int(_cost(loops) / LEAST_FOR_A_THREAD))
    if threads < 2 or _cost(loops) - largest < LEAST_FOR_A_THREAD:
        return []

    # Whole loops come first, so that the threads can even out their loads with the pieces.
    kept: list[list[Loop]] = [[] for _ in range(threads)]
    for loop in whole:
        min(kept, key=_cost).append(loop)
    phase: Phase = [[in_order(own)] if own else [] for own in kept]
    pieces = int(_cost(cut) / threads / _LEAST_FOR_A_TASK)
    pieces = max(1, min(pieces, _MOST_TASKS_A_THREAD))
    for piece in range(threads * pieces):
        if task := [call for loop in cut for call in _piece_of(loop, piece, threads * pieces)]:
            phase[piece // pieces].append(task)
    return phase


def _is_cut(loop: Loop) -> bool:
    return loop.form.is_divisible and loop.form.nanoseconds >= LEAST_FOR_A_THREAD / 4


def _cost(loops: Sequence[Loop]) -> float:
    return sum(loop.form.nanoseconds for loop in loops)


def _piece_of(loop: Loop, piece: int, pieces: int) -> Task:
    """Return the calls for one of a loop's pieces, which has an equal part of each section."""
    calls = []
    for first, last in itertools.pairwise(loop.sections):
        begin, end = (_cut_near(loop, first, last, k / pieces) for k in (piece, piece + 1))
        calls += _calls(loop, begin, end)
    return calls


def _cut_near(loop: Loop, first: int, last: int, share: float) -> int:
    """Return where to cut off a share of a section. Two threads should not share a cache line."""
    place, cuts = first + share * (last - first), loop.form.cuts
    if 0 < share < 1 and last - first >= 2 * CACHE_LINE:
        place = min(max(first, round(place / CACHE_LINE) * CACHE_LINE), last)
    after = int(np.searchsorted(cuts, place))
    return int(min(cuts[max(0, after - 1) : after + 1], key=lambda cut: abs(cut - place)))
