"""Compare two networks synapse by synapse, and by their distributions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _check, _display
from .._compile import Array
from .._display import counted
from ..connections import Connections
from ..errors import warn
from ..network import Network, as_network, delay_unit, not_in_seconds
from ..rules import distance
from .statistics import Distributions

_EXAMPLES = 5


class Synapse(NamedTuple):
    source: str
    destination: str
    weight: float
    delay: float


class LargestChange(NamedTuple):
    """The synapse whose value differs most."""

    source: str
    destination: str
    first: float
    second: float

    @property
    def size(self) -> float:
        return abs(self.second - self.first)


@dataclass(frozen=True, repr=False)
class NetworkDiff:
    """This is the result of `compare_networks`: how the second network differs from the first.

    Print it for a summary. Two synapses between the same pair of cells count as two.

    Attributes
    ----------
    networks
        The two networks.
    missing, extra
        Connection lists of the synapses that only the first network has, and only the second.
    changed
        The number of synapses in both whose weight or delay differs by more than the tolerance.
    weight, delay
        The synapse whose value differs most, with both values, or None if none differs.
    names
        The name of each cell number in ``missing`` and ``extra``, or None if the cells were matched
        by their indices.
    """

    networks: tuple[Network, Network]
    missing: Connections
    extra: Connections
    changed: int
    weight: LargestChange | None
    delay: LargestChange | None
    names: Sequence[str] | None

    @property
    def identical(self) -> bool:
        """Whether no synapse differs. That is also true of two empty networks; see `is_empty`."""
        return not (len(self.missing) or len(self.extra) or self.changed)

    @property
    def is_empty(self) -> bool:
        """Whether neither network has a synapse, so that nothing was compared."""
        return not any(network.synapse_count for network in self.networks)

    def examples(self, which: Connections) -> list[Synapse]:
        """Return the first few synapses of ``missing`` or ``extra``, with their cells' names."""
        return [
            Synapse(*_named(self.names, which, k), float(which.weight[k]), float(which.delay[k]))
            for k in range(min(len(which), _EXAMPLES))
        ]

    @cached_property
    def distributions(self) -> dict[str, Distributions]:
        """The statistics of both networks' degrees, distances, weights and delays.

        Use them to compare networks that were made from different seeds.
        """
        a, b = map(_samples, self.networks)
        return {name: Distributions.of(a[name], b[name]) for name in a if name in b}

    def summary(self) -> list[str]:
        """Return the verdict and the differences, as lines of text."""
        counts = [network.synapse_count for network in self.networks]
        first = counted(counts[0], "synapse")
        if self.is_empty:
            lines = ["nothing was compared, as neither network has a synapse"]
        elif not self.identical:
            lines = [f"different: {first} against {counts[1]:,}"]
        elif self.weight or self.delay:
            lines = [f"identical: {first}, within the tolerances"]
        else:
            lines = [f"identical: {first}"]
        for label, only in (("missing from", self.missing), ("extra in", self.extra)):
            if len(only):
                listed = ", ".join(f"{s.source} -> {s.destination}" for s in self.examples(only))
                lines.append(
                    f"{len(only):,} {label} the second: {listed}"
                    + ", ..." * (len(only) > _EXAMPLES)
                )
        if self.changed:
            lines.append(f"{self.changed:,} with a different weight or delay")
        for label, change in (("weight", self.weight), ("delay", self.delay)):
            if change:
                lines.append(
                    f"largest {label} difference: {change.size:.6g}, at {change.source} -> "
                    f"{change.destination} ({change.first:.9g} against {change.second:.9g})"
                )
        units = [delay_unit(network) for network in self.networks]
        for which, network, unit in zip(("first", "second"), self.networks, units, strict=True):
            if self.delay and unit != 1 and units[0] != units[1]:
                lines.append(
                    f"in the {which}, {not_in_seconds(unit)}; network.in_seconds() converts them"
                )
            if network.couplings:
                lines.append(f"not compared: in the {which}, {network.describe_couplings()}")
        return [_display.printable(line) for line in lines]

    def __repr__(self) -> str:
        lines = self.summary()
        if not self.identical:
            rows = [both.row(name) for name, both in self.distributions.items()]
            lines.append(_display.text_table(("mean ± sd", "first", "second", "KS distance"), rows))
        return "\n".join(lines)


