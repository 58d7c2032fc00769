"""Let a script read and set the synapses and event queues that lie in an engine."""

import numpy as np

from .._compile import Array
from ..elements.element import Element
from ..elements.events import NO_EVENTS, PendingEvents
from ..elements.state import Simulator
from ..extraction.snapshot import Snapshot
from ..scripting.outcomes import Stop
from ..step_program import intrinsics, queues
from ..step_program.engine import Engine
from ..step_program.planning import Plan
from .state_view import BeforeRead

_NOT_FIRED = -1e30


class CarriedState:
    """The states that one `SteppedTree` leaves to the next, and that no field holds."""

    def __init__(self) -> None:
        self.drew: set[Element] = set()  # the channels that have had a frequency
        self.states: dict[str, tuple[Array, Array]] = {}  # rows among all synapses, and values
        self.fired_at: dict[Element, float] = {}
        self.touched: dict[Element, float] = {}  # when each queue last changed, across resets


class SynapseView:
    """The link between the tree's synapses and an engine's weights, delays and event queues.

    Plastic weights are copied out only when the script uses a synapse. The view is also the
    `EngineQueues` through which ``save`` and ``restore`` see the pending events.
    """

    def __init__(
        self,
        simulator: Simulator,
        carried: CarriedState,
        snapshot: Snapshot,
        rows: Array,
        plan: Plan,
        engine: Engine,
    ) -> None:
        self._synapses, self._carried, self._rows = simulator.tree.synapses, carried, rows
        self._queues = simulator.events
        self._plan, self._events = plan, plan.events
        self._float_state, self._int_state = engine.float_state, engine.int_state
        self._elements = snapshot.all.elements
        channels = self._events.channels
        self._number_of = {self._elements[k]: k for k in channels.tolist()}
        addresses = plan.kernels.queue_of[channels].astype(np.int64).tolist()
        self._queue_of = dict(zip(self._number_of, addresses, strict=True))
        first = int(plan.kernels.queue_of[channels[0]]) if len(channels) else 0
        self._due = self._float_state[first : first + len(channels)]
        records = self._float_state[self._events.first_record :][: queues.RECORD * len(channels)]
        self._records = records.reshape(-1, queues.RECORD)
        self._is_plastic, self._delays = snapshot.is_plastic, plan.model.synapses.delays
        self._has_states = len(self._events.states) > 1
        self._is_used = self._is_stale = False
        self.before_read: BeforeRead | None = None
        for name, (old, values) in carried.states.items():
            if (column := self._column(name)) is not None:
                _, here, there = np.intersect1d(rows, old, True, True)
                column[here] = values[there]
        for element, place in self._firing_places().items():
            self._float_state[place] = carried.fired_at.get(element, _NOT_FIRED)
        self._records[:, queues.TOUCHED] = [carried.touched.get(e, 0.0) for e in self._queue_of]
        self._synapses.on_use, self._queues.in_engine = self._use, self

    def _column(self, name: str) -> Array | None:
        state = self._events.states.get(name)
        is_kept = state is not None and state.address is not None
        return self._float_state[state.address :][: len(self._rows)] if state and is_kept else None

    def _firing_places(self) -> dict[Element, int]:
        plan = self._plan
        if not plan.kernels.is_learning:
            return {}
        places = plan.program.addresses(plan.kernels.gather(plan.sources, "fired_at")).tolist()
        return {self._elements[k]: at for k, at in zip(plan.sources.tolist(), places, strict=True)}

    def _use(self) -> None:
        is_stale, self._is_stale, self._is_used = self._is_stale, False, True
        if is_stale:
            if self.before_read:
                first = self._events.states["weight"].address or 0
                self.before_read(first + np.arange(len(self._rows)))
            self._synapses.write("weight", self._rows, self._column("weight"))  # type: ignore[arg-type]

    def stepped(self) -> None:
        self._is_stale = self._is_plastic

    def push_values(self) -> bool:
        """Give the engine the script's weights and delays. Return False if that needs a layout."""
        if not self._is_used or not len(self._rows):
            return True
        self._column("weight")[:] = self._synapses.read("weight", self._rows)  # type: ignore[index]
        delays, self._is_used = self._synapses.read("delay", self._rows), False
        if len(changed := np.flatnonzero(delays != self._delays)):
            if self._plan.kernels.is_learning or self._events.of_axons[changed].any():
                return False
            steps = self._events.in_steps(changed, delays[changed])
            self._float_state[self._events.delays.address + changed], self._delays = steps, delays  # type: ignore[operator]
        return True

    def set_step(self, step: int) -> None:
        """Each queue keeps its wait, whatever the script does to the count of steps."""
        if (old := self._float_state[intrinsics.STEP]) != step:
            waiting = self._due != queues.NEVER
            periods = self._records[waiting, queues.PERIOD]
            waits = (self._due[waiting] - old) // periods
            self._due[waiting] = (waits - (-step // periods)) * periods
            self._float_state[intrinsics.STEP] = step

    def push_events(self) -> None:
        """Give the engine the queues that the script has emptied or restored."""
        events = self._queues
        if events.were_reset and self._has_states:
            self._reset_states([self._number_of.get(e, -1) for e in events.were_reset])
        events.were_reset.clear()
        for element in [e for e in events.replaced if e in self._queue_of]:
            self._write(element, events.replaced.pop(element))
        if events.replaced:
            events.replaced = {e: own for e, own in events.replaced.items() if own.events}

    def _reset_states(self, channels: list[int]) -> None:
        rows = np.isin(self._plan.model.synapses.targets, channels)
        for name, start in self._events.STATES.items():
            if name != "weight" and (column := self._column(name)) is not None:
                column[rows] = start
        if places := list(self._firing_places().values()):
            if not rows.all():
                raise Stop("a reset of only some plastic channels is not supported")
            self._float_state[places] = _NOT_FIRED

    def _write(self, channel: Element, pending: PendingEvents) -> None:
        queue, float_state = self._queue_of[channel], self._float_state
        if pending is NO_EVENTS:
            queues.replace(float_state, self._int_state, queue, [])
            float_state[queue] = queues.NEVER
            return
        gaps, rows = np.array(pending.events, np.int64).reshape(-1, 2).T
        if not np.isin(rows, self._rows).all():
            raise Stop(
                f"an event is on its way to {channel.path} along a synapse that was deleted or "
                "disabled; that is not supported unless a reset follows"
            )
        places = self._events.weight_places[np.searchsorted(self._rows, rows)]
        queues.replace(
            float_state,
            self._int_state,
            queue,
            list(zip(gaps.tolist(), places.tolist(), strict=True)),
        )
        record = queues.record_of(float_state, queue)
        period, record[queues.TOUCHED] = record[queues.PERIOD], pending.touched
        first = -(-float_state[intrinsics.STEP] // period)
        float_state[queue] = (
            queues.NEVER if pending.wait is None else (first + pending.wait) * period
        )

    def pending(self, channel: Element) -> PendingEvents:
        if (queue := self._queue_of.get(channel)) is None:
            return NO_EVENTS
        if self.before_read:
            self.before_read(None)
        float_state, first = self._float_state, self._events.states["weight"].address or 0
        events = [
            (gap, self._rows.item((place - first) % len(self._rows)))
            for gap, place in queues.listed(float_state, self._int_state, queue)
        ]
        record, due = queues.record_of(float_state, queue), float_state[queue]
        wait = int((due - float_state[intrinsics.STEP]) // record[queues.PERIOD])
        return PendingEvents(
            events, None if due == queues.NEVER else wait, record.item(queues.TOUCHED)
        )

    def lost_count(self) -> int:
        return int(self._float_state[intrinsics.LOST])

    def close(self) -> None:
        carried, channels = self._carried, list(self._queue_of)
        self._use()
        self._queues.lost_earlier += self.lost_count()
        self._synapses.on_use = self._queues.in_engine = None
        is_busy = (self._records[:, queues.HEAD] != 0) | (self._due != queues.NEVER)
        for k in np.flatnonzero(is_busy).tolist():
            self._queues.replaced.setdefault(channels[k], self.pending(channels[k]))
        carried.touched.update(
            zip(channels, self._records[:, queues.TOUCHED].tolist(), strict=True)
        )
        columns = {name: self._column(name) for name in self._events.states if name != "weight"}
        carried.states = {n: (self._rows, c.copy()) for n, c in columns.items() if c is not None}
        carried.fired_at = {
            e: self._float_state.item(at) for e, at in self._firing_places().items()
        }
