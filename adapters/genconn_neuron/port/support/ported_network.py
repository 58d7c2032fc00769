"""`PortedNetwork`, which numbers the port's cells and spike sources, and runs them."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from genconn.port.runtime import result_files
from genconn.port.runtime.random_spikes import GenesisStream, RandomSpikeSource, drawn_steps

from ...runtime import ranks
from ...runtime.cells import Compartment
from ...runtime.errors import ModelError
from ...runtime.inputs import NO_SPIKES, InputSpikes, SpikeList, Spikes
from ...runtime.network import LEAST_DELAY, Network, Variable
from ...runtime.recording import Column
from ...runtime.stepping import Stepper
from ...runtime.sums import Sums, Term
from . import mechanisms
from .ported_cell import PortedCell

_SAME_PLACE = 0.05  # um


def paths(count: int, pattern: Any, first: int = 0) -> list[str]:
    """Return GENESIS's paths from one with ``{}`` for the index, or from a list of them all."""
    if isinstance(pattern, str):
        return [pattern.format(first + k).replace("[0]", "") for k in range(count)]
    return list(map(str, pattern))


class Population:
    """Cells of one class. ``cells`` has those on this rank, by their index."""

    def __init__(self, first: int, count: int, compartments: Sequence[str]) -> None:
        self._first, self.count = first, count
        self._positions = {name: k for k, name in enumerate(compartments)}
        self.cells: dict[int, Any] = {}

    def at(self, compartments: Any = None, cells: ArrayLike | None = None) -> NDArray[Any]:
        """Return the network's numbers for compartments of some cells; by default, of all cells.

        ``compartments`` is a name, or a list with a name or a position for each entry of ``cells``.
        """
        given = np.asarray(0 if compartments is None else compartments)
        if given.dtype.kind == "U":
            if unknown := set(given.ravel().tolist()) - self._positions.keys():
                raise ModelError(f"these cells have no compartment {min(unknown)!r}")
            given = np.vectorize(self._positions.__getitem__)(given)
        indices = np.arange(self.count) if cells is None else np.asarray(cells, np.int64)
        if indices.size and not 0 <= indices.min() <= indices.max() < self.count:
            raise ModelError(
                f"a cell index is out of range; these cells have the indices 0 to {self.count - 1}"
            )
        return np.atleast_1d(self._first + indices * len(self._positions) + given)


class Results(NamedTuple):
    """What a run gives on rank 0, at GENESIS's steps."""

    clock: result_files.ScriptClock
    steps: int  # how many were taken
    spikes: Spikes  # a row of sources, which are indices into ``paths``, and a row of steps
    paths: list[str]
    traces: dict[str, NDArray[Any]]  # what `PortedNetwork.record` asked for, by heading
    voltages: dict[str, NDArray[Any]]  # in mV, by the names that `PortedNetwork.run` was given

    def save(self, trial_column: bool = False) -> None:
        """Write spikes.csv, and traces.csv if anything was recorded."""
        spikes = ((step, self.paths[source]) for source, step in self.spikes.T.tolist())
        result_files.write_spikes(spikes, "spikes.csv", self.clock, trial_column)
        if self.traces:
            columns = list(self.traces.values())
            result_files.write_traces([*self.traces], columns, self.steps, "traces.csv", self.clock)


