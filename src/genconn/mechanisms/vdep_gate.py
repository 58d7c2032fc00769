"""vdep_gate: one gate whose rates are formulas, for a vdep_channel."""

from typing import ClassVar

import numpy as np

from ..elements.reading import View
from ..elements.state import ResetView
from ..equations import rates
from ..equations.builder import EquationBuilder
from ..model.gates import Axis, Gate
from ..model.members import Member
from ..object_types.mechanism import Mechanism
from ..scripting.scalars import divide, exp, f32
from ..step_program.kernel_builder import KernelBuilder

_RATE = """
    {0}_below = exp((activation + {0}_D) / {0}_F) + {0}_C
    {0}_limit = single(single(-{0}_B * {0}_F) / {0}_C)
    {0} = choose({0}_below == 0, {0}_limit, ({0}_A + {0}_B * activation) / {0}_below)
""".format


class FormulaGate(Mechanism):
    """Each rate is (A + B v) / (C + exp((v + D) / F)) (GENESIS: hh/gate.c, VDepGate)."""

    name = "vdep_gate"
    structural_fields = ("instantaneous",)
    hidden_fields = ("activation",)
    is_integrated = True
    units: ClassVar = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
    saved_fields = ("m",)

    def reset(self, view: ResetView) -> None:
        if view.messages("EREST"):
            view.set(activation=f32(view.last_message("EREST")))
        alpha, beta = (_rate(view, rate, view["activation"]) for rate in ("alpha", "beta"))
        view.set(m=divide(alpha, alpha + beta))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE")
        kernel.add(_RATE("alpha") + _RATE("beta"))
        if kernel.common("instantaneous"):
            kernel.add("m = alpha / (alpha + beta)")
        else:
            kernel.integrate("m", "alpha", "alpha + beta")

    def equations(self, builder: EquationBuilder) -> None:
        v = builder.last_message("VOLTAGE", "volt", "activation")
        for rate in ("alpha", "beta"):
            builder.changes.refuse(*(f"{rate}_{name}" for name in "ABCDF"))
            rates.standard_rate(builder, rate, v)
        rates.of_a_lone_gate(builder)

    def gates(self, member: Member) -> list[Gate]:
        axis = Axis(member.is_sent_a_voltage(), member.members.voltages)
        alpha, beta = (
            np.array([_rate(member, rate, v) for v in axis.values.tolist()])
            for rate in ("alpha", "beta")
        )
        return [Gate.of_rates("m", 1, [axis], alpha, alpha + beta, bool(member["instantaneous"]))]


def _rate(view: View | Member, rate: str, v: float) -> float:
    a, b, c, d, f = (view[f"{rate}_{name}"] for name in "ABCDF")
    below = exp(divide(v + d, f)) + c
    return float(divide(a + b * v, below)) if below else f32(divide(f32(-b * f), c))
