"""Turn a script's elements and synapses into a Network."""

from collections import defaultdict

import numpy as np

from ..connections import Connections, Step
from ..network import Network, Population, Projection
from ..rules import lists
from .world import fields, kinds
from .world.couplings import Coupling
from .world.elements import Element, positions_of
from .world.families import Families, Family
from .world.synapses import rows_of
from .world.tree import World


def to_network(
    world: World, couplings: list[Coupling], history: Step, group_numbered: bool
) -> Network:
    synapses, families = world.synapses, Families(world.root, group_numbered)
    alive = set(world.root.tree())
    used = [e for e in synapses.ends if (e.sent or e.received) and e in alive]
    network = Network()
    family_of, member_of = np.full((2, len(synapses.ends)), -1, np.int32)
    keys = list(dict.fromkeys(map(families.of, used)))
    for family in keys:
        for k, element in enumerate(family.members):
            if element.number >= 0:
                family_of[element.number], member_of[element.number] = len(network.populations), k
        network.add(_population(world, families, family))

    rows = np.sort(rows_of(used, "received")[0])
    sources, targets = (family_of[synapses.read(end, rows)] for end in ("source", "target"))
    kept = sources >= 0
    rows, pairs = rows[kept], sources[kept].astype(np.int64) * len(keys) + targets[kept]
    i, j = (member_of[synapses.read(end, rows)] for end in ("source", "target"))
    weights, delays = (synapses.read(name, rows) for name in ("weight", "delay"))
    populations = list(network.populations.values())
    names = [family.members[0].names for family in keys]
    for group in lists.groups_in_order(pairs):
        a, b = divmod(int(pairs[group[0]]), len(keys))
        source, target = populations[a], populations[b]
        c = Connections._unchecked(
            i[group], j[group], (source.size, target.size), source.positions, target.positions
        )
        c._values = {"weight": weights[group], "delay": delays[group]}
        c.history = [history, *world.provenance.steps(names[a], names[b], len(group))]
        network.projections.append(Projection(source.name, target.name, c))
    _add_couplings(network, world, families, couplings, history)
    return network


def _add_couplings(
    network: Network, world: World, families: Families, couplings: list[Coupling], history: Step
) -> None:
    groups: dict[tuple[str, Family, Family], list[Coupling]] = defaultdict(list)
    for each in couplings:
        groups[each.kind, families.of(each.source), families.of(each.target)].append(each)
    for (kind, source, target), group in groups.items():
        for family in (source, target):
            if family.pattern not in network.populations:
                network.add(_population(world, families, family))
        c = Connections._unchecked(
            np.array([source.ranks[each.source] for each in group], np.int32),
            np.array([target.ranks[each.target] for each in group], np.int32),
            (len(source.members), len(target.members)),
        )
        c._values["weight"] = np.array([each.conductance for each in group], np.float32)
        c.history = [history]
        network.connect(source.pattern, target.pattern, c, kind=kind)


def _field(world: World, element: Element, name: str) -> float:
    is_kept = name in kinds.KEPT_FIELDS.get(element.kind.base, ())
    value = fields.get(world, element, name) if is_kept else None
    return value if type(value) is float else np.nan


def _population(world: World, families: Families, family: Family) -> Population:
    members = family.members
    groups, cells = zip(*map(families.cell_of, members), strict=True)
    is_one_group = len(set(groups)) == 1
    bases = dict.fromkeys(element.kind.base for element in members)
    names = dict.fromkeys(name for base in bases for name in kinds.KEPT_FIELDS.get(base, ()))
    return Population(
        family.pattern or "/",
        positions=positions_of(members),
        paths=[element.path for element in members],
        cells=cells if is_one_group else None,
        cell_group=groups[0] if is_one_group else None,
        fields={
            name: np.array([_field(world, element, name) for element in members], np.float32)
            for name in names
        },
    )
