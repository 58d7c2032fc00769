"""genconn's own format: plain arrays and one JSON description, in a zip. Nothing is pickled."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._compile import Array
from ..._packed import MANY, Packed
from ...connections import Step
from ...errors import GenconnError
from ...model import Model
from ...network import Network, Population, note_time_unit
from .. import description
from ..arrays import require_room
from ..runs import model_files

_COLUMNS = ("i", "j", "weight", "delay")


def _packed(network: Network) -> Packed | None:
    """Each member of a zip costs hundreds of bytes, so many projections share their arrays."""
    if (held := network._held()) or network.projection_count <= MANY:
        return held
    if any(p.type != p.source or p.frozen or p.connections.partial for p in network.projections):
        return None
    places = {name: k for k, name in enumerate(network.populations)}
    histories: dict[tuple[int, ...], tuple[int, list[Step]]] = {}
    rows = []
    for p in network.projections:
        steps = p.connections.history
        number = histories.setdefault(tuple(map(id, steps)), (len(histories), steps))[0]
        rows.append((places[p.source], places[p.target], len(p.connections), number))
    source, target, size, history = np.array(rows, np.int64).T
    i, j, weight, delay = (
        np.concatenate([getattr(p.connections, name) for p in network.projections])
        for name in _COLUMNS
    )
    steps_of = [steps for _, steps in histories.values()]
    return Packed(source, target, size, history, i, j, weight, delay, steps_of)


def _own_arrays(population: Population) -> Iterator[tuple[str, Array]]:
    own = {"positions": population.positions, "cells": population.cells}
    own |= {f"field{n}": values for n, values in enumerate(population.fields.values())}
    return ((name, array) for name, array in own.items() if array is not None)


def _joined(network: Network) -> dict[str, Array]:
    """Join the populations' arrays of one name and type, and list whose they are."""
    groups: dict[tuple[str, Any], list[tuple[int, Array]]] = {}
    for k, population in enumerate(network.populations.values()):
        for name, array in _own_arrays(population):
            groups.setdefault((name, array.dtype), []).append((k, array))
    joined = {}
    for n, ((name, _), group) in enumerate(groups.items()):
        joined[f"joined{n}_{name}"] = np.concatenate([array for _, array in group])
        joined[f"owners{n}"] = np.array([k for k, _ in group])
    return joined


def _parted(arrays: Any, sizes: list[int]) -> dict[str, Array]:
    parts = {}
    for key in (key for key in arrays if key.startswith("joined")):
        n, _, name = key.removeprefix("joined").partition("_")
        joined, start = arrays[key], 0
        for k in arrays[f"owners{n}"].tolist():
            parts[f"population{k}_{name}"] = joined[start : start + sizes[k]]
            start += sizes[k]
    return parts


def write(network: Network, path: Path, model: Model | None = None) -> None:
    packed = _packed(network)
    arrays: dict[str, Any] = {
        "genconn": np.frombuffer(description.describe(network, packed).encode(), np.uint8)
    }
    if packed:
        arrays |= _joined(network)
        arrays |= {f"packed_{name}": getattr(packed, name) for name in Packed._fields[:-1]}
    else:
        for k, population in enumerate(network.populations.values()):
            arrays |= {f"population{k}_{name}": array for name, array in _own_arrays(population)}
        for k, projection in enumerate(network.projections):
            c = projection.connections
            arrays |= {f"projection{k}_{name}": getattr(c, name) for name in _COLUMNS}
    if model is not None:
        arrays |= model_files.arrays_of(model)
    with path.open("wb") as file:
        np.savez(file, **arrays)


def read(path: Path) -> Network | Model:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise GenconnError("it is truncated, or is not an .npz file")
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            if "genconn" not in arrays:
                raise GenconnError("it is an .npz file, but not a network saved by genconn")
            members = (name for name in arrays.zip.namelist() if name.endswith(".npy"))
            require_room(map(arrays.zip.open, members), copies=2)
            network = _network(description.parse(arrays["genconn"].tobytes()), arrays)
            if model_files.KEY not in arrays:
                return network
            model = model_files.read(arrays, network)
    if network.synapse_count:  # a file from an earlier release does not have this record
        note_time_unit(network, model.units.time)
    return model


def _network(described: dict[str, Any], arrays: Any) -> Network:
    is_packed, sizes = "histories" in described, [e["size"] for e in described["populations"]]
    own = _parted(arrays, sizes) if is_packed else arrays
    network = Network(
        Population(
            entry["name"],
            entry["size"],
            own.get(f"population{k}_positions"),
            paths=entry["paths"],
            cells=own.get(f"population{k}_cells"),
            cell_group=entry["cell_group"],
            fields={name: own[f"population{k}_field{n}"] for n, name in enumerate(entry["fields"])},
        )
        for k, entry in enumerate(described["populations"])
    )
    network.notes = dict(described["notes"])
    if is_packed:
        histories = [[Step(**step) for step in steps] for steps in described["histories"]]
        packed = Packed._make([*(arrays[f"packed_{n}"] for n in Packed._fields[:-1]), histories])
        if not packed.is_consistent(sizes):
            raise GenconnError("it is damaged: its projections do not fit its populations")
        network._hold(packed)
    for k, entry in enumerate(described["projections"]):
        columns = (arrays[f"projection{k}_{name}"] for name in _COLUMNS)
        description.add_projection(network, entry, *columns)
    description.add_couplings(network, described)
    return network
