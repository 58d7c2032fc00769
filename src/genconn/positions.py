"""Where cells are: single-precision arrays of shape (N, 3), in metres."""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import numpy as np

from . import _check, _memory
from ._compile import Array
from .errors import GenconnError

# Beyond this, a squared distance overflows single precision.
MAX_COORDINATE = 1e18


def as_positions(what: str, value: Any) -> Array:
    """Return a checked, read-only copy, with z = 0 added to an (N, 2) array."""
    points = _check.single_array(what, value, _check.LENGTH)
    if points.shape == (0,):
        points = points.reshape(0, 3)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        turned = points.ndim == 2 and points.shape[0] in (2, 3)
        raise GenconnError(
            f"{what} must have shape (N, 3) or (N, 2), got shape {points.shape}"
            + ("; is it transposed?" if turned else "")
        )
    if points.size and (farthest := max(points.max(), -points.min())) > MAX_COORDINATE:
        raise _check.fail(what, f"within {MAX_COORDINATE:g} of the origin", farthest)
    if points.shape[1] == 2:
        points = np.column_stack([points, np.zeros(len(points), np.float32)])
    return _check.frozen(points)


def same_positions(a: Array | None, b: Array | None) -> bool:
    return a is b or (a is not None and b is not None and np.array_equal(a, b))


def createmap(
    nx: int,
    ny: int,
    delta: Sequence[SupportsFloat] = (1.0, 1.0),
    origin: Sequence[SupportsFloat] = (0.0, 0.0),
    z: SupportsFloat = 0.0,
) -> Array:
    """Return the positions of a grid of cells, as GENESIS's ``createmap`` places them.

    The result is a float32 array of shape (nx * ny, 3), in metres. Cell number ``row * nx +
    column`` is in that row and column of the grid.

    Parameters
    ----------
    nx, ny
        The numbers of columns and of rows.
    delta
        The spacing in x and in y, in metres.
    origin
        The x and y of the first cell, in metres.
    z
        The height of all cells, in metres. In GENESIS it is that of the prototype.
    """
    nx, ny = _check.whole("createmap: nx", nx), _check.whole("createmap: ny", ny)
    if nx * ny > _check.MAX_CELLS:
        raise _check.fail("createmap: nx * ny", f"at most {_check.MAX_CELLS}", nx * ny)
    _memory.require(f"createmap: {nx * ny:,} cells", 24 * nx * ny)
    lengths = {"x": _check.LENGTH, "y": _check.LENGTH}
    dx, dy = np.array(_check.numbers("createmap: delta", delta, lengths), np.float32).tolist()
    ox, oy = np.array(_check.numbers("createmap: origin", origin, lengths), np.float32).tolist()
    cells = np.empty((ny, nx, 3), np.float32)
    cells[:, :, 2] = _check.number("createmap: z", z, _check.LENGTH)
    if cells.size:
        cells[:, :, 0] = _check.single_array("createmap: x", np.arange(nx) * dx + ox)
        cells[:, :, 1] = _check.single_array("createmap: y", np.arange(ny) * dy + oy)[:, None]
    return cells.reshape(-1, 3)
