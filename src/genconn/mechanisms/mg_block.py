"""Mg_block: the voltage-dependent block of an NMDA channel by magnesium."""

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

class MagnesiumBlock(Channel):
    """It passes on the share of a channel's conductance that the concentration CMg leaves open.

    (GENESIS: segment/Mg_block.c, MgBlock)
    """

    name = "Mg_block"
    overwritten_by: ClassVar = {"CHANNEL": ("Ek",), "CHANNEL2": ("Ek",), "CHARGE": ("Zk",)}
    units: ClassVar = Channel.units | {"KMg_A": "1", "KMg_B": "volt", "CMg": "1"}
    has_conductance = sends_conductance = False
    voltage_message = ""
    solver_role = SolverRole.BLOCK

    def reset(self, view: ResetView) -> None:
        view.set(Gk=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        channels = kernel.messages("CHANNEL", "CHANNEL1")
        kernel.each(CHANNEL="Ek = single(m1)", CHARGE="Zk = m0")
        kernel.add(
            "free = KMg_A * exp(v / KMg_B); Gk = g * free / (free + CMg); Ik = Gk * (Ek - v)",
            v=kernel.last("VOLTAGE"),
            g=channels[-1].values[0] if channels else 0.0,
        )

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        conductance, potential = kernel.messages("CHANNEL")[-1].values
        kernel.add(
            """
            slope = 1 / KMg_B
            free = KMg_A * exp(v * slope)
            Gk = g * (free / (free + CMg))
            Ik = Gk * (potential - v)
            """,
            v=kernel.last("VOLTAGE"),
            g=conductance,
            potential=potential,
        )

    def equations(self, builder: EquationBuilder) -> None:
        for message in builder.messages("CHANNEL", "CHANNEL1")[-1:]:
            if message.message == "CHANNEL":
                builder.add("Ek = sent", sent=builder.sent(message, "volt", 1))
            builder.add(
                "Gk = g/(1 + CMg/KMg_A*exp(-v/KMg_B))\nIk = Gk*(Ek - v)",
                g=builder.sent(message, "siemens"),
                v=builder.last("VOLTAGE", "volt"),
            )


    def copied_out(self, solver: Solver, element: Element) -> dict[str, Value]:
        """(GENESIS: hines/hines_data.c, chip_get_mgblock)"""
        if solver.plan.mode == 5:  # they come out scaled, by no known rule
            what = f"the state of {element.path}, as chanmode 5 gives it,"
            element.fields.update(dict.fromkeys(("Gk", "Ik", "Ek"), solver.simulator.script.unknown(what)))
            return {}
        if solver.plan.mode == 4:
            return {name: solver.value(element, f"given_{name}") for name in ("Gk", "Ik", "Ek")}
        return {"Gk": 0.0, "Ik": 0.0}
