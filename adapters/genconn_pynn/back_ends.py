"""Make and read synapses on each back end, working round what it would get wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.errors import import_extra

from .populations import back_end, parts

Parameters = dict[str, Any]  # in the back end's names and units; one value, or one for each synapse


def rows_of(parameters: Parameters, rows: Any) -> Parameters:
    return {name: value[rows] if np.ndim(value) else value for name, value in parameters.items()}


def check_longest(cells: Any, delays: Array) -> None:
    if back_end(cells) == "nest":
        import genconn_nest.delays

        genconn_nest.delays.check_longest(delays)


def prepare_type(synapse_type: Any, target: Any) -> None:
    """Do what the brian2 back end's ``Projection`` does before it can translate weights."""
    if back_end(target) == "brian2":
        units = import_extra("brian2", "pynn")
        synapse_type._set_target_type(units.uS if target.conductance_based else units.nA)


def check_parameters(projection: Any, parameters: Parameters) -> None:
    """On nest, PyNN makes the first synapses before it sets their parameters."""
    if back_end(projection.post) != "nest":
        return
    cells = parts("load", projection.post)
    if not hasattr(projection.post, "celltype") and any(_scale(part) != 1 for part in cells):
        raise GenconnError(
            "load: on nest, PyNN does not scale the weights onto these cells when they are in an "
            "Assembly; load each Population separately"
        )
    if not _is_plain_for_nest(projection):
        from genconn_nest.models import check_native

        negated = projection.receptor_type == "inhibitory" and projection.post.conductance_based
        kind = projection.synapse_type
        model = getattr(kind, "nest_name", None) or min(kind.possible_models)
        check_native(model, parameters, -1 if negated else 1)


def _scale(cells: Any) -> float:
    return float(getattr(getattr(cells, "celltype", None), "receptor_scale", 1))


def change_receptor(projection: Any, receptor: str) -> bool:
    """Return whether that also made the synapses."""
    if back_end(projection.post) != "brian2":
        projection.receptor_type = receptor
        return False
    abandon(projection)  # its Synapses already have the old receptor in their code
    kept = (
        getattr(projection, name)
        for name in ("pre", "post", "_connector", "synapse_type", "source")
    )
    type(projection).__init__(projection, *kept, receptor, projection.space, projection.label)
    return True


def least_steps(cells: Any) -> int:
    """Return the fewest steps that a delay may have."""
    state, name = cells._simulator.state, back_end(cells)
    if name == "nest":
        import genconn_nest.delays

        return genconn_nest.delays.least_steps()
    if state.num_processes == 1:
        # These back ends then ignore min_delay, and theirs may be left over from an earlier run.
        return 1
    # NEURON exchanges spikes between ranks only if every delay is longer than a step.
    return (
        2 if state.min_delay == "auto" else max(2, int(np.ceil(state.min_delay / state.dt - 1e-6)))
    )


def connect(projection: Any, i: Array, j: Array, parameters: Parameters) -> None:
    name = back_end(projection.post)
    if name == "brian2":
        _connect_brian2(projection, i, j, parameters)
        return
    if name == "nest" and len(i) and _is_plain_for_nest(projection):
        _connect_nest_at_once(projection, i, j, parameters)
        return
    turn = np.zeros(len(i), np.int64)
    sources = stand_in = projection.pre
    if name == "nest":
        # It must get the sources in the order of their IDs, and each only once in a call.
        ids = np.array(sources.all_cells, np.int64)
        i, stand_in = np.argsort(np.argsort(ids))[i], _NestSources(np.sort(ids))
        pair = j.astype(np.int64) * len(projection.pre) + i
        order = np.argsort(pair, kind="stable")
        turn[order] = np.arange(len(i)) - np.searchsorted(pair[order], pair[order])
    order = np.lexsort((i, turn, j))
    cuts = np.flatnonzero((np.diff(j[order]) != 0) | (np.diff(turn[order]) != 0)) + 1
    projection.pre = stand_in
    try:
        for rows in np.split(order, cuts) if len(order) else ():
            projection._convergent_connect(
                i[rows].astype(int), int(j[rows[0]]), **rows_of(parameters, rows)
            )
    finally:
        projection.pre = sources


def _is_plain_for_nest(projection: Any) -> bool:
    static = import_extra("pyNN.nest", "nest").StaticSynapse
    celltype = getattr(projection.post, "celltype", None)  # an Assembly has none
    return (
        type(projection.synapse_type) is static
        and getattr(celltype, "standard_receptor_type", False)
        and not hasattr(celltype, "receptor_scale")
    )


