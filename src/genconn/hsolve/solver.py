"""An hsolve: what it takes over at SETUP, and the copies of fields that it makes at reset."""

import re
from collections.abc import MutableMapping
from dataclasses import dataclass, field

from ..elements import resets, wildcards
from ..elements.element import Element, Message
from ..elements.reading import UnknownValueError, View, named, value_of
from ..elements.state import Simulator
from ..mechanisms import hsolve
from ..object_types import catalogue
from ..scripting.outcomes import Stop, Unknown, Value
from ..scripting.scalars import divide, f32, log
from . import totals
from .calcium import PUMPS, Chain
from .children import Planner, children_of
from .members import Child, Link
from .ordering import HinesOrder, hines_order, matrix

CRANK_NICOLSON = 11
_USUAL_PATH = "../##[][TYPE=compartment]"
# The messages that a solver in chanmodes 2 to 5 reads as it runs, if they were there at SETUP.
LIVE_MESSAGES = ("INJECT", "ACTIVATION", "THRESH", "BASE")
_ONLY_GIVEN = ("Gk", "Ik")  # it works them out, and takes them from no element
# The parameters that scripts often set on an element, in the belief that its solver will follow.
OFTEN_SET = ("inject", "Em", "Gbar", "gmax", "frequency", "thresh")
_EXPOSED = re.compile(r"(vm|chip|itotal)\[(\d{1,9})\]", re.ASCII)


@dataclass
class Plan:
    """What SETUP fixes. Duplicates share it, and put their own elements in the original's place."""

    order: HinesOrder
    compartments: list[Element]
    mode: int
    children: list[list[Child]] = field(default_factory=list)  # for each row
    currents: list[list[Link]] = field(default_factory=list)
    hears: list[bool] = field(default_factory=list)  # in chanmodes 0 and 1: INJECT and EREST
    exposed: list[tuple[Element, str]] = field(default_factory=list)
    terms: list[dict[str, float]] = field(default_factory=list)  # the original's matrix
    table_steps: list[float] = field(default_factory=list)
    chains: list[Chain] = field(default_factory=list)
    has_duplicates: bool = False
    storemode: int = 0
    total_names: list[str] = field(default_factory=list)  # of the entries of itotal
    garbled_totals: set[str] = field(default_factory=set)
    table_ratios: list[float] = field(default_factory=list)  # by which resets have scaled tables


def fetched(simulator: Simulator, element: Element, name: str, steps: int | None) -> Unknown:
    """A solver's state that only the run can tell, as it is after some steps, or after each."""
    return Unknown(
        f"the field {name} of {element.path}", simulator.script.where, (element, name, steps)
    )


