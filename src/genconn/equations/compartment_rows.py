"""Gives each compartment of a cable a row, so that one set of equations serves them all.

A cable comes in with a part for every element, and a row for each cell. It goes out with a row for
each compartment, and a part for each *class* of element, such as all its sodium channels. Where a
compartment lacks an element of some class, its row holds a stand-in that has no effect.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model.anatomy import is_prototype
from ..model.cells import CellType, Input, Part, Slot
from ..object_types.mechanism import SolverRole
from ..object_types.registry import mechanism_of
from .builder import NotPorted
from .cables import IN_COMPARTMENT
from .naming import last_name
from .regrouping import structural_fields
from .simplification import UNSOLVED

# Messages whose values are summed, so that a row which lacks one can multiply its term by 0.
_OTHER_CHILDREN = (SolverRole.BLOCK, SolverRole.SPIKE_GENERATOR)
_SUMMED = frozenset(
    [
        "CHANNEL",
        "INJECT",
        "PUMP",
        "GAP",
        "EREST",
        "I_Ca",
        "fI_Ca",
        "INCREASE",
        "DECREASE",
        "ACTIVATION",
        "PERMEABILITY",
        "ADD_GBAR",
        "INFLUX",
        "OUTFLUX",
        "FINFLUX",
        "FOUTFLUX",
        "STOREINFLUX",
        "STOREOUTFLUX",
        "DIFF_UP",
        "DIFF_DOWN",
        "BDIFF_UP",
        "BDIFF_DOWN",
        "BUFFER",
        "TAUPUMP",
        "EQTAUPUMP",
        "MMPUMP",
        "HILLPUMP",
    ]
)
# The fields that are set to 0 in a stand-in.
STRENGTHS = ("Gbar", "gbar", "gmax", "norm", "Gk", "frequency", "vmax")
_ROUNDS = 4  # through how many messages in a row the senders count for an element's class
_MEMBRANE = 0  # the class of the compartments themselves
_SELF = -1  # stands for the receiver's class where an element sends a message to itself


class _CompartmentParts(NamedTuple):
    """One compartment of a cell type, with the elements in it."""

    parts: Sequence[Part]  # of the whole cell
    classes: dict[int, int]  # the class of each of its parts, with the membrane first


class _MessageKey(NamedTuple):
    """A message, described without naming a compartment."""

    message: str
    fields: tuple[str, ...]
    senders: tuple[int | None, ...]  # a class for each slot; None if outside the compartment


class ElementClassifier:
    """Puts elements into numbered classes, so that one set of equations serves each class."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = paths
        self._numbers: dict[Hashable, int] = {"membrane": _MEMBRANE}

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def compartments(self, cable: CellType) -> list[_CompartmentParts]:
        parts = cable.parts
        members: dict[int, list[int]] = {}
        for k, part in enumerate(parts):
            marker = next(m for m in reversed(part.inputs) if m.message == IN_COMPARTMENT)
            members.setdefault(marker.slots[0].part, []).append(k)
        return [
            _CompartmentParts(parts, self._classes(parts, inside)) for inside in members.values()
        ]

    def _classes(self, parts: Sequence[Part], members: list[int]) -> dict[int, int]:
        """Classify the parts of one compartment by what they are, and then by their senders."""
        initial = {members[0]: _MEMBRANE}
        counts: Counter[Hashable] = Counter()
        for k in sorted(members[1:], key=lambda k: self._paths[parts[k].elements[0]]):
            part, name = parts[k], last_name(self._paths[parts[k].elements[0]])
            tables = tuple(numbers.item(0) for numbers in part.tables.values())
            if part.mechanism.has_conductance or part.mechanism.solver_role in _OTHER_CHILDREN:
                name = "" if tables else re.sub(r"[\d\[\]]+$", "", name)
            key = part.kind, name, tables, structural_fields(part)
            counts[key] += 1  # two like elements in one compartment need a class each
            initial[k] = self._number((key, counts[key]))
        classes = initial
        for _ in range(_ROUNDS):
            refined = {members[0]: _MEMBRANE}
            for k, number in initial.items():
                if number != _MEMBRANE:
                    required = (m for m in parts[k].inputs if not _is_summed(parts[k], m))
                    incoming = tuple(_message_key(m, classes, k) for m in required)
                    refined[k] = self._number((number, incoming))
            classes = refined
        return classes


