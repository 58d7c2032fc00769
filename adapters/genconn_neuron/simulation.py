"""Builds and runs a model in NEURON. This is the public interface of the package."""

import os
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.fields import is_sum
from genconn.io.runs import neo_blocks
from genconn.model import Model
from genconn.model.indexing import places_in
from genconn.model.share import Share
from genconn.model.trials import TrialSpikes, TrialTraces
from genconn.object_types.registry import FIRING

from . import building, libraries, loading
from .distribution import Distribution
from .local_model import Request
from .runtime import ranks
from .runtime.cells import Cell
from .runtime.inputs import NO_SPIKES
from .runtime.recording import Samples
from .runtime.stepping import Stepper, Stretch

_current: list[Stepper] = []  # that of the one model in NEURON, if there is one
# It is given the steps so far, each probe's new samples, and the cells and steps of new spikes.
Taker = Callable[[int, list[Array], Array, Array], None]


class Simulation:
    """A simulation runs a model in NEURON, and collects its spikes and traces.

    You get one from `build`. Call `record` for each trace that you want, then `run`, and then read
    `spikes` and `traces`. Under MPI, all ranks must make the same calls, and rank 0 gets the
    results.

    Attributes
    ----------
    model
        The model that was built. If each rank has read only its share of a saved model, rank 0 has
        an outline here, which cannot be run. The outline contains the spike sources, and after
        `prepare` the recorded elements too.
    steps
        The number of time steps that have been simulated so far.
    """

    def __init__(
        self, model: object, coreneuron: bool, lengthen_delays: bool, solve_trees: bool
    ) -> None:
        self._distribution = Distribution(model, solve_trees)
        self.model = model if isinstance(model, Model) else self._distribution.model
        self.steps = 0
        self._uses_core, self._lengthens = coreneuron, lengthen_delays
        self._recorded: dict[Request, None] = {}  # in the order in which they were asked for
        self._probes: list[list[Request]] = []
        self._stepper: Stepper | None = None
        self._fired: list[Array] = [NO_SPIKES.astype(np.int32)]  # places in the sources, and steps
        self._samples: list[Samples] = []

    @property
    def adjustments(self) -> list[str]:
        """Sentences that say how NEURON's sections differ from the script's compartments.

        They are available after `prepare`.
        """
        return self._distribution.adjustments

    @property
    def _first_model(self) -> Model:
        assert self._distribution.model is not None, "only rank 0 has it"
        return self._distribution.model

    def _require_unbuilt(self) -> None:
        if self._stepper is not None:
            raise GenconnError(
                "record: the model is already built in NEURON; call record before the first run "
                "or prepare"
            )

    def record(self, path: str, field: str = "Vm") -> None:
        """Record a field of some elements at the end of every time step, for `traces`.

        Call it before `prepare` and the first run.

        Parameters
        ----------
        path
            The path of the elements, which may contain GENESIS's wildcards.
        field
            GENESIS's name for a variable of the equations. You can also record an efield's
            ``field``, and a compartment's membrane currents ``Im`` (as GENESIS defines it) and
            ``i_membrane`` (the physical one).
        """
        self._require_unbuilt()
        for columns in self._distribution.record([Request(path, field, 1)]):
            self._recorded |= dict.fromkeys(columns)

    def sample(self, columns: Sequence[tuple[str, str]], every: int = 1) -> None:
        """Add a probe, whose samples are passed to `run`'s ``take`` instead of being kept.

        Use it for recordings that are too long to keep in memory.

        Parameters
        ----------
        columns
            For each column, the path of one element and a field.
        every
            The number of time steps between samples. The first sample of a trial is taken at the
            end of its first time step.
        """
        self._require_unbuilt()
        found = self._distribution.record([Request(*column, every) for column in columns])
        self._probes.append([matches[0] for matches in found])

    def prepare(self) -> None:
        """Compile the mechanisms and create NEURON's objects now, instead of at the first run.

        NEURON has only one model at a time, so an earlier simulation cannot continue after this.
        """
        if self._stepper is not None:
            return
        part = self._distribution.part(
            self._uses_core, ranks.broadcast(lambda: bool(self._recorded))
        )
        if self.model and self.model.context:
            self.model = self._distribution.model
        library, self._library = part.library, part.library.key
        if self._uses_core:
            ranks.by_all(lambda: libraries.require_core(library.key, is_about_to_run=False))
        while _current:
            _current.pop().close()
        ranks.by_all(lambda: libraries.load(library))
        network = ranks.by_all(
            lambda: building.network_of(part.plan, part.unreported, self._lengthens)
        )
        core_file = libraries.core_file(library.key) if self._uses_core else ""
        self._stepper = Stepper(
            network,
            part.inputs,
            part.columns,
            part.resets,
            core_file,
            own_timetables=part.own_timetables,
        )
        self._distribution.release()
        _current.append(self._stepper)
        weakref.finalize(self, _close, self._stepper).atexit = False

    @property
    def cells(self) -> dict[str, Cell]:
        """This rank's cells and devices by path, with their NEURON sections and mechanisms."""
        populations = self._running().network.cells.values()
        return {cell.name: cell for cells in populations for cell in cells.values()}

    def _running(self) -> Stepper:
        self.prepare()
        if (stepper := self._stepper) is None or stepper not in _current:
            raise GenconnError(
                "run: NEURON has only one model at a time, and a later one was built; build this "
                "one again"
            )
        return stepper

    def run(self, duration: Any = None, take: Taker | None = None) -> None:
        """Simulate the model, and apply the script's protocol as it runs.

        A further call continues the run.

        Parameters
        ----------
        duration
            How long to simulate: a Brian2 quantity, or a number in the script's unit of time. The
            default is as long as the script runs.
        take
            A function that is called on rank 0 from time to time. It receives the number of time
            steps so far, a list with the new samples of each probe (see `sample`), the indices of
            the sources of the new spikes, and the time steps of those spikes.
        """
        last = self.steps + ranks.broadcast(
            lambda: self._first_model.steps_in(duration, self.steps)
        )
        stepper = self._running()
        if self._uses_core:
            ranks.by_all(lambda: libraries.require_core(self._library, is_about_to_run=True))
        stepper.warn_of_other_objects()
        for stretch in stepper.run_to(last):
            first, self.steps = self.steps, stretch.end
            ranks.by_first(lambda: self._keep(first, stretch, take))  # noqa: B023

    def _keep(self, first: int, stretch: Stretch, take: Taker | None) -> None:
        gids, steps = np.concatenate([stretch.fired, stretch.inputs], axis=1)
        cells = places_in(self._distribution.sources, gids)  # a channel's own events have none
        cells, steps = cells[cells >= 0], steps[cells >= 0]
        self._fired.append(np.array([cells, steps], np.int32))
        resets = self._first_model.protocol.resets
        in_trial = first - max((step for step in resets if step <= first), default=0)
        self._samples.append({x: _column(stretch.samples, x, in_trial) for x in self._recorded})
        if take is not None:
            tables = [_table(stretch.samples, probe, in_trial) for probe in self._probes]
            take(stretch.end, tables, cells, steps)

    @property
    def spikes(self) -> TrialSpikes:
        """The spike times so far, in the script's unit, by path. Only rank 0 has any."""
        if not ranks.is_first():
            return TrialSpikes([], np.empty(0, int), np.empty(0), np.empty(0, int), ())
        model, fired = self._first_model, np.concatenate(self._fired, axis=1)
        fired = fired[:, np.lexsort(fired)]
        cells, steps = fired[:, fired[1] < self.steps].astype(np.int64)
        return TrialSpikes.at_steps(
            model.paths_of(*FIRING), cells, steps, model.protocol, self.steps
        )

    @property
    def traces(self) -> TrialTraces:
        """The traces that `record` asked for, in the script's units. Only rank 0 has any."""
        if not self._recorded:
            return TrialTraces(np.empty(0), {}, [0])
        columns = {
            (key.path, key.field): np.concatenate(
                [[], *(samples[key] for samples in self._samples)]
            )
            for key in self._recorded
        }
        protocol = self._first_model.protocol
        return TrialTraces.at_steps(np.arange(self.steps), columns, protocol, self.steps)

    def to_neo(self, time_unit: Any = None) -> Any:
        """Return the spikes and traces so far as a ``neo.Block``, with a Segment for each trial.

        On every rank except rank 0, the result is None.

        Parameters
        ----------
        time_unit
            "s" or "ms". It is needed only if the script's unit of time cannot be inferred.
        """
        if not ranks.is_first():
            return None
        return neo_blocks.to_neo(self.spikes, self.traces, self.model, time_unit)


