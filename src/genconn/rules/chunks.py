"""Take the result of a connect command in pieces."""

from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from ..connections import Connections
from ..errors import GenconnError
from ..random import GenesisRNG
from .array_work import Partners
from .catalogue import DIMENSIONS, pair_rule
from .options import Connect3Options
from .pairs.rule import PairRule
from .values import chunk_records


def chunks(
    command: Callable[..., Connections],
    sources: ArrayLike,
    destinations: ArrayLike,
    *,
    size: int = 4_000_000,
    **options: Unpack[Connect3Options],
) -> Iterator[Connections]:
    """Run a connect command in pieces, so that a large network need not fit in memory at once.

    A chunk normally contains all the synapses onto its destinations. The weights, delays, noise
    and normalisation that you give it are then those of the whole network.

    With a `GenesisRNG` or ``outdegree``, a chunk contains all the synapses from its sources
    instead. Noise and `normalizeweights` refuse such a chunk, so first join all the chunks with
    `concatenate`.

    Parameters
    ----------
    command
        `planarconnect`, `volumeconnect` or `volumeconnect3`.
    sources, destinations
        The positions of the cells, as for the command.
    size
        The largest number of synapses in a chunk. A cell with more gets a chunk to itself.
    options
        The options of the command.

    Yields
    ------
    Connections
        One connection list for each chunk. Together they contain the synapses of
        ``command(sources, destinations, **options)``, in the same order.
    """
    name = getattr(command, "__name__", "")
    if name not in DIMENSIONS:
        raise _check.fail("chunks: command", f"one of {', '.join(DIMENSIONS)}", command)
    size = _check.whole("chunks: size", size, 1, None)
    given: dict[str, Any] = {"max_synapses": np.inf, **options}
    return _chunks(pair_rule(name, sources, destinations, given), size)


def _chunks(rule: PairRule, size: int) -> Iterator[Connections]:
    rng = rule.options.rng
    for number, (group, is_last) in enumerate(_regrouped(rule.batches(), size)):
        chunk = rule.wrap(group)
        chunk.partial = True
        step = chunk.history.pop()
        chunk.history.append(chunk_records.recorded(step, number, is_last, rule.by_source, size))
        group.clear()
        before = rng._note()
        yield chunk
        if isinstance(rng, GenesisRNG) and not is_last and rng._note() != before:
            raise GenconnError(
                "chunks: the GenesisRNG was used between two chunks, so the remaining chunks "
                "would not be those of GENESIS's network; use it only after the last chunk"
            )


def _regrouped(batches: Iterator[Partners], size: int) -> Iterator[tuple[list[Partners], bool]]:
    """Yield the batches of each chunk, and whether it is the last."""
    group: list[Partners] = []
    held = 0
    for askers, counts, partners in batches:
        while len(partners):
            ends = np.cumsum(counts)
            fitting = int(np.searchsorted(ends, size - held, side="right"))
            if not held:
                fitting = max(fitting, int(np.searchsorted(ends, 1)) + 1)
            cut = int(ends[fitting - 1]) if fitting else 0
            group.append(Partners(askers[:fitting], counts[:fitting], partners[:cut]))
            held += cut
            askers, counts, partners = askers[fitting:], counts[fitting:], partners[cut:]
            if len(partners):
                yield group, False
                group, held = [], 0
    if held:
        yield group, True
