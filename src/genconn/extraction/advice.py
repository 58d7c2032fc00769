"""Tell the user where GENESIS does something other than what the script seems to ask."""

from ..elements.element import Element
from ..elements.state import Simulator
from ..hsolve import notes
from ..hsolve.solver import OFTEN_SET
from ..model.cells import CRANK_NICOLSON
from .described import Described, replaced
from .snapshot import Snapshot

_IN_THE_MATRIX = ("Rm", "Cm", "Ra")


def give(simulator: Simulator, snapshot: Snapshot) -> None:
    stepped = snapshot.stepped.values()
    if not stepped:
        simulator.script.note(
            "nothing is stepped; an element runs only after a reset that follows its creation"
        )
    elif late := next(
        filter(lambda e: _was_missed(e, snapshot), simulator.tree.root.enabled_tree()), None
    ):
        simulator.script.note(
            f"as in GENESIS, {late.path} is not stepped: it needs a reset, or a clock that runs"
        )
    solvers = [each for each in stepped if each.mechanism.is_solver]
    plain = [each for each in solvers if each.values["method"] != CRANK_NICOLSON]
    if simulator.method_asked == CRANK_NICOLSON and plain:
        simulator.script.note(
            f"setmethod 11 does not reach {plain[0].element.path}, which runs backward Euler, "
            "as in GENESIS"
        )
    elif simulator.method_asked and stepped and not solvers:
        simulator.script.note(
            f"setmethod {simulator.method_asked} bears only on an hsolve; as in GENESIS, "
            "these cells run exponential Euler"
        )
    if broken := next(
        (each for each in plain if each.uses_solver_copies and len(each.links) == 1), None
    ):
        simulator.script.note(
            f"{broken.element.path} runs backward Euler on one compartment, which GENESIS gets "
            "wrong; this run repeats that. setmethod 11 avoids it"
        )
    for each in stepped:
        if each.solver is not None:
            _on_member(simulator, each)


def _was_missed(element: Element, snapshot: Snapshot) -> bool:
    mechanism = element.mechanism
    matters = mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_stimulus
    return matters and element not in snapshot.stepped and element.names[1] != "library"


def on_unheard(simulator: Simulator, element: Element, name: str) -> None:
    """Warn of a field that was set without HPUT, unless a message overwrites it in any case."""
    solver = element.solver
    if solver is not None and solver.is_unheard(element, name) and name not in replaced(element):
        notes.ignored_setting(simulator.script, element, name)


def _on_member(simulator: Simulator, each: Described) -> None:
    element, solver = each.element, each.solver
    assert solver is not None
    if each.uses_solver_copies:
        for name in OFTEN_SET:
            on_unheard(simulator, element, name)
    if element.is_compartment and solver.original is not None:
        model = solver.plan.compartments[solver.row_of[element]]
        if any(element.fields.get(name) != model.fields.get(name) for name in _IN_THE_MATRIX):
            simulator.script.report.note(
                simulator.script.where,
                f"{element.path} differs from {model.path} in Rm, Cm or Ra, but as in GENESIS its "
                "duplicated hsolve keeps the original's matrix",
                cause="duplicated matrix",
            )
