"""Replay a plain rule on a few cells, pair by pair: setting a search up would take far longer."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._compile import Array
from ...regions import Region
from . import region_stand_ins
from .region_table import region_table

MOST_PAIRS = 2000
_ORIGIN = np.zeros((1, 3), np.float32)
Regions = tuple[Region, ...] | None


@functools.lru_cache(256)
def _table(masks: Regions, holes: Regions) -> Array:
    return region_table(masks, holes)


def _inside(given: Mapping[str, Any], end: str, origins: Array, points: Array) -> Array:
    masks, holes = given.get(f"{end}mask"), given.get(f"{end}hole")
    table = _table(None if masks is None else tuple(masks), tuple(holes or ()))
    inside = np.empty((len(origins), len(points)), bool)
    region_stand_ins.mark_inside(table, origins, points, inside)
    return inside


def pairs(sources: Array, destinations: Array, given: Mapping[str, Any]) -> tuple[Array, Array]:
    """``given`` has checked options of ``volumeconnect``, with a `GenesisRNG`."""
    origins = sources if given.get("relative") else _ORIGIN
    chosen = _inside(given, "source", _ORIGIN, sources).T
    i, j = (chosen & _inside(given, "dest", origins, destinations)).nonzero()
    if (chance := given.get("probability", 1.0)) < 1 and len(i):
        kept = given["rng"]._take(len(i)).astype(float) <= chance
        i, j = i[kept], j[kept]
    return i, j
