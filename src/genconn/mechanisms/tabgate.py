"""tabgate: one gate with tabulated rates, for a vdep_channel."""

from typing import ClassVar

import numpy as np

from ..elements.state import ResetView
from ..elements.tables import InterpolationTable, new_tables
from ..equations import rates
from ..equations.builder import EquationBuilder, plus
from ..equations.table_text import looked_up
from ..model.gates import Axis, Gate, grid_of, sampled
from ..model.members import Member
from ..object_types.mechanism import Mechanism
from ..scripting.scalars import divide, f32
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder


class TabulatedGate(Mechanism):
    """Its state m follows the tables alpha and beta, which messages may scale and shift.

    (GENESIS: olf/tabgate.c, TabGate)
    """

    name = "tabgate"
    structural_fields = ("instantaneous",)
    hidden_fields = ("activation",)
    is_integrated = True
    units: ClassVar = {"m": "1", "alpha": "Hz", "beta": "Hz", "activation": "volt"}
    has_rate_tables = True
    table_actions = ("TABFILL",)
    saved_fields = ("m",)

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        return new_tables(words[:1], words[1:]) if words[:1] in (["alpha"], ["beta"]) else None

    def reset(self, view: ResetView) -> None:
        if view.messages("VOLTAGE", "EREST"):
            message_type = "EREST" if view.messages("EREST") else "VOLTAGE"
            view.set(activation=f32(view.last_message(message_type)))
        view.set(m=0.0)
        if len(view.element.tables) == 2:
            alpha, beta = (view.table(name).at(view["activation"]) for name in ("alpha", "beta"))
            view.set(m=divide(alpha, alpha + beta))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(activation="VOLTAGE")
        for rate in ("alpha", "beta"):
            sums, products = f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"
            kernel.scratch(f"{rate}_sum", f"{rate}_product")
            if kernel.messages(sums, products):
                kernel.add(f"{rate}_sum = 0; {rate}_product = 1")
                kernel.for_each_message(
                    **{sums: f"{rate}_sum += m0", products: f"{rate}_product *= m0"}
                )
        for rate in ("alpha", "beta"):
            if rate in kernel.part.tables:
                lookups.look_up(kernel, rate, rate, kernel.field("activation"))
            else:
                kernel.add(f"{rate} = 1")
            if kernel.messages(f"SUM_{rate.upper()}", f"PRD_{rate.upper()}"):
                kernel.add(f"{rate} = {rate} * {rate}_product + {rate}_sum")
        if kernel.common("instantaneous"):
            kernel.add("m = alpha / (alpha + beta)")
        else:
            kernel.integrate("m", "alpha", "alpha + beta")

    def equations(self, builder: EquationBuilder) -> None:
        x = builder.last_message("VOLTAGE", "volt", "activation")
        for rate in ("alpha", "beta"):
            found = builder.one("Hz")
            if rate in builder.part.tables:
                found = looked_up(builder, rate, "Hz", (x, "volt"))
                if not builder.common("instantaneous"):
                    builder.note_rate(rates.usual(builder, rate, "volt"))
            scaled = "*".join([found, *builder.all_messages(f"PRD_{rate.upper()}", "1")])
            builder.add(
                f"{rate} = found",
                found=plus(scaled, *builder.all_messages(f"SUM_{rate.upper()}", "Hz")),
            )
        rates.of_a_lone_gate(builder)

    def gates(self, member: Member) -> list[Gate]:
        tables = {rate: member.table(rate) for rate in member.part.tables}
        if not tables:
            return []
        grid = np.unique(np.concatenate([grid_of(table) for table in tables.values()]))
        alpha, beta = (
            sampled(tables[rate], [grid]) if rate in tables else np.ones(len(grid))
            for rate in ("alpha", "beta")
        )
        axis, is_instant = Axis(member.is_sent_a_voltage(), grid), bool(member["instantaneous"])
        gate = Gate.of_rates("m", 1, [axis], alpha, alpha + beta, is_instant)
        if any(member.messages("SUM_ALPHA", "SUM_BETA", "PRD_ALPHA", "PRD_BETA")):
            gate = gate._replace(remark="before messages change its rates")
        return [gate]
