"""difshell and concpool: a volume whose concentration currents, buffers and pumps change.

Parameters: Ceq, leak, val, D, thick, and the vol and surfaces that reset works out. State: C.

An hsolve steps a chain of shells and their buffers implicitly, linearised about the last step. Each
shell eliminates its buffers and the shell within, which leaves ``partial - next * C_outer``.
"""

from collections.abc import Sequence

import numpy as np

from ..equations.builder import EquationBuilder, plus
from ..model.cells import Fields, Part
from ..step_program.kernel_builder import Given, KernelBuilder, Move
from .ca_concen import SOLVED_FLUXES
from .ghk import FARADAY

KINDS = {
    "difshell": Fields(hidden="thick", is_integrated=True),
    "concpool": Fields(is_integrated=True),
}
UNITS = dict.fromkeys(["C", "Ceq", "leak", "val", "D", "thick", "vol", "surf_up", "surf_down"], "1")
_CHARGE = f"(val * {FARADAY} * vol)"
_DIFFUSION = "rate = 2 * D * {} / (thick + m1) / vol; inflow += rate * m0; decay += rate".format
_OF_BOTH = {
    "STOREINFLUX": "inflow += m0 / vol",
    "STOREOUTFLUX": "inflow -= m0 / vol",
    "BUFFER": "inflow += m1 * m3; decay += m0 * m2",
}
_OF_A_SHELL = {
    "INFLUX": f"inflow += m0 / {_CHARGE}",
    "OUTFLUX": f"inflow -= m0 / {_CHARGE}",
    "FINFLUX": f"inflow += m0 * m1 / {_CHARGE}",
    "FOUTFLUX": f"inflow -= m0 * m1 / {_CHARGE}",
    "DIFF_UP": _DIFFUSION("surf_down"),
    "DIFF_DOWN": _DIFFUSION("surf_up"),
    "TAUPUMP": "inflow += m0 * m1; decay += m0",
    "EQTAUPUMP": "inflow += m0 * Ceq; decay += m0",
    "MMPUMP": "decay += m0 / vol / (C + m1)",
    "HILLPUMP": """
        order = choose(m2 > 1.1, m2, 1)
        decay += m0 * pow(C, order - 1) / vol / (pow(C, order) + m1)
    """,
}
_OF_A_STORE = {
    "CONCEN": "outside = m0",
    "HILLPUMP": "raised = pow(outside, m2); inflow += m0 * raised / vol / (raised + m1)",
}
# The messages that give it a rate of decay, without which exponential Euler has no step.
DRAINS = {
    "difshell": {"BUFFER", "DIFF_UP", "DIFF_DOWN", "TAUPUMP", "EQTAUPUMP", "MMPUMP", "HILLPUMP"},
    "concpool": {"BUFFER"},
}


def step(kernel: KernelBuilder) -> None:
    if kernel.uses_solver_copies:
        _in_a_solver(kernel)
        return
    kernel.remember(prev_C="C")
    kernel.scratch("inflow", "decay", "outside")
    kernel.add("inflow = leak; decay = 0; outside = 0")
    kernel.each(**_OF_BOTH, **(_OF_A_SHELL if kernel.part.kind == "difshell" else _OF_A_STORE))
    kernel.add("before = C")
    kernel.integrate("C", "inflow", "decay")
    if kernel.common("method") == 0:
        kernel.add("C = choose(decay == 0, before, C)")


