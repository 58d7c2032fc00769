"""Advances one rank's partition by run segments: the steps from one pause to the next."""

import contextlib
import decimal
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from genconn import GenconnError
from genconn._compile import Array

from . import blocks, libraries, nmodl, ranks, settings
from .building import RankObjects
from .expressions import nmodl_name

# NEURON delivers before a step all that is due in its first half. These fractions of a step order
# those events: a threshold is judged after any input of the step before, and before this step's.
_JUDGED_AT, _INPUTS_AT = 0.1, 0.2


class RankResults(NamedTuple):
    """What one rank gives for some steps."""

    rows: Array  # that fired
    steps: Array  # that had ended when each did
    traces: dict[int, Array]  # by their column


class RankStepper:
    """Starts trials, applies what the script sets, queues the inputs, and collects the results."""

    def __init__(self, objects: RankObjects) -> None:
        self._h, self._context = h, context = ranks.simulator()
        self._objects, partition = objects, objects.partition
        self._dt = partition.dt * 1e3  # ms
        self._origin = 0  # the step at which the trial began, and NEURON's time with it
        self._judges = self._judges_of_thresholds()
        # These rows can put off the test of their threshold until the script has set its values.
        # One that receives pulses cannot, since the next step's pulse has arrived by then.
        self._can_wait: set[int] = set()
        for instances in partition.instances:
            if instances.has_threshold and not instances.receives_pulses:
                self._can_wait.update(instances.numbers.tolist())
        self._witness = h.Vector()  # it gets a sample whenever anyone initialises or steps NEURON
        for k in itertools.islice(self._objects.points, 1):
            self._witness.record(self._objects.points[k], self._objects.pointer(k, "v"))
        self._times, self._cells = h.Vector(), h.Vector()
        context.spike_record(-1, self._times, self._cells)
        self._traces = [
            h.Vector().record(self._objects.points[k], self._objects.pointer(k, name))
            for _, k, name in partition.recorded
        ]

    def _judges_of_thresholds(self) -> dict[int, Any]:
        """Return, for each spikegen's row, a connection whose events make it test its threshold.

        A mechanism tests it at the end of each step, and GENESIS at the start of the next. Before
        a trial's first step, and after the script has set a value, such an event makes the test.
        """
        judges = {}
        for instances in self._objects.partition.instances:
            if not instances.has_threshold:
                continue
            for k in instances.numbers.tolist():
                judges[k] = self._h.NetCon(None, self._objects.points[k])
                judges[k].weight[1] = nmodl.JUDGE
        return judges

    @contextlib.contextmanager
    def _in_control(self, step: int) -> Iterator[None]:
        """Give NEURON the model's settings for a block, and let its mechanisms act.

        NEURON's time drifts as it adds up steps, so it is set again from the count of steps.
        """
        time = (step - self._origin) * self._dt
        with settings.applied(self._dt, time, self._objects.partition.is_trapezoid):
            if step > self._origin:
                self._h.fcurrent()  # psolve would go on from the time at which NEURON last stood
            try:
                self._set_running(1.0)
                yield
            finally:
                self._set_running(0.0)
                self._witness.resize(0)

    def _set_running(self, value: float) -> None:
        for instances, _ in self._objects.placed:
            self._objects.set_constants(instances, {blocks.RUNNING: value})

    def join(self) -> None:
        """Set up the exchange of spikes and variables. All ranks must call it together."""
        with self._in_control(0):
            if self._objects.partition.incoming:
                self._context.setup_transfer()
            self._context.set_maxstep(100 * self._dt)

    def require_undisturbed(self) -> None:
        """Refuse to go on if the user's program has stepped NEURON since this model last ran."""
        if len(self._witness):
            raise GenconnError(
                "NEURON was initialised or stepped since this simulation last ran. It has one "
                "global model, so that has changed this one too; build the simulation again"
            )
        count = len(self._objects.connections) + len(self._judges)
        settings.warn_of_other_objects(len(self._objects.sections), count)

    def start_trial(self, step: int) -> None:
        """Restore the initial states. As at a reset, pending events go and weights stay."""
        self._origin = step
        for instances, points in self._objects.placed:
            states = {
                n: values
                for n, values in instances.states.items()
                if step or values.any() or n == "v"
            }
            self._objects.set_values(instances.numbers, points, states)
        with self._in_control(step):
            self._h.finitialize()

    def _changes_before(self, step: int) -> Iterator[tuple[str, Array, Array]]:
        for name, steps, numbers, values in self._objects.partition.changes:
            now = slice(*np.searchsorted(steps, [step, step + 1]))
            yield name, numbers[now], values[now]

    def _judged_before(self, step: int) -> list[int]:
        """Return the rows whose threshold must wait for what the script sets before a step."""
        changed = (numbers.tolist() for _, numbers, _ in self._changes_before(step))
        return sorted(self._can_wait.intersection(itertools.chain(*changed)))

    def _begin(self, first: int, end: int, inputs: Array) -> None:
        """Set what the script sets before a segment, and queue its events."""
        for name, numbers, values in self._changes_before(first):
            self._objects.set_values(
                numbers, [self._objects.points[k] for k in numbers.tolist()], {name: values}
            )
        for k in self._judged_before(end):
            setattr(
                self._objects.points[k], nmodl_name(nmodl.DEFERRED), (end - self._origin) * self._dt
            )
        now = (first - self._origin) * self._dt
        for k in self._judges if first == self._origin else self._judged_before(first):
            self._judges[k].weight[0] = self._objects.sections[k](0.5).v
            self._judges[k].event(now + _JUDGED_AT * self._dt)
        times = (inputs[1] - self._origin + _INPUTS_AT) * self._dt
        for source, time in zip(inputs[0].tolist(), times.tolist(), strict=True):
            for connection, delay in self._objects.input_connections[source]:
                connection.event(max(time + delay, now))

    def advance(self, first: int, end: int, inputs: Array, uses_core: bool) -> list[RankResults]:
        """Take the steps from one to another. Return the results, in one piece or two."""
        pieces = []
        with self._in_control(first):
            self._begin(first, end, inputs)
            if uses_core:
                first, piece = self._solve_in_core(first, end)
                pieces += piece
            if first < end:
                self._solve((end - self._origin + 0.25) * self._dt)  # it rounds down
                if self._step() != end:
                    raise RuntimeError(f"NEURON stopped at {self._h.t} ms, not after step {end}")
                pieces.append(self._results(end - first))
        return pieces

    def _solve_in_core(self, first: int, end: int) -> tuple[int, list[RankResults]]:
        """Let CoreNEURON step towards ``end``. Return the step that it reached, and the results.

        It is told only six digits of the time, so NEURON may have steps left to take.
        """
        from neuron import coreneuron

        wanted = decimal.Decimal((end - self._origin + 0.25) * self._dt)
        stop = float(decimal.Context(6, decimal.ROUND_FLOOR).plus(wanted))
        if stop < self._h.t + 1.1 * self._dt:
            return first, []
        libraries.give_to_core(self._objects.stem, self._objects.partition)
        coreneuron.enable = True
        self._solve(stop)
        coreneuron.enable = False
        return self._step(), [self._results(self._step() - first)]

    def _step(self) -> int:
        return self._origin + round(self._h.t / self._dt)

    def _solve(self, stop: float) -> None:
        for vector in (self._times, self._cells, self._witness, *self._traces):
            vector.resize(0)
        self._context.psolve(stop)

    def _results(self, count: int) -> RankResults:
        traces = {
            column: np.array(vector.to_python())[-count:] * (1e-3 if name == "v" else 1.0)
            for (column, _, name), vector in zip(
                self._objects.partition.recorded, self._traces, strict=True
            )
        }
        steps = np.round(np.array(self._times.to_python()) / self._dt).astype(np.int64)
        return RankResults(
            np.array(self._cells.to_python(), np.int64), steps + self._origin, traces
        )

    def first_diverged_row(self) -> int | None:
        """Return a row whose voltage is no longer a number, if there is one."""
        rows = (
            k for k, section in self._objects.sections.items() if not math.isfinite(section(0.5).v)
        )
        return next(rows, None)

    def close(self) -> None:
        self._witness = self._h.Vector()
        self._traces.clear()
        self._judges.clear()
        self._objects.close()
