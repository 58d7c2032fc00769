"""Gather the spikes and traces of a script-driven run, across its resets."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..model import Traces
from ..model.trials import SpikeCounts, TrialSpikes, TrialTraces

TakeTraces = Callable[[Traces], None]


@dataclass
class History:
    """What a spikehistory's file holds."""

    sources: list[str]
    first_spike: int = 0  # of the run's
    name: str = ""


@dataclass
class RunResults:
    """The spikes and traces of a whole run, across its resets and layouts.

    Spikes that are not kept are still counted, by source and trial.
    """

    keeps_spikes: bool = True
    take_traces: TakeTraces | None = None  # in place of keeping them
    sources: dict[str, int] = field(default_factory=dict)
    spike_count: int = 0
    trials: list[int] = field(default_factory=lambda: [0])  # the first spike of each
    durations: dict[int, float] = field(default_factory=dict)  # of each trial, by its number
    histories: dict[Element, History] = field(default_factory=dict)
    _transient: set[str] = field(default_factory=set)  # sources that some layout lacks
    _spikes: list[tuple[Array, Array]] = field(default_factory=list)
    _traces: list[Traces] = field(default_factory=list)
    _samples: Counter[int] = field(default_factory=Counter)  # how many are kept of each trial
    _counts: list[SpikeCounts] = field(default_factory=list)  # one for each trial with spikes

    def number_sources(self, paths: Sequence[str]) -> list[int]:
        """Return the number of each spike source of a new layout."""
        if self.durations:  # steps were taken with the sources so far
            self._transient |= self.sources.keys() ^ set(paths)
        return [self.sources.setdefault(path, len(self.sources)) for path in paths]

    def add_spikes(self, cells: Array, times: Array) -> None:
        self.spike_count += len(cells)
        if self.keeps_spikes:
            self._spikes.append((cells, times))
        else:
            self._count(cells)

    def _count(self, cells: Array) -> None:
        trial, totals = len(self.trials), np.bincount(cells, minlength=len(self.sources))
        if self._counts and self._counts[-1].trials[0] == trial:
            earlier = self._counts.pop()
            totals[earlier.cells] += earlier.spikes
        if len(fired := np.flatnonzero(totals)):
            self._counts.append(SpikeCounts(np.full(len(fired), trial), fired, totals[fired]))

    def add_traces(self, traces: Traces) -> None:
        if self.take_traces:
            self.take_traces(traces)
        else:
            self._traces.append(traces)
            self._samples[len(self.trials)] += len(traces.times)

    def spikes(self) -> TrialSpikes:
        empty = np.empty(0, np.int64), np.empty(0)
        cells, times = map(np.concatenate, zip(empty, *self._spikes, strict=True))
        trials = np.searchsorted(self.trials, np.arange(len(cells)), "right")
        durations = [self.durations.get(k + 1, 0.0) for k in range(max(self.durations, default=0))]
        counts = None
        if self._counts:
            counts = SpikeCounts(*map(np.concatenate, zip(*self._counts, strict=True)))
        spikes = TrialSpikes(list(self.sources), cells, times, trials, durations, counts)
        spikes.transient = tuple(filter(self._transient.__contains__, self.sources))
        return spikes

    def traces(self, columns: Sequence[tuple[str, str]]) -> TrialTraces:
        times = np.concatenate([[], *(each.times for each in self._traces)])
        own = {key: np.concatenate([[], *(each[key] for each in self._traces)]) for key in columns}
        earlier = (self._samples[trial] for trial in range(1, max(self.durations, default=0)))
        return TrialTraces(times, own, list(itertools.accumulate(earlier, initial=0)))
