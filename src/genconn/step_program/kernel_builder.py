"""The interface with which a mechanism writes its step: `KernelBuilder`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _memory
from .._compile import Array
from ..model.cells import CellType, Input, Part, Slot
from ..model.indexing import Numbering
from ..model.input_lists import InputList
from ..model.timing import LEAST_FREQUENCY
from ..model.whole import Model
from ..object_types import catalogue
from ..object_types.registry import FIRING, PLASTICITY_RULES, RANDOM_SOURCES, SPIKE_DETECTORS
from . import assignments, message_loops
from .merging import Member, merged
from .program import (
    Domain,
    Gather,
    Operation,
    Program,
    Scope,
    Stage,
    Value,
    Variable,
    as_value,
    own,
    variables_of,
)
from .streams import NO_DRAW, in_own_stream

Given = Value | Array | float
Move: TypeAlias = Mapping[
    str, tuple[Part, str]
]  # for each name in some statements, a part and its field
MANY_ROWS = 256  # a domain of this size is worth code of its own
# How many messages are written out within one operation, for a small domain and a large one.
_MOST_IN_LINE, _MOST_IN_A_LONG_LINE = 4, 24
_BYTES_IN_A_LOOP = 150  # for each message of a list that is too long to write out
_OF_THE_CLOCK = ("h", "own_h", "step", "period", "shown_period", "reset_period")


_DRAW = f"drawn = draw(rate > {LEAST_FREQUENCY} and (every == 1 or phase(every) == 0))"


class IncomingMessage(NamedTuple):
    """A message to a kernel's elements, with the value of each of its slots."""

    type: str
    values: list[Value]


class _Messages(Sequence[IncomingMessage]):
    """Some messages of a long list, each of which is read only if a mechanism looks at it."""

    def __init__(
        self, inputs: InputList, chosen: Array, read: Callable[[Input], IncomingMessage]
    ) -> None:
        self._inputs, self._chosen, self._read = inputs, chosen, read

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Messages(self._inputs, self._chosen[index], self._read)
        return self._read(self._inputs[self._chosen[index]])


