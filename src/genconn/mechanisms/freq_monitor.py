"""freq_monitor: a meter of the rate of events."""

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

from ._event_buffer import EventKeeper

class FrequencyMonitor(EventKeeper):
    """Its ``frequency`` is the rate of its input's events over the last ``tmin``.

    Each event counts exp(exponent * its age) (GENESIS: device/frequency.c, FrequencyMonitor).
    """

    name = "freq_monitor"
    hidden_fields: Names = ("oldest", "newest")
    idle_fields: Names = ("current", "start", "end", "event_size")
    unsupported_messages: Names = ("WINDOW",)
    is_device = True
    is_meter = counts_steps = True

    def reset(self, view: ResetView) -> None:
        view.set(frequency=0.0)
        super().reset(view)

    def step(self, kernel: KernelBuilder) -> None:
        lookups.take_grid(kernel, "events")
        kernel.scratch("height", "is_event")
        kernel.add("height = 1; is_event = 0")
        signs = {"NONZERO": "!=", "ZERO": "==", "POSITIVE": ">", "NEGATIVE": "<"}
        tests = {f"{name}_TRIG": f"is_event = choose(m0 {s} 0, 1, 0)" for name, s in signs.items()}
        kernel.each(CONTINUOUS="height = single(m0); is_event = 1", **tests)
        kernel.add(rings.KEEPING, dt=np.array([kernel.kernels.model.protocol.dt]))
        kernel.add("""
            total = recent(start, room, oldest, newest, tmin, exponent)
            frequency = choose(newest == 0 or held(at) == 0, 0, single(total / tmin))
        """)

