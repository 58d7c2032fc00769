"""`InputSpikes`, the spikes of timetables and random inputs, which are known before each step."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Spikes are arrays of two rows: the numbers of their sources, and their steps.
Spikes = NDArray[Any]
NO_SPIKES: Spikes = np.empty((2, 0), np.int64)


class SpikeList:
    """Spikes that can be looked up by their steps."""

    def __init__(self, spikes: Spikes = NO_SPIKES) -> None:
        self._spikes = spikes[:, np.argsort(spikes[1], kind="stable")]

    def between(self, first: int, end: int) -> Spikes:
        """Return the spikes from step ``first`` up to, and not including, step ``end``."""
        return self._spikes[:, slice(*np.searchsorted(self._spikes[1], [first, end]))]


class InputSpikes:
    """The spikes of all inputs. Only rank 0 needs them. ``draw`` gives the random ones."""

    def __init__(self, timetables: SpikeList, draw: Callable[[int, int], Spikes]) -> None:
        self._timetables, self._draw = timetables, draw

    def between(self, first: int, end: int) -> Spikes:
        return np.concatenate(
            [self._timetables.between(first, end), self._draw(first, end)], axis=1
        )

    def to_queue(self, first: int, end: int, starts_trial: bool) -> Spikes:
        """Return the spikes to queue before some steps. Each is queued a step ahead of its time."""
        if not starts_trial:
            return self.between(first + 1, end + 1)
        # A reset leaves a timetable's last activation to be seen.
        pieces = self._timetables.between(first - 1, first), self.between(first, end + 1)
        return np.concatenate(pieces, axis=1)


class Listeners:
    """Knows which ranks have synapses from each input. ``of_ranks`` has each rank's inputs."""

    def __init__(self, of_ranks: list[NDArray[Any]]) -> None:
        sources = np.concatenate([np.empty(0, np.int64), *of_ranks])
        order, self._rank_count = np.argsort(sources, kind="stable"), len(of_ranks)
        sizes = np.array(list(map(len, of_ranks)), np.intp)
        self._sources = sources[order]
        self._ranks = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)[order]

    def divide(self, spikes: Spikes) -> list[Spikes]:
        """Return for each rank the spikes that it needs, in their order."""
        firsts = np.searchsorted(self._sources, spikes[0], "left")
        counts = np.searchsorted(self._sources, spikes[0], "right") - firsts
        which = np.repeat(np.arange(len(counts)), counts)
        within = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
        to = self._ranks[firsts[which] + within]
        ends = np.cumsum(np.bincount(to, minlength=self._rank_count))
        return np.split(spikes[:, which[np.argsort(to, kind="stable")]], ends[:-1], axis=1)