def _column(samples: Samples, request: Request, first: int) -> Array:
    """Return the samples for a request, in a stretch that begins with a trial's step ``first``."""
    path, field, every = request
    if is_sum(field):  # which has a sample for every step
        return samples[path, field][-first % every :: every]
    return samples[request]


def _table(samples: Samples, probe: list[Request], first: int) -> Array:
    columns = [_column(samples, request, first) for request in probe]
    return np.stack(columns, axis=1) if columns else np.empty((0, 0))


def _close(stepper: Stepper) -> None:
    if stepper in _current:
        _current.pop().close()


def build(
    model: Model | Share | str | os.PathLike[str] | None,
    *,
    coreneuron: bool = False,
    lengthen_delays: bool = False,
    solve_trees: bool = False,
) -> Simulation:
    """Translate a whole GENESIS model for NEURON, and return a simulation that runs it.

    The results are close to GENESIS's, but not identical. A feature that the translation does not
    support raises a `GenconnError` that names it.

    Parameters
    ----------
    model
        A model from `genconn.import_model`, the path of a saved model, or the result of `load`.
        Under MPI, only rank 0 needs an imported model, so the others can pass None; see `by_first`.
        With a path, each rank reads only its share of the file, as in `load`.
    coreneuron
        Whether to simulate with CoreNEURON.
    lengthen_delays
        Whether to lengthen delays between cells to at least two time steps. NEURON cannot send a
        spike between ranks sooner, so a run on several ranks otherwise refuses such delays.
    solve_trees
        Whether to use Crank-Nicolson for cells that have no hsolve too. By default those cells use
        GENESIS's exponential Euler method.

    Returns
    -------
    Simulation
        The simulation, ready to record and run.

    Examples
    --------
    >>> import genconn as gc, genconn_neuron
    >>> model = gc.import_model("examples/cortex.g", variables={"side": 4})
    >>> simulation = genconn_neuron.build(model)
    >>> simulation.record("/E/cell[3]/soma")
    >>> simulation.run(0.02)
    >>> len(simulation.traces.times)
    400
    """
    if ranks.broadcast(lambda: isinstance(model, str | os.PathLike)):
        model = loading.load(model)  # type: ignore[arg-type]
    return Simulation(model, coreneuron, lengthen_delays, solve_trees)
