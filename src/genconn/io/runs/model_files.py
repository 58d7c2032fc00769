"""Store a `Model` in an .npz file, beside its network.

The member ``model`` is a JSON description. In place of each array, that has a reference to a slice
of another member: ``[member, start, *shape]``.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._compile import Array
from ...errors import GenconnError
from ...model import (
    CellType,
    Changes,
    Input,
    Model,
    Part,
    Protocol,
    Slot,
    Stream,
    Synapses,
    Table,
    electrodes,
    soundness,
)
from ...network import Network
from ...step_program import edits

KEY = "model"
_VERSION = 2  # 1 has no geometry and no unit of time


class _ArrayPacker:
    """Joins the arrays of each dtype, as each member of a zip file costs hundreds of bytes.

    Calling it adds an array, and returns the reference to that.
    """

    def __init__(self) -> None:
        self._parts: dict[str, list[Array]] = {}
        self._sizes: dict[str, int] = {}

    def __call__(self, array: Array) -> list[Any]:
        key = f"{KEY}_{array.dtype.name}"
        self._parts.setdefault(key, []).append(array.ravel())
        self._sizes[key] = self._sizes.get(key, 0) + array.size
        return [key, self._sizes[key] - array.size, *array.shape]

    def joined(self) -> dict[str, Array]:
        return {key: np.concatenate(parts) for key, parts in self._parts.items()}


def _described(cell_type: CellType, put: _ArrayPacker) -> dict[str, Any]:
    def slot(each: Slot) -> list[Any]:
        return [each.field, each.part, None if each.elements is None else put(each.elements)]

    parts = [
        {
            "kind": part.kind,
            "elements": put(part.elements),
            "fields": [list(part.fields), put(np.array(list(part.fields.values())))],
            "tables": {name: put(numbers) for name, numbers in part.tables.items()},
            "inputs": [[each.message, list(map(slot, each.slots))] for each in part.inputs],
        }
        for part in cell_type.parts
    ]
    return {"name": cell_type.name, "parts": parts}


def arrays_of(model: Model) -> dict[str, Array]:
    """Return the members of the file for a model, with the user's edits applied."""
    model = edits.applied(model)
    put, protocol = _ArrayPacker(), model.protocol

    def stream(each: Stream) -> list[Any]:
        ahead, state = put(each.ahead), list(map(put, each.state))
        return [each.step, each.generator, ahead, state, each.seed, each.draws]

    description = {
        "version": _VERSION,
        "paths": model.paths,
        "notes": model.notes,
        "geometry": None if model.geometry is None else put(model.geometry),
        "time_unit": model.time_unit,
        "cell_types": [_described(each, put) for each in model.cell_types],
        "inputs": [_described(each, put) for each in model.inputs],
        "tables": [vars(table) | {"values": put(table.values)} for table in model.tables],
        "synapses": list(map(put, model.synapses)),
        "electrodes": electrodes.as_data(model.electrodes, put),
        "protocol": vars(protocol)
        | {
            "changes": {name: list(map(put, each)) for name, each in protocol.changes.items()},
            "streams": list(map(stream, protocol.streams)),
        },
    }
    return {KEY: np.frombuffer(json.dumps(description).encode(), np.uint8), **put.joined()}


def require_known_version(described: dict[str, Any]) -> None:
    if described["version"] not in range(1, _VERSION + 1):
        raise GenconnError(
            f"its model has format version {described['version']}, which this genconn cannot "
            "read; update genconn"
        )


def table_from(entry: dict[str, Any], get: Callable[[Any], Array]) -> Table:
    """Return a described table. ``get`` follows a reference to an array."""
    lists = {key: tuple(entry[key]) for key in ("starts", "densities", "coefficients")}
    return Table(**{**entry, **lists, "values": get(entry["values"])})  # type: ignore[arg-type]


def protocol_from(entry: dict[str, Any], get: Callable[[Any], Array]) -> Protocol:
    """Return a described protocol. ``get`` follows a reference to an array."""

    def stream(own: list[Any]) -> Stream:
        step, generator, ahead, state, *seed_and_draws = own
        return Stream(step, generator, get(ahead), tuple(map(get, state)), *seed_and_draws)

    converted: dict[str, Any] = {
        "changes": {name: Changes(*map(get, each)) for name, each in entry["changes"].items()},
        "streams": tuple(map(stream, entry["streams"])),
        "resets": tuple(entry["resets"]),
    }
    return Protocol(**entry | converted)


def read(arrays: Any, network: Network) -> Model:
    """Rebuild a model from the members of a file, and refuse it if it is damaged."""
    described = json.loads(arrays[KEY].tobytes())
    require_known_version(described)
    joined = {key: arrays[key] for key in arrays if key.startswith(f"{KEY}_")}

    def get(place: list[Any]) -> Array:
        key, start, *shape = place
        return joined[key][start : start + int(np.prod(shape))].reshape(shape)  # type: ignore[no-any-return]

    def part(entry: dict[str, Any]) -> Part:
        inputs = (
            Input(message, tuple(Slot(name, k, at and get(at)) for name, k, at in slots))
            for message, slots in entry["inputs"]
        )
        fields = dict(zip(entry["fields"][0], get(entry["fields"][1]), strict=True))
        tables = {name: get(place) for name, place in entry["tables"].items()}
        return Part(entry["kind"], get(entry["elements"]), fields, tables, tuple(inputs))

    def types(key: str) -> tuple[CellType, ...]:
        return tuple(CellType(e["name"], tuple(map(part, e["parts"]))) for e in described[key])

    model = Model(
        network,
        tuple(described["paths"]),
        types("cell_types"),
        types("inputs"),
        tuple(table_from(entry, get) for entry in described["tables"]),
        Synapses(*map(get, described["synapses"])),
        protocol_from(described["protocol"], get),
        described["notes"],
        described.get("geometry") and get(described["geometry"]),
        described.get("time_unit"),
        electrodes=electrodes.from_data(described.get("electrodes", ()), get),
    )
    if cause := soundness.flaw(model):
        raise GenconnError(f"it is damaged: {cause}")
    return edits.noted(model)
