"""GENESIS's trees of compartments as Brian2's SpatialNeuron, for any number of like cells."""

from typing import Any

import brian2
import numpy as np

from ..._compile import Array
from ...connections import Connections
from ...errors import GenconnError
from .. import internals

_CUT_OFF = 1e-20  # what is left of a root's conductance to the cell that it hangs from
_FAR_SHARE = 1e-5  # of an asymmetric compartment's resistance, since Brian2 needs some at each end
_POWERS = {"area": 2, "volume": 3}


def _with_columns(branch: type[Any]) -> type[Any]:
    """Give a class the properties that a morphology must have, which it reads from its columns."""

    def column(name: str) -> property:
        unit = (brian2.meter ** _POWERS.get(name, 1)).dim

        def read(self: Any) -> Any:
            values = self._columns.get(name)
            return None if values is None else brian2.Quantity(values[self._rows], dim=unit)

        return property(read)

    names = ["area", "volume", "length", "diameter", "distance", "r_length_1", "r_length_2"]
    for name in names + [f"{end}{axis}" for end in ("start_", "", "end_") for axis in "xyz"]:
        setattr(branch, name, column(name))
    branch.__abstractmethods__ = frozenset()
    return branch


@_with_columns
class _Branch(brian2.Morphology):  # type: ignore[misc]
    """An unbranched stretch, with the very resistances that it is given."""

    def __init__(self, columns: dict[str, Array], rows: slice) -> None:
        super().__init__(rows.stop - rows.start)
        self._columns, self._rows = columns, rows

    def __deepcopy__(self, memo: Any) -> "_Branch":
        return self  # nothing in it changes, and a copy would recurse too deeply

    def copy_section(self) -> "_Branch":
        return _Branch(self._columns, self._rows)

    @property
    def end_distance(self) -> Any:
        return self.distance[-1] + self.length[-1] / 2


def cable(
    parents: Any,
    length: Any,
    diameter: Any,
    *,
    copies: int = 1,
    symmetric: Any = False,
    resistance: Any = 1.0,
    ends: Any = None,
) -> Any:
    """Return a morphology of cylinders, for a ``SpatialNeuron`` that contains ``copies`` cells.

    Parameters
    ----------
    parents
        The index of each compartment's parent, or -1 for the root, in depth-first order.
    length, diameter
        The size of each compartment. Give a sphere as a cylinder that is as long as it is wide.
    symmetric
        Whether half of the axial resistance lies at each end, or all towards the parent.
    resistance
        A factor on the neuron's ``Ri``: for all, for each compartment, or for each of each cell.
    ends
        The far end of each compartment, for pictures.

    Examples
    --------
    >>> from brian2 import um
    >>> from genconn.brian import cable
    >>> cable([-1, 0, 0], [20, 100, 100] * um, [20, 2, 2] * um, copies=4).total_compartments
    12
    """
    parents, count = np.asarray(parents), len(parents)
    if parents[0] != -1 or copies < 1 or not _is_depth_first(parents):
        raise GenconnError(
            "cable: needs at least one cell, with its compartments listed depth first"
        )
    length, diameter = (np.broadcast_to(np.asarray(x, float), count) for x in (length, diameter))
    if not (length > 0).all() or not (diameter > 0).all():
        raise GenconnError("cable: lengths and diameters must be above 0")
    section, distance = np.pi * diameter**2 / 4, length / 2
    for k in range(1, count):
        distance[k] += distance[parents[k]] + length[parents[k]] / 2
    columns = {"length": length, "diameter": diameter, "distance": distance}
    columns |= {"area": np.pi * diameter * length, "volume": section * length}
    for axis, end in zip("xyz", () if ends is None else np.asarray(ends).T, strict=False):
        start = end[np.maximum(parents, 0)]
        columns |= {f"start_{axis}": start, axis: (start + end) / 2, f"end_{axis}": end}
    columns = {name: np.tile(values, copies) for name, values in columns.items()}
    whole = (np.resize(resistance, (copies, count)) * length / section).T
    is_halved = np.broadcast_to(symmetric, count)[:, None] > 0
    near = np.where(is_halved, whole / 2, whole)
    least = near.copy()
    np.minimum.at(least, parents[1:], near[1:])
    near, far = near.T.ravel(), np.where(is_halved, near, _FAR_SHARE * least).T.ravel()
    near[::count] /= _CUT_OFF
    columns |= {"r_length_1": 1 / near, "r_length_2": 1 / far}
    return _joined(columns, parents, 0, copies)


