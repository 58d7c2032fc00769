"""What the adapters share when they run wiring commands on a simulator's own cells."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._compile import Array
from ..connections import Connections
from ..errors import DelayWarning, GenconnError, holding_warnings, warn
from ..rules import catalogue, distance
from ..rules.pairs.finder import NO_OWN_CELL

# In seconds. No axon takes this long, but it is the shortest usual delay in milliseconds.
_SUSPICIOUS_DELAY = 0.1
# In metres. Scripts give a box from -1 to 1 to select all cells.
_WIDTH_OF_EVERYTHING = 2.0
_REGIONS = ("sourcemask", "sourcehole", "destmask", "desthole")


@contextlib.contextmanager
def reported_as(command: str) -> Iterator[None]:
    """Give the user's own command as the origin of the messages of ``load`` and ``positions``."""

    def renamed(message: str) -> str:
        origin, _, text = message.partition(": ")
        return f"{command}: {text}" if origin in ("load", "positions") else message

    try:
        with holding_warnings() as held:
            yield
    except GenconnError as error:
        error.args = (renamed(str(error)),)
        raise
    for message, category in held:
        warn(renamed(message), category)


def connect(
    command: str, ids: Sequence[Array], positions: Sequence[Array | None], given: Mapping[str, Any]
) -> Connections:
    """Run a connect command between cells with the simulator's ``ids``, for sources and targets.

    An end whose positions the rule does not need may have None.
    """
    points = [
        np.zeros((len(cells), 3)) if known is None else known
        for cells, known in zip(ids, positions, strict=True)
    ]
    offset = _own_offset(*ids)
    rule = catalogue.pair_rule(
        command, points[0], points[1], given, NO_OWN_CELL if offset is None else offset
    )
    removes_autapses = offset is None and not rule.options.flag("autapses", default=True)
    if removes_autapses and rule.degrees:
        raise GenconnError(
            f"{command}: with a fixed degree, autapses=False needs sources and targets that share "
            "one unbroken range of cells; connect the whole population, and use masks or targets="
        )
    c = rule.build()
    if removes_autapses:
        c = c[ids[0][c.i] != ids[1][c.j]]
    c.source_positions, c.dest_positions = positions
    return c


def _own_offset(sources: Array, targets: Array) -> int | None:
    """Return a cell's source index minus its target index, or None if no one number says that."""
    _, i, j = np.intersect1d(sources, targets, return_indices=True)
    if not len(i):
        return NO_OWN_CELL
    offset = int(i[0] - j[0])
    overlap = min(len(sources), len(targets) + offset) - max(offset, 0)
    return offset if len(i) == overlap and (i - j == offset).all() else None


def warn_of_units(c: Connections, length_unit: float | None) -> None:
    """Warn if the list's last command seems to have had the simulator's units instead of SI."""
    command, options = c.history[-1][:2]
    if "delay" in command and c.delay.max(initial=0) >= np.float32(_SUSPICIOUS_DELAY):
        warn(
            f"{command}: the longest delay is {c.delay.max() * 1e3:g} ms; check the units, since "
            "the commands take seconds and metres/second (1.5 ms is 1.5e-3)",
            DelayWarning,
        )
    known = [points for points in (c.source_positions, c.dest_positions) if points is not None]
    if length_unit is None or length_unit >= 1 or not known:
        return
    width = float(np.ptp(distance.extent(*known), axis=0).max())
    sizes = [(name, _size(region)) for name in _REGIONS for region in options.get(name, ())]
    sizes += [("pbc", period) for period in options.get("pbc", ())[:1] if period]
    if rate := options.get("decay", [0])[0]:
        sizes.append(("decay", 1 / rate))
    for name, size in sizes:
        if size * length_unit < 10 * width and size > max(100 * width, _WIDTH_OF_EVERYTHING):
            warn(
                f"{command}: {name} reaches over {size:g} m, but the cells span only {width:g} m; "
                "the commands take metres, so multiply lengths in the simulator's unit by "
                f"{length_unit:g}"
            )
            return


def _size(region: Mapping[str, Any]) -> float:
    """Return the smaller of a recorded region's widths in x and y."""
    first, second = np.reshape(region["numbers"], (2, -1))[:, :2]
    return float(abs(second - first if region["shape"] == "box" else 2 * second).min())
