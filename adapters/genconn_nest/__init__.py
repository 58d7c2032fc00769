"""This package runs GENESIS's wiring commands on NEST's nodes, and loads connection lists.

A connect command takes two NodeCollections, and returns a `Projection`. Pass that to the weight
and delay commands. `load` makes the synapses of a connection list that you already have, and the
commands are built on it.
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
