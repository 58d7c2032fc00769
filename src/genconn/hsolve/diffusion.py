"""The back substitution of an hsolve's implicit step for radial diffusion.

In a chain of shells, each shell and buffer has eliminated the one within it, as part of its own
step. That leaves its new concentration in terms of the next one out, so the solver goes from the
outermost shell inwards (GENESIS: hines/hines_conc.c, do_h_conc_solve).
tests/data/runs/solver_ions.g pins it.
"""

from collections.abc import Sequence

from ..model.cells import CRANK_NICOLSON, Part
from ..object_types.mechanism import SolverRole
from ..step_program.kernel_builder import KernelBuilder, Move


def substitute(
    solver: KernelBuilder, cells: Sequence[tuple[Sequence[Part], Sequence[Part]]]
) -> None:
    """Write the new concentrations. ``cells`` has the parts of each cell, and those it solves."""
    plain: list[Move] = []
    buffered: list[Move] = []
    for cell, members in cells:
        shells = [part for part in members if part.mechanism.solver_role is SolverRole.SHELL]
        for shell in reversed([shell for shell in shells if shell.has_field("next")]):
            if _sources(cell, shell, "BUFFER"):
                buffered += _buffered_moves(cell, shell)
                continue
            outer = [(each, "partial") for each in _sources(cell, shell, "DIFF_DOWN")]
            own = {name: (shell, name) for name in ("partial", "next", "C")}
            plain.append({**own, "outer": [*outer, (shell, "zero")][0]})
    level = "partial + partial - C" if solver.common("method") == CRANK_NICOLSON else "partial"
    solver.sweep(f"partial -= next * outer; C = {level}", plain)
    solver.sweep("level = start - above / below * first - factor * second", buffered)


def _sources(cell: Sequence[Part], part: Part, message: str) -> list[Part]:
    return [cell[each.slots[0].part] for each in part.inputs if each.message == message]


def _buffered_moves(cell: Sequence[Part], shell: Part) -> list[Move]:
    """Return the moves for a shell and then for its buffers, all in the form of one statement."""
    zero, one, own = (shell, "zero"), (shell, "one"), (shell, "C")
    names = "level", "start", "above", "below", "first", "factor", "second"
    outer = [*((each, "C") for each in _sources(cell, shell, "DIFF_DOWN")), zero][0]
    moves = [(own, (shell, "partial"), (shell, "next"), one, outer, zero, zero)]
    buffers = [(b, _sources(cell, b, "BDIFF_DOWN")) for b in _sources(cell, shell, "BUFFER")]
    for buffer, beyond in buffers:
        for each in beyond:
            moves.append(
                (own, own, (buffer, "lift"), (shell, "pivot"), (each, "Bfree"), zero, zero)
            )
    for buffer, beyond in buffers:
        level, start, share = ((buffer, name) for name in ("Bfree", "partial", "share"))
        last = ((buffer, "next"), (beyond[0], "Bfree")) if beyond else (zero, zero)
        moves.append((level, start, share, one, own, *last))
    return [dict(zip(names, move, strict=True)) for move in moves]
