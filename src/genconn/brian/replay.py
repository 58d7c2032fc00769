"""GENESIS's random inputs, spike for spike, for a model that is written in Brian2."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import brian2
import numpy as np

from .. import _check
from .._compile import Array
from .._parallel import BLOCK
from ..errors import GenconnError
from ..random import GenesisRNG, spike_kernels

_KINDS = {
    "randomspike": spike_kernels.SPIKES,
    "synchan": spike_kernels.BACKGROUND,
    "hsolve": spike_kernels.SOLVED_BACKGROUND,
}


@dataclass(frozen=True)
class RandomSource:
    """Elements that draw spikes from GENESIS's one random stream.

    Parameters
    ----------
    size, rate
        A rate is one for all, or one for each.
    later_rates
        Pairs of a time, and the rate from then on.
    kind
        "randomspike", or for the ``frequency`` of a channel, "synchan". Inside an "hsolve", a
        channel draws even at the rate 0.
    abs_refract, last_spike
        A randomspike's dead time, and the time before 0 at which ``reset`` put its last spike.
    every
        The period of its clock, in steps.
    has_amplitudes
        Whether each spike draws an amplitude too.
    order
        A rank for each element among all that draw. By default, they draw as they are listed.
    """

    size: int
    rate: Any
    later_rates: Sequence[tuple[Any, Any]] = ()
    kind: str = "randomspike"
    abs_refract: Any = 0.0
    last_spike: Any = -np.inf
    every: int = 1
    has_amplitudes: Any = False
    order: Any = None

    def _each(self, value: Any, dtype: Any = np.float32) -> Array:
        try:
            return np.broadcast_to(np.asarray(value), self.size).astype(dtype)
        except ValueError:
            raise GenconnError(f"RandomSource: needs one value, or {self.size}") from None

    @np.errstate(all="ignore")
    def _chances(self, time: float, dt: float) -> Array:
        begun = [rate for start, rate in self.later_rates if float(start) < time + dt / 2]
        rate = self._each([self.rate, *begun][-1])
        if self.kind != "randomspike":
            return rate.astype(float) * (self.every * dt)
        live = (1.0 - (rate * self._each(self.abs_refract)).astype(float)).astype(np.float32)
        real = np.where(live <= 1e-7, rate, rate / live).astype(float)
        return (real * (self.every * dt)).astype(np.float32).astype(float)


class Replay:
    """A ``SpikeGeneratorGroup`` for each source, in ``groups``. Call `draw` before each run.

    ``dt`` is GENESIS's step, and ``rng`` its stream as it was at the first step.
    """

    def __init__(self, sources: Iterable[RandomSource], dt: Any, rng: GenesisRNG, **options: Any):
        sources = self._sources = list(sources)
        self._rng, self._step = rng, 0
        self._dt = _check.positive("Replay: dt", dt, _check.TIME)
        if unknown := {source.kind for source in sources} - _KINDS.keys():
            raise GenconnError(
                f"RandomSource: no kind {min(unknown)!r}; they are {', '.join(_KINDS)}"
            )
        sizes = [source.size for source in sources]
        self._starts = np.cumsum([0, *sizes])
        ranks = [
            start + np.arange(s.size) if s.order is None else s._each(s.order, np.int64)
            for s, start in zip(sources, self._starts, strict=False)
        ]
        self._order = np.argsort(np.concatenate([np.empty(0, int), *ranks]), kind="stable")
        self._last = self._joined([s._each(s.last_spike) for s in sources])
        self._clock = np.array([0.0, self._dt])
        self.groups = [
            brian2.SpikeGeneratorGroup(n, [], [] * brian2.second, **options) for n in sizes
        ]

    def _joined(self, columns: list[Array]) -> Array:
        return np.concatenate(columns)[self._order] if columns else np.empty(0)

    def draw(self, duration: Any) -> None:
        """Give the groups their spikes for the next ``duration``."""
        sources, dt = self._sources, self._dt
        end = self._step + round(_check.positive("draw: duration", duration, _check.TIME) / dt)
        if not sources:
            return
        table = self._joined(
            [
                np.stack(
                    [s._each(x, np.int64) for x in (_KINDS[s.kind], s.every, s.has_amplitudes)], 1
                )
                for s in sources
            ]
        )
        pauses = self._joined([s._each(s.abs_refract) for s in sources])
        moments = {round(float(time) / dt) for s in sources for time, _ in s.later_rates}
        found = [np.empty((0, 2), np.int64)]
        out = np.empty((BLOCK + len(table), 2), np.int64)
        for stop in sorted({end, *(k for k in moments if self._step < k < end)}):
            chances = self._joined([s._chances(self._step * dt, dt) for s in sources])
            while self._step < stop:
                stream = self._rng._current()
                draws = stream.peek(BLOCK + 2 * len(table))
                self._step, used, count = spike_kernels.fire(
                    draws, self._step, stop, self._clock, table, chances, pauses, self._last, out
                )
                stream.advance(used)
                found.append(out[:count].copy())
        steps, rows = np.concatenate(found).T
        rows = self._order[rows]
        for group, start, after in zip(self.groups, self._starts, self._starts[1:], strict=False):
            own = (rows >= start) & (rows < after)
            group.set_spikes(rows[own] - start, steps[own] * dt * brian2.second)
