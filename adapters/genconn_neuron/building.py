"""One rank's share as NEURON's objects."""

import contextlib
import decimal
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from genconn import GenconnError
from genconn._compile import Array

from . import libraries, nmodl, ranks, settings
from .expressions import own_name
from .shares import Cables, Learning, Rows, Share, Synapses
from .tables import STEM

_SIDE = math.sqrt(100 / math.pi)  # um, of a cylinder of 100 um**2
_CM = 1e12  # its uF/cm**2 for a farad
_RA = 1e-6 / (0.01 * (_SIDE / 2) / (math.pi * _SIDE**2 / 4))  # its ohm*cm for an ohm in each half
# NEURON delivers before a step all that is due in its first half. These shares of a step order
# those events: a threshold is judged after any input of the step before, and before this step's.
_JUDGED_AT, _INPUTS_AT = 0.1, 0.2


class Results(NamedTuple):
    """What one rank gives for some steps."""

    rows: Array  # that fired
    steps: Array  # that had ended when each did
    traces: dict[int, Array]  # by their column


class Built:
    """One rank's sections, mechanisms and connections, which it steps a stretch at a time."""

    def __init__(self, share: Share, stem: str) -> None:
        self._h, self._context = h, context = ranks.simulator()
        self._share, self._stem, self._dt = share, stem, share.dt * 1e3
        self.sections: dict[int, Any] = {}
        self.points: dict[int, Any] = {}
        self._made: list[tuple[Rows, list[Any]]] = []
        self._connections: list[Any] = []
        self._listeners: dict[int, list[tuple[Any, float]]] = {}
        self._emitters: list[Any] = []
        self._origin = 0  # the step at which the trial began, and NEURON's time with it
        context.gid_clear()
        self._grow()
        for own in share.synapses:
            self._connect(own, [self.points[k] for k in own.targets.tolist()])
        for each in share.learning:
            self._learn(each)
        for rows, points in self._made:
            self._set(rows.numbers, points, rows.parameters)
            self._set_constants(rows, rows.constants)
        self._copy()
        self._judges = self._judges_of_thresholds()
        # These rows can put off the test of their threshold until the script has set its values.
        # One that hears pulses cannot, since the next step's pulse has arrived by then.
        free = (rows for rows in share.rows if rows.has_threshold and not rows.hears_pulses)
        self._can_wait = {k for rows in free for k in rows.numbers.tolist()}
        self._witness = h.Vector()  # it gets a sample whenever anyone initialises or steps NEURON
        for k in itertools.islice(self.points, 1):
            self._witness.record(self.points[k], self._pointer(k, "v"))
        self._times, self._cells = h.Vector(), h.Vector()
        context.spike_record(-1, self._times, self._cells)
        self._traces = [
            h.Vector().record(self.points[k], self._pointer(k, name))
            for _, k, name in share.recorded
        ]

    def _grow(self) -> None:
        """Sections are all joined before any gets a value, or NEURON orders them each time."""
        h, context = self._h, self._context
        cables = [(rows.numbers.tolist(), rows.cables) for rows in self._share.rows if rows.cables]
        # A device too has a section, since NEURON copies only from a section's first of a kind.
        self.sections = {k: h.Section() for rows in self._share.rows for k in rows.numbers.tolist()}
        for numbers, own in cables:
            for k, parent, is_halved in zip(
                numbers, own.parents.tolist(), own.are_symmetric.tolist(), strict=True
            ):
                if parent >= 0:
                    self.sections[k].connect(self.sections[parent](1 if is_halved else 0.5))
        for numbers, own in cables:
            self._size(numbers, own)
        for rows in self._share.rows:
            self.points |= zip(rows.numbers.tolist(), self._place(rows), strict=True)
            for k in rows.numbers.tolist() if rows.emits else ():
                context.set_gid2node(k, context.id())
                self._emitters.append(h.NetCon(self.points[k], None))
                context.cell(k, self._emitters[-1])
        self._local = {
            k for rows in self._share.rows if rows.is_everywhere for k in rows.numbers.tolist()
        }

    def _size(self, numbers: list[int], own: Cables) -> None:
        near = np.where(own.resistances > 0, own.resistances, 1.0) / (1 + own.are_symmetric)
        for k, cm, ra in zip(
            numbers, (own.capacities * _CM).tolist(), (near * _RA).tolist(), strict=True
        ):
            section = self.sections[k]
            section.L, section.diam, section.cm, section.Ra = _SIDE, _SIDE, cm, ra

    def _place(self, rows: Rows) -> list[Any]:
        make = getattr(self._h, rows.mechanism.replace(STEM, self._stem))
        points = [make(self.sections[k](0.5)) for k in rows.numbers.tolist()]
        self._made.append((rows, points))
        return points

    def _set(self, numbers: Array, points: Iterable[Any], values: Mapping[str, Array]) -> None:
        for name, column in values.items():
            if name == "v":
                for k, value in zip(numbers.tolist(), column.tolist(), strict=True):
                    # Not the section's own v, which sets its 0 end too: that is its parent's node.
                    self.sections[k](0.5).v = self.sections[k](1).v = value * 1e3
            else:
                own = own_name(name)
                for point, value in zip(points, column.tolist(), strict=True):
                    setattr(point, own, value)

    def _set_constants(self, rows: Rows, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            setattr(self._h, f"{own_name(name)}_{rows.mechanism.replace(STEM, self._stem)}", value)

    def _pointer(self, number: int, name: str) -> Any:
        if name == "v":
            return self.sections[number](0.5)._ref_v
        return getattr(self.points[number], f"_ref_{own_name(name)}")

    def _connect(self, own: Synapses, targets: list[Any], slot: int | None = None) -> None:
        join: Callable[[Any, Any], Any] = self._h.NetCon
        between, slot = self._context.gid_connect, own.slot if slot is None else slot
        columns = (
            own.sources.tolist(),
            targets,
            own.weights.tolist(),
            (own.delays * self._dt).tolist(),
        )
        for source, target, weight, delay in zip(*columns, strict=True):
            if own.are_listed:
                self._listeners.setdefault(source, []).append((made := join(None, target), delay))
            else:
                made = (
                    join(self.points[source], target)
                    if source in self._local
                    else between(source, target)
                )
                made.delay = delay
            weights = made.weight
            weights[0], weights[1] = weight, slot
            self._connections.append(made)

    def _learn(self, own: Learning) -> None:
        points = self._place(own.rows)
        self._connect(own.synapses, points, nmodl.ARRIVAL)
        for k, point in zip(own.rows.numbers.tolist(), points, strict=True):
            for name, variable in own.reads.items():
                setattr(point, f"_ref_{own_name(name)}", self._pointer(k, variable))
            if own.hears_target:
                self._connections.append(made := self._h.NetCon(self.points[k], point))
                made.delay, made.weight[1] = 0, nmodl.FIRING

    def _copy(self) -> None:
        for numbers, variable, keys in self._share.sent:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.source_var(self._pointer(k, variable), key, sec=self.sections[k])
        for numbers, variable, keys in self._share.heard:
            for k, key in zip(numbers.tolist(), keys.tolist(), strict=True):
                self._context.target_var(self.points[k], self._pointer(k, variable), key)

    def _judges_of_thresholds(self) -> dict[int, Any]:
        """Return, for each spikegen's row, a connection whose events make it test its threshold.

        A mechanism tests it at the end of each step, and GENESIS at the start of the next. Before
        a trial's first step, and after the script has set a value, such an event makes the test.
        """
        judges = {}
        for rows in (rows for rows in self._share.rows if rows.has_threshold):
            for k in rows.numbers.tolist():
                judges[k] = self._h.NetCon(None, self.points[k])
                judges[k].weight[1] = nmodl.JUDGE
        return judges

    @contextlib.contextmanager
    def _in_control(self, step: int) -> Iterator[None]:
        """NEURON adds its time up step by step, so it is set again from the count of steps."""
        time = (step - self._origin) * self._dt
        with settings.applied(self._dt, time, self._share.is_trapezoid):
            if step > self._origin:
                self._h.fcurrent()  # psolve would go on from the time at which NEURON last stood
            try:
                self._set_running(1.0)
                yield
            finally:
                self._set_running(0.0)
                self._witness.resize(0)

    def _set_running(self, value: float) -> None:
        for rows, _ in self._made:
            self._set_constants(rows, {nmodl.RUNNING: value})

    def join(self) -> None:
        """All ranks do this together."""
        with self._in_control(0):
            if self._share.heard:
                self._context.setup_transfer()
            self._context.set_maxstep(100 * self._dt)

    def require_undisturbed(self) -> None:
        """Refuse to go on if the program has stepped this model with its own. Warn of its own."""
        if len(self._witness):
            raise GenconnError(
                "NEURON was initialised or stepped since this simulation last ran. It has one "
                "global model, so that has changed this one too; build the simulation again"
            )
        count = len(self._connections) + len(self._judges) + len(self._emitters)
        settings.warn_of_other_objects(len(self.sections), count)

    def start_trial(self, step: int) -> None:
        """As at GENESIS's reset, events on their way are dropped, and weights stay."""
        self._origin = step
        for rows, points in self._made:
            states = {n: own for n, own in rows.states.items() if step or own.any() or n == "v"}
            self._set(rows.numbers, points, states)
        with self._in_control(step):
            self._h.finitialize()

    def _changes_before(self, step: int) -> Iterator[tuple[str, Array, Array]]:
        for name, steps, numbers, values in self._share.changes:
            now = slice(*np.searchsorted(steps, [step, step + 1]))
            yield name, numbers[now], values[now]

    def _judged_before(self, step: int) -> list[int]:
        """Return the rows whose threshold must wait for what the script sets before a step."""
        changed = (numbers.tolist() for _, numbers, _ in self._changes_before(step))
        return sorted(self._can_wait.intersection(itertools.chain(*changed)))

    def _begin(self, first: int, end: int, inputs: Array) -> None:
        """Set what the script sets before a stretch of steps, and queue its events."""
        for name, numbers, values in self._changes_before(first):
            self._set(numbers, [self.points[k] for k in numbers.tolist()], {name: values})
        for k in self._judged_before(end):
            setattr(self.points[k], own_name(nmodl.DEFERRED), (end - self._origin) * self._dt)
        now = (first - self._origin) * self._dt
        for k in self._judges if first == self._origin else self._judged_before(first):
            self._judges[k].weight[0] = self.sections[k](0.5).v
            self._judges[k].event(now + _JUDGED_AT * self._dt)
        times = (inputs[1] - self._origin + _INPUTS_AT) * self._dt
        for source, time in zip(inputs[0].tolist(), times.tolist(), strict=True):
            for connection, delay in self._listeners[source]:
                connection.event(max(time + delay, now))

    def advance(self, first: int, end: int, inputs: Array, uses_core: bool) -> list[Results]:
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

    def _solve_in_core(self, first: int, end: int) -> tuple[int, list[Results]]:
        """CoreNEURON is told only six digits of the time, so NEURON may have steps left to take."""
        from neuron import coreneuron

        wanted = decimal.Decimal((end - self._origin + 0.25) * self._dt)
        stop = float(decimal.Context(6, decimal.ROUND_FLOOR).plus(wanted))
        if stop < self._h.t + 1.1 * self._dt:
            return first, []
        libraries.give_to_core(self._stem, self._share)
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

    def _results(self, count: int) -> Results:
        traces = {
            column: np.array(vector.to_python())[-count:] * (1e-3 if name == "v" else 1.0)
            for (column, _, name), vector in zip(self._share.recorded, self._traces, strict=True)
        }
        steps = np.round(np.array(self._times.to_python()) / self._dt).astype(np.int64)
        return Results(np.array(self._cells.to_python(), np.int64), steps + self._origin, traces)

    def first_unsound_row(self) -> int | None:
        """Return a row whose voltage is no longer a number, if there is one."""
        rows = (k for k, section in self.sections.items() if not math.isfinite(section(0.5).v))
        return next(rows, None)

    def close(self) -> None:
        self._context.gid_clear()
        self._witness = self._h.Vector()
        for holder in (
            self._traces,
            self._listeners,
            self._connections,
            self._emitters,
            self._judges,
            self._made,
            self.points,
            self.sections,
        ):
            holder.clear()
