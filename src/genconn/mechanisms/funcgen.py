"""funcgen: a generator of sine, square and triangle waves."""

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

_HALVES = "halves = single(now * rate * 2 + shift / 180); is_odd = fmod(trunc(halves), 2)"
_WAVES = {
    0: f"output = size * 0.5 * sin({2 * math.pi} * (now * rate + shift / 360)) + base",
    1: f"{_HALVES}; output = choose(is_odd == 0, single(base + size), base)",
    2: f"{_HALVES}; rise = halves - trunc(halves); "
    "output = single(base + single(size * choose(is_odd == 0, rise, single(1 - rise))))",
    3: "output = size",
}
# For each name in the statements, the field that gives it, or the message of that name.
SETTINGS = {"size": "amplitude", "rate": "frequency", "shift": "phase", "base": "dc_offset"}

class FunctionGenerator(Mechanism):
    """Its ``mode`` is 0 for a sine, 1 for a square wave, 2 for a triangle and 3 for a constant.

    ``amplitude`` is from peak to peak, and ``phase`` is in degrees (GENESIS: device/funcgen.c,
    FunctionGenerator).
    """

    name = "funcgen"
    structural_fields: Names = ("mode",)
    is_device = True
    units: ClassVar = {
        "output": "1",
        "amplitude": "1",
        "dc_offset": "1",
        "phase": "1",
        "frequency": "Hz",
        "cycles": "1",
    }
    is_signal = True

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        for name, field in SETTINGS.items():
            kernel.add(f"{name} = single(sent)", sent=kernel.last(field.upper(), kernel.field(field)))
        kernel.add(_WAVES.get(int(kernel.common("mode")), "output = output"))


    def equations(self, builder: EquationBuilder) -> None:
        sent = {n: builder.last(f.upper(), builder.unit_of(f), f) for n, f in SETTINGS.items()}
        waves = {
            0: "base + size/2*sin(2*pi*cycles)",
            1: "base + size*int(cycles % 1 < 0.5)",
            2: "base + size*(1 - abs(2*(cycles % 1) - 1))",
        }
        wave = waves.get(int(builder.common("mode")), "size")
        builder.add(
            f"cycles = now*rate + shift/360\noutput = {wave}", now=builder.sampled_now(), **sent
        )

