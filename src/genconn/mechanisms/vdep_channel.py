"""vdep_channel: a channel whose gates are elements of their own."""

from typing import ClassVar

from ..elements.reading import named
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, plus
from ..model.anatomy import bare_name
from ..model.gates import Axis, Gate, grid_of
from ..model.members import Member
from ..scripting.scalars import f32
from ..scripting.values import power
from ..step_program.kernel_builder import KernelBuilder
from ._channel import Channel


class ComposedChannel(Channel):
    """Its Gk is gbar times the product of the MULTGATE messages, plus that of the ADDGATE ones.

    (GENESIS: hh/vchannel.c, VDepChannel)
    """

    name = "vdep_channel"
    hidden_fields = ("activation", "offset")
    constant_fields = ("offset",)
    overwritten_by: ClassVar = {"GMAX": ("gbar",), "EK": ("Ek",)}
    units: ClassVar = Channel.units | {"gbar": "siemens"}
    density_field = "gbar"
    saved_fields = ("Ik", "Gk")

    def reset(self, view: ResetView) -> None:
        products = {"MULTGATE": 1.0, "ADDGATE": float(any(named(view.element, "ADDGATE")))}
        view.set(offset=products["ADDGATE"])
        for message in view.element.incoming:
            if message.type in products:
                products[message.type] *= power(view.slot(message), view.slot(message, 1))
            else:
                name = {"VOLTAGE": "activation", "GMAX": "gbar", "EK": "Ek"}.get(message.type, "Gk")
                view.set(**{name: f32(view.slot(message))})
        view.set(Gk=(products["MULTGATE"] + products["ADDGATE"]) * view["gbar"])
        view.set(Ik=f32(view["Ek"] - view["activation"]) * view["Gk"])

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE", gbar="GMAX", Ek="EK")
        kernel.scratch("multiplied", "added")
        kernel.add("multiplied = 1; added = offset")
        kernel.for_each_message(
            MULTGATE="multiplied *= pow(m0, m1)", ADDGATE="added *= pow(m0, m1)"
        )
        kernel.add("Gk = (multiplied + added) * gbar; Ik = single(Ek - activation) * Gk")

    def equations(self, builder: EquationBuilder) -> None:
        def product(type: str) -> str:
            gates = (
                f"{builder.sent(m, '1')}**{builder.sent(m, '1', 1)}" for m in builder.messages(type)
            )
            return "*".join(gate.removesuffix("**1") for gate in gates)

        open_share = plus(*filter(None, (product("MULTGATE") or "1", product("ADDGATE"))))
        size = builder.last_message("GMAX", "siemens", "gbar")
        builder.add("Gk = size*(open_share)", size=size, open_share=open_share)
        v = builder.last_message("VOLTAGE", "volt")
        potential = builder.last_message("EK", "volt", "Ek")
        builder.add("Ik = Gk*(potential - v)", v=v, potential=potential)

    def gates(self, member: Member) -> list[Gate]:
        """Each gate is named after its element. The message says to which power it is raised."""
        found = []
        for message in member.messages("MULTGATE", "ADDGATE"):
            state, exponent = message.slots
            sender, raised_to = member.sender(state), member.sender(exponent)[exponent.field]
            for gate in _gates_sent(sender, state.field):
                found.append(gate._replace(name=bare_name(sender.path), power=raised_to))
        return found


def _gates_sent(sender: Member, field: str) -> list[Gate]:
    """A table of its input serves as a gate without a time constant."""
    if (name := sender.mechanism.single_table) and any(sender.messages("INPUT")):
        if name not in sender.part.tables or (table := sender.table(name)).values.ndim > 1:
            return []
        axis = Axis(sender.is_sent_a_voltage("INPUT"), grid_of(table))
        return [Gate(name, 1, (axis,), table.values, None)]
    if isinstance(sender.mechanism, ComposedChannel):  # which might lead back here
        return []
    return [gate for gate in sender.mechanism.gates(sender) if gate.name == field]
