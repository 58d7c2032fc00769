"""Find the elements of a model by a GENESIS path, which may hold wildcards.

A model keeps only a list of paths. `PathIndex` rebuilds the tree from them, so that the matcher
that scripts use, `scripting.wildcard_paths`, serves here too.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce

from ..errors import GenconnError
from ..paths import split_level, split_node
from ..scripting import wildcard_paths
from ..scripting.wildcard_paths import BracketCondition


@dataclass(eq=False, slots=True)
class _ListedElement:
    """An element that one of the paths names, or that lies on the way to one."""

    name: str = ""
    index: int = 0
    parent: "_ListedElement | None" = None
    children: dict[tuple[str, int], "_ListedElement"] = field(default_factory=dict)
    enabled: bool = True
    places: tuple[int, ...] = ()  # among the paths
    kind: str = ""  # its object type, if it is among them

    def child(self, level: str) -> "_ListedElement":
        """Return the child that one level of a path names, and add it if it is new."""
        if (key := split_level(level)) not in self.children:
            self.children[key] = _ListedElement(*key, self)
        return self.children[key]


class _ModelAccess:
    """Answers the questions of `wildcard_paths.TreeAccess`. Only the object types are known."""

    recent = None

    def is_visible(self, element: _ListedElement) -> bool:
        return True

    def visible_children(self, parent: _ListedElement) -> Iterable[_ListedElement]:
        return parent.children.values()

    def test_for(self, condition: BracketCondition) -> Callable[[_ListedElement], bool]:
        subject, symbol, wanted = condition
        if subject not in wildcard_paths.TYPE_SUBJECTS or symbol != "=" or not wanted:
            raise _refusal(condition)
        return lambda element: element.kind == wanted

    def report_malformed(self, condition: BracketCondition, level: str, is_first: bool) -> None:
        raise _refusal(condition)


def _refusal(condition: BracketCondition) -> GenconnError:
    text = "".join(condition)
    return GenconnError(
        f"[{text}]: in a model's paths, the brackets can contain only an index, a range or TYPE="
    )


class PathIndex:
    """A list of paths with their object types, arranged as a tree for each node of PGENESIS."""

    def __init__(self, paths: Sequence[str], kinds: Sequence[str]) -> None:
        self._roots: dict[str, _ListedElement] = defaultdict(_ListedElement)  # "" if serial
        parents: dict[tuple[str, str], _ListedElement] = {}  # by path and node
        for place, (path, node) in enumerate(map(split_node, paths)):
            above, _, level = path.rpartition("/")
            if (parent := parents.get((above, node))) is None:
                parent = reduce(_ListedElement.child, above.split("/")[1:], self._roots[node])
                parents[above, node] = parent
            element = parent.child(level)
            element.places += (place,)
            element.kind = kinds[place]

    def find(self, pattern: str) -> list[int]:
        """Return the places of the paths that a pattern names.

        Each entry of a list ``a,b`` gives its matches in the order of the paths, and none is given
        twice. An entry that names no node of PGENESIS looks on all of them.
        """
        found: list[int] = []
        for path, wanted_node in map(split_node, pattern.split(",")):
            elements = [root for node, root in self._roots.items() if wanted_node in ("", node)]
            for level in wildcard_paths.levels_of(path):
                selected = wildcard_paths.select(_ModelAccess(), elements, level)
                elements = list(dict.fromkeys(selected))
            found += sorted(place for element in elements for place in element.places)
        return list(dict.fromkeys(found))
