"""Mg_block: the share of an NMDA channel that magnesium leaves open.

Parameters: KMg_A, KMg_B, CMg.
"""

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"Mg_block": Fields(replaced="CHANNEL:Ek CHANNEL2:Ek CHARGE:Zk")}
UNITS = {"Gk": "siemens", "Ik": "amp", "Ek": "volt", "KMg_A": "1", "KMg_B": "volt", "CMg": "1"}


def step(kernel: KernelBuilder) -> None:
    v, messages = kernel.last("VOLTAGE"), kernel.messages("CHANNEL", "CHANNEL1")
    conductance = messages[-1].values[0] if messages else 0.0
    if kernel.uses_solver_copies:
        kernel.add(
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
    kernel.each(CHANNEL="Ek = single(m1)", CHARGE="Zk = m0")
    rule = "free = KMg_A * exp(v / KMg_B); Gk = g * free / (free + CMg); Ik = Gk * (Ek - v)"
    kernel.add(rule, v=v, g=conductance)


def equations(builder: EquationBuilder) -> None:
    for message in builder.messages("CHANNEL", "CHANNEL1")[-1:]:
        if message.message == "CHANNEL":
            builder.add("Ek = sent", sent=builder.sent(message, "volt", 1))
        builder.add(
            "Gk = g/(1 + CMg/KMg_A*exp(-v/KMg_B))\nIk = Gk*(Ek - v)",
            g=builder.sent(message, "siemens"),
            v=builder.last("VOLTAGE", "volt"),
        )
