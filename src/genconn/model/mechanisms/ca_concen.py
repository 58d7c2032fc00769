"""Ca_concen: a pool that currents fill, and that decays to its base level.

Parameters: tau, B, Ca_base. States: Ca, and C, its excess over the base.
"""

import numpy as np

from ..cells import Fields
from ..formulas.terms import Term, plus
from ..stepping.sites import Site

KINDS = {"Ca_concen": Fields(replaced="BASE:Ca_base")}
UNITS = {"Ca": "1", "C": "1", "Ca_base": "1", "tau": "second", "B": "coulomb**-1"}


# The currents that a solver sends to a pool.
SOLVED_FLUXES = {
    "I_Ca": "flux += m0",
    "fI_Ca": "flux += m1 * m0",
    "fGk": "flux += m1 * m0 * (m2 - m3)",
}


def step(site: Site) -> None:
    site.scratch("flux")
    site.add("flux = 0")
    if site.is_held:
        site.each(**SOLVED_FLUXES, BASE="Ca_base = m0")
        site.add("""
            damping = 1 + h / (2 * tau)
            gain = h * B
            Ca = Ca_base + ((Ca - Ca_base) * (2 - damping) + flux * gain) / damping
        """)
        return
    site.each(
        I_Ca="flux = single(flux + m0)",
        fI_Ca="flux = single(flux + m0 * m1)",
        INCREASE="flux = single(flux + abs(m0))",
        DECREASE="flux = single(flux - abs(m0))",
        BASE="Ca_base = m0",
    )
    site.integrate("C", "single(B * flux)", "single(1 / tau)")
    site.add("Ca = Ca_base + C")


def equations(term: Term) -> None:
    """Concentrations keep the script's own unit."""
    flows = term.total("I_Ca", "amp")
    for m in term.messages("fI_Ca"):
        flows.append(term.where_sent(m, f"{term.sent(m, '1', 1)}*{term.sent(m, 'amp')}"))
    flows += (f"abs({flow})" for flow in term.total("INCREASE", "amp"))
    flows += (f"-abs({flow})" for flow in term.total("DECREASE", "amp"))
    flux = flows[0] if len(flows) == 1 else f"({plus(*flows) or '0*amp'})"
    base = term.last("BASE", "1", "Ca_base")
    is_solved = term.common("chanmode") >= 2
    if not is_solved:
        _take_excess_as_state(term)
    if not is_solved and (term.messages("BASE") or term.is_changed("Ca_base")):
        term.add("dC/dt = B*flux - C/tau\nCa = base + C", flux=flux, base=base)
    else:
        term.add("dCa/dt = B*flux - (Ca - base)/tau\nC = Ca - base", flux=flux, base=base)
        if not is_solved:
            term.changes.convert("C", "Ca", lambda rows, c: term.values["Ca_base"][rows] + c)
    with np.errstate(divide="ignore"):
        term.note_rate(1 / term.values["tau"])


def _take_excess_as_state(term: Term) -> None:
    """Outside an hsolve, GENESIS integrates C and overwrites Ca. With a tau of 0, C stays 0."""
    values = term.values
    is_still = values["tau"] == 0
    values["B"], values["C"] = (np.where(is_still, 0.0, values[name]) for name in ("B", "C"))
    values["tau"] = np.where(is_still, 1 / term.cell.units.time, values["tau"])
    values["Ca"] = values["Ca_base"] + values["C"]
    term.changes.ignore("Ca")
    term.changes.ignore("B", "C", rows=is_still)
