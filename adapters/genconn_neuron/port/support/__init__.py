"""Helpers for this port, copied from genconn's own source. They contain no part of the model.

A cell's class derives from `PortedCell`, and `cells.Cell` has the methods that it calls. network.py
builds a `PortedNetwork`, whose methods for synapses and messages are in `network.Network`.
`stepping` runs that as GENESIS would. Values are in NEURON's units, except in parameters.py.
"""

from genconn.port.runtime.random_spikes import GenesisStream, RandomSpikeSource

from ...runtime.cells import Compartment
from ...runtime.sums import Term
from .command_line import (
    ends_of_steps,
    errors_in_one_line,
    load_data,
    load_parameters,
    read_command_line,
)
from .ported_cell import PortedCell, PortedDevice, read_compartments
from .ported_network import PortedNetwork, paths

__all__ = [
    "Compartment",
    "GenesisStream",
    "PortedCell",
    "PortedDevice",
    "PortedNetwork",
    "RandomSpikeSource",
    "Term",
    "ends_of_steps",
    "errors_in_one_line",
    "load_data",
    "load_parameters",
    "paths",
    "read_command_line",
    "read_compartments",
]
