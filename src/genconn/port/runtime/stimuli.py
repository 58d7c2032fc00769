"""Sets a variable of some cells at given times, and gives them random spikes."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import brian2
import numpy as np

from ...brian.timed import timed_changes
from .random_spikes import GenesisStream, RandomSpikeSource, drawn_steps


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
    When both are over, the cycle begins again, as it does with each trial. As in GENESIS, the times
    are compared in single precision, and a level reaches the cells one step after it is made.
    """
    base, second = (0 * level1 if level is None else level for level in (baselevel, level2))
    unit, dt = float(p.SCRIPT_UNITS[1]), float(p.GENESIS_DT)
    times = delay1, width1, delay2, width2
    start, width, gap, second_width = (np.float32(float(time) / unit) for time in times)
    edges = np.array([0, start, start + width, start + gap, start + gap + second_width], float)
    cycle = edges[2] if width > gap + second_width else edges[4]
    trials = np.append(0, np.asarray(getattr(p, "TRIAL_STARTS", ())))
    changes = []
    for first, end in itertools.pairwise([*np.round(trials / dt), float(p.DURATION) / dt]):
        # The output can change only in the steps around an edge.
        cycles = np.arange(0, (end - first) * dt / unit, max(cycle, dt / unit))
        near = np.floor(np.add.outer(cycles, edges) * unit / dt)
        steps = np.unique(np.add.outer(near, [-1, 0, 1, 2]))
        steps = steps[(steps >= 0) & (first + steps + 1 < end)]
        since = np.float32(steps * (dt / unit) % (cycle or np.inf))
        pulse = np.select([since < edge for edge in edges[1:]], [0, 1, 0, 2], 0)
        changes.append((first, base))
        for k in np.flatnonzero(np.diff(pulse, prepend=0)):
            changes.append((first + steps[k] + 1, (base, level1, second)[pulse[k]]))
    return [(step * dt * brian2.second, level) for step, level in changes]


def draw_spikes(
    sources: Iterable[RandomSpikeSource], dt: Any, rng: GenesisStream, duration: Any
) -> list[Any]:
    """Return a SpikeGeneratorGroup for each source. ``dt`` is GENESIS's step."""
    sources = list(sources)
    drawn = zip(sources, drawn_steps(sources, dt, rng, duration), strict=True)
    return [
        brian2.SpikeGeneratorGroup(source.size, elements, steps * float(dt) * brian2.second)
        for source, (elements, steps) in drawn
    ]
