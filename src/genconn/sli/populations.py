"""Turn a script's elements and synapses into a Network."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .. import _check
from .._compile import Array
from .._packed import Packed
from ..connections import Connections, Step
from ..elements import fields
from ..elements.couplings import Coupling, find
from ..elements.element import Element, positions_of
from ..elements.families import Families, Family
from ..elements.synapses import rows_of
from ..elements.tree import ElementTree
from ..model.units import UnitEvidence
from ..network import Network, Population
from ..object_types.registry import mechanism_of
from ..positions import MAX_COORDINATE, as_positions
from ..rules import array_work

_MOST_CHANNELS_SAMPLED = 2000
# A time step that is plausible in s and in ms, for a script that has not set its own.
_AMBIGUOUS_TIME_STEP = 1e-3


class NodeTree(NamedTuple):
    """A script's element tree, or that of one of its nodes."""

    tree: ElementTree
    address: str = ""  # ends its paths
    remote_rows: Mapping[Element, Array] = {}  # the synapses of each source of another node


class _Whole:
    """The living synapses of all nodes, with their ends numbered in one run."""

    def __init__(self, node_trees: list[NodeTree]) -> None:
        self.families = Families(
            [s.tree.root for s in node_trees], node_trees[0].tree.group_numbered
        )
        self._node_trees = {node_tree.tree.root: node_tree for node_tree in node_trees}
        self.numbers: dict[Element, int] = {}
        self.used: list[Element] = []
        firsts = [self._number(node_tree.tree.synapses.ends) for node_tree in node_trees]
        columns = list(map(self._columns, node_trees, firsts))
        self.sources, self.targets, self.weights, self.delays = (
            np.concatenate(own) if len(own) > 1 else own[0] for own in zip(*columns, strict=True)
        )

    def _number(self, elements: Iterable[Element]) -> int:
        first = len(self.numbers)
        for element in elements:
            self.numbers.setdefault(element, len(self.numbers))
        return first

    def _columns(self, node_tree: NodeTree, first: int) -> tuple[Array, ...]:
        synapses, alive = node_tree.tree.synapses, set(node_tree.tree.root.subtree())
        used = [e for e in synapses.ends if (e.sent or e.received) and e in alive]
        rows = np.sort(rows_of(used, "received")[0])
        sources = synapses.read("source", rows) + first
        if node_tree.remote_rows:
            self._number(node_tree.remote_rows)
            true = synapses.read("source", np.arange(len(synapses))) + first
            for source, own in node_tree.remote_rows.items():
                true[own] = self.numbers[source]
            sources = true[rows]
            used = [e for e in used if e.kind.base != "post"] + list(node_tree.remote_rows)
        self.used += used
        targets = synapses.read("target", rows) + first
        return sources, targets, synapses.read("weight", rows), synapses.read("delay", rows)

    def population(self, family: Family) -> Population:
        if len(self._node_trees) == 1:
            node_trees = list(self._node_trees.values()) * len(family.members)
        else:
            roots = (e.lineage()[-1].parent if e.parent else e for e in family.members)
            node_trees = [self._node_trees[root] for root in roots if root is not None]
        population = _population(node_trees, self.families, family)
        if node_trees[0].address:
            order = {node_tree.address: k for k, node_tree in enumerate(self._node_trees.values())}
            population.fields["node"] = np.array([order[s.address] for s in node_trees], np.int32)
        return population


def to_network(node_trees: list[NodeTree], history: Step) -> Network:
    whole, tree, network = _Whole(node_trees), node_trees[0].tree, Network()
    family_of, member_of = np.full((2, len(whole.numbers)), -1, np.int32)
    keys = list(dict.fromkeys(map(whole.families.of, whole.used)))
    for family in keys:
        for k, element in enumerate(family.members):
            if (number := whole.numbers.get(element)) is not None:
                family_of[number], member_of[number] = len(network.populations), k
        network.add(whole.population(family))

    sources, targets = family_of[whole.sources], family_of[whole.targets]
    rows = np.flatnonzero(sources >= 0)
    pairs = sources[rows].astype(np.int64) * len(keys) + targets[rows]
    distinct, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    in_order = np.argsort(first)
    groups = np.argsort(in_order).astype(np.int32)[inverse]
    rows = rows[array_work.stable_order(groups, len(distinct))]
    sizes = np.bincount(groups, minlength=len(distinct))
    ends = np.divmod(distinct[in_order], max(1, len(keys)))
    histories, history_of = [[history]], np.zeros(len(sizes), np.int32)
    if len(node_trees) == 1 and not tree.provenance.is_empty:
        places: dict[tuple[int, ...], int] = {}
        names = [family.members[0].names for family in keys]
        for k, (a, b, size) in enumerate(zip(*(x.tolist() for x in (*ends, sizes)), strict=True)):
            if steps := tree.provenance.steps(names[a], names[b], size):
                history_of[k] = places.setdefault(tuple(map(id, steps)), len(histories))
                if history_of[k] == len(histories):
                    histories.append([history, *steps])
    i, j = member_of[whole.sources[rows]], member_of[whole.targets[rows]]
    weights, delays = whole.weights[rows], whole.delays[rows]
    network._hold(Packed(ends[0], ends[1], sizes, history_of, i, j, weights, delays, histories))
    _add_couplings(network, whole, [c for s in node_trees for c in find(s.tree)], history)
    return network


