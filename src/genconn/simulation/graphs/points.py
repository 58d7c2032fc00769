"""The points of a curve, and the limit on how many a run keeps."""

from array import array
from collections.abc import Sequence

import numpy as np

from ..._compile import Array
from ...model.graphs import extremes

MOST_POINTS = 8_000_000  # of all curves together, at 16 bytes each


class Points:
    """The tables ``xpts`` and ``ypts`` of an xplot, of which it shows the first ``count`` entries.

    They are plain arrays because a run with a script_out appends to them at every step.
    """

    def __init__(self) -> None:
        self.x, self.y = array("d"), array("d")
        self.count = 0
        # After thinning, the place that each point which was kept had in the full curve.
        self._places: Array = np.empty(0, np.int64)

    @property
    def is_thinned(self) -> bool:
        return bool(len(self._places))

    def add(self, x: Array, y: Array) -> None:
        """Write points after those that are shown, and show them too."""
        for table, values in ((self.x, x), (self.y, y)):
            table[self.count : self.count + len(x)] = array("d", values.tobytes())
        self.count += len(x)

    def make_room(self, size: int) -> int:
        """Fill both tables up with zeros, and return how many points that has added."""
        added = max(0, size - len(self.x))
        for table in (self.x, self.y):
            table.frombytes(bytes(8 * added))
        return added

    def copy(self) -> "Points":
        """Return the points that are shown."""
        twin = Points()
        twin.x, twin.y, twin.count = self.x[: self.count], self.y[: self.count], self.count
        twin._places = self._places
        return twin

    def show(self, count: int) -> None:
        """Show the first ``count`` entries, as setting ``npts`` does."""
        self.count, self._places = count, self._places[:count]

    def thin(self, most: int, is_against_time: bool) -> None:
        """Keep about ``most`` points at most: the extremes of equal stretches of the full curve.

        The length of a stretch is a power of two, so thinning again gives what thinning once would.
        """
        if self.count <= most:
            return
        x, y = np.array(self.x[: self.count]), np.array(self.y[: self.count])
        first_new = self._places[-1] + 1 if self.is_thinned else 0
        places = np.append(self._places, first_new + np.arange(self.count - len(self._places)))
        columns = [y] if is_against_time else [x, y]
        stretch_count = max(1, most // (2 * len(columns)))
        kept = extremes(places >> int(places[-1] // stretch_count).bit_length(), *columns)
        self.x, self.y = array("d", x[kept].tobytes()), array("d", y[kept].tobytes())
        self.count, self._places = len(kept), places[kept]


def fair_share(counts: Sequence[int], total: int) -> int:
    """Return the length to which the longest curves must be cut for all to fit into ``total``."""
    for done, count in enumerate(sorted(counts)):
        if count > (share := total // (len(counts) - done)):
            return share
        total -= count
    return max(counts, default=0)
