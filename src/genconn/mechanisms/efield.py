"""efield: the potential outside the cells, as the sum of currents over their distances.

Parameter: scale. It gives field.
"""

from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = dict.fromkeys(("efield", "efield2"), Fields(is_device=True))


def step(kernel: KernelBuilder) -> None:
    kernel.scratch("total")
    kernel.add("total = 0")
    kernel.each(CURRENT="total += m0 / m1")
    kernel.add("field = total * scale")
