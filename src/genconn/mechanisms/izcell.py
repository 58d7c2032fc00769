"""izcell: Izhikevich's neuron, by a step of second order.

Parameters: A, B, C, D, Vmax, coeff0, coeff1, coeff2, inject. States: Vm, u.
"""

from ..equations.builder import EquationBuilder, Event, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder
from .compartment import currents

KINDS = {"izcell": Fields(hidden="state")}
UNITS = {
    "Vm": "volt",
    "u": "volt/second",
    "A": "Hz",
    "B": "Hz",
    "C": "volt",
    "D": "volt/second",
    "Vmax": "volt",
    "coeff0": "volt/second",
    "coeff1": "Hz",
    "coeff2": "Hz/volt",
    "inject": "amp",
    "state": "1",
}


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("current")
    kernel.add("current = inject")
    kernel.each(INJECT="current += m0", CHANNEL="current += m0 * (m1 - Vm)")
    kernel.add("""
        dv = Vm * (coeff2 * Vm + coeff1) + coeff0 - u + current
        du = A * (B * Vm - u)
        Vm += h * dv * (1 + h * (coeff2 * Vm + coeff1 / 2)) - h * h * du / 2
        u += h * du + h * h * A * (B * dv - du)
        state = choose(Vm >= Vmax, 1, 0)
        Vm = choose(state > 0, C, Vm)
        u = choose(state > 0, u + D, u)
    """)


def equations(builder: EquationBuilder) -> None:
    """Its currents are rates of change of the voltage, as if its capacitance were 1."""
    inflow = plus(builder.name("inject"), *currents(builder), *builder.total("INJECT", "amp"))
    builder.add(
        """
        dVm/dt = coeff2*Vm**2 + coeff1*Vm + coeff0 - u + (inflow)/capacitance
        du/dt = A*(B*Vm - u)
        state = int(Vm >= Vmax)
        """,
        inflow=inflow,
        capacitance=builder.one("farad"),
    )
    reset = builder.expand("Vm = C; u += D")
    builder.cell.events[builder.name("Vmax") + "_reached"] = Event(
        builder.expand("Vm >= Vmax"), reset
    )
