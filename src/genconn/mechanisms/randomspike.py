"""randomspike: a source of Poisson spikes."""

import math
from typing import ClassVar

import numpy as np

from .._compile import Array
from ..elements import schedule
from ..elements.reading import UnknownValueError
from ..elements.state import ResetView
from ..equations.builder import EquationBuilder, Event, last_time_of
from ..extraction.described import Described
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Unknown
from ..scripting.scalars import f32
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage

# The same statements serve with and without messages, since all randomspikes must run as one
# operation in order to draw in GENESIS's order.
_RULE = """
    is_due = choose(period == 1 or phase(period) == 0, 1, 0)
    own_rate = single(sent_rate)
    received_rate = choose(is_due > 0, own_rate, received_rate)
    live = single(1 - single(own_rate * abs_refract))
    p = single(choose(live <= least_live, own_rate, single(own_rate / live)) * h)
    low = single(sent_low)
    high = single(sent_high)
    drawn = chance(is_due > 0 and not abs_refract > now - lastevent, p, low != high)
    fired = choose(drawn >= 0, 1, 0)
    lastevent = choose(drawn >= 0, single(now), lastevent)
    last_state = state
    resting = choose(is_due > 0 and reset != 0, reset_value, state)
    state = choose(drawn >= 0, single(single(drawn * single(high - low)) + low), resting)
"""


class PoissonSource(Mechanism):
    """It fires at the mean ``rate``, and draws nothing within ``abs_refract`` of a spike.

    A reset draws the time of a last spike (GENESIS: newconn/randomspike.c, Randomspike).
    """

    name = "randomspike"
    hidden_fields = ("state", "lastevent")
    overwritten_by: ClassVar = {"RATE": ("rate",), "MINMAX": ("min_amp", "max_amp")}
    network_fields = ("rate", "abs_refract", "min_amp", "max_amp")
    is_spike_source = always_draws = draws_at_reset = True

    def reset(self, view: ResetView) -> None:
        view.set(state=view["reset_value"], lastevent=0.0)
        if view["rate"] > 0:
            draw = view.simulator.stream.above_zero()
            if isinstance(draw, Unknown):
                raise UnknownValueError(draw)
            view.set(lastevent=f32(f32(1 / view["rate"]) * math.log(draw)))

    def obstacle_to_reading(
        self, reader: Described, message: str, source: Described, field: str, is_earlier: bool
    ) -> str:
        if source.phase == schedule.Phase.SPIKING:
            return f"a {message} message from one spike source to another"
        return ""

    def step(self, kernel: KernelBuilder) -> None:
        kernel.field("fired")
        kernel.field("last_state")
        # A later reset goes by the rate that a message has last set.
        kernel.field("received_rate").values[:] = kernel.field("rate").values
        amplitudes = [kernel.field("min_amp"), kernel.field("max_amp")]
        low, high = next((m.values for m in kernel.messages("MINMAX")[::-1]), amplitudes)
        rule, more = kernel.drawing(_RULE)
        if kernel.kernels.is_learning:
            kernel.field("fired_at").values[:] = -1e30
            rule += "    fired_at = choose(drawn >= 0, now, fired_at)"
        kernel.add(
            rule,
            sent_rate=kernel.last_message("RATE", kernel.field("rate")),
            least_live=0.0 if kernel.messages("RATE") else 1e-7,
            sent_low=low,
            sent_high=high,
            **more,
        )
        kernel.end(Stage.RANDOM_SPIKES, kernel.part.elements)

    def equations(self, builder: EquationBuilder) -> None:
        """Only a source whose rate varies has equations. The rate makes up for the dead time."""
        raised = "rate/(1 - rate*abs_refract*int(rate*abs_refract < 1))"
        pauses, h = builder.values["abs_refract"], builder.values["h"]
        builder.parameter("abs_refract", "second", pauses)
        poisson_equations(builder, h * np.ceil(pauses / h - 1e-3), raised)  # it waits whole steps
        last = last_time_of("spike")
        builder.parameter("lastevent", "second", builder.values["lastevent"])
        builder.used[last] = builder.used.pop(builder.variable("lastevent"))
        builder.cell.states[last] = builder.setting("lastevent")


def poisson_equations(builder: EquationBuilder, dead_times: Array, hazard: str) -> None:
    """Write a threshold that fires at the ``hazard``, an expression in the ``rate`` that is sent.

    ``state`` is a pulse of the mean amplitude. Without ``reset`` it has no equation.
    """
    values = builder.values
    builder.parameter("rate", "Hz", values["rate"])
    builder.add("rate = sent", sent=builder.last_message("RATE", "Hz"))
    dead_time = builder.parameter("dead_time", "second", dead_times)
    builder.cell.events["spike"] = Event(builder.expand(f"rand() < {hazard}*dt"), "", dead_time)
    if values["reset"].all():
        builder.parameter("state", "1", values["state"])
        builder.add(
            "state = rest + (height - rest)*int(t - last < h + dt/2)",
            rest=builder.parameter("reset_value", "1", values["reset_value"]),
            height=builder.parameter("amplitude", "1", (values["min_amp"] + values["max_amp"]) / 2),
            last=last_time_of("spike"),
            h=builder.tick(),
        )
