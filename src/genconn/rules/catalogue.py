"""The 15 commands by name, for the fronts that share them: lists, simulators and scripts."""

from collections.abc import Mapping
from typing import Any

from .. import _check
from .._compile import Array
from ..connections import Connections, require_connections
from . import options as kinds
from .pairs.rule import PairRule
from .reader import GivenOptions
from .values.formulas import Flavour, set_values
from .values.normalize import normalize

DIMENSIONS = {"planarconnect": 2, "volumeconnect": 3, "volumeconnect3": 3}

FLAVOURS = {
    f"{space}{column}{version if version > 1 else ''}": Flavour(column, version, space == "planar")
    for column in ("weight", "delay")
    for space, version in (
        ("planar", 1),
        ("volume", 1),
        ("planar", 2),
        ("volume", 2),
        ("volume", 3),
    )
} | {"syndelay": Flavour("delay", 2), "normalizeweights": Flavour("weight", 2)}
OF_PGENESIS = {
    f"rvolume{column}": Flavour(column, 1, is_remote=True) for column in ("weight", "delay")
}

_KINDS: dict[str, Any] = {
    **dict.fromkeys(DIMENSIONS, kinds.ConnectOptions),
    **{
        name: kinds.WeightOptions if flavour.column == "weight" else kinds.DelayOptions
        for name, flavour in FLAVOURS.items()
    },
    "volumeconnect3": kinds.Connect3Options,
    "volumeweight3": kinds.Weight3Options,
    "volumedelay3": kinds.Delay3Options,
    "syndelay": kinds.SyndelayOptions,
    "normalizeweights": kinds.NormalizeOptions,
}
OPTIONS: dict[str, frozenset[str]] = {name: kind.__optional_keys__ for name, kind in _KINDS.items()}
OPTIONS["syndelay"] |= {"delay"}


def needs_positions(command: str, given: Mapping[str, Any]) -> tuple[bool, bool]:
    """Return whether these options use the positions of the sources, and of the destinations."""
    options = GivenOptions(command, {**given, "rng": None}, OPTIONS[command])
    by_distance = callable(given.get("probability")) or any(
        name in options for name in ("decay", "radial", "function")
    )
    dest_regions = "destmask" in options or "desthole" in options
    source_regions = "sourcemask" in options or "sourcehole" in options
    relative = dest_regions and options.flag("relative")
    return by_distance or source_regions or relative, by_distance or dest_regions


def pair_rule(
    command: str,
    sources: Any,
    destinations: Any,
    given: Mapping[str, Any],
    own_offset: int | None = None,
) -> PairRule:
    options = GivenOptions(command, given, OPTIONS[command])
    return PairRule(options, DIMENSIONS[command], sources, destinations, own_offset)


def edit(
    command: str,
    c: Connections,
    given: Mapping[str, Any],
    weight_unit: _check.PhysicalDimension = _check.ANY,
) -> Array | None:
    """Run a weight or delay command. Return the rows that it set, or None for all."""
    require_connections(command, c)
    if command in OF_PGENESIS:
        return set_values(
            c, GivenOptions(command, given, OPTIONS[command[1:]]), OF_PGENESIS[command]
        )
    options = GivenOptions(command, given, OPTIONS[command])
    if command == "normalizeweights":
        return normalize(c, options, weight_unit)
    return set_values(c, options, FLAVOURS[command], weight_unit)
