"""The script's random stream. It becomes unknown after draws that genconn cannot follow."""

import math
import secrets
from collections.abc import Callable

from ..random import GenesisRNG
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import f32


class RandomStream:
    """The one stream of random numbers from which a script, its resets and its run all draw.

    While ``unknown_draw`` is set, draws give that unknown value. A ``randseed`` makes it known
    again.
    """

    def __init__(self, rng: GenesisRNG | None = None, clock_seed: int | None = None) -> None:
        self._rng = rng or GenesisRNG()
        # A run may keep the stream until it is next used. This function then hands it back.
        self.before_use: Callable[[], None] | None = None
        self.unknown_draw: Unknown | None = None
        self.clock_seed = clock_seed  # what a bare randseed gives
        self.clock_was_read = False
        self.was_used = False  # a draw moves the stream, even where its value cannot be known
        self.clock_owner = self  # the nodes of PGENESIS share one clock

    @property
    def rng(self) -> GenesisRNG:
        if (hand_back := self.before_use) is not None:
            self.before_use = None
            hand_back()
        return self._rng

    def reseed(self, seed: int) -> None:
        self.was_used = True
        self.rng.randseed(seed)
        if seed > 0 or self.rng.generator == "sprng":
            self.unknown_draw = None

    def read_clock(self) -> int:
        """Return the seed of a bare ``randseed``, which is the same for the whole script."""
        if self.clock_owner is not self:
            self.clock_seed = self.clock_owner.read_clock()
        self.clock_was_read = True
        if self.clock_seed is None:
            self.clock_seed = 1 + secrets.randbelow(2**31 - 1)
        return self.clock_seed

    def known(self, use: str) -> GenesisRNG:
        """Return the generator, or stop the script if its state is unknown."""
        if self.unknown_draw is not None:
            raise self.unknown_draw.reaches(f"the random stream of {use}")
        return self.rng

    def between(self, low: float, high: float) -> Value:
        self.was_used = True
        if self.unknown_draw is not None:
            return self.unknown_draw
        u = self.rng.random()
        return u if low == 0 and high == 1 else f32(f32(u * f32(high - low)) + low)

    def gaussian(self, mean: float, sd: float) -> Value:
        self.was_used = True
        if self.unknown_draw is not None:
            return self.unknown_draw
        return float(self.rng._gaussian(1, mean, sd, math.inf)[0])

    def by_variance(self, use: str, mean: float, variance: float) -> float:
        return float(self.known(use)._by_variance(1, mean, variance, math.inf)[0])

    def known_between(self, use: str, low: float, high: float) -> float:
        self.known(use)
        return float(self.between(low, high))

    def above_zero(self) -> Value:
        u = self.between(0, 1)
        return self.above_zero() if type(u) is float and u == 0 else u
