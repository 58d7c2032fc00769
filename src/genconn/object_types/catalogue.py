"""The object types that a run translates, and what of each matters."""

import functools

from ..elements.element import Element
from ..mechanisms import FIELDS, METERS, SHAPES
from ..mechanisms.table import BUFFER
from ..model.cells import BUFFERS
from . import kinds

TRANSLATED = {kind: fields for kind, fields in FIELDS.items() if kind != "hsolve"}
# Without sending any message, these draw from the stream or change weights.
ACTING_UNSEEN = frozenset(["random", "channelC3", "Napores", "Kpores", "gsolve"])
# GENESIS updates these as it steps, and a run here does not.
NOT_KEPT = frozenset(["Im", "activation", "time_last_event", "pending_events", "solve_index"])
_IDLE = """x0 y0 z0 len dia thick nodes_per_synapse debug_level seed method meth_desc1 meth_desc2
meth_desc3 maxtime allocated normalize_weights current start end event_size"""


@functools.cache
def fields_of(base: str) -> tuple[str, ...]:
    """Return the fields that a run starts from."""
    own = (
        name
        for name, described in kinds.BUILT_IN[base].fields.items()
        if described.default is not None and name not in NOT_KEPT.union(_IDLE.split())
    )
    return tuple(dict.fromkeys([*own, *TRANSLATED[base].hidden.split()]))


def shape_of(base: str) -> tuple[str, ...]:
    return SHAPES.get(base, ())


def records(element: Element) -> bool:
    """Whether it writes its tables as it steps."""
    base, mode = element.kind.base, element.fields.get("step_mode", 0)
    if base == "table":
        return type(mode) is not int or mode >= BUFFER
    return base in ("freq_monitor", "interspike", "peristim", *BUFFERS)


def is_meter(element: Element) -> bool:
    return element.kind.base in METERS or (records(element) and element.kind.base not in BUFFERS)


@functools.cache
def states_of(base: str) -> frozenset[str]:
    """Return the fields that stepping changes, whatever the messages."""
    hidden = set(TRANSLATED[base].hidden.split()) | {"state", "input"}
    fixed = {"norm", "coeff", "coeff2", "offset", "maxpos"}
    fixed |= {"thick", "vol", "surf_up", "surf_down", "initialized", "tmin", "tmax"}
    stepped = (kinds.BUILT_IN[base].states | hidden) - fixed
    return frozenset(name for name in stepped if "const" not in name and name != "pre_norm")
