"""To and from scipy's sparse matrices, and to pandas."""

from typing import Any

import numpy as np

from ... import _check
from ...connections import Connections, require_connections
from ...errors import GenconnError, import_extra
from ...network import Network, as_network


def to_sparse(connections: Connections, values: str = "weight") -> Any:
    """Return a ``coo_array`` of "weight" or "delay", with a row for each source.

    It keeps repeated pairs and zeros. scipy adds the repeats up when it converts the array.
    """
    c = require_connections("to_sparse", connections)
    if values not in ("weight", "delay"):
        raise _check.fail("to_sparse: values", "'weight' or 'delay'", values)
    from scipy import sparse  # slow to import

    return sparse.coo_array((c._column(values), (c.i, c.j)), shape=c.shape, copy=True)


def from_sparse(weights: Any, delays: Any = None, **positions: Any) -> Connections:
    """Make a synapse for each stored entry of a matrix with a row for each source.

    ``delays`` is one number, or a matrix of the same shape. ``source_positions`` and
    ``dest_positions`` may be given too.
    """
    from scipy import sparse  # slow to import

    if not (sparse.issparse(weights) or isinstance(weights, np.ndarray)) or weights.ndim != 2:
        raise _check.fail("from_sparse: weights", "a matrix", weights)
    matrix = sparse.coo_array(weights)
    if sparse.issparse(delays) or np.ndim(delays) == 2:
        other = sparse.coo_array(delays)
        if other.shape != matrix.shape:
            raise GenconnError(f"from_sparse: delays has shape {other.shape}, not {matrix.shape}")
        if np.array_equal(other.row, matrix.row) and np.array_equal(other.col, matrix.col):
            delays = other.data
        elif (rows := other.tocsr()).nnz < other.nnz:
            raise GenconnError("from_sparse: delays repeats pairs, in another order than weights")
        else:
            delays = rows[matrix.row, matrix.col] if matrix.nnz else None
    values = matrix.data.astype(np.float32) if matrix.dtype == bool else matrix.data
    return Connections(matrix.row, matrix.col, values, delays, shape=matrix.shape, **positions)


def to_frame(network: Network | Connections) -> Any:
    """Return a pandas frame with the columns source, destination, weight and delay.

    For a network it also has source_population, destination_population and type.
    """
    pandas = import_extra("pandas", "pandas")
    projections = as_network("to_frame", network).projections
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
