"""Take a script's steps without computing them, and record its protocol for a Model."""

import contextlib
import math
import re
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from typing import Any, NoReturn

from .. import model
from .._compile import Array
from ..elements import schedule
from ..elements.element import Element
from ..elements.obstacles import not_for_a_model
from ..elements.state import Simulator
from ..extraction import advice
from ..extraction.changes import Watcher
from ..extraction.grouping import Grouping
from ..extraction.purposes import ForModel
from ..extraction.snapshot import Snapshot
from ..network import Network
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Abort, Finished, Stop, Unknown
from .model_outputs.recorder import NodeOutputs
from .run_loop import MOST_STEPS, Callbacks, Clocked, RunLoop

_LONGEST_SEGMENT = 1 << 20  # which bounds the memory for the steps' times
OUTLINE = "outline"  # as ``until``: follow the protocol only as far as that is quick
_OUTLINE_SECONDS = 1.0  # of the processor's time, from the first step on

# Where an error goes on to recommend the exact run, which a model that ends there does not need.
_ADVICE_TO_RUN_EXACTLY = re.compile(r"[;.] (?:genconn run|the exact run)")


class CutOff(Finished):
    """The script has stepped as far as was asked."""


class ProtocolRecorder:
    """The model as it is at the first step, and all that the script does to it afterwards."""

    def __init__(
        self, simulator: Simulator, network: Network, snapshot: Snapshot, grouping: Grouping | None
    ) -> None:
        self._simulator, self._network = simulator, network
        self.dt = schedule.clocks(simulator.tree)[0].dt
        advice.give(simulator, snapshot)
        self.grouping = grouping or Grouping([snapshot])
        self.resets: list[int] = []
        self.watcher = Watcher(simulator, snapshot)
        self._idle_meters = [e for e in snapshot.left_out if e.mechanism.is_meter]
        backwards = reversed(list(simulator.schedule))
        self.after_all_stepped = set(takewhile(lambda e: e not in snapshot.stepped, backwards))
        self._spike_files = {
            element.path: [message.source.path for message in element.incoming]
            for element in simulator.tree.root.subtree()
            if element.mechanism.lists_spikes and element.incoming
        }
        self._streams: list[model.Stream] = []
        self._unknown_draw: Unknown | None = None

    def collect(self) -> None:
        """Record what the script has done since the last step."""
        self._simulator.reschedule_after_deletions()
        self.watcher.collect()
        if self.resets and self.watcher.is_plastic:
            raise not_for_a_model("a reset of plastic synapses after the first step")
        if self.watcher.draws:
            self._follow_stream()

    def _follow_stream(self) -> None:
        """Record where the run's draws start. From there on, the script cannot know the stream."""
        simulator, stream = self._simulator, self._simulator.stream
        if stream.unknown_draw is None:
            ahead, state = stream.rng._frozen()
            generator, seed, draws = stream.rng._note().values()
            start = model.Stream(simulator.steps, generator, ahead, (*state,), seed, draws)
            self._streams.append(start)
            self._unknown_draw = simulator.script.unknown(
                "the random numbers that the run draws, starting with the step"
            )
        elif stream.unknown_draw is not self._unknown_draw:
            raise stream.unknown_draw.reaches("the random stream of the run")
        elif stream.was_used or stream.rng.generator != self._streams[-1].generator:
            raise not_for_a_model(
                "drawing a random number between two steps (in the script or in a reset) without "
                "a randseed before it"
            )
        stream.unknown_draw, stream.was_used = self._unknown_draw, False

    def forget_states(self) -> None:
        """Make unknown to the script whatever a step would change."""
        self.watcher.stepped()
        for meter in self._idle_meters:  # a reset may have given them their states again
            unknown = self._simulator.script.unknown(f"the state of {meter.path}")
            names = catalogue.states_of(meter.kind.base).intersection(meter.stored_fields)
            meter.fields.update(dict.fromkeys(names, unknown))

    def as_model(self, script_steps: int, limit: str, time_unit: float | None) -> model.Model:
        """``limit`` says why nothing is known beyond the steps that were taken, if that is so."""
        protocol = model.Protocol(
            self.dt,
            script_steps,
            self.watcher.changes(),
            tuple(self._streams),
            tuple(self.resets),
            self._simulator.steps if limit else None,
            limit,
        )
        made = self.grouping.as_model(self._network, self.watcher.synapses, protocol, time_unit)
        made.notes["spike_files"] = self._spike_files
        return replace(made, electrodes=self.watcher.electrodes())


