"""Finds the connect commands that made a connection list, so that plots can draw their masks."""

import json
import re
from typing import Any

import numpy as np

from .._compile import Array
from ..connections import Connections, Step
from ..regions import Region
from ..rules.pairs.finder import cells_inside, inside_from
from ..rules.pairs.region_table import region_table
from ..rules.pairs.wrapping import tested_span
from ..rules.reader import recorded_period

# How an import records a command that made only some of a projection's synapses.
_SYNAPSE_COUNT = re.compile(r"(\d+) of (\d+) synapses")


def commands_of(c: Connections) -> list[Step]:
    """Return the connect commands in their order. The chunks of one command count once."""
    commands, chunked = [], set()
    for step in c.history:
        if "connect" not in step.command:
            continue
        if "chunk" in step.options:
            key = json.dumps([step.command, {**step.options, "chunk": None}, step.rng])
            if key in chunked:
                continue
            chunked.add(key)
        commands.append(step)
    return commands


def tables(c: Connections, options: dict[str, Any]) -> tuple[Array, Array]:
    """Return the tables of a command's source regions, and of its destination regions."""
    sources, destinations = c.source_positions, c.dest_positions
    assert sources is not None and destinations is not None

    def table(end: str, *wrapping: Any) -> Array:
        masks, holes = (
            [Region.from_json(region) for region in options[end + kind]]
            if end + kind in options
            else None
            for kind in ("mask", "hole")
        )
        return region_table(masks, holes, *wrapping)

    span = None
    if options.get("torus"):
        span = tested_span(sources, destinations, bool(options.get("relative")))
    return table("source"), table("dest", recorded_period(options), span)


def _allowed(c: Connections, options: dict[str, Any], cell: int, outgoing: bool) -> Array | None:
    """Return the cells that a command could connect to this one, or None if it leaves it out."""
    sources, destinations = c.source_positions, c.dest_positions
    assert sources is not None and destinations is not None
    of_sources, of_destinations = tables(c, options)
    is_relative = bool(options.get("relative"))
    if outgoing:
        if not len(cells_inside(sources[[cell]], of_sources)[0]):
            return None
        origin = sources[cell] if is_relative else None
        return inside_from(destinations, of_destinations, origin, 1.0)
    allowed = cells_inside(sources, of_sources)[0]
    if is_relative:
        return np.intersect1d(
            allowed, inside_from(sources, of_destinations, destinations[cell], -1.0)
        )
    return allowed if len(cells_inside(destinations[[cell]], of_destinations)[0]) else None


def _command_of_each_row(c: Connections, commands: list[Step], rows: Array) -> Array | None:
    """Return the index of the command that made each row, or None if the history cannot tell.

    An import records how many synapses each command made. If those counts add up to the whole
    list, the rows can be assigned to the commands in order.
    """
    matches = [_SYNAPSE_COUNT.fullmatch(str(step.options.get("sources"))) for step in commands]
    counts = [int(match[1]) for match in matches if match and int(match[2]) == len(c)]
    if len(counts) < len(commands) or sum(counts) != len(c):
        return None
    return np.cumsum(counts).searchsorted(rows, "right")


def applying_to(c: Connections, cell: int, outgoing: bool) -> list[tuple[Step, bool]]:
    """Return the commands that apply to a source or a destination, and whether that is certain.

    The history has each command's regions, but not the cells that a script's paths or ``targets``
    selected. For such a command, only the cell's synapses can show that it applies.
    """
    own, other = (c.i, c.j) if outgoing else (c.j, c.i)
    rows, commands = np.flatnonzero(own == cell), commands_of(c)
    allowed = [_allowed(c, step.options, cell, outgoing) for step in commands]
    fits = np.zeros((len(commands), len(rows)), bool)  # which command can have made which synapse
    for k, partners in enumerate(allowed):
        if partners is not None:
            fits[k] = np.isin(other[rows], partners)
    made_by = _command_of_each_row(c, commands, rows)
    # If the regions of those commands do not fit, the rows have been reordered since the import.
    if made_by is not None and len(rows) and fits[made_by, np.arange(len(rows))].all():
        return [(commands[k], True) for k in np.unique(made_by)]

    is_imported = any(step.command == "import" for step in c.history)
    fits_one_command = fits.sum(axis=0) == 1
    found = []
    for step, partners, fitting in zip(commands, allowed, fits, strict=True):
        # The regions of a relative command surround every destination, whatever its sources.
        is_idle = not outgoing and step.options.get("relative") and len(commands) > 1
        if partners is None or (is_idle and not len(partners)):
            continue
        if not (is_imported or (not outgoing and "targets" in step.options)):
            found.append((step, True))
        elif fitting.any() or not len(rows):
            found.append((step, bool((fitting & fits_one_command).any())))
    return found
