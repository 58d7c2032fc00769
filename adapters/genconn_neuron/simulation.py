"""Builds and runs a model in NEURON. This is the public interface of the package."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.fields import RecordedSums, is_sum
from genconn.equations.groups import RecordedVariable
from genconn.equations.refusals import require_one_seed
from genconn.equations.review import review
from genconn.equations.system import EquationSystem
from genconn.io.runs import neo_blocks
from genconn.model import Model
from genconn.model.trials import TrialSpikes, TrialTraces
from genconn.object_types.registry import FIRING
from genconn.step_program import edits

from . import building, compiling, decomposition, libraries
from .inputs import input_spikes_of
from .runtime import ranks
from .runtime.cells import Cell
from .runtime.inputs import NO_SPIKES, InputSpikes
from .runtime.recording import Column, Samples
from .runtime.stepping import Segment, Stepper
from .runtime.sums import Sums
from .sums import SumTranslation
from .translation import Translation

_current: list[Stepper] = []  # that of the one model in NEURON, if there is one
# It is given the steps so far, each probe's new samples, and the cells and steps of new spikes.
Taker = Callable[[int, list[Array], Array, Array], None]


# A variable, or None for a weighted sum, whose samples come under the key of its path and field.
_Found = dict[tuple[str, str], RecordedVariable | None]


class _Probe(NamedTuple):
    variables: list[tuple[tuple[str, str], RecordedVariable | None]]
    every: int


class Simulation:
    """What `build` returns. Under MPI, all ranks make the same calls; rank 0 has the results.

    Attributes
    ----------
    adjustments
        After `prepare`, sentences on where the sections are not simply the script's compartments.
    """

    def __init__(
        self, model: Model | None, coreneuron: bool, lengthen_delays: bool, solve_trees: bool
    ) -> None:
        self._solves_trees = solve_trees
        self.model, self.steps = model, 0
        self.adjustments: list[str] = []
        self._uses_core, self._lengthens = coreneuron, lengthen_delays
        self._recorded: _Found = {}
        self._probes: list[_Probe] = []
        self._stepper: Stepper | None = None
        self._inputs: InputSpikes | None = None
        self._fired: list[Array] = [NO_SPIKES]  # elements and steps
        self._samples: list[Samples] = []
        ranks.by_first(self._describe)

    def _describe(self) -> None:
        """Make the model's equations. Only rank 0 does so."""
        if not isinstance(self.model, Model):
            raise GenconnError(f"build: needs a Model, got {type(self.model).__name__}")
        require_one_seed(self.model, "NEURON")
        self._system = EquationSystem(
            edits.applied(self.model),
            "by_channels",
            uses_script_names=True,
            keeps_axial_lag=not self._solves_trees,
        )
        self._sources = self._system.model.elements(*FIRING)
        self._sums = RecordedSums(self._system)

    def _found(self, pattern: str, field: str) -> _Found:
        if is_sum(field):
            return dict.fromkeys(self._sums.add(pattern, field))
        found = self._system.recorded([(pattern, field)])
        for (path, _), variable in found.items():
            if variable.group.generator:
                raise GenconnError(
                    f"record: in NEURON, inputs have only their spikes, so {path} has no {field}"
                )
        return dict(found)

    def _require_unbuilt(self) -> None:
        if self._stepper is not None:
            raise GenconnError("record: every trace must be asked for before the first run")

    def record(self, path: str, field: str = "Vm") -> None:
        """Record a field at the end of every step. The path may have GENESIS's wildcards.

        Beside the variables of the equations, there are an efield's ``field``, and a compartment's
        membrane currents ``Im`` (as GENESIS defines it) and ``i_membrane`` (the physical one).
        """
        self._require_unbuilt()
        self._recorded |= ranks.by_first(lambda: self._found(path, field)) or {}

    def sample(self, columns: Sequence[tuple[str, str]], every: int = 1) -> None:
        """Add a probe, whose samples are not kept but given to `run`'s ``take``.

        Each column is the path of one element, and a field. It is sampled at the end of a trial's
        first step, and of every so many steps after that.
        """

        def add() -> None:
            variables = [next(iter(self._found(*column).items())) for column in columns]
            self._probes.append(_Probe(variables, every))

        self._require_unbuilt()
        ranks.by_first(add)

    def _translate(self) -> tuple[compiling.Library, list[Column | Sums], tuple[int, ...]]:
        """Return the compiled mechanisms, what to record, and the resets."""
        sums = SumTranslation(self._sums)
        self._system.drop_idle()
        review(self._system)
        translation = Translation(self._system, libraries.is_free)
        libraries.make_loadable(translation.library, self._uses_core)
        self._plan = translation.make_plan()
        self._numbers, self._owners = decomposition.assign_ranks(self._plan, ranks.count())
        self._inputs = input_spikes_of(self._system)
        notes = [(x.name, note) for x in self._plan.populations for note in x.notes]
        self.adjustments = [f"{name}: {note}" for name, note in notes]
        columns: list[Column | Sums] = [translation.sums(sums)] if self._sums.sums else []
        columns += (translation.column(key, x) for key, x in self._recorded.items() if x)
        for number, (variables, every) in enumerate(self._probes):
            own = enumerate(variable for _, variable in variables)
            columns += (translation.column((number, k), x, every) for k, x in own if x)
        library = compiling.library(translation.library.texts(), self._uses_core)
        return library, columns, self._system.model.protocol.resets

    def _share(self, rank: int) -> Any:
        if ranks.count() == 1:
            return self._plan
        is_there = np.isin(self._owners, (rank, decomposition.EVERYWHERE))
        return self._plan.only(self._numbers[is_there])

    def prepare(self) -> None:
        """Compile and build now, and not at the first run. NEURON holds one model at a time."""
        if self._stepper is not None:
            return
        library, columns, resets = ranks.broadcast(self._translate)
        plan, self._library = ranks.distributed(self._share), library.key
        self.__dict__.pop("_plan", None)
        if self._uses_core:
            ranks.by_all(lambda: libraries.require_core(library.key, is_about_to_run=False))
        while _current:
            _current.pop().close()
        ranks.by_all(lambda: libraries.load(library))
        unreported = plan.copied[: 0 if ranks.is_first() else None]
        network = ranks.by_all(lambda: building.network_of(plan, unreported, self._lengthens))
        core_file = libraries.core_file(library.key) if self._uses_core else ""
        self._stepper = Stepper(network, self._inputs, columns, resets, core_file)
        _current.append(self._stepper)
        weakref.finalize(self, _close, self._stepper).atexit = False

    @property
    def cells(self) -> dict[str, Cell]:
        """This rank's cells and devices by their paths, with their sections and mechanisms."""
        populations = self._running().network.cells.values()
        return {cell.name: cell for cells in populations for cell in cells.values()}

    def _running(self) -> Stepper:
        self.prepare()
        if (stepper := self._stepper) is None or stepper not in _current:
            raise GenconnError("run: NEURON holds one model at a time, and a later one was built")
        return stepper

    def run(self, duration: Any = None, take: Taker | None = None) -> None:
        """Run for a time in the script's unit, or a quantity; by default for the script's steps.

        On rank 0, ``take`` is called from time to time with the number of steps so far, the new
        samples of each of `sample`'s probes, and the cells and steps of the new spikes.
        """
        last = self.steps + ranks.broadcast(
            lambda: self._system.model.steps_in(duration, self.steps)
        )
        stepper = self._running()
        if self._uses_core:
            ranks.by_all(lambda: libraries.require_core(self._library, is_about_to_run=True))
        stepper.warn_of_other_objects()
        for segment in stepper.run_to(last):
            first, self.steps = self.steps, segment.end
            ranks.by_first(lambda: self._keep(first, segment, take))  # noqa: B023

    def _keep(self, first: int, segment: Segment, take: Taker | None) -> None:
        inputs = segment.inputs[:, np.isin(segment.inputs[0], self._sources)]
        self._fired.append(fired := np.concatenate([segment.fired, inputs], axis=1))
        self._samples.append({key: segment.samples[key] for key in self._recorded})
        if take is not None:
            resets = self._system.model.protocol.resets
            in_trial = first - max((step for step in resets if step <= first), default=0)
            tables = [_table(segment.samples, k, x, in_trial) for k, x in enumerate(self._probes)]
            take(segment.end, tables, np.searchsorted(self._sources, fired[0]), fired[1])

    @property
    def spikes(self) -> TrialSpikes:
        """The spikes so far, by path; none on other ranks than 0."""
        if not ranks.is_first():
            return TrialSpikes([], np.empty(0, int), np.empty(0), np.empty(0, int), ())
        model, fired = self._system.model, np.concatenate(self._fired, axis=1)
        fired = fired[:, np.lexsort(fired)]
        elements, steps = fired[:, fired[1] < self.steps]
        paths = [model.paths[k] for k in self._sources.tolist()]
        cells = np.asarray(np.searchsorted(self._sources, elements))
        return TrialSpikes.at_steps(paths, cells, steps, model.protocol, self.steps)

    @property
    def traces(self) -> TrialTraces:
        """What `record` asked for, in the script's units; nothing on other ranks than 0."""
        if not self._recorded:
            return TrialTraces(np.empty(0), {}, [0])
        columns = {
            key: np.concatenate([[], *(samples[key] for samples in self._samples)])
            for key in self._recorded
        }
        protocol = self._system.model.protocol
        return TrialTraces.at_steps(np.arange(self.steps), columns, protocol, self.steps)

    def to_neo(self, time_unit: Any = None) -> Any:
        """Return the results so far as a ``neo.Block``; None on other ranks than 0.

        It has a Segment for each trial. ``time_unit`` is "s" or "ms", for a script whose unit of
        time cannot be told.
        """
        if not ranks.is_first():
            return None
        return neo_blocks.to_neo(self.spikes, self.traces, self.model, time_unit)


def _table(samples: Samples, number: int, probe: _Probe, first: int) -> Array:
    """Return a probe's samples in a segment that begins with a trial's step ``first``."""
    ticks = slice(-first % probe.every, None, probe.every)  # a sum has a sample for every step
    columns = [
        samples[number, k] if variable else samples[key][ticks]
        for k, (key, variable) in enumerate(probe.variables)
    ]
    return np.stack(columns, axis=1) if columns else np.empty((0, 0))


def _close(stepper: Stepper) -> None:
    if stepper in _current:
        _current.pop().close()


def build(
    model: Model | None,
    *,
    coreneuron: bool = False,
    lengthen_delays: bool = False,
    solve_trees: bool = False,
) -> Simulation:
    """Return a model's simulation in NEURON. What is not translated raises an error that names it.

    Parameters
    ----------
    model
        Under MPI, only rank 0's is read; see `by_first`.
    coreneuron
        Let CoreNEURON take the steps.
    lengthen_delays
        Make delays between cells last two steps at least, as NEURON needs between ranks.
    solve_trees
        Use Crank-Nicolson also where the script has no hsolve, and not GENESIS's exponential Euler.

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
    return Simulation(model, coreneuron, lengthen_delays, solve_trees)
