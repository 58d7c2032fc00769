"""Ca_concen: a pool of calcium in a thin shell below the membrane."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..elements.element import Element
from ..elements.reading import View
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, plus
from ..hsolve.solver import Solver
from ..object_types.mechanism import Mechanism, SolverRole
from ..step_program.kernel_builder import KernelBuilder

# The messages by which an hsolve sends currents to a pool or a shell.
SOLVED_FLUXES = {
    "I_Ca": "flux += m0",
    "fI_Ca": "flux += m1 * m0",
    "fGk": "flux += m1 * m0 * (m2 - m3)",
}


class CalciumPool(Mechanism):
    """Currents fill it by the factor B, and it decays to Ca_base with the time constant tau.

    GENESIS integrates C, the excess over Ca_base, and derives Ca from it (segment/Ca_concen.c,
    CaConcen). An hsolve integrates Ca itself, by the trapezoidal rule.
    """

    name = "Ca_concen"
    idle_fields = ("thick",)
    overwritten_by: ClassVar = {"BASE": ("Ca_base",)}
    units: ClassVar = {"Ca": "1", "C": "1", "Ca_base": "1", "tau": "second", "B": "coulomb**-1"}
    handles_ions = density_is_per_volume = is_updated_by_solver = True
    density_field = "B"
    saved_fields = ("Ca",)
    solver_role = SolverRole.POOL
    solver_fields = ("Ca", "flux")

    def reset(self, view: ResetView) -> None:
        view.set(C=0.0, Ca=view["Ca_base"])

    def restore(self, view: View, numbers: Sequence[float], time: float) -> None:
        view.set(Ca=numbers[0], C=numbers[0] - view["Ca_base"])

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("flux")
        kernel.add("flux = 0")
        kernel.for_each_message(
            I_Ca="flux = single(flux + m0)",
            fI_Ca="flux = single(flux + m0 * m1)",
            INCREASE="flux = single(flux + abs(m0))",
            DECREASE="flux = single(flux - abs(m0))",
            BASE="Ca_base = m0",
        )
        kernel.integrate("C", "single(B * flux)", "single(1 / tau)")
        kernel.add("Ca = Ca_base + C")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        kernel.scratch("flux")
        kernel.add("flux = 0")
        kernel.for_each_message(**SOLVED_FLUXES, BASE="Ca_base = m0")
        kernel.add("""
            damping = 1 + h / (2 * tau)
            gain = h * B
            Ca = Ca_base + ((Ca - Ca_base) * (2 - damping) + flux * gain) / damping
        """)

    def equations(self, builder: EquationBuilder) -> None:
        """Concentrations keep the script's own unit."""
        flows = builder.all_messages("I_Ca", "amp")
        for m in builder.messages("fI_Ca"):
            flows.append(
                builder.where_sent(m, f"{builder.sent(m, '1', 1)}*{builder.sent(m, 'amp')}")
            )
        flows += (f"abs({flow})" for flow in builder.all_messages("INCREASE", "amp"))
        flows += (f"-abs({flow})" for flow in builder.all_messages("DECREASE", "amp"))
        flux = flows[0] if len(flows) == 1 else f"({plus(*flows) or '0*amp'})"
        base = builder.last_message("BASE", "1", "Ca_base")
        is_solved = builder.common("chanmode") >= 2
        if not is_solved:
            _take_excess_as_state(builder)
        if not is_solved and (builder.messages("BASE") or builder.is_changed("Ca_base")):
            builder.add("dC/dt = B*flux - C/tau\nCa = base + C", flux=flux, base=base)
        else:
            builder.add("dCa/dt = B*flux - (Ca - base)/tau\nC = Ca - base", flux=flux, base=base)
            if not is_solved:
                builder.changes.convert(
                    "C", "Ca", lambda rows, c: builder.values["Ca_base"][rows] + c
                )
        with np.errstate(divide="ignore"):
            builder.note_rate(1 / builder.values["tau"])

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return {"Ca": "Ca", "C": "excess"}

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        copies = solver.copies[element]
        copies["Ca"] = copies["Ca_base"] + copies["C"]


def _take_excess_as_state(builder: EquationBuilder) -> None:
    """Outside an hsolve, GENESIS integrates C and overwrites Ca. With a tau of 0, C stays 0."""
    values = builder.values
    is_still = values["tau"] == 0
    values["B"], values["C"] = (np.where(is_still, 0.0, values[name]) for name in ("B", "C"))
    values["tau"] = np.where(is_still, 1 / builder.cell.units.time, values["tau"])
    values["Ca"] = values["Ca_base"] + values["C"]
    builder.changes.ignore("Ca")
    builder.changes.ignore("B", "C", rows=is_still)
