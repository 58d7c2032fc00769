"""GENESIS's random inputs, spike for spike, with only numpy.

GENESIS has one stream of random numbers. In each step, every source in turn takes a number from
it, and fires if that is at most its chance of a spike.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# For each kind of source: when it takes a number from the stream.
_KINDS = {
    "randomspike": "when ready",  # not in its dead time, nor for a spike that is certain
    "RATE": "when ready",  # a randomspike whose rate comes from that message
    "synchan": "above 0",  # a channel's frequency
    "hsolve": "always",  # the same under a solver
    "RAND_ACTIVATION": "always",  # that message to a channel, or a channelC3's frequency
}


def _congruential(start: int, factor: int, term: int, modulus: int) -> np.ndarray:
    """Return the whole cycle of x = (factor * x + term) % modulus that follows ``start``."""
    cycle, x = [], start
    for _ in range(modulus):
        x = (factor * x + term) % modulus
        cycle.append(x)
    return np.array(cycle)


def _nr_blocks(seed: int) -> Iterator[np.ndarray]:
    """Yield the numbers of Numerical Recipes' generator (GENESIS: sim/sim_random.c, ran1).

    Two cycles give the high and the low part of each number. It waits in one of 97 slots until a
    third cycle picks that slot. A block is one whole cycle of those picks.
    """
    highs = _congruential(54773 + seed, 7141, 54773, 259200)
    lows = _congruential(int(highs[0]), 8121, 28411, 134456) / 134456
    slots = 97 * _congruential(int(highs[1]), 4561, 51349, 243000) // 243000
    waiting, picked = list(range(97)), []
    for k, slot in enumerate(slots.tolist(), 97):
        picked.append(waiting[slot])
        waiting[slot] = k
    order, table, made = np.array(picked), np.empty(0), 0
    while True:
        count = 97 + len(order) - len(table)
        high, low = (np.resize(np.roll(x, -k), count) for x, k in ((highs, made + 2), (lows, made)))
        numbers = np.append(table, (high + low) / 259200)
        yield numbers[order]
        table, made = numbers[waiting], made + count


def _sprng_register(seed: int, which: int) -> list[int]:
    """Return the first 1,279 words of one of SPRNG's two registers, oldest first."""
    half = (seed & 0x7FFFFFFF) ^ 0x372F05AC ^ which
    bits, words = half << 32 | (half or 0x372F05AC), []
    for _ in range(1279):
        shifted = (bits ^ bits >> 1 ^ bits >> 3 ^ bits >> 4) % 2**60
        for place, taps in enumerate((0x1BB0000000, 0x2D60000000, 0x5AC0000000, 0xAF80000000), 60):
            shifted |= ((bits & taps).bit_count() % 2) << place
        bits = shifted
        words.append(2 * (bits & 0x7FFFFFFF))
    words = [2 * which, *words[2:], 0]
    words[233] |= 1
    return words[::-1]


def _sprng_blocks(seed: int) -> Iterator[np.ndarray]:
    """Yield the numbers of SPRNG's lagged Fibonacci generator.

    Each takes two steps of two registers (GENESIS: sprng/SRC/lfg/lfg.c, get_rn_dbl).
    """
    long, short = 1279, 861
    words = np.empty((2, long + 100 * short), np.uint32)
    words[:, :long] = _sprng_register(seed, 0), _sprng_register(seed, 1)
    while True:
        for k in range(long, words.shape[1], short):
            words[:, k : k + short] = words[:, k - long :][:, :short] + words[:, k - short : k]
        mixed = (words[0, long:] >> 1) ^ (words[1, long:] >> 1 << 1)
        yield (mixed[::2] + mixed[1::2] / 2.0**32) / 2.0**32
        words[:, :long] = words[:, -long:]


class GenesisStream:
    """GENESIS's random numbers after ``setrand -GENERATOR`` and ``randseed SEED``.

    With no seed, they are those of a script that never calls ``randseed``.
    """

    def __init__(self, seed: int | None = None, generator: str = "nr") -> None:
        self._ahead = np.empty(0)
        if generator == "nr":
            self._blocks = _nr_blocks(seed or 0)
            self.skip(0 if seed is None else 1)  # randseed itself takes a number
        elif generator == "sprng":
            self._blocks = _sprng_blocks(seed or 0)
            self.skip(4 * 1279)  # the generator discards these as it starts
        else:
            raise ValueError(f'there is no generator {generator!r}; choose "nr" or "sprng"')

    def peek(self, count: int) -> np.ndarray:
        """Return the next numbers, in GENESIS's single precision, without using them up."""
        while len(self._ahead) < count:
            self._ahead = np.append(self._ahead, next(self._blocks).astype(np.float32))
        return self._ahead[:count]

    def random(self) -> float:
        """Use up the next number, and return it."""
        (number,) = self.peek(1)
        self.skip(1)
        return float(number)

    def skip(self, count: int) -> None:
        """Skip some numbers of the stream."""
        while count > len(self._ahead):
            count -= len(self._ahead)
            self._ahead = next(self._blocks).astype(np.float32).astype(float)
        self._ahead = self._ahead[count:]


