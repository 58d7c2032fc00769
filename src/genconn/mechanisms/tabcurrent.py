"""tabcurrent: a current that is a table over the voltage and a concentration."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

from ..elements.element import Element
from ..elements.state import ResetView
from ..elements.tables import AXES_AT_RESET, CURRENT_TABLES, InterpolationTable, new_tables
from ..equations import table_text
from ..equations.builder import EquationBuilder
from ..equations.table_text import looked_up
from ..object_types.mechanism import SolverRole
from ..scripting.outcomes import Value
from ..scripting.scalars import f32
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder
from ._channel import GIVEN_BY_SOLVER, Channel
from .tabchannel import AXES, places_of, size_of


class TabulatedCurrent(Channel):
    """I_tab holds the current and G_tab its slope, for a Gbar of 1. It often stands in for a ghk.

    Ek is the voltage at which the tangent crosses 0 (GENESIS: olf/tabcurrent.c, TabCurrent).
    """

    name = "tabcurrent"
    structural_fields = ("Gindex",)
    hidden_fields = ("Ek",)
    unsupported_messages = ("DOMAINCONC",)
    units: ClassVar = Channel.units | {"Gbar": "siemens", "slope": "1"}
    computes_potential = has_2d_tables = True
    density_field = solver_scale = "Gbar"
    allocation_table = "I_tab"
    solver_role = SolverRole.TABULATED_CURRENT

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        is_known = words and words[0] in CURRENT_TABLES
        return new_tables(CURRENT_TABLES, words[1:], is_2d=True) if is_known else None

    def needed_tables(self, element: Element, values: Mapping[str, Value]) -> Iterable[str]:
        return CURRENT_TABLES

    def reset(self, view: ResetView) -> None:
        at = {
            "": 0.0,
            "v": view.last_message("VOLTAGE"),
            "c1": view.last_message("CONCEN"),
            "c2": view.last_message("CONCEN2"),
        }
        size = view["Gbar"]
        place = [at[axis] for axis in AXES_AT_RESET.get(int(view["Gindex"]), ("", ""))]
        for message in view.messages("ADD_GBAR"):
            size += view.slot(message)
        slope, current = (view.table(name).at(*place) for name in CURRENT_TABLES)
        view.set(Gk=size * slope, Ik=size * current)
        if abs(slope) > 1e-29:
            view.set(Ek=f32((current + slope * at["v"]) / slope))

    def step(self, kernel: KernelBuilder) -> None:
        v = kernel.last_message("VOLTAGE")
        at = {"v": v, "c": kernel.last_message("CONCEN"), "d": kernel.last_message("CONCEN2")}
        *x, y = (at[axis] for axis in AXES.get(int(kernel.common("Gindex")), "v"))
        kernel.scratch("size")
        kernel.add("size = Gbar")
        kernel.for_each_message(ADD_GBAR="size = m0 + size")
        for name in kernel.part.tables:
            lookups.look_up(kernel, name, name, x[0] if x else 0.0, y)
        if kernel.uses_solver_copies:
            kernel.add("Gk = size * G_tab; Ek = E_tab; Ik = Gk * (Ek - v)", v=v)
        else:
            kernel.add("Gk = size * G_tab; Ik = size * I_tab")
            kernel.add(
                "Ek = choose(abs(G_tab) > 1e-29, single((I_tab + G_tab * v) / G_tab), Ek)", v=v
            )

    def equations(self, builder: EquationBuilder) -> None:
        """A solver has a table E_tab of the reversal potential, in place of I_tab."""
        v = builder.last_message("VOLTAGE", "volt")
        places = places_of(builder, AXES.get(int(builder.common("Gindex")), "v"), v)
        builder.add("slope = found", found=looked_up(builder, "G_tab", "1", *places))
        builder.add("Gk = size*slope", size=size_of(builder))
        if "E_tab" not in builder.part.tables:
            found: str | None = looked_up(builder, "I_tab", "volt", *places)
        else:
            found = table_text.as_formula(builder, "E_tab", "volt", places, part="current")
        if found is None:
            potential = builder.tabulated("E_tab", "volt", *places)
            builder.add("Ek = found\nIk = Gk*(Ek - v)", found=potential, v=v)
        else:
            builder.add(
                "Ik = size*found\nEk = v + found/slope", size=size_of(builder), found=found, v=v
            )

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return GIVEN_BY_SOLVER if chanmode >= 4 else dict.fromkeys(GIVEN_BY_SOLVER, "0")
