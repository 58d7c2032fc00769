"""The mechanism that makes a compartment outside an hsolve step as it does in GENESIS.

GENESIS advances such a voltage by exponential Euler. NEURON's implicit step does just that if the
compartment's total conductance is replaced by another, while its current at the start of the step
stays the same. This mechanism adds the difference. The others add their conductances to its
``total`` through pointers.
"""

from .files import Declared, ModFile, block
from .stepwise import AFTER_CVODE

KIND = "exponential_euler"
TOTAL = "total"


def file() -> ModFile:
    conductance = Declared(" (S/cm2)")
    return ModFile(
        is_point=False,
        interface=["NONSPECIFIC_CURRENT i"],
        parameters={
            "order": Declared("", "2 for Crank-Nicolson, and 1 for backward Euler"),
            "capacity": Declared(" (S-ms/cm2)"),
            "leak": conductance,
        },
        ranges={TOTAL: conductance},
        assigned={
            "v": Declared(" (mV)"),
            "dt": Declared(" (ms)"),
            "i": Declared(" (mA/cm2)"),
            "v_start": Declared(" (mV)"),
        },
        blocks=[
            block("INITIAL", [f"{TOTAL} = 0"]),
            block("BEFORE BREAKPOINT", ["v_start = v"]),
            block(
                "BREAKPOINT",
                [
                    "LOCAL decay, gain",
                    f"SOLVE clear{AFTER_CVODE}",
                    "i = 0",
                    "if (v != v_start) {",
                    f"    decay = (leak + {TOTAL})*dt/capacity",
                    "    gain = decay/2",
                    "    if (fabs(decay) > 1e-6) { gain = decay/(1 - exp(-decay)) - 1 }",
                    "    i = (order*gain - decay)*capacity/dt*(v - v_start)",
                    "}",
                ],
            ),
            block("PROCEDURE clear()", [f"{TOTAL} = 0"]),
        ],
    )
