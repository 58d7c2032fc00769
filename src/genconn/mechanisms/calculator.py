"""calculator: sums and products of its messages, gathered until the tick of another clock.

Parameter: output_init. States: output, next_init.
"""

from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"calculator": Fields(hidden="output next_init", is_device=True)}


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("total")
    kernel.add("total = next_init")
    kernel.each(
        SUM="total += m0", SUBTRACT="total -= m0", MULTIPLY="total *= m0", DIVIDE="total /= m0"
    )
    kernel.add("output = total; next_init = total")
    if kernel.common("reset_period"):
        kernel.add("next_init = choose(phase(reset_period) == 0, output_init, total)")
