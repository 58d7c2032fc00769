"""Copies of a tree of elements, which share their fields and the layout of their messages."""

from array import array
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._compile import Array
from .element import NOTHING, Element, Message, SharedDict
from .message_store import MessageStore
from .slots import with_numbers

# One message as an element sees it: the place of its other end, its type, its row counted from the
# copy's first, and its slots.
_Entry: TypeAlias = tuple[int, str, int, tuple[str, ...]]

_MOST_RECENT = 256


class Layout:
    """The messages inside a tree of elements, whose ends are given as places in that tree.

    All copies with the same messages have one layout. So a copy needs no list of messages for any
    of its elements, until a script adds a message to that element or deletes one.
    """

    def __init__(
        self,
        store: MessageStore,
        patterns: dict[Hashable, int],
        size: int,
        ends: Array,
        forms: Array,
        numbers: list[Array],
    ) -> None:
        """``ends`` has the places of the sources in one row, and of the targets in another.

        ``patterns`` numbers the `input_patterns` of all layouts.
        """
        self._store, self._patterns, self.size = store, patterns, size
        self.ends, self.forms, self.numbers = ends, forms, numbers

    @cached_property
    def incoming(self) -> list[list[_Entry]]:
        """The messages that the element at each place receives."""
        return self._entries(*self.ends[::-1].tolist())

    @cached_property
    def outgoing(self) -> list[list[_Entry]]:
        return self._entries(*self.ends.tolist())

    @cached_property
    def input_patterns(self) -> list[int]:
        """For each place, a number that stands for the types and slots of its incoming messages."""
        patterns = (tuple([entry[1::2] for entry in entries]) for entries in self.incoming)
        return [self._patterns.setdefault(pattern, len(self._patterns)) for pattern in patterns]

    @cached_property
    def measured(self) -> Array:
        """The rows in which an efield may put a distance."""
        forms = self._store.forms
        return np.flatnonzero([forms[form].type == "CURRENT" for form in self.forms.tolist()])

    def _entries(self, owners: list[int], others: list[int]) -> list[list[_Entry]]:
        entries: list[list[_Entry]] = [[] for _ in range(self.size)]
        forms = self._store.forms
        for row, form in enumerate(self.forms.tolist()):
            type, slots, _ = forms[form]
            if None in slots:
                slots = with_numbers(slots, (column.item(row) for column in self.numbers))
            entries[owners[row]].append((others[row], type, row, slots))  # type: ignore[arg-type]
        return entries


class Layouts:
    """Finds the `Layout` of a tree, and gives all trees with the same messages the same one."""

    def __init__(self, store: MessageStore) -> None:
        self.store = store
        self._distinct: dict[Hashable, Layout] = {}
        self._patterns: dict[Hashable, int] = {}
        # A cell file copies a few prototypes thousands of times. Each is kept here with its
        # elements and the rows that they send, which show whether it has changed.
        self._recent: dict[Element, tuple[list[Element], bytes, Layout | None]] = {}

    def of(self, members: list[Element]) -> Layout | None:
        """Return the layout of the messages between some elements, if they have any."""
        sent = b"".join([element.outgoing_rows for element in members])
        if not sent:
            return None
        known = self._recent.get(members[0])
        if known is None or known[1] != sent or known[0] != members:
            if len(self._recent) >= _MOST_RECENT:
                self._recent.clear()
            known = self._recent[members[0]] = members, sent, self._work_out(members, sent)
        return known[2]

    def _work_out(self, members: list[Element], sent: bytes) -> Layout | None:
        """The order is by source, and then by age. A forwarded message becomes an ordinary one."""
        # A prototype of addobject outlives a deleteall, and keeps its messages in the old store.
        home = next(each.message_store for each in members if each.message_store is not None)
        found = home.columns_at(np.frombuffer(sent, np.int32))
        serials = np.array([element.serial for element in members], np.int32)
        order = np.argsort(serials).astype(np.int32)
        ends = np.stack((found.sources, found.targets))
        places = order[np.searchsorted(serials, ends, sorter=order) % len(order)]
        is_inside = serials[places[1]] == found.targets
        if not is_inside.any():
            return None
        places, old_numbers = places[:, is_inside], found.forms[is_inside].tolist()
        old_forms = {number: home.forms[number] for number in old_numbers}
        renumbered = {number: self.store.form(*form[:2]) for number, form in old_forms.items()}
        forms = np.array([renumbered[number] for number in old_numbers], np.int32)
        count = max(form.slots.count(None) for form in old_forms.values())
        numbers = home.numbers_at(found.rows[is_inside], count)
        key = len(members), *(column.tobytes() for column in (places, forms, *numbers))
        if key not in self._distinct:
            self._distinct[key] = Layout(
                self.store, self._patterns, len(members), places, forms, numbers
            )
        return self._distinct[key]


