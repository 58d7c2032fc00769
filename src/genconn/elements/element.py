"""One element, and the messages between elements."""

import functools
import re
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compile import Array
from ..object_types import kinds
from ..object_types.kinds import ObjectType
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Value
from ..scripting.scalars import f32
from .tables import InterpolationTable

_STEP = re.compile(r"([^\[]*)(?:\[(\d{1,9})\].*)?", re.ASCII | re.DOTALL)
_NO_TABLES: Mapping[str, InterpolationTable] = {}


@dataclass(eq=False, slots=True)
class Message:
    """A message from one element to another, as ``addmsg`` makes it.

    A SPIKE message to a synaptic channel is not one of these, but a row of `synapses.SynapseStore`.
    """

    source: "Element"
    target: "Element"
    type: str
    synapses_before: int  # how many synapses existed when it was made, for its place among them
    slots: tuple[str, ...] = ()  # as written: fields of the source, numbers or texts
    is_forwarded: bool = False  # its source does not list it
    distance: float | None = None  # which an efield has put in its second slot

    @property
    def carries_events(self) -> bool:
        known = self.target.kind.messages.get(self.type)
        return known is not None and known.number == kinds.SPIKE


class Element:
    """One node of the element tree: a compartment, a channel, a device or a mere container.

    ``fields`` has only the values that have been set. Any other field has the default of the object
    type, or is unknown once the element has been reset or stepped. So read a field through
    `fields.get` or `reading.value_of`, which know these rules.

    Positions are absolute, and in single precision. Use `ElementTree` to add or remove children and
    messages, since it counts them and caches paths.
    """

    __slots__ = (
        "added",
        "children",
        "clock",
        "enabled",
        "fields",
        "has_run",
        "incoming",
        "index",
        "is_component",
        "kind",
        "method",
        "name",
        "number",
        "outgoing",
        "parent",
        "received",
        "sent",
        "solver",
        "tables",
        "x",
        "y",
        "z",
    )

    def __init__(self, kind: ObjectType, name: str, index: int = 0) -> None:
        self.kind, self.name, self.index = kind, name, index
        self.parent: Element | None = None
        self.children: dict[tuple[str, int], Element] = {}  # by name and index, oldest first
        self.x = self.y = self.z = 0.0
        self.fields: MutableMapping[str, Value] = {}
        # The fields of addfield. Each is a text, or (path, field) if it is indirect.
        self.added: dict[str, Value] = {}
        self.tables = _NO_TABLES  # shared with copies, so it is replaced and never changed
        self.enabled = True
        self.clock = 0  # the number that useclock gave it
        self.method: int | None = None  # from a setmethod on this element
        # The `hsolve.solver.Solver` that steps it in place of the schedule, or that an hsolve is.
        self.solver: Any = None
        self.has_run = False  # a reset, or another action, has changed its states
        # Inside an element of a type made by addobject, and so hidden from wildcards.
        self.is_component = False
        self.incoming: list[Message] = []
        self.outgoing: list[Message] = []
        # `SynapseStore.number` fills these in when the element gets its first synapse.
        self.number = -1  # its index in the store's ``ends``
        self.sent: Any = ()  # the rows of the synapses whose source it is
        self.received: Any = ()  # the rows of its synapses, in the order of ``synapse[n]``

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
        for name in self.kind.states.intersection(self.fields):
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
    return np.array([(e.x, e.y, e.z) for e in elements], np.float32).reshape(-1, 3)


def free_index(parent: Element, name: str) -> int:
    """Return the lowest index that no child of this name has."""
    return next(k for k in range(len(parent.children) + 1) if (name, k) not in parent.children)


def is_constant(slot: str) -> bool:
    """Return whether a slot of a message holds a number, and not the name of a field."""
    return slot[:1] in ("*", "'", "+", "-") or slot.removeprefix(".")[:1].isdigit()
