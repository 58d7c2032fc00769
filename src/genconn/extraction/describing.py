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

_MOST_SYNAPSES = 2**15 - 1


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


def _link(message: Message) -> Link:
    slots = tuple(source_of(message, k) for k in range(len(message.slots)))
    return _SYNONYMS.get(message.type, message.type), slots


class ElementDescriber:
    """Fills in `Described` records with what all object types have, and lets the mechanism add to it."""

    def __init__(self, simulator: Simulator, purpose: "Purpose") -> None:
        self.simulator, self._tree, self.purpose = simulator, simulator.tree, purpose
        self.clocks = schedule.clocks(simulator.tree)

    def checked(self, each: Described, describe: Describe) -> Described:
        """Describe an element. What cannot be run gets an obstacle, which matters only if it is read."""
        try:
            if not (each.mechanism.is_translated or each.mechanism.is_container):
                raise Untranslated(kinds.introduced(each.element.kind))
            if scripted := {"INIT", "PROCESS", "RESET"}.intersection(each.element.kind.actions):
                raise Untranslated(f"{each.element.kind.name} with a {min(scripted)} of its own")
            if each.mechanism.is_container:
                raise Untranslated("a neutral that is scheduled as a part of a cell")
            describe(each)
            self._check_values(each)
        except Untranslated as cause:
            each.obstacle = str(cause)
            each.links = list(map(_link, each.element.incoming))
        return each

    def _check_values(self, each: Described) -> None:
        for name, value in each.values.items():
            if type(value) is not float and isinstance(value, Unknown):
                if name.startswith(SHOWN) or name in replaced(each.element):
                    each.values[name] = math.nan  # the next step overwrites it
                else:
                    raise Untranslated(from_unknown(value))
        for name, table in each.tables.items():
            if not table.is_whole or (each.calc_mode is None and table.calc_mode not in (0, 1)):
                raise Untranslated(f"a {each.kind} whose table {name} cannot be worked out")
        if each.element.is_channel and len(each.element.received) > _MOST_SYNAPSES:
            raise Untranslated(f"a channel with over {_MOST_SYNAPSES:,} synapses, GENESIS's limit")

    def clock_of(self, element: Element, mode: int = NO_SOLVER) -> dict[str, Value]:
        """Return the values that say how often an element is stepped, and by which kind of solver."""
        h, period = self.clocks[element.clock]
        return {"h": h, "period": period, "chanmode": mode}

    def add_fields(self, each: Described) -> None:
        """Give a description the fields and tables of its element."""
        element = each.element
        each.values = {n: value_of(self._tree, element, n) for n in catalogue.fields_of(each.kind)}
        self._check_values(each)
        for name in each.mechanism.needed_tables(element, each.values):
            if name not in element.tables:
                raise Untranslated(f"a {each.kind} that lacks its table {name}")
            each.tables[name] = element.tables[name]

    def describe_scheduled(self, each: Described) -> None:
        element, mechanism = each.element, each.mechanism
        if element.solver is not None:
            raise Untranslated("an element of a solver that was not reset after its SETUP")
        self.add_fields(each)
        each.values |= self.clock_of(element)
        if mechanism.is_integrated:
            method = each.values["method"] = self.simulator.method_of(element)
            if method not in (_EXPONENTIAL_EULER, _FORWARD_EULER):
                raise Untranslated(f"setmethod {method}")
        built_in = kinds.BUILT_IN[each.kind].messages
        for message in element.incoming:
            if message.type in mechanism.unsupported_messages:
                raise Untranslated(f"{message.type} messages to a {each.kind}")
            if message.type in built_in and not message.carries_events and not mechanism.is_axon:
                each.links.append(self.heard(message))
        mechanism.describe(each, self.simulator)

    def heard(self, message: Message) -> Link:
        """A solver writes only some states back, and only of elements that had a listener."""
        source, link = message.source, _link(message)
        solver = source.solver
        if solver is None or source.mechanism.is_solver:
            return link
        return self.purpose.link_from_solver(self._tree, link, source, self.clocks)
