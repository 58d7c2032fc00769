"""The actions that a script can call on an hsolve (GENESIS: hines/hines.c, HinesSolver)."""

import contextlib
from collections.abc import Iterator

from ..elements.element import Element
from ..elements.reading import UnknownValueError, value_of
from ..elements.state import Simulator
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Failed, Stop
from .setup import duplicate, set_up
from .solver import Solver


@contextlib.contextmanager
def _about(element: Element) -> Iterator[None]:
    """Name the solver in whatever stops an action."""
    try:
        yield
    except UnknownValueError as error:
        raise error.unknown.reaches(f"the hsolve {element.path}") from None
    except Stop as cause:
        raise Stop(f"the hsolve {element.path} cannot be run: {cause}") from None


def _own(element: Element) -> Solver | None:
    solver = element.solver
    return solver if solver is not None and solver.element is element else None


def reset(simulator: Simulator, element: Element) -> None:
    if (solver := _own(element)) is not None:
        with _about(element):
            solver.reset()


def _exchange(simulator: Simulator, element: Element, action: str, words: list[str]) -> None:
    """Copy fields between the solver and one member (HPUT, HGET) or all (HRESTORE, HSAVE)."""
    solver = _own(element)
    if solver is None or solver.plan.mode < 2:
        raise Failed(f"{action} needs an hsolve that has had its SETUP, in chanmode 2 or above")
    if not solver.was_reset:
        raise Stop(f"{action} of {element.path} before its first reset is not supported")
    members = [*solver.compartments, *solver.child_of]
    if action in ("HPUT", "HGET"):
        member = simulator.tree.get(words[0] if words else "")
        if member.solver is not solver or member is element:
            raise Failed(f"{member.path} is not in the hsolve {element.path}")
        if not solver.child_of:
            raise Failed(f"{action} fails in an hsolve that contains only compartments")
        is_ignored = member.mechanism.solver_role in (Role.SPIKE_GENERATOR, Role.BLOCK)
        members = [] if is_ignored else [member]
    if action == "HRESTORE":
        solver.follow_clock()
    for member in members:
        child = solver.child_of.get(member)
        is_pool = child is not None and child.role in (Role.SHELL, Role.STORE) and child.is_lone
        if action == "HSAVE" and is_pool:  # GENESIS copies it the wrong way
            solver.copies[member]["C"] = value_of(simulator.tree, member, "C")
        elif action in ("HGET", "HSAVE"):
            solver.fetch(member, simulator.steps)
        else:
            solver.put(member)
        if action == "HPUT" and child and child.gives_potential:
            for pool, name in ((child.pool, "Cin"), (child.outside, "Cout")):  # they are the pools'
                if pool is not None:
                    level = value_of(simulator.tree, member, name)
                    solver.copies[solver.twin[pool.element]][pool.level] = level


def follow(simulator: Simulator, element: Element, action: str, words: list[str]) -> None:
    if action in ("HPUT", "HGET", "HRESTORE", "HSAVE"):
        return _exchange(simulator, element, action, words)
    simulator.refuse_in_model_after_step(f"the action {action} of an hsolve")
    if action == "RESET":
        reset(simulator, element)
        if (solver := _own(element)) is not None:
            solver.share_matrix()
        return None
    with _about(element):
        if action == "SETUP":
            set_up(simulator, element)
        elif action == "DUPLICATE" and len(words) >= 2:
            duplicate(simulator, element, words[0], words[1])
        else:
            raise Stop(f"the action {action} is not supported")
    return None
