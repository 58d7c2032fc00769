"""`PortContext`, which the writers of a port's files share."""

from dataclasses import dataclass

from ..equations.system import EquationSystem
from .data import PortData
from .sizes import PopulationSizes
from .timing import Timing
from .values import ValueWriter


@dataclass(frozen=True)
class PortContext:
    """The model's equations, and what writes its arrays, sizes, times and values as code."""

    system: EquationSystem
    data: PortData
    sizes: PopulationSizes
    timing: Timing
    values: ValueWriter
    is_self_contained: bool
