"""compartment and symcompartment: a patch of membrane, joined to its neighbours."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.state import ResetView
from ..equations.builder import Equation, EquationBuilder, MembraneCurrent, NotPorted, plus
from ..hsolve.solver import Solver
from ..model.cells import Part
from ..object_types.mechanism import Mechanism
from ..scripting.scalars import divide, f32
from ..step_program.kernel_builder import KernelBuilder

# For each message from a neighbour, the factor of the end of a symcompartment at which that lies.
_ENDS = {"RAXIAL": "coeff", "AXIAL": "coeff2", "CONNECTCROSS": "coeff2"}
_APART = True  # compartments differ so much in their messages that each is an operation


class AsymmetricCompartment(Mechanism):
    """A capacitance Cm, with the leak Rm towards Em and the axial resistance Ra to its parent.

    By itself it takes an exponential Euler step (GENESIS: segment/oldcompt.c, Compartment). Under
    an hsolve it only sets up its row of the linear system, which `hsolve.hines` solves. Its
    membrane current Im is worked out only if something reads it.
    """

    name = "compartment"
    idle_fields = ("x0", "y0", "z0", "dia", "len")
    overwritten_by: ClassVar = {"INJECT": ("inject",), "EREST": ("Em",)}
    is_integrated = True
    units: ClassVar = {
        "Vm": "volt",
        "Em": "volt",
        "Rm": "ohm",
        "Ra": "ohm",
        "Cm": "farad",
        "inject": "amp",
    }
    is_membrane = is_compartment = is_updated_by_solver = True
    saved_fields = ("Vm", "previous_state")
    solver_fields = ("Vm", "inject")
    solver_fields_from_chanmode_4 = ("Im", "leak")

    def reset(self, view: ResetView) -> None:
        view.set(Vm=view["initVm"])

    def begin(self, kernel: KernelBuilder) -> None:
        """Keep the old voltage. Neighbours read that, so their coupling is explicit."""
        if kernel.chanmode < 0:
            kernel.needs_no_memory("previous_state")
            kernel.add("previous_state = Vm")

    def step(self, kernel: KernelBuilder) -> None:
        if kernel.chanmode >= 0:
            _row_of_a_solver(kernel)
            return
        kernel.scratch("drive", "load", "axial")
        _inject(kernel)
        if "Im" in kernel.part.fields:
            _membrane_current(kernel)
        kernel.add("leak = 1 / Rm; drive = 0; axial = 0; load = leak")
        channel = "drive += m1 * m0; load += m0"
        if not self.is_symmetric:
            kernel.for_each_message(
                _APART,
                CHANNEL=channel,
                RAXIAL="g = 1 / m0; axial += m1 / m0; load += g",
                AXIAL="g = 1 / Ra; axial += m0 / Ra; load += g",
            )
        else:
            neighbour = "r = m0 * {}; g = 1 / r; drive += m1 / r; load += g".format
            kernel.for_each_message(
                _APART, CHANNEL=channel, **{key: neighbour(c) for key, c in _ENDS.items()}
            )
        kernel.add("resting = single(Em / Rm); drive += single(resting + inject)")
        kernel.integrate("Vm", "(drive + axial) / Cm", "load / Cm")

    def equations(self, builder: EquationBuilder) -> None:
        if builder.cell.is_cable:
            _of_a_cable(builder)
            return
        if builder.common("chanmode") >= 0:
            _require_a_fresh_matrix(builder)
        own, neighbours = builder.variable("Vm"), _neighbours(builder)
        leak = f"({builder.last_message('EREST', 'volt', 'Em')} - {own})/{builder.variable('Rm')}"
        axial = [f"({voltage} - {own})/{resistance}" for voltage, resistance, _ in neighbours]
        channels, (inject, *injected) = channel_currents(builder), _injected(builder)
        builder.add("dVm/dt = (inflow)/Cm", inflow=plus(leak, *channels, *axial, inject, *injected))
        types = ["EREST", *["CHANNEL"] * len(channels), *["GAP"] * len(axial)]
        types += (m.message for name in ("INJECT", "PUMP") for m in builder.messages(name))
        builder.currents = list(map(MembraneCurrent, types, [leak, *channels, *axial, *injected]))
        load = 1 / builder.values["Rm"] + sum(2 / values for _, _, values in neighbours)
        builder.note_rate(load / builder.values["Cm"])

    def obstacle_to_editing(self, part: Part, field: str) -> str:
        is_in_matrix = field in ("Rm", "Cm", "Ra") and part.chanmode >= 0
        if is_in_matrix or (field == "Ra" and self.is_symmetric):
            return "a reset computes the terms of the cell's other compartments from it"
        return ""

    def solver_outputs(self, chanmode: int, gates: Sequence[str]) -> dict[str, str]:
        return {"Vm": "Vm", "inject": "inject", "Im": "Im" if chanmode >= 4 else "0"}

    def copied_in(self, solver: Solver, element: Element, is_reset: bool) -> None:
        copies = solver.copies[element]
        copies["step"] = solver.implicit_step(copies["h"])


class SymmetricCompartment(AsymmetricCompartment):
    """A compartment whose voltage is that of its middle, with half of Ra on each side.

    A reset works out ``coeff`` and ``coeff2``, the factors by which the neighbours that meet at one
    end share the resistance there (GENESIS: segment/symcompart.c, SymCompartment).
    """

    name = "symcompartment"
    constant_fields = ("coeff", "coeff2")
    is_symmetric = True

    def reset(self, view: ResetView) -> None:
        for name, types in (("coeff", ["RAXIAL"]), ("coeff2", ["AXIAL", "CONNECTCROSS"])):
            total = 0.0
            for message in view.messages(*types):
                total += divide(view["Ra"], view.slot(message))
            view.set(**{name: f32((1 + total) / 2)})
        super().reset(view)


def _inject(kernel: KernelBuilder) -> None:
    """Let INJECT and EREST messages replace the fields that they stand for."""
    if kernel.messages("INJECT"):
        kernel.scratch("injected")
        kernel.add("injected = 0")
        kernel.for_each_message(INJECT="injected += m0")
        kernel.add("inject = single(injected)")
    kernel.take_over(Em="EREST")


def _membrane_current(kernel: KernelBuilder) -> None:
    """Write Im as the sum of the axial currents and the INJECT messages."""
    flow = "Im = single(Im + ({} - Vm) / {})".format
    flows = {"RAXIAL": flow("m1", "m0"), "AXIAL": flow("m0", "Ra")}
    if kernel.part.mechanism.is_symmetric:
        flows = {key: flow("m1", f"(m0 * {end})") for key, end in _ENDS.items()}
    kernel.add("Im = 0")
    kernel.for_each_message(_APART, INJECT="Im = single(Im + m0)", **flows)


def _solved_membrane_current(kernel: KernelBuilder) -> None:
    """Write Im as an hsolve has it: from chanmode 2, as the current through the membrane."""
    if kernel.uses_solver_copies:
        kernel.add("resting = single(Em / Rm); Im = resting - Vm / Rm")
        kernel.add("given_leak = Im" if "given_leak" in kernel.part.fields else "")
        kernel.for_each_message(_APART, PUMP="Im += m0", CHANNEL="Im += m0 * (m1 - Vm)")
    else:
        kernel.add("Im = 0")
        kernel.for_each_message(
            _APART, INJECT="Im += m0", NEIGHBOUR="Im += (m0 - Vm) / single(m1 * m2)"
        )
        kernel.add("Im = single(Im)")


def _row_of_a_solver(kernel: KernelBuilder) -> None:
    """Write the compartment's row of the linear system: its ``right`` side and its ``pivot``."""
    kernel.scratch("drive", "load", "right", "pivot")
    if "Im" in kernel.part.fields:
        _solved_membrane_current(kernel)
    if kernel.uses_solver_copies:
        kernel.for_each_message(INJECT="inject = m0")
        kernel.add("resting = single(Em / Rm); drive = resting + inject; load = 0")
    else:
        _inject(kernel)
        kernel.add("drive = 0; load = 0")
    if kernel.messages("PUMP", "CHANNEL"):
        kernel.for_each_message(_APART, PUMP="drive += m0", CHANNEL="load += m0; drive += m1 * m0")
    if not kernel.uses_solver_copies:
        kernel.add("resting = Em / Rm; drive = inject + resting + drive")
    kernel.add("gain = step / Cm; right = Vm + drive * gain; pivot = load * gain + diagonal")


