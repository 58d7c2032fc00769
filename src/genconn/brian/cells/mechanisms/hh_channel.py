"""hh_channel: two gates whose rates have one of three closed forms.

Parameters: Gbar, Ek, the powers, and FORM, A, B and V0 of each rate. States: X, Y.
"""

from ..sites import Site

KINDS = ("hh_channel",)
_FORMS = {
    1: "choose({u} > 100, {A}, {A} * exp({u}))",
    2: "choose({u} > 100, 0, {A} / (exp({u}) + 1))",
    3: "choose(v == {V0}, single({A} * {B}), "
    "choose({u} > 100, 0, {A} * (v - {V0}) / (exp({u}) - 1)))",
}


def step(site: Site) -> None:
    v, gates = site.last("VOLTAGE"), [gate for gate in "XY" if site.common(f"{gate}power")]
    for gate in gates:
        for rate in (f"{gate}_alpha", f"{gate}_beta"):
            names = {key: f"{rate}_{key}" for key in ("A", "B", "V0", "u")}
            form = _FORMS.get(int(site.common(f"{rate}_FORM")), "0")
            site.add(f"{{u}} = (v - {{V0}}) / {{B}}; {rate} = {form}".format(**names), v=v)
        site.integrate(gate, f"{gate}_alpha", f"{gate}_alpha + {gate}_beta")
    # Without an X gate, GENESIS leaves Y out too.
    factors = "".join(f" * pow({gate}, {gate}power)" for gate in gates if "X" in gates)
    site.add(f"Gk = Gbar{factors}; Ik = (Ek - v) * Gk", v=v)
