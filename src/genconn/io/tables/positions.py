"""Read positions."""

import os
from collections.abc import Sequence

import numpy as np

from ... import _check
from ..._compile import Array
from ...errors import GenconnError
from ...positions import as_positions
from .. import failures
from ..arrays import require_room
from .layouts import Schema
from .numbers import LENGTHS, NumberReader
from .rows import TableFile, warn_if_last_is_total

_SCHEMA = Schema(
    {
        axis: [
            f"pos{axis}",
            f"{axis}pos",
            f"position{axis}",
            f"{axis}position",
            f"{axis}coord",
            f"{axis}coordinate",
        ]
        for axis in "xyz"
    },
    required=2,
)


def load_positions(
    path: str | os.PathLike[str],
    *,
    length_unit: float = 1.0,
    decimal: str | None = None,
    columns: Sequence[str | None] | None = None,
    header: bool | None = None,
) -> Array:
    """Read the positions of cells from a file, and return them in metres, with the shape (N, 3).

    Parameters
    ----------
    path
        An ``.npy`` file, or a table whose columns are separated by commas, tabs or spaces. It
        has x, y and optionally z for each cell.
    length_unit
        The file's unit in metres, such as 1e-6, unless its header names one.
    decimal
        The decimal mark, "." or ",", for numbers that could be read either way.
    columns
        The name of each column, instead of a header, such as ``[None, "x", "y"]``. None leaves a
        column out.
    header
        Whether the first row is a header.
    """
    unit = _check.positive("load_positions: length_unit", length_unit, _check.LENGTH)
    with failures.about(path, "read") as file:
        with file.open("rb") as raw:
            is_npy = raw.read(6) == b"\x93NUMPY"
            if is_npy:
                raw.seek(0)
                require_room([raw], copies=5)
        if is_npy:
            points = _check.real_array("the array", np.load(file, allow_pickle=False))
            return as_positions("the array", points.astype(np.float64) * unit)
        with TableFile(file, _SCHEMA, columns, header) as table:
            numbers, units = NumberReader(table.layout, decimal), table.layout.units
            axes = [axis for axis in "xyz" if axis in table.layout.places]
            if units and len(units) < len(axes):
                raise GenconnError(
                    f"the header gives a unit for {min(units)}, but not for every axis"
                )
            scales = {axis: numbers.scale(axis, LENGTHS, unit) for axis in axes}
            parts = [
                np.column_stack([numbers.column(rows, *item) for item in scales.items()])
                for rows in table
            ]
            numbers.finish()
        if not parts:
            raise GenconnError("it has a header, but no positions")
        points = np.concatenate(parts)
        warn_if_last_is_total(*points.T)
        return as_positions("the positions", points)
