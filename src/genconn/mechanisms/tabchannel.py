"""tabchannel and tab2Dchannel: channels with up to three gates, whose rates are tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import ClassVar, cast

import numpy as np

from ..elements import resets
from ..elements.element import Element
from ..elements.reading import UnknownValueError
from ..elements.state import ResetView
from ..elements.tables import AXES_AT_RESET, GATES, InterpolationTable, new_tables
from ..equations import rates
from ..equations.builder import EquationBuilder, NotPorted, plus, raised
from ..hsolve.tables import for_the_trapezoid
from ..model.cells import NO_SOLVER, Part
from ..model.gates import Axis, Gate, grid_of, sampled
from ..model.members import Member
from ..object_types.mechanism import Names, SolverRole
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import divide
from ..scripting.values import power
from ..step_program import lookups
from ..step_program.kernel_builder import Given, KernelBuilder
from ._channel import GIVEN_BY_SOLVER, Channel

# What a gate of a tab2Dchannel looks at: the voltage v, the first concentration c or the second d.
# The keys are VOLT_INDEX, C1_INDEX, C2_INDEX and DOMAIN_INDEX, and then from -1 down their pairs,
# as `kinds.CONSTANTS` lists them.
AXES = {0: "v", 1: "c", 2: "d", 3: "c", -1: "vc", -2: "vd", -3: "vc", -4: "cd", -5: "cd"}
# By the gate's power. A solver multiplies where the element itself calls pow, and chanmode 1 does
# so in another order (GENESIS: hines/hines_chip.c and hines/hh_update.c).
_PRODUCTS = {
    1: "Gk *= {0}",
    2: "Gk *= {0} * {0}",
    3: "Gk *= {0} * {0} * {0}",
    4: "Gk *= ({0} * {0}) * ({0} * {0})",
    5: "Gk = Gk * {0} * (({0} * {0}) * ({0} * {0}))",
    6: "Gk = Gk * ({0} * {0}) * (({0} * {0}) * ({0} * {0}))",
}
_PRODUCTS_IN_MODE_1 = _PRODUCTS | {5: "Gk *= ({0} * {0}) * (({0} * {0}) * {0})", 6: ""}  # "": pow


class TabulatedChannel(Channel):
    """Each of the gates X, Y and Z has a table A of alpha, and a table B of alpha + beta.

    X and Y look at the voltage, and Z usually at a concentration. With a Zpower below 0, Z looks at
    the voltage and its alpha is multiplied by the concentration (GENESIS: olf/tabchannel.c,
    TabChannel).
    """

    name = "tabchannel"
    structural_fields: Names = ("Xpower", "Ypower", "Zpower", "instant", "Z_conc")
    overwritten_by: ClassVar = {"EK": ("Ek",)}
    is_integrated = True
    units: ClassVar = Channel.units | {"Gbar": "siemens"} | dict.fromkeys(GATES, "1")
    density_field = solver_scale = "Gbar"
    has_gate_tables = is_updated_by_solver = True
    allocation_table = "{}_A"
    table_actions: Names = ("TABFILL", "TABREAD", "TABSAVE", "TABDELETE")
    table_file_code = 20
    saved_fields = GATES
    solver_role = SolverRole.GATED_CHANNEL

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        if not words or words[0] not in GATES:
            return None
        return new_tables([f"{words[0]}_A", f"{words[0]}_B"], words[1:], self.has_2d_tables)

    def needed_tables(self, element: Element, values: Mapping[str, Value]) -> Iterable[str]:
        return [f"{gate}_{half}" for gate in GATES if values[f"{gate}power"] for half in "AB"]

    def reset(self, view: ResetView) -> None:
        """Set each gate to its steady state."""
        voltage, states, factors = resets.shared(view, self._gates_at_rest)
        conductance = view["Gbar"]
        for message in view.messages("ADD_GBAR"):
            conductance += view.slot(message)
        for factor in factors:
            conductance *= factor
        view.set(**states, Gk=conductance)
        try:
            view.set(Ik=(view["Ek"] - voltage) * conductance)
        except UnknownValueError as error:  # in a dry run, the last Ek that a nernst has sent
            view.set(Ik=cast(float, error.unknown))

    def _gates_at_rest(self, view: ResetView) -> tuple[float, dict[str, float], list[float]]:
        """Return the voltage, the state of each gate, and those states raised to their powers."""
        at = {
            "": 0.0,
            "v": view.last_message("VOLTAGE", math.nan),
            "c1": 0.0,
            "c2": view.last_message("CONCEN2"),
        }
        if not view.messages("VOLTAGE"):
            at["v"] = _resting_potential(view)
        for message in view.messages("CONCEN", "DOMAINCONC"):
            at["c1"] = view.slot(message)
            if message.type == "DOMAINCONC":
                at["c1"] = divide(at["c1"] * view.slot(message, 1), view["surface"])
        states, factors, is_flat = {}, [], not self.has_2d_tables
        for gate in GATES:
            exponent, factor = view[f"{gate}power"], 1.0
            if not exponent or (gate == "Z" and exponent < 0 and not (is_flat and view["Z_conc"])):
                continue
            if not is_flat:
                place = [
                    at[axis] for axis in AXES_AT_RESET.get(int(view[f"{gate}index"]), ("", ""))
                ]
            elif gate == "Z" and exponent < 0:
                place, factor, exponent = [at["v"]], at["c1"], -exponent
            else:
                place = [at["c1" if gate == "Z" and view["Z_conc"] else "v"]]
            state = divide(
                factor * view.table(f"{gate}_A").at(*place), view.table(f"{gate}_B").at(*place)
            )
            states[gate] = state
            factors.append(power(state, exponent))
        return at["v"], states, factors

    def step(self, kernel: KernelBuilder) -> None:
        at: dict[str, Given] = {
            "v": kernel.last_message("VOLTAGE"),
            "c": 0.0,
            "d": kernel.last_message("CONCEN2"),
        }
        for message in kernel.messages("CONCEN", "DOMAINCONC")[-1:]:
            at["c"] = message.values[0]
            if message.type == "DOMAINCONC":
                kernel.scratch("domain")
                kernel.add(
                    "domain = current * share / surface", current=at["c"], share=message.values[1]
                )
                at["c"] = kernel.field("domain")
        # A solver makes two messages of its own. DOMAIN stands for DOMAINCONC, and has the slots
        # (Ik, share) or (Gk, share, Ek, Vm). GHK brings the factor of a ghk for a permeability of
        # 1.
        for message in kernel.messages("DOMAIN"):
            kernel.scratch("domain")
            factor = " * (m2 - m3)" if len(message.values) > 2 else ""
            kernel.for_each_message(DOMAIN=f"domain = m1 * m0{factor}")
            at["c"] = kernel.field("domain")
        kernel.add("Gk = Gbar")
        kernel.for_each_message(ADD_GBAR="Gk = m0 + Gk", GHK="Gk *= m0")
        if not kernel.uses_solver_copies:
            kernel.take_over(Ek="EK")
        for gate in _gates_of(kernel.part):
            _step_gate(kernel, gate, at)
        potential = kernel.last_message("EK") if kernel.uses_solver_copies else kernel.field("Ek")
        kernel.add("Ik = (potential - v) * Gk", potential=potential, v=at["v"])

    def equations(self, builder: EquationBuilder) -> None:
        part = builder.part
        if "table_step" in part.fields and not part.common("table_step"):
            raise NotPorted("an hsolve whose clock changes after its SETUP")
        v = builder.last_message("VOLTAGE", "volt")
        factors = [size_of(builder), *builder.all_messages("GHK", "1")]
        for gate in _gates_of(part):
            power, places = part.common(f"{gate}power"), places_of(builder, _axes_of(part, gate), v)
            a, b, change = rates.of_gate(builder, gate, places, _is_instant(part, gate))
            if power < 0 and gate == "Z":
                pool, power = builder.last_message("CONCEN", "1"), -power
                change = (
                    f"{pool}*{change}"
                    if _is_instant(part, gate)
                    else f"{pool}*{a} - ({b})*{builder.variable(gate)}"
                )
            if _is_instant(part, gate):
                builder.add(f"{gate} = value", value=change)
            else:
                builder.add(f"d{gate}/dt = change", change=change)
                builder.note_rate(rates.usual(builder, f"{gate}_B", places[0][1]))
            factors.append(raised(builder.variable(gate), power))
        potential = builder.last_message("EK", "volt", "Ek")
        builder.add(
            "Gk = product\nIk = Gk*(potential - v)",
            product="*".join(factors),
            v=v,
            potential=potential,
        )

    def gates(self, member: Member) -> list[Gate]:
        return [_curves(member, gate) for gate in _gates_of(member.part)]

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        given = GIVEN_BY_SOLVER if chanmode >= 4 else {"Gk": "0", "Ik": "0"}
        return {gate: gate for gate in gates} | given


class Tabulated2DChannel(TabulatedChannel):
    """Its tables have two axes, which each gate's index chooses (GENESIS: olf/tab2channel.c)."""

    name = "tab2Dchannel"
    structural_fields = (
        "Xpower",
        "Ypower",
        "Zpower",
        "instant",
        "Xindex",
        "Yindex",
        "Zindex",
    )
    has_2d_tables = True
    is_updated_by_solver = False
    table_actions = ("TABREAD", "TABSAVE")
    table_file_code = 21
    solver_role = SolverRole.GATED_2D_CHANNEL


