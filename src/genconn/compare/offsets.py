"""Explain spike times that differ by one time step between two simulators.

Brian2 and NEST have two conventions that give such differences for one and the same model.

- NEST stamps a spike with the end of the step in which the cell reached its threshold. Brian2
  stamps it with the start, so all its times are one step earlier.
- Both count the refractory period from that stamp, so Brian2 resumes integration one step sooner.

Each leaves its own pattern in the first spikes of a run, before the differences spread through the
network. A cause is named only where its pattern is found, between simulators that have it.
"""

import re
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from ..model.trains import SpikeTrains

_NANOSECOND = 1e-9
_TIMES_THAT_SHOW_A_GRID = 10
_FIRST_INTERVALS, _FEWEST_INTERVALS = 10, 3
_STAMPS = (
    "NEST stamps a spike with the end of the step in which the cell reaches its threshold, and "
    "Brian2 with the start"
)
_REFRACTORINESS = (
    "Brian2 counts the refractory period from its earlier stamp, so its cells are refractory for "
    "one step less than NEST's"
)


class Offset(NamedTuple):
    """How two runs start, where the first difference is that one side fires a step later."""

    early: int  # the index of the other side
    lag: int  # 1 if the very first spike is late, and otherwise 0
    shared: int  # how many spikes have just that lag, before anything else differs
    is_all: bool  # nothing else differs
    first_intervals: Array  # by how many steps the first intervals are longer on the late side
    parts_at_an_interval: bool  # the next difference is that one of these is longer

    @property
    def has_longer_intervals(self) -> bool:
        """Synaptic input can shrink or stretch the lost step, so most intervals must show it."""
        count = len(self.first_intervals)
        longer = int(np.count_nonzero(self.first_intervals == 1))
        return self.parts_at_an_interval and count >= _FEWEST_INTERVALS and 2 * longer > count


def find(trains: Sequence[SpikeTrains], step: float) -> Offset | None:
    """Return how two runs part, or None unless their first difference is one step."""
    if not all(map(len, trains)):
        return None
    return _with_early_side(0, trains, step) or _with_early_side(1, trains, step)


def _with_early_side(side: int, trains: Sequence[SpikeTrains], step: float) -> Offset | None:
    early, late = trains[side], trains[1 - side]
    lag = _in_steps(late.times[:1] - early.times[:1], step)[0]
    if lag not in (0, 1):
        return None
    partners, previous = _partners(early, late)
    lags = _in_steps(np.append(late.times, np.inf)[partners] - early.times, step)
    is_unmatched = np.ones(len(late), bool)
    is_unmatched[partners[lags == lag]] = False
    parting = min(
        early.times[lags != lag].min(initial=np.inf),
        late.times[is_unmatched].min(initial=np.inf) - lag * step,
    )
    shared = int(np.count_nonzero(early.times < parting - step / 2))
    at_parting = abs(early.times - parting) < step / 2
    repeats = np.flatnonzero((previous >= 0) & (partners >= 0))[:_FIRST_INTERVALS]
    longer = lags[repeats] - lags[previous[repeats]]
    at_an_interval = bool((longer[at_parting[repeats]] >= 1).any())
    offset = Offset(side, int(lag), shared, parting == np.inf, longer, at_an_interval)
    if lag:
        return offset if shared else None
    return offset if offset.has_longer_intervals or (lags[at_parting] == 1).any() else None


def _in_steps(seconds: Array, step: float) -> Array:
    """Rounded, so that the last bits of two simulators' clocks do not count."""
    return np.round(seconds / step, 2)


def _partners(early: SpikeTrains, late: SpikeTrains) -> tuple[Array, Array]:
    """For the nth spike of a cell in ``early``, return its nth in ``late``, and its spike before.

    Both are indices, and -1 where there is no such spike.
    """
    order, late_order = (np.argsort(train.cells, kind="stable") for train in (early, late))
    cells, late_cells = early.cells[order], late.cells[late_order]
    nth = np.arange(len(cells)) - np.searchsorted(cells, cells)
    places = np.searchsorted(late_cells, cells) + nth
    exists = places < np.searchsorted(late_cells, cells, "right")
    partners, previous = np.full((2, len(cells)), -1)
    partners[order[exists]] = late_order[places[exists]]
    previous[order] = np.where(nth > 0, np.roll(order, 1), -1)
    return partners, previous