def _is_depth_first(parents: Array) -> bool:
    line = [0]
    for k, parent in enumerate(parents.tolist()[1:], 1):
        while line and line[-1] != parent:
            line.pop()
        if not line:
            return False
        line.append(k)
    return True


def _joined(columns: dict[str, Array], parents: Array, first: int, end: int) -> _Branch:
    """Further cells hang from the last leaf in two halves, so that the tree stays shallow."""
    count, offset = len(parents), first * len(parents)
    children = np.bincount(parents[1:], minlength=count)
    starts = [0, *(np.flatnonzero(children[:-1] != 1) + 1).tolist()]
    by_end: dict[int, _Branch] = {}
    for start, stop in zip(starts, [*starts[1:], count], strict=True):
        branch = by_end[stop - 1] = _Branch(columns, slice(offset + start, offset + stop))
        if start:
            by_end[parents[start]].children.add(f"branch{start}", branch)
    middle = (first + 1 + end) // 2
    for low, high in ((first + 1, middle), (middle, end)):
        if low < high:
            branch.children.add(f"cell{low}", _joined(columns, parents, low, high))
    return next(iter(by_end.values()))


class _HalfStep(brian2.BrianObject):  # type: ignore[misc]
    """Has a SpatialNeuron solve its cable equation over half of each step."""

    def __init__(self, neuron: Any) -> None:
        super().__init__(clock=neuron.clock, when="start", name=f"{neuron.name}_half_step")
        self._step = internals.add_cable_time_step(neuron)

    def before_run(self, run_namespace: Any) -> None:
        self._step.set_value(self.clock.dt_ / 2)


def stagger(neuron: Any, *, crank_nicolson: bool = True) -> None:
    """Make a ``SpatialNeuron`` update its voltages first and then its gates, as an hsolve does.

    With ``crank_nicolson``, it solves for the middle of each time step and extrapolates to its end,
    which is accurate to second order. Brian2's backward Euler is accurate to first order.

    >>> from brian2 import SpatialNeuron, um
    >>> from genconn.brian import cable, stagger
    >>> shape = cable([-1, 0], [20, 100] * um, [20, 2] * um)
    >>> stagger(SpatialNeuron(shape, "Im = -v*siemens/meter**2 : amp/meter**2"))
    """
    neuron.state_updater.order = internals.cable_solver_order(neuron) + 2
    if crank_nicolson:
        order = internals.cable_solver_order(neuron) + 1
        neuron.contained_objects.append(_HalfStep(neuron))
        name = f"{neuron.name}_second_half"
        code = f"v = 2*v - {internals.PREVIOUS_VOLTAGE}*volt"
        neuron.run_regularly(code, when="groups", order=order, name=name)


def in_compartments(
    pairs: Connections, source: tuple[int, int], target: tuple[int, int]
) -> Connections:
    """Turn a connection list between cells into one between compartments, for ``load``.

    ``source`` and ``target`` are each a pair: the index of the compartment within its cell, and the
    number of compartments in a cell.

    >>> import genconn as gc
    >>> from genconn.brian import in_compartments
    >>> in_compartments(gc.Connections([0, 1], [1, 0]), (0, 9), (4, 9)).j
    array([13,  4], dtype=int32)
    """
    i, j = (own * count + k for own, (k, count) in ((pairs.i, source), (pairs.j, target)))
    return Connections(i, j, pairs.weight, pairs.delay)
