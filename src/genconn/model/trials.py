"""Spikes that know their trials. A trial is the part of a run between two resets."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._compile import Array
from .protocol import Protocol
from .results import Spikes


class TrialSpikes(Spikes):
    """The `Spikes` of a run, with the trial of each spike and the length of each trial.

    Time starts again at each reset, so the times alone cannot tell a spike's trial. ``trials``
    counts from 1. ``durations`` has an entry for every trial, also for a silent one, and is empty
    if the spikes come from a file that does not give them.
    """

    def __init__(
        self,
        paths: Sequence[str],
        cells: Array,
        times: Array,
        trials: Array,
        durations: Sequence[float],
    ) -> None:
        super().__init__(paths, cells, times)
        self.trials, self.durations = trials, tuple(durations)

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
