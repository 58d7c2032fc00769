"""Leech synapses: electrical (SynE), graded by calcium (SynG), and modulating (SynS)."""

from ..sites import Site

KINDS = ("SynE_object", "SynG_object", "SynS_object")
_RULES = {
    # Parameters: Gbar, TauPre, TauPost, rectify. States: Vpre, Vpost.
    "SynE_object": """
        pre_decay = exp(-h / TauPre)
        post_decay = exp(-h / TauPost)
        Vpre = Vpre * pre_decay + before * (1 - pre_decay)
        Vpost = Vpost * post_decay + after * (1 - post_decay)
        Ik = (Vpre - Vpost) * Gbar
        Ik = choose((rectify == 1 and Ik < 0) or (rectify == -1 and Ik > 0), 0, Ik)
    """,
    # Parameters: Gbar, Ek, A1 to A5, B, C, POWER. States: A, P.
    "SynG_object": """
        a_decay = exp(-h / A5)
        p_decay = exp(-B * h)
        A = A * a_decay + (A1 + A2 / (1 + exp(A3 * (before + A4)))) * (1 - a_decay)
        calcium = fast + slow - A
        P = P * p_decay + choose(calcium < 0, 0, calcium) / B * (1 - p_decay)
        bound = pow(P, POWER)
        R = bound / (bound + C)
        Gk = Gbar * R
        Ik = (Ek - after) * Gk
    """,
    # Parameters: A to E. State: m_SynS.
    "SynS_object": """
        decay = exp(-h / E)
        m_SynS = m_SynS * decay + (A + B / (1 + exp(C * (before + D)))) * (1 - decay)
    """,
}
_SENT = {"before": "VOLTAGE", "after": "POSTVOLTAGE", "fast": "CAF", "slow": "CAS"}


def step(site: Site) -> None:
    site.add(_RULES[site.part.kind], **{name: site.last(type) for name, type in _SENT.items()})
