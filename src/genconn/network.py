"""The one container that files, adapters, plots and the importer share."""

import copy
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _check, _memory
from ._compile import Array
from ._display import counted, html_table, span, text_table
from ._packed import MANY, Packed
from .connections import Connections, Step, require_connections
from .errors import DelayWarning, GenconnError, did_you_mean, warn
from .positions import as_positions, same_positions

KINDS = ("spikes", "gap junction", "graded synapse")
_MOST_ROWS = 60
_POPULATION_HEADER = ("population", "size")
_PROJECTION_HEADER = ("source", "target", "type", "synapses", "weight", "delay (ms)")
# Two entries of a list's history: its delays are in a script's unit, and they have been converted.
TIME_UNIT, IN_SECONDS = "time_unit", "in_seconds"
HOW_TO_CONVERT = "to convert them, write network = network.in_seconds() in Python"


class Population:
    """A population is a named set of cells, or of matching parts of cells, such as AMPA channels.

    Parameters
    ----------
    name
        The name by which projections refer to the population.
    size
        The number of members. You can leave it out if you give positions, paths or cells.
    positions
        The position of each member in metres, with shape (size, 3).
    paths
        The name of each member, which is the path of its GENESIS element.
    cells, cell_group
        For parts of cells: the index of each member's cell, and a name for those cells. Populations
        of other parts of the same cells have the same ``cell_group``.
    fields
        Arrays of numbers or of text, by name, with one entry for each member. An example is
        ``gmax``.
    """

    def __init__(
        self,
        name: str,
        size: int | None = None,
        positions: ArrayLike | None = None,
        *,
        paths: Sequence[str] | None = None,
        cells: ArrayLike | None = None,
        cell_group: str | None = None,
        fields: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        kind = type(self).__name__
        if not isinstance(name, str) or not name:
            raise _check.fail(f"{kind}: name", "text that is not empty", name)
        what = f"{kind} {name!r}:"
        self.name = name
        self.positions = None if positions is None else as_positions(f"{what} positions", positions)
        self.paths = None if paths is None else tuple(paths)
        if self.paths and not all(isinstance(path, str) for path in self.paths):
            raise _check.fail(f"{what} paths", "text", paths)
        self.cells = None if cells is None else _check.indices(f"{what} cells", cells)
        if cell_group is not None and (not isinstance(cell_group, str) or cells is None):
            raise _check.fail(f"{what} cell_group", "a name, given together with cells", cell_group)
        self.cell_group = cell_group or name
        self.fields = {
            key: _field(f"{what} {key}", values) for key, values in (fields or {}).items()
        }
        columns = {"positions": self.positions, "paths": self.paths, "cells": self.cells}
        lengths = {key: len(column) for key, column in columns.items() if column is not None}
        if size is None and not lengths:
            raise GenconnError(f"{what} needs a size or positions")
        self.size = max(lengths.values()) if size is None else _check.whole(f"{what} size", size)
        lengths |= {key: len(v) if v.ndim == 1 else -1 for key, v in self.fields.items()}
        for key, length in lengths.items():
            if length != self.size:
                raise GenconnError(
                    f"{what} {key} must have one entry for each of {counted(self.size, 'member')}"
                )

    def __len__(self) -> int:
        return self.size

    @property
    def cell_count(self) -> int:
        """The smallest number of cells that can contain every member."""
        return self.size if self.cells is None else int(self.cells.max(initial=-1)) + 1

    def names(self) -> Sequence[str]:
        """Return each member's path, or else ``name[index]``."""
        if not self.paths:
            _memory.require(f"the names of the {self.size:,} cells of {self.name}", 150 * self.size)
        return self.paths or [f"{self.name}[{k}]" for k in range(self.size)]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {counted(self.size, 'cell')}>"


def _field(what: str, values: ArrayLike) -> Array:
    is_text = isinstance(values, np.ndarray) and values.dtype.kind == "U"
    return np.array(values if is_text else _check.real_array(what, values, _check.ANY))


class Group(Population):
    """A group is a population of LENS units, for `connect_groups`.

    ``lesioned`` selects the units that the pattern UNLESIONED leaves out, as a slice, indices or a
    boolean mask. The other arguments are those of `Population`.
    """

    def __init__(
        self,
        name: str,
        size: int,
        lesioned: slice | ArrayLike | None = None,
        positions: ArrayLike | None = None,
    ) -> None:
        super().__init__(name, size, positions)
        if lesioned is not None:
            _memory.require(f"Group {name!r}: its lesions", 5 * self.size)
            marks = self.fields["lesioned"] = np.zeros(self.size, np.uint8)
            marks[_check.selection(f"Group {name!r}: lesioned", lesioned, self.size)] = 1


@dataclass(frozen=True, eq=False)
class Projection:
    """A projection contains the synapses from one population of a network to another.

    Attributes
    ----------
    source, target
        The names of the two populations.
    connections
        The connection list.
    type
        LENS's link type. By default it is the name of the source.
    frozen
        Whether LENS's training would leave the weights unchanged.
    kind
        "spikes", "gap junction" or "graded synapse". The last two are couplings, which pass no
        spikes. Their weights are conductances in siemens, or NaN where they are not known.
    """

    source: str
    target: str
    connections: Connections
    type: str = ""
    frozen: bool = False
    kind: str = "spikes"

    def __post_init__(self) -> None:
        require_connections("Projection", self.connections)
        for name in ("source", "target", "type"):
            if not isinstance(getattr(self, name), str):
                raise _check.fail(f"Projection: {name}", "a name", getattr(self, name))
        if self.kind not in KINDS:
            raise _check.fail("Projection: kind", " or ".join(map(repr, KINDS)), self.kind)
        object.__setattr__(self, "type", self.type or self.source)
        object.__setattr__(self, "frozen", _check.flag("Projection: frozen", self.frozen))

    @property
    def label(self) -> str:
        """The text "source -> target"."""
        return f"{self.source} -> {self.target}"


class Network:
    """A network contains named populations and the projections between them.

    `import_script` and `import_lens` return one. You can save it, draw it, compare it, and load it
    into a simulator.

    Attributes
    ----------
    populations
        A dict of each `Population` by its name.
    couplings
        The gap junctions and graded synapses, as a list of `Projection` objects.
    notes
        A dict of anything that JSON can store. It is saved with the network.
    """

    def __init__(
        self,
        populations: Iterable[Population] | Mapping[str, Any] = (),
        projections: Iterable[Projection] = (),
    ) -> None:
        """``populations`` may also map names to sizes or to positions."""
        self.populations: dict[str, Population] = {}
        self.projections = []
        self.couplings: list[Projection] = []  # gap junctions and graded synapses
        self.notes: dict[str, Any] = {}  # anything that JSON can hold, saved with the network
        if isinstance(populations, Mapping):
            populations = [_population(name, value) for name, value in populations.items()]
        for population in populations:
            self.add(population)
        for projection in projections:
            self._add_projection(projection)

    _packed: Packed | None = None  # the projections, until they are first asked for

    @cached_property
    def projections(self) -> list[Projection]:
        """The projections that carry spikes, as a list."""
        made, self._packed = self._unpacked(), None
        return made

    def _hold(self, packed: Packed) -> None:
        del self.projections
        self._packed, self._packed_for = packed, list(self.populations.values())
        if len(packed.size) <= MANY:
            self.projections, self._packed = self._unpacked(), None

    def _unpacked(self, most: int | None = None) -> list[Projection]:
        made, ends = [], self._packed_for
        for a, b, c in self._packed.lists(list(map(len, ends)), most) if self._packed else ():
            c.source_positions, c.dest_positions = ends[a].positions, ends[b].positions
            made.append(Projection(ends[a].name, ends[b].name, c))
        return made

    def _held(self) -> Packed | None:
        """Return the projections as arrays, if nothing has asked for them one by one."""
        if self._packed is None or "projections" in vars(self):
            return None
        is_unchanged = list(self.populations.values())[: len(self._packed_for)] == self._packed_for
        return self._packed if is_unchanged else None

    @property
    def projection_count(self) -> int:
        """The number of projections that carry spikes."""
        return len(held.size) if (held := self._held()) else len(self.projections)

    def add(self, population: Population) -> Population:
        """Add a population, whose name must be new, and return it."""
        if not isinstance(population, Population):
            raise _check.fail("Network: a population", "a Population or a Group", population)
        if self.populations.setdefault(population.name, population) is not population:
            raise GenconnError(f"Network: there is already a population {population.name!r}")
        return population

    def connect(
        self,
        source: str,
        target: str,
        connections: Connections,
        type: str = "",
        frozen: bool = False,
        kind: str = "spikes",
    ) -> Projection:
        """Add a projection between two populations, and return it.

        The arguments are those of `Projection`.
        """
        return self._add_projection(Projection(source, target, connections, type, frozen, kind))

    def population(self, name: str) -> Population:
        """Return the population that has this name."""
        if name not in self.populations:
            hint = did_you_mean(name, self.populations)
            raise GenconnError(f"Network: no population {name!r}; {hint}")
        return self.populations[name]

    def _add_projection(self, projection: Projection) -> Projection:
        if not isinstance(projection, Projection):
            raise _check.fail("Network: a projection", "a Projection", projection)
        c = projection.connections
        ends = self.population(projection.source), self.population(projection.target)
        positions = []
        for end, size, own in zip(
            ends, c.shape, (c.source_positions, c.dest_positions), strict=True
        ):
            # A list without positions may have taken its shape from its largest index.
            if size > end.size or (size < end.size and own is not None):
                raise GenconnError(
                    f"Network: {projection.label} is for {counted(size, 'cell')}, "
                    f"but {end.name} has {end.size}"
                )
            if (
                own is not None
                and end.positions is not None
                and not same_positions(own, end.positions)
            ):
                raise GenconnError(
                    f"Network: the positions in {projection.label} differ from those of {end.name}"
                )
            positions.append(end.positions if own is None else own)
        ends[0].positions, ends[1].positions = positions
        shape = ends[0].size, ends[1].size
        if (
            shape != c.shape
            or positions[0] is not c.source_positions
            or positions[1] is not c.dest_positions
        ):
            fitted = c._rebuilt(c.i, c.j, c._values)
            fitted._shape_is_guess &= shape == c.shape
            fitted._shape, (fitted.source_positions, fitted.dest_positions) = shape, positions
            projection = replace(projection, connections=fitted)
        (self.projections if projection.kind == "spikes" else self.couplings).append(projection)
        return projection

    def describe_couplings(self) -> str:
        """Return a phrase that counts the couplings of each kind. Each direction counts as one."""
        groups = ([p for p in self.couplings if p.kind == kind] for kind in KINDS)
        return " and ".join(
            f"{sum(len(p.connections) for p in group):,} of the kind {group[0].kind!r}, "
            f"such as {group[0].label}"
            for group in groups
            if group
        )

    def cell_groups(self) -> dict[str, int]:
        """Return the name and size of each group of point neurons that this network would need.

        Cells keep their indices from the script. So ``c[1]`` to ``c[100]`` need a group of 101, in
        which neuron 0 gets no synapses.
        """
        sizes: dict[str, int] = {}
        for p in self.populations.values():
            sizes[p.cell_group] = max(sizes.get(p.cell_group, 0), p.cell_count)
        return sizes

    def in_seconds(self) -> "Network":
        """Return this network with its delays in seconds.

        An import keeps the script's numbers, so the delays of a script that counts in ms need
        converting before you load them into a simulator. Delays that are already in seconds stay
        as they are, so you can call this for any network, and more than once.

        This network is not changed. The result shares its populations and couplings.
        """
        made = Network(self.populations.values())
        made.couplings, made.notes = list(self.couplings), copy.deepcopy(self.notes)
        for projection in self.projections:
            c = projection.connections.copy()
            if (unit := delay_unit(c)) != 1:
                c.delay = c.delay.astype(np.float64) * unit
                c.history.append(Step(IN_SECONDS, {"factor": unit}))
            made.projections.append(replace(projection, connections=c))
        return made

    def degrees(self) -> tuple[Array, Array]:
        """Return the out-degrees of all the sources, and the in-degrees of all the destinations."""
        _memory.require("counting degrees", 48 * sum(map(len, self.populations.values())))
        totals: tuple[dict[str, Array], dict[str, Array]] = {}, {}
        for p in self.projections:
            c = p.connections
            for sums, name, cells, size in zip(
                totals, (p.source, p.target), (c.i, c.j), c.shape, strict=True
            ):
                sums[name] = sums.get(name, 0) + np.bincount(cells, minlength=size)
        outgoing, incoming = (np.concatenate([np.empty(0, int), *sums.values()]) for sums in totals)
        return outgoing, incoming

    @property
    def is_bare_list(self) -> bool:
        """Whether this is a single connection list, whose cells have numbers but no names."""
        default_names = list(self.populations) in (["cells"], ["sources", "targets"])
        unnamed = not any(population.paths for population in self.populations.values())
        return default_names and unnamed and self.projection_count == 1

    @property
    def synapse_count(self) -> int:
        """The number of synapses in all projections. Couplings are not counted."""
        if held := self._held():
            return len(held.i)
        return sum(len(projection.connections) for projection in self.projections)

    def _summary(self) -> str:
        counts = {
            "population": len(self.populations),
            "projection": self.projection_count,
            "synapse": self.synapse_count,
        }
        if self.couplings:
            counts["coupling"] = sum(len(p.connections) for p in self.couplings)
        return ", ".join(counted(count, noun) for noun, count in counts.items())

    def _population_rows(self) -> list[Sequence[object]]:
        shown = itertools.islice(self.populations.values(), _MOST_ROWS)
        rows: list[Sequence[object]] = [(p.name, f"{len(p):,}") for p in shown]
        return rows + _others(len(self.populations), _POPULATION_HEADER)

    def _projection_rows(self) -> list[Sequence[object]]:
        first = self._unpacked(_MOST_ROWS) if self._held() else self.projections[:_MOST_ROWS]
        every = self.couplings + first
        rows: list[Sequence[object]] = [
            (
                p.source,
                p.target,
                (p.kind if p.kind != "spikes" else "" if p.type == p.source else p.type)
                + " (frozen)" * p.frozen,
                f"{len(p.connections):,}",
                span(p.connections.weight),
                span(p.connections.delay, 1e3 * delay_unit(p.connections)),
            )
            for p in every[:_MOST_ROWS]
        ]
        return rows + _others(len(self.couplings) + self.projection_count, _PROJECTION_HEADER)

    def __repr__(self) -> str:
        lines = [f"<Network: {self._summary()}>"]
        if self.populations:
            lines.append(text_table(_POPULATION_HEADER, self._population_rows()))
        if self.projection_count or self.couplings:
            lines.append(text_table(_PROJECTION_HEADER, self._projection_rows()))
        if (unit := delay_unit(self)) != 1:
            lines.append(f"The delays are stored in {_unit_name(unit)}; see network.in_seconds().")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        populations = html_table(self._summary(), _POPULATION_HEADER, self._population_rows())
        return populations + html_table("projections", _PROJECTION_HEADER, self._projection_rows())


def _others(count: int, header: Sequence[str]) -> list[Sequence[object]]:
    row = (f"... and {count - _MOST_ROWS:,} more", *[""] * (len(header) - 1))
    return [row] if count > _MOST_ROWS else []


def _population(name: str, value: Any) -> Population:
    if isinstance(value, Population):
        if value.name != name:
            raise GenconnError(f"Network: the population {value.name!r} is listed as {name!r}")
        return value
    if isinstance(value, int | np.integer):
        return Population(name, int(value))
    return Population(name, positions=value)


def note_time_unit(network: Network, unit: float) -> None:
    """Record that a network's delays are in a script's unit of time, which is given in seconds.

    The record is in each list's history, because that survives slicing, joining and saving.
    """
    if unit == 1:
        return
    for delays, histories in _delays_and_histories(network):
        if (positive := delays[delays > 0]).size:
            ends = {"shortest": float(positive.min()), "longest": float(positive.max())}
            for history in histories:
                if not any(step.command == TIME_UNIT for step in history):
                    history.append(Step(TIME_UNIT, {"seconds": unit, **ends}))


def _delays_and_histories(network: Network) -> list[tuple[Array, list[list[Step]]]]:
    if held := network._held():
        return [(held.delay, held.histories)]
    return [(p.connections.delay, [p.connections.history]) for p in network.projections]


def delay_unit(subject: Network | Connections) -> float:
    """Return the unit of the delays in seconds: 1, unless some are still in a script's unit."""
    if isinstance(subject, Connections):
        return _unit_of(subject.history, lambda: subject.delay.max(initial=0))
    if held := subject._held():
        longest = cache(lambda: held.delay.max(initial=0))
        units = [_unit_of(history, longest) for history in held.histories]
    else:
        units = [delay_unit(p.connections) for p in subject.projections]
    return next((unit for unit in units if unit != 1), 1.0)


def _unit_of(history: list[Step], longest_now: Callable[[], float]) -> float:
    """``longest_now`` returns the longest delay, which most histories do not need."""
    for step in reversed(history):
        is_limited = step.options.get("add") or {"sources", "destinations"} & step.options.keys()
        if step.command == IN_SECONDS or ("delay" in step.command and not is_limited):
            break
        if step.command == TIME_UNIT:
            unit, shortest, longest = (step.options[k] for k in ("seconds", "shortest", "longest"))
            # A user who has scaled the delays by hand has left no record, but their size shows it.
            largest_converted = max(1.001 * unit * longest, unit**0.5 * shortest)
            if unit > 1 or longest_now() > largest_converted:
                return float(unit)
            break
    return 1.0


def _unit_name(unit: float) -> str:
    return "ms" if unit == 1e-3 else f"units of {unit:g} s"


def not_in_seconds(unit: float) -> str:
    """Return the clause with which each warning of unconverted delays begins."""
    return f"the delays come from a script that appears to count in {_unit_name(unit)}"


def warn_unless_in_seconds(command: str, subject: Network | Connections) -> None:
    """Warn, for a command that takes delays as seconds, if they are in a script's other unit."""
    if (unit := delay_unit(subject)) != 1:
        warn(
            f"{command}: {not_in_seconds(unit)}, but are taken as seconds here; {HOW_TO_CONVERT}",
            DelayWarning,
        )


def as_network(command: str, value: Network | Connections) -> Network:
    """Wrap a bare list, in a population "cells" if recurrent, else "sources" and "targets"."""
    if isinstance(value, Network):
        return value
    if not isinstance(value, Connections):
        raise _check.fail(f"{command}: the network", "a Network or a Connections", value)
    n, m = value.shape
    if n == m and same_positions(value.source_positions, value.dest_positions):
        return Network({"cells": n}, [Projection("cells", "cells", value)])
    return Network({"sources": n, "targets": m}, [Projection("sources", "targets", value)])


def onto_cells(projection: Projection, network: Network, sizes: tuple[int, int]) -> Connections:
    """Return a projection's list, numbered for simulator groups of the given sizes.

    Where a population is parts of cells, each member becomes the index of its cell.
    """
    c = projection.connections
    columns: list[Array] = []
    names = projection.source, projection.target
    for name, column, size in zip(names, (c.i, c.j), sizes, strict=True):
        population = network.population(name)
        if population.cells is None:
            fits, needed = size == population.size, counted(population.size, "cell")
        else:
            least = population.cell_count
            fits, needed = size >= least, f"at least {counted(least, 'cell')}"
            column = population.cells[column]
        if not fits:
            why = _why_more_cells(population)
            raise GenconnError(f"{name} needs a group of {needed}, got one of {size}{why}")
        columns.append(column)
    made = Connections._unchecked(columns[0], columns[1], sizes)
    made._values, made.history, made.partial = c._values, c.history, c.partial
    return made


def _why_more_cells(population: Population) -> str:
    """Explain why a group must be larger than the number of cells, if their indices have gaps."""
    if population.cells is None:
        return ""
    cells = np.unique(population.cells)
    if len(cells) == population.cell_count:
        return ""
    return (
        f": each cell keeps its index from the script, and the highest is {cells[-1]}, though only "
        f"{len(cells):,} of the indices from 0 {'is' if len(cells) == 1 else 'are'} used. Take "
        "the sizes of the groups from network.cell_groups()"
    )


def matched(
    command: str, network: Network, groups: Mapping[str, Any]
) -> list[tuple[Projection, Any, Any, Connections]]:
    """Pair each projection with its simulator groups, and its list as they number their cells."""
    network = as_network(command, network)
    if network.couplings:
        raise GenconnError(
            f"{command}: couplings cannot be loaded as spiking synapses, and the network has "
            f"{network.describe_couplings()}. Make them yourself, and call "
            "network.couplings.clear() to load the rest"
        )
    if not isinstance(groups, Mapping):
        raise _check.fail(f"{command}: groups", "a mapping of names to groups", groups)
    known = network.populations.keys() | network.cell_groups().keys()
    for name in groups.keys() - known:
        raise GenconnError(f"{command}: no population {name!r}; {did_you_mean(str(name), known)}")

    def group_of(name: str) -> Any:
        for key in (name, network.population(name).cell_group):
            if key in groups:
                return groups[key]
        raise GenconnError(f"{command}: no group is given for the population {name!r}")

    rows = []
    for projection in network.projections:
        source, target = group_of(projection.source), group_of(projection.target)
        try:
            c = onto_cells(projection, network, (len(source), len(target)))
        except GenconnError as error:
            raise GenconnError(f"{command}: {error}") from None
        rows.append((projection, source, target, c))
    return rows
