"""``findsolvefield``, which names the place where an hsolve keeps a field of one of its elements.

The search and its errors are those of do_findsolvefield in GENESIS's hines/hines_data.c.
"""

import re

from ..elements.element import Element
from ..elements.state import Simulator
from ..elements.tables import GATES
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Failed, Stop, Unknown, Value
from ..scripting.scalars import atod, atoi
from .members import Child
from .solver import Solver

_INDEX = re.compile(r"\[([^\]]*)\]")


def find_field(simulator: Simulator, solver_path: str, path: str, name: str) -> Value:
    element = simulator.tree.get(solver_path)
    solver = element.solver
    if not element.mechanism.is_solver or solver is None or solver.element is not element:
        raise Failed(f"{element.path} is not an hsolve that has had its SETUP")
    if solver.plan.mode < 2:
        raise Failed(f"{element.path} needs a chanmode of 2 or above")
    member = _member(solver, path)
    if name not in (available := _available(solver, member)):
        raise Failed(
            f"as in GENESIS, {element.path} gives no field {name[:40]!r} of {member.path}, so the "
            f"result is empty. In chanmode {solver.plan.mode} it gives "
            f"{', '.join(available) or 'none'}. To change a parameter, set it and call HPUT"
        )
    if own_name := _name_in_the_solver(solver, member, name):
        return solver.expose(member, own_name)
    return simulator.script.unknown(f"findsolvefield of the {name} of a {member.kind.base}")


def _member(solver: Solver, path: str) -> Element:
    """Find a compartment by its name, and then a child by its bare name, however deep it lies.

    GENESIS does not look the path up. It compares its text with the solver's path, and drops the
    folders that the two have in common.
    """
    rest, solver_path = path, solver.element.path
    for length in range(1, len(solver_path)):
        if path[:length] != solver_path[:length]:
            break
        if path[length + 1 : length + 2] == "/":
            rest = path[length + 1 :]
    rest = rest.lstrip("/")
    first, slash, child_name = rest.partition("/")
    index = _INDEX.search(rest)
    row = solver.row_named(first.partition("[")[0], atoi(index[1]) if index else 0)
    if row is None:
        raise Failed(f"as in GENESIS, {solver_path} finds no compartment in {path[:80]!r}")
    if not slash:
        return solver.compartments[row]
    for child in solver.plan.children[row]:
        if child.element.name == child_name:
            return solver.twin[child.element]
    raise Failed(
        f"as in GENESIS, {solver_path} does not find {path[:80]!r}. Name a compartment's child by "
        "its bare name, without an index or a longer path"
    )


def _available(solver: Solver, member: Element) -> list[str]:
    """Return the fields that GENESIS can find."""
    child = solver.child_of.get(member)
    if child and child.role is Role.TABULATED_GHK:
        return []
    names = list(member.mechanism.solver_fields)
    if child and child.gates:
        names += GATES
    if solver.plan.mode >= 4:
        names += member.mechanism.solver_fields_from_chanmode_4
        if child and "is_charged" in child.values:
            names.append("Ik")
    return names


def _name_in_the_solver(solver: Solver, member: Element, name: str) -> str:
    """Return the mechanism's name for an available field, or "" if a run does not keep it."""
    if member.is_compartment:
        return "given_leak" if name == "leak" else name
    child: Child = solver.child_of[member]
    if member.mechanism.is_channel and name in ("Gk", "Ik", "Ek"):
        is_kept = child.role is not Role.BLOCK or solver.plan.mode == 4
        return f"given_{name}" if is_kept else ""
    if name == "Ik":  # of a pump, which chanmode 5 scales
        return name if solver.plan.mode == 4 else ""
    if child.gates:  # GENESIS counts the gates, and does not read their names
        return child.gates[min(GATES.index(name), len(child.gates) - 1)]
    return name if name in ("X", "Y", "Ca", "C", "Bfree") else ""


def set_field(element: Element, name: str, value: Value) -> None:
    """Set the solver's own copy of a field, by a name that ``findsolvefield`` gave."""
    solver = element.solver
    place = solver.exposed(name) if solver is not None and solver.element is element else None
    if solver is None or place is None:
        raise Stop(f"setting {name} of the hsolve {element.path} is not supported")
    member, own_name = place
    if own_name.startswith("given_") or own_name == "Im":
        return  # the next step overwrites it
    if own_name not in solver.copies.get(member, ()):
        raise Stop(f"setting {name} of the hsolve {element.path} is not supported")
    solver.copies[member][own_name] = value if isinstance(value, Unknown) else atod(value)
    solver.note_exchange(member, own_name)
