"""Field potentials and membrane currents, as weighted sums of the variables of groups.

No equation defines the ``field`` of an electrode or the membrane current of a compartment, but each
is linear in variables that the equations do have. A back end hands the recordings for which
`is_sum` holds to a `RecordedSums`, samples the variables of its `Term` records, and adds them up.
"""

import enum
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..errors import GenconnError, did_you_mean, warn
from ..model import Electrode
from ..model.selection import PathIndex
from .groups import Component, ElementIndex
from .membrane_currents import (
    GENESIS_CURRENT,
    PHYSICAL_CURRENT,
    MembraneCurrents,
    Quantity,
    Weights,
    summands,
)
from .refusals import not_recordable
from .system import EquationSystem

POTENTIAL = "field"


class Moment(enum.Enum):
    """When a value must be taken, to be the one that GENESIS has after a step."""

    BEFORE = enum.auto()  # as the step finds it
    DURING = enum.auto()  # as it drives the step: a current, from the voltages before the step
    AFTER = enum.auto()  # as the step leaves it


class Term(NamedTuple):
    """What the rows of one component add to the sums.

    Entry k adds ``weights[k]``, times the total of ``summands`` in ``rows[k]``, to the sum
    ``sums[k]``. The summands are in SI, and the result is in the script's units. The entries are
    sorted by their sum and their row, and no such pair comes twice.
    """

    component: Component
    quantity: Quantity | str  # a part of a membrane current, or else a field of the component
    summands: tuple[str, ...]  # expressions in the group's variables
    unit: str
    moment: Moment
    sums: Array
    rows: Array
    weights: Array


class Sum(NamedTuple):
    """One recorded trace, which is ``offset`` plus its share of the terms."""

    path: str
    field: str
    period: int = 1  # it is updated in each trial's steps 0, period, ..., and held in between
    offset: float = 0.0


_Key = tuple[Quantity | str, Moment]


def is_sum(field: str) -> bool:
    """Return whether `RecordedSums` gives a field, and not `EquationSystem.recorded`."""
    return field in (POTENTIAL, GENESIS_CURRENT, PHYSICAL_CURRENT)


