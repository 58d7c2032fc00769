"""What ``save`` stores for an hsolve, and ``restore`` reads back.

GENESIS writes the solver's own arrays, whose entries are often derived from the fields, in the
order of its list of operations (GENESIS: hines/hines.c, the actions SAVE2 and RESTORE2).
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ..elements.element import Element
from ..elements.reading import UnknownValueError
from ..object_types.constants import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Stop, Unknown
from ..scripting.scalars import divide, f32
from .solver import Solver


def saved_numbers(element: Element) -> list[float]:
    solver, numbers = _solver_of(element), []
    for entry in _entries(solver):
        if isinstance(value := solver.copies[entry.element][entry.name], Unknown):
            raise UnknownValueError(value)
        numbers.append(entry.saved(value))
    return numbers


class _Entry(NamedTuple):
    """A number of a solver's: made from one of its copies of a field, and back."""

    element: Element
    name: str
    saved: Callable[[float], float] = float
    restored: Callable[[float], float] | None = float


def _resting_current(rm: float, em: float) -> float:
    return f32(divide(em, rm))


def _capacitance(step: float, gain: float) -> float:
    return f32(divide(step, gain))


def _entries(solver: Solver) -> Iterator[_Entry]:
    """Yield its array of values, its voltages, and its concentrations."""
    if solver.plan.mode < 2 or not solver.was_reset:
        raise Stop(f"saving {solver.element.path} needs a chanmode of 2 or above, and a reset")
    copies, pools = solver.copies, []
    for compartment, children in zip(solver.compartments, solver.plan.children, strict=True):
        rm, step = copies[compartment]["Rm"], copies[compartment]["step"]
        yield _Entry(compartment, "Em", partial(_resting_current, rm), partial(operator.mul, rm))
        yield _Entry(compartment, "inject")
        for child in children:
            yield from _of_child(solver, own := solver.twin[child.element])
            if child.role is Role.POOL:
                pools.append(_Entry(own, "Ca"))
                ions = [
                    c for c in children if c.pool is child and c.role in (Role.NERNST, Role.GHK)
                ]
                pools += [_Entry(solver.twin[c.element], "Cout") for c in ions[-1:]]
        yield _Entry(compartment, "Cm", partial(divide, step), partial(_capacitance, step))
        yield _Entry(compartment, "diagonal")
    yield from (_Entry(compartment, "Vm") for compartment in solver.compartments)
    yield from pools


def _of_child(solver: Solver, own: Element) -> Iterator[_Entry]:
    child, h = solver.child_of[own], solver.copies[solver.compartments[0]]["h"]
    if (
        child.role in (Role.TABULATED_CURRENT, Role.TABULATED_GHK, Role.SHELL, Role.STORE)
        or child.domain
    ):
        raise Stop(f"saving an hsolve with the {own.kind.name} {own.path} is not supported")
    if child.is_channel and dict(child.links)["EK"] == ((child.element, "Ek"),):
        yield _Entry(own, "Ek")
    if child.is_gated:
        yield from (_Entry(own, name) for name in ("Gbar", *child.gates))
    elif child.is_channel:
        yield _Entry(own, "norm")
        if child.values["has_frequency"]:
            yield _Entry(own, "frequency", lambda x: x * h, lambda x: f32(x / h))
        yield from (_Entry(own, name) for name in "XY")
    elif child.role is Role.BLOCK:
        yield _Entry(own, "KMg_A")
        yield _Entry(own, "KMg_B", lambda x: divide(1.0, x), lambda x: f32(divide(1.0, x)))
        yield _Entry(own, "CMg")
    elif child.role is Role.GHK:
        charge = solver.copies[own]["valency"] * FARADAY
        yield _Entry(own, "T", lambda x: charge / GAS_CONSTANT / (x + ZERO_CELSIUS), None)
        yield _Entry(own, "valency", lambda x: x * FARADAY, None)
    elif name := {Role.SPIKE_GENERATOR: "thresh", Role.NERNST: "constant"}.get(child.role):
        yield _Entry(own, name)
    if (share := child.share) is not None and child.role not in (Role.GHK, Role.NERNST):
        yield _Entry(own, "Ek", lambda _: share, None)


def restore(element: Element, numbers: Sequence[float]) -> None:
    """Set the solver's copies. A number that no value of its field gives exactly is refused."""
    solver = _solver_of(element)
    entries = list(_entries(solver))
    if len(entries) != len(numbers):
        raise Stop(
            f"restore: the file was saved from another cell than that of {solver.element.path}"
        )
    for entry, number in zip(entries, numbers, strict=True):
        copies = solver.copies[entry.element]
        if entry.restored is float or entry.saved(copies[entry.name]) != number:
            if entry.restored is None or (number == number != entry.saved(entry.restored(number))):
                raise Stop(
                    f"restoring another {entry.name} of {entry.element.path} is not supported"
                )
            solver.keep_potential(entry.element)
            copies[entry.name] = entry.restored(number)


def _solver_of(element: Element) -> Solver:
    if element.solver is None or element.solver.element is not element:
        raise Stop(f"saving or restoring {element.path} before its SETUP is not supported")
    return element.solver  # type: ignore[no-any-return]
