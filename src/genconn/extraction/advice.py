"""Tell the user where GENESIS does something other than what the script seems to ask.

This module only warns. The quirks themselves are repeated, and their GENESIS source is cited, in
`hsolve` and in the commands ``reset`` and ``setmethod``.
"""

from itertools import filterfalse

import numpy as np

from ..elements.element import Element
from ..elements.state import Simulator
from ..hsolve import notes
from ..hsolve.solver import OFTEN_SET
from ..model.cells import CRANK_NICOLSON
from .described import Described, replaced
from .snapshot import Snapshot

_IN_THE_MATRIX = ("Rm", "Cm", "Ra")


def give(simulator: Simulator, snapshot: Snapshot) -> None:
    """Give the warnings that bear on the elements of a run."""
    _on_unstepped(simulator, snapshot)
    _on_methods(simulator, snapshot)
    for place in _suspect_members(snapshot):
        _on_member(simulator, snapshot.all.elements[place], snapshot.all.example_at(place))


def _on_unstepped(simulator: Simulator, snapshot: Snapshot) -> None:
    note = simulator.script.note
    if not snapshot.stepped:
        note(
            "nothing is simulated, because an element runs only after a reset that follows its "
            "creation; add a reset before the step command"
        )
        return
    is_stepped = snapshot.stepped.place_of.__contains__
    for element in filterfalse(is_stepped, simulator.tree.root.enabled_tree()):
        if _was_missed(element):
            note(
                f"as in GENESIS, {element.path} is not simulated, so it has no effect; it needs a "
                "reset after its creation, and a clock that is set"
            )
            return


def _on_methods(simulator: Simulator, snapshot: Snapshot) -> None:
    note, stepped, records = simulator.script.note, snapshot.stepped, snapshot.all
    solvers = np.flatnonzero(records.with_mechanism(lambda mechanism: mechanism.is_solver))
    backward_euler = solvers[records.values(solvers, ["method"])[0] != CRANK_NICOLSON].tolist()
    if simulator.method_asked == CRANK_NICOLSON and backward_euler:
        note(
            "as in GENESIS, setmethod 11 does not reach "
            f"{records.elements[backward_euler[0]].path}, so that hsolve uses the less accurate "
            "backward Euler method instead of Crank-Nicolson. To change that, call setmethod with "
            "the hsolve's path and 11, before any addfield on it"
        )
    elif simulator.method_asked and stepped and not len(solvers):
        note(
            f"setmethod {simulator.method_asked} affects only an hsolve, and this model has none; "
            "as in GENESIS, its cells use exponential Euler"
        )
    for place in backward_euler:
        if snapshot.readings.counts[place] == 1 and (solver := records[place]).uses_solver_copies:
            note(
                f"{solver.element.path} uses backward Euler on one compartment, for which GENESIS "
                "computes wrong voltages; the exact run reproduces them. To avoid that, use "
                "setmethod 11 in the script"
            )
            return


def _was_missed(element: Element) -> bool:
    """Return whether the script surely meant an element to be stepped, which it is not."""
    mechanism = element.mechanism
    matters = mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_stimulus
    return matters and element.names[1] != "library"


def on_ignored_setting(simulator: Simulator, element: Element, name: str) -> None:
    """Warn of a field that was set without HPUT, unless a message overwrites it in any case."""
    solver = element.solver
    if (
        solver is not None
        and solver.ignores_setting(element, name)
        and name not in replaced(element)
    ):
        notes.ignored_setting(simulator.script, element, name)


def _suspect_members(snapshot: Snapshot) -> list[int]:
    """Return the places of the solvers' members that have fields unlike those which are used."""
    records, suspects = snapshot.all, set()
    if not records.with_mechanism(lambda mechanism: mechanism.is_solver).any():
        return []
    for name in OFTEN_SET:
        mask = records.mask(lambda each, n=name: n in each.values and each.uses_solver_copies)  # type: ignore[misc]
        places = np.flatnonzero(mask)
        own = [element.stored_fields.get(name) for element in records.elements_in(mask)]
        numbers = np.array([value if isinstance(value, float) else np.nan for value in own])
        is_unlike = (numbers != records.values(places, [name])[0]) & ~np.isnan(numbers)
        suspects.update(places[is_unlike].tolist())
    mask = records.mask(lambda each: each.solver is not None and each.mechanism.is_compartment)
    for place, element in zip(
        np.flatnonzero(mask).tolist(), records.elements_in(mask), strict=True
    ):
        if _differs_from_original(element):
            suspects.add(place)
    return sorted(suspects)


def _differs_from_original(compartment: Element) -> bool:
    """Return whether a compartment of a duplicated hsolve should have a matrix of its own."""
    solver = compartment.solver
    if solver.original is None or compartment not in solver.row_of:
        return False
    own = compartment.stored_fields
    original = solver.plan.compartments[solver.row_of[compartment]].stored_fields
    return own is not original and any(own.get(n) != original.get(n) for n in _IN_THE_MATRIX)


def _on_member(simulator: Simulator, element: Element, described: Described) -> None:
    """Warn of fields of a solver's member that the solver does not use."""
    solver = element.solver
    if described.uses_solver_copies:
        for name in OFTEN_SET:
            on_ignored_setting(simulator, element, name)
    if element.is_compartment and _differs_from_original(element):
        original = solver.plan.compartments[solver.row_of[element]]
        simulator.script.report.note(
            simulator.script.where,
            f"{element.path} differs from {original.path} in Rm, Cm or Ra, but as in GENESIS its "
            "duplicated hsolve keeps the original's matrix, so the difference does not take full "
            "effect. To avoid that, give the cell an hsolve with its own SETUP",
            cause="duplicated matrix",
        )
