"""The syntax of GENESIS's wildcard paths, and how one level of a path selects elements.

A path such as ``/net/cell[2-5]/##[TYPE=synchan]`` is matched a level at a time. Each level has a
name, which may hold ``#`` or ``?``, and conditions in brackets. The element tree and `Model.find`
both match with `select`. They differ in what they know about an element, which `TreeAccess` gives.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Protocol, TypeVar

from .scalars import atof

TYPE_SUBJECTS = ("TYPE", "OBJECT", "ISA")
_RELATIVE_NAMES = (".", "..", "^")
_CONDITION = re.compile(r"\[([^\[\]=<>!]*)(!=|<>|<=|>=|=|<|>)?([^\[\]]*)\]?")
_ONE_CHILD = re.compile(r"(\w+)(?:\[(\d{1,7})\]?)?", re.ASCII)  # a bracket may be left open


class BracketCondition(NamedTuple):
    """What a pair of brackets holds, such as ``TYPE``, ``=`` and ``synchan``."""

    subject: str
    symbol: str
    wanted: str


class TreeNode(Protocol):
    """An element, as far as a wildcard sees it."""

    name: str
    index: int
    enabled: bool
    parent: Any
    children: dict[tuple[str, int], Any]  # by name and index, in the order of their creation


_Node = TypeVar("_Node", bound=TreeNode)


class TreeAccess(Protocol[_Node]):
    """What matching needs to know beyond names and indices."""

    @property
    def recent(self) -> _Node | None:
        """The element that ``^`` stands for."""

    def is_visible(self, element: _Node, /) -> bool:
        """Return whether wildcards can find an element at all."""

    def visible_children(self, parent: _Node) -> Iterable[_Node]: ...

    def test_for(self, condition: BracketCondition) -> Callable[[_Node], bool]:
        """Return the test for a condition on a type, a class or a field."""

    def report_malformed(self, condition: BracketCondition, level: str, is_first: bool) -> None:
        """Tell of brackets that hold neither an index nor a comparison."""


def levels_of(path: str) -> Iterator[str]:
    """Empty levels, as in ``a//b``, are skipped.

    (GENESIS: sim/nsim_wildcard.c, SubWildcardGetElement)
    """
    return filter(None, path.split("/"))


def select(
    tree: TreeAccess[_Node],
    parents: list[_Node],
    level: str,
    only_enabled: bool = False,
    most: float = math.inf,
) -> list[_Node]:
    """Return what one level of a path selects below each parent, in GENESIS's order.

    ``only_enabled`` bears only on ``#`` and ``##``; other names find disabled elements too. No
    condition applies to ``.``, ``..`` or ``^`` (GENESIS: sim/nsim_wildcard.c, FillList). The search
    ends early once it has found more than ``most`` elements.
    """
    if one := _ONE_CHILD.fullmatch(level):
        key = one[1], int(one[2] or 0)
        children = (parent.children.get(key) for parent in parents)
        return [child for child in children if child is not None and tree.is_visible(child)]
    name, tests = level.partition("[")[0], _tests(tree, level)
    if name in _RELATIVE_NAMES:
        tests = []
    found: list[_Node] = []
    for parent in parents:
        if not parent.children and name not in _RELATIVE_NAMES:
            continue
        candidates = _named(tree, parent, name, only_enabled)
        for test in tests:
            candidates = filter(test, candidates)
        found += candidates
        if len(found) > most:
            break
    return found


def _named(
    tree: TreeAccess[_Node], parent: _Node, name: str, only_enabled: bool
) -> Iterable[_Node]:
    if name in _RELATIVE_NAMES:
        element = {".": parent, "..": parent.parent, "^": tree.recent}[name]
        return [] if element is None else [element]
    if name == "##":
        return _descendants(tree, parent, only_enabled)
    children = tree.visible_children(parent)
    if name == "#":
        return [child for child in children if child.enabled or not only_enabled]
    if "?" in name or "#" in name:
        return [child for child in children if _matches(child.name, name)]
    return [child for child in children if child.name == name or not name]


def _descendants(tree: TreeAccess[_Node], top: _Node, only_enabled: bool) -> Iterator[_Node]:
    waiting = list(reversed(top.children.values()))
    while waiting:
        element = waiting.pop()
        if tree.is_visible(element) and (element.enabled or not only_enabled):
            yield element
            if element.children:
                waiting += reversed(element.children.values())


def _matches(name: str, pattern: str) -> bool:
    """Match a name. Only the first run of ``?``, or else the first ``#``, is wild.

    (GENESIS: sim/nsim_wildcard.c, MatchWildcard)
    """
    if "?" in pattern:
        head, _, rest = pattern.partition("?")
        tail = rest.lstrip("?")
        return len(name) == len(pattern) and name.startswith(head) and name.endswith(tail)
    head, _, tail = pattern.partition("#")
    return name.startswith(head) and name.endswith(tail)


def _tests(tree: TreeAccess[_Node], level: str) -> list[Callable[[_Node], bool]]:
    """Return the tests for a level's brackets, all of which an element must pass.

    Reading ends at brackets that make no sense. If no brackets were read, only index 0 matches,
    even under ``#`` and ``##`` (GENESIS: sim/nsim_wildcard.c, GetPathInfo).
    """
    tests: list[Callable[[_Node], bool]] = []
    is_first = True
    for subject, symbol, wanted in _CONDITION.findall(level):
        if subject and subject[0] in "0123456789":
            _, dash, last = subject.partition("-")
            tests.append(_index_within(atof(subject), atof(last if dash else subject)))
        elif subject and not symbol:
            tree.report_malformed(BracketCondition(subject, symbol, wanted), level, is_first)
            break
        elif subject:
            tests.append(tree.test_for(BracketCondition(subject, symbol, wanted)))
        is_first = False
    return [_has_index_0] if is_first else tests


def _has_index_0(element: TreeNode) -> bool:
    return element.index == 0


def _index_within(low: float, high: float) -> Callable[[TreeNode], bool]:
    return lambda element: low <= element.index <= high
