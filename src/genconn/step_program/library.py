"""The intrinsics: every function that a statement may call, by the name under which it does.

A statement leaves out ``float_state`` and ``int_state``; the back end passes them. To add an
intrinsic, write it as one of the `routines` and list it here. No back end needs to change.
"""

from . import delivery, intrinsics, queues, quotients, rings, streams
from .routines import Function

PURE = intrinsics.PURE
# These read the state arrays. Like the pure ones they have no branch, so they take arrays too.
READING: dict[str, Function] = {
    "between": intrinsics.between,
    "entry": intrinsics.entry,
    "first_of_pair": intrinsics.first_of_pair,
    "second_of_pair": intrinsics.second_of_pair,
    "load": intrinsics.load,
    "phase": intrinsics.phase,
}
# These are called once for each index of a domain, in order. All but ``recent`` write.
SEQUENTIAL: dict[str, Function] = {
    "add_quotients": quotients.add_quotients,
    "chance": streams.chance,
    "chance_in": streams.chance_in,
    "clear": queues.clear,
    "deliver": delivery.deliver,
    "draw": streams.draw,
    "draw_in": streams.draw_in,
    "enlist": delivery.enlist,
    "finish_delivery": delivery.finish_delivery,
    "note": intrinsics.note,
    "put": intrinsics.put,
    "recent": rings.recent,
    "relay": rings.relay,
    "sample": intrinsics.sample,
    "send": queues.send,
    "take": queues.take,
}
INTRINSICS = PURE | READING | SEQUENTIAL
