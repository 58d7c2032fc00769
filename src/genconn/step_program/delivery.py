"""Sends the spikes of a large network to groups of queues, which threads can fill side by side.

`enlist` first lists the sources that have fired, in their order. `deliver` then goes through that
list for one group, and takes only the routes to that group's queues. Every queue thus gets its
events in the order in which `queues.send` would give them.

Groups share nothing that changes meanwhile. Each has a pool with a node for every one of its
synapses, which is the most that one step can need. `finish_delivery` fills the pools up again.

All functions here are `routines`.
"""

from .._compile import Array
from .intrinsics import LOST
from .queues import TAKEN, add_to, claim_from, push_all

GROUPS = 12  # which 2, 3, 4, 6 or 12 threads can divide evenly
POOL = 32  # entries of int_state for each group's pool, so that no two share a line of the cache
_LOST = TAKEN + 1  # in a pool: how many events its queues have lost in this step


def enlist(
    float_state: Array, int_state: Array, has_fired: bool, listed: float, bounds: float
) -> float:
    """Add a source to the list at ``listed``, if it has fired. The list begins with its length.

    A source stands there as the address of its ``bounds``: where its routes to each group begin,
    and where the last end.
    """
    if has_fired:
        count = int_state[int(listed)] + 1
        int_state[int(listed)] = count
        int_state[int(listed) + count] = int(bounds)
    return 0.0


def deliver(
    float_state: Array, int_state: Array, group: float, listed: float, pools: float, late: float
) -> float:
    """Queue the events of the listed sources on their routes to one group.

    ``pools`` is the address of the first group's pool.
    """
    pool = int(pools + POOL * group)
    for place in range(int(listed) + 1, int(listed) + 1 + int_state[int(listed)]):
        bound = int_state[place] + int(group)
        lost = push_all(float_state, int_state, int_state[bound], int_state[bound + 1], late, pool)
        if lost != 0:
            int_state[pool + _LOST] += lost
    return 0.0


def finish_delivery(
    float_state: Array, int_state: Array, early: float, late: float, pools: float
) -> float:
    """Empty a step's two lists, fill up the pools, and count the events that were lost."""
    int_state[int(early)] = 0
    int_state[int(late)] = 0
    for group in range(GROUPS):
        pool = int(pools) + POOL * group
        if int_state[pool + _LOST] != 0:
            float_state[LOST] += int_state[pool + _LOST]
            int_state[pool + _LOST] = 0
        while int_state[pool + TAKEN] > 0:
            int_state[pool + TAKEN] -= 1
            node = claim_from(float_state, int_state, 0)
            if node != 0:
                add_to(float_state, int_state, pool, node)
    return 0.0
