"""Gives each cell of a model its sections: their names, sizes, points and passive properties."""

import posixpath
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn._display import counted
from genconn.equations import geometry, naming
from genconn.equations.groups import EquationGroup
from genconn.equations.simplification import UNSOLVED
from genconn.equations.system import EquationSystem

from . import values
from .plan import Insertion, Population, Values
from .runtime.cells import DEVICE_SIZE, MEMBRANE

_USUAL_RA = 100.0  # ohm*cm, for a section through which nothing flows
_CUT = 1e30  # the resistivity of a section whose axial current is a gap junction's, a step late
_PLAUSIBLE_CM = 0.5, 2.0  # uF/cm2
_MOST_SIZED_BY_FORMULAS = 24  # compartments in a cell


class Block(NamedTuple):
    """The compartments that a population has in one group."""

    group: EquationGroup
    positions: Array
    rows: Array  # of the group, by cell and position


class Shape(NamedTuple):
    """A population without its mechanisms."""

    population: Population
    blocks: list[Block]
    areas: Values  # in um2, by cell and compartment


def shapes_of(system: EquationSystem) -> Iterator[Shape]:
    cables: dict[int, list[Block]] = {}
    for group in (each for each in system.groups if each.equations.is_cable):
        fields = group.cell_type.parts[0].fields
        for cable in np.unique(fields["cable"]).tolist():
            rows = np.flatnonzero(fields["cable"] == cable)
            positions = np.unique(fields["position"][rows])
            block = Block(group, positions, rows.reshape(len(positions), -1).T)
            cables.setdefault(cable, []).append(block)
    for _, blocks in sorted(cables.items()):
        yield _CableShape(system, blocks).shape()
    for group in system.groups:
        if not (group.equations.is_cable or group.generator):
            yield _device(system, group)


def _device(system: EquationSystem, group: EquationGroup) -> Shape:
    elements = group.cell_type.parts[0].elements.astype(np.int64)
    paths = [system.model.paths[k] for k in group.cell_type.root.elements.tolist()]
    count, only = len(elements), np.zeros(1, np.int64)
    size = Values(np.full((count, 1), DEVICE_SIZE))
    population = Population(
        group.name,
        True,
        paths,
        ["device"],
        only - 1,
        only > 0,
        elements[:, None],
        size,
        size,
        np.full((count, 1, 2, 3), np.nan),
        [],
    )
    areas = Values(np.pi * size.numbers**2)
    return Shape(population, [Block(group, only, np.arange(count)[:, None])], areas)


def _rounded(sizes: Array) -> Array:
    """Round to the seven digits that GENESIS's single precision has kept of the script's."""
    scale = 10.0 ** (6 - np.floor(np.log10(sizes)))
    return np.round(sizes * scale) / scale  # type: ignore[no-any-return]


