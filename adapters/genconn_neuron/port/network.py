"""Writes a port's ``network.py``, which makes the cells, connects them, and records them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from genconn._compile import Array
from genconn._display import counted
from genconn.equations import naming
from genconn.equations.quantities import number
from genconn.model import Model
from genconn.port.formatting import SourceFile, bracketed, comment, string
from genconn.port.timing import Timing

from ..plan import Change, Coupling, Link, Plan, Plasticity, Population, Synapses, only_rows
from ..runtime.cells import MEMBRANE
from ..runtime.recording import Column
from ..runtime.sums import Sums
from .cells import CellClass, pair
from .defaults import Defaults
from .literals import Literals, grouped

_SUMMARY = (
    "The whole model: its cells, their connections, and what is recorded.\n\nA population's "
    'at("soma", cells) gives the numbers of that compartment in some cells, by which the '
    "network's methods find them on any MPI rank. The synapses are the same as in GENESIS, and "
    "data.npz lists them. Values are in NEURON's units."
)
_ABOUT_SUMS = (
    "A field potential or a membrane current is a weighted sum of variables. Each Term has a "
    "variable, its compartments, the index of the sum to which each adds, and their weights. The "
    "weights are for the original sizes, Ra and positions, which require_cable checks."
)
_MOST_MOMENTS = 16  # that are written one by one
_TAKEN = "p network np gids paths inputs options devices build add_cells connect protocol record"


class _Lookup:
    """Finds some numbers in the arrays that have them."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        flat = [np.empty(0, np.int64), *(own.ravel() for own in arrays)]
        self._order = np.argsort(keys := np.concatenate(flat))
        self._keys, self._starts = keys[self._order], np.cumsum(list(map(len, flat)))

    def __call__(self, numbers: Array) -> tuple[Array, Array]:
        """Return for each number the index of its array, and its flat index in that."""
        places = self._order[np.searchsorted(self._keys, numbers)]
        which = np.searchsorted(self._starts, places, "right") - 1
        return which, places - self._starts[which]


def _parts(*keys: Array) -> Iterator[Array]:
    """Yield the places of each combination of some keys."""
    combined = np.ravel_multi_index(keys, [key.max(initial=0) + 1 for key in keys])
    for key in np.unique(combined):
        yield np.flatnonzero(combined == key)


