"""Rules with a row for each synapse: facsynchan's, hebbsynchan's, stdp_rules and facdep_rules."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._compile import Array
from ..equations.builder import Equation, EquationBuilder, PlasticityRule, Setting
from ..model.cells import RULES, Fields, Part
from ..model.units import Units
from ..step_program import assignments
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Domain, Stage, Value, Variable

KINDS = dict.fromkeys(RULES, Fields())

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
# The first factor facilitates, unless use_depdep. facdep_rules2 lets both decay at every tick.
_FACDEP = """
    arrival = single(fired_at + delay)
    is_live = choose(change_weights != 0 and arrival >= 0, 1, 0)
    has_come = choose(steps >= trunc(0.5 + arrival / dt), is_live, 0)
    is_due = choose(steps < trunc(0.5 + (arrival + h) / dt), has_come, 0)
    is_visited = choose(always > 0, is_live, is_due)
    changes = choose(updated < 0, 0, is_visited)
    gap = now - updated
    plain = single(weight / single(first_factor * second_factor))
    kicked = single(choose(use_depdep != 0, first_factor * dD1, first_factor + dF))
    decay = single(exp(-gap / choose(use_depdep != 0, tau_D1, tau_F)))
    first = single(1 + single(single(choose(is_due > 0, kicked, first_factor) - 1) * decay))
    kicked = single(second_factor * choose(use_depdep != 0, dD2, dD1))
    kicked = choose(is_due > 0, kicked, second_factor)
    decay = single(exp(-gap / choose(use_depdep != 0, tau_D2, tau_D1)))
    second = single(1 + single(single(kicked - 1) * decay))
    weight = choose(changes > 0, single(single(plain * first) * second), weight)
    first_factor = choose(changes > 0, first, first_factor)
    second_factor = choose(changes > 0, second, second_factor)
    updated = choose(changes > 0, single(now), choose(is_visited > 0, arrival, updated))
"""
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


def _on_synapses(
    kernel: KernelBuilder,
    events: Events,
    stage: Stage,
    text: str,
    rows: Array,
    owners: Array,
    **more: Value,
) -> None:
    """Names are the synapses' own states, or fields of the elements ``owners``."""
    program, bound = kernel.kernels.program, dict(more)
    for name in assignments.names_in(assignments.parse(text)):
        if name in events.STATES:
            bound[name] = events.state(name, rows)
        elif name not in bound and (name in kernel.part.fields or name in kernel.variables):
            bound[name] = kernel.kernels.gather(owners, name)
    if len(rows):
        program.add(Domain(len(rows)), stage, text, int(kernel.common("period")), **bound)


def learn(kernel: KernelBuilder, events: Events) -> None:
    kind, synapses = kernel.part.kind, kernel.kernels.model.synapses
    if kind in RULES:
        _on_others(kernel, events)
    if kind != "hebbsynchan" and not (kind == "facsynchan" and kernel.common("fac_depr_on")):
        return
    rows = np.flatnonzero(np.isin(synapses.targets, kernel.part.elements))
    owners = synapses.targets[rows]
    if kind == "facsynchan":
        events.deliver_effective(rows)
        _on_synapses(kernel, events, Stage.DRAWS, _FACILITATED, rows, owners)
        arrived = events.state("arrived_effective", rows)
        _on_synapses(kernel, events, Stage.LEARNING, _FACILITATION, rows, owners, arrived=arrived)
    else:
        arrived = events.state("arrived_weight", rows)
        _on_synapses(kernel, events, Stage.LEARNING, _HEBB, rows, owners, arrived=arrived)


def follow_voltage(kernel: KernelBuilder) -> None:
    """A hebbsynchan's side of the rule: how far its average voltage is beyond its thresholds."""
    kernel.field("after")
    kernel.field("learning_rate")
    kernel.scratch("rate_factor")
    kernel.add("rate_factor = 1")
    kernel.each(WEIGHT_CHANGE_MOD="rate_factor *= m0")
    kernel.add(
        """
        learning_rate = single(weight_change_rate * rate_factor)
        avg_Vm = single((1 - post_const) * v + post_const * avg_Vm)
        excess = choose(avg_Vm < post_thresh_lo, single(avg_Vm - post_thresh_lo), 0)
        excess = choose(avg_Vm > post_thresh_hi, single(avg_Vm - post_thresh_hi), excess)
        after = choose(excess == 0, 0, single(excess / post_scale))
        """,
        v=kernel.last("VOLTAGE"),
    )


