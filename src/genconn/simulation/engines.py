"""Load a step program into the reference engine, and take run segments there."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _cache, _check, _memory
from .._compile import Array
from ..engine import ReferenceEngine
from ..errors import GenconnError
from ..model import Model, units
from ..model.results import Losses
from ..step_program import intrinsics, planning
from ..step_program.engine import Engine, MakeEngine
from ..step_program.layout import Layout
from ..step_program.planning import Plan, Probe

MOST_THREADS = 256


@dataclass(frozen=True)
class EngineOptions:
    """How a run is computed. `engines` makes these from the user's options."""

    make_engine: MakeEngine
    is_clean: bool = False  # events are delivered without the faults of GENESIS's queues
    most_events: int | None = None
    time_unit: float | None = None


class SegmentOutput(NamedTuple):
    """What a run segment gave."""

    samples: list[Array]  # of each probe: a row for each tick, which begins with the time
    spike_steps: Array  # since the last reset
    spike_sources: Array  # places in the model's paths


class LoadedModel:
    """A model's step program in an engine, with the buffers for its samples and spikes.

    `start` begins a run segment, and `finish` waits for it and empties the buffers. At any other
    time, the state arrays of ``engine`` may be read and written.
    """

    def __init__(self, model: Model, probes: Sequence[Probe], options: EngineOptions) -> None:
        self._probes = probes
        plan = self.plan = Plan(model, options.is_clean, options.most_events, probes=probes)
        layout, program = Layout(plan.program), plan.program
        self.engine = options.make_engine(layout, program.float_state.size, program.int_state.size)
        plan.fill(self.engine.float_state, self.engine.int_state)

    def start(self, steps: int, settles: bool) -> None:
        """Begin at most ``plan.most_steps`` steps. ``settles`` is as for `Engine.start`."""
        plan, engine = self.plan, self.engine
        engine.int_state[intrinsics.NOTED] = plan.first_noted
        if self._probes:
            engine.float_state[plan.cursors.address :][: len(self._probes)] = plan.buffers
        engine.start(steps, settles)

    def finish(self) -> SegmentOutput:
        plan, float_state, int_state = self.plan, self.engine.float_state, self.engine.int_state
        self.engine.wait()
        samples = []
        for k, probe in enumerate(self._probes):
            end = int(float_state[(plan.cursors.address or 0) + k])
            samples.append(
                float_state[plan.buffers[k] : end].reshape(-1, 1 + len(probe.columns)).copy()
            )
        spikes = int_state[plan.first_noted : int_state[intrinsics.NOTED]].astype(np.int64)
        return SegmentOutput(samples, spikes[::2], spikes[1::2])

    def require_no_overflow(self) -> None:
        """Raise an error if more events were pending than the queues have room for."""
        if self.engine.float_state[intrinsics.OVERFLOWED]:
            Losses().check(True, 0)


class _IdleEngine:
    """An engine that takes no step, with which ``genconn run --check`` tries a script."""

    def __init__(self, layout: Layout, float_state: int, int_state: int) -> None:
        self.float_state, self.int_state = np.zeros(float_state), np.zeros(int_state, np.int32)

    def start(self, steps: int, settles: bool) -> None:
        """There is nothing to start,"""

    def wait(self) -> None:
        """to wait for,"""

    def close(self) -> None:
        """or to close."""


@contextlib.contextmanager
def engines(
    caller: str,
    target: str,
    delivery: str,
    max_events: int | None,
    time_unit: Any,
    is_check: bool = False,
    threads: int | None = None,
) -> Iterator[EngineOptions]:
    """Check the user's options, and hold the cache of compiled code open for a run.

    Without a number of ``threads``, the engine uses as many cores as pay off.
    """
    if threads is not None:
        threads = _check.whole(f"{caller}: threads", threads, 1, MOST_THREADS)
    most_events = planning.checked_options(caller, target, delivery, max_events)
    unit = units.told(caller, time_unit)
    with contextlib.ExitStack() as stack:
        make: MakeEngine = _IdleEngine
        if not is_check:
            make = partial(ReferenceEngine, stack.enter_context(_cache.opened()), threads=threads)

        def checked(layout: Layout, float_state: int, int_state: int) -> Engine:
            _memory.require("this model", 8 * float_state + 4 * int_state)
            if max(float_state, int_state) >= 2**31:
                raise GenconnError(
                    "this model has more than 2^31 values or pending events, which is too many "
                    "for the reference engine"
                )
            return make(layout, float_state, int_state)

        yield EngineOptions(checked, delivery == "clean", most_events, unit)
