"""Compute a script's steps in an engine, so that its next line sees the true state."""

import math
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from .._compile import Array
from ..elements import schedule
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..errors import GenconnError
from ..extraction.described import Described
from ..extraction.purposes import Purpose
from ..model import Model
from ..scripting.outcomes import Stepped, Stop
from .engines import EngineOptions
from .graphs.display import Display
from .graphs.probes import GraphProbes
from .progress import Position
from .recording import Recording, RunSegment
from .run_loop import Callbacks, Clocked
from .run_results import RunResults
from .sampling import Sampling, Traced
from .stepped_tree import SteppedTree
from .synapse_view import CarriedState
from .writers import FileWriters

if TYPE_CHECKING:
    from .checkpoints.checkpointing import Checkpointing

_SECONDS_A_SEGMENT = 0.2  # at most, so that Ctrl-C is noticed and files grow as the run goes


class ScriptDrivenRun:
    """The `Run` of ``run_script`` and ``genconn run``.

    It lays the element tree out in an engine, as a `SteppedTree`, and does so again whenever the
    script changes the model's structure. Samples and spikes go to the script's files and to
    ``results``.
    """

    def __init__(
        self,
        simulator: Simulator,
        purpose: Purpose,
        callbacks: Callbacks,
        options: EngineOptions,
        writers: FileWriters,
        traced: Traced,
        results: RunResults,
        checkpoints: "Checkpointing | None" = None,
    ) -> None:
        self.checkpoints = checkpoints
        if checkpoints:
            options = checkpoints.journaling(options)
        self._simulator, self._purpose, self._callbacks = simulator, purpose, callbacks
        self._options, self.writers, self._traced, self.results = options, writers, traced, results
        self.until: Callable[[Model], float] | None = None
        self.on_model: Callable[[Model], None] = lambda model: None
        self.display: Display | None = None  # if the script's graphs are recorded
        self.calls_left: float = math.inf  # steps with callbacks, before the script is cut off
        self.needs_results = False  # a check without an engine could follow the script no further
        self.model: Model | None = None  # as it is at the first step
        self.divergence = ""  # the warning, once a voltage has become NaN or infinite
        self.dt = 0.0
        self.end = math.inf  # the simulated time at which the script is cut off
        self._stepped: SteppedTree | None = None
        self._carried = CarriedState()
        self._batch = 256  # as many steps as the engine takes in about _SECONDS_A_SEGMENT
        self._elapsed, self._steps_at_dt = 0.0, 0  # before the step last changed, and since
        self._start = 0.0  # the time of step 0, had the step been the same since the last reset
        self._unrecorded: RunSegment | None = None

    @property
    def elapsed(self) -> float:
        """The simulated time, across resets."""
        return self._elapsed + self._steps_at_dt * self.dt

    def position(self, command: tuple[int, float] | None) -> Position:
        """Return how far the run has come, given the run loop's ``command``."""
        simulator, span = self._simulator, None
        if command is not None:
            steps_before, steps = command
            start = self.elapsed - (simulator.steps - steps_before) * self.dt
            span = start, start + steps * self.dt
        is_replaying = bool(self.checkpoints and self.checkpoints.is_replaying)
        return Position(self.elapsed, self.end, span, str(simulator.script.where), is_replaying)

    def ready(self) -> SteppedTree:
        """Bring the engine up to date with the script, with a new layout if that needs one."""
        simulator = self._simulator
        simulator.reschedule_after_deletions()
        needs_probes = self.display is not None and self.display.needs_new_probes()
        if self._stepped is None or not self._stepped.catch_up() or needs_probes:
            self._stepped = self._lay_out()
        if (dt := self._stepped.clocks[0].dt) != self.dt:
            self._elapsed, self._steps_at_dt, self.dt = self.elapsed, 0, dt
            self._start = simulator.time - simulator.steps_since_reset * dt
        return self._stepped

    def _lay_out(self) -> SteppedTree:
        self.close()
        simulator = self._simulator
        stepped = self._stepped = self._load()  # so that it is closed, whatever fails below
        if self.checkpoints:
            self.checkpoints.note_layout(stepped)
        self._recording = Recording(stepped, self.writers, self.results, self._traced.columns or ())
        outputs = {file.writer.element for file in stepped.sampling.files}.union(simulator.callers)
        self._outputs = [
            Clocked(element, stepped.clocks[element.clock].period)
            for element in simulator.schedule
            if element in outputs and element.clock in stepped.clocks
        ]
        self._callers = [each for each in self._outputs if schedule.is_caller(each.element)]
        stepped.catch_up()
        if self.model is None:
            self.model = stepped.model
            self.end = self.until(self.model) if self.until else math.inf
            self.on_model(self.model)
        return stepped

    def _load(self) -> SteppedTree:
        """If the model cannot be laid out with its graphs, try without them."""
        simulator = self._simulator
        graphs = GraphProbes(simulator, self.display) if self.display else None
        sampling = Sampling(simulator, self.writers, self._traced, graphs)
        try:
            return SteppedTree(simulator, self._purpose, self._options, sampling, self._carried)
        except (Untranslated, Stop, GenconnError) as error:
            if graphs is None or not graphs.give_up(f"the run cannot sample it: {error}"):
                raise
        return self._load()

    def close(self) -> None:
        if (stepped := self._stepped) is not None:
            self._stepped = None
            stepped.close()

    def begin_command(self) -> None:
        self.ready().forget_left_out()

    def steps_left(self) -> float:
        return float(np.round((self.end - self.elapsed) / self.dt))

    def steps_counted(self) -> int:
        return self._simulator.steps_since_reset

    def may_be_stopped(self) -> bool:
        return bool(self._callers)

    def callers(self) -> list[Clocked]:
        return [each for each in self._callers if self._callbacks.is_awake(each.element)]

    def longest_segment(self) -> int:
        assert self._stepped is not None
        if self.checkpoints and self.checkpoints.is_replaying:
            return self.checkpoints.replayed_steps(self.steps_left())
        return 1 if self._recording.shares_files() else min(self._batch, self._stepped.most_steps)

    def advance(self, times: Array) -> None:
        """The last segment's files are written while the engine takes this one."""
        stepped, count, began = self._stepped, len(times), time.monotonic()
        assert stepped is not None
        checkpoints = self.checkpoints
        is_computed = not (checkpoints and checkpoints.is_replaying)
        if checkpoints:
            checkpoints.begin_segment(count)
        stepped.start(count)
        try:
            self._record()
        finally:
            output = stepped.finish()
        if not self.divergence:
            self.divergence = stepped.divergence(f"by time {times.item(-1) + self.dt:g}")
        self._steps_at_dt += count
        seconds = time.monotonic() - began
        if is_computed and (count == self._batch or seconds > _SECONDS_A_SEGMENT):
            self._batch = max(1, int(count * min(8, _SECONDS_A_SEGMENT / max(seconds, 1e-6))))
        if checkpoints:
            output, self.divergence = checkpoints.end_segment(output, self.divergence)
        # The time limit is for the script alone.
        self._simulator.script.deadline += time.monotonic() - began
        if checkpoints:
            checkpoints.save_if_due(self.elapsed, is_last=self.steps_left() <= 0)
        first = self._simulator.steps_since_reset
        self._unrecorded = RunSegment(output, first, times, self._start, self.dt)

    def _record(self, waiting: Collection[Element] = ()) -> None:
        if (segment := self._unrecorded) is not None:
            self._unrecorded = None
            self._recording.take(segment, waiting)

    def end_segment(self, due: list[Element]) -> None:
        """A file that comes after a caller in the schedule gets what the script has just set."""
        if not due:
            return
        step, began = self._simulator.steps_since_reset, time.monotonic()
        ticking = [element for element, period in self._outputs if step % period == 0]
        waiting = ticking[ticking.index(due[0]) :]
        self._record(waiting)
        if graphs := self._stepped and self._stepped.sampling.graphs:
            graphs.hand_over(due[0])
        for element in waiting:
            if graphs:
                graphs.finish_step(before=element)
            if (writer := self.writers.of(element)) is not None:
                writer.attempt("process_now")
            elif schedule.is_scripted(element):
                self._process(element)
            else:
                self._callbacks.call(element)
        if graphs:
            graphs.finish_step()
        self._simulator.script.deadline += time.monotonic() - began
        self.calls_left -= 1
        if self.calls_left <= 0:
            self.end_for_want_of_results()

    def _process(self, element: Element) -> None:
        """Run a device's PROCESS. It must leave those after it alone: they have had their step."""
        assert self._stepped is not None
        tree, order = self._simulator.tree, list(self._simulator.schedule)
        snapshot = self._stepped.snapshot
        later = list(filter(None, map(snapshot.stepped.get, order[order.index(element) + 1 :])))

        def state(each: Described) -> object:
            inputs = [value_of(tree, s.element, name) for s, name in snapshot.static_sources(each)]
            return getattr(each.element.fields, "segment", 0), inputs, list(each.element.incoming)

        before = list(map(state, later))
        self._callbacks.call(element)
        for each, old in zip(later, before, strict=True):
            if state(each) != old:
                raise Stop(
                    f"the PROCESS of {element.path} affects {each.element.path}, which comes "
                    "after it in the time step; that is not supported"
                )

    def resume(self) -> None:
        old = self._stepped
        if (stepped := self.ready()) is not old:
            stepped.forget_left_out()

    def end_command(self) -> None:
        self._record()
        if self._stepped is not None and self._stepped.sampling.graphs:
            self._stepped.sampling.graphs.hand_over()

    def cut_off(self) -> NoReturn:
        raise Stepped(self._simulator.script.where)

    def end_for_want_of_results(self) -> NoReturn:
        """End a check whose engine takes no step, where the script begins to depend on one."""
        self.needs_results = True
        self.cut_off()

    def note_reset(self) -> None:
        self._start, results = 0.0, self.results
        if self._simulator.steps_since_reset:
            results.begin_trial()
        for element, history in results.histories.items():
            if element.fields.get("append", 0) == 0:
                history.first_spike = results.spike_count
