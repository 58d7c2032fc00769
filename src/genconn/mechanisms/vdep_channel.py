"""vdep_channel: a conductance that gates elsewhere multiply. leakage: a fixed one.

Parameters: gbar, Ek.
"""

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {
    "vdep_channel": Fields(hidden="activation offset", replaced="GMAX:gbar EK:Ek"),
    "leakage": Fields(hidden="activation"),
}
UNITS = {"Gk": "siemens", "Ik": "amp", "Ek": "volt", "gbar": "siemens"}


def step(kernel: KernelBuilder) -> None:
    if kernel.part.kind == "leakage":  # its Gk is left as the script set it
        kernel.add("Ik = (Ek - v) * activation", v=kernel.last("VOLTAGE"))
        return
    kernel.take_over(activation="VOLTAGE", gbar="GMAX", Ek="EK")
    kernel.scratch("multiplied", "added")
    kernel.add("multiplied = 1; added = offset")
    kernel.each(MULTGATE="multiplied *= pow(m0, m1)", ADDGATE="added *= pow(m0, m1)")
    kernel.add("Gk = (multiplied + added) * gbar; Ik = single(Ek - activation) * Gk")


def equations(builder: EquationBuilder) -> None:
    def product(type: str) -> str:
        gates = (
            f"{builder.sent(m, '1')}**{builder.sent(m, '1', 1)}" for m in builder.messages(type)
        )
        return "*".join(gate.removesuffix("**1") for gate in gates)

    if builder.part.kind == "vdep_channel":
        open_share = plus(*filter(None, (product("MULTGATE") or "1", product("ADDGATE"))))
        size = builder.last("GMAX", "siemens", "gbar")
        builder.add("Gk = size*(open_share)", size=size, open_share=open_share)
    v, potential = builder.last("VOLTAGE", "volt"), builder.last("EK", "volt", "Ek")
    conductance = builder.name("Gk")
    if (
        builder.part.kind == "leakage"
    ):  # its compartment reads Gk, but its own Ik goes by activation
        conductance = builder.parameter("activation", "siemens", builder.values["activation"])
    builder.add("Ik = g*(potential - v)", g=conductance, v=v, potential=potential)
