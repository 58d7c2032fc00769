"""Connects groups: messages between them become links, and synapses become projections."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..model import Model
from ..object_types.registry import PLASTICITY_RULES
from .builder import (
    Equation,
    EquationBuilder,
    ExternalInput,
    NotPorted,
    PlasticityRule,
    Setting,
    plus,
)
from .groups import ElementIndex, EquationGroup, GroupProjection, Link
from .refusals import Refusals

SYNAPSE_FIELDS = "weight", "delay"  # the targets of their changes are synapses, not elements
_KEY_BITS = 20  # for each of the three numbers that identify a projection


def links(groups: list[EquationGroup], index: ElementIndex, refusals: Refusals) -> list[Link]:
    """Return the links that set the groups' external inputs."""
    found: list[Link] = []
    for group in groups:
        for incoming in group.equations.external_inputs:
            found += _links_into(group, incoming, index, refusals)
    return found


def _links_into(
    target: EquationGroup, incoming: ExternalInput, index: ElementIndex, refusals: Refusals
) -> Iterator[Link]:
    """Yield a link for each component that sends to one external input."""
    senders = incoming.elements[incoming.elements >= 0]
    without_equations = senders[index.component_of[senders] < 0]
    if len(without_equations):
        cause = f"{incoming.message} messages from an hsolve, an axon, or a mixture of sources"
        refusals.add(cause, without_equations[0])
    sources, variables = index.by_component(incoming.elements), [incoming.name]
    kinds = {(x.builder.part.kind, x.group.generator) for x, _ in sources}
    if target.equations.is_for_neuron and len(kinds) == 1 and not kinds.pop()[1]:
        variables *= len(sources)  # NEURON copies to each row on its own
    elif len(sources) > 1:  # in Brian2 only one link can set a variable, so it becomes a sum
        variables = [f"{incoming.name}_{k + 1}" for k in range(len(sources))]
        receiver = next(builder for builder in target.builders if incoming.name in builder.lines)
        receiver.lines |= {name: Equation(name, incoming.unit) for name in variables}
        receiver.lines[incoming.name] = Equation(incoming.name, incoming.unit, plus(*variables))
    for ((source, builder), j), variable in zip(sources, variables, strict=False):
        with refusals.catching(builder.part):
            if source.generator:
                name, expression = "", _pulse_height(builder, incoming)
            else:
                expression = builder.outgoing_value(incoming.field, incoming.unit)
                name = builder.outgoing_variable(incoming.field)
                source.exposed.add(name)
            i = index.row_of[incoming.elements[j]]
            yield Link(source, target, i, j, variable, incoming.unit, name, expression)


def _pulse_height(generator: EquationBuilder, incoming: ExternalInput) -> str:
    """Return the value that a generator's message has for one step after each spike.

    An INPUT is compared with a threshold, so it keeps its height. Any other message is integrated,
    so it keeps its area if the back end's step differs from GENESIS's.
    """
    values = generator.values
    if "act_val" in values:
        heights = values["act_val"]
    else:
        heights = (values["min_amp"] + values["max_amp"]) / 2
    returns_to_zero = "reset" not in values or (
        values["reset"].all() and not values["reset_value"].any()
    )
    is_pulse = incoming.field in ("state", "activation") and returns_to_zero
    if not is_pulse or (heights != heights[0]).any():
        raise NotPorted(
            f"{incoming.message} messages from spike sources whose pulses differ in height or do "
            "not return to 0"
        )
    height = generator.literal(heights[0], incoming.unit)
    if incoming.message == "INPUT":
        return height
    return f"{height}*{generator.literal(generator.common('h'), 'second')}/dt"


class _RuleElements(NamedTuple):
    """The plasticity that separate elements, such as an stdp_rules, apply to channels."""

    rules: list[PlasticityRule | None]  # the first entry stands for no rule
    number_of: Array  # by channel element: an index into ``rules``
    spikegen_of: Array  # by channel element: the spikegen of its cell


def _rule_elements(model: Model, refusals: Refusals) -> _RuleElements:
    number_of, spikegen_of = np.zeros((2, len(model.paths)), np.int64)
    rules: list[PlasticityRule | None] = [None]
    for part in model.parts(*PLASTICITY_RULES):
        for name, changes in model.protocol.changes.items():
            if name not in SYNAPSE_FIELDS:
                changed = np.intersect1d(part.elements, changes.targets)
                if len(changed):
                    refusals.add(f"a change of a {part.kind} after the first step", changed[0])
        for row in range(len(part.elements)):
            for _, slots in part.inputs:
                channel, spikegen = (slots[k].elements[row] for k in (0, -1))  # type: ignore[index]
                if number_of[channel]:
                    refusals.add("two sets of plasticity rules on one channel", channel)
                number_of[channel], spikegen_of[channel] = len(rules), spikegen
            fields = {name: values[row : row + 1] for name, values in part.fields.items()}
            is_on = fields["change_weights"][0]
            rules.append(part.mechanism.synapse_equations(fields, model.units) if is_on else None)
    return _RuleElements(rules, number_of, spikegen_of)


def projections(model: Model, index: ElementIndex, refusals: Refusals) -> list[GroupProjection]:
    """Divide the synapses by their source component, their target component and their rule."""
    synapses, applied = model.synapses, _rule_elements(model, refusals)
    keys = index.component_of[synapses.sources].astype(np.int64)
    keys = keys << _KEY_BITS | index.component_of[synapses.targets]
    keys = keys << _KEY_BITS | applied.number_of[synapses.targets]
    _, firsts = np.unique(keys, return_index=True)
    found = []
    for first in np.sort(firsts):
        chosen = np.flatnonzero(keys == keys[first])
        sources, targets = synapses.sources[chosen], synapses.targets[chosen]
        source = index.components[index.component_of[sources[0]]]
        target = index.components[index.component_of[targets[0]]]
        i, j = index.row_of[sources], index.row_of[targets]

        rule = applied.rules[applied.number_of[targets[0]]] or target.builder.rule
        post_event = ""
        if rule is not None:
            by_synapse = {
                name: Setting(values[j % len(values)], unit)
                for name, (values, unit) in rule.parameters.items()
            }
            rule = rule._replace(parameters=by_synapse)
            target.group.exposed.update(rule.reads)
            if rule.on_post:
                spikegens = applied.spikegen_of[targets]
                post_event = _post_event(target.group, j, spikegens, index, refusals)

        # A spike that goes to another node of PGENESIS takes one step at least.
        is_remote = model.nodes[sources] != model.nodes[targets]
        shortest = np.where(is_remote, model.protocol.dt * model.units.time, 0.0)
        delays = np.maximum(synapses.delays[chosen].astype(float) * model.units.time, shortest)
        weights = synapses.weights[chosen]
        found.append(
            GroupProjection(source, target, i, j, weights, delays, chosen, rule, post_event)
        )
    return found


def _post_event(
    target: EquationGroup, rows: Array, spikegens: Array, index: ElementIndex, refusals: Refusals
) -> str:
    """Return the event of some spikegens, which must be in the same rows as their channels."""
    (component, _), *others = index.by_component(spikegens)
    if others or component.group is not target or (index.row_of[spikegens] != rows).any():
        cause = "stdp_rules whose spikegen is in a different compartment from its synchan"
        refusals.add(cause, spikegens[0])
    return component.builder.event
