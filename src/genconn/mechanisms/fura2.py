"""fura2: the fluorescence of the calcium dye Fura-2."""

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


class Fura2(Mechanism):
    """Its ``ratio`` is that of the light at 340 and 380 nm (GENESIS: concen/fura2.c, FuraRatio).

    Each CONCEN message brings the free dye, the bound dye and the volume of one shell.
    """

    name = "fura2"
    hidden_fields: Names = ("F340", "F380")
    units: ClassVar = {"ratio": "1"}

    def reset(self, view: ResetView) -> None:
        view.set(ratio=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add("F340 = 0; F380 = 0")
        kernel.each(CONCEN="F340 += (m1 + 0.455 * m0) * m2; F380 += (0.051 * m1 + 1.006 * m0) * m2")
        kernel.add("ratio = choose(F380 > 0, F340 / F380, 0)")


    def equations(self, builder: EquationBuilder) -> None:
        lights = ("({1} + 0.455*{0})*{2}", "(0.051*{1} + 1.006*{0})*{2}")
        f340, f380 = (plus(*builder.each(CONCEN=light)) or "1" for light in lights)
        builder.add("ratio = (f340)/(f380)", f340=f340, f380=f380)
