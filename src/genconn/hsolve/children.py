"""Works out what each child of a compartment uses, under an hsolve in chanmodes 2 to 5.

Such a solver follows no messages as it runs. SETUP sorts the children of each compartment (GENESIS:
hines/hines_child.c, h_sort_children) and compiles them into a list of operations (GENESIS:
hines/hines_chip_init.c, h_hh_chip_init). That list carries the last reversal potential and the last
concentration from one channel to the next. So a channel can use another's value, and a sum depends
on the order.

This module repeats the sorting, and writes down what each child really reads as messages of its
own. Where GENESIS's list would compute nonsense, the solver is refused. tests/data/runs/solvers.g
and solver_ions.g pin the results.
"""

from typing import NamedTuple

from ..elements import table_filling
from ..elements.element import Element
from ..elements.reading import View, named
from ..elements.tables import AXES_AT_RESET, CURRENT_TABLES, GATES, InterpolationTable
from ..object_types import kinds
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Stop
from ..scripting.scalars import divide, f32
from . import calcium
from .members import Child, Link

# The solver sorts children by these numbers (GENESIS: hines/hines_defs.h).
_RANKS = {
    Role.PLACEHOLDER: 10,
    Role.SPIKE_GENERATOR: 11,
    Role.MM_PUMP: 15,  # if it carries a current
    Role.GATED_CHANNEL: 20,
    Role.GATED_2D_CHANNEL: 21,
    Role.TABULATED_CURRENT: 26,
    Role.SYNAPTIC_CHANNEL: 32,
    Role.BLOCK: 33,
    Role.NERNST: 40,
    Role.GHK: 41,
    Role.TABULATED_GHK: 42,
}
_ALIKE = 1e-10  # the solver takes numbers that are this close for the same
_UNLIKE = 1e30  # a reversal potential that no channel has
_HELD = frozenset([*_RANKS, *calcium.ROLES])
_POOLS = (Role.POOL, Role.SHELL)
_WITH_GATES = (Role.GATED_CHANNEL, Role.GATED_2D_CHANNEL)
_OF_A_DOMAIN = (3, -3)  # a tab2Dchannel's indices


def children_of(compartment: Element) -> list[Element]:
    """Return the elements below a compartment that a solver takes over.

    The search ends for good at the first compartment or solver that it meets (GENESIS:
    hines/hines_child.c, do_hget_children).
    """
    found = []
    below = compartment.subtree()
    next(below)
    for element in below:
        mechanism = element.kind.mechanism
        if mechanism.is_compartment or mechanism.is_solver:
            break
        if mechanism.solver_role not in _HELD:
            if not mechanism.is_translated:
                raise Stop(
                    f"{element.path} has an unsupported type: {kinds.introduced(element.kind)}"
                )
            raise Stop(
                f"{element.path} is a {element.kind.name}, which is not supported inside an "
                "hsolve in chanmodes 2 to 5"
            )
        found.append(element)
    return found


class Potential(NamedTuple):
    """The reversal potential that the solver's list of operations has loaded last."""

    field: tuple[Element, str] | None = None
    value: float = _UNLIKE  # at SETUP, if a later channel with the same Ek may go on using it


