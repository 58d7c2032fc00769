"""RC: a low-pass filter.

Parameters: R, C, V0, inject. State: state.
"""

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"RC": Fields(is_integrated=True)}
UNITS = {"state": "volt", "V0": "volt", "R": "ohm", "C": "farad", "inject": "amp"}


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("drive")
    kernel.add("drive = single(inject + single(V0 / R))")
    kernel.each(INJECT="drive += m0")
    kernel.integrate("state", "drive / C", "single(1 / single(R * C))")


def equations(builder: EquationBuilder) -> None:
    inflow = plus(builder.name("inject"), *builder.total("INJECT", "amp"))
    builder.add("dstate/dt = ((V0 - state)/R + inflow)/C", inflow=inflow)
    builder.note_rate(1 / (builder.values["R"] * builder.values["C"]))