class RecordedSums:
    """Collects the field potentials and the membrane currents that a run records.

    Add them before the system's idle groups are dropped.

    Attributes
    ----------
    sums
        The traces, in the order in which they were first asked for.
    """

    def __init__(self, system: EquationSystem) -> None:
        self._system, self._model = system, system.model
        self.sums: list[Sum] = []
        self._number_of: dict[tuple[str, str], int] = {}
        self._shares: dict[_Key, list[Weights]] = {}

    @cached_property
    def _currents(self) -> MembraneCurrents:
        return MembraneCurrents(self._system, self._index)

    @property
    def _index(self) -> ElementIndex:
        return self._system.index

    def add(self, path: str, field: str) -> dict[tuple[str, str], int]:
        """Record a field of all that a path names. Return their places in ``sums``, by their keys.

        If any of them cannot be recorded, none is added.
        """
        if field == POTENTIAL:
            return self._add_electrodes(path)
        found = np.array(self._model.find(path), np.int32)
        compartments = found[self._are_compartments(found)]
        if not len(compartments):
            cause = not_recordable(field, bool(len(found)), is_current=True)
            raise GenconnError(f"record: nothing at {path!r} {cause}")
        return self.add_currents(compartments, field)

    def add_currents(self, compartments: Array, field: str) -> dict[tuple[str, str], int]:
        """Record a membrane current of some elements, as `add` does."""
        if not (is_compartment := self._are_compartments(compartments)).all():
            path = self._model.paths[compartments[~is_compartment][0]]
            raise GenconnError(f"record: {path} is not a compartment, so it has no {field}")
        chanmodes = self._currents.chanmodes[compartments]
        if field == GENESIS_CURRENT and (lacks_it := (chanmodes == 2) | (chanmodes == 3)).any():
            raise GenconnError(
                "record: GENESIS computes no Im for "
                f"{self._model.paths[compartments[lacks_it][0]]}, whose hsolve is in chanmode "
                f"{chanmodes[lacks_it][0]}; record {PHYSICAL_CURRENT} instead, which is the total "
                "current through its membrane"
            )
        element_of = {(self._model.paths[k], field): k for k in compartments.tolist()}
        new = [key for key in element_of if key not in self._number_of]
        numbers = np.arange(len(new)) + len(self.sums)
        elements = np.array([element_of[key] for key in new], np.int32)
        # A current is in amps, and a trace in the script's unit.
        weights = np.full(len(new), 1 / self._system.units.factor("amp"))
        shares = list(self._of_currents(field, Weights(numbers, elements, weights)))
        self._keep([Sum(*key) for key in new], shares)
        return {key: self._number_of[key] for key in element_of}

    def _are_compartments(self, elements: Array) -> Array:
        parts = (builder.part for _, builder in self._index.components)
        is_compartment = np.array([*(part.mechanism.is_compartment for part in parts), False])
        return is_compartment[self._index.component_of[elements]]  # type: ignore[no-any-return]

    def _add_electrodes(self, path: str) -> dict[tuple[str, str], int]:
        electrodes = self._model.electrodes
        paths = [each.path for each in electrodes]
        found = PathIndex(paths, [each.kind for each in electrodes]).find(path)
        if not found:
            hint = f"; {did_you_mean(path, paths)}" if paths else "; the model has none"
            raise GenconnError(f"record: nothing at {path!r} is a simulated efield{hint}")
        new = [electrodes[k] for k in found if (paths[k], POTENTIAL) not in self._number_of]
        shares: list[tuple[_Key, Weights]] = []
        for number, electrode in enumerate(new, len(self.sums)):
            shares += self._of_electrode(electrode, number)
        for electrode in [each for each in new if each.idle_sender][:1]:
            warn(
                f"{electrode.path} sums fields that GENESIS never updates, such as "
                f"{electrode.idle_sender}, so they add only a constant, as in GENESIS. An hsolve "
                "computes Im only with computeIm 1 in chanmodes 0 and 1, or in chanmodes 4 and 5"
            )
        self._keep([Sum(each.path, POTENTIAL, each.period, each.offset) for each in new], shares)
        return {(paths[k], POTENTIAL): self._number_of[paths[k], POTENTIAL] for k in found}

    def _of_electrode(self, electrode: Electrode, number: int) -> Iterator[tuple[_Key, Weights]]:
        def refusal(cause: str) -> GenconnError:
            return GenconnError(
                f"record: the field of {electrode.path} cannot be recorded in a port or in "
                f"NEURON, because it has {cause}"
            )

        if electrode.obstacle:
            raise refusal(electrode.obstacle)
        for field, elements, weights, is_from_last_step in electrode.currents:
            if (has_none := self._index.component_of[elements] < 0).any():
                raise refusal(f"a message from {self._model.paths[elements[has_none][0]]}")
            for (group, builder), chosen in self._index.by_component(elements):
                mechanism, sender = builder.part.mechanism, self._model.paths[elements[chosen[0]]]
                is_current = field == GENESIS_CURRENT and mechanism.is_compartment
                if not is_current and (group.generator or not builder.variable_if_used(field)):
                    raise refusal(f"a message that sends the {field} of {sender}")
                moment = Moment.DURING if is_current or field in ("Ik", "Gk") else Moment.AFTER
                if is_from_last_step:
                    if moment is Moment.DURING:
                        raise refusal(
                            f"a message from {sender}, which GENESIS updates after the electrode"
                        )
                    moment = Moment.BEFORE
                factor = self._system.units.factor("amp" if is_current else builder.unit_of(field))
                own = Weights(
                    np.full(len(chosen), number), elements[chosen], weights[chosen] / factor
                )
                if is_current:
                    yield from self._of_currents(field, own)
                else:
                    yield (field, moment), own

    def _of_currents(self, field: str, currents: Weights) -> Iterator[tuple[_Key, Weights]]:
        for quantity, shares in self._currents.expanded(field, currents):
            moment = Moment.BEFORE if quantity is Quantity.TREE_VOLTAGE else Moment.DURING
            yield (quantity, moment), shares

    def _keep(self, sums: Sequence[Sum], shares: Sequence[tuple[_Key, Weights]]) -> None:
        for each in sums:
            self._number_of[each.path, each.field] = len(self.sums)
            self.sums.append(each)
        for key, own in shares:
            if len(own.elements):
                self._shares.setdefault(key, []).append(own)
                for number in np.unique(self._index.component_of[own.elements]).tolist():
                    self._system.keep(self._index.components[number].group)

    def terms(self) -> list[Term]:
        """Return the terms of all sums. A back end must keep the variables in their summands."""
        found = []
        for (quantity, moment), pieces in self._shares.items():
            shares = Weights(*map(np.concatenate, zip(*pieces, strict=True)))
            for component, chosen in self._index.by_component(shares.elements):
                builder = component.builder
                if isinstance(quantity, str):
                    texts, unit = (builder.variable(quantity),), builder.unit_of(quantity)
                else:
                    texts = summands(quantity, builder)  # type: ignore[assignment]
                    unit = "volt" if quantity is Quantity.TREE_VOLTAGE else "amp"
                if texts:
                    entries = self._entries(shares.only(chosen), builder.cell.size)
                    found.append(Term(component, quantity, texts, unit, moment, *entries))
        return found

    def _entries(self, shares: Weights, row_count: int) -> tuple[Array, Array, Array]:
        """Return the sums, the rows and the weights, with the weights of equal pairs added up."""
        keys = shares.sums.astype(np.int64) * row_count + self._index.row_of[shares.elements]
        keys, which = np.unique(keys, return_inverse=True)
        sums, rows = (column.astype(np.int32) for column in np.divmod(keys, row_count))
        return sums, rows, np.bincount(which, shares.weights)
