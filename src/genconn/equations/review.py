"""Finds where an `EquationSystem` would not do what GENESIS does.

A *refusal* is a difference that makes the results wrong, and raises an error. A *departure* is a
difference of method that the user should know of, and gives a warning.
"""

import re
from collections.abc import Iterator

import numpy as np

from .._compile import Array
from ..errors import warn
from ..model.cells import CellType, Part
from ..object_types.mechanism import SolverRole
from ..object_types.registry import PLASTICITY_RULES
from . import generators
from .builder import EquationBuilder
from .groups import EquationGroup
from .refusals import Refusals
from .simplification import CRANK_NICOLSON
from .system import EquationSystem

_DIVISOR = re.compile(r"/\s*(\w+)\b(?!\()")
Finding = tuple[str, int]  # a cause, and the first element that has it


def review(system: EquationSystem) -> list[tuple[str, str]]:
    """Refuse what the equations would get wrong. Warn of where they depart from GENESIS's method.

    Call it when all that is recorded is known, and idle groups are dropped. It returns each warning
    as a text with ``{}`` in it, and the path that belongs there.
    """
    departures = departures_of(system)
    for text, path in departures:
        warn(text.format(path))
    return departures


def departures_of(system: EquationSystem) -> list[tuple[str, str]]:
    """Do as `review` does, but leave the warnings to the caller."""
    paths = system.model.paths
    refusals = Refusals(paths, system.layout)
    for cause, element in _refusals(system):
        refusals.add(cause, element)
    refusals.raise_if_any()
    departures: dict[str, str] = {}
    for text, element in _departures(system):
        departures.setdefault(text, paths[element])
    return list(departures.items())


def _where(cause: str, elements: Array, mask: Array) -> Iterator[Finding]:
    """Yield a finding for the first element in the mask, if there is one."""
    for element in elements[mask & (elements >= 0)][:1]:
        yield cause, element


def _cell_types(system: EquationSystem) -> Iterator[CellType]:
    """Yield the model's own types, with their solvers, unless they were dropped as idle."""
    kept = set(system.groups)
    for cell_type in system.model.cell_types:
        locations = (system.locate(part.elements[0]) for part in cell_type.parts)
        if any(location and location.group in kept for location in locations):
            yield cell_type


def _refusals(system: EquationSystem) -> Iterator[Finding]:
    for group in system.groups:
        yield from _zero_divisors(group)
    for cell_type in _cell_types(system):
        for part in cell_type.parts:
            yield from _solver_faults(cell_type, part)
    resets = np.array(system.model.protocol.resets)
    if not len(resets):
        return
    for _, builder, rows, source, *_ in generators.random_inputs(system):
        if np.any(source.abs_refract) or (resets % source.every).any():
            cause = "several trials with a random input that has a dead time or a slow clock"
            yield cause, builder.part.elements[rows[0]]


def _zero_divisors(group: EquationGroup) -> Iterator[Finding]:
    """Find divisors of 0. GENESIS's step often survives those, where an equation gives NaN."""
    cell, in_use = group.equations, group.influential()
    divisors = set()
    for name, equation in group.definitions.items():
        if name in in_use:
            divisors.update(_DIVISOR.findall(equation.expression))
    for builder in group.builders:
        for name in sorted(divisors & cell.parameters.keys() & builder.used.keys()):
            is_zero = cell.parameters[name].values == 0
            if change := group.changes.get(name):
                is_zero[change.rows[change.values == 0]] = True
            cause = f"a {builder.part.kind} whose {builder.used[name]} is 0"
            yield from _where(cause, builder.part.elements, is_zero)


def _solver_faults(cell_type: CellType, part: Part) -> Iterator[Finding]:
    """Find the faults of an hsolve that no step, however small, would correct."""
    if "chanmode" not in part.fields or part.common("chanmode") < 2:
        return
    if part.mechanism.is_solver:
        rows = sum(m.message == "ROW" for m in part.inputs)
        if rows == 1 and part.common("method") != CRANK_NICOLSON:
            cause = "backward Euler on one compartment, which hsolve gets wrong and setmethod 11"
            yield f"{cause} avoids", part.elements[0]
    elif part.mechanism.solver_role is SolverRole.SHELL:
        is_lone, span = "next" not in part.fields, part.fields["span"]
        if is_lone and "takes_flux" in part.fields:
            cause = "a shell without diffusion, into which hsolve lets half of the current"
            yield from _where(cause, part.elements, span != 1)
        for message in (m for m in part.inputs if m.message == "PUMP"):
            pump = cell_type.parts[message.slots[0].part]
            if is_lone:
                cause = "a pump on a shell without diffusion, which removes nothing in an hsolve"
                yield cause, pump.elements[0]
            else:
                follows_voltage = any(m.message == "VOLTAGE" for m in pump.inputs)
                pump_span = np.where(follows_voltage, 1.0, pump.fields["span"])
                cause = "a pump whose rate hsolve doubles or halves"
                yield from _where(cause, pump.elements, pump_span != span)


