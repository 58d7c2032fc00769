"""difshell and concpool: volumes whose concentration currents, buffers and pumps change.

Their equations keep the script's own units.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import named
from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder, plus
from ..extraction.described import Described
from ..hsolve.solver import Solver
from ..object_types.constants import FARADAY
from ..object_types.mechanism import Mechanism, Names, SolverRole
from ..step_program.kernel_builder import Given, KernelBuilder
from ._shapes import measure_shell, measure_store
from .ca_concen import SOLVED_FLUXES

# What each message adds to the terms of dC/dt = inflow - decay * C.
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


class _Volume(Mechanism):
    """A well-mixed volume, with the concentration C."""

    units: ClassVar = dict.fromkeys(
        ["C", "Ceq", "leak", "val", "D", "thick", "vol", "surf_up", "surf_down"], "1"
    )
    handles_ions = has_visible_init = is_fitted_as_shell = True
    saved_fields = ("C", "prev_C")
    can_be_restored = False
    statements: ClassVar[Mapping[str, str]]  # for each type of message
    drains: Names  # the messages that give it a rate of decay, which exponential Euler divides by

    def reset(self, view: ResetView) -> None:
        view.set(C=view["Ceq"], prev_C=view["Ceq"])
        self.recalculate(view)

    def describe(self, described: Described, simulator: Simulator) -> None:
        if described.values["method"] == 0 and not any(named(described.element, *self.drains)):
            raise Untranslated(f"a {self.name} without a buffer or a pump, an error in GENESIS too")

    def step(self, kernel: KernelBuilder) -> None:
        kernel.remember(prev_C="C")
        kernel.scratch("inflow", "decay", "outside")
        kernel.add("inflow = leak; decay = 0; outside = 0")
        kernel.for_each_message(**self.statements)
        kernel.add("before = C")
        kernel.integrate("C", "inflow", "decay")
        if kernel.common("method") == 0:
            kernel.add("C = choose(decay == 0, before, C)")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        """Write its row of the implicit step, which is linearised about the last step.

        It eliminates its buffers and the shell within, which leaves its new concentration as
        ``partial - next * C_outer``. `hsolve.diffusion` substitutes back.
        """
        is_lone = "next" not in kernel.part.fields
        kernel.scratch("inflow", "decay", "flux")
        kernel.add("inflow = 0; decay = 1; flux = 0")
        kernel.for_each_message(
            PUMP="decay += m0; inflow += m1", STORE="inflow += m0", **SOLVED_FLUXES
        )
        if is_lone:
            kernel.for_each_message(BUFFER="inflow += m0")
        if "takes_flux" in kernel.part.fields:
            kernel.add(f"""
                gain = choose(abs(val) < 1e-30 or abs(vol) < 1e-30, 0, h * span / {_CHARGE})
                inflow += h * span * leak + flux * gain
            """)
        if is_lone:  # GENESIS's solver then forgets what pumps take out
            kernel.add("C += inflow")
            return
        kernel.scratch("partial", "pivot", "next")
        inner: Sequence[Given] = next((m.values for m in kernel.messages("DIFF_UP")), [0.0] * 3)
        near = dict(zip(("inner", "inner_next", "inner_partial"), inner, strict=True))
        if kernel.messages("BUFFER"):
            kernel.for_each_message(BUFFER="decay += m0; inflow += m1")
            kernel.add(
                """
                decay += up + down * (1 + inner_next)
                inflow += down * (inner + inner_partial) + (1 - down - up) * C
                inflow += up * outer
                """,
                outer=kernel.last_message("DIFF_DOWN"),
                **near,
            )
            kernel.for_each_message(BOUND="decay -= m0 * m1; inflow -= m0 * m2")
        else:
            text = "decay = decay + down * (1 + inner_next) + up"
            kernel.add(f"{text}; inflow = C + inflow + down * inner_partial", **near)
        kernel.add("pivot = decay; next = -up / decay; partial = inflow / decay")

    def equations(self, builder: EquationBuilder) -> None:
        if builder.common("chanmode") >= 2:  # only a reset works out the solver's rates
            builder.changes.refuse("D", "thick", "vol", "surf_up", "surf_down", "up", "down")
            if "takes_flux" not in builder.part.fields:
                builder.values["leak"] = np.zeros(builder.cell.size)
                builder.changes.ignore("leak")
        currents = builder.for_each_message(
            INFLUX="{0}", OUTFLUX="-{0}", FINFLUX="{0}*{1}", FOUTFLUX="-{0}*{1}"
        )
        amounts = builder.for_each_message(STOREINFLUX="{0}", STOREOUTFLUX="-{0}")
        if self.solver_role is SolverRole.STORE:
            amounts += builder.for_each_message(
                HILLPUMP=f"{{0}}/(1 + {{1}}/{builder.last_message('CONCEN', '1')}**{{2}})"
            )
        else:
            amounts += builder.for_each_message(
                DIFF_UP="2*D*surf_down*({0} - C)/(thick + {1})",
                DIFF_DOWN="2*D*surf_up*({0} - C)/(thick + {1})",
                MMPUMP="-{0}*C/(C + {1})",
                HILLPUMP="-{0}*C**{2}/(C**{2} + {1})",
            )
        if currents:
            amounts.append(f"({plus(*currents)})/({builder.variable('val')}*{FARADAY:g})")
        rates = [builder.variable("leak")] if builder.matters("leak") else []
        rates += [f"({plus(*amounts)})/{builder.variable('vol')}"] if amounts else []
        rates += builder.for_each_message(
            BUFFER="({1}*{3} - {0}*{2}*C)", TAUPUMP="{0}*({1} - C)", EQTAUPUMP="{0}*(Ceq - C)"
        )
        builder.add("dC/dt = (change)/time", change=plus(*rates) or "0", time=builder.one("second"))

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return {"C": "C"}


class DiffusionShell(_Volume):
    """One of the concentric shells or slabs of a compartment (GENESIS: concen/difshell.c)."""

    name = "difshell"
    idle_fields = ("len", "dia")
    constant_fields = ("thick", "vol", "surf_up", "surf_down", "initialized")
    is_integrated = True
    statements: ClassVar = _OF_BOTH | _OF_A_SHELL
    drains = ("BUFFER", "DIFF_UP", "DIFF_DOWN", "TAUPUMP", "EQTAUPUMP", "MMPUMP", "HILLPUMP")
    solver_role = SolverRole.SHELL
    diffusing_state = "C"
    solver_fields = ("C", "flux", "leak")

    def recalculate(self, view: ResetView) -> None:
        measure_shell(view)

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        solver.copies[element]["span"] = solver.share_of_step(element)


class Store(_Volume):
    """A store without diffusion, which pumps fill (GENESIS: concen/concpool.c, ConcPool)."""

    name = "concpool"
    idle_fields = ("len", "dia", "thick")
    constant_fields = ("vol",)
    is_integrated = True
    statements: ClassVar = _OF_BOTH | _OF_A_STORE
    drains = ("BUFFER",)
    solver_role = SolverRole.STORE
    solver_fields = ("C", "leak")

    def recalculate(self, view: ResetView) -> None:
        measure_store(view)
