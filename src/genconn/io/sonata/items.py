"""A SONATA population of nodes or edges, whose values may lie in several groups or in its types."""

import csv
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ... import _memory
from ..._compile import Array
from ...errors import import_extra
from ..decoding import read_all
from ..tables.fields import NUMBER
from .config import Config

_ABSENT = (None, "", "NULL", "NONE", "None", "NaN", "nan")
_BYTES_AN_ITEM = 96


class SonataPopulation:
    """Reads the attributes of one population of nodes or edges, as an array for each attribute.

    An item's value is in its HDF5 group, or else in the table row of its node type or edge type.
    """

    def __init__(self, kind: str, name: str, group: Any, types: list[dict[str, str]]) -> None:
        self.kind, self.name, self.group = kind, name, group
        self.count = len(group["source_node_id" if kind == "edge" else "node_type_id"])
        _memory.require(f"the {self.count:,} {kind}s of {name!r}", self.count * _BYTES_AN_ITEM)
        key, names = f"{kind}_type_id", {row.get("population", name) for row in types}
        self.types = {
            int(row[key]): {
                k: v for k, v in row.items() if k not in (key, "population") and v not in _ABSENT
            }
            for row in types
            if row.get("population", name) == name or name not in names
        }
        self._groups = {int(key): member for key, member in group.items() if key.isdigit()}

    def _data(self, dataset: Any) -> Array:
        _memory.require(f"{dataset.name} of {self.name!r}", dataset.size * 32)
        return dataset.asstr("utf-8")[:].astype(str) if dataset.dtype.kind in "OS" else dataset[:]

    @cached_property
    def type_ids(self) -> Array:
        key = f"{self.kind}_type_id"
        return self._data(self.group[key]) if key in self.group else np.zeros(self.count, int)

    def names(self) -> list[str]:
        """Return the attributes that have one value for each item."""
        found = [name for row in self.types.values() for name in row]
        for group in self._groups.values():
            nested = (
                f"dynamics_params/{name}"
                for name in group.get("dynamics_params", ())
                if hasattr(group["dynamics_params"], "keys")
            )
            found += [name for name in (*group, *nested) if getattr(group[name], "ndim", 0) == 1]
        return list(dict.fromkeys(found))

    def values(self, *names: str) -> Array | None:
        """Return the first of these attributes that is there; NaN or "" where an item lacks it."""
        for name in names:
            if (values := self._own(name)) is not None and not _lacking(values).any():
                return values
            if (shared := self._by_type(name)) is not None:
                return shared if values is None else np.where(_lacking(values), shared, values)
            if values is not None:
                return values
        return None

    def _own(self, name: str) -> Array | None:
        holders = {}
        for key, group in self._groups.items():
            if hasattr(dataset := group.get(name), "dtype"):
                holders[key] = self._data(dataset)
                if f"@library/{name}" in group:
                    holders[key] = self._data(group[f"@library/{name}"])[holders[key]]
        if not holders:
            return None
        first = next(iter(holders.values()))
        if f"{self.kind}_group_id" not in self.group:
            return first
        ids, places = (
            self._data(self.group[f"{self.kind}_group_{key}"]) for key in ("id", "index")
        )
        if len(holders) == 1 and (ids == min(holders)).all():
            return first[places]
        shape, is_text = (self.count, *first.shape[1:]), first.dtype.kind == "U"
        values = (
            np.zeros(shape, np.result_type(*holders.values()))
            if is_text
            else np.full(shape, np.nan)
        )
        for key, data in holders.items():
            values[ids == key] = data[places[ids == key]]
        return values

    def _by_type(self, name: str) -> Array | None:
        texts = {key: row[name] for key, row in self.types.items() if name in row}
        if not texts:
            return None
        ids, inverse = np.unique(self.type_ids, return_inverse=True)
        if all(NUMBER.fullmatch(text) and "," not in text for text in texts.values()):
            return np.array([float(texts.get(key, "nan")) for key in ids.tolist()])[inverse]
        column = np.array([texts.get(key, "") for key in ids.tolist()], str)
        _memory.require(f"{name} of {self.name!r}", self.count * column.itemsize * 3)
        return column[inverse]


def _lacking(values: Array) -> Array:
    return values == "" if values.dtype.kind == "U" else np.isnan(values)


def populations(config: Config, kind: str) -> Iterator[SonataPopulation]:
    h5py = import_extra("h5py", "sonata")
    for entry in config.entries["networks"].get(f"{kind}s", []):
        if not entry.get("enabled", True):
            continue
        types: list[dict[str, str]] = []
        if entry.get(f"{kind}_types_file"):
            lines = read_all(config.existing(entry[f"{kind}_types_file"])).splitlines()
            delimiter = next((d for d in ",;\t" if lines and d in lines[0]), " ")
            rows = (line.strip(" ") for line in lines if line.strip(delimiter + " "))
            types = list(csv.DictReader(rows, delimiter=delimiter, skipinitialspace=True))
        with h5py.File(config.existing(entry[f"{kind}s_file"]), "r") as file:
            for name in entry.get("populations") or file[f"{kind}s"]:
                yield SonataPopulation(kind, name, file[f"{kind}s"][name], types)
