"""To and from scipy's sparse matrices, and to pandas."""

from typing import Any

import numpy as np

from ... import _check
from ...connections import Connections, require_connections
from ...errors import GenconnError, import_extra
from ...network import Network, as_network, warn_unless_in_seconds


def to_sparse(connections: Connections, values: str = "weight") -> Any:
    """Return the weights or the delays of a connection list as a scipy ``coo_array``.

    ``values`` is "weight" or "delay". The array has a row for each source, and a column for each
    destination. It keeps zeros and repeated pairs, but scipy adds up the repeats when it
    converts the array to another format.
    """
    c = require_connections("to_sparse", connections)
    if values not in ("weight", "delay"):
        raise _check.fail("to_sparse: values", "'weight' or 'delay'", values)
    from scipy import sparse  # slow to import

    return sparse.coo_array((c._column(values), (c.i, c.j)), shape=c.shape, copy=True)


def from_sparse(weights: Any, delays: Any = None, **positions: Any) -> Connections:
    """Make a connection list from a matrix of weights, with a synapse for each stored entry.

    Parameters
    ----------
    weights
        A scipy sparse matrix or a numpy array, with a row for each source and a column for each
        destination. The zeros of a numpy array make no synapses.
    delays
        The delays in seconds, as one number or as a matrix of the same shape. The default is 0.
    positions
        ``source_positions`` and ``dest_positions``, as for `Connections`.
    """
    from scipy import sparse  # slow to import

    if not (sparse.issparse(weights) or isinstance(weights, np.ndarray)) or weights.ndim != 2:
        raise _check.fail("from_sparse: weights", "a matrix", weights)
    matrix = sparse.coo_array(weights)
    if sparse.issparse(delays) or np.ndim(delays) == 2:
        other = sparse.coo_array(delays)
        if other.shape != matrix.shape:
            raise GenconnError(
                f"from_sparse: delays has shape {other.shape}, but weights has shape {matrix.shape}"
            )
        if np.array_equal(other.row, matrix.row) and np.array_equal(other.col, matrix.col):
            delays = other.data
        elif (rows := other.tocsr()).nnz < other.nnz:
            raise GenconnError(
                "from_sparse: delays repeats pairs, and lists its entries in another order than "
                "weights, so they cannot be matched; use the same order in both"
            )
        else:
            delays = rows[matrix.row, matrix.col] if matrix.nnz else None
    values = matrix.data.astype(np.float32) if matrix.dtype == bool else matrix.data
    return Connections(matrix.row, matrix.col, values, delays, shape=matrix.shape, **positions)


def to_frame(network: Network | Connections) -> Any:
    """Return the synapses of a network or a connection list as a pandas ``DataFrame``.

    It has a row for each synapse, and the columns source, destination, weight and delay (in
    seconds). For a network it also has source_population, destination_population and type.
    """
    pandas = import_extra("pandas", "pandas")
    projections = as_network("to_frame", network).projections
    warn_unless_in_seconds("to_frame", network)
    lists = [p.connections for p in projections] or [Connections([], [])]
    names = {"source": "i", "destination": "j", "weight": "weight", "delay": "delay"}
    columns = {
        name: np.concatenate([getattr(c, key) for c in lists]) for name, key in names.items()
    }
    if isinstance(network, Network):
        owner = np.repeat(np.arange(len(lists)), [len(c) for c in lists])
        for name, key in (
            ("source_population", "source"),
            ("destination_population", "target"),
            ("type", "type"),
        ):
            columns[name] = pandas.Categorical([getattr(p, key) for p in projections]).take(owner)
    return pandas.DataFrame(columns, copy=False)
