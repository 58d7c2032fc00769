"""Sort a model's elements into the things that a modeller would name, for descriptions and plots.

`anatomy` has already found the cells. A `Survey` sets the prototypes in /library apart, gathers
the other elements into named groups, and works out the densities of the channels.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .. import paths as _paths
from .._compile import Array
from .._display import listed
from ..network import Network
from .anatomy import Anatomy, Cells, bare_name, is_prototype
from .cells import STATIC, Synapses
from .gates import Gate
from .measures import Measures
from .members import Member, Members
from .morphology import Density, Morphology, areas_of, soma_among
from .protocol import Protocol
from .selection import PathIndex

_NUMBER = re.compile(r"\d+")
_INDEX = re.compile(r"\[\d+\]")
_MOST_ALIKE = 8  # of names that differ only in one place. Any more than these make one family
_SPECIFIC_CAPACITANCES = 1e-3, 0.3  # that are plausible, in F/m²
_LARGEST_CAPACITANCE = 1e-7  # of a typical compartment, in F
_DIAMETERS = 5e-8, 2e-4  # that are plausible for a typical compartment, in metres


class Group(NamedTuple):
    """Elements of one object type and one name, in the cells of one population or in none."""

    population: str  # "" outside cells
    name: str  # outside cells, the whole path. The compartments of cells have none
    elements: Array
    first: Member

    @property
    def label(self) -> str:
        return f"{self.population} {self.name}".strip()


class Population(NamedTuple):
    """Cells whose paths differ only in their indices, or spike sources outside cells that do."""

    name: str
    members: Array  # each cell's soma, or the spike sources
    positions: Array
    is_input: bool


class Projection(NamedTuple):
    """The synapses from one population onto one kind of channel in another."""

    source: Group
    target: Group
    rows: Array  # in Model.synapses


class Channel(NamedTuple):
    """Channels of one name and object type, in whichever cells they are."""

    name: str
    elements: Array
    variants: tuple[Member, ...]  # one for each set of kinetics, the commonest first
    density: Density  # with an entry for each element

    def gates(self, variant: int = 0) -> list[Gate]:
        member = self.variants[variant]
        with np.errstate(all="ignore"):  # a script's formulas may overflow at far voltages
            return member.mechanism.gates(member)


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """A modeller's view of a model, which `Model.survey` returns. Prototypes are left out of it."""

    members: Members
    anatomy: Anatomy
    synapses: Synapses
    network: Network
    protocol: Protocol
    notes: dict[str, Any]

    @property
    def paths(self) -> Sequence[str]:
        return self.members.paths

    @cached_property
    def path_index(self) -> PathIndex:
        return PathIndex(self.paths, self.members.kinds)

    @cached_property
    def cells(self) -> list[Cells]:
        return [cells for cells in self.anatomy.cells if not is_prototype(cells.name)]

    @cached_property
    def prototypes(self) -> list[str]:
        """The names in /library that GENESIS steps, since the script has not disabled them."""
        stepped = (part.elements for _, part in self.members.parts if part.kind != STATIC)
        paths = (self.paths[k] for elements in stepped for k in elements.tolist())
        return sorted({bare_name("/".join(p.split("/")[:3])) for p in paths if is_prototype(p)})

    # Units

    @cached_property
    def _areas(self) -> Array:
        """The area of each compartment. It is NaN for other elements, and where no size is set."""
        areas = np.full(len(self.paths), np.nan)
        for cells in self.cells:
            areas[cells.compartments] = areas_of(cells.lengths, cells.diameters)
        return np.where(areas > 0, areas, np.nan)

    @cached_property
    def measures(self) -> Measures:
        units, capacitances = self.members.units, self.members.column("Cm")[self._cell_of >= 0]
        is_small = not self.cells or _median(capacitances) < _LARGEST_CAPACITANCE
        return Measures(units, units.voltage == 1 and units.time == 1 and is_small)

    @cached_property
    def _has_si_areas(self) -> bool:
        """Whether the sizes are in metres, as the specific capacitance of an SI script shows."""
        low, high = _SPECIFIC_CAPACITANCES
        specific = _median(self.members.column("Cm") / self._areas)
        return self.measures.is_si and low <= specific <= high

    def is_in_metres(self, cells: Cells) -> bool:
        low, high = _DIAMETERS
        return self._has_si_areas or low <= _median(cells.diameters) <= high

    # Cells and populations

    @cached_property
    def _somata(self) -> Array:
        columns = (cells.compartments[:, self._soma_column(cells)] for cells in self.cells)
        return np.concatenate([np.empty(0, int), *columns])

    def _soma_column(self, cells: Cells) -> int:
        return soma_among(bare_name(self.paths[k]) for k in cells.compartments[0].tolist())

    @cached_property
    def _cell_paths(self) -> list[str]:
        return [path for cells in self.cells for path in _holders(cells)]

    @cached_property
    def cell_names(self) -> list[str]:
        """A different name for each entry of `cells`."""
        names, uses = [], Counter[str]()
        for cells in self.cells:
            name = listed(list(dict.fromkeys(family_names(_holders(cells)))), 2)
            uses[name] += 1
            names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
        return names

    @cached_property
    def _cell_of(self) -> Array:
        """For each element, its cell's place in `_somata`, or -1."""
        cell_of, first = np.full(len(self.paths), -1), 0
        for cells in self.cells:
            numbers = first + np.arange(len(cells))[:, None]
            cell_of[cells.compartments] = cell_of[cells.channels] = numbers
            first += len(cells)
        # Any other element belongs to the cell in which it lies, if messages join it to a cell.
        holders = {path: cell for cell, path in enumerate(self._cell_paths)}
        holders |= {self.paths[k]: cell_of[k] for k in np.flatnonzero(cell_of >= 0).tolist()}
        types = {cell_type for cell_type, _ in self.members.parts}
        is_joined = np.zeros(len(self.paths), bool)
        for part in (part for each in types if each.has_membrane for part in each.parts):
            is_joined[part.elements] = True
        for k in np.flatnonzero(is_joined & (cell_of < 0)).tolist():
            path, node = _paths.split_node(self.paths[k])
            ending = f"@{node}" if node else ""
            while path and path + ending not in holders:
                path = path.rpartition("/")[0]
            cell_of[k] = holders.get(path + ending, -1)
        return cell_of

    @cached_property
    def _population_names(self) -> list[str]:
        """The population of each cell."""
        return family_names(self._cell_paths)

    @cached_property
    def groups(self) -> list[Group]:
        """Every stepped element that is neither a solver nor a prototype is in one group."""
        found: dict[tuple[str, str, str], list[int]] = {}
        outside: dict[str, list[int]] = {}
        cell_of = self._cell_of.tolist()
        for _, part in self.members.parts:
            if part.kind == STATIC or part.mechanism.is_solver:
                continue
            is_membrane = part.mechanism.is_membrane
            for k in part.elements.tolist():
                if (cell := cell_of[k]) >= 0:
                    name = "" if is_membrane else bare_name(self.paths[k])
                    found.setdefault((self._population_names[cell], name, part.kind), []).append(k)
                elif not is_prototype(self.paths[k]):
                    outside.setdefault(part.kind, []).append(k)
        for kind, places in outside.items():
            for k, name in zip(places, family_names([self.paths[k] for k in places]), strict=True):
                found.setdefault(("", name, kind), []).append(k)
        return [
            Group(population, name, np.sort(places), self.members[min(places)])
            for (population, name, _), places in found.items()
        ]

    @cached_property
    def group_of(self) -> Array:
        """For each element, its place in `groups`, or -1."""
        group_of = np.full(len(self.paths), -1)
        for k, group in enumerate(self.groups):
            group_of[group.elements] = k
        return group_of

    def groups_among(self, elements: Array) -> list[Group]:
        return [self.groups[k] for k in np.unique(self.group_of[elements]).tolist() if k >= 0]

    @cached_property
    def populations(self) -> list[Population]:
        """The populations of cells, and then those of the spike sources that reach a synapse."""
        places = (cells.ends[:, self._soma_column(cells)] for cells in self.cells)
        positions = np.concatenate([np.empty((0, 3)), *places])
        by_name: dict[str, list[int]] = {}
        for cell, name in enumerate(self._population_names):
            by_name.setdefault(name, []).append(cell)
        found = [
            Population(name, self._somata[cells], positions[cells], is_input=False)
            for name, cells in by_name.items()
        ]
        inputs = [g for g in self.groups_among(self.synapses.sources) if not g.population]
        placed = self._placed() if inputs else {}
        for group in inputs:
            points = [placed.get(self.paths[k], (np.nan,) * 3) for k in group.elements.tolist()]
            found.append(Population(group.name, group.elements, np.array(points), is_input=True))
        return found

    def _placed(self) -> dict[str, Any]:
        """Return the position of each element that the network has."""
        placed: dict[str, Any] = {}
        for population in self.network.populations.values():
            if population.paths and population.positions is not None:
                placed.update(zip(population.paths, population.positions, strict=True))
        return placed

    def member_of(self, elements: Array) -> Array:
        """Return what stands for each element in its population: its cell's soma, or itself."""
        cells = self._cell_of[elements]
        return np.where(cells >= 0, np.append(self._somata, -1)[cells], elements)

    @cached_property
    def members_with_synapses(self) -> tuple[Array, Array]:
        """For each synapse, the members of populations that it leads from and to."""
        return self.member_of(self.synapses.sources), self.member_of(self.synapses.targets)

    @cached_property
    def projections(self) -> list[Projection]:
        """The projections, from the largest down."""
        sources, targets = (self.group_of[ends] for ends in self.synapses[:2])
        count = len(self.groups)
        keys = np.where((sources >= 0) & (targets >= 0), sources * count + targets, -1)
        order = np.argsort(keys, kind="stable")
        pairs, starts = np.unique(keys[order], return_index=True)
        found = [
            Projection(self.groups[key // count], self.groups[key % count], rows)
            for key, rows in zip(pairs.tolist(), np.split(order, starts[1:]), strict=False)
            if key >= 0
        ]
        return sorted(found, key=lambda projection: (-len(projection.rows), projection.rows[0]))

    # Channels

    @cached_property
    def _home_of(self) -> Array:
        """For each channel of a cell, its compartment. It is -1 for all other elements."""
        home_of = np.full(len(self.paths), -1)
        for cells in self.cells:
            home_of[cells.channels] = cells.compartments[:, cells.channel_compartments]
        return home_of

    @cached_property
    def channels(self) -> list[Channel]:
        """The channels of the cells, in the order of their names."""
        return self._channels(lambda k: self._home_of[k] >= 0)

    @cached_property
    def lone_channels(self) -> list[Channel]:
        """The channels that are in no cell, such as prototypes."""
        return self._channels(lambda k: self._home_of[k] < 0)

    def _channels(self, is_wanted: Callable[[int], bool]) -> list[Channel]:
        found: dict[tuple[str, str], dict[int, list[int]]] = {}
        for number, kind in enumerate(self.anatomy.channel_kinds):
            for k in filter(is_wanted, kind.elements.tolist()):
                variants = found.setdefault((bare_name(self.paths[k]), kind.type), {})
                variants.setdefault(number, []).append(k)
        uses = Counter(name for name, _ in found)
        channels = []
        for (name, kind_name), variants in found.items():
            by_count = sorted(variants.values(), key=len, reverse=True)
            elements, examples = np.concatenate(by_count), [self.members[v[0]] for v in by_count]
            label = name if uses[name] == 1 else f"{name} ({kind_name})"
            density = self._density(elements, examples[0])
            channels.append(Channel(label, elements, tuple(examples), density))
        return sorted(channels, key=lambda channel: channel.name.lower())

    def _density(self, elements: Array, example: Member) -> Density:
        """Divide conductances by the area in an SI script, and by the capacitance in any other.

        Conductance over capacitance is a rate, so it needs only the script's unit of time.
        """
        field = "gmax" if example.mechanism.takes_spikes else example.mechanism.density_field
        sizes, homes = self.members.column(field), self._home_of[elements]
        sizes = np.where(homes >= 0, sizes[elements], np.nan)
        is_permeability = self.is_permeability(elements)
        if example.mechanism.computes_potential:  # its Gbar scales a table, and is no conductance
            return Density(np.full(len(elements), np.nan), "")
        if self._has_si_areas and np.isfinite(self._areas[homes]).all():
            return Density(sizes / self._areas[homes], "m/s" if is_permeability else "S/m²")
        if is_permeability:
            return Density(sizes, "(permeability)")
        capacitances = self.members.column("Cm")[homes]
        capacitances = np.where(capacitances > 0, capacitances, np.nan)
        return Density(sizes / capacitances / self.members.units.time * 1e-3, "nS/pF")

    def is_permeability(self, channels: Array) -> bool:
        """Return whether the Gbar of some channels scales a Goldman-Hodgkin-Katz current."""
        messages, none = self.members.messages, (np.empty(0, int), np.empty(0, int))
        scaling = messages.get("PERMEABILITY", none)[0], messages.get("GHK", none)[1]
        senders, receivers = messages.get("ADD_GBAR", none)
        is_tabulated = [self.members[k].mechanism.computes_potential for k in receivers.tolist()]
        return bool(np.isin(channels, np.concatenate([*scaling, senders[is_tabulated]])).any())

    def morphology(self, cells: Cells) -> Morphology:
        """Return the first of some like cells, with the density of each of its channels."""
        compartments, densities = cells.compartments[0], {}
        column_of = np.full(len(self.paths), -1)
        column_of[cells.channels[0]] = cells.channel_compartments
        for channel in self.channels:
            columns = column_of[channel.elements]
            here = (columns >= 0) & np.isfinite(channel.density.values)
            if here.any():
                sums = np.bincount(columns[here], channel.density.values[here], len(compartments))
                is_present = np.bincount(columns[here], minlength=len(compartments)) > 0
                values = np.where(is_present, sums, np.nan)
                densities[channel.name] = Density(values, channel.density.unit)
        return Morphology(
            _holders(cells)[0],
            tuple(self.paths[k].rpartition("/")[2] for k in compartments.tolist()),
            cells.parents,
            cells.lengths[0].astype(float),
            cells.diameters[0].astype(float),
            cells.starts[0].astype(float),
            cells.ends[0].astype(float),
            densities,
            self.is_in_metres(cells),
        )


def _holders(cells: Cells) -> list[str]:
    """Return the path of each cell. Scripts of GENESIS 1 put the dendrites below the soma."""
    if any("/soma[" in path for path in cells.paths):  # each soma of an array is a cell
        return list(cells.paths)
    return [re.sub(r"(?<=.)/soma(?=@|$)", "", path) for path in cells.paths]


def _median(values: Array) -> float:
    values = values[np.isfinite(values)]
    return float(np.median(values)) if values.size else np.nan


def family_names(paths: Iterable[str]) -> list[str]:
    """Name each path after all those that differ from it only in their indices: /net/cell[].

    Many names that differ only in their numbers, or at one level, are a family too: /net/cell#.
    """
    paths = [_paths.split_node(path)[0] for path in paths]
    name_of: dict[str, str] = {}
    for members in _paths.families(dict.fromkeys(paths)).values():
        own = [path for _, path in members]
        name_of.update(dict.fromkeys(own, _paths.summary(own)))
    names = {name: name for name in name_of.values()}
    names = _merged(names, lambda name: _NUMBER.sub("#", _INDEX.sub("[]", name)))
    for level in range(2, max((name.count("/") for name in names), default=0)):
        names = _merged(names, partial(_with_any_name, level))
    return [names[name_of[path]] for path in paths]


def _merged(names: dict[str, str], generalise: Callable[[str], str]) -> dict[str, str]:
    """Replace the values by more general names, where that would merge many."""
    general = {name: generalise(name) for name in set(names.values())}
    uses = Counter(general.values())
    return {
        key: general[name] if uses[general[name]] > _MOST_ALIKE else name
        for key, name in names.items()
    }


def _with_any_name(level: int, path: str) -> str:
    """Put # for one level of a path, unless that is its last."""
    levels = path.split("/")
    return (
        "/".join([*levels[:level], "#", *levels[level + 1 :]]) if level < len(levels) - 1 else path
    )
