"""This package compares networks, spike trains and simulators, to check that a port agrees."""

from ..model.trains import SpikeTrains
from .networks import NetworkDiff, compare_networks
from .simulators import SimulatorReport, compare_simulators
from .spikes import SpikeReport, compare_spikes, read_spikes
from .trial import Cell

__all__ = [
    "Cell",
    "NetworkDiff",
    "SimulatorReport",
    "SpikeReport",
    "SpikeTrains",
    "compare_networks",
    "compare_simulators",
    "compare_spikes",
    "read_spikes",
]
