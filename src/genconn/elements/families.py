"""Group elements whose paths differ only in their indices, or also in numbers in their names."""

import re
from collections import defaultdict
from functools import cached_property

from . import dendrites
from .element import Element

_DIGITS = re.compile(r"\d{1,18}", re.ASCII)


def without_numbers(name: str) -> str:
    return _DIGITS.sub("#", name)


class Family:
    """Its members are in the order of their indices, outermost first."""

    def __init__(
        self, parent: "Family | None", step: str, members: list[Element], is_array: bool
    ) -> None:
        self.parent, self.members, self.is_array = parent, members, is_array
        self.pattern: str = f"{parent.pattern}/{step}" if parent else ""
        self.arrays: int = is_array + (parent.arrays if parent else 0)

    @cached_property
    def ranks(self) -> dict[Element, int]:
        return {member: k for k, member in enumerate(self.members)}


class Families:
    def __init__(self, roots: list[Element], group_numbered: bool) -> None:
        """With the roots of several nodes, a family has the members of each in turn."""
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
            members.sort(
                key=lambda e: (
                    parent.ranks[e.parent or e],
                    [int(digits) for digits in _DIGITS.findall(e.name)],
                    e.index,
                )
            )
            step = (name if is_numbered else members[0].name) + "[]" * has_indices
            family = Family(parent, step, members, is_numbered or has_indices)
            self._of.update(dict.fromkeys(members, family))

    def _soma_of(self, compartment: Element) -> Element:
        if compartment not in self._somata:
            self._somata[compartment] = dendrites.root_of(compartment, self._somata)
        return self._somata[compartment]

    def cell_of(self, element: Element) -> tuple[str, int]:
        """Return the name of the array of cells that holds an element, and its cell's index."""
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
