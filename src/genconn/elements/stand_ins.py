"""Elements of an object type that GENESIS 2.4 does not have.

GENESIS reports an error at such a ``create``, and goes on without the element. But the type may be
a compiled extension that the model needs. So a stand-in is made, and a run is refused if the
stand-in could bear on it. Otherwise the run is that of GENESIS 2.4, with a warning.
"""

from ..object_types import kinds
from .element import Element
from .tree import ElementTree


def is_stand_in(element: Element | None) -> bool:
    if element is None or element.kind.is_described:  # as the postmaster of PGENESIS is
        return False
    return element.kind.base not in kinds.BUILT_IN


def may_act(tree: ElementTree, element: Element) -> bool:
    """Return whether a stand-in could bear on a run in another way than by a message that is read.

    It could through its synapses, its children, or an element that one of its fields names.
    """
    if not is_stand_in(element):
        return False
    if element.sent or element.children or any(m.carries_events for m in element.outgoing):
        return True
    texts = (value for value in element.fields.values() if type(value) is str)
    return any(_leads_to_an_element(tree, text) for text in texts)


def _leads_to_an_element(tree: ElementTree, text: str) -> bool:
    """Return whether a text is an absolute path whose first step is an element or a wildcard."""
    if not text.startswith("/"):
        return False
    first = text.split("/")[1].partition("[")[0]
    return "#" in first or any(name == first for name, _ in tree.root.children)
