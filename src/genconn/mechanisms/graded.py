"""Leech synapses: electrical (SynE), graded by calcium (SynG), and modulating (SynS)."""

import numpy as np

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {
    "SynE_object": Fields(hidden="Ik", replaced="VOLTAGE:Vpre POSTVOLTAGE:Vpost", is_device=True),
    "SynG_object": Fields(hidden="Ik", is_device=True),
    "SynS_object": Fields(is_device=True),
}
UNITS = {
    "Gk": "siemens",
    "Ik": "amp",
    "Ek": "volt",
    "Gbar": "siemens",
    "Vpre": "volt",
    "Vpost": "volt",
    "TauPre": "second",
    "TauPost": "second",
    "rectify": "1",
    "A": "1",
    "B": "1",
    "C": "1",
    "D": "1",
    "E": "1",
    "P": "1",
    "R": "1",
    "POWER": "1",
    "A1": "1",
    "A2": "1",
    "A3": "1",
    "A4": "1",
    "A5": "1",
    "m_SynS": "1",
}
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


def step(kernel: KernelBuilder) -> None:
    kernel.add(
        _RULES[kernel.part.kind], **{name: kernel.last(type) for name, type in _SENT.items()}
    )


_EQUATIONS = {
    "SynE_object": """
        dVpre/dt = (before - Vpre)/TauPre
        dVpost/dt = (after - Vpost)/TauPost
        Ik = Gbar*(Vpre - Vpost)*int(rectify*(Vpre - Vpost) >= 0*volt)
    """,
    "SynG_object": """
        dA/dt = (A1 + A2/(1 + exp(A3*(before/voltage + A4))) - A)/(A5*time)
        dP/dt = (clip((fast + slow)/current - A, 0, inf) - B*P)/time
        R = P**POWER/(P**POWER + C)
        Gk = Gbar*R
        Ik = Gk*(Ek - after)
    """,
    "SynS_object": "dm_SynS/dt = (A + B/(1 + exp(C*(before/voltage + D))) - m_SynS)/(E*time)",
}


def equations(builder: EquationBuilder) -> None:
    """The lettered parameters keep the script's own units."""
    sent = {n: builder.last(t, "volt" if "VOLT" in t else "amp") for n, t in _SENT.items()}
    ones = {
        "voltage": builder.one("volt"),
        "time": builder.one("second"),
        "current": builder.one("amp"),
    }
    builder.add(_EQUATIONS[builder.part.kind], **sent, **ones)
    if builder.part.kind == "SynE_object":
        builder.note_rate(1 / np.minimum(builder.values["TauPre"], builder.values["TauPost"]))