def _connect_nest_at_once(projection: Any, i: Array, j: Array, parameters: Parameters) -> None:
    """PyNN calls NEST once for each target; static synapses need only one call in all."""
    sources, targets = (np.array(e.all_cells, np.int64) for e in (projection.pre, projection.post))
    # To NEST, an inhibitory conductance is a negative weight.
    negated = projection.receptor_type == "inhibitory" and projection.post.conductance_based
    spec = {
        "synapse_model": projection.nest_synapse_model,
        "synapse_label": projection.nest_synapse_label,
        "weight": np.full(len(i), parameters["weight"]) * (-1 if negated else 1),
        "delay": np.full(len(i), parameters["delay"]),
    }
    import_extra("nest", "nest").Connect(sources[i], targets[j], "one_to_one", spec)
    projection._sources.update(sources[np.flatnonzero(np.bincount(i))].tolist())
    projection._simulator.state.stale_connection_cache = True
    projection._identify_common_synapse_properties()


class _NestSources:
    """Stands in for the sources, whose own NodeCollection gives wrong nodes for some Assemblies."""

    def __init__(self, ids: Array) -> None:
        self._ids, self.node_collection = ids, self

    def __getitem__(self, rows: Array) -> Any:
        return import_extra("nest", "nest").NodeCollection(self._ids[rows].tolist())


def _brian2_blocks(projection: Any) -> Iterator[tuple[Any, tuple[int, Array], tuple[int, Array]]]:
    """Yield each Synapses, and for each end its first index and its cells in the Brian2 group."""

    def ends(cells: Any) -> Iterator[tuple[int, Array]]:
        first = 0
        for part in parts("load", cells):
            own = np.arange(part.size)
            yield first, part.index_in_grandparent(own) if hasattr(part, "grandparent") else own
            first += part.size

    for a, source in enumerate(ends(projection.pre)):
        for b, target in enumerate(ends(projection.post)):
            yield projection._brian2_synapses[a][b], source, target


def _connect_brian2(projection: Any, i: Array, j: Array, parameters: Parameters) -> None:
    """PyNN's own code sets values by pair, so repeated pairs and Assemblies get wrong ones."""
    parameters = {**parameters, **projection.synapse_type.initial_conditions}
    parameters.pop("dendritic_delay_fraction", None)
    for synapses, (i0, sources), (j0, targets) in _brian2_blocks(projection):
        rows = (i >= i0) & (i < i0 + len(sources)) & (j >= j0) & (j < j0 + len(targets))
        if not rows.any():
            _retire(projection, synapses)
            continue
        synapses.connect(i=sources[i[rows] - i0], j=targets[j[rows] - j0])
        for name, value in rows_of(parameters, rows).items():
            if name == "delay" or not synapses.variables[name].read_only:
                setattr(synapses, name, value)
    projection._n_connections = len(i)


def _retire(projection: Any, synapses: Any) -> None:
    """An empty Synapses would make ``run`` fail."""
    synapses.connect(False)
    network = projection._simulator.state.network
    network.remove(synapses)
    synapses._network = network.id  # or Brian2 warns that the user forgot to run it


def abandon(projection: Any) -> None:
    """Undo what ``Projection`` did before it called the connector."""
    if back_end(projection.post) == "brian2":
        for synapses, _, _ in _brian2_blocks(projection):
            _retire(projection, synapses)


def read(projection: Any) -> Array:
    """Return this rank's rows of i, j, weight and delay, in PyNN's units."""
    name = back_end(projection.post)
    if name != "brian2":
        is_empty = name == "nest" and not len(projection.nest_connections)
        rows = [] if is_empty else projection.get(["weight", "delay"], "list", gather=False)
        table = np.array(rows, np.float64).reshape(-1, 4)
        if name == "nest":  # PyNN scales some cells' weights on the way in, but not on the way out
            table[:, 2] /= _scale(projection.post)
        return table
    blocks = [np.empty((0, 4))]
    for synapses, *ends in _brian2_blocks(projection):
        if len(synapses):
            columns = []
            for held, (first, cells) in zip((synapses.i[:], synapses.j[:]), ends, strict=True):
                order = np.argsort(cells)
                columns.append(first + order[np.searchsorted(cells[order], held)])
            weight = projection.synapse_type.translations["weight"]["reverse_transform"]
            columns += [weight(weight=synapses.weight[:]), synapses.delay_[:] * 1e3]
            blocks.append(np.column_stack(columns))
    return np.concatenate(blocks)
