"""The header of the state arrays, and the intrinsics for tables, probes and spikes.

All that a model computes with lies in two flat arrays: ``float_state``, of doubles, and
``int_state``, of 32-bit integers. An *address* is an index into one of them. Statements know only
doubles, so they pass addresses and counts as doubles. The functions here are `routines`.
"""

from .._compile import Array
from . import primitives
from .primitives import choose, pow, to_index
from .routines import Function

# The header of float_state.
NOW = 0  # the time at the start of this step
STEP = 1  # the number of this step, counted from the last reset
LOST = 2  # how many events hsolve's queues have lost
OVERFLOWED = 3  # 1 once an event has found no free node
STREAM = 4  # the address in int_state of the random stream that is drawn from, or 0 if none is
QUEUE_RECORDS = 5  # the address that the record of a queue at address 0 would have
MARK_STRIDE = 6  # how far behind a weight its arrival is marked, or 0 if none is
FIRST_QUEUE = 7  # the address of the first event queue
QUEUE_COUNT = 8
HEADER = 9

# The header of int_state.
FREE = 0  # the first of the released event nodes that no queue keeps for itself, or 0
FRESH = 1  # the first event node that has never been used
END = 2  # the end of the event nodes
NOTED = 3  # where the next spike is noted
COUNTERS = 4


def power(x: float, y: float) -> float:
    """Return x to the power y. The commonest exponent, 1, needs no call."""
    return choose(y == 1, x, pow(x, y))


def within(x: float, last: float) -> float:
    """Clip x to the range from 0 to ``last``. NaN gives 0, so that it too is a place in a table."""
    positive = choose(x > 0, x, 0.0)
    return choose(positive < last, positive, last)


# These intrinsics depend on their arguments alone. They have no branch, so they take arrays too.
PURE: dict[str, Function] = {
    "abs": primitives.fabs,
    "choose": primitives.choose,
    "exp": primitives.exp,
    "fmod": primitives.fmod,
    "log": primitives.log,
    "pow": power,
    "sin": primitives.sin,
    "single": primitives.single,
    "sqrt": primitives.sqrt,
    "trunc": primitives.trunc,
    "within": within,
}


def load(float_state: Array, int_state: Array, address: float) -> float:
    """Return the value at an address of the header or of a table.

    Like the other intrinsics that read, it must not reach a variable: the engine would not know to
    wait for the kernel that writes that. A `Gather` is the way to a variable.
    """
    return float_state[to_index(address)]


def entry(float_state: Array, int_state: Array, start: float, place: float) -> float:
    """Return the entry at or below ``place``, of the table at the address ``start``."""
    return float_state[to_index(start) + to_index(place)]


def first_of_pair(float_state: Array, int_state: Array, start: float, place: float) -> float:
    """Return what `entry` does, of the first of two tables whose entries alternate."""
    return float_state[to_index(start) + 2 * to_index(place)]


def second_of_pair(float_state: Array, int_state: Array, start: float, place: float) -> float:
    return float_state[to_index(start) + 2 * to_index(place) + 1]


def between(float_state: Array, int_state: Array, start: float, place: float) -> float:
    """Interpolate in the table at the address ``start``. It always reads two entries."""
    below = to_index(place)
    low = to_index(start) + below
    return blend(float_state[low], float_state[low + 1], place - below)


def blend(low: float, high: float, share: float) -> float:
    """Return the value that lies a share of the way from one entry of a table to the next."""
    return share * (high - low) + low


def phase(float_state: Array, int_state: Array, period: float) -> float:
    """Return the steps since the last tick of a clock that ticks every ``period`` steps."""
    return to_index(float_state[STEP]) % to_index(period)


def put(float_state: Array, int_state: Array, is_put: bool, address: float, value: float) -> float:
    """Write a value to an address, if ``is_put``."""
    if is_put:
        float_state[int(address)] = value
    return 0.0


def sample(
    float_state: Array, int_state: Array, period: float, first: float, count: float, cursor: float
) -> float:
    """Take a probe's sample if its clock ticks, and return where the next one goes.

    It reads ``count`` addresses from int_state, starting at ``first``, and writes their values to
    float_state, starting at ``cursor``.
    """
    if period > 1 and int(float_state[STEP]) % int(period) != 0:
        return cursor
    for k in range(int(count)):
        float_state[int(cursor) + k] = float_state[int_state[int(first) + k]]
    return cursor + count


def note(float_state: Array, int_state: Array, has_fired: bool, source: float) -> float:
    """Note a spike: write its step and its source to int_state at NOTED, and advance that."""
    if has_fired:
        address = int_state[NOTED]
        int_state[address] = int(float_state[STEP])
        int_state[address + 1] = int(source)
        int_state[NOTED] = address + 2
    return 0.0