def _add_couplings(
    network: Network, whole: _Whole, couplings: list[Coupling], history: Step
) -> None:
    families = whole.families
    groups: dict[tuple[str, Family, Family], list[Coupling]] = defaultdict(list)
    for each in couplings:
        groups[each.kind, families.of(each.source), families.of(each.target)].append(each)
    for (kind, source, target), group in groups.items():
        for family in (source, target):
            if family.pattern not in network.populations:
                network.add(whole.population(family))
        c = Connections._unchecked(
            np.array([source.ranks[each.source] for each in group], np.int32),
            np.array([target.ranks[each.target] for each in group], np.int32),
            (len(source.members), len(target.members)),
        )
        c._values["weight"] = np.array([each.conductance for each in group], np.float32)
        c.history = [history]
        network.connect(source.pattern, target.pattern, c, kind=kind)


def time_unit_of(node_trees: list[NodeTree]) -> float:
    """Infer a script's unit of time in seconds, as `Model.units` does for a whole model.

    The evidence is the time step, and a sample of the synaptic channels with their compartments.
    """
    channels = [(s.tree, e) for s in node_trees for e in s.tree.synapses.ends if e.received]
    channels = channels[:: len(channels) // _MOST_CHANNELS_SAMPLED + 1]
    parents = [(tree, e.parent) for tree, e in channels if e.parent is not None]
    evidence = UnitEvidence()
    evidence.add(_numbers(channels, "Ek") + _numbers(channels, "tau2"), False)
    evidence.add(_numbers(parents, "Em") + _numbers(parents, "Rm", "Cm"), True)
    steps = (s.tree.clocks[0] for s in node_trees)
    # Clock 0 starts with a step of 1, so that value shows nothing.
    dt = next((x for x in steps if isinstance(x, float) and x > 0 and x != 1), _AMBIGUOUS_TIME_STEP)
    return evidence.units(dt, None).time


def _numbers(elements: list[tuple[ElementTree, Element]], *names: str) -> list[dict[str, Array]]:
    """Return some fields of the elements in which all of them are known numbers."""
    rows = ([fields.get(tree, element, name) for name in names] for tree, element in elements)
    known = [row for row in rows if all(isinstance(value, float) for value in row)]
    return [dict(zip(names, np.array(known).T, strict=True))] if known else []


def _field(tree: ElementTree, element: Element, name: str) -> float:
    is_kept = name in element.mechanism.network_fields
    value = fields.get(tree, element, name) if is_kept else None
    if is_kept and value is None:  # a facsynchan has no frequency
        return 0.0
    return value if isinstance(value, float) else np.nan


def _population(node_trees: list[NodeTree], families: Families, family: Family) -> Population:
    members = family.members
    groups, cells = zip(*map(families.cell_of, members), strict=True)
    bases = dict.fromkeys(element.kind.base for element in members)
    names = dict.fromkeys(name for base in bases for name in mechanism_of(base).network_fields)
    # Filled in directly: checking each of 100,000 tiny populations would take most of the time.
    population = Population(family.pattern or "/", len(members))
    population.positions = positions_of(members)
    if not sum(abs(e.x) + abs(e.y) + abs(e.z) for e in members) <= MAX_COORDINATE:
        as_positions(f"Population {population.name!r}: positions", population.positions)
    population.positions.flags.writeable = False
    homes = list(zip(members, node_trees, strict=True))
    population.paths = tuple(element.path + node_tree.address for element, node_tree in homes)
    if len(set(groups)) == 1:
        population.cells = _check.frozen(np.array(cells, np.int32))
        population.cell_group = groups[0] or population.name
    for name in names:
        population.fields[name] = np.array([_field(s.tree, e, name) for e, s in homes], np.float32)
    return population
