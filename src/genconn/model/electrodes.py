"""Field electrodes (``efield`` and ``efield2``) as weighted sums of the fields of other elements.

An electrode only measures, so it is not among the elements that a Model steps, and costs nothing
unless it is recorded. `genconn.equations.fields` turns it into a sum of a simulator's variables.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._compile import Array


class Currents(NamedTuple):
    """The CURRENT messages to one electrode that carry the same field, such as Im or Ik."""

    field: str
    elements: Array  # the senders, as places in Model.paths
    weights: Array  # the electrode's scale, divided by the distance of each sender
    is_from_last_step: bool = False  # GENESIS steps the senders after the electrode


class Electrode(NamedTuple):
    """An electrode describes an ``efield`` element, which measures a field potential.

    Its ``field`` is ``offset`` plus a weighted sum of currents, in the script's units.

    Attributes
    ----------
    path, kind
        The element's path and its object type.
    period
        The number of time steps from one update of the field to the next.
    currents
        The senders of the currents and their weights, grouped by the field that they send.
    offset, idle_sender
        The constant contribution of the senders whose field GENESIS never updates, and the first
        such field, as in "Im of /cell/soma".
    obstacle
        Why the electrode cannot be recorded, as a noun phrase, or "" if it can.
    """

    path: str
    kind: str
    period: int = 1
    currents: tuple[Currents, ...] = ()
    offset: float = 0.0
    idle_sender: str = ""
    obstacle: str = ""


def as_data(electrodes: Sequence[Electrode], put: Callable[[Array], Any]) -> list[Any]:
    """Return electrodes as JSON can hold them. ``put`` stores an array and returns a reference."""
    stored: dict[int, Any] = {}  # the electrodes of an array share their senders

    def currents(each: Currents) -> list[Any]:
        if id(each.elements) not in stored:
            stored[id(each.elements)] = put(each.elements)
        return [each.field, stored[id(each.elements)], put(each.weights), each.is_from_last_step]

    return [
        electrode._asdict() | {"currents": list(map(currents, electrode.currents))}
        for electrode in electrodes
    ]


def from_data(entries: Sequence[Any], get: Callable[[Any], Array]) -> tuple[Electrode, ...]:
    """Return the electrodes that `as_data` has described. ``get`` follows a reference."""

    def currents(entry: Sequence[Any]) -> Currents:
        field, elements, weights, is_from_last_step = entry
        return Currents(field, get(elements), get(weights), is_from_last_step)

    return tuple(
        Electrode(**entry | {"currents": tuple(map(currents, entry["currents"]))})
        for entry in entries
    )


def is_sound(electrode: Electrode, element_count: int) -> bool:
    """Return whether an electrode that was read from a file fits a model's elements."""
    texts = electrode.path, electrode.kind, electrode.idle_sender, electrode.obstacle
    if not all(isinstance(text, str) for text in texts) or not isinstance(electrode.offset, float):
        return False
    if not isinstance(electrode.period, int) or not 0 < electrode.period < 2**31:
        return False
    return all(
        isinstance(field, str)
        and (elements.dtype.kind, weights.dtype.kind, elements.ndim) == ("i", "f", 1)
        and elements.shape == weights.shape
        and bool(((elements >= 0) & (elements < element_count)).all())
        for field, elements, weights, _ in electrode.currents
    )
