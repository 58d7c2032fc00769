"""Mg_block: the share of an NMDA channel that magnesium leaves open.

Parameters: KMg_A, KMg_B, CMg.
"""

from ..sites import Site

KINDS = ("Mg_block",)


def step(site: Site) -> None:
    v, messages = site.last("VOLTAGE"), site.messages("CHANNEL", "CHANNEL1")
    conductance = messages[-1].values[0] if messages else 0.0
    if site.is_held:
        site.add(
            """
            slope = 1 / KMg_B
            free = KMg_A * exp(v * slope)
            Gk = g * (free / (free + CMg))
            Ik = Gk * (potential - v)
            """,
            v=v,
            g=conductance,
            potential=messages[-1].values[1],
        )
        return
    site.each(CHANNEL="Ek = single(m1)", CHARGE="Zk = m0")
    rule = "free = KMg_A * exp(v / KMg_B); Gk = g * free / (free + CMg); Ik = Gk * (Ek - v)"
    site.add(rule, v=v, g=conductance)
