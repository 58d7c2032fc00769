"""The base of every mechanism that gives a membrane a conductance."""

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


class Channel(Mechanism):
    """A conductance Gk with the reversal potential Ek, which passes the current Ik."""

    is_channel = has_conductance = computes_current = sends_conductance = True
    voltage_message = "VOLTAGE"
    units: ClassVar = {"Gk": "siemens", "Ik": "amp", "Ek": "volt"}
    solver_fields_from_chanmode_4: Names = ("Gk", "Ik", "Ek")

    def finish(self, kernel: KernelBuilder) -> None:
        """Work out what an hsolve gives out for the channel, as far as something reads that."""
        scale = f" / {self.solver_scale}" if self.solver_scale and kernel.chanmode == 5 else ""
        for name in ("Gk", "Ik"):
            if f"given_{name}" in kernel.part.fields:
                kernel.add(f"given_{name} = {name}{scale}")
        if "given_Ek" in kernel.part.fields:
            blocked = kernel.messages("CHANNEL")
            potential = blocked[-1].values[1] if blocked else kernel.last("EK")
            kernel.add("given_Ek = sent", sent=potential)
        kernel.end()


# From chanmode 4 an hsolve keeps these fields of a channel. Below that, it writes back zeros.
GIVEN_BY_SOLVER = {"Gk": "given_Gk", "Ik": "given_Ik", "Ek": "given_Ek"}
