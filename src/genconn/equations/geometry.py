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
    unit: Array  # for each cell, the script's unit of length; 0 if no sizes suit its Cm


def cylinders(geometry: Array | None, capacities: Array) -> Cylinders:
    """Return sizes for rows of ``Model.geometry``, whose compartments have some Cm in farads.

    The last axis of ``capacities`` has the compartments of a cell. Each cell gets its unit of
    length by itself, so that its sizes do not depend on which other cells an MPI rank has.
    """
    side, unit = np.sqrt(capacities / _USUAL_CM / np.pi), np.zeros(capacities.shape[:-1])
    if geometry is None:
        return Cylinders(side, side, np.zeros(side.shape, bool), unit)
    length, diameter = geometry[..., 0].astype(float), geometry[..., 1].astype(float)
    length, is_sized = np.where(length > 0, length, diameter), diameter > 0
    with np.errstate(all="ignore"):
        ratios = np.sort(np.where(is_sized, side**2 / (length * diameter), np.nan))  # NaN is last
    counts = is_sized.sum(axis=-1, keepdims=True)
    middle = np.concatenate([(counts - 1) // 2, counts // 2], axis=-1)
    median = np.take_along_axis(ratios, middle, axis=-1).mean(axis=-1)
    for candidate in _LENGTH_UNITS:
        unit[(median / candidate**2 > 0.1) & (median / candidate**2 < 10)] = candidate
    is_given = is_sized & (unit[..., None] > 0)
    length, diameter = (np.where(is_given, x * unit[..., None], side) for x in (length, diameter))
    return Cylinders(length, diameter, is_given, unit)


def names_within_cell(paths: list[str]) -> list[str]:
    """Return each compartment's path within its cell."""
    if len(paths) == 1:
        return [last_name(paths[0])]
    folders = posixpath.commonpath([posixpath.dirname(path) for path in paths])
    return [posixpath.relpath(path, folders) for path in paths]
