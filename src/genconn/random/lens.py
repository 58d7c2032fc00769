"""LENS's random stream."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _check
from .._compile import Array
from . import lens_kernels as kernels

_DISCARDED = 10 * kernels.LAGS


class LensRNG:
    """This generator replays the random numbers of LENS on Linux, to rebuild a script's links.

    Pass the same object as ``rng`` to every `connect_groups`, in the order of the script.

    Parameters
    ----------
    seed
        The number in the script's ``seed`` line.
    """

    def __init__(self, seed: int) -> None:
        self.seed(seed)

    def seed(self, seed: int) -> None:
        """Restart the stream, as LENS's ``seed`` command does."""
        self._seed = _check.whole("LensRNG: seed", seed, -(2**31), 2**32 - 1) % 2**32
        self._congruence = np.array([self._seed << 16 | 0x330E], np.uint64)
        words = [self._seed or 1]
        signed = words[0] - (words[0] >> 31 << 32)
        for k in range(1, kernels.LAGS):
            words.append(signed * pow(16807, k, 2**31 - 1) % (2**31 - 1))
        self._register = np.array([*words, 0], np.int64)
        self._wholes(_DISCARDED)

    def weights(self, count: int, mean: Any = 0.0, range: Any = 1.0) -> Array:
        """Return ``count`` weights that are uniform in ``mean ± range``.

        LENS's ``addGroup`` draws one such weight for the bias link of each unit. Call this
        method where the script adds a group with a bias, to keep the stream in step.
        """
        return scaled(self._reals(_check.whole("weights: count", count)), mean, range)

    def _reals(self, count: int) -> Array:
        kernels.reals(self._congruence, out := np.empty(count))
        return out

    def _wholes(self, count: int) -> Array:
        kernels.wholes(self._register, out := np.empty(count, np.int64))
        return out

    def _note(self) -> dict[str, Any]:
        return {"generator": "lens", "seed": self._seed}

    @contextlib.contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        old = self._seed, self._congruence.copy(), self._register.copy()
        try:
            yield
        except BaseException:
            self._seed, self._congruence, self._register = old
            raise

    def __repr__(self) -> str:
        return f"<LensRNG from seed {self._seed}>"


def scaled(draws: Array, mean: Any, spread: Any) -> Array:
    """Return the weights of some draws, rounded as LENS rounds them."""
    with np.errstate(all="ignore"):
        return (draws * 2 - 1).astype(np.float32) * np.float32(spread) + np.float32(mean)


def undone_on_error(rng: object) -> contextlib.AbstractContextManager[None]:
    """Take back a LensRNG's draws if the block fails; leave any other ``rng`` alone."""
    return rng._undone_on_error() if isinstance(rng, LensRNG) else contextlib.nullcontext()
