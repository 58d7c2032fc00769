"""The synapses of a model in the step program: weights, delays, queues, and the routes to those."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model import timing
from ..object_types.registry import AXONS
from . import delivery, intrinsics, queues, rings
from .kernel_builder import ModelKernels
from .program import Domain, Gather, Stage, Variable, own

FEWEST_SYNAPSES_FOR_GROUPS = 20_000
_STAGES = (Stage.EARLY_EVENTS, Stage.LATE_EVENTS)
_MOST_DELAY = 2**30
_USUAL_CAPACITY = 1 << 22


def _in_stepping_order(kernels: ModelKernels, targets: Array) -> tuple[Array, Array]:
    """Return the channels that have synapses, and the place among them of each synapse's target.

    Channels that are stepped one after another get neighbouring queues, which are quicker to read.
    """
    channels, which = np.unique(targets, return_inverse=True)
    if not len(channels):
        return channels, which
    pieces = kernels.gather(channels, "period").pieces
    order = np.concatenate([served[np.argsort(rows)] for _, rows, served in pieces])
    return channels[order], np.argsort(order)[which]


class Events:
    """Lays out the synapses and the event queues, and adds the operations that send spikes.

    Synapses are numbered as in ``model.synapses``. `queues` has the queues themselves.
    """

    # A synapse's states, and what they start from. The first four lie side by side in float_state.
    STATES: ClassVar = {
        "weight": 0.0,
        "effective": 0.0,
        "arrived_weight": 0.0,
        "arrived_effective": 0.0,
        **dict.fromkeys(("fac", "depr", "trace", "kick", "plus", "minus"), 0.0),
        "updated": -1.0,
        **dict.fromkeys(("first_factor", "second_factor"), 1.0),
    }

    def __init__(self, kernels: ModelKernels, is_clean: bool) -> None:
        self._kernels, program, synapses = kernels, kernels.program, kernels.model.synapses
        self.count = len(synapses.sources)
        self.states = {"weight": Variable("weight", synapses.weights.astype(float), varies=True)}
        self.weight_places = program.pin(self.states["weight"]) + np.arange(self.count)
        if any(part.mechanism.marks_arrivals for part in kernels.model.parts()):
            for name in list(self.STATES)[1:4]:
                program.pin(self._state(name))
            program.header.values[intrinsics.MARK_STRIDE] = 2 * self.count
        channels, which = _in_stepping_order(kernels, synapses.targets)
        records = np.zeros((len(channels), queues.RECORD))
        records[:, queues.PERIOD] = kernels.gather(channels, "period").values
        self._is_solved = kernels.gather(channels, "chanmode").values >= 2
        records[:, queues.DRIFTS] = self._is_solved & (not is_clean)
        own_steps = kernels.gather(channels, "own_h").values
        records[:, queues.H] = np.where(
            self._is_solved, own_steps, kernels.gather(channels, "h").values
        )
        first = program.float_state.reserve(np.full(len(channels) + 1, queues.NEVER))
        program.float_state.align()
        start = self.first_record = program.float_state.reserve(records.ravel())
        self.channels, self._channel_of = channels, which
        program.header.values[intrinsics.QUEUE_RECORDS] = start - queues.RECORD * first
        program.header.values[[intrinsics.FIRST_QUEUE, intrinsics.QUEUE_COUNT]] = (
            first,
            len(channels),
        )
        kernels.queue_of[:] = first + len(channels)
        kernels.queue_of[channels] = first + np.arange(len(channels))
        self.queues = kernels.queue_of[synapses.targets]
        self._h, self._period = records[which, queues.H], records[which, queues.PERIOD]
        # A postmaster passes a spike on in the next step, which then counts towards its delay.
        self._is_remote = (
            kernels.model.nodes[synapses.sources] != kernels.model.nodes[synapses.targets]
        )
        self.delays = Variable("delay", self.in_steps(np.arange(self.count), synapses.delays))
        program.synapse_variables += [*self.states.values(), self.delays]
        self.of_axons = np.isin(synapses.sources, kernels.model.elements(*AXONS))
        self._links: tuple[int, Array] | None = None
        # GENESIS steps spike sources before channels, but a spikegen inside an hsolve fires in the
        # solver's own step, when the channels of earlier cells have already had theirs.
        # Clean delivery hands every event over before any channel is stepped.
        self.is_late = (synapses.sources > synapses.targets) & (not is_clean)
        self.is_late |= self._is_remote
        if kernels.model.protocol.resets and len(channels):
            each = own("queue", kernels.queue_of[channels])
            program.add(Domain(len(channels)), Stage.RESTART, "done = clear(queue)", queue=each)

    @cached_property
    def lags(self) -> Variable:
        """The delays as times, which only axons need."""
        return Variable("lag", self._kernels.model.synapses.delays.astype(float), varies=True)

    def route(self, sources: Array) -> None:
        """Add the operations that put each spike of the ``sources`` into its targets' queues."""
        kernels, program = self._kernels, self._kernels.program
        senders = 2 * np.searchsorted(sources, kernels.model.synapses.sources) + self.is_late
        senders[self.of_axons] = -1
        is_grouped = kernels.is_script_driven and self.count >= FEWEST_SYNAPSES_FOR_GROUPS
        groups = delivery.GROUPS if is_grouped else 1
        keys = senders * groups + (self._group_of_each_synapse() if is_grouped else 0)
        rows = np.argsort(keys, kind="stable")
        routes = np.stack([self.queues, program.addresses(self.delays), self.weight_places], 1)
        start = program.int_state.reserve(routes[rows].astype(np.int32).ravel())
        # Where the routes begin for each source, for its early and late events, and for each group.
        bounds = start + queues.ROUTE * np.searchsorted(
            keys[rows], np.arange(2 * len(sources) * groups + 1)
        )
        if is_grouped:
            return self._deliver_in_groups(sources, bounds)
        for late, stage in enumerate(_STAGES):
            first, end = bounds[late:-1:2], bounds[late + 1 :: 2]
            if (has_routes := first < end).any() or (kernels.is_script_driven and self.count):
                program.add(
                    Domain(int(has_routes.sum())),
                    stage,
                    f"done = send(fired > 0, first, end, {late})",
                    fired=kernels.gather(sources[has_routes], "fired", varies=True),
                    first=own("first", first[has_routes]),
                    end=own("end", end[has_routes]),
                )

    def _group_of_each_synapse(self) -> Array:
        """Divide the channels of each kernel evenly, as threads divide the stepping of them."""
        groups = np.empty(len(self.channels), np.int64)
        for variable, rows, served in self._kernels.gather(self.channels, "period").pieces:
            groups[served] = rows.astype(np.int64) * delivery.GROUPS // len(variable.values)
        return groups[self._channel_of]

    def _deliver_in_groups(self, sources: Array, bounds: Array) -> None:
        """Add the operations that `delivery` describes, with their lists and pools."""
        kernels, program, groups = self._kernels, self._kernels.program, delivery.GROUPS
        first_bound = program.int_state.reserve(bounds)
        sizes = queues.NODE * np.diff(bounds).reshape(-1, groups).sum(0) // queues.ROUTE
        pools = np.zeros((groups, delivery.POOL), np.int64)
        pools[:, intrinsics.END] = program.int_state.leave(int(sizes.sum())) + np.cumsum(sizes)
        pools[:, intrinsics.FRESH] = pools[:, intrinsics.END] - sizes
        first_pool = np.array([program.int_state.reserve(pools.ravel())])
        lists = [np.array([program.int_state.leave(len(sources) + delivery.POOL)]) for _ in _STAGES]
        for late, (stage, listed) in enumerate(zip(_STAGES, lists, strict=True)):
            places = (2 * np.arange(len(sources)) + late) * groups
            if not (bounds[places] < bounds[places + groups]).any():
                continue
            program.add(
                Domain(len(sources)),
                stage,
                "done = enlist(fired > 0, listed, bounds)",
                fired=kernels.gather(sources, "fired", varies=True),
                listed=listed,
                bounds=own("bounds", first_bound + places),
            )
            given = {"listed": listed, "pools": first_pool, "late": np.array([late])}
            text = "done = deliver(group, listed, pools, late)"
            program.add(
                Domain(groups), stage, text, 1, group=own("group", np.arange(groups)), **given
            )
        text = "done = finish_delivery(early, late, pools)"
        program.add(Domain(1), Stage.CLOCK, text, early=lists[0], late=lists[1], pools=first_pool)

    def connections_of(self, axons: Array) -> tuple[Array, Array]:
        """Return where each axon's connections begin and end in int_state. The newest is first."""
        kernels, program, synapses = (
            self._kernels,
            self._kernels.program,
            self._kernels.model.synapses,
        )
        if self._links is None:
            rows = np.flatnonzero(self.of_axons)[::-1]
            rows = rows[np.argsort(synapses.sources[rows], kind="stable")]
            targets = program.addresses(kernels.gather(synapses.targets[rows], "arrived"))
            links = np.stack([targets, self.weight_places[rows], program.pin(self.lags) + rows], 1)
            start = program.int_state.reserve(links.astype(np.int32).ravel())
            self._links = start, synapses.sources[rows]
        start, owners = self._links
        first, end = (np.searchsorted(owners, axons + k) for k in (0, 1))
        return start + rings.LINK * first, start + rings.LINK * end

    def in_steps(self, rows: Array, delays: Array) -> Array:
        """Return the delays of some synapses as whole steps of their channels.

        `timing.delay_steps` does the rounding, and says why.
        """
        passed = self._is_remote[rows] * self._kernels.model.protocol.dt
        steps = timing.delay_steps(delays.astype(float) - passed, self._h[rows])
        if len(bad := np.flatnonzero(~((steps >= 0) & (steps * self._period[rows] < _MOST_DELAY)))):
            model = self._kernels.model
            raise GenconnError(
                f"a synapse of {model.paths[model.synapses.targets[rows[bad[0]]]]} has the delay "
                f"{delays[bad[0]]:g}, but a delay must be from 0 to {_MOST_DELAY:,} time steps"
            )
        return steps

    def _state(self, name: str) -> Variable:
        if name not in self.states:
            self.states[name] = Variable(name, np.full(self.count, self.STATES[name]), varies=True)
        return self.states[name]

    def state(self, name: str, rows: Array) -> Gather:
        """Refer to one of the STATES of some synapses."""
        return Gather.of(self._state(name), rows)

    def deliver_effective(self, rows: Array) -> None:
        """Let the events of some synapses carry the state ``effective`` in place of the weight."""
        self.weight_places[rows] += self.count

    def room(self) -> int:
        """Return how many pending events to provide for: the most there can be, within reason."""
        sources = self._kernels.model.synapses.sources
        pauses = self._kernels.gather(sources, "abs_refract")
        dt = self._kernels.model.protocol.dt
        least_gap = 1.0 if pauses.varies else np.maximum(np.nan_to_num(pauses.values / dt) - 1, 1)
        # A drifting queue holds an event for somewhat longer than its delay.
        longest = (2 * self.delays.values + 16) * self._period
        usual = max(_USUAL_CAPACITY, 4 * self.count)
        is_open = self.delays.varies or self._kernels.is_script_driven
        most = usual if is_open else np.ceil(longest / least_gap + 1).sum()
        return int(min(most, usual))
