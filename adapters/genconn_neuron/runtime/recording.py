"""`Recorder`, which samples variables at the end of each step."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import ranks
from .network import Network, Variable

Samples = dict[Hashable, NDArray[Any]]  # by the key of their column


class Column(NamedTuple):
    """A variable to record, and what turns its value into the unit that is wanted."""

    key: Hashable
    number: int  # of its compartment
    variable: Variable
    scale: float = 1.0
    area_power: int = 0  # the value is multiplied by this power of its segment's area, in um2
    every: int = 1  # it is kept at every so many steps, counted from the start of the trial


class Recorder:
    """Records those of some columns that are on this rank."""

    def __init__(self, network: Network, columns: Sequence[Column]) -> None:
        h = ranks.simulator()[0]
        self._columns = [column for column in columns if network.is_reported(column.number)]
        self._vectors, self._scales = [], []
        for _, number, variable, scale, area_power, _ in self._columns:
            section = network.section(number)
            self._vectors.append(
                h.Vector().record(network.reference(number, variable), sec=section)
            )
            self._scales.append(scale * section(0.5).area() ** area_power if area_power else scale)

    def __len__(self) -> int:
        return len(self._vectors)

    def clear(self) -> None:
        for vector in self._vectors:
            vector.resize(0)

    def taken(self, first: int, count: int) -> Samples:
        """Return the samples of the last ``count`` steps, which began at a trial's ``first``."""
        return {
            column.key: np.array(vector)[-count:][-first % column.every :: column.every] * scale
            for column, vector, scale in zip(
                self._columns, self._vectors, self._scales, strict=True
            )
        }

    @staticmethod
    def joined(of_ranks: list[Samples]) -> Samples:
        """Return the samples of all ranks together."""
        return {key: values for samples in of_ranks for key, values in samples.items()}

    def close(self) -> None:
        self._vectors.clear()
