"""Long lists of messages, kept as arrays.

A field electrode receives a message from every compartment, so a model can have millions of them.
A part with many messages therefore has an `InputList` as its ``inputs``. That behaves like the
usual tuple, but makes an `Input` only when one is asked for.
"""

from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from .cells import CellType, Input, Part, Slot

NUMBER = "slot"  # with a count after it, the field that holds a number written in a message
NO_SLOT = -1  # the position of the one entry that stands for a message without slots


class SlotForm(NamedTuple):
    """What one slot of a message carries, whichever element sends it."""

    message: str  # the type of the message
    position: int  # among its slots, or NO_SLOT
    field: str | None  # None if it holds a number

    @property
    def is_number(self) -> bool:
        return self.field is None and self.position != NO_SLOT


@dataclass(frozen=True, eq=False, repr=False)
class InputList(Sequence[Input]):
    """The messages of one part. Its arrays list the slots of one message after another."""

    forms: tuple[SlotForm, ...]
    form_of: Array  # for each slot, an index into ``forms``
    parts: Array  # for each slot, the sender's place in the cell, or -1
    senders: Array  # for each slot and each cell, a place in Model.paths, or -1 for a number
    numbers: Array  # for each slot that holds a number, and each cell
    place: int  # of the receiving part in its cell

    @cached_property
    def starts(self) -> Array:
        """The first slot of each message, and then the number of slots."""
        is_first = np.array([form.position <= 0 for form in self.forms])[self.form_of]
        return np.append(np.flatnonzero(is_first), len(is_first)).astype(np.int32)

    @cached_property
    def number_of(self) -> Array:
        """For each slot that holds a number, its row in ``numbers``."""
        is_number = np.array([form.is_number for form in self.forms])[self.form_of]
        return np.cumsum(is_number, dtype=np.int32) - 1

    @cached_property
    def _inputs(self) -> dict[int, Input]:
        return {}

    def of_types(self, types: Sequence[str]) -> Array:
        """Return the indices of the messages of some types."""
        is_wanted = np.array([form.message in types for form in self.forms])
        return np.flatnonzero(is_wanted[self.form_of[self.starts[:-1]]])

    def __len__(self) -> int:
        return self._count

    @cached_property
    def _count(self) -> int:
        counts = zip(self.forms, np.bincount(self.form_of).tolist(), strict=False)
        return sum(count for form, count in counts if form.position <= 0)

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return tuple(self[k] for k in chosen)
        if chosen not in self._inputs:
            first, end = self.starts[chosen : chosen + 2].tolist()
            form = self.forms[self.form_of[first]]
            slots = () if form.position == NO_SLOT else tuple(map(self._slot, range(first, end)))
            self._inputs[chosen] = Input(form.message, slots)
        return self._inputs[chosen]

    def _slot(self, k: int) -> Slot:
        if (field := self.forms[self.form_of[k]].field) is None:
            return Slot(f"{NUMBER}{self.number_of[k]}", self.place)
        part = self.parts.item(k)
        return Slot(field, part) if part >= 0 else Slot(field, -1, self.senders[k])

    def __repr__(self) -> str:
        return f"<InputList: {len(self):,} messages>"


class FieldsAndNumbers(MutableMapping[str, Array]):
    """The fields of a part with an `InputList`, among them the numbers in its messages."""

    def __init__(self, named: dict[str, Array], numbers: Array) -> None:
        self.named, self._numbers = named, numbers

    def _row(self, name: object) -> int | None:
        if not isinstance(name, str) or not name.startswith(NUMBER):
            return None
        digits = name.removeprefix(NUMBER)
        return int(digits) if digits.isdecimal() and int(digits) < len(self._numbers) else None

    def __getitem__(self, name: str) -> Array:
        row = self._row(name)
        return self.named[name] if row is None else self._numbers[row]

    def __contains__(self, name: object) -> bool:
        return name in self.named or self._row(name) is not None

    def __setitem__(self, name: str, values: Array) -> None:
        if (row := self._row(name)) is None:
            self.named[name] = values
        else:
            self._numbers[row] = values

    def __delitem__(self, name: str) -> None:
        del self.named[name]

    def __iter__(self) -> Iterator[str]:
        yield from self.named
        yield from (f"{NUMBER}{k}" for k in range(len(self._numbers)))

    def __len__(self) -> int:
        return len(self.named) + len(self._numbers)

    def __or__(self, other: Mapping[str, Array]) -> dict[str, Array]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Array]) -> dict[str, Array]:
        return {**other, **self}


def named_fields(part: Part) -> Mapping[str, Array]:
    """Return the fields of a part, without the numbers of a long list of messages."""
    fields: Mapping[str, Array] = part.fields
    return fields.named if isinstance(fields, FieldsAndNumbers) else fields


def first_senders(cell_type: CellType, part: Part) -> Iterator[tuple[str, Array]]:
    """Yield the types of a part's messages, with the elements that their first slots read.

    Each array has a row for each of some messages, and a column for each cell. A type can come
    several times. A slot that holds a number reads the part itself.
    """
    if not isinstance(inputs := part.inputs, InputList):
        for message, slots in inputs:
            for _, place, elements in slots[:1]:
                senders = cell_type.parts[place].elements if elements is None else elements
                yield message, senders[np.newaxis]
        return
    for k, form in enumerate(inputs.forms):
        if form.position == 0:
            senders = inputs.senders[inputs.form_of == k]
            yield form.message, np.where(form.is_number, part.elements, senders)


def senders_outside(part: Part) -> list[Array]:
    """Return the senders of the slots that read outside the cell. The last axis is the cell."""
    if not isinstance(inputs := part.inputs, InputList):
        return [slot.elements for _, slots in inputs for slot in slots if slot.elements is not None]
    return [inputs.senders[(inputs.parts < 0) & (inputs.senders[:, 0] >= 0)]]
