"""leakage: a fixed conductance."""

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

from ._channel import Channel

class Leakage(Channel):
    """Its compartment is sent Gk, but its own Ik goes by the field ``activation``.

    (GENESIS: segment/leakage.c, Leakage)
    """

    name = "leakage"
    hidden_fields: Names = ("activation",)
    computes_current = sends_conductance = can_be_saved = False
    voltage_message = ""

    def reset(self, view: ResetView) -> None:
        view.set(Ik=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add("Ik = (Ek - v) * activation", v=kernel.last("VOLTAGE"))

    def equations(self, builder: EquationBuilder) -> None:
        v, potential = builder.last("VOLTAGE", "volt"), builder.last("EK", "volt", "Ek")
        builder.name("Gk")
        conductance = builder.parameter("activation", "siemens", builder.values["activation"])
        builder.add("Ik = g*(potential - v)", g=conductance, v=v, potential=potential)
