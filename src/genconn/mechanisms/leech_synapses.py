"""SynE_object, SynG_object and SynS_object: the synapses of the leech heartbeat models.

They receive voltages, and never spikes. Their lettered parameters keep the script's own units.
"""

from typing import ClassVar

import numpy as np

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder

# For each name in the statements and equations, the message that gives it.
_SENT = {"before": "VOLTAGE", "after": "POSTVOLTAGE", "fast": "CAF", "slow": "CAS"}


class _LeechSynapse(Mechanism):
    is_coupling = is_device = True
    units: ClassVar = {"Gk": "siemens", "Gbar": "siemens", "Ik": "amp"}
    units |= dict.fromkeys(("Ek", "Vpre", "Vpost"), "volt")
    units |= dict.fromkeys(("TauPre", "TauPost"), "second")
    units |= dict.fromkeys(
        ("rectify", "POWER", "m_SynS", *"ABCDEPR", "A1", "A2", "A3", "A4", "A5"), "1"
    )
    step_text = ""
    equation_text = ""

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add(
            self.step_text, **{name: kernel.last_message(kind) for name, kind in _SENT.items()}
        )

    def equations(self, builder: EquationBuilder) -> None:
        sent = {
            n: builder.last_message(t, "volt" if "VOLT" in t else "amp") for n, t in _SENT.items()
        }
        ones = {
            "voltage": builder.one("volt"),
            "time": builder.one("second"),
            "current": builder.one("amp"),
        }
        builder.add(self.equation_text, **sent, **ones)


class ElectricalSynapse(_LeechSynapse):
    """A gap junction between two low-pass filtered voltages (GENESIS: newconn/SynE.c)."""

    name = "SynE_object"
    hidden_fields = ("Ik",)
    overwritten_by: ClassVar = {"VOLTAGE": ("Vpre",), "POSTVOLTAGE": ("Vpost",)}
    is_device = True
    is_channel = is_gap_junction = True
    saved_fields = ("Vpre", "Vpost")
    step_text = """
        pre_decay = exp(-h / TauPre)
        post_decay = exp(-h / TauPost)
        Vpre = Vpre * pre_decay + before * (1 - pre_decay)
        Vpost = Vpost * post_decay + after * (1 - post_decay)
        Ik = (Vpre - Vpost) * Gbar
        Ik = choose((rectify == 1 and Ik < 0) or (rectify == -1 and Ik > 0), 0, Ik)
    """
    equation_text = """
        dVpre/dt = (before - Vpre)/TauPre
        dVpost/dt = (after - Vpost)/TauPost
        Ik = Gbar*(Vpre - Vpost)*int(rectify*(Vpre - Vpost) >= 0*volt)
    """

    def reset(self, view: ResetView) -> None:
        view.set(Ik=0.0)

    def equations(self, builder: EquationBuilder) -> None:
        super().equations(builder)
        builder.note_rate(1 / np.minimum(builder.values["TauPre"], builder.values["TauPost"]))


class GradedSynapse(_LeechSynapse):
    """A synapse that the presynaptic calcium currents open (GENESIS: newconn/SynG.c)."""

    name = "SynG_object"
    hidden_fields = ("Ik",)
    is_device = True
    is_channel = True
    saved_fields = ("A", "P")
    step_text = """
        a_decay = exp(-h / A5)
        p_decay = exp(-B * h)
        A = A * a_decay + (A1 + A2 / (1 + exp(A3 * (before + A4)))) * (1 - a_decay)
        calcium = fast + slow - A
        P = P * p_decay + choose(calcium < 0, 0, calcium) / B * (1 - p_decay)
        bound = pow(P, POWER)
        R = bound / (bound + C)
        Gk = Gbar * R
        Ik = (Ek - after) * Gk
    """
    equation_text = """
        dA/dt = (A1 + A2/(1 + exp(A3*(before/voltage + A4))) - A)/(A5*time)
        dP/dt = (clip((fast + slow)/current - A, 0, inf) - B*P)/time
        R = P**POWER/(P**POWER + C)
        Gk = Gbar*R
        Ik = Gk*(Ek - after)
    """

    def reset(self, view: ResetView) -> None:
        view.set(Gk=0.0, Ik=0.0, A=0.0, P=0.0, R=0.0)


class SynapticModulator(_LeechSynapse):
    """A factor by which the presynaptic voltage modulates a synchan (GENESIS: newconn/SynS.c)."""

    name = "SynS_object"
    is_device = True
    saved_fields = ("m_SynS",)
    step_text = """
        decay = exp(-h / E)
        m_SynS = m_SynS * decay + (A + B / (1 + exp(C * (before + D)))) * (1 - decay)
    """
    equation_text = "dm_SynS/dt = (A + B/(1 + exp(C*(before/voltage + D))) - m_SynS)/(E*time)"

    def reset(self, view: ResetView) -> None:
        view.set(m_SynS=0.0)
