"""diffamp: a difference, amplified and clipped.

Parameters: gain, saturation, plus, minus. It gives output.
"""

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"diffamp": Fields(replaced="GAIN:gain", is_device=True)}
UNITS = {"output": "1", "gain": "1", "saturation": "1", "plus": "1", "minus": "1"}


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("upper", "lower")
    kernel.add("upper = plus; lower = minus")
    kernel.each(PLUS="upper += m0", MINUS="lower += m0", GAIN="gain = single(m0)")
    kernel.add("""
        free = gain * (upper - lower)
        floored = choose(free < -saturation, -saturation, free)
        output = choose(free > saturation, saturation, floored)
    """)


def equations(builder: EquationBuilder) -> None:
    offsets = [name for name in ("plus", "minus") if builder.matters(name)]
    added = [*builder.total("PLUS", "1"), *(builder.name(n) for n in offsets if n == "plus")]
    taken = [*builder.total("MINUS", "1"), *(builder.name(n) for n in offsets if n == "minus")]
    difference = plus(*added or ["0"], *(f"-{each}" for each in taken))
    builder.add(
        "output = clip(factor*difference, -saturation, saturation)",
        factor=builder.last("GAIN", "1", "gain"),
        difference=f"({difference})" if " " in difference else difference,
    )
