"""Run several commands on a ``Synapses`` so that all of them take effect, or none."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._compile import Array
from ...connections import Connections
from .access import SynapseVariable, Wiring
from .facts import Facts


class DraftWiring(Wiring):
    """Reads as if its changes had been made, and makes them at `commit`."""

    def __init__(self, command: str, synapses: Any) -> None:
        super().__init__(command, synapses)
        self._real = Wiring(command, synapses)
        self._facts = self._real.facts
        self._added: list[Connections] = []
        self._written: list[tuple[SynapseVariable, Array | float, Array | slice]] = []
        self._changes: list[Callable[[], object]] = []

    @property
    def count(self) -> int:
        return self._real.count + sum(map(len, self._added))

    @property
    def was_connected(self) -> bool:
        return bool(self._added) or self._real.was_connected

    @property
    def facts(self) -> Facts:
        return self._facts

    def note(self, **changes: Any) -> None:
        self._facts = replace(self._facts, **changes)

    def indices(self) -> tuple[Array, Array]:
        i, j = zip(self._real.indices(), *((c.i, c.j) for c in self._added), strict=True)
        return np.concatenate(i), np.concatenate(j)

    def _connect(self, c: Connections) -> None:
        self._added.append(c)
        self._changes.append(partial(self._real.append, c))

    def _values(self, column: SynapseVariable, dtype: type) -> Array:
        values: Array = np.zeros(self.count, dtype)
        if self._real.count:
            values[: self._real.count] = column.values(dtype)
        for written, new, rows in self._written:
            if written.variable is column.variable:
                values[rows] = new
        return values

    def _write(
        self, column: SynapseVariable, values: Array | float, rows: Array | slice | None
    ) -> None:
        self._written.append((column, values, slice(self.count) if rows is None else rows))
        self._changes.append(partial(self._real.write, column, values, rows))

    def commit(self) -> None:
        for change in self._changes:
            change()
        self._real.note(**vars(self._facts))
