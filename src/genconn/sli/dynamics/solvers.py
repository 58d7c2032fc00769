"""An hsolve: what it takes over at SETUP, and the copies of fields that it makes at reset."""

import re
from dataclasses import dataclass, field

from ..commands.host import Host
from ..outcomes import Stop, Unknown, Value
from ..world import wildcards
from ..world.elements import Element, Message
from ..world.tables import GATES
from . import catalogue, resets
from .reading import Doubt, View, named, value_of
from .solver_children import Child, Link, Planner, children_of
from .solver_tree import Tree, matrix, tree_of

CRANK_NICOLSON = 11
_USUAL_PATH = "../##[][TYPE=compartment]"
# The messages that a solver in chanmodes 2 to 5 reads as it runs, if they were there at SETUP.
LIVE_MESSAGES = ("INJECT", "ACTIVATION", "THRESH", "BASE")
_COPIED_STATES = ("Vm", "X", "Y", "Z", "C")
_EXPOSED = re.compile(r"(vm|chip)\[(\d{1,9})\]", re.ASCII)


@dataclass
class Plan:
    """What SETUP fixes. Duplicates share it, and put their own elements in the original's place."""

    tree: Tree
    compartments: list[Element]
    mode: int
    children: list[list[Child]] = field(default_factory=list)  # for each row
    currents: list[list[Link]] = field(default_factory=list)
    hears: list[bool] = field(default_factory=list)  # in chanmodes 0 and 1: INJECT and EREST
    exposed: list[tuple[Element, str]] = field(default_factory=list)
    terms: list[dict[str, float]] = field(default_factory=list)  # the original's matrix
    table_steps: list[float] = field(default_factory=list)
    has_duplicates: bool = False


class Solver:
    def __init__(self, host: Host, element: Element, plan: Plan, original: "Solver | None") -> None:
        self.host, self.element, self.plan, self.original = host, element, plan, original
        self.twin: dict[Element, Element] = {}  # its own element for each of the original's
        self.channels: list[list[Element]] = []  # in chanmodes 0 and 1, for each row
        self.held: dict[Element, dict[str, Value]] = {}
        self.live: dict[Element, list[Message]] = {}
        self.shown: set[Element] = set()  # whose fields it updates at every step
        self.fetched: dict[Element, int] = {}  # when HGET last did so, in steps
        self.row_of: dict[Element, int] = {}
        self.was_reset = False

    @property
    def compartments(self) -> list[Element]:
        return [self.twin[each] for each in self.plan.compartments]

    def _take_over(self) -> None:
        self.row_of = {each: row for row, each in enumerate(self.compartments)}
        for each in self.twin.values():
            each.solver = self
        if self.plan.mode < 2:
            for compartment in self.compartments:
                sources = [message.source for message in named(compartment, "CHANNEL")][::-1]
                own = [e for e in sources if self.plan.mode and e.kind.base == "tabchannel"]
                for channel in own:
                    channel.solver = self
                self.channels.append(own + [e for e in sources if e not in own])
        self.element.solver = self

    def exposed(self, name: str) -> tuple[Element, str] | None:
        """Return the element and field behind a name that ``findsolvefield`` gave."""
        match, plan = _EXPOSED.fullmatch(name), self.plan
        if match is None or plan.mode < 2:
            return None
        known = plan.exposed if match[1] == "chip" else [(e, "Vm") for e in plan.compartments]
        # Our own numbers are far above GENESIS's, so that a script's own are not taken for them.
        number = int(match[2]) - (match[1] == "chip") * 10**8
        if not 0 <= number < len(known):
            return None
        return self.twin[known[number][0]], known[number][1]

    def expose(self, element: Element, name: str) -> str | None:
        if element.solver is not self or element is self.element or self.plan.mode < 2:
            return None
        if name == "Vm" and element.is_compartment:
            return f"vm[{self.row_of[element]}]"
        if name in ("Gk", "Ik", "Ek") and self.plan.mode < 4:
            return None
        model = next(key for key, own in self.twin.items() if own is element)
        if name in ("Gk", "Ik") and self.plan.mode == 5:  # there they are given as shares
            name += " in chanmode 5"
        if (model, name) not in self.plan.exposed:
            self.plan.exposed.append((model, name))
        return f"chip[{10**8 + self.plan.exposed.index((model, name))}]"

    def reset(self, method: int) -> None:
        view, plan = View(self.host.world, self.element), self.plan
        if view["chanmode"] != plan.mode and {view["chanmode"], plan.mode} != {2, 3}:
            raise Stop(f"the chanmode of {self.element.path} changes after its SETUP")
        step = view.h / 2 if method == CRANK_NICOLSON else view.h
        if view.h != plan.table_steps[-1]:
            plan.table_steps.append(view.h)
        for row, compartment in enumerate(self.compartments):
            if plan.mode < 2:
                compartment.fields["Vm"] = value_of(view.world, compartment, "initVm")
                own = self.channels[row]
            else:
                resets.reset(self.host, compartment)
                own = [self.twin[child.element] for child in reversed(plan.children[row])]
            for each in own:
                resets.reset(self.host, each)
        self.was_reset = True
        if self.original is None:
            plan.terms = matrix(plan.tree, [View(view.world, c) for c in plan.compartments], step)
        for row, compartment in enumerate(self.compartments):
            held = self.held.setdefault(compartment, {})
            held["diagonal"] = plan.terms[row]["diagonal"] if plan.terms else 0.0
            held["h"], held["step"] = view.h, step
        if plan.mode >= 2:
            for each in self.twin.values():
                self.put(each)

    def share_matrix(self) -> None:
        """A duplicate uses the original's terms. From chanmode 2, it keeps the diagonal it took."""
        for compartment, terms in zip(self.compartments, self.plan.terms, strict=False):
            held = self.held.setdefault(compartment, {})
            held.update(terms, diagonal=(terms if self.plan.mode < 2 else held).get("diagonal", 0))

    def fetch(self, element: Element) -> None:
        """Copy an element's states out, and a compartment's inject."""
        if element.is_compartment and element in self.held:
            element.fields["inject"] = self.held[element]["inject"]

    def put(self, element: Element, steps: int | None = None) -> None:
        """Copy an element's fields in. After ``steps``, a state that is up to date stays."""
        base, world = element.kind.base, self.host.world
        if base == "neutral":
            return
        held = self.held.setdefault(element, {})
        is_current = steps and (element in self.shown or self.fetched.get(element) == steps)
        for name in catalogue.fields_of(base):
            value, is_state = value_of(world, element, name), name in catalogue.states_of(base)
            is_unused = (
                name in GATES and not element.is_channel and f"{name}_A" not in element.tables
            )
            is_spared = is_current or is_unused or name not in _COPIED_STATES
            if not (is_state and is_spared and isinstance(value, Unknown)):
                held[name] = value
        if base == "spikegen":
            held["countdown"] = 0.0
        elif base == "Ca_concen" and (not is_current or "C" in element.fields):
            held["Ca"] = held["Ca_base"] + held["C"]


