"""This package provides PyNN connectors for GENESIS's wiring commands and for connection lists.

`RuleConnector` runs the commands on the cells of a ``Projection``, and `Connector` loads a
connection list that you already have. Both work with PyNN's back ends nest, neuron and brian2.
"""

from .connector import Connector, load, read
from .populations import local_targets, positions
from .rules import RuleConnector
from .trial import simulate

__all__ = ["Connector", "RuleConnector", "load", "local_targets", "positions", "read", "simulate"]
