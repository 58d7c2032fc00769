"""Take a script's steps in an engine, and call its script_outs between them."""

import time
from collections.abc import Callable

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.state import Stepper
from ..extraction.describing import Described
from ..model import Model
from ..model.results import Losses
from ..scripting.outcomes import Stepped, Stop, Unknown
from ..scripting.scalars import f32
from ..sli import callbacks
from ..sli.commands.basics.text import split_list
from ..sli.commands.elements.extended_objects import run_action
from ..step_program import intrinsics
from .dry_run import MOST_STEPS
from .recording import Recording, Results, Stretch
from .sampling import Sampling, Traced
from .stepped_tree import Options, Session
from .synapse_view import EMPTY, Carried, Pending
from .writers import Writers

_SECONDS_A_TURN = 0.2  # at most, so that Ctrl-C is heard and files grow as the run goes


class Turns:
    def __init__(
        self, host: Stepper, options: Options, writers: Writers, traced: Traced, results: Results
    ) -> None:
        self._host, self._options, self._writers = host, options, writers
        self._traced, self.results, self.carried = traced, results, Carried()
        self.until: Callable[[Model], float] | None = None
        self.on_model: Callable[[Model], None] = lambda model: None
        self.model: Model | None = None  # as it is at the first step
        self.is_stepping = self.must_stop = self.is_cut_off = False
        self.most_calls: int | None = None  # of script_outs
        self.lost_events = 0
        self.divergence = ""  # the warning, once a voltage has become NaN or infinite
        self._session: Session | None = None
        self._drew: set[Element] = set()
        self._end, self._dt, self._batch = np.inf, 0.0, 256
        self._elapsed, self._steps_at_dt = 0.0, 0  # before the step last changed, and since
        self._start = 0.0  # the time of step 0, had the step been the same since the last reset
        self._untold: Stretch | None = None

    @property
    def elapsed(self) -> float:
        return self._elapsed + self._steps_at_dt * self._dt

    @property
    def has_lost_events(self) -> bool:
        return bool(
            self.lost_events
            or (self._session and self._session.engine.float_state[intrinsics.LOST])
        )

    def ready(self) -> Session:
        host = self._host
        host.reap()
        if self._session is None or not self._session.catch_up():
            self.close()
            sampling = Sampling(host, self._writers, self._traced)
            session = self._session = Session(
                host, self._options, sampling, self.carried, self._drew
            )
            self._recording = Recording(
                session, self._writers, self.results, self._traced.columns or ()
            )
            own = {file.writer.element for file in sampling.files}.union(host.callers)
            ending = (e for e in host.schedule if e in own and e.clock in session.clocks)
            self._ending = [(e, session.clocks[e.clock][1]) for e in ending]
            self._scripts = [(e, n) for e, n in self._ending if callbacks.is_caller(e)]
            session.catch_up()
            if self.model is None:
                self.model = session.model
                self._end = self.until(self.model) if self.until else np.inf
                self.on_model(self.model)
        if (dt := self._session.clocks[0][0]) != self._dt:
            self._elapsed, self._steps_at_dt, self._dt = self.elapsed, 0, dt
            self._start = host.time - host.steps_since_reset * dt
        return self._session

    def close(self) -> None:
        if (session := self._session) is not None:
            self._session = None
            self.lost_events += int(session.engine.float_state[intrinsics.LOST])
            session.close()

    def start_again(self) -> None:
        self.must_stop, self._start, results = True, 0.0, self.results
        if self._host.steps_since_reset:
            results.trials.append(results.spike_count)
        for element, history in results.histories.items():
            if element.fields.get("append", 0) == 0:
                history.first_spike = results.spike_count

    def pending(self, channel: Element) -> Pending:
        kept = self.carried.pending.get(channel)
        pooled = self._session.synapses.pending(channel) if self._session else EMPTY
        return EMPTY._replace(touched=pooled.touched) if kept is EMPTY else kept or pooled

    def steps_left(self) -> float:
        return float(np.round((self._end - self.elapsed) / self._dt))

    def step(self, count: int, duration: float | None) -> None:
        host = self._host
        if self.is_stepping:
            return host.note("as in GENESIS, a step from within a script_out is not taken")
        self.is_stepping, self.must_stop = True, False
        try:
            self._step(max(count, 1), duration)
        finally:
            self.is_stepping = False
            self._tell()
        if self.steps_left() <= 0:
            self.is_cut_off = True
            raise Stepped(host.where)
        return None

    def _step(self, count: float, duration: float | None) -> None:
        host, start, session = self._host, f32(self._host.time), self.ready()
        session.doubt_left_out()
        count = count if duration is None else np.inf
        wanted = count if duration is None else duration / self._dt
        if (
            not min(wanted, self.steps_left()) + host.steps_since_reset <= MOST_STEPS
            and not self._scripts
        ):
            raise Stop(f"the script takes more than the limit of {MOST_STEPS:,} steps")
        while (left := min(count, self.steps_left())) > 0:
            first = host.steps_since_reset
            if first >= MOST_STEPS:
                raise Stop(f"the script takes more than the limit of {MOST_STEPS:,} steps")
            waits = (
                -first % period + 1
                for element, period in self._scripts
                if callbacks.is_awake(host, element)
            )
            most = 1 if self._recording.shares_files() else min(self._batch, session.most_steps)
            times = self._times(int(min(left, most, *waits)), start, duration)
            stretch = self._advance(session, times)
            host.time, host.steps_since_reset = times.item(-1), first + len(times) - 1
            count -= len(times)
            has_called = self._end_the_step(stretch)
            host.time += host.tree.clocks[0]
            host.steps_since_reset += 1
            if (
                self.must_stop
                or count <= 0
                or (duration is not None and host.time - start >= duration)
            ):
                return
            if has_called and session is not (session := self.ready()):
                session.doubt_left_out()

    def _times(self, count: int, start: float, duration: float | None) -> Array:
        """Return the start of each step. GENESIS adds its step up, so they are no multiples."""
        now = self._host.time
        if duration is not None and count > 1:
            count = int(min(count, max((duration + start - now) / self._dt, 0) + 2))
        if count == 1:
            return np.array([now])
        steps = np.full(count, self._dt)
        steps[0] = now
        times = np.add.accumulate(steps)
        if duration is None:
            return times
        return times[: 1 + np.searchsorted(times[1:] - start, duration)]

    def _advance(self, session: Session, times: Array) -> Stretch:
        """The last stretch's files are written while the engine takes this one."""
        host, count, began = self._host, len(times), time.monotonic()
        session.start(count)
        try:
            self._tell()
        finally:
            taken = session.finish()
        if session.engine.float_state[intrinsics.OVERFLOWED]:
            Losses().check(True, 0)
        if not self.divergence:
            self.divergence = session.divergence(f"by time {times.item(-1) + self._dt:g}")
        host.steps, self._steps_at_dt = host.steps + count, self._steps_at_dt + count
        seconds = time.monotonic() - began
        if count == self._batch or seconds > _SECONDS_A_TURN:
            self._batch = max(1, int(count * min(8, _SECONDS_A_TURN / max(seconds, 1e-6))))
        host.deadline += seconds  # the limit is the script's own
        host.check_time()
        return Stretch(taken, host.steps_since_reset, times, self._start, self._dt)

    def _tell(self) -> None:
        if (stretch := self._untold) is not None:
            self._untold = None
            self._recording.take(stretch)

    def _end_the_step(self, stretch: Stretch) -> bool:
        """Call the script_outs that are due, and the writers after them. Return if there were."""
        host, step = self._host, self._host.steps_since_reset
        due = [e for e, period in self._ending if step % period == 0] if self._scripts else []
        while due and not (callbacks.is_caller(due[0]) and callbacks.is_awake(host, due[0])):
            due.pop(0)
        if not due:
            self._untold = stretch
            return False
        began = time.monotonic()
        self._recording.take(stretch, due)
        for element in due:
            if (writer := self._writers.of(element)) is not None:
                writer.attempt("process_now")
            elif callbacks.is_scripted(element):
                self._process(element)
            elif isinstance(text := element.fields.get("command", ""), Unknown):
                raise text.reaches(f"the command of {element.path}")
            elif words := split_list(text):
                host.call_by_name(words[0], list(words[1:]), True)
        host.deadline += time.monotonic() - began
        if self.most_calls is not None:
            self.most_calls -= 1
            if self.most_calls <= 0:
                self.is_cut_off = True
                raise Stepped(host.where)
        return True

    def _process(self, element: Element) -> None:
        """Run a device's PROCESS. It must leave those after it alone: they have had their step."""
        host, order = self._host, list(self._host.schedule)
        assert self._session is not None
        snapshot = self._session.snapshot
        later = list(filter(None, map(snapshot.stepped.get, order[order.index(element) + 1 :])))

        def state(each: Described) -> object:
            sources = (source for _, slots in snapshot.readings[each] for source in slots)
            heard = [
                value_of(host.tree, s.element, name) for s, name in sources if s.kind == "static"
            ]
            return getattr(each.element.fields, "turn", 0), heard, list(each.element.incoming)

        before = list(map(state, later))
        run_action(host, element, "PROCESS")
        for each, old in zip(later, before, strict=True):
            if state(each) != old:
                raise Stop(
                    f"the PROCESS of {element.path} bears on {each.element.path}, which comes "
                    "after it in the step; that is not translated"
                )
