"""The record of one element on its way from the element tree into a Model."""

from dataclasses import dataclass, field

from ..elements.element import Element
from ..elements.reading import named
from ..elements.tables import Table
from ..hsolve.members import Link
from ..hsolve.solver import Solver
from ..object_types.mechanism import Mechanism
from ..object_types.registry import mechanism_of
from ..scripting.outcomes import Value


@dataclass(eq=False, slots=True)
class Described:
    """An element as a run steps it: its values, its tables, and the messages that it reads.

    Under an hsolve these are what the solver really uses, which can differ from the element's own.
    """

    element: Element
    kind: str  # its built-in type, or STATIC
    phase: int  # of the schedule
    values: dict[str, Value] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    calc_mode: int | None = None  # a solver's, in place of the tables' own
    solver: Solver | None = None
    obstacle: str = ""  # why it cannot be run
    shown: dict[str, str] = field(default_factory=dict)  # what its solver writes back as it steps

    @property
    def mechanism(self) -> Mechanism:
        return mechanism_of(self.kind)

    @property
    def keeps_old_current(self) -> bool:
        """In chanmodes 0 and 1, a solver updates Im only where it reads messages."""
        solver = self.solver
        if solver is None or self.uses_solver_copies or self.element not in solver.row_of:
            return False
        return not solver.plan.hears[solver.row_of[self.element]]

    @property
    def uses_solver_copies(self) -> bool:
        """Whether it is stepped from a solver's copies of its fields."""
        return self.solver is not None and self.solver.plan.mode >= 2


def replaced(element: Element) -> list[str]:
    """Return the fields of an element that its messages overwrite in every step."""
    solver, received = element.solver, element.incoming
    if solver is not None and solver.plan.mode >= 2:
        received = [m for m in received if m in solver.live.get(element, ()) or m.source.solver]
    elif solver is not None and element in solver.row_of:
        received = received if solver.plan.hears[solver.row_of[element]] else []
    fields: list[str] = []
    for message_type, names in element.mechanism.overwritten_by.items():
        if any(message in received for message in named(element, message_type)):
            fields += names
    return fields
