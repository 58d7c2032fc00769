"""One element, and the messages between elements."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..outcomes import Value
from ..scalars import f32
from . import kinds
from .kinds import Kind

_STEP = re.compile(r"([^\[]*)(?:\[(\d{1,9})\].*)?", re.ASCII | re.DOTALL)
_NO_TABLES: Mapping[str, dict[str, Any]] = {}


@dataclass(eq=False, slots=True)
class Message:
    """Any message but a synapse. The rest of it does not bear on wiring."""

    source: "Element"
    target: "Element"
    type: str
    synapses_before: int  # places it among the synapses


class Element:
    __slots__ = (
        "added",
        "children",
        "enabled",
        "fields",
        "incoming",
        "index",
        "is_component",
        "kind",
        "name",
        "number",
        "outgoing",
        "parent",
        "received",
        "sent",
        "tables",
        "x",
        "y",
        "z",
    )

    def __init__(self, kind: Kind, name: str, index: int = 0) -> None:
        self.kind, self.name, self.index = kind, name, index
        self.parent: Element | None = None
        self.children: dict[tuple[str, int], Element] = {}
        self.x = self.y = self.z = 0.0
        self.fields: dict[str, Value] = {}
        self.added: dict[str, Value] = {}  # by addfield; always text
        self.tables = _NO_TABLES
        self.enabled = True
        # Inside an element of a type made by addobject, and so hidden from wildcards.
        self.is_component = False
        self.incoming: list[Message] = []
        self.outgoing: list[Message] = []
        self.number = -1
        self.sent: Any = ()
        self.received: Any = ()

    def lineage(self) -> list["Element"]:
        """Return this element and its ancestors, without the root."""
        chain, element = [], self
        while element.parent is not None:
            chain.append(element)
            element = element.parent
        return chain

    @property
    def path(self) -> str:
        steps = (e.name + (f"[{e.index}]" if e.index else "") for e in reversed(self.lineage()))
        return "/" + "/".join(steps)

    @property
    def names(self) -> tuple[str, ...]:
        """The path without its indices, which the members of a population share."""
        return ("", *(e.name for e in reversed(self.lineage())))

    @property
    def is_compartment(self) -> bool:
        return self.kind.base in kinds.COMPARTMENTS

    @property
    def is_channel(self) -> bool:
        return self.kind.base in kinds.CHANNELS

    def tree(self) -> Iterator["Element"]:
        """Yield this element and then its descendants, depth first."""
        waiting = [self]
        while waiting:
            element = waiting.pop()
            yield element
            waiting += reversed(element.children.values())

    def shift(self, dx: float, dy: float, dz: float) -> None:
        self.x, self.y, self.z = f32(self.x + dx), f32(self.y + dy), f32(self.z + dz)

    def offset_to(self, x: float, y: float, z: float) -> tuple[float, float, float]:
        return f32(x - self.x), f32(y - self.y), f32(z - self.z)

    def move_to(self, x: float, y: float, z: float) -> None:
        """Go there exactly, and shift the descendants by the rounded difference."""
        offset = self.offset_to(x, y, z)
        for element in self.tree():
            element.shift(*offset)
        self.x, self.y, self.z = x, y, z


def name_and_index(step: str) -> tuple[str, int] | None:
    match = _STEP.fullmatch(step)
    return (match[1], int(match[2] or 0)) if match else None


def free_index(parent: Element, name: str) -> int:
    return next(k for k in range(len(parent.children) + 1) if (name, k) not in parent.children)