class PortedNetwork(Network):
    """A whole model. Under MPI, every rank makes the same calls, and builds only its own cells.

    NEURON takes ``substeps`` steps for each of GENESIS's. ``is_trapezoid`` chooses Crank-Nicolson
    for the voltages, and not backward Euler.
    """

    def __init__(
        self,
        p: SimpleNamespace,
        is_trapezoid: bool,
        substeps: int = 1,
        coreneuron: bool = False,
        lengthen_delays: bool = False,
    ) -> None:
        self._p, self._substeps = p, substeps
        super().__init__(p.GENESIS_DT * p.TIME_UNIT / substeps, is_trapezoid, lengthen_delays)
        if ranks.count() > 1 and mechanisms.are_needed():
            ranks.by_first(lambda: mechanisms.compiled(coreneuron))  # the others then find them
        self._core_library = ranks.by_all(lambda: mechanisms.load(coreneuron))
        self.populations: dict[str, Population] = {}
        self._next_number = self._dealt = 0
        self._paths: list[str] = []  # by gid; empty for a source whose spikes are not saved
        self._is_input: list[bool] = []
        self._timetables, self._random = [NO_SPIKES], [NO_SPIKES]
        self._columns: list[Column | Sums] = []
        self._headings: list[str] = []
        self._required_cables: list[tuple[Population, NDArray[Any]]] = []
        self._steps = _steps_of(p)
        self._stepper: Stepper | None = None

    def add_cells(
        self,
        name: str,
        kind: type[PortedCell],
        cell_paths: Sequence[str],
        origins: ArrayLike = (0.0, 0.0, 0.0),
        shapes: Any = None,
        on_every_rank: bool = False,
    ) -> Population:
        """Deal a cell for each path out to the ranks, and make this rank's.

        ``shapes`` has, for cells that differ in them, each compartment's length, diameter, start
        and end. A device that depends on no cell is ``on_every_rank``.
        """
        usual, count = kind.morphology(self._p), len(cell_paths)
        population = self.populations[name] = Population(self._next_number, count, list(usual))
        places = np.broadcast_to(origins, (count, 3)).tolist()
        for index, path in enumerate(cell_paths):
            if not on_every_rank and (self._dealt + index) % ranks.count() != ranks.rank():
                continue
            own = usual if shapes is None else _reshaped(usual, shapes[index])
            cell = kind(path, places[index], parameters=self._p, compartments=own)
            first = self._next_number + index * len(usual)
            is_reported = ranks.is_first() or not on_every_rank
            self.add(
                name, index, cell, range(first, first + len(usual)), on_every_rank, is_reported
            )
            population.cells[index] = cell
        self._next_number += count * len(usual)
        self._dealt += 0 if on_every_rank else count
        return population

    # Spike sources. Each method returns the gids of the new ones, which `connect` takes.

    def _new_gids(self, source_paths: Sequence[str] | int, is_input: bool) -> NDArray[Any]:
        listed = [""] * source_paths if isinstance(source_paths, int) else source_paths
        self._paths += listed
        self._is_input += [is_input] * len(listed)
        return np.arange(len(self._paths) - len(listed), len(self._paths))

    def add_spikegens(
        self,
        label: str,
        numbers: ArrayLike,
        source_paths: Sequence[str],
        receive_pulses: bool = False,
    ) -> NDArray[Any]:
        gids = self._new_gids(source_paths, is_input=False)
        self.add_spike_sources(label, numbers, gids, receive_pulses)
        return gids

    def add_timetables(self, count: int, sources: ArrayLike, times: ArrayLike) -> NDArray[Any]:
        """Add ``count`` sources that fire at given times, in ms since the first trial began."""
        gids = self._new_gids(count, is_input=True)
        steps = np.round(np.asarray(times) / self.dt).astype(np.int64)
        self._timetables.append(np.stack([gids[np.asarray(sources, int)], steps]))
        return gids

    def add_random(
        self,
        sources: Mapping[str, RandomSpikeSource],
        rng: GenesisStream,
        source_paths: Mapping[str, Sequence[str]],
    ) -> dict[str, NDArray[Any]]:
        """Draw the spikes of sources that share a stream of GENESIS's. Their values are in SI."""
        gids = {
            name: self._new_gids(source_paths.get(name, source.size), is_input=True)
            for name, source in sources.items()
        }
        if ranks.is_first():
            dt = self._p.GENESIS_DT * self._p.TIME_UNIT * 1e-3
            drawn = drawn_steps(sources.values(), dt, rng, (self._steps + 1) * dt)
            for own, (units, steps) in zip(gids.values(), drawn, strict=True):
                self._random.append(np.stack([own[units], steps * self._substeps]))
        return gids

    def _in_steps(self, delays: NDArray[Any]) -> NDArray[Any]:
        return super()._in_steps(delays / self._substeps) * self._substeps

    def _delivered(
        self, targets: list[Any], steps: NDArray[Any], from_inputs: bool
    ) -> NDArray[Any]:
        """Deliver events one of NEURON's steps early to a synapse that has a DERIVATIVE block.

        In GENESIS, a conductance has risen already in the step in which its event arrives. In such
        a synapse it rises only after that step. A delay that MPI needs is not shortened.
        """
        names, points = mechanisms.with_derivatives(), {id(point): point for point in targets}
        chosen = {key for key, point in points.items() if point.hname().partition("[")[0] in names}
        is_chosen = np.array([id(point) in chosen for point in targets], bool)
        return steps - (is_chosen & (from_inputs | (steps > LEAST_DELAY)))

    def _are_inputs(self, gids: NDArray[Any]) -> bool:
        kinds = set(np.array(self._is_input)[gids].tolist())
        if len(kinds) > 1:
            raise ModelError("connect inputs and spikegens in separate calls")
        return True in kinds

    # Running

    def record(
        self,
        headings: Sequence[str],
        variable: Variable,
        numbers: ArrayLike,
        scale: float = 1.0,
        area_power: int = 0,
    ) -> None:
        """Record a variable of some compartments for traces.csv.

        It is multiplied by ``scale``, and by a power of the compartment's area in um2.
        """
        for heading, number in zip(headings, np.atleast_1d(numbers).tolist(), strict=True):
            self._columns.append(Column(str(heading), number, variable, scale, area_power))
            self._headings.append(str(heading))

    def record_sums(
        self, headings: Sequence[str], terms: list[Term], periods: ArrayLike, offsets: ArrayLike
    ) -> None:
        """Record field potentials and membrane currents, which are weighted sums of variables."""
        keys, count = list(map(str, headings)), len(headings)
        periods = np.broadcast_to(periods, count) * self._substeps
        self._columns.append(Sums([*keys], terms, periods, np.broadcast_to(offsets, count)))
        self._headings += keys

    def require_cable(self, population: Population, cable: NDArray[Any]) -> None:
        """Refuse to run unless some cells have the cable for which the sums' weights were made.

        ``cable`` has, by cell and compartment, the section's L, diam and Ra, and the x, y and z of
        its middle. NaN marks a value on which no weight depends.
        """
        self._required_cables.append((population, cable))

    def _check_before_run(self) -> None:
        if self._stepper:
            raise ModelError("a network runs once, since a run changes its values; build it again")
        if _steps_of(self._p) != self._steps:
            raise ModelError("DURATION has changed since the network was built; build it again")
        for population, cable in self._required_cables:
            for index, cell in population.cells.items():
                _check_cable(cell, cable[index])

    def run(
        self, voltages: Mapping[str, tuple[str, int, str, str, str]] | None = None
    ) -> Results | None:
        """Run for the parameters' DURATION. Only rank 0 gets the results.

        ``voltages`` says which to keep for a figure: for each, a population, a cell's index, a
        compartment, and there the label of a mechanism and its variable.
        """
        ranks.by_all(self._check_before_run)
        p, each = self._p, self._substeps
        columns, shown = list(self._columns), voltages or {}
        for name, (population, index, compartment, label, variable) in shown.items():
            number = self.populations[population].at(compartment, index).item()
            columns.append(Column(("voltage", name), number, (label, variable)))
        starts = np.asarray(getattr(p, "TRIAL_STARTS", ())) / p.GENESIS_DT
        clock = result_files.ScriptClock(p.GENESIS_DT, starts)
        timetables, random = (SpikeList(np.hstack(x)) for x in (self._timetables, self._random))
        inputs = InputSpikes(timetables, random.between) if ranks.is_first() else None
        resets, seed = (clock.starts[1:] * each).tolist(), getattr(p, "NOISE_SEED", 1)
        self._stepper = Stepper(self, inputs, columns, resets, self._core_library, seed)
        stretches = list(self._stepper.run_to(self._steps * each))
        if not ranks.is_first():
            return None
        spikes = np.hstack([x for stretch in stretches for x in (stretch.fired, stretch.inputs)])
        spikes[1] //= each
        is_saved = np.array([*map(bool, self._paths)], bool)[spikes[0]] & (spikes[1] < self._steps)

        def trace(key: Any) -> NDArray[Any]:
            return np.concatenate([stretch.samples[key] for stretch in stretches])[each - 1 :: each]

        traces = {heading: trace(heading) for heading in self._headings}
        drawn = {name: trace(("voltage", name)) for name in shown}
        return Results(clock, self._steps, spikes[:, is_saved], self._paths, traces, drawn)


