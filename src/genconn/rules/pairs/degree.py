"""Give each cell an exact number of partners."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ... import _check
from ..._compile import Array
from ..._display import counted
from ..._parallel import BLOCK
from ...errors import GenconnError
from ...random import Keyed
from .. import array_work
from ..array_work import Partners
from ..reader import GivenOptions
from . import degree_kernels
from .finder import CERTAIN, Finder

_GROWTH = 4


@dataclass(frozen=True)
class Degrees:
    """The ``indegree`` or ``outdegree`` of a command: how many partners to draw for each cell."""

    command: str
    option: str
    counts: Array  # for every cell of the asking population

    def choose(
        self,
        finder: Finder,
        askers: Array,
        rng: Keyed,
        strengths: Callable[[Partners], Array] | None,
    ) -> Iterator[Partners]:
        """Draw partners one by one, without repeats, in proportion to their strengths."""
        if strengths is None:
            step = max(1, 8 * BLOCK // max(1, int(self.counts.max(initial=0))))
            for start in range(0, len(askers), step):
                yield self._evenly(finder, askers[start : start + step], rng)
            return
        key = rng.key(self.option)
        for batch in finder.search(askers, self.command):
            weights = strengths(batch)
            eligible = weights > 0
            batch = array_work.keep(batch, eligible)
            self._require_enough(batch, " with a probability above 0")
            wanted = self.counts[batch.askers]
            chosen = np.empty(int(wanted.sum()), np.int32)
            spare = np.empty(int(wanted.max()) + 1)
            degree_kernels.choose_weighted(key, *batch, weights[eligible], wanted, spare, chosen)
            yield Partners(batch.askers, wanted, chosen)

    def _evenly(self, finder: Finder, askers: Array, rng: Keyed) -> Partners:
        """Pick from a random sample of the candidates, which is enlarged until it is enough.

        This is as even as picking from all of them, but costs by the degree, not by the mask.
        """
        wanted = self.counts[askers]
        starts = np.cumsum(wanted) - wanted
        chosen = np.empty(int(wanted.sum()), np.int32)
        most = float(self.counts.max(initial=0))
        share = (most + 4 * most**0.5 + 4) / max(finder.size, 1)
        waiting, attempt = askers[wanted > 0], 0
        while len(waiting):
            chance = CERTAIN._replace(constant=min(share, 1.0))
            sample_key, pick_key = (
                rng.key(self.option, use, attempt) for use in ("sample", "pick")
            )
            short = []
            for batch in finder.search(waiting, "", chance, sample_key):
                if share >= 1:
                    self._require_enough(batch)
                places = np.searchsorted(askers, batch.askers)
                degree_kernels.choose_evenly(
                    pick_key, *batch, wanted[places], starts[places], chosen
                )
                short.append(batch.askers[batch.counts < wanted[places]])
            waiting, share, attempt = np.concatenate(short), share * _GROWTH, attempt + 1
        return Partners(askers, wanted, chosen)

    def _require_enough(self, batch: Partners, qualifier: str = "") -> None:
        short = np.flatnonzero(batch.counts < self.counts[batch.askers])
        if len(short):
            cell = batch.askers[short[0]]
            kind = "destination" if self.option == "indegree" else "source"
            raise GenconnError(
                f"{self.command}: {self.option} asks for {counted(self.counts[cell], 'partner')} "
                f"of {kind} {cell}, which has only "
                f"{counted(batch.counts[short[0]], 'candidate')}{qualifier}; lower it, or widen "
                "the masks"
            )


def read(options: GivenOptions, shape: tuple[int, int]) -> Degrees | None:
    name = options.at_most_one("indegree", "outdegree")
    if name is None:
        return None
    size = shape[1] if name == "indegree" else shape[0]
    counts = _check.real_array(options.what(name), options.given[name])
    if counts.shape not in ((), (size,)):
        raise GenconnError(
            f"{options.what(name)} must be one number, or one for each cell ({size:,}), got shape "
            f"{counts.shape}"
        )
    if not ((counts >= 0) & (counts <= _check.MAX_CELLS) & (counts == np.floor(counts))).all():
        raise options.fail(name, "whole numbers of 0 or more")
    options.record[name] = "one for each cell" if counts.ndim else int(counts)
    return Degrees(options.command, name, np.broadcast_to(counts, (size,)).astype(np.int32))
