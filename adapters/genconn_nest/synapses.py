"""Bulk loading. A failed ``nest.Connect`` leaves some synapses made, so all is checked first."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from genconn import Connections, GenconnError
from genconn._compile import Array
from genconn._display import counted
from genconn.adapters import Conversion, Loaded

from . import delays, models, nodes
from .nodes import nest
from .receptors import receptors

_PIECE = 1 << 16
# NEST counts a weight of 0 as positive, and learning would make it excite.
_NEGATIVE_ZERO = -1e-300

# A column of numbers, one or one for each synapse, and the factor to NEST's unit.
Columns = dict[str, tuple[Array, float]]


class SynapseKind(NamedTuple):
    """All that `load` takes besides the list and the nodes."""

    conversion: Conversion
    model: str
    receptor_type: int | str
    parameters: dict[str, Any]

    def lifting(self) -> "SynapseKind":
        """Return the same kind, but such that short delays are never refused."""
        return self._replace(conversion=replace(self.conversion, short_delays="lift"))


class Plan(NamedTuple):
    """A list that has been checked, with the values that NEST is to get."""

    connections: Connections
    shared: dict[str, Any]  # the model and the receptor; empty on a rank that has no target
    columns: Columns
    loaded: Loaded

    def connect(self) -> None:
        if self.shared:
            ends = nodes.ids(self.loaded.source), nodes.ids(self.loaded.target)
            _connect(self.connections, *ends, self.shared, self.columns)

    def values(self, name: str, rows: Array) -> Array | None:
        """Return a column in NEST's unit, or None if the model's synapses have no such value."""
        return _rows({name: self.columns[name]}, rows)[name] if name in self.columns else None


def load(
    connections: Connections,
    source: Any,
    target: Any,
    *,
    weight_scale: float,
    inhibitory: bool = False,
    rounding: Any = "nearest",
    short_delays: Any = "lift",
    min_delay: float = 0.0,
    check_only: bool = False,
    synapse_model: str = "static_synapse",
    receptor_type: int | str = 0,
    **parameters: Any,
) -> Loaded | None:
    """Make the synapses of a connection list between two of NEST's NodeCollections.

    Inhibitory weights become negative, and so does their ``Wmax``, except on receptors that have
    their own reversal potential. Set NEST's resolution first, because delays are rounded to it.

    Parameters
    ----------
    connections
        The connection list, with its delays in seconds.
    source, target
        The NodeCollections to connect.
    weight_scale
        NEST's weight for a weight of 1, in the unit of the target model, such as pA or nS.
    inhibitory, rounding, short_delays, min_delay
        See `genconn.adapters.Conversion`.
    check_only
        If True, everything is checked, but no synapse is made and the result is None.
    synapse_model
        The name of any of NEST's synapse models.
    receptor_type
        The targets' receptor, by number or by name.
    parameters
        Other parameters of the synapse model, in NEST's units. Each is one number, or one for
        each synapse.

    Returns
    -------
    Loaded
        A record of the synapses, which you can pass to `read`.
    """
    conversion = Conversion(weight_scale, inhibitory, rounding, short_delays, min_delay)
    kind = SynapseKind(conversion, synapse_model, receptor_type, parameters)
    planned = plan(connections, source, target, kind, quiet=check_only)
    if check_only:
        return None
    planned.connect()
    return planned.loaded


def plan(c: Connections, source: Any, target: Any, synapse: SynapseKind, quiet: bool) -> Plan:
    """Check a list against the models, and convert it. ``quiet`` lifts delays without a warning."""
    conversion, synapse_model, receptor_type, parameters = synapse
    inhibitory = conversion.inhibitory
    nodes.require_nodes("load", source)
    nodes.require_nodes("load", target)
    conversion.check(c, (len(source), len(target)))
    defaults = models.defaults_of(synapse_model)
    given = models.read_parameters(parameters, defaults, len(c))
    columns = _delays(c, conversion, defaults, quiet)
    kinds = list(receptors(target, nodes.used(target, c.j), receptor_type))
    if len({(kind.number, kind.has_reversal) for kind in kinds}) > 1:
        raise GenconnError(
            "load: the target's models differ in their receptors; load the synapses onto each "
            "model separately"
        )
    factor = conversion.factor(inhibition_is_negative=not any(k.has_reversal for k in kinds))

    details: dict[str, Any] = {"ports": set(), "weight": None}
    if len(c):
        lowest = min(float(c.weight.min()) * factor, float(c.weight.max()) * factor)
        for kind in kinds:
            if lowest < 0:
                kind.refuse_negative_weights(lowest)
            elif inhibitory and kind.has_reversal:
                kind.refuse_excitation()
        used = nodes.used(source, c.i)
        senders = [name for name, members in nodes.models(source).items() if used[members].any()]
        plain = columns
        for model in (models.SynapseModel(synapse_model, s, k) for s in senders for k in kinds):
            columns = _fitted(model, c, factor, given, plain, details)
        if defaults["requires_symmetric"]:
            _require_symmetry(c, nodes.ids(source), nodes.ids(target), synapse_model)
    shared: dict[str, Any] = {}
    if kinds:
        shared["synapse_model"] = synapse_model
        if kinds[0].number or defaults["receptor_type"]:
            shared["receptor_type"] = kinds[0].number
    return Plan(c, shared, columns, Loaded(synapse_model, source, target, factor, details))


def _delays(
    c: Connections, conversion: Conversion, defaults: dict[str, Any], quiet: bool
) -> Columns:
    if not defaults["has_delay"]:
        if c.delay.any():
            raise GenconnError(
                f"load: {defaults['synapse_model']} has no delay, but the connection list has "
                "delays; set them to 0, or choose another synapse_model"
            )
        return {}
    step = nest.resolution
    steps = conversion.steps(c.delay, step * 1e-3, delays.least_steps(), quiet)
    if len(c):
        delays.check_longest(steps.max(keepdims=True) * step)
    return {"delay": (steps, step)}


def _fitted(
    model: models.SynapseModel,
    c: Connections,
    factor: float,
    given: dict[str, Array],
    columns: Columns,
    details: dict[str, Any],
) -> Columns:
    """Add the weights and the parameters as this model takes them, and try the result."""
    defaults, first = model.defaults, _rows(columns, np.zeros(1, int))
    held = model.held(first)
    if held is not None:
        given = models.own_parameters(given, defaults, held)
    details["ports"].add(model.receptor.number if held is None else held.get("receptor", 0))
    if model.shares_its_weight(first):
        details["weight"] = shared = defaults.get("weight", 1.0)
        if not np.allclose(_scaled(c.weight, factor), shared, rtol=2e-7, atol=0):
            raise GenconnError(
                f"load: {model.name} gives every synapse the weight {shared}; set another with "
                "nest.CopyModel"
            )
    elif "Wmax" not in defaults:
        columns = columns | {"weight": (c.weight, factor)}
    else:
        weights, bound = _scaled(c.weight, factor), given.get("Wmax", defaults["Wmax"])
        if factor < 0 or (weights.min() < 0 and weights.max() <= 0):
            weights[weights == 0] = _NEGATIVE_ZERO
        if weights.min() < 0 and (held is None or "Wmax" in held):
            given = given | {"Wmax": np.copysign(bound, np.where(weights < 0, -1, 1))}
        elif weights.max() > 0 > np.min(bound):
            raise GenconnError(f"load: Wmax of {model.name} is negative, but weights are positive")
        models.warn_if_beyond_bound(weights, bound)
        columns = columns | {"weight": (weights, 1.0)}
    columns = columns | {name: (values, 1.0) for name, values in given.items()}

    extremes = [int(f(values)) for values, _ in columns.values() for f in (np.argmin, np.argmax)]
    # Parameters that vary may be limited together, so then every row is tried.
    varies = any(values.ndim for values in given.values())
    model.held(_rows(columns, np.arange(len(c)) if varies else np.array(extremes or [0])))
    if "weight" in columns:
        values, scale = columns["weight"]
        lowest = _rows(columns, np.array([values.argmin() if scale > 0 else values.argmax()]))
        if lowest["weight"][0] < _NEGATIVE_ZERO:
            model.require_kept_sign(lowest)
    return columns


def _scaled(values: Array, factor: float) -> Array:
    return np.multiply(values, factor, dtype=np.float64)


def _rows(columns: Columns, rows: Array) -> dict[str, Array]:
    return {
        name: _scaled(values[rows] if values.ndim else np.full(len(rows), values), factor)
        for name, (values, factor) in columns.items()
    }


def _require_symmetry(c: Connections, sources: Array, targets: Array, model: str) -> None:
    """NEST checks this for its own rules, but not for arrays."""
    i, j = sources[c.i], targets[c.j]
    forth, back = np.lexsort((c.weight, j, i)), np.lexsort((c.weight, i, j))
    if any((a[forth] != b[back]).any() for a, b in ((i, j), (j, i), (c.weight, c.weight))):
        raise GenconnError(
            f"load: {model} needs every pair in both directions, with the same weight"
        )


def _connect(
    c: Connections, sources: Array, targets: Array, shared: dict[str, Any], columns: Columns
) -> None:
    """NEST wants 64 bits for every number; in pieces, those copies stay small and in the cache."""
    before = nest.num_connections
    whole = {name: (np.broadcast_to(v, len(c)), factor) for name, (v, factor) in columns.items()}
    for start in range(0, len(c), _PIECE):
        rows = slice(start, start + _PIECE)
        spec = {name: _scaled(values[rows], factor) for name, (values, factor) in whole.items()}
        try:
            nest.Connect(
                sources.take(c.i[rows]), targets.take(c.j[rows]), "one_to_one", shared | spec
            )
        except nest.NESTErrors.KernelException as error:
            made = nest.num_connections - before
            raise GenconnError(
                f"load: NEST refused, after making {counted(made, 'synapse')}: {error}"
            ) from None


def read(loaded: Loaded | Any) -> Connections:
    """Return the synapses that NEST has, as a connection list in the units of the original list.

    ``loaded`` is the result of `load` or of a connect command. The list contains all of this
    rank's synapses between the same nodes that have the same model and receptor, including any
    that another call made.
    """
    loaded = getattr(loaded, "_loaded", loaded)
    source, target, shared = loaded.source, loaded.target, loaded.details.get("weight")
    found: Any = (
        nest.GetConnections(source, target, loaded.native) if len(source) and len(target) else []
    )
    if not len(found):
        return loaded.as_list([], [], [], [])
    table = {key: np.atleast_1d(values) for key, values in found.get().items()}
    # "receptor" is the model's own number for the port, which need not be the receptor_type.
    rows = np.ones(len(found), bool)
    if "receptor" in table and (ports := loaded.details.get("ports")) is not None:
        rows = np.isin(table["receptor"], list(ports))
    has_delay = nest.GetDefaults(loaded.native)["has_delay"]
    return loaded.as_list(
        np.searchsorted(nodes.ids(source), table["source"][rows]),
        np.searchsorted(nodes.ids(target), table["target"][rows]),
        table["weight"][rows] if shared is None else shared,
        table["delay"][rows] * 1e-3 if has_delay else 0.0,
    )
