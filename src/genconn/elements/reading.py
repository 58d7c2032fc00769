"""Reads fields and messages as GENESIS's C code does, for resets, solvers and extraction.

Unlike a script (see `fields`), that code sees hidden fields too, and takes every field as a number.
"""

from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import atof, f32
from . import fields
from .element import Element, Message
from .slots import constant_of, is_constant
from .tables import InterpolationTable
from .tree import ElementTree


class UnknownValueError(Exception):
    """A computation met an unknown value. Whoever catches this marks the results as unknown."""

    def __init__(self, unknown: Unknown) -> None:
        self.unknown = unknown


def value_of(tree: ElementTree, element: Element, name: str) -> Value:
    """Return a field as a number or an `Unknown`.

    A hidden field that nothing has set is 0, as in a new element, unless an action may have changed
    it.
    """
    if not tree.unknown_fields:
        value = element.stored_fields.get(name)
        if type(value) is float:
            return value
        if name in (defaults := element.kind.defaults):
            if type(value) is int:
                return value
            if value is None and tree.follows_dynamics and not element.has_run:
                return defaults[name]
    described = element.kind.fields.get(name)
    is_hidden = described.default is None if described else not fields.has(element, name)
    if is_hidden and name in element.stored_fields and not described:
        return element.stored_fields[name]
    if is_hidden and name not in element.stored_fields and name != "nsynapses":
        is_stepped = element.has_run and name in element.kind.states | {"state", "tabpos", "avg_Vm"}
        return tree.script.unknown(f"the field {name} of {element.path}") if is_stepped else 0.0
    value = fields.get(tree, element, name)
    if value is None:
        return 0.0
    return atof(value) if type(value) is str else value


def are_same_number(a: Value, b: Value) -> bool:
    """Return whether two floats are equal, and can differ neither in sign nor in a formula."""
    return type(a) is float and type(b) is float and a == b != 0


def source_of(message: Message, slot: int) -> tuple[Element, str] | float:
    """Return the element and field that a slot names, or its number."""
    source, name = message.source, message.slots[slot]
    if is_constant(name):
        return (slot == 1 and message.distance) or constant_of(name)
    if source.mechanism.is_solver and source.solver is not None:
        return source.solver.exposed(name) or (source, name)  # type: ignore[no-any-return]
    return source, source.mechanism.array_field(name) or name


def named(element: Element, *names: str) -> list[Message]:
    """Return the incoming messages of some types, under any of their names."""
    return element.incoming_of(element.kind.synonyms(names))


class View:
    """One element as a mechanism sees it: ``view["Rm"]`` is a float, and so is a message's slot.

    An unknown value raises `UnknownValueError`, so that a mechanism's arithmetic need not test for
    it.
    """

    __slots__ = ("element", "tree")

    def __init__(self, tree: ElementTree, element: Element) -> None:
        self.tree, self.element = tree, element

    def __getitem__(self, name: str) -> float:
        value = self.element.stored_fields.get(name)
        if type(value) is float and not self.tree.unknown_fields:
            return value
        value = value_of(self.tree, self.element, name)
        if type(value) is Unknown:
            raise UnknownValueError(value)
        return value if isinstance(value, float) else float(value)

    def set(self, **values: float) -> None:
        """Set fields, without rounding."""
        self.element.fields.update(values)

    def store(self, name: str, value: float) -> None:
        """Set a field, and round the value if GENESIS keeps that field in single precision."""
        field = self.element.kind.fields.get(name)
        self.element.fields[name] = f32(value) if field and field.storage == "float" else value

    @property
    def h(self) -> float:
        """The time step of the element's clock."""
        step = self.tree.clocks.get(self.element.clock, 0.0)
        if type(step) is Unknown:
            raise UnknownValueError(step)
        return float(step)

    @property
    def receives_spikes(self) -> bool:
        return bool(self.element.received)

    def messages(self, *names: str) -> list[Message]:
        """Return the incoming messages of some types, for `slot` to read."""
        return self.element.incoming_of(self.element.kind.synonyms(names))

    def slot(self, message: Message, slot: int = 0) -> float:
        """Return the present value of a slot of an incoming message."""
        source = source_of(message, slot)
        if isinstance(source, float):
            return source
        if source[0] is not message.source:  # it names an entry of an hsolve's arrays
            source = message.source, message.slots[slot]
        return View(self.tree, source[0])[source[1]]

    def last_message(self, name: str, otherwise: float = 0.0) -> float:
        """Return the first slot of the last incoming message of a type, if there is one."""
        messages = self.messages(name)
        return self.slot(messages[-1]) if messages else otherwise

    def table(self, name: str) -> InterpolationTable:
        """Return one of the element's tables, all of whose entries must be known."""
        table = self.element.tables.get(name)
        if table is None or not table.is_complete:
            raise self.unknown_error(f"the table {name} of")
        return table

    def unknown_error(self, what: str) -> UnknownValueError:
        """Return the error for something unknown. The element's path is added to ``what``."""
        return UnknownValueError(self.tree.script.unknown(f"{what} {self.element.path}"))
