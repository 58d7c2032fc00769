"""RC: a resistor and a capacitor in parallel, which scripts use as a low-pass filter."""

from typing import ClassVar

from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder, plus
from ..extraction.described import Described
from ..hsolve.members import Link
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class LowPassFilter(Mechanism):
    """Its ``state`` relaxes towards V0 + R * current (GENESIS: segment/rcunit.c, RC_Unit)."""

    name = "RC"
    is_integrated = True
    units: ClassVar = {"state": "volt", "V0": "volt", "R": "ohm", "C": "farad", "inject": "amp"}
    is_signal = True

    def reset(self, view: ResetView) -> None:
        view.set(state=view["V0"])

    def describe(self, described: Described, simulator: Simulator) -> None:
        """GENESIS reads every INJECT message as a double, whatever the field's type is."""
        if not all(map(_is_double, described.links)):
            raise Untranslated(
                "an RC that receives a single-precision field, which GENESIS misreads"
            )

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("drive")
        kernel.add("drive = single(inject + single(V0 / R))")
        kernel.for_each_message(INJECT="drive += m0")
        kernel.integrate("state", "drive / C", "single(1 / single(R * C))")

    def equations(self, builder: EquationBuilder) -> None:
        inflow = plus(builder.variable("inject"), *builder.all_messages("INJECT", "amp"))
        builder.add("dstate/dt = ((V0 - state)/R + inflow)/C", inflow=inflow)
        builder.note_rate(1 / (builder.values["R"] * builder.values["C"]))


def _is_double(link: Link) -> bool:
    slot = link[1][0]
    field = None if isinstance(slot, float) else slot[0].kind.fields.get(slot[1])
    return field is None or field.storage not in ("float", "int", "short")
