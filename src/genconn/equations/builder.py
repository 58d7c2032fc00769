"""The interface with which a mechanism writes its differential equations.

Start with `EquationBuilder`. The records above it are what a builder produces.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..formulas.expressions import Formula, Parameter, number
from ..model import Input, Model, Part, Table
from ..model.units import Units
from ..step_program import assignments
from .changes import FieldChanges
from .quantities import quantity
from .script_parameters import ScriptParameters

_LEFT_SIDE = re.compile(r"(?:d(\w+)/dt|(\w+)) =", re.ASCII)
CONSTANT = "sent_"  # the prefix of a field that holds the constant value which a message brings
TRIAL_START = "trial_start"  # the variable that holds the time of the last reset
# In these fields GENESIS keeps a value from before the step. Equations read the current one.
_PREVIOUS_CONCENTRATIONS = {"prev_C": "C", "prev_free": "Bfree", "prev_bound": "Bbound"}
_PREVIOUS_FIELDS = {"previous_state": "Vm", **_PREVIOUS_CONCENTRATIONS}


class NotPorted(Exception):
    """Raised for something that has no equations. The message names it, as a noun phrase.

    ``element`` is the index of the element at fault, if not all elements of the part are.
    """

    def __init__(self, cause: str, element: int | None = None) -> None:
        super().__init__(cause)
        self.element = element


class Equation(NamedTuple):
    """Defines a variable by an expression in Python's syntax, over variables, units and ``t``."""

    name: str
    unit: str
    expression: str = ""  # empty for a variable that an event or another group sets
    is_state: bool = False  # if so, the expression is the variable's rate of change


class EventIncrement(NamedTuple):
    """A spike that arrives adds its weight, times the variables in ``factors``, to ``state``."""

    state: str
    factors: tuple[str, ...]


class MembraneCurrent(NamedTuple):
    """One term of the current into a compartment of a cable."""

    message: str  # the type of the message that brings it, such as CHANNEL; EREST for the leak
    expression: str  # in amps, and inward
    sender: "EquationBuilder | None" = None  # if that is in the same compartment


class Setting(NamedTuple):
    """The values of a parameter, or the initial values of a state."""

    values: Array  # in SI, one for each row
    unit: str


class EquationTable(NamedTuple):
    """A table on an even grid, in SI. Equations call it like a function."""

    values: Array
    unit: str
    lows: tuple[float, ...]  # where each axis begins
    highs: tuple[float, ...]  # where each axis ends
    argument_units: tuple[str, ...]
    interpolates: bool


class PlasticityRule(NamedTuple):
    """The variables and statements that each synapse of a channel has beside its weight ``w``."""

    lines: tuple[Equation, ...]
    first: dict[str, float]  # the initial values that are not 0
    parameters: dict[str, Setting]  # with a value for each channel
    on_pre: tuple[str, ...]  # statements that run after a spike is delivered
    on_post: tuple[str, ...] = ()  # statements that run when the target cell fires
    effective: str = "w"  # an expression for the weight that a spike delivers
    reads: tuple[str, ...] = ()  # the variables of the target cell that the rule uses


class Event(NamedTuple):
    """In each step in which ``condition`` holds, the event occurs and ``code`` runs."""

    condition: str
    code: str
    refractory: str = ""  # the parameter that holds the dead time, if there is one


class PulseTrain(NamedTuple):
    """Rectangular pulses that need no input, in the terms of a pulsegen and the script's units."""

    times: dict[str, Formula]  # delay1, width1, delay2 and width2
    levels: dict[str, Formula]  # level1, level2 and baselevel


class ExternalInput(NamedTuple):
    """A variable that a message from another group sets. It becomes a `groups.Link`."""

    name: str
    unit: str
    elements: Array  # the sender for each row, or -1 for none
    field: str  # the sender's field
    message: str


class TableOutcome(NamedTuple):
    """What has become of a gate's pair of tables, or of another table."""

    element: int
    name: str  # of the gate, or else of the table
    is_gate: bool
    why_kept: str  # empty if it has become a formula
    computed_points: int = 0  # if TABFILL has interpolated between them
    # How far the table is from the formula. For a gate these are the steady state's difference and
    # the time constant's relative difference. Another table has its difference over its range.
    errors: tuple[float, ...] = ()


