"""All messages of a script, as columns with a row for each message.

A model with field electrodes has millions of messages, which differ only in their two ends and in
a number. So what they have in common is kept once, as a `Form`, and a `Message` object is made
only for code that looks at messages one by one. SPIKE messages to synaptic channels are not here,
but in `synapses`.
"""

from __future__ import annotations

import bisect
from array import array
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from .. import _memory
from .._compile import Array
from .._display import counted
from ..object_types import kinds
from ..scripting.outcomes import Stop
from .element import Element, Message, positions_of
from .mailboxes import Mailbox, pack_row
from .slots import constant_of, is_constant, with_numbers, without_numbers

DELETED = -1  # in place of the form of a deleted message
BYTES_PER_MESSAGE = 80  # about half here, and half in the model that is extracted
_MOST_ROWS = 2**31 - 1
_MOST_SORTED = 1 << 20  # rows at a time, which bounds the temporary arrays
_FEW = 32  # are added more quickly one by one


class Form(NamedTuple):
    """What like messages have in common. A slot is None where each message has its own number."""

    type: str
    slots: tuple[str | None, ...]
    is_forwarded: bool = False


class Columns(NamedTuple):
    """Some messages in the order of their creation, as indices into ``ends`` and ``forms``."""

    rows: Array
    sources: Array
    targets: Array
    forms: Array


