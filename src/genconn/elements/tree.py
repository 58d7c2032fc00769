"""The tree of elements, and the operations that change its shape."""

import contextlib
from collections.abc import Callable, Iterator, Mapping

from .. import _memory
from .._display import counted
from ..object_types import kinds
from ..scripting.outcomes import Dropped, Failed, Stop, Unknown, Value
from ..scripting.running_script import RunningScript
from .copies import Layouts, Original, copy_alone
from .element import Element, Message, name_and_index
from .message_store import MessageStore
from .provenance import Provenance
from .synapses import SynapseStore

_MESSAGES_AN_ELEMENT = 40
_BYTES_PER_ELEMENT = 400  # the least that a copy needs, with its share of the tree's caches
_DEEPEST = 100


class ElementTree:
    """All that a script has built: its elements, messages, synapses, object types and clocks.

    Children keep the order of their creation. That is the order in which wildcards find them, and
    so it decides the order of a step and which random number each connection gets.

    The tree also has the working element and the element stack, from which relative paths start,
    and it enforces the script's limits on size.
    """

    def __init__(
        self, script: RunningScript, text_of: Callable[[Value], Value], group_numbered: bool = False
    ) -> None:
        """``text_of`` prints a number in the script's present ``floatformat``."""
        self.script, self.limits = script, script.limits
        self.group_numbered = group_numbered  # whether cell1, cell2, ... are one population
        self.text_of = text_of
        self.on_delete: Callable[[Element], None] = lambda element: None
        self._most = script.limits.elements
        self._fitting = _memory.memory_bytes() // _BYTES_PER_ELEMENT
        self.kinds = dict(kinds.BUILT_IN)
        self.prototypes: dict[str, Element] = {}  # from addobject and setdefault

        # Caches, of absolute paths and of the results of ``el``.
        self.by_path: dict[Value, Element] = {}
        self.lists: dict[tuple[str, Element, Element | None], list[str]] = {}
        # For a parent and a name, an index below which none is free.
        self._taken_below: dict[tuple[Element, str], int] = {}

        # An import of the wiring alone leaves this False: resets and most work on tables are then
        # skipped, and their results are unknown.
        self.follows_dynamics = False
        self.elsewhere = 0  # how many elements the other nodes of PGENESIS have
        # Counts of changes, by which others tell cheaply that the structure is as it was.
        self.deletions = self.changed_distances = 0
        self.clear()

    @property
    def relinks(self) -> int:
        """A count that grows whenever a message is added or deleted."""
        return self.messages.changes

    def clear(self) -> None:
        """Start again with the elements that GENESIS starts with. Object types stay."""
        self.element_count = 0
        self.root = self.working = Element(self.kinds["neutral"], "")
        self.recent: Element | None = None  # what ``^`` stands for
        self.active: Element | None = None  # whose action is running, and may see its components
        self.stack: list[Element] = []  # of pushe and pope
        self.forget_paths()
        # Fields that are unknown in every element, since a skipped command may have set them.
        self.unknown_fields: dict[str, Unknown] = {}
        # The fields of each element, as the last reset in an import of wiring left them.
        self.stateless_fields: dict[Element, Mapping[str, Value]] = {}
        self.clocks: dict[int, Value] = {0: 1.0}  # the step of each clock, by its number
        self.synapses = SynapseStore(self.limits.most_synapses)
        self.messages = MessageStore(
            _MESSAGES_AN_ELEMENT * self._most, self.synapses.source, Element(self.root.kind, "")
        )
        self._layouts = Layouts(self.messages)
        self.provenance = Provenance(self.synapses, self.group_numbered)
        for name in ("proto", "output"):
            self.attach(self.root, Element(self.root.kind, name))
        self.root.children["proto", 0].enabled = False

    def forget_paths(self) -> None:
        self.by_path.clear()
        self.lists.clear()
        self._taken_below.clear()

    def has_kind(self, base: str) -> bool:
        """Return whether any element is of a built-in type, or of one derived from it."""
        return any(element.kind.base == base for element in self.root.subtree())

    @contextlib.contextmanager
    def inside(self, element: Element) -> Iterator[None]:
        """Work as the element's actions do: paths start there, and its components show."""
        old = self.working, self.active
        self.working = self.active = element
        try:
            yield
        finally:
            self.working, self.active = old

    def is_visible(self, element: Element) -> bool:
        """Return whether a wildcard can find an element. Components show only to their owner."""
        return not element.is_component or element.parent is self.active

    def find(self, path: str) -> Element | None:
        """Return the one element that a path without wildcards names."""
        if (known := self.by_path.get(path)) is not None:
            return known
        if "//" in path:  # only a wildcard's path may have an empty step
            return None
        head, _, tail = path.rpartition("/")
        element = self.by_path.get(head)  # its parent has often been looked up
        steps = path.split("/") if element is None else [tail]
        if element is None:
            element = self.root if path.startswith("/") else self.working
        for step in filter(None, steps):
            key = name_and_index(step)
            if key is None or element is None:
                return None
            if key[0] in ("..", "^"):
                element = element.parent if key[0] == ".." else self.recent
            elif key[0] != ".":
                element = element.children.get(key)
        if element is not None and path.startswith("/") and "^" not in path:
            if len(self.by_path) > self._most:
                self.by_path.clear()
            self.by_path[path] = element
        return element

    def get(self, path: str, failure: type[Failed] = Failed) -> Element:
        """Return the element at a path, or fail the present command."""
        element = self.find(path)
        if element is None:
            raise failure(f"cannot find the element {path!r}")
        return element

    def place_for(self, path: str) -> tuple[Element, str, int]:
        """Return the parent, name and index of an element that is to be made."""
        head, slash, tail = path.rpartition("/")
        key = name_and_index(tail.partition(":")[0] if slash else tail)
        if key is None or not key[0]:
            raise Failed(f"{path!r} is not a valid name for an element")
        return self.get(head + slash or "."), *key

    def free_index(self, parent: Element, name: str) -> int:
        """Return the lowest index that no child of this name has."""
        index = self._taken_below.get((parent, name), 0)
        while (name, index) in parent.children:
            index += 1
        self._taken_below[parent, name] = index
        return index

    def check_limit(self, count: int) -> None:
        """Stop the script if ``count`` more elements would exceed the limit or the memory."""
        total = self.element_count + self.elsewhere + count
        if total > self._most:
            raise Stop(
                f"the script makes more than the limit of {counted(self._most, 'element')}; "
                "--max-elements (Limits.elements) raises the limit"
            )
        if total > self._fitting:
            raise Stop(
                f"the script makes {total:,} elements, which would need at least "
                f"{total * _BYTES_PER_ELEMENT / 1000000000.0:,.1f} GB of memory; only "
                f"{self._fitting:,} fit in the available memory"
            )

    def attach(self, parent: Element, child: Element, size: int | None = None) -> None:
        """Add a child to a parent. ``size`` counts the new elements, and is 0 for a move.

        An older child of the same name and index is deleted with a warning, and the new one takes
        its place in the order (GENESIS: sim/sim_attach.c, Attach).
        """
        if size is None:
            size = sum(1 for _ in child.subtree()) if child.children else 1
        if size:
            self.check_limit(size)
            self.element_count += size
        self.lists.clear()
        if len(parent.lineage()) >= _DEEPEST:
            raise Stop(f"elements are nested more than {_DEEPEST} deep")
        if (old := parent.children.get((child.name, child.index))) is not None:
            self._discard(old)
        parent.adopt(child)
        if old is not None:
            try:
                self.script.caution(f"{child.path} is overwritten")
            except Dropped as error:
                raise Stop(f"{error}, which leaves its tree of elements broken") from None

    def detach(self, element: Element) -> None:
        """Take an element from its parent. It keeps its messages, and can be attached again."""
        if (
            element.parent is None
            or element.parent.children.get((element.name, element.index)) is not element
        ):
            raise Failed("the root, or an element that was deleted, cannot be removed")
        del element.parent.children[element.name, element.index]
        self.forget_paths()

    def delete(self, element: Element) -> None:
        self.detach(element)
        self._discard(element)

    def _discard(self, top: Element) -> None:
        """Remove the messages and synapses of a subtree that is deleted."""
        self.deletions += 1
        self.forget_paths()
        elements = list(top.subtree())
        self.messages.remove_all(elements)
        self.synapses.remove_all(elements)
        for element in elements:
            self.element_count -= 1
            self.stateless_fields.pop(element, None)
            if element.solver is not None:
                element.solver.lose(element)
            self.on_delete(element)
            if element is self.working:
                self.working = self.root

    def link(
        self,
        source: Element,
        target: Element,
        type: str,
        slots: tuple[str, ...] = (),
        is_forwarded: bool = False,
    ) -> None:
        """Add a message, without checking that the target takes it."""
        form, numbers = self.messages.form_and_numbers(target, type, slots, is_forwarded)
        if numbers:
            self.messages.add(source, target, form, numbers[0], numbers[1:])
        else:
            self.messages.add(source, target, form)

    def unlink(self, message: Message) -> None:
        self.messages.remove(message.row)

    def original(self, top: Element) -> Original:
        """Return a tree as it is now, ready to be copied any number of times."""
        return Original(top, self._layouts)

    def copy_of(self, top: Element) -> Element:
        """Copy a tree, with the messages that stay inside it. The copy has no parent yet."""
        if not top.children and top.serial < 0:
            return copy_alone(top)
        return self.original(top).copies(1)[0][0]
