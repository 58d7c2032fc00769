"""GENESIS's ``step`` command: count the steps, add up the time, and call the script when it is due.

The loop cuts the steps into run segments, each of which ends where an element calls the script.
What a segment comes to is left to a `Run`: `script_driven.ScriptDrivenRun` computes it in an
engine, and `dry_run.DryRun` computes nothing and records the protocol.
"""

import math
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.state import Simulator
from ..scripting.outcomes import Stop
from ..scripting.scalars import f32

MOST_STEPS = 2**31 - 2


class Callbacks(Protocol):
    """The script's functions that a script_out, or a device with a scripted PROCESS, calls."""

    def words(self, element: Element) -> list[str]:
        """Return the name of the element's function, and its arguments."""

    def is_awake(self, element: Element) -> bool:
        """Return False if a call is sure to do nothing until the script changes the element."""

    def may_act(self, element: Element) -> bool:
        """Return whether a call could do more than print, draw or compute."""

    def call(self, element: Element) -> None: ...


class Clocked(NamedTuple):
    element: Element
    period: int  # of its clock, in steps


class Run(Protocol):
    """What the run loop steps. The loop calls these methods in the order in which they stand."""

    def begin_command(self) -> None:
        """Take in the model as the script has left it, at the start of a ``step`` command."""

    @property
    def dt(self) -> float: ...

    def steps_left(self) -> float:
        """Return the number of steps up to ``until``, or infinity."""

    def steps_counted(self) -> int:
        """Return the steps so far that count towards `MOST_STEPS`."""

    def may_be_stopped(self) -> bool:
        """Return whether a callback could end a ``step`` command early."""

    def callers(self) -> list[Clocked]:
        """Return the elements at whose ticks a run segment must end."""

    def longest_segment(self) -> int: ...

    def advance(self, times: Array) -> None:
        """Take a run segment, with one step that starts at each of the times."""

    def end_segment(self, due: list[Element]) -> None:
        """Finish the segment's last step, in which these elements call the script."""

    def resume(self) -> None:
        """Take in what the callbacks have changed, before the next segment."""

    def end_command(self) -> None: ...

    def cut_off(self) -> NoReturn:
        """End the script, which has stepped up to ``until``."""

    def note_reset(self) -> None:
        """A ``reset`` is about to set the time to 0."""


class RunLoop:
    """Takes a script's steps, for a dry run and a script-driven run alike."""

    def __init__(self, simulator: Simulator, run: Run) -> None:
        self.simulator, self.run = simulator, run
        self.is_cut_off = False  # the script was ended before its last line
        # Of a ``step`` command that is under way: the steps before it, and about how many it takes.
        self.command: tuple[int, float] | None = None
        self._is_stepping = self._must_stop = False

    def stop(self) -> None:
        """End the ``step`` command that is under way, after its present step."""
        self._must_stop = True

    def reset(self) -> None:
        """Start the time again, and end a ``step`` that is under way.

        (GENESIS: sim/sim_reset.c, SimReset)
        """
        self.stop()
        self.run.note_reset()
        self.simulator.time, self.simulator.steps_since_reset = 0.0, 0

    def step(self, count: int, duration: float | None = None) -> None:
        """Take ``count`` steps, or as many as a ``duration`` needs.

        One step is always taken, since the end is tested only after a step, and a step within a
        step is not (GENESIS: sim/sim_step.c, StepSimulation and do_simulate).
        """
        if self._is_stepping:
            self.simulator.abilities.require_script_driven("a step from within a script_out")
            self.simulator.script.note("as in GENESIS, a step from within a script_out is ignored")
            return
        self._is_stepping, self._must_stop = True, False
        try:
            self._take_steps(max(count, 1) if duration is None else math.inf, duration)
        finally:
            self._is_stepping, self.command = False, None
            self.run.end_command()
        if self.run.steps_left() <= 0:
            self.is_cut_off = True
            self.run.cut_off()

    def step_to_the_end(self) -> None:
        """Step on towards ``until``, after the script's last line."""
        self.step(int(min(self.run.steps_left(), MOST_STEPS + 2)))

    def _take_steps(self, count: float, duration: float | None) -> None:
        simulator, run = self.simulator, self.run
        # A duration starts from a time in single precision (GENESIS: sim/sim_step.c, ActivateStep).
        start = f32(simulator.time)
        run.begin_command()
        expected = min(run.steps_left(), count if duration is None else duration / run.dt)
        self.command = simulator.steps, expected
        if not run.may_be_stopped():
            self._require_room(expected)
        while (left := min(count, run.steps_left())) > 0:
            self._require_room(1)
            first, callers = simulator.steps_since_reset, run.callers()
            to_ticks = [-first % caller.period + 1 for caller in callers]
            times = self._times(int(min(left, run.longest_segment(), *to_ticks)), start, duration)
            run.advance(times)
            count -= len(times)
            simulator.steps += len(times)
            simulator.script.check_time()
            # A callback runs within the last step, and so sees the time at that step's start
            # (GENESIS: sim/sim_step.c, StepSimulation; out/out_script.c, ScriptOutput).
            last = first + len(times) - 1
            simulator.time, simulator.steps_since_reset = times.item(-1), last
            due = [element for element, period in callers if last % period == 0]
            run.end_segment(due)
            simulator.time += simulator.tree.clocks[0]
            simulator.steps_since_reset += 1
            is_over = count <= 0 if duration is None else simulator.time - start >= duration
            if is_over or self._must_stop:
                return
            if due:
                run.resume()

    def _require_room(self, steps: float) -> None:
        if self.run.steps_counted() + steps > MOST_STEPS:
            raise Stop(f"the script takes more than the limit of {MOST_STEPS:,} steps")

    def _times(self, count: int, start: float, duration: float | None) -> Array:
        """Return the start of each step of a run segment.

        The time is a running sum, and so drifts from the multiples of the step. That decides how
        many steps a duration takes (GENESIS: sim/sim_step.c, TStepSimulation).
        """
        now, dt = self.simulator.time, self.run.dt
        if duration is not None and count > 1:
            count = int(min(count, max((duration + start - now) / dt, 0) + 2))
        if count == 1:
            return np.array([now])
        steps = np.full(count, dt)
        steps[0] = now
        times = np.add.accumulate(steps)
        if duration is None:
            return times
        return times[: 1 + np.searchsorted(times[1:] - start, duration)]
