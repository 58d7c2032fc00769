"""What a network holds besides its arrays, as JSON. The .npz and SONATA files both store it."""

import json
from typing import Any

import numpy as np

from .._display import counted
from .._packed import Packed
from .._version import __version__
from ..connections import Connections, Step
from ..errors import GenconnError
from ..network import Network, Projection

# Version 1.1 adds couplings, and packs many projections together. It is written only when needed.
FORMAT_VERSION = 1.1


def describe(network: Network, packed: Packed | None = None) -> str:
    description: dict[str, Any] = {
        "format": "genconn",
        "version": FORMAT_VERSION if network.couplings or packed else 1,
        "written_by": __version__,
        "notes": network.notes,
        "populations": [
            {
                "name": p.name,
                "size": p.size,
                "paths": p.paths,
                "cell_group": None if p.cells is None else p.cell_group,
                "fields": list(p.fields),
            }
            for p in network.populations.values()
        ],
        "projections": [
            {
                "source": p.source,
                "target": p.target,
                "type": p.type,
                "frozen": p.frozen,
                "synapses": len(p.connections),
                "partial": p.connections.partial,
                "history": [step._asdict() for step in p.connections.history],
            }
            for p in (() if packed else network.projections)
        ],
    }
    if packed:
        description["histories"] = [[s._asdict() for s in steps] for steps in packed.histories]
    if network.couplings:
        description["couplings"] = [_coupling(p) for p in network.couplings]
    try:
        return json.dumps(description)
    except (TypeError, ValueError) as error:
        raise GenconnError(
            f"the network's notes must contain only values that JSON can store: {error}"
        ) from None


def _coupling(p: Projection) -> dict[str, Any]:
    """Couplings stay out of the arrays, where another tool would take them for synapses."""
    c = p.connections
    return {
        **{name: getattr(p, name) for name in ("source", "target", "type", "frozen", "kind")},
        "i": c.i.tolist(),
        "j": c.j.tolist(),
        "weight": list(map(repr, c.weight.tolist())),  # as text: JSON has no NaN
        "delay": c.delay.tolist(),
        "history": [step._asdict() for step in c.history],
    }


def add_couplings(network: Network, described: dict[str, Any]) -> None:
    for entry in described.get("couplings", ()):
        weights = np.array(list(map(float, entry["weight"])), np.float32)
        i, j = (np.array(entry[name], np.int64) for name in "ij")
        added = add_projection(network, entry, i, j, np.zeros_like(weights), entry["delay"])
        added.connections._values["weight"] = weights


def parse(text: str | bytes) -> dict[str, Any]:
    description: dict[str, Any] = json.loads(text)
    require_known_version(description)
    return description


def require_known_version(description: dict[str, Any]) -> None:
    if description["version"] > FORMAT_VERSION:
        raise GenconnError(
            f"it has format version {description['version']}, from genconn "
            f"{description.get('written_by')}, but this genconn reads only up to version "
            f"{FORMAT_VERSION}; upgrade genconn"
        )


def add_projection(network: Network, entry: dict[str, Any], *columns: Any) -> Projection:
    """Add a described projection, from its i, j, weights and delays."""
    shape = len(network.population(entry["source"])), len(network.population(entry["target"]))
    c = Connections(*columns, shape=shape)
    if len(c) != entry.get("synapses", len(c)):
        raise GenconnError(
            f"a projection has {counted(len(c), 'synapse')}, but should have {entry['synapses']}; "
            "the file is damaged or was edited"
        )
    c.history = [Step(**step) for step in entry.get("history", ())]
    c.partial = bool(entry.get("partial"))
    traits = entry["type"], entry.get("frozen", False), entry.get("kind", "spikes")
    return network.connect(entry["source"], entry["target"], c, *traits)
