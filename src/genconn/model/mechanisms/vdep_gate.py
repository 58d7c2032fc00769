"""vdep_gate: one gate whose rates are (A + B v) / (C + exp((v + D) / F)), for a vdep_channel.

State: m.
"""

from ..cells import Fields
from ..formulas import rates
from ..formulas.terms import NotPorted, Term
from ..stepping.sites import Site

KINDS = {"vdep_gate": Fields("instantaneous", "activation", is_integrated=True)}
UNITS = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
_RATE = """
    {0}_below = exp((activation + {0}_D) / {0}_F) + {0}_C
    {0}_limit = single(single(-{0}_B * {0}_F) / {0}_C)
    {0} = choose({0}_below == 0, {0}_limit, ({0}_A + {0}_B * activation) / {0}_below)
""".format


def step(site: Site) -> None:
    site.take_over(activation="VOLTAGE")
    site.add(_RATE("alpha") + _RATE("beta"))
    if site.common("instantaneous"):
        site.add("m = alpha / (alpha + beta)")
    else:
        site.integrate("m", "alpha", "alpha + beta")


def equations(term: Term) -> None:
    v = term.last("VOLTAGE", "volt", "activation")
    for rate in ("alpha", "beta"):
        term.changes.refuse(*(f"{rate}_{name}" for name in "ABCDF"))
        columns = [term.values[f"{rate}_{name}"] for name in "ABCDF"]
        if any((column != column[0]).any() for column in columns):
            raise NotPorted("vdep_gate with other rates in each cell")
        numbers = [float(column[0]) for column in columns]
        term.add(f"{rate} = formula", formula=rates.formula(term, numbers, v, "volt", "Hz"))
    rates.of_a_lone_gate(term)
