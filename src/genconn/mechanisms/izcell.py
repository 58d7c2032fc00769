"""izcell: Izhikevich's spiking neuron."""

from typing import ClassVar

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, Event, plus
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder
from .compartment import channel_currents


class IzhikevichCell(Mechanism):
    """GENESIS steps Vm and u by a Taylor series of second order (segment/izcell.c, IzCell)."""

    name = "izcell"
    hidden_fields = ("state",)
    units: ClassVar = {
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
    is_membrane = True

    def reset(self, view: ResetView) -> None:
        view.set(Vm=view["C"], u=view["B"] * view["C"])

    def obstacle_to_sending(self, reader: Described, source: Described, field: str) -> str:
        if field == "state" and reader.phase <= source.phase:
            return "a message that sends an izcell's state, which is 0 when it is read"
        return ""

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("current")
        kernel.add("current = inject")
        kernel.for_each_message(INJECT="current += m0", CHANNEL="current += m0 * (m1 - Vm)")
        kernel.add("""
            dv = Vm * (coeff2 * Vm + coeff1) + coeff0 - u + current
            du = A * (B * Vm - u)
            Vm += h * dv * (1 + h * (coeff2 * Vm + coeff1 / 2)) - h * h * du / 2
            u += h * du + h * h * A * (B * dv - du)
            state = choose(Vm >= Vmax, 1, 0)
            Vm = choose(state > 0, C, Vm)
            u = choose(state > 0, u + D, u)
        """)

    def equations(self, builder: EquationBuilder) -> None:
        """Its currents are rates of change of the voltage, as if its capacitance were 1."""
        inflow = plus(
            builder.variable("inject"),
            *channel_currents(builder),
            *builder.all_messages("INJECT", "amp"),
        )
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
        builder.cell.events[builder.variable("Vmax") + "_reached"] = Event(
            builder.expand("Vm >= Vmax"), reset
        )