class Solver:
    """An hsolve after its SETUP: the elements that it steps, and its copies of their fields."""

    def __init__(
        self, simulator: Simulator, element: Element, plan: Plan, original: "Solver | None"
    ) -> None:
        self.simulator, self.element, self.plan, self.original = simulator, element, plan, original
        self.twin: dict[Element, Element] = {}  # its own element for each of the original's
        self.channels: list[list[Element]] = []  # in chanmodes 0 and 1, for each row
        self.copies: dict[Element, MutableMapping[str, Value]] = {}
        self.child_of: dict[Element, Child] = {}
        self.live: dict[Element, list[Message]] = {}
        self.shown: set[Element] = set()  # whose fields it updates as it steps
        self.row_of: dict[Element, int] = {}
        self.was_reset = False
        self.lost: Element | None = None  # a member that was deleted
        self._exchanged: dict[tuple[Element, str], Value] = {}  # see note_exchange
        self._steps_at_setup = simulator.steps
        self._old_potentials: dict[Element, tuple[int, dict[str, Value]]] = {}
        self._rows_by_name: dict[tuple[str, int], int] = {}
        self._h: float = original._h if original else plan.table_steps[0]

    @property
    def compartments(self) -> list[Element]:
        return [self.twin[each] for each in self.plan.compartments]

    def _take_over(self) -> None:
        self.row_of = {each: row for row, each in enumerate(self.compartments)}
        for each in self.twin.values():
            each.solver = self
        if self.plan.total_names and self.simulator.keeps("itotal"):
            count = self.element.fields["nelm_names"] = len(self.plan.total_names)
            self.copies[self.element] = {f"{hsolve.TOTAL}{k}": 0.0 for k in range(count)}
        if self.plan.mode < 2:
            for compartment in self.compartments:
                sources = [message.source for message in named(compartment, "CHANNEL")][::-1]
                own = [e for e in sources if self.plan.mode and e.kind.base == "tabchannel"]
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
        name = f"{hsolve.TOTAL}{number}"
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
            self._exchanged[element, name] = value_of(self.simulator.tree, element, name)

    def is_unheard(self, element: Element, name: str) -> bool:
        """Return whether the script has set an element's field, and the solver keeps another."""
        if (element, name) not in self._exchanged:
            return False
        own, copy = value_of(self.simulator.tree, element, name), self.copies[element].get(name)
        before = self._exchanged[element, name]
        if type(own) is not float or type(copy) is not float:
            return False
        is_new = type(before) is not float or own != before
        return is_new and f32(own) != f32(copy)

    def read(self, name: str) -> Value:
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
            whole = hsolve.whole_of(element.kind.base, self.plan.mode)
            value = copies[name.removeprefix("given_")]
            return divide(value, copies[whole]) if whole and type(value) is float else value
        if self.simulator.steps == self._steps_at_setup and name.startswith(("given_", "Im")):
            return 0.0  # GENESIS's array of these starts as zeros
        if name == "given_Ek":
            links = dict(self.child_of[element].links)
            model, own = (links.get("CHANNEL") or links["EK"])[-1]  # type: ignore[misc]
            source = self.twin[model]
            steps, potentials = self._old_potentials.get(source, (None, {}))
            return potentials[own] if steps == self.simulator.steps else self.copies[source][own]
        return self.simulator.script.unknown(f"the {name.removeprefix('given_')} of {element.path}")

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

    def reset(self, method: int) -> None:
        view, plan = View(self.simulator.tree, self.element), self.plan
        if view["chanmode"] != plan.mode and {view["chanmode"], plan.mode} != {2, 3}:
            raise Stop(f"the chanmode of {self.element.path} changes after its SETUP")
        step = view.h / 2 if method == CRANK_NICOLSON else view.h
        self.follow_clock()
        for row, compartment in enumerate(self.compartments):
            if plan.mode < 2:
                compartment.fields["Vm"] = value_of(view.tree, compartment, "initVm")
                own = self.channels[row]
            else:
                resets.reset(self.simulator, compartment)
                own = [self.twin[child.element] for child in reversed(plan.children[row])]
            for each in own:
                resets.reset(self.simulator, each)
        self.was_reset = True
        if self.original is None:
            plan.terms = matrix(plan.order, [View(view.tree, c) for c in plan.compartments], step)
        for row, compartment in enumerate(self.compartments):
            copies = self.copies.setdefault(compartment, {})
            copies["diagonal"] = plan.terms[row]["diagonal"] if plan.terms else 0.0
            copies["h"], copies["step"] = view.h, step
        if plan.mode >= 2:
            for each in self.twin.values():
                self.put(each, is_reset=True)
        for chain in plan.chains:
            self._reset_chain(chain, view.h, step)

    def _reset_chain(self, chain: Chain, h: float, step: float) -> None:
        for child in (child for layer in chain.layers for child in layer):
            resets.recalculate(self.simulator, self.twin[child.element])
        found = chain.terms(
            lambda child: View(self.simulator.tree, self.twin[child.element]), h, step
        )
        for child, terms in found.items():
            self.copies[self.twin[child.element]].update(terms)
            theirs = self.original.copies.get(child.element, terms) if self.original else terms
            if any(theirs[name] != value for name, value in terms.items()):
                raise Stop(f"the shells of a duplicate differ from {child.element.path}")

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
        child = self.child_of.get(element)
        if child and "is_charged" in child.values:
            return {"Ik": ("0", "0", "Ik", "unknown")[self.plan.mode - 2]}
        return hsolve.written_back(element.kind.base, self.plan.mode, child.gates if child else ())

    def level_of(self, pool: Child | None, ion: Element, name: str) -> Value:
        """Return a concentration that a nernst or ghk uses."""
        return self.copies[self.twin[pool.element]][pool.level] if pool else self.copies[ion][name]

    def fetch(self, element: Element, steps: int | None) -> None:
        """Copy an element's states out, as they are after so many steps; None for after each."""
        simulator, base, child = self.simulator, element.kind.base, self.child_of.get(element)
        values = {
            name: self.value(element, own) for name, own in self.written_back(element).items()
        }
        if base in ("nernst", "ghk") and child:
            inside = self.level_of(child.pool, element, "Cin")
            outside = self.level_of(child.outside, element, "Cout")
            values = {"Cin": inside, "Cout": outside}
            values |= dict.fromkeys(("Gk", "Ik", "Ek") * (base == "ghk"), 0.0)
            if base == "nernst":
                doubts = [value for value in (inside, outside) if type(value) is not float]
                constant = self.copies[element]["constant"]
                values["E"] = doubts[0] if doubts else constant * log(divide(outside, inside))
        elif base == "Mg_block" and self.plan.mode == 5:  # they come out scaled, by no known rule
            doubt = simulator.script.unknown(
                f"the state of {element.path}, as chanmode 5 gives it,"
            )
            element.fields.update(dict.fromkeys(("Gk", "Ik", "Ek"), doubt))
            return
        elif base == "Mg_block":
            names = ("Gk", "Ik", "Ek")[: 2 + (self.plan.mode >= 4)]
            values = {
                n: self.value(element, f"given_{n}" if self.plan.mode >= 4 else "0") for n in names
            }
        for name, value in values.items():
            if isinstance(value, Unknown):
                value = fetched(simulator, element, name, steps)
            elif (known := element.kind.fields.get(name)) and known.storage == "float":
                value = f32(value)
            element.fields[name] = value
            self.note_exchange(element, name)

    def put(self, element: Element, is_reset: bool = False) -> None:
        """Copy an element's fields in, but for those that SETUP has fixed."""
        base, simulator, child = element.kind.base, self.simulator, self.child_of.get(element)
        if base == "neutral":
            return
        copies = self.copies.setdefault(element, {})
        fixed, own = child.values if child else {}, element.fields
        self.keep_potential(element)
        for name in catalogue.fields_of(base):
            if type(value := own.get(name)) is not float or simulator.tree.doubtful_fields:
                value = value_of(simulator.tree, element, name)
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
        if base == "spikegen":
            copies["countdown"] = 0.0
        elif child and base in (*PUMPS, "difshell"):
            is_halved = (
                child.takes_half_steps and simulator.method_of(self.element) == CRANK_NICOLSON
            )
            copies["span"] = 0.5 if is_halved else 1.0
        elif child and base in ("nernst", "ghk"):
            self._share_levels(element, child)
        elif base == "Ca_concen":
            copies["Ca"] = copies["Ca_base"] + copies["C"]
        elif element.is_compartment:
            copies["step"] = copies["h"] / (
                1 + (simulator.method_of(self.element) == CRANK_NICOLSON)
            )
        elif element.is_channel and not is_reset:
            simulator.stall_events(element)

    def _share_levels(self, element: Element, child: Child) -> None:
        """All that read one pool have one value for the other side, which is the last one's."""
        row = self.row_of[next(e for e in element.lineage() if e in self.row_of)]
        for other in self.plan.children[row]:
            is_ion = other.base in ("nernst", "ghk")
            if is_ion and (other.pool, other.outside) == (child.pool, child.outside):
                copies = self.copies.setdefault(self.twin[other.element], {})
                copies.update({name: self.copies[element][name] for name in ("Cin", "Cout")})

    def _is_idle(self, element: Element, name: str, value: Unknown) -> bool:
        """Whether copying a state that only the run can tell would change nothing."""
        if name in ("previous_state", "lastevent", "state", "E", "Cin"):  # which no step reads
            return True
        now = (element, name, None), (element, name, self.simulator.steps)
        was_set_since = not isinstance(self.copies[element][name], Unknown)
        return name != "C" and value.of in now and not was_set_since


