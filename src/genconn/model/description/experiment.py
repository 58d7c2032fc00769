"""The sections on what drives a model: its inputs, and what the script does as it steps."""

import shlex

import numpy as np

from ..._compile import Array
from ..._display import counted, listed
from ...object_types import catalogue, kinds
from ..protocol import Changes
from ..survey import Group, Survey, family_names
from .sections import Section

_UNITS = {"inject": "amp", "frequency": "Hz", "rate": "Hz", "abs_refract": "second"}
# The fields of a signal that are in the unit of whatever it drives.
_LEVELS = ("level1", "level2", "baselevel", "amplitude", "dc_offset")
_DRIVEN_UNITS = {"INJECT": "amp", "RATE": "Hz"}


def inputs(survey: Survey) -> Section:
    rows = []
    for group in survey.groups:
        mechanism = group.first.mechanism
        if mechanism.is_membrane:
            rows += _own_drive(survey, group, "inject", "steady current")
        elif mechanism.has_background:
            rows += _own_drive(survey, group, "frequency", "random events")
        elif _is_input(group):
            messages, reached = _reach(survey, group)
            rows.append(
                (
                    group.label,
                    f"{len(group.elements):,}",
                    group.first.part.kind,
                    _names(survey, reached) or "nothing",
                    _settings(survey, group, messages),
                )
            )
    rows.sort(key=lambda row: row[3] == "nothing")
    header = "Name", "Count", "Type", "Acts on", "Settings at the first step"
    return Section("Inputs", (), header, rows, remarks=["Acts on"])


def _is_input(group: Group) -> bool:
    """Return whether a group makes signals or spikes that are not those of a cell."""
    mechanism = group.first.mechanism
    if mechanism.is_signal or mechanism.plays_spike_times:
        return True
    if mechanism.is_spike_source or mechanism.is_event_buffer:
        return mechanism.always_draws or not group.population
    # A table that reads nothing plays a waveform.
    has_tables = bool(mechanism.single_table) and not mechanism.is_meter
    return has_tables and not group.first.part.inputs


def _own_drive(survey: Survey, group: Group, field: str, what: str) -> list[tuple[str, ...]]:
    """Return a row for the elements of a group that a field of their own drives, if any does."""
    values = survey.members.column(field)[group.elements]
    driven = np.isfinite(values) & (values != 0)
    if not driven.any():
        return []
    shown = survey.measures.show(values[driven], _UNITS[field])
    where = _names(survey, group.elements[driven])
    return [(field, f"{driven.sum():,}", what, where, shown)]


def _reach(survey: Survey, group: Group) -> tuple[list[str], Array]:
    """Return the types of the messages that a group sends, and all that it sends anything to."""
    types = []
    reached = [survey.synapses.targets[np.isin(survey.synapses.sources, group.elements)]]
    for name, (senders, receivers) in survey.members.messages.items():
        if (is_own := np.isin(senders, group.elements) & (senders != receivers)).any():
            types.append(name)
            reached.append(receivers[is_own])
    return types, np.unique(np.concatenate(reached))


def _names(survey: Survey, elements: Array) -> str:
    """Name elements by their paths if that is short, and else by their groups."""
    names = list(dict.fromkeys(family_names(survey.paths[k] for k in elements.tolist())))
    if len(names) > 2 or any("#" in name for name in names):
        names = [group.label for group in survey.groups_among(elements)] or names
    return listed(names, 12)


def _settings(survey: Survey, group: Group, messages: list[str]) -> str:
    """List the parameters that the script has changed from GENESIS's defaults."""
    kind, settings = group.first.part.kind, []
    driven = {_DRIVEN_UNITS.get(message, "1") for message in messages}
    level_unit = driven.pop() if len(driven) == 1 else "1"
    states = catalogue.states_of(kind)
    for name, field in kinds.BUILT_IN[kind].fields.items():
        if name in group.first.part.fields and name not in states and field.default is not None:
            values = survey.members.column(name)[group.elements]
            if not np.allclose(values, field.default, atol=0):
                unit = level_unit if name in _LEVELS else _unit_of(group, name)
                settings.append(f"{name} {survey.measures.show(values, unit)}")
    return ", ".join(settings)


