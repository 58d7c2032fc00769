"""nernst: the reversal potential of one ion.

Parameters: Cin, Cout, T, valency, scale. It gives E.
"""

from ..sites import Site

KINDS = ("nernst",)


def step(site: Site) -> None:
    if site.is_held:
        site.add("E = log(Cout / inside) * constant", inside=site.last("CIN"))
        return
    site.take_over(Cin="CIN", Cout="COUT", T="TEMP")
    if site.messages("TEMP"):
        site.add("constant = single(scale * 8.6171458e-5 * (T + 273.15) / valency)")
    site.add("E = single(constant * log(single(Cout / Cin)))")
