"""PGENESIS: every node runs the script, with a world of its own, and they take turns."""

from . import commands, wiring
from .node import COMMANDS, Node

__all__ = ["COMMANDS", "Node", "commands", "wiring"]
