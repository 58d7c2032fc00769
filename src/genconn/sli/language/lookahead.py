"""Look at statements without running them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ...scripting.outcomes import Place
from . import syntax as s


def _holds(node: s.Node, place: Place) -> bool:
    return any(getattr(inner, "place", None) == place for inner in s.walk(node))


def after(block: s.Block, place: Place) -> s.Block:
    """Return the statements of a block that may run after one at the given place."""
    for k, node in enumerate(block):
        if _holds(node, place):
            if isinstance(node, s.If):
                bodies = (*(arm.body for arm in node.arms), node.otherwise)
                inner = [later for body in bodies for later in after(body, place)]
            elif isinstance(node, s.Included):
                inner = after(node.body, place)
            else:
                inner = [node] if isinstance(node, s.While | s.Foreach) else []
            return inner + block[k + 1 :]
    return []


def reachable(
    block: Any, function_named: Callable[[str], Any], only_calls: bool = False
) -> Iterator[s.Node]:
    """Yield the nodes of a block, and of the functions that it calls, but not those calls.

    With ``only_calls``, the functions' other nodes are left out, which is much quicker.
    """
    waiting: list[Iterable[s.Node]] = [s.walk(block)]
    seen = set()
    while waiting:
        for node in waiting.pop():
            is_call = isinstance(node, s.Call)
            function = (node.function or function_named(node.name)) if is_call else None
            if not isinstance(function, s.Function) or node.suffix:
                yield node
            if isinstance(function, s.Function) and function not in seen:
                seen.add(function)
                waiting.append(function.calls if only_calls else s.walk(function.body))
