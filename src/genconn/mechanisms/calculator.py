"""calculator: sums and products of its messages."""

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


class Calculator(Mechanism):
    """It accumulates ``output`` until the clock ``resetclock`` ticks.

    It then starts again from output_init (GENESIS: device/calculator.c, CalculatorFunc).
    """

    name = "calculator"
    hidden_fields: Names = ("output", "next_init")
    is_device = True
    is_meter = counts_steps = True

    def reset(self, view: ResetView) -> None:
        view.set(output=view["output_init"], next_init=view["output_init"])

    def describe(self, described: Described, simulator: Simulator) -> None:
        clock = schedule.clocks(simulator.tree).get(described.values["resetclock"])
        described.values["reset_period"] = clock[1] if clock else 0

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("total")
        kernel.add("total = next_init")
        kernel.each(
            SUM="total += m0", SUBTRACT="total -= m0", MULTIPLY="total *= m0", DIVIDE="total /= m0"
        )
        kernel.add("output = total; next_init = total")
        if kernel.common("reset_period"):
            kernel.add("next_init = choose(phase(reset_period) == 0, output_init, total)")

