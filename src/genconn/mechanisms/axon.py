"""spike, random and axon: the spikes of GENESIS 1, which came before SPIKE messages.

A ``spike`` or a ``random`` keeps its recent events in a buffer, and an ``axon`` relays them.
"""

from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements.obstacles import Untranslated
from ..elements.reading import View, named
from ..elements.state import ResetView, Simulator
from ..equations.builder import EquationBuilder
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..object_types.registry import mechanism_of
from ..scripting.scalars import f32
from ..step_program import lookups, rings
from ..step_program.events import Events
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage, own
from ._event_buffer import EventKeeper, allocate_events
from .randomspike import poisson_equations
from .spikegen import SpikeGenerator, threshold_equations

_CHANCE = """
    is_due = choose(period == 1 or phase(period) == 0, 1, 0)
    drawn = chance(is_due > 0, single(rate * h), min_amp != max_amp)
    fired = choose(drawn >= 0, 1, 0)
    resting = choose(is_due > 0 and reset != 0, reset_value, state)
    state = choose(drawn >= 0, single(single(drawn * single(max_amp - min_amp)) + min_amp), resting)
"""
_CROSSING = """
    latest = load(start + 2 * fmod(newest, trunc((x_last + 1) / 2)))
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


class _SpikeBuffer(EventKeeper):
    is_event_buffer = True

    def obstacle_to_reading(
        self, reader: Described, message: str, source: Described, field: str, is_earlier: bool
    ) -> str:
        """Among buffers, a run steps all the randoms first."""
        is_in_order = is_earlier and source.mechanism.always_draws and not self.always_draws
        if source.mechanism.is_event_buffer and not is_in_order:
            return f"a message from a {source.kind} to a {reader.kind}"
        if self.always_draws and field.startswith(("prev_", "e_prev")):
            return f"a message that sends {field} to a random element"
        return ""

    def step(self, kernel: KernelBuilder) -> None:
        lookups.take_grid(kernel, "events")
        dt = np.array([kernel.kernels.model.protocol.dt])
        fired = kernel.field("fired")
        self._decide(kernel, dt)
        kernel.add(rings.KEEPING, is_event=fired, height=kernel.field("state"), dt=dt)
        kernel.end(Stage.BUFFERS)

    def _decide(self, kernel: KernelBuilder, dt: Array) -> None:
        """Write whether it has ``fired``, and its ``state``."""
        raise NotImplementedError


class ThresholdBuffer(_SpikeBuffer):
    """It fires when its input is at the threshold (GENESIS: buffer/spike.c, SpikeEvent)."""

    name = "spike"
    hidden_fields = ("oldest", "newest", "size")
    idle_fields = ("current", "start", "end", "event_size")
    constant_fields = ("tmin",)
    units: ClassVar = SpikeGenerator.units
    counts_steps = has_threshold_in_cell_files = True
    voltage_message = "INPUT"

    def _decide(self, kernel: KernelBuilder, dt: Array) -> None:
        least = kernel.last_message("THRESH", kernel.field("thresh"))
        kernel.add(_CROSSING, level=kernel.last_message("INPUT"), least=least, dt=dt)

    def equations(self, builder: EquationBuilder) -> None:
        threshold_equations(builder)


class RandomBuffer(_SpikeBuffer):
    """It fires at random, at the mean ``rate`` (GENESIS: buffer/randombuf.c, RandomEvent)."""

    name = "random"
    hidden_fields = ("oldest", "newest", "size")
    idle_fields = ("current", "start", "end", "event_size")
    constant_fields = ("tmin",)
    overwritten_by: ClassVar = {"RATE": ("rate",), "MINMAX": ("min_amp", "max_amp")}
    units: ClassVar = SpikeGenerator.units
    always_draws = has_visible_init = needs_init = True
    runs_in_pgenesis = False

    def reset(self, view: ResetView) -> None:
        view.set(state=view["reset_value"])
        super().reset(view)

    def _decide(self, kernel: KernelBuilder, dt: Array) -> None:
        kernel.take_over(rate="RATE")
        kernel.for_each_message(MINMAX="min_amp = single(m0); max_amp = single(m1)")
        kernel.end(Stage.INIT)
        kernel.add(_CHANCE)
        kernel.end(Stage.RANDOM_BUFFERS, kernel.part.elements)

    def equations(self, builder: EquationBuilder) -> None:
        """Only a source whose rate varies has equations."""
        poisson_equations(builder, np.zeros(builder.cell.size), "rate")


class Axon(Mechanism):
    """For ``duration`` after its delay, each event adds height * weight to a channel's activation.

    Times are compared in single precision, with a tenth of a step to spare (GENESIS:
    oldconn/axon/delay.c, DelayConnection). In equations it becomes the delays of synapses.
    """

    name = "axon"
    constant_fields = ("tmax",)
    is_axon = counts_steps = True

    def reset(self, view: ResetView) -> None:
        """Make its buffer keep events for as long as they may be on their way."""
        view.set(tmax=max([0.0, *(view.tree.synapses.delay[row] for row in view.element.sent)]))
        span = f32(
            f32(f32(view["tmax"] + view["latency"]) + view["duration"])
            + (0.0 if view["duration"] else view.h)
        )
        for message in list(named(view.element, "BUFFER"))[-1:]:
            buffer = View(view.tree, message.source)
            if message.source.mechanism.is_event_buffer and buffer["tmin"] < span:
                buffer.set(tmin=span)
                if not view.simulator.steps_since_reset:
                    allocate_events(buffer)

    def recalculate(self, view: ResetView) -> None:
        self.reset(view)

    def describe(self, described: Described, simulator: Simulator) -> None:
        axon, synapses = described.element, simulator.tree.synapses
        for name in {synapses.ends[synapses.target[row]].kind.base for row in axon.sent}:
            if mechanism_of(name).is_translated and not mechanism_of(name).takes_axons:
                raise Untranslated(f"connections from an axon to a {name}")
        described.links = []
        for message in list(named(axon, "BUFFER"))[-1:] if axon.sent else ():
            if not message.source.mechanism.is_event_buffer or message.slots[0] != "name":
                raise Untranslated(f"an axon that reads a {message.source.kind.name}")
            described.links.append(("BUFFER", ((message.source, "newest"),)))

    def step_synapses(self, kernel: KernelBuilder, events: Events) -> None:
        if not kernel.part.inputs:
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
