"""timetable: a list of spike times, which usually drives a spikegen."""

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


class TimeTable(Mechanism):
    """Its ``activation`` is act_val for one step at each of its times.

    ``tabpos`` counts those that have passed, out of ``maxpos`` (GENESIS: device/timetable.c,
    TimetableFunc).
    """

    name = "timetable"
    hidden_fields: Names = ("activation", "tabpos", "maxpos")
    idle_fields: Names = ("meth_desc1", "meth_desc2", "maxtime", "seed", "method", "meth_desc3", "allocated")
    constant_fields: Names = ("maxpos",)
    is_device = True
    plays_spike_times = has_own_tables = True

    def reset(self, view: ResetView) -> None:
        view.set(tabpos=0)

    def describe(self, described: Described, simulator: Simulator) -> None:
        times = described.tables.get("timetable")
        if times and described.values["maxpos"] > times.xdivs:
            raise Untranslated("a timetable whose maxpos is beyond its times")

    def step(self, kernel: KernelBuilder) -> None:
        if "timetable" in kernel.part.tables:
            kernel.add(
                """
                has_more = choose(tabpos < maxpos, 1, 0)
                is_due = choose(held(start + within(tabpos, x_last)) <= single(now), has_more, 0)
                activation = choose(is_due > 0, act_val, 0)
                tabpos += is_due
                """,
                maxpos=kernel.field("maxpos") if "maxpos" in kernel.part.fields else 1e300,
                **lookups.placed(kernel, "timetable"),
            )

