"""Gives compartments the sizes and names that a simulator with a real morphology needs."""

import posixpath
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .naming import last_name

_USUAL_CM = 0.01  # farad/meter**2
_LENGTH_UNITS = 1.0, 1e-2, 1e-6  # those that scripts use, in metres


class Cylinders(NamedTuple):
    """The sizes of some compartments, in metres. A sphere becomes a cylinder of the same area."""

    length: Array
    diameter: Array
    is_given: Array  # by the script; the others have the area for 1 uF/cm**2
    unit: float  # the script's unit of length; 0 if it gives no sizes that suit its Cm


def cylinders(geometry: Array | None, capacities: Array) -> Cylinders:
    """Return sizes for rows of ``Model.geometry``, whose compartments have some Cm in farads."""
    side = np.sqrt(capacities / _USUAL_CM / np.pi)
    if geometry is not None and (is_sized := geometry[:, 1] > 0).any():
        sizes = geometry.astype(float)
        diameter, length = sizes[:, 1], np.where(sizes[:, 0] > 0, sizes[:, 0], sizes[:, 1])
        for unit in _LENGTH_UNITS:
            if 0.1 < np.median((side**2)[is_sized] / (length * diameter)[is_sized]) / unit**2 < 10:
                length = np.where(is_sized, length * unit, side)
                diameter = np.where(is_sized, diameter * unit, side)
                return Cylinders(length, diameter, is_sized, unit)
    return Cylinders(side, side, np.zeros(len(side), bool), 0.0)


def names_within_cell(paths: list[str]) -> list[str]:
    """Return each compartment's path within its cell."""
    if len(paths) == 1:
        return [last_name(paths[0])]
    folders = posixpath.commonpath([posixpath.dirname(path) for path in paths])
    return [posixpath.relpath(path, folders) for path in paths]
