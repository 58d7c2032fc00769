"""fura2: the fluorescence of the calcium dye Fura-2."""

from typing import ClassVar

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, plus
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class Fura2(Mechanism):
    """Its ``ratio`` is that of the light at 340 and 380 nm (GENESIS: concen/fura2.c, FuraRatio).

    Each CONCEN message brings the free dye, the bound dye and the volume of one shell.
    """

    name = "fura2"
    hidden_fields = ("F340", "F380")
    units: ClassVar = {"ratio": "1"}

    def reset(self, view: ResetView) -> None:
        view.set(ratio=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add("F340 = 0; F380 = 0")
        kernel.for_each_message(
            CONCEN="F340 += (m1 + 0.455 * m0) * m2; F380 += (0.051 * m1 + 1.006 * m0) * m2"
        )
        kernel.add("ratio = choose(F380 > 0, F340 / F380, 0)")

    def equations(self, builder: EquationBuilder) -> None:
        lights = ("({1} + 0.455*{0})*{2}", "(0.051*{1} + 1.006*{0})*{2}")
        f340, f380 = (plus(*builder.for_each_message(CONCEN=light)) or "1" for light in lights)
        builder.add("ratio = (f340)/(f380)", f340=f340, f380=f380)
