"""tabgate: one gate with tables of alpha and of beta, for a vdep_channel.

State: m.
"""

from ..equations import rates
from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"tabgate": Fields("instantaneous", "activation", is_integrated=True)}
UNITS = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}


def step(kernel: KernelBuilder) -> None:
    kernel.take_over(activation="VOLTAGE")
    for rate in ("alpha", "beta"):
        sums, products = f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"
        kernel.scratch(f"{rate}_sum", f"{rate}_product")
        if kernel.messages(sums, products):
            kernel.add(f"{rate}_sum = 0; {rate}_product = 1")
            kernel.each(**{sums: f"{rate}_sum += m0", products: f"{rate}_product *= m0"})
    for rate in ("alpha", "beta"):
        if rate in kernel.part.tables:
            lookups.look_up(kernel, rate, rate, kernel.field("activation"))
        else:
            kernel.add(f"{rate} = 1")
        if kernel.messages(f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"):
            kernel.add(f"{rate} = {rate} * {rate}_product + {rate}_sum")
    if kernel.common("instantaneous"):
        kernel.add("m = alpha / (alpha + beta)")
    else:
        kernel.integrate("m", "alpha", "alpha + beta")


def equations(builder: EquationBuilder) -> None:
    x = builder.last("VOLTAGE", "volt", "activation")
    for rate in ("alpha", "beta"):
        found = builder.one("Hz")
        if rate in builder.part.tables:
            found = builder.looked_up(rate, "Hz", (x, "volt"))
            builder.note_rate(
                rates.usual(builder, rate, "volt") * (not builder.common("instantaneous"))
            )
        scaled = "*".join([found, *builder.total(f"PRD_{rate.upper()}", "1")])
        builder.add(
            f"{rate} = found", found=plus(scaled, *builder.total(f"SUM_{rate.upper()}", "Hz"))
        )
    rates.of_a_lone_gate(builder)