def _is_summed(part: Part, message: Input) -> bool:
    return message.message in _SUMMED and part.mechanism.solver_role is not SolverRole.BLOCK


def _message_key(message: Input, classes: dict[int, int], receiver: int) -> _MessageKey:
    fields = tuple([slot.field for slot in message.slots])
    senders = [_SELF if s.part == receiver else classes.get(s.part) for s in message.slots]
    return _MessageKey(message.message, fields, tuple(senders))


class _MergedMessage(NamedTuple):
    is_received: Array  # 1 or 0 for each row
    senders: list[Array]  # for each slot and row, the sending element if it is outside the row


class _ElementColumn:
    """Gathers the elements of one class, with a row for each compartment."""

    def __init__(self, first: Part, size: int) -> None:
        self.kind, self.tables, self.size = first.kind, first.tables, size
        self.elements = np.full(size, -1, np.int32)
        self.fields: dict[str, Array] = {}
        # The number tells like messages to one element apart.
        self.messages: dict[tuple[_MessageKey, int], _MergedMessage] = {}

    def add(self, compartment: _CompartmentParts, k: int, rows: slice) -> None:
        """Put the compartment's part ``k`` into some rows, one for each cell."""
        part = compartment.parts[k]
        self.elements[rows] = part.elements
        for name, values in part.fields.items():
            if name not in self.fields:
                self.fields[name] = np.full(self.size, values[0])
            self.fields[name][rows] = values
        counts: Counter[_MessageKey] = Counter()
        for message in part.inputs:
            if message.message in (IN_COMPARTMENT, "PARENT"):
                continue
            key = _message_key(message, compartment.classes, k)
            counts[key] += 1
            if (key, counts[key]) not in self.messages:
                senders = [np.full(self.size, -1, np.int32) for _ in message.slots]
                self.messages[key, counts[key]] = _MergedMessage(np.zeros(self.size), senders)
            merged, outside = self.messages[key, counts[key]], message.slots[0].elements
            merged.is_received[rows] = 1 if outside is None else outside >= 0
            for column, (_, sender, elements) in zip(merged.senders, message.slots, strict=True):
                if elements is not None:
                    column[rows] = elements
                elif sender not in compartment.classes:
                    column[rows] = compartment.parts[sender].elements


def _is_silent(columns: dict[int, _ElementColumn], number: int) -> Array:
    """Return the rows in which a class has a stand-in whose output is 0."""
    column = columns[number]
    is_absent = column.elements < 0
    if (
        mechanism_of(column.kind).solver_role is SolverRole.BLOCK
    ):  # it passes on what its channel gives
        channels = [k.senders[0] for k, _ in column.messages if k.message.startswith("CHANNEL")]
        if not channels or channels[-1] is None:
            return is_absent
        return is_absent & _is_silent(columns, channels[-1])
    return is_absent & bool(
        mechanism_of(column.kind).has_conductance
        or mechanism_of(column.kind).solver_role in (SolverRole.MM_PUMP, SolverRole.HILL_PUMP)
    )


