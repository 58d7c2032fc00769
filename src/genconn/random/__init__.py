"""Random numbers: GENESIS's and LENS's streams for replay, and keyed streams for all else."""

from .genesis import GenesisRNG
from .keyed import Keyed, Seed, as_stream
from .lens import LensRNG

__all__ = ["GenesisRNG", "Keyed", "LensRNG", "Seed", "as_stream"]
