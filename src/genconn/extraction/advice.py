"""Tell the user where GENESIS does something other than what the script seems to ask.

This module only warns. The quirks themselves are repeated, and their GENESIS source is cited, in
`hsolve` and in the commands ``reset`` and ``setmethod``.
"""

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
    for described in snapshot.stepped.values():
        if described.solver is not None:
            _on_member(simulator, described)


def _on_unstepped(simulator: Simulator, snapshot: Snapshot) -> None:
    note = simulator.script.note
    if not snapshot.stepped:
        note("nothing is stepped; an element runs only after a reset that follows its creation")
        return
    for element in simulator.tree.root.enabled_tree():
        if _was_missed(element, snapshot):
            note(
                f"as in GENESIS, {element.path} is not stepped: it needs a reset, or a clock "
                "that runs"
            )
            return


def _on_methods(simulator: Simulator, snapshot: Snapshot) -> None:
    note, stepped = simulator.script.note, snapshot.stepped.values()
    solvers = [described for described in stepped if described.mechanism.is_solver]
    backward_euler = [solver for solver in solvers if solver.values["method"] != CRANK_NICOLSON]
    if simulator.method_asked == CRANK_NICOLSON and backward_euler:
        note(
            f"setmethod 11 does not reach {backward_euler[0].element.path}, which runs backward "
            "Euler, as in GENESIS"
        )
    elif simulator.method_asked and stepped and not solvers:
        note(
            f"setmethod {simulator.method_asked} bears only on an hsolve; as in GENESIS, "
            "these cells run exponential Euler"
        )
    for solver in backward_euler:
        if solver.uses_solver_copies and len(solver.links) == 1:
            note(
                f"{solver.element.path} runs backward Euler on one compartment, which GENESIS gets "
                "wrong; this run repeats that. setmethod 11 avoids it"
            )
            return


def _was_missed(element: Element, snapshot: Snapshot) -> bool:
    """Return whether an element is not stepped, although the script surely meant it to be."""
    mechanism = element.mechanism
    matters = mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_stimulus
    return matters and element not in snapshot.stepped and element.names[1] != "library"


def on_ignored_setting(simulator: Simulator, element: Element, name: str) -> None:
    """Warn of a field that was set without HPUT, unless a message overwrites it in any case."""
    solver = element.solver
    if (
        solver is not None
        and solver.ignores_setting(element, name)
        and name not in replaced(element)
    ):
        notes.ignored_setting(simulator.script, element, name)


def _on_member(simulator: Simulator, described: Described) -> None:
    """Warn of fields of a solver's member that the solver does not use."""
    element, solver = described.element, described.solver
    assert solver is not None
    if described.uses_solver_copies:
        for name in OFTEN_SET:
            on_ignored_setting(simulator, element, name)
    if element.is_compartment and solver.original is not None:
        original = solver.plan.compartments[solver.row_of[element]]
        if any(element.fields.get(name) != original.fields.get(name) for name in _IN_THE_MATRIX):
            simulator.script.report.note(
                simulator.script.where,
                f"{element.path} differs from {original.path} in Rm, Cm or Ra, but as in GENESIS "
                "its duplicated hsolve keeps the original's matrix",
                cause="duplicated matrix",
            )
