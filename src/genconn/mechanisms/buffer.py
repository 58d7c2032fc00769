"""fixbuffer, difbuffer and dif2buffer: molecules that bind an ion in a shell.

Their equations keep the script's own units.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..elements.obstacles import Untranslated
from ..elements.reading import named
from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder, plus
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism, Names, SolverRole
from ..scripting.scalars import divide, f32
from ..step_program.kernel_builder import KernelBuilder
from ._shapes import measure_shell

# What diffusion from a neighbour adds to the terms of dBfree/dt = inflow - decay * Bfree.
_INTO = "inflow += rate * m0; decay += rate"
_UP = f"rate = 2 * (D * surf_down) / (thick + m1) / vol; {_INTO}"
_DOWN = f"rate = 2 * D * surf_up / (thick + m1) / vol; {_INTO}"
_OF_BOTH_FORMS = """
    reach = 2 * {} / (thick + m2) / vol
    inflow += reach * Dfree * m0
    decay += reach * Dfree
    bound_inflow += reach * Dbound * m1
    bound_decay += reach * Dbound
""".format

# Under an hsolve, in a shell without diffusion.
_LONE = """
    half = h * kBb / 2
    settled = ((1 - half) * Bfree + h * kBb * Btot) / (1 + half + h * kBf * ion)
    change = settled - Bfree
    Bfree = settled
"""
# In a solver's chain of shells, each buffer leaves its new value as
# partial - share * C - next * the value in the next shell out. `hsolve.diffusion` substitutes back.
_BINDING = "drag = on * ion + off; uptake = on * Bfree; source = -off * Bfree + total"
_FIXED = "keep = 1 / (1 + drag); share = uptake * keep; partial = (Bfree + source) * keep"
_INNERMOST = """
    own_pivot = drag + (1 + up)
    partial = (source + (1 - up) * Bfree + up * outer) / own_pivot
"""
_FURTHER_OUT = """
    carried = inner_lift / shell_pivot
    crossed = down * inner_share
    own_pivot = drag + (1 + up + down * (1 + inner_next) - crossed * carried)
    spread = source + (down * inner + (1 - down - up) * Bfree + up * outer)
    partial = (spread + down * inner_partial - crossed * shell_partial) / own_pivot