def compare_networks(
    first: Network | Connections,
    second: Network | Connections,
    *,
    weight_tolerance: float = 0.0,
    delay_tolerance: float = 0.0,
) -> NetworkDiff:
    """Compare two networks synapse by synapse, and return a `NetworkDiff`.

    Synapses are matched by the names of their cells, whatever their order or their projections. A
    connection list has no names, so it is matched by index with another list, or with a network of
    one projection.

    Parameters
    ----------
    first, second
        Each is a `Network` or a `Connections`.
    weight_tolerance, delay_tolerance
        The largest absolute difference that still counts as equal. That of delays is in seconds.
    """
    networks = as_network("compare_networks", first), as_network("compare_networks", second)
    tolerances = {"weight": weight_tolerance, "delay": delay_tolerance}
    for name, value in tolerances.items():
        if _check.number(f"compare_networks: {name}_tolerance", value, _check.ANY) < 0:
            raise _check.fail(f"compare_networks: {name}_tolerance", "0 or more", value)
    if any(network.couplings for network in networks):
        warn("compare_networks: gap junctions and graded synapses are not compared")
    (a, b), names = _on_common_cells(networks)
    in_a, in_b = _matches(a, b)

    changed, largest = np.zeros(len(in_a), bool), {}
    for name, tolerance in tolerances.items():
        old, new = a._column(name)[in_a].astype(np.float64), b._column(name)[in_b]
        sizes = abs(new - old)
        changed |= sizes > float(tolerance)
        if sizes.any():
            k = int(sizes.argmax())
            largest[name] = LargestChange(*_named(names, a, in_a[k]), float(old[k]), float(new[k]))
    only = [c[np.bincount(rows, minlength=len(c)) == 0] for c, rows in ((a, in_a), (b, in_b))]
    return NetworkDiff(
        networks,
        only[0],
        only[1],
        int(changed.sum()),
        largest.get("weight"),
        largest.get("delay"),
        names,
    )


def _named(names: Sequence[str] | None, c: Connections, row: int) -> tuple[str, str]:
    i, j = c.i[row], c.j[row]
    return (str(i), str(j)) if names is None else (names[i], names[j])


def _on_common_cells(
    networks: tuple[Network, Network],
) -> tuple[list[Connections], list[str] | None]:
    for network in networks:
        for projection in network.projections:
            projection.connections.require_finite("compare_networks")
    if all(len(n.projections) == 1 for n in networks) and any(n.is_bare_list for n in networks):
        return [n.projections[0].connections for n in networks], None
    numbers: dict[str, int] = {}
    lists = []
    for network in networks:
        own = {
            name: np.array([numbers.setdefault(cell, len(numbers)) for cell in p.names()], np.int32)
            for name, p in network.populations.items()
        }
        parts = [
            (
                own[p.source][p.connections.i],
                own[p.target][p.connections.j],
                p.connections.weight,
                p.connections.delay,
            )
            for p in network.projections
        ]
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        lists.append(Connections(*columns) if parts else Connections([], []))
    return lists, list(numbers)


def _matches(a: Connections, b: Connections) -> tuple[Array, Array]:
    """Return the rows of the synapses that both have, pairing repeats with their equals first."""
    keys = [c.i.astype(np.int64) << 32 | c.j for c in (a, b)]
    orders = [np.argsort(key, kind="stable") for key in keys]
    ordered = [key[order] for key, order in zip(keys, orders, strict=True)]
    if all((np.diff(key) != 0).all() for key in ordered):
        return _in_turn(orders, ordered)

    # Number each distinct (pair, weight, delay), so that equal synapses find each other.
    columns = [np.concatenate(both) for both in ((a.delay, b.delay), (a.weight, b.weight), keys)]
    order = np.lexsort(columns)
    is_new = np.logical_or.reduce([np.diff(column[order]) != 0 for column in columns])
    kinds = np.concatenate([[0], np.cumsum(is_new)])
    sides = order < len(a), order >= len(a)
    orders = [order[sides[0]], order[sides[1]] - len(a)]
    equal = _in_turn(orders, [kinds[side] for side in sides])
    rest = [rows[~np.isin(rows, taken)] for rows, taken in zip(orders, equal, strict=True)]
    unequal = _in_turn(rest, [key[rows] for key, rows in zip(keys, rest, strict=True)])
    return np.concatenate([equal[0], unequal[0]]), np.concatenate([equal[1], unequal[1]])


def _in_turn(rows: list[Array], keys: list[Array]) -> tuple[Array, Array]:
    """Pair the nth entry that has a key with the other side's nth. Keys are sorted."""
    a, b = keys
    places = np.searchsorted(b, a) + np.arange(len(a)) - np.searchsorted(a, a)
    found = places < np.searchsorted(b, a, "right")
    return rows[0][found], rows[1][places[found]]


def _samples(network: Network) -> dict[str, Array]:
    lists = [projection.connections for projection in network.projections]
    outgoing, incoming = network.degrees()
    samples = {
        "in-degree": [incoming],
        "out-degree": [outgoing],
        "weight": [c.weight for c in lists],
        "delay (s)": [c.delay for c in lists],
    }
    if all(c.source_positions is not None and c.dest_positions is not None for c in lists):
        samples["distance (m)"] = [distance.lengths(c) for c in lists]
    return {name: np.concatenate([np.empty(0), *parts]) for name, parts in samples.items()}