class NetworkWriter:
    """Writes the function `build`, whose statements each concern one population or two."""

    def __init__(
        self,
        model: Model,
        plan: Plan,
        classes: list[CellClass],
        literals: Literals,
        defaults: Defaults,
        timing: Timing,
    ) -> None:
        self._model, self._plan, self._classes = model, plan, classes
        self._literals, self._data = literals, literals.data
        self._defaults, self._timing = defaults, timing
        taken = (*_TAKEN.split(), *(each.module for each in classes))
        self._names = naming.UniqueNames(*taken)
        self._variables = [self._variable(each.population.name, "cells") for each in classes]
        self._find = _Lookup([each.population.numbers for each in classes])
        self._sources: dict[str, Array] = {}  # the plan's gids, by the expression for the port's

    def _variable(self, wanted: str, ending: str) -> str:
        """Return a name that hides no module and none of Python's own."""
        return self._names.new(f"{wanted}_{ending}")

    def _population(self, numbers: Array) -> str:
        return self._classes[self._find(numbers[:1])[0][0]].population.name

    def _at(self, key: str, numbers: Array) -> str:
        """Return an expression for some compartments of one population."""
        which, places = self._find(numbers)
        population = self._classes[which[0]].population
        count, size = population.numbers.shape
        cells, positions = np.divmod(places, size)
        arguments = []
        if not population.is_device:
            names = population.compartments
            arguments.append(self._literals.compartments(f"{key}_compartments", names, positions))
        is_each_once = np.array_equal(cells, np.arange(count)) and not np.ptp(positions)
        if not is_each_once and (count > 1 or not np.ptp(positions)):
            arguments.append(f"cells={self._data.listed(f'{key}_cells', cells.astype(np.int32))}")
        return f"{self._variables[which[0]]}.at({', '.join(arguments)})"

    def _by_population(self, record: Any, *more_keys: Array) -> Iterator[Any]:
        for rows in _parts(self._find(record.numbers)[0], *more_keys):
            yield only_rows(record, rows)

    # The sections of `build`

    def _cells(self) -> Iterator[str]:
        for variable, each in zip(self._variables, self._classes, strict=True):
            population, name = each.population, each.population.name
            arguments = [string(name), f"{each.module}.{each.name}"]
            arguments.append(self._literals.paths(f"{name}_paths", population.paths))
            if each.origins.any():
                origins = f"({', '.join(map(number, each.origins[0].tolist()))})"
                if len(each.origins) > 1:
                    origins = self._data.stored(f"{name}_origins", each.origins)
                arguments.append(f"origins={origins}")
            if each.shapes is not None:
                arguments.append(f"shapes={self._data.stored(f'{name}_shapes', each.shapes)}")
            if np.isin(population.numbers, self._plan.copied).all():
                arguments.append("on_every_rank=True")
            yield bracketed(f"{variable} = network.add_cells", arguments)
            if each.deviations:
                yield comment(
                    "In some of these cells, the script sets values that differ from the class's.",
                    4,
                )
            for own, numbers, given in each.deviations:
                key = "_".join(filter(None, (name, *own)))
                arguments = [pair(own), self._at(key, numbers), self._literals.listed(key, given)]
                yield bracketed("network.set", arguments)

    def _keywords(self, key: str, use: Coupling | Plasticity) -> dict[str, str]:
        names = self._defaults.explicit(use)
        return {x: self._literals.listed(f"{key}_{x}", grouped(use.values[x])) for x in names}

    def _messages(self) -> Iterator[str]:
        for coupling in (x for whole in self._plan.couplings for x in self._by_population(whole)):
            key = f"{self._population(coupling.numbers)}_{coupling.label}"
            at = self._at(key, coupling.numbers)
            keywords = (f"{name}={text}" for name, text in self._keywords(key, coupling).items())
            names = string(coupling.mechanism), string(coupling.label)
            yield bracketed("network.place", [*names, at, *keywords])
            for pointer, to in coupling.pointers.items():
                yield bracketed(
                    "network.set_pointer", [names[1], string(pointer), at, f"to={pair(to)}"]
                )
        for whole in self._plan.links:
            link: Link
            for link in self._by_population(whole, self._find(whole.sources)[0]):
                key = "_to_".join(map(self._population, (link.sources, link.numbers)))
                sources = link.sources if np.ptp(link.sources) else link.sources[:1]
                ends = self._at(f"{key}_from", sources), self._at(key, link.numbers)
                arguments = pair(link.source), ends[0], pair(link.target), ends[1]
                yield bracketed("network.link", arguments)

    def _spikegens(self) -> Iterator[str]:
        for whole in self._plan.spike_sources:
            for label, numbers, gids, receives_pulses in self._by_population(whole):
                name = self._population(numbers)
                variable = self._variable(name, "spikes")
                self._sources[variable] = gids
                paths = self._literals.paths(
                    f"{variable}_paths", [self._model.paths[k] for k in gids.tolist()]
                )
                arguments = [string(label), self._at(variable, numbers), paths]
                arguments += ["receive_pulses=True"] * receives_pulses
                yield bracketed(f"{variable} = network.add_spikegens", arguments)

    def _synapses(self) -> Iterator[str]:
        expressions, find = list(self._sources), _Lookup(list(self._sources.values()))
        for whole in self._plan.synapses:
            for synapses in self._by_population(whole, find(whole.gids)[0]):
                which, places = find(synapses.gids)
                source, target = expressions[which[0]], self._population(synapses.numbers)
                name = naming.safe(source.removeprefix("gids").removesuffix("_spikes"))
                key = f"{name}_to_{target}_{synapses.label}"
                if not np.array_equal(places, np.arange(len(self._sources[source]))):
                    source += f"[{self._data.listed(f'{key}_sources', places.astype(np.int32))}]"
                count = counted(len(places), "connection")
                yield comment(f"From {name} to {synapses.label} of {target}: {count}", 4)
                yield self._connection(key, source, synapses)

    def _connection(self, key: str, source: str, synapses: Synapses) -> str:
        weights, delays = (
            self._literals.listed(f"{key}_{name}", grouped(column, is_tidied=False))
            for name, column in (("weights", synapses.weights), ("delays", synapses.delays))
        )
        at, rule = self._at(key, synapses.numbers), synapses.plasticity
        if rule is None:
            arguments = [
                source,
                string(synapses.label),
                at,
                f"weights={weights}",
                f"delays={delays}",
            ]
            slot = [f"slot={synapses.slot}"] if synapses.slot else []
            return bracketed("network.connect", arguments + slot)
        own = {"w": weights} | self._keywords(key, rule)
        dictionaries = {
            "values": (f"{string(name)}: {text}" for name, text in own.items()),
            "pointers": (f"{string(name)}: {pair(to)}" for name, to in rule.pointers.items()),
        }
        arguments = [source, string(rule.mechanism), at, f"delays={delays}"]
        arguments += (bracketed(f"{n}=", x, 8, "{}").lstrip() for n, x in dictionaries.items())
        spikegen = [f"spikegen={string(rule.spikegen)}"] if rule.spikegen else []
        return bracketed("network.connect_plastic", arguments + spikegen)

    def _changes(self) -> Iterator[str]:
        seconds = self._plan.dt * 1e-3
        for whole in self._plan.changes:
            change: Change
            for change in self._by_population(whole):
                key = "_".join(filter(None, (self._population(change.numbers), *change.variable)))
                is_short = len(np.unique(change.steps)) <= _MOST_MOMENTS
                for rows in _parts(change.steps) if is_short else [np.s_[:]]:
                    times = self._timing.all_of(f"{key}_times", change.steps[rows] * seconds)
                    if is_short:
                        times = self._timing.at(change.steps[rows][0] * seconds)
                    own = self._literals.listed(f"{key}_values", grouped(change.values[rows]))
                    at = self._at(key, change.numbers[rows])
                    arguments = pair(change.variable), at, f"{times} * p.TIME_UNIT", own
                    yield bracketed("network.set_at", arguments)

    def _recordings(self, columns: Sequence[Column], sums: Sums | None) -> Iterator[str]:
        alike: dict[tuple[Any, ...], list[Column]] = {}
        for column in columns:
            population = self._population(np.array([column.number]))
            alike.setdefault((population, *column[2:5]), []).append(column)
        for (population, variable, scale, area_power), own in alike.items():
            key = f"{population}_{variable[1]}_recorded"
            arguments = [self._literals.names(f"{key}_names", [str(x.key) for x in own], 8)]
            arguments += [pair(variable), self._at(key, np.array([x.number for x in own]))]
            arguments += [f"scale={scale:.12g}"] * (scale != 1)
            arguments += [f"area_power={area_power}"] * bool(area_power)
            yield bracketed("network.record", arguments)
        if sums is not None:
            yield comment(_ABOUT_SUMS, 4)
            yield bracketed("terms = ", self._terms(sums), ends="[]")
            headings = self._literals.names("sum_names", list(map(heading_of, sums.keys)), 8)
            periods, offsets = (
                self._data.value(x, np.asarray(getattr(sums, x))) for x in ("periods", "offsets")
            )
            arguments = [headings, "terms", f"periods={periods}", f"offsets={offsets}"]
            yield bracketed("network.record_sums", arguments)
            yield from self._required_cables(sums)

    def _required_cables(self, sums: Sums) -> Iterator[str]:
        """Yield the statements by which a port notices an edit that outdates the weights."""
        is_electrode = np.array([heading_of(key).endswith(":field") for key in sums.keys])
        for variable, each in zip(self._variables, self._classes, strict=True):
            population, is_placed, is_axial, is_summed = each.population, False, False, False
            for term in sums.terms:
                if (is_own := np.isin(term.numbers, population.numbers)).any():
                    is_summed = True
                    is_placed |= bool(is_electrode[np.asarray(term.sums)[is_own]].any())
                    is_axial |= term.variable == (MEMBRANE, "v")
            if is_summed and not population.is_device:
                is_required = np.repeat([is_axial, is_placed], 3)
                cable = np.where(is_required, _cable_of(population), np.nan)
                stored = self._data.stored(f"{population.name}_cable", cable)
                yield bracketed("network.require_cable", [variable, stored])

    def _terms(self, sums: Sums) -> Iterator[str]:
        for term in (x for whole in sums.terms for x in self._by_population(whole)):
            key = "_".join(filter(None, (self._population(term.numbers), *term.variable)))
            arguments = [pair(term.variable), self._at(key, term.numbers)]
            arguments += (
                self._data.stored(f"{key}_{x}", getattr(term, x)) for x in ("sums", "weights")
            )
            arguments += [f"area_power={term.area_power}"] * bool(term.area_power)
            arguments += ["before_step=True"] * bool(term.before_step)
            yield bracketed("Term", arguments, 8).lstrip()

    def source(
        self, inputs: Mapping[str, Array], columns: Sequence[Column], sums: Sums | None
    ) -> SourceFile:
        """Return the module. ``inputs`` has the plan's gids for each source in inputs.py."""
        self._sources |= {f"gids[{string(name)}]": gids for name, gids in inputs.items()}
        sources = ["    gids = inputs.add_inputs(network, p)"] * bool(inputs)
        sections = {
            "Cells and devices": [*self._cells()],
            "Messages other than spikes, which are copied after every step": [*self._messages()],
            "Spike sources": [*self._spikegens(), *sources],
            "Synapses": [*self._synapses()],
            "What the script sets between its steps": [*self._changes()],
            "For traces.csv, in the script's units": [*self._recordings(columns, sums)],
        }
        lines = [
            "def build(p, **options):",
            '    """Return the model, ready to run. The options are those of `PortedNetwork`."""',
            f"    network = PortedNetwork(p, is_trapezoid={self._plan.is_trapezoid}, **options)",
        ]
        for about, statements in sections.items():
            lines += ["", comment(about, 4), *statements] if statements else []
        modules = [*(each.module for each in self._classes), "inputs"]
        return SourceFile(_SUMMARY, ["\n".join([*lines, "    return network"])], modules)


def _cable_of(population: Population) -> Array:
    """Return the cable as `PortedNetwork.require_cable` takes it."""
    membrane = next(each for each in population.insertions if each.mechanism == MEMBRANE)
    resistivities = membrane.values["Ra"].numbers * np.where(population.are_symmetric, 1, 2)
    lengths = population.lengths.numbers
    starts, directions = population.ends[:, :, 0], np.diff(population.ends, axis=2)[:, :, 0]
    with np.errstate(all="ignore"):
        middles = (
            starts + directions * (lengths / 2 / np.linalg.norm(directions, axis=2))[..., None]
        )
    return np.dstack([lengths, population.diameters.numbers, resistivities, middles])


def heading_of(key: Any) -> str:
    """Return the heading in traces.csv for a path and a field."""
    path, field = key
    return str(path if field == "Vm" else f"{path}:{field}")
