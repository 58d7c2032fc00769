"""The second and third operations, which differ only in their formula: set weights or delays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import _check
from ..._compile import Array
from ..._display import counted
from ..._parallel import BLOCK, in_blocks
from ...connections import Connections
from ...errors import ClampWarning, EmptyWarning, GenconnError, warn
from ...random import GenesisRNG
from .. import array_work, distance, distance_kernels, distance_stand_ins
from ..reader import GivenOptions, single
from . import chunk_records, noise

# Fills its last argument with the value of each synapse from i to j.
Formula = Callable[[Array, Array, Array], None]


@dataclass(frozen=True)
class Flavour:
    """What sets one weight or delay command apart."""

    column: str
    version: int  # the digit that ends its name; 1 for none
    planar: bool = False
    is_remote: bool = False  # PGENESIS's go in the first version's order, but in single precision


class Path:
    """The synapses that ``sources=`` and ``destinations=`` select, and the order of the cells."""

    def __init__(self, c: Connections, options: GivenOptions, quiet: bool = False) -> None:
        self.cells = (
            options.cells("sources", c.shape[0]),
            options.cells("destinations", c.shape[1]),
        )
        self.rows: Array | None = None
        self.i, self.j, self._shape = c.i, c.j, c.shape
        chosen = None
        ends = zip(("sources", "destinations"), self.cells, (c.i, c.j), c.shape, strict=True)
        for name, cells, column, size in ends:
            if cells is not None:
                member = array_work.membership(cells, size)
                if member.sum() < len(cells):
                    raise options.fail(name, "cells with no repeats")
                chosen = member[column] if chosen is None else chosen & member[column]
        if chosen is not None:
            self.rows = np.flatnonzero(chosen)
            self.i, self.j = _check.frozen(c.i[self.rows]), _check.frozen(c.j[self.rows])
            if len(c) and not len(self.rows) and not (c.partial or quiet):
                warn(
                    f"{options.command}: the options sources and destinations select no synapse, "
                    "so nothing was changed",
                    EmptyWarning,
                )

    def of(self, column: Array) -> Array:
        return column if self.rows is None else column[self.rows]

    def turns(self, end: int) -> tuple[Array, int]:
        """Return when each synapse's source (0) or destination (1) is visited, and of how many."""
        column, cells, size = (self.i, self.j)[end], self.cells[end], self._shape[end]
        if cells is None:
            return column, size
        turn = np.zeros(size, np.int32)
        turn[cells] = np.arange(len(cells))
        return turn[column], len(cells)


def set_values(
    c: Connections,
    options: GivenOptions,
    flavour: Flavour,
    weight_unit: _check.PhysicalDimension = _check.ANY,
) -> Array | None:
    """Apply one command, wholly or not at all. Return the rows that it set, or None for all."""
    column, command = flavour.column, options.command
    unit = weight_unit if column == "weight" else _check.TIME
    formula = _read_formula(c, options, flavour, unit)
    has_dimension = column == "weight" and any(unit.powers or ())
    jitter = noise.read(options, unit, has_dimension)
    add = options.flag("add")
    path = Path(c, options)
    replays = isinstance(options.rng, GenesisRNG)
    note = options.rng._note() if jitter and replays else None

    values = np.empty(len(path.i), np.float32)
    old = path.of(c._column(column)) if add else None

    with options.rng._undone_on_error():
        draws = _draw(c, options, flavour, path, jitter) if jitter else None

        def fill(block: slice) -> tuple[int, bool]:
            out, clamped = values[block], 0
            formula(path.i[block], path.j[block], out)
            with np.errstate(all="ignore"):
                if jitter and draws is not None:
                    out += draws[block] if jitter.absolute else out * draws[block]
                    clamped = int(np.count_nonzero(out < 0))
                    out[out <= 0] = 0
                if old is not None:
                    out += old[block]
            return clamped, bool(np.isfinite(out).all())

        if "function" in options:  # the user's code stays on the user's thread
            reports = [fill(slice(k, k + BLOCK)) for k in range(0, len(values), BLOCK)]
        else:
            reports = in_blocks(len(values), fill, command)
        if not all(finite for _, finite in reports):
            k = int(np.isfinite(values).argmin())
            raise GenconnError(
                f"{command}: {options.record} gives the synapse from {path.i[k]} to {path.j[k]} "
                f"a {column} of {values[k]}, which is not finite in single precision"
            )
        if column == "weight" and (clamped := sum(count for count, _ in reports)):
            warn(
                f"{command}: {clamped:,} of {counted(len(values), 'weight')} became negative with "
                f"the noise, and {'was' if clamped == 1 else 'were'} set to 0, as in GENESIS; use "
                "less noise, or for inhibition, add the noise first and negate afterwards",
                ClampWarning,
            )
    c._store(column, values, path.rows)
    c.history.append(options.step(note if replays else options.rng._note()))
    return path.rows


