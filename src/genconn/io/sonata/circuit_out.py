"""Write a SONATA circuit: positions in micrometres, delays in milliseconds."""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._compile import Array
from ...errors import GenconnError, import_extra
from ...network import Network, Population, Projection
from ...rules import array_work
from .. import description

CONFIG = "circuit_config.json"
DESCRIPTION = "genconn.json"
_CONFIG_FOR_BMTK = "config.circuit.json"
_PARAMETERS = "parameters.json"  # empty, but BMTK builds nothing without one
FILES = (
    CONFIG,
    DESCRIPTION,
    _CONFIG_FOR_BMTK,
    _PARAMETERS,
    "nodes.h5",
    "node_types.csv",
    "edges.h5",
    "edge_types.csv",
)
_MAGIC = 0x0A7A


def plain_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Return distinct names that HDF5 and every SONATA reader can take."""
    used, plain = set(taken), []
    for name in names:
        stem = candidate = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_") or "cells"
        count = 1
        while candidate in used:
            count += 1
            candidate = f"{stem}_{count}"
        used.add(candidate)
        plain.append(candidate)
    return plain


def field_names(fields: Iterable[str]) -> list[str]:
    return plain_names(fields, ("x", "y", "z", "cell_index", "dynamics_params"))


def edge_names(ends: Iterable[tuple[str, str]]) -> list[str]:
    return plain_names(f"{source}_to_{target}" for source, target in ends)


def write(network: Network, folder: Path) -> None:
    h5py = import_extra("h5py", "sonata")
    nodes = dict(zip(network.populations, plain_names(network.populations), strict=True))
    edges = edge_names((nodes[p.source], nodes[p.target]) for p in network.projections)
    with h5py.File(folder / "nodes.h5", "w") as file:
        root = _root(file, "nodes")
        for k, population in enumerate(network.populations.values()):
            _write_nodes(root.create_group(nodes[population.name]), population, k)
    with h5py.File(folder / "edges.h5", "w") as file:
        root = _root(file, "edges")
        for k, (name, projection) in enumerate(zip(edges, network.projections, strict=True)):
            _write_edges(root.create_group(name), projection, nodes, k)

    types = {
        "node_types.csv": ["node_type_id population model_type model_template dynamics_params"]
        + [
            f"{k} {name} point_neuron nest:iaf_psc_alpha {_PARAMETERS}"
            for k, name in enumerate(nodes.values())
        ],
        "edge_types.csv": ["edge_type_id population model_template dynamics_params"]
        + [f"{k} {name} static_synapse {_PARAMETERS}" for k, name in enumerate(edges)],
    }
    for name, lines in types.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    networks = {
        f"{kind}s": [
            {
                f"{kind}s_file": f"$BASE_DIR/{kind}s.h5",
                f"{kind}_types_file": f"$BASE_DIR/{kind}_types.csv",
                "populations": {name: {"type": model} for name in names},
            }
        ]
        * bool(names)
        for kind, names, model in (
            ("node", list(nodes.values()), "point_neuron"),
            ("edge", edges, "chemical"),
        )
    }
    components = dict.fromkeys(("point_neuron_models_dir", "synaptic_models_dir"), "$BASE_DIR")
    # libsonata does not know ${configdir}; BMTK and PyNN take "." for the working folder.
    for name, base in ((CONFIG, "."), (_CONFIG_FOR_BMTK, "${configdir}")):
        config = {"manifest": {"$BASE_DIR": base}, "components": components, "networks": networks}
        (folder / name).write_text(json.dumps(config, indent=2) + "\n")
    (folder / _PARAMETERS).write_text("{}\n")
    digests = {name: _digest(folder / name) for name in FILES if name != DESCRIPTION}
    described = json.loads(description.describe(network)) | {"files": digests}
    (folder / DESCRIPTION).write_text(json.dumps(described))


def _digest(file: Path) -> str:
    with file.open("rb") as raw:
        return hashlib.file_digest(raw, "sha256").hexdigest()


def require_unedited(folder: Path) -> None:
    """Users put their own cell and synapse models into a circuit, and those must not be lost."""
    digests: dict[str, str] = {}
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):  # not ours, or older
        digests = dict(json.loads((folder / DESCRIPTION).read_bytes())["files"])
    for name in FILES:
        if (
            name in digests
            and (folder / name).is_file()
            and _digest(folder / name) != digests[name]
        ):
            raise GenconnError(f"{name} was edited after genconn wrote it; use a new folder")


def _root(file: Any, name: str) -> Any:
    file.attrs["magic"] = np.uint32(_MAGIC)
    file.attrs["version"] = np.array([0, 1], np.uint32)
    return file.create_group(name)


def _one_group(group: Any, kind: str, count: int, type_id: int) -> Any:
    for name, value in (("type_id", type_id), ("group_id", 0)):
        group[f"{kind}_{name}"] = np.full(count, value, np.uint32)
    group[f"{kind}_group_index"] = np.arange(count, dtype=np.uint64)
    return group.create_group("0")


def _write_nodes(group: Any, population: Population, type_id: int) -> None:
    group["node_id"] = np.arange(population.size, dtype=np.uint64)
    values = _one_group(group, "node", population.size, type_id)
    if population.positions is not None:
        for axis, column in zip("xyz", population.positions.T, strict=True):
            values[axis] = column.astype(np.float64) * 1e6
    if population.cells is not None:
        values["cell_index"] = population.cells
    for name, column in zip(
        field_names(population.fields), population.fields.values(), strict=True
    ):
        values[name] = np.char.encode(column) if column.dtype.kind == "U" else column


def _write_edges(group: Any, projection: Projection, nodes: dict[str, str], type_id: int) -> None:
    c = projection.connections
    values = _one_group(group, "edge", len(c), type_id)
    values["syn_weight"] = c.weight
    values["delay"] = c.delay.astype(np.float64) * 1e3
    for end, other, cells, name, size in (
        ("source", "target", c.i, projection.source, c.shape[0]),
        ("target", "source", c.j, projection.target, c.shape[1]),
    ):
        group[f"{end}_node_id"] = cells.astype(np.uint64)
        group[f"{end}_node_id"].attrs["node_population"] = nodes[name]
        index = group.create_group(f"indices/{end}_to_{other}")
        index["node_id_to_ranges"], index["range_to_edge_id"] = _index(cells, size)
        index["node_id_to_range"] = index["node_id_to_ranges"]  # BMTK's name for it


def _index(cells: Array, size: int) -> tuple[Array, Array]:
    """Return each cell's span of runs, and each run's span of edges."""
    bounds = (
        np.flatnonzero(np.diff(cells, prepend=-1, append=-2)) if len(cells) else np.zeros(1, int)
    )
    owners = cells[bounds[:-1]]
    order, counts = array_work.stable_order(owners, size), np.bincount(owners, minlength=size)
    ends = np.cumsum(counts)
    runs = np.column_stack([bounds[order], bounds[order + 1]])
    return np.column_stack([ends - counts, ends]).astype(np.uint64), runs.view(np.uint64)