def channel_currents(builder: EquationBuilder) -> list[str]:
    """Return the currents that CHANNEL messages bring into a membrane."""
    found = []
    for message in builder.messages("CHANNEL"):
        channel = builder.source(message)
        voltages = channel.messages("VOLTAGE") if channel else []
        is_usual = channel and channel.part.mechanism.computes_current and voltages
        if (
            channel
            and is_usual
            and channel.source(voltages[-1]) is builder
            and [slot.field for slot in message.slots] == ["Gk", "Ek"]
        ):
            current = channel.variable("Ik")
        else:
            conductance = builder.sent(message, "siemens")
            potential = builder.sent(message, "volt", 1)
            current = f"{conductance}*({potential} - {builder.variable('Vm')})"
        found.append(builder.where_sent(message, current))
    return found


def _injected(builder: EquationBuilder) -> list[str]:
    """Return the injected currents. Where there is a message, it replaces ``inject``."""
    is_sent = builder.rows_that_receive("INJECT")
    builder.values["inject"] = np.where(is_sent, 0.0, builder.values["inject"])
    builder.changes.ignore("inject", rows=is_sent)
    return [
        builder.variable("inject"),
        *builder.all_messages("INJECT", "amp"),
        *builder.all_messages("PUMP", "amp"),
    ]


