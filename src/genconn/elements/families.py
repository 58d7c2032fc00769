"""Group elements whose paths differ only in their indices, or also in numbers in their names."""

import re
from collections import defaultdict
from functools import cached_property, lru_cache

from . import dendrites
from .element import Element

_DIGITS = re.compile(r"\d{1,18}", re.ASCII)


def without_numbers(name: str) -> str:
    return _DIGITS.sub("#", name)


@lru_cache(1024)
def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in _DIGITS.findall(name)]


class Family:
    """The elements that one pattern such as ``/layer/cell[]/soma`` stands for.

    The members are in the order of their indices, outermost first. ``is_array`` says whether the
    last step of the pattern varies, and ``arrays`` counts the steps that do.
    """

    def __init__(
        self, parent: "Family | None", step: str, members: list[Element], is_array: bool
    ) -> None:
        self.parent, self.members, self.is_array = parent, members, is_array
        self.pattern: str = f"{parent.pattern}/{step}" if parent else ""
        self.arrays: int = parent.arrays if parent else 0
        if is_array:
            self.arrays += 1

    @cached_property
    def ranks(self) -> dict[Element, int]:
        return {member: k for k, member in enumerate(self.members)}


class Families:
    """Finds the `Family` of an element, and so the population and the cell that it belongs to.

    Families are made on demand, one level of the tree at a time. With ``group_numbered``, names
    that differ only in their digits, such as ``cell1`` and ``cell2``, count as an array too.
    """

    def __init__(self, roots: list[Element], group_numbered: bool) -> None:
        """PGENESIS gives one root for each node. Members are then in the order of their nodes."""
        self._group_numbered, self._has_one_root = group_numbered, len(roots) == 1
        self._somata: dict[Element, Element] = {}
        self._of = dict.fromkeys(roots, Family(None, "", roots, False))

    def of(self, element: Element) -> Family:
        if element not in self._of and element.parent is not None:
            self._divide(self.of(element.parent))
        return self._of[element]

    def _divide(self, parent: Family) -> None:
        """Make the families of all the children of a family."""
        groups: dict[str, list[Element]] = defaultdict(list)
        for member in parent.members:
            for child in member.children.values():
                name = without_numbers(child.name) if self._group_numbered else child.name
                groups[name].append(child)
        for name, members in groups.items():
            is_numbered = len({member.name for member in members}) > 1
            has_indices = any(member.index for member in members)
            if is_numbered or has_indices:  # else they are in the order of their parents already
                members.sort(
                    key=lambda e: (parent.ranks[e.parent or e], _numbers_in(e.name), e.index)
                )
            step = name if is_numbered else members[0].name
            if has_indices:
                step += "[]"
            family = Family(parent, step, members, is_numbered or has_indices)
            self._of.update(dict.fromkeys(members, family))

    def _soma_of(self, compartment: Element) -> Element:
        if compartment not in self._somata:
            self._somata[compartment] = dendrites.root_of(compartment, self._somata)
        return self._somata[compartment]

    def cell_of(self, element: Element) -> tuple[str, int]:
        """Return the name of the array of cells that an element is in, and the index of its cell.

        The cell is the innermost array element at or above an anchor. That is the root of the
        dendritic tree if the element is in a compartment, and otherwise its parent or the element
        itself.
        """
        anchor = next((e for e in element.lineage() if e.mechanism.is_membrane), None)
        if anchor is not None:
            anchor = self._soma_of(anchor)
        elif element.parent is not None and self.of(element.parent).arrays:
            anchor = element.parent
        else:
            anchor = element
        family = self.of(anchor)
        if not family.arrays:
            is_in_folder = anchor.is_compartment and anchor.name == "soma"
            folder = family.parent.pattern if is_in_folder and family.parent else ""
            return folder or family.pattern, family.ranks[anchor]
        cell = next(e for e in anchor.lineage() if self.of(e).is_array)
        family = self.of(cell)
        is_numbered = self._group_numbered and "#" in family.pattern
        is_plain = family.arrays == 1 and self._has_one_root and not is_numbered
        return family.pattern, cell.index if is_plain else family.ranks[cell]
