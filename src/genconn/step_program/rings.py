"""GENESIS's buffer of recent events, which axons and frequency monitors read.

Here it is a *ring* in the element's table ``events``: pairs of a time and a height. Events are
numbered from 1 as they come, and event k lies in the pair ``k % capacity``. Those after ``oldest``,
up to ``newest``, are valid. The functions here are `routines`.

GENESIS's buffer has ``size`` places. When it is full and its oldest event is younger than ``tmin``,
GENESIS enlarges it, and drops that event even so (GENESIS: sim/sim_event.c, IncrementEnd).
tests/data/runs/axons.g pins the buffers of axons.
"""

from .._compile import Array
from .intrinsics import NOW
from .primitives import exp, single

GROWTH = 10  # places that GENESIS adds at a time
LINK = 3  # entries of int_state for each connection: the addresses of target, weight and delay

# Statements that add an event of some ``height`` to an element's ring, if ``is_event`` is 1.
KEEPING = f"""
    room = trunc((x_last + 1) / 2)
    size = choose(is_event > 0 and size == 0, {GROWTH}, size)
    is_full = choose(newest - oldest + 1 == size, is_event, 0)
    age = now - load(start + 2 * fmod(oldest + 1, room))
    size += choose(is_full > 0 and age < tmin + dt / 10, {GROWTH}, 0)
    oldest += is_full
    newest += is_event
    at = start + 2 * fmod(newest, room)
    done = put(is_event > 0, at, single(now))
    done = put(is_event > 0, at + 1, height)
"""


def _address(start: float, capacity: float, event: int) -> int:
    return int(start) + 2 * (event % int(capacity))


def recent(
    float_state: Array,
    int_state: Array,
    start: float,
    capacity: float,
    oldest: float,
    newest: float,
    span: float,
    rate: float,
) -> float:
    """Return the sum of the heights within ``span`` of now, each times exp(rate * its age).

    It writes nothing. The sum runs from the newest event back, in single precision (GENESIS:
    device/frequency.c, FrequencyMonitor).
    """
    total = 0.0
    for event in range(int(newest), int(oldest), -1):
        address = _address(start, capacity, event)
        age = single(float_state[NOW] - float_state[address])
        if not age <= span:
            break
        weight = 1.0
        if rate != 0:
            weight = exp(single(single(rate) * age))
        total = single(total + weight * float_state[address + 1])
    return total


def relay(
    float_state: Array,
    int_state: Array,
    is_due: bool,
    start: float,
    capacity: float,
    oldest: float,
    newest: float,
    latency: float,
    span: float,
    reach: float,
    slack: float,
    first: float,
    end: float,
) -> float:
    """Deliver a ring's events along an axon's connections, from ``first`` to ``end`` in int_state.

    An event adds height times weight to a connection's target for ``span``, once the latency and
    the connection's delay have passed. Events older than ``reach`` are not looked at. Times are
    compared in single precision, with the tolerance ``slack`` (GENESIS: oldconn/axon/delay.c,
    DelayConnection).
    """
    if not is_due or newest == oldest:
        return 0.0
    horizon = single(float_state[NOW] - latency)
    latest = single(horizon + single(slack))
    ripe = int(newest)
    while ripe > oldest + 1 and float_state[_address(start, capacity, ripe)] > latest:
        ripe -= 1
    for event in range(ripe, int(oldest), -1):
        address = _address(start, capacity, event)
        age = single(horizon - single(float_state[address]))
        height = float_state[address + 1]
        if not age <= reach:
            break
        for link in range(int(first), int(end), LINK):
            overdue = single(age - single(float_state[int_state[link + 2]]))
            if overdue >= -slack and overdue < span:
                target = int_state[link]
                weight = single(float_state[int_state[link + 1]])
                float_state[target] = single(float_state[target] + height * weight)
    return 0.0
