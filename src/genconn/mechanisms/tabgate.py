"""tabgate: one gate with tabulated rates, for a vdep_channel."""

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

from ..elements.tables import new_tables

class TabulatedGate(Mechanism):
    """Its state m follows the tables alpha and beta, which messages may scale and shift.

    (GENESIS: olf/tabgate.c, TabGate)
    """

    name = "tabgate"
    structural_fields: Names = ("instantaneous",)
    hidden_fields: Names = ("activation",)
    is_integrated = True
    units: ClassVar = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
    has_rate_tables = True
    table_actions = ("TABFILL",)
    saved_fields = ("m",)

    def created_tables(self, words: list[str]) -> dict[str, Table] | None:
        return new_tables(words[:1], words[1:]) if words[:1] in (["alpha"], ["beta"]) else None

    def reset(self, view: ResetView) -> None:
        if any(named(view.element, "VOLTAGE", "EREST")):
            heard = "EREST" if any(named(view.element, "EREST")) else "VOLTAGE"
            view.set(activation=f32(view.last(heard)))
        view.set(m=0.0)
        if len(view.element.tables) == 2:
            alpha, beta = (view.table(name).at(view["activation"]) for name in ("alpha", "beta"))
            view.set(m=divide(alpha, alpha + beta))


    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE")
        for rate in ("alpha", "beta"):
            sums, products = f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"
            kernel.scratch(f"{rate}_sum", f"{rate}_product")
            if kernel.messages(sums, products):
                kernel.add(f"{rate}_sum = 0; {rate}_product = 1")
                kernel.each(**{sums: f"{rate}_sum += m0", products: f"{rate}_product *= m0"})
        for rate in ("alpha", "beta"):
            if rate in kernel.part.tables:
                lookups.look_up(kernel, rate, rate, kernel.field("activation"))
            else:
                kernel.add(f"{rate} = 1")
            if kernel.messages(f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"):
                kernel.add(f"{rate} = {rate} * {rate}_product + {rate}_sum")
        if kernel.common("instantaneous"):
            kernel.add("m = alpha / (alpha + beta)")
        else:
            kernel.integrate("m", "alpha", "alpha + beta")


    def equations(self, builder: EquationBuilder) -> None:
        x = builder.last("VOLTAGE", "volt", "activation")
        for rate in ("alpha", "beta"):
            found = builder.one("Hz")
            if rate in builder.part.tables:
                found = builder.looked_up(rate, "Hz", (x, "volt"))
                builder.note_rate(
                    rates.usual(builder, rate, "volt") * (not builder.common("instantaneous"))
                )
            scaled = "*".join([found, *builder.total(f"PRD_{rate.upper()}", "1")])
            builder.add(
                f"{rate} = found", found=plus(scaled, *builder.total(f"SUM_{rate.upper()}", "Hz"))
            )
        rates.of_a_lone_gate(builder)