def _listed(host: Host, element: Element) -> list[Element]:
    path = element.fields.get("path", _USUAL_PATH)
    if isinstance(path, Unknown):
        raise Doubt(path)
    working, host.world.working = host.world.working, element
    try:
        return wildcards.expand(host.world, path)
    finally:
        host.world.working = working


def set_up(host: Host, element: Element) -> None:
    view = View(host.world, element)
    if element.solver is not None:
        return
    listed, mode = _listed(host, element), int(view["chanmode"])
    if not 0 <= mode <= 5 or not view.h > 0:
        raise Stop("it needs a chanmode from 0 to 5, and a clock that is set")
    tree = tree_of(listed)
    plan = Plan(tree, [listed[k] for k in tree.listed_as], mode, table_steps=[view.h])
    solver = Solver(host, element, plan, None)
    members = list(plan.compartments)
    if mode < 2:
        hears = (view["computeIm"] or any(named(e, "INJECT", "EREST")) for e in members)
        plan.hears = list(map(bool, hears))
    else:
        planner = Planner(view, mode)
        for compartment in plan.compartments:
            for child in children_of(compartment):
                resets.recalculate(host, child)
            children, currents = planner.plan(compartment)
            plan.children.append(children)
            plan.currents.append(currents)
            members += (child.element for child in children)
        planner.check_grids()
        if sum(each.kind.base == "spikegen" for each in members) > 1:
            raise Stop("it can hold only one spikegen")
    solver.twin = {each: each for each in members}
    solver._take_over()
    if mode >= 2:
        solver.live = {e: [m for m in e.incoming if m.type in LIVE_MESSAGES] for e in members}
        heard = (e for e in members if any(m.target.solver is None for m in e.outgoing))
        solver.shown = set(plan.compartments if mode == 2 else heard)


def duplicate(host: Host, element: Element, name: str, path: str) -> None:
    world, original = host.world, element.solver
    if original is None or original.element is not element:
        raise Stop("it is duplicated before its SETUP")
    if (copy := world.find(name)) is None:
        working, world.working = world.working, element.parent or element
        try:
            copy = world.recent = world.copy_of(element)
            parent, copy.name, copy.index = world.place_for(name)
            world.attach(parent, copy)
        finally:
            world.working = working
    copy.fields["path"] = path
    listed, plan = _listed(host, copy), original.plan
    solver = Solver(host, copy, plan, original.original or original)
    if copy.solver is None or len(listed) != len(plan.compartments):
        raise Stop(f"{name} is not a copy of it, on a cell that is the same")
    own = [listed[k] for k in plan.tree.listed_as]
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
