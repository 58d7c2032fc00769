"""The first operation: select pairs of cells."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ... import _check, _memory, _stand_ins
from ..._compile import Array
from ...connections import Connections
from ...errors import EdgeWarning, EmptyWarning, GenconnError, PeriodWarning, warn
from ...positions import as_positions, same_positions
from ...random import GenesisRNG, Keyed, keyed_kernels
from .. import array_work, distance
from ..array_work import Partners
from ..options import OfDisplacement
from ..reader import GivenOptions, read_limit
from . import degree, scatter, search_stand_ins, wrapping
from .finder import CERTAIN, NO_OWN_CELL, Finder, cells_inside
from .region_table import region_table
from .search_kernels import Chance
from .sweep import Sweep

_ASKERS_THAT_REPAY_A_TREE = 16
_SAMPLED_ASKERS = 64
_BYTES_A_CELL = 64
_CELLS_THAT_REPAY_NUMBA = 50_000
_ESTIMATE_KEY = np.uint64(1)


class PairRule:
    """One connect command, checked and ready to run.

    Replay goes source by source, as GENESIS does. Keyed rules go destination by destination, so
    that any share of the destinations can be built alone. Either way each cell's partners come
    in ascending order, so later commands visit the synapses in GENESIS's order.

    ``own_offset`` is the source index minus the destination index of one and the same cell,
    for a caller who knows better than the positions can tell.
    """

    def __init__(
        self,
        options: GivenOptions,
        dimensions: int,
        sources: Any,
        destinations: Any,
        own_offset: int | None = None,
    ) -> None:
        self.options, self.command = options, options.command
        self.sources = as_positions(options.what("sources"), sources)
        self.destinations = self.sources
        if destinations is not sources:
            self.destinations = as_positions(options.what("destinations"), destinations)
        self.shape = len(self.sources), len(self.destinations)
        _memory.require(options.what("the index of the cells"), _BYTES_A_CELL * max(self.shape))

        period = options.period()
        self.metric = distance.make_metric(period, options.flag("planar") or dimensions == 2)
        self.function: OfDisplacement | None = None
        self.chance = self._read_chance()
        self.degrees = degree.read(options, self.shape)
        self.own_offset = self._read_autapses(own_offset)
        self.limit = read_limit(options)
        self.replays = isinstance(options.rng, GenesisRNG)
        if not self.replays or max(self.shape) > _CELLS_THAT_REPAY_NUMBA:
            _stand_ins.prefer_kernels()
        self._refuse_what_genesis_lacks()
        self.by_source = self.replays or "outdegree" in options
        targets = options.cells("targets", self.shape[1])
        self.is_target = None if targets is None else array_work.membership(targets, self.shape[1])

        regions = {
            name: options.regions(name, dimensions)
            for name in ("sourcemask", "sourcehole", "destmask", "desthole")
        }
        relative = options.flag("relative")
        is_wide = self._check_period(period)
        self._edge: str | None = None
        masks, holes = regions["sourcemask"], regions["sourcehole"]
        source_table = region_table(masks, holes) if masks is not None or holes else None
        self.senders = self._inside("source", self.sources, source_table)
        masks, holes = regions["destmask"], regions["desthole"]
        has_regions = masks is not None or bool(holes)
        table = true_table = region_table(masks, holes, period)
        if has_regions and "pbc" in options and not is_wide:
            span = wrapping.tested_span(self.sources, self.destinations, relative)
            true_table = region_table(masks, holes, period, span)
        if options.flag("torus"):
            table = true_table
        by_offset = relative and has_regions
        self.receivers = self._inside(
            "destination", self.destinations, table if has_regions and not relative else None
        )
        self._index(table if by_offset else region_table(), by_offset)
        self._check_size()
        if not np.array_equal(table, true_table):
            self._warn_if_no_torus(true_table, by_offset)
        self._warn_of_edges()
        self._replay_note = options.rng._note() if self.replays else None

    def _read_chance(self) -> Chance:
        options, constant = self.options, 1.0
        if callable(options.given.get("probability")):
            options.at_most_one("probability", "decay")
            self.function = options.function("probability")
        elif "probability" in options:
            options.at_most_one("probability", "indegree", "outdegree")
            constant = options.number("probability")
            if constant < 0:
                raise options.fail("probability", "0 or more")
        if "decay" not in options:
            return CERTAIN._replace(constant=constant) if constant < 1 else CERTAIN
        curve = distance.read_decay3(options, _check.PLAIN)
        return Chance(1.0, curve, self.metric, distance.decay3_bounds(curve))

    def _read_autapses(self, own_offset: int | None) -> int:
        if self.options.flag("autapses", default=True):
            return NO_OWN_CELL
        if own_offset is not None:
            return own_offset
        if same_positions(self.sources, self.destinations):
            return 0
        points = [
            (array + np.float32(0)).view("V12") for array in (self.sources, self.destinations)
        ]
        if np.intersect1d(points[0], points[1]).size:
            warn(
                f"{self.command}: autapses=False removes nothing, because the sources and the "
                "destinations are different arrays; to leave out the pairs that share a "
                "position, use a small desthole at the origin with relative=True"
            )
        return NO_OWN_CELL

    def _refuse_what_genesis_lacks(self) -> None:
        if not self.replays:
            return
        used = [name for name in ("indegree", "outdegree") if name in self.options]
        used += ["a probability function"] * (self.function is not None)
        used += ["autapses=False"] * (not self.options.flag("autapses", default=True))
        used += ["torus=True"] * self.options.flag("torus")
        if used:
            raise GenconnError(
                f"{self.command}: GENESIS has no equivalent of {used[0]}, so a GenesisRNG has "
                "nothing to replay; use an integer seed as rng"
            )

    def _check_period(self, period: tuple[float, ...]) -> bool:
        """Return whether the cells span more than the period."""
        ends = period, self.sources, self.destinations
        if not self.options.flag("torus"):
            return distance.warn_if_wider_than_period(self.command, *ends)
        if (
            trouble := distance.wider_than_period(*ends)
            if "pbc" in self.options
            else "a torus needs pbc, which gives its periods"
        ):
            raise GenconnError(f"{self.command}: torus=True: {trouble}")
        return False

    def _warn_if_no_torus(self, true_table: Array, by_offset: bool) -> None:
        if by_offset:
            truly = self.finder.with_table(true_table)
            if not (pair := wrapping.first_difference(self.finder, truly, self.askers)):
                return
            what = "source {} and destination {}".format(*(pair if self.by_source else pair[::-1]))
        else:
            others = np.setxor1d(self.receivers, cells_inside(self.destinations, true_table)[0])
            if not len(others):
                return
            what = f"destination {others[0]}"
        warn(
            f"{self.command}: as in GENESIS, the regions do not wrap as on a torus, which changes "
            f"the result for {what}; for a true torus, pass torus=True",
            PeriodWarning,
        )

    def _inside(self, kind: str, positions: Array, table: Array | None) -> Array:
        if table is None:
            return np.arange(len(positions), dtype=np.int32)
        cells, edge = cells_inside(positions, table)
        if edge is not None:
            self._edge = self._edge or f"{kind} {edge}"
        return cells

    def _index(self, table: Array, by_offset: bool) -> None:
        if self.by_source:
            self.askers = self.senders
            ends = self.destinations, self.receivers, self.sources, 1.0, table, -self.own_offset
        else:
            self.askers = self.receivers
            if self.is_target is not None:
                self.askers = self.receivers[self.is_target[self.receivers]]
            ends = self.sources, self.senders, self.destinations, -1.0, table, self.own_offset
        draws_follow_tree = not self.replays and (self.chance is not CERTAIN or self.degrees)
        few = len(self.askers) < _ASKERS_THAT_REPAY_A_TREE
        # A rule that does not mention positions must not depend on them through the tree.
        spatial = by_offset or len(self.chance.bounds) > 0
        self.finder = Finder(*ends, flat=not spatial or (few and not draws_follow_tree))
        self._table = table

    def _check_size(self) -> None:
        if len(self.askers) * self.finder.size <= self.limit:
            return
        if self.degrees:
            expected = float(self.degrees.counts[self.askers].sum())
        else:
            count = min(len(self.askers), _SAMPLED_ASKERS)
            sample = np.random.default_rng(0).choice(self.askers, count, replace=False)
            found = sum(len(batch.partners) for batch in self._keyed(sample, _ESTIMATE_KEY, ""))
            expected = found * len(self.askers) / count
        if self.by_source and self.is_target is not None:
            expected *= self.is_target.mean()
        _memory.check_size(self.command, expected, self.limit)

    def _warn_of_edges(self) -> None:
        if self._edge is None and (pair := self.finder.edge_pair(self.askers)):
            source, destination = pair if self.by_source else pair[::-1]
            self._edge = f"the pair of source {source} and destination {destination}"
        if self._edge:
            warn(
                f"{self.command}: {self._edge} is within rounding of the edge of a mask or hole, "
                "so a grid may be wired asymmetrically, as it is in GENESIS; for new work, put "
                "the edges between the cells",
                EdgeWarning,
            )

    def _indices(self, batches: list[Partners]) -> tuple[Array, Array]:
        own, other = array_work.unpack(batches)
        return (own, other) if self.by_source else (other, own)

    def _strengths(self, batch: Partners) -> Array:
        """Return the function or the decay at each pair."""
        pairs = self.sources, self.destinations, *self._indices([batch]), self.metric
        if self.function is None:
            return distance.decay3_values(distance.squared_distances(*pairs), self.chance.curve)
        offsets = distance.displacements(*pairs)
        what = self.options.what("probability")
        return distance.evaluate(what, self.function, offsets, _check.PLAIN)

    def _keyed(self, askers: Array, key: np.uint64, label: str) -> Iterator[Partners]:
        if self.function is not None:
            return self._keyed_by_function(askers, key, label)
        finder, ends = self.finder, (self.sources, self.destinations, self._table, self.chance)
        if not self.by_source and len(askers):
            if sweep := Sweep.if_suited(*ends, self.own_offset):
                return sweep.search(finder, askers, label, key)
            if (holes := scatter.holes_if_suited(finder, *ends)) is not None:
                barred = finder.asked_from(self.destinations, holes) if len(holes) else None
                p = self.chance.constant
                return scatter.search(key, p, self.senders, askers, label, self.own_offset, barred)
        return finder.search(askers, label, self.chance, key)

    def _keyed_by_function(self, askers: Array, key: np.uint64, label: str) -> Iterator[Partners]:
        for batch in self.finder.search(askers, label):
            draws = np.empty(len(batch.partners))
            keyed_kernels.pair_uniforms(key, *self._indices([batch]), draws)
            yield array_work.keep(batch, draws <= self._strengths(batch))

    def _replayed(self, rng: GenesisRNG) -> Iterator[Partners]:
        stream = rng._current()
        for askers, counts, partners in self.finder.search(self.askers, self.command):
            draws = stream.peek(len(partners))
            kept, used = search_stand_ins.thin_in_order(
                self.sources, askers, self.destinations, self.chance, draws, partners, counts
            )
            stream.advance(used)
            yield Partners(askers, counts, partners[:kept].copy())

    def batches(self) -> Iterator[Partners]:
        rng = self.options.rng
        if self.degrees:
            assert isinstance(rng, Keyed)
            weighted = self.function is not None or self.chance is not CERTAIN
            strengths = self._strengths if weighted else None
            batches = self.degrees.choose(self.finder, self.askers, rng, strengths)
        elif self.chance is CERTAIN and self.function is None:
            batches = self.finder.search(self.askers, self.command)
        elif isinstance(rng, GenesisRNG):
            batches = self._replayed(rng)
        else:
            batches = self._keyed(self.askers, rng.key("connect"), self.command)
        made = 0
        for batch in batches:
            if self.by_source and self.is_target is not None:
                batch = array_work.keep(batch, self.is_target[batch.partners])
            made += len(batch.partners)
            _memory.check_size(self.command, made, self.limit, "at least")
            yield batch
        if not made:
            self._warn_of_nothing()

    def _warn_of_nothing(self) -> None:
        if not len(self.senders):
            cause = "no source is selected"
        elif not len(self.receivers):
            cause = "no destination is selected"
        elif self.is_target is None or self.is_target.all():
            cause = "no pair passed the masks, the holes and the probability"
        else:
            return  # one share of a network may well be empty
        warn(
            f"{self.command}: made no synapses, because {cause}; check the regions and their units",
            EmptyWarning,
        )

    def wrap(self, batches: Iterable[Partners]) -> Connections:
        i, j = self._indices(list(batches))
        made = Connections._unchecked(i, j, self.shape, self.sources, self.destinations)
        made.history.append(self.options.step(self._replay_note or self.options.rng._note()))
        made.partial = self.is_target is not None and not self.is_target.all()
        return made

    def build(self) -> Connections:
        with self.options.rng._undone_on_error():
            return self.wrap(self.batches())
