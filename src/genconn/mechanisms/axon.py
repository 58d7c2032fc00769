"""GENESIS 1's spikes: a ``spike`` or a ``random`` keeps its events, and an ``axon`` relays them.

For ``duration`` after its delay, each event adds its height times the weight to a channel's
activation. Times are compared in single precision, with a tenth of a step to spare.
"""

import numpy as np

from ..equations.builder import EquationBuilder
from ..model.cells import Fields
from ..step_program import lookups, rings
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage, own
from . import spikegen

_KEPT = f"{rings.FIELDS} size"
KINDS = {
    "spike": Fields(hidden=_KEPT),
    "random": Fields(hidden=_KEPT, replaced="RATE:rate MINMAX:min_amp MINMAX:max_amp"),
    "axon": Fields(),
}
UNITS = spikegen.UNITS
_CHANCE = """
    is_due = choose(period == 1 or phase(period) == 0, 1, 0)
    drawn = chance(is_due > 0, single(rate * h), min_amp != max_amp)
    fired = choose(drawn >= 0, 1, 0)
    resting = choose(is_due > 0 and reset != 0, reset_value, state)
    state = choose(drawn >= 0, single(single(drawn * single(max_amp - min_amp)) + min_amp), resting)
"""
_CROSSING = """
    latest = held(start + 2 * fmod(newest, trunc((x_last + 1) / 2)))
    is_ready = choose(newest == oldest or latest <= now - abs_refract + dt / 2, 1, 0)
    fired = choose(level >= least, is_ready, 0)
    state = choose(fired > 0, output_amp, 0)
"""
_RELAY = """
    span = single(choose(duration < single(h) / 2, single(h), duration) - slack)
    is_due = choose(period == 1 or phase(period) == 0, 1, 0)
    room = trunc((last + 1) / 2)
    reach = single(tmax + span)
    done = relay(is_due > 0, ring, room, old, new, latency, span, reach, slack, first, end)
"""


def step(kernel: KernelBuilder) -> None:
    """An axon's rule waits for `deliver`, since it needs the places of all the channels."""
    if kernel.part.kind == "axon":
        return
    lookups.take_grid(kernel, "events")
    kernel.field("fired")
    dt = np.array([kernel.kernels.model.protocol.dt])
    if kernel.part.kind == "random":
        kernel.take_over(rate="RATE")
        kernel.each(MINMAX="min_amp = single(m0); max_amp = single(m1)")
        kernel.end(Stage.INIT)
        kernel.add(_CHANCE)
        kernel.end(Stage.RANDOM_BUFFERS, kernel.part.elements)
    else:
        least = kernel.last("THRESH", kernel.field("thresh"))
        kernel.add(_CROSSING, level=kernel.last("INPUT"), least=least, dt=dt)
    kernel.add(rings.KEEPING, is_event=kernel.field("fired"), height=kernel.field("state"), dt=dt)
    kernel.end(Stage.BUFFERS)


def deliver(kernel: KernelBuilder, events: Events) -> None:
    if kernel.part.kind != "axon" or not kernel.part.inputs:
        return
    slot, kernels = kernel.part.inputs[-1].slots[0], kernel.kernels
    buffers = kernel.cell[slot.part].part.elements if slot.elements is None else slot.elements
    names = {"ring": "start", "last": "x_last", "old": "oldest", "new": "newest"}
    first, end = events.connections_of(kernel.part.elements)
    kernel.add(
        _RELAY,
        slack=np.array([float(np.float32(kernels.model.protocol.dt / 10))]),
        first=own("first", first),
        end=own("end", end),
        **{key: kernels.gather(buffers, name) for key, name in names.items()},
    )
    kernel.end(Stage.AXONS, kernel.part.elements)


def equations(builder: EquationBuilder) -> None:
    """Only a ``spike`` comes here: a ``random`` is listed beforehand; an axon becomes delays."""
    spikegen.equations(builder)
