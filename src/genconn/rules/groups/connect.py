"""LENS's connectGroups."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, Unpack

import numpy as np

from ... import _check, _memory
from ..._compile import Array
from ..._display import counted
from ..._help import Default, documented
from ...connections import Connections
from ...errors import GenconnError, did_you_mean
from ...network import Network, Population
from ...random import Keyed, LensRNG, Seed, keyed_kernels
from ...random.lens import scaled
from ..options import Cells, Number
from ..reader import GivenOptions, read_limit
from ..values.noise import Noise
from . import lens_order
from .patterns import PATTERNS, Ends, matches

_COMMAND = "connect_groups"
_BYTES_A_UNIT, _BYTES_A_REPLAYED_LINK = 16, 64
_LAYERS = """
layers
    Two or more layers, each a `Group` or a list of them. The command returns a `Network` with
    these groups and the new projections.
"""


class GroupOptions(TypedDict, total=False):
    projection: Annotated[str, Default("FULL")]
    """The pattern of the links: FULL, UNLESIONED, RANDOM, FIXED_IN, FIXED_OUT, FAIR, FAN or
    ONE_TO_ONE. You may shorten the name to a unique prefix, in any letter case."""
    strength: float | None
    """The fraction of all possible links to make, from 0 to 1. RANDOM, FIXED_IN, FIXED_OUT, FAIR
    and FAN need it. It does not affect the weights."""
    mean: Number
    """The mean of the weights, in their unit. The default is 0, or 1 for ONE_TO_ONE."""
    range: Number
    """The weights are drawn uniformly from ``mean ± range``. The default is 1, or 0 for
    ONE_TO_ONE."""
    type: str | None
    """A label for the links, which LENS calls their type. The default is the name of the sending
    group."""
    frozen: bool | None
    """If True, the links are marked as frozen, which means that learning should not change them.
    By default only those of ONE_TO_ONE are."""
    bidirectional: bool
    """If True, the pattern is also applied from each receiving group back to its sending group."""
    targets: Cells | Mapping[Any, Cells]
    """Only the links onto these units of every receiving group are built. Give a slice, indices
    or a boolean array, or a mapping from groups to such selections."""
    max_synapses: float | None
    """The command refuses to make more links than this. The default is as many as fit in memory."""
    rng: Seed | LensRNG
    """The source of random numbers. With an integer seed, a numpy Generator or None, the
    patterns follow LENS's manual and use keyed streams. A `LensRNG` gives exactly the links that
    the LENS program makes."""


class NetworkOptions(GroupOptions, total=False):
    network: Network | None
    """If you give a network, the groups and links are added to it, and it is returned. A layer
    may then refer to its groups by name."""


@documented(_LAYERS)
def connect_groups(
    *layers: Population | str | Sequence[Population | str], **options: Unpack[NetworkOptions]
) -> Network:
    """Connect layers of units with one of LENS's patterns, as its ``connectGroups`` does.

    LENS is a simulator of artificial neural networks. It calls a cell a unit, a population a
    group, and a synapse a link. Every group of each layer is connected to every group of the
    next layer.

    >>> import genconn as gc
    >>> layers = gc.Group("in", 20), [gc.Group("h1", 10), gc.Group("h2", 10)], gc.Group("out", 4)
    >>> gc.connect_groups(*layers, projection="FAIR", strength=0.5, rng=1).synapse_count
    240
    """
    return build(layers, options)


connectGroups = connect_groups  # LENS's own spelling


def build(
    layers: Sequence[Any],
    given: Mapping[str, Any],
    weight_unit: _check.PhysicalDimension = _check.ANY,
) -> Network:
    replayed = given["rng"] if isinstance(given.get("rng"), LensRNG) else None
    given = {**given, "rng": None} if replayed else given
    options = GivenOptions(_COMMAND, given, NetworkOptions.__optional_keys__)
    if not isinstance(options.rng, Keyed):
        raise GenconnError(
            f"{_COMMAND}: rng cannot be a GenesisRNG, because this is a command of LENS, not of "
            "GENESIS; use an integer seed or a LensRNG"
        )
    rule = _read_rule(options, replayed or options.rng, weight_unit)
    link_type = options.given.get("type", "")
    if not isinstance(link_type, str):
        raise options.fail("type", "a name")
    frozen = options.flag("frozen", default=rule.pattern == "ONE_TO_ONE")
    whole = options.given.get("network")
    if not isinstance(whole, Network | None):
        raise options.fail("network", "a Network")

    groups = _read_layers(layers, whole)
    network = Network(itertools.chain.from_iterable(groups))
    earlier = whole.projections if whole is not None else []
    plans = _plan(options, rule, network, groups)
    with rule.rng._undone_on_error():
        for place, source, target, chosen in plans:
            # A later call on one network must not repeat an earlier one's numbers.
            c = rule.links(source, target, chosen, place + f" {len(earlier)}" * bool(earlier))
            c.history.append(options.step(rule.rng._note()))
            c.partial = "targets" in options
            own = source.name, target.name, link_type or source.name
            for old in (*earlier, *network.projections):
                if (old.source, old.target, old.type) == own:
                    refuse_repeats(old.connections, c, old.label, old.type)
            network.connect(source.name, target.name, c, link_type, frozen)
    if whole is None:
        return network
    whole.populations |= network.populations
    whole.projections += network.projections
    return whole


@dataclass(frozen=True)
class _Rule:
    pattern: str
    strength: float
    mean: float
    spread: float
    rng: Keyed | LensRNG

    def links(
        self, source: Population, target: Population, chosen: Array | None, place: str
    ) -> Connections:
        shape, places = (len(source), len(target)), (source.positions, target.positions)
        if isinstance(self.rng, LensRNG):
            i, j, draws = lens_order.links(self.rng, self.pattern, shape, self.strength)
            rows = np.lexsort((i, j))
            rows = rows if chosen is None else rows[np.isin(j[rows], chosen)]
            c = Connections._unchecked(i[rows], j[rows], shape, *places)
            c._store("weight", scaled(draws[rows], self.mean, self.spread))
            return c
        heeds_lesions = self.pattern == "UNLESIONED"
        receivers = _units(target, heeds_lesions) if chosen is None else chosen
        ends = Ends(shape, self.strength, _units(source, heeds_lesions), receivers)
        i, j = PATTERNS[self.pattern].link(ends, self.rng.key("links", place))
        c = Connections._unchecked(i, j, shape, *places)
        if self.spread:
            weights = Noise(keyed_kernels.UNIFORM, self.mean - self.spread, self.mean + self.spread)
            c._store("weight", weights.keyed_by_pair(self.rng, f"link weights {place}", c.i, c.j))
        else:
            c.weight = self.mean
        return c


def _read_rule(
    options: GivenOptions, rng: Keyed | LensRNG, weight_unit: _check.PhysicalDimension
) -> _Rule:
    replays = isinstance(rng, LensRNG)
    name = options.record["projection"] = _read_pattern(options, replays)
    strength, one_to_one = _read_strength(options, name, replays), name == "ONE_TO_ONE"
    mean = options.number("mean", weight_unit) if "mean" in options else float(one_to_one)
    spread = options.number("range", weight_unit) if "range" in options else float(not one_to_one)
    if spread < 0:
        raise options.fail("range", "0 or more")
    _check.number(options.what("mean plus range"), abs(mean) + spread)
    return _Rule(name, strength, mean, spread, rng)


def _plan(
    options: GivenOptions, rule: _Rule, network: Network, groups: list[list[Population]]
) -> list[tuple[str, Population, Population, Array | None]]:
    """Return each projection with the receivers that are wanted, if all of them fit."""
    targets = options.given.get("targets")
    if isinstance(targets, Mapping):
        for key in targets:
            network.population(key)
    plans, expected, heeds_lesions = [], 0.0, rule.pattern == "UNLESIONED"
    for place, source, target in _projections(groups, options.flag("bidirectional")):
        chosen = targets.get(target.name) if isinstance(targets, Mapping) else targets
        senders, receivers = (len(g) - len(_lesions(g)) * heeds_lesions for g in (source, target))
        if chosen is not None:
            chosen = _check.selection(
                options.what(f"targets of {target.name}"), chosen, len(target)
            )
            chosen = np.setdiff1d(chosen, _lesions(target)) if heeds_lesions else np.unique(chosen)
            receivers = len(target) if isinstance(rule.rng, LensRNG) else len(chosen)
            options.record["targets"] = "some units"
        shape, used = (len(source), len(target)), (senders, receivers)
        expected += PATTERNS[rule.pattern].expected_links(shape, used, rule.strength)
        plans.append((place, source, target, chosen))
    _memory.check_size(_COMMAND, expected, read_limit(options))
    if isinstance(rule.rng, LensRNG):
        _memory.require(
            f"{_COMMAND}: replaying these links", int(_BYTES_A_REPLAYED_LINK * expected)
        )
    largest = max(map(len, network.populations.values()))
    _memory.require(f"{_COMMAND}: a group of {counted(largest, 'unit')}", _BYTES_A_UNIT * largest)
    return plans


def refuse_repeats(old: Connections, new: Connections, label: str, link_type: str) -> None:
    """LENS allows only one link of a type between two units."""
    keys = [c.i.astype(np.int64) << 32 | c.j for c in (old, new)]
    if (repeated := np.isin(keys[1], keys[0])).any():
        k = int(repeated.argmax())
        raise GenconnError(
            f"{_COMMAND}: {label} would get a second link of type {link_type!r} from unit "
            f"{new.i[k]} to unit {new.j[k]}, which is an error in LENS too; give the new links "
            "another type"
        )


def _read_pattern(options: GivenOptions, replays: bool) -> str:
    prefix = options.given.get("projection", "FULL")
    if not isinstance(prefix, str):
        raise options.fail("projection", f"one of {', '.join(PATTERNS)}")
    found = matches(prefix.upper(), PATTERNS)
    if replays and found == ["UNLESIONED"]:
        raise GenconnError(
            f"{_COMMAND}: the LENS program has no UNLESIONED for a LensRNG to replay; use an "
            "integer seed as rng"
        )
    if replays and prefix:
        found = list(filter(None, [lens_order.pattern_for(prefix.upper())]))
    if not found:
        hint = did_you_mean(prefix.upper(), PATTERNS)
        raise GenconnError(f"{_COMMAND}: there is no projection {prefix!r}; {hint}")
    if len(found) > 1:
        raise GenconnError(f"{_COMMAND}: projection {prefix!r} is ambiguous: {', '.join(found)}")
    return found[0]


def _read_strength(options: GivenOptions, pattern: str, replays: bool) -> float:
    if "strength" not in options:
        if PATTERNS[pattern].needs_strength and not replays:
            raise GenconnError(
                f"{_COMMAND}: {pattern} needs a strength from 0 to 1, which is the fraction of "
                "the possible links to make"
            )
        return 1.0
    strength = options.number("strength")
    if not 0 <= strength <= 1 or (replays and not np.float32(strength)):
        raise options.fail("strength", "above 0, and at most 1" if replays else "from 0 to 1")
    given = options.given["strength"]
    return float(str(given)) if isinstance(given, np.floating) else strength


def _read_layers(layers: Sequence[Any], whole: Network | None) -> list[list[Population]]:
    groups = [list(layer) if isinstance(layer, list | tuple) else [layer] for layer in layers]
    if whole is not None:
        groups = [[whole.population(g) if isinstance(g, str) else g for g in own] for own in groups]
    if len(groups) < 2:
        raise GenconnError(
            f"{_COMMAND}: you must give two or more groups or lists of groups, got {len(groups)}"
        )
    for k, layer in enumerate(groups, 1):
        if not layer or not all(isinstance(group, Population) for group in layer):
            raise _check.fail(f"{_COMMAND}: layer {k}", "a Group or a list of them", layers[k - 1])
        if len({group.name for group in layer}) < len(layer):
            raise _check.fail(f"{_COMMAND}: layer {k}", "groups with different names", layer)
    # Groups that were written out twice, alike, are one group.
    first = dict(whole.populations) if whole is not None else {}
    for layer in groups:
        for k, group in enumerate(layer):
            known = layer[k] = first.setdefault(group.name, group)
            if len(known) != len(group) or not np.array_equal(_lesions(known), _lesions(group)):
                raise GenconnError(f"{_COMMAND}: two different groups are named {group.name!r}")
    return groups


def _projections(
    groups: list[list[Population]], bidirectional: bool
) -> Iterator[tuple[str, Population, Population]]:
    """Name each by its place in the chain, so that renaming a group leaves its links alone."""
    for layer, (senders, receivers) in enumerate(itertools.pairwise(groups)):
        for (a, source), (b, target) in itertools.product(enumerate(senders), enumerate(receivers)):
            yield f"{layer} {a} {b}", source, target
            if bidirectional:
                yield f"{layer} {a} {b} back", target, source


def _lesions(group: Population) -> Array:
    return np.flatnonzero(group.fields.get("lesioned", ()))


def _units(group: Population, heeds_lesions: bool) -> Array:
    units = np.arange(len(group), dtype=np.int32)
    return np.delete(units, _lesions(group)) if heeds_lesions else units