class Copy:
    """The elements of one copy, whose messages are consecutive rows of the `MessageStore`."""

    __slots__ = ("first_row", "first_serial", "layout", "members", "store")

    def __init__(self, store: MessageStore, layout: Layout, first_serial: int, first_row: int):
        self.store, self.layout = store, layout
        self.first_serial, self.first_row = first_serial, first_row
        self.members: list[Element] = []  # depth first, as they were when they were made

    def incoming(self, element: Element) -> list[Message]:
        members, first, new = self.members, self.first_row, tuple.__new__
        return [
            new(Message, (members[source], element, type, first + row, slots, False))
            for source, type, row, slots in self.layout.incoming[element.serial - self.first_serial]
        ]

    def incoming_of(self, element: Element, types: frozenset[str]) -> list[Message]:
        members, first, new = self.members, self.first_row, tuple.__new__
        return [
            new(Message, (members[source], element, type, first + row, slots, False))
            for source, type, row, slots in self.layout.incoming[element.serial - self.first_serial]
            if type in types
        ]

    def outgoing(self, element: Element) -> list[Message]:
        members, first, new = self.members, self.first_row, tuple.__new__
        return [
            new(Message, (element, members[target], type, first + row, slots, False))
            for target, type, row, slots in self.layout.outgoing[element.serial - self.first_serial]
        ]

    def targets(self, element: Element) -> list[Element]:
        entries = self.layout.outgoing[element.serial - self.first_serial]
        return [self.members[entry[0]] for entry in entries]

    def incoming_rows(self, element: Element) -> bytes:
        return self._packed(self.layout.incoming[element.serial - self.first_serial])

    def outgoing_rows(self, element: Element) -> bytes:
        return self._packed(self.layout.outgoing[element.serial - self.first_serial])

    def _packed(self, entries: list[_Entry]) -> bytes:
        first = self.first_row
        return array("i", [first + entry[2] for entry in entries]).tobytes()


class Original:
    """A tree of elements, with what every copy of it needs worked out once."""

    def __init__(self, top: Element, layouts: Layouts) -> None:
        self._store = layouts.store
        self.members = list(top.subtree())
        self.layout = layouts.of(self.members)
        self._fields = [element.shared_fields() for element in self.members]
        place_of = {element: place for place, element in enumerate(self.members)}
        self._parents = [place_of.get(element.parent, -1) for element in self.members]  # type: ignore[arg-type]
        self._keys = [(element.name, element.index) for element in self.members]
        self._measured_rows: Array | None = None  # whose distances the copies share
        if self.layout is not None and len(self.layout.measured):
            inside = [m for each in self.members for m in each.outgoing if m.target in place_of]
            if inside[0].target.message_store is self._store:  # else it outlived a deleteall
                self._measured_rows = np.array([m.row for m in inside])[self.layout.measured]

    @property
    def message_count(self) -> int:
        return 0 if self.layout is None else len(self.layout.forms)

    def copies(self, count: int) -> list[list[Element]]:
        """Make copies, and return the elements of each, depth first. They have no parent yet."""
        store, layout = self._store, self.layout
        if layout is None:
            return [self._elements(None, [-1] * len(self.members)) for _ in range(count)]
        size, messages = layout.size, len(layout.forms)
        store.check_limit(count * messages)
        starts = range(len(store.ends), len(store.ends) + count * size, size)
        if count == 1:
            ends, columns = layout.ends + starts[0], [layout.forms, *layout.numbers]
        else:
            ends = layout.ends[:, None] + np.array(starts, np.int32)[:, None]
            columns = [np.tile(column, count) for column in (layout.forms, *layout.numbers)]
        first_row = store.append_rows(ends[0], ends[1], columns[0], columns[1:])
        if self._measured_rows is not None:
            rows = np.add.outer(first_row + messages * np.arange(count), layout.measured)
            store.share_distances(rows.ravel(), np.tile(self._measured_rows, count))
        made = []
        for k, start in enumerate(starts):
            copy = Copy(store, layout, start, first_row + k * messages)
            copy.members = self._elements(copy, range(start, start + size))
            store.ends += copy.members
            made.append(copy.members)
        return made

    def _elements(self, copy: Copy | None, serials: Iterable[int]) -> list[Element]:
        made: list[Element] = []
        for old, fields, parent_place, key, serial in zip(
            self.members, self._fields, self._parents, self._keys, serials, strict=True
        ):
            new = _copy_element(old, fields, copy, serial)
            if made:
                new.parent = parent = made[parent_place]
                new.is_component = old.is_component
                parent.children[key] = new
            made.append(new)
        return made


def copy_alone(old: Element) -> Element:
    """Copy an element that has neither children nor messages."""
    return _copy_element(old, old.shared_fields(), None, -1)


def _copy_element(old: Element, fields: SharedDict, copy: Copy | None, serial: int) -> Element:
    # This sets each attribute once, which takes half the time of a call of `Element`.
    new = object.__new__(Element)
    new.kind = old.kind
    new.name = old.name
    new.index = old.index
    new.x = old.x
    new.y = old.y
    new.z = old.z
    new.enabled = old.enabled
    new.has_run = old.has_run
    new.clock = old.clock
    new.method = old.method
    new.solver = old.solver
    new.added = old.added
    new.tables = old.tables
    new.stored_fields = fields
    new.copied = copy
    new.serial = serial
    new.children = {} if old.children else NOTHING
    new.parent = new.mailbox = None
    new.is_component = False
    new.number = -1
    new.sent = new.received = ()
    return new
