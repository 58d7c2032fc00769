"""diffamp: a difference amplifier."""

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


class DifferenceAmplifier(Mechanism):
    """Its ``output`` is gain * (PLUS - MINUS), clipped at ``saturation``.

    (GENESIS: device/diffamp.c, DifferenceAmp)
    """

    name = "diffamp"
    overwritten_by: ClassVar = {"GAIN": ("gain",)}
    is_device = True
    units: ClassVar = {"output": "1", "gain": "1", "saturation": "1", "plus": "1", "minus": "1"}
    is_signal = True

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("upper", "lower")
        kernel.add("upper = plus; lower = minus")
        kernel.each(PLUS="upper += m0", MINUS="lower += m0", GAIN="gain = single(m0)")
        kernel.add("""
            free = gain * (upper - lower)
            floored = choose(free < -saturation, -saturation, free)
            output = choose(free > saturation, saturation, floored)
        """)


    def equations(self, builder: EquationBuilder) -> None:
        offsets = [name for name in ("plus", "minus") if builder.matters(name)]
        added = [*builder.total("PLUS", "1"), *(builder.name(n) for n in offsets if n == "plus")]
        taken = [*builder.total("MINUS", "1"), *(builder.name(n) for n in offsets if n == "minus")]
        difference = plus(*added or ["0"], *(f"-{each}" for each in taken))
        builder.add(
            "output = clip(factor*difference, -saturation, saturation)",
            factor=builder.last("GAIN", "1", "gain"),
            difference=f"({difference})" if " " in difference else difference,
        )

