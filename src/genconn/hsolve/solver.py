"""An hsolve after its SETUP: its members, and the copies of their fields that it steps."""

import re
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..elements import resets
from ..elements.element import NOTHING, Element, Message, SharedDict
from ..elements.reading import View, named, value_of
from ..elements.state import Simulator
from ..model.cells import BACKWARD_EULER, CRANK_NICOLSON
from ..object_types import catalogue
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Stop, Unknown, Value
from ..scripting.scalars import divide, f32
from .calcium import ShellChain
from .members import Child, Link
from .ordering import HinesOrder, matrix
from .outputs import TOTAL

# The messages that a solver in chanmodes 2 to 5 reads as it runs, if they were there at SETUP.
LIVE_MESSAGES = frozenset(["INJECT", "ACTIVATION", "THRESH", "BASE"])
_ONLY_GIVEN = ("Gk", "Ik")  # it works them out, and takes them from no element
# The parameters that scripts often set on an element, in the belief that its solver will follow.
OFTEN_SET = ("inject", "Em", "Gbar", "gmax", "frequency", "thresh")
_NUMBERS = frozenset([float, int])
_EXPOSED = re.compile(r"(vm|chip|itotal)\[(\d{1,9})\]", re.ASCII)


@dataclass
class SolverPlan:
    """What SETUP fixes. Duplicates share it, and put their own elements in the original's place."""

    order: HinesOrder
    compartments: list[Element]
    mode: int
    children: list[list[Child]] = field(default_factory=list)  # for each row
    currents: list[list[Link]] = field(default_factory=list)
    reads_messages: list[bool] = field(
        default_factory=list
    )  # in chanmodes 0 and 1: INJECT and EREST
    exposed: list[tuple[Element, str]] = field(default_factory=list)
    terms: list[dict[str, float]] = field(default_factory=list)  # the original's matrix
    table_steps: list[float] = field(default_factory=list)
    chains: list[ShellChain] = field(default_factory=list)
    has_duplicates: bool = False
    storemode: int = 0
    total_names: list[str] = field(default_factory=list)  # of the entries of itotal
    garbled_totals: set[str] = field(default_factory=set)
    table_ratios: list[float] = field(default_factory=list)  # by which resets have scaled tables


class _Intake(NamedTuple):
    """What a solver copies in from an element whose fields are all known."""

    first: dict[str, Value]  # the first time, which also starts the values that it works out
    later: dict[str, Value]
    exchanged: Mapping[str, Value]
    fields: Mapping[str, Value]  # that these came from


def fetched(simulator: Simulator, element: Element, name: str, steps: int | None) -> Unknown:
    """Return a state that only the run can tell, as it is after ``steps``, or after every step.

    It remembers what it stands for, so that an HPUT of the same value can be told to change
    nothing.
    """
    return Unknown(
        f"the field {name} of {element.path}", simulator.script.where, (element, name, steps)
    )


