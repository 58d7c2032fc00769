"""stdp_rules: spike-timing-dependent plasticity."""

from collections.abc import Mapping

from .._compile import Array
from ..equations.builder import Equation, PlasticityRule
from ..model.units import Units
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Value as Operand
from ._plasticity import plasticity_rule
from ._rules import WeightRules

# A first spike on either side only starts the synapse's clock, ``updated``.
_STDP = """
    arrival = single(fired_at + delay)
    is_live = choose(change_weights != 0 and post >= 0 and arrival > 0, 1, 0)
    has_come = choose(updated >= 0 and steps >= trunc(0.5 + arrival / dt), is_live, 0)
    has_pre = choose(steps < trunc(0.5 + (arrival + h) / dt), has_come, 0)
    earlier = choose(has_pre > 0, updated, -1)
    updated = choose(is_live > 0 and updated < 0, arrival, updated)
    gap = now - updated
    plus = choose(has_pre > 0, single(single(plus * single(exp(-gap / tau_pre))) + dAplus), plus)
    minus = choose(has_pre > 0, single(minus * single(exp(-gap / tau_post))), minus)
    lowered = single(weight + minus)
    weight = choose(has_pre > 0, choose(lowered < min_weight, min_weight, lowered), weight)
    updated = choose(has_pre > 0, single(now), updated)
    has_post = choose(steps < trunc(0.5 + (post + h) / dt), is_live, 0)
    gap = now - choose(earlier > 0, earlier, updated)
    gap = choose(gap < min_dt, now - earlier, gap)
    plus = choose(has_post > 0, single(plus * single(exp(-gap / tau_pre))), plus)
    minus = choose(has_post > 0, single(minus * single(exp(-gap / tau_post))), minus)
    minus = choose(has_post > 0, single(minus + dAminus), minus)
    raised = single(weight + plus)
    weight = choose(has_post > 0, choose(raised > max_weight, max_weight, raised), weight)
    updated = choose(has_post > 0, single(now), updated)
"""


class SpikeTimingRules(WeightRules):
    """Each synapse has a trace of its own spikes, ``plus``, and one of its cell's, ``minus``.

    A spike on either side adds the other side's trace to the weight (GENESIS: newconn/stdp_rules.c,
    StdpRules).
    """

    name = "stdp_rules"
    idle_fields = ("debug_level",)
    path_fields = ("synpath", "spikepath")
    statements = _STDP

    def operands(self, kernel: KernelBuilder, ends: Array) -> dict[str, Operand]:
        return {"post": kernel.kernels.gather(ends, "lastevent")}

    def synapse_equations(self, fields: Mapping[str, Array], units: Units) -> PlasticityRule:
        return plasticity_rule(
            fields,
            units,
            {"plus": "-plus/tau_pre", "minus": "-minus/tau_post"},
            # GENESIS heeds nothing until both sides have fired.
            lines=(Equation("has_arrived", "1"), Equation("has_fired", "1")),
            on_pre=(
                "plus += dAplus*has_arrived*has_fired",
                "w = clip(w + minus, min_weight, inf)",
                "has_arrived = 1",
            ),
            on_post=(
                "minus += dAminus*has_arrived",
                "w = clip(w + plus, -inf, max_weight)",
                "has_fired = 1",
            ),
        )
