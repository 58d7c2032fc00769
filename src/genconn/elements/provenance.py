"""Remember which wiring commands touched which projection."""

from collections import defaultdict

import numpy as np

from .._compile import Array
from ..connections import Step
from .families import without_numbers
from .synapses import SynapseStore

Names = tuple[str, ...]
_MOST_STEPS = 50


class Provenance:
    """The wiring commands that made or changed the synapses between each pair of families.

    A family is given by the names along its path, as `Element.names` has them.
    """

    def __init__(self, synapses: SynapseStore, group_numbered: bool) -> None:
        self._synapses, self._group_numbered = synapses, group_numbered
        self._families: dict[Names, int] = {}
        self._family_of = np.empty(0, np.int64)
        self._steps: dict[int, list[tuple[Step, int]]] = defaultdict(list)
        self.latest: tuple[Step, Array] | None = None  # the last command, and its rows

    def record(self, step: Step, rows: Array) -> None:
        """Note that one command has touched some rows of the synapses."""
        ends, self.latest = self._synapses.ends, (step, rows)
        if len(ends) > len(self._family_of):
            new = [self._family(element.names) for element in ends[len(self._family_of) :]]
            self._family_of = np.append(self._family_of, new)
        sources = self._family_of[self._synapses.read("source", rows)]
        targets = self._family_of[self._synapses.read("target", rows)]
        pairs = sources << 32 | targets  # both families in one integer
        for key, count in zip(*np.unique(pairs, return_counts=True), strict=True):
            if len(self._steps[key]) <= _MOST_STEPS:
                self._steps[key].append((step, int(count)))

    def _family(self, names: Names) -> int:
        names = tuple(map(without_numbers, names)) if self._group_numbered else names
        return self._families.setdefault(names, len(self._families))

    @property
    def is_empty(self) -> bool:
        return not self._steps

    def steps(self, source: Names, target: Names, size: int) -> list[Step]:
        """Return a projection's commands, or none if a loop gave it too many to be of use."""
        steps = self._steps.get(self._family(source) << 32 | self._family(target), [])
        if len(steps) > _MOST_STEPS:
            return []
        commands = []
        for step, count in steps:
            if count >= size:
                commands.append(step)
            else:
                share = f"{count} of {size} synapses"
                commands.append(step._replace(options={**step.options, "sources": share}))
        return commands
