"""Writes a class for each population of a plan, with the values that most of its cells have."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from genconn._compile import Array
from genconn._display import counted
from genconn.equations import naming
from genconn.equations.quantities import number
from genconn.model.morphology import soma_among
from genconn.port import spatial, values
from genconn.port.formatting import SourceFile, bracketed, comment, docstring, remark, string

from ..plan import Insertion, Plan, Population, Values
from ..runtime.cells import INJECT, MEMBRANE
from ..runtime.network import Variable
from .defaults import Defaults
from .literals import Literals, grouped

_SAME_PLACE = 0.01  # um; single precision moves a point by less
_ABOUT_CELLS = (
    "To use it in your own network:\n\n    from {module} import {name}\n    cell = "
    "{name}()\n\nKeyword arguments change the variables of parameters.py for that cell. As in "
    "that file, they are in the script's units, which are usually volts and seconds.\n\nThe "
    "numbers below, and the variables of the mechanisms, are in NEURON's units. Lengths are in "
    "um, cm in uF/cm2, Ra in ohm*cm, potentials in mV and times in ms. A channel's gbar is in "
    "S/cm2, a synapse's gmax in uS, and a current in nA."
)
_ABOUT_DEVICES = (
    "The model's stimulators, and any cells that have no cable.\n\n"
    "Each is one point process, whose file in mechanisms/ has its equations and units."
)


class Deviation(NamedTuple):
    """The compartments in which a variable differs from what their class gives them."""

    variable: Variable
    numbers: Array
    values: values.Values


class CellClass:
    """Writes the class of one population.

    Attributes
    ----------
    module, name
        Where the class stands, and what it is called.
    origins, shapes
        Where each cell lies, in um; and the sizes and points of each, if the cells differ in them.
    voltage
        The variable that is its voltage, which the draft sets. That of a stimulator is empty.
    deviations
        The values that the network must give single cells.
    """

    def __init__(
        self, plan: Plan, population: Population, literals: Literals, defaults: Defaults
    ) -> None:
        self.population, self._plan = population, plan
        self._literals, self._defaults = literals, defaults
        stem, ending = population.name, "device" if population.is_device else "cell"
        stem = stem if ending in stem.lower() else f"{stem}_{ending}"
        self.module = "devices" if population.is_device else stem.lower()
        self.name = "".join(word[0].upper() + word[1:] for word in stem.split("_"))
        self.soma = population.compartments[soma_among(population.compartments)]
        self.voltage: Variable = "", ""
        self.deviations: list[Deviation] = []
        self._usual = [
            {name: self._divided(insertion, name) for name in defaults.explicit(insertion)}
            for insertion in population.insertions
        ]
        self._regions = self._found_regions()
        self._place_cells()

    def _divided(self, insertion: Insertion, name: str) -> values.Values:
        """Return each compartment's commonest value, and note the cells that have another."""
        own = grouped(insertion.values[name])
        codes = own.codes.reshape(insertion.values[name].numbers.shape)
        count, size = len(codes), len(insertion.positions)
        if count == 1 or own.are_alike:
            return own.rows(slice(size))
        commonest = np.array([np.bincount(column).argmax() for column in codes.T])
        if len(others := np.flatnonzero(codes != commonest)):
            numbers = self.population.numbers[:, insertion.positions].ravel()[others]
            self.deviations.append(Deviation((insertion.label, name), numbers, own.rows(others)))
        return own.rows((codes == commonest).argmax(axis=0) * size + np.arange(size))

    def _found_regions(self) -> list[str]:
        """Return the region of each compartment of a large cell. Its channels go by those."""
        names = self.population.compartments
        if len(names) <= values.MOST_LISTED:
            return []
        columns = []
        for insertion, usual in zip(self.population.insertions, self._usual, strict=True):
            if not insertion.is_point:
                for codes in [own.codes for own in usual.values()] or [np.zeros(1, int)]:
                    columns.append(np.full(len(names), -1))
                    columns[-1][insertion.positions] = codes
        wanted, numbers = spatial.regions(names, columns)
        sizes, taken = np.bincount(numbers), naming.UniqueNames("all", *map(str.lower, names))
        for k, name in enumerate(wanted):  # a region of one compartment is known by its name
            only = names[int(np.argmax(numbers == k))]
            is_free = name.lower() not in map(str.lower, names)
            wanted[k] = only if sizes[k] == 1 else taken.new(name if is_free else f"{name}_region")
        return [wanted[k] for k in numbers.tolist()]

    def _place_cells(self) -> None:
        population = self.population
        middles = population.ends[:, 0].mean(axis=1)
        self.origins = np.round(np.nan_to_num(middles), 3) + 0.0
        self._ends = np.round(population.ends - self.origins[:, None, None], 3) + 0.0
        sizes = np.stack([population.lengths.numbers, population.diameters.numbers], axis=-1)
        is_alike = np.allclose(self._ends, self._ends[0], 0, _SAME_PLACE, equal_nan=True)
        self.shapes: Array | None = None
        if not (is_alike and np.allclose(sizes, sizes[0], 1e-6, 0)):
            self.shapes = np.concatenate([sizes, self._ends.reshape(*sizes.shape[:2], 6)], axis=-1)

    # The class's code

    def _morphology(self) -> list[str]:
        population, names = self.population, self.population.compartments
        parents = [names[k] if k >= 0 else "" for k in population.parents.tolist()]
        lines = ["    @staticmethod", "    def morphology(p):"]
        about = (
            "Each compartment has a parent, a length, a diameter, and the points at its two ends."
        )
        if len(names) > values.MOST_LISTED:
            columns = {
                "name": np.array(names),
                "parent": np.array(parents),
                "length": population.lengths.numbers[0],
                "diameter": population.diameters.numbers[0],
                "start": self._ends[0, :, 0],
                "end": self._ends[0, :, 1],
                "is_symmetric": population.are_symmetric,
            }
            table = np.zeros(len(names), [(n, x.dtype, x.shape[1:]) for n, x in columns.items()])
            for field, column in columns.items():
                table[field] = column
            stored = self._literals.data.stored(f"{population.name}_compartments", table)
            return [*lines, comment(about, 8), f"        return read_compartments({stored})"]
        sizes = [
            grouped(own[0] if self.shapes is None else Values(own.numbers[0]))
            for own in (population.lengths, population.diameters)
        ]
        entries = []
        for k, (name, parent) in enumerate(zip(names, parents, strict=True)):
            items = [string(parent) if parent else "None"]
            items += (self._literals.one(own, k) for own in sizes)
            if np.isfinite(self._ends[0, k]).all():
                items += (f"({', '.join(map(number, end))})" for end in self._ends[0, k].tolist())
            if population.are_symmetric[k]:
                items.append("is_symmetric=True")
            entries.append(bracketed(f"{string(name)}: Compartment", items, 12).lstrip())
        return [*lines, comment(about, 8), bracketed("return ", entries, 8, "{}")]

    def _where(self, insertion: Insertion) -> str:
        names, positions = self.population.compartments, insertion.positions.tolist()
        if len(positions) == len(names) > 1:
            return "self.compartments"
        if self._regions:
            regions = list(dict.fromkeys(self._regions[k] for k in positions))
            if sum(map(self._regions.count, regions)) == len(positions):
                return self._literals.names("", regions, 12)
        key = f"{self.population.name}_{insertion.label}_compartments"
        return self._literals.names(key, [names[k] for k in positions], 12)

    def _statements(self) -> Iterator[str]:
        population = self.population
        for insertion, usual in zip(population.insertions, self._usual, strict=True):
            names = [population.compartments[k] for k in insertion.positions.tolist()]
            regions = [self._regions[k] for k in insertion.positions.tolist() if self._regions]
            key = f"{population.name}_{insertion.label}".rstrip("_")
            keywords = [
                f"{name}={self._literals.by_compartment(f'{key}_{name}', own, names, regions)}"
                for name, own in usual.items()
            ]
            if insertion.mechanism == MEMBRANE:
                if not population.are_symmetric[1:].all():
                    yield comment("set_cable doubles Ra for GENESIS's asymmetric compartments.", 8)
                yield bracketed("self.set_cable", keywords, 8)
                continue
            head, arguments = "self.insert", [string(insertion.mechanism), self._where(insertion)]
            if insertion.mechanism == INJECT:
                head, arguments = "self.inject", arguments[1:]
            elif insertion.is_point:
                head = "self.place"
                arguments.insert(1, string(insertion.label))
            yield bracketed(head, arguments + keywords, 8)
        for insertion in population.insertions:
            for pointer, variable in insertion.pointers.items():
                arguments = [string(insertion.label), string(pointer), self._where(insertion)]
                yield bracketed("self.set_pointer", [*arguments, f"to={pair(variable)}"], 8)

    def _attributes(self) -> Iterator[str]:
        population, plan = self.population, self._plan
        if not population.is_device:
            yield f"    SOMA = {string(self.soma)}"
        spikegens = [
            (k != population.compartments.index(self.soma), each.label, population.compartments[k])
            for each in plan.spike_sources
            for k in np.flatnonzero(np.isin(population.numbers[0], each.numbers)).tolist()
        ]
        if spikegens:
            yield f"    SPIKEGEN = {pair(min(spikegens)[1:])[1:-1]}"
        own = population.numbers[0]
        if any((np.isin(x.sources, own) & np.isin(x.numbers, own)).any() for x in plan.links):
            yield '    NEEDS_NETWORK = "some messages between its own elements"'
        if regions := {x: None for x in self._regions if self._regions.count(x) > 1}:
            names, of_compartments = np.array(population.compartments), np.array(self._regions)
            entries = (
                f"{string(x)}: "
                + self._literals.names(f"{population.name}_{x}", names[of_compartments == x], 8)
                for x in regions
            )
            yield bracketed("REGIONS = ", entries, 4, "{}")

    def source(self) -> str:
        population = self.population
        about = f"The script's {remark(naming.without_indices(population.paths[-1]))}"
        if not population.is_device:
            about += f", with {counted(len(population.compartments), 'compartment')}"
        base = "PortedDevice" if population.is_device else "PortedCell"
        blocks = [
            docstring("\n\n".join([f"{about}.", *population.notes]), 4),
            "\n".join(self._attributes()),
            "" if population.is_device else "\n".join(self._morphology()),
            "\n".join(["    def biophysics(self, p):", *self._statements()]),
        ]
        return f"class {self.name}({base}):\n" + "\n\n".join(filter(None, blocks))


def pair(names: tuple[str, str]) -> str:
    return f"({string(names[0])}, {string(names[1])})"


def modules(classes: list[CellClass], script_name: str) -> dict[str, SourceFile]:
    """Return a module for each class of cell, and one for all devices. This names them apart."""
    files, devices = {}, []
    of_modules = naming.UniqueNames("devices")
    of_classes = naming.UniqueNames("portedcell", "porteddevice")
    for each in classes:
        each.name = of_classes.new(each.name)
        if each.population.is_device:
            devices.append(each.source())
            continue
        each.module = of_modules.new(each.module)
        usage = _ABOUT_CELLS.format(module=each.module, name=each.name)
        summary = f"A cell of {script_name}, ported from GENESIS.\n\n{usage}"
        files[each.module] = SourceFile(summary, [each.source()])
    return files | ({"devices": SourceFile(_ABOUT_DEVICES, devices)} if devices else {})