class ChildPlanner:
    """Plans the children of one solver's compartments, one compartment after another.

    It keeps what GENESIS carries from each compartment to the next: the last reversal potential,
    the grids of the tables, and the constants of the synaptic channels seen so far.
    """

    def __init__(self, view: View, mode: int) -> None:
        self._world, self._mode = view.tree, mode
        self.potential = Potential()
        self._kinetics: list[dict[str, float]] = []
        self._h = view.h
        self._grids: dict[str, tuple[int, float, float]] = {}
        self._potentials: dict[InterpolationTable, InterpolationTable] = {}
        self._copies: dict[InterpolationTable, tuple[InterpolationTable, bool]] = {}
        self._domain: Link | None = None  # the one that this compartment has looked up
        self.calcium = calcium.CalciumPlanner(self.view_of)

    def view_of(self, element: Element) -> View:
        """Every field that bears on the plan is read through this."""
        return View(self._world, element)

    def _view(self, child: Child) -> View:
        return self.view_of(child.element)

    def plan(self, compartment: Element, below: list[Element]) -> tuple[list[Child], list[Link]]:
        """Return the children in the solver's order, and the currents of the compartment.

        ``below`` is what `children_of` gives.
        """
        children = {e: Child(e, k + 1) for k, e in enumerate(below)}
        for child in children.values():
            self._relate(child, children)
        self.calcium.relate(compartment, children)
        for child in children.values():
            if child.is_channel:
                self._check_channel(child, compartment, children)
        pools = [c for c in children.values() if c.role in calcium.ROLES and not c.pool]
        ordered = self._ordered([child for child in children.values() if child not in pools])
        currents, last = self._follow(compartment, ordered), self.calcium.ordered(pools)
        self.calcium.link(compartment, ordered)
        return ordered + last, currents

    def _relate(self, child: Child, children: dict[Element, Child]) -> None:
        """Find the siblings that a child's messages join it to."""

        def sender(name: str, *roles: Role) -> Child | None:
            sources = [children.get(message.source) for message in named(child.element, name)]
            if any(source is None or source.role not in roles for source in sources):
                raise Stop(
                    f"{child.element.path} must receive {name} from a {roles[0]} in the same "
                    "compartment"
                )
            return sources[-1] if sources else None

        if child.is_gated or child.role is Role.TABULATED_GHK:
            axes = {axis for _, used in self._gates(child) for axis in used}
            child.domain = sender("DOMAINCONC", Role.GATED_CHANNEL, Role.GATED_2D_CHANNEL)
            self._check_domain(child, axes)
            child.pool = sender("CONCEN", *_POOLS) if "c1" in axes and not child.domain else None
            child.second_pool = sender("CONCEN2", *_POOLS) if "c2" in axes else None
            has_first = child.pool or child.domain or "c1" not in axes
            if not has_first or ("c2" in axes and not child.second_pool):
                raise Stop(
                    f"{child.element.path} has a gate that depends on a concentration, but "
                    "receives none"
                )
            child.driver = sender("EK", Role.NERNST)
        elif child.role is Role.BLOCK:
            if (channel := sender("CHANNEL", Role.SYNAPTIC_CHANNEL)) is None:
                raise Stop(
                    f"{child.element.path} receives no CHANNEL message from a synaptic channel"
                )
            child.driver, channel.block = channel, child
        elif child.role is Role.POOL:
            for message in named(child.element, "I_Ca", "fI_Ca"):
                source = children.get(message.source)
                if source is None or source.feeds or source.role in (Role.PLACEHOLDER, Role.NERNST):
                    raise Stop(
                        f"each current into {child.element.path} must come from a channel in its "
                        "compartment that feeds no other pool"
                    )
                source.feeds = child
                if message.type == "fI_Ca":
                    source.share = f32(self._view(child).slot(message, 1))

    def _check_domain(self, child: Child, axes: set[str]) -> None:
        view, indices = self._view(child), set()
        if child.role is Role.GATED_2D_CHANNEL:
            indices = {int(view[f"{gate}index"]) for gate, _ in self._gates(child)} - {0}
        if child.domain is None:
            is_sound = indices.isdisjoint(_OF_A_DOMAIN)
        else:
            is_sound = axes - {"v"} == {"c1"} and indices <= set(_OF_A_DOMAIN)
            is_sound = is_sound and child.role in _WITH_GATES
        if not is_sound:
            raise Stop(f"{child.element.path} needs both DOMAINCONC and a gate that depends on it")

    def _check_channel(
        self, child: Child, compartment: Element, children: dict[Element, Child]
    ) -> None:
        """Find the ghk that a channel drives. Any other must send its conductance exactly once."""
        sent = child.element.outgoing
        for message in sent:
            ghk = children.get(message.target)
            if message.type == "ADD_GBAR" and ghk is not None and ghk.role is Role.TABULATED_GHK:
                child.driver, child.feeds, child.share = ghk, ghk.feeds, ghk.share
                return
            if message.type == "PERMEABILITY" and ghk is not None and ghk.role is Role.GHK:
                # Its current goes to the pool that the ghk reads, whatever the messages say.
                child.driver, child.feeds = ghk, ghk.pool or ghk.outside
                child.share = None
                return
        types = compartment.kind.synonyms(("CHANNEL",))
        count = sum(m.target is compartment and m.type in types for m in sent)
        if child.block is None and count != 1:
            raise Stop(f"{child.element.path} must send one CHANNEL message to its compartment")

    def _gates(self, child: Child) -> list[tuple[str, tuple[str, ...]]]:
        """Return each gate that has tables, whatever its power, and what it looks at."""
        view, gates = self._view(child), []
        if child.element.mechanism.solver_role is Role.TABULATED_CURRENT:
            if (index := int(view["Gindex"])) not in (0, -1, -2):
                raise Stop(f"{child.element.path}: Gindex {index} is not supported")
            return [("", tuple(filter(None, AXES_AT_RESET[index])))]
        for gate in GATES:
            if f"{gate}_A" not in child.element.tables:
                continue
            if child.role is Role.GATED_CHANNEL:
                axes: tuple[str, ...] = ("c1" if gate == "Z" and view["Z_conc"] else "v",)
            elif (index := int(view[f"{gate}index"])) in (0, 1, 2, -1, -2, *_OF_A_DOMAIN):
                axes = tuple(filter(None, AXES_AT_RESET[index]))
            else:
                raise Stop(f"{child.element.path}: {gate}index {index} is not supported")
            gates.append((gate, axes))
        return gates

    def _precedes(self, first: Child, second: Child) -> bool:
        """Compare two children as GENESIS does (hines/hines_child.c, hchild_compare)."""
        rank = _RANKS[first.role]
        other = _RANKS[Role.GATED_CHANNEL if second.is_gated else second.role]
        if rank != other:
            return rank < other
        if first.role is not Role.GATED_CHANNEL:
            return False

        def pool_number(child: Child) -> int:
            is_fixed = child.driver and child.driver.role is not Role.TABULATED_GHK
            driver = child.driver if is_fixed else None
            pool = child.pool or (driver.pool or driver.outside if driver else child.feeds)
            return pool.number if pool else 0

        keys = [(pool_number(c), c.driver.number if c.driver else 0) for c in (first, second)]
        if keys[0] != keys[1] or first.driver:
            return keys[0] < keys[1]
        return self._view(first)["Ek"] < self._view(second)["Ek"]

    def _ordered(self, children: list[Child]) -> list[Child]:
        """Sort them. A nernst or ghk goes before its first channel, and a block after its own."""
        ordered: list[Child] = []
        for child in children:  # by insertion, so that equals end up reversed
            place = len(ordered)
            while place and not self._precedes(ordered[place - 1], child):
                place -= 1
            ordered.insert(place, child)
        final: list[Child] = []
        for child in ordered:
            if child.is_channel and child.driver and child.driver not in final:
                final.append(child.driver)
            if child.role not in (Role.BLOCK, Role.NERNST, Role.GHK, Role.TABULATED_GHK):
                final += [child, child.block] if child.block else [child]
        if stray := next((child for child in ordered if child not in final), None):
            raise Stop(f"{stray.element.path} is connected to no channel")
        for child in [each for each in final if each.domain]:
            self._follow_its_source(child, final)
        return final

    def _follow_its_source(self, child: Child, ordered: list[Child]) -> None:
        """A channel that looks at another's current comes right after it."""
        source = child.domain
        assert source is not None
        at, is_shared = ordered.index(source), sum(c.domain is source for c in ordered) > 1
        if source.domain or child.share or is_shared or child in ordered[:at]:
            raise Stop(
                f"SETUP fails at the DOMAINCONC of {child.element.path}, as it does in GENESIS"
            )
        for after in ordered[at + 1 : at + 2]:
            if after.role is Role.TABULATED_GHK or (child.driver and child.driver is source.driver):
                raise Stop(f"GENESIS reads the wrong DOMAINCONC for {child.element.path}")
            if source.driver and after.driver is source.driver and after.role in _WITH_GATES:
                ordered[at : at + 2] = after, source
        ordered.remove(child)
        ordered.insert(ordered.index(source) + 1, child)

    def _follow(self, compartment: Element, ordered: list[Child]) -> list[Link]:
        """Note what each child reads, in the solver's order, and return the currents."""
        currents: list[Link] = []
        voltage: Link = ("VOLTAGE", ((compartment, "Vm"),))
        chosen: Child | None = None
        driver: Child | None = None
        looked_up: dict[str, Child] = {}
        self._domain = None

        def choose(pool: Child | None) -> None:
            nonlocal chosen
            if pool is not None and pool is not chosen:
                chosen = pool
                if self._mode >= 4:  # the currents that it was given so far are lost
                    pool.links.clear()

        for before, child in zip([None, *ordered], ordered, strict=False):
            element, was_chosen, looked = child.element, chosen, len(looked_up)
            choose(child if child.outside and not child.pool else child.pool)
            if child.role is Role.SPIKE_GENERATOR:
                child.links.append(("INPUT", voltage[1]))
            elif child.role is Role.MM_PUMP:
                currents.append(("PUMP", child.slots("Ik")))
            elif child.gives_potential:
                pools = (("CIN", child.pool), ("COUT", child.outside))
                child.links += [
                    voltage,
                    *((n, pool.slots(pool.level)) for n, pool in pools if pool),
                ]
                driver = child
                self.potential = Potential((element, "E" if child.role is Role.NERNST else "Ek"))
            elif child.role is Role.TABULATED_GHK:
                if abs(self._view(child)["Ek"] - self.potential.value) < _ALIKE:
                    raise Stop(
                        f"GENESIS computes {element.path} wrongly, because its Ek equals that of "
                        "the channel before it"
                    )
                self._take_gates(child, chosen, looked_up)
                child.links.append(voltage)
                child.values["Gbar"] = 1.0
                driver, self.potential = child, Potential((element, "Ek"))
            if not child.is_channel:
                continue
            if child.domain and self._domain is None:
                self._domain = self._domain_of(child, child.domain, compartment)
            if child.is_gated:
                self._take_gates(child, chosen, looked_up)
            else:
                self._take_kinetics(child)
            is_parted = chosen is not was_chosen or looked != len(looked_up)
            is_parted = is_parted and not (driver and driver.role is Role.TABULATED_GHK)
            if child.driver and (child.driver is not driver or (before is driver and is_parted)):
                raise Stop(
                    f"GENESIS computes {element.path} wrongly, because the hsolve separates it "
                    "from its nernst or ghk"
                )
            potential = self._take_potential(child)
            child.links += [voltage, ("EK", (potential,))]
            if child.driver and child.driver.role is not Role.NERNST:
                child.links.append(("GHK", ((child.driver.element, "Gk"),)))
            if (block := child.block) is not None:
                block.links += [voltage, ("CHANNEL", ((element, "Gk"), potential))]
            last = block or child
            currents.append(("CHANNEL", ((last.element, "Gk"), potential)))
            if last.feeds is not None:
                choose(last.feeds)
                last.feeds.links.append(self._flux(last, potential, compartment))
        return currents

    def _domain_of(self, child: Child, source: Child, compartment: Element) -> Link:
        view = self._view(child)
        message = named(child.element, "DOMAINCONC")[0]
        share = f32(divide(view.slot(message, 1), view["surface"]))
        if self._mode >= 4:
            return "DOMAIN", (*source.slots("Ik"), share)
        assert self.potential.field is not None
        return "DOMAIN", (*source.slots("Gk"), share, self.potential.field, (compartment, "Vm"))

    def _flux(self, child: Child, potential: tuple[Element, str], compartment: Element) -> Link:
        """Return the message that brings a channel's current to its pool."""
        if child.share is None:
            return "I_Ca", ((child.element, "Ik"),)
        if self._mode >= 4:
            return "fI_Ca", ((child.element, "Ik"), child.share)
        return "fGk", ((child.element, "Gk"), child.share, potential, (compartment, "Vm"))

    def _take_potential(self, child: Child) -> tuple[Element, str]:
        """A channel whose Ek equals the last one's at SETUP never gets one of its own."""
        (field, value), own = self.potential, (child.element, "Ek")
        if child.driver is not None:
            value = _UNLIKE
        elif not abs((given := self._view(child)["Ek"]) - value) < _ALIKE:
            field, value = own, given
        if child.role is Role.TABULATED_CURRENT:  # which looks its own up
            field, value = own, _UNLIKE if field == own else value
        self.potential = Potential(field, value)
        assert field is not None
        return field

    def _take_gates(self, child: Child, chosen: Child | None, looked_up: dict[str, Child]) -> None:
        """Each kind of concentration is looked up once a compartment, and the last one serves."""
        view, gates = self._view(child), self._gates(child)
        for gate, axes in gates:
            pool = child.second_pool if axes[-1] == "c2" else None if child.domain else chosen
            if axes[-1] != "v" and pool:
                looked_up.setdefault(axes[-1], pool)
            if not gate:
                slopes, currents = (self._copy(view.table(n), axes, True) for n in CURRENT_TABLES)
                if currents not in self._potentials:
                    self._potentials[currents] = table_filling.potentials(slopes, currents)
                child.tables = {"G_tab": slopes, "E_tab": self._potentials[currents]}
                continue
            is_instant = bool(int(view["instant"]) >> GATES.index(gate) & 1)
            if not 1 <= view[f"{gate}power"] <= 6 or (is_instant and len(axes) == 2):
                raise Stop(
                    f"{child.element.path} needs a {gate}power from 1 to 6, and only one axis for "
                    "an instant gate"
                )
            for name in (f"{gate}_A", f"{gate}_B"):
                child.tables[name] = self._copy(view.table(name), axes, is_instant)
        if child.element.mechanism.solver_role is not Role.TABULATED_CURRENT:
            used = [gate for gate, _ in gates]
            child.values = {
                f"{g}power": int(view[f"{g}power"] + 1e-6) if g in used else 0 for g in GATES
            }
            child.values |= {"table_step": self._h, "instant": view["instant"]}
        if self._domain and looked_up:
            raise Stop(
                f"{child.element.path} is in a compartment that uses both DOMAINCONC and CONCEN, "
                "which is not supported"
            )
        if child.domain and self._domain:
            child.links.append(self._domain)
        elif any(axes[-1] != "v" for _, axes in gates):
            pool = list(looked_up.values())[-1]
            slots = pool.slots(pool.level)
            child.links.append(("CONCEN", slots))
            if child.role is not Role.GATED_CHANNEL:
                child.links.append(("CONCEN2", slots))

    def _copy(
        self, table: InterpolationTable, axes: tuple[str, ...], is_instant: bool
    ) -> InterpolationTable:
        """Return the solver's copy of a table. All tables of one axis must share their grid."""
        grids = [(table.xdivs, table.xmin, table.invdx), (table.ydivs, table.ymin, table.invdy)]
        if table.values.ndim == 2 and len(axes) == 1:
            if table.xdivs:
                raise Stop(
                    "a gate with a two-dimensional table needs an index that names two variables"
                )
            grids = grids[1:]
        for axis, grid in zip(axes, grids, strict=False):
            if self._grids.setdefault(axis[0], grid) != grid:
                raise Stop(
                    "the tables of its channels must share one grid (the same range and number of "
                    "divisions)"
                )
        copy, was_instant = self._copies.get(table) or (table.copy(), is_instant)
        if was_instant != is_instant:
            raise Stop("an instant gate and an ordinary gate cannot share one table")
        self._copies[table] = copy, is_instant
        return copy

    def check_grids(self) -> None:
        if self._grids.get("c", (0,))[0] > self._grids.get("v", (0,))[0]:
            raise Stop("its concentration tables have more divisions than its voltage tables")

    def _take_kinetics(self, child: Child) -> None:
        """Channels whose constants are within 1e-10 share the first one's."""
        view = self._view(child)
        own = {name: view[name] for name in ("xconst2", "yconst1", "yconst2")}
        first, kick = view["xconst1"], view["xconst1"] / self._h
        for known in self._kinetics:
            is_alike = all(abs(known[name] - value) < _ALIKE for name, value in own.items())
            if is_alike and min(abs(known["kick"] - first), abs(known["kick"] - kick)) < _ALIKE:
                break
        else:
            known = own | {"kick": kick, "tau1": view["tau1"], "tau2": view["tau2"]}
            self._kinetics.append(known)
        child.values |= known | {"has_frequency": float(view["frequency"] > 1e-6)}
