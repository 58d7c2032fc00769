"""ghk: the Goldman-Hodgkin-Katz current of one ion."""

from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, plus
from ..hsolve.solver import Solver
from ..object_types.constants import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from ..object_types.mechanism import Mechanism, SolverRole
from ..scripting.outcomes import Value
from ..scripting.scalars import divide, f32
from ..step_program.kernel_builder import KernelBuilder

_KELVINS_A_VOLT = 1.1605364e4  # F / R
_ALONE = f"""
    Ek = single(log(single(Cout / Cin)) / constant)
    energy = constant * Vm
    boltzmann = exp(-energy)
    gradient = Cin - Cout * boltzmann
    near_0 = -valency * p * {FARADAY} * gradient / (1 - 0.5 * energy)
    elsewhere = -p * {FARADAY} * valency * energy * gradient / (1 - boltzmann)
    force = Ek - Vm
    Ik = choose(abs(force) < 1e-12, 0, choose(abs(energy) < 1e-5, near_0, elsewhere))
    Gk = choose(abs(force) < 1e-12, 0, Ik / force)
"""
# A solver takes the tangent of the current, for a permeability of 1. Its channels multiply that.
_IN_A_SOLVER = f"""
    charge = valency * {FARADAY}
    slope = charge / {GAS_CONSTANT} / (T + {ZERO_CELSIUS})
    energy = v * slope
    boltzmann = exp(-energy)
    flow = charge * (inside - boltzmann * outside)
    rest = choose(abs(energy) < 1e-6, 1 - 0.5 * energy, 1 - boltzmann)
    bend = charge * slope * (inside - outside) * v * boltzmann / (rest * rest)
    near_0 = 0.5 * slope * charge * (inside + outside)
    Gk = choose(abs(energy) < 1e-6, near_0, slope * (flow / rest - bend))
    Ik = choose(abs(energy) < 1e-6, -flow / rest, -energy * flow / rest)
    Ek = (Ik + Gk * v) / Gk
"""


class GoldmanCurrent(Mechanism):
    """It works out Ik from the permeability that channels send, and a Gk and Ek that amount to it.

    (GENESIS: segment/ghk.c, Ghk)
    """

    name = "ghk"
    constant_fields = ("constant",)
    overwritten_by: ClassVar = {
        "CIN": ("Cin",),
        "Cin": ("Cin",),
        "COUT": ("Cout",),
        "Cout": ("Cout",),
        "VOLTAGE": ("Vm", "Ek"),
    }
    is_device = True
    units: ClassVar = {"Gk": "siemens", "Ik": "amp", "Ek": "volt", "thermal": "volt"}
    units |= dict.fromkeys(("Cin", "Cout", "valency", "T", "energy", "flow"), "1")
    computes_current = computes_potential = True
    solver_role = SolverRole.GHK
    has_unknown_outputs = True

    def reset(self, view: ResetView) -> None:
        view.set(constant=f32(divide(_KELVINS_A_VOLT * view["valency"], view["T"] + ZERO_CELSIUS)))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(Cin="CIN", Cout="COUT")
        kernel.add("p = 0")
        kernel.for_each_message(VOLTAGE="Vm = m0", PERMEABILITY="p += m0")
        kernel.add(_ALONE)

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        inside = kernel.last_message("CIN")
        outside = kernel.last_message("COUT", kernel.field("Cout"))
        kernel.add(_IN_A_SOLVER, v=kernel.last_message("VOLTAGE"), inside=inside, outside=outside)

    def equations(self, builder: EquationBuilder) -> None:
        """Under a solver, it has a permeability of 1, and its channels multiply its conductance."""
        permeability = plus(*builder.all_messages("PERMEABILITY", "1")) or str(
            int(builder.common("chanmode") >= 2)
        )
        if builder.common("chanmode") < 2:  # GENESIS works its constant out only at a reset
            builder.changes.require(("T", "valency", "constant"), _has_fresh_constant)
        builder.add(
            f"""
            thermal = {GAS_CONSTANT}*(T + {ZERO_CELSIUS})/(valency*{FARADAY})*voltage
            energy = v/thermal
            flow = valency*{FARADAY}*(outside*exp(-energy) - inside)/exprel(-energy)
            Ik = (permeability)*flow*current
            Ek = thermal*log(outside/clip(inside, 1e-30, inf))
            Gk = Ik/(Ek - v)
            """,
            v=builder.last_message("VOLTAGE", "volt"),
            inside=builder.last_message("CIN", "1", "Cin"),
            outside=builder.last_message("COUT", "1", "Cout"),
            permeability=permeability,
            voltage=builder.one("volt"),
            current=builder.one("amp"),
        )

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        solver.share_concentrations(element)

    def copied_out(self, solver: Solver, element: Element) -> dict[str, Value]:
        inside, outside = solver.concentrations(element)
        return {"Cin": inside, "Cout": outside, "Gk": 0.0, "Ik": 0.0, "Ek": 0.0}


def _has_fresh_constant(rows: Array, celsius: Array, valency: Array, constant: Array) -> Array:
    expected = valency * FARADAY / (GAS_CONSTANT * (celsius + ZERO_CELSIUS))
    return np.isclose(expected, constant, rtol=1e-4, atol=0)
