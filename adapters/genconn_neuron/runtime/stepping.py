"""Runs a network as GENESIS would: trial by trial, with what the script sets between its steps."""

import contextlib
import decimal
import functools
import itertools
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import ranks, settings
from .cells import MEMBRANE
from .errors import ModelError
from .inputs import NO_SPIKES, InputSpikes, Listeners, SpikeList, Spikes
from .network import TEST_THRESHOLD, Network, Variable
from .recording import Column, RankSamples, Recorder, Samples
from .sums import Sums

# NEURON delivers before a step all that is due in its first half. These fractions of a step order
# those events: a threshold is tested after any input of the step before, and before this step's.
_TESTED_AT, _INPUTS_AT = 0.1, 0.2
_STRETCH_STEPS = 2000  # after each stretch, results are gathered and Ctrl-C takes effect
_CORE_STRETCH_STEPS = 100_000  # CoreNEURON copies the model for each
_MOST_SAMPLES = 10**7  # in one stretch


class Stretch(NamedTuple):
    """The results of the steps from one pause to the next. Only rank 0 has any."""

    end: int  # the number of steps that have been taken
    fired: Spikes  # by gid. As in GENESIS, a spike is in the step after the threshold is crossed
    inputs: Spikes
    samples: Samples


class Stepper:
    """Starts trials, applies what the script sets, queues the inputs, and collects the results.

    All ranks must make the same calls. Only rank 0 needs ``inputs``. ``trial_starts`` has the steps
    before which the script resets. With a ``core_library``, CoreNEURON takes the steps. ``seed`` is
    for the random events that mechanisms draw themselves. ``own_timetables`` has spikes for this
    rank that are not among rank 0's ``inputs``.
    """

    def __init__(
        self,
        network: Network,
        inputs: InputSpikes | None,
        columns: Sequence[Column | Sums] = (),
        trial_starts: Sequence[int] = (),
        core_library: str = "",
        seed: int = 1,
        own_timetables: SpikeList | None = None,
    ) -> None:
        self._h, self._context = h, context = ranks.simulator()
        self.network, self._inputs, self._dt = network, inputs, network.dt
        self._trial_starts, self._core_library, self._seed = trial_starts, core_library, seed
        self._own_inputs = InputSpikes(own_timetables or SpikeList(), lambda first, end: NO_SPIKES)
        self.steps = 0
        self._origin = 0  # the step at which the trial began, and NEURON's time with it
        self._threshold_tests = self._connections_for_tests()
        self._pause_flags = _pause_flags(h)
        _unpausing_handler()
        self._witness = h.Vector()  # it gets a sample whenever anyone initialises or steps NEURON
        for number in itertools.islice(network.compartments, 1):
            voltage = network.reference(number, (MEMBRANE, "v"))
            self._witness.record(voltage, sec=network.section(number))
        self._times, self._gids = h.Vector(), h.Vector()
        context.spike_record(-1, self._times, self._gids)
        self._recorder = Recorder(network, columns)
        with self._in_control():
            network.complete()
        changes = np.concatenate([trial_starts, *(change.steps for change in network.changes)])
        of_ranks = ranks.gathered_by_all((np.unique(changes), len(self._recorder)))
        self._pauses = np.unique(np.concatenate([steps for steps, _ in of_ranks])).astype(np.int64)
        usual = _CORE_STRETCH_STEPS if core_library else _STRETCH_STEPS
        self._most_steps = max(1, min(usual, _MOST_SAMPLES // (1 + sum(n for _, n in of_ranks))))
        self._listed_sources = np.array(list(network.input_connections), np.int64)
        self._listeners = Listeners(ranks.gathered(self._listed_sources))

    def _connections_for_tests(self) -> dict[int, Any]:
        """Return, for each spikegen's gid, a connection whose events make it test its threshold.

        A mechanism tests it at the end of each step, and GENESIS at the start of the next. Before
        a trial's first step, and after the script has set a value, such an event makes the test.
        """
        connections = {}
        for gid, source in self.network.spike_sources.items():
            connections[gid] = self._h.NetCon(None, source.point)
            connections[gid].weight[1] = TEST_THRESHOLD
        return connections

    @contextlib.contextmanager
    def _in_control(self) -> Iterator[None]:
        """Give NEURON the model's settings for a block, and let its mechanisms act.

        NEURON's time drifts as it adds up steps, so it is set again from the count of steps.
        """
        time = (self.steps - self._origin) * self._dt
        with settings.applied(self._dt, time, self.network.is_trapezoid):
            if time:
                self._h.fcurrent()  # psolve would continue from the time at which NEURON last stood
            try:
                _pause(self._pause_flags, 0)
                yield
            finally:
                _pause(self._pause_flags, 1)
                self._witness.resize(0)

    def _require_undisturbed(self) -> None:
        """Refuse to continue if the user's program has stepped NEURON since this model last ran."""
        if len(self._witness):
            raise ModelError(
                "NEURON was initialised or advanced since this simulation last ran. It has one "
                "global model, so that has changed this one too; build the simulation again"
            )

    def warn_of_other_objects(self) -> None:
        count = len(self.network.connections) + len(self._threshold_tests)
        settings.warn_of_other_objects(len(self.network.compartments), count)

    def run_to(self, last: int) -> Iterator[Stretch]:
        """Simulate up to a given time step, and yield the results as they come."""
        ranks.by_all(self._require_undisturbed)
        while (first := self.steps) < last:
            later = self._pauses[np.searchsorted(self._pauses, first, "right") :][:1].tolist()
            end = min(last, first + self._most_steps, *later)
            if starts_trial := not first or first in self._trial_starts:
                self._start_trial()
            queued = ranks.scattered(lambda: self._to_queue(first, end, starts_trial))  # noqa: B023
            with ranks.unguarded():
                own = self._own_inputs.to_queue(first, end, starts_trial)
                queued = np.hstack([own[:, np.isin(own[0], self._listed_sources)], queued])
                of_ranks = ranks.gathered(self._advance(end, queued))
            self.steps = end
            if end == last or end in self._trial_starts:
                ranks.by_all(self._require_numbers)
            fired = np.concatenate([queued[:, :0], *(spikes for spikes, _ in of_ranks)], axis=1)
            inputs = self._inputs.between(first, end) if self._inputs else fired[:, :0]
            yield Stretch(end, fired, inputs, Recorder.joined([x for _, x in of_ranks]))

    def _to_queue(self, first: int, end: int, starts_trial: bool) -> list[Spikes]:
        """Return the input spikes that each rank needs for a stretch."""
        assert self._inputs is not None
        return self._listeners.divide(self._inputs.to_queue(first, end, starts_trial))

    def _start_trial(self) -> None:
        """Restore the initial states. As at a reset, pending events go and weights stay."""
        self._origin = self.steps
        for cells in self.network.cells.values():
            for cell in cells.values():
                cell.initialize()
        self._seed_streams()
        with self._in_control():
            # NEURON copies the values of links before it initialises their sources.
            for _ in range(2 if self.network.has_links else 1):
                self._h.finitialize()

    def _seed_streams(self) -> None:
        """Seed each mechanism that draws random numbers, in the same way on any rank."""
        for number, (cell, name) in self.network.compartments.items():
            points = (own[name] for own in cell.points.values() if name in own)
            # They are counted, since a label can be that of a like element on the same rank.
            for count, point in enumerate(x for x in points if hasattr(x, "stream")):
                key = zlib.crc32(f"{count} {self._seed}".encode())
                point.stream.set_ids(number, key, self.steps)

    def _changes_before(self, step: int) -> Iterator[tuple[Variable, NDArray[Any], NDArray[Any]]]:
        for variable, steps, numbers, values in self.network.changes:
            now = slice(*np.searchsorted(steps, [step, step + 1]))
            yield variable, numbers[now], values[now]

    def _tested_before(self, step: int) -> list[int]:
        """Return the gids whose threshold must wait for what the script sets before a step."""
        changed = {k for _, numbers, _ in self._changes_before(step) for k in numbers.tolist()}
        sources = self.network.spike_sources.items() if changed else ()
        return [gid for gid, source in sources if source.can_wait and source.number in changed]

    def _begin(self, end: int, inputs: Spikes) -> None:
        """Set what the script sets before a stretch, and queue its events."""
        network, first = self.network, self.steps
        for variable, numbers, values in self._changes_before(first):
            network.set(variable, numbers, values)
        for gid in self._tested_before(end):
            network.spike_sources[gid].point.deferred = (end - self._origin) * self._dt
        now = (first - self._origin) * self._dt
        for gid in self._threshold_tests if first == self._origin else self._tested_before(first):
            self._threshold_tests[gid].weight[0] = network.find(
                network.spike_sources[gid].number, MEMBRANE
            ).v
            self._threshold_tests[gid].event(now + _TESTED_AT * self._dt)
        times = (inputs[1] - self._origin + _INPUTS_AT) * self._dt
        for source, time in zip(inputs[0].tolist(), times.tolist(), strict=True):
            for connection, delay in network.input_connections[source]:
                connection.event(max(time + delay, now))

    def _advance(self, end: int, inputs: Spikes) -> tuple[Spikes, RankSamples]:
        """Step until ``end`` steps have been taken. Return this rank's spikes and samples."""
        stop, pieces = (end - self._origin + 0.25) * self._dt, []  # psolve rounds down
        with self._in_control():
            self._begin(end, inputs)
            if self._core_library:
                pieces += self._solve_in_core(stop)
            if self._step() < end:
                pieces.append(self._solve(stop))
            if self._step() != end:
                raise RuntimeError(f"NEURON stopped at {self._h.t} ms, not after step {end}")
        samples = Recorder.in_sequence([samples for _, samples in pieces])
        return np.concatenate([spikes for spikes, _ in pieces], axis=1), samples

    def _solve_in_core(self, stop: float) -> list[tuple[Spikes, RankSamples]]:
        """Let CoreNEURON step. It receives only six digits of the time, so steps may be left."""
        from neuron import coreneuron

        stop = float(decimal.Context(6, decimal.ROUND_FLOOR).plus(decimal.Decimal(stop)))
        if stop < self._h.t + 1.1 * self._dt:
            return []
        os.environ["CORENEURONLIB"] = self._core_library
        coreneuron.enable = True
        piece = self._solve(stop)
        coreneuron.enable = False
        return [piece]

    def _step(self) -> int:
        return self._origin + round(self._h.t / self._dt)

    def _solve(self, stop: float) -> tuple[Spikes, RankSamples]:
        for vector in (self._times, self._gids, self._witness):
            vector.resize(0)
        self._recorder.clear()
        first = self._step()
        self._context.psolve(stop)
        steps = np.round(np.array(self._times.to_python()) / self._dt) + self._origin
        spikes = np.array([self._gids.to_python(), steps], np.int64)
        return spikes, self._recorder.taken(first - self._origin, self._step() - first)

    def _require_numbers(self) -> None:
        for cell, name in self.network.compartments.values():
            if not math.isfinite(cell.sections[name](0.5).v):
                path = cell.name if cell.name.endswith(f"/{name}") else f"{cell.name}/{name}"
                raise ModelError(f"the voltage of {path} is no longer a number")

    def close(self) -> None:
        self._witness = self._h.Vector()
        self._recorder.close()
        self._threshold_tests.clear()
        self.network.close()


def _pause_flags(h: Any) -> list[str]:
    """Return hoc's names for the GLOBAL `paused` of each mechanism that takes GENESIS's steps."""
    return [name for name in dir(h) if name.startswith("paused_")]


@functools.cache
def _unpausing_handler() -> Any:
    """Let the mechanisms act for any program that initialises NEURON, also after a model's end."""
    h = ranks.simulator()[0]
    return h.FInitializeHandler(0, lambda: _pause(_pause_flags(h), 0))


def _pause(flags: list[str], value: int) -> None:
    for name in flags:
        setattr(ranks.simulator()[0], name, value)
