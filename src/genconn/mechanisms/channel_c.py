"""channelC, channelC2 and channelC3: the synaptic channels of GENESIS 1.

Their activation comes from messages and from axons.
"""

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

from ._dual_exponential import DualExponentialChannel

class _AxonDrivenChannel(DualExponentialChannel):
    takes_axons = has_visible_init = True
    network_fields = ("gmax", "tau1", "tau2", "Ek")

    def take_events(self, kernel: KernelBuilder) -> None:
        kernel.scratch("activation")
        kernel.field("arrived")  # axons add to it
        kernel.remember(arrived="0")
        kernel.add("activation = arrived")

class ChannelC(_AxonDrivenChannel):
    """It has no voltage and no current (GENESIS: segment/channelc.c, ChannelC)."""

    name = "channelC"
    constant_fields: Names = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")
    voltage_message = ""

class ChannelC2(_AxonDrivenChannel):
    """A channelC with a current (GENESIS: segment/channelc2.c, ChannelC2)."""

    name = "channelC2"
    constant_fields: Names = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")

class ChannelC3(_AxonDrivenChannel):
    """A channelC2 with random events of its own.

    It draws a number in every step, even at a frequency of 0 (GENESIS: segment/channelc3.c).
    """

    name = "channelC3"
    constant_fields: Names = ("norm", "xconst1", "xconst2", "yconst1", "yconst2")
    always_draws = True

    def add_background(self, kernel: KernelBuilder) -> None:
        kernel.draw("drawn", len(kernel.part.inputs))
        kernel.add("activation = choose(drawn <= frequency * h, single(activation + 1), activation)")
