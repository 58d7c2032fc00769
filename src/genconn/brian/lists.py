"""Move ready lists into and out of a ``Synapses``."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._compile import Array
from ..connections import Connections, require_connections
from ..errors import GenconnError
from .wiring import Column, Wiring


def load(
    synapses: Any,
    connections: Connections,
    *,
    variable: str | None = "w",
    pathway: str | None = "pre",
) -> None:
    """Add a list's synapses to a Brian2 Synapses.

    Parameters
    ----------
    synapses
        The Synapses to add to.
    connections
        The list. Its weights are taken as SI numbers, and its delays as seconds.
    variable, pathway
        Where the weights and the delays go. None leaves them out.

    Examples
    --------
    >>> from brian2 import NeuronGroup, Synapses
    >>> import genconn.brian as gb
    >>> cells = NeuronGroup(3, "v : 1", threshold="v > 1")
    >>> S = Synapses(cells, cells, "w : 1", on_pre="v += w")
    >>> import genconn as gc
    >>> gb.load(S, gc.Connections([0, 1], [1, 2], weight=[0.5, 2], delay=1e-3))
    """
    prepare(Wiring("load", synapses), connections, variable, pathway)()


def prepare(
    wiring: Wiring,
    c: Connections,
    variable: str | None,
    pathway: str | None,
    exact: tuple[Array, Array] | None = None,
) -> Callable[[], slice | None]:
    """Check everything, and return the function that loads and gives the new rows.

    ``exact`` replaces the list's weights and delays by double-precision ones.
    """
    require_connections(wiring.command, c)
    if not c.fits(wiring.shape):
        raise wiring.problem(f"joins {wiring.shape} cells, but the list is for {c.shape}")
    c.require_finite(wiring.command)
    weights, delays = exact or (c.weight, c.delay)
    writes: list[tuple[Column, Array]] = []

    # A model may lack a variable or a pathway, as long as nothing is lost by that.
    needs_weights = variable != "w" or "w" in wiring.own_variables() or (weights != 1).any()
    if variable is not None and needs_weights:
        writes.append((wiring.weights(variable), weights))
    if pathway is not None and (pathway != "pre" or delays.any()):
        wiring.check_delays(delays)
        shared = wiring.shared_delay(pathway)
        if shared is None or (delays.astype(np.float32) != np.float32(shared)).any():
            writes.append((wiring.delays(pathway), delays))

    def commit() -> slice | None:
        rows = wiring.append(c)
        for column, values in writes:
            column.write(values, rows)
        return rows

    return commit


def read(synapses: Any, *, variable: str | None = "w", pathway: str | None = "pre") -> Connections:
    """Return a copy of the synapses as a list, with the groups' positions if they have any.

    Parameters
    ----------
    synapses
        The Synapses to read.
    variable, pathway
        Where the weights (read as SI numbers) and the delays (seconds) are. None leaves them out.

    Examples
    --------
    >>> from brian2 import NeuronGroup, Synapses
    >>> import genconn.brian as gb
    >>> cells = NeuronGroup(3, "v : 1", threshold="v > 1")
    >>> S = Synapses(cells, cells, "w : 1", on_pre="v += w")
    >>> S.connect(i=[0, 1], j=[1, 2])
    >>> gb.read(S).j.tolist()
    [1, 2]
    """
    wiring = Wiring("read", synapses)
    ends: list[Array | None] = [None, None]
    for end in (0, 1):
        with contextlib.suppress(GenconnError):
            ends[end] = wiring.positions(wiring.memory.positions, end, needed=True)
    i, j = wiring.indices()
    c = Connections._unchecked(i.copy(), j.copy(), wiring.shape, *ends)
    if variable is not None and (variable != "w" or "w" in wiring.own_variables()):
        c.weight = wiring.weights(variable).read()
    if pathway is not None and (pathway != "pre" or wiring.pathways()):
        shared = wiring.shared_delay(pathway)
        c.delay = wiring.delays(pathway).read() if shared is None else shared
    c.history, c.partial = list(wiring.memory.history), wiring.memory.partial
    return c
