"""Lists the messages of one element, by their rows in the `MessageStore`."""

import bisect
import struct
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from .element import Element, Message

_MOST_CACHED = 64  # a longer list of an element's messages is not kept as objects
_MOST_MOVED = 4096  # a row is taken out of a longer list only when that is read
_FEW = 32  # rows are taken out more quickly one by one

pack_row = struct.Struct("i").pack


class Store(Protocol):
    """The `MessageStore`, as far as a mailbox uses it."""

    def message(self, row: int) -> Message: ...
    def of_types(self, rows: bytes, types: frozenset[str]) -> list[Message]: ...
    def targets_of(self, rows: bytes) -> list[Element]: ...
    def tell_senders(self) -> None: ...


class Mailbox:
    """The rows of the messages that one element receives and sends, in ascending order.

    The rows are packed into a bytearray, because that loses its first item in constant time.
    Scripts clear an element by deleting its message 0 again and again. Taking a row out of the
    middle of a long list is slow, so that waits until the list is read, and many can go together.
    """

    __slots__ = (
        "dropped",
        "has_copied_inputs",
        "listed_in",
        "listed_out",
        "rows_in",
        "rows_out",
        "store",
    )

    def __init__(self, store: Store) -> None:
        self.store = store
        self.rows_in, self.rows_out = bytearray(), bytearray()
        # The same messages as objects, until they change.
        self.listed_in: Sequence[Message] | None = None
        self.listed_out: Sequence[Message] | None = None
        self.has_copied_inputs = False
        self.dropped: list[int] | None = None  # rows that are deleted, and are still listed

    def drop(self, rows: bytearray, row: int) -> None:
        """Take a row out of ``rows_in`` or ``rows_out``."""
        if len(rows) <= 4 * _MOST_MOVED:
            _cut(rows, row)
        elif self.dropped is None:
            self.dropped = [row]
        else:
            self.dropped.append(row)

    def _take_out(self, dropped: list[int]) -> None:
        self.dropped = None
        for rows in (self.rows_in, self.rows_out):
            if len(dropped) > _FEW:
                listed = np.frombuffer(bytes(rows), np.int32)
                rows[:] = listed[~np.isin(listed, dropped)].tobytes()
            else:
                for row in dropped:
                    _cut(rows, row)

    def incoming(self, element: Element) -> Sequence[Message]:
        if self.listed_in is None:
            self.listed_in = self._listed(self.rows_in)
        return self.listed_in

    def outgoing(self, element: Element) -> Sequence[Message]:
        self.store.tell_senders()
        if self.listed_out is None:
            self.listed_out = self._listed(self.rows_out)
        return self.listed_out

    def _listed(self, rows: bytearray) -> Sequence[Message]:
        if self.dropped:
            self._take_out(self.dropped)
        if len(rows) > 4 * _MOST_CACHED:
            return _LongList(self.store, rows)
        return tuple(map(self.store.message, array("i", rows)))

    def incoming_of(self, element: Element, types: frozenset[str]) -> list[Message]:
        if type(self.listed_in) is tuple:
            return [message for message in self.listed_in if message.type in types]
        return self.store.of_types(self.incoming_rows(element), types)

    def targets(self, element: Element) -> list[Element]:
        return self.store.targets_of(self.outgoing_rows(element))

    def incoming_rows(self, element: Element) -> bytes:
        if self.dropped:
            self._take_out(self.dropped)
        return bytes(self.rows_in)

    def outgoing_rows(self, element: Element) -> bytes:
        self.store.tell_senders()
        if self.dropped:
            self._take_out(self.dropped)
        return bytes(self.rows_out)


class _LongList(Sequence[Message]):
    """An element's many messages, each of which becomes an object only when it is asked for."""

    def __init__(self, store: Store, rows: bytearray) -> None:
        self._store, self._rows = store, rows

    def __len__(self) -> int:
        return len(self._rows) // 4

    def __getitem__(self, index: Any) -> Any:
        rows = memoryview(self._rows).cast("i")[index]
        if isinstance(index, slice):
            return list(map(self._store.message, rows))
        return self._store.message(rows)

    def __iter__(self) -> Iterator[Message]:
        return map(self._store.message, array("i", self._rows))

    def __contains__(self, message: object) -> bool:
        if not isinstance(message, Message):
            return False
        place = place_of(self._rows, message.row)
        return place < len(self) and self[place] == message


def place_of(rows: bytes | bytearray, row: int) -> int:
    """Return where a row stands, or would stand, among the packed rows of a mailbox."""
    return bisect.bisect_left(memoryview(rows).cast("i"), row)


def _cut(rows: bytearray, row: int) -> None:
    """Take a row out of some packed rows, if it is among them."""
    start = 4 * place_of(rows, row)
    if rows[start : start + 4] == pack_row(row):
        del rows[start : start + 4]