class DryRun:
    """The `Run` of ``import_model``, which computes nothing.

    The script sees the time advance, but every state becomes unknown to it. So it can set inputs
    by the clock, and is refused if it acts on a result. `finish` returns the Model.
    """

    def __init__(
        self,
        simulator: Simulator,
        callbacks: Callbacks,
        make_network: Callable[[], Network],
        until: Any,
        time_unit: float | None,
    ) -> None:
        """``until`` is a number in the script's unit, a quantity, `OUTLINE` or None."""
        self._is_outline = isinstance(until, str)
        until = None if self._is_outline else until
        self._deadline = math.inf  # of an outline, in the processor's time
        self.on_start: Callable[[], None] = lambda: None  # is called just before the first step
        self.outputs: NodeOutputs | None = None  # if the script's own files are wanted
        self._simulator, self._callbacks, self._make_network = simulator, callbacks, make_network
        self._until, self._time_unit = until, time_unit
        self._recorder: ProtocolRecorder | None = None
        self._last = math.inf  # the step at ``until``
        self._script_has_run = True  # since the last run segment
        self._script_steps: int | None = None  # known once the script has ended
        self._limit = ""

    @property
    def has_started(self) -> bool:
        return self._recorder is not None

    def snapshot(self) -> Snapshot:
        self._simulator.reschedule_after_deletions()
        return Snapshot(self._simulator, ForModel(), self.outputs.watch if self.outputs else None)

    def start(
        self, network: Network, snapshot: Snapshot, grouping: Grouping | None = None
    ) -> ProtocolRecorder:
        """Take the model as it is now. The nodes of PGENESIS share one ``grouping``."""
        recorder = ProtocolRecorder(self._simulator, network, snapshot, grouping)
        if self._until is not None:
            parts = (part for each in recorder.grouping.types for part in each.parts)
            end = model.Units.of(parts, recorder.dt, self._time_unit).time_of("until", self._until)
            self._last = round(min(end / recorder.dt, MOST_STEPS + 1))
        self._recorder = recorder
        if self.outputs:
            self.outputs.start(snapshot)
        else:
            for element in self._simulator.schedule:
                if element.kind.base in kinds.OUTPUTS:
                    self._simulator.script.report.ignore("output", f"create {element.kind.base}")
        self.on_start()
        return recorder

    def _started(self) -> ProtocolRecorder:
        if self._recorder is not None:
            return self._recorder
        network = self._make_network()
        schedule.clocks(self._simulator.tree)  # a fault in the clocks is reported first
        return self.start(network, self.snapshot())

    def begin_command(self) -> None:
        self._started()
        self.resume()

    @property
    def dt(self) -> float:
        return self._started().dt

    def steps_left(self) -> float:
        return self._last - self._simulator.steps

    def steps_counted(self) -> int:
        return self._simulator.steps

    def may_be_stopped(self) -> bool:
        return self._is_outline

    def callers(self) -> list[Clocked]:
        """Those that only print or draw are never called."""
        clocks, found = schedule.clocks(self._simulator.tree), []
        for element in filter(self._callbacks.is_awake, self._simulator.callers):
            if schedule.is_scripted(element) and element not in self._started().after_all_stepped:
                raise not_for_a_model(
                    f"the PROCESS of {element.path}, which runs before other elements in a time "
                    "step,"
                )
            if element.clock in clocks and self._callbacks.may_act(element):
                found.append(Clocked(element, clocks[element.clock].period))
        return found

    def longest_segment(self) -> int:
        return _LONGEST_SEGMENT

    def _collect(self) -> None:
        self._started().collect()
        if self.outputs:
            self.outputs.before_steps()

    def advance(self, times: Array) -> None:
        if self._script_has_run:
            self._collect()
        if self._is_outline and self._last == math.inf:
            self._deadline = min(self._deadline, time.process_time() + _OUTLINE_SECONDS)
            if time.process_time() > self._deadline:
                self.stop_after(self._simulator.steps + len(times))

    def stop_after(self, steps: int) -> None:
        """End an outline when so many steps have been taken."""
        self._last = steps

    def end_segment(self, due: list[Element]) -> None:
        # Only now are the steps counted. Until its first, an hsolve gives zeros for Ek and Im.
        if self._script_has_run:
            self._started().forget_states()
            self._script_has_run = False
        resets = self._started().resets
        count = len(resets)
        try:
            if self.outputs and due:
                self.outputs.within_step(due, self._callbacks.call)
            else:
                for element in due:
                    self._callbacks.call(element)
        except Finished:
            raise not_for_a_model("a script_out that ends the script") from None
        except Abort as error:
            raise Stop(f"a script_out fails: {error}") from None
        if len(resets) != count:
            raise not_for_a_model("a reset from within a script_out")

    def resume(self) -> None:
        self._simulator.reschedule_after_deletions()
        self._script_has_run = True

    def end_command(self) -> None:
        """There is no file to write."""

    def cut_off(self) -> NoReturn:
        if self._is_outline:
            self._limit = (
                "genconn stopped reading the script there, to save time; give --time to read "
                "further"
            )
        else:
            self._limit = f"it was imported only until {self._simulator.steps * self.dt:g}"
        raise CutOff

    def note_reset(self) -> None:
        if (steps := self._simulator.steps) and steps not in self._started().resets[-1:]:
            self._started().resets.append(steps)

    def end_at(self, cause: str) -> None:
        """Keep the protocol as far as it has come."""
        self._limit = _ADVICE_TO_RUN_EXACTLY.split(cause)[0]
        end = self._simulator.steps * self.dt
        self._simulator.script.note(
            "ports, NEURON runs and saved models can follow this script only up to the time "
            f"{end:g}: {self._limit}"
        )

    def go_on(self, loop: RunLoop) -> None:
        """Record what would happen if stepping went on after the script's last line."""
        self._started()
        if self._script_steps is not None:
            return
        self._script_steps = self._simulator.steps
        if self._limit:
            return
        if self._until is not None and self.callers():
            with contextlib.suppress(CutOff):
                loop.step_to_the_end()
            return
        try:
            self._collect()
            if callers := self.callers():
                name = self._callbacks.words(callers[0].element)[0]
                raise Stop(
                    f"a script_out calls {name}, so the protocol has no end; give one with --time "
                    "(until=)"
                )
        except Stop as cause:
            is_needed = self._until is not None or not (self._simulator.steps or self.callers())
            if is_needed and not self._is_outline:
                raise
            self._limit = str(cause)

    def finish(self, loop: RunLoop) -> model.Model:
        self.go_on(loop)
        return self._started().as_model(self._script_steps or 0, self._limit, self._time_unit)
