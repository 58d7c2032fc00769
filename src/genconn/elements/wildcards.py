"""List the elements that a wildcard path names, in GENESIS's order."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..object_types import kinds
from ..scripting.outcomes import Stop, Unknown
from ..scripting.scalars import atof
from . import fields
from .element import Element
from .tree import ElementTree

Test = Callable[[Element], bool]

_CONDITION = re.compile(r"\[([^\[\]=<>!]*)(!=|<>|<=|>=|=|<|>)?([^\[\]]*)\]?")
_ONE_CHILD = re.compile(r"(\w+)(?:\[(\d{1,7})\]?)?", re.ASCII)  # a bracket may be left open
_BY_TREE_ALONE = re.compile(r"(?:[^\[^]|\[(?:\d*|(?:TYPE|ISA)=\w+)\])*+")
_MOST_LISTS = 64
_MOST_PATHS = 100  # GENESIS ignores the rest of a list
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
    """``only_enabled`` bears only on ``#`` and ``##``; other patterns find disabled elements."""
    if (single := tree.by_path.get(paths)) is not None:
        return [single]
    found = []
    for path in paths.split(",")[:_MOST_PATHS]:
        if not path:
            continue
        if (single := tree.find(path)) is not None:
            found.append(single)
            continue
        level = [tree.root if path.startswith("/") else tree.working]
        for step in filter(None, path.split("/")):
            level = _step_down(tree, level, step, only_enabled)
            if len(level) > tree.limits.elements:
                raise Stop(
                    f"{path!r} lists more than the limit of {tree.limits.elements:,} elements"
                )
            tree.script.check_time()
        found += level
    return found


def paths(tree: ElementTree, pattern: str) -> list[str]:
    """A list that rests on the tree alone is kept until the tree changes."""
    key = pattern, tree.working, tree.active
    if (listed := tree.lists.get(key)) is None:
        listed = [element.path for element in expand(tree, pattern)]
        if _BY_TREE_ALONE.fullmatch(pattern):
            if len(tree.lists) >= _MOST_LISTS:
                tree.lists.clear()
            tree.lists[key] = listed
    return listed


def _step_down(
    tree: ElementTree, parents: list[Element], step: str, only_enabled: bool
) -> list[Element]:
    if one := _ONE_CHILD.fullmatch(step):
        key = one[1], int(one[2] or 0)
        children = (parent.children.get(key) for parent in parents)
        return [child for child in children if child is not None and tree.is_visible(child)]
    pattern, tests = step.partition("[")[0], _tests(tree, step)
    level: list[Element] = []
    for parent in parents:
        candidates = _candidates(tree, parent, pattern, only_enabled)
        for test in () if pattern in (".", "..", "^") else tests:
            candidates = filter(test, candidates)
        level += candidates
        if len(level) > tree.limits.elements:
            break
    return level


def _candidates(
    tree: ElementTree, parent: Element, pattern: str, only_enabled: bool
) -> Iterable[Element]:
    if pattern in (".", "..", "^"):
        element = {".": parent, "..": parent.parent, "^": tree.recent}[pattern]
        return [] if element is None else [element]
    children: Iterable[Element] = parent.children.values()
    if parent.kind.ancestors:  # only a script's own types have components
        children = filter(tree.is_visible, children)
    if pattern == "#":
        return [child for child in children if child.enabled or not only_enabled]
    if pattern == "##":
        return _descendants(tree, parent, only_enabled)
    if "?" in pattern or "#" in pattern:
        return [child for child in children if _matches(child.name, pattern)]
    return [child for child in children if child.name == pattern or not pattern]


def _descendants(tree: ElementTree, top: Element, only_enabled: bool) -> Iterator[Element]:
    waiting = list(reversed(top.children.values()))
    while waiting:
        element = waiting.pop()
        if tree.is_visible(element) and (element.enabled or not only_enabled):
            yield element
            waiting += reversed(element.children.values())


def _matches(name: str, pattern: str) -> bool:
    """Only the first run of ``?``, or else the first ``#``, is wild."""
    if "?" in pattern:
        head, _, rest = pattern.partition("?")
        return (
            len(name) == len(pattern) and name.startswith(head) and name.endswith(rest.lstrip("?"))
        )
    head, _, tail = pattern.partition("#")
    return name.startswith(head) and name.endswith(tail)


def _tests(tree: ElementTree, step: str) -> list[Test]:
    """GENESIS stops reading at a bracket that it cannot make out. With no test, index 0 matches."""
    tests: list[Test | None] = []
    for subject, symbol, wanted in _CONDITION.findall(step):
        if subject and subject[0] not in "0123456789" and not symbol:
            tree.script.complain(
                f"[{subject[:20]}{wanted[:20]}] is no index, so GENESIS reads no further in "
                f"{step[:60]!r}" + ", and takes index 0" * (not tests),
                counts=False,
            )
            break
        tests.append(_test(tree, subject, symbol, wanted) if subject else None)
    return list(filter(None, tests)) if tests else [lambda element: element.index == 0]


def _test(tree: ElementTree, subject: str, symbol: str, wanted: str) -> Test:
    if subject[0] in "0123456789":
        _, dash, last = subject.partition("-")
        low, high = atof(subject), atof(last if dash else subject)
        return lambda element: low <= element.index <= high
    compare = _OPERATORS[symbol]
    if subject in ("TYPE", "OBJECT", "ISA", "CLASS"):
        if subject == "CLASS" and wanted not in kinds.CLASSES:
            raise Stop(f"genconn does not know which elements are of the class {wanted[:60]}")
        if subject != "ISA" and compare not in (operator.eq, operator.ne):
            return lambda element: True
        return lambda element: _is_a(element, subject, wanted) == (symbol == "=")
    number = atof(wanted)

    def by_field(element: Element) -> bool:
        value = (
            getattr(element, subject)
            if subject in ("x", "y", "z")
            else fields.text(tree, element, subject)
        )
        if isinstance(value, Unknown):
            raise value.reaches("a wildcard")
        return value is not None and bool(
            compare(atof(value) if type(value) is str else value, number)
        )

    return by_field


def _is_a(element: Element, subject: str, wanted: str) -> bool:
    kind = element.kind
    if subject != "CLASS":
        return wanted == kind.name or (subject == "ISA" and wanted in kind.ancestors)
    is_classed = kind.is_described or kind.base in kinds.GRAPHICS
    if not is_classed and wanted in ("output", "device", "segment", "channel"):
        raise Stop(f"genconn does not know whether a {kind.name} is of the class {wanted}")
    return wanted in kind.classes
