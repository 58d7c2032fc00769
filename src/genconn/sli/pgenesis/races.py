"""Notice where PGENESIS's own result depends on which node is the quicker.

An actor says on whose behalf a node acts: the node whose script began it, and then the number of
each call and the node that it went to. Calls of one node follow one another, but the nodes of one
call work at once. A barrier ends all that came before it.
"""

from typing import TypeAlias

Actor: TypeAlias = tuple[int, ...]

DRAW, ADD, EDIT, EDIT_ALL = "draw", "add", "edit", "edit all"
_CLASHES = {
    DRAW: (DRAW,),
    ADD: (EDIT_ALL,),
    EDIT: (EDIT_ALL,),
    EDIT_ALL: (ADD, EDIT, EDIT_ALL),
}


def _at_once(a: Actor, b: Actor) -> bool:
    return next((k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), 1) % 2 == 0


class Races:
    """Finds the uses of one node's random stream and synapses whose order depends on timing.

    EDIT touches the synapses of one node's sources, and EDIT_ALL those of any.
    """

    def __init__(self) -> None:
        self.has_waited = False  # until then, no other node's work can come in between
        self.order_is_open = False  # of the synapses on a channel
        self._actors: dict[str, dict[Actor, Actor]] = {use: {} for use in _CLASHES}

    def pass_barrier(self) -> None:
        self.has_waited = False
        for actors in self._actors.values():
            actors.clear()

    def _meets(self, actor: Actor, use: str) -> bool:
        return any(_at_once(actor, other) for other in self._actors[use].values())

    def clashes(self, actor: Actor, use: str) -> bool:
        """Take note of a use, and return whether its result depends on timing."""
        if not self.has_waited:
            return False
        if use == ADD and not self.order_is_open:
            self.order_is_open = self._meets(actor, ADD)
        found = any(self._meets(actor, other) for other in _CLASHES[use])
        self._actors[use][actor[::2]] = actor
        return found
