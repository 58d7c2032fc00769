"""Mg_block: the voltage-dependent block of an NMDA channel by magnesium."""

from typing import ClassVar

import numpy as np

from ..elements.element import Element
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..hsolve.solver import Solver
from ..model.gates import Axis, Gate
from ..model.members import Member
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from ..step_program.kernel_builder import KernelBuilder
from ._channel import Channel


class MagnesiumBlock(Channel):
    """It passes on the share of a channel's conductance that the concentration CMg leaves open.

    (GENESIS: segment/Mg_block.c, MgBlock)
    """

    name = "Mg_block"
    overwritten_by: ClassVar = {"CHANNEL": ("Ek",), "CHANNEL2": ("Ek",), "CHARGE": ("Zk",)}
    units: ClassVar = Channel.units | {"KMg_A": "1", "KMg_B": "volt", "CMg": "1"}
    has_conductance = sends_conductance = False
    voltage_message = ""
    solver_role = SolverRole.BLOCK

    def reset(self, view: ResetView) -> None:
        view.set(Gk=0.0)

    def step(self, kernel: KernelBuilder) -> None:
        channels = kernel.messages("CHANNEL", "CHANNEL1")
        kernel.for_each_message(CHANNEL="Ek = single(m1)", CHARGE="Zk = m0")
        kernel.add(
            "free = KMg_A * exp(v / KMg_B); Gk = g * free / (free + CMg); Ik = Gk * (Ek - v)",
            v=kernel.last_message("VOLTAGE"),
            g=channels[-1].values[0] if channels else 0.0,
        )

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        conductance, potential = kernel.messages("CHANNEL")[-1].values
        kernel.add(
            """
            slope = 1 / KMg_B
            free = KMg_A * exp(v * slope)
            Gk = g * (free / (free + CMg))
            Ik = Gk * (potential - v)
            """,
            v=kernel.last_message("VOLTAGE"),
            g=conductance,
            potential=potential,
        )

    def equations(self, builder: EquationBuilder) -> None:
        for message in builder.messages("CHANNEL", "CHANNEL1")[-1:]:
            if message.message == "CHANNEL":
                builder.add("Ek = sent", sent=builder.sent(message, "volt", 1))
            builder.add(
                "Gk = g/(1 + CMg/KMg_A*exp(-v/KMg_B))\nIk = Gk*(Ek - v)",
                g=builder.sent(message, "siemens"),
                v=builder.last_message("VOLTAGE", "volt"),
            )

    def gates(self, member: Member) -> list[Gate]:
        voltages = member.members.voltages
        free = member["KMg_A"] * np.exp(voltages / member["KMg_B"])
        return [Gate("unblocked", 1, (Axis(True, voltages),), free / (free + member["CMg"]), None)]

    def copied_out(self, solver: Solver, element: Element) -> dict[str, Value]:
        """(GENESIS: hines/hines_data.c, chip_get_mgblock)"""
        if solver.plan.mode == 5:  # they come out scaled, by no known rule
            what = f"the state of {element.path}, as chanmode 5 gives it,"
            element.fields.update(
                dict.fromkeys(("Gk", "Ik", "Ek"), solver.simulator.script.unknown(what))
            )
            return {}
        if solver.plan.mode == 4:
            return {name: solver.value(element, f"given_{name}") for name in ("Gk", "Ik", "Ek")}
        return {"Gk": 0.0, "Ik": 0.0}
