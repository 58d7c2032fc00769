"""The spikes that come from outside the cells, and so can be listed before a run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._compile import Array
from .._parallel import BLOCK
from ..errors import GenconnError
from ..random import GenesisRNG, spike_kernels
from .cells import Part
from .protocol import Stream
from .whole import Model

_KINDS = {
    "randomspike": spike_kernels.SPIKES,
    "synchan": spike_kernels.BACKGROUND,
    "hsolve": spike_kernels.EVERY_STEP,
    "RATE": spike_kernels.SPIKES,
    "RAND_ACTIVATION": spike_kernels.EVERY_STEP,
}


@dataclass(frozen=True)
class RandomSource:
    """A random source describes a group of GENESIS elements that fire at random.

    Pass a list of sources to `genconn.brian.Replay`, which draws their spikes from GENESIS's
    random stream and gives you a Brian2 group for each. Rates are in Hz, and times in seconds.

    Parameters
    ----------
    size, rate
        The number of elements, and their mean firing rate: one for all, or one for each.
    later_rates
        The later changes of the rate, as pairs of a time and the rate from then on.
    kind
        What draws the spikes in GENESIS. Give "randomspike" for such an element, or "RATE" if its
        rate comes from a RATE message. For the ``frequency`` of a channel, give "synchan", or
        "hsolve" if an hsolve simulates the channel. Give "RAND_ACTIVATION" for that message, and
        for a channelC3. The last two kinds draw a random number even at the rate 0.
    abs_refract, last_spike
        A randomspike's dead time, and the time before 0 at which ``reset`` put its last spike.
    every
        The period of the elements' clock, in time steps.
    has_amplitudes
        Whether each spike draws an amplitude too.
    order
        Each element's place in the order in which the elements of all sources draw. By default,
        they draw in the order in which they are listed.
    follows_reset
        If true, ``last_spike`` is drawn from the stream before the first time step, as ``reset``
        draws it.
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
    follows_reset: bool = False

    def last_spikes(self, rng: GenesisRNG) -> Array:
        """Return the time of each element's last spike before the first step.

        A reset draws one for each that has a rate (GENESIS: newconn/randomspike.c, Randomspike).
        """
        if not self.follows_reset:
            return self._each(self.last_spike)
        return self._each([np.log(rng.random()) / x if x > 0 else 0 for x in self._each(self.rate)])

    def only(self, chosen: Array) -> "RandomSource":
        """Return the elements in a mask as a source of their own. They must have an ``order``."""

        def cut(value: Any) -> Any:
            return np.asarray(value)[chosen] if np.ndim(value) else value

        names = "rate", "abs_refract", "last_spike", "has_amplitudes", "order"
        return replace(
            self,
            size=int(np.count_nonzero(chosen)),
            later_rates=[(time, cut(rates)) for time, rates in self.later_rates],
            **{name: cut(getattr(self, name)) for name in names},
        )

    def _each(self, value: Any, dtype: Any = np.float32) -> Array:
        """Return a parameter as an array with a value for each element."""
        try:
            return np.broadcast_to(np.asarray(value), self.size).astype(dtype)
        except ValueError:
            raise GenconnError(f"RandomSource: needs one value, or {self.size}") from None

    @np.errstate(all="ignore")
    def _chances(self, time: float, dt: float) -> Array:
        """Return each element's probability of a spike in the step at ``time``.

        A randomspike raises its rate to make up for its dead time, unless that would leave no time
        to fire in (GENESIS: newconn/randomspike.c, Randomspike).
        """
        begun = [rate for start, rate in self.later_rates if float(start) < time + dt / 2]
        rate = self._each([self.rate, *begun][-1])
        if _KINDS[self.kind] != spike_kernels.SPIKES:
            return rate.astype(float) * (self.every * dt)
        live = (1.0 - (rate * self._each(self.abs_refract)).astype(float)).astype(np.float32)
        least_live = 0.0 if self.kind == "RATE" else 1e-7
        real = np.where(live <= least_live, rate, rate / live).astype(float)
        return (real * (self.every * dt)).astype(np.float32).astype(float)


