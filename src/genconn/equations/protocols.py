"""Turns what a script sets between its steps into timed changes of the equations' variables.

A trial is the stretch from one ``reset`` to the next. The model lists a reset as changes of the
fields that it sets, whereas a back end restarts a trial by restoring all initial states.
"""

import numpy as np

from .._compile import Array
from ..formulas.expressions import Formula
from ..model.protocol import Changes, Protocol
from ..object_types.registry import RANDOM_SOURCES
from .builder import TRIAL_START, EquationBuilder, NotPorted
from .groups import EquationGroup, TimedValues


def rate_field(builder: EquationBuilder) -> str:
    """Return the field with the rate of a part's random spikes, or "" if it has none."""
    if builder.part.kind in RANDOM_SOURCES:
        return "rate"
    mechanism = builder.part.mechanism
    return "frequency" if mechanism.has_background or mechanism.always_draws else ""


def rate_key(builder: EquationBuilder) -> str:
    """Return the key in a group's ``changes`` for the rate of a part's random spikes."""
    return f"{builder.label} rate"


def follow(
    group: EquationGroup, builder: EquationBuilder, name: str, changes: Changes, protocol: Protocol
) -> None:
    """Add the changes of one field to ``group.changes``, or raise `NotPorted`.

    The targets of ``changes`` are rows of the group.
    """
    cell = group.equations
    is_ignored = np.broadcast_to(builder.changes.ignored.get(name, False), cell.size)
    steps, rows, values = (column[~is_ignored[changes.targets]] for column in changes)
    variable = builder.variable_if_used(name)
    if requirement := builder.changes.requirements.get(name):
        in_force = (
            _values_at(builder, field, steps, rows, protocol) for field in requirement.names
        )
        _refuse_any(builder, name, rows[~requirement.holds(rows, *in_force)])
    if name == rate_field(builder):
        variable, unit = rate_key(builder), "Hz"
    elif name in builder.changes.refused or (builder.rule and name in builder.rule.parameters):
        # Only a reset may set such a field, and only back to what it was.
        initial = builder.part.fields.get(name, np.full(cell.size, np.nan))
        is_restored = np.isin(steps, protocol.resets) & (values == initial[rows])
        _refuse_any(builder, name, rows[~is_restored])
        return
    elif conversion := builder.changes.conversions.get(name):
        values = conversion.convert(rows, values)
        variable = builder.variable_if_used(conversion.target)
        unit = builder.unit_of(conversion.target)
    elif variable is None or (variable in builder.lines and variable not in cell.states):
        return  # the equations do not use the field, or they compute it
    else:
        # Where the mechanism adjusted the initial value, it would have to adjust a later one too.
        written, original = builder.values[name][rows], builder.part.fields[name][rows]
        is_adjusted = ~np.isclose(written, original, rtol=1e-6, atol=0, equal_nan=True)
        _refuse_any(builder, name, rows[is_adjusted])
        unit = builder.unit_of(name)
    if builder.is_sampled:
        steps, rows, values = _at_next_ticks(Changes(steps, rows, values), builder, protocol)
    if len(steps):
        assert variable is not None
        order = np.argsort(steps, kind="stable")
        times = steps[order] * protocol.dt * cell.units.time
        scaled = values[order] * cell.units.factor(unit)
        group.changes[variable] = TimedValues(times, rows[order], scaled, unit)


def formulas_of(builder: EquationBuilder, field: str, change: TimedValues) -> list[Formula | None]:
    """Return the formula of each value that the script gives a field between its steps."""
    cell, script = builder.cell, builder.cell.script
    known = script.trace.changes if script.trace else {}
    if not known:
        return [None] * len(change.rows)
    dt = cell.model.protocol.dt * cell.units.time
    steps = np.round(change.times / dt).astype(int).tolist()
    elements = builder.part.elements[change.rows].tolist()
    keys = (script.copies.get((k, field), (k, field)) for k in elements)
    formulas = (known.get((step, *key)) for step, key in zip(steps, keys, strict=True))
    values = (change.values / cell.units.factor(change.unit)).tolist()
    return [script.giving(*pair) for pair in zip(formulas, values, strict=True)]


