"""How GENESIS turns delays and refractory periods into whole steps."""

import numpy as np

from .._compile import Array

LEAST_FREQUENCY = 1e-8  # a channel with a higher one draws a random number in every step
DELAY_ROUNDING = 0.9  # a delay is cut to whole steps after this much of a step is added
SOLVED_PAUSE_ROUNDING = 1.9  # and so is a refractory period under an hsolve


@np.errstate(all="ignore")
def delay_steps(delays: Array, h: Array | float) -> Array:
    """Return a synchan's delays in whole steps of its clock, whose step is ``h``.

    GENESIS counts an event down in whole steps. To round the delay up, it adds 0.9 of a step and
    truncates (GENESIS: newconn/synchan.c, Synchan, the EVENT action). That is neither ``ceil`` nor
    ``round``: 2.05 steps become 2, and 2.2 become 3. So a delay that is meant as a whole number of
    steps stays that number, though single precision stores it slightly too high or too low. Any
    other rounding moves some events by a step, and the spikes then part from GENESIS's.

    ``test_every_spike_and_value_is_genesiss[events]`` pins this against a recording of GENESIS.
    """
    return np.trunc(delays.astype(float) / h + DELAY_ROUNDING) + 0.0  # -0.0 becomes 0.0


def refractory_steps(pauses: Array, h: Array | float, is_solved: bool) -> Array:
    """Return the fewest steps from one spike of a spikegen to its next.

    On its own, a spikegen compares times with half a step of slack (GENESIS: newconn/spikegen.c,
    Spikegen). An hsolve counts steps instead, and waits longer (GENESIS: hines/hines_data.c,
    chip_put_spike).
    """
    return np.trunc(pauses / h + SOLVED_PAUSE_ROUNDING) if is_solved else np.ceil(pauses / h - 0.5)