class RandomSpikes:
    """Draws the spikes of random sources as far as they are asked for, and keeps them.

    All sources share one stream, so in each step they must draw together and in GENESIS's order.
    """

    def __init__(self, sources: Iterable[RandomSource], dt: float, rng: GenesisRNG) -> None:
        sources = self._sources = list(sources)
        self._rng, self._dt, self._step = rng, dt, 0
        if unknown := {source.kind for source in sources} - _KINDS.keys():
            raise GenconnError(
                f"RandomSource: no kind {min(unknown)!r}; they are {', '.join(_KINDS)}"
            )
        self._starts = np.cumsum([0, *(source.size for source in sources)])
        ranks = [
            start + np.arange(s.size) if s.order is None else s._each(s.order, np.int64)
            for s, start in zip(sources, self._starts, strict=False)
        ]
        self._order = np.argsort(np.concatenate([np.empty(0, int), *ranks]), kind="stable")
        self._last = np.empty(0)  # drawn at the first step, as the wiring may still use the stream
        self._clock = np.array([0.0, dt])
        self._found = np.empty((0, 2), np.int64)  # a step and a place in the order, for each

    def _joined(self, columns: list[Array]) -> Array:
        """Join an array from each source, in the order in which the elements draw."""
        return np.concatenate(columns)[self._order] if columns else np.empty(0)

    def between(self, source: int, first: int, end: int) -> tuple[Array, Array]:
        """Return the rows and the steps of one source's spikes, from a step up to another."""
        rows, steps = self.of_all_between(first, end)
        rows = rows - self._starts[source]
        is_of_source = (rows >= 0) & (rows < self._sources[source].size)
        return rows[is_of_source], steps[is_of_source]

    def of_all_between(self, first: int, end: int) -> tuple[Array, Array]:
        """Return the spikes of all sources, whose rows are numbered one source after another."""
        if end > self._step:
            self._draw(end)
        steps, places = self._found[slice(*np.searchsorted(self._found[:, 0], [first, end]))].T
        return self._order[places], steps

    def forget_before(self, step: int) -> None:
        """Drop the spikes that will not be asked for again."""
        self._found = self._found[np.searchsorted(self._found[:, 0], step) :]

    def _draw(self, end: int) -> None:
        sources, dt = self._sources, self._dt
        if not self._step:
            self._last = self._joined([source.last_spikes(self._rng) for source in sources])
        blocks = []
        for source in sources:
            traits = _KINDS[source.kind], source.every, source.has_amplitudes
            blocks.append(np.stack([source._each(trait, np.int64) for trait in traits], 1))
        table = self._joined(blocks)
        pauses = self._joined([s._each(s.abs_refract) for s in sources])
        moments = {round(float(time) / dt) for s in sources for time, _ in s.later_rates}
        found, out = [self._found], np.empty((BLOCK + len(table), 2), np.int64)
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
        self._found = np.concatenate(found)


def stream_at(seed: int | None, generator: str, draws: int) -> GenesisRNG:
    """Return GENESIS's random stream as it is some draws after a seed."""
    rng = GenesisRNG(seed, generator)
    rng.skip(draws)
    return rng


def stream_recipe(stream: Stream) -> tuple[int | None, str, int]:
    """Return what `stream_at` needs to give that stream."""
    for seed in (stream.seed or None, None):
        ahead, state = stream_at(seed, stream.generator, stream.draws)._frozen()
        if all(map(np.array_equal, (ahead, *state), (stream.ahead, *stream.state))):
            return seed, stream.generator, stream.draws
        ahead = stream_at(seed, stream.generator, stream.draws)._current().peek(len(stream.ahead))
        if len(ahead) and np.array_equal(ahead, stream.ahead):
            return seed, stream.generator, stream.draws
    raise GenconnError(
        "the state of the script's random stream cannot be recovered from its last seed"
    )


def _first_steps_at(times: Array, dt: float) -> Array:
    """Return the first step at which GENESIS's time, in single precision, has reached each time."""
    reached = times.astype(np.float32)
    reached = np.where(reached < times, np.nextafter(reached, np.float32("inf")), reached)
    below = np.nextafter(reached, np.float32("-inf"))
    rounds_up_from = (reached.astype(float) + below.astype(float)) / 2
    return np.ceil(np.maximum(rounds_up_from, 0) / dt)


def of_timetables(model: Model, part: Part) -> tuple[Array, Array]:
    """Return the rows and the steps of the spikes of a part's timetables.

    A timetable gives at most one spike in a step, so a burst is spread out.
    """
    rows, found = [np.empty(0, int)], [np.empty(0)]
    for row, number in enumerate(part.tables.get("timetable", ())):
        end = int(part.fields["maxpos"][row]) if "maxpos" in part.fields else None
        times = model.tables[number].values[:-1][int(part.fields["tabpos"][row]) : end]
        steps, k = _first_steps_at(times, model.protocol.dt), np.arange(len(times))
        found.append(np.maximum.accumulate(steps - k) + k)
        rows.append(np.full(len(times), row))
    return np.concatenate(rows), np.concatenate(found)
