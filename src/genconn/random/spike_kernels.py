"""Which of GENESIS's random sources fire, a block of draws at a time."""

import numpy as np

from .._compile import Array, Int, kernel

SPIKES, BACKGROUND, EVERY_STEP = range(3)


@kernel
def fire(
    draws: Array,
    first_step: Int,
    last_step: Int,
    clock: Array,
    sources: Array,
    chances: Array,
    pauses: Array,
    last: Array,
    out: Array,
) -> tuple[Int, Int, Int]:
    """Return (the next step, draws used, spikes found).

    A source is its kind, its period and its extra draws a spike.
    ``clock`` holds the time, which is added up as in GENESIS, and the step.
    """
    used = found = 0
    step = first_step
    while step < last_step and used + 2 * len(last) <= len(draws) and found + len(last) <= len(out):
        for k in range(len(last)):
            kind, chance = sources[k, 0], chances[k]
            if step % sources[k, 1] or (kind == BACKGROUND and chance <= 0):
                continue
            if kind == SPIKES and pauses[k] > clock[0] - last[k]:
                continue
            if kind != SPIKES or chance < 1:
                used += 1
                if draws[used - 1] > chance:
                    continue
            used += sources[k, 2]
            last[k] = np.float32(clock[0])
            out[found, 0], out[found, 1] = step, k
            found += 1
        step += 1
        clock[0] += clock[1]
    return step, used, found