@dataclass(eq=False)
class CellEquations:
    """The equations of one group. The builders of all its parts write into this record."""

    model: Model
    units: Units
    size: int  # the number of rows
    script: ScriptParameters  # prints the formulas that a trace has found
    is_cable: bool = False  # a row is a compartment, whose voltage v the simulator solves for
    # Whether to repeat GENESIS's tables and lags. A port does not, as people read its equations.
    repeats_details: bool = False
    is_for_neuron: bool = False
    changed_fields: frozenset[tuple[str, str]] = frozenset()  # see `EquationBuilder.is_changed`
    currents: list[MembraneCurrent] = field(default_factory=list)  # of a cable, but for inject
    builders: list["EquationBuilder"] = field(default_factory=list)  # one for each part
    parameters: dict[str, Setting] = field(default_factory=dict)  # filled after all have written
    states: dict[str, Setting] = field(default_factory=dict)
    tables: dict[str, EquationTable] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    external_inputs: list[ExternalInput] = field(default_factory=list)
    # Each key is a variable that holds what another variable was before the step.
    previous_values: dict[str, str] = field(default_factory=dict)
    table_outcomes: list[TableOutcome] = field(default_factory=list)
    fastest_rate: float = 0.0  # in Hz; it bounds the step of an explicit method


class EquationBuilder:
    """Collects the equations of one part: the same element in every row of a group.

    A mechanism's ``equations`` method is given a builder, and calls `add` with equations in terms
    of the element's fields. These are the equations of an RC::

        units = {"state": "volt", "V0": "volt", "R": "ohm", "C": "farad", "inject": "amp"}

        def equations(self, builder):
            inflow = plus(builder.variable("inject"), *builder.all_messages("INJECT", "amp"))
            builder.add("dstate/dt = ((V0 - state)/R + inflow)/C", inflow=inflow)

    All parts of a group share one namespace, so a *field* such as ``R`` becomes a *variable* such
    as ``filter_R``. A variable that is used and never defined becomes a parameter, with the field's
    values. Most methods return an expression as text, to be passed to `add`. Units are spelled as
    in Brian2, and "1" is a plain number. Values are given in the script's units.

    Attributes
    ----------
    cell
        The equations of the whole group.
    part
        The elements, with their fields, tables and incoming messages.
    label
        The prefix of this part's variables. It is empty for a cell's only membrane.
    lines
        The equations so far, by the variable that each defines.
    used
        The field behind each variable that has been named.
    values
        The fields, with a value for each row. A mechanism may replace entries, or add some.
    event
        The key in ``cell.events`` of the spike that the element emits, if the mechanism sets it.
    event_increment
        What an incoming spike does. A synaptic channel must set it.
    second_increment
        Another state to which a spike adds as much. Only NEURON's equations may have one.
    rule
        The plasticity of the channel's synapses, if the mechanism sets it.
    changes
        Exceptions to the usual meaning of a ``setfield`` between steps.
    gates
        The states that a reset sets to their steady state. Each has the distance by which its
        formula's steady state may differ from that of GENESIS's tables.
    added_steps
        For a time that the mechanism has rounded to GENESIS's steps: how many steps it has also
        added. Such a field keeps its formula.
    pulses
        The element's output, if that is only a train of pulses. A port then needs no equations.
    """

    def __init__(
        self, cell: CellEquations, part: Part, label: str, units: Mapping[str, str]
    ) -> None:
        self.cell, self.part, self.label = cell, part, label
        self._units = dict(units)
        self.lines: dict[str, Equation] = {}
        self.used: dict[str, str] = {}
        self.values = dict(part.fields)
        self.event = ""
        self.event_increment: EventIncrement | None = None
        self.second_increment = ""
        self.rule: PlasticityRule | None = None
        self.changes = FieldChanges()
        self.gates: dict[str, float] = {}
        self.added_steps: dict[str, int] = {}
        self.pulses: PulseTrain | None = None
        self.currents: list[MembraneCurrent] = []  # as in `cell`, for a compartment of no cable
        self.is_sampled = False  # whether the equations use `sampled_now` on a slower clock

    # Equations and variables

    def add(self, text: str, **given: str) -> None:
        """Add an equation for each line of text: ``x = ...``, or ``dx/dt = ...`` for a state.

        The right side is treated as by `expand`. A state starts at the value of its field, or at 0.
        """
        for line in filter(None, map(str.strip, text.splitlines())):
            left = _LEFT_SIDE.match(line)
            assert left is not None, f"not an equation: {line}"
            is_state, name = left[1] is not None, left[1] or left[2]
            variable = self.variable(name)
            expression = self.expand(line[left.end() :], **given).strip()
            self.lines[variable] = Equation(variable, self.unit_of(name), expression, is_state)
            if is_state:
                self.cell.states[variable] = self.setting(name)

    def define(self, variable: str, unit: str, expression: str) -> str:
        """Add an equation whose names are all variables already, and return its variable."""
        self.lines[variable] = Equation(variable, unit, expression)
        return variable

    def expand(self, text: str, **given: str) -> str:
        """Return an expression with its names replaced.

        A name is looked up first among the keyword arguments, whose text is inserted. Next, one of
        the mechanism's ``units`` becomes that field's variable. Any other name stays as it is.
        """
        variables = {
            name: self.variable(name)
            for name in assignments.words_in(text)
            if name in self._units and name not in given
        }
        return assignments.renamed(text, variables | given)

    def variable(self, name: str) -> str:
        """Return the variable for a field, and note that the equations use it."""
        variable = name.removeprefix(CONSTANT)
        if self.label:
            variable = f"{self.label}_{variable}"
        if variable == "Vm" and self.cell.is_cable:
            variable = "v"
        self.used[variable] = name
        return variable

    def variable_if_used(self, field: str) -> str | None:
        """Return the variable for a field, or None if the equations do not use it."""
        return next((variable for variable, name in self.used.items() if name == field), None)

    def parameter(self, name: str, unit: str, values: Array) -> str:
        """Declare a field that the mechanism computes for each row, and return its variable."""
        self._units[name], self.values[name] = unit, values
        return self.variable(name)

    def event_state(self, name: str, unit: str, values: Array) -> str:
        """Declare a state that only events change, and return its variable."""
        variable = self.parameter(name, unit, values)
        self.lines[variable] = Equation(variable, unit)
        self.cell.states[variable] = self.setting(name)
        return variable

    def note_rate(self, rates: Any) -> None:
        """Declare how fast a state can relax, so that an explicit method takes a stable step."""
        fastest = float(np.nanmax(rates, initial=0.0)) * self.cell.units.factor("Hz")
        self.cell.fastest_rate = max(self.cell.fastest_rate, fastest)

    # Fields and units

    def common(self, name: str) -> float:
        """Return a field that chooses among equations, such as a gate's power.

        It is the same in all rows. A script that sets it between steps is refused from now on.
        """
        self.changes.refuse(name)
        return self.part.common(name)

    def rows_that_receive(self, message_type: str) -> Array:
        """Return a mask of the rows that get at least one message of a type."""
        is_sent = np.zeros(self.cell.size, bool)
        for message in self.messages(message_type):
            senders, rows = message.slots[0].elements, self.reaches(message)
            if rows is not None:
                is_sent |= rows > 0
            else:
                is_sent |= True if senders is None else senders >= 0
        return is_sent

    def is_changed(self, name: str) -> bool:
        """Return whether the script sets this field in any row after the first step.

        In a run of NEURON, any element of the same type counts. Which cells are in a group depends
        on the number of ranks there, and a cell's equations must not.
        """
        if (self.part.kind, name) in self.cell.changed_fields:
            return True
        changes = self.cell.model.protocol.changes.get(name)
        return changes is not None and bool(np.isin(self.part.elements, changes.targets).any())

    def matters(self, name: str) -> bool:
        """Return whether a field can be other than 0. If not, its term can be left out."""
        return bool(self.values[name].any()) or self.is_changed(name) or any(self.formulas(name))

    def setting(self, name: str) -> Setting:
        """Return a field's values in SI. A field that the element lacks is 0."""
        values = self.values.get(name, np.zeros(self.cell.size))
        unit = self.unit_of(name)
        return Setting(values * self.cell.units.factor(unit), unit)

    def unit_of(self, name: str) -> str:
        return self._units.get(name, "1")

    def literal(self, value: float, unit: str) -> str:
        """Return a number in the script's units as a quantity, such as ``-70*mV``."""
        return quantity(value * self.cell.units.factor(unit), unit, "*")

    def one(self, unit: str) -> str:
        """Return the script's unit for a dimension, such as ``mV`` for "volt"."""
        text = self.literal(1.0, unit).removeprefix("1*").replace("1000*mV", "volt")
        return text if text.isalpha() else f"({text})"

    # The script's formulas

    def formulas(self, name: str) -> list[Formula | None]:
        """Return for each row how a field follows from the script's parameters, or None."""
        script, found = self.cell.script, self.cell.script.of_field(self.part.elements, name)
        if script.trace and (steps := self.added_steps.get(name)):
            given = zip(found, self.part.fields[name].tolist(), strict=True)
            found = [(own or number(x)) + steps * script.trace.dt for own, x in given]
        if name not in self.values or not any(found):
            return [None] * len(found)
        pairs = list(zip(found, self.values[name].tolist(), strict=True))
        tolerance = 1.5 * self.values["h"].max() if name in self.added_steps else 0.0
        checked = {pair: script.giving(*pair, tolerance) for pair in set(pairs)}
        return [checked[pair] for pair in pairs]

    def formula(self, name: str) -> Formula:
        """Return the formula or the number of a field that is the same in all rows."""
        formulas = set(self.formulas(name))
        return (formulas.pop() if len(formulas) == 1 else None) or number(self.values[name][0])

    def script_name(self, parameter: Parameter) -> str:
        """Return the name that one of the script's parameters has in these equations."""
        labels = [builder.label for builder in self.cell.builders]
        return self.cell.script.name_in_equations(parameter, labels)

    # Time

    def now(self) -> str:
        """Return GENESIS's time. Unlike ``t``, it starts again at each reset."""
        if not self.cell.model.protocol.resets:
            return "t"
        if TRIAL_START not in self.cell.states:
            self.lines[TRIAL_START] = Equation(TRIAL_START, "second")
            self.cell.states[TRIAL_START] = Setting(np.zeros(self.cell.size), "second")
        return f"(t - {TRIAL_START})"

    def tick(self) -> str:
        """Return the time from one tick of the element's clock to the next."""
        return self.literal(self.common("period") * self.cell.model.protocol.dt, "second")

    def sampled_now(self) -> str:
        """Return GENESIS's time at the last tick of the element's clock, which may be slow."""
        if self.common("period") == 1:
            return self.now()
        self.is_sampled = True
        return f"(floor({self.now()}/({self.tick()}) + 1e-6)*{self.tick()})"

    # Incoming messages

    def messages(self, *types: str) -> list[Input]:
        """Return the incoming messages of some types, in their order."""
        return [message for message in self.part.inputs if message.message in types]

    def last_message(self, type: str, unit: str, otherwise: str = "") -> str:
        """Return the value of the last message of a type, for one that overwrites the others.

        Without such a message, return the field that ``otherwise`` names, or else 0.
        """
        messages = self.messages(type)
        if messages:
            self.changes.ignore(otherwise)  # the message replaces the field
            return self.sent(messages[-1], unit)
        return self.variable(otherwise) if otherwise else self.literal(0.0, unit)

    def all_messages(self, type: str, unit: str) -> list[str]:
        """Return the value of every message of a type, as terms for `plus`."""
        return [self.where_sent(m, self.sent(m, unit)) for m in self.messages(type)]

    def for_each_message(self, **texts: str) -> list[str]:
        """Return a term for `plus` from every message of the types that the keywords name.

        In a text, ``{0}``, ``{1}``, ... stand for the message's slots, as plain numbers:
        ``for_each_message(INFLUX="{0}", FOUTFLUX="-{0}*{1}")``.
        """
        terms = []
        for message in self.messages(*texts):
            text = texts[message.message]
            slots = range(len(message.slots))
            values = [self.sent(message, "1", k) if f"{{{k}}}" in text else "" for k in slots]
            terms.append(self.where_sent(message, self.expand(text).format(*values)))
        return terms

    def sent(self, message: Input, unit: str, slot: int = 0) -> str:
        """Return the value in one slot of an incoming message, in the given unit."""
        name, source = message.slots[slot].field, self.source(message, slot)
        if source is None:
            return self._external_input(message, unit, slot)
        if name.startswith(CONSTANT) and source is self:
            values = self.part.fields[name]
            is_uniform = (values == values[0]).all() and not self.is_changed(name)
            # As a literal, it would give NEURON a mechanism for each rank with other values.
            if unit == "1" and is_uniform and not self.cell.repeats_details:
                return self.literal(values[0], unit)
            return self.parameter(name, unit, values)
        if self.cell.repeats_details and name in _PREVIOUS_CONCENTRATIONS and unit == "1":
            variable = source.outgoing_variable(name)
            self.cell.previous_values[f"earlier_{variable}"] = variable
            return f"earlier_{variable}"
        return source.outgoing_value(name, unit)

    def _external_input(self, message: Input, unit: str, slot: int) -> str:
        sender, inputs = message.slots[slot], self.cell.external_inputs
        assert sender.elements is not None
        count = sum(other.message == message.message for other in inputs)
        variable = self.variable(f"{message.message.lower()}_input{count + 1 if count else ''}")
        self.lines[variable] = Equation(variable, unit)
        inputs.append(ExternalInput(variable, unit, sender.elements, sender.field, message.message))
        return variable

    def source(self, message: Input, slot: int = 0) -> "EquationBuilder | None":
        """Return the builder of a message's sender, or None if that is outside this row."""
        sender = message.slots[slot]
        return self.cell.builders[sender.part] if sender.elements is None else None

    def reaches(self, message: Input) -> Array | None:
        """Return 1 for each row that receives a message and 0 for the others, or None if all do."""
        index = next(k for k, other in enumerate(self.part.inputs) if other is message)
        return self.part.fields.get(f"has_{index}")

    def where_sent(self, message: Input, term: str) -> str:
        """Return a term of a sum, multiplied by 0 in the rows that do not receive its message."""
        mask, source = self.reaches(message), self.source(message)
        if mask is None and source is self and self.cell.repeats_details:
            mask = np.ones(self.cell.size)  # NEURON's other ranks may have rows without it
        if mask is None:
            return term
        if source is not None and source is not self and source.label:
            stem = f"has_{source.label}"
        else:
            stem = f"has_{message.message.lower()}"
        name = stem
        while not np.array_equal(self.values.setdefault(name, mask), mask):
            name = f"{stem}{len(self.values)}"
        sign = "-" if term.startswith("-") else ""
        return f"{sign}{self.parameter(name, '1', mask)}*{term.removeprefix('-')}"

    # Outgoing messages

    def outgoing_variable(self, field: str) -> str:
        """Return the variable for a field that this element sends in a message."""
        return self.variable(_PREVIOUS_FIELDS.get(field, field))

    def outgoing_value(self, field: str, unit: str) -> str:
        """Return a field that this element sends, in the unit that the receiver expects.

        Messages carry bare numbers, so a script may send a voltage where a current is read.
        """
        field = _PREVIOUS_FIELDS.get(field, field)
        if field not in self._units:
            raise NotPorted(f"a message that sends the {field} of a {self.part.kind}")
        value, field_unit = self.variable(field), self.unit_of(field)
        if field_unit == unit:
            return value
        if field_unit != "1":
            value += f"/{self.one(field_unit)}"
        if unit != "1":
            value += f"*{self.one(unit)}"
        return f"({value})"

    # Tables

    def table_of(self, name: str) -> Table:
        """Return one of the element's tables, such as ``X_A``. All rows must share it."""
        if name not in self.part.tables:
            raise NotPorted(f"a {self.part.kind} without its table")
        numbers = self.part.tables[name]
        if (numbers != numbers[0]).any():
            raise NotPorted(f"a {self.part.kind} with a different table in each cell")
        return self.cell.model.tables[numbers[0]]

    def tabulated(
        self, name: str, unit: str, *places: tuple[str, str], table: Table | None = None
    ) -> str:
        """Return a call that looks a value up in the element's table, or in ``table``."""
        table, units = table or self.table_of(name), self.cell.units
        values, starts, densities = table.values, table.starts, table.densities
        if values.ndim == 2 and len(values) == 1:  # the first axis has only one point
            values, starts, densities, places = values[0], starts[1:], densities[1:], places[-1:]
        places = (("0", "1"), *places)[-values.ndim :]  # a first axis without an argument is at 0
        if min(values.shape) < 2:
            return self.literal(values.item(0), unit)
        arguments, argument_units = zip(*places, strict=True)
        scales = np.array([units.factor(axis_unit) for axis_unit in argument_units])
        lows = np.array(starts) * scales
        highs = (starts + (np.array(values.shape) - 1) / densities) * scales
        function = f"{self.label}_{name}_table".lstrip("_")
        self.cell.tables[function] = EquationTable(
            values * units.factor(unit),
            unit,
            tuple(lows.tolist()),
            tuple(highs.tolist()),
            argument_units,
            table.interpolates,
        )
        return f"{function}({', '.join(arguments)})"


def plus(*terms: str) -> str:
    """Return the sum of some terms, with ``a - b`` for ``a + -b``. No terms give ""."""
    return " + ".join(terms).replace("+ -", "- ")


def raised(base: str, power: float) -> str:
    return base if power == 1 else f"{base}**{power:g}"


def last_time_of(event: str) -> str:
    """Return the name of the variable that holds the time of an event's last occurrence."""
    return "lastspike" if event == "spike" else f"{event}_last"
