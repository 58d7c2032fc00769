"""One time step of some differential equations, as assignments that any back end can print.

The method is exponential Euler, applied to one variable after another: each is advanced with the
others as they are by then. That is how GENESIS steps. It is stable at any step size, and since
gates and voltages leapfrog, it is of the second order.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..step_program import assignments


class _Evaluated(NamedTuple):
    local: str  # the local variable that holds a defined name's value
    reads: set[str]  # every name that the value depends on


class Steps:
    """Collects the assignments that advance some variables by one time step.

    ``definitions`` maps names to the expressions that they stand for. Such a name is evaluated
    into a local variable, whose name starts with ``prefix``, where it is first needed. It is
    evaluated again after a variable that it reads has been assigned.
    """

    def __init__(self, definitions: Mapping[str, str], prefix: str) -> None:
        self._definitions, self._prefix = definitions, prefix
        self._evaluated: dict[str, _Evaluated] = {}
        self._counts: Counter[str] = Counter()
        self.assignments: list[tuple[str, str]] = []
        self.locals: list[str] = []

    def worked_out(self, expression: str) -> str:
        """Return the expression with each defined name replaced by its local variable."""
        names = [name for name in assignments.words_in(expression) if name in self._definitions]
        for name in names:
            if name not in self._evaluated:
                self._evaluate(name)
        local_names = {name: self._evaluated[name].local for name in names}
        return " ".join(assignments.renamed(expression, local_names).split())

    def _evaluate(self, name: str) -> None:
        definition = self._definitions[name]
        value = self.worked_out(definition)
        reads = set(assignments.words_in(definition))
        for other in reads & self._definitions.keys():
            reads |= self._evaluated[other].reads
        self._evaluated[name] = _Evaluated(self.local(name, value), reads)

    def local(self, name: str, value: str) -> str:
        """Assign a value to a new local variable, and return that variable's name."""
        self._counts[name] += 1
        local_name = f"{self._prefix}{name}_{self._counts[name]}"
        self.locals.append(local_name)
        self.assignments.append((local_name, value))
        return local_name

    def assign(self, variable: str, value: str) -> None:
        self.assignments.append((variable, value))
        self._evaluated = {
            name: known for name, known in self._evaluated.items() if variable not in known.reads
        }

    def slope(self, expression: str, variable: str) -> str:
        """Return the derivative of an expression by a variable, or "" if it is 0."""
        # Imported here, so that the MPI ranks that write no equations do not load sympy.
        from . import derivatives

        return derivatives.slope(expression, variable, self._definitions)

    def advance(self, variable: str, change: str, step: str, is_trapezoid: bool = False) -> None:
        """Advance a variable whose rate of change is ``change`` over the time ``step``."""
        rate = self.worked_out(change)
        gradient = self.worked_out(self.slope(change, variable))
        if not gradient:
            correction = ""
        elif is_trapezoid:
            correction = f"/(1 - ({gradient})*{step}/2)"
        else:
            correction = f"*exprel(({gradient})*{step})"
        self.assign(variable, f"{variable} + {step}*({rate}){correction}")
