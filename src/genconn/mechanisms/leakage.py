"""leakage: a fixed conductance."""

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..step_program.kernel_builder import KernelBuilder
from ._channel import Channel


class Leakage(Channel):
    """Its compartment is sent Gk, but its own Ik goes by the field ``activation``.

    (GENESIS: segment/leakage.c, Leakage)
    """

    name = "leakage"
    hidden_fields = ("activation",)
    computes_current = sends_conductance = can_be_saved = False
    voltage_message = ""

    def reset(self, view: ResetView) -> None:
        view.set(Ik=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add("Ik = (Ek - v) * activation", v=kernel.last_message("VOLTAGE"))

    def equations(self, builder: EquationBuilder) -> None:
        v = builder.last_message("VOLTAGE", "volt")
        potential = builder.last_message("EK", "volt", "Ek")
        builder.variable("Gk")
        conductance = builder.parameter("activation", "siemens", builder.values["activation"])
        builder.add("Ik = g*(potential - v)", g=conductance, v=v, potential=potential)
