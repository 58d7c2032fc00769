"""genconn's own format: plain arrays and one JSON description, in a zip. Nothing is pickled."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GenconnError
from ..network import Network, Population
from . import description
from .arrays import require_room

_COLUMNS = ("i", "j", "weight", "delay")


def write(network: Network, path: Path) -> None:
    arrays: dict[str, Any] = {
        "genconn": np.frombuffer(description.describe(network).encode(), np.uint8)
    }
    for k, population in enumerate(network.populations.values()):
        own = {"positions": population.positions, "cells": population.cells}
        own |= {f"field{n}": values for n, values in enumerate(population.fields.values())}
        arrays |= {
            f"population{k}_{name}": array for name, array in own.items() if array is not None
        }
    for name in _COLUMNS:
        columns = [getattr(projection.connections, name) for projection in network.projections]
        if description.is_packed(network):
            arrays[f"projections_{name}"] = np.concatenate(columns)
        else:
            arrays |= {f"projection{k}_{name}": column for k, column in enumerate(columns)}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def read(path: Path) -> Network:
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):
            raise GenconnError("it is truncated, or is not an .npz file")
        file.seek(0)
        with np.load(file, allow_pickle=False) as arrays:
            if "genconn" not in arrays:
                raise GenconnError("it is an .npz file, but not a network saved by genconn")
            members = (name for name in arrays.zip.namelist() if name.endswith(".npy"))
            require_room(map(arrays.zip.open, members), copies=2)
            return _network(description.parse(arrays["genconn"].tobytes()), arrays)


def _network(described: dict[str, Any], arrays: Any) -> Network:
    network = Network(
        Population(
            entry["name"],
            entry["size"],
            arrays.get(f"population{k}_positions"),
            paths=entry["paths"],
            cells=arrays.get(f"population{k}_cells"),
            cell_group=entry["cell_group"],
            fields={
                name: arrays[f"population{k}_field{n}"] for n, name in enumerate(entry["fields"])
            },
        )
        for k, entry in enumerate(described["populations"])
    )
    network.notes = dict(described["notes"])
    packed = (
        [arrays[f"projections_{name}"] for name in _COLUMNS] if "histories" in described else []
    )
    start = 0
    for k, entry in enumerate(described["projections"]):
        if packed:
            columns = [column[start : start + entry["synapses"]] for column in packed]
            start += entry["synapses"]
        else:
            columns = [arrays[f"projection{k}_{name}"] for name in _COLUMNS]
        description.add_projection(network, entry, *columns)
    description.add_couplings(network, described)
    return network
