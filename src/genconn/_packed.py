"""Very many small projections as a few arrays. Numbered cells can give one a synapse."""

from typing import NamedTuple

import numpy as np

from ._compile import Array
from .connections import Connections, Step

MANY = 1000


class Packed(NamedTuple):
    """Many projections, with their synapses stored end to end in shared arrays."""

    # For each projection: its populations' places in the network, its size, and its history's.
    source: Array
    target: Array
    size: Array
    history: Array
    # For each synapse, one projection after another.
    i: Array
    j: Array
    weight: Array
    delay: Array
    histories: list[list[Step]]

    def lists(
        self, sizes: list[int], most: int | None = None
    ) -> list[tuple[int, int, Connections]]:
        """Return the first projections' populations and lists. The lists share these arrays."""
        made, start = [], 0
        columns = (column[:most].tolist() for column in self[:4])
        for a, b, size, history in zip(*columns, strict=True):
            part = slice(start, start + size)
            c = Connections._unchecked(self.i[part], self.j[part], (sizes[a], sizes[b]))
            c._values = {"weight": self.weight[part], "delay": self.delay[part]}
            c.history = list(self.histories[history])
            made.append((a, b, c))
            start += size
        return made

    def ends(self, sizes: list[int]) -> tuple[Array, Array]:
        """Return each synapse's source and target, with all populations numbered in one run."""
        firsts = np.cumsum([0, *sizes])
        return (
            np.repeat(firsts[self.source], self.size) + self.i,
            np.repeat(firsts[self.target], self.size) + self.j,
        )

    def is_consistent(self, sizes: list[int]) -> bool:
        whole = self[:6]
        if (
            any(column.ndim != 1 for column in self[:8])
            or any(column.dtype.kind != "i" or column.min(initial=0) < 0 for column in whole)
            or len({len(column) for column in self[:4]}) > 1
            or {len(column) for column in self[4:8]} != {int(self.size.sum())}
            or [column.dtype for column in self[4:8]] != [np.int32] * 2 + [np.float32] * 2
            or self.history.max(initial=-1) >= len(self.histories)
        ):
            return False
        return all(
            end.max(initial=-1) < len(sizes)
            and (cells < np.repeat(np.array(sizes)[end], self.size)).all()
            for end, cells in ((self.source, self.i), (self.target, self.j))
        ) and bool(np.isfinite(self.weight).all() and np.isfinite(self.delay).all())
