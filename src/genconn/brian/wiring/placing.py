"""The positions of Brian2 groups."""

import re
import sys
from collections.abc import Sequence
from types import FrameType
from typing import Any, SupportsFloat

import brian2
import numpy as np
from numpy.typing import ArrayLike

from ... import _check
from ... import positions as layouts
from ..._compile import Array
from ..._display import counted
from ...errors import GenconnError

_ASSIGNED = re.compile(r"(?:^|[;\n])\s*(\w+)\s*[-+*/]?=(?!=)")


def whole_of(group: Any) -> tuple[Any, int]:
    """Return the group that this is a part of, and where the part starts."""
    return (group.source, group.start) if isinstance(group, brian2.Subgroup) else (group, 0)


def require_group(command: str, group: Any) -> None:
    if not isinstance(group, brian2.Group):
        raise _check.fail(f"{command}: the group", "a Brian2 group", group)


def positions(group: Any) -> Array:
    """Return the positions of a Brian2 group's cells in metres, as an array of shape (N, 3).

    They are the group's variables x, y and z. A missing y or z counts as 0.

    Examples
    --------
    >>> from brian2 import NeuronGroup, mm
    >>> import genconn.brian as gb
    >>> cells = NeuronGroup(2, "x : meter\\ny : meter")
    >>> cells.x = [0, 500] * mm
    >>> gb.positions(cells).tolist()
    [[0.0, 0.0, 0.0], [0.5, 0.0, 0.0]]
    """
    require_group("positions", group)
    return coordinates("positions", group)


def coordinates(command: str, group: Any, remedy: str = "") -> Array:
    def problem(cause: str) -> GenconnError:
        return GenconnError(f"{command}: the group {group.name!r} {cause}{remedy}")

    axes = _axes(command, group)
    # A lone x with no unit is more likely a state variable than a place.
    if "x" not in axes or (axes == "x" and group.variables["x"].dim.is_dimensionless):
        raise problem(
            "has no coordinates x, y and z; add them to its equations, as in 'x : meter (constant)'"
        )
    points = np.zeros((len(group), 3))
    try:
        for axis in axes:
            points[:, "xyz".index(axis)] = values_of(group, axis)
    except NotImplementedError:
        raise problem(
            "has coordinates that are unknown until the standalone device runs; assign whole "
            "arrays to them, before any string expression uses them"
        ) from None
    if np.isnan(points).all(axis=0).any():
        raise problem(
            "has no coordinates: they are NaN, as for a morphology that is given by lengths; "
            "give the morphology coordinates"
        )
    if len(group) > 1 and not points.any():
        raise problem(
            "has all its cells at the origin, as if its coordinates were never set; set them "
            "with genconn.brian.createmap or place"
        )
    return layouts.as_positions(f"{command}: the coordinates of {group.name!r}", points)


def values_of(group: Any, name: str) -> Array:
    view = group.state(name, use_units=False)
    return np.asarray(view.get_item(slice(None), namespace=users_names()), np.float64)


def _axes(command: str, group: Any) -> str:
    """Return those of x, y and z that are coordinates, and not merely called so."""
    powers = {a: _check.powers_of(group.variables[a].dim) for a in "xyz" if a in group.variables}
    if powers.get("x", _check.PLAIN.powers) not in (_check.LENGTH.powers, _check.PLAIN.powers):
        unit = brian2.get_unit(group.variables["x"].dim)
        raise GenconnError(f"{command}: x of {group.name!r} must be a length, but is in {unit!r}")
    axes = "".join(axis for axis in powers if powers[axis] == _check.LENGTH.powers)
    plain = [a for a in powers if powers[a] == _check.PLAIN.powers and not _changes(group, a)]
    if not axes:
        return "".join(plain)
    if strays := [axis for axis in plain if axis != "z"]:
        raise GenconnError(
            f"{command}: {axes[0]} of {group.name!r} is a length, but {strays[0]} has no unit"
        )
    return axes


def _changes(group: Any, name: str) -> bool:
    """Return whether the group's own dynamics change a variable."""
    whole = whole_of(group)[0]
    equations: Any = getattr(whole, "equations", {})
    if name not in equations or "constant" in equations[name].flags:
        return False
    written = {
        found
        for part in whole.contained_objects
        for found in _ASSIGNED.findall(
            getattr(part, "user_code", None) or getattr(part, "abstract_code", None) or ""
        )
    }
    written |= {
        found
        for code in getattr(whole, "event_codes", {}).values()
        for found in _ASSIGNED.findall(code)
    }
    if (
        name in written
        or name in equations.diff_eq_names
        or ("linked" in equations[name].flags and _is_linked_to_state(whole, name))
    ):
        return True
    return any(used == "t" or _changes(group, used) for used in equations[name].identifiers)


