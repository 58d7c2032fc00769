"""The spikes that are known beforehand: GENESIS's own random ones, and timetables."""

import numpy as np

from genconn._compile import Array
from genconn.equations import generators
from genconn.equations.groups import EquationGroup
from genconn.equations.system import EquationSystem
from genconn.model import input_spikes
from genconn.object_types.registry import FIRING

from .dealing import Numbering


class Inputs:
    """Lists the spikes of random inputs and timetables by step, and which ranks need them."""

    def __init__(self, system: EquationSystem, numbering: Numbering) -> None:
        self.backgrounds: list[tuple[Array, EquationGroup, Array, str]] = []
        self._drawn: list[tuple[input_spikes.RandomSpikes, int, Array]] = []
        model, count = system.model, numbering.count
        for node, stream in enumerate(model.protocol.streams):
            if not (drawings := generators.random_inputs(system, node)):
                continue
            rng = input_spikes.stream_at(*input_spikes.stream_recipe(stream))
            spikes = input_spikes.RandomSpikes((d.source for d in drawings), system.dt, rng)
            for k, (group, term, rows, _) in enumerate(drawings):
                own = numbering.of(group)[rows] if group.generator else count + np.arange(len(rows))
                self._drawn.append((spikes, k, own))
                if term.kick:
                    self.backgrounds.append((own, group, rows, term.kick.state))
                    count += len(rows)
        self.elements = np.full(count, -1, np.int64)  # of those that count as spikes of the model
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
        self._heard: dict[int, Array] = {}

    def send(self, numbers: Array, rank: int) -> None:
        self._heard[rank] = np.union1d(self._heard.get(rank, numbers), numbers)

    def timetables_between(self, first: int, end: int) -> Array:
        return self._listed[:, slice(*np.searchsorted(self._listed[1], [first, end]))]

    def between(self, first: int, end: int) -> Array:
        """Return a row of sources' numbers, and one of steps."""
        found = [self.timetables_between(first, end)]
        for spikes, k, numbers in self._drawn:
            rows, steps = spikes.between(k, first, end)
            found.append(np.stack([numbers[rows], steps]))
        return np.concatenate(found, axis=1)

    def of_rank(self, spikes: Array, rank: int) -> Array:
        return spikes[:, np.isin(spikes[0], self._heard.get(rank, []))]
