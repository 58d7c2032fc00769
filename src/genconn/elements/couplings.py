"""Find where one cell's voltage acts on another without a spike."""

from collections.abc import Iterator
from typing import NamedTuple

from ..object_types import kinds
from ..scripting.outcomes import Value
from ..scripting.scalars import divide, scan_float
from . import dendrites, fields
from .element import Element, Message
from .tree import ElementTree

_CURRENTS = ("CHANNEL", "INJECT")
_CONDUCTANCES = ("Gbar", "gbar", "gmax")


class Coupling(NamedTuple):
    kind: str
    source: Element  # a compartment
    target: Element  # a compartment, or the channel or junction that feeds one
    conductance: float


def find(tree: ElementTree) -> Iterator[Coupling]:
    for element in tree.root.enabled_tree():
        if element.incoming and element.is_compartment:
            yield from _axial(tree, element)
            yield from _through_channels(tree, element)


def _number(value: Value) -> float:
    number = scan_float(value) if type(value) is str else value
    return float(number) if isinstance(number, int | float) else float("nan")


def _conductance(tree: ElementTree, message: Message) -> float:
    """An axial message names its resistance, or else the target's own Ra counts."""
    if len(message.slots) < 2:
        return float(divide(1.0, _number(fields.get(tree, message.target, "Ra"))))
    slot = message.slots[0]
    named = fields.get(tree, message.source, slot)
    return float(divide(1.0, _number(slot if named is None else named)))


def _axial(tree: ElementTree, compartment: Element) -> Iterator[Coupling]:
    """In a tree, each has one parent, and each message is answered by one of the other kind."""
    parents = [m for m in compartment.incoming if m.type in kinds.FROM_PARENT]
    for message in compartment.incoming:
        other = message.source
        if message.type in kinds.TO_PARENT:
            its_parents = [m.source for m in other.incoming if m.type in kinds.FROM_PARENT]
            is_of_a_tree = its_parents[:1] == [compartment]
        elif message.type in kinds.FROM_PARENT:
            is_of_a_tree = message is parents[0] and dendrites.parent_of(other) is not compartment
        else:
            continue
        if not is_of_a_tree and other.is_compartment:
            yield Coupling("gap junction", other, compartment, _conductance(tree, message))


def _drivers(starts: list[Element], own: Element) -> list[Element]:
    """Return the other compartments from which messages lead to the given elements."""
    found, waiting, seen = [], list(starts), {own, *starts}
    while waiting:
        element = waiting.pop()
        if element.is_compartment:
            found.append(element)
            continue
        for message in element.incoming:
            if message.source not in seen:
                seen.add(message.source)
                waiting.append(message.source)
    return found


def _through_channels(tree: ElementTree, compartment: Element) -> Iterator[Coupling]:
    inputs = [m.source for m in compartment.incoming if m.type in _CURRENTS]
    inputs = [each for each in dict.fromkeys(inputs) if each.enabled and each is not compartment]
    if not _drivers(inputs, compartment):
        return
    soma = dendrites.root_of(compartment)
    for channel in inputs:
        for driver in _drivers([channel], compartment):
            if dendrites.root_of(driver) is not soma:
                name = next((name for name in _CONDUCTANCES if name in channel.kind.fields), "")
                size = _number(fields.get(tree, channel, name) if name else None)
                kind = "gap junction" if channel.mechanism.is_gap_junction else "graded synapse"
                yield Coupling(kind, driver, channel, size)
