"""What a cell of many compartments needs to be a SpatialNeuron: a shape, densities and regions."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.builder import Setting
from ..equations.groups import EquationGroup
from ..equations.naming import UniqueNames, safe
from ..equations.system import EquationSystem
from ..errors import GenconnError
from ..step_program import assignments

_USUAL_CM = 0.01  # farad/meter**2
_LENGTH_UNITS = 1.0, 1e-2, 1e-6
_PER_AREA = ("leak", "Gbar", "gbar")
_MOST_COMPARTMENTS = 300_000
_MOST_REGIONS = 12
_NEAR = 2e-5  # what single precision leaves of a quotient of several numbers


class Shape(NamedTuple):
    """Of one cell, but ``resistance`` and ``cm`` have a row for each."""

    parents: Array
    length: Array
    diameter: Array
    ends: Array | None
    symmetric: Array
    ri: float
    resistance: Array
    cm: Array
    is_trapezoid: bool


def require_room(system: EquationSystem) -> None:
    count = sum(len(group.cell_type) for group in system.groups if group.equations.is_cable)
    if count > _MOST_COMPARTMENTS:
        raise GenconnError(
            f"{count:,} compartments are too many for Brian2's SpatialNeuron, and a port takes "
            f"{_MOST_COMPARTMENTS:,}; genconn run --simulator neuron runs such a network, also on "
            "many ranks"
        )


def tidied(values: Array) -> Array:
    """Let values that differ only by rounding be one, and a round one."""
    distinct, places = np.unique(values, return_inverse=True)
    is_new = np.append(True, np.diff(distinct) > _NEAR * np.abs(distinct[1:]))
    if is_new.sum() > 1000:
        return values
    kept = []
    for own in np.split(distinct, np.flatnonzero(is_new)[1:]):
        middle = own[len(own) // 2]
        short = float(f"{middle:.4g}")
        one = short if abs(short - middle) <= _NEAR * abs(middle) else middle
        kept.append(np.where(np.abs(own - one) <= 2 * _NEAR * abs(one), one, own))
    return np.concatenate(kept)[places.reshape(values.shape)]


def _cylinders(geometry: Array | None, capacities: Array) -> tuple[Array, Array, Array | None]:
    """Where the script gives no sizes that suit its Cm, each has the area for 1 uF/cm**2."""
    side = np.sqrt(capacities / _USUAL_CM / np.pi)
    if geometry is not None and (is_sized := geometry[:, 1] > 0).any():
        sizes = geometry.astype(float)
        diameter, length = sizes[:, 1], np.where(sizes[:, 0] > 0, sizes[:, 0], sizes[:, 1])
        for unit in _LENGTH_UNITS:
            if 0.1 < np.median((side**2)[is_sized] / (length * diameter)[is_sized]) / unit**2 < 10:
                ends = sizes[:, -3:] * unit if np.isfinite(sizes[:, -3:]).all() else None
                own = (np.where(is_sized, each * unit, side) for each in (length, diameter))
                return next(own), next(own), ends
    return side, side, None


def shaped(system: EquationSystem, group: EquationGroup) -> Shape:
    """Return its shape, and turn its conductances into densities."""
    part, count, factor = group.cell_type.parts[0], group.compartments, system.units.factor
    fields = {name: values.reshape(-1, count) for name, values in part.fields.items()}
    elements, geometry = part.elements[:count], system.model.geometry
    rows = {element: k for k, element in enumerate(elements.tolist())}
    parents = np.array([rows.get(int(each), -1) for each in fields["parent"][0]])
    capacities, resistances = fields["Cm"] * factor("farad"), fields["Ra"] * factor("ohm")
    is_sound = (capacities > 0) & ((resistances > 0) | (parents < 0))
    for element in part.elements[~is_sound.ravel()][:1]:
        path = system.model.paths[element]
        raise GenconnError(f"a port needs every Cm and Ra above 0, unlike those of {path}")
    length, diameter, ends = _cylinders(
        None if geometry is None else geometry[elements], capacities[0]
    )
    area, symmetric = np.pi * length * diameter, fields["is_symmetric"][0]
    specific = tidied(resistances * np.pi * diameter**2 / 4 / length)
    ri = Counter(specific[0, -max(count - 1, 1) :].tolist()).most_common(1)[0][0] or 1.0
    if not symmetric[0] or not (specific[:, 0] > 0).all():
        specific[:, 0] = ri  # nothing flows through it
    _to_densities(group, np.resize(area, len(part.elements)))
    cm, mode = tidied(capacities / area).ravel(), bool(fields["cable_mode"][0, 0])
    return Shape(parents, length, diameter, ends, symmetric, ri, specific / ri, cm, mode)


def _to_densities(group: EquationGroup, area: Array) -> None:
    cell, new = group.equations, {}
    for term in cell.terms:
        for name, field in list(term.used.items()):
            is_plain = name in cell.parameters and name not in group.exposed | group.changes.keys()
            if field in _PER_AREA and is_plain and cell.parameters[name].unit == "siemens":
                density = term.name("leak_density" if field == "leak" else "density")
                values = tidied(cell.parameters.pop(name).values / area)
                cell.parameters[density] = Setting(values, "siemens/meter**2")
                new[name] = f"{density}*area"
                del term.used[name]
    for term in cell.terms:
        for name, line in term.lines.items():
            if new.keys() & assignments.words_in(line.expression):
                term.lines[name] = line._replace(
                    expression=assignments.renamed(line.expression, new)
                )


def regions(paths: list[str], columns: list[Array]) -> tuple[list[str], Array]:
    """Return the names of a few regions in which most columns are even, and each row's region."""
    numbers = np.zeros(len(paths), np.int64)
    codes = [np.unique(column, return_inverse=True)[1] for column in columns]
    for own in sorted(codes, key=np.max):
        finer = np.unique(numbers * len(paths) + own, return_inverse=True)[1]
        numbers = finer if finer.max() < _MOST_REGIONS else numbers
    first = np.unique(numbers, return_index=True)[1]
    numbers = np.argsort(np.argsort(first))[numbers]
    stems, names = (
        [re.sub(r"[\d\[\]]", "", path.rpartition("/")[2]) for path in paths],
        UniqueNames("rest"),
    )
    usual = (Counter(stems[k] for k in np.flatnonzero(numbers == n)) for n in range(len(first)))
    return [names.new(safe(each.most_common(1)[0][0])) for each in usual], numbers
