"""hebbsynchan: a synaptic channel whose weights follow a Hebbian rule."""

import math

import numpy as np

from ..elements.reading import View, named
from ..elements.state import ResetView
from ..equations.builder import Equation, EquationBuilder, PlasticityRule
from ..scripting.scalars import divide, exp, f32
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage
from ._dual_exponential import peak_factor
from ._plasticity import on_synapses, plasticity_rule, synapses_onto
from .synchan import SpikeDrivenChannel

_CONSTANTS = ("post_const", "pre_xconst", "pre_yconst1", "pre_yconst2", "pre_norm")
_HEBB = """
    trace = trace * pre_yconst1 + kick * pre_yconst2
    kick = kick * pre_xconst + arrived
    arrived = 0
    activity = single(trace * pre_norm)
    before = choose(activity < pre_thresh_lo, single(activity - pre_thresh_lo), 0)
    before = choose(activity > pre_thresh_hi, single(activity - pre_thresh_hi), before)
    span = single(max_weight - min_weight)
    most = single(span / 10)
    change = single(learning_rate * h * single(before * after))
    change = choose(abs(change) > most, choose(change < 0, -most, most), change)
    share = single(single(weight - min_weight) / span)
    moved = single(weight + single(change * single(sqrt(choose(change < 0, share, 1 - share)))))
    moved = choose(moved > max_weight, max_weight, choose(moved < min_weight, min_weight, moved))
    is_idle = choose(change_weights == 0 or before == 0 or after == 0, 1, 0)
    weight = choose(is_idle > 0 or (before < 0 and after < 0), weight, moved)
"""


class HebbianChannel(SpikeDrivenChannel):
    """A weight moves by the product of how far each side's activity is beyond its thresholds.

    The presynaptic activity is a filtered train of the synapse's events, and the postsynaptic one
    is the averaged voltage (GENESIS: newconn/hebbsynchan.c, HebbSynchan).
    """

    name = "hebbsynchan"
    hidden_fields = (*SpikeDrivenChannel.hidden_fields, "avg_Vm", *_CONSTANTS)
    constant_fields = (*SpikeDrivenChannel.constant_fields, *_CONSTANTS)
    idle_fields = ("nodes_per_synapse", "normalize_weights")
    synapse_fields = (*SpikeDrivenChannel.synapse_fields, "X", "Y", "pre_activity", "spike_flags")
    has_background = marks_arrivals = changes_weights = True
    can_be_saved = False

    def reset(self, view: ResetView) -> None:
        for message in named(view.element, "VOLTAGE"):
            view.set(avg_Vm=View(view.tree, message.source)["initVm"])
        super().reset(view)

    def recalculate(self, view: ResetView) -> None:
        super().recalculate(view)
        h = view.h
        tau1, tau2, post_tau = view["pre_tau1"], view["pre_tau2"], view["post_tau"]
        view.set(pre_xconst=exp(divide(-h, tau1)), pre_yconst1=exp(divide(-h, tau2)))
        view.set(post_const=exp(-h / post_tau) if post_tau else 0.0)
        if tau1 == tau2:
            view.set(pre_yconst2=view["pre_yconst1"] * h, pre_norm=f32(divide(math.e, tau1)))
        else:
            gap = divide(1.0, tau1) - divide(1.0, tau2)
            view.set(pre_yconst2=view["pre_yconst1"] * divide(1.0, gap) * (1 - exp(-gap * h)))
            view.set(pre_norm=peak_factor(tau1, tau2, 1.0, float))

    def step(self, kernel: KernelBuilder) -> None:
        """Add the postsynaptic side: how far the average voltage is beyond its thresholds."""
        super().step(kernel)
        kernel.field("after")
        kernel.field("learning_rate")
        kernel.scratch("rate_factor")
        kernel.add("rate_factor = 1")
        kernel.for_each_message(WEIGHT_CHANGE_MOD="rate_factor *= m0")
        kernel.add(
            """
            learning_rate = single(weight_change_rate * rate_factor)
            avg_Vm = single((1 - post_const) * v + post_const * avg_Vm)
            excess = choose(avg_Vm < post_thresh_lo, single(avg_Vm - post_thresh_lo), 0)
            excess = choose(avg_Vm > post_thresh_hi, single(avg_Vm - post_thresh_hi), excess)
            after = choose(excess == 0, 0, single(excess / post_scale))
            """,
            v=kernel.last_message("VOLTAGE"),
        )

    def step_synapses(self, kernel: KernelBuilder, events: Events) -> None:
        rows, owners = synapses_onto(kernel)
        arrived = events.state("arrived_weight", rows)
        on_synapses(kernel, events, Stage.LEARNING, _HEBB, rows, owners, arrived=arrived)

    def plasticity(self, builder: EquationBuilder) -> PlasticityRule:
        for name in ("avg_Vm", "post_thresh_hi", "post_thresh_lo", "post_scale"):
            builder.parameter(name, "volt", builder.values[name])
        builder.parameter(
            "post_tau", "second", np.maximum(builder.values["post_tau"], builder.values["h"] / 100)
        )
        builder.parameter("after", "1", builder.values["h"])
        builder.parameter("learning", "1", builder.values["h"])
        builder.add(
            "davg_Vm/dt = (v - avg_Vm)/post_tau\n"
            "after = (avg_Vm - clip(avg_Vm, post_thresh_lo, post_thresh_hi))/post_scale\n"
            "learning = switch",
            v=builder.last_message("VOLTAGE", "volt"),
            switch="*".join(
                [
                    builder.parameter("change_weights", "1", builder.values["change_weights"]),
                    *builder.all_messages("WEIGHT_CHANGE_MOD", "1"),
                ]
            ),
        )
        after, learning = builder.variable("after"), builder.variable("learning")
        lines = (
            Equation("to_peak", "1", "exp(1/exprel(clip(log(pre_tau1/pre_tau2), -99, 99)))"),
            Equation("before", "1", "activity - clip(activity, pre_thresh_lo, pre_thresh_hi)"),
            Equation("push", "1", f"{learning}*before*{after}*int(before > 0 or {after} > 0)"),
            Equation("share", "1", "clip((w - min_weight)/(max_weight - min_weight), 0, 1)"),
        )
        changes = {
            "kick": "-kick/pre_tau1",
            "activity": "(kick*to_peak - activity)/pre_tau2",
            "w": "weight_change_rate*push*sqrt(share + int(push > 0)*(1 - 2*share))",
        }
        own = {"lines": lines, "on_pre": ("kick += 1",), "reads": (after, learning)}
        return plasticity_rule(builder.part.fields, builder.cell.units, changes, **own)
