"""Ca_concen: a pool that currents fill, and that decays to its base level.

Parameters: tau, B, Ca_base. States: Ca, and C, its excess over the base.
"""

import numpy as np

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"Ca_concen": Fields(replaced="BASE:Ca_base")}
UNITS = {"Ca": "1", "C": "1", "Ca_base": "1", "tau": "second", "B": "coulomb**-1"}


# The currents that a solver sends to a pool.
SOLVED_FLUXES = {
    "I_Ca": "flux += m0",
    "fI_Ca": "flux += m1 * m0",
    "fGk": "flux += m1 * m0 * (m2 - m3)",
}


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("flux")
    kernel.add("flux = 0")
    if kernel.uses_solver_copies:
        kernel.each(**SOLVED_FLUXES, BASE="Ca_base = m0")
        kernel.add("""
            damping = 1 + h / (2 * tau)
            gain = h * B
            Ca = Ca_base + ((Ca - Ca_base) * (2 - damping) + flux * gain) / damping
        """)
        return
    kernel.each(
        I_Ca="flux = single(flux + m0)",
        fI_Ca="flux = single(flux + m0 * m1)",
        INCREASE="flux = single(flux + abs(m0))",
        DECREASE="flux = single(flux - abs(m0))",
        BASE="Ca_base = m0",
    )
    kernel.integrate("C", "single(B * flux)", "single(1 / tau)")
    kernel.add("Ca = Ca_base + C")


def equations(builder: EquationBuilder) -> None:
    """Concentrations keep the script's own unit."""
    flows = builder.total("I_Ca", "amp")
    for m in builder.messages("fI_Ca"):
        flows.append(builder.where_sent(m, f"{builder.sent(m, '1', 1)}*{builder.sent(m, 'amp')}"))
    flows += (f"abs({flow})" for flow in builder.total("INCREASE", "amp"))
    flows += (f"-abs({flow})" for flow in builder.total("DECREASE", "amp"))
    flux = flows[0] if len(flows) == 1 else f"({plus(*flows) or '0*amp'})"
    base = builder.last("BASE", "1", "Ca_base")
    is_solved = builder.common("chanmode") >= 2
    if not is_solved:
        _take_excess_as_state(builder)
    if not is_solved and (builder.messages("BASE") or builder.is_changed("Ca_base")):
        builder.add("dC/dt = B*flux - C/tau\nCa = base + C", flux=flux, base=base)
    else:
        builder.add("dCa/dt = B*flux - (Ca - base)/tau\nC = Ca - base", flux=flux, base=base)
        if not is_solved:
            builder.changes.convert("C", "Ca", lambda rows, c: builder.values["Ca_base"][rows] + c)
    with np.errstate(divide="ignore"):
        builder.note_rate(1 / builder.values["tau"])


def _take_excess_as_state(builder: EquationBuilder) -> None:
    """Outside an hsolve, GENESIS integrates C and overwrites Ca. With a tau of 0, C stays 0."""
    values = builder.values
    is_still = values["tau"] == 0
    values["B"], values["C"] = (np.where(is_still, 0.0, values[name]) for name in ("B", "C"))
    values["tau"] = np.where(is_still, 1 / builder.cell.units.time, values["tau"])
    values["Ca"] = values["Ca_base"] + values["C"]
    builder.changes.ignore("Ca")
    builder.changes.ignore("B", "C", rows=is_still)
