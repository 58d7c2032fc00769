"""diffamp: a difference amplifier."""

from typing import ClassVar

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, PulseTrain, plus
from ..formulas.expressions import ZERO, apply, evaluate
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class DifferenceAmplifier(Mechanism):
    """Its ``output`` is gain * (PLUS - MINUS), clipped at ``saturation``.

    (GENESIS: device/diffamp.c, DifferenceAmp)
    """

    name = "diffamp"
    overwritten_by: ClassVar = {"GAIN": ("gain",)}
    is_device = True
    units: ClassVar = {"output": "1", "gain": "1", "saturation": "1", "plus": "1", "minus": "1"}
    is_signal = True

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("upper", "lower")
        kernel.add("upper = plus; lower = minus")
        kernel.for_each_message(PLUS="upper += m0", MINUS="lower += m0", GAIN="gain = single(m0)")
        kernel.add("""
            free = gain * (upper - lower)
            floored = choose(free < -saturation, -saturation, free)
            output = choose(free > saturation, saturation, floored)
        """)

    def equations(self, builder: EquationBuilder) -> None:
        added = builder.all_messages("PLUS", "1")
        if builder.matters("plus"):
            added.append(builder.variable("plus"))
        taken = builder.all_messages("MINUS", "1")
        if builder.matters("minus"):
            taken.append(builder.variable("minus"))
        difference = plus(*added or ["0"], *(f"-{each}" for each in taken))
        builder.add(
            "output = clip(factor*difference, -saturation, saturation)",
            factor=builder.last_message("GAIN", "1", "gain"),
            difference=f"({difference})" if " " in difference else difference,
        )
        source = builder.source(builder.part.inputs[0]) if len(builder.part.inputs) == 1 else None
        if source and source.pulses and added == [source.variable("output")] and not taken:
            builder.pulses = _amplified(builder, source.pulses)


def _amplified(builder: EquationBuilder, pulses: PulseTrain) -> PulseTrain:
    gain, most = builder.formula("gain"), builder.formula("saturation")
    levels = {name: gain * level for name, level in pulses.levels.items()}
    for name, level in levels.items():
        # A saturation that is far beyond the signal is meant as none.
        if most.leaves or 1e6 * abs(evaluate(level)) > evaluate(most):
            levels[name] = apply("clip", level, -most, most) if level != ZERO else level
    return pulses._replace(levels=levels)
