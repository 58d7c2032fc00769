"""GENESIS's random inputs, spike for spike, for a model that is written in Brian2."""

from collections.abc import Iterable
from typing import Any

import brian2

from ... import _check
from ...model.input_spikes import RandomSource, RandomSpikes
from ...random import GenesisRNG
from .. import internals


class _Replayed(brian2.SpikeGeneratorGroup):  # type: ignore[misc]
    """Takes its spikes before each run, so that none can be missing, also after ``restore``."""

    def __init__(self, spikes: RandomSpikes, number: int, size: int, step: float, **options: Any):
        options.setdefault("name", "spikegeneratorgroup*")
        self._drawn = spikes, number, step
        super().__init__(size, [], [] * brian2.second, **options)

    def take(self, start: float, end: float) -> None:
        spikes, number, step = self._drawn
        rows, steps = spikes.between(
            number, int(start / step + 1 - 1e-3), int(end / step + 1 - 1e-3)
        )
        self.set_spikes(rows, steps * step * brian2.second)

    def before_run(self, run_namespace: Any) -> None:
        self.take(*internals.span_of_run(self.clock))
        super().before_run(run_namespace)


class Replay:
    """A replay gives a Brian2 network the same random input spikes as GENESIS draws.

    Its attribute ``groups`` has a ``SpikeGeneratorGroup`` for each of the ``sources``. The spikes
    are drawn as far as the network is run. ``dt`` is GENESIS's time step, and ``rng`` is its random
    stream in the state that it had at the first time step.
    """

    def __init__(self, sources: Iterable[RandomSource], dt: Any, rng: GenesisRNG, **options: Any):
        sources, step = list(sources), _check.positive("Replay: dt", dt, _check.TIME)
        spikes, self._end = RandomSpikes(sources, step, rng), 0.0
        self.groups = [_Replayed(spikes, k, s.size, step, **options) for k, s in enumerate(sources)]

    def draw(self, duration: Any) -> None:
        """Give the groups their spikes for the next ``duration``, to look at before a run."""
        start = self._end
        self._end += _check.positive("draw: duration", duration, _check.TIME)
        for group in self.groups:
            group.take(start, self._end)
