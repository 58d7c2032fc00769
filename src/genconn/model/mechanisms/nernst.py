"""nernst: the reversal potential of one ion.

Parameters: Cin, Cout, T, valency, scale. It gives E.
"""

from ..cells import Fields
from ..formulas.terms import Term
from ..stepping.sites import Site

KINDS = {"nernst": Fields(replaced="CIN:Cin COUT:Cout TEMP:T", is_device=True)}
UNITS = {"E": "volt", "constant": "volt", "Cin": "1", "Cout": "1"}


def step(site: Site) -> None:
    if site.is_held:
        inside, outside = (site.last(name.upper(), site.field(name)) for name in ("Cin", "Cout"))
        site.add("E = log(outside / inside) * constant", inside=inside, outside=outside)
        return
    site.take_over(Cin="CIN", Cout="COUT", T="TEMP")
    if site.messages("TEMP"):
        site.add("constant = single(scale * 8.6171458e-5 * (T + 273.15) / valency)")
    site.add("E = single(constant * log(single(Cout / Cin)))")


def equations(term: Term) -> None:
    inside, outside = term.last("CIN", "1", "Cin"), term.last("COUT", "1", "Cout")
    warmth = ""
    if term.messages("TEMP"):
        term.changes.refuse("constant")
        first = term.parameter("first_kelvins", "1", term.values["T"] + 273.15)
        warmth = f"*({term.last('TEMP', '1')} + 273.15)/{first}"
    term.add(
        "E = size*log(outside/inside)",
        size=term.name("constant") + warmth,
        inside=inside,
        outside=outside,
    )
