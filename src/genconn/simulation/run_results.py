"""Gather the spikes and traces of a script-driven run, across its resets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..model import Traces
from ..model.trials import TrialSpikes

TakeTraces = Callable[[Traces], None]


@dataclass
class History:
    """What a spikehistory's file holds."""

    sources: list[str]
    first_spike: int = 0  # of the run's
    name: str = ""


@dataclass
class RunResults:
    """The spikes and traces of a whole run, across its resets and layouts."""

    keeps_spikes: bool = True
    take_traces: TakeTraces | None = None  # in place of keeping them
    sources: dict[str, int] = field(default_factory=dict)
    spike_count: int = 0
    trials: list[int] = field(default_factory=lambda: [0])  # the first spike of each
    durations: dict[int, float] = field(default_factory=dict)  # of each trial, by its number
    histories: dict[Element, History] = field(default_factory=dict)
    _spikes: list[tuple[Array, Array]] = field(default_factory=list)
    _traces: list[Traces] = field(default_factory=list)

    def add_spikes(self, cells: Array, times: Array) -> None:
        self.spike_count += len(cells)
        if self.keeps_spikes:
            self._spikes.append((cells, times))

    def add_traces(self, traces: Traces) -> None:
        (self.take_traces or self._traces.append)(traces)

    def spikes(self) -> TrialSpikes:
        empty = np.empty(0, np.int64), np.empty(0)
        cells, times = map(np.concatenate, zip(empty, *self._spikes, strict=True))
        trials = np.searchsorted(self.trials, np.arange(len(cells)), "right")
        durations = [self.durations.get(k + 1, 0.0) for k in range(max(self.durations, default=0))]
        return TrialSpikes(list(self.sources), cells, times, trials, durations)

    def traces(self, columns: Sequence[tuple[str, str]]) -> Traces:
        times = np.concatenate([[], *(each.times for each in self._traces)])
        own = {key: np.concatenate([[], *(each[key] for each in self._traces)]) for key in columns}
        return Traces(times, own)
