"""freq_monitor: a meter of the rate of events."""

import numpy as np

from ..elements.state import ResetView
from ..step_program import lookups, rings
from ..step_program.kernel_builder import KernelBuilder
from ._event_buffer import EventKeeper


class FrequencyMonitor(EventKeeper):
    """Its ``frequency`` is the rate of its input's events over the last ``tmin``.

    Each event counts exp(exponent * its age) (GENESIS: device/frequency.c, FrequencyMonitor).
    """

    name = "freq_monitor"
    hidden_fields = ("oldest", "newest")
    idle_fields = ("current", "start", "end", "event_size")
    unsupported_messages = ("WINDOW",)
    is_device = True
    is_meter = counts_steps = True

    def reset(self, view: ResetView) -> None:
        view.set(frequency=0.0)
        super().reset(view)

    def step(self, kernel: KernelBuilder) -> None:
        lookups.take_grid(kernel, "events")
        kernel.scratch("height", "is_event")
        kernel.add("height = 1; is_event = 0")
        signs = {"NONZERO": "!=", "ZERO": "==", "POSITIVE": ">", "NEGATIVE": "<"}
        tests = {f"{name}_TRIG": f"is_event = choose(m0 {s} 0, 1, 0)" for name, s in signs.items()}
        kernel.for_each_message(CONTINUOUS="height = single(m0); is_event = 1", **tests)
        kernel.add(rings.KEEPING, dt=np.array([kernel.kernels.model.protocol.dt]))
        kernel.add("""
            total = recent(start, room, oldest, newest, tmin, exponent)
            frequency = choose(newest == 0 or load(at) == 0, 0, single(total / tmin))
        """)