def _draw(
    c: Connections, options: GivenOptions, flavour: Flavour, path: Path, jitter: noise.Noise
) -> Array:
    rng = options.rng
    if chunk_records.lacks_chunks(c, "source", in_order=True):
        raise GenconnError(
            f"{options.command}: noise on a chunk would differ from that of the whole network, "
            "because outdegree or a GenesisRNG spreads a destination's synapses over several "
            "chunks; first join all the chunks, in order, with genconn.concatenate"
        )
    if not isinstance(rng, GenesisRNG):
        purpose = "syndelay" if options.command == "syndelay" else flavour.column
        return path.of(jitter.keyed_by_rank(rng, purpose, c.i, c.j, c.shape[1]))
    if c.partial and not chunk_records.is_rejoined(c):
        raise GenconnError(
            f"{options.command}: a GenesisRNG cannot replay noise on a share of a network (from "
            "targets= or chunks), because GENESIS draws for every synapse; build the whole "
            "network first, or use an integer seed as rng"
        )
    places = array_work.sorted_places(*path.turns(0 if flavour.version == 1 else 1))
    draws: Array = jitter.replay(rng, len(places))[places]
    return draws


def _read_formula(
    c: Connections, options: GivenOptions, flavour: Flavour, unit: _check.PhysicalDimension
) -> Formula:
    period, planar = options.period(), options.flag("planar") or flavour.planar
    if options.command == "syndelay":
        name = options.exactly_one("delay")
    else:
        by_distance = "decay" if flavour.column == "weight" else "radial"
        name = options.exactly_one("fixed", by_distance, "function")
    if name in ("fixed", "delay"):
        value = options.number(name, unit)
        return lambda i, j, out: out.fill(value)

    sources, destinations = c.source_positions, c.dest_positions
    if sources is None or destinations is None:
        raise GenconnError(
            f"{options.what(name)} needs positions, but these cells have none; make the "
            "connection list with source_positions= and dest_positions="
        )
    metric = distance.make_metric(period, planar)
    double = flavour.version == 1 and not flavour.is_remote

    def squared(i: Array, j: Array) -> Array:
        return distance.squared_distances(sources, destinations, i, j, metric, double)

    if name == "function":
        function = options.function(name)

        def formula(i: Array, j: Array, out: Array) -> None:
            offsets = distance.displacements(sources, destinations, i, j, metric)
            values = distance.evaluate(options.what(name), function, offsets, unit)
            with np.errstate(over="ignore"):
                out[:] = values

    elif name == "radial":
        speed = options.number(name, _check.SPEED)
        speed = speed if double else single(speed)
        if speed <= 0:
            raise options.fail(name, "a speed above 0")

        def formula(i: Array, j: Array, out: Array) -> None:
            distance_stand_ins.radial_delays(squared(i, j), speed, out)

    else:
        curve = _read_curve(options, flavour, unit)

        def formula(i: Array, j: Array, out: Array) -> None:
            distance_stand_ins.decayed_weights(squared(i, j), curve, flavour.version == 3, out)

    distance.warn_if_wider_than_period(
        options.command, period[: 2 if planar else 3], sources, destinations
    )
    return formula


def _read_curve(
    options: GivenOptions, flavour: Flavour, unit: _check.PhysicalDimension
) -> distance_kernels.Curve:
    if flavour.version == 3:
        return distance.read_decay3(options, unit)
    rate, high, low = options.numbers("decay", rate=_check.PER_LENGTH, max=unit, min=unit)
    if flavour.version == 1 and not flavour.is_remote:
        return rate, high - low, low, 1.0
    return distance.single_curve(rate, high, low)