class ModelKernels:
    """The kernel builders of a whole model, and the kernel and index of each element.

    A *wide* cell type has a builder for each of its parts, and all of them loop over its cells. The
    parts of other types are merged (see `merging`), so that the code does not grow with a large
    cell.
    """

    def __init__(
        self,
        model: Model,
        program: Program,
        stages: Mapping[CellType, Stage],
        wide: Sequence[CellType],
        is_script_driven: bool,
    ) -> None:
        self.model, self.program = model, program
        self.stream_starts = np.empty(0)  # the address of each PGENESIS node's random stream
        # If so, a script may read or set any field between two run segments.
        self.is_script_driven = is_script_driven
        self.all: list[KernelBuilder] = []
        self.kernel_of, self.row_of = np.zeros((2, len(model.paths)), np.int32)
        self.queue_of = np.zeros(len(model.paths))  # the address of each channel's event queue
        self.written_tables: dict[int, int] = {}  # the address of each, by its number
        self.is_learning = bool(len(model.elements(*PLASTICITY_RULES)))
        for cell_type in wide:
            domain = Domain(len(cell_type), is_wide=True)
            cell: list[KernelBuilder] = []
            for k, part in enumerate(cell_type.parts):
                members = [Member(cell_type.parts, k)]
                cell.append(KernelBuilder(self, cell, part, domain, stages[cell_type], members))
            self.all += cell
        others = [(each, stage) for each, stage in stages.items() if each not in wide]
        for part, stage, members in merged(others, model.tables):
            cell = []
            cell.append(KernelBuilder(self, cell, part, Domain(len(part.elements)), stage, members))
            self.all += cell
        for k, kernel in enumerate(self.all):
            self.kernel_of[kernel.part.elements] = k
            self.row_of[kernel.part.elements] = np.arange(kernel.domain.size)

    def kernel(self, element: int) -> "KernelBuilder":
        return self.all[self.kernel_of[element]]

    def gather(self, elements: Array, name: str, varies: bool = False) -> Gather:
        """Refer to one field of any elements.

        If there are none, ``varies`` still makes the value count as changing, which keeps the code
        the same.
        """
        if varies and not len(elements):
            return Gather.of(self.program.header, elements)
        owners = self.kernel_of[elements]
        order = np.argsort(owners, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else []
        pieces = [
            (self.kernel(elements[r[0]]).field(name), self.row_of[elements[r]], r) for r in runs
        ]
        return Gather(len(elements), pieces)


class KernelBuilder:
    """Builds the update for all elements of one object type that can be stepped together.

    A mechanism calls `add` with assignments in Python's syntax, which `assignments` describes::

        kernel.add("Ik = Gk * (Ek - v)", v=kernel.last_message("VOLTAGE"))

    A name in them is looked up first among the keyword arguments, and then among the elements'
    fields. Any other name is a local variable. Beside GENESIS's fields there is ``h``, the step of
    the element's clock, and ``now``, the time. Every value is a double, so ``single(x)`` must be
    written wherever GENESIS's C stores a ``float``.

    The statements collect into one operation of the step program, until `end`. A local variable
    lasts only that long, and `for_each_message` and `integrate` may be used across operations, so
    declare a running sum with `scratch`. ``common(field)`` returns a structural field, which all
    the elements share.
    """

    def __init__(
        self,
        kernels: ModelKernels,
        cell: list["KernelBuilder"],
        part: Part,
        domain: Domain,
        stage: Stage,
        members: list[Member],
    ) -> None:
        self.kernels, self.part, self.domain, self.stage = kernels, part, domain, stage
        self.cell = cell  # the kernels that its messages can name by their places
        self.chanmode = members[0].cell[members[0].place].chanmode
        self.members = members  # the model's own parts that it stands for
        self.variables: dict[str, Variable] = {}
        self.common = members[0].cell[members[0].place].common
        self._statements: list[assignments.Statement] = []
        self._bound: dict[str, Value] = {}
        self._shared: dict[tuple[str, bytes], Value] = {}
        self._sent: dict[tuple[str, bytes], Gather] = {}

    @property
    def uses_solver_copies(self) -> bool:
        """Whether an hsolve steps it from copies of its fields."""
        return self.chanmode >= 2

    def field(self, name: str) -> Variable:
        """Return the variable of a field. A new name makes a state that starts at 0."""
        if name not in self.variables:
            values = self.part.fields.get(name)
            scope = Scope.SHARED if name in _OF_THE_CLOCK else Scope.OWN
            if scope is Scope.OWN and name in catalogue.structural_fields_of(self.part.kind):
                scope = Scope.LITERAL
            values = np.zeros(self.domain.size) if values is None else np.array(values)
            self.variables[name] = Variable(name, values, scope)
        return self.variables[name]

    def may_change(self, name: str) -> bool:
        """Return whether a field can take another value after the first step."""
        return self.field(name).varies or self.kernels.is_script_driven

    def needs_no_memory(self, name: str) -> None:
        """Make a field `scratch`, unless a script or an element on a faster clock could read it."""
        is_visible = self.common("period") != 1 or self.kernels.is_script_driven
        self.field(name).is_scratch = not is_visible

    def shared(self, name: str, values: Array) -> Value:
        """Return a variable for some constants. Equal ones share it, which saves work."""
        made = as_value(name, values, self.domain.size)
        return self._shared.setdefault((name, values.tobytes()), made)

    def scratch(self, *names: str) -> None:
        """Declare names that last through a step, and that other parts of the cell can read."""
        for name in names:
            self.field(name).is_scratch = True

    def _name_at_source(self, field: str) -> str:
        """Spike sources are stepped before compartments keep their old voltage, so they read Vm."""
        return "Vm" if field == "previous_state" and self.part.kind in FIRING else field

    def _read(self, slot: Slot) -> Value:
        """Return the value of a message's slot, as it is when these elements are stepped."""
        if slot.elements is None:
            return self.cell[slot.part].field(self._name_at_source(slot.field))
        if (key := (slot.field, slot.elements.tobytes())) not in self._sent:
            self._sent[key] = self._gathered(slot.field, slot.elements, self.part.elements)
        return self._sent[key]

    def _gathered(self, field: str, senders: Array, receivers: Array) -> Gather:
        """Return a field of some senders, as it is when each one's receiver is stepped."""
        now = self.kernels.gather(senders, self._name_at_source(field))
        is_spikegen = self.part.kind in SPIKE_DETECTORS and self.part.mechanism.is_spike_source
        if not is_spikegen or field != "state":
            return now
        # A randomspike that comes later in the step still has its state of the step before.
        pieces = []
        for variable, rows, served in now.pieces:
            source = self.kernels.kernel(senders[served[0]])
            is_old = senders[served] > receivers[served]
            is_old &= source.part.kind in RANDOM_SOURCES and source.part.mechanism.is_spike_source
            pieces.append((variable, rows[~is_old], served[~is_old]))
            if is_old.any():
                pieces.append((source.field("last_state"), rows[is_old], served[is_old]))
        return Gather(now.size, pieces)

    def listed(self, inputs: InputList, slots: Array, rows: Array) -> Gather:
        """Return the values of some slots of a long list, slot after slot, for some elements.

        ``rows`` chooses the elements. A slot of -1 has the value 0.
        """
        form_of, pieces = np.where(slots < 0, -1, inputs.form_of[slots]), []
        for number in np.unique(form_of).tolist():
            chosen = np.flatnonzero(form_of == number)
            served = (len(rows) * chosen[:, np.newaxis] + np.arange(len(rows))).ravel()
            if number < 0:
                found = Gather.of(own("zero", np.zeros(1)), np.zeros(len(served), np.intp))
            elif (field := inputs.forms[number].field) is None:
                numbers = inputs.numbers[np.ix_(inputs.number_of[slots[chosen]], rows)]
                found = Gather.of(Variable("number", numbers.ravel()), np.arange(len(served)))
            else:
                senders = inputs.senders[np.ix_(slots[chosen], rows)].ravel()
                receivers = np.tile(self.part.elements[rows], len(chosen))
                found = self._gathered(field, senders, receivers)
            pieces += [(variable, at, served[among]) for variable, at, among in found.pieces]
        return Gather(len(slots) * len(rows), pieces)

    def _incoming(self, message: Input) -> IncomingMessage:
        return IncomingMessage(message.message, list(map(self._read, message.slots)))

    def messages(self, *types: str) -> Sequence[IncomingMessage]:
        """Return the incoming messages of some types, in the order in which they were added."""
        if isinstance(inputs := self.part.inputs, InputList):
            return _Messages(inputs, inputs.of_types(types), self._incoming)
        return [self._incoming(each) for each in inputs if each.message in types]

    def has_long_list(self, *types: str) -> bool:
        """Return whether `for_each_message` would loop over the messages of some types."""
        is_long = len(self.messages(*types)) > _MOST_IN_A_LONG_LINE
        return is_long and isinstance(self.part.inputs, InputList) and not self.domain.is_wide

    def last_message(self, type: str, otherwise: Given = 0.0) -> Given:
        """Return the first slot of the last message of a type. Most objects heed only the last."""
        messages = self.messages(type)
        return messages[-1].values[0] if messages else otherwise

    def add(self, text: str, **given: Given) -> None:
        """Add statements to the operation that is being written."""
        new_names = {}
        for name in assignments.names_in(assignments.parse(text)):
            if name in given:
                value = as_value(name, given[name], self.domain.size)
            elif self._has_field(name):
                value = self.field(name)
            else:
                continue
            known = next((key for key, bound in self._bound.items() if bound is value), None)
            new_names[name] = known or f"{name}_{len(self._bound)}"
            self._bound[new_names[name]] = value
        self._statements += assignments.parse(text, tuple(new_names.items()))

    def remember(self, **states: str) -> None:
        """Copy states into other fields in the action INIT. Call this before any `add`."""
        self.add("; ".join(f"{copy} = {state}" for copy, state in states.items()))
        self.end(Stage.INIT)

    def take_over(self, **fields: str) -> None:
        """Let messages overwrite fields of single precision, as in ``take_over(Ek="EK")``."""
        for name, type in fields.items():
            if self.messages(type):
                self.add(f"{name} = single(sent)", sent=self.last_message(type))

    def end(
        self, stage: Stage | None = None, order: Array | None = None, clock: str = "period"
    ) -> None:
        """Finish the operation, in another ``stage`` than the kernel's if one is given.

        With an ``order`` it runs in every step (see `Operation`), so its statements must heed the
        clock.
        """
        if self._statements:
            period = int(self.common(clock)) if order is None else 1
            statements, bound = tuple(self._statements), self._bound
            self.kernels.program.append(
                Operation(statements, bound, self.domain, stage or self.stage, period, order)
            )
        self._statements, self._bound = [], {}

    def for_each_message(self, apart: bool = False, /, **texts: str) -> None:
        """Add statements for each message of the types that the keywords name.

        In ``for_each_message(INJECT="total += m0")``, m0 is the message's first slot. The messages
        are taken in their order. Each may become an operation of its own, so a sum must be kept in
        a field or a scratch name. ``apart`` asks for that even if there are few messages, so that
        small kernels with different messages share their code.
        """
        messages = self.messages(*texts)
        if self.domain.size >= MANY_ROWS or self.domain.is_wide:
            apart = len(messages) > _MOST_IN_A_LONG_LINE
        else:
            apart = apart or len(messages) > _MOST_IN_LINE
        is_long = len(messages) > _MOST_IN_A_LONG_LINE and not self.domain.is_wide
        if is_long and (
            isinstance(self.part.inputs, InputList) or len({each.type for each in messages}) == 1
        ):
            return self._down_the_list(texts, messages)
        for message in messages:
            if apart:
                self.end()
            self.add(texts[message.type], **{f"m{k}": v for k, v in enumerate(message.values)})
        if apart:
            self.end()

    def _has_field(self, name: str) -> bool:
        return name in self.part.fields or name in self.variables

    def _down_the_list(self, texts: Mapping[str, str], messages: Sequence[IncomingMessage]) -> None:
        """Write one operation that loops over the messages; see `message_loops`."""
        self.end()
        count = len(messages) * self.domain.size
        _memory.require_more(f"{count:,} messages to {self.part.kind}", _BYTES_IN_A_LOOP * count)
        inputs, types, rows = self.part.inputs, list(texts), np.arange(self.domain.size)
        if isinstance(inputs, InputList):
            type_of = message_loops.type_numbers(inputs, types)
        else:
            type_of = np.array([types.index(message.type) for message in messages])
        by_type = {k: assignments.parse(texts[types[k]]) for k in np.unique(type_of).tolist()}
        statements = message_loops.chosen_by_type(by_type, self._has_field)
        bound: dict[str, Value] = {}
        for name in assignments.names_in(statements):
            if name == message_loops.TYPE:
                bound[name] = own(name, np.repeat(type_of, len(rows)))
            elif name not in message_loops.SLOTS:
                if self._has_field(name):
                    bound[name] = Gather.of(self.field(name), np.tile(rows, len(messages)))
            elif isinstance(inputs, InputList):
                slots = message_loops.slots_at(inputs, types, message_loops.SLOTS.index(name))
                bound[name] = self.listed(inputs, slots, rows)
            else:
                values = [each.values[message_loops.SLOTS.index(name)] for each in messages]
                bound[name] = message_loops.one_after_another(values, len(rows))
        if statements:
            domain, period = Domain(count), int(self.common("period"))
            self.kernels.program.append(Operation(statements, bound, domain, self.stage, period))

    def sweep(self, text: str, moves: Sequence[Move], scratch: Sequence[str] = ()) -> None:
        """Run statements for one move after another. Each may use what the others wrote."""
        kernels, period = self.kernels, int(self.common("period"))
        if not moves:
            return
        for run in [[move] for move in moves] if self.domain.is_wide else [moves]:
            bound = {name: self._among([move[name] for move in run]) for name in run[0]}
            for name in scratch:
                for variable in variables_of(bound[name]):
                    variable.is_scratch = True
            first = next(iter(bound.values()))
            domain = Domain(first.size) if isinstance(first, Gather) else self.domain
            kernels.program.add(domain, self.stage, text, period, **bound)

    def _among(self, places: list[tuple[Part, str]]) -> Value:
        if self.domain.is_wide:
            ((part, name),) = places
            return self.kernels.kernel(part.elements[0]).field(name)
        arrays, names = [part.elements for part, _ in places], Numbering[str]()
        elements, name_of = np.concatenate(arrays), names.of([name for _, name in places])
        if len(names) == 1:
            return self.kernels.gather(elements, places[0][1])
        name_of, pieces = name_of.repeat(list(map(len, arrays))), []
        for number, name in enumerate(names):
            rows = np.flatnonzero(name_of == number)
            found = self.kernels.gather(elements[rows], name).pieces
            pieces += [(variable, at, rows[served]) for variable, at, served in found]
        return Gather(len(elements), pieces)

    def integrate(self, state: str, a: str, b: str) -> None:
        """Step d state / dt = a - b * state, by the method that ``setmethod`` has set.

        That is exponential Euler, or forward Euler (GENESIS: sim/sim_intgrt.c, IntegrateMethod)
        """
        if "method" in self.part.fields and self.common("method") == -1:
            self.add(f"{state} += h * (({a}) - {state} * ({b}))")
        else:
            self.add(f"""
                {state}_rate = {b}
                {state}_decay = exp(-{state}_rate * h)
                {state} = {state} * {state}_decay + (({a}) / {state}_rate) * (1 - {state}_decay)
            """)

    def draw(self, name: str, rank: int, frequency: Variable | None = None) -> None:
        """Give ``name`` the next number of the random stream, in GENESIS's order.

        That is the order of the elements, and within one element that of ``rank``. With a
        ``frequency``, an element draws only while that is above LEAST_FREQUENCY.
        """
        self.scratch(name)
        self.field(name).values[:], rows = NO_DRAW, np.arange(self.domain.size)
        if frequency is not None and not frequency.varies:
            rows = np.flatnonzero(frequency.values > LEAST_FREQUENCY)
        rates = frequency or Variable("rate", np.ones(self.domain.size))
        every = Variable("every", self.field("period").values)
        ends = {"drawn": self.field(name), "rate": rates, "every": every}
        rule, more = self.drawing(_DRAW)
        bound: dict[str, Value] = {k: Gather.of(each, rows) for k, each in (ends | more).items()}
        order = self.part.elements[rows].astype(np.int64) * 2**20 + rank
        parsed = assignments.parse(rule)
        self.kernels.program.append(
            Operation(parsed, bound, Domain(len(rows)), Stage.DRAWS, 1, order)
        )

    def drawing(self, rule: str) -> tuple[str, dict[str, Variable]]:
        """Return statements that draw from their PGENESIS node's stream, and their names."""
        if not len(starts := self.kernels.stream_starts):
            return rule, {}
        addresses = starts[self.kernels.model.nodes[self.part.elements]]
        return in_own_stream(rule), {"own_stream": Variable("own_stream", addresses)}
