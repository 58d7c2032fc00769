"""Reads a saved model for the ranks of a job: in shares if it can, and else whole on rank 0."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from genconn.errors import warn
from genconn.io import load_model, shares
from genconn.model import Model, units
from genconn.model.share import STAND_IN, Share
from genconn.object_types.registry import GENERATORS

from .runtime import ranks


def load(path: str | os.PathLike[str], time_unit: Any = None) -> Model | Share | None:
    """Read a saved model for `build`, so that each MPI rank reads only its share of the cells.

    All ranks must call it, and rank 0's arguments are used.

    Parameters
    ----------
    path
        The saved model (.npz).
    time_unit
        "s" or "ms". It is needed only if the script's unit of time cannot be inferred.

    Returns
    -------
    Model, Share or None
        A single process gets the whole model. Each of several ranks gets its share, which is not
        meant to be edited. If the model cannot be read in shares, a warning says why; rank 0 then
        gets the whole model, and the other ranks get None.
    """
    path, unit = ranks.broadcast(lambda: (os.fspath(path), units.told("load", time_unit)))

    def in_the_unit(model: Model) -> Model:
        return replace(model, time_unit=unit) if unit else model

    if ranks.count() > 1:
        found = _share_or_obstacle(path)
        if isinstance(found, Share):
            return replace(found, model=in_the_unit(found.model))
        ranks.by_first(lambda: warn(f"rank 0 reads the whole model, because {found}"))
    return ranks.by_first(lambda: in_the_unit(load_model(path)))


def _share_or_obstacle(path: str) -> Share | str:
    """Return this rank's share, or on all ranks the reason why some rank can have none."""
    expected = ranks.broadcast(lambda: shares.checksums(path))
    if obstacle := _first_of_ranks(ranks.by_all(lambda: _obstacle_to_reading(path, expected))):
        return obstacle
    ranks.by_all(lambda: shares.verify(path, ranks.rank(), ranks.count()))
    found = ranks.by_all(lambda: _own_share(path))
    return _first_of_ranks(found if isinstance(found, str) else "") or found


def _first_of_ranks(obstacle: str) -> str:
    return next(filter(None, ranks.gathered_by_all(obstacle)), "")


def _obstacle_to_reading(path: str, expected: list[tuple[str, int]]) -> str:
    """The hosts of a cluster need not have a disk in common."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return f"rank {ranks.rank()} cannot read {path}"
    if shares.checksums(path) != expected:
        return f"rank {ranks.rank()} finds another model at {path}"
    return ""


def _own_share(path: str) -> Share | str:
    try:
        share = shares.read_share(path, ranks.rank(), ranks.count())
    except shares.JoinedCellsError as cause:
        return str(cause)
    # Only the equations of its own rank tell whether rank 0 draws its spikes, or NEURON does.
    sources = share.model.elements(*GENERATORS)
    for element in sources[np.flatnonzero(share.roles[sources] == STAND_IN)][:1]:
        return (
            f"a cell sets the rate of {share.model.paths[element]}, which has synapses on other "
            "ranks"
        )
    return share