def _at_next_ticks(changes: Changes, builder: EquationBuilder, protocol: Protocol) -> Changes:
    """Delay changes to the next tick of a device's slower clock, and keep the latest for each."""
    period, starts = int(builder.common("period")), np.array([0, *protocol.resets, 2**31])
    trials = np.searchsorted(starts, changes.steps, "right") - 1
    ticks = changes.steps + (starts[trials] - changes.steps) % period
    ticks = np.minimum(ticks, starts[trials + 1])  # every clock ticks in a trial's first step
    latest_first = np.argsort(changes.steps, kind="stable")[::-1]
    _, kept = np.unique(_sort_keys(ticks, changes.targets)[latest_first], return_index=True)
    kept = latest_first[kept]
    return Changes(ticks[kept], changes.targets[kept], changes.values[kept])


def _refuse_any(builder: EquationBuilder, name: str, rows: Array) -> None:
    if len(rows):
        cause = f"a change of {name} of a {builder.part.kind} after the first step"
        raise NotPorted(cause, int(builder.part.elements[rows[0]]))


def _sort_keys(steps: Array, elements: Array) -> Array:
    """Return a number for each pair of a step and an element, which sorts by element first."""
    return elements.astype(np.int64) << 32 | steps.astype(np.int64)


def _values_at(
    builder: EquationBuilder, name: str, steps: Array, rows: Array, protocol: Protocol
) -> Array:
    """Return the value that a field has in each pair of a step and a row."""
    initial, elements = builder.part.fields[name][rows], builder.part.elements[rows]
    if (changes := protocol.changes.get(name)) is None:
        return initial
    keys = _sort_keys(changes.steps, changes.targets)
    order = np.argsort(keys, kind="stable")
    before = np.searchsorted(keys[order], _sort_keys(steps, elements), "right") - 1
    was_set = (before >= 0) & (changes.targets[order[before]] == elements)
    return np.where(was_set, changes.values[order[before]], initial)


def require_restarts(builder: EquationBuilder, protocol: Protocol) -> None:
    """Refuse a state that GENESIS's reset leaves as it is, since a new trial would restore it."""
    elements = np.unique(builder.part.elements[builder.part.elements >= 0])
    for variable, name in builder.used.items():
        equation = builder.lines.get(variable)
        if equation is None or not equation.is_state or name not in builder.part.fields:
            continue
        if builder.changes.ignored.get(name) is True:
            continue
        is_set = _is_set_at_resets(elements, protocol.changes.get(name), protocol.resets)
        if not is_set.all():
            cause = f"a reset after the first step, which leaves {name} of a {builder.part.kind}"
            raise NotPorted(f"{cause} unchanged", int(elements[np.argwhere(~is_set)[0, 1]]))


def _is_set_at_resets(elements: Array, changes: Changes | None, resets: tuple[int, ...]) -> Array:
    """Return a mask with a row for each reset, and a column for each of the sorted elements."""
    steps = np.unique(resets)
    is_set = np.zeros((len(steps), len(elements)), bool)
    if changes is not None:
        chosen = np.flatnonzero(np.isin(changes.targets, elements))
        chosen = chosen[np.isin(changes.steps[chosen], steps)]
        rows = np.searchsorted(steps, changes.steps[chosen])
        is_set[rows, np.searchsorted(elements, changes.targets[chosen])] = True
    return is_set


def drop_changes_that_restarts_make(group: EquationGroup, starts: Array) -> None:
    """Drop the changes that only restore an initial state at the start of a trial."""
    for name, initial in group.equations.states.items():
        if name != TRIAL_START and (change := group.changes.pop(name, None)) is not None:
            usual = initial.values[change.rows]
            is_usual = np.isin(change.times, starts) & np.isclose(change.values, usual, 1e-6, 0)
            if not is_usual.all():
                kept = ~is_usual
                group.changes[name] = TimedValues(
                    change.times[kept], change.rows[kept], change.values[kept], change.unit
                )


def count_from_first_trial(group: EquationGroup, name: str, starts: Array) -> None:
    """Shift the values of a variable that holds a time, from GENESIS's time to Brian2's.

    GENESIS's time starts again with each trial, and Brian2's does not.
    """
    if change := group.changes.get(name):
        offsets = np.append(0.0, starts)[np.searchsorted(starts, change.times, "right")]
        group.changes[name] = change._replace(values=change.values + offsets)
