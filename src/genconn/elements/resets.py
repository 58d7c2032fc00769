"""Carries out the actions RESET and RECALC, which each object type's mechanism defines.

The copies of a cell share their fields (see `Element`), and most resets depend on nothing else but
tables, the clock and a few values that messages bring. So the first copy is reset while we watch
what its mechanism reads, and each other copy for which that is the same shares the result.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ..object_types import catalogue
from ..object_types.kinds import ObjectType
from ..scripting.outcomes import Value
from .element import Element, Message, SharedDict
from .reading import UnknownValueError, are_same_number, source_of
from .state import ResetView, Simulator
from .tables import GATES, InterpolationTable

_T = TypeVar("_T")
Action: TypeAlias = Callable[[ResetView], None]


@contextlib.contextmanager
def sharing_results(simulator: Simulator, is_safe: bool = True) -> Iterator[None]:
    """Let like elements share the result of a reset. Meanwhile no table or clock may change.

    With ``is_safe`` False it suspends the sharing instead, so that a script's function can run.
    """
    outer, simulator.reset_results = simulator.reset_results, {} if is_safe else None
    try:
        yield
    finally:
        simulator.reset_results = None if outer is None else {}


def reset(simulator: Simulator, element: Element) -> None:
    """Reset one element. A synaptic channel also loses its pending events."""
    mechanism = element.kind.mechanism
    if mechanism.takes_spikes:
        simulator.reset_events(element)
        simulator.factors.pop(element, None)
    results, fields = simulator.reset_results, element.stored_fields
    if results is None or type(fields) is not SharedDict or simulator.tree.unknown_fields:
        return _apply(mechanism.reset, ResetView(simulator, element))
    key = _likeness(element, id(fields))
    known: _Example | None = results.get(key)
    if known is not None and known.holds_for(element):
        element.stored_fields, known.misses = known.result, 0
    elif known is None or known.is_outdated():
        example = results[key] = _Example(ResetView(simulator, element), known)
        _apply(mechanism.reset, example)  # type: ignore[arg-type]
        example.result = element.shared_fields()
    else:
        _apply(mechanism.reset, ResetView(simulator, element))


def recalculate(simulator: Simulator, element: Element) -> None:
    _apply(element.kind.mechanism.recalculate, ResetView(simulator, element))


def _likeness(element: Element, also: Hashable) -> Hashable:
    """Return all that an `_Example` can show of an element, apart from the values of fields."""
    copy = element.copied
    return (
        also,
        id(element.kind),
        id(element.tables),
        id(element.added),
        element.clock,
        element.has_run,
        not element.received,
        copy and copy.layout.input_patterns[element.serial - copy.first_serial],
    )


def shared(view: ResetView, work_out: Callable[[ResetView], _T]) -> _T:
    """Return what a part of a reset works out, or has worked out for a like element.

    The channels of a large cell all have their own conductances, and so share no whole reset. But
    their gates come to the same states. ``work_out`` must set no field.
    """
    if type(view) is not ResetView or (results := view.simulator.reset_results) is None:
        return work_out(view)
    element, fields = view.element, view.element.stored_fields
    if element.copied is None or view.tree.unknown_fields:
        return work_out(view)
    key = _likeness(element, work_out)
    known: _Example | None = results.get(key)
    if known is not None and known.holds_for(element):
        for name, stored in known.own_fields:
            if fields.get(name) is not stored:
                break
        else:
            known.misses = 0
            return known.result  # type: ignore[no-any-return]
    if known is not None and not known.is_outdated():
        return work_out(view)
    example = _Example(view, known)
    example.result = result = work_out(example)  # type: ignore[arg-type]
    results[key] = example
    return result


class _Input(NamedTuple):
    """A field that a reset has read through a message, and what decides its value."""

    position: int  # of the message, among those that the element receives
    name: str
    stored: float | None
    kind: ObjectType
    has_run: bool


class _Example:
    """The reset of one element, with all that its result depends on.

    It stands in for that element's `ResetView`, and notes what the mechanism reads. Any use that is
    not listed here, such as that of the element itself or of the random stream, means that each
    element must be reset on its own. Only uses of the view are noticed, and not what is reached
    through a `Message`.
    """

    def __init__(self, view: ResetView, earlier: "_Example | None") -> None:
        self.result: Any = None
        self.misses: int = earlier.misses if earlier else 0  # since a result was last shared
        element = self._element = view.element
        self._view, self.set, self.store = view, view.set, view.store
        # Keys have the ids of these, which must not be used again meanwhile.
        self._kept = element.stored_fields, element.kind, element.tables, element.added
        self.is_repeatable = True
        self.own_fields: list[tuple[str, Value]] = []  # that it has read, with what they held
        self.inputs: list[_Input] | None = None  # None if it has not looked for messages

    def is_outdated(self) -> bool:
        """Count an element that this did not hold for, and tell if it should be the new example.

        That is so when a new group of like elements begins, and ever more rarely if all differ.
        """
        self.misses += 1
        return self.misses.bit_count() == 1

    def holds_for(self, element: Element) -> bool:
        """Return whether the result can be shared with an element that has the same likeness."""
        if not self.is_repeatable:
            return False
        if self.inputs is None:
            return True
        if not element.has_copied_inputs:
            return False
        copy = element.copied
        members, entries = copy.members, copy.layout.incoming[element.serial - copy.first_serial]
        for position, name, stored, kind, has_run in self.inputs:
            source = members[entries[position][0]]
            value = source.stored_fields.get(name)
            if source is element or not (value is stored or are_same_number(value, stored)):
                return False
            if source.kind is not kind or source.has_run != has_run:
                return False
        return True

    def __getattr__(self, name: str) -> Any:
        if name not in ("h", "receives_spikes"):
            self.is_repeatable = False
        return getattr(self._view, name)

    def __getitem__(self, name: str) -> float:
        element = self._element
        is_plain = name in element.kind.defaults or name in element.stored_fields
        if name in element.added or not (is_plain or name in element.mechanism.hidden_fields):
            self.is_repeatable = False
        self.own_fields.append((name, element.stored_fields.get(name)))
        return self._view[name]

    def table(self, name: str) -> InterpolationTable:
        return self._view.table(name)

    def messages(self, *names: str) -> list[Message]:
        self.inputs = self.inputs or []
        self.is_repeatable &= self._element.has_copied_inputs
        return self._view.messages(*names)

    def last_message(self, name: str, otherwise: float = 0.0) -> float:
        messages = self.messages(name)
        return self.slot(messages[-1]) if messages else otherwise

    def slot(self, message: Message, slot: int = 0) -> float:
        source, name = message.source, message.slots[slot]
        if not isinstance(source_of(message, slot), float):
            stored = source.stored_fields.get(name)
            is_plain = name in source.kind.defaults and (stored is None or type(stored) is float)
            if (
                is_plain
                and self.is_repeatable
                and self.inputs is not None
                and source is not self._element
            ):
                position = self._element.incoming.index(message)
                self.inputs.append(_Input(position, name, stored, source.kind, source.has_run))
            else:
                self.is_repeatable = False
        return self._view.slot(message, slot)


def _apply(action: Action, view: ResetView) -> None:
    """If an action meets a value that genconn cannot know, the element's states become unknown."""
    try:
        action(view)
    except UnknownValueError as error:
        element = view.element
        states = element.kind.states.union(element.mechanism.hidden_fields)
        states = states.intersection(catalogue.fields_of(element.kind.base))
        if "Xpower" in element.kind.fields:  # a gate that it does not use stays as it is
            powers = {gate: element.fields.get(f"{gate}power", 0.0) for gate in GATES}
            states -= {
                gate for gate, power in powers.items() if isinstance(power, float) and not power
            }
        # They are sorted because a protocol keeps the order of these writes.
        element.fields.update(dict.fromkeys(sorted(states), error.unknown))