def _resting_potential(view: ResetView) -> float:
    """A channel without a VOLTAGE message is reset at the script's own EREST_ACT."""
    value = view.simulator.global_value("EREST_ACT")
    if isinstance(value, Unknown):
        raise UnknownValueError(value)
    return float(value) if isinstance(value, int | float) else 0.0


def _axes_of(part: Part, gate: str) -> str:
    """Return what a gate looks at, in the letters of AXES."""
    if part.mechanism.has_2d_tables:
        return AXES.get(int(part.common(f"{gate}index")), "v")
    follows_pool = gate == "Z" and part.common("Z_conc") and part.common("Zpower") > 0
    return "c" if follows_pool else "v"


def _gates_of(part: Part) -> list[str]:
    """Return the gates that are in use. A power below 0 has a meaning only for a tabchannel."""
    is_flat = not part.mechanism.has_2d_tables
    powers = {gate: part.common(f"{gate}power") for gate in GATES}
    return [g for g, power in powers.items() if power > 0 or (power and (is_flat or g != "Z"))]


def _is_instant(part: Part, gate: str) -> bool:
    return bool(int(part.common("instant")) >> GATES.index(gate) & 1)


def _curves(member: Member, gate: str) -> Gate:
    part, power, letters = member.part, member[f"{gate}power"], _axes_of(member.part, gate)
    a, b = member.table(f"{gate}_A"), member.table(f"{gate}_B")
    grids = [grid_of(a, axis) for axis in range(a.values.ndim)]
    if len(letters) < len(grids):  # such a gate looks along the second axis, at 0 on the first
        grids[0] = np.zeros(1)
    opening, total = sampled(a, grids), sampled(b, grids)
    if len(letters) < len(grids):
        opening, total, grids = opening[0], total[0], grids[1:]
    is_instant = _is_instant(part, gate)
    if "table_step" in part.fields and not member["table_step"] and not is_instant:
        opening, total = opening / member["h"], (total - 1) * 2 / member["h"]  # see `_scaling`
    axes = [
        Axis(letter == "v" and member.is_sent_a_voltage(), grid)
        for letter, grid in zip(letters, grids, strict=True)
    ]
    if gate == "Z" and power < 0:
        curves = Gate.of_rates(gate, -power, axes, opening, total, is_instant)
        return curves._replace(remark="per unit of concentration")
    return Gate.of_rates(gate, power, axes, opening, total, is_instant)


