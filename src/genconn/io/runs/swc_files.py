"""Write a cell's morphology as an SWC file, with the length and the area of every compartment.

GENESIS's compartments are cylinders, whose diameters jump where they meet. SWC joins its points by
cones, and readers count a jump as a ring of membrane. So each junction here has the smallest radius
that meets there, and a thicker compartment widens from it over just the distance that keeps its
area. That distance is less than 0.6 of its radius.
"""

import math
import re
from pathlib import Path

import numpy as np

from ..._compile import Array
from ..._display import counted, printable
from ...errors import warn
from ...model.morphology import Morphology, soma_among

_SOMA, _AXON, _DENDRITE, _APICAL = 1, 2, 3, 4
_TYPES_BY_NAME = {
    _AXON: re.compile(r"ax", re.IGNORECASE),
    _APICAL: re.compile(r"apic", re.IGNORECASE),
}
# NeuroM measures a neurite from its first point, and Brian2 from the soma's. So the first point is
# very close to that, in µm, but not on it, which would give Brian2 a compartment of no length.
_FIRST_STEP = 1e-3
_SMALLEST_GAP = 0.01  # in µm, between a compartment and its parent, that is worth a warning
_AREA_TOLERANCE = 0.01

_Profile = list[tuple[float, float]]  # distances along a compartment, each with the radius there


def write(cell: Morphology, path: Path) -> int:
    """Write a cell whose sizes are in metres, and return the number of points.

    The soma is the compartment of that name, or else the root. It is one point if it is a sphere,
    and else the two ends of its cylinder. Any other sphere becomes a cylinder as long as it is
    wide, which has the same area.
    """
    if soma := soma_among(cell.names):
        cell = cell.rooted_at(soma)
    radii = cell.diameters * 0.5e6
    lengths = np.where(cell.lengths > 0, cell.lengths * 1e6, 2 * radii)
    end_radii = radii.copy()
    np.minimum.at(end_radii, cell.parents[1:], radii[1:])
    types, directions = _types(cell), _directions(cell)

    rows: list[str] = []

    def add(kind: int, point: Array, radius: float, parent: int) -> int:
        x, y, z = point + 0.0
        rows.append(f"{len(rows) + 1} {kind} {x:.6f} {y:.6f} {z:.6f} {radius:.6f} {parent}")
        return len(rows)

    ends = [cell.ends[0] * 1e6]
    first = (
        add(_SOMA, ends[0] - lengths[0] * directions[0], radii[0], -1) if cell.lengths[0] else -1
    )
    last_rows, misfits = [add(_SOMA, ends[0], radii[0], first)], []
    for k, parent in enumerate(cell.parents.tolist()[1:], 1):
        start_radius = end_radii[parent] if parent else radii[k]
        profile = _profile(lengths[k], radii[k], start_radius, end_radii[k])
        area = _area([(0.0, start_radius), *profile])
        if abs(area / (2 * math.pi * radii[k] * lengths[k]) - 1) > _AREA_TOLERANCE:
            misfits.append(cell.names[k])
        if not parent:
            profile.insert(0, (min(_FIRST_STEP, profile[0][0] / 2), radii[k]))
        row = last_rows[parent]
        for distance, radius in profile:
            row = add(types[k], ends[parent] + distance * directions[k], radius, row)
        last_rows.append(row)
        ends.append(ends[parent] + lengths[k] * directions[k])
    _warn_of_changes(cell, misfits)
    header = f"# {printable(cell.name)}, from a GENESIS cell file\n# id type x y z radius parent\n"
    path.write_text(header + "\n".join(rows) + "\n", "ascii", "backslashreplace", newline="\n")
    return len(rows)


def _profile(length: float, radius: float, start_radius: float, end_radius: float) -> _Profile:
    """Return the points after a compartment's start, whose cones have the cylinder's area."""
    rise, fall = _taper(radius, start_radius), _taper(radius, end_radius)
    if rise + fall < 0.99 * length:
        profile = [(rise, radius)] if rise else []
        if fall:
            profile.append((length - fall, radius))
        return [*profile, (length, end_radius)]

    # It is too short for that, so one point in its middle has the radius that gives the area.
    def with_middle(middle: float) -> _Profile:
        return [(length / 2, middle), (length, end_radius)]

    def excess(middle: float) -> float:
        return _area([(0.0, start_radius), *with_middle(middle)]) - 2 * math.pi * radius * length

    from scipy.optimize import brentq  # it is slow to import, and every command loads this module

    least = min(start_radius, end_radius)
    return with_middle(brentq(excess, least, 2 * radius + length) if excess(least) < 0 else least)


def _taper(radius: float, narrow: float) -> float:
    """Return the length at which a cone between two radii has the area of the wider cylinder."""
    if radius - narrow < 1e-6 * radius:
        return 0.0
    return (radius**2 - narrow**2) / math.sqrt(4 * radius**2 - (radius + narrow) ** 2)


def _area(profile: _Profile) -> float:
    distances, radii = np.array(profile).T
    slants = np.hypot(np.diff(distances), np.diff(radii))
    return float(math.pi * ((radii[:-1] + radii[1:]) * slants).sum())


def _directions(cell: Morphology) -> Array:
    """Return a unit vector along each compartment. One that has none goes on as its parent does."""
    steps = cell.ends - cell.starts
    sizes = np.linalg.norm(steps, axis=1)
    for k, parent in enumerate(cell.parents.tolist()):
        if sizes[k] and cell.lengths[k]:
            steps[k] /= sizes[k]
        else:
            steps[k] = steps[parent] if k else (1.0, 0.0, 0.0)
    return steps


def _types(cell: Morphology) -> list[int]:
    """Tell axons and apical dendrites by their names.

    NeuroM refuses a change of type within an unbranched section, so it is made only at a branch.
    """
    children, types = np.bincount(cell.parents[1:], minlength=len(cell)), [_DENDRITE]
    for name, parent in zip(cell.names[1:], cell.parents[1:].tolist(), strict=True):
        named = (kind for kind, pattern in _TYPES_BY_NAME.items() if pattern.match(name))
        may_change = parent == 0 or children[parent] > 1
        types.append(next(named, types[parent]) if may_change else types[parent])
    return types


def _warn_of_changes(cell: Morphology, misfits: list[str]) -> None:
    gaps = np.linalg.norm(cell.starts[1:] - cell.ends[cell.parents[1:]], axis=1) * 1e6
    changes = {
        "in SWC a branch starts at its parent's far end, so compartments that start elsewhere "
        "are moved there": [cell.names[k + 1] for k in np.flatnonzero(gaps > _SMALLEST_GAP)],
        "SWC allows only the soma to be a sphere, so others become cylinders of the same area": [
            cell.names[k + 1] for k in np.flatnonzero(cell.lengths[1:] == 0)
        ],
        "in SWC a short, wide compartment gets too large an area": misfits,
    }
    for change, names in changes.items():
        if names:
            warn(f"{change}: {counted(len(names), 'compartment')}, such as {printable(names[0])}")
