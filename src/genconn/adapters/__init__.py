"""Adapters load connection lists into Brian2, NEST and PyNN, and read them back.

`get` returns the adapter of a simulator, and `load_network` loads all the projections of a
network. The other names are for those who write an adapter for another simulator.
"""

from .conversion import Conversion, Loaded, delay_steps, scaled_positions
from .registry import Adapter, available, get, load_network

__all__ = [
    "Adapter",
    "Conversion",
    "Loaded",
    "available",
    "delay_steps",
    "get",
    "load_network",
    "scaled_positions",
]
