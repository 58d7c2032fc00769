"""vdep_channel: a conductance that gates elsewhere multiply. leakage: a fixed one.

Parameters: gbar, Ek.
"""

from ..sites import Site

KINDS = ("vdep_channel", "leakage")


def step(site: Site) -> None:
    if site.part.kind == "leakage":  # its Gk is left as the script set it
        site.add("Ik = (Ek - v) * activation", v=site.last("VOLTAGE"))
        return
    site.take_over(activation="VOLTAGE", gbar="GMAX", Ek="EK")
    site.scratch("multiplied", "added")
    site.add("multiplied = 1; added = offset")
    site.each(MULTGATE="multiplied *= pow(m0, m1)", ADDGATE="added *= pow(m0, m1)")
    site.add("Gk = (multiplied + added) * gbar; Ik = single(Ek - activation) * Gk")
