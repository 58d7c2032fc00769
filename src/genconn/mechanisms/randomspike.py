"""randomspike: Poisson spikes with a dead time, in which it draws nothing.

Parameters: rate, abs_refract, min_amp, max_amp, reset, reset_value. States: state, lastevent.
"""

from ..model.cells import Fields
from ..step_program.kernel_builder import KernelBuilder
from ..step_program.program import Stage

KINDS = {
    "randomspike": Fields(
        hidden="state lastevent", replaced="RATE:rate MINMAX:min_amp MINMAX:max_amp"
    )
}

# One rule serves with and without messages, since all randomspikes must draw in one order.
_RULE = """
    is_due = choose(period == 1 or phase(period) == 0, 1, 0)
    own_rate = single(sent_rate)
    heard_rate = choose(is_due > 0, own_rate, heard_rate)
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


def step(kernel: KernelBuilder) -> None:
    kernel.field("fired")
    kernel.field("last_state")
    kernel.field("heard_rate").values[:] = kernel.field(
        "rate"
    ).values  # which a later reset goes by
    amplitudes = [kernel.field("min_amp"), kernel.field("max_amp")]
    low, high = next((m.values for m in kernel.messages("MINMAX")[::-1]), amplitudes)
    rule, more = kernel.drawing(_RULE)
    if kernel.kernels.is_learning:
        kernel.field("fired_at").values[:] = -1e30
        rule += "    fired_at = choose(drawn >= 0, now, fired_at)"
    kernel.add(
        rule,
        sent_rate=kernel.last("RATE", kernel.field("rate")),
        least_live=0.0 if kernel.messages("RATE") else 1e-7,
        sent_low=low,
        sent_high=high,
        **more,
    )
    kernel.end(Stage.RANDOM_SPIKES, kernel.part.elements)
