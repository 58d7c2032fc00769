"""All that depends on why the element tree is read: for a Model, or for a script-driven run.

A Model is run without its script, perhaps as differential equations, so it holds only what bears
on cells and spikes. In a script-driven run, the script can read any field after any step, and its
outputs write what GENESIS's would. That includes the stale copies which an hsolve writes back.
"""

import re
from collections.abc import Collection, Hashable
from itertools import filterfalse
from typing import NamedTuple, Protocol

from ..elements.element import Element
from ..elements.obstacles import Untranslated, not_for_a_model
from ..elements.reading import value_of
from ..elements.schedule import Clock
from ..elements.state import RunAbilities, Simulator
from ..elements.tree import ElementTree
from ..hsolve.members import Link
from ..hsolve.outputs import SHOWN, period_of_writing_back, shown_in_a_chain
from ..hsolve.solver import Solver
from ..object_types import catalogue
from .described import Described

Clocks = dict[int, Clock]  # as `schedule.clocks` gives them

_COSTLY = re.compile(r"(?<![\w/])(Im|field|activation|leak)(?![\w/])")
_NOT_READING = re.compile(r"/\*.*?\*/|//[^\n]*|\baddmsg\b[^\n;]*", re.DOTALL)
_GETTING = re.compile(r"getfield[^\n]*")
_FEW_ELEMENTS = 2000


class Scrutinised(NamedTuple):
    """The elements and clocks in which a change alters what is stepped."""

    scheduled: list[Element]
    readers: list[Element]  # whose incoming messages and clocks count
    has_spike_messages: bool  # the messages that spike sources send count too
    clocks: Hashable


class Purpose(RunAbilities, Protocol):
    """The decisions that `ForModel` and `ForScriptDrivenRun` take differently."""

    keeps_unneeded: bool  # what no cell or spike depends on keeps the meters that it reads

    def add_written_back(
        self, tree: ElementTree, member: Described, solver: Solver, clocks: Clocks
    ) -> None:
        """Give a solver's member a value for each field that the solver writes back to it."""

    def link_from_solver(
        self, tree: ElementTree, link: Link, source: Element, clocks: Clocks
    ) -> Link:
        """Return what a message from a solver's member reads, or raise `Untranslated`."""

    def field_to_read(self, source: Element, name: str) -> str:
        """Return the field that a message takes in place of the one that it names."""

    def can_send(self, source: Described, name: str) -> bool:
        """Return whether a message can carry a field that the source could compute."""

    def may_be_spared(self, tree: ElementTree, described: Described) -> bool:
        """Return whether an element is left out unless something reads it."""

    def scrutinised(
        self, simulator: Simulator, stepped: Collection[Element], clocks: Clocks
    ) -> Scrutinised: ...


class ForModel:
    """The `Purpose` of a dry run. Messages read a solver's own states, and meters are left out."""

    keeps_unneeded = False

    def require_script_driven(self, what: str) -> None:
        raise not_for_a_model(what)

    def keeps(self, tree: ElementTree, field_name: str) -> bool:
        return False

    def add_written_back(
        self, tree: ElementTree, member: Described, solver: Solver, clocks: Clocks
    ) -> None:
        """A Model has each state once."""

    def link_from_solver(
        self, tree: ElementTree, link: Link, source: Element, clocks: Clocks
    ) -> Link:
        _require_written_back(tree, link, source, clocks)
        return link

    def field_to_read(self, source: Element, name: str) -> str:
        if name.startswith("given_") and source.solver.plan.mode == 4:
            return name.removeprefix("given_")
        return name

    def can_send(self, source: Described, name: str) -> bool:
        """A channel's differential equations have no activation."""
        return not (name == "activation" and source.mechanism.keeps_activation)

    def may_be_spared(self, tree: ElementTree, described: Described) -> bool:
        return described.element.is_meter

    def scrutinised(
        self, simulator: Simulator, stepped: Collection[Element], clocks: Clocks
    ) -> Scrutinised:
        scheduled = [e for e in simulator.schedule if e.mechanism.is_translated and not e.is_meter]
        return Scrutinised(scheduled, list(stepped), False, clocks[0])