def _departures(system: EquationSystem) -> Iterator[Finding]:
    for group in system.groups:
        for builder in group.builders:
            yield from _slower_clocks(group, builder)
        for builder in group.drawn_by_simulator:
            source = "NEURON's Random123" if group.equations.is_for_neuron else "Brian2's rand()"
            text = (
                f"the rate of the random events of {{}} varies, so they are drawn with {source}; "
                "they and all other random inputs therefore match GENESIS's only statistically, "
                "since GENESIS draws them all from one stream"
            )
            yield text, builder.part.elements.max()
    for part in system.model.parts(*PLASTICITY_RULES):
        if part.common("period") > 1:
            text = "GENESIS applies the rules of {} at the ticks of a slower clock"
            yield (
                f"{text}; here they act at every spike, so the results can differ",
                part.elements[0],
            )
    for cell_type in _cell_types(system):
        yield from _stale_matrices(cell_type)
        if system.keeps_axial_lag:
            for part in cell_type.parts:
                yield from _axial_voltages(part)
    for projection in system.projections:
        channel = projection.target.builder
        if channel.common("chanmode") >= 2:
            text = (
                "GENESIS's hsolve shifts the events that reach channels such as {} by a few time "
                "steps, and can"
            )
            text += (
                " lose some; here every event arrives after its delay, so spike times can differ"
            )
            yield text, channel.part.elements[projection.j[0]]


def _slower_clocks(group: EquationGroup, builder: EquationBuilder) -> Iterator[Finding]:
    kind, element = builder.part.kind, builder.part.elements.max()
    if builder.common("period") == 1 or group.generator.startswith("random"):
        return  # random inputs draw at their own ticks
    if not builder.is_sampled or builder.part.inputs:
        text = "GENESIS updates {} on a slower clock; here it is updated at every time step"
        yield f"{text}, as is any other {kind} on such a clock, so the results can differ", element


def _axial_voltages(part: Part) -> Iterator[Finding]:
    """Find axial messages that send Vm, where a back end with the axial lag uses previous_state."""
    if part.mechanism.is_compartment and part.common("chanmode") < 0:
        for message, slots in part.inputs:
            if message in ("AXIAL", "RAXIAL", "CONNECTCROSS") and slots[-1].field == "Vm":
                text = (
                    "AXIAL or RAXIAL messages send Vm to {}, so in GENESIS it can see a "
                    "neighbour's voltage of the same time step; here it sees that of the previous "
                    "one (previous_state), and the results converge only as the time step shrinks"
                )
                yield text, part.elements[0]


def _stale_matrices(cell_type: CellType) -> Iterator[Finding]:
    """Find compartments whose row of the Hines matrix does not match their fields.

    An hsolve keeps the matrix of the last reset, or that of the solver which it duplicates.
    """
    rows = {k: part for k, part in enumerate(cell_type.parts) if "diagonal" in part.fields}
    leaks = {k: part.fields["diagonal"] - 1 for k, part in rows.items()}
    for k, part in rows.items():
        leaks[k] += part.fields.get("of_parent", 0) + part.fields.get("of_sibling", 0)
        for message in (m for m in part.inputs if m.message == "PARENT"):
            leaks[message.slots[0].part] += part.fields["in_parent"]
    for k, part in rows.items():
        fields = part.fields
        with np.errstate(all="ignore"):
            leak = fields["step"] / (fields["Rm"] * fields["Cm"])
            is_stale = np.abs(leaks[k] - leak) > 1e-4 * leak + 1e-9 * fields["diagonal"]
            if (
                part.mechanism.is_compartment
                and not part.mechanism.is_symmetric
                and any(m.message == "PARENT" for m in part.inputs)
            ):
                axial = -fields["step"] / (fields["Ra"] * fields["Cm"])
                is_stale |= ~np.isclose(fields["of_parent"], axial, 1e-4, 0)
        text = (
            "GENESIS's hsolve keeps a matrix that was made for another Rm, Cm or Ra than that of "
            "{}; here the compartment has its own values, so the results differ"
        )
        yield from _where(text, part.elements, is_stale)
