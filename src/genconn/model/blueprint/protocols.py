"""What a script sets between its steps, as changes of a blueprint's variables."""

from collections.abc import Mapping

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
    if any(name == field and kind.startswith(start) for field, start in _RATES):
        variable, unit = f"{term.label} rate", "Hz"
    elif name in term.changes.refused or (term.rule and name in term.rule.parameters):
        is_followed = _comes_with(term, name, Changes(steps, rows, values), protocol.changes)
        first = term.part.fields.get(name, np.full(cell.size, np.nan))
        is_restored = np.isin(steps, protocol.resets) & (values == first[rows])
        _refuse_any(term, name, rows[~(is_followed | is_restored)])
        if not is_followed.any() or variable is None:
            return
        unit = term.unit_of(name)
    elif conversion := term.changes.conversions.get(name):
        values = conversion.convert(rows, values)
        variable, unit = term.variable_of(conversion.target), term.unit_of(conversion.target)
    elif variable is None or (variable in term.lines and variable not in cell.states):
        return
    else:
        is_as_in_genesis = np.isclose(term.values[name], term.part.fields[name], 1e-6, 0, True)
        _refuse_any(term, name, rows[~is_as_in_genesis[rows]])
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
    """Return one number for each pair of a step and an element."""
    return steps.astype(np.int64) << 32 | elements.astype(np.int64)


def _comes_with(term: Term, name: str, own: Changes, changes: Mapping[str, Changes]) -> Array:
    """Return which changes of a refused field come with one that lets the equations follow."""
    moments = _moments(own.steps, term.part.elements[own.targets])
    found = np.zeros(len(moments), bool)
    for other in changes.keys() & term.changes.refused.get(name, ()):
        found |= np.isin(moments, _moments(changes[other].steps, changes[other].targets))
    return found


def require_restarts(term: Term, protocol: Protocol) -> None:
    """A new trial brings back every first state. Refuse a state that GENESIS's reset leaves."""
    elements = term.part.elements[term.part.elements >= 0]
    for variable, name in term.used.items():
        line = term.lines.get(variable)
        if not (line and line.is_state) or name not in term.part.fields:
            continue
        changes = protocol.changes.get(name)
        for step in protocol.resets if name not in term.changes.ignored else ():
            restarted = changes.targets[changes.steps == step] if changes else []
            if len(left := np.setdiff1d(elements, restarted)):
                cause = f"a reset after the first step, which leaves {name} of a {term.part.kind}"
                raise NotPorted(f"{cause} as it is", int(left[0]))


def leave_to_restarts(group: Group, starts: Array) -> None:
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