class _CableShape:
    """Works out the sections of the cells of one cable. Arrays go by cell and compartment."""

    def __init__(self, system: EquationSystem, blocks: list[Block]) -> None:
        self._system, self._model, self._blocks = system, system.model, blocks
        self._order = np.argsort(np.concatenate([block.positions for block in blocks]))
        elements = (block.group.cell_type.parts[0].elements[block.rows] for block in blocks)
        self._elements = np.concatenate(list(elements), axis=1)[:, self._order].astype(np.int64)
        self._sizes = None if self._model.geometry is None else self._model.geometry[self._elements]

    def _field(self, name: str) -> Array:
        pieces = [block.group.cell_type.parts[0].fields[name][block.rows] for block in self._blocks]
        return np.concatenate(pieces, axis=1)[:, self._order]

    def _values(self, field: str) -> Values:
        pieces = [values.of_field(x.group.builders[0], field)[x.rows] for x in self._blocks]
        return Values.joined(pieces, axis=1)[:, self._order]

    def _parents(self, field: str) -> Array:
        position_of = {element: k for k, element in enumerate(self._elements[0].tolist())}
        return np.array([position_of.get(int(x), -1) for x in self._field(field)[0].tolist()])

    def _size(self, column: int, in_um: Array, cylinders: geometry.Cylinders) -> Values:
        """Return the lengths or the diameters. In a small cell they keep the script's formulas."""
        script = self._system.script
        if not script.trace or self._sizes is None or in_um.shape[1] > _MOST_SIZED_BY_FORMULAS:
            return Values(in_um)
        elements, sizes = self._elements.ravel(), self._sizes.reshape(in_um.size, -1)
        units = np.repeat(cylinders.unit, in_um.shape[1]).tolist()
        lengths, diameters = (script.of_field(elements, name) for name in ("len", "dia"))
        formulas = []
        for k, is_given in enumerate(cylinders.is_given.ravel().tolist()):
            is_length = column == 0 and sizes[k, 0] > 0
            own = (lengths if is_length else diameters)[k] if is_given else None
            formula = script.giving(own, float(sizes[k, 0 if is_length else 1]))
            formulas.append(formula and formula * (units[k] * 1e6))
        return values.with_formulas(in_um, formulas)

    def _ends(self, cylinders: geometry.Cylinders, lengths: Array) -> Array:
        """Return each section's two points. They lie along the script's, and as far apart as L."""
        if self._sizes is None or not cylinders.unit.any():
            return np.full((*lengths.shape, 2, 3), np.nan)
        points = self._sizes[..., 2:].astype(float) * (cylinders.unit[:, None, None] * 1e6)
        start, end = points[..., :3], points[..., 3:]
        is_sphere = (self._sizes[..., :1] == 0) & (self._sizes[..., 1:2] > 0)
        distances = np.linalg.norm(end - start, axis=-1, keepdims=True)
        with np.errstate(all="ignore"):
            along = np.where(is_sphere, [1.0, 0.0, 0.0], (end - start) / distances)
        along = along * lengths[..., None]
        end = np.where(is_sphere, end + along / 2, end)  # a sphere's point is its centre
        ends = np.stack([end - along, end], axis=-2)
        # A script that places no compartments leaves them all at one point.
        is_placed = np.ptp(points[..., 3:], axis=1).any(axis=-1) | (lengths.shape[1] == 1)
        is_placed &= cylinders.unit > 0
        return np.where(is_placed[:, None, None, None], ends, np.nan)

    def _resistivities(self, lengths: Values, diameters: Values, parents: Array) -> Values:
        """Return the resistivity in ohm*cm with which a whole section has GENESIS's Ra."""
        resistances = values.product(self._values("Ra"), 1e6)
        is_symmetric = self._field("is_symmetric") > 0
        resistances.numbers[is_symmetric & ~(resistances.numbers > 0)] = 1.0
        found = values.product(values.product(resistances, diameters, 2), lengths, -1)
        found = values.product(found, np.pi / 4 * 1e-4)
        if not is_symmetric[0, 0] or len(parents) == 1:  # nothing flows through the root's
            stand_in = found[:, 1:2] if len(parents) > 1 else Values(found.numbers * 0 + _USUAL_RA)
            found = Values.joined([stand_in, found[:, 1:]], axis=1)
        if self._system.keeps_axial_lag:
            found.numbers[(self._field("cable_mode") == UNSOLVED) & (parents >= 0)] = _CUT
        return found

    def _require_sound(self, capacities: Array) -> None:
        is_sound = (capacities > 0) & ((self._field("Ra") > 0) | (self._field("parent") < 0))
        if not is_sound.all():
            path = self._model.paths[self._elements[~is_sound][0]]
            raise GenconnError(
                f"NEURON needs every Cm and Ra above 0, but {path} has one that is not"
            )

    def _names(self) -> tuple[list[str], list[str]]:
        """Return the path of each cell, and the names of the compartments within it."""
        paths = self._model.paths
        nodeless = [paths[k].partition("@")[0] for k in self._elements[0].tolist()]
        names = geometry.names_within_cell(nodeless)
        cells = []
        for element in self._elements[:, 0].tolist():
            path, at, node = paths[element].partition("@")
            holder = path
            if len(names) > 1 or naming.last_name(path) == "soma":
                for _ in range(names[0].count("/") + 1):
                    holder = posixpath.dirname(holder)
            cells.append((holder if holder != "/" else path) + at + node)
        if len(names) == 1 and not names[0].startswith("soma"):
            names = [names[0].partition("[")[0]]
        return cells, names

    def shape(self) -> Shape:
        capacities = self._values("Cm")
        self._require_sound(capacities.numbers)
        cylinders = geometry.cylinders(self._sizes, capacities.numbers * 1e-9)
        lengths = self._size(0, _rounded(cylinders.length * 1e6), cylinders)
        # NEURON keeps the diameter of a point in single precision.
        in_um = _rounded(cylinders.diameter * 1e6).astype(np.float32).astype(float)
        diameters = self._size(1, in_um, cylinders)
        areas = values.product(values.product(lengths, diameters), np.pi)
        parents = self._parents("parent_in_shape" if self._system.keeps_axial_lag else "parent")
        cable = {
            "cm": values.product(values.product(capacities, 1e5), areas, -1),  # from nF/um2
            "Ra": self._resistivities(lengths, diameters, parents),
            "v_init": self._values("Vm"),
        }
        paths, names = self._names()
        are_symmetric = self._field("is_symmetric")[0] > 0
        notes = _notes(cylinders.is_given[0], cable, are_symmetric[1:])
        population = Population(
            "",
            False,
            paths,
            names,
            parents,
            are_symmetric,
            self._elements,
            lengths,
            diameters,
            self._ends(cylinders, lengths.numbers),
            [Insertion(MEMBRANE, MEMBRANE, False, np.arange(len(names)), cable, {})],
            tuple(notes),
        )
        return Shape(population, self._blocks, areas)


def _notes(is_given: Array, cable: dict[str, Values], are_symmetric: Array) -> Iterator[str]:
    """Say where the sections differ from what the script's sizes alone would give."""
    if not is_given.all():
        which = counted(int((~is_given).sum()), "compartment") if is_given.any() else "the cell"
        yield (
            f"The script gives {which} no size that fits its Cm, so genconn chose sizes that give "
            "1 uF/cm2. This does not affect the results, since Cm, Rm and Ra keep their values."
        )
    low, high = cable["cm"].numbers.min(), cable["cm"].numbers.max()
    if low < _PLAUSIBLE_CM[0] or high > _PLAUSIBLE_CM[1] or high > 1.01 * low:
        span = f"{low:.3g}" if high < 1.01 * low else f"from {low:.3g} to {high:.3g}"
        yield (
            f"cm is {span} uF/cm2, which gives each section the script's own Cm. The sizes alone "
            "do not explain that; it may represent spines, myelin or a reduced tree."
        )
    if (cable["Ra"].numbers == _CUT).any():
        yield (
            "No hsolve solves the cell, so its axial currents are point processes that lag by a "
            f"time step, as in GENESIS, and Ra is {_CUT:g}. With --solve-trees, the sections have "
            "their real Ra."
        )
    elif not are_symmetric.all():
        yield (
            "GENESIS's compartments are asymmetric, so each section is joined to the middle of its "
            "parent, and has twice the script's axial resistivity."
        )
