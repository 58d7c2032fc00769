"""Move ready lists into and out of a ``Synapses``."""

import contextlib
from collections.abc import Callable
from typing import Any

import brian2
import numpy as np
from brian2.utils.stringtools import get_identifiers

from ..._compile import Array
from ...connections import Connections, require_connections
from ...errors import GenconnError, warn
from ...network import warn_unless_in_seconds
from . import placing
from .access import SynapseVariable, Wiring


def load(
    synapses: Any,
    connections: Connections,
    *,
    variable: str | None = "w",
    pathway: str | None = "pre",
) -> None:
    """Add the synapses of a connection list to a Brian2 ``Synapses``.

    Parameters
    ----------
    synapses
        The ``Synapses`` to add to. It keeps any synapses that it already has.
    connections
        The connection list. Its weights are taken as numbers in SI units, and its delays as
        seconds. They are neither scaled nor rounded.
    variable, pathway
        The names of the variable that gets the weights, and of the pathway that gets the delays.
        None leaves out the weights or the delays.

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
        raise wiring.problem(
            f"joins {wiring.shape} cells, but the connection list is for {c.shape} (sources, "
            "destinations)"
        )
    c.require_finite(wiring.command)
    weights, delays = exact or (c.weight, c.delay)
    writes: list[tuple[SynapseVariable, Array]] = []

    # A model may lack a variable or a pathway, as long as nothing is lost by that.
    needs_weights = variable != "w" or "w" in wiring.own_variables() or (weights != 1).any()
    if variable is not None and needs_weights:
        writes.append((wiring.weights(variable), weights))
    elif variable is not None and len(c) and "w" in wiring.synapses.equations:
        warn(
            f"{wiring.command}: w of {wiring.synapses.name!r} does not have a value for each "
            "synapse, so the connection list's weights of 1 were left out; pass variable=None if "
            "you intend that"
        )
    if pathway is not None and (pathway != "pre" or delays.any()):
        wiring.check_delays(delays)
        if exact is None:  # the adapter, which gives those, has warned already
            warn_unless_in_seconds(wiring.command.partition(" ")[0], c)
        shared = wiring.shared_delay(pathway)
        if shared is None or (delays.astype(np.float32) != np.float32(shared)).any():
            writes.append((wiring.delays(pathway), delays))

    def commit() -> slice | None:
        rows = wiring.append(c)
        for column, values in writes:
            wiring.write(column, values, rows)
        return rows

    return commit


def read(synapses: Any, *, variable: str | None = "w", pathway: str | None = "pre") -> Connections:
    """Copy the synapses of a Brian2 ``Synapses`` into a connection list, and return that.

    The list has the positions of the groups, if they have any. You can plot, save or compare it.

    Parameters
    ----------
    synapses
        The ``Synapses`` to read.
    variable, pathway
        The names of the variable that has the weights, and of the pathway that has the delays.
        They are read in SI units, and None leaves them out. If there is no w, the only variable
        that could be the weight is taken.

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
            ends[end] = wiring.positions(wiring.facts.positions, end, needed=True)
    i, j = wiring.indices()
    c = Connections._unchecked(i.copy(), j.copy(), wiring.shape, *ends)
    if variable is not None and (weights := read_weights(wiring, variable)) is not None:
        c.weight = weights
    if pathway is not None:
        c.delay = read_delays(wiring, pathway)
    c.history, c.partial = list(wiring.facts.history), wiring.facts.partial
    return c


def read_delays(wiring: Wiring, pathway: str) -> Array | float:
    if pathway == "pre" and not wiring.pathways():
        return 0.0
    shared = wiring.shared_delay(pathway)
    return wiring.read(wiring.delays(pathway)) if shared is None else shared


def read_weights(wiring: Wiring, name: str) -> Array | None:
    """Find the weights also where they are shared, computed, or not called w."""
    synapses = wiring.synapses
    if name in wiring.own_variables() or (name != "w" and name not in synapses.equations):
        return wiring.read(wiring.weights(name), dtype=np.float64)
    if name in synapses.equations:
        try:
            return placing.values_of(synapses, name) if wiring.count else None
        except NotImplementedError:
            raise wiring.problem(
                f"has a variable {name} whose values are unknown until it runs"
            ) from None
    used = {word for p in wiring.pathways().values() for word in get_identifiers(p.code)}
    if "w" in used and "w" not in synapses.variables:  # a constant
        found = synapses.resolve_all(["w"], placing.users_names())["w"]
        return np.asarray(found.get_value(), np.float64)
    candidates = [
        n
        for n in wiring.own_variables()
        if n in synapses.equations.parameter_names
        and np.dtype(synapses.variables[n].dtype).kind == "f"
        and synapses.variables[n].dim is not brian2.second.dim
    ]
    if len(candidates) > 1:
        candidates = [n for n in candidates if n in used] or candidates
    if len(candidates) == 1:
        return wiring.read(wiring.weights(candidates[0]), dtype=np.float64)
    if wiring.count and (used or len(synapses.equations)):
        warn(
            f"read: the Synapses {synapses.name!r} has no w, so every weight is read as 1; name "
            "the weight with variable=, or pass variable=None"
        )
    return None
