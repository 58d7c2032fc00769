"""Gives a cable a morphology for Brian2's SpatialNeuron, and regions of like compartments."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.geometry import cylinders, names_within_cell
from ..equations.groups import EquationGroup
from ..equations.naming import UniqueNames, last_name, safe
from ..equations.system import EquationSystem
from ..errors import GenconnError

_MOST_COMPARTMENTS = 300_000
_MOST_REGIONS = 12
_NEAR = 2e-5  # what single precision leaves of a quotient of several numbers


class CableShape(NamedTuple):
    """A cable's morphology and passive properties, in SI, by compartment of one cell."""

    names: list[str]
    parents: Array  # -1 for the root
    length: Array
    diameter: Array
    ends: Array | None  # x, y and z, if the script gives them
    symmetric: Array  # 1 for a symcompartment
    ri: float  # the most common axial resistivity
    resistance: Array  # each compartment's resistivity over ``ri``, with a row for each cell
    is_trapezoid: bool  # Crank-Nicolson, and not backward Euler
    is_made_up: bool  # the script gives no sizes, so they come from Cm


def check_size(system: EquationSystem) -> None:
    """Refuse a model with more compartments than a port can run."""
    count = sum(len(group.cell_type) for group in system.groups if group.equations.is_cable)
    if count > _MOST_COMPARTMENTS:
        raise GenconnError(
            f"{count:,} compartments are too many for Brian2's SpatialNeuron, so a Brian2 port is "
            f"limited to {_MOST_COMPARTMENTS:,}; genconn run --simulator neuron runs such a "
            "network, also on many ranks"
        )


def tidied(values: Array) -> Array:
    """Give values that differ only by rounding one common value, with few digits if possible."""
    distinct, inverse = np.unique(values, return_inverse=True)
    is_new = np.append(True, np.diff(distinct) > _NEAR * np.abs(distinct[1:]))
    if is_new.sum() > 1000:
        return values
    kept = []
    for cluster in np.split(distinct, np.flatnonzero(is_new)[1:]):
        middle = cluster[len(cluster) // 2]
        short = float(f"{middle:.4g}")
        common = short if abs(short - middle) <= _NEAR * abs(middle) else middle
        kept.append(np.where(np.abs(cluster - common) <= 2 * _NEAR * abs(common), common, cluster))
    return np.concatenate(kept)[inverse.reshape(values.shape)]


def shape_of(system: EquationSystem, group: EquationGroup) -> CableShape:
    part, count, factor = group.cell_type.parts[0], group.compartments, system.units.factor
    fields = {name: values.reshape(-1, count) for name, values in part.fields.items()}
    elements, geometry = part.elements[:count], system.model.geometry
    rows = {element: k for k, element in enumerate(elements.tolist())}
    parents = np.array([rows.get(int(parent), -1) for parent in fields["parent"][0]])
    capacities, resistances = fields["Cm"] * factor("farad"), fields["Ra"] * factor("ohm")
    is_sound = (capacities > 0) & ((resistances > 0) | (parents < 0))
    if not is_sound.all():
        path = system.model.paths[part.elements[~is_sound.ravel()][0]]
        raise GenconnError(f"a port needs every Cm and Ra above 0, but {path} has one that is not")
    sizes = None if geometry is None else geometry[elements]
    length, diameter, _, units = cylinders(sizes, capacities[0])
    unit = float(units)
    ends = None
    if sizes is not None and unit and np.isfinite(sizes[:, -3:]).all():
        ends = sizes[:, -3:].astype(float) * unit
    symmetric = fields["is_symmetric"][0]
    specific = tidied(resistances * np.pi * diameter**2 / 4 / length)
    ri = Counter(specific[0, -max(count - 1, 1) :].tolist()).most_common(1)[0][0] or 1.0
    if not symmetric[0] or not (specific[:, 0] > 0).all():
        specific[:, 0] = ri  # nothing flows through it
    names = names_within_cell([system.model.paths[element] for element in elements.tolist()])
    is_trapezoid = bool(fields["cable_mode"][0, 0])
    is_made_up = not unit
    ratios = specific / ri
    return CableShape(
        names, parents, length, diameter, ends, symmetric, ri, ratios, is_trapezoid, is_made_up
    )


def regions(paths: list[str], columns: list[Array]) -> tuple[list[str], Array]:
    """Divide compartments into a few regions, within which most of the columns are constant.

    Return the regions' names, and the region of each compartment.
    """
    numbers = np.zeros(len(paths), np.int64)
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    for code in sorted(codes, key=np.max):
        finer = np.unique(numbers * len(paths) + code, return_inverse=True)[1]
        if finer.max() < _MOST_REGIONS:
            numbers = finer
    first = np.unique(numbers, return_index=True)[1]
    numbers = np.argsort(np.argsort(first))[numbers]
    stems = [re.sub(r"[\d\[\]]", "", last_name(path)) for path in paths]
    names = UniqueNames("others")
    stem_counts = (
        Counter(stems[k] for k in np.flatnonzero(numbers == n)) for n in range(len(first))
    )
    return [names.new(safe(counts.most_common(1)[0][0])) for counts in stem_counts], numbers
