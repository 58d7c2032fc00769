"""Turn a script's elements and synapses into a Network."""

from collections import defaultdict

import numpy as np

from .. import _check
from .._packed import Packed
from ..connections import Connections, Step
from ..network import Network, Population
from ..positions import MAX_COORDINATE, as_positions
from ..rules import lists
from .world import fields, kinds
from .world.couplings import Coupling
from .world.elements import Element, positions_of
from .world.families import Families, Family
from .world.synapses import rows_of
from .world.tree import World


def to_network(world: World, couplings: list[Coupling], history: Step) -> Network:
    synapses, families = world.synapses, Families(world.root, world.group_numbered)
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
    distinct, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    in_order = np.argsort(first)
    groups = np.argsort(in_order).astype(np.int32)[inverse]
    rows = rows[lists.stable_order(groups, len(distinct))]
    sizes = np.bincount(groups, minlength=len(distinct))
    ends = np.divmod(distinct[in_order], max(1, len(keys)))
    histories, history_of = [[history]], np.zeros(len(sizes), np.int32)
    if not world.provenance.is_empty:
        places: dict[tuple[int, ...], int] = {}
        names = [family.members[0].names for family in keys]
        for k, (a, b, size) in enumerate(zip(*(x.tolist() for x in (*ends, sizes)), strict=True)):
            if steps := world.provenance.steps(names[a], names[b], size):
                history_of[k] = places.setdefault(tuple(map(id, steps)), len(histories))
                if history_of[k] == len(histories):
                    histories.append([history, *steps])
    i, j = (member_of[synapses.read(end, rows)] for end in ("source", "target"))
    weights, delays = (synapses.read(name, rows) for name in ("weight", "delay"))
    network._hold(Packed(ends[0], ends[1], sizes, history_of, i, j, weights, delays, histories))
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
    if is_kept and value is None:  # a facsynchan has no frequency
        return 0.0
    return value if type(value) is float else np.nan


def _population(world: World, families: Families, family: Family) -> Population:
    members = family.members
    groups, cells = zip(*map(families.cell_of, members), strict=True)
    bases = dict.fromkeys(element.kind.base for element in members)
    names = dict.fromkeys(name for base in bases for name in kinds.KEPT_FIELDS.get(base, ()))
    # Filled in directly: checking each of 100,000 tiny populations would take most of the time.
    population = Population(family.pattern or "/", len(members))
    population.positions = positions_of(members)
    if not sum(abs(e.x) + abs(e.y) + abs(e.z) for e in members) <= MAX_COORDINATE:
        as_positions(f"Population {population.name!r}: positions", population.positions)
    population.positions.flags.writeable = False
    population.paths = tuple(element.path for element in members)
    if len(set(groups)) == 1:
        population.cells = _check.frozen(np.array(cells, np.int32))
        population.cell_group = groups[0] or population.name
    for name in names:
        population.fields[name] = np.array([_field(world, e, name) for e in members], np.float32)
    return population
