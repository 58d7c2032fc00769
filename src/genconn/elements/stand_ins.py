"""Elements of an object type that GENESIS 2.4 does not have.

GENESIS reports an error at such a ``create``, and goes on without the element. But the type may be
a compiled extension that the model needs. So a stand-in is made, and a run is refused if the
stand-in could bear on it. Otherwise the run is that of GENESIS 2.4, with a warning.
"""

from ..object_types import kinds
from ..scripting.outcomes import Value
from ..sli.commands.elements import building, field_access
from ..sli.genesis import Host
from .element import Element
from .tree import ElementTree


def is_stand_in(element: Element | None) -> bool:
    if element is None or element.kind.is_described:  # as the postmaster of PGENESIS is
        return False
    return element.kind.base not in kinds.BUILT_IN


def create(host: Host, words: list[Value]) -> Value:
    name, path = [*words, None, None][:2]
    if type(name) is str and name not in host.tree.kinds and not name.startswith("x"):
        host.note(f"GENESIS 2.4 has no object type {name[:60]!r}; it may be a compiled extension")
        host.tree.kinds[name] = kinds.ObjectType(name, name)
    old = host.tree.find(path) if type(path) is str else None
    if old is not None and is_stand_in(old) and not old.children:
        host.tree.delete(old)  # in GENESIS, the name is free
    return building.create(host, words)


def exists(host: Host, words: list[str]) -> Value:
    found = field_access.exists(host, words)
    return 0 if is_stand_in(host.tree.find(words[0])) else found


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
