"""Describes an hsolve and its members, with the values and messages that it really uses."""

from functools import partial
from typing import NamedTuple

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import named, value_of
from ..elements.schedule import Phase
from ..elements.tables import GATES, InterpolationTable
from ..hsolve import notes
from ..hsolve import totals as solver_totals
from ..hsolve.members import Child, Link
from ..hsolve.solver import Solver, SolverPlan, is_live
from ..hsolve.tables import for_the_trapezoid
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from .described import Described
from .describing import Describe, ElementDescriber


class Step(NamedTuple):
    """One element that an hsolve steps.

    The links are those that SETUP has fixed, and they name the original solver's elements. In
    chanmodes 2 to 5 the element is the original's too, so that all duplicates have the same steps.
    """

    element: Element | None  # None for the hsolve itself
    row: int  # of its compartment
    child: Child | None
    links: list[Link]


class SolverDescriber:
    """Turns a solver's plan into `Described` records, in the order in which it steps its members.

    The solver's own record comes last. It has a ROW message from each compartment, in the Hines
    order, and each compartment has a PARENT message.
    """

    def __init__(self, describer: ElementDescriber) -> None:
        self._describer = describer
        self._purpose, self._clocks = describer.purpose, describer.clocks
        self._simulator, self._tree = describer.simulator, describer.simulator.tree
        self._scaled: dict[tuple[InterpolationTable, int], InterpolationTable] = {}
        self._steps: dict[int, list[Step]] = {}

    def obstacle(self, element: Element) -> str:
        """Return why an hsolve that has had a SETUP cannot be run, or ""."""
        solver = element.solver
        if solver.element is not element or not solver.was_reset:
            return "an hsolve that was not reset after its SETUP, or is a plain copy of one"
        if solver.lost is not None:
            return f"an hsolve whose member {solver.lost.path} was deleted"
        return ""

    def members(self, element: Element) -> list[Element]:
        """Return what an hsolve steps, and then itself. One without a SETUP steps nothing."""
        if (solver := element.solver) is None:
            return []
        if self.obstacle(element):
            return [element]
        members = [step.element for step in self.steps(solver)[:-1]]
        if solver.plan.mode >= 2 and solver.original is not None:
            members = list(map(solver.twin.__getitem__, members))
        return [*members, element]  # type: ignore[list-item]

    def steps(self, solver: Solver) -> list[Step]:
        """Return the steps of a solver in their order: children, compartments, and itself."""
        plan = solver.plan
        if (key := id(plan if plan.mode >= 2 else solver)) not in self._steps:
            self._steps[key] = _steps_of_plan(plan) if plan.mode >= 2 else _own_steps(solver)
        return self._steps[key]

    def clock_of(self, solver: Solver) -> dict[str, Value]:
        """Return the values that say how often a solver steps its members."""
        plan, clock = solver.plan, self._describer.clock_of(solver.element, solver.plan.mode)
        if plan.mode >= 2:
            clock["h"] = solver.copies[solver.twin[plan.compartments[0]]]["h"]
        return clock

    def describe(self, element: Element, rank: int, phase: Phase) -> Described:
        """Return the record of one of the `members` of an hsolve."""
        if cause := self.obstacle(element):
            return Described(element, element.kind.base, phase, obstacle=cause)
        solver = element.solver
        step = self.steps(solver)[rank]
        describe: Describe
        if step.element is None:
            member, describe = element, self._solver_itself
        elif step.child is not None:
            member, describe = solver.twin[step.element], partial(self._child, step.child)
        elif solver.plan.mode >= 2:
            member, describe = solver.twin[step.element], self._copied_compartment
        elif step.element.is_compartment:
            member, describe = step.element, partial(self._compartment, step.row)
        else:
            compartment = solver.twin[solver.plan.compartments[step.row]]
            member, describe = step.element, partial(self._stepped_channel, compartment)
        described = Described(member, member.kind.base, phase, solver=solver)
        described.links = self._for_duplicate(solver, step.links)
        self._describer.checked(described, describe)
        described.values |= self.clock_of(solver)
        return described

    def _live_links(self, described: Described, solver: Solver) -> list[Link]:
        """Return the messages that a solver reads as it runs, in its order: last to first."""
        live = solver.live.get(described.element, [])
        for message in described.element.incoming:
            is_structural = message.source.solver is solver and not is_live(message, solver)
            if message not in live and not is_structural:
                notes.ignored_message(self._simulator.script, message)
        for message in live:
            if message not in described.element.incoming or message.source.solver is solver:
                raise Untranslated(
                    f"a {message.type} message that comes from within its hsolve, or was deleted "
                    "after SETUP"
                )
        return [self._describer.link_of(message) for message in reversed(live)]

    def _for_duplicate(self, solver: Solver, links: list[Link]) -> list[Link]:
        """Put a duplicate's own elements in the place of the original's."""
        if solver.original is None:
            return list(links)
        twin = solver.twin
        return [
            (name, tuple(s if isinstance(s, float) else (twin[s[0]], s[1]) for s in slots))
            for name, slots in links
        ]

    def _child(self, child: Child, described: Described) -> None:
        """Describe a child of a compartment, in chanmodes 2 to 5."""
        solver = described.solver
        assert solver is not None
        described.values = {**solver.copies[described.element], **child.values}
        self._purpose.add_written_back(self._tree, described, solver, self._clocks)
        if child.role is SolverRole.SPIKE_GENERATOR:
            described.values["lastevent"] = value_of(self._tree, described.element, "lastevent")
        if described.element.has_synapses:  # it counts delays by its own clock
            described.values["own_h"] = self._tree.clocks.get(described.element.clock, 0.0)
        described.tables = child.tables
        described.links += self._live_links(described, solver)
        described.calc_mode = int(value_of(self._tree, solver.element, "calcmode") != 0)
        step_changes = len(solver.plan.table_steps) - 1
        is_gated = child.role is SolverRole.GATED_CHANNEL
        is_simple = is_gated and step_changes == 1 and not solver.plan.has_duplicates
        if described.tables and step_changes and not is_simple:
            if not is_gated:
                raise Untranslated(
                    f"a {described.kind} in an hsolve whose clock changes after SETUP"
                )
            self._scale_tables(described, solver)

    def _scale_tables(self, described: Described, solver: Solver) -> None:
        """Give it the solver's own tables, as each reset at another step has left them."""
        described.tables = dict(described.tables)
        first_step = described.values["table_step"]
        for name, table in described.tables.items():
            is_instant = int(described.values["instant"]) & (1 << GATES.index(name[0]))
            if not is_instant:
                if (key := (table, id(solver.plan))) not in self._scaled:
                    scaled = self._scaled[key] = table.copy()
                    scaled.values = for_the_trapezoid(
                        table.values, name[-1], first_step, solver.plan.table_ratios
                    )
                    scaled.changed()
                described.tables[name] = self._scaled[key]
        described.values["table_step"] = 0.0

    def _stepped_channel(self, compartment: Element, described: Described) -> None:
        """Describe a tabchannel that a solver in chanmode 1 steps."""
        self._describer.add_fields(described)
        described.links = [("VOLTAGE", ((compartment, "Vm"),))]
        described.links += map(
            self._describer.link_of, list(named(described.element, "CONCEN"))[-1:]
        )
        for message in list(named(described.element, "EK"))[-1:]:
            if message.source.mechanism.solver_role is not SolverRole.NERNST:
                raise Untranslated("an EK message that is not from a nernst, in chanmode 1")
            described.links.append(("EK", ((message.source, "E"),)))

    def _copied_compartment(self, described: Described) -> None:
        """Describe a compartment in chanmodes 2 to 5. Its link to its parent stays the last."""
        solver = described.solver
        assert solver is not None
        described.values = dict(solver.copies[described.element])
        self._purpose.add_written_back(self._tree, described, solver, self._clocks)
        currents = len(solver.plan.currents[solver.row_of[described.element]])
        described.links[currents:currents] = self._live_links(described, solver)

    def _compartment(self, row: int, described: Described) -> None:
        """Describe a compartment in chanmode 0 or 1, with the currents that the solver adds up."""
        solver = described.solver
        assert solver is not None
        plan, element = solver.plan, described.element
        self._describer.add_fields(described)
        for name, value in solver.copies[element].items():
            described.values.setdefault(name, value)
        described.values["step"] = solver.implicit_step(self._clocks[solver.element.clock].dt)
        links: list[Link] = [("CHANNEL", ((e, "Gk"), (e, "Ek"))) for e in solver.channels[row]]
        for channel in solver.channels[row]:
            if channel.mechanism.takes_axons and not channel.mechanism.voltage_message:
                raise Untranslated(channel.kind.base)
        for message in named(element, "INJECT", "EREST", "RAXIAL"):
            if message.type in ("INJECT", "EREST") and plan.reads_messages[row]:
                links.append(self._describer.link_of(message))
            elif message.source.solver is not solver:
                notes.ignored_message(self._simulator.script, message)
        described.links[:0] = links

    def add_neighbours(self, described: Described) -> None:
        """Give a compartment in chanmode 0 or 1 the messages from which its Im is worked out.

        Im is a sum over its neighbours and its INJECT messages, in the order of the messages
        (GENESIS: hines/h_calc.c, do_hcalc).
        """
        element = described.element
        links = [link for link in described.links if link[0] != "INJECT"]
        for message in named(element, "INJECT", "AXIAL", "RAXIAL"):
            owner = message.source if message.type == "RAXIAL" else element
            neighbour = "NEIGHBOUR", ((message.source, "Vm"), (owner, "Ra"), 1.0)
            links.append(
                self._describer.link_of(message) if message.type == "INJECT" else neighbour
            )
        described.links = links

    def _solver_itself(self, described: Described) -> None:
        """Describe the hsolve, with its rows and the sums that its ``storemode`` asks for."""
        solver = described.solver
        assert solver is not None
        described.values["method"] = solver.method
        if totals := solver.copies.get(described.element):
            if value_of(self._tree, described.element, "storemode") != solver.plan.storemode:
                raise Untranslated("an hsolve whose storemode changes after its SETUP")
            described.values |= totals
            plan = solver.plan
            terms = solver_totals.terms(
                plan.storemode, plan.total_names, plan.compartments, plan.children
            )
            described.links += self._for_duplicate(solver, terms)


