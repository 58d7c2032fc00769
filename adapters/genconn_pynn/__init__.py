"""PyNN connectors for GENESIS's rules and for ready lists, on nest, neuron and brian2."""

from .connector import Connector, load, read
from .populations import local_targets, positions
from .rules import RuleConnector
from .trial import simulate

__all__ = ["Connector", "RuleConnector", "load", "local_targets", "positions", "read", "simulate"]