def explain(
    trains: Sequence[SpikeTrains],
    names: Sequence[str],
    sources: Sequence[Any] = (None, None),
    step: float | None = None,
) -> list[str]:
    """Return lines for the report of two runs that differ; none unless they part by one step.

    ``sources`` are what the trains were made from. A Brian2 monitor or a NEST recorder tells its
    simulator and its step. Otherwise the names tell the simulators, and the spike times the step.
    """
    if any(train.trials is not None and train.trials.any() for train in trains):
        return []
    step = step or _step_of(sources, trains)
    if step is None or (offset := find(trains, step)) is None:
        return []
    early, late = names[offset.early], names[1 - offset.early]
    lines = [describe(offset, names, step)]
    if not is_brian_before_nest(offset, names, sources):
        return [*lines, "the spikes alone do not show the cause"]
    if offset.lag:
        lines.append(f"why: {_STAMPS}. Add {step * 1e3:g} ms to the times of {early}")
    if offset.has_longer_intervals:
        lines.append(
            f"{np.count_nonzero(offset.first_intervals == 1)} of the first "
            f"{len(offset.first_intervals)} intervals are one step longer in {late}. The likely "
            f"cause: {_REFRACTORINESS}. Give Brian2 the refractory period t_ref + dt"
        )
    elif not offset.is_all:
        lines.append(
            "the spikes alone do not show the cause of the later differences. Check that the "
            "delays are whole steps, as the two simulators round other delays differently, and "
            "that Brian2's refractory period is t_ref + dt"
        )
    return lines


def describe(offset: Offset, names: Sequence[str], step: float) -> str:
    """Say what was seen, without a cause."""
    early, late = names[offset.early], names[1 - offset.early]
    later = f"exactly one step ({step * 1e3:g} ms) later in {late} than in {early}"
    if not offset.lag and offset.has_longer_intervals:
        return f"after {counted(offset.shared, 'equal spike')}, {late} falls behind {early}"
    if not offset.lag:
        return f"after {counted(offset.shared, 'equal spike')}, one is {later}"
    if offset.is_all:
        return f"every spike is {later}, and nothing else differs"
    if offset.shared == 1:
        return f"the first spike is {later}"
    return f"the first {offset.shared:,} spikes are {later}"


def confirmed_cause(name: str) -> str:
    """Return the explanation for when a run with both conventions undone has removed the offset."""
    return (
        f"why: {_STAMPS}. {_REFRACTORINESS}. A second run confirmed this: with one step added "
        f"to the times and the refractory period of {name}, the spikes are identical"
    )


def is_brian_before_nest(
    offset: Offset, names: Sequence[str], sources: Sequence[Any] = (None, None)
) -> bool:
    simulators = list(map(_simulator, sources, names))
    return (simulators[offset.early], simulators[1 - offset.early]) == ("brian", "nest")


def _simulator(source: Any, name: str) -> str | None:
    if type(source).__name__ == "SpikeMonitor":
        return "brian"
    if type(source).__name__ == "NodeCollection" or (
        isinstance(source, dict) and "senders" in source
    ):
        return "nest"
    found = re.search(r"(?<![a-z])(brian|nest)(?![a-z])", name.lower())
    return found[1] if found else None


def _step_of(sources: Sequence[Any], trains: Sequence[SpikeTrains]) -> float | None:
    for source in sources:
        if type(source).__name__ == "SpikeMonitor":
            return float(source.clock.dt)
        if type(source).__name__ == "NodeCollection":
            return float(sys.modules["nest"].resolution) * 1e-3
    times = np.concatenate([train.times for train in trains])
    ticks = np.unique(np.round(times / _NANOSECOND).astype(np.int64))
    if len(ticks) < _TIMES_THAT_SHOW_A_GRID:
        return None
    grid = int(np.gcd.reduce(ticks)) * _NANOSECOND
    return grid if grid >= 1e-6 else None
