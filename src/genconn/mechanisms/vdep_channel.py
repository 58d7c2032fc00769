"""vdep_channel: a channel whose gates are elements of their own."""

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

class ComposedChannel(Channel):
    """Its Gk is gbar times the product of the MULTGATE messages, plus that of the ADDGATE ones.

    (GENESIS: hh/vchannel.c, VDepChannel)
    """

    name = "vdep_channel"
    hidden_fields: Names = ("activation", "offset")
    constant_fields: Names = ("offset",)
    overwritten_by: ClassVar = {"GMAX": ("gbar",), "EK": ("Ek",)}
    units: ClassVar = Channel.units | {"gbar": "siemens"}
    density_field = "gbar"
    saved_fields = ("Ik", "Gk")

    def reset(self, view: ResetView) -> None:
        products = {"MULTGATE": 1.0, "ADDGATE": float(any(named(view.element, "ADDGATE")))}
        view.set(offset=products["ADDGATE"])
        for message in view.element.incoming:
            if message.type in products:
                products[message.type] *= power(view.slot(message), view.slot(message, 1))
            else:
                name = {"VOLTAGE": "activation", "GMAX": "gbar", "EK": "Ek"}.get(message.type, "Gk")
                view.set(**{name: f32(view.slot(message))})
        view.set(Gk=(products["MULTGATE"] + products["ADDGATE"]) * view["gbar"])
        view.set(Ik=f32(view["Ek"] - view["activation"]) * view["Gk"])


    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE", gbar="GMAX", Ek="EK")
        kernel.scratch("multiplied", "added")
        kernel.add("multiplied = 1; added = offset")
        kernel.each(MULTGATE="multiplied *= pow(m0, m1)", ADDGATE="added *= pow(m0, m1)")
        kernel.add("Gk = (multiplied + added) * gbar; Ik = single(Ek - activation) * Gk")


    def equations(self, builder: EquationBuilder) -> None:
        def product(type: str) -> str:
            gates = (
                f"{builder.sent(m, '1')}**{builder.sent(m, '1', 1)}" for m in builder.messages(type)
            )
            return "*".join(gate.removesuffix("**1") for gate in gates)

        open_share = plus(*filter(None, (product("MULTGATE") or "1", product("ADDGATE"))))
        size = builder.last("GMAX", "siemens", "gbar")
        builder.add("Gk = size*(open_share)", size=size, open_share=open_share)
        v, potential = builder.last("VOLTAGE", "volt"), builder.last("EK", "volt", "Ek")
        builder.add("Ik = Gk*(potential - v)", v=v, potential=potential)
