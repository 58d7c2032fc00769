"""Turn a script's elements and synapses into a Network."""

import numpy as np

from .. import paths
from ..connections import Connections, Step
from ..network import Network, Population
from ..rules import lists
from .outcomes import Unknown
from .world import dendrites, kinds
from .world.elements import Element
from .world.provenance import Names
from .world.synapses import rows_of
from .world.tree import World


def _indices(element: Element) -> paths.Indices:
    return (0, *(e.index for e in reversed(element.lineage())))


class _Families:
    """Elements whose paths differ only in their indices."""

    def __init__(self, root: Element) -> None:
        self._members: dict[Names, list[Element]] = {("",): [root]}
        self._levels: dict[Names, list[bool]] = {}
        self._ranks: dict[Names, dict[Element, int]] = {}

    def members(self, names: Names) -> list[Element]:
        if names not in self._members:
            parents = self.members(names[:-1])
            found = [
                c for parent in parents for c in parent.children.values() if c.name == names[-1]
            ]
            self._members[names] = sorted(found, key=_indices)
        return self._members[names]

    def levels(self, names: Names) -> list[bool]:
        if names not in self._levels:
            self._levels[names] = paths.array_levels(map(_indices, self.members(names)))
        return self._levels[names]

    def cell_of(self, element: Element) -> tuple[str, int]:
        """Return the name of the array of cells that holds an element, and its cell's index."""
        anchor = next(
            (e for e in element.lineage() if e.is_compartment or e.kind.base == "izcell"), None
        )
        if anchor is not None:
            seen = set()
            while anchor not in seen and (parent := dendrites.parent_of(anchor)) is not None:
                seen.add(anchor)
                anchor = parent
        elif element.parent is not None and any(self.levels(element.parent.names)):
            anchor = element.parent
        else:
            anchor = element
        names = anchor.names
        levels = self.levels(names)
        if not any(levels):
            has_folder = anchor.is_compartment and anchor.name == "soma" and len(names) > 2
            return "/".join(names[:-1] if has_folder else names), 0
        depth = max(k for k, is_array in enumerate(levels) if is_array)
        names, cell = names[: depth + 1], anchor.lineage()[-depth]
        if sum(levels) == 1:
            return paths.pattern(names, levels), cell.index
        if names not in self._ranks:
            self._ranks[names] = {member: k for k, member in enumerate(self.members(names))}
        return paths.pattern(names, levels), self._ranks[names][cell]


def to_network(world: World, history: Step) -> Network:
    synapses, families = world.synapses, _Families(world.root)
    alive = set(world.root.tree())
    used = [e for e in synapses.ends if (e.sent or e.received) and e in alive]
    network = Network()
    family_of, member_of = np.full((2, len(synapses.ends)), -1, np.int32)
    keys = list(dict.fromkeys(element.names for element in used))
    for names in keys:
        members = families.members(names)
        for k, element in enumerate(members):
            if element.number >= 0:
                family_of[element.number], member_of[element.number] = len(network.populations), k
        network.add(_population(world, families, names, members))

    rows = np.sort(rows_of(used, "received")[0])
    sources, targets = synapses.read("source", rows), synapses.read("target", rows)
    populations = list(network.populations.values())
    kept = family_of[sources] >= 0
    rows, sources, targets = rows[kept], sources[kept], targets[kept]
    for group in lists.groups_in_order(
        family_of[sources].astype(np.int64) * len(populations) + family_of[targets]
    ):
        a, b = (family_of[ends[group[0]]] for ends in (sources, targets))
        source, target = populations[a], populations[b]
        values = [synapses.read(name, rows[group]) for name in ("weight", "delay")]
        c = Connections(
            member_of[sources[group]],
            member_of[targets[group]],
            *values,
            shape=(len(source), len(target)),
        )
        c.history = [history, *world.provenance.steps(keys[a], keys[b], len(c))]
        network.connect(source.name, target.name, c)
    return network


def _population(
    world: World, families: _Families, names: Names, members: list[Element]
) -> Population:
    groups, cells = zip(*map(families.cell_of, members), strict=True)
    is_one_group = len(set(groups)) == 1
    columns: dict[str, list[float]] = {}
    for name in dict.fromkeys(n for e in members for n in kinds.KEPT_FIELDS.get(e.kind.base, ())):
        held = [
            e.fields.get(name, kinds.KEPT_FIELDS.get(e.kind.base, {}).get(name)) for e in members
        ]
        known = name not in world.doubtful_fields
        columns[name] = [
            np.nan if not known or v is None or isinstance(v, Unknown | str) else v for v in held
        ]
    return Population(
        paths.pattern(names, families.levels(names)),
        positions=[(e.x, e.y, e.z) for e in members],
        paths=[e.path for e in members],
        cells=cells if is_one_group else None,
        cell_group=groups[0] if is_one_group else None,
        fields={name: np.array(values, np.float32) for name, values in columns.items()},
    )
