"""vdep_gate: one gate whose rates are formulas, for a vdep_channel."""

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

_RATE = """
    {0}_below = exp((activation + {0}_D) / {0}_F) + {0}_C
    {0}_limit = single(single(-{0}_B * {0}_F) / {0}_C)
    {0} = choose({0}_below == 0, {0}_limit, ({0}_A + {0}_B * activation) / {0}_below)
""".format

class FormulaGate(Mechanism):
    """Each rate is (A + B v) / (C + exp((v + D) / F)) (GENESIS: hh/gate.c, VDepGate)."""

    name = "vdep_gate"
    structural_fields: Names = ("instantaneous",)
    hidden_fields: Names = ("activation",)
    is_integrated = True
    units: ClassVar = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
    saved_fields = ("m",)

    def reset(self, view: ResetView) -> None:
        if any(named(view.element, "EREST")):
            view.set(activation=f32(view.last("EREST")))
        rates, v = [], view["activation"]
        for rate in ("alpha", "beta"):
            a, b, c, d, f = (view[f"{rate}_{name}"] for name in "ABCDF")
            below = exp(divide(v + d, f)) + c
            rates.append(divide(a + b * v, below) if below else f32(divide(f32(-b * f), c)))
        view.set(m=divide(rates[0], sum(rates)))


    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE")
        kernel.add(_RATE("alpha") + _RATE("beta"))
        if kernel.common("instantaneous"):
            kernel.add("m = alpha / (alpha + beta)")
        else:
            kernel.integrate("m", "alpha", "alpha + beta")


    def equations(self, builder: EquationBuilder) -> None:
        v = builder.last("VOLTAGE", "volt", "activation")
        for rate in ("alpha", "beta"):
            builder.changes.refuse(*(f"{rate}_{name}" for name in "ABCDF"))
            columns = [builder.values[f"{rate}_{name}"] for name in "ABCDF"]
            if any((column != column[0]).any() for column in columns):
                raise NotPorted("vdep_gate with other rates in each cell")
            numbers = [float(column[0]) for column in columns]
            builder.add(f"{rate} = formula", formula=rates.formula(builder, numbers, v, "volt", "Hz"))
        rates.of_a_lone_gate(builder)

