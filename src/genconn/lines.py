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
    """Run wiring lines that you copied from a GENESIS or LENS script, and return the synapses.

    GENESIS's lines describe one projection. Their paths do not select cells: the lines apply to
    all the positions that you pass. You may leave the paths out. If you keep them, every line
    must name the same ones. A connect command is refused if the indices in its path select fewer
    cells than you passed, and a path that may select only some gives a warning.

    Parameters
    ----------
    text
        The lines, as one string or a list of strings. GENESIS's lines may declare variables, and
        may use ``randseed`` and ``setrand``. LENS's lines may use ``connectGroups`` and
        ``seed``.
    sources
        The positions of the source cells in metres, of shape (N, 3) or (N, 2). For GENESIS's
        lines you may instead pass a connection list, which is copied. For LENS's lines you may
        pass the groups that they name: a list of `Group`, a mapping from names to sizes, or a
        `Network`, which is not changed.
    destinations
        The positions of the destination cells. The default is the sources.
    rng
        The random stream, as for the commands. If it is None, a ``randseed`` or ``seed`` line
        starts the stream of GENESIS or LENS.
    variables
        The values of variables that the lines use, by name.

    Returns
    -------
    Connections or Network
        A `Network` if you passed groups, and otherwise a connection list.
    """
    script = genesis.joined(text)
    if not lens.are_of_lens(script):
        return genesis.run_commands(script, sources, destinations, rng=rng, variables=variables)
    ends = [sources] if destinations is None else [sources, destinations]
    if all(isinstance(end, Population) for end in ends):
        return _on_groups(script, Network(ends), rng, variables)
    is_listed = isinstance(sources, list | tuple) and any(
        isinstance(g, Population) for g in sources
    )
    if destinations is not None and (is_listed or isinstance(sources, Network | Mapping)):
        raise GenconnError(
            "run_commands: destinations cannot be combined with a collection of groups; put all "
            "the groups into sources"
        )
    if isinstance(sources, Network):
        network = Network(sources.populations.values(), [*sources.projections, *sources.couplings])
        network.notes = dict(sources.notes)
        return _on_groups(script, network, rng, variables)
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
                "run_commands: with positions or a Synapses, every line must connect the same "
                "group to the same other group, in one direction; for more groups, pass them to "
                "genconn.run_commands"
            )
        pair = [Group(name, size, None, at) for name, (size, at) in zip(names, ends, strict=True)]
        groups.build(pair, {**keywords, "network": network}, *unit)

    lens.run_lines(script, apply, rng, variables)
    return network
