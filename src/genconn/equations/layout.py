"""Decides what a row of each group is. Each back end asks for the layout that suits it.

``"flat"``, for ``build(method=...)``
    A row is a whole cell, with separate variables for each of its compartments.
``"spatial"``, for a port
    A cell of a few compartments is flat. In a larger one, a row is a compartment, and has every
    channel that occurs anywhere in the cell, as Brian2's SpatialNeuron needs.
``"by_channels"``, for NEURON
    A row is a compartment. Compartments that hold the same elements form a group, whichever cells
    they belong to.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..model import CellType, Part
from ..object_types.registry import MEMBRANES
from . import cables, compartment_rows
from .naming import last_name
from .refusals import Refusals
from .regrouping import regrouped
from .simplification import SimplifiedModel, subset

GroupLayout = Literal["flat", "spatial", "by_channels"]
_MOST_GROUPS = {"flat": 40, "spatial": 60, "by_channels": 5000}
_MOST_COMPARTMENTS, _MOST_PARTS = 40, 300  # of a cell in the flat layout
_FEW_COMPARTMENTS = 3  # up to which a cell stays flat in the spatial layout


def cell_types_in(
    layout: GroupLayout,
    simplified: SimplifiedModel,
    paths: Sequence[str],
    keeps_axial_lag: bool,
    refusals: Refusals,
) -> list[CellType]:
    """Return a cell type for each group, with an entry for each row. Cells precede devices."""
    cell_types = list(simplified.cell_types())
    if layout == "flat":
        for cell_type in cell_types:
            _check_flat_size(cell_type.parts, refusals)
    else:
        stays_flat = functools.partial(_stays_flat, layout, paths, simplified.model.protocol.dt)
        joined, cell_types = cell_types, []
        for cell_type in joined:
            cell_types += cables.split(
                cell_type, paths, stays_flat, layout == "by_channels", keeps_axial_lag
            )
    if layout == "by_channels":
        cell_types = [piece for cell_type in cell_types for piece in _divided_if_huge(cell_type)]
    cell_types = regrouped([simplified.with_constants(t) for t in cell_types], paths)

    cable_types = [t for t in cell_types if cables.is_cable(t)]
    found = [t for t in cell_types if t not in cable_types]
    classifier = compartment_rows.ElementClassifier(paths)
    if layout == "spatial":
        for cell_type in cable_types:
            with refusals.catching(cell_type.parts[0]):
                found.append(compartment_rows.by_cell(cell_type, classifier))
    elif cable_types:
        with refusals.catching(cable_types[0].parts[0]):
            found += compartment_rows.by_channels(cable_types, classifier, paths)
    if len(found) > _MOST_GROUPS[layout]:
        cause = f"more than {_MOST_GROUPS[layout]} types of cells and inputs"
        suits_neuron = layout != "by_channels" and len(found) <= _MOST_GROUPS["by_channels"]
        refusals.add(f"{cause}, which --simulator neuron supports" if suits_neuron else cause)
    return sorted(found, key=lambda cell_type: not cell_type.has_membrane)


def _divided_if_huge(cell_type: CellType) -> list[CellType]:
    """Take a large circuit of devices apart, since it would be one enormous mechanism in NEURON.

    Its messages become links, each of which takes a step.
    """
    parts = cell_type.parts
    if cell_type.has_membrane or len(parts) <= cables.MOST_DEVICES:
        return [cell_type]
    return [CellType(cell_type.name, subset(parts, [k])) for k in range(len(parts))]


def _check_flat_size(parts: Sequence[Part], refusals: Refusals) -> None:
    if sum(p.kind in MEMBRANES for p in parts) > _MOST_COMPARTMENTS or len(parts) > _MOST_PARTS:
        cause = f"a cell of over {_MOST_COMPARTMENTS} compartments or {_MOST_PARTS} elements"
        refusals.add(f"{cause}, which a port (genconn port) supports", parts[0].elements[0])


def _stays_flat(
    layout: GroupLayout,
    paths: Sequence[str],
    dt: float,
    parts: Sequence[Part],
    tree: list[int],
    parent_of: dict[int, int],
    compartment_of: dict[int, int],
) -> bool:
    """Return whether a tree is small, is not stiff, and has no channel in two compartments."""
    if layout == "by_channels" or len(tree) > _FEW_COMPARTMENTS:
        return False
    if len(tree) == 1:
        return True
    for k in tree[1:]:
        child, parent = parts[k].fields, parts[parent_of[k]].fields
        axial_rates = 1 / (child["Ra"] * np.minimum(child["Cm"], parent["Cm"]))
        if not axial_rates.max() * dt <= 1:
            return False
    names = Counter(
        last_name(paths[parts[k].elements[0]])
        for k, compartment in compartment_of.items()
        if compartment in tree and k != compartment
    )
    return max(names.values(), default=1) == 1
