"""Scale the weights onto each destination to a given sum."""

import numpy as np

from ... import _check
from ..._compile import Array
from ..._display import counted
from ...connections import Connections
from ...errors import GenconnError, warn
from ...random import GenesisRNG, keyed_kernels
from ..reader import GivenOptions
from . import chunk_records
from .formulas import Path
from .noise import Noise, check_sd


def normalize(
    c: Connections, options: GivenOptions, unit: _check.PhysicalDimension = _check.ANY
) -> Array | None:
    """Return the rows that were set, or None for all."""
    name = options.exactly_one("fixed", "uniform", "gaussian")
    _require_all_chunks(c, replays=name != "fixed" and isinstance(options.rng, GenesisRNG))
    path = Path(c, options)
    cells = np.arange(c.shape[1], dtype=np.int32) if path.cells[1] is None else path.cells[1]
    rng = options.rng
    replay_note = rng._note() if isinstance(rng, GenesisRNG) and name != "fixed" else None

    with rng._undone_on_error():
        wanted = np.maximum(_read_sums(options, name, unit, cells).astype(np.float64), 0)
        turn, count = path.turns(1)
        weights = path.of(c.weight)
        sums = np.bincount(turn, weights, minlength=count)[turn]
        with np.errstate(all="ignore"):
            scaled = np.where(sums != 0, weights / sums * wanted[turn], weights).astype(np.float32)
        if not np.isfinite(scaled).all():
            raise GenconnError(
                f"normalizeweights: {options.record} gives destination "
                f"{path.j[np.isfinite(scaled).argmin()]} weights that are not finite"
            )
        if len(stuck := np.unique(path.j[sums == 0])):
            warn(
                f"normalizeweights: the weights onto {counted(len(stuck), 'destination')} (the "
                f"first is {stuck[0]}) sum to 0, so they cannot be scaled and were left "
                "unchanged; GENESIS would make them NaN"
            )
    c._store("weight", scaled, path.rows)
    c.history.append(options.step(replay_note if isinstance(rng, GenesisRNG) else rng._note()))
    return path.rows


def _require_all_chunks(c: Connections, replays: bool) -> None:
    if chunk_records.lacks_chunks(c, "source"):
        raise GenconnError(
            "normalizeweights: a chunk cannot be normalised alone, because outdegree or a "
            "GenesisRNG spreads a destination's synapses over several chunks; first join all the "
            "chunks with genconn.concatenate"
        )
    if replays and chunk_records.lacks_chunks(c):
        raise GenconnError(
            "normalizeweights: a GenesisRNG cannot replay the sums of one chunk, because GENESIS "
            "draws them for all destinations at once; first join all the chunks with "
            "genconn.concatenate, or use an integer seed as rng"
        )


def _read_sums(
    options: GivenOptions, name: str, unit: _check.PhysicalDimension, cells: Array
) -> Array:
    rng = options.rng
    if name == "fixed":
        return np.full(len(cells), options.number(name, unit))
    if name == "uniform":
        low, high = options.numbers(name, low=unit, high=unit)
        if isinstance(rng, GenesisRNG):
            return rng._uniform(len(cells), low, high)
        return Noise(keyed_kernels.UNIFORM, low, high).keyed_by_pair(rng, "normalize", cells, cells)
    mean, sd, _, _ = options.numbers(name, mean=unit, sd=unit, min=unit, max=unit)
    check_sd(options, sd)
    if isinstance(rng, GenesisRNG):
        return rng._gaussian(len(cells), mean, sd, np.inf)
    spread = Noise(keyed_kernels.GAUSSIAN, abs(sd), np.inf)
    return mean + spread.keyed_by_pair(rng, "normalize", cells, cells).astype(np.float64)
