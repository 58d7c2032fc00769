"""mmpump, hillpump and taupump hold the constants with which a shell drains itself.

An mmpump with a valence gives its current, Ik. A taupump gives kP, which may follow a voltage.
"""

import numpy as np

from .._compile import Array
from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder
from .ghk import FARADAY

KINDS = {
    "mmpump": Fields(replaced="MMKD:Kd"),
    "hillpump": Fields(hidden="vmax", replaced="MMKD:Kd"),
    "taupump": Fields(),
}
UNITS = dict.fromkeys(["vmax", "Kd", "Hill", "val", "kP", "Ceq", "T_A", "T_C"], "1")
UNITS |= {"Ik": "amp", "T_V": "volt", "T_B": "volt"}
LEAST_TAU = 1e-20  # a taupump whose T_C is less takes T_A


_HILL = """
    raised = choose(Hill > 1, ion, 1) * choose(Hill > 2, ion, 1) * choose(Hill > 3, ion, 1)
    rate = raised / (raised * ion + Kd)
    loss = h * span * vmax / room * rate
"""
_CHARGED = f"""
    rate = 1 / (ion + Kd)
    Ik = single(vmax * val) * {FARADAY} * ion * rate
    loss = h * span * vmax / room * rate
"""


def _in_a_solver(kernel: KernelBuilder) -> None:
    """It gives the share that its shell loses in a step, and the amount that the shell gains."""
    kernel.scratch("loss")
    if kernel.messages("VOLTAGE"):
        text = "loss = h / (T_C + T_A * exp((v - T_V) * (1 / T_B))); gain = Ceq * loss"
        kernel.add(text, v=kernel.last("VOLTAGE"))
    elif kernel.part.kind == "taupump":
        kernel.add("loss = h * span / T_C; gain = Ceq * (h * span) / T_C")
    else:
        ion, room = kernel.messages("CONCEN")[0].values
        plain = "loss = h * span * vmax / room / (ion + Kd)"
        text = _CHARGED if "is_charged" in kernel.part.fields else plain
        kernel.add(_HILL if kernel.part.kind == "hillpump" else text, ion=ion, room=room)
        for message in kernel.messages("STORE"):
            kernel.add("stored = h * vmax / store * rate * ion", store=message.values[0], ion=ion)


def step(kernel: KernelBuilder) -> None:
    if kernel.uses_solver_copies:
        _in_a_solver(kernel)
        return
    kernel.take_over(Kd="MMKD")
    if kernel.part.kind == "hillpump":
        kernel.add("vmax = abs(vmax)")
    elif kernel.part.kind == "mmpump":
        kernel.add(
            "Ik = choose(val != 0, mmconst * ion / (Kd + ion), Ik)", ion=kernel.last("CONCEN")
        )
    elif kernel.messages("VOLTAGE"):
        kernel.add("kP = 1 / (T_A * exp((v - T_V) / T_B) + T_C)", v=kernel.last("VOLTAGE"))
    else:
        kernel.add(f"kP = 1 / choose(T_C < {LEAST_TAU}, T_A, T_C)")


def _has_fresh_constant(rows: Array, vmax: Array, val: Array, constant: Array) -> Array:
    return (val == 0) | np.isclose(vmax * val * FARADAY, constant, rtol=1e-5, atol=0)


def equations(builder: EquationBuilder) -> None:
    """Its numbers keep the script's own units."""
    if builder.messages("MMKD"):
        builder.add("Kd = sent", sent=builder.last("MMKD", "1"))
    if builder.part.kind == "mmpump":
        ion, current = builder.last("CONCEN", "1"), builder.one("amp")
        if builder.common("chanmode") < 2 and builder.matters("val"):
            # A shell reads vmax at once, and Ik follows it only at a reset.
            builder.changes.require(("vmax", "val", "mmconst"), _has_fresh_constant)
        builder.add(f"Ik = vmax*val*{FARADAY:g}*ion/(Kd + ion)*current", ion=ion, current=current)
    elif builder.part.kind == "taupump" and builder.messages("VOLTAGE"):
        builder.add("kP = 1/(T_A*exp((v - T_V)/T_B) + T_C)", v=builder.last("VOLTAGE", "volt"))
    elif builder.part.kind == "taupump":
        values = builder.values
        values["T_C"] = np.where(values["T_C"] < LEAST_TAU, values["T_A"], values["T_C"])
        builder.changes.refuse("T_A")
        builder.add("kP = 1/T_C")
