"""Write a table of source, destination, weight and delay."""

import contextlib
import gzip
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._compile import Array
from ..._packed import Packed
from ..._parallel import BLOCK
from ...connections import Connections
from ...network import Network, Population, Projection, delay_unit
from ..tables.quoting import as_field
from .csv_in import COLUMNS, LARGEST_INDEX, look_like_milliseconds


def _notes(network: Network, in_ms: bool) -> list[str]:
    """What the rows cannot say ends the header: other tools take a comment line for a row."""
    lists, notes = [projection.connections for projection in network.projections], []
    if network.is_bare_list and not (c := lists[0])._shape_is_guess:
        implied = int(max(c.i.max(initial=-1), c.j.max(initial=-1))) + 1
        if c.shape != (implied, implied) or implied > LARGEST_INDEX:
            notes.append("shape={}x{}".format(*c.shape))
    if in_ms:
        notes.append("delay=ms")
    elif any(look_like_milliseconds(c.delay) for c in lists):
        notes.append("delay=s")
    return notes


def is_in_ms(network: Network) -> bool:
    """Return whether all the delays are in ms, so that a table's header can say so."""
    if network._held():
        return delay_unit(network) == 1e-3
    lists = (p.connections for p in network.projections)
    return delay_unit(network) == 1e-3 and all(
        delay_unit(c) == 1e-3 for c in lists if c.delay.any()
    )


def _as_one_list(network: Network, held: Packed) -> Network:
    """The same rows, without making each projection."""
    populations = network.populations.values()
    paths = [name for population in populations for name in population.names()]
    i, j = held.ends(list(map(len, populations)))
    c = Connections(i, j, held.weight, held.delay, shape=(len(paths), len(paths)))
    return Network([Population("all", paths=paths)], [Projection("all", "all", c)])


def write(network: Network, path: Path, delimiter: str, compressed: bool) -> None:
    in_ms = is_in_ms(network)
    if held := network._held():
        network = _as_one_list(network, held)
    names: dict[str, Array] = {}
    if not network.is_bare_list:
        for name, population in network.populations.items():
            names[name] = np.array([as_field(cell) for cell in population.names()], object)
    has_types = any(p.type != p.source for p in network.projections)
    header = [*COLUMNS, *["type"] * has_types, *_notes(network, in_ms)]
    with contextlib.ExitStack() as stack:
        file: IO[bytes] | gzip.GzipFile = stack.enter_context(path.open("wb"))
        if compressed:
            file = stack.enter_context(gzip.GzipFile("", "wb", 2, file, mtime=0))
        file.write((delimiter.join(header) + "\n").encode())
        for projection in network.projections:
            c, fields = projection.connections, ["%s", "%s", "%.9g", "%.9g"]
            if has_types:
                fields.append(as_field(projection.type).replace("%", "%%"))
            row = delimiter.join(fields) + "\n"
            for start in range(0, len(c), BLOCK):
                i, j, weights, delays = (
                    x[start : start + BLOCK] for x in (c.i, c.j, c.weight, c.delay)
                )
                if names:
                    i, j = names[projection.source][i], names[projection.target][j]
                cells: list[Any] = [None] * (4 * len(i))
                for k, column in enumerate((i, j, weights, delays)):
                    cells[k::4] = column.tolist()
                file.write((row * len(i) % tuple(cells)).encode())
