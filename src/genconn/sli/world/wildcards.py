"""List the elements that a wildcard path names, in GENESIS's order."""

import operator
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..outcomes import Stop, Unknown
from ..scalars import atof
from . import fields, kinds
from .elements import Element
from .tree import World

Test = Callable[[Element], bool]

_CONDITION = re.compile(r"\[([^\[\]=<>!]*)(!=|<>|<=|>=|=|<|>)?([^\[\]]*)\]?")
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def expand(world: World, paths: str, only_enabled: bool = False) -> list[Element]:
    """``only_enabled`` bears only on ``#`` and ``##``; other patterns find disabled elements."""
    found = []
    for path in filter(None, paths.split(",")):
        if (single := world.find(path)) is not None:
            found.append(single)
            continue
        level = [world.root if path.startswith("/") else world.working]
        for step in filter(None, path.split("/")):
            pattern, tests = step.partition("[")[0], _tests(world, step)
            parents, level = level, []
            for parent in parents:
                candidates = _candidates(world, parent, pattern, only_enabled)
                if pattern in (".", "..", "^") or not tests:
                    level += candidates
                else:
                    level += (e for e in candidates if all(test(e) for test in tests))
                if len(level) > world.limits.elements:
                    raise Stop(
                        f"{path!r} lists more than the limit of {world.limits.elements:,} elements"
                    )
            world.script.check_time()
        found += level
    return found


def _candidates(
    world: World, parent: Element, pattern: str, only_enabled: bool
) -> Iterable[Element]:
    if pattern in (".", "..", "^"):
        element = {".": parent, "..": parent.parent, "^": world.recent}[pattern]
        return [] if element is None else [element]
    children = filter(world.is_visible, parent.children.values())
    if pattern == "#":
        return [child for child in children if child.enabled or not only_enabled]
    if pattern == "##":
        return _descendants(world, parent, only_enabled)
    if "?" in pattern or "#" in pattern:
        return [child for child in children if _matches(child.name, pattern)]
    return [child for child in children if child.name == pattern or not pattern]


def _descendants(world: World, top: Element, only_enabled: bool) -> Iterator[Element]:
    waiting = list(reversed(top.children.values()))
    while waiting:
        element = waiting.pop()
        if world.is_visible(element) and (element.enabled or not only_enabled):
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


def _tests(world: World, step: str) -> list[Test]:
    """With no brackets at all, only index 0 matches."""
    conditions = _CONDITION.findall(step)
    if not conditions or (conditions[0][0][:1].isalpha() and not conditions[0][1]):
        return [lambda element: element.index == 0]
    return [_test(world, *condition) for condition in conditions if condition[0]]


def _test(world: World, subject: str, symbol: str, wanted: str) -> Test:
    if subject[0] in "0123456789":
        first, dash, last = subject.partition("-")
        low, high = atof(first), atof(last if dash else first)
        return lambda element: low <= element.index <= high
    if not symbol:
        return lambda element: True
    compare = _OPERATORS[symbol]
    if subject in ("TYPE", "OBJECT", "ISA", "CLASS"):
        if compare not in (operator.eq, operator.ne):
            return lambda element: True
        return lambda element: bool(compare(_is_a(element, subject, wanted), True))
    number = atof(wanted)

    def by_field(element: Element) -> bool:
        value = (
            getattr(element, subject)
            if subject in ("x", "y", "z")
            else fields.text(world, element, subject)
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
    if wanted in kind.classes or wanted == "element":
        return True
    if wanted == "membrane" or wanted in kinds.COMPLETE_CLASSES or kinds.has_known_classes(kind):
        return False
    if kind.base.endswith("channel") and wanted in ("channel", "segment"):
        return True
    raise Stop(f"genconn does not know whether a {kind.name} is of the class {wanted}")