@dataclass(frozen=True)
class RandomSpikeSource:
    """Elements that fire at random. A value is one for all of them, or one for each."""

    size: int
    rate: Any
    later_rates: Sequence[tuple[Any, Any]] = ()  # pairs of a time, and the rate from then on
    kind: str = "randomspike"  # a key of _KINDS
    abs_refract: Any = 0.0  # a randomspike's dead time
    last_spike: Any = -np.inf  # the time before 0 at which the reset put its last spike
    every: int = 1  # the period of its clock, in steps
    has_amplitudes: Any = False  # whether each spike takes a second number, for its amplitude
    order: Any = None  # a rank among all that draw; by default, they draw as they are listed
    follows_reset: bool = False  # whether last_spike is to be drawn, as a reset does

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise ValueError(f"there is no kind {self.kind!r} of random source")

    def each(self, value: Any, dtype: Any = np.float32) -> np.ndarray:
        """Return a value for each element, in SI."""
        return np.broadcast_to(np.asarray(value), self.size).astype(dtype)

    def last_spikes(self, rng: GenesisStream) -> np.ndarray:
        """Return each element's last spike before time 0. A reset draws one if it has a rate."""
        if not self.follows_reset:
            return self.each(self.last_spike)
        return self.each([np.log(rng.random()) / x if x > 0 else 0 for x in self.each(self.rate)])

    def chances(self, time: float, dt: float) -> np.ndarray:
        """Return each element's chance of a spike in the step at ``time``.

        A randomspike raises its rate to make up for its dead time, unless that would leave no time
        to fire in (GENESIS: newconn/randomspike.c, Randomspike).
        """
        begun = [rate for start, rate in self.later_rates if float(start) < time + dt / 2]
        rate = self.each([self.rate, *begun][-1])
        if _KINDS[self.kind] != "when ready":
            return rate.astype(float) * (self.every * dt)
        live = np.float32(1) - rate * self.each(self.abs_refract)
        live[live <= (0 if self.kind == "RATE" else 1e-7)] = 1
        return ((rate / live).astype(float) * (self.every * dt)).astype(np.float32).astype(float)


def _fire(rng: GenesisStream, chances: np.ndarray, has_amplitude: np.ndarray) -> Any:
    """Let each of some elements take a number, and return the places of those that fire."""
    count = len(chances)
    if not has_amplitude.any():
        places = np.flatnonzero(rng.peek(count) <= chances)
        rng.skip(count)
        return places
    # Each amplitude takes a number too, which shifts those of all later elements.
    numbers, fired, shift, amplitude_at = rng.peek(2 * count), [], 0, -1
    for k in np.flatnonzero(numbers <= chances.max()).tolist():
        place = k - shift
        if place >= count:
            break
        if k != amplitude_at and numbers[k] <= chances[place]:
            fired.append(place)
            if has_amplitude[place]:
                shift, amplitude_at = shift + 1, k + 1
    rng.skip(count + shift)
    return fired


def drawn_steps(
    sources: Iterable[RandomSpikeSource], dt: Any, rng: GenesisStream, duration: Any
) -> list[Any]:
    """Return each source's spikes, as a row of elements and one of steps of ``dt``."""
    sources, dt = list(sources), float(dt)
    if not sources:
        return []
    starts = np.cumsum([0, *(s.size for s in sources)])
    ranks = [
        start + np.arange(s.size) if s.order is None else s.each(s.order, int)
        for s, start in zip(sources, starts, strict=False)
    ]
    order = np.argsort(np.concatenate(ranks), kind="stable")

    def of_all(name: str, dtype: Any) -> np.ndarray:
        return np.concatenate([s.each(getattr(s, name), dtype) for s in sources])[order]

    draws, every = np.array([_KINDS[kind] for kind in of_all("kind", object)]), of_all("every", int)
    is_randomspike, is_synchan = draws == "when ready", draws == "above 0"
    has_amplitude = of_all("has_amplitudes", bool)
    last = np.concatenate([s.last_spikes(rng) for s in sources])[order]
    dead_time = np.where(is_randomspike, of_all("abs_refract", np.float32), -np.inf)
    dead_time, last = dead_time.astype(float), last.astype(float)
    changes = {0, *(round(float(time) / dt) for s in sources for time, _ in s.later_rates)}
    is_slow, now = (every > 1).any(), 0.0
    spikes = [np.empty((2, 0), int)]
    for step in range(int(float(duration) / dt + 0.999)):
        if step in changes:
            chances = np.concatenate([s.chances(step * dt, dt) for s in sources])[order]
            # A certain spike takes no number, except for its amplitude.
            is_certain = is_randomspike & (chances >= 1)
            is_free, takes_two = is_certain & ~has_amplitude, has_amplitude & ~is_certain
            takes_one = ~is_free & ~(is_synchan & (chances <= 0))
        is_ready = now - last >= dead_time
        if is_slow:
            is_ready &= step % every == 0
        drawing = np.flatnonzero(is_ready & takes_one)
        fired = drawing[_fire(rng, chances[drawing], takes_two[drawing])]
        if is_free.any():
            fired = np.append(fired, np.flatnonzero(is_ready & is_free))
        if len(fired):
            last[fired] = np.float32(now)
            spikes.append(np.stack([order[fired], np.full(len(fired), step)]))
        now += dt  # GENESIS adds its time up too
    elements, steps = np.concatenate(spikes, axis=1)
    found = []
    for source, start in zip(sources, starts, strict=False):
        chosen = (elements >= start) & (elements < start + source.size)
        found.append(np.stack([elements[chosen] - start, steps[chosen]]))
    return found