class MessageStore:
    """The columns ``source``, ``target`` and ``form`` of all messages, and their numbers.

    A deleted message keeps its row, so the order of the rows is the order of creation. That is the
    order in which an element sums its inputs.
    """

    def __init__(self, most: int, synapses: Sized, placeholder: Element) -> None:
        """``most`` is the limit on the messages that exist at one time.

        ``placeholder`` stands in ``ends`` for deleted elements, so that their memory is freed.
        """
        self._placeholder = placeholder
        self.ends: list[Element] = []  # every element that has had a message, by its ``serial``
        self.forms: list[Form] = []
        self._form_numbers: dict[tuple[str, tuple[str | None, ...], bool], int] = {}
        self.has_forwarded = False

        self._source, self._target, self._form = array("i"), array("i"), array("i")
        # The first number of each message, the second, and so on. These columns, and that of the
        # distances, end at the last row that needs them. No distance is 0.
        self._numbers = [array("d")]
        self._distances = array("d")
        self._rows_back = array("i")  # how far before a copied message its distance is kept

        # Scripts count SPIKE messages among the others, so the order of the two kinds is kept: from
        # each of these rows on, that many synapses existed.
        self._synapses = synapses
        self._first_rows, self._synapse_counts = array("i", [0]), array("q", [0])

        # The last rows, if `add_many` made them, which the mailboxes of their sources still lack.
        self._untold = range(0)

        self._most, self._deleted = most, 0
        self._fitting = min(_memory.memory_bytes() // BYTES_PER_MESSAGE, _MOST_ROWS)
        self._room = min(most, self._fitting)  # below this row, no limit can be reached

    def __len__(self) -> int:
        return len(self._form) - self._deleted

    @property
    def changes(self) -> int:
        """A count that grows whenever a message is added or deleted."""
        return len(self._form) + self._deleted

    def has_room(self, count: int) -> bool:
        """Return whether ``count`` more messages stay within the limit and the memory."""
        return len(self) + count <= self._most and len(self._form) + count <= self._fitting

    def check_limit(self, count: int) -> None:
        """Stop the script if ``count`` more messages would exceed the limit or the memory."""
        if len(self) + count > self._most:
            raise Stop(
                f"the script makes more than the limit of {counted(self._most, 'message')}; "
                "--max-elements (Limits.elements) raises the limit"
            )
        if (rows := len(self._form) + count) > self._fitting:
            raise Stop(
                f"the script makes {rows:,} messages, which would need about "
                f"{rows * BYTES_PER_MESSAGE / 1000000000.0:,.1f} GB of memory; only "
                f"{self._fitting:,} fit in the available memory"
            )
        self._room = min(self._most + self._deleted, self._fitting)

    # Forms and ends

    def form(self, type: str, slots: tuple[str | None, ...], is_forwarded: bool = False) -> int:
        """Return the index of a form in ``forms``, and add it there if it is new."""
        number = self._form_numbers.get((type, slots, is_forwarded))
        if number is None:
            number = self._form_numbers[type, slots, is_forwarded] = len(self.forms)
            self.forms.append(Form(type, slots, is_forwarded))
            self.has_forwarded |= is_forwarded
            while len(self._numbers) < slots.count(None):
                self._numbers.append(array("d"))
        return number

    def form_and_numbers(
        self, target: Element, type: str, slots: tuple[str, ...], is_forwarded: bool = False
    ) -> tuple[int, Sequence[float]]:
        """Split the slots of a message, as a script wrote them, into a form and numbers."""
        names, numbers = without_numbers(slots)
        if numbers and shows_text(target):
            names, numbers = slots, ()
        return self.form(type, names, is_forwarded), numbers

    def mailbox_of(self, element: Element) -> Mailbox:
        """Return an element's mailbox. Until it has one, a copy has the messages of its layout."""
        mailbox: Mailbox | None = element.mailbox
        if mailbox is not None and mailbox.store is self:
            return mailbox
        mailbox = element.mailbox = Mailbox(self)
        if element.copied is not None and element.copied.store is self:
            mailbox.rows_in += element.copied.incoming_rows(element)
            mailbox.rows_out += element.copied.outgoing_rows(element)
            mailbox.has_copied_inputs = True
        else:  # it has had no messages, or has outlived a deleteall
            element.serial, element.copied = len(self.ends), None
            self.ends.append(element)
        return mailbox

    # Adding and deleting

    def add(
        self,
        source: Element,
        target: Element,
        form: int,
        number: float | None = None,
        more: Sequence[float] = (),
    ) -> None:
        """Add a message. ``number`` and ``more`` fill the slots that are None in its form."""
        row = len(self._form)
        if row >= self._room:
            self.check_limit(1)
        if len(self._synapses) != self._synapse_counts[-1]:
            self._note_synapses()
        if self._untold:
            self.tell_senders()
        sender, receiver = self.mailbox_of(source), self.mailbox_of(target)
        self._source.append(source.serial)
        self._target.append(target.serial)
        self._form.append(form)
        packed = pack_row(row)
        sender.rows_out += packed
        receiver.rows_in += packed
        sender.listed_out = receiver.listed_in = None
        receiver.has_copied_inputs = False
        if number is not None:
            column = self._numbers[0]
            if len(column) < row:
                _pad(column, row)
            column.append(number)
            if more:
                for column, value in zip(self._numbers[1:], more, strict=False):
                    _pad(column, row)
                    column.append(value)

    def add_many(
        self,
        sources: Sequence[Element],
        targets: Sequence[Element],
        i: Array | None,
        j: Array | None,
        form: int,
        numbers: Sequence[Array | float] = (),
    ) -> None:
        """Add a message from ``sources[i[k]]`` to ``targets[j[k]]`` for each k, in that order.

        None for ``i`` or ``j`` takes each element in turn. ``numbers`` has an array or a single
        number for each slot that is None in the form.
        """
        i = np.arange(len(sources)) if i is None else i
        j = np.arange(len(targets)) if j is None else j
        self.check_limit(len(i))
        values = [np.broadcast_to(np.asarray(each, float), len(i)) for each in numbers]
        if len(i) < _FEW:
            for k, (a, b) in enumerate(zip(i.tolist(), j.tolist(), strict=True)):
                own = [column.item(k) for column in values]
                self.add(sources[a], targets[b], form, own[0] if own else None, own[1:])
            return
        senders, receivers = self._serials(sources)[i], self._serials(targets)[j]
        if self._untold.stop != len(self._form):
            self.tell_senders()
        first = self.append_rows(senders, receivers, np.full(len(i), form, np.int32), values)
        self._untold = range(first - len(self._untold), first + len(i))
        for mailbox, rows in self._by_mailbox(receivers, first):
            mailbox.rows_in += rows
            mailbox.listed_in, mailbox.has_copied_inputs = None, False

    def _serials(self, elements: Sequence[Element]) -> Array:
        """Give each element a mailbox, and return their indices in ``ends``."""
        for element in elements:
            if element.mailbox is None or element.mailbox.store is not self:
                self.mailbox_of(element)
        return np.array([element.serial for element in elements], np.int32)

    def tell_senders(self) -> None:
        """Bring the mailboxes' ``rows_out`` up to date.

        A script often connects the same many sources to one target after another. Their mailboxes
        are filled only when they are needed, so that each is visited once and not for each target.
        """
        if not self._untold:
            return
        untold, self._untold = self._untold, range(0)
        for first in untold[::_MOST_SORTED]:
            senders = _view(self._source)[first : min(first + _MOST_SORTED, untold.stop)].copy()
            for mailbox, rows in self._by_mailbox(senders, first):
                mailbox.rows_out += rows
                mailbox.listed_out = None

    def _by_mailbox(self, serials: Array, first_row: int) -> Iterator[tuple[Mailbox, memoryview]]:
        """Group new rows by the element at one of their ends."""
        order = np.argsort(serials, kind="stable")
        ordered, rows = serials[order], (order + first_row).astype(np.int32).data
        starts = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist()]
        stops = [*starts[1:], len(ordered)]
        for serial, start, stop in zip(ordered[starts].tolist(), starts, stops, strict=True):
            yield self.mailbox_of(self.ends[serial]), rows[start:stop]

    def append_rows(
        self, sources: Array, targets: Array, forms: Array, numbers: Sequence[Array]
    ) -> int:
        """Extend the columns, and return the first new row. The caller sees to the mailboxes."""
        first = len(self._form)
        if len(self._synapses) != self._synapse_counts[-1]:
            self._note_synapses()
        self._source.frombytes(sources.tobytes())
        self._target.frombytes(targets.tobytes())
        self._form.frombytes(forms.tobytes())
        for column, values in zip(self._numbers, numbers, strict=False):
            _pad(column, first)
            column.frombytes(values.tobytes())
        return first

    def _note_synapses(self) -> None:
        self._first_rows.append(len(self._form))
        self._synapse_counts.append(len(self._synapses))

    def remove(self, row: int) -> None:
        self.tell_senders()
        sender = self.mailbox_of(self.ends[self._source[row]])
        receiver = self.mailbox_of(self.ends[self._target[row]])
        sender.drop(sender.rows_out, row)
        receiver.drop(receiver.rows_in, row)
        sender.listed_out = receiver.listed_in = None
        receiver.has_copied_inputs = False
        self._form[row] = DELETED
        self._deleted += 1

    def remove_all(self, elements: Iterable[Element]) -> None:
        """Delete every message of some elements that are deleted."""
        leaving = {each.serial: each for each in elements if each.message_store is self}
        sources, targets, forms = self._source, self._target, self._form
        sides = [e.incoming_rows + e.outgoing_rows for e in leaving.values()]
        for row in sorted(set(array("i", b"".join(sides)))):
            if sources[row] in leaving and targets[row] in leaving:
                forms[row] = DELETED
                self._deleted += 1
            else:
                self.remove(row)
        for serial, element in leaving.items():
            self.ends[serial] = self._placeholder
            element.serial, element.mailbox, element.copied = -1, None, None

    def replace_source(self, row: int, source: Element) -> None:
        """Name another source for a message, which may be in another tree and does not list it."""
        self._source[row] = len(self.ends)
        self.ends.append(source)
        self.mailbox_of(self.ends[self._target[row]]).listed_in = None

    # Reading messages one by one

    def message(self, row: int) -> Message:
        type, slots, is_forwarded = self.forms[self._form[row]]
        if None in slots:
            slots = with_numbers(slots, (column[row] for column in self._numbers))
        source, target = self.ends[self._source[row]], self.ends[self._target[row]]
        return tuple.__new__(Message, (source, target, type, row, slots, is_forwarded))

    def of_types(self, rows: bytes, types: frozenset[str]) -> list[Message]:
        """Return those messages of one side of a mailbox that have one of some types."""
        forms, form_at = self.forms, self._form
        return [self.message(row) for row in array("i", rows) if forms[form_at[row]].type in types]

    def targets_of(self, rows: bytes) -> list[Element]:
        ends, target_at = self.ends, self._target
        return [ends[target_at[row]] for row in array("i", rows)]

    def distance_of(self, row: int) -> float | None:
        if row < len(self._rows_back):
            row -= self._rows_back[row]
        return (row < len(self._distances) and self._distances[row]) or None

    def synapses_before(self, row: int) -> int:
        """Return how many synapses existed when a message was made."""
        return self._synapse_counts[bisect.bisect_right(self._first_rows, row) - 1]

    # Reading and writing in bulk

    def columns(self, target: Element | None = None) -> Columns:
        """Return the messages that one element receives, or else all messages."""
        if target is not None:
            return self.columns_at(np.frombuffer(target.incoming_rows, np.int32))
        return self.columns_at(np.flatnonzero(_view(self._form) != DELETED).astype(np.int32))

    def columns_at(self, rows: Array) -> Columns:
        return Columns(rows, *(_view(c)[rows] for c in (self._source, self._target, self._form)))

    def numbers_at(self, rows: Array, count: int) -> list[Array]:
        """Return the first ``count`` numbers of some messages, with 0 where one has fewer."""
        return [_read_padded(column, rows) for column in self._numbers[:count]]

    def slot_numbers(self, rows: Array, slot: int) -> Array:
        """Return the numbers in one slot of some messages, and NaN where it holds no number.

        A number is in single precision, unless it is a distance that an efield has put there.
        """
        forms = _view(self._form)[rows]
        distinct = np.flatnonzero(np.bincount(forms))
        # For each form: the number in its own text, or else the column that has each message's.
        written = np.full(len(self.forms), np.nan)
        column_of = np.full(len(self.forms), -1, np.int16)
        for number in distinct.tolist():
            slots = self.forms[number].slots
            if slot >= len(slots):
                continue
            if (text := slots[slot]) is None:
                column_of[number] = slots[:slot].count(None)
            elif is_constant(text):
                written[number] = constant_of(text)
        values = written[forms]
        for k in set(column_of[distinct].tolist()) - {-1}:
            with np.errstate(over="ignore"):
                singles = _read_padded(self._numbers[k], rows).astype(np.float32)
            np.copyto(values, singles, where=column_of[forms] == k)
        if slot == 1 and self._distances:
            distances = _read_padded(self._distances, self._keepers(rows))
            np.copyto(values, distances, where=distances != 0)
        return values

    def set_distances(self, rows: Array, distances: Array) -> bool:
        """Put an efield's distances, none of them 0, in the second slots. Tell if any is new."""
        if not len(rows):
            return False
        rows = self._keepers(rows)
        _pad(self._distances, int(rows.max()) + 1)
        column = _view(self._distances)
        is_new = bool((column[rows] != distances).any())
        column[rows] = distances
        return is_new

    def share_distances(self, rows: Array, originals: Array) -> None:
        """Let copied messages have one distance with their originals, whichever efield sets it.

        A copy's slot points to the original's number (GENESIS: sim/sim_msg.c, CopyMsgs).
        """
        keepers = self._keepers(originals)
        _pad(self._rows_back, int(rows.max()) + 1)
        _view(self._rows_back)[rows] = rows - keepers

    def _keepers(self, rows: Array) -> Array:
        """Return the rows that hold the distances of some messages."""
        return rows - _read_padded(self._rows_back, rows) if self._rows_back else rows

    def positions(self, serials: Array) -> Array:
        """Return x, y and z of some of the ``ends``, in single precision."""
        return positions_of(list(map(self.ends.__getitem__, serials.tolist())))


def _view(column: array[Any]) -> Array:
    """Return a column as a numpy array. The column cannot grow while that exists."""
    return np.frombuffer(column, column.typecode)


def _pad(column: array[Any], length: int) -> None:
    if len(column) < length:
        column.frombytes(bytes(column.itemsize * (length - len(column))))


def _read_padded(column: array[Any], rows: Array) -> Array:
    if len(rows):
        _pad(column, int(rows.max()) + 1)
    return _view(column)[rows]


def shows_text(target: Element) -> bool:
    """Return whether a slot's spelling can be seen, as in a label that reaches a graph."""
    kind = target.kind
    return not kind.is_described or kind is not kinds.BUILT_IN.get(kind.name)
