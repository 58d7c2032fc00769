"""One element of the tree, and one message between elements."""

import functools
import re
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from .._compile import Array
from ..object_types import kinds
from ..object_types.kinds import ObjectType
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Value
from ..scripting.scalars import f32
from .tables import InterpolationTable

_STEP = re.compile(r"([^\[]*)(?:\[(\d{1,9})\].*)?", re.ASCII | re.DOTALL)


class SharedDict(dict[Any, Any]):
    """A dictionary that several elements may have in common, so that it is never changed."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("this dictionary is shared between elements, so it cannot be changed")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


NOTHING = SharedDict()


class Message(NamedTuple):
    """A message from one element to another, as ``addmsg`` makes it."""

    source: "Element"
    target: "Element"
    type: str
    row: int  # in the `MessageStore`, or negative for a message that only a graph knows
    slots: tuple[str, ...] = ()  # fields of the source, numbers or texts
    is_forwarded: bool = False  # its source does not list it

    @property
    def carries_events(self) -> bool:
        known = self.target.kind.messages.get(self.type)
        return known is not None and known.number == kinds.SPIKE

    @property
    def distance(self) -> float | None:
        """The distance that an efield has put in the second slot, if it has."""
        store = self.target.message_store
        return None if store is None or self.row < 0 else store.distance_of(self.row)


class MessageHolder(Protocol):
    """Lists an element's messages: its own `Mailbox`, or else the `Copy` that it is part of."""

    def incoming(self, element: "Element") -> Sequence[Message]: ...
    def outgoing(self, element: "Element") -> Sequence[Message]: ...
    def incoming_of(self, element: "Element", types: frozenset[str]) -> list[Message]: ...
    def targets(self, element: "Element") -> list["Element"]: ...
    def incoming_rows(self, element: "Element") -> bytes: ...
    def outgoing_rows(self, element: "Element") -> bytes: ...


