"""Carries out the actions RESET and RECALC, which each object type's mechanism defines."""

from collections.abc import Callable

from ..object_types import catalogue
from .element import Element
from .reading import UnknownValueError
from .state import ResetView, Simulator
from .tables import GATES


def reset(simulator: Simulator, element: Element) -> None:
    """Reset one element. A synaptic channel also loses its pending events."""
    if element.has_synapses:
        simulator.reset_events(element)
        simulator.factors.pop(element, None)
    _apply(element.mechanism.reset, simulator, element)


def recalculate(simulator: Simulator, element: Element) -> None:
    _apply(element.mechanism.recalculate, simulator, element)


def _apply(action: Callable[[ResetView], None], simulator: Simulator, element: Element) -> None:
    """If an action meets a value that genconn cannot know, the element's states become unknown."""
    try:
        action(ResetView(simulator, element))
    except UnknownValueError as error:
        states = element.kind.states.union(element.mechanism.hidden_fields)
        states = states.intersection(catalogue.fields_of(element.kind.base))
        if "Xpower" in element.kind.fields:  # a gate that it does not use stays as it is
            powers = {gate: element.fields.get(f"{gate}power", 0.0) for gate in GATES}
            states -= {
                gate for gate, power in powers.items() if isinstance(power, float) and not power
            }
        # They are sorted because a protocol keeps the order of these writes.
        element.fields.update(dict.fromkeys(sorted(states), error.unknown))
