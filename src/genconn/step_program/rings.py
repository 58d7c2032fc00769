"""GENESIS's buffer of recent events, as a ring of times and sizes in the table ``events``.

The events after ``oldest`` up to ``newest`` are valid. GENESIS has ``size`` places for them. It
adds more while the oldest is younger than ``tmin``, and drops that one even so.
"""

import numpy as np

from .._compile import Array
from .intrinsics import NOW, Intrinsic

GROWTH = 10  # places that GENESIS adds at a time
FIELDS = "oldest newest"
LINK = 3  # int_state for each connection of an axon: the places of its target, weight and delay
KEEPING = f"""
    room = trunc((x_last + 1) / 2)
    size = choose(is_event > 0 and size == 0, {GROWTH}, size)
    is_full = choose(newest - oldest + 1 == size, is_event, 0)
    age = now - held(start + 2 * fmod(oldest + 1, room))
    size += choose(is_full > 0 and age < tmin + dt / 10, {GROWTH}, 0)
    oldest += is_full
    newest += is_event
    at = start + 2 * fmod(newest, room)
    done = put(is_event > 0, at, single(now))
    done = put(is_event > 0, at + 1, height)
"""


def _relay(float_state: Array, int_state: Array, *columns: Array) -> Array:
    single = np.float32
    for is_due, start, room, oldest, k, latency, span, reach, slack, first, end in zip(
        *columns, strict=True
    ):
        if not is_due or k == oldest:
            continue
        ring, base = (
            float_state[int(start) :][: 2 * int(room)].reshape(-1, 2),
            single(float_state[NOW] - latency),
        )
        while k > oldest + 1 and ring[int(k % room), 0] > base + single(slack):
            k -= 1
        targets, weights, delays = int_state[int(first) : int(end)].reshape(-1, LINK).T
        for time, height in ring[(np.arange(k, oldest, -1) % room).astype(int)]:
            if not (age := base - single(time)) <= reach:
                break
            late = age - float_state[delays].astype(single)
            for n in np.flatnonzero((late >= -slack) & (late < span)):
                float_state[targets[n]] = single(
                    float_state[targets[n]] + height * single(float_state[weights[n]])
                )
    return np.zeros(len(columns[0]))


INTRINSICS = {
    # Add each recent event to the targets of those connections whose delay it has just passed.
    "relay": Intrinsic(
        "is_due start room oldest newest latency span reach slack first end",
        f"""
        if (!is_due || newest == oldest) return 0;
        const float base = float_state[{NOW}] - latency;
        const double* ring = float_state + (long)start;
        long k = (long)newest;
        while (k > oldest + 1 && ring[2 * (k % (long)room)] > base + (float)slack) k--;
        for (; k > oldest; k--) {{
            const float age = base - (float)ring[2 * (k % (long)room)];
            const double height = ring[2 * (k % (long)room) + 1];
            if (!(age <= reach)) break;
            for (const int* link = int_state + (int)first; link < int_state + (int)end; link += {LINK}) {{
                const float late = age - (float)float_state[link[2]];
                if (late >= -slack && late < span)
                    float_state[link[0]] = (float)(float_state[link[0]] + height * (float)float_state[link[1]]);
            }}
        }}
        return 0;
        """,
        _relay,
        True,
        counts_rows=True,
    )
}
