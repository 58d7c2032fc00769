"""List the elements of the tree that a wildcard path names, in GENESIS's order.

The syntax is defined in `scripting.wildcard_paths`. This module adds what only the element tree
knows: classes, fields, the working element and the hidden parts of extended objects.
"""

import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

from .._display import counted
from ..object_types import kinds
from ..scripting import wildcard_paths
from ..scripting.outcomes import Stop, Unknown
from ..scripting.scalars import atof
from ..scripting.wildcard_paths import BracketCondition
from . import fields
from .element import Element
from .tree import ElementTree

# A pattern whose matches depend on no field and no position.
_BY_TREE_ALONE = re.compile(r"(?:[^\[^]|\[(?:\d*|(?:TYPE|ISA)=\w+)\])*+")
_MOST_LISTS = 64
_MOST_INDEX = 10**9  # a path with a longer one finds nothing
# The rest of a longer list is ignored (GENESIS: sim/nsim_wildcard.c, WildcardGetElement).
_MOST_PATHS = 100
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def expand(tree: ElementTree, paths: str, only_enabled: bool = False) -> list[Element]:
    """Return the elements that a list of paths, ``a,b``, names. One may come more than once.

    ``only_enabled`` bears only on ``#`` and ``##``; other patterns find disabled elements too.
    """
    if (single := tree.by_path.get(paths)) is not None:
        return [single]
    found, most = [], tree.limits.elements
    for path in paths.split(",")[:_MOST_PATHS]:
        if not path:
            continue
        if (single := tree.find(path)) is not None:
            found.append(single)
            continue
        access = _ElementAccess(tree)
        elements = [tree.root if path.startswith("/") else tree.working]
        for level in wildcard_paths.levels_of(path):
            elements = wildcard_paths.select(access, elements, level, only_enabled, most)
            if len(elements) > most:
                raise Stop(f"{path!r} lists more than the limit of {counted(most, 'element')}")
            tree.script.check_time()
        found += elements
    return found


def paths(tree: ElementTree, pattern: str) -> list[str]:
    """Return the paths that ``el`` gives. Where possible, they are kept until the tree changes."""
    key = pattern, tree.working, tree.active
    if (listed := tree.lists.get(key)) is None:
        listed = _paths_of(tree, expand(tree, pattern))
        if _BY_TREE_ALONE.fullmatch(pattern):
            if len(tree.lists) >= _MOST_LISTS:
                tree.lists.clear()
            tree.lists[key] = listed
    return listed


def _paths_of(tree: ElementTree, elements: list[Element]) -> list[str]:
    """Return the paths of some elements, and cache them, since a loop will soon look each up."""
    listed, by_path = [], tree.by_path
    if len(by_path) > tree.limits.elements:
        by_path.clear()
    parent, head, leads_back, heads = None, "", False, {tree.root: ("/", True)}
    for element in elements:
        if element.parent is None:
            listed.append("/")
            continue
        if element.parent is not parent:
            parent = element.parent
            head, leads_back = _head_of(parent, heads)
        name, index = element.name, element.index
        listed.append(path := f"{head}{name}[{index}]" if index else head + name)
        if leads_back and _is_found_by_name(element):
            by_path[path] = element
    return listed


def _head_of(parent: Element, known: dict[Element, tuple[str, bool]]) -> tuple[str, bool]:
    """Return how the paths of an element's children begin, and whether that leads back to it."""
    if (found := known.get(parent)) is None:
        if parent.parent is None:  # the top of a prototype, which is not in the tree
            return "/", False
        head, leads_back = _head_of(parent.parent, known)
        step = f"{parent.name}[{parent.index}]" if parent.index else parent.name
        found = known[parent] = f"{head}{step}/", leads_back and _is_found_by_name(parent)
    return found


def _is_found_by_name(element: Element) -> bool:
    """Return False for an element that was deleted, or has a name such as ``..`` or ``^``."""
    name, index, parent = element.name, element.index, element.parent
    is_usual = (name.isidentifier() or name.isalnum()) and 0 <= index < _MOST_INDEX
    return is_usual and parent is not None and parent.children.get((name, index)) is element


class _ElementAccess:
    """Answers the questions of `wildcard_paths.TreeAccess` for an element tree."""

    def __init__(self, tree: ElementTree) -> None:
        self._tree, self.recent, self.is_visible = tree, tree.recent, tree.is_visible

    def visible_children(self, parent: Element) -> Iterable[Element]:
        children = parent.children.values()
        # Only an extended object, which has ancestors, has parts to hide.
        return filter(self.is_visible, children) if parent.kind.ancestors else children

    def report_malformed(self, condition: BracketCondition, level: str, is_first: bool) -> None:
        message = (
            f"[{condition.subject[:20]}{condition.wanted[:20]}] is not an index, so GENESIS "
            f"ignores the rest of {level[:60]!r}"
        )
        if is_first:
            message += ", and uses index 0"
        self._tree.script.complain(message, counts=False)

    def test_for(self, condition: BracketCondition) -> Callable[[Element], bool]:
        """Return the test for a condition on a type, a class or a field.

        With ``<`` or ``>``, TYPE and CLASS pass every element, and ISA acts as with ``!=``
        (GENESIS: sim/nsim_wildcard.c, CheckOptions).
        """
        subject, symbol, wanted = condition
        if subject not in (*wildcard_paths.TYPE_SUBJECTS, "CLASS"):
            return self._field_test(subject, _OPERATORS[symbol], atof(wanted))
        if subject == "CLASS" and wanted not in kinds.CLASSES:
            raise Stop(f"genconn does not know which elements are of the class {wanted[:60]}")
        if subject != "ISA" and symbol not in ("=", "!=", "<>"):
            return lambda element: True
        if subject in ("TYPE", "OBJECT") and symbol == "=":  # the usual one, on many elements
            return lambda element: element.kind.name == wanted
        return lambda element: _is_a(element, subject, wanted) == (symbol == "=")

    def _field_test(
        self, name: str, compare: Callable[[float, float], bool], number: float
    ) -> Callable[[Element], bool]:
        """Any field but a coordinate is read through its text, and fails if it is missing.

        (GENESIS: sim/nsim_wildcard.c, CheckOptions)
        """
        tree, is_coordinate = self._tree, name in ("x", "y", "z")

        def passes(element: Element) -> bool:
            value = getattr(element, name) if is_coordinate else fields.text(tree, element, name)
            if isinstance(value, Unknown):
                raise value.reaches("a wildcard")
            if value is None:
                return False
            return compare(atof(value) if type(value) is str else value, number)

        return passes


def _is_a(element: Element, subject: str, wanted: str) -> bool:
    kind = element.kind
    if subject != "CLASS":
        return wanted == kind.name or (subject == "ISA" and wanted in kind.ancestors)
    is_classed = kind.is_described or kind.base in kinds.GRAPHICS
    if not is_classed and wanted in ("output", "device", "segment", "channel"):
        raise Stop(f"genconn does not know whether a {kind.name} is of the class {wanted}")
    return wanted in kind.classes
