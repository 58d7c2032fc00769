"""Copies of a tree of elements, which share their fields and the layout of their messages."""

from array import array
from collections.abc import Iterable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._compile import Array
from .element import NOTHING, Element, SharedDict
from .message_store import Mailbox, Message, MessageStore, filled

# One message as an element sees it: the place of its other end, its type, its row counted from the
# copy's first, and its slots.
_Entry: TypeAlias = tuple[int, str, int, tuple[str, ...]]


class Layout:
    """The messages inside a tree of elements, whose ends are given as places in that tree.

    All copies with the same messages have one layout. So a copy needs no list of messages for any
    of its elements, until a script adds a message to that element or deletes one.
    """

    def __init__(
        self, store: MessageStore, size: int, ends: Array, forms: Array, numbers: list[Array]
    ) -> None:
        """``ends`` has the places of the sources in one row, and of the targets in another."""
        self._store, self.size = store, size
        self.ends, self.forms, self.numbers = ends, forms, numbers

    @cached_property
    def incoming(self) -> list[list[_Entry]]:
        """The messages that the element at each place receives."""
        return self._entries(*self.ends[::-1].tolist())

    @cached_property
    def outgoing(self) -> list[list[_Entry]]:
        return self._entries(*self.ends.tolist())

    def _entries(self, owners: list[int], others: list[int]) -> list[list[_Entry]]:
        entries: list[list[_Entry]] = [[] for _ in range(self.size)]
        forms = self._store.forms
        for row, form in enumerate(self.forms.tolist()):
            type, slots, _ = forms[form]
            if None in slots:
                slots = filled(slots, (column.item(row) for column in self.numbers))
            entries[owners[row]].append((others[row], type, row, slots))  # type: ignore[arg-type]
        return entries


Layouts: TypeAlias = dict[tuple[object, ...], Layout]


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

    def outgoing(self, element: Element) -> list[Message]:
        members, first, new = self.members, self.first_row, tuple.__new__
        return [
            new(Message, (element, members[target], type, first + row, slots, False))
            for target, type, row, slots in self.layout.outgoing[element.serial - self.first_serial]
        ]

    def rows_in(self, place: int) -> bytes:
        return self._packed(self.layout.incoming[place])

    def rows_out(self, place: int) -> bytes:
        return self._packed(self.layout.outgoing[place])

    def _packed(self, entries: list[_Entry]) -> bytes:
        first = self.first_row
        return array("i", [first + entry[2] for entry in entries]).tobytes()

    def fill(self, mailbox: Mailbox, place: int) -> None:
        """Put the messages of one member into its new mailbox."""
        mailbox.rows_in += self.rows_in(place)
        mailbox.rows_out += self.rows_out(place)
        mailbox.has_copied_inputs = True


class Original:
    """A tree of elements, with what every copy of it needs worked out once."""

    def __init__(self, top: Element, store: MessageStore, layouts: Layouts) -> None:
        self._store = store
        self.members = list(top.subtree())
        place_of = {element: place for place, element in enumerate(self.members)}
        self._recipes = [
            (old, old.shared_fields(), place_of[old.parent], (old.name, old.index))  # type: ignore[index]
            for old in self.members[1:]
        ]
        self._top_fields = top.shared_fields()
        self.layout = self._find_layout(layouts)

    @property
    def message_count(self) -> int:
        return 0 if self.layout is None else len(self.layout.forms)

    def _find_layout(self, layouts: Layouts) -> Layout | None:
        """Return the layout of the messages inside the tree, if it has any.

        Their order is by source, and then by age. A forwarded message is copied as an ordinary one.
        """
        store, members = self._store, self.members
        sent = [element.outgoing_rows for element in members]
        if not any(sent):
            return None
        # A prototype of addobject outlives a deleteall, and keeps its messages in the old store.
        home = next(each.message_store for each in members if each.message_store is not None)
        found = home.columns_at(np.frombuffer(b"".join(sent), np.int32))
        serials = np.array([element.serial for element in members], np.int32)
        order = np.argsort(serials).astype(np.int32)
        ends = np.stack((found.sources, found.targets))
        places = order[np.searchsorted(serials, ends, sorter=order) % len(order)]
        is_inside = serials[places[1]] == found.targets
        if not is_inside.any():
            return None
        places, forms = places[:, is_inside], found.forms[is_inside]
        old_forms = {number: home.forms[number] for number in set(forms.tolist())}
        renumbered = {number: store.form(*form[:2]) for number, form in old_forms.items()}
        forms = np.array([renumbered[number] for number in forms.tolist()], np.int32)
        count = max(form.slots.count(None) for form in old_forms.values())
        numbers = home.numbers_at(found.rows[is_inside], count)
        key = len(members), *(column.tobytes() for column in (places, forms, *numbers))
        if key not in layouts:
            layouts[key] = Layout(store, len(members), places, forms, numbers)
        return layouts[key]

    def copies(self, count: int) -> list[list[Element]]:
        """Make copies, and return the elements of each, depth first. They have no parent yet."""
        store, layout = self._store, self.layout
        if layout is None:
            return [self._elements(None, [-1] * len(self.members)) for _ in range(count)]
        size, messages = layout.size, len(layout.forms)
        store.check_limit(count * messages)
        starts = range(len(store.ends), len(store.ends) + count * size, size)
        sources, targets = layout.ends[:, None] + np.array(starts, np.int32)[:, None]
        repeated = [column[None].repeat(count, 0) for column in (layout.forms, *layout.numbers)]
        first_row = store.append_rows(sources, targets, repeated[0], repeated[1:])
        made = []
        for k, start in enumerate(starts):
            copy = Copy(store, layout, start, first_row + k * messages)
            copy.members = self._elements(copy, range(start, start + size))
            store.ends += copy.members
            made.append(copy.members)
        return made

    def _elements(self, copy: Copy | None, serials: Iterable[int]) -> list[Element]:
        numbers = iter(serials)
        made = [_copy_element(self.members[0], self._top_fields, copy, next(numbers))]
        for (old, fields, parent_place, key), serial in zip(self._recipes, numbers, strict=True):
            new = _copy_element(old, fields, copy, serial)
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
