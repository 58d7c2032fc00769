"""facsynchan: a synaptic channel with short-term facilitation and depression."""

import numpy as np

from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, PlasticityRule
from ..model.cells import Part
from ..scripting.scalars import exp, f32
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage
from ._plasticity import NEVER, on_synapses, plasticity_rule, synapses_onto
from .synchan import SpikeDrivenChannel

_FACILITATED = """
    factor = (1 + fac) / (1 + depr)
    effective = weight * choose(max_fac >= 0 and factor > max_fac, max_fac, factor)
"""
_FACILITATION = """
    fac = choose(arrived > 0, single(fac + fac_per_spike), fac)
    depr = choose(arrived > 0, single(depr + depr_per_spike), depr)
    fac = choose(fac_tau > 0, single(fac * fac_const), fac)
    depr = choose(depr_tau > 0, single(depr * depr_const), depr)
    arrived = 0
"""


class FacilitatingChannel(SpikeDrivenChannel):
    """An event's weight is multiplied by (1 + fac) / (1 + depr) of its synapse.

    Each event raises both, and they decay (GENESIS: newconn/facsynchan.c, FacSynchan).
    """

    name = "facsynchan"
    structural_fields = ("fac_depr_on",)
    hidden_fields = (*SpikeDrivenChannel.hidden_fields, "fac_const", "depr_const")
    constant_fields = (*SpikeDrivenChannel.constant_fields, "fac_const", "depr_const")
    idle_fields = ("nodes_per_synapse",)
    synapse_fields = ("mi", "weight", "delay", "fac", "depr")
    marks_arrivals = True
    density_field = voltage_message = ""
    sends_conductance = can_be_saved = False

    def recalculate(self, view: ResetView) -> None:
        super().recalculate(view)
        if view["fac_depr_on"]:
            for name in ("fac", "depr"):
                tau = view[f"{name}_tau"]
                view.set(**{f"{name}_const": f32(exp(-view.h / tau)) if tau > 0 else 0.0})

    def step_synapses(self, kernel: KernelBuilder, events: Events) -> None:
        if not kernel.common("fac_depr_on"):
            return
        rows, owners = synapses_onto(kernel)
        events.deliver_effective(rows)
        on_synapses(kernel, events, Stage.DRAWS, _FACILITATED, rows, owners)
        arrived = events.state("arrived_effective", rows)
        on_synapses(kernel, events, Stage.LEARNING, _FACILITATION, rows, owners, arrived=arrived)

    def obstacle_to_editing(self, part: Part, field: str) -> str:
        is_settled = field in ("fac_tau", "depr_tau")
        return "a reset or a SETUP has already fixed its effect" if is_settled else ""

    def plasticity(self, builder: EquationBuilder) -> PlasticityRule | None:
        if not builder.common("fac_depr_on"):
            return None
        fields = dict(builder.values)
        fields["max_fac"] = np.where(fields["max_fac"] < 0, NEVER, fields["max_fac"])
        return plasticity_rule(
            fields,
            builder.cell.units,
            {"fac": "-fac/fac_tau", "depr": "-depr/depr_tau"},
            on_pre=("fac += fac_per_spike", "depr += depr_per_spike"),
            effective="w*clip((1 + fac)/(1 + depr), 0, max_fac)",
        )
