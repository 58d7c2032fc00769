"""Prints an equation system in Brian2's own notation."""

import re

from ...equations.builder import TRIAL_START, Equation, EquationBuilder
from ...equations.generators import RandomInput
from ...equations.groups import EquationGroup, GroupProjection, Link, is_alike
from ...equations.system import EquationSystem
from ...step_program import assignments

_OHMIC = re.compile(r"\w+\*\(\w+ - v\)")


def equation(line: Equation, flag: str = "") -> str:
    left = f"d{line.name}/dt" if line.is_state else line.name
    text = f"{left} = {line.expression}" if line.expression else left
    return f"{text} : {line.unit} ({flag})" if flag else f"{text} : {line.unit}"


def _held(lines: dict[str, Equation]) -> set[str]:
    """Return the terms of Im that must be constant over a step, as SpatialNeuron differentiates it.

    These are all that are not plainly linear in the voltage.
    """
    held, waiting = set(), assignments.words_in(lines["Im"].expression)
    for name in waiting:
        line = lines.get(name)
        if line is not None and _OHMIC.fullmatch(line.expression):
            waiting += assignments.words_in(line.expression)
        elif line is not None and line.expression and not line.is_state:
            held.add(name)
    return held


def sections(group: EquationGroup, keeps_all: bool) -> list[tuple[EquationBuilder, list[str]]]:
    """Return each part's lines, in the order in which they are stepped."""
    cell, needed, found = group.equations, group.needed(keeps_all), []
    held = _held(group.definitions) if cell.is_cable else set()

    for builder in group.in_step_order():
        lines = (line for name, line in builder.lines.items() if name in needed)
        own = [equation(line, "constant over dt" if line.name in held else "") for line in lines]
        for name in builder.used:
            if name in cell.parameters and name in needed and not group.is_constant(name):
                is_free = name in group.changes or name.endswith("inject")
                own.append(
                    equation(
                        Equation(name, cell.parameters[name].unit), "" if is_free else "constant"
                    )
                )
        if own:
            found.append((builder, own))
    return found


def unshadow(system: EquationSystem) -> bool:
    """Make variables of the constants that would be hidden, and return whether there were any.

    In Synapses, a variable of the target hides a constant of the source that has the same name.
    """
    is_changed = False
    for source, target in {each[:2] for each in system.joins()}:
        cell = target.equations
        names = {*target.definitions, *(n for n in cell.parameters if not target.is_constant(n))}
        names |= {"Cm"} if cell.is_cable else set()
        for name in names & source.equations.parameters.keys():
            if source.is_constant(name):
                source.per_row, is_changed = source.per_row | {name}, True
    return is_changed


def on_pre(builder: EquationBuilder, weight: str = "w") -> str:
    """Return what a synapse does to a channel."""
    assert builder.event_increment is not None
    return f"{builder.event_increment.state}_post += " + "*".join(
        [*builder.event_increment.factors, weight]
    )


def on_random_event(random_input: RandomInput) -> str:
    """Return what a random event does to its channel."""
    factor = random_input.factor
    return on_pre(random_input.builder, f"{factor}*w" if factor else "w")


def varied_of(own: GroupProjection) -> list[str]:
    """Return the parameters of its rule that are no constants."""
    parameters = own.rule.parameters if own.rule else {}
    return [name for name, (values, _) in parameters.items() if not is_alike(values)]


def synapse_texts(own: GroupProjection, varied: list[str]) -> dict[str, str]:
    """Return the texts of its Synapses. ``varied`` is what `varied_of` gives."""
    rule, channel = own.rule, own.target[1]
    # As at GENESIS's reset, an event that is on its way when a trial starts is dropped.
    is_of_this_trial = f"*int(t - delay > {TRIAL_START}_post - dt/2)"
    guard = is_of_this_trial if TRIAL_START in channel.cell.states else ""
    if rule is None:
        return {"model": "w : 1", "on_pre": on_pre(channel) + guard}
    flag = "clock-driven" if rule.reads else "event-driven"
    lines = [] if any(line.name == "w" for line in rule.lines) else ["w : 1"]
    lines += (equation(line, flag if line.is_state else "") for line in rule.lines)
    lines += (f"{name} : {rule.parameters[name].unit} (constant)" for name in varied)
    texts = {"model": "\n".join(lines), "on_post": "\n".join(rule.on_post)}
    texts["on_pre"] = "\n".join([on_pre(channel, rule.effective) + guard, *rule.on_pre])
    names = {name: f"{name}_post" for name in rule.reads}
    return {key: assignments.renamed(text, names) for key, text in texts.items() if text}


def events_of(own: GroupProjection) -> dict[str, str]:
    return {"pre": own.source[1].event} | ({"post": own.post_event} if own.post_event else {})


def link_texts(link: Link) -> dict[str, str]:
    """Return the arguments of its Synapses. A generator's pulse lasts until the thresholds."""
    if link.source.generator:
        return {"on_pre": f"{link.variable}_post = {link.expression}"}
    value = assignments.renamed(link.expression, {link.name: f"{link.name}_pre"})
    return {"model": f"{link.variable}_post = {value} : {link.unit} (summed)"}