def _is_linked_to_state(group: Any, name: str) -> bool:
    variable = group.variables[name]
    return variable.owner.name != group.name and _changes(variable.owner, variable.name)


def users_names() -> dict[str, Any]:
    """Return the names that the user's expressions may use."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("genconn."):
        frame = frame.f_back
    return {**frame.f_globals, **frame.f_locals}


def place(group: Any, points: ArrayLike) -> None:
    """Put the cells of a Brian2 group at the given positions, by setting its x, y and z.

    Parameters
    ----------
    group
        A group or a subgroup. It needs the variables x and y, and also z unless that is always
        0.
    points
        The positions, with the shape (N, 3) or (N, 2). They are lengths, or plain numbers in
        metres.

    Examples
    --------
    >>> from brian2 import NeuronGroup, um
    >>> import genconn.brian as gb
    >>> cells = NeuronGroup(2, "x : meter\\ny : meter")
    >>> gb.place(cells, [[0, 0], [40, 10]] * um)
    """
    _place("place", group, layouts.as_positions("place: points", points))


def createmap(
    group: Any,
    nx: int,
    ny: int,
    delta: Sequence[SupportsFloat] = (1.0, 1.0),
    origin: Sequence[SupportsFloat] = (0.0, 0.0),
    z: SupportsFloat = 0.0,
) -> None:
    """Put the cells of a Brian2 group on a grid, as GENESIS's ``createmap`` does.

    The grid is filled row by row, so a cell's index is ``row * nx + column``.

    Parameters
    ----------
    group
        A group of ``nx * ny`` cells. It needs the variables x and y, and also z unless that is
        0.
    nx, ny
        The numbers of columns and of rows.
    delta, origin
        The spacings in x and y, and the position of cell 0. They are lengths, or plain numbers
        in metres.
    z
        The height of the grid, as a length or in metres.

    Examples
    --------
    >>> from brian2 import NeuronGroup, um
    >>> import genconn.brian as gb
    >>> cells = NeuronGroup(12, "x : meter\\ny : meter")
    >>> gb.createmap(cells, 4, 3, delta=(40*um, 40*um))
    """
    _place("createmap", group, layouts.createmap(nx, ny, delta, origin, z))


def _place(command: str, group: Any, points: Array) -> None:
    require_group(command, group)
    if len(points) != len(group):
        raise GenconnError(
            f"{command}: got {counted(len(points), 'position')} for the "
            f"{counted(len(group), 'cell')} of {group.name!r}"
        )
    axes = _axes(command, group)
    for axis, column in zip("xyz", points.T, strict=True):
        settable = axis in axes and not group.variables[axis].read_only
        if not settable and (axis in axes or axis == "x" or column.any()):
            raise GenconnError(
                f"{command}: the group {group.name!r} needs the line '{axis} : meter (constant)' "
                "in its equations"
            )
        if settable and (trouble := _cannot_hold(group, axis, column)):
            raise GenconnError(f"{command}: {axis} of {group.name!r} {trouble}")
    whole, start = whole_of(group)
    for axis in axes:
        column = points[:, "xyz".index(axis)].astype(np.float64)
        if whole.variables[axis].scalar:
            setattr(whole, axis + "_", column[0])
            continue
        try:  # a standalone device only remembers assignments to a whole array
            values = np.array(whole.variables[axis].get_value(), np.float64)
        except NotImplementedError:
            group.state(axis, use_units=False)[:] = column
        else:
            values[start : start + len(group)] = column
            whole.state(axis, use_units=False)[:] = values


def _cannot_hold(group: Any, axis: str, column: Array) -> str | None:
    whole, variable = whole_of(group)[0], group.variables[axis]
    if variable.owner.name != whole.name:
        return f"is linked to {variable.owner.name!r}; place that group instead"
    if variable.scalar and (np.ptp(column) or len(group) != len(whole)):
        return "is shared by all its cells, so they cannot have different positions"
    if np.dtype(variable.dtype).kind != "f" and (column.astype(variable.dtype) != column).any():
        return "can store only whole numbers; declare it as a real number"
    return None
