"""mmpump, hillpump and taupump: pumps that drain a shell.

By itself a pump only holds constants, which its shell is sent. Under an hsolve it works out
``loss``, the share that the shell loses in a step, and ``gain``, the amount that it gains. Their
equations keep the script's own units.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..hsolve.solver import Solver
from ..object_types.constants import FARADAY
from ..object_types.mechanism import Mechanism, SolverRole
from ..scripting.scalars import divide, f32
from ..step_program.kernel_builder import KernelBuilder

_LEAST_TAU = 1e-20  # a taupump whose T_C is less takes T_A
_HILL = """
    raised = choose(Hill > 1, ion, 1) * choose(Hill > 2, ion, 1) * choose(Hill > 3, ion, 1)
    rate = raised / (raised * ion + Kd)
    loss = h * span * vmax / volume * rate
"""
_CHARGED = f"""
    rate = 1 / (ion + Kd)
    Ik = single(vmax * val) * {FARADAY} * ion * rate
    loss = h * span * vmax / volume * rate
"""


class _Pump(Mechanism):
    units: ClassVar = dict.fromkeys(["vmax", "Kd", "Hill", "val", "kP", "Ceq", "T_A", "T_C"], "1")
    units |= {"Ik": "amp", "T_V": "volt", "T_B": "volt"}
    handles_ions = True

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        solver.copies[element]["span"] = solver.share_of_step(element)


class MichaelisMentenPump(_Pump):
    """It pumps vmax * C / (Kd + C). With a valence, it carries Ik (GENESIS: concen/mmpump.c)."""

    name = "mmpump"
    constant_fields = ("mmconst",)
    overwritten_by: ClassVar = {"MMKD": ("Kd",)}
    density_field = "vmax"
    pump_slots = ("vmax", "Kd")
    solver_role = SolverRole.MM_PUMP

    def reset(self, view: ResetView) -> None:
        if view["val"]:
            view.set(
                Kd=f32(view.last_message("MMKD", view["Kd"])),
                mmconst=f32(view["vmax"] * view["val"]) * FARADAY,
            )
            concentration = view.last_message("CONCEN")
            view.set(Ik=divide(view["mmconst"] * concentration, view["Kd"] + concentration))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(Kd="MMKD")
        text = "Ik = choose(val != 0, mmconst * ion / (Kd + ion), Ik)"
        kernel.add(text, ion=kernel.last_message("CONCEN"))

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        kernel.scratch("loss")
        ion, volume = kernel.messages("CONCEN")[0].values
        uncharged = "loss = h * span * vmax / volume / (ion + Kd)"
        kernel.add(
            _CHARGED if "is_charged" in kernel.part.fields else uncharged, ion=ion, volume=volume
        )

    def equations(self, builder: EquationBuilder) -> None:
        _follow_kd_message(builder)
        ion, current = builder.last_message("CONCEN", "1"), builder.one("amp")
        if builder.common("chanmode") < 2 and builder.matters("val"):
            # A shell reads vmax at once, and Ik follows it only at a reset.
            builder.changes.require(("vmax", "val", "mmconst"), _has_fresh_constant)
        builder.add(f"Ik = vmax*val*{FARADAY:g}*ion/(Kd + ion)*current", ion=ion, current=current)


class HillPump(_Pump):
    """It pumps vmax * C^Hill / (Kd + C^Hill) into a store (GENESIS: concen/hillpump.c)."""

    name = "hillpump"
    hidden_fields = ("vmax",)
    overwritten_by: ClassVar = {"MMKD": ("Kd",)}
    pump_slots = ("vmax", "Kd", "Hill")
    solver_role = SolverRole.HILL_PUMP

    def reset(self, view: ResetView) -> None:
        view.set(Kd=f32(view.last_message("MMKD", view["Kd"])), vmax=abs(view["vmax"]))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(Kd="MMKD")
        kernel.add("vmax = abs(vmax)")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        kernel.scratch("loss")
        ion, volume = kernel.messages("CONCEN")[0].values
        kernel.add(_HILL, ion=ion, volume=volume)
        for message in kernel.messages("STORE"):
            kernel.add("stored = h * vmax / store * rate * ion", store=message.values[0], ion=ion)

    def equations(self, builder: EquationBuilder) -> None:
        _follow_kd_message(builder)


class TimeConstantPump(_Pump):
    """It draws C to Ceq at the rate kP, which may follow a voltage (GENESIS: concen/taupump.c)."""

    name = "taupump"
    pump_slots = ("kP", "Ceq")
    solver_role = SolverRole.TAU_PUMP
    has_unknown_outputs = True
    solver_fields_from_chanmode_4 = ("kP",)

    def reset(self, view: ResetView) -> None:
        view.set(kP=divide(1.0, view["T_A" if view["T_C"] < _LEAST_TAU else "T_C"]))

    def step(self, kernel: KernelBuilder) -> None:
        if kernel.messages("VOLTAGE"):
            kernel.add(
                "kP = 1 / (T_A * exp((v - T_V) / T_B) + T_C)", v=kernel.last_message("VOLTAGE")
            )
        else:
            kernel.add(f"kP = 1 / choose(T_C < {_LEAST_TAU}, T_A, T_C)")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        kernel.scratch("loss")
        if kernel.messages("VOLTAGE"):
            text = "loss = h / (T_C + T_A * exp((v - T_V) * (1 / T_B))); gain = Ceq * loss"
            kernel.add(text, v=kernel.last_message("VOLTAGE"))
        else:
            kernel.add("loss = h * span / T_C; gain = Ceq * (h * span) / T_C")

    def equations(self, builder: EquationBuilder) -> None:
        if builder.messages("VOLTAGE"):
            builder.add(
                "kP = 1/(T_A*exp((v - T_V)/T_B) + T_C)", v=builder.last_message("VOLTAGE", "volt")
            )
            return
        values = builder.values
        values["T_C"] = np.where(values["T_C"] < _LEAST_TAU, values["T_A"], values["T_C"])
        builder.changes.refuse("T_A")
        builder.add("kP = 1/T_C")

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return {"kP": "0" if chanmode < 4 else "unknown"}


def _follow_kd_message(builder: EquationBuilder) -> None:
    if builder.messages("MMKD"):
        builder.add("Kd = sent", sent=builder.last_message("MMKD", "1"))


def _has_fresh_constant(rows: Array, vmax: Array, val: Array, constant: Array) -> Array:
    return (val == 0) | np.isclose(vmax * val * FARADAY, constant, rtol=1e-5, atol=0)
