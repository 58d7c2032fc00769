"""Puts a model's mechanisms into its cells, and knows where each variable has then gone."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genconn import paths as genesis_paths
from genconn._compile import Array
from genconn.equations import naming
from genconn.equations.dimensions import OF_UNIT, Dimension
from genconn.equations.groups import EquationGroup
from genconn.equations.system import EquationSystem

from . import morphology, values
from .nmodl import exponential_euler, units
from .nmodl.components import Placement
from .nmodl.files import AT_REST, OWN_AREA
from .nmodl.library import MechanismLibrary
from .nmodl.splitting import has_passive_leak
from .nmodl.stepwise import TOTAL_LOAD
from .plan import Coupling, Insertion, Population, Values
from .runtime.cells import INJECT, MEMBRANE, PASSIVE
from .runtime.network import Variable

_SIEMENS = OF_UNIT["siemens"]


class Address(NamedTuple):
    """Where NEURON has a variable of the equations."""

    variable: Variable
    dimension: Dimension
    is_per_area: bool = False

    @property
    def area_power(self) -> int:
        """The power of the area, in um2, by which a value is multiplied to make it absolute."""
        return self.dimension.siemens if self.is_per_area else 0

    @property
    def from_si(self) -> float:
        """The factor from SI to NEURON's unit, for a compartment of 1 um2."""
        return units.from_si(self.dimension) * units.PER_AREA**self.area_power


class _InGroup(NamedTuple):
    """A mechanism in the rows of one group. Its values have an entry for each row."""

    mechanism: str
    label: str
    is_point: bool
    values: dict[str, Values]
    pointers: dict[str, Variable]


