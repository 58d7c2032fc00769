"""Lists the input spikes that are known beforehand: GENESIS's random ones, and timetables."""

from typing import NamedTuple

import numpy as np

from genconn._compile import Array
from genconn.equations import generators
from genconn.equations.groups import EquationGroup
from genconn.equations.system import EquationSystem
from genconn.model import input_spikes
from genconn.object_types.registry import FIRING

from .decomposition import RowNumbering


class Background(NamedTuple):
    """The sources of the random spikes that a channel's ``frequency`` or RAND_ACTIVATION gives."""

    sources: Array
    target: EquationGroup
    rows: Array
    state: str  # the variable to which a spike adds
    weights: Array | float


class InputSpikes:
    """Lists the spikes of random inputs and timetables by step, and knows which ranks need them.

    Spikes are arrays of two rows: the numbers of their sources, and their steps. The background
    spikes of a channel have no row, so their sources get numbers after those of all rows.
    """

    def __init__(self, system: EquationSystem, numbering: RowNumbering) -> None:
        self.backgrounds: list[Background] = []
        self._drawn: list[tuple[input_spikes.RandomSpikes, int, Array]] = []
        model, count = system.model, numbering.count
        for node, stream in enumerate(model.protocol.streams):
            if not (random_inputs := generators.random_inputs(system, node)):
                continue
            rng = input_spikes.stream_at(*input_spikes.stream_recipe(stream))
            spikes = input_spikes.RandomSpikes((d.source for d in random_inputs), system.dt, rng)
            for k, (group, builder, rows, _, _, weights, _) in enumerate(random_inputs):
                sources = (
                    numbering.of(group)[rows] if group.generator else count + np.arange(len(rows))
                )
                self._drawn.append((spikes, k, sources))
                if builder.event_increment:
                    self.backgrounds.append(
                        Background(sources, group, rows, builder.event_increment.state, weights)
                    )
                    count += len(rows)
        # Each source's element, if its spikes are among the model's results; otherwise -1.
        self.elements = np.full(count, -1, np.int64)
        listed = [np.empty((2, 0), np.int64)]
        for group in system.groups:
            if group.generator in FIRING:
                self.elements[numbering.of(group)] = group.cell_type.parts[0].elements
            elif group.generator:
                rows, times = generators.timetable(system, group)
                steps = np.round(times / system.dt).astype(np.int64)
                listed.append(np.stack([numbering.starts[group] + rows, steps]))
        self._listed = np.concatenate(listed, axis=1)
        self._listed = self._listed[:, np.argsort(self._listed[1], kind="stable")]
        self._sources_of_rank: dict[int, Array] = {}

    def send(self, numbers: Array, rank: int) -> None:
        """Note that a rank has synapses from some sources."""
        self._sources_of_rank[rank] = np.union1d(self._sources_of_rank.get(rank, numbers), numbers)

    def timetables_between(self, first: int, end: int) -> Array:
        return self._listed[:, slice(*np.searchsorted(self._listed[1], [first, end]))]

    def between(self, first: int, end: int) -> Array:
        """Return the spikes from step ``first`` up to, and not including, step ``end``."""
        found = [self.timetables_between(first, end)]
        for spikes, k, numbers in self._drawn:
            rows, steps = spikes.between(k, first, end)
            found.append(np.stack([numbers[rows], steps]))
        return np.concatenate(found, axis=1)

    def of_rank(self, spikes: Array, rank: int) -> Array:
        """Return those of some spikes that a rank needs."""
        return spikes[:, np.isin(spikes[0], self._sources_of_rank.get(rank, []))]
