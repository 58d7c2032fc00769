"""Run a Model on the reference engine, without its script. Ports are held against this run."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._compile import Array
from ..errors import GenconnError, GenconnWarning, did_you_mean, warn
from ..model import Model, Spikes, Traces, divergence
from ..model.results import Losses
from ..model.trials import TrialSpikes, TrialTraces
from ..object_types.registry import FIRING
from ..step_program import edits, intrinsics
from ..step_program.planning import Probe
from .engines import EngineOptions, LoadedModel, SegmentOutput, engines

_LONGEST_SEGMENT = 4096  # steps, after which Ctrl-C takes effect and the files grow

# It gets the step at a segment's end, each probe's samples, and the spikes' sources and steps.
TakeSegment = Callable[[int, Sequence[Array], Array, Array], None]


def _segments(loaded: LoadedModel, steps: int, longest: int) -> Iterator[tuple[int, SegmentOutput]]:
    """Follow the protocol. Yield each run segment's end, and its output.

    The steps of the spikes are counted across resets, and their sources among all sources.
    """
    plan, float_state = loaded.plan, loaded.engine.float_state
    # The protocol, as writes to the state array in the order of their steps.
    writes = [(np.empty(0, int),) * 3, *plan.writes]
    moments, places, values = map(np.concatenate, zip(*writes, strict=True))
    order = np.argsort(moments, kind="stable")
    moments, places, values = moments[order], places[order], values[order]
    step = 0
    while step < steps:
        first, end = np.searchsorted(moments, [step, step + 1])
        float_state[places[first:end]] = values[first:end]
        last_reset = step - int(float_state[intrinsics.STEP])
        stop = min(steps, step + min(longest, plan.most_steps), *moments[end : end + 1].tolist())
        loaded.start(stop - step, settles=bool(end > first or not step))
        samples, spike_steps, sources = loaded.finish()
        loaded.require_no_overflow()
        cells = np.asarray(np.searchsorted(plan.sources, sources))
        yield stop, SegmentOutput(samples, spike_steps + last_reset, cells)
        step = stop


def run_exactly(
    model: Model, steps: int, columns: Sequence[tuple[int, str]], every: int = 1
) -> tuple[Spikes, Traces]:
    """Follow the model's protocol for some steps, and return its spikes and traces.

    ``columns`` are places in the model's paths, each with a field. They are sampled at the end of
    each ``every`` steps.
    """
    model = edits.applied(model)
    edits.require_random_stream(model)
    samples, spike_steps, spike_cells, step = [], [], [], 0
    with engines("the exact run", "cpp_standalone", "genesis", None, None) as options:
        loaded = LoadedModel(model, [Probe(1, columns)], options)
        with contextlib.closing(loaded.engine):
            for end, output in _segments(loaded, steps, steps):
                samples.append(output.samples[0][(every - 1 - step) % every :: every].copy())
                spike_steps.append(output.spike_steps)
                spike_cells.append(output.spike_sources)
                step = end
    protocol, rows = model.protocol, np.concatenate(samples).T
    fired = np.concatenate(spike_cells), np.concatenate(spike_steps)
    spikes = TrialSpikes.at_steps(model.paths_of(*FIRING), *fired, protocol, steps)
    traces = {(model.paths[k], name): row for (k, name), row in zip(columns, rows[1:], strict=True)}
    return spikes, Traces(protocol.times(np.arange(every - 1, steps, every)) + protocol.dt, traces)


class ExactRun:
    """One exact run of a Model, which hands its samples on as it goes.

    It has the methods of a simulation in NEURON, so that both can write the script's own files.
    """

    def __init__(self, model: Model, options: EngineOptions) -> None:
        self.model, self._options = edits.applied(model), options
        edits.require_random_stream(self.model)
        self.steps = self.lost_events = 0
        self._place_of = {path: k for k, path in reversed(list(enumerate(model.paths)))}
        self._parts = list(self.model.parts())
        self._part_of = np.zeros(len(model.paths), np.int32)
        for k, part in enumerate(self._parts):
            self._part_of[part.elements] = k
        self._probes: list[Probe] = []
        self._recorded: dict[tuple[int, str], None] = {}
        self._rows: list[Array] = []
        self._fired: list[Array] = [np.empty((2, 0), np.int64)]  # sources and steps

    def _column(self, place: int | None, path: str, field: str) -> tuple[int, str]:
        if place is None or not self._parts[self._part_of[place]].has_field(field):
            raise GenconnError(f"the model does not compute {field} of {path}")
        return place, field

    def record(self, path: str, field: str = "Vm") -> None:
        """Keep a field at the end of every step. The path may have GENESIS's wildcards."""
        if not (places := self.model.find(path)):
            hint = did_you_mean(path, self.model.paths[:5000])
            raise GenconnError(f"the model has no element {path!r}; {hint}")
        for own in (self.model.paths[k] for k in places):
            self._recorded[self._column(self._place_of[own], own, field)] = None

    def sample(self, columns: Sequence[tuple[str, str]], every: int = 1) -> None:
        """Add a probe of some paths and fields, whose samples `run` hands on."""
        found = [self._column(self._place_of.get(path), path, field) for path, field in columns]
        self._probes.append(Probe(every, found))

    def run(self, duration: object = None, take: TakeSegment | None = None) -> None:
        """Run from the start for a time, or by default for the script's steps."""
        probes = [Probe(1, list(self._recorded)), *self._probes]
        loaded = LoadedModel(self.model, probes, self._options)
        with contextlib.closing(loaded.engine):
            for end, output in _segments(loaded, self.model.steps_in(duration), _LONGEST_SEGMENT):
                recorded, *samples = (rows[:, 1:] for rows in output.samples)
                self.steps = end
                self._rows.append(recorded.copy())
                self._fired.append(np.stack([output.spike_sources, output.spike_steps]))
                if take is not None:
                    take(end, samples, output.spike_sources, output.spike_steps)
            self._report(loaded)

    def _report(self, loaded: LoadedModel) -> None:
        plan, float_state = loaded.plan, loaded.engine.float_state
        self.lost_events = int(float_state[intrinsics.LOST])
        Losses().check(False, self.lost_events)
        voltages = float_state[plan.program.addresses(plan.voltages)]
        when = f"by time {self.steps * self.model.protocol.dt:g}"
        if message := divergence.message(self.model, voltages, when):
            warn(message, GenconnWarning)

    @property
    def spikes(self) -> TrialSpikes:
        fired = np.concatenate(self._fired, axis=1)
        cells, steps = fired[:, np.lexsort(fired)]
        paths = self.model.paths_of(*FIRING)
        return TrialSpikes.at_steps(paths, cells, steps, self.model.protocol, self.steps)

    @property
    def traces(self) -> TrialTraces:
        rows = np.concatenate([np.empty((0, len(self._recorded))), *self._rows])
        keys = [(self.model.paths[k], field) for k, field in self._recorded]
        columns = dict(zip(keys, rows.T, strict=True))
        steps = np.arange(self.steps if keys else 0)
        return TrialTraces.at_steps(steps, columns, self.model.protocol, self.steps)