class Placer:
    """Makes the `populations` and the `couplings` of a plan."""

    def __init__(
        self,
        system: EquationSystem,
        placements: dict[EquationGroup, list[Placement]],
        library: MechanismLibrary,
        is_trapezoid: bool,
    ) -> None:
        self._system, self._placements, self._library = system, placements, library
        self._is_trapezoid = is_trapezoid
        self._densities = {x.name for x in library.all if not x.file.is_point}
        shapes = list(morphology.shapes_of(system))
        self.areas = _areas_by_row(shapes)
        self.couplings: list[Coupling] = []
        in_groups = {group: list(self._in_group(group)) for group in placements}
        self.couplings.sort(key=lambda coupling: coupling.label)
        self.populations = _named(_merged([self._population(x, in_groups) for x in shapes]))

    # Where variables are

    def label(self, placement: Placement) -> str:
        if not placement.component.is_point:
            return self._library.bound(placement.component).mechanism.name
        return placement.label + "_point" * (placement.label in self._densities)

    def in_placement(self, placement: Placement, name: str) -> Address:
        component = placement.component
        variable = self.label(placement), self._library.bound(component).names[name]
        return Address(variable, component.dimensions[name], component.is_per_area(name))

    def holders(self, group: EquationGroup, name: str) -> list[Placement]:
        """Return the mechanisms that have a variable's value, and do not merely read it."""
        found = []
        for placement in self._placements[group]:
            component = placement.component
            own = component.parameters, component.states, component.inputs, component.outputs
            if any(name in names for names in own) or name in (x.pending for x in component.slots):
                found.append(placement)
        return found

    def addresses(self, group: EquationGroup, name: str) -> list[Address]:
        """Return each place that has a variable. There are several if mechanisms have copies."""
        found = [self.in_placement(placement, name) for placement in self.holders(group, name)]
        if not group.equations.is_cable:
            return found
        of_neuron = {
            "v": Address((MEMBRANE, "v"), OF_UNIT["volt"]),
            "inject": Address((INJECT, "amp"), OF_UNIT["amp"]),
        }
        if has_passive_leak(group):
            of_neuron["Em"] = Address((PASSIVE, "e"), OF_UNIT["volt"])
        return [of_neuron[name], *found] if name in of_neuron else found

    def settable(self, group: EquationGroup, name: str) -> list[Address]:
        """Return the places to set when the script sets a variable, ions' concentrations too."""
        found = self.addresses(group, name)
        for component in (placement.component for placement in self.holders(group, name)):
            if ion := component.writes_ions.get(name):
                found.append(Address((MEMBRANE, f"{ion}i"), component.dimensions[name]))
        return found

    def in_units_of(
        self, address: Address, group: EquationGroup, own: Values, rows: Array
    ) -> Values:
        """Convert the values of some rows, which are in a point process's units."""
        if not address.is_per_area:
            return own
        return values.per_area(own, address.dimension, self.areas[group][rows])

    # The mechanisms of one group

    def _in_group(self, group: EquationGroup) -> Iterator[_InGroup]:
        placements = self._placements[group]
        if group.equations.is_cable:
            yield from self._of_the_membrane(group)
        pointed_at = {source for each in placements for source, _ in each.foreign.values()}
        for placement in placements:
            made, component = self._of_placement(placement), placement.component
            is_driven = component.inputs or any(not slot.states for slot in component.slots)
            is_part_of_cell = (
                not group.equations.is_cable
                or component.is_pool
                or component.emitted is not None
                or placement in pointed_at
                or any(slot.states for slot in component.slots)
            )
            if is_part_of_cell or not is_driven:
                yield made
                continue
            rows = np.arange(group.equations.size) if placement.rows is None else placement.rows
            own = {name: column[rows] for name, column in made.values.items()}
            numbers = numbers_of(group)[rows]
            self.couplings.append(Coupling(made.mechanism, made.label, numbers, own, made.pointers))

    def _of_the_membrane(self, group: EquationGroup) -> Iterator[_InGroup]:
        membrane, areas = group.builders[0], self.areas[group]
        leak = values.per_area(Values(np.ones(group.equations.size)), _SIEMENS, areas)
        leak = values.product(leak, values.of_field(membrane, "Rm"), -1)
        if not has_passive_leak(group):
            leak = Values(np.zeros(group.equations.size))
        else:
            own = {"g": leak, "e": values.of_variable(group, "Em")}
            yield _InGroup(PASSIVE, PASSIVE, False, own, {})
        yield _InGroup(INJECT, INJECT, True, {"amp": values.of_variable(group, "inject")}, {})
        if self._system.has_axial_lag(group):
            assert self._library.exponential_euler is not None
            name = self._library.exponential_euler.name
            capacity = values.per_area(values.of_field(membrane, "Cm"), _SIEMENS, areas)
            order = Values(np.full(group.equations.size, 2.0 if self._is_trapezoid else 1.0))
            own = {"order": order, "capacity": capacity, "leak": leak}
            yield _InGroup(name, name, False, own, {})

    def _of_placement(self, placement: Placement) -> _InGroup:
        group, component = placement.group, placement.component
        bound, rows = self._library.bound(component), np.arange(group.equations.size)
        names = {name: bound.names[name] for name in component.parameters} | bound.initial_names
        own = {}
        for name, in_neuron in names.items():
            found = values.of_variable(group, name.removesuffix("__total"))
            if name in component.states and component.states[name].is_gate:
                found = Values(np.where(values.is_at_rest(group, name), AT_REST, found.numbers))
            own[in_neuron] = self.in_units_of(
                self.in_placement(placement, name), group, found, rows
            )
        file = bound.mechanism.file
        if OWN_AREA in file.parameters:
            own[OWN_AREA] = self.areas[group]
        pointers = {
            bound.names[name]: self.in_placement(*source).variable
            for name, source in placement.foreign.items()
        }
        if TOTAL_LOAD in file.assigned:
            assert self._library.exponential_euler is not None
            pointers[TOTAL_LOAD] = self._library.exponential_euler.name, exponential_euler.TOTAL
        return _InGroup(
            bound.mechanism.name, self.label(placement), component.is_point, own, pointers
        )

    # Populations

    def _population(
        self, shape: morphology.Shape, in_groups: dict[EquationGroup, list[_InGroup]]
    ) -> Population:
        alike: dict[Hashable, list[Insertion]] = {}
        for group, positions, rows in shape.blocks:
            for mechanism, label, is_point, own, pointers in in_groups[group]:
                chosen: Array = np.ones(len(positions), bool)
                if mechanism == INJECT:
                    chosen = np.asarray(needs_injection(group, own["amp"])[rows].any(axis=0))
                if chosen.any():
                    columns = {name: column[rows[:, chosen]] for name, column in own.items()}
                    piece = Insertion(
                        mechanism, label, is_point, positions[chosen], columns, pointers
                    )
                    key = is_point, mechanism != PASSIVE, label, mechanism, repr(pointers)
                    alike.setdefault(key, []).append(piece)
        insertions = list(shape.population.insertions)
        for _, pieces in sorted(alike.items(), key=lambda item: item[0]):  # type: ignore[arg-type,return-value]
            positions = np.concatenate([piece.positions for piece in pieces])
            order = np.argsort(positions)
            joined = {
                name: Values.joined([piece.values[name] for piece in pieces], axis=1)[:, order]
                for name in pieces[0].values
            }
            insertions.append(replace(pieces[0], positions=positions[order], values=joined))
        return replace(shape.population, insertions=insertions)


