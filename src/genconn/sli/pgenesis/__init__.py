"""PGENESIS, in which every node runs the same script and builds its own element tree.

A script that calls ``paron`` goes in, and the nodes' joined Network or Model comes out. The nodes
run one at a time, in an order that PGENESIS could have taken, so the result is repeatable. Read
`node` first, and then `scheduler`. `commands` and `wiring` have the commands, `completion` joins
the trees, and `lockstep` joins the nodes' dry runs.
"""

from . import commands, wiring
from .node import COMMANDS, Node

__all__ = ["COMMANDS", "Node", "commands", "wiring"]
