"""Elements that call the script at the end of a step: script_outs, and devices that it defines."""

from typing import TYPE_CHECKING

from ..elements.element import Element
from .language import syntax as s
from .language.compiler import compile_block

if TYPE_CHECKING:
    from .genesis import Host

_EARLIER = "buffer projection spiking gate segment membrane hsolver concentration concbuffer"


def is_scripted(element: Element) -> bool:
    """Whether it is a neutral with a PROCESS of the script's, which comes after all cells."""
    kind = element.kind
    has_process = "PROCESS" in kind.actions and "INIT" not in kind.actions
    return has_process and kind.base == "neutral" and set(_EARLIER.split()).isdisjoint(kind.classes)


def is_caller(element: Element) -> bool:
    return element.kind.base == "script_out" or is_scripted(element)


def is_awake(host: "Host", element: Element) -> bool:
    """A PROCESS that is one ``if`` on its own fields sleeps until the script changes those."""
    if element.kind.base == "script_out":
        return bool(element.fields.get("command"))
    function = host.symbols.get(element.kind.actions.get("PROCESS", ""))
    body = [n for n in getattr(function, "body", [None]) if not isinstance(n, s.Declare)]
    if len(body) != 1 or not isinstance(body[0], s.If) or body[0].otherwise:
        return bool(body)
    for arm in body[0].arms:
        if not all(_is_own(node, element) for node in s.walk(arm.condition)):
            return True
        with host.tree.inside(element):
            value = compile_block(host, [s.Return(arm.place, arm.condition)])()[0]
        if not isinstance(value, int | float) or value:
            return True
    return False


def _is_own(node: s.Node, element: Element) -> bool:
    if not isinstance(node, s.Call):
        return isinstance(node, s.Literal | s.Operation)
    words = node.spelling()
    if node.name != "getfield" or node.function or node.suffix or len(words) != 1 or not words[0]:
        return False
    added = element.added.get(words[0])
    return type(added) is not tuple or added[0] == "."
