"""The eight link patterns of LENS's manual, on keyed streams."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._compile import Array
from ..._parallel import BLOCK, ProgressLine, in_blocks
from .. import array_work
from ..array_work import Partners
from ..pairs import scatter
from ..pairs.finder import make_scratch
from . import lens_order, pattern_kernels

_LABEL = "connect_groups"


@dataclass(frozen=True)
class Ends:
    """What a pattern works on. The unit lists are ascending."""

    shape: tuple[int, int]
    strength: float
    senders: Array  # without lesioned units, if the pattern heeds them
    receivers: Array  # the same, and only the targets

    def share(self, end: int) -> int:
        """Return floor(strength * size), of the number as it was written: 0.29 * 100 is 29."""
        size = self.shape[end]
        count = math.floor(Fraction(repr(self.strength)) * size)
        return count + (count < size and (count + 1) / size == self.strength)


Pairs = tuple[Array, Array]


def _full(ends: Ends, key: np.uint64) -> Pairs:
    return np.tile(ends.senders, len(ends.receivers)), np.repeat(ends.receivers, len(ends.senders))


def _random(ends: Ends, key: np.uint64) -> Pairs:
    if ends.strength == 1:
        return _full(ends, key)
    askers = ends.receivers[: None if ends.strength else 0]
    j, i = array_work.unpack(list(scatter.search(key, ends.strength, ends.senders, askers, _LABEL)))
    return i, j


def _each_with(
    askers: Array, count: int, choose: Callable[[Array], Array], wanted: Array | None = None
) -> Pairs:
    """Return (askers, partners), where ``choose`` gives ``count`` partners to each of a block."""

    def task(block: slice) -> Partners:
        batch = Partners(
            askers[block], np.full(len(askers[block]), count, np.int32), choose(askers[block])
        )
        return batch if wanted is None else array_work.keep(batch, wanted[batch.partners])

    return array_work.unpack(
        in_blocks(len(askers) if count else 0, task, _LABEL, 2 * BLOCK // (count + 1) + 1)
    )


def _sampler(key: np.uint64, size: int, count: int) -> Callable[[Array], Array]:
    def choose(askers: Array) -> Array:
        scratch, out = (
            make_scratch(0, words=size // 64 + 1),
            np.empty(len(askers) * count, np.int32),
        )
        pattern_kernels.sample(key, askers, size, count, scratch.bits, scratch.summary, out)
        return out

    return choose


def _by_sender(ends: Ends, choose: Callable[[Array], Array]) -> Pairs:
    everyone = len(ends.receivers) == ends.shape[1]
    wanted = None if everyone else array_work.membership(ends.receivers, ends.shape[1])
    return _each_with(ends.senders, ends.share(1), choose, wanted)


def _fixed_in(ends: Ends, key: np.uint64) -> Pairs:
    j, i = _each_with(ends.receivers, ends.share(0), _sampler(key, ends.shape[0], ends.share(0)))
    return i, j


def _fixed_out(ends: Ends, key: np.uint64) -> Pairs:
    return _by_sender(ends, _sampler(key, ends.shape[1], ends.share(1)))


def _fair(ends: Ends, key: np.uint64) -> Pairs:
    (senders, receivers), count = ends.shape, ends.share(1)
    chosen = np.empty((senders, count), np.int32)
    if chosen.size:
        order, room = np.zeros(senders, np.int32), np.empty(receivers, np.int32)
        pattern_kernels.fair_plan(key, chosen.size, order, room)
        tally, scratch = np.bincount(room), make_scratch(0, words=receivers // 64 + 1)
        step, progress = 4 * BLOCK // count + 1, ProgressLine(_LABEL, senders)
        try:
            for start in range(0, senders, step):
                pattern_kernels.fair_links(
                    key,
                    order[start : start + step],
                    senders - start,
                    count,
                    room,
                    tally,
                    scratch.bits,
                    scratch.summary,
                    chosen.reshape(-1),
                )
                progress.update(start)
        finally:
            progress.close()
    return _by_sender(ends, lambda block: chosen[block[0] : block[-1] + 1].reshape(-1))


def _fan(ends: Ends, key: np.uint64) -> Pairs:
    count = ends.share(1)
    return _by_sender(ends, lambda block: lens_order.fan(block, ends.shape, count).reshape(-1))


def _one_to_one(ends: Ends, key: np.uint64) -> Pairs:
    units = ends.receivers[ends.receivers < ends.shape[0]]
    return units, units.copy()


@dataclass(frozen=True)
class Pattern:
    link: Callable[[Ends, np.uint64], Pairs]
    needs_strength: bool = True

    def expected_links(
        self, shape: tuple[int, int], used: tuple[int, int], strength: float
    ) -> float:
        """``used`` counts the senders and the receivers that take part."""
        if self.link is _one_to_one:
            return min(shape)
        receivers = shape[1] if self.link is _fair else used[1]
        return used[0] * receivers * (strength if self.needs_strength else 1)


PATTERNS = {
    "FULL": Pattern(_full, needs_strength=False),
    "UNLESIONED": Pattern(_full, needs_strength=False),
    "RANDOM": Pattern(_random),
    "FIXED_IN": Pattern(_fixed_in),
    "FIXED_OUT": Pattern(_fixed_out),
    "FAIR": Pattern(_fair),
    "FAN": Pattern(_fan),
    "ONE_TO_ONE": Pattern(_one_to_one, needs_strength=False),
}


def matches(prefix: str, names: Iterable[str]) -> list[str]:
    """Return the name that is ``prefix``, or else all that begin with it."""
    found = [name for name in names if name.startswith(prefix)]
    return [prefix] if prefix in found else found