def _on_others(kernel: KernelBuilder, events: Events) -> None:
    kernels, synapses, kind = kernel.kernels, kernel.kernels.model.synapses, kernel.part.kind
    for k, owner in enumerate(kernel.part.elements.tolist()):
        spike_of = np.full(len(kernels.model.paths), -1)
        for _, slots in kernel.part.inputs:
            spike_of[slots[0].elements[k]] = slots[-1].elements[k]  # type: ignore[index]
        rows = np.flatnonzero(spike_of[synapses.targets] >= 0)
        more: dict[str, Value] = {
            "fired_at": kernels.gather(synapses.sources[rows], "fired_at"),
            "dt": Variable("dt", np.full(len(rows), kernels.model.protocol.dt)),
            "delay": Variable("delay", synapses.delays[rows].astype(float)),
        }
        if kind == "stdp_rules":
            more["post"] = kernels.gather(spike_of[synapses.targets[rows]], "lastevent")
        else:
            more["always"] = Variable("always", np.full(len(rows), float(kind == "facdep_rules2")))
        text = _STDP if kind == "stdp_rules" else _FACDEP
        _on_synapses(kernel, events, Stage.LEARNING, text, rows, np.full(len(rows), owner), **more)


def step(kernel: KernelBuilder) -> None:
    """A set of rules has none for itself."""


_NEVER = 1e9  # a time constant, or a limit, that stands for none
_RELAXED = "{0} += int(updated >= 0*second)*(1 + ({1} - 1)*exp((updated - t)/{2}) - {0})".format


def _rule(
    fields: Mapping[str, Array], units: Units, changes: dict[str, str], **own: Any
) -> PlasticityRule:
    """Its parameters are the fields that its texts name."""
    lines = (*own.pop("lines", ()), *(Equation(n, "1", text, True) for n, text in changes.items()))
    texts = [*(line.expression for line in lines), *own["on_pre"], *own.get("on_post", ())]
    names = assignments.words_in(" ".join([*texts, own.get("effective", "")]))
    parameters = {}
    for name in (name for name in names if name in fields):
        unit = "second" if "tau" in name else "Hz" if name.endswith("rate") else "1"
        values = np.where(fields[name] > 0, fields[name], _NEVER) if "tau" in name else fields[name]
        parameters[name] = Setting(values * units.factor(unit), unit)
    return PlasticityRule(lines, own.pop("first", {}), parameters, **own)


def of_channel(builder: EquationBuilder) -> PlasticityRule | None:
    fields, units = dict(builder.values), builder.cell.units
    if builder.part.kind == "facsynchan" and builder.common("fac_depr_on"):
        fields["max_fac"] = np.where(fields["max_fac"] < 0, _NEVER, fields["max_fac"])
        return _rule(
            fields,
            units,
            {"fac": "-fac/fac_tau", "depr": "-depr/depr_tau"},
            on_pre=("fac += fac_per_spike", "depr += depr_per_spike"),
            effective="w*clip((1 + fac)/(1 + depr), 0, max_fac)",
        )
    return _hebbian(builder) if builder.part.kind == "hebbsynchan" else None


def _hebbian(builder: EquationBuilder) -> PlasticityRule:
    """A weight moves by the product of how far each side is beyond its thresholds."""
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
        v=builder.last("VOLTAGE", "volt"),
        switch="*".join(
            [
                builder.parameter("change_weights", "1", builder.values["change_weights"]),
                *builder.total("WEIGHT_CHANGE_MOD", "1"),
            ]
        ),
    )
    after, learning = builder.name("after"), builder.name("learning")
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
    return _rule(builder.part.fields, builder.cell.units, changes, **own)


def of_rules(part: Part, row: int, units: Units) -> PlasticityRule | None:
    fields = {name: values[row : row + 1] for name, values in part.fields.items()}
    if not fields["change_weights"][0]:
        return None
    if part.kind == "stdp_rules":
        return _rule(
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
    factors = [("F", "F + dF", "tau_F"), ("D1", "D1*dD1", "tau_D1"), ("D2", "D2*dD2", "tau_D2")]
    factors = factors[1:] if fields["use_depdep"][0] else factors[:2]
    own: dict[str, Any] = {"effective": "*".join(["w", *(name for name, _, _ in factors)])}
    own["first"] = {name: 1.0 for name, _, _ in factors}
    if part.kind == "facdep_rules2":
        changes = {name: f"(1 - {name})/{tau}" for name, _, tau in factors}
        return _rule(
            fields, units, changes, on_pre=tuple(f"{n} = {k}" for n, k, _ in factors), **own
        )
    own["first"]["updated"] = -1.0
    own["lines"] = (*(Equation(name, "1") for name, _, _ in factors), Equation("updated", "second"))
    return _rule(
        fields, units, {}, on_pre=(*(_RELAXED(*each) for each in factors), "updated = t"), **own
    )
