"""`Recorder`, which samples variables at the end of each step."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import ranks, sums
from .network import Network, Variable
from .sums import PartialSum, SumRecorder, Sums

Samples = dict[Hashable, NDArray[Any]]  # by the key of their column
RankSamples = dict[Hashable, NDArray[Any] | PartialSum]  # of a sum, one rank has only its share


class Column(NamedTuple):
    """A variable to record, and what turns its value into the unit that is wanted."""

    key: Hashable
    number: int  # of its compartment
    variable: Variable
    scale: float = 1.0
    area_power: int = 0  # the value is multiplied by this power of its segment's area, in um2
    every: int = 1  # the time steps between samples, counted from the start of the trial


class Recorder:
    """Records those of some columns that are on this rank, and its share of some sums."""

    def __init__(self, network: Network, columns: Sequence[Column | Sums]) -> None:
        h = ranks.simulator()[0]
        self._sums = [SumRecorder(network, each) for each in columns if isinstance(each, Sums)]
        plain = (column for column in columns if isinstance(column, Column))
        self._columns = [column for column in plain if network.is_reported(column.number)]
        self._vectors, self._scales = [], []
        for _, number, variable, scale, area_power, _ in self._columns:
            section = network.section(number)
            self._vectors.append(
                h.Vector().record(network.reference(number, variable), sec=section)
            )
            self._scales.append(scale * section(0.5).area() ** area_power if area_power else scale)

    def __len__(self) -> int:
        """How many numbers a step adds to the samples that rank 0 gathers."""
        return len(self._vectors) + sum(each.load for each in self._sums)

    def clear(self) -> None:
        for vector in self._vectors:
            vector.resize(0)
        for each in self._sums:
            each.clear()

    def taken(self, first: int, count: int) -> RankSamples:
        """Return the samples of the last ``count`` steps, which began at a trial's ``first``."""
        shares = {key: x for each in self._sums for key, x in each.taken(first, count).items()}
        return shares | {
            column.key: np.array(vector)[-count:][-first % column.every :: column.every] * scale
            for column, vector, scale in zip(
                self._columns, self._vectors, self._scales, strict=True
            )
        }

    @staticmethod
    def in_sequence(pieces: list[RankSamples]) -> RankSamples:
        """Return the samples of consecutive steps together."""
        return {
            key: sums.in_sequence(own) if isinstance(own[0], PartialSum) else np.concatenate(own)
            for key, own in _by_key(pieces).items()
        }

    @staticmethod
    def joined(of_ranks: list[RankSamples]) -> Samples:
        """Return the samples of all ranks together."""
        return {
            key: sums.total(own) if isinstance(own[0], PartialSum) else own[-1]
            for key, own in _by_key(of_ranks).items()
        }

    def close(self) -> None:
        self._vectors.clear()
        self._sums.clear()


def _by_key(samples: list[RankSamples]) -> dict[Hashable, list[Any]]:
    found: dict[Hashable, list[Any]] = {}
    for own in samples:
        for key, values in own.items():
            found.setdefault(key, []).append(values)
    return found