def _in_a_solver(kernel: KernelBuilder) -> None:
    is_lone = "next" not in kernel.part.fields
    kernel.scratch("inflow", "decay", "flux")
    kernel.add("inflow = 0; decay = 1; flux = 0")
    kernel.each(PUMP="decay += m0; inflow += m1", STORE="inflow += m0", **SOLVED_FLUXES)
    if is_lone:
        kernel.each(BUFFER="inflow += m0")
    if "takes_flux" in kernel.part.fields:
        kernel.add(f"""
            gain = choose(abs(val) < 1e-30 or abs(vol) < 1e-30, 0, h * span / {_CHARGE})
            inflow += h * span * leak + flux * gain
        """)
    if is_lone:  # which forgets what pumps take out
        kernel.add("C += inflow")
        return
    kernel.scratch("partial", "pivot", "next")
    inner: Sequence[Given] = next((m.values for m in kernel.messages("DIFF_UP")), [0.0] * 3)
    near = dict(zip(("inner", "inner_next", "inner_partial"), inner, strict=True))
    if kernel.messages("BUFFER"):
        kernel.each(BUFFER="decay += m0; inflow += m1")
        kernel.add(
            """
            decay += up + down * (1 + inner_next)
            inflow += down * (inner + inner_partial) + (1 - down - up) * C
            inflow += up * outer
            """,
            outer=kernel.last("DIFF_DOWN"),
            **near,
        )
        kernel.each(BOUND="decay -= m0 * m1; inflow -= m0 * m2")
    else:
        text = "decay = decay + down * (1 + inner_next) + up"
        kernel.add(f"{text}; inflow = C + inflow + down * inner_partial", **near)
    kernel.add("pivot = decay; next = -up / decay; partial = inflow / decay")


def substitute(
    solver: KernelBuilder, cells: Sequence[tuple[Sequence[Part], Sequence[Part]]], trapezoid: int
) -> None:
    """Work out the new concentrations of each cell's members, from the outermost shell inwards."""
    plain: list[Move] = []
    buffered: list[Move] = []
    for cell, members in cells:
        for shell in reversed([p for p in members if p.kind == "difshell" and "next" in p.fields]):
            if _sources(cell, shell, "BUFFER"):
                buffered += _buffered_moves(cell, shell)
                continue
            outer = [(each, "partial") for each in _sources(cell, shell, "DIFF_DOWN")]
            own = {name: (shell, name) for name in ("partial", "next", "C")}
            plain.append({**own, "outer": [*outer, (shell, "zero")][0]})
    level = "partial + partial - C" if solver.common("method") == trapezoid else "partial"
    solver.sweep(f"partial -= next * outer; C = {level}", plain)
    solver.sweep("level = start - above / below * first - factor * second", buffered)


def _sources(cell: Sequence[Part], part: Part, message: str) -> list[Part]:
    return [cell[each.slots[0].part] for each in part.inputs if each.message == message]


def _buffered_moves(cell: Sequence[Part], shell: Part) -> list[Move]:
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


def equations(builder: EquationBuilder) -> None:
    """Its numbers keep the script's own units."""
    if builder.common("chanmode") >= 2:  # only a reset works out the solver's rates
        builder.changes.refuse("D", "thick", "vol", "surf_up", "surf_down", "up", "down")
        if "takes_flux" not in builder.part.fields:
            builder.values["leak"] = np.zeros(builder.cell.size)
            builder.changes.ignore("leak")
    currents = builder.each(INFLUX="{0}", OUTFLUX="-{0}", FINFLUX="{0}*{1}", FOUTFLUX="-{0}*{1}")
    amounts = builder.each(STOREINFLUX="{0}", STOREOUTFLUX="-{0}")
    if builder.part.kind == "concpool":
        amounts += builder.each(HILLPUMP=f"{{0}}/(1 + {{1}}/{builder.last('CONCEN', '1')}**{{2}})")
    else:
        amounts += builder.each(
            DIFF_UP="2*D*surf_down*({0} - C)/(thick + {1})",
            DIFF_DOWN="2*D*surf_up*({0} - C)/(thick + {1})",
            MMPUMP="-{0}*C/(C + {1})",
            HILLPUMP="-{0}*C**{2}/(C**{2} + {1})",
        )
    if currents:
        amounts.append(f"({plus(*currents)})/({builder.name('val')}*{FARADAY:g})")
    rates = [builder.name("leak")] if builder.matters("leak") else []
    rates += [f"({plus(*amounts)})/{builder.name('vol')}"] if amounts else []
    rates += builder.each(
        BUFFER="({1}*{3} - {0}*{2}*C)", TAUPUMP="{0}*({1} - C)", EQTAUPUMP="{0}*(Ceq - C)"
    )
    builder.add("dC/dt = (change)/time", change=plus(*rates) or "0", time=builder.one("second"))
