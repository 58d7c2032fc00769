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
            f"{command}: needs a Population, a view or an Assembly, got a {type(cells).__name__}"
        )
    return [cells]


def back_end(cells: Any) -> str:
    return str(cells._simulator.__name__.split(".")[-2])


def positions(cells: Any, *, length_unit: float) -> Array:
    """Return positions in metres. PyNN's have no unit: ``length_unit`` is yours, in metres."""
    for part in parts("positions", cells):
        whole, line = getattr(part, "grandparent", part), space.Line()
        is_default = isinstance(whole.structure, space.Line) and whole.structure == line
        if is_default and np.array_equal(whole.positions, line.generate_positions(whole.size)):
            raise GenconnError(
                f"positions: {part.label!r} has only PyNN's default, a line of spacing 1; give it "
                "a structure, or set its positions"
            )
    return scaled_positions(cells.positions.T, length_unit)


def unseen_ranks(cells: Any) -> str | None:
    """Describe the trouble if this is one of several MPI ranks, but PyNN does not know."""
    started = max(int(os.environ.get(name) or 1) for name in _RANK_COUNTS)
    if started > 1 and cells._simulator.state.num_processes == 1:
        return (
            f"{started} MPI ranks were started, but PyNN runs each as a whole simulation; install "
            "mpi4py (the extra genconn[mpi]) and import mpi4py.MPI before PyNN"
        )
    return None


def local_targets(cells: Any) -> Array:
    """Return the mask of this rank's cells, for ``targets=``."""
    parts("local_targets", cells)
    if trouble := unseen_ranks(cells):
        raise GenconnError(f"local_targets: {trouble}")
    return np.array(cells._mask_local, bool)