def _listed(simulator: Simulator, element: Element) -> list[Element]:
    path = element.fields.get("path", _USUAL_PATH)
    if isinstance(path, Unknown):
        raise UnknownValueError(path)
    working, simulator.tree.working = simulator.tree.working, element
    try:
        return wildcards.expand(simulator.tree, path)
    finally:
        simulator.tree.working = working


def is_live(message: Message, solver: Solver) -> bool:
    is_of_pump = message.source.solver is solver and message.source.kind.base == "mmpump"
    return message.type in LIVE_MESSAGES and not is_of_pump


def _take_chains(simulator: Simulator, element: Element, plan: Plan, planner: Planner) -> None:
    plan.chains = planner.calcium.chains
    if planner.calcium.settle_steps():
        simulator.script.note(
            f"GENESIS takes the step of some pumps of {element.path} from memory that is not its "
            "own, and may halve it by chance; here they take a whole one"
        )
    for chain in plan.chains:
        if len(chain.layers[0]) > 1 and simulator.method_of(element) == CRANK_NICOLSON - 1:
            raise Stop("its buffers need Crank-Nicolson, in GENESIS too")
    for child in (child for row in plan.children for child in row):
        if child.base in ("difshell", "difbuffer"):
            resets.recalculate(simulator, child.element)


