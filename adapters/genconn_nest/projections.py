"""The synapses that the connect commands have made since NEST's kernel was last reset."""

import contextlib
from collections.abc import Iterator

from genconn import Connections, GenconnError
from genconn._display import counted
from genconn.adapters.wiring import reported_as

from . import models
from .nodes import nest
from .synapses import Plan, SynapseKind, plan


class Projection:
    """A connect command returns this handle on its synapses, for the weight and delay commands.

    ``source`` and ``target`` are the two NodeCollections, and ``len(projection)`` is the number
    of synapses.
    """

    def __init__(self, planned: Plan, kind: SynapseKind, length_unit: float | None) -> None:
        self.source, self.target = planned.loaded.source, planned.loaded.target
        self._list, self._loaded = planned.connections, planned.loaded
        self._kind, self._length_unit = kind, length_unit
        # The model's defaults may change later, while these synapses keep theirs.
        self._parameters = (
            models.default_parameters(models.defaults_of(kind.model)) | kind.parameters
        )
        self._is_in_nest = False

    @property
    def connections(self) -> Connections:
        """This is a copy of the synapses as a connection list, which you can plot and save.

        It is the list that the same commands give on arrays of positions. It is in SI units, its
        weights are not scaled, and its delays are not rounded. Editing it does not change NEST.
        """
        return self._list.copy()

    def __len__(self) -> int:
        return len(self._list)

    def __repr__(self) -> str:
        return (
            f"<Projection: {counted(len(self), 'synapse')} of {self._kind.model}, from "
            f"{counted(len(self.source), 'node')} to {len(self.target):,}>"
        )

    def _plan(self, c: Connections, checks_delays: bool) -> Plan:
        """Unless ``checks_delays``, short delays are lifted silently, as a command may set them."""
        kind = self._kind if checks_delays else self._kind.lifting()
        return plan(c, self.source, self.target, kind, quiet=not checks_delays)


# A script need not keep what a connect command returns, just as it keeps nothing of nest.Connect.
_projections: list[Projection] = []
_is_deferring = False


def current() -> list[Projection]:
    """Return the projections of the present kernel, oldest first."""
    try:
        if _projections:
            _projections[0].source[0]
    except nest.NESTErrors.KernelException:  # ResetKernel makes a NodeCollection refuse indexing
        _projections.clear()
    return _projections


def add(projection: Projection, planned: Plan) -> None:
    """Make a projection's synapses, unless that is deferred, and remember it."""
    if not _is_deferring:
        planned.connect()
        projection._is_in_nest = True
    current().append(projection)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Postpone making the synapses of the connect commands in a ``with`` block until it ends.

    NEST then gets each synapse once, with its final weight and delay. That is much faster than
    changing existing synapses, and keeps NEST's ``min_delay`` as long as the final delays allow.
    STDP models need it if you set their delays. If the block fails, none of its synapses is
    made.
    """
    global _is_deferring
    if _is_deferring:
        raise GenconnError("deferred: this block cannot be used inside another deferred() block")
    _is_deferring = True
    try:
        yield
        waiting = [projection for projection in current() if not projection._is_in_nest]
        with reported_as("deferred"):
            plans = [projection._plan(projection._list, True) for projection in waiting]
        for projection, planned in zip(waiting, plans, strict=True):
            planned.connect()
            projection._is_in_nest = True
    finally:
        _is_deferring = False
        _projections[:] = [projection for projection in current() if projection._is_in_nest]
