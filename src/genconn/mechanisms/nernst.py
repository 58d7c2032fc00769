"""nernst: the reversal potential of one ion.

Parameters: Cin, Cout, T, valency, scale. It gives E.
"""

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"nernst": Fields(replaced="CIN:Cin COUT:Cout TEMP:T", is_device=True)}
UNITS = {"E": "volt", "constant": "volt", "Cin": "1", "Cout": "1"}


def step(kernel: KernelBuilder) -> None:
    if kernel.uses_solver_copies:
        inside, outside = (
            kernel.last(name.upper(), kernel.field(name)) for name in ("Cin", "Cout")
        )
        kernel.add("E = log(outside / inside) * constant", inside=inside, outside=outside)
        return
    kernel.take_over(Cin="CIN", Cout="COUT", T="TEMP")
    if kernel.messages("TEMP"):
        kernel.add("constant = single(scale * 8.6171458e-5 * (T + 273.15) / valency)")
    kernel.add("E = single(constant * log(single(Cout / Cin)))")


def equations(builder: EquationBuilder) -> None:
    inside, outside = builder.last("CIN", "1", "Cin"), builder.last("COUT", "1", "Cout")
    warmth = ""
    if builder.messages("TEMP"):
        builder.changes.refuse("constant")
        first = builder.parameter("first_kelvins", "1", builder.values["T"] + 273.15)
        warmth = f"*({builder.last('TEMP', '1')} + 273.15)/{first}"
    builder.add(
        "E = size*log(outside/inside)",
        size=builder.name("constant") + warmth,
        inside=inside,
        outside=outside,
    )
