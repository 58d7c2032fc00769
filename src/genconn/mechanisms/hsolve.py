"""hsolve: the implicit solver for a whole cell. `genconn.hsolve` holds its workings."""

import functools, math, re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar
import numpy as np
from .._compile import Array
from ..elements import schedule, wildcards
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import UnknownValueError, View, named, value_of
from ..elements.shapes import PI
from ..elements.state import ResetView, Simulator
from ..elements.tables import CURRENT_TABLES, GATES, MOST_ENTRIES, Table
from ..equations import rates
from ..equations.builder import Equation, EquationBuilder, Event, EventIncrement, NotPorted, PlasticityRule, Setting, plus, raised
from ..equations.quantities import number
from ..extraction.described import Described
from ..hsolve.members import Link
from ..hsolve.solver import Solver
from ..model import timing
from ..model.cells import Part
from ..model.units import Units
from ..object_types.kinds import CONSTANTS
from ..object_types.mechanism import Mechanism, Names, SolverRole
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import atod, atoi, divide, exp, f32, log, quotient
from ..scripting.values import power
from ..step_program import assignments, lookups, rings
from ..step_program.events import Events
from ..step_program.kernel_builder import LEAST_FREQUENCY, Given, KernelBuilder
from ..step_program.program import Domain, Stage, Variable, own

from ..hsolve import actions, hines, saving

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