def _neighbours(builder: EquationBuilder) -> list[tuple[str, str, Array]]:
    """Return each neighbour's voltage, and the resistance to it as an expression and numbers."""
    found = []
    for message in builder.messages("AXIAL", "RAXIAL", "CONNECTCROSS"):
        other, is_own = builder.source(message), len(message.slots) == 1
        resistance = builder.variable("Ra") if is_own else builder.sent(message, "ohm")
        owner = builder if is_own or other is None else other
        values = owner.values.get("Ra" if is_own else message.slots[0].field, builder.values["Ra"])
        if builder.part.mechanism.is_symmetric:
            end = "coeff" if message.message == "RAXIAL" else "coeff2"
            resistance = f"({resistance}*{builder.variable(end)})"
            values = values * builder.values[end]
        found.append((builder.sent(message, "volt", len(message.slots) - 1), resistance, values))
    return found if builder.common("chanmode") < 0 else _neighbours_in_a_solver(builder)


def _neighbours_in_a_solver(builder: EquationBuilder) -> list[tuple[str, str, Array]]:
    """The same under an hsolve, which goes by its tree and not by the messages."""

    def parent_of(each: EquationBuilder) -> EquationBuilder | None:
        return next((each.source(message) for message in each.messages("PARENT")), None)

    parent, found = parent_of(builder), []
    children = [each for each in builder.cell.builders if parent_of(each) is builder]
    if not builder.part.mechanism.is_symmetric:
        pairs = [*[(parent, builder)] * (parent is not None), *((each, each) for each in children)]
        return [(a.variable("Vm"), b.variable("Ra"), b.values["Ra"]) for a, b in pairs if a]
    near = [
        parent,
        *(e for e in builder.cell.builders if parent_of(e) is parent and e is not builder),
    ]
    for end, others in (("coeff", children), ("coeff2", near if parent else [])):
        ratios = [builder.values["Ra"] / each.values["Ra"] for each in others if each]
        share = sum(ratios, np.ones(builder.cell.size)) / 2
        for each in filter(None, others):
            resistance = f"({each.variable('Ra')}*{builder.parameter(end, '1', share)})"
            found.append((each.variable("Vm"), resistance, each.values["Ra"] * share))
    return found


def _of_a_cable(builder: EquationBuilder) -> None:
    """Write only Im, for a simulator that solves the cable equation itself."""
    own = builder.variable("Vm")
    builder.changes.refuse("Rm", "Cm", "Ra", "coeff", "coeff2")
    builder.cell.states[own] = builder.setting("Vm")
    if any(builder.reaches(message) is not None for message in builder.messages("EREST")):
        raise NotPorted("EREST messages to only some compartments of a cell")
    leak = builder.parameter("leak", "siemens", 1 / builder.values["Rm"])
    flows = [
        f"{leak}*({builder.last_message('EREST', 'volt', 'Em')} - {own})",
        *channel_currents(builder),
    ]
    for message in builder.messages("GAP"):
        flow = f"({builder.sent(message, 'volt')} - {own})/{builder.sent(message, 'ohm', 1)}"
        flows.append(builder.where_sent(message, flow))
    inject, *injected = _injected(builder)
    builder.lines["Im"] = Equation(
        "Im", "amp/meter**2", f"({plus(*flows, inject, *injected)})/area"
    )
    messages = [m for name in ("CHANNEL", "GAP", "INJECT", "PUMP") for m in builder.messages(name)]
    builder.cell.currents = [MembraneCurrent("EREST", flows[0])]
    for message, flow in zip(messages, flows[1:] + injected, strict=True):
        builder.cell.currents.append(
            MembraneCurrent(message.message, flow, builder.source(message))
        )


def _require_a_fresh_matrix(builder: EquationBuilder) -> None:
    """Only a reset takes a new Rm or Cm into an hsolve's matrix, whose diagonal shows it."""
    fields = builder.part.fields

    def without_leak(rows: Array, rm: Array, cm: Array, diagonal: Array) -> Array:
        return diagonal - fields["step"][rows] / (rm * cm)

    def is_fresh(rows: Array, *later: Array) -> Array:
        first = without_leak(rows, *(fields[name][rows] for name in names))
        return np.isclose(without_leak(rows, *later), first, rtol=1e-10, atol=0)

    names = "Rm", "Cm", "diagonal"
    builder.changes.require(names, is_fresh)
    builder.changes.refuse("Ra")