def _steps_of(p: SimpleNamespace) -> int:
    """Return the number of GENESIS's steps in the run."""
    return max(1, round(p.DURATION / p.GENESIS_DT))


def _check_cable(cell: PortedCell, cable: NDArray[Any]) -> None:
    for section, wanted in zip(cell.all, cable, strict=True):
        last, axes = section.n3d() - 1, (section.x3d, section.y3d, section.z3d)
        middle = [(axis(0) + axis(last)) / 2 if last > 0 else np.nan for axis in axes]
        found = np.array([section.L, section.diam, section.Ra, *middle])
        allowed = 1e-4 * np.abs(wanted) + np.repeat([0, _SAME_PLACE], 3)
        if section.nseg > 1 or (np.abs(found - wanted) > allowed).any():
            raise ModelError(
                f"the size, Ra, nseg or position of {section.name()} has changed, but the weights "
                "of the recorded field potentials and membrane currents are for the original "
                "cell. Change the script and port it again, or delete record_sums and "
                "require_cable from network.py"
            )


def _reshaped(usual: Mapping[str, Compartment], rows: NDArray[Any]) -> dict[str, Compartment]:
    found = {}
    for (name, compartment), row in zip(usual.items(), rows.tolist(), strict=True):
        start, end = (row[2:5], row[5:]) if np.isfinite(row).all() else (None, None)
        found[name] = compartment._replace(length=row[0], diameter=row[1], start=start, end=end)
    return found
