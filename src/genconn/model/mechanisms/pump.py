"""mmpump, hillpump and taupump hold the constants with which a shell drains itself.

An mmpump with a valence gives its current, Ik. A taupump gives kP, which may follow a voltage.
"""

import numpy as np

from ..._compile import Array
from ..cells import Fields
from ..formulas.terms import Term
from ..stepping.sites import Site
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


def _in_a_solver(site: Site) -> None:
    """It gives the share that its shell loses in a step, and the amount that the shell gains."""
    site.scratch("loss")
    if site.messages("VOLTAGE"):
        text = "loss = h / (T_C + T_A * exp((v - T_V) * (1 / T_B))); gain = Ceq * loss"
        site.add(text, v=site.last("VOLTAGE"))
    elif site.part.kind == "taupump":
        site.add("loss = h * span / T_C; gain = Ceq * (h * span) / T_C")
    else:
        ion, room = site.messages("CONCEN")[0].values
        plain = "loss = h * span * vmax / room / (ion + Kd)"
        text = _CHARGED if "is_charged" in site.part.fields else plain
        site.add(_HILL if site.part.kind == "hillpump" else text, ion=ion, room=room)
        for message in site.messages("STORE"):
            site.add("stored = h * vmax / store * rate * ion", store=message.values[0], ion=ion)


def step(site: Site) -> None:
    if site.is_held:
        _in_a_solver(site)
        return
    site.take_over(Kd="MMKD")
    if site.part.kind == "hillpump":
        site.add("vmax = abs(vmax)")
    elif site.part.kind == "mmpump":
        site.add("Ik = choose(val != 0, mmconst * ion / (Kd + ion), Ik)", ion=site.last("CONCEN"))
    elif site.messages("VOLTAGE"):
        site.add("kP = 1 / (T_A * exp((v - T_V) / T_B) + T_C)", v=site.last("VOLTAGE"))
    else:
        site.add(f"kP = 1 / choose(T_C < {LEAST_TAU}, T_A, T_C)")


def _has_fresh_constant(rows: Array, vmax: Array, val: Array, constant: Array) -> Array:
    return (val == 0) | np.isclose(vmax * val * FARADAY, constant, rtol=1e-5, atol=0)


def equations(term: Term) -> None:
    """Its numbers keep the script's own units."""
    if term.messages("MMKD"):
        term.add("Kd = sent", sent=term.last("MMKD", "1"))
    if term.part.kind == "mmpump":
        ion, current = term.last("CONCEN", "1"), term.one("amp")
        if term.common("chanmode") < 2 and term.matters("val"):
            # A shell reads vmax at once, and Ik follows it only at a reset.
            term.changes.require(("vmax", "val", "mmconst"), _has_fresh_constant)
        term.add(f"Ik = vmax*val*{FARADAY:g}*ion/(Kd + ion)*current", ion=ion, current=current)
    elif term.part.kind == "taupump" and term.messages("VOLTAGE"):
        term.add("kP = 1/(T_A*exp((v - T_V)/T_B) + T_C)", v=term.last("VOLTAGE", "volt"))
    elif term.part.kind == "taupump":
        values = term.values
        values["T_C"] = np.where(values["T_C"] < LEAST_TAU, values["T_A"], values["T_C"])
        term.changes.refuse("T_A")
        term.add("kP = 1/T_C")
