"""funcgen: a generator of sine, square and triangle waves."""

import math
from typing import ClassVar

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder

_HALVES = "halves = single(now * rate * 2 + shift / 180); is_odd = fmod(trunc(halves), 2)"
_WAVES = {
    0: f"output = size * 0.5 * sin({2 * math.pi} * (now * rate + shift / 360)) + base",
    1: f"{_HALVES}; output = choose(is_odd == 0, single(base + size), base)",
    2: f"{_HALVES}; rise = halves - trunc(halves); "
    "output = single(base + single(size * choose(is_odd == 0, rise, single(1 - rise))))",
    3: "output = size",
}
# For each name in the statements, the field that gives it, or the message of that name.
SETTINGS = {"size": "amplitude", "rate": "frequency", "shift": "phase", "base": "dc_offset"}


class FunctionGenerator(Mechanism):
    """Its ``mode`` is 0 for a sine, 1 for a square wave, 2 for a triangle and 3 for a constant.

    ``amplitude`` is from peak to peak, and ``phase`` is in degrees (GENESIS: device/funcgen.c,
    FunctionGenerator).
    """

    name = "funcgen"
    structural_fields = ("mode",)
    is_device = True
    units: ClassVar = {
        "output": "1",
        "amplitude": "1",
        "dc_offset": "1",
        "phase": "1",
        "frequency": "Hz",
        "cycles": "1",
    }
    is_signal = True

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        for name, field in SETTINGS.items():
            kernel.add(
                f"{name} = single(sent)",
                sent=kernel.last_message(field.upper(), kernel.field(field)),
            )
        kernel.add(_WAVES.get(int(kernel.common("mode")), "output = output"))

    def equations(self, builder: EquationBuilder) -> None:
        sent = {
            n: builder.last_message(f.upper(), builder.unit_of(f), f) for n, f in SETTINGS.items()
        }
        waves = {
            0: "base + size/2*sin(2*pi*cycles)",
            1: "base + size*int(cycles % 1 < 0.5)",
            2: "base + size*(1 - abs(2*(cycles % 1) - 1))",
        }
        wave = waves.get(int(builder.common("mode")), "size")
        builder.add(
            f"cycles = now*rate + shift/360\noutput = {wave}", now=builder.sampled_now(), **sent
        )
