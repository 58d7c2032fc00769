"""What a mechanism is given to write its differential equations: one part of a cell type."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..model import Input, Model, Part, Table
from ..model.units import Units
from ..step_program import assignments
from .changes import FieldChanges
from .quantities import quantity

_DEFINED = re.compile(r"(?:d(\w+)/dt|(\w+)) =", re.ASCII)
CONSTANT = "sent_"  # how a field begins that holds what a message always brings
TRIAL_START = "trial_start"
_OF_POOLS_BEFORE_THE_STEP = {"prev_C": "C", "prev_free": "Bfree", "prev_bound": "Bbound"}
_EARLIER = {"previous_state": "Vm", **_OF_POOLS_BEFORE_THE_STEP}


class NotPorted(Exception):
    """What has no equations. ``element`` is the one that causes it, where not all alike do."""

    def __init__(self, cause: str, element: int | None = None) -> None:
        super().__init__(cause)
        self.element = element


class Equation(NamedTuple):
    """An expression in Python's syntax, over other names, units and the time ``t``."""

    name: str
    unit: str
    expression: str = ""  # none for a value that is set from outside
    is_state: bool = False  # then the expression is its rate of change


class EventIncrement(NamedTuple):
    """An event adds its weight, times some factors, to a state."""

    state: str
    factors: tuple[str, ...]


class Setting(NamedTuple):
    values: Array  # in SI, for each cell
    unit: str


class Tabulated(NamedTuple):
    values: Array  # in SI
    unit: str
    lows: tuple[float, ...]  # for each axis
    highs: tuple[float, ...]
    arguments: tuple[str, ...]  # their units
    interpolates: bool


class PlasticityRule(NamedTuple):
    """What each synapse of a channel has of its own, beside its weight ``w``."""

    lines: tuple[Equation, ...]
    first: dict[str, float]  # of the states that do not start at 0
    parameters: dict[str, Setting]  # for each channel
    on_pre: tuple[str, ...]  # after the event is delivered
    on_post: tuple[str, ...] = ()  # when its cell fires
    effective: str = "w"
    reads: tuple[str, ...] = ()  # names of its cell


class Event(NamedTuple):
    condition: str
    code: str
    refractory: str = ""  # the name of a parameter


class Feed(NamedTuple):
    """A variable that elements outside the cell set."""

    name: str
    unit: str
    elements: Array  # for each cell; -1 for none
    field: str
    message: str


@dataclass(eq=False)
class CellEquations:
    """One cell type's, as they are written."""

    model: Model
    units: Units
    size: int
    is_cable: bool = False  # a row is a compartment, whose voltage v the simulator solves for
    repeats_details: bool = False  # GENESIS's tables and roundings, where nobody reads the code
    terms: list["EquationBuilder"] = field(default_factory=list)
    parameters: dict[str, Setting] = field(default_factory=dict)
    states: dict[str, Setting] = field(default_factory=dict)
    tables: dict[str, Tabulated] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    feeds: list[Feed] = field(default_factory=list)
    remembered: dict[str, str] = field(default_factory=dict)  # what others were before the step
    fastest_rate: float = 0.0  # in Hz, which bounds the step of an explicit method


