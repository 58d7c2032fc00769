"""freq_monitor: the rate of its input's events, over the last tmin.

Parameters: tmin, exponent. It gives frequency.
"""

import numpy as np

from ..model.cells import Fields
from ..step_program import lookups, rings
from ..step_program.kernel_builder import KernelBuilder

KINDS = {"freq_monitor": Fields(hidden=rings.FIELDS, unsupported="WINDOW", is_device=True)}


def step(kernel: KernelBuilder) -> None:
    lookups.take_grid(kernel, "events")
    kernel.scratch("height", "is_event")
    kernel.add("height = 1; is_event = 0")
    signs = {"NONZERO": "!=", "ZERO": "==", "POSITIVE": ">", "NEGATIVE": "<"}
    tests = {f"{name}_TRIG": f"is_event = choose(m0 {s} 0, 1, 0)" for name, s in signs.items()}
    kernel.each(CONTINUOUS="height = single(m0); is_event = 1", **tests)
    kernel.add(rings.KEEPING, dt=np.array([kernel.kernels.model.protocol.dt]))
    kernel.add("""
        total = recent(start, room, oldest, newest, tmin, exponent)
        frequency = choose(newest == 0 or held(at) == 0, 0, single(total / tmin))
    """)