def _unit_of(group: Group, field: str) -> str:
    if field == "thresh" and not group.population:  # it may watch any signal
        return "1"
    return group.first.mechanism.units.get(field) or _UNITS.get(field, "1")


def protocol(survey: Survey) -> Section:
    own, show = survey.protocol, survey.measures.show
    sentences = [f"The time step is {show(own.dt, 'second')}."]
    if cause := survey.notes.get("why_no_protocol"):
        sentences.append(
            "The model is shown as it is at the first step of a run. Its protocol and parameters "
            f"are not listed, because reading the script without running it stops at {cause}."
        )
        return Section("Protocol", sentences)
    if own.dt == 1 and not own.steps:  # GENESIS's default
        sentences = ["The script has not yet set its time step."]
    if survey.notes.get("was_reset_by_genconn"):
        sentences.append(
            "The script has no reset, and GENESIS simulates nothing without one. The model is "
            "shown as it would be after a reset. To run it, give --then reset."
        )
    steps = f"{counted(own.steps, 'step')} ({show(own.steps * own.dt, 'second')})"
    is_unfinished = own.known_steps == own.steps
    if not own.steps:
        sentences.append(
            "The script takes no step of its own, so genconn run needs --time or --then."
        )
    elif is_unfinished:
        sentences.append(f"The protocol is shown for only {steps}: {own.limit}.")
    else:
        sentences.append(f"The script takes {steps}.")
    if resets := [step for step in own.resets if step < own.steps]:
        lengths = np.diff([0, *resets, own.steps])
        lengths = lengths[:-1] if is_unfinished else lengths
        trials = counted(len(resets) + 1, "trial")
        sentences.append(
            f"Resets divide the run into {trials} of {show(lengths * own.dt, 'second')}."
        )
    if ways := survey.notes.get("ways_to_start"):
        options = [f"--then {shlex.quote(text)}" for text in ways]
        sentences.append(
            f"To start it with one of its buttons or functions, give {listed(options, 6, 'or')}."
        )
    rows = [row for name, changes in own.changes.items() for row in _changed(survey, name, changes)]
    if not rows:
        return Section("Protocol", sentences)
    sentences.append(
        "Between its steps, the script sets these fields. Times count from the last reset."
    )
    return Section(
        "Protocol", sentences, ("Field", "Of", "Changes", "At", "Values"), rows, remarks=["Of"]
    )


def _changed(survey: Survey, field: str, changes: Changes) -> list[tuple[str, ...]]:
    """Return a row for each group in which the script sets a field."""
    is_of_synapses = field in ("weight", "delay")
    elements = survey.synapses.targets[changes.targets] if is_of_synapses else changes.targets
    groups, show = survey.group_of[elements], survey.measures.show
    rows: list[tuple[str, ...]] = []
    states = np.isin(changes.steps, survey.protocol.resets)
    for k in np.unique(groups[groups >= 0]).tolist():
        group, own = survey.groups[k], groups == k
        if field in catalogue.states_of(group.first.part.kind):
            own &= ~states  # a reset sets every state, which is not worth listing
        if own.any():
            steps = np.unique(changes.steps[own])
            unit = "second" if field == "delay" else _unit_of(group, field)
            if field in _LEVELS and (messages := _reach(survey, group)[0]) == ["INJECT"]:
                unit = _DRIVEN_UNITS[messages[0]]
            rows.append(
                (
                    field,
                    _names(survey, np.unique(elements[own])),
                    f"{len(steps):,}",
                    show(survey.protocol.times(steps), "second"),
                    show(changes.values[own], unit),
                )
            )
    return rows
