"""The one random stream of a GENESIS run."""

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _check
from .._compile import Array
from .._display import counted
from .._parallel import BLOCK
from ..errors import GenconnError, did_you_mean
from . import genesis_kernels as kernels
from . import genesis_stand_ins as stand_ins

# Below this, the nr generator of GENESIS indexes outside its table.
_LOWEST_NR_SEED = -54773
_SPRNG_CONSTANT = 0x372F05AC
_SPRNG_TOP_TAPS = (0x1BB0000000, 0x2D60000000, 0x5AC0000000, 0xAF80000000)
_SPRNG_DISCARDED_DRAWS = 4 * kernels.LONG_LAG


class _Generator:
    """Draws made ahead in blocks. Arrays are replaced, never edited, so a shallow copy is safe."""

    end: int | None = None  # how many draws are GENESIS's, if not all

    def __init__(self, seed: int, fill: Callable[..., None], state: list[Array], skip: int) -> None:
        self.seed, self._fill, self._state = seed, fill, state
        self._ahead = np.empty(0, np.float32)
        self._next = self.used = 0
        self.peek(skip)
        self._next = skip

    def peek(self, count: int) -> Array:
        if self._next + count > len(self._ahead):
            left = self._ahead[self._next :]
            batches = -((len(left) - count) // kernels.BATCH)
            ahead = np.empty(len(left) + batches * kernels.BATCH, np.float32)
            ahead[: len(left)] = left
            state = [array.copy() for array in self._state]
            self._fill(*state, ahead[len(left) :])
            self._state, self._ahead, self._next = state, ahead, 0
        draws = self._ahead[self._next : self._next + count]
        if self.end is None or self.used + count <= self.end:
            return draws
        kept = max(self.end - self.used, 0)
        return np.concatenate([draws[:kept], self._beyond(self.used + kept, count - kept)])

    def _beyond(self, first: int, count: int) -> Array:
        """Return draws past the end. They depend on the seed and the end, and lie inside (0, 1)."""
        bits = np.random.PCG64([self.seed % 2**32, self.end or 0]).advance(first)
        return ((bits.random_raw(count) >> 41).astype(np.float32) + 0.5) / 2**23

    def advance(self, count: int) -> None:
        self._next += count
        self.used += count

    def one(self) -> float:
        if self.end is not None:
            draw = float(self.peek(1)[0])
            self.advance(1)
            return draw
        if self._next == len(self._ahead):
            self.peek(1)
        self._next += 1
        self.used += 1
        return float(self._ahead.item(self._next - 1))


def _nr(seed: int, skip: int) -> _Generator:
    if seed < _LOWEST_NR_SEED:
        raise _check.fail(
            "GenesisRNG: the first seed of the generator nr", f"at least {_LOWEST_NR_SEED}", seed
        )
    state: list[Array] = [np.empty(3, np.int64), np.empty(kernels.TABLE_SIZE, np.float32)]
    stand_ins.nr_seed(seed, *state)
    return _Generator(seed, _nr_fill, state, skip)


def _sprng(seed: int) -> _Generator:
    state = [_sprng_register(seed, 0), _sprng_register(seed, 1)]
    return _Generator(seed, _sprng_fill, state, _SPRNG_DISCARDED_DRAWS)


# Plain functions, so that a pickled stream does not carry compiled code.
def _nr_fill(*arrays: Array) -> None:
    stand_ins.nr_fill(*arrays)


def _sprng_fill(*arrays: Array) -> None:
    stand_ins.sprng_fill(*arrays)


@functools.lru_cache(maxsize=256)
def _sprng_register(seed: int, which: int) -> Array:
    half = (seed & 0x7FFFFFFF) ^ _SPRNG_CONSTANT ^ which
    word = _advance(_advance(half << 32 | (half or _SPRNG_CONSTANT)))
    words = [2 * which]
    for _ in range(kernels.LONG_LAG - 2):
        word = _advance(word)
        words.append(2 * (word & 0x7FFFFFFF))
    words.append(0)
    words[233] |= 1
    return np.array(words[::-1] + [0] * 2 * kernels.BATCH, np.uint32)


def _advance(word: int) -> int:
    advanced = (word ^ word >> 1 ^ word >> 3 ^ word >> 4) & (1 << 60) - 1
    for bit, taps in enumerate(_SPRNG_TOP_TAPS, 60):
        advanced |= ((word & taps).bit_count() & 1) << bit
    return advanced


class GenesisRNG:
    """This generator replays the random numbers of GENESIS, to rebuild a script's network.

    GENESIS draws all its random numbers from one stream. Pass the same object as ``rng`` to
    every command, in the order of the script. For new work, use an integer seed instead.

    Parameters
    ----------
    seed
        The number in the script's ``randseed`` line. With None, the stream is that of a script
        that never calls ``randseed``.
    generator
        "nr", which is GENESIS's default, or "sprng" if the script has ``setrand -sprng``.
    """

    def __init__(self, seed: int | None = None, generator: str = "nr") -> None:
        # Each generator keeps its own state, and is only set up when it is first used.
        self._recipes: dict[str, tuple[int, ...]] = {"nr": (0, 0), "sprng": (0,)}
        self._started: dict[str, _Generator] = {}
        self._kept = np.zeros(4, np.float32)
        self.setrand(generator)
        if seed is not None:
            self.randseed(seed)
            self._current()

    @property
    def generator(self) -> str:
        """This is the name of the generator in use, "nr" or "sprng"."""
        return self._generator

    def setrand(self, generator: str) -> None:
        """Switch to the generator "nr" or "sprng", as GENESIS's ``setrand`` does.

        Each generator continues from where it was last used.
        """
        if not isinstance(generator, str) or generator not in self._recipes:
            hint = did_you_mean(str(generator), self._recipes)
            raise GenconnError(f"GenesisRNG: there is no generator {generator!r}; {hint}")
        self._generator = generator

    def randseed(self, seed: int) -> None:
        """Seed both generators, as GENESIS's ``randseed`` does.

        Once "nr" has been used, a seed of 0 or less does not restart it, but only skips one
        draw.
        """
        seed = _check.whole("GenesisRNG: seed", seed, -(2**31), 2**31 - 1)
        old_seed, skipped = self._recipes["nr"]
        if seed > 0 or not (skipped or "nr" in self._started):
            self._recipes["nr"] = (seed, 1)
            self._started.pop("nr", None)
        elif "nr" in self._started:
            self._started["nr"].one()
        else:
            self._recipes["nr"] = (old_seed, skipped + 1)
        self._recipes["sprng"] = (seed,)
        self._started.pop("sprng", None)

    def random(self) -> float:
        """Return the next number between 0 and 1, as GENESIS's ``rand 0 1`` does."""
        return self._current().one()

    def skip(self, count: int) -> None:
        """Discard ``count`` draws, as if the script had used them for something else."""
        count = _check.whole("skip: count", count, 0, None)
        for start in range(0, count, BLOCK):
            self._take(min(BLOCK, count - start))

    def limit(self, count: int) -> None:
        """Allow ``count`` more of GENESIS's draws, and take later ones from another stream.

        A port does this for each command. If you edit a command so that it draws more numbers
        than it did in the script, it then does not reuse those of the next command.
        """
        current = self._current()
        current.end = current.used + _check.whole("limit: count", count, 0, None)

    def rand(self, low: float, high: float) -> float:
        """Return a uniform random number between low and high, as GENESIS's ``rand`` does."""
        low, high = _check.number("rand: low", low), _check.number("rand: high", high)
        return float(self._uniform(1, low, high)[0])

    def gaussian(self, mean: float, sd: float) -> float:
        """Return a normally distributed random number, as GENESIS's ``gaussian`` does."""
        mean, sd = _check.number("gaussian: mean", mean), _check.number("gaussian: sd", sd)
        return float(self._gaussian(1, mean, sd, np.inf)[0])

    def __repr__(self) -> str:
        current = self._current()
        used = counted(current.used, "draw")
        return f"<GenesisRNG: {self._generator}, seed {current.seed}, {used} used>"

    def _current(self) -> _Generator:
        name = self._generator
        if name not in self._started:
            self._started[name] = self._new_generator()
        return self._started[name]

    def _new_generator(self) -> _Generator:
        make: Callable[..., _Generator] = _nr if self._generator == "nr" else _sprng
        return make(*self._recipes[self._generator])

    def _peek(self, count: int) -> Array:
        """Return the next draws. This does not count as a use, which `randseed` would notice."""
        return (self._started.get(self._generator) or self._new_generator()).peek(count)

    def _note(self) -> dict[str, Any]:
        current = self._current()
        return {"generator": self._generator, "seed": current.seed, "draws": current.used}

    def _mark(self) -> tuple[Any, int]:
        """Return what changes with every draw, and with every seed."""
        current = self._started.get(self._generator)
        return (self._recipes[self._generator], 0) if current is None else (current, current.used)

    def _frozen(self) -> tuple[Array, list[Array]]:
        """Return the draws that were made ahead, and the generator's state after them."""
        current = self._current()
        return current._ahead[current._next :].copy(), [array.copy() for array in current._state]

    def _go_on_from(self, ahead: Array, state: list[Array]) -> None:
        """Take the stream back from a run that has drawn from it."""
        current = self._current()
        current._ahead, current._next, current._state = ahead, 0, state

    @contextlib.contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        started = {name: copy.copy(generator) for name, generator in self._started.items()}
        kept = self._kept.copy()
        try:
            yield
        except BaseException:
            self._started, self._kept = started, kept
            raise

    def _take(self, count: int) -> Array:
        current = self._current()
        draws = current.peek(count)
        current.advance(count)
        return draws

    def _redrawn(self, count: int, make: Callable[..., tuple[int, int]], *parameters: Any) -> Array:
        current = self._current()
        values = np.empty(count, np.float32)
        done = 0
        while done < count:
            draws = current.peek(min(BLOCK, 2 * (count - done) + 64))
            used, made = make(draws, values[done:], *parameters)
            current.advance(used)
            done += made
        return values

    def _uniform(self, count: int, low: float, high: float) -> Array:
        start, stop = np.float32(low), np.float32(high)
        with np.errstate(all="ignore"):
            return self._take(count) * (stop - start) + start

    def _gaussian(self, count: int, mean: float, sd: float, bound: float) -> Array:
        with np.errstate(all="ignore"):
            variance = np.float32(sd) * np.float32(sd)
        return self._by_variance(count, mean, variance, bound)

    def _by_variance(self, count: int, mean: float, variance: Any, bound: float) -> Array:
        parameters = np.float32(mean), np.float32(variance), np.float32(bound), self._kept
        return self._redrawn(count, stand_ins.gaussians, *parameters)

    def _exponential(self, count: int, mean: float, bound: float) -> Array:
        return self._redrawn(count, stand_ins.exponentials, np.float32(mean), np.float32(bound))
