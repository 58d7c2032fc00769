"""vdep_channel: a conductance that gates elsewhere multiply. leakage: a fixed one.

Parameters: gbar, Ek.
"""

from ..cells import Fields
from ..formulas.terms import Term, plus
from ..stepping.sites import Site

KINDS = {
    "vdep_channel": Fields(hidden="activation offset", replaced="GMAX:gbar EK:Ek"),
    "leakage": Fields(hidden="activation"),
}
UNITS = {"Gk": "siemens", "Ik": "amp", "Ek": "volt", "gbar": "siemens"}


def step(site: Site) -> None:
    if site.part.kind == "leakage":  # its Gk is left as the script set it
        site.add("Ik = (Ek - v) * activation", v=site.last("VOLTAGE"))
        return
    site.take_over(activation="VOLTAGE", gbar="GMAX", Ek="EK")
    site.scratch("multiplied", "added")
    site.add("multiplied = 1; added = offset")
    site.each(MULTGATE="multiplied *= pow(m0, m1)", ADDGATE="added *= pow(m0, m1)")
    site.add("Gk = (multiplied + added) * gbar; Ik = single(Ek - activation) * Gk")


def equations(term: Term) -> None:
    def product(type: str) -> str:
        gates = (f"{term.sent(m, '1')}**{term.sent(m, '1', 1)}" for m in term.messages(type))
        return "*".join(gate.removesuffix("**1") for gate in gates)

    if term.part.kind == "vdep_channel":
        open_share = plus(*filter(None, (product("MULTGATE") or "1", product("ADDGATE"))))
        size = term.last("GMAX", "siemens", "gbar")
        term.add("Gk = size*(open_share)", size=size, open_share=open_share)
    v, potential = term.last("VOLTAGE", "volt"), term.last("EK", "volt", "Ek")
    conductance = term.name("Gk")
    if term.part.kind == "leakage":  # its compartment reads Gk, but its own Ik goes by activation
        conductance = term.parameter("activation", "siemens", term.values["activation"])
    term.add("Ik = g*(potential - v)", g=conductance, v=v, potential=potential)