def _step_gate(kernel: KernelBuilder, gate: str, at: dict[str, Given]) -> None:
    """Write one gate's step, and multiply Gk by it. ``at`` has the value for each axis."""
    a, b, power = f"{gate}_a", f"{gate}_b", kernel.common(f"{gate}power")
    place = [at[axis] for axis in _axes_of(kernel.part, gate)]
    if len(place) == 1:
        place.insert(0, 0.0)
    is_scaled = kernel.uses_solver_copies and not _is_instant(kernel.part, gate)
    rates = {
        result: (f"{gate}_{half}", _scaling(kernel, half) if is_scaled else lookups.AS_THEY_ARE)
        for result, half in ((a, "A"), (b, "B"))
    }
    lookups.look_up_pair(kernel, rates, place[0], place[-1])
    if gate == "Z" and power < 0:
        if kernel.chanmode == NO_SOLVER or kernel.common("Z_conc"):
            kernel.add(f"{a} = pool * {a}", pool=at["c"])
        power = -power
    if _is_instant(kernel.part, gate):
        kernel.add(f"{gate} = {a} / {b}")
    elif kernel.uses_solver_copies:
        kernel.add(f"{gate} = ({gate} * (2 - {b}) + {a}) / {b}")
    elif kernel.chanmode == 1:
        kernel.add(f"{b} = 1 + h / 2 * {b}; {gate} = ({gate} * (2 - {b}) + h * {a}) / {b}")
    else:
        kernel.integrate(gate, a, b)
    products = {}
    if kernel.chanmode >= 1:
        products = _PRODUCTS if kernel.uses_solver_copies else _PRODUCTS_IN_MODE_1
    product = products.get(power) or "Gk *= pow({0}, power)"  # type: ignore[call-overload]
    kernel.add(product.format(gate), power=power)


def _scaling(kernel: KernelBuilder, half: str) -> lookups.Change:
    """Return how a solver scales a table.

    The field ``table_step`` is the solver's step at its SETUP, or 0 if the table is scaled already.
    """
    first, h = kernel.common("table_step"), kernel.common("h")
    if not first:
        return lookups.AS_THEY_ARE
    ratios = [] if h == first else [h / first]
    return (half, first, h), partial(for_the_trapezoid, half=half, first=first, ratios=ratios)


def places_of(builder: EquationBuilder, axes: str, v: str) -> list[tuple[str, str]]:
    """Return what a table's axes look at, with its unit."""

    def first_pool() -> str:
        for message in builder.messages("DOMAINCONC", "DOMAIN")[-1:]:
            product = f"{builder.sent(message, '1')}*{builder.sent(message, '1', 1)}"
            is_whole = message.message == "DOMAIN"  # a solver has divided by the surface
            return (
                product
                if is_whole
                else f"{product}/{builder.parameter('surface', '1', builder.values['surface'])}"
            )
        return builder.last_message("CONCEN", "1")

    return [
        (v, "volt")
        if axis == "v"
        else (first_pool() if axis == "c" else builder.last_message("CONCEN2", "1"), "1")
        for axis in axes
    ]


def size_of(builder: EquationBuilder) -> str:
    """Return Gbar, with all that ADD_GBAR messages add to it."""
    added = builder.all_messages("ADD_GBAR", "siemens")
    return f"({plus(builder.variable('Gbar'), *added)})" if added else builder.variable("Gbar")
