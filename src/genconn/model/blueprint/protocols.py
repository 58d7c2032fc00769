"""What a script sets between its steps, as changes of a blueprint's variables."""

import numpy as np

from ..._compile import Array
from ..formulas.terms import TRIAL_START, NotPorted, Term
from ..protocol import Changes, Protocol
from .groups import Change, Group

_RATES = (("rate", "random"), ("frequency", "synchan"), ("frequency", "hebbsynchan"))


def follow(group: Group, term: Term, name: str, given: Changes, protocol: Protocol) -> None:
    """Turn the changes of one field into those of a variable, or raise `NotPorted`.

    The targets of ``given`` are rows of the group.
    """
    cell, kind = group.equations, term.part.kind
    is_ignored = np.broadcast_to(term.changes.ignored.get(name, False), cell.size)
    steps, rows, values = (column[~is_ignored[given.targets]] for column in given)
    variable = term.variable_of(name)
    if requirement := term.changes.requirements.get(name):
        in_force = (_in_force(term, each, steps, rows, protocol) for each in requirement.names)
        _refuse_any(term, name, rows[~requirement.holds(rows, *in_force)])
    if any(name == field and kind.startswith(start) for field, start in _RATES):
        variable, unit = f"{term.label} rate", "Hz"
    elif name in term.changes.refused or (term.rule and name in term.rule.parameters):
        first = term.part.fields.get(name, np.full(cell.size, np.nan))
        is_restored = np.isin(steps, protocol.resets) & (values == first[rows])
        _refuse_any(term, name, rows[~is_restored])
        return
    elif conversion := term.changes.conversions.get(name):
        values = conversion.convert(rows, values)
        variable, unit = term.variable_of(conversion.target), term.unit_of(conversion.target)
    elif variable is None or (variable in term.lines and variable not in cell.states):
        return
    else:
        # Where the mechanism adjusted the first value, it would have to adjust a later one too.
        own, genesis = term.values[name][rows], term.part.fields[name][rows]
        _refuse_any(term, name, rows[~np.isclose(own, genesis, rtol=1e-6, atol=0, equal_nan=True)])
        unit = term.unit_of(name)
    if term.is_sampled:
        steps, rows, values = _at_next_ticks(Changes(steps, rows, values), term, protocol)
    if len(steps):
        assert variable is not None
        order = np.argsort(steps, kind="stable")
        times = steps[order] * protocol.dt * cell.units.time
        scaled = values[order] * cell.units.factor(unit)
        group.changes[variable] = Change(times, rows[order], scaled, unit)


def _at_next_ticks(given: Changes, term: Term, protocol: Protocol) -> Changes:
    """A device on a slower clock sees a new value at its next tick, and only the latest one."""
    period, starts = int(term.common("period")), np.array([0, *protocol.resets, 2**31])
    trials = np.searchsorted(starts, given.steps, "right") - 1
    ticks = given.steps + (starts[trials] - given.steps) % period
    ticks = np.minimum(ticks, starts[trials + 1])  # every clock ticks in a trial's first step
    latest_first = np.argsort(given.steps, kind="stable")[::-1]
    _, kept = np.unique(_moments(ticks, given.targets)[latest_first], return_index=True)
    kept = latest_first[kept]
    return Changes(ticks[kept], given.targets[kept], given.values[kept])


def _refuse_any(term: Term, name: str, rows: Array) -> None:
    if len(rows):
        cause = f"a change of {name} of a {term.part.kind}"
        raise NotPorted(cause, int(term.part.elements[rows[0]]))


def _moments(steps: Array, elements: Array) -> Array:
    """Return a number for each pair of a step and an element, which sorts by element first."""
    return elements.astype(np.int64) << 32 | steps.astype(np.int64)


def _in_force(term: Term, name: str, steps: Array, rows: Array, protocol: Protocol) -> Array:
    """Return the value that a field of each row has in the step beside it."""
    first, elements = term.part.fields[name][rows], term.part.elements[rows]
    if (changes := protocol.changes.get(name)) is None:
        return first
    order = np.argsort(moments := _moments(changes.steps, changes.targets), kind="stable")
    before = np.searchsorted(moments[order], _moments(steps, elements), "right") - 1
    was_set = (before >= 0) & (changes.targets[order[before]] == elements)
    return np.where(was_set, changes.values[order[before]], first)


def require_restarts(term: Term, protocol: Protocol) -> None:
    """A new trial brings back every first state. Refuse a state that GENESIS's reset leaves."""
    elements = term.part.elements[term.part.elements >= 0]
    for variable, name in term.used.items():
        line = term.lines.get(variable)
        if not (line and line.is_state) or name not in term.part.fields:
            continue
        changes = protocol.changes.get(name)
        for step in protocol.resets if term.changes.ignored.get(name) is not True else ():
            restarted = changes.targets[changes.steps == step] if changes else []
            if len(left := np.setdiff1d(elements, restarted)):
                cause = f"a reset after the first step, which leaves {name} of a {term.part.kind}"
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
