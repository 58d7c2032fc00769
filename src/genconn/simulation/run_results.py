"""Gather the spikes and traces of a script-driven run, across its resets."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..model import Traces
from ..model.trials import SpikeCounts, TrialSpikes, TrialTraces
from .spool import Spool

_MOST_UNCOUNTED = 1 << 16  # spikes


@dataclass
class History:
    """What a spikehistory's file holds."""

    sources: list[str]
    first_spike: int = 0  # of the run's
    name: str = ""


@dataclass(frozen=True)
class Destinations:
    """What becomes of a run's spikes and traces. Spikes that are not kept are still counted."""

    keeps_spikes: bool = True
    keeps_traces: bool = True
    spill_to: Path | None = None  # the folder for what is kept, once that is large
    # These get each run segment's. Spikes come as the sources' paths, cells, times and the trial.
    take_spikes: Callable[[Sequence[str], Array, Array, int], None] | None = None
    take_traces: Callable[[Traces], None] | None = None


class RunResults:
    """The spikes and traces of a whole run, across its resets and layouts."""

    def __init__(self, destinations: Destinations) -> None:
        self._destinations, folder = destinations, destinations.spill_to
        self.spike_count = 0
        self.trials = [0]  # the first spike of each
        self.durations: dict[int, float] = {}  # of each trial, by its number
        self.histories: dict[Element, History] = {}
        self._sources: dict[str, int] = {}
        self._paths: list[str] = []  # the same, as a list
        self._transient: set[str] = set()  # sources that some layout lacks
        # The cells, times and trials of the spikes.
        self._spikes = Spool(np.int64, folder), Spool(float, folder), Spool(np.int64, folder)
        self._rows = Spool(float, folder)  # of the traces, each of which begins with its time
        self._samples: Counter[int] = Counter()  # how many are kept of each trial
        self._counts: list[SpikeCounts] = []  # one for each trial with spikes
        self._uncounted = bytearray()  # cells that have fired in the present trial

    def number_sources(self, paths: Sequence[str]) -> list[int]:
        """Return the number of each spike source of a new layout."""
        sources = self._sources
        if self.durations:  # steps were taken with the sources so far
            self._transient |= sources.keys() ^ set(paths)
        numbers = [sources.setdefault(path, len(sources)) for path in paths]
        self._paths = list(sources)
        return numbers

    def begin_trial(self) -> None:
        self._count()
        self.trials.append(self.spike_count)

    def add_spikes(self, cells: Array, times: Array) -> None:
        destinations, trial = self._destinations, len(self.trials)
        self.spike_count += len(cells)
        self._uncounted += cells.data
        if len(self._uncounted) > 8 * _MOST_UNCOUNTED:
            self._count()
        if destinations.take_spikes:
            destinations.take_spikes(self._paths, cells, times, trial)
        if destinations.keeps_spikes:
            columns = cells, times, np.full(len(cells), trial)
            for spool, values in zip(self._spikes, columns, strict=True):
                spool.append(values)

    def _count(self) -> None:
        if not self._uncounted:
            return
        cells, self._uncounted = np.frombuffer(self._uncounted, np.int64), bytearray()
        trial, totals = len(self.trials), np.bincount(cells, minlength=len(self._sources))
        if self._counts and self._counts[-1].trials[0] == trial:
            earlier = self._counts.pop()
            totals[earlier.cells] += earlier.spikes
        fired = np.flatnonzero(totals)
        self._counts.append(SpikeCounts(np.full(len(fired), trial), fired, totals[fired]))

    def add_traces(self, rows: Array, columns: Sequence[tuple[str, str]]) -> None:
        """Each row has a time, and then a value for each column."""
        if self._destinations.take_traces:
            traces = Traces(rows[:, 0], dict(zip(columns, rows.T[1:], strict=True)))
            self._destinations.take_traces(traces)
        if self._destinations.keeps_traces:
            self._rows.append(rows)
            self._samples[len(self.trials)] += len(rows)

    def spikes(self) -> TrialSpikes:
        self._count()
        cells, times, trials = (spool.array() for spool in self._spikes)
        durations = [self.durations.get(k + 1, 0.0) for k in range(max(self.durations, default=0))]
        counts = None
        if self._counts:
            counts = SpikeCounts(*map(np.concatenate, zip(*self._counts, strict=True)))
        spikes = TrialSpikes(self._paths, cells, times, trials, durations, counts)
        spikes.transient = tuple(filter(self._transient.__contains__, self._paths))
        return spikes

    def traces(self, columns: Sequence[tuple[str, str]]) -> TrialTraces:
        columns = columns if self._destinations.keeps_traces else ()
        by_column = self._rows.array().reshape(-1, 1 + len(columns)).T
        times, *values = by_column if self._rows.is_on_disk else by_column.copy()
        earlier = (self._samples[trial] for trial in range(1, max(self.durations, default=0)))
        first_rows = list(itertools.accumulate(earlier, initial=0))
        return TrialTraces(times, dict(zip(columns, values, strict=True)), first_rows)

    def close(self) -> None:
        for spool in (*self._spikes, self._rows):
            spool.close()
