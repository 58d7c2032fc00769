"""table2D: a tabulated function of two inputs."""

from typing import ClassVar

from ..elements.state import ResetView
from ..elements.tables import InterpolationTable, new_tables
from ..equations.builder import EquationBuilder, NotPorted, plus
from ..equations.table_text import looked_up
from ..object_types.mechanism import Mechanism
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder


class TableOfTwoInputs(Mechanism):
    """Its ``output`` is table(input, input2) * the product of PRD + the sum of SUM.

    An INPUT message sets both inputs, and X and Y set one each. Without a table, the first factor
    is 1 (GENESIS: olf/table2d.c, Table2DFunc).
    """

    name = "table2D"
    hidden_fields = ("negoutput",)
    idle_fields = ("stepsize", "step_mode")
    overwritten_by: ClassVar = {"INPUT": ("input", "input2"), "X": ("input",), "Y": ("input2",)}
    units: ClassVar = dict.fromkeys(("output", "negoutput", "input", "input2"), "1")
    has_2d_tables = has_own_tables = is_harmless_if_left_out = True

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        """Unless exactly six numbers are given, the second axis is a copy of the first."""
        return new_tables(["table"], words if len(words) == 6 else 2 * words[:3], is_2d=True)

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        kernel.scratch("total", "product")
        kernel.add("total = 0; product = 1")
        kernel.for_each_message(
            INPUT="input = m0; input2 = m1",
            X="input = m0",
            Y="input2 = m0",
            SUM="total += m0",
            PRD="product *= m0",
        )
        if "table" in kernel.part.tables:
            lookups.look_up(kernel, "found", "table", kernel.field("input"), kernel.field("input2"))
            kernel.add("product = found * product")
        kernel.add("output = product + total; negoutput = -output")

    def equations(self, builder: EquationBuilder) -> None:
        factors = builder.all_messages("PRD", "1")
        if "table" in builder.part.tables:
            x, y = _input(builder, "input", "X", 0), _input(builder, "input2", "Y", 1)
            factors.insert(0, looked_up(builder, "table", "1", (x, "1"), (y, "1")))
        found = plus("*".join(factors) or "1", *builder.all_messages("SUM", "1"))
        builder.add("output = found\nnegoutput = -output", found=found)


def _input(builder: EquationBuilder, field: str, message_type: str, slot: int) -> str:
    """Return one input: what the last message that sets it brings, or else the field."""
    messages = builder.messages("INPUT", message_type)
    if not messages:
        return builder.variable(field)
    if builder.reaches(last := messages[-1]) is not None:
        raise NotPorted("a table2D that receives its input in only some compartments of a cell")
    sent = builder.sent(last, "1", slot if last.message == "INPUT" else 0)
    builder.add(f"{field} = sent", sent=sent)
    return builder.variable(field)
