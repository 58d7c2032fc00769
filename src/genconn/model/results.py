"""The results of a run: spikes and traces, which are looked up by element path."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from .._compile import Array
from .._display import counted
from ..errors import GenconnError, ScriptWarning, warn


def _plain(path: object) -> str:
    """Spell a path as a model does, without any index of 0."""
    return str(path).replace("[0]", "")


class Spikes(Mapping[str, Array]):
    """This mapping gives the spike times of each spike source of a run, by the source's path.

    Times are in the script's unit. Each is the start of the time step in which the source fired.

    Attributes
    ----------
    paths
        The paths of all spike sources, including the silent ones.
    cells, times
        All spikes in the order of the run, as each one's index in ``paths`` and its time.
    """

    def __init__(self, paths: Sequence[str], cells: Array, times: Array) -> None:
        self.paths, self.cells, self.times = tuple(paths), cells, times

    @cached_property
    def _trains(self) -> dict[str, Array]:
        counts = np.bincount(self.cells, minlength=len(self.paths))
        by_cell = self.times[np.argsort(self.cells, kind="stable")]
        return dict(zip(self.paths, np.split(by_cell, np.cumsum(counts)[:-1]), strict=False))

    def __getitem__(self, path: str) -> Array:
        return self._trains[_plain(path)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def among(self, paths: Sequence[str]) -> "Spikes":
        """Return the spikes of the given paths alone, numbered in that order."""
        places = {_plain(path): k for k, path in enumerate(paths)}
        cells = np.array([places.get(path, -1) for path in self.paths], np.int64)[self.cells]
        return Spikes(list(map(_plain, paths)), cells[cells >= 0], self.times[cells >= 0])

    def __repr__(self) -> str:
        return f"<Spikes: {counted(len(self.times), 'spike')} from {counted(len(self), 'source')}>"


class Traces(Mapping[str, Array]):
    """This mapping gives the recorded values of a run, by the element's path.

    ``traces[path]`` is the first field that was recorded there, and ``traces[path, "Gk"]`` is a
    field of your choice. Values and times are in the script's units.

    Attributes
    ----------
    times
        The time of each sample, which is the end of its time step.
    columns
        A dict of all recorded arrays, by path and field.
    """

    def __init__(self, times: Array, columns: Mapping[tuple[str, str], Array]) -> None:
        self.times, self.columns = times, dict(columns)
        self._first: dict[str, Array] = {}
        for (path, _), values in self.columns.items():
            self._first.setdefault(path, values)

    def __getitem__(self, key: str | tuple[str, str]) -> Array:
        if isinstance(key, tuple):
            return self.columns[_plain(key[0]), key[1]]
        return self._first[_plain(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._first)

    def __len__(self) -> int:
        return len(self._first)

    def __repr__(self) -> str:
        fields, samples = counted(len(self.columns), "field"), counted(len(self.times), "sample")
        return f"<Traces: {fields} with {samples}>"


class Losses:
    """Reports the events that a run has failed to deliver, without repeating a warning."""

    def __init__(self) -> None:
        self._told = 0

    def check(self, has_overflowed: float, lost: int) -> None:
        if has_overflowed:
            raise GenconnError(
                "more events were pending than the event queue can store, so this run is wrong; "
                "repeat it with a larger max_events (--max-events)"
            )
        if lost > self._told:
            self._told = lost
            warn(
                f"hsolve lost {counted(lost, 'event')}, as it does in GENESIS; "
                'delivery="clean" (--delivery clean) delivers them all',
                ScriptWarning,
            )
