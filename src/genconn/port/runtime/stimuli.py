"""Sets a variable of some cells at given times."""

import itertools
from collections.abc import Sequence
from typing import Any

import brian2
import numpy as np

from ...brian.timed import timed_changes


def set_at(cells: Any, variable: str, rows: Any, changes: Sequence[tuple[Any, Any]]) -> list[Any]:
    """Return Brian2 objects that give a variable new values in some rows, each at its time."""
    for _, value in changes:
        if not brian2.have_same_dimensions(value, cells.variables[variable].dim):
            raise ValueError(f"{variable} cannot be set to {value!r}, which has another unit")
    times, values = np.array([(float(time), float(value)) for time, value in changes]).T
    return timed_changes(
        cells,
        variable,
        np.repeat(times, len(rows)),
        np.tile(rows, len(times)),
        np.repeat(values, len(rows)),
    )


def pulses(
    p: Any,
    level1: Any,
    delay1: Any,
    width1: Any,
    delay2: Any = 0,
    width2: Any = 0,
    level2: Any = None,
    baselevel: Any = None,
) -> list[tuple[Any, Any]]:
    """Return the output of GENESIS's pulsegen for `set_at`, as pairs of a time and a level.

    The first pulse starts after ``delay1``, and the second ``delay2`` after the first has started.
    When both are over, the cycle begins again, as it does with each trial.
    """
    base, second = (0 * level1 if level is None else level for level in (baselevel, level2))
    start, width, gap, second_width = map(float, (delay1, width1, delay2, width2))
    cycle, dt = start + max(gap + second_width, width), float(brian2.defaultclock.dt)
    edges = [(0.0, base), (start, level1), (start + width, base)]
    edges += [(start + max(gap, width), second), (cycle, base)]
    trials = [0.0, *np.asarray(getattr(p, "TRIAL_STARTS", ())), float(p.DURATION)]
    level_at = {}  # by the step; of several edges in one step, the last counts
    for begin, end in itertools.pairwise(trials):
        for offset in np.arange(begin, end, max(cycle, dt)):
            for edge, level in edges:
                if offset + edge < end:
                    level_at[int(np.ceil((offset + edge) / dt - 1e-6))] = level
    return [(step * dt * brian2.second, level) for step, level in sorted(level_at.items())]
