"""Describes an hsolve and its members, with the values and messages that it really uses."""

from collections.abc import Iterator
from functools import partial

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import named, value_of
from ..elements.tables import GATES, Table
from ..hsolve import notes
from ..hsolve import totals as solver_totals
from ..hsolve.members import Child, Link
from ..hsolve.solver import Solver, is_live
from ..hsolve.tables import for_the_trapezoid
from ..object_types.mechanism import SolverRole
from .described import Described
from .describing import Describe, ElementDescriber


class SolverDescriber:
    """Turns a solver's plan into `Described` records, in the order in which it steps its members.

    The solver's own record comes last. It has a ROW message from each compartment, in the Hines
    order, and each compartment has a PARENT message.
    """

    def __init__(self, describer: ElementDescriber) -> None:
        self._describer, self._purpose, self._clocks = (
            describer,
            describer.purpose,
            describer.clocks,
        )
        self._simulator, self._tree = describer.simulator, describer.simulator.tree
        self._scaled: dict[tuple[Table, int], Table] = {}

    def describe(self, element: Element, phase: int) -> Iterator[Described]:
        solver = element.solver
        if solver is None or solver.element is not element or not solver.was_reset:
            if solver is not None:
                cause = "an hsolve that was not reset after its SETUP, or is a plain copy of one"
                yield Described(element, element.kind.base, phase, obstacle=cause)
            return
        if solver.lost is not None:
            cause = f"an hsolve whose member {solver.lost.path} was deleted"
            yield Described(element, element.kind.base, phase, obstacle=cause)
            return
        plan, clock = solver.plan, self._describer.clock_of(element, solver.plan.mode)
        if plan.mode >= 2:
            clock["h"] = solver.copies[solver.compartments[0]]["h"]

        def member(own: Element, describe: Describe) -> Described:
            each = self._describer.checked(
                Described(own, own.kind.base, phase, solver=solver), describe
            )
            each.values |= clock
            return each

        for row, compartment in enumerate(solver.compartments):
            for child in plan.children[row] if plan.mode >= 2 else ():
                if child.role is not SolverRole.PLACEHOLDER:
                    yield member(solver.twin[child.element], partial(self._child, child))
            for channel in solver.channels[row] if plan.mode < 2 else ():
                if channel.solver is solver:
                    yield member(channel, partial(self._stepped_channel, compartment))
        for row, compartment in enumerate(solver.compartments):
            yield member(compartment, partial(self._compartment, row))
        yield member(element, self._solver_itself)

    def _live(self, each: Described, solver: Solver) -> list[Link]:
        """Return the messages that a solver reads as it runs. It goes through them last to first."""
        live = solver.live.get(each.element, [])
        for message in each.element.incoming:
            is_structural = message.source.solver is solver and not is_live(message, solver)
            if message not in live and not is_structural:
                notes.ignored_message(self._simulator.script, message)
        for message in live:
            if message not in each.element.incoming or message.source.solver is solver:
                raise Untranslated(f"{message.type} from within a solver, or deleted after SETUP")
        return [self._describer.heard(message) for message in reversed(live)]

    def _in_place(self, solver: Solver, links: list[Link]) -> list[Link]:
        """Put a duplicate's own elements in the place of the original's."""
        if solver.original is None:
            return list(links)
        twin = solver.twin
        return [
            (name, tuple(s if isinstance(s, float) else (twin[s[0]], s[1]) for s in slots))
            for name, slots in links
        ]

    def _child(self, child: Child, each: Described) -> None:
        """Describe a child of a compartment, in chanmodes 2 to 5."""
        solver = each.solver
        assert solver is not None
        each.values = {**solver.copies[each.element], **child.values}
        self._purpose.add_written_back(self._tree, each, solver, self._clocks)
        if child.role is SolverRole.SPIKE_GENERATOR:
            each.values["lastevent"] = value_of(self._tree, each.element, "lastevent")
        if each.element.is_channel:  # it counts delays by its own clock
            each.values["own_h"] = self._tree.clocks.get(each.element.clock, 0.0)
        each.tables = child.tables
        each.links = self._in_place(solver, child.links) + self._live(each, solver)
        each.calc_mode = int(value_of(self._tree, solver.element, "calcmode") != 0)
        changes = len(solver.plan.table_steps) - 1
        is_simple = (
            changes == 1
            and not solver.plan.has_duplicates
            and child.role is SolverRole.GATED_CHANNEL
        )
        if each.tables and changes and not is_simple:
            if child.role is not SolverRole.GATED_CHANNEL:
                raise Untranslated(f"a {each.kind} in an hsolve whose clock changes after SETUP")
            self._scale_tables(each, solver)

    def _scale_tables(self, each: Described, solver: Solver) -> None:
        """Give it the solver's own tables, as each reset at another step has left them."""
        each.tables, first = dict(each.tables), each.values["table_step"]
        for name, table in each.tables.items():
            if not int(each.values["instant"]) >> GATES.index(name[0]) & 1:
                if (key := (table, id(solver.plan))) not in self._scaled:
                    own = self._scaled[key] = table.copy()
                    own.values = for_the_trapezoid(
                        table.values, name[-1], first, solver.plan.table_ratios
                    )
                    own.changed()
                each.tables[name] = self._scaled[key]
        each.values["table_step"] = 0.0

    def _stepped_channel(self, compartment: Element, each: Described) -> None:
        """Describe a tabchannel that a solver in chanmode 1 steps."""
        self._describer.add_fields(each)
        each.links = [("VOLTAGE", ((compartment, "Vm"),))]
        each.links += map(self._describer.heard, list(named(each.element, "CONCEN"))[-1:])
        for message in list(named(each.element, "EK"))[-1:]:
            if message.source.mechanism.solver_role is not SolverRole.NERNST:
                raise Untranslated("an EK message that is not from a nernst, in chanmode 1")
            each.links.append(("EK", ((message.source, "E"),)))

    def _compartment(self, row: int, each: Described) -> None:
        solver = each.solver
        assert solver is not None
        plan, element = solver.plan, each.element
        if plan.mode >= 2:
            each.values = dict(solver.copies[element])
            self._purpose.add_written_back(self._tree, each, solver, self._clocks)
            each.links = self._in_place(solver, plan.currents[row]) + self._live(each, solver)
        else:
            self._describer.add_fields(each)
            each.values.update(
                (k, v) for k, v in solver.copies[element].items() if k not in each.values
            )
            each.values["step"] = solver.implicit_step(self._clocks[solver.element.clock][0])
            each.links = [("CHANNEL", ((e, "Gk"), (e, "Ek"))) for e in solver.channels[row]]
            for channel in solver.channels[row]:
                if channel.mechanism.takes_axons and not channel.mechanism.voltage_message:
                    raise Untranslated(channel.kind.base)
            for message in named(element, "INJECT", "EREST", "RAXIAL"):
                if message.type in ("INJECT", "EREST") and plan.hears[row]:
                    each.links.append(self._describer.heard(message))
                elif message.source.solver is not solver:
                    notes.ignored_message(self._simulator.script, message)
        if (parent := plan.order.parents[row]) >= 0:
            each.links.append(("PARENT", ((solver.twin[plan.compartments[parent]], "Vm"),)))

    def add_neighbours(self, each: Described) -> None:
        """In chanmodes 0 and 1, Im is a sum over these and the INJECT messages, in their order."""
        element, links = each.element, [link for link in each.links if link[0] != "INJECT"]
        for message in named(element, "INJECT", "AXIAL", "RAXIAL"):
            owner = message.source if message.type == "RAXIAL" else element
            neighbour = "NEIGHBOUR", ((message.source, "Vm"), (owner, "Ra"), 1.0)
            links.append(self._describer.heard(message) if message.type == "INJECT" else neighbour)
        each.links = links

    def _solver_itself(self, each: Described) -> None:
        solver = each.solver
        assert solver is not None
        each.values["method"] = solver.method
        each.links = [("ROW", ((compartment, "Vm"),)) for compartment in solver.compartments]
        if totals := solver.copies.get(each.element):
            plan = solver.plan
            if value_of(self._tree, each.element, "storemode") != plan.storemode:
                raise Untranslated("an hsolve whose storemode changes after its SETUP")
            each.values |= totals
            terms = solver_totals.terms(
                plan.storemode, plan.total_names, plan.compartments, plan.children
            )
            each.links += self._in_place(solver, terms)
