"""The graphs that a script draws in its XODUS windows, as plain data.

`genconn.run_script` gives them when it is called with ``graphs=True``.
"""

from dataclasses import dataclass

from .._compile import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """The points that one xplot was given in one trial."""

    name: str
    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Graph:
    """One xgraph, with its curves."""

    path: str
    title: str
    curves: tuple[Curve, ...]
