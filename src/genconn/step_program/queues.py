"""Each channel's pending events, kept as GENESIS keeps them: a list of gaps, in its own steps.

Events of one step come out last first, and are summed in single precision. Under an hsolve the
first gap drifts: it is shortened by a truncated time, and if that takes it below 0, the whole list
is lost. A queue is known by the place of its due step among the float_state.
"""

import numpy as np

from .._compile import Array
from .intrinsics import (
    END,
    FREE,
    FRESH,
    LOST,
    MARK_STRIDE,
    NOW,
    OVERFLOWED,
    QUEUE_RECORDS,
    STEP,
    Intrinsic,
)

RECORD = 8  # float_state for each queue
HEAD, TOUCHED, H, PERIOD, DRIFTS = range(5)
ROUTE = 3  # int_state for each synapse: its queue, and the places of its delay and its weight
NODE = 3  # int_state for each event: its gap, the place of its weight, and the next node
NEVER = -1.0

_RECORD = f"double* record = float_state + (long)(float_state[{QUEUE_RECORDS}] + {RECORD} * queue);"
_HELPERS = f"""
#ifndef GENCONN_QUEUES
#define GENCONN_QUEUES
static inline int genconn_release(int* int_state, int node) {{
    const int next = int_state[node + 2];
    int_state[node + 2] = int_state[{FREE}];
    int_state[{FREE}] = node;
    return next;
}}
static double genconn_pop(double* float_state, int* int_state, double queue) {{
    {_RECORD}
    const int stride = (int)float_state[{MARK_STRIDE}];
    int node = (int)record[{HEAD}];
    float sum = 0;
    if (!node) return float_state[(int)queue] = {NEVER}, 0;
    do {{
        sum = (float)(sum + float_state[int_state[node + 1]] / record[{H}]);
        if (stride) float_state[int_state[node + 1] + stride] = 1;
        node = genconn_release(int_state, node);
    }} while (node && !int_state[node]);
    record[{HEAD}] = node;
    if (node) record[{TOUCHED}] = float_state[{NOW}];
    float_state[(int)queue] = node ? float_state[{STEP}] + int_state[node] * record[{PERIOD}] : {NEVER};
    return sum;
}}
static inline double genconn_push(
    double* float_state, int* int_state, int queue, double delay, int weight, double late
) {{
{_RECORD}
const int period = (int)record[{PERIOD}];
int first = (int)(float_state[{STEP}] + late), gap = (int)delay, node = (int)record[{HEAD}];
if (period > 1) first += (period - first % period) % period;
if (node && record[{DRIFTS}]) {{
    int_state[node] -= (int)((float_state[{NOW}] - record[{TOUCHED}]) / record[{H}]);
    if (int_state[node] < 0)
        for (; node; float_state[{LOST}]++) node = genconn_release(int_state, node);
}} else if (node) {{
    int_state[node] = (int)(float_state[(int)queue] - first);
    if (period > 1) int_state[node] /= period;
}}
record[{TOUCHED}] = float_state[{NOW}];
int made = int_state[{FREE}], before = 0;
if (made) int_state[{FREE}] = int_state[made + 2];
else if (int_state[{FRESH}] < int_state[{END}]) made = (int_state[{FRESH}] += {NODE}) - {NODE};
else return float_state[{OVERFLOWED}] = 1;
for (; node && gap > int_state[node]; node = int_state[node + 2]) gap -= int_state[before = node];
int_state[made] = gap, int_state[made + 1] = (int)weight, int_state[made + 2] = node;
if (node) int_state[node] -= gap;
if (before) int_state[before + 2] = made;
else record[{HEAD}] = made, float_state[(int)queue] = first + (double)gap * period;
return 0;
}}
#endif
"""


def record_of(float_state: Array, queue: float) -> Array:
    return float_state[int(float_state[QUEUE_RECORDS] + RECORD * queue) :][:RECORD]


def _claim(float_state: Array, int_state: Array) -> int:
    """Return a free node, or 0 if there is no room."""
    if made := int(int_state[FREE]):
        int_state[FREE] = int_state[made + 2]
    elif int_state[FRESH] < int_state[END]:
        made, int_state[FRESH] = int(int_state[FRESH]), int_state[FRESH] + NODE
    else:
        float_state[OVERFLOWED] = 1
    return made


def _release(int_state: Array, node: int) -> int:
    following, int_state[node + 2], int_state[FREE] = (
        int(int_state[node + 2]),
        int_state[FREE],
        node,
    )
    return following


