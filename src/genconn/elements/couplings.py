"""Find where one cell's voltage acts on another without a spike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..object_types import kinds
from ..scripting.outcomes import Value
from ..scripting.scalars import divide, scan_float
from . import dendrites, fields
from .element import Element, Message
from .tree import ElementTree

_CURRENTS = ("CHANNEL", "INJECT")
_CONDUCTANCES = ("Gbar", "gbar", "gmax")


class Coupling(NamedTuple):
    """A gap junction or a graded synapse, in one direction."""

    kind: str  # "gap junction" or "graded synapse"
    source: Element  # a compartment
    target: Element  # a compartment, or the channel or junction that feeds one
    conductance: float


def find(tree: ElementTree) -> Iterator[Coupling]:
    """Yield every coupling between enabled compartments."""
    axial, exposed = _axial_messages(tree), _exposed_compartments(tree)
    for element in tree.root.enabled_tree():
        if element.kind.mechanism.is_compartment:
            if element in axial:
                yield from _axial(tree, element, axial)
            if id(element) in exposed:
                yield from _through_channels(tree, element)


def _axial_messages(tree: ElementTree) -> dict[Element, list[Message]]:
    """Return the axial messages that each element receives."""
    store, columns = tree.messages, tree.messages.columns()
    is_axial = [form.type in (*kinds.TO_PARENT, *kinds.FROM_PARENT) for form in store.forms]
    received: dict[Element, list[Message]] = {}
    for message in map(
        store.message, columns.rows[np.array(is_axial, bool)[columns.forms]].tolist()
    ):
        received.setdefault(message.target, []).append(message)
    return received


def _exposed_compartments(tree: ElementTree) -> set[int]:
    """Return the ids of the compartments whose channels or currents get a message from outside.

    Only these can be driven by another cell, and only if some message enters their own cell. The
    channels of most compartments hear only from that compartment and from each other.
    """
    store, columns = tree.messages, tree.messages.columns()
    is_compartment = np.array([each.kind.mechanism.is_compartment for each in store.ends], bool)
    pairs = zip(store.ends, is_compartment.tolist(), strict=True)
    homes = [each if is_own else _home_of(each) for each, is_own in pairs]
    is_current = np.array([form.type in _CURRENTS for form in store.forms], bool)[columns.forms]
    may_pass_on = is_compartment.copy()  # a voltage, unlike a stimulus that receives nothing
    may_pass_on[columns.targets] = True
    is_followed = (is_current | ~is_compartment[columns.targets]) & may_pass_on[columns.sources]
    sources, targets = columns.sources[is_followed], columns.targets[is_followed]

    def entered(owners: list[Element | None]) -> Array:
        """Tell for each end whether a message leads to its owner from any other."""
        ids = np.array(list(map(id, owners)), np.uint64)
        return np.isin(ids, ids[targets[ids[sources] != ids[targets]]])

    is_exposed = entered(homes) & is_compartment
    if is_exposed.any():
        roots: dict[Element, Element] = {}
        for home in filter(None, dict.fromkeys(homes)):
            if dendrites.parent_of(root := dendrites.root_of(home, roots)) is None:  # not a loop
                roots[home] = root
        is_exposed &= entered([home and roots.get(home, home) for home in homes])
    return {id(store.ends[k]) for k in np.flatnonzero(is_exposed).tolist()}


def _home_of(element: Element) -> Element | None:
    """Return the nearest compartment above an element."""
    home = element.parent
    while home is not None and not home.kind.mechanism.is_compartment:
        home = home.parent
    return home


def _number(value: Value) -> float:
    """Return a value as a float, or NaN if it is unknown or no number."""
    number = scan_float(value) if type(value) is str else value
    return float(number) if isinstance(number, int | float) else float("nan")


def _conductance(tree: ElementTree, message: Message) -> float:
    """Return 1 over the resistance that an axial message sends, or else over the target's Ra."""
    if len(message.slots) < 2:
        return float(divide(1.0, _number(fields.get(tree, message.target, "Ra"))))
    slot = message.slots[0]
    named = fields.get(tree, message.source, slot)
    return float(divide(1.0, _number(slot if named is None else named)))


def _axial(
    tree: ElementTree, compartment: Element, axial: dict[Element, list[Message]]
) -> Iterator[Coupling]:
    """Yield the axial messages into a compartment that are no branch of a dendritic tree.

    In a tree a compartment has one parent, and a message to a parent is answered by one from it.
    """

    def first_from_parent(element: Element) -> Message | None:
        for message in axial.get(element, ()):
            if message.type in kinds.FROM_PARENT:
                return message
        return None

    for message in axial[compartment]:
        other = message.source
        above = first_from_parent(other)
        is_its_parent = above is not None and above.source is compartment
        if message.type in kinds.TO_PARENT:
            is_of_a_tree = is_its_parent
        else:
            is_of_a_tree = message == first_from_parent(compartment) and not is_its_parent
        if not is_of_a_tree and other.is_compartment:
            yield Coupling("gap junction", other, compartment, _conductance(tree, message))


def _drivers(starts: list[Element], target: Element) -> list[Element]:
    """Return the compartments, other than ``target``, from which messages lead to ``starts``."""
    found, waiting, seen = [], list(starts), {target, *starts}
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
    """Yield the channels and junctions of a compartment that another cell's voltage drives."""
    inputs = [m.source for m in compartment.incoming if m.type in _CURRENTS]
    inputs = [
        source for source in dict.fromkeys(inputs) if source.enabled and source is not compartment
    ]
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
