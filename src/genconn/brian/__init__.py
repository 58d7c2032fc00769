"""The GENESIS and LENS commands on Brian2 ``Synapses``."""

from ..random import GenesisRNG
from ..regions import box, ellipse, ellipsoid
from .commands import (
    normalizeweights,
    planarconnect,
    planardelay,
    planardelay2,
    planarweight,
    planarweight2,
    run_commands,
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
from .groups import createmap, place, positions
from .lists import load, read
from .networks import connect_groups, load_network
from .protocols import tabulated, timed_changes
from .replay import RandomSource, Replay
from .simulation import Simulation, build

__all__ = [
    "GenesisRNG",
    "RandomSource",
    "Replay",
    "Simulation",
    "box",
    "build",
    "connect_groups",
    "createmap",
    "ellipse",
    "ellipsoid",
    "load",
    "load_network",
    "normalizeweights",
    "place",
    "planarconnect",
    "planardelay",
    "planardelay2",
    "planarweight",
    "planarweight2",
    "positions",
    "read",
    "run_commands",
    "syndelay",
    "tabulated",
    "timed_changes",
    "volumeconnect",
    "volumeconnect3",
    "volumedelay",
    "volumedelay2",
    "volumedelay3",
    "volumeweight",
    "volumeweight2",
    "volumeweight3",
]