def _push_one(
    float_state: Array, int_state: Array, queue: float, delay: float, weight: float, late: float
) -> None:
    record = record_of(float_state, queue)
    period, gap, node = int(record[PERIOD]), int(delay), int(record[HEAD])
    first = -(-int(float_state[STEP] + late) // period) * period
    if node and record[DRIFTS]:
        int_state[node] -= int((float_state[NOW] - record[TOUCHED]) / record[H])
        is_lost = int_state[node] < 0
        while node and is_lost:
            node, float_state[LOST] = _release(int_state, node), float_state[LOST] + 1
    elif node:
        int_state[node] = int(float_state[int(queue)] - first) // period
    record[TOUCHED], before = float_state[NOW], 0
    if not (made := _claim(float_state, int_state)):
        return
    while node and gap > int_state[node]:
        before, gap, node = node, gap - int(int_state[node]), int(int_state[node + 2])
    int_state[made : made + NODE] = gap, weight, node
    if node:
        int_state[node] -= gap
    if before:
        int_state[before + 2] = made
    else:
        record[HEAD], float_state[int(queue)] = made, first + gap * period


def _send(float_state: Array, int_state: Array, has_fired: Array, *columns: Array) -> Array:
    for first, end, late in zip(*(column[has_fired].tolist() for column in columns), strict=True):
        for queue, delay, weight in int_state[int(first) : int(end)].reshape(-1, ROUTE).tolist():
            _push_one(float_state, int_state, queue, float_state[delay], weight, late)
    return np.zeros(len(has_fired))


def _take(float_state: Array, int_state: Array, queues: Array) -> Array:
    sums = np.zeros(len(queues))
    for k in np.flatnonzero(float_state[queues.astype(np.int64)] == float_state[STEP]):
        record = record_of(float_state, queues[k])
        node, is_first = int(record[HEAD]), True
        while node and (is_first or not int_state[node]):
            sums[k] = np.float32(sums[k] + float_state[int_state[node + 1]] / record[H])
            if float_state[MARK_STRIDE]:
                float_state[int_state[node + 1] + int(float_state[MARK_STRIDE])] = 1
            node, is_first = _release(int_state, node), False
        record[HEAD], record[TOUCHED] = node, float_state[NOW] if node else record[TOUCHED]
        float_state[int(queues[k])] = (
            float_state[STEP] + int_state[node] * record[PERIOD] if node else NEVER
        )
    return sums


def _clear(float_state: Array, int_state: Array, queues: Array) -> Array:
    for queue in queues.tolist() if float_state[STEP] == 0 else ():
        record = record_of(float_state, queue)
        while record[HEAD]:
            record[HEAD] = _release(int_state, int(record[HEAD]))
        float_state[int(queue)] = NEVER
    return np.zeros(len(queues))


def listed(float_state: Array, int_state: Array, queue: float) -> list[tuple[int, int]]:
    """Return each pending event's gap, and the place of its weight."""
    record, found = record_of(float_state, queue), []
    node = int(record[HEAD])
    while node:
        found.append((int(int_state[node]), int(int_state[node + 1])))
        node = int(int_state[node + 2])
    if found and not record[DRIFTS]:  # then only its due step is kept up to date
        found[0] = (
            int(float_state[int(queue)] - float_state[STEP]) // int(record[PERIOD]),
            found[0][1],
        )
    return found


def replace(
    float_state: Array, int_state: Array, queue: float, events: list[tuple[int, int]]
) -> None:
    """Put other events in a queue. When the first is due is left to the caller."""
    record = record_of(float_state, queue)
    while record[HEAD]:
        record[HEAD] = _release(int_state, int(record[HEAD]))
    for gap, weight in reversed(events):
        if not (made := _claim(float_state, int_state)):
            return
        int_state[made : made + NODE], record[HEAD] = (gap, weight, record[HEAD]), made


INTRINSICS = {
    # Along the routes from ``first`` to ``end``. ``late`` is 1 if their channels have been stepped.
    "send": Intrinsic(
        "is_fired first end late",
        f"""
        if (is_fired)
            for (int* route = int_state + (int)first; route < int_state + (int)end; route += {ROUTE})
                genconn_push(float_state, int_state, route[0], float_state[route[1]], route[2], late);
        return 0;
        """,
        _send,
        True,
        _HELPERS,
        counts_rows=True,
    ),
    # The sum of weight / h over the events that are due.
    "take": Intrinsic(
        "queue",
        f"return float_state[(int)queue] == float_state[{STEP}] ? genconn_pop(float_state, int_state, queue) : 0;",
        _take,
        True,
        _HELPERS,
        counts_rows=True,
    ),
    # At the first step after a reset.
    "clear": Intrinsic(
        "queue",
        f"""
        if (float_state[{STEP}]) return 0;
        {_RECORD}
        while (record[{HEAD}]) record[{HEAD}] = genconn_release(int_state, (int)record[{HEAD}]);
        return float_state[(int)queue] = {NEVER};
        """,
        _clear,
        True,
        _HELPERS,
        counts_rows=True,
    ),
}
