"""The pending events of each synaptic channel, kept and delivered as GENESIS does.

A queue is a linked list of *nodes* in int_state. Each node holds its *gap*: the number of the
channel's own steps between the event before it and itself. A queue is known by the address in
float_state of the step at which its first event is due, and has a *record* there too. A queue
keeps the nodes that it has released for its own later events. So `take` touches nothing that
queues share, and several threads can step synaptic channels at once.

Three quirks are repeated (GENESIS: newconn/synchan.c, Synchan, the actions EVENT and PROCESS).
tests/data/runs/events.g pins them.

- A new event goes in front of those that are due in the same step, and their weights are summed
  in that order, in single precision.
- Under an hsolve nothing counts the first gap down. Each new event shortens it by the time since
  the queue was last touched, truncated to steps, so the events behind it *drift*.
- If that takes the first gap below 0, the solver is left waiting for a step that never comes
  (GENESIS: hines/hines_conn.c, h_dosynchan), and all those events are lost.

All but the last three functions are `routines`.
"""

from .._compile import Array
from .intrinsics import (
    END,
    FIRST_QUEUE,
    FREE,
    FRESH,
    LOST,
    MARK_STRIDE,
    NOW,
    OVERFLOWED,
    QUEUE_COUNT,
    QUEUE_RECORDS,
    STEP,
)
from .primitives import prefetch_float, prefetch_int, single

# A queue's record, in float_state.
HEAD = 0  # its first node, or 0
TOUCHED = 1  # the time at which an event last entered or left
H = 2  # the channel's time step
PERIOD = 3  # the same, in steps of the simulation
DRIFTS = 4  # 1 if it drifts and loses events
SPARE = 5  # the first of the nodes that it has released, or 0
RECORD = 8

# A node, in int_state.
_GAP = 0
_WEIGHT = 1  # the address of the synapse's weight, which is read on delivery
_NEXT = 2  # or 0
NODE = 3

# A pool of nodes, in int_state. It begins with FREE, FRESH and END, as the header does.
TAKEN = 3  # how many nodes it has given out in this step

ROUTE = 3  # entries of int_state for each synapse: its queue, and the addresses of delay and weight
NEVER = -1.0  # the due step of an empty queue


def send(
    float_state: Array, int_state: Array, has_fired: bool, first: float, end: float, late: float
) -> float:
    """Queue an event on each of the routes from ``first`` to ``end``, if the source has fired.

    ``late`` is 1 if their channels have already had this step, and otherwise 0. It writes to the
    queues and to LOST. If the nodes run out, the event is dropped and OVERFLOWED is set.
    """
    if has_fired:
        lost = push_all(float_state, int_state, int(first), int(end), late, 0)
        if lost != 0:
            float_state[LOST] += lost
    return 0.0


def push_all(
    float_state: Array, int_state: Array, first: int, end: int, late: float, pool: int
) -> int:
    """Queue an event on each of some routes, and return how many older events that has lost.

    New nodes come from the ``pool`` of the queues' group, or if that is 0, from those of all.
    """
    _prefetch_queues(float_state, int_state, first, end)
    step = int(float_state[STEP] + late)
    lost = 0
    for route in range(first, end, ROUTE):
        delay = int(float_state[int_state[route + 1]])
        queue = int_state[route]
        lost += _push(float_state, int_state, queue, step, delay, int_state[route + 2], pool)
    return lost


def take(float_state: Array, int_state: Array, queue: float) -> float:
    """Remove a queue's events of this step, and return the sum of their weights over its step.

    If MARK_STRIDE is set, it also marks each synapse at which an event has arrived.
    """
    if float_state[int(queue)] == float_state[STEP]:
        return _pop(float_state, int_state, int(queue))
    return 0.0


def clear(float_state: Array, int_state: Array, queue: float) -> float:
    """Empty a queue, if this is the first step after a reset."""
    if float_state[STEP] == 0:
        _release_all(float_state, int_state, int(queue))
        float_state[int(queue)] = NEVER
    return 0.0


def _record(float_state: Array, int_state: Array, queue: int) -> int:
    return int(float_state[QUEUE_RECORDS] + RECORD * queue)


def _prefetch_queues(float_state: Array, int_state: Array, first: int, end: int) -> None:
    """Fetch the queues of some routes all at once. One by one, each would wait for the memory."""
    for route in range(first, end, ROUTE):
        prefetch_float(float_state, int_state, _record(float_state, int_state, int_state[route]))
    for route in range(first, end, ROUTE):
        record = _record(float_state, int_state, int_state[route])
        prefetch_int(float_state, int_state, int(float_state[record + HEAD]))
        prefetch_int(float_state, int_state, int(float_state[record + SPARE]))


def _claim(float_state: Array, int_state: Array, record: int, pool: int) -> int:
    """Return a free node for a queue. If there is none, set OVERFLOWED and return 0."""
    node = int(float_state[record + SPARE])
    if node != 0:
        float_state[record + SPARE] = int_state[node + _NEXT]
        return node
    if pool != 0:
        int_state[pool + TAKEN] += 1
    return claim_from(float_state, int_state, pool)


def claim_from(float_state: Array, int_state: Array, pool: int) -> int:
    """Take a node out of a pool. The header of int_state, at 0, is the pool of all queues."""
    node = int_state[pool + FRESH]
    if node < int_state[pool + END]:
        int_state[pool + FRESH] = node + NODE
        return node
    if pool == 0 and int_state[FREE] == 0 and float_state[OVERFLOWED] == 0:
        _collect_spares(float_state, int_state)
    node = int_state[pool + FREE]
    if node != 0:
        int_state[pool + FREE] = int_state[node + _NEXT]
    else:
        float_state[OVERFLOWED] = 1.0
    return node