def numbers_of(group: EquationGroup) -> Array:
    """Return the numbers of a group's compartments or devices."""
    return group.cell_type.parts[0].elements.astype(np.int64)


def needs_injection(group: EquationGroup, amplitudes: Values) -> Array:
    is_needed = (amplitudes.numbers != 0) | ("inject" in group.exposed)
    if amplitudes.formulas is not None:
        is_needed |= amplitudes.formulas.astype(bool)
    if change := group.changes.get("inject"):
        is_needed[change.rows] = True
    return is_needed  # type: ignore[no-any-return]


def _areas_by_row(shapes: list[morphology.Shape]) -> dict[EquationGroup, Values]:
    pieces: dict[EquationGroup, list[tuple[Array, Values]]] = {}
    for shape in shapes:
        for group, positions, rows in shape.blocks:
            cells, columns = np.indices(rows.shape).reshape(2, -1)
            areas = shape.areas[cells, positions[columns]]
            pieces.setdefault(group, []).append((rows.ravel(), areas))
    return {
        group: Values.joined([x for _, x in own])[np.argsort(np.concatenate([r for r, _ in own]))]
        for group, own in pieces.items()
    }


def _merged(populations: list[Population]) -> list[Population]:
    """Join the cells of one name that differ only in their couplings, or in their injections."""
    alike: dict[Hashable, list[Population]] = {}
    for each in populations:
        family = genesis_paths.split(re.sub(r"(?<![\[\d])\d+|@.*", "", each.paths[0]))[0]
        structure = [
            (x.mechanism, x.label, x.positions.tolist(), x.pointers)
            for x in each.insertions
            if x.mechanism != INJECT
        ]
        tree = each.compartments, each.parents.tolist(), each.are_symmetric.tolist()
        alike.setdefault(repr((each.name, family, tree, structure)), []).append(each)
    return [_joined(same) if len(same) > 1 else same[0] for same in alike.values()]


def _joined(populations: list[Population]) -> Population:
    injected = [
        x.positions for each in populations for x in each.insertions if x.mechanism == INJECT
    ]
    if injected:
        populations = [
            _injected_at(each, np.unique(np.concatenate(injected))) for each in populations
        ]
    insertions = [
        replace(
            same[0], values={n: Values.joined([x.values[n] for x in same]) for n in same[0].values}
        )
        for same in zip(*(each.insertions for each in populations), strict=True)
    ]
    joined = replace(
        populations[0],
        paths=[path for each in populations for path in each.paths],
        numbers=np.concatenate([each.numbers for each in populations]),
        lengths=Values.joined([each.lengths for each in populations]),
        diameters=Values.joined([each.diameters for each in populations]),
        ends=np.concatenate([each.ends for each in populations]),
        insertions=insertions,
    )
    keys = [genesis_paths.split(path) for path in joined.paths]
    return joined.of_cells(np.array(sorted(range(len(keys)), key=keys.__getitem__)))


def _injected_at(population: Population, positions: Array) -> Population:
    """Return a population whose last insertion injects at some positions, which include its own."""
    pieces, has = [Values(np.zeros((len(population.paths), 1)))], np.zeros(len(positions), int)
    for own in (x for x in population.insertions if x.mechanism == INJECT):
        pieces.append(own.values["amp"])
        has[np.searchsorted(positions, own.positions)] = 1 + np.arange(len(own.positions))
    amplitudes = {"amp": Values.joined(pieces, axis=1)[:, has]}
    others = [x for x in population.insertions if x.mechanism != INJECT]
    injection = Insertion(INJECT, INJECT, True, positions, amplitudes, {})
    return replace(population, insertions=[*others, injection])


def _named(populations: list[Population]) -> list[Population]:
    """Name each population after its cells. Those of the same name also get their layer's."""

    def name(population: Population, depth: int) -> str:
        names = genesis_paths.split(population.paths[0].partition("@")[0])[0][1:]
        return population.name or naming.safe("_".join(names[-depth:]))

    short, unique = [name(each, 1) for each in populations], naming.UniqueNames()
    return [
        replace(each, name=unique.new(own if short.count(own) == 1 else name(each, 2)))
        for each, own in zip(populations, short, strict=True)
    ]
