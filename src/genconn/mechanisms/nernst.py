"""nernst: the reversal potential of one ion."""

from typing import ClassVar

from ..elements.element import Element
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder
from ..formulas.traced import single
from ..hsolve.solver import Solver
from ..object_types.constants import ZERO_CELSIUS
from ..object_types.mechanism import Mechanism, SolverRole
from ..scripting.outcomes import Value
from ..scripting.scalars import divide, f32, log
from ..step_program.kernel_builder import KernelBuilder

_VOLTS_A_KELVIN = 8.6171458e-5  # R / F


class NernstPotential(Mechanism):
    """Its E is constant * log(Cout / Cin), in single precision (GENESIS: device/nernst.c)."""

    name = "nernst"
    constant_fields = ("constant",)
    overwritten_by: ClassVar = {"CIN": ("Cin",), "COUT": ("Cout",), "TEMP": ("T",)}
    is_device = True
    units: ClassVar = {"E": "volt", "constant": "volt", "Cin": "1", "Cout": "1"}
    computes_potential = True
    solver_role = SolverRole.NERNST
    has_unknown_outputs = True

    def reset(self, view: ResetView) -> None:
        for message, name in (("CIN", "Cin"), ("COUT", "Cout"), ("TEMP", "T")):
            if view.messages(message):
                view.set(**{name: f32(view.last_message(message))})
        kelvins = view["T"] + ZERO_CELSIUS
        view.set(
            constant=single(divide(view["scale"] * _VOLTS_A_KELVIN * kelvins, view["valency"]))
        )
        view.set(E=f32(view["constant"] * log(f32(divide(view["Cout"], view["Cin"])))))

    def step(self, kernel: KernelBuilder) -> None:
        kernel.take_over(Cin="CIN", Cout="COUT", T="TEMP")
        if kernel.messages("TEMP"):
            kernel.add("constant = single(scale * 8.6171458e-5 * (T + 273.15) / valency)")
        kernel.add("E = single(constant * log(single(Cout / Cin)))")

    def step_in_solver(self, kernel: KernelBuilder) -> None:
        inside, outside = (
            kernel.last_message(name.upper(), kernel.field(name)) for name in ("Cin", "Cout")
        )
        kernel.add("E = log(outside / inside) * constant", inside=inside, outside=outside)

    def equations(self, builder: EquationBuilder) -> None:
        inside = builder.last_message("CIN", "1", "Cin")
        outside = builder.last_message("COUT", "1", "Cout")
        warmth = ""
        if builder.messages("TEMP"):
            builder.changes.refuse("constant")
            first = builder.parameter("first_kelvins", "1", builder.values["T"] + 273.15)
            warmth = f"*({builder.last_message('TEMP', '1')} + 273.15)/{first}"
        builder.add(
            "E = size*log(outside/inside)",
            size=builder.variable("constant") + warmth,
            inside=inside,
            outside=outside,
        )

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        solver.share_concentrations(element)

    def copied_out(self, solver: Solver, element: Element) -> dict[str, Value]:
        inside, outside = solver.concentrations(element)
        unknown = [value for value in (inside, outside) if not isinstance(value, float)]
        constant = solver.copies[element]["constant"]
        potential = unknown[0] if unknown else constant * log(divide(outside, inside))
        return {"Cin": inside, "Cout": outside, "E": potential}
