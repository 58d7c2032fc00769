"""calculator: sums and products of its messages."""

from typing import ClassVar

from ..elements import schedule
from ..elements.state import ResetView, Simulator
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..step_program.kernel_builder import KernelBuilder


class Calculator(Mechanism):
    """It accumulates ``output`` until the clock ``resetclock`` ticks.

    It then starts again from output_init (GENESIS: device/calculator.c, CalculatorFunc).
    """

    name = "calculator"
    hidden_fields = ("output", "next_init")
    is_device = True
    is_meter = is_read_by_scripts = counts_steps = True
    total_operations: ClassVar = {"SUM": "add", "SUBTRACT": "subtract"}
    total_operations |= {"MULTIPLY": "multiply", "DIVIDE": "divide"}

    def reset(self, view: ResetView) -> None:
        view.set(output=view["output_init"], next_init=view["output_init"])

    def describe(self, described: Described, simulator: Simulator) -> None:
        clock = schedule.clocks(simulator.tree).get(described.values["resetclock"])
        described.values["reset_period"] = clock.period if clock else 0

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("total")
        kernel.add("total = next_init")
        kernel.for_each_message(
            SUM="total += m0", SUBTRACT="total -= m0", MULTIPLY="total *= m0", DIVIDE="total /= m0"
        )
        kernel.add("output = total; next_init = total")
        if kernel.common("reset_period"):
            kernel.add("next_init = choose(phase(reset_period) == 0, output_init, total)")
