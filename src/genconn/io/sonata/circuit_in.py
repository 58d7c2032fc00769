"""Read the nodes and edges of a SONATA circuit, ours or anyone's."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import _memory
from ..._compile import Array
from ..._display import counted
from ...errors import GenconnError, warn
from ...network import Network, Population
from .. import description
from ..decoding import read_all
from .circuit_out import DESCRIPTION, edge_names, field_names, plain_names
from .config import Config, circuit_config
from .items import SonataPopulation, populations

_APPLIED = ("syn_weight", "conductance", "delay", "nsyns")
_PLAIN_WEIGHT_FUNCTIONS = ("wmax", "default_weight_fnc", "")
Nodes = dict[str, tuple[Population, Array]]


def read(path: Path) -> Network:
    config = circuit_config(path)
    own_file = config.file.with_name(DESCRIPTION)
    own = description.parse(read_all(own_file, 1 << 31)) if own_file.exists() else {}
    entries = own.get("populations", [])
    own_nodes = dict(zip(plain_names(entry["name"] for entry in entries), entries, strict=True))

    nodes = {
        items.name: _population(items, own_nodes.get(items.name, {}))
        for items in populations(config, "node")
    }
    network = Network(nodes[name][0] for name in {**own_nodes, **nodes} if name in nodes)
    network.notes = dict(own.get("notes", {}))
    plain = {entry["name"]: name for name, entry in own_nodes.items()}
    entries = own.get("projections", [])
    names = edge_names((plain[entry["source"]], plain[entry["target"]]) for entry in entries)
    own_edges = dict(zip(names, entries, strict=True))
    edges: dict[str, list[tuple[dict[str, Any], list[Array]]]] = {}
    for items in populations(config, "edge"):
        notes = {} if items.name in own_edges else network.notes.setdefault("edge_types", {})
        edges.setdefault(items.name, []).extend(_projections(items, nodes, config, notes))
    for name in {**own_edges, **edges}:
        for found, columns in edges.pop(name, ()):
            entry = {**found, **own_edges.get(name, {}), "synapses": len(columns[0])}
            entry |= {end: found[end] for end in ("source", "target")}
            description.add_projection(network, entry, *columns)
    description.add_couplings(network, own)
    return network


def _population(items: SonataPopulation, own: dict[str, Any]) -> tuple[Population, Array]:
    """Return the nodes in the order of their IDs, and those IDs."""
    ids = (
        items.group["node_id"][:].astype(np.int64)
        if "node_id" in items.group
        else np.arange(items.count)
    )
    order = np.argsort(ids, kind="stable")
    points = items.values("positions")
    if points is None and (x := items.values("x")) is not None:
        others = (items.values(axis) for axis in "yz")
        points = np.column_stack(
            [x, *(np.zeros_like(x) if axis is None else axis for axis in others)]
        )
    if points is not None and np.isnan(points).any():
        warn(
            f"some nodes of {items.name!r} have no position, so no positions were read for that "
            "population"
        )
        points = None
    if own:
        keys = dict(zip(own["fields"], field_names(own["fields"]), strict=True))
        columns = {name: items.values(key) for name, key in keys.items()}
    else:
        columns = {"node_id": ids, "node_type_id": items.type_ids}
        columns |= {
            name: items.values(name) for name in items.names() if name not in ("x", "y", "z")
        }
        columns = {
            k: v.astype(np.uint8) if v is not None and v.dtype == bool else v
            for k, v in columns.items()
        }
    population = Population(
        own.get("name", items.name),
        items.count,
        None if points is None else points[order].astype(np.float64) / 1e6,
        paths=own.get("paths"),
        cells=items.group["0/cell_index"][:] if own.get("cell_group") else None,
        cell_group=own.get("cell_group"),
        fields={name: values[order] for name, values in columns.items() if values is not None},
    )
    return population, ids[order]


def _edges(items: SonataPopulation, nodes: Nodes) -> tuple[dict[str, str], list[Array]]:
    ends, columns = {}, []
    for end in ("source", "target"):
        data = items.group[f"{end}_node_id"]
        name = data.attrs["node_population"]
        name = name.decode() if isinstance(name, bytes) else name
        if name not in nodes:
            raise GenconnError(
                f"the edges {items.name!r} use the nodes {name!r}, which are not in the circuit"
            )
        (population, ids), cells = nodes[name], data[:].astype(np.int64)
        if len(ids) and ids[-1] != len(ids) - 1:
            places = np.minimum(np.searchsorted(ids, cells), len(ids) - 1)
            cells = np.where(ids[places] == cells, places, -1)
        if len(cells) and not 0 <= cells.min() <= cells.max() < len(ids):
            raise GenconnError(
                f"the edges {items.name!r} use a node ID that {name!r} does not have"
            )
        ends[end] = population.name
        columns.append(cells)
    for names, default, scale in (
        (("syn_weight", "conductance"), 1.0, 1.0),
        (("delay",), 0.0, 1e3),
    ):
        values = items.values(*names)
        values = np.full(items.count, np.nan) if values is None else values.astype(np.float64)
        if lacking := int(np.isnan(values).sum()):
            warn(
                f"{counted(lacking, 'edge')} of {items.name!r} "
                f"{'has' if lacking == 1 else 'have'} no {names[0]}, and got {default:g}"
            )
        columns.append(np.where(np.isnan(values), default, values / scale))
    return ends, columns


def _projections(
    items: SonataPopulation, nodes: Nodes, config: Config, notes: dict[str, Any]
) -> Iterator[tuple[dict[str, Any], list[Array]]]:
    """Yield one for each edge type, unless the types differ only in what a list holds."""
    ends, columns = _edges(items, nodes)
    type_ids = np.unique(items.type_ids).tolist()
    kinds = {
        key: {k: v for k, v in items.types.get(key, {}).items() if k not in _APPLIED}
        for key in type_ids
    }
    signs = items.values("dynamics_params/sign", "sign")
    if signs is None:
        by_type = np.array([_sign(config, kind, items.name) for kind in kinds.values()])
        signs = by_type[np.searchsorted(type_ids, items.type_ids)]
    columns[2] = columns[2] * np.nan_to_num(signs, nan=1)
    if (functions := items.values("weight_function")) is not None:
        used = np.setdiff1d(functions, _PLAIN_WEIGHT_FUNCTIONS).tolist()
        if used:
            warn(
                f"the weight function {', '.join(used)} of {items.name!r} is not applied, so the "
                "weights are the plain values of syn_weight"
            )
    repeats = items.values("nsyns")
    if repeats is not None:
        repeats = np.nan_to_num(repeats, nan=1).astype(np.int64)
        _memory.require(f"the synapses of {items.name!r}", float(repeats.sum(dtype=float)) * 64)
    parts: dict[str, Any] = {items.name: slice(None)}
    if any(kind != kinds[type_ids[0]] for kind in kinds.values()):
        parts = {f"{items.name}:{key}": items.type_ids == key for key in type_ids}
    left_out = [name for name in items.names() if name not in _APPLIED]
    for (name, rows), kind in zip(parts.items(), kinds.values() or [{}], strict=False):
        notes[name] = kind | {
            "not_read": [n for n in left_out if not any(n in k for k in kinds.values())]
        }
        yield (
            {"type": name, **ends},
            [c[rows] if repeats is None else c[rows].repeat(repeats[rows]) for c in columns],
        )


def _sign(config: Config, kind: dict[str, str], edges: str) -> float:
    """BMTK and PyNN multiply the weight by the sign in an edge type's file of parameters."""
    if "dynamics_params" not in kind:
        return 1.0
    folder = config.entries.get("components", {}).get("synaptic_models_dir", ".")
    file = config.path(folder) / kind["dynamics_params"]
    if not file.is_file():
        warn(
            f"{file} is missing, so the signs of some weights of {edges!r} are unknown; they were "
            "left positive"
        )
        return 1.0
    return float(json.loads(read_all(file)).get("sign", 1))
