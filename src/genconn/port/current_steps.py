"""Makes the test model on which a port's step is chosen: single cells under steps of current."""

from dataclasses import replace

import numpy as np

from .._compile import Array
from ..equations.groups import EquationGroup
from ..equations.system import EquationSystem
from ..model import CellType, Model, Part
from ..model.cells import Input
from ..model.protocol import Changes
from ..model.whole import Synapses
from ..object_types.registry import MEMBRANES

# For each step: its start and end in seconds, and the volts by which it moves a passive cell.
STEPS = np.array([[0.01, 0.05, -0.01], [0.06, 0.13, 0.02], [0.14, 0.21, 0.06]])
END = 0.22
_IZHIKEVICH_TIME = 4e-3  # seconds in which an izcell's current makes that deflection
_MOST_TYPES = 8


def currents(system: EquationSystem, group: EquationGroup) -> Array:
    """Return the current of each step for a group's first cell, in the script's unit."""
    leak = 0.0
    for part in group.cell_type.parts:
        if part.kind in MEMBRANES:
            if "Rm" in part.fields:
                leak += (1 / part.fields["Rm"][: group.compartments]).sum()
            else:
                leak += system.units.time / _IZHIKEVICH_TIME
    return np.array([float(f"{x:.1g}") for x in STEPS[:, 2] / system.units.voltage * leak])


def _alone(part: Part, rows: Array, static: Array) -> Part:
    """Return some rows of a part, without injected currents, background spikes or other cells."""
    fields = {name: values[rows] for name, values in part.fields.items()}
    for name in fields.keys() & {"frequency", "has_frequency"}:
        fields[name][:] = 0
    inputs = []
    for name, slots in part.inputs:
        outside = (slot.elements for slot in slots if slot.elements is not None)
        if name != "INJECT" and all(np.isin(senders, static).all() for senders in outside):
            kept = (
                s if s.elements is None else s._replace(elements=s.elements[rows]) for s in slots
            )
            inputs.append(Input(name, tuple(kept)))
    tables = {name: numbers[rows] for name, numbers in part.tables.items()}
    return Part(part.kind, part.elements[rows], fields, tables, tuple(inputs))


def model_of(system: EquationSystem) -> tuple[Model, dict[str, EquationGroup]]:
    """Return a model of each group's first cell, and the groups by the paths of those somas."""
    original, types = system.model, []
    groups = [group for group in system.groups if group.cell_type.has_membrane][:_MOST_TYPES]
    somas, static = np.array(system.first_somas()[: len(groups)], int), original.elements("static")
    for cell_type in original.cell_types:
        is_soma = [np.isin(p.elements, somas) for p in cell_type.parts if p.kind in MEMBRANES]
        if len(rows := np.flatnonzero(np.any(is_soma, axis=0))):
            types.append(
                CellType(cell_type.name, tuple(_alone(p, rows, static) for p in cell_type.parts))
            )
    steps_of_changes = np.round(STEPS[:, :2].ravel() / system.dt).astype(np.int64)
    values = np.zeros((len(steps_of_changes), len(groups)))
    values[::2] = np.transpose([currents(system, group) for group in groups])
    changes = Changes(
        np.repeat(steps_of_changes, len(somas)),
        np.tile(somas, len(steps_of_changes)),
        values.ravel(),
    )
    protocol = replace(
        original.protocol,
        steps=round(END / system.dt),
        changes={"inject": changes},
        resets=(),
        known_steps=None,
    )
    model = replace(
        original,
        cell_types=tuple(types),
        inputs=tuple(t for t in original.inputs if all(p.kind == "static" for p in t.parts)),
        synapses=Synapses(*(column[:0] for column in original.synapses)),
        protocol=protocol,
        time_unit=system.units.time,
        unedited=None,
    )
    return model, {original.paths[k]: group for k, group in zip(somas, groups, strict=True)}
