"""Populations, views and Assemblies."""

import os
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.adapters import scaled_positions
from genconn.errors import import_extra

common: Any = import_extra("pyNN.common", "pynn")
space: Any = import_extra("pyNN.space", "pynn")

_RANK_COUNTS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")


def parts(command: str, cells: Any) -> list[Any]:
    """Return the Populations and views that make up ``cells``."""
    if isinstance(cells, common.Assembly):
        return list(cells.populations)
    if not isinstance(cells, common.BasePopulation):
        raise GenconnError(
            f"{command}: this command needs a Population, a view or an Assembly, got a "
            f"{type(cells).__name__}"
        )
    return [cells]


def back_end(cells: Any) -> str:
    return str(cells._simulator.__name__.split(".")[-2])


def positions(cells: Any, *, length_unit: float) -> Array:
    """Return the positions of PyNN's cells in metres, as an array of shape (N, 3).

    PyNN's positions have no unit, so ``length_unit`` says what theirs is in metres, such as
    1e-6. A population that has only PyNN's default positions is refused.
    """
    for part in parts("positions", cells):
        whole, line = getattr(part, "grandparent", part), space.Line()
        is_default = isinstance(whole.structure, space.Line) and whole.structure == line
        if is_default and np.array_equal(whole.positions, line.generate_positions(whole.size)):
            raise GenconnError(
                f"positions: {part.label!r} has only PyNN's default positions, a line of spacing "
                "1; give it a structure, or set its positions"
            )
    return scaled_positions(cells.positions.T, length_unit)


def unseen_ranks(cells: Any) -> str | None:
    """Describe the trouble if this is one of several MPI ranks, but PyNN does not know."""
    started = max(int(os.environ.get(name) or 1) for name in _RANK_COUNTS)
    if started > 1 and cells._simulator.state.num_processes == 1:
        return (
            f"{started} MPI ranks were started, but PyNN runs each as a whole simulation; run pip "
            "install mpi4py if necessary, and import mpi4py.MPI before PyNN"
        )
    return None


def local_targets(cells: Any) -> Array:
    """Return a boolean array that marks the cells of this MPI rank.

    Pass it to a connect command as ``targets=``, so that each rank builds only its own synapses.
    """
    parts("local_targets", cells)
    if trouble := unseen_ranks(cells):
        raise GenconnError(f"local_targets: {trouble}")
    return np.array(cells._mask_local, bool)
