"""The actions SETUP and DUPLICATE, which give an hsolve its members (GENESIS: hines/hines.c)."""

import contextlib
from collections.abc import Iterator

from ..elements import resets, wildcards
from ..elements.element import Element
from ..elements.reading import UnknownValueError, View, named
from ..elements.state import Simulator
from ..model.cells import BACKWARD_EULER
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Stop, Unknown
from . import totals
from .children import ChildPlanner, children_of
from .like_compartments import RepeatingPlanner
from .ordering import hines_order
from .solver import LIVE_MESSAGES, Solver, SolverPlan, is_live

_USUAL_PATH = "../##[][TYPE=compartment]"


def set_up(simulator: Simulator, element: Element) -> None:
    """Plan a solver, and take its members out of the schedule. A second SETUP does nothing."""
    view = View(simulator.tree, element)
    if element.solver is not None:
        return
    listed, mode = _listed(simulator, element), int(view["chanmode"])
    if not 0 <= mode <= 5 or not view.h > 0:
        raise Stop("it needs a chanmode from 0 to 5, and a clock that is set")
    order = hines_order(listed)
    plan = SolverPlan(order, [listed[k] for k in order.listed_as], mode, table_steps=[view.h])
    solver = Solver(simulator, element, plan, None)
    members = list(plan.compartments)
    if mode < 2:
        reads = (view["computeIm"] or any(named(e, "INJECT", "EREST")) for e in members)
        plan.reads_messages = list(map(bool, reads))
    else:
        planner = RepeatingPlanner(view, mode)
        for compartment in plan.compartments:
            below = children_of(compartment)
            for child in below:
                resets.recalculate(simulator, child)
            with _in_chanmode(mode):
                children, currents = planner.plan(compartment, below)
            plan.children.append(children)
            plan.currents.append(currents)
            members += (child.element for child in children)
        with _in_chanmode(mode):
            planner.check_grids()
        _take_chains(simulator, element, plan, planner)
        if sum(each.mechanism.solver_role is Role.SPIKE_GENERATOR for each in members) > 1:
            raise Stop("it can contain only one spikegen")
        _plan_totals(view, plan)
    solver.twin = {each: each for each in members}
    solver.take_over()
    if mode >= 2:
        _note_messages(solver, members)
        if (
            solver.shown
            and 0 < simulator.tree.clocks.get(int(view["outclock"]) or -1, view.h) < view.h
        ):
            element.fields["outclock"] = element.clock
        solver.shown = set(plan.compartments) if mode == 2 else solver.shown


@contextlib.contextmanager
def _in_chanmode(mode: int) -> Iterator[None]:
    """Say of a refusal that it comes from the chanmode, and which one has no such limits."""
    try:
        yield
    except Stop as cause:
        raise Stop(
            f"in chanmode {mode}, {cause}; try chanmode 0, which solves only for the voltages"
        ) from None


def _note_messages(solver: Solver, members: list[Element]) -> None:
    """Find the messages that the solver reads, and the members that send any out of it."""
    for each in members:
        if live := [m for m in each.incoming_of(LIVE_MESSAGES) if is_live(m, solver)]:
            solver.live[each] = live
        for target in each.targets:
            if target.solver is None:
                solver.shown.add(each)
                break


def duplicate(simulator: Simulator, element: Element, name: str, path: str) -> None:
    """Give another cell a solver that shares this one's plan and matrix.

    The other cell's own Rm, Cm and Ra therefore do not reach the matrix (GENESIS:
    hines/hines_duplic.c, do_duplicate).
    """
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
        raise Stop(f"{name} must be a copy of it, on a cell with the same compartments")
    own = [listed[k] for k in plan.order.listed_as]
    solver.twin = dict(zip(plan.compartments, own, strict=True))
    for compartment, children in zip(own, plan.children, strict=False):
        found = {(e.name, e.kind.base): e for e in children_of(compartment)}
        if sorted(found) != sorted(
            (child.element.name, child.element.kind.base) for child in children
        ):
            raise Stop(f"{compartment.path} has different children from the original compartment")
        solver.twin |= {c.element: found[c.element.name, c.element.kind.base] for c in children}
    solver.take_over()
    solver.shown = set(own if plan.mode == 2 else ())
    plan.has_duplicates = True


def _listed(simulator: Simulator, element: Element) -> list[Element]:
    """Return the compartments that a solver's ``path`` names."""
    path = element.fields.get("path", _USUAL_PATH)
    if isinstance(path, Unknown):
        raise UnknownValueError(path)
    working, simulator.tree.working = simulator.tree.working, element
    try:
        return wildcards.expand(simulator.tree, path)
    finally:
        simulator.tree.working = working


def _take_chains(
    simulator: Simulator, element: Element, plan: SolverPlan, planner: ChildPlanner
) -> None:
    plan.chains = planner.calcium.chains
    if planner.calcium.settle_steps():
        simulator.script.note(
            f"GENESIS reads the time step of some pumps of {element.path} from unrelated memory, "
            "and may halve it by chance; genconn uses the whole time step, so the results can "
            "differ from GENESIS's"
        )
    for chain in plan.chains:
        if len(chain.layers[0]) > 1 and simulator.method_of(element) == BACKWARD_EULER:
            raise Stop("its buffers need Crank-Nicolson, as in GENESIS; use setmethod 11")
    for child in (child for row in plan.children for child in row):
        if child.role in (Role.SHELL, Role.MOBILE_BUFFER):
            resets.recalculate(simulator, child.element)


def _plan_totals(view: View, plan: SolverPlan) -> None:
    storemode = int(view["storemode"])
    if plan.mode < 4 or view["no_elminfo"]:
        view.element.fields["storemode"] = 0
    elif storemode in (totals.CURRENTS, totals.CONDUCTANCES) and any(plan.children):
        plan.storemode, plan.total_names = storemode, totals.names_in(plan.compartments)
        plan.garbled_totals = totals.garbled_names(plan.children)
