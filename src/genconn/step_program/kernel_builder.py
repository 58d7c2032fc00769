"""What a mechanism is given: elements that are alike, on which it writes its rule."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._compile import Array
from ..model.cells import CellType, Part, Slot
from ..model.whole import Model
from ..object_types import catalogue
from ..object_types.registry import FIRING, PLASTICITY_RULES
from . import assignments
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
    variables_of,
)
from .streams import NO_DRAW, in_own_stream

Given = Value | Array | float
Move: TypeAlias = Mapping[str, tuple[Part, str]]  # for each name of a rule, a part and its field
MANY_ROWS = 256  # are worth code of their own
_MOST_IN_LINE, _MOST_IN_A_LONG_LINE = 4, 24
_OF_THE_CLOCK = ("h", "own_h", "step", "period", "shown_period", "reset_period")


LEAST_FREQUENCY = 1e-8  # a channel with a higher one draws at every step
_DRAW = f"drawn = draw(rate > {LEAST_FREQUENCY} and (every == 1 or phase(every) == 0))"


class Message(NamedTuple):
    type: str
    values: list[Value]


class ModelKernels:
    """All the sites of a model, and the way from an element to its site and row.

    The cells of a ``wide`` type have a site for each part. The others' parts are merged.
    """

    def __init__(
        self,
        model: Model,
        program: Program,
        stages: Mapping[CellType, Stage],
        wide: Sequence[CellType],
        takes_turns: bool,
    ) -> None:
        self.model, self.program = model, program
        self.stream_starts = np.empty(0)  # of each node, where several draw
        self.takes_turns = takes_turns  # with a script, which may read any state between steps
        self.all: list[KernelBuilder] = []
        self._kernel_of, self.row_of = np.zeros((2, len(model.paths)), np.int32)
        self.queue_of = np.zeros(len(model.paths))
        self.written_tables: dict[int, int] = {}  # the place in the pool of each
        self.is_learning = any(model.parts(*PLASTICITY_RULES))
        for cell_type in wide:
            domain, cell = Domain(len(cell_type), is_wide=True), []  # type: tuple[Domain, list[KernelBuilder]]
            for k, part in enumerate(cell_type.parts):
                members = [Member(cell_type.parts, k)]
                cell.append(KernelBuilder(self, cell, part, domain, stages[cell_type], members))
            self.all += cell
        others = [(each, stage) for each, stage in stages.items() if each not in wide]
        for part, stage, members in merged(others, model.tables):
            self.all.append(
                KernelBuilder(self, cell := [], part, Domain(len(part.elements)), stage, members)
            )
            cell.append(self.all[-1])
        for k, kernel in enumerate(self.all):
            self._kernel_of[kernel.part.elements] = k
            self.row_of[kernel.part.elements] = np.arange(kernel.domain.size)

    def kernel(self, element: int) -> "KernelBuilder":
        return self.all[self._kernel_of[element]]

    def gather(self, elements: Array, name: str, varies: bool = False) -> Gather:
        """``varies`` keeps the code the same where there are no elements."""
        if varies and not len(elements):
            return Gather.of(self.program.header, elements)
        owners = self._kernel_of[elements]
        order = np.argsort(owners, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else []
        pieces = [
            (self.kernel(elements[r[0]]).field(name), self.row_of[elements[r]], r) for r in runs
        ]
        return Gather(len(elements), pieces)


class KernelBuilder:
    """In a rule, a name is one that is passed, or else a field of the part, or else local."""

    def __init__(
        self,
        kernels: ModelKernels,
        cell: list["KernelBuilder"],
        part: Part,
        domain: Domain,
        stage: Stage,
        members: list[Member],
    ) -> None:
        self.kernels, self.cell, self.part, self.domain, self.stage = (
            kernels,
            cell,
            part,
            domain,
            stage,
        )
        self.members = members  # the model's own parts that it stands for
        self.variables: dict[str, Variable] = {}
        self.common = members[0].cell[members[0].place].common
        self._statements: list[assignments.Statement] = []
        self._bound: dict[str, Value] = {}
        self._shared: dict[tuple[str, bytes], Value] = {}
        self._sent: dict[tuple[str, bytes], Gather] = {}

    @property
    def chanmode(self) -> int:
        return self.members[0].cell[self.members[0].place].chanmode

    @property
    def uses_solver_copies(self) -> bool:
        """Whether an hsolve steps it from copies of its fields."""
        return self.chanmode >= 2

    def field(self, name: str) -> Variable:
        """A name that the part does not have makes a state that starts at 0."""
        if name not in self.variables:
            values = self.part.fields.get(name)
            scope = Scope.SHARED if name in _OF_THE_CLOCK else Scope.OWN
            if scope is Scope.OWN and name in catalogue.shape_of(self.part.kind):
                scope = Scope.LITERAL
            own = np.zeros(self.domain.size) if values is None else np.array(values)
            self.variables[name] = Variable(name, own, scope)
        return self.variables[name]

    def shared(self, name: str, values: Array) -> Value:
        """Equal values get one name, so that a compiler need not work out the same thing twice."""
        made = as_value(name, values, self.domain.size)
        return self._shared.setdefault((name, values.tobytes()), made)

    def scratch(self, *names: str) -> None:
        """Make names that last through a step, and that other parts of the cell can be given."""
        for name in names:
            self.field(name).is_scratch = True

    def _read(self, slot: Slot) -> Value:
        is_early = self.part.kind in FIRING and slot.field == "previous_state"
        name = "Vm" if is_early else slot.field
        if slot.elements is None:
            return self.cell[slot.part].field(name)
        if (key := (name, slot.elements.tobytes())) not in self._sent:
            self._sent[key] = self.kernels.gather(slot.elements, name)
        now = self._sent[key]
        if (
            not self.part.mechanism.is_spike_source
            or self.part.mechanism.always_draws
            or slot.field != "state"
        ):
            return now
        # A randomspike that comes later in the step still has its state of the step before.
        pieces = []
        for variable, rows, served in now.pieces:
            source = self.kernels.kernel(slot.elements[served[0]])
            is_old = slot.elements[served] > self.part.elements[served]
            is_old &= source.part.mechanism.is_spike_source and source.part.mechanism.always_draws
            pieces.append((variable, rows[~is_old], served[~is_old]))
            if is_old.any():
                pieces.append((source.field("last_state"), rows[is_old], served[is_old]))
        return Gather(now.size, pieces)

    def messages(self, *types: str) -> list[Message]:
        return [
            Message(each.message, list(map(self._read, each.slots)))
            for each in self.part.inputs
            if each.message in types
        ]

    def last(self, type: str, otherwise: Given = 0.0) -> Given:
        """Return what the last message of a type says, which is what most elements heed."""
        messages = self.messages(type)
        return messages[-1].values[0] if messages else otherwise

    def add(self, text: str, **given: Given) -> None:
        """Add statements to the operation that is being written."""
        new_names = {}
        for name in assignments.names_in(assignments.parse(text)):
            if name in given:
                value = as_value(name, given[name], self.domain.size)
            elif name in self.part.fields or name in self.variables:
                value = self.field(name)
            else:
                continue
            known = next((key for key, held in self._bound.items() if held is value), None)
            new_names[name] = known or f"{name}_{len(self._bound)}"
            self._bound[new_names[name]] = value
        self._statements += assignments.parse(text, tuple(new_names.items()))

    def remember(self, **states: str) -> None:
        """Copy states into other fields before anything is stepped. It must open a rule."""
        self.add("; ".join(f"{copy} = {state}" for copy, state in states.items()))
        self.end(Stage.INIT)

    def take_over(self, **fields: str) -> None:
        """Let messages, by type, overwrite fields of single precision."""
        for name, type in fields.items():
            if self.messages(type):
                self.add(f"{name} = single(sent)", sent=self.last(type))

    def end(
        self, stage: Stage | None = None, order: Array | None = None, clock: str = "period"
    ) -> None:
        """Finish the operation. One with an order must heed its clock itself."""
        if self._statements:
            period = int(self.common(clock)) if order is None else 1
            statements, bound = tuple(self._statements), self._bound
            self.kernels.program.append(
                Operation(statements, bound, self.domain, stage or self.stage, period, order)
            )
        self._statements, self._bound = [], {}

    def each(self, apart: bool = False, /, **texts: str) -> None:
        """Apply a rule to each message of some types, in their order. Its slots are m0, m1, ...

        A rule must keep its sums in fields or scratch names, as each may be a separate operation.
        """
        messages = self.messages(*texts)
        if self.domain.size >= MANY_ROWS or self.domain.is_wide:
            apart = len(messages) > _MOST_IN_A_LONG_LINE
        else:
            apart = apart or len(messages) > _MOST_IN_LINE
        is_one_list = len({message.type for message in messages}) == 1 and not self.domain.is_wide
        if len(messages) > _MOST_IN_A_LONG_LINE and is_one_list:
            return self._down_the_list(texts[messages[0].type], messages)
        for message in messages:
            if apart:
                self.end()
            self.add(texts[message.type], **{f"m{k}": v for k, v in enumerate(message.values)})
        if apart:
            self.end()

    def _down_the_list(self, text: str, messages: list[Message]) -> None:
        """Give each of many messages a row, in one operation."""
        self.end()
        size, count, bound = self.domain.size, len(messages), {}
        rows = np.arange(size)
        for name in assignments.names_in(assignments.parse(text)):
            if name in ("m0", "m1", "m2", "m3"):
                pieces = []
                for k, value in enumerate(message.values[int(name[1])] for message in messages):
                    own = value.pieces if isinstance(value, Gather) else [(value, rows, rows)]
                    pieces += [(variable, at, served + k * size) for variable, at, served in own]
                bound[name] = Gather(size * count, pieces)
            elif name in self.part.fields or name in self.variables:
                bound[name] = Gather.of(self.field(name), np.tile(rows, count))
        domain = Domain(size * count)
        self.kernels.program.add(domain, self.stage, text, int(self.common("period")), **bound)

    def sweep(self, text: str, moves: Sequence[Move], scratch: Sequence[str] = ()) -> None:
        """Apply a rule to the parts of one move after another, which each may need the last."""
        kernels, period = self.kernels, int(self.common("period"))
        for run in [[move] for move in moves] if self.domain.is_wide else [moves] * bool(moves):
            bound = {name: self._among([move[name] for move in run]) for name in run[0]}
            for name in scratch:
                for variable in variables_of(bound[name]):
                    variable.is_scratch = True
            size = sum(len(next(iter(move.values()))[0].elements) for move in run)
            domain = self.domain if self.domain.is_wide else Domain(size)
            kernels.program.add(domain, self.stage, text, period, **bound)

    def _among(self, places: list[tuple[Part, str]]) -> Value:
        if self.domain.is_wide:
            ((part, name),) = places
            return self.kernels.kernel(part.elements[0]).field(name)
        elements = np.concatenate([part.elements for part, _ in places])
        names = np.repeat([name for _, name in places], [len(part.elements) for part, _ in places])
        pieces = []
        for name in dict.fromkeys(name for _, name in places):
            rows = np.flatnonzero(names == name)
            found = self.kernels.gather(elements[rows], name).pieces
            pieces += [(variable, at, rows[served]) for variable, at, served in found]
        return Gather(len(elements), pieces)

    def integrate(self, state: str, a: str, b: str) -> None:
        """Step d state / dt = a - b state, by the method of an element without an hsolve."""
        if "method" in self.part.fields and self.common("method") == -1:
            self.add(f"{state} += h * (({a}) - {state} * ({b}))")
        else:
            self.add(f"""
                {state}_rate = {b}
                {state}_decay = exp(-{state}_rate * h)
                {state} = {state} * {state}_decay + (({a}) / {state}_rate) * (1 - {state}_decay)
            """)

    def draw(self, name: str, rank: int, frequency: Variable | None = None) -> None:
        """Give ``name`` a number of the one stream, in the order of all that draw in a step.

        With a ``frequency``, only the rows draw in which it is above 0, or may come to be.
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
        """Return a rule that draws, and what more it needs. PGENESIS's nodes each have a stream."""
        if not len(starts := self.kernels.stream_starts):
            return rule, {}
        own = starts[self.kernels.model.nodes[self.part.elements]]
        return in_own_stream(rule), {"own_stream": Variable("own_stream", own)}
