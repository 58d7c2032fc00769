"""A synapse type's parameters for each synapse of a list, as PyNN's own connectors give them."""

from copy import copy, deepcopy
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.errors import import_extra

_core: Any = import_extra("pyNN.core", "pynn")
_parameters: Any = import_extra("pyNN.parameters", "pynn")
_random: Any = import_extra("pyNN.random", "pynn")


def native(
    projection: Any, i: Array, j: Array, weights: Array, delays: Array, draw: bool = True
) -> dict[str, Any]:
    """Return them in the back end's names and units. Without ``draw``, no generator is used up."""
    synapse_type = projection.synapse_type
    given = deepcopy(synapse_type.parameter_space)
    values: dict[str, Any] = {"weight": weights, "delay": delays}
    maps = {}
    for name, lazy in given.items():
        if name in values or lazy.is_homogeneous:
            continue
        if isinstance(lazy.base_value, np.ndarray) and lazy.base_value.shape == (len(i),):
            values[name] = lazy.evaluate()
        else:
            maps[name] = _by_pair(projection, name, lazy, draw)
    values |= _evaluated(maps, i, j)
    same = {name: lazy for name, lazy in given.items() if name not in values}
    listed = _parameters.ParameterSpace(same | values, given.schema, (len(i),))
    _check_bounds(listed, weights)
    if hasattr(synapse_type, "translate"):
        listed = synapse_type.translate(listed)
    listed.evaluate(simplify=True)
    return dict(listed.as_dict())


def weights_and_delays(
    projection: Any, names: list[str], i: Array, j: Array, draw: bool
) -> dict[str, Array]:
    """Return the synapse type's own "weight", "delay" or both for each pair, in PyNN's units."""
    given = deepcopy(projection.synapse_type.parameter_space)
    same = {name: given[name] for name in names if given[name].is_homogeneous}
    maps = {
        name: _by_pair(projection, name, given[name], draw) for name in names if name not in same
    }
    values = _evaluated(maps if len(i) else {}, i, j)
    for name, lazy in same.items():
        lazy.shape = (1,)
        values[name] = np.full(len(i), lazy.evaluate(simplify=True), np.float64)
    return {name: values.get(name, np.empty(0)) for name in names}


def _by_pair(projection: Any, name: str, lazy: Any, draw: bool) -> Any:
    """Return a lazy array with a row for each source and a column for each target."""
    if isinstance(lazy.base_value, np.ndarray) and lazy.base_value.shape != projection.shape:
        raise GenconnError(
            f"load: {name} must have the shape {projection.shape}, or one value for each synapse; "
            f"got {lazy.base_value.shape}"
        )
    lazy.shape = projection.shape
    if isinstance(lazy.base_value, _random.RandomDistribution):
        if not draw:
            lazy.base_value = copy(lazy.base_value)
            lazy.base_value.rng = _random.NumpyRNG(seed=1)
    elif isinstance(lazy.base_value, _core.IndexBasedExpression):
        lazy.base_value = copy(lazy.base_value)
        lazy.base_value.projection = projection
    elif callable(lazy.base_value):
        # An Assembly's own position_generator gives its axes in the wrong order.
        ends = (end.positions.T.__getitem__ for end in (projection.pre, projection.post))
        distances = projection.space.distance_generator(*ends)
        return lazy(_parameters.LazyArray(distances, shape=projection.shape))
    return lazy


def _evaluated(maps: dict[str, Any], i: Array, j: Array) -> dict[str, Array]:
    """Go target by target, and up the sources: PyNN draws in that order."""
    values = {name: np.empty(len(i)) for name in maps}
    if maps:
        order = np.lexsort((i, j))
        for rows in np.split(order, np.flatnonzero(np.diff(j[order])) + 1):
            for name, lazy in maps.items():
                values[name][rows] = lazy[i[rows].astype(int), int(j[rows[0]])]
    return values


def _check_bounds(listed: Any, weights: Array) -> None:
    if not {"w_min", "w_max"} <= set(listed.keys()):
        return
    bounds = [listed[name].evaluate(simplify=True) for name in ("w_min", "w_max")]
    if ((weights < 0) & (np.minimum(*bounds) >= 0)).any():
        raise GenconnError(
            "load: the weights are negative, but w_min and w_max are not, so learning would make "
            "the synapses excitatory; give them negative bounds"
        )
