"""Extended objects: object types that scripts define, and the functions that serve as actions.

``addaction``, ``addclass``, ``addmsgdef`` and their ``delete...`` opposites give one element a
changed copy of its type. ``addobject`` then makes that element the prototype of a new type.
"""

from dataclasses import replace
from functools import partial

from ....elements import fields
from ....elements.element import Element
from ....object_types.kinds import MessageType
from ....scripting.outcomes import Declined, Failed, Stop, Value
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands
from ..registry import command


def run_action(genesis: Genesis, element: Element, action: str, *words: Value) -> Value:
    """Call the script's function for an action, with the element as the working one."""
    tree, name = genesis.tree, element.kind.actions.get(action)
    if name is None or (tree.active is element and action == "SET"):
        return 0
    with tree.inside(element):
        return genesis.interpreter.call_by_name(name, [action, *words], True)


@command("addaction")
def addaction(genesis: Genesis, words: list[str]) -> Value:
    (path, action, function), _ = getopt.parse(words, 3, 3, {"chained": 0})
    element = genesis.tree.get(path)
    if action in ("COPY", "DELETEMSGIN") and not fields.is_graphical(element):
        genesis.script.note(
            f"genconn never calls the action {action} of {element.path}, so whatever its function "
            "does is missing"
        )
    element.kind = replace(element.kind, actions={**element.kind.actions, action: function})
    return 1


@command("deleteaction")
def deleteaction(genesis: Genesis, words: list[str]) -> Value:
    path, action = operands(words, 2)
    element = genesis.tree.get(path)
    element.kind = replace(
        element.kind, actions={k: v for k, v in element.kind.actions.items() if k != action}
    )
    return 1


def _change_class(genesis: Genesis, words: list[str], is_member: bool) -> Value:
    path, name = operands(words, 2)
    if name in ("spiking", "synchannel", "projection"):
        raise Stop(f"changing which elements are of the class {name} is not supported")
    element = genesis.tree.get(path)
    others = tuple(other for other in element.kind.classes if other != name)
    element.kind = replace(element.kind, classes=(*others, name) if is_member else others)
    return 1


command("addclass")(partial(_change_class, is_member=True))
command("deleteclass")(partial(_change_class, is_member=False))


@command("addmsgdef")
def add_message_type(genesis: Genesis, words: list[str]) -> Value:
    (path, name, *slots), _ = getopt.parse(words, 2, None, {"type": 1})
    element = genesis.tree.get(path)
    known = element.kind.messages
    if name in known:
        raise Declined(f"{element.path} already accepts the message {name}")
    number = max([0, *(message_type.number for message_type in known.values())]) + 1
    element.kind = replace(element.kind, messages={**known, name: MessageType(number, len(slots))})
    return 1


@command("deletemsgdef")
def delete_message_type(genesis: Genesis, words: list[str]) -> Value:
    path, name = operands(words, 2)
    element = genesis.tree.get(path)
    others = {
        key: message_type for key, message_type in element.kind.messages.items() if key != name
    }
    element.kind = replace(element.kind, messages=others)
    return 1


@command("addobject")
def addobject(genesis: Genesis, words: list[str]) -> Value:
    """Take an element out of the tree, to be copied whenever the new type is created."""
    counts = dict.fromkeys(("author", "description"), getopt.ANY_NUMBER)
    (name, path), _ = getopt.parse(words, 2, 2, counts)
    tree = genesis.tree
    if name in tree.kinds:
        raise Failed(f"there is already an object {name!r}")
    top = tree.get(path)
    tree.detach(top)
    old = top.kind
    top.kind = tree.kinds[name] = replace(old, name=name, ancestors=(*old.ancestors, old.name))
    tree.prototypes[name] = top
    for child in top.children.values():
        child.is_component = True
    return 1
