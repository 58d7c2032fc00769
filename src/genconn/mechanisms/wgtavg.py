"""wgtavg: a weighted mean, such as that of a compartment's shells by their volumes."""

from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"wgtavg": Fields()}


def step(kernel: KernelBuilder) -> None:
    kernel.add("totValue = 0; totwgt = 0")
    kernel.each(ValueWgt="totValue += m0 * m1; totwgt += m1")
    kernel.add("meanValue = choose(totwgt > 0, totValue / totwgt, 0)")