"""
_MOBILE_END = "share = uptake / own_pivot; next = -up / own_pivot; lift = drag * -next"
_OF_THE_INNER = """inner inner_share inner_next inner_partial inner_lift shell_partial shell_pivot
shell_down"""


class FixedBuffer(Mechanism):
    """Of its total Btot, Bfree binds the ion at the rate kBf, and Bbound frees it at kBb.

    (GENESIS: concen/fixbuffer.c, FixBuffer)
    """

    name = "fixbuffer"
    is_integrated = True
    units: ClassVar = dict.fromkeys(
        ("Bfree", "Bbound", "Btot", "kBf", "kBb", "D", "Dfree", "Dbound"), "1"
    )
    units |= dict.fromkeys(("thick", "vol", "surf_up", "surf_down"), "1")
    handles_ions = has_visible_init = True
    runs_in_pgenesis = can_be_restored = False
    saved_fields: Names | None = ("Bfree", "prev_free")
    solver_role = SolverRole.FIXED_BUFFER
    diffusing_state = "Bfree"
    solver_fields: Names = ("Bfree",)
    diffuses_when_bound = False  # at a rate of its own, so that Bbound is a state too

    def reset(self, view: ResetView) -> None:
        """Start at the equilibrium with the shell's concentration."""
        share = f32(f32(view.last_message("CONCEN")) * f32(divide(view["kBf"], view["kBb"])))
        free = divide(view["Btot"], 1 + share)
        view.set(
            Bfree=free, prev_free=free, Bbound=view["Btot"] - free, prev_bound=view["Btot"] - free
        )
        self.recalculate(view)

    def describe(self, described: Described, simulator: Simulator) -> None:
        if not any(named(described.element, "CONCEN")):
            raise Untranslated(f"a {self.name} that receives no CONCEN message")

    def step(self, kernel: KernelBuilder) -> None:
        kernel.remember(prev_free="Bfree", prev_bound="Bbound")
        kernel.scratch("inflow", "decay")
        kernel.add("inflow = 0; decay = 0")
        if self.diffuses_when_bound:
            kernel.scratch("bound_inflow", "bound_decay")
            kernel.add("bound_inflow = 0; bound_decay = 0")
            kernel.for_each_message(
                BDIFF_UP=_OF_BOTH_FORMS("surf_up"), BDIFF_DOWN=_OF_BOTH_FORMS("surf_down")
            )
        else:
            kernel.for_each_message(BDIFF_UP=_UP, DIFF_UP=_UP, BDIFF_DOWN=_DOWN, DIFF_DOWN=_DOWN)
        kernel.add("binding = single(kBf * single(ion))", ion=kernel.last_message("CONCEN"))
        if self.diffuses_when_bound:
            kernel.integrate("Bbound", "bound_inflow + binding * Bfree", "bound_decay + kBb")
        kernel.integrate("Bfree", "inflow + kBb * Bbound", "decay + binding")
        if not self.diffuses_when_bound:
            kernel.add("Bbound = Btot - Bfree")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        ion = kernel.last_message("CONCEN")
        if "change" in kernel.part.fields:
            kernel.scratch("change")
            kernel.add(_LONE, ion=ion)
            return
        kernel.scratch("drag", "uptake", "source", "share", "partial")
        kernel.add(_BINDING, ion=ion)
        if self.solver_role is SolverRole.FIXED_BUFFER:
            kernel.add(_FIXED)
            return
        kernel.scratch("next", "lift")
        outer = kernel.last_message("BDIFF_DOWN")
        if inner := kernel.messages("BDIFF_UP"):
            near = dict(zip(_OF_THE_INNER.split(), inner[0].values, strict=True))
            kernel.add(_FURTHER_OUT, outer=outer, **near)
            kernel.add(f"{_MOBILE_END}; drag += shell_down * carried", **near)
        else:
            kernel.add(_INNERMOST, outer=outer)
            kernel.add(_MOBILE_END)

    def equations(self, builder: EquationBuilder) -> None:
        if "on" in builder.part.fields:
            _take_rates_in_force(builder)
        release = builder.expand(
            "kBb*Bbound - kBf*ion*Bfree", ion=builder.last_message("CONCEN", "1")
        )
        time = builder.one("second")
        spread = "2*{0}*{1}*({{{3}}} - {2})/(thick + {{{4}}})/vol".format
        if self.diffuses_when_bound:
            for k, (state, speed, sign) in enumerate(
                (("Bfree", "Dfree", ""), ("Bbound", "Dbound", "-"))
            ):
                ways = {
                    f"BDIFF_{way.upper()}": spread(speed, f"surf_{way}", state, k, 2)
                    for way in ("up", "down")
                }
                change = plus(f"{sign}({release})", *builder.for_each_message(**ways))
                builder.add(f"d{state}/dt = (change)/time", change=change, time=time)
            return
        inwards, outwards = (spread("D", side, "Bfree", 0, 1) for side in ("surf_down", "surf_up"))
        flows = builder.for_each_message(
            BDIFF_UP=inwards, DIFF_UP=inwards, BDIFF_DOWN=outwards, DIFF_DOWN=outwards
        )
        builder.add(
            "dBfree/dt = (change)/time\nBbound = Btot - Bfree",
            change=plus(release, *flows),
            time=time,
        )

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return {"Bfree": "Bfree", "Bbound": "bound"}


class MobileBuffer(FixedBuffer):
    """A buffer that diffuses between shells, at the rate D (GENESIS: concen/difbuffer.c)."""

    name = "difbuffer"
    idle_fields = ("len", "dia")
    constant_fields = ("thick", "vol", "surf_up", "surf_down", "initialized")
    is_fitted_as_shell = True
    solver_role = SolverRole.MOBILE_BUFFER
    solver_fields = ("Bfree", "Bbound")

    def recalculate(self, view: ResetView) -> None:
        measure_shell(view)


class TwoRateBuffer(MobileBuffer):
    """It diffuses at Dfree when free, and at Dbound when bound (GENESIS: concen/dif2buffer.c)."""

    name = "dif2buffer"
    diffuses_when_bound = True
    is_fitted_as_shell = can_be_saved = False
    solver_role = SolverRole.NONE


def _take_rates_in_force(builder: EquationBuilder) -> None:
    """In a chain of shells, an hsolve uses the rates that the innermost buffer had at a reset."""
    values, step = builder.values, builder.values["h"] / 2  # buffers need Crank-Nicolson
    with np.errstate(all="ignore"):
        in_force = {"kBf": values["on"] / step, "kBb": values["off"] / step}
        in_force["Btot"] = values["total"] / (2 * values["off"])
    for name, own in in_force.items():
        is_kept = np.isclose(values[name], own, 1e-5, 0) | ~np.isfinite(own)
        values[name] = np.where(is_kept, values[name], own)
    builder.changes.refuse(*in_force, "on", "off", "total")
    builder.changes.refuse("D", "thick", "vol", "surf_up", "surf_down", "up", "down")
