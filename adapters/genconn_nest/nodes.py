"""What the adapter needs to know of a ``NodeCollection``, seldom asking each node: that is slow."""

import re
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.adapters import scaled_positions
from genconn.errors import import_extra

nest: Any = import_extra("nest", "nest")


def require_nodes(command: str, nodes: Any) -> None:
    if not isinstance(nodes, nest.NodeCollection):
        raise GenconnError(
            f"{command}: this command needs a NodeCollection, got a {type(nodes).__name__}"
        )


def each(nodes: Any, key: str) -> list[Any]:
    """NEST gives a bare value for one node."""
    return [nodes.get(key)] if len(nodes) == 1 else list(nodes.get(key))


def ids(nodes: Any) -> Array:
    if len(nodes) and (first := nodes[0].tolist()[0]) + len(nodes) - 1 == nodes[-1].tolist()[0]:
        return np.arange(first, first + len(nodes))
    return np.array(nodes.tolist(), np.int64)


def models(nodes: Any) -> dict[str, Array]:
    """Return the indices of the nodes of each model."""
    named = re.findall(r"model=([^,]+),", repr(nodes))
    if len(named) == 1:
        return {named[0]: np.arange(len(nodes))}
    names = np.array(each(nodes, "model") if len(nodes) else [])
    return {str(name): np.flatnonzero(names == name) for name in np.unique(names)}


def used(nodes: Any, cells: Array) -> Array:
    """Return the mask of the nodes that a list's column names."""
    mask = np.zeros(len(nodes), bool)
    mask[cells] = True
    return mask


def positions(cells: Any, *, length_unit: float) -> Array:
    """Return the positions of NEST's spatial nodes in metres, as an array of shape (N, 3).

    NEST's positions have no unit, so ``length_unit`` says what theirs is in metres, such as
    1e-6.
    """
    require_nodes("positions", cells)
    if cells.spatial is None:
        raise GenconnError("positions: these nodes have no positions; create them with positions=")
    if nest.num_processes > 1:
        raise GenconnError(
            "positions: under MPI, NEST reports only the positions of this rank's nodes; keep "
            "the array from which you created the nodes, and pass it as source_positions and "
            "dest_positions"
        )
    return scaled_positions(np.reshape(nest.GetPosition(cells), (len(cells), -1)), length_unit)


def local_targets(cells: Any) -> Array:
    """Return a boolean array that marks the nodes of this MPI rank.

    Pass it to a connect command as ``targets=``, so that each rank builds only its own synapses.
    """
    require_nodes("local_targets", cells)
    return np.array(each(cells, "local") if len(cells) else [], bool)
