"""Plans like compartments once, in the SETUP of an hsolve.

A large cell has thousands of compartments that were copied from a few prototypes. Their channels
differ in their conductances, which the plan does not depend on. So `ChildPlanner` plans one of each
while we note the fields that it reads, and the others get that plan with their own elements in it.
"""

from collections.abc import Hashable
from typing import NamedTuple

from ..elements.element import Element, Message
from ..elements.reading import View, are_same_number, source_of
from ..elements.tree import ElementTree
from ..object_types.mechanism import SolverRole as Role
from ..scripting.outcomes import Value
from . import calcium
from .children import ChildPlanner, Potential
from .members import Child, Link

_RELATIONS = ("pool", "second_pool", "outside", "feeds", "driver", "block", "domain")
# The plans of these are kept by the `CalciumPlanner` as well, and so cannot just be repeated.
_OF_SHELLS = frozenset(calcium.ROLES) - {Role.POOL}


class _Example(NamedTuple):
    """The plan of one compartment, and all that it depends on beyond `_key`."""

    elements: list[Element]  # the compartment and its children, and the last potential's owner
    reads: list[tuple[int, str, Value]]  # each an index into ``elements``, a field and its value
    children: list[Child]
    currents: list[Link]
    potential: Potential  # that it leaves for the next compartment


class _NotingView(View):
    """Notes each field that is read, also through a message."""

    __slots__ = ("_reads",)

    def __init__(self, tree: ElementTree, element: Element, reads: set[tuple[Element, str]]):
        self.tree, self.element, self._reads = tree, element, reads

    def __getitem__(self, name: str) -> float:
        self._reads.add((self.element, name))
        return super().__getitem__(name)

    def slot(self, message: Message, slot: int = 0) -> float:
        if not isinstance(source_of(message, slot), float):
            self._reads.add((message.source, message.slots[slot]))
        return super().slot(message, slot)


class RepeatingPlanner(ChildPlanner):
    """A `ChildPlanner` that repeats an earlier plan wherever it would come to the same one."""

    def __init__(self, view: View, mode: int) -> None:
        super().__init__(view, mode)
        self._examples: dict[Hashable, _Example] = {}
        self._reads: set[tuple[Element, str]] = set()

    def view_of(self, element: Element) -> View:
        return _NotingView(self._world, element, self._reads)

    def plan(self, compartment: Element, below: list[Element]) -> tuple[list[Child], list[Link]]:
        key, elements = self._key(compartment, below), [compartment, *below]
        if self.potential.field is not None:
            elements.append(self.potential.field[0])
        if (example := self._examples.get(key)) is not None:
            for k, name, value in example.reads:
                own = elements[k].stored_fields.get(name)
                if own is not value and not are_same_number(own, value):
                    break
            else:
                return self._repeat(example, elements)
        self._reads.clear()
        children, currents = super().plan(compartment, below)
        if key is not None and self._can_be_repeated(below):
            reads = [(elements.index(e), n, e.stored_fields.get(n)) for e, n in self._reads]
            self._examples[key] = _Example(elements, reads, children, currents, self.potential)
        return children, currents

    def _key(self, compartment: Element, below: list[Element]) -> Hashable:
        """Return what a plan depends on apart from fields, or None unless that is known."""
        copy = compartment.copied
        if copy is None or self._world.unknown_fields:
            return None
        last, first = self.potential, copy.first_serial
        key = [last.value, last.field and last.field[1], copy.layout, compartment.serial - first]
        key.append(id(compartment.kind))
        for each in below:
            if each.copied is not copy or each.mailbox is not None:  # it has other messages
                return None
            key += each.serial - first, id(each.kind), id(each.tables), each.has_run
        return tuple(key)

    def _can_be_repeated(self, below: list[Element]) -> bool:
        if any(each.mechanism.solver_role in _OF_SHELLS for each in below):
            return False
        return all(
            element in below
            and (name in element.kind.defaults or type(element.stored_fields.get(name)) is float)
            for element, name in self._reads
        )

    def _repeat(self, example: _Example, elements: list[Element]) -> tuple[list[Child], list[Link]]:
        own = dict(zip(example.elements, elements, strict=True))

        def moved(links: list[Link]) -> list[Link]:
            return [
                (name, tuple([(own[s[0]], s[1]) if isinstance(s, tuple) else s for s in slots]))
                for name, slots in links
            ]

        children = {
            old: Child(
                own[old.element],
                old.number,
                share=old.share,
                links=moved(old.links),
                values=old.values.copy(),
                tables=old.tables.copy(),
            )
            for old in example.children
        }
        for old, new in children.items():
            for name in _RELATIONS:
                if (other := getattr(old, name)) is not None:
                    setattr(new, name, children[other])
        self.calcium.count_pools(children.values())
        field, value = example.potential
        self.potential = Potential(field and (own[field[0]], field[1]), value)
        return list(children.values()), moved(example.currents)
