"""What a script sets between its steps, as changes of a blueprint's variables."""

import numpy as np

from .._compile import Array
from ..model.protocol import Changes, Protocol
from .builder import TRIAL_START, EquationBuilder, NotPorted
from .groups import Change, Group

_RATES = (("rate", "random"), ("frequency", "synchan"), ("frequency", "hebbsynchan"))


def follow(
    group: Group, builder: EquationBuilder, name: str, given: Changes, protocol: Protocol
) -> None:
    """Turn the changes of one field into those of a variable, or raise `NotPorted`.

    The targets of ``given`` are rows of the group.
    """
    cell, kind = group.equations, builder.part.kind
    is_ignored = np.broadcast_to(builder.changes.ignored.get(name, False), cell.size)
    steps, rows, values = (column[~is_ignored[given.targets]] for column in given)
    variable = builder.variable_of(name)
    if requirement := builder.changes.requirements.get(name):
        in_force = (_in_force(builder, each, steps, rows, protocol) for each in requirement.names)
        _refuse_any(builder, name, rows[~requirement.holds(rows, *in_force)])
    if any(name == field and kind.startswith(start) for field, start in _RATES):
        variable, unit = f"{builder.label} rate", "Hz"
    elif name in builder.changes.refused or (builder.rule and name in builder.rule.parameters):
        first = builder.part.fields.get(name, np.full(cell.size, np.nan))
        is_restored = np.isin(steps, protocol.resets) & (values == first[rows])
        _refuse_any(builder, name, rows[~is_restored])
        return
    elif conversion := builder.changes.conversions.get(name):
        values = conversion.convert(rows, values)
        variable, unit = builder.variable_of(conversion.target), builder.unit_of(conversion.target)
    elif variable is None or (variable in builder.lines and variable not in cell.states):
        return
    else:
        # Where the mechanism adjusted the first value, it would have to adjust a later one too.
        own, genesis = builder.values[name][rows], builder.part.fields[name][rows]
        _refuse_any(
            builder, name, rows[~np.isclose(own, genesis, rtol=1e-6, atol=0, equal_nan=True)]
        )
        unit = builder.unit_of(name)
    if builder.is_sampled:
        steps, rows, values = _at_next_ticks(Changes(steps, rows, values), builder, protocol)
    if len(steps):
        assert variable is not None
        order = np.argsort(steps, kind="stable")
        times = steps[order] * protocol.dt * cell.units.time
        scaled = values[order] * cell.units.factor(unit)
        group.changes[variable] = Change(times, rows[order], scaled, unit)


def _at_next_ticks(given: Changes, builder: EquationBuilder, protocol: Protocol) -> Changes:
    """A device on a slower clock sees a new value at its next tick, and only the latest one."""
    period, starts = int(builder.common("period")), np.array([0, *protocol.resets, 2**31])
    trials = np.searchsorted(starts, given.steps, "right") - 1
    ticks = given.steps + (starts[trials] - given.steps) % period
    ticks = np.minimum(ticks, starts[trials + 1])  # every clock ticks in a trial's first step
    latest_first = np.argsort(given.steps, kind="stable")[::-1]
    _, kept = np.unique(_moments(ticks, given.targets)[latest_first], return_index=True)
    kept = latest_first[kept]
    return Changes(ticks[kept], given.targets[kept], given.values[kept])


def _refuse_any(builder: EquationBuilder, name: str, rows: Array) -> None:
    if len(rows):
        cause = f"a change of {name} of a {builder.part.kind}"
        raise NotPorted(cause, int(builder.part.elements[rows[0]]))


def _moments(steps: Array, elements: Array) -> Array:
    """Return a number for each pair of a step and an element, which sorts by element first."""
    return elements.astype(np.int64) << 32 | steps.astype(np.int64)


def _in_force(
    builder: EquationBuilder, name: str, steps: Array, rows: Array, protocol: Protocol
) -> Array:
    """Return the value that a field of each row has in the step beside it."""
    first, elements = builder.part.fields[name][rows], builder.part.elements[rows]
    if (changes := protocol.changes.get(name)) is None:
        return first
    order = np.argsort(moments := _moments(changes.steps, changes.targets), kind="stable")
    before = np.searchsorted(moments[order], _moments(steps, elements), "right") - 1
    was_set = (before >= 0) & (changes.targets[order[before]] == elements)
    return np.where(was_set, changes.values[order[before]], first)


def require_restarts(builder: EquationBuilder, protocol: Protocol) -> None:
    """A new trial brings back every first state. Refuse a state that GENESIS's reset leaves."""
    elements = builder.part.elements[builder.part.elements >= 0]
    for variable, name in builder.used.items():
        line = builder.lines.get(variable)
        if not (line and line.is_state) or name not in builder.part.fields:
            continue
        changes = protocol.changes.get(name)
        for step in protocol.resets if builder.changes.ignored.get(name) is not True else ():
            restarted = changes.targets[changes.steps == step] if changes else []
            if len(left := np.setdiff1d(elements, restarted)):
                cause = (
                    f"a reset after the first step, which leaves {name} of a {builder.part.kind}"
                )
                raise NotPorted(f"{cause} as it is", int(left[0]))


def drop_changes_that_restarts_make(group: Group, starts: Array) -> None:
    """A new trial brings the first states back. Keep only the changes that do something else."""
    for name, first in group.equations.states.items():
        if name != TRIAL_START and (change := group.changes.pop(name, None)) is not None:
            usual = first.values[change.cells]
            is_usual = np.isin(change.times, starts) & np.isclose(change.values, usual, 1e-6, 0)
            if not is_usual.all():
                times, cells, values = (each[~is_usual] for each in change[:3])
                group.changes[name] = Change(times, cells, values, change.unit)


def count_from_first_trial(group: Group, name: str, starts: Array) -> None:
    """GENESIS's time starts again with each trial, and Brian2's does not. Shift a time to match."""
    if change := group.changes.get(name):
        offsets = np.append(0.0, starts)[np.searchsorted(starts, change.times, "right")]
        group.changes[name] = change._replace(values=change.values + offsets)
