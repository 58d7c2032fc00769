"""Describes an element that GENESIS's schedule steps by itself."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..elements import schedule
from ..elements.element import Element, Message
from ..elements.obstacles import Untranslated, from_unknown
from ..elements.reading import source_of, value_of
from ..elements.state import Simulator
from ..hsolve.members import Link
from ..hsolve.outputs import SHOWN
from ..model.cells import NO_SOLVER
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Unknown, Value

if TYPE_CHECKING:
    from .purposes import Purpose

from .described import Described, replaced

MOST_SYNAPSES = 2**15 - 1  # nsynapses is a short (GENESIS: newconn/newconn_struct.h)
_FORWARD_EULER, _EXPONENTIAL_EULER = -1, 0  # as setmethod numbers them

# GENESIS takes these messages for the same.
_SYNONYMS = {
    "CONNECTTAIL": "RAXIAL",
    "CONNECTHEAD": "AXIAL",
    "RAXIAL2": "AXIAL",
    "CHANNEL2": "CHANNEL",
    "CONCEN1": "CONCEN",
    "Cin": "CIN",
    "Cout": "COUT",
}


Describe = Callable[[Described], None]


def written_link(message: Message) -> Link:
    """Return what a message would read if no hsolve stepped its source."""
    slots = tuple(source_of(message, k) for k in range(len(message.slots)))
    return _SYNONYMS.get(message.type, message.type), slots


class ElementDescriber:
    """Fills in the `Described` record of an element.

    It collects what all object types have: the fields, the tables, the clock and the messages.
    `listing` then has the element's mechanism add the rest, in `Mechanism.describe`. Any stage can
    raise `Untranslated`, which `checked` turns into the element's obstacle.
    """

    def __init__(self, simulator: Simulator, purpose: "Purpose") -> None:
        self.simulator, self._tree, self.purpose = simulator, simulator.tree, purpose
        self.clocks = schedule.clocks(simulator.tree)

    def checked(self, described: Described, describe: Describe) -> Described:
        """Fill in a record with ``describe``. If the element cannot be run, give it an obstacle."""
        try:
            if not (described.mechanism.is_translated or described.mechanism.is_container):
                raise Untranslated(kinds.introduced(described.element.kind))
            if scripted := {"INIT", "PROCESS", "RESET"}.intersection(
                described.element.kind.actions
            ):
                raise Untranslated(
                    f"{described.element.kind.name} with a {min(scripted)} action written in the "
                    "script"
                )
            if described.mechanism.is_container:
                raise Untranslated("a neutral that is scheduled as a part of a cell")
            describe(described)
            self._check_values(described)
        except Untranslated as cause:
            described.obstacle = str(cause)
        return described

    def _check_values(self, described: Described) -> None:
        """Raise `Untranslated` unless all that the first step reads is known."""
        for name, value in described.values.items():
            if type(value) is not float and isinstance(value, Unknown):
                if name.startswith(SHOWN) or name in replaced(described.element):
                    described.values[name] = math.nan  # the next step overwrites it
                else:
                    raise Untranslated(from_unknown(value))
        for name, table in described.tables.items():
            if not table.is_complete or (
                described.calc_mode is None and table.calc_mode not in (0, 1)
            ):
                raise Untranslated(f"a {described.kind} whose table {name} cannot be computed")
        if described.element.has_synapses and len(described.element.received) > MOST_SYNAPSES:
            raise Untranslated(f"a channel with over {MOST_SYNAPSES:,} synapses, GENESIS's limit")

    def clock_of(self, element: Element, mode: int = NO_SOLVER) -> dict[str, Value]:
        """Return the values that say how often an element is stepped, and in which chanmode."""
        clock = self.clocks[element.clock]
        return {"h": clock.dt, "period": clock.period, "chanmode": mode}

    def add_fields(self, described: Described) -> None:
        """Give a description the fields and tables of its element."""
        element = described.element
        names = catalogue.fields_of(described.kind)
        described.values = {name: value_of(self._tree, element, name) for name in names}
        self._check_values(described)
        for name in described.mechanism.needed_tables(element, described.values):
            if name not in element.tables:
                raise Untranslated(f"a {described.kind} that lacks its table {name}")
            described.tables[name] = element.tables[name]

    def describe_scheduled(self, described: Described) -> None:
        """Describe an element that no hsolve has taken over, apart from its messages."""
        element, mechanism = described.element, described.mechanism
        if element.solver is not None:
            raise Untranslated("an element of an hsolve that was not reset after its SETUP")
        self.add_fields(described)
        described.values |= self.clock_of(element)
        if mechanism.is_integrated:
            method = described.values["method"] = self.simulator.method_of(element)
            if method not in (_EXPONENTIAL_EULER, _FORWARD_EULER):
                raise Untranslated(f"setmethod {method}")

    def used_link(self, message: Message) -> Link | None:
        """Return what a message to a scheduled element reads, or None if its step ignores it."""
        kind = message.target.kind
        if not kind.mechanism.is_translated:
            return None
        if message.type in kind.mechanism.unsupported_messages:
            raise Untranslated(f"{message.type} messages to a {kind.base}")
        is_built_in = message.type in kinds.BUILT_IN[kind.base].messages
        if is_built_in and not message.carries_events and not kind.mechanism.is_axon:
            return self.link_of(message)
        return None

    def link_of(self, message: Message) -> Link:
        """Return what an incoming message reads.

        If its source is under an hsolve, that depends on which fields the solver writes back.
        """
        source, link = message.source, written_link(message)
        solver = source.solver
        if solver is None or source.mechanism.is_solver:
            return link
        return self.purpose.link_from_solver(self._tree, link, source, self.clocks)
