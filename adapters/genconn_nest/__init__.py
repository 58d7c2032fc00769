"""GENESIS's wiring commands on NEST's NodeCollections, and the loading of ready lists.

Start with `synapses`, which loads a list. The `commands` are built on it.
"""

from .commands import (
    normalizeweights,
    planarconnect,
    planardelay,
    planardelay2,
    planarweight,
    planarweight2,
    syndelay,
    volumeconnect,
    volumeconnect3,
    volumedelay,
    volumedelay2,
    volumedelay3,
    volumeweight,
    volumeweight2,
    volumeweight3,
)
from .nodes import local_targets, positions
from .projections import Projection, deferred
from .synapses import load, read
from .trial import simulate

__all__ = [
    "Projection",
    "deferred",
    "load",
    "local_targets",
    "normalizeweights",
    "planarconnect",
    "planardelay",
    "planardelay2",
    "planarweight",
    "planarweight2",
    "positions",
    "read",
    "simulate",
    "syndelay",
    "volumeconnect",
    "volumeconnect3",
    "volumedelay",
    "volumedelay2",
    "volumedelay3",
    "volumeweight",
    "volumeweight2",
    "volumeweight3",
]
