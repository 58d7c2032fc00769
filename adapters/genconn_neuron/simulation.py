"""Builds and runs a model in NEURON. This is the public interface of the package."""

import weakref
from typing import Any

import numpy as np

from genconn import GenconnError
from genconn._compile import Array
from genconn.equations.groups import RecordedVariable
from genconn.equations.refusals import require_one_seed
from genconn.equations.review import review
from genconn.equations.system import EquationSystem
from genconn.io.runs import neo_blocks
from genconn.model import Model
from genconn.model.trials import TrialSpikes, TrialTraces
from genconn.object_types.registry import FIRING
from genconn.step_program import edits

from . import compiling, libraries, ranks
from .building import RankObjects
from .stepping import RankResults, RankStepper
from .translation import Translation

_SEGMENT_STEPS = 2000  # after each segment, results are gathered and Ctrl-C takes effect
_CORE_SEGMENT_STEPS = 100_000  # CoreNEURON copies the model for each
_current: list[RankStepper] = []  # that of the one model in NEURON, if there is one


class Simulation:
    """What `build` returns. Under MPI, all ranks make the same calls; rank 0 has the results."""

    def __init__(
        self, model: Model | None, coreneuron: bool, lengthen_delays: bool, solve_trees: bool
    ) -> None:
        self._solves_trees = solve_trees
        self.model, self.steps = model, 0
        self._uses_core, self._lengthens = coreneuron, lengthen_delays
        self._recorded: dict[tuple[str, str], RecordedVariable] = {}
        self._stepper: RankStepper | None = None
        self._fired: list[Array] = [np.empty((2, 0), np.int64)]  # elements and steps
        self._samples: list[dict[int, Array]] = []
        ranks.by_first(self._describe)

    def _describe(self) -> None:
        """Make the model's equations. Only rank 0 does so."""
        if not isinstance(self.model, Model):
            raise GenconnError(f"build: needs a Model, got {type(self.model).__name__}")
        require_one_seed(self.model, "NEURON")
        self._system = EquationSystem(
            edits.applied(self.model),
            "by_channels",
            uses_script_names=False,
            keeps_axial_lag=not self._solves_trees,
        )

    def record(self, path: str, field: str = "Vm") -> None:
        """Record a field at the end of every step. The path may have GENESIS's wildcards."""
        if self._stepper is not None:
            raise GenconnError("record: every trace must be asked for before the first run")
        self._recorded |= ranks.by_first(lambda: self._system.recorded([(path, field)])) or {}

    def _translate(self) -> tuple[compiling.Library, Array, tuple[int, ...]]:
        """Return the compiled mechanisms, the steps at which to pause, and the resets."""
        self._system.drop_idle()
        if any(variable.group.generator for variable in self._recorded.values()):
            raise GenconnError("record: in NEURON, inputs have only their spikes")
        review(self._system)
        translation = Translation(self._system, self._recorded, ranks.count(), self._lengthens)
        self._translation = translation
        library = compiling.library(translation.texts, self._uses_core)
        return library, translation.pauses(), self._system.model.protocol.resets

    def prepare(self) -> None:
        """Compile and build now, and not at the first run. NEURON holds one model at a time."""
        if self._stepper is not None:
            return
        library, self._pauses, self._resets = ranks.broadcast(self._translate)
        partition = ranks.distributed(lambda rank: self._translation.partition(rank))
        if self._uses_core:
            ranks.by_all(lambda: libraries.require_core(library.stem, partition))
        while _current:
            _current.pop().close()
        ranks.by_all(lambda: libraries.load(library))
        self._stepper = ranks.by_all(lambda: RankStepper(RankObjects(partition, library.stem)))
        _current.append(self._stepper)
        weakref.finalize(self, _close, self._stepper).atexit = False
        self._stepper.join()

    def _inputs(self, first: int, end: int) -> list[Array]:
        """Return each rank's input spikes for a segment. They are queued a step ahead of time."""
        inputs = self._translation.inputs
        numbers, steps = inputs.between(first, end)
        elements = inputs.elements[numbers]
        self._drawn = np.stack([elements, steps])[:, elements >= 0]
        if first in self._resets:  # a reset leaves a timetable's last activation to be seen
            pieces = inputs.timetables_between(first - 1, first), inputs.between(first, end + 1)
            spikes = np.concatenate(pieces, axis=1)
        else:
            spikes = inputs.between(first + 1 if first else 0, end + 1)
        return [inputs.of_rank(spikes, rank) for rank in range(ranks.count())]

    def run(self, duration: Any = None) -> None:
        """Run for a time in the script's unit, or a quantity; by default for the script's steps."""
        last = self.steps + ranks.broadcast(
            lambda: self._system.model.steps_in(duration, self.steps)
        )
        self.prepare()
        if (stepper := self._stepper) is None or stepper not in _current:
            raise GenconnError("run: NEURON holds one model at a time, and a later one was built")
        ranks.by_all(stepper.require_undisturbed)
        while (first := self.steps) < last:
            later = self._pauses[np.searchsorted(self._pauses, first, "right") :][:1].tolist()
            end = min(
                last, first + (_CORE_SEGMENT_STEPS if self._uses_core else _SEGMENT_STEPS), *later
            )
            if not first or first in self._resets:
                stepper.start_trial(first)
            inputs = ranks.scattered(lambda: self._inputs(first, end))  # noqa: B023
            with ranks.unguarded():
                of_ranks = ranks.gathered(stepper.advance(first, end, inputs, self._uses_core))
            if of_ranks:
                self._keep(of_ranks)
            self.steps = end
            if end == last or end in self._resets:
                diverged = ranks.gathered(stepper.first_diverged_row())
                ranks.by_first(lambda: self._require_numbers(diverged))  # noqa: B023

    def _require_numbers(self, diverged: list[int | None]) -> None:
        for row in diverged:
            if row is not None:
                path = self._system.model.paths[self._translation.element_of(row)]
                raise GenconnError(f"the voltage of {path} is no longer a number")

    def _keep(self, of_ranks: list[list[RankResults]]) -> None:
        """Store the results of one segment.

        As in GENESIS, a spike belongs to the step after the one that crosses the threshold.
        """
        for pieces in zip(*of_ranks, strict=True):
            for rows, steps, _ in pieces:
                self._fired.append(np.stack([self._translation.emitters[rows], steps]))
            self._samples.append({k: x for piece in pieces for k, x in piece.traces.items()})
        self._fired.append(self._drawn)

    @property
    def spikes(self) -> TrialSpikes:
        """The spikes so far, by path; none on other ranks than 0."""
        if not ranks.is_first():
            return TrialSpikes([], np.empty(0, int), np.empty(0), np.empty(0, int), ())
        model, fired = self._system.model, np.concatenate(self._fired, axis=1)
        fired = fired[:, np.lexsort(fired)]
        elements, steps = fired[:, fired[1] < self.steps]
        sources = model.elements(*FIRING)
        paths = [model.paths[k] for k in sources.tolist()]
        cells = np.asarray(np.searchsorted(sources, elements))
        return TrialSpikes.at_steps(paths, cells, steps, model.protocol, self.steps)

    @property
    def traces(self) -> TrialTraces:
        """What `record` asked for, in the script's units; nothing on other ranks than 0."""
        if not self._recorded:
            return TrialTraces(np.empty(0), {}, [0])
        columns = {
            key: np.concatenate([[], *(segment[k] for segment in self._samples)]) / variable.scale
            for k, (key, variable) in enumerate(self._recorded.items())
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


def _close(stepper: RankStepper) -> None:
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