def _plan_totals(view: View, plan: Plan) -> None:
    storemode = int(view["storemode"])
    if plan.mode < 4 or view["no_elminfo"]:
        view.element.fields["storemode"] = 0
    elif storemode in (totals.CURRENTS, totals.CONDUCTANCES) and any(plan.children):
        plan.storemode, plan.total_names = storemode, totals.names_in(plan.compartments)
        plan.garbled_totals = totals.garbled_names(plan.children)


def set_up(simulator: Simulator, element: Element) -> None:
    view = View(simulator.tree, element)
    if element.solver is not None:
        return
    listed, mode = _listed(simulator, element), int(view["chanmode"])
    if not 0 <= mode <= 5 or not view.h > 0:
        raise Stop("it needs a chanmode from 0 to 5, and a clock that is set")
    order = hines_order(listed)
    plan = Plan(order, [listed[k] for k in order.listed_as], mode, table_steps=[view.h])
    solver = Solver(simulator, element, plan, None)
    members = list(plan.compartments)
    if mode < 2:
        hears = (view["computeIm"] or any(named(e, "INJECT", "EREST")) for e in members)
        plan.hears = list(map(bool, hears))
    else:
        planner = Planner(view, mode)
        for compartment in plan.compartments:
            for child in children_of(compartment):
                resets.recalculate(simulator, child)
            children, currents = planner.plan(compartment)
            plan.children.append(children)
            plan.currents.append(currents)
            members += (child.element for child in children)
        planner.check_grids()
        _take_chains(simulator, element, plan, planner)
        if sum(each.kind.base == "spikegen" for each in members) > 1:
            raise Stop("it can hold only one spikegen")
        _plan_totals(view, plan)
    solver.twin = {each: each for each in members}
    solver._take_over()
    if mode >= 2:
        solver.live = {e: [m for m in e.incoming if is_live(m, solver)] for e in members}
        heard = (e for e in members if any(m.target.solver is None for m in e.outgoing))
        solver.shown = set(heard)
        if (
            solver.shown
            and 0 < simulator.tree.clocks.get(int(view["outclock"]) or -1, view.h) < view.h
        ):
            element.fields["outclock"] = element.clock
        solver.shown = set(plan.compartments) if mode == 2 else solver.shown


def duplicate(simulator: Simulator, element: Element, name: str, path: str) -> None:
    tree, original = simulator.tree, element.solver
    if original is None or original.element is not element:
        raise Stop("it is duplicated before its SETUP")
    if (copy := tree.find(name)) is None:
        working, tree.working = tree.working, element.parent or element
        try:
            copy = tree.recent = tree.copy_of(element)
            parent, copy.name, copy.index = tree.place_for(name)
            tree.attach(parent, copy)
        finally:
            tree.working = working
    copy.fields["path"] = path
    listed, plan = _listed(simulator, copy), original.plan
    solver = Solver(simulator, copy, plan, original.original or original)
    if copy.solver is None or len(listed) != len(plan.compartments):
        raise Stop(f"{name} is not a copy of it, on a cell that is the same")
    own = [listed[k] for k in plan.order.listed_as]
    solver.twin = dict(zip(plan.compartments, own, strict=True))
    for compartment, children in zip(own, plan.children, strict=False):
        found = {(e.name, e.kind.base): e for e in children_of(compartment)}
        if sorted(found) != sorted(
            (child.element.name, child.element.kind.base) for child in children
        ):
            raise Stop(f"{compartment.path} has other children than the original")
        solver.twin |= {c.element: found[c.element.name, c.element.kind.base] for c in children}
    solver._take_over()
    solver.shown = set(own if plan.mode == 2 else ())
    plan.has_duplicates = True