class Element:
    """One node of the element tree: a compartment, a channel, a device or a mere container.

    ``fields`` has only the values that have been set. Any other field has the default of the object
    type, or is unknown once the element has been reset or stepped. So read a field through
    `fields.get` or `reading.value_of`, which know these rules.

    A network has many copies of few cells, so a copy shares what it has in common with the others.
    ``tables`` and ``added`` are replaced and never changed. The fields are shared until ``fields``
    is used, so code that only reads them uses ``stored_fields``.

    Positions are absolute, and in single precision. Use `ElementTree` to add or remove children and
    messages, since it counts them and caches paths.
    """

    __slots__ = (
        "added",
        "children",
        "clock",
        "copied",
        "enabled",
        "has_run",
        "index",
        "is_component",
        "kind",
        "mailbox",
        "method",
        "name",
        "number",
        "parent",
        "received",
        "sent",
        "serial",
        "solver",
        "stored_fields",
        "tables",
        "x",
        "y",
        "z",
    )

    def __init__(self, kind: ObjectType, name: str, index: int = 0) -> None:
        self.kind, self.name, self.index = kind, name, index
        self.parent: Element | None = None
        self.children: dict[tuple[str, int], Element] = NOTHING  # by name and index, oldest first
        self.x = self.y = self.z = 0.0
        self.stored_fields: Mapping[str, Value] = NOTHING
        # The fields of addfield. Each is a text, or (path, field) if it is indirect.
        self.added: Mapping[str, Value] = NOTHING
        self.tables: Mapping[str, InterpolationTable] = NOTHING
        self.enabled = True
        self.clock = 0  # the number that useclock gave it
        self.method: int | None = None  # from a setmethod on this element
        # The `hsolve.solver.Solver` that steps it in place of the schedule, or that an hsolve is.
        self.solver: Any = None
        self.has_run = False  # a reset, or another action, has changed its states
        # Inside an element of a type made by addobject, and so hidden from wildcards.
        self.is_component = False
        self.serial = -1  # its index in the ``ends`` of the `MessageStore`, once it has a message
        self.copied: Any = None  # the `copies.Copy` that it is part of, if that has messages
        # Its `message_store.Mailbox`, or None while it has no messages but those of that copy.
        self.mailbox: Any = None
        # `SynapseStore.number` fills these in when the element gets its first synapse.
        self.number = -1  # its index in the store's ``ends``
        self.sent: Any = ()  # the rows of the synapses whose source it is
        self.received: Any = ()  # the rows of its synapses, in the order of ``synapse[n]``

    @property
    def fields(self) -> MutableMapping[str, Value]:
        """Its own fields, which may be changed. It no longer shares them with its copies."""
        stored: Any = self.stored_fields
        if type(stored) is SharedDict:
            stored = self.stored_fields = stored.copy()
        return stored  # type: ignore[no-any-return]

    @fields.setter
    def fields(self, fields: MutableMapping[str, Value]) -> None:
        self.stored_fields = fields

    def shared_fields(self) -> SharedDict:
        """Return its present fields, for other elements to share."""
        stored = self.stored_fields
        if type(stored) is SharedDict:
            return stored
        shared = SharedDict(stored)
        if type(stored) is dict:  # any other mapping links it to a run, and must stay
            self.stored_fields = shared
        return shared

    @property
    def incoming(self) -> Sequence[Message]:
        """The messages that it receives, oldest first."""
        holder: MessageHolder | None = self.mailbox or self.copied
        return () if holder is None else holder.incoming(self)

    @property
    def outgoing(self) -> Sequence[Message]:
        """The messages that it sends, oldest first."""
        holder: MessageHolder | None = self.mailbox or self.copied
        return () if holder is None else holder.outgoing(self)

    def incoming_of(self, types: frozenset[str]) -> list[Message]:
        """Return the messages of some types that it receives, and make no object for the others."""
        holder: MessageHolder | None = self.mailbox or self.copied
        return [] if holder is None else holder.incoming_of(self, types)

    @property
    def targets(self) -> list["Element"]:
        """The target of each of its `outgoing` messages."""
        holder: MessageHolder | None = self.mailbox or self.copied
        return [] if holder is None else holder.targets(self)

    @property
    def incoming_rows(self) -> bytes:
        """The rows of `incoming` in the `MessageStore`, as 32-bit integers."""
        holder: MessageHolder | None = self.mailbox or self.copied
        return b"" if holder is None else holder.incoming_rows(self)

    @property
    def outgoing_rows(self) -> bytes:
        holder: MessageHolder | None = self.mailbox or self.copied
        return b"" if holder is None else holder.outgoing_rows(self)

    @property
    def message_store(self) -> Any:
        """The `MessageStore` that has its messages, or None if it has never had any."""
        holder = self.mailbox or self.copied
        return None if holder is None else holder.store

    @property
    def has_copied_inputs(self) -> bool:
        """Whether it receives just the messages that it got when it was copied."""
        return self.copied is not None and (self.mailbox is None or self.mailbox.has_copied_inputs)

    def adopt(self, child: "Element") -> None:
        """Make an element its child, in the place of any child with the same name and index."""
        if self.children is NOTHING:
            self.children = {}
        self.children[child.name, child.index] = child
        child.parent = self

    def lineage(self) -> list["Element"]:
        """Return this element and its ancestors, without the root."""
        chain, element = [], self
        while element.parent is not None:
            chain.append(element)
            element = element.parent
        return chain

    @property
    def path(self) -> str:
        path, element = "", self
        while element.parent is not None:
            name, index = element.name, element.index
            path = f"/{name}[{index}]{path}" if index else f"/{name}{path}"
            element = element.parent
        return path or "/"

    @property
    def names(self) -> tuple[str, ...]:
        """The path without its indices, which the members of a population share."""
        return ("", *(e.name for e in reversed(self.lineage())))

    @property
    def mechanism(self) -> Mechanism:
        return self.kind.mechanism

    @property
    def is_compartment(self) -> bool:
        return self.kind.mechanism.is_compartment

    @property
    def has_synapses(self) -> bool:
        """Whether it is a channel to which SPIKE messages can add synapses."""
        return self.kind.mechanism.takes_spikes

    @property
    def is_axon(self) -> bool:
        return self.kind.mechanism.is_axon

    @property
    def writes_tables(self) -> bool:
        """Whether it writes into its tables as it steps."""
        return self.kind.mechanism.writes_tables(self)

    @property
    def is_meter(self) -> bool:
        """Whether it only measures or records, unless something reads it."""
        mechanism = self.kind.mechanism
        return mechanism.is_meter or (self.writes_tables and not mechanism.is_event_buffer)

    def forget_states(self) -> None:
        """Drop the fields that a reset or a step changes, so that they read as unknown."""
        self.has_run = True
        for name in self.kind.states.intersection(self.stored_fields):
            del self.fields[name]

    def add_tables(self, tables: Mapping[str, InterpolationTable]) -> None:
        """Give it new tables. Copies that were made of it earlier keep the old ones."""
        self.tables = {**self.tables, **tables}
        self.fields["has tables"] = 1  # so that `extraction.changes` sees a write

    def forget_tables(self) -> None:
        """Make its tables unknown, and with them those of the copies that share them."""
        for table in self.tables.values():
            table.forget()

    def enabled_tree(self) -> Iterator["Element"]:
        """Yield the descendants that no disabled element hides, depth first."""
        waiting = list(reversed(self.children.values()))
        while waiting:
            element = waiting.pop()
            if element.enabled:
                yield element
                if element.children:
                    waiting += reversed(element.children.values())

    def subtree(self) -> Iterator["Element"]:
        """Yield this element and then its descendants, depth first."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            if element.children:
                waiting += reversed(element.children.values())

    def bottom_up(self) -> Iterator["Element"]:
        """Yield the descendants, children before their parents."""
        for child in list(self.children.values()):
            if child.children:
                yield from child.bottom_up()
            yield child

    def shift(self, dx: float, dy: float, dz: float) -> None:
        self.x, self.y, self.z = f32(self.x + dx), f32(self.y + dy), f32(self.z + dz)

    def offset_to(self, x: float, y: float, z: float) -> tuple[float, float, float]:
        return f32(x - self.x), f32(y - self.y), f32(z - self.z)

    def move_to(self, x: float, y: float, z: float) -> None:
        """Move it to a point exactly, and shift its descendants by the rounded difference.

        That rounding is GENESIS's (GENESIS: sim/sim_position.c, PositionElement).
        """
        offset = self.offset_to(x, y, z)
        for element in self.subtree():
            element.shift(*offset)
        self.x, self.y, self.z = x, y, z


@functools.lru_cache(1 << 16)
def name_and_index(step: str) -> tuple[str, int] | None:
    """Split one step of a path, such as ``cell[3]``. Return None if it is malformed."""
    match = _STEP.fullmatch(step)
    return (match[1], int(match[2] or 0)) if match else None


def positions_of(elements: Sequence[Element]) -> Array:
    columns = [e.x for e in elements], [e.y for e in elements], [e.z for e in elements]
    return np.ascontiguousarray(np.array(columns, np.float32).T)
