"""A model of single cells, cut off from all inputs, that each get a few steps of current."""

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

# When each starts and stops in seconds, and its deflection in volts if there were only the leak.
STEPS = np.array([[0.01, 0.05, -0.01], [0.06, 0.13, 0.02], [0.14, 0.21, 0.06]])
END = 0.22
_IZHIKEVICH_TIME = 4e-3  # seconds in which such a cell's current makes that deflection
_MOST_TYPES = 8


def currents(system: EquationSystem, group: EquationGroup) -> Array:
    """Return them in the script's unit."""
    leak = sum(
        (1 / part.fields["Rm"][: group.compartments]).sum()
        if "Rm" in part.fields
        else system.units.time / _IZHIKEVICH_TIME
        for part in group.cell_type.parts
        if part.kind in MEMBRANES
    )
    return np.array([float(f"{x:.1g}") for x in STEPS[:, 2] / system.units.voltage * leak])


def _alone(part: Part, rows: Array, static: Array) -> Part:
    fields = {name: values[rows] for name, values in part.fields.items()}
    for name in fields.keys() & {"frequency", "has_frequency"}:
        fields[name][:] = 0
    inputs = tuple(
        Input(
            name,
            tuple(
                s if s.elements is None else s._replace(elements=s.elements[rows]) for s in slots
            ),
        )
        for name, slots in part.inputs
        if name != "INJECT"
        and all(s.elements is None or np.isin(s.elements, static).all() for s in slots)
    )
    tables = {name: numbers[rows] for name, numbers in part.tables.items()}
    return Part(part.kind, part.elements[rows], fields, tables, inputs)


def model_of(system: EquationSystem) -> tuple[Model, dict[str, EquationGroup]]:
    """The first cell of each group stands for it. Return the groups by the paths of those."""
    whole, types = system.model, []
    groups = [group for group in system.groups if group.cell_type.has_membrane][:_MOST_TYPES]
    somas, static = np.array(system.first_somas()[: len(groups)], int), whole.elements("static")
    for cell_type in whole.cell_types:
        held = [np.isin(p.elements, somas) for p in cell_type.parts if p.kind in MEMBRANES]
        if len(rows := np.flatnonzero(np.any(held, axis=0))):
            types.append(
                CellType(cell_type.name, tuple(_alone(p, rows, static) for p in cell_type.parts))
            )
    moments = np.round(STEPS[:, :2].ravel() / system.dt).astype(np.int64)
    values = np.zeros((len(moments), len(groups)))
    values[::2] = np.transpose([currents(system, group) for group in groups])
    changes = Changes(np.repeat(moments, len(somas)), np.tile(somas, len(moments)), values.ravel())
    protocol = replace(
        whole.protocol,
        steps=round(END / system.dt),
        changes={"inject": changes},
        resets=(),
        known_steps=None,
    )
    model = replace(
        whole,
        cell_types=tuple(types),
        inputs=tuple(each for each in whole.inputs if all(p.kind == "static" for p in each.parts)),
        synapses=Synapses(*(column[:0] for column in whole.synapses)),
        protocol=protocol,
        time_unit=system.units.time,
        unedited=None,
    )
    return model, {whole.paths[k]: group for k, group in zip(somas, groups, strict=True)}