def _merged_part(columns: dict[int, _ElementColumn], number: int) -> Part:
    """Return the part for one class.

    If some rows hold a stand-in, the field ``is_there`` marks the others. If only some rows may use
    the part's k-th message, the field ``has_<k>`` marks them; see `EquationBuilder.reaches`.
    """
    column, index_of = columns[number], {other: k for k, other in enumerate(columns)}
    fields, is_absent = column.fields, column.elements < 0
    if is_absent.any():
        fields["is_there"] = np.where(is_absent, 0.0, 1.0)
        synaptic_states = ("X", "Y") if "norm" in fields else ()
        for name in fields.keys() & {*STRENGTHS, *synaptic_states}:
            fields[name][is_absent] = 0
    inputs: list[Input] = []
    for (key, _), merged in column.messages.items():
        name = key.message
        senders = [number if sender == _SELF else sender for sender in key.senders]
        is_harmless = is_absent | (merged.is_received > 0)
        if senders[0] is None:
            is_harmless |= name in ("INJECT", "ACTIVATION", "I_Ca", "INFLUX")  # the value stays 0
        elif senders[0] != number:
            is_harmless |= _is_silent(columns, senders[0])
        if not is_harmless.all():
            if name not in _SUMMED or mechanism_of(column.kind).solver_role is SolverRole.BLOCK:
                raise NotPorted(
                    f"a {column.kind} whose {name} messages differ between compartments"
                )
            fields[f"has_{len(inputs)}"] = merged.is_received
        slots = (
            Slot(field, -1, elements) if sender is None else Slot(field, index_of[sender])
            for field, sender, elements in zip(key.fields, senders, merged.senders, strict=True)
        )
        inputs.append(Input(name, tuple(slots)))
    tables = {name: np.full(column.size, numbers[0]) for name, numbers in column.tables.items()}
    return Part(column.kind, column.elements, fields, tables, tuple(inputs))


def _merged(
    name: str, compartments: Sequence[_CompartmentParts], rows: Sequence[slice], size: int
) -> CellType:
    """Return a cell type of ``size`` rows, in which each compartment has its slice of ``rows``."""
    columns: dict[int, _ElementColumn] = {}
    for compartment, its_rows in zip(compartments, rows, strict=True):
        for k, number in compartment.classes.items():
            if number not in columns:
                columns[number] = _ElementColumn(compartment.parts[k], size)
            columns[number].add(compartment, k, its_rows)
    return CellType(name, tuple(_merged_part(columns, number) for number in columns))


def by_cell(cable: CellType, classifier: ElementClassifier) -> CellType:
    """Return one type for all compartments. Its rows run cell by cell, and depth first in each."""
    compartments = classifier.compartments(cable)
    count = len(compartments)
    rows = [slice(k, None, count) for k in range(count)]
    return _merged(cable.name, compartments, rows, count * len(cable))


def by_channels(
    cables: Sequence[CellType], classifier: ElementClassifier, paths: Sequence[str]
) -> Iterator[CellType]:
    """Yield a type for each set of classes that a compartment holds. These need no stand-ins.

    The field ``cable`` of a membrane is the index of its cable, and ``position`` is its place in
    that cable's tree, depth first. The rows of one position run cell by cell.
    """
    alike: dict[Hashable, dict[tuple[int, int], _CompartmentParts]] = {}
    for number, cable in enumerate(cables):
        is_in_library = is_prototype(paths[cable.parts[0].elements[0]])
        for position, compartment in enumerate(classifier.compartments(cable)):
            classes = frozenset(compartment.classes.values())
            mode = compartment.parts[next(iter(compartment.classes))].common("cable_mode")
            key = classes, is_in_library, mode == UNSOLVED
            alike.setdefault(key, {})[number, position] = compartment
    for number, by_place in enumerate(alike.values()):
        compartments = list(by_place.values())
        sizes = [len(compartment.parts[0].elements) for compartment in compartments]
        ends = np.cumsum([0, *sizes]).tolist()
        merged = _merged(f"mix{number}", compartments, list(map(slice, ends, ends[1:])), ends[-1])
        fields = merged.parts[0].fields
        fields["cable"], fields["position"] = np.repeat(list(by_place), sizes, axis=0).T
        yield merged
