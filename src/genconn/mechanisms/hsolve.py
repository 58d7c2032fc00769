"""hsolve: the implicit solver for a whole cell. `genconn.hsolve` holds its workings."""

from collections.abc import Sequence

from ..elements.reading import View
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..hsolve import actions, hines, saving
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class HinesSolver(Mechanism):
    """It steps a tree of compartments by the Hines algorithm (GENESIS: hines/hines.c)."""

    name = "hsolve"
    is_solver = True
    saved_fields = ()

    def reset(self, view: ResetView) -> None:
        actions.reset(view.simulator, view.element)

    def saved_numbers(self, view: View, time: float) -> list[float]:
        return saving.saved_numbers(view.element)

    def restore(self, view: View, numbers: Sequence[float], time: float) -> None:
        saving.restore(view.element, numbers)

    def step(self, kernel: KernelBuilder) -> None:
        hines.step(kernel)

    def equations(self, builder: EquationBuilder) -> None:
        """A solver is a method of integration, and adds no equation."""
