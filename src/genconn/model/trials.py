"""Spikes and traces that know their trials. A trial is the part of a run between two resets."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from .protocol import Protocol
from .results import Spikes, Traces


class SpikeCounts(NamedTuple):
    """How often each source has fired in each trial. It has no row for one that was silent."""

    trials: Array
    cells: Array
    spikes: Array


class TrialSpikes(Spikes):
    """The `Spikes` of a run, with the trial of each spike and the length of each trial.

    Time starts again at each reset, so the times alone cannot tell a spike's trial. ``trials``
    counts from 1. ``durations`` has an entry for every trial, also for a silent one, and is empty
    if the spikes come from a file that does not give them. A run that keeps no spikes gives only
    their ``counts``.
    """

    transient: tuple[str, ...] = ()  # the sources that were stepped in only a part of the run

    def __init__(
        self,
        paths: Sequence[str],
        cells: Array,
        times: Array,
        trials: Array,
        durations: Sequence[float],
        counts: SpikeCounts | None = None,
    ) -> None:
        super().__init__(paths, cells, times)
        self.trials, self.durations = trials, tuple(durations)
        self._counts = counts

    @property
    def counts(self) -> SpikeCounts:
        if self._counts is None:
            size = max(len(self.paths), 1)
            keys, spikes = np.unique(self.trials * np.int64(size) + self.cells, return_counts=True)
            self._counts = SpikeCounts(keys // size, keys % size, spikes)
        return self._counts

    def caveat(self) -> str:
        """Return a sentence on the transient sources, which look silent while they are absent."""
        if not self.transient:
            return ""
        return (
            f"{counted(len(self.transient), 'spike source')}, such as {self.transient[0]}, did not "
            "exist for the whole run. A source counts as silent while it is absent, which lowers "
            "its rate."
        )

    @classmethod
    def at_steps(
        cls, paths: Sequence[str], cells: Array, steps: Array, protocol: Protocol, taken: int
    ) -> "TrialSpikes":
        """Return spikes that are given by their steps, in a run that has ``taken`` so many."""
        trials = np.searchsorted(_starts(protocol, taken), steps, "right")
        return cls(paths, cells, protocol.times(steps), trials, trial_durations(protocol, taken))

    def among(self, paths: Sequence[str]) -> "TrialSpikes":
        rows = Spikes(self.paths, self.cells, np.arange(len(self.cells))).among(paths)
        kept = rows.times
        return TrialSpikes(
            rows.paths, rows.cells, self.times[kept], self.trials[kept], self.durations
        )

    def where(self, kept: Array) -> "TrialSpikes":
        """Return the spikes that a mask selects."""
        columns = self.cells[kept], self.times[kept], self.trials[kept]
        return TrialSpikes(self.paths, *columns, self.durations)


class TrialTraces(Traces):
    """The `Traces` of a run, with the ``rows`` of each trial's samples and their ``lengths``."""

    def __init__(
        self, times: Array, columns: Mapping[tuple[str, str], Array], first_rows: Sequence[int]
    ) -> None:
        super().__init__(times, columns)
        self.rows = list(map(slice, first_rows, [*first_rows[1:], len(times)]))
        self.lengths = np.diff([*first_rows, len(times)])

    def elapsed(self, starts: Array) -> Array:
        """Return each sample's time since the start of the run, given when each trial starts."""
        times = self.times.copy()
        for rows, start in zip(self.rows, starts, strict=False):
            times[rows] += start
        return times

    @classmethod
    def at_steps(
        cls, steps: Array, columns: Mapping[tuple[str, str], Array], protocol: Protocol, taken: int
    ) -> "TrialTraces":
        """Return the samples at the ends of some steps, in a run that has ``taken`` so many."""
        first_rows = np.searchsorted(steps, _starts(protocol, taken)).tolist()
        return cls(protocol.times(steps) + protocol.dt, columns, first_rows)


def even_stretches(times: Array) -> list[tuple[slice, float]]:
    """Cut rising times where the script has changed its step. Return each stretch and its step.

    The times are the ends of steps, and a single one is taken for the end of the first.
    """
    if len(times) < 2:
        return [(slice(0, 1), times.item(0))] if len(times) else []
    gaps = np.diff(times)
    # GENESIS's clock is a running sum, whose rounding errors show where the step changes.
    slack = np.finfo(float).eps * times[2:] * np.arange(16, 14 + len(times))
    changes = np.flatnonzero(np.abs(np.diff(gaps)) > np.minimum(slack, 1e-3 * gaps[1:])) + 2
    found = []
    for start, stop in itertools.pairwise([0, *changes.tolist(), len(times)]):
        first = min(start, stop - 2)  # a single sample has the step that led to it
        step = (times[stop - 1] - times[first]) / (stop - 1 - first)
        found.append((slice(start, stop), float(f"{step:.12g}")))
    return found


def _starts(protocol: Protocol, taken: int) -> list[int]:
    return sorted({0, *(step for step in protocol.resets if step < taken)})


def trial_durations(protocol: Protocol, taken: int) -> list[float]:
    """Return the length of each trial of a run that has taken so many steps."""
    bounds = [*_starts(protocol, taken), taken]
    return [(end - start) * protocol.dt for start, end in itertools.pairwise(bounds)]


def elapsed(spikes: Spikes) -> Array:
    """Return each spike's time since the start of the run, where that is known."""
    if not (isinstance(spikes, TrialSpikes) and spikes.durations):
        return spikes.times
    return spikes.times + np.cumsum([0, *spikes.durations])[spikes.trials - 1]