def add_to(float_state: Array, int_state: Array, pool: int, node: int) -> int:
    """Put a node into a pool, and return the one that followed it."""
    following = int_state[node + _NEXT]
    int_state[node + _NEXT] = int_state[pool + FREE]
    int_state[pool + FREE] = node
    return following


def _collect_spares(float_state: Array, int_state: Array) -> None:
    """Move the spare nodes of all queues to the list at FREE, from which any queue may claim."""
    first = int(float_state[FIRST_QUEUE])
    for queue in range(first, first + int(float_state[QUEUE_COUNT])):
        record = _record(float_state, int_state, queue)
        node = int(float_state[record + SPARE])
        float_state[record + SPARE] = 0.0
        while node != 0:
            node = add_to(float_state, int_state, 0, node)


def _release(float_state: Array, int_state: Array, record: int, node: int) -> int:
    """Make a node a spare one of its queue, and return the one that followed it."""
    following = int_state[node + _NEXT]
    int_state[node + _NEXT] = int(float_state[record + SPARE])
    float_state[record + SPARE] = node
    return following


def _release_all(float_state: Array, int_state: Array, queue: int) -> int:
    """Free all of a queue's nodes, and return how many there were."""
    record = _record(float_state, int_state, queue)
    node = int(float_state[record + HEAD])
    count = 0
    while node != 0:
        node = _release(float_state, int_state, record, node)
        count += 1
    float_state[record + HEAD] = 0.0
    return count


def _push(
    float_state: Array, int_state: Array, queue: int, step: int, gap: int, weight: int, pool: int
) -> int:
    """Insert an event that is due ``gap`` of the channel's steps after its next tick.

    Return the number of events that are lost by it.
    """
    lost = 0
    record = _record(float_state, int_state, queue)
    period = int(float_state[record + PERIOD])
    tick = step
    if period > 1:
        tick += (period - step % period) % period

    # Bring the first gap up to date.
    node = int(float_state[record + HEAD])
    if node != 0 and float_state[record + DRIFTS] != 0:
        elapsed = float_state[NOW] - float_state[record + TOUCHED]
        int_state[node + _GAP] -= int(elapsed / float_state[record + H])
        if int_state[node + _GAP] < 0:
            lost = _release_all(float_state, int_state, queue)
            node = 0
    elif node != 0:
        remaining = float_state[queue] - tick
        if period > 1:
            remaining /= period
        int_state[node + _GAP] = int(remaining)
    float_state[record + TOUCHED] = float_state[NOW]

    new = _claim(float_state, int_state, record, pool)
    if new == 0:
        return lost
    before = 0
    while node != 0 and gap > int_state[node + _GAP]:
        gap -= int_state[node + _GAP]
        before = node
        node = int_state[node + _NEXT]
    int_state[new + _GAP] = gap
    int_state[new + _WEIGHT] = weight
    int_state[new + _NEXT] = node
    if node != 0:
        int_state[node + _GAP] -= gap
    if before != 0:
        int_state[before + _NEXT] = new
    else:
        float_state[record + HEAD] = new
        float_state[queue] = tick + gap * period
    return lost


def _pop(float_state: Array, int_state: Array, queue: int) -> float:
    """Deliver the first event, whatever its gap says, and those with no gap behind it."""
    record = _record(float_state, int_state, queue)
    stride = int(float_state[MARK_STRIDE])
    node = int(float_state[record + HEAD])
    total = 0.0
    is_due = node != 0
    while is_due:
        weight = int_state[node + _WEIGHT]
        total = single(total + float_state[weight] / float_state[record + H])
        if stride != 0:
            float_state[weight + stride] = 1.0
        node = _release(float_state, int_state, record, node)
        is_due = node != 0 and int_state[node + _GAP] == 0
    float_state[record + HEAD] = node
    if node == 0:
        float_state[queue] = NEVER
    else:
        float_state[record + TOUCHED] = float_state[NOW]
        wait = int_state[node + _GAP] * float_state[record + PERIOD]
        float_state[queue] = float_state[STEP] + wait
    return total


# What follows lets Python read and change a queue between run segments.


def record_of(float_state: Array, queue: float) -> Array:
    """Return a queue's record, as a view."""
    start = int(float_state[QUEUE_RECORDS] + RECORD * queue)
    return float_state[start : start + RECORD]


def listed(float_state: Array, int_state: Array, queue: float) -> list[tuple[int, int]]:
    """Return each pending event's gap, and the address of its weight."""
    record, events = record_of(float_state, queue), []
    node = int(record[HEAD])
    while node:
        events.append((int(int_state[node + _GAP]), int(int_state[node + _WEIGHT])))
        node = int(int_state[node + _NEXT])
    if events and not record[DRIFTS]:  # then the due step is up to date, and the first gap is not
        gap = int(float_state[int(queue)] - float_state[STEP]) // int(record[PERIOD])
        events[0] = gap, events[0][1]
    return events


def replace(
    float_state: Array, int_state: Array, queue: float, events: list[tuple[int, int]]
) -> None:
    """Put other events in a queue, in the form of `listed`. The caller sets the due step."""
    _release_all(float_state, int_state, int(queue))
    record = record_of(float_state, queue)
    for gap, weight in reversed(events):
        node = _claim(float_state, int_state, _record(float_state, int_state, int(queue)), 0)
        if node == 0:
            return
        int_state[node : node + NODE] = gap, weight, record[HEAD]
        record[HEAD] = node