class ForScriptDrivenRun:
    """The `Purpose` of a script-driven run, which keeps what GENESIS would show to the script.

    A few fields are costly to compute, so they are kept only if the script's text names them. One
    that is not kept reads as unknown.
    """

    keeps_unneeded = True

    def __init__(self) -> None:
        self._named: set[str] = set()
        self._asked_for: set[str] = set()  # in a line with getfield

    def note_costly_fields(self, script_text: str) -> None:
        if _COSTLY.search(script_text):
            text = _NOT_READING.sub("", script_text)
            self._named.update(_COSTLY.findall(text))
            self._asked_for.update(_COSTLY.findall("\n".join(_GETTING.findall(text))))

    def require_script_driven(self, what: str) -> None:
        """This run follows any protocol."""

    def keeps(self, tree: ElementTree, field_name: str) -> bool:
        is_small = tree.element_count < _FEW_ELEMENTS
        return field_name == "itotal" or field_name in (
            self._named if is_small else self._asked_for
        )

    def add_written_back(
        self, tree: ElementTree, member: Described, solver: Solver, clocks: Clocks
    ) -> None:
        element, mode = member.element, solver.plan.mode
        if not (period := period_of_writing_back(tree, element, clocks)):
            return
        member.shown = {"Vm": "Vm"} if mode == 2 else solver.written_back(element)
        for name, in_solver in member.shown.items():
            if in_solver != "Im":  # which is costly, and so is worked out only if it is read
                member.values[SHOWN + name] = value_of(tree, element, name)
            if in_solver.startswith("given_"):
                member.values.setdefault(in_solver, 0.0)
        if "excess" in member.shown.values():
            member.values[f"{SHOWN}Ca_base"] = value_of(tree, element, "Ca_base")
        member.values["shown_period"] = period

    def link_from_solver(
        self, tree: ElementTree, link: Link, source: Element, clocks: Clocks
    ) -> Link:
        solver, base = source.solver, source.kind.base
        if solver.plan.mode < 2:
            _require_written_back(tree, link, source, clocks)
            return link
        if source.mechanism.has_unknown_outputs and source in solver.shown:
            raise Untranslated(f"a message from a {base} in an hsolve")
        message, slots = link
        return message, tuple(
            slot if isinstance(slot, float) else (slot[0], SHOWN + slot[1]) for slot in slots
        )

    def field_to_read(self, source: Element, name: str) -> str:
        return name

    def can_send(self, source: Described, name: str) -> bool:
        return True

    def may_be_spared(self, tree: ElementTree, described: Described) -> bool:
        """The script can read any meter, but an efield is too costly to run in vain."""
        return described.mechanism.is_costly and not self.keeps(tree, "field")

    def scrutinised(
        self, simulator: Simulator, stepped: Collection[Element], clocks: Clocks
    ) -> Scrutinised:
        """Outputs count too, and so do the messages that take spikes to them."""
        scheduled = list(simulator.schedule)
        readers = [*stepped, *filterfalse(stepped.__contains__, scheduled)]
        return Scrutinised(scheduled, readers, True, tuple(clocks.items()))


def sort_of_solved(source: Element) -> Hashable:
    """Return all that `Purpose.link_from_solver` asks of the element that sends a message.

    An hsolve is a sort by itself, since a message from it names one of its members' fields.
    """
    solver = source.solver
    if source.mechanism.is_solver:
        return source
    outclock = solver.element.stored_fields.get("outclock", 0)
    is_shown = source in solver.shown
    return (
        id(source.kind),
        solver.plan.mode,
        outclock if type(outclock) in (int, float) else solver,
        is_shown,
        shown_in_a_chain(source),
    )


def _require_written_back(tree: ElementTree, link: Link, source: Element, clocks: Clocks) -> None:
    """Refuse a message of a state that the source's solver does not write back at every step."""
    solver, base = source.solver, source.kind.base
    mode, shown = solver.plan.mode, {"Vm"}
    if mode >= 3:
        shown |= {"Ca", "X", "Y", "Z", shown_in_a_chain(source)}
    if mode == 4:
        shown |= {"Gk", "Ik"}
    is_updated = source.mechanism.is_updated_by_solver or shown_in_a_chain(source)
    for slot in link[1]:
        if isinstance(slot, float) or (name := slot[1]) not in catalogue.states_of(base):
            continue
        is_shown = name in shown and source in solver.shown and is_updated
        if name == "previous_state" or (mode >= 2 and not is_shown):
            raise Untranslated(
                f"a message that sends {name} from a {base} that hsolve does not update"
            )
        outclock = value_of(tree, solver.element, "outclock")
        if mode > 2 and clocks.get(outclock, (0, 0))[1] != 1:
            raise Untranslated("a message out of an hsolve whose outclock is a slow clock")