def _to_parent(plan: SolverPlan, row: int) -> list[Link]:
    parent = plan.order.parents[row]
    return [("PARENT", ((plan.compartments[parent], "Vm"),))] if parent >= 0 else []


def _last_step(plan: SolverPlan) -> Step:
    return Step(None, -1, None, [("ROW", ((each, "Vm"),)) for each in plan.compartments])


def _steps_of_plan(plan: SolverPlan) -> list[Step]:
    """Return the steps of a solver in chanmodes 2 to 5."""
    steps = [
        Step(child.element, row, child, child.links)
        for row, children in enumerate(plan.children)
        for child in children
        if child.element.mechanism.solver_role is not SolverRole.PLACEHOLDER
    ]
    for row, compartment in enumerate(plan.compartments):
        steps.append(Step(compartment, row, None, plan.currents[row] + _to_parent(plan, row)))
    return [*steps, _last_step(plan)]


def _own_steps(solver: Solver) -> list[Step]:
    """Return the steps of a solver in chanmode 0 or 1, whose channels are not in its plan."""
    steps = [
        Step(channel, row, None, [])
        for row, channels in enumerate(solver.channels)
        for channel in channels
        if channel.solver is solver
    ]
    for row, compartment in enumerate(solver.compartments):
        steps.append(Step(compartment, row, None, _to_parent(solver.plan, row)))
    return [*steps, _last_step(solver.plan)]
