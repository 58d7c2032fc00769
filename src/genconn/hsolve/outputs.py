"""What an hsolve in chanmodes 2 to 5 gives out as it steps.

It steps copies of its members, so a member's own fields keep their old values. Only if a member
sends a message out of the solver are some of them written back, at each tick of ``outclock``
(GENESIS: hines/hines_msgs.c). In a Model such a field's name begins with SHOWN, and the plain name
is the solver's copy.
"""

import math
from collections.abc import Mapping, Sequence

from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.schedule import Clock
from ..elements.tree import ElementTree
from ..model.cells import Part
from ..step_program.kernel_builder import KernelBuilder

SHOWN = "shown_"
TOTAL = "itotal"  # with a number, an entry of that array, and the type of the messages that it sums
DERIVED = {"excess": f"Ca - {SHOWN}Ca_base", "bound": "Btot - Bfree"}
IN_SINGLE_PRECISION = ("inject", "Im", "Ek")


def shown_in_a_chain(element: Element) -> str:
    """Return the state that a solver writes back into a shell or a buffer, if it has diffusion."""
    child = element.solver.child_of.get(element)
    return element.mechanism.diffusing_state if child and not child.is_lone else ""


def period_of_writing_back(tree: ElementTree, member: Element, clocks: Mapping[int, Clock]) -> int:
    """Return the steps between two renewals of a member's own fields, or 0 if there are none."""
    solver = member.solver
    if member not in solver.shown:
        return 0
    outclock = 0 if solver.plan.mode == 2 else value_of(tree, solver.element, "outclock")
    is_shown = member.mechanism.is_updated_by_solver or shown_in_a_chain(member)
    if outclock not in clocks or not is_shown:
        return 0
    return math.lcm(clocks[outclock].period, clocks[solver.element.clock].period)


def write_back(solver: KernelBuilder, members: Sequence[Part]) -> None:
    """Write the operations that copy the solver's values into its members' own fields."""
    shown = (part for part in members if part.has_field("shown_period"))
    for kernel in dict.fromkeys(solver.kernels.kernel(part.elements[0]) for part in shown):
        for name, source in kernel.part.mechanism.solver_outputs(kernel.chanmode, "XYZ").items():
            if SHOWN + name in kernel.part.fields:
                value = DERIVED.get(source, source)
                if name in IN_SINGLE_PRECISION:
                    value = f"single({value})"
                kernel.add(f"{SHOWN}{name} = {value}")
        kernel.end(clock="shown_period")


def add_up_totals(solver: KernelBuilder) -> None:
    """Write the sums of the array ``itotal``, whose terms `totals` has listed as messages."""
    entries = [name for name in solver.part.fields if name.startswith(TOTAL)]
    solver.add("; ".join(f"{name} = 0" for name in entries))
    solver.end()
    moves = []
    for cell, place in solver.members:
        for message, slots in cell[place].inputs:
            if message.startswith(TOTAL):
                term = cell[slots[0].part], slots[0].field
                moves.append({"total": (cell[place], message), "term": term})
    solver.sweep("total += term", moves)
