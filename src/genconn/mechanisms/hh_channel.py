"""hh_channel: a Hodgkin-Huxley channel whose rates are formulas."""

from typing import ClassVar

import numpy as np

from ..elements.reading import View
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, raised
from ..model.gates import Axis, Gate
from ..model.members import Member
from ..scripting.scalars import divide, exp, f32
from ..scripting.values import power
from ..step_program.kernel_builder import KernelBuilder
from ._channel import Channel

# By FORM: an exponential, a sigmoid and a linoid, of u = (v - V0) / B.
_FORMS = {
    1: "choose({u} > 100, {A}, {A} * exp({u}))",
    2: "choose({u} > 100, 0, {A} / (exp({u}) + 1))",
    3: "choose(v == {V0}, single({A} * {B}), "
    "choose({u} > 100, 0, {A} * (v - {V0}) / (exp({u}) - 1)))",
}


class HodgkinHuxleyChannel(Channel):
    """It has the gates X and Y. Each rate has a FORM and the parameters A, B and V0.

    With an Xpower of 0, Gk is Gbar whatever Y is (GENESIS: hh/channel.c, hh_channel).
    """

    name = "hh_channel"
    structural_fields = (
        "Xpower",
        "Ypower",
        "X_alpha_FORM",
        "X_beta_FORM",
        "Y_alpha_FORM",
        "Y_beta_FORM",
    )
    is_integrated = True
    units: ClassVar = Channel.units | {"Gbar": "siemens", "X": "1", "Y": "1"}
    units |= dict.fromkeys(("X_alpha", "X_beta", "Y_alpha", "Y_beta"), "Hz")
    density_field = "Gbar"
    saved_fields = ("X", "Y")

    def reset(self, view: ResetView) -> None:
        v, conductance = view.last_message("VOLTAGE"), view["Gbar"]
        for gate in "XY":
            if view[f"{gate}power"]:
                alpha = _rate(view, f"{gate}_alpha", v)
                beta = _rate(view, f"{gate}_beta", v)
                view.set(**{gate: divide(alpha, alpha + beta)})
                if view["Xpower"]:
                    conductance *= power(view[gate], view[f"{gate}power"])
        view.set(Gk=conductance)

    def step(self, kernel: KernelBuilder) -> None:
        v = kernel.last_message("VOLTAGE")
        gates = [gate for gate in "XY" if kernel.common(f"{gate}power")]
        for gate in gates:
            for rate in (f"{gate}_alpha", f"{gate}_beta"):
                names = {key: f"{rate}_{key}" for key in ("A", "B", "V0", "u")}
                form = _FORMS.get(int(kernel.common(f"{rate}_FORM")), "0")
                kernel.add(f"{{u}} = (v - {{V0}}) / {{B}}; {rate} = {form}".format(**names), v=v)
            kernel.integrate(gate, f"{gate}_alpha", f"{gate}_alpha + {gate}_beta")
        # Without an X gate, GENESIS leaves Y out too.
        factors = "".join(f" * pow({gate}, {gate}power)" for gate in gates if "X" in gates)
        kernel.add(f"Gk = Gbar{factors}; Ik = (Ek - v) * Gk", v=v)

    def equations(self, builder: EquationBuilder) -> None:
        v = builder.last_message("VOLTAGE", "volt")
        gates = [g for g in "XY" if builder.common(f"{g}power")]
        for gate in gates:
            for rate in (f"{gate}_alpha", f"{gate}_beta"):
                form = int(builder.common(f"{rate}_FORM"))
                units = {"A": "Hz/volt" if form == 3 else "Hz", "B": "volt", "V0": "volt"}
                a, b, v0 = (
                    builder.parameter(f"{rate}_{k}", u, builder.values[f"{rate}_{k}"])
                    for k, u in units.items()
                )
                u = f"({v} - {v0})/{b}"
                forms = {1: f"{a}*exp({u})", 2: f"{a}/(exp({u}) + 1)", 3: f"{a}*{b}/exprel({u})"}
                builder.add(f"{rate} = formula", formula=forms.get(form, "0*Hz"))
            builder.add(f"d{gate}/dt = {gate}_alpha*(1 - {gate}) - {gate}_beta*{gate}")
            builder.gates[builder.variable(gate)] = 0.0
        factors = [raised(gate, builder.common(f"{gate}power")) for gate in gates if "X" in gates]
        builder.add(f"Gk = {'*'.join(['Gbar', *factors])}\nIk = Gk*(Ek - v)", v=v)

    def gates(self, member: Member) -> list[Gate]:
        axis, found = Axis(member.is_sent_a_voltage(), member.members.voltages), []
        for gate in "XY":
            if member["Xpower"] and member[f"{gate}power"]:
                alpha, beta = (
                    np.array([_rate(member, rate, v) for v in axis.values.tolist()])
                    for rate in (f"{gate}_alpha", f"{gate}_beta")
                )
                found.append(
                    Gate.of_rates(gate, member[f"{gate}power"], [axis], alpha, alpha + beta)
                )
        return found


def _rate(view: View | Member, rate: str, v: float) -> float:
    form, a, b, v0 = (view[f"{rate}_{name}"] for name in ("FORM", "A", "B", "V0"))
    growth = exp(divide(v - v0, b))
    if form == 3:
        return f32(a * b) if v == v0 else float(divide(a * (v - v0), growth - 1))
    return a * growth if form == 1 else a / (growth + 1) if form == 2 else 0.0
