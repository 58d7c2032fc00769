"""wgtavg: a weighted mean, such as that of a compartment's shells by their volumes."""

from typing import ClassVar

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, plus
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class WeightedMean(Mechanism):
    """Each ValueWgt message brings a value and its weight."""

    name = "wgtavg"
    is_meter = True
    units: ClassVar = {"meanValue": "1", "totValue": "1", "totwgt": "1"}

    def reset(self, view: ResetView) -> None:
        view.set(totValue=0.0, totwgt=0.0, meanValue=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.add("totValue = 0; totwgt = 0")
        kernel.for_each_message(ValueWgt="totValue += m0 * m1; totwgt += m1")
        kernel.add("meanValue = choose(totwgt > 0, totValue / totwgt, 0)")

    def equations(self, builder: EquationBuilder) -> None:
        terms = (builder.for_each_message(ValueWgt=text) for text in ("{0}*{1}", "{1}"))
        total, weight = (plus(*each) or "0" for each in terms)
        builder.add("totValue = total", total=total)
        builder.add("totwgt = weight", weight=weight)
        builder.add("meanValue = int(totwgt > 0)*totValue/(totwgt + int(totwgt == 0))")