class EquationBuilder:
    """In an equation, a name is one that is passed, or else one of the mechanism's ``UNITS``."""

    def __init__(
        self, cell: CellEquations, part: Part, label: str, units: Mapping[str, str]
    ) -> None:
        self.cell, self.part, self.label, self._units = cell, part, label, dict(units)
        self.lines: dict[str, Equation] = {}  # by the name that each defines
        self.used: dict[str, str] = {}  # the field behind each name
        self.values = dict(part.fields)  # in the script's units; a mechanism may put its own
        self.event = ""  # the one that it emits
        self.kick: EventIncrement | None = None  # what one does that it is sent
        self.rule: PlasticityRule | None = None
        self.changes = FieldChanges()
        self.is_sampled = False  # whether it goes by the time of a slower clock's last tick

    def common(self, name: str) -> float:
        """Return a field that shapes the equations, and so can neither differ nor change."""
        self.changes.refuse(name)
        return self.part.common(name)

    def unit_of(self, name: str) -> str:
        return self._units.get(name, "1")

    def name(self, name: str) -> str:
        own = name.removeprefix(CONSTANT)
        own = f"{self.label}_{own}" if self.label else own
        own = "v" if own == "Vm" and self.cell.is_cable else own
        self.used[own] = name
        return own

    def has(self, field: str) -> bool:
        return field in self.used.values()

    def variable_of(self, field: str) -> str | None:
        """Return the name that a field has in the equations, if they use it."""
        return next((name for name, own in self.used.items() if own == field), None)

    def tick(self) -> str:
        """Return the time from one tick of the element's clock to the next."""
        return self.literal(self.common("period") * self.cell.model.protocol.dt, "second")

    def sampled_now(self) -> str:
        """Return the time that a device goes by. On a slower clock, it is that of the last tick."""
        if self.common("period") == 1:
            return self.now()
        self.is_sampled = True
        return f"(floor({self.now()}/({self.tick()}) + 1e-6)*{self.tick()})"

    def now(self) -> str:
        """Return GENESIS's time, which starts again with each trial."""
        if not self.cell.model.protocol.resets:
            return "t"
        if TRIAL_START not in self.cell.states:
            self.lines[TRIAL_START] = Equation(TRIAL_START, "second")
            self.cell.states[TRIAL_START] = Setting(np.zeros(self.cell.size), "second")
        return f"(t - {TRIAL_START})"

    def kept(self, name: str, unit: str, values: Array) -> str:
        """Return a state that only events change."""
        own = self.parameter(name, unit, values)
        self.lines[own], self.cell.states[own] = Equation(own, unit), self.setting(name)
        return own

    def is_changed(self, name: str) -> bool:
        """Return whether the script sets a field of any of its elements after the first step."""
        changes = self.cell.model.protocol.changes.get(name)
        return changes is not None and bool(np.isin(self.part.elements, changes.targets).any())

    def matters(self, name: str) -> bool:
        return bool(self.values[name].any()) or self.is_changed(name)

    def setting(self, name: str) -> Setting:
        values = self.values.get(name, np.zeros(self.cell.size))
        return Setting(values * self.cell.units.factor(self.unit_of(name)), self.unit_of(name))

    def literal(self, value: float, unit: str) -> str:
        return quantity(value * self.cell.units.factor(unit), unit, "*")

    def one(self, unit: str) -> str:
        """Return the script's own unit, such as mV."""
        text = self.literal(1.0, unit).removeprefix("1*").replace("1000*mV", "volt")
        return text if text.isalpha() else f"({text})"

    def parameter(self, name: str, unit: str, values: Array) -> str:
        self._units[name], self.values[name] = unit, values
        return self.name(name)

    def expand(self, text: str, **given: str) -> str:
        own = {
            n: self.name(n)
            for n in assignments.words_in(text)
            if n in self._units and n not in given
        }
        return assignments.renamed(text, own | given)

    def add(self, text: str, **given: str) -> None:
        for line in filter(None, map(str.strip, text.splitlines())):
            head = _DEFINED.match(line)
            assert head is not None
            state, name = head[1], head[1] or head[2]
            own, value = self.name(name), self.expand(line[head.end() :], **given)
            self.lines[own] = Equation(own, self.unit_of(name), value.strip(), bool(state))
            if state:
                self.cell.states[own] = self.setting(name)

    def messages(self, *types: str) -> list[Input]:
        return [each for each in self.part.inputs if each.message in types]

    def source(self, message: Input, slot: int = 0) -> "EquationBuilder | None":
        place = message.slots[slot]
        return self.cell.terms[place.part] if place.elements is None else None

    def sent(self, message: Input, unit: str, slot: int = 0) -> str:
        """Return an expression for what a message brings, in the given unit."""
        place, source = message.slots[slot], self.source(message, slot)
        if source is None:
            assert place.elements is not None
            count = sum(feed.message == message.message for feed in self.cell.feeds)
            name = self.name(f"{message.message.lower()}_input{count + 1 if count else ''}")
            self.lines[name] = Equation(name, unit)
            self.cell.feeds.append(Feed(name, unit, place.elements, place.field, message.message))
            return name
        if place.field.startswith(CONSTANT) and source is self:
            values = self.part.fields[place.field]
            if unit == "1" and (values == values[0]).all() and not self.is_changed(place.field):
                return self.literal(values[0], unit)
            return self.parameter(place.field, unit, values)
        if self.cell.repeats_details and place.field in _OF_POOLS_BEFORE_THE_STEP and unit == "1":
            earlier = f"earlier_{source.variable(place.field)}"
            self.cell.remembered[earlier] = source.variable(place.field)
            return earlier
        return source.given(place.field, unit)

    def reaches(self, message: Input) -> Array | None:
        """Return which rows get a message, if only some do."""
        place = next(k for k, each in enumerate(self.part.inputs) if each is message)
        return self.part.fields.get(f"has_{place}")

    def where_sent(self, message: Input, builder: str) -> str:
        """Return a term of a sum, for those rows that get its message."""
        if (rows := self.reaches(message)) is None:
            return builder
        source = self.source(message)
        stem = name = (
            f"has_{(source is not self and source and source.label) or message.message.lower()}"
        )
        while not np.array_equal(self.values.setdefault(name, rows), rows):
            name = f"{stem}{len(self.values)}"
        sign = "-" * builder.startswith("-")
        return f"{sign}{self.parameter(name, '1', rows)}*{builder.removeprefix('-')}"

    def each(self, **texts: str) -> list[str]:
        """Return a term for each message of some types, with plain numbers for {0}, {1}, ...."""
        terms = []
        for message in self.messages(*texts):
            text = texts[message.message]
            slots = range(len(message.slots))
            sent = [self.sent(message, "1", k) if f"{{{k}}}" in text else "" for k in slots]
            terms.append(self.where_sent(message, self.expand(text).format(*sent)))
        return terms

    def variable(self, field: str) -> str:
        """Return the name that has a field which a message reads."""
        return self.name(_EARLIER.get(field, field))

    def given(self, name: str, unit: str) -> str:
        """Return one of its own fields. GENESIS takes a number in one unit for one in another."""
        name = _EARLIER.get(name, name)
        if name not in self._units:
            raise NotPorted(f"a message with the {name} of a {self.part.kind}")
        own, has = self.name(name), self.unit_of(name)
        if has == unit:
            return own
        return f"({own}{f'/{self.one(has)}' * (has != '1')}{f'*{self.one(unit)}' * (unit != '1')})"

    def last(self, type: str, unit: str, otherwise: str = "") -> str:
        messages = self.messages(type)
        if messages:
            self.changes.ignore(otherwise)  # the message replaces the field
            return self.sent(messages[-1], unit)
        return self.name(otherwise) if otherwise else self.literal(0.0, unit)

    def total(self, type: str, unit: str) -> list[str]:
        return [self.where_sent(m, self.sent(m, unit)) for m in self.messages(type)]

    def table_of(self, name: str) -> Table:
        if name not in self.part.tables:
            raise NotPorted(f"{self.part.kind} without its table")
        numbers = self.part.tables[name]
        if (numbers != numbers[0]).any():
            raise NotPorted(f"{self.part.kind} with a table for each cell")
        return self.cell.model.tables[numbers[0]]

    def looked_up(
        self, name: str, unit: str, *places: tuple[str, str], table: Table | None = None
    ) -> str:
        """Return a look into a table, at an expression and its unit for each axis."""
        table, units = table or self.table_of(name), self.cell.units
        values, starts, densities = table.values, table.starts, table.densities
        if values.ndim == 2 and len(values) == 1:
            values, starts, densities, places = values[0], starts[1:], densities[1:], places[-1:]
        places = (("0", "1"), *places)[-values.ndim :]
        if min(values.shape) < 2:
            return self.literal(values.item(0), unit)
        scales = np.array([units.factor(own) for _, own in places])
        highs = (starts + (np.array(values.shape) - 1) / densities) * scales
        ends = tuple((scales * np.array(starts)).tolist()), tuple(highs.tolist())
        own, arguments = f"{self.label}_{name}_table".lstrip("_"), tuple(u for _, u in places)
        self.cell.tables[own] = Tabulated(
            values * units.factor(unit), unit, *ends, arguments, table.interpolates
        )
        return f"{own}({', '.join(x for x, _ in places)})"

    def note_rate(self, rates: Any) -> None:
        fastest = float(np.nanmax(rates, initial=0.0)) * self.cell.units.factor("Hz")
        self.cell.fastest_rate = max(self.cell.fastest_rate, fastest)


def plus(*terms: str) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def raised(base: str, power: float) -> str:
    return base if power == 1 else f"{base}**{power:g}"
