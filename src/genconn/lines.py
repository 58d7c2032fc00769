"""Run wiring lines as they stand in a script, of GENESIS or of LENS."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, overload

from numpy.typing import ArrayLike

from .connections import Connections, concatenate
from .errors import GenconnError
from .lens import lines as lens
from .network import Group, Network, Population
from .positions import as_positions
from .random import LensRNG, Seed
from .rules import groups
from .sli import lines as genesis

Groups: TypeAlias = Network | Mapping[str, Any] | Sequence[Population]


@overload
def run_commands(
    text: str | Iterable[str],
    sources: Groups,
    *,
    rng: Seed | LensRNG = None,
    variables: Mapping[str, Any] | None = None,
) -> Network: ...
@overload
def run_commands(
    text: str | Iterable[str],
    sources: ArrayLike | Connections,
    destinations: ArrayLike | None = None,
    *,
    rng: Seed | LensRNG = None,
    variables: Mapping[str, Any] | None = None,
) -> Connections: ...
def run_commands(
    text: str | Iterable[str],
    sources: Any,
    destinations: Any = None,
    *,
    rng: Any = None,
    variables: Mapping[str, Any] | None = None,
) -> Connections | Network:
    """Run GENESIS wiring lines between two arrays of positions, or on a copy of a list.

    Paths may be left out; if they are there, every line must name the same ones. The lines may
    declare variables, or be given ``variables``, and may use ``randseed`` and ``setrand``.

    LENS's ``connectGroups`` and ``seed`` lines work too. Given the groups that they name (a list
    of `Group`, a mapping to sizes, or a `Network`, which is left as it is), they give a `Network`.
    """
    script = genesis.joined(text)
    if not lens.are_of_lens(script):
        return genesis.run_commands(script, sources, destinations, rng=rng, variables=variables)
    ends = [sources] if destinations is None else [sources, destinations]
    if all(isinstance(end, Population) for end in ends):
        return _on_groups(script, Network(ends), rng, variables)
    if isinstance(sources, Network):
        network = Network(sources.populations.values(), [*sources.projections, *sources.couplings])
        network.notes = dict(sources.notes)
        return _on_groups(script, network, rng, variables)
    is_listed = isinstance(sources, list | tuple) and any(
        isinstance(g, Population) for g in sources
    )
    if is_listed or isinstance(sources, Mapping):
        return _on_groups(script, Network(sources), rng, variables)
    places = [as_positions("run_commands: positions", end) for end in (ends[0], ends[-1])]
    network = on_one_projection(script, [(len(each), each) for each in places], rng, variables)
    return concatenate([projection.connections for projection in network.projections])


def _on_groups(script: str, network: Network, rng: Any, variables: Any) -> Network:
    def apply(layers: lens.Layers, keywords: dict[str, Any]) -> None:
        every = [list(network.populations) if names == ["*"] else names for names in layers]
        groups.build(every, {**keywords, "network": network})

    lens.run_lines(script, apply, rng, variables)
    return network


def on_one_projection(
    script: str, ends: list[tuple[int, Any]], rng: Any, variables: Any, *unit: Any
) -> Network:
    """The lines' two groups are given by their sizes and positions, whatever their names."""
    network, named = Network(), []

    def apply(layers: lens.Layers, keywords: dict[str, Any]) -> None:
        named.append(names := [name for layer in layers for name in layer])
        if len(names) != 2 or names != named[0] or keywords.get("bidirectional"):
            raise GenconnError(
                "run_commands: here every line must project one and the same group to one other; "
                "for more, give gc.run_commands the groups"
            )
        pair = [Group(name, size, None, at) for name, (size, at) in zip(names, ends, strict=True)]
        groups.build(pair, {**keywords, "network": network}, *unit)

    lens.run_lines(script, apply, rng, variables)
    return network