class Solver:
    """The state of one hsolve. It is the ``solver`` of its own element and of each member.

    In chanmodes 2 to 5 it steps ``copies`` of its members' fields. A reset or an HPUT copies the
    fields in (`put`), and HGET copies them out (`fetch`). In between, an element and its copy can
    disagree, and the copy is what counts (GENESIS: hines/hines_data.c, hput_elm and hget_elm).

    The plan is in terms of the original solver's elements. ``twin`` leads from each of those to
    this solver's own, which is the same element unless this is a duplicate.
    """

    def __init__(
        self, simulator: Simulator, element: Element, plan: SolverPlan, original: "Solver | None"
    ) -> None:
        self.simulator, self.element, self.plan, self.original = simulator, element, plan, original
        self.twin: dict[Element, Element] = {}  # its own element for each of the original's
        self.compartments: list[Element] = []  # for each row
        self.channels: list[list[Element]] = []  # in chanmodes 0 and 1, for each row
        self.copies: dict[Element, MutableMapping[str, Value]] = {}
        self.child_of: dict[Element, Child] = {}
        self.live: dict[Element, list[Message]] = {}
        self.shown: set[Element] = set()  # whose fields it updates as it steps
        self.row_of: dict[Element, int] = {}
        self.was_reset = False
        self.lost: Element | None = None  # a member that was deleted
        self._exchanged: dict[Element, Mapping[str, Value]] = {}  # see note_exchange
        self._steps_at_setup = simulator.steps
        self._old_potentials: dict[Element, tuple[int, dict[str, Value]]] = {}
        self._rows_by_name: dict[tuple[str, int], int] = {}
        self._h: float = original._h if original else plan.table_steps[0]

    @property
    def method(self) -> int:
        is_trapezoidal = self.simulator.method_of(self.element) == CRANK_NICOLSON
        return CRANK_NICOLSON if is_trapezoidal else BACKWARD_EULER

    def implicit_step(self, h: float) -> float:
        """Return how far the linear system looks ahead. Crank-Nicolson solves for half a step."""
        return h / 2 if self.method == CRANK_NICOLSON else h

    def share_of_step(self, element: Element) -> float:
        """Return 0.5 for a pump or a shell that takes half steps, and otherwise 1."""
        return self.implicit_step(1.0) if self.child_of[element].takes_half_steps else 1.0

    def take_over(self) -> None:
        """Mark the members as its own, which takes them out of the schedule."""
        self.compartments = [self.twin[each] for each in self.plan.compartments]
        self.row_of = {each: row for row, each in enumerate(self.compartments)}
        for each in self.twin.values():
            each.solver = self
        if self.plan.total_names and self.simulator.keeps("itotal"):
            count = self.element.fields["nelm_names"] = len(self.plan.total_names)
            self.copies[self.element] = {f"{TOTAL}{k}": 0.0 for k in range(count)}
        if self.plan.mode < 2:
            for compartment in self.compartments:
                sources = [message.source for message in named(compartment, "CHANNEL")][::-1]
                own = [
                    e
                    for e in sources
                    if self.plan.mode and e.mechanism.solver_role is Role.GATED_CHANNEL
                ]
                for channel in own:
                    channel.solver = self
                self.channels.append(own + [e for e in sources if e not in own])
        self.element.solver = self
        self.child_of = {self.twin[c.element]: c for row in self.plan.children for c in row}

    def lose(self, element: Element) -> None:
        """A solver that is deleted gives its elements back to the schedule."""
        if element is self.element:
            for each in (*self.twin.values(), *(c for row in self.channels for c in row)):
                each.solver = None if each.solver is self else each.solver
        elif (
            element in self.row_of
            or element in self.child_of
            or element in self.copies
            or any(element in row for row in self.channels)
        ):
            self.lost = element

    def exposed(self, name: str) -> tuple[Element, str] | None:
        """Return the element and field behind a name that ``findsolvefield`` gave."""
        match, plan = _EXPOSED.fullmatch(name), self.plan
        if match is None or plan.mode < 2:
            return None
        if match[1] == "itotal":
            return self._total(int(match[2]))
        known = plan.exposed if match[1] == "chip" else [(e, "Vm") for e in plan.compartments]
        # Our own numbers are far above GENESIS's, so that a script's own are not taken for them.
        number = int(match[2]) - (match[1] == "chip") * 10**8
        if not 0 <= number < len(known):
            return None
        return self.twin[known[number][0]], known[number][1]

    def _total(self, number: int) -> tuple[Element, str] | None:
        name = f"{TOTAL}{number}"
        if name not in self.copies.get(self.element, ()):
            return None
        is_garbled = self.plan.total_names[number] in self.plan.garbled_totals
        return None if is_garbled else (self.element, name)

    def row_named(self, name: str, index: int) -> int | None:
        """Return the row of the first compartment, as the solver's path lists them, of a name."""
        if not self._rows_by_name:
            for _, row in sorted(
                (place, row) for row, place in enumerate(self.plan.order.listed_as)
            ):
                compartment = self.twin[self.plan.compartments[row]]
                self._rows_by_name.setdefault((compartment.name, compartment.index), row)
        return self._rows_by_name.get((name, index))

    def expose(self, element: Element, name: str) -> str:
        """Return the name of the solver's field that stands for its copy of a member's field."""
        if element.is_compartment:
            if name == "Vm":
                return f"vm[{self.row_of[element]}]"
            model = self.plan.compartments[self.row_of[element]]
        else:
            model = self.child_of[element].element
        if (model, name) not in self.plan.exposed:
            self.plan.exposed.append((model, name))
        return f"chip[{10**8 + self.plan.exposed.index((model, name))}]"

    def note_exchange(self, element: Element, name: str) -> None:
        """Note that the element's present value of a field no longer waits to be copied in."""
        if name in OFTEN_SET:
            value = value_of(self.simulator.tree, element, name)
            self._exchanged[element] = {**self._exchanged.get(element, NOTHING), name: value}

    def ignores_setting(self, element: Element, name: str) -> bool:
        """Return whether the script has set an element's field, and the solver keeps another."""
        if name not in self._exchanged.get(element, NOTHING):
            return False
        own, copy = value_of(self.simulator.tree, element, name), self.copies[element].get(name)
        before = self._exchanged[element][name]
        if not (isinstance(own, float) and isinstance(copy, float)):
            return False
        is_new = not isinstance(before, float) or own != before
        return is_new and f32(own) != f32(copy)

    def read(self, name: str) -> Value:
        """Return a field of the solver's own element, by a name that ``findsolvefield`` gave."""
        place = self.exposed(name)
        return self.value(*place) if place and place[0] in self.copies else None

    def value(self, element: Element, name: str) -> Value:
        """Return one of its own values, by the name that a mechanism has for it."""
        copies = self.copies[element]
        if name in copies or name == "0":
            return copies.get(name, 0.0)
        if name == "excess":
            return copies["Ca"] - value_of(self.simulator.tree, element, "Ca_base")
        if name == "bound":
            return value_of(self.simulator.tree, element, "Btot") - copies["Bfree"]
        if name in ("given_Gk", "given_Ik"):
            scale = element.mechanism.solver_scale if self.plan.mode == 5 else ""
            value = copies[name.removeprefix("given_")]
            return divide(value, copies[scale]) if scale and isinstance(value, float) else value
        if self.simulator.steps == self._steps_at_setup and name.startswith(("given_", "Im")):
            return 0.0  # GENESIS's array of these starts as zeros
        if name == "given_Ek":
            source, own = self.source_of_potential(element)
            steps, potentials = self._old_potentials.get(source, (None, {}))
            return potentials[own] if steps == self.simulator.steps else self.copies[source][own]
        return self.simulator.script.unknown(f"the {name.removeprefix('given_')} of {element.path}")

    def source_of_potential(self, channel: Element) -> tuple[Element, str]:
        """Return the member and the field from which a channel takes its reversal potential."""
        links = dict(self.child_of[channel].links)
        model, name = (links.get("CHANNEL") or links["EK"])[-1]  # type: ignore[misc]
        return self.twin[model], name

    def keep_potential(self, element: Element) -> None:
        """Call this before a copy's reversal potential changes between two steps.

        Until the next step, channels still give the potential that the last step used.
        """
        copies, steps = self.copies[element], self.simulator.steps
        is_kept = self._old_potentials.get(element, (None, {}))[0] == steps
        if self.plan.mode >= 4 and steps != self._steps_at_setup and not is_kept:
            self._old_potentials[element] = (
                steps,
                {n: copies[n] for n in ("Ek", "E") if n in copies},
            )

    def reset(self) -> None:
        """Reset the members, work out the matrix, and copy all fields in."""
        view, plan = View(self.simulator.tree, self.element), self.plan
        if view["chanmode"] != plan.mode and {view["chanmode"], plan.mode} != {2, 3}:
            raise Stop(
                f"the chanmode of {self.element.path} changes after its SETUP; set it before the "
                "SETUP"
            )
        simulator, twin, h = self.simulator, self.twin, view.h
        step = self.implicit_step(h)
        self.follow_clock()
        for row, compartment in enumerate(self.compartments):
            if plan.mode < 2:
                compartment.fields["Vm"] = value_of(view.tree, compartment, "initVm")
                for channel in self.channels[row]:
                    resets.reset(simulator, channel)
            else:
                resets.reset(simulator, compartment)
                for child in reversed(plan.children[row]):
                    resets.reset(simulator, twin[child.element])
        self.was_reset = True
        if self.original is None:
            plan.terms = matrix(plan.order, [View(view.tree, c) for c in plan.compartments], step)
        for row, compartment in enumerate(self.compartments):
            copies = self.copies.setdefault(compartment, {})
            copies["diagonal"] = plan.terms[row]["diagonal"] if plan.terms else 0.0
            copies["h"], copies["step"] = h, step
        if plan.mode >= 2:
            for each in twin.values():
                self.put(each, is_reset=True)
        for chain in plan.chains:
            self._reset_chain(chain, h, step)

    def _reset_chain(self, chain: ShellChain, h: float, step: float) -> None:
        for child in (child for layer in chain.layers for child in layer):
            resets.recalculate(self.simulator, self.twin[child.element])
        found = chain.terms(
            lambda child: View(self.simulator.tree, self.twin[child.element]), h, step
        )
        for child, terms in found.items():
            self.copies[self.twin[child.element]].update(terms)
            theirs = self.original.copies.get(child.element, terms) if self.original else terms
            if any(theirs[name] != value for name, value in terms.items()):
                raise Stop(
                    "the shells of a duplicated cell differ from the original's, at "
                    f"{child.element.path}"
                )

    def follow_clock(self) -> None:
        """A reset or an HRESTORE takes the clock's step, and scales the tables to it."""
        h, plan = View(self.simulator.tree, self.element).h, self.plan
        if h != plan.table_steps[-1]:
            plan.table_steps.append(h)
        if h != self._h:  # duplicates share the tables, and each scales them again
            plan.table_ratios.append(h / self._h)
            self.simulator.settings_changed += 1
            self._h = h
            for compartment in self.compartments:
                self.copies.setdefault(compartment, {})["h"] = h

    def share_matrix(self) -> None:
        """A duplicate uses the original's terms. From chanmode 2, it keeps the diagonal it took."""
        for compartment, terms in zip(self.compartments, self.plan.terms, strict=False):
            copies = self.copies.setdefault(compartment, {})
            copies.update(
                terms, diagonal=(terms if self.plan.mode < 2 else copies).get("diagonal", 0)
            )

    def written_back(self, element: Element) -> dict[str, str]:
        """Return the fields of a member that it writes back. See `Mechanism.solver_outputs`."""
        child = self.child_of.get(element)
        if child and "is_charged" in child.values:
            return {"Ik": ("0", "0", "Ik", "unknown")[self.plan.mode - 2]}
        return element.mechanism.solver_outputs(self.plan.mode, child.gates if child else ())

    def concentrations(self, ion: Element) -> tuple[Value, Value]:
        """Return the inner and the outer concentration that a nernst or a ghk uses."""
        child = self.child_of[ion]
        inside, outside = (
            self.copies[self.twin[pool.element]][pool.level] if pool else self.copies[ion][name]
            for pool, name in ((child.pool, "Cin"), (child.outside, "Cout"))
        )
        return inside, outside

    def fetch(self, element: Element, steps: int | None) -> None:
        """Copy an element's states out, as HGET does. For ``steps``, see `fetched`."""
        for name, value in element.mechanism.copied_out(self, element).items():
            if isinstance(value, Unknown):
                element.fields[name] = fetched(self.simulator, element, name, steps)
            else:
                View(self.simulator.tree, element).store(name, value)
            self.note_exchange(element, name)

    def put(self, element: Element, is_reset: bool = False) -> None:
        """Copy an element's fields in, as HPUT does, except for those that SETUP has fixed."""
        mechanism = element.kind.mechanism
        if mechanism.is_container:
            return
        if (copies := self.copies.get(element)) is None:
            copies = self.copies[element] = {}
        if self.simulator.steps != self._steps_at_setup:
            self.keep_potential(element)
        if type(copies) is dict and (intake := self._intake(element)) is not None:
            if (before := self._exchanged.get(element)) is None:
                copies.update(intake.first)
                self._exchanged[element] = intake.exchanged
            else:
                copies.update(intake.later)
                is_covered = before.keys() == intake.exchanged.keys()
                self._exchanged[element] = (
                    intake.exchanged if is_covered else {**before, **intake.exchanged}
                )
        else:
            self._put_one_by_one(element)
        mechanism.copied_in(self, element, is_reset)

    def _intake(self, element: Element) -> _Intake | None:
        """Return an element's fields, if they are plain numbers. Like elements share the result."""
        fields, defaults = element.stored_fields, catalogue.defaults_of(element.kind.base)
        if element.has_run or defaults is None or self.simulator.tree.unknown_fields:
            return None
        if element.added and not element.added.keys().isdisjoint(defaults):
            return None
        child = self.child_of.get(element)
        results = self.simulator.reset_results if type(fields) is SharedDict else None
        key = id(fields), id(defaults), child
        if results is not None and (known := results.get(key)) is not None:
            return known  # type: ignore[no-any-return]
        if not isinstance(fields, dict):  # they are in the state arrays of a run
            return None
        first = dict(zip(defaults, map(fields.get, defaults, defaults.values()), strict=True))
        if not _NUMBERS.issuperset(map(type, first.values())):
            return None
        for name in child.values if child else ():
            if name not in _ONLY_GIVEN:
                first.pop(name, None)
        later = first.copy()
        for name in _ONLY_GIVEN:
            if later.pop(name, None) is not None:
                first[name] = 0.0
        intake = _Intake(first, later, {n: later[n] for n in OFTEN_SET if n in later}, fields)
        if results is not None:
            results[key] = intake
        return intake

    def _put_one_by_one(self, element: Element) -> None:
        copies, child = self.copies[element], self.child_of.get(element)
        fixed = child.values if child else {}
        self._exchanged.setdefault(element, NOTHING)
        for name in catalogue.fields_of(element.kind.base):
            value = value_of(self.simulator.tree, element, name)
            if name in _ONLY_GIVEN:
                copies.setdefault(name, 0.0)
            elif (
                isinstance(value, Unknown)
                and name in copies
                and self._is_idle(element, name, value)
            ):
                continue
            elif name not in fixed:
                copies[name] = value
                self.note_exchange(element, name)

    def share_concentrations(self, element: Element) -> None:
        """Give an element's Cin and Cout to every nernst and ghk that reads the same pools."""
        child = self.child_of[element]
        row = self.row_of[next(e for e in element.lineage() if e in self.row_of)]
        for other in self.plan.children[row]:
            if other.gives_potential and (other.pool, other.outside) == (child.pool, child.outside):
                copies = self.copies.setdefault(self.twin[other.element], {})
                copies.update({name: self.copies[element][name] for name in ("Cin", "Cout")})

    def _is_idle(self, element: Element, name: str, value: Unknown) -> bool:
        """Whether copying a state that only the run can tell would change nothing."""
        if name in ("previous_state", "lastevent", "state", "E", "Cin"):  # which no step reads
            return True
        if name == "Ek" and any(m.source.solver is self for m in named(element, "EK")):
            return True  # the step takes a nernst's potential instead
        now = (element, name, None), (element, name, self.simulator.steps)
        was_set_since = not isinstance(self.copies[element][name], Unknown)
        return name != "C" and value.of in now and not was_set_since


def is_live(message: Message, solver: Solver) -> bool:
    """Return whether a solver reads a message as it runs (GENESIS: hines/hines_msgs.c)."""
    is_of_pump = (
        message.source.solver is solver and message.source.mechanism.solver_role is Role.MM_PUMP
    )
    return message.type in LIVE_MESSAGES and not is_of_pump
