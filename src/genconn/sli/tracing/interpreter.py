"""`TracingInterpreter`, which runs a script with values that carry formulas."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from ...formulas.expressions import COMPARISONS, Formula, ScriptVariable, apply, opaque, opposite
from ...formulas.traced import is_traced, plain, refuse_changes, traced
from ...model.trace import Alteration
from ...object_types.kinds import CONSTANTS
from ...scripting.outcomes import Value
from ..language import syntax as s
from ..language.compiler import compile_block
from . import filling, loops
from .commands import DRAWING, CommandFollower
from .compiler import TracingCompiler
from .conversions import TracingConversions
from .declarations import DeclarationInterpreter
from .variables import Variables

if TYPE_CHECKING:
    from ..genesis import Genesis

# After so many passes in all, a loop goes on untraced. Wiring by hand takes millions.
_MOST_TRACED_PASSES = 5000
_MOST_CONDITIONS = 4  # on one variable


class _Contents(NamedTuple):
    """What a statement can read, assign and call, also through the functions that it calls."""

    globals: set[s.Global]
    assigned: set[s.Global | s.Local]  # of the locals, only those of its own function
    calls: set[str]
    only_prints: bool


class _LoopVariables(NamedTuple):
    """Hands a function's variables to the untraced code of a loop, and takes them back."""

    before: list[Value]
    after: Callable[[list[Value]], list[Value]]


class TracingInterpreter(DeclarationInterpreter):
    """Computes the same values as an `Interpreter`, and notes how they depend on global variables.

    Attributes
    ----------
    variables
        The global variables, with a parameter for each value that one has had.
    follower
        What the commands have been given: clocks, steps, seeds, grids and weights.
    conditions
        For each branch that parameters have decided, the condition that held, with its place.
    """

    def __init__(self, *parts: Any, alterations: Mapping[str, Alteration]) -> None:
        super().__init__(*parts)
        self.convert = self._tracing = TracingConversions(self.script.complain)
        self.variables = Variables(alterations, self._comments)
        self.conditions: dict[Formula, str] = {}
        self.has_unfinished_loop = False  # the compiled code must go on with it, untraced
        self._values: dict[s.Global, Value] = {}
        self._variable_of: dict[s.Global, ScriptVariable] = {}
        self._is_paused = False
        self._summary: loops.Summary | None = None  # of the unfinished loop
        self._passes: Counter[int] = Counter()  # by the id of the loop
        self._conditions_on: Counter[ScriptVariable] = Counter()
        self._contents: dict[int, tuple[s.Node, _Contents]] = {}  # the node keeps its id in use
        self._untraced_code: dict[Callable[[], Value], Callable[[], Value]] = {}

    @cached_property
    def follower(self) -> CommandFollower:
        return CommandFollower(cast("Genesis", self._genesis), self.variables)

    # Compiling

    def _compiled(self, block: s.Block, slots: int = 0) -> Callable[[], Value]:
        return TracingCompiler(self, block, slots).finish()

    def _code_of(self, function: s.Function) -> Callable[[], Value]:
        code = super()._code_of(function)
        if self._is_paused and code not in self._untraced_code:
            self._untraced_code[code] = compile_block(self, function.body, function.slots)
        return self._untraced_code[code] if self._is_paused else code

    # Global variables

    def declare(self, name: str, kind: str) -> s.Global:
        is_new = getattr(self.symbols.get(name), "kind", None) != kind
        variable = super().declare(name, kind)
        if name not in CONSTANTS:
            self._variable_of[variable] = self.variables.declare(name, kind, self.script.where)
            if is_new or variable.pinned:
                self._define(variable, variable.value)
        return variable

    def assign(self, variable: s.Global, value: Value) -> None:
        value = self.convert.to_kind(variable.kind, value)
        super().assign(variable, plain(value))
        if variable not in self._variable_of:
            refuse_changes(value, f"the script assigns it to a constant at {self.script.where}")
        elif not (variable.pinned or self._is_paused):
            self._define(variable, value)

    def _define(self, variable: s.Global, value: Value) -> None:
        value = self.variables.define(self._variable_of[variable], value, self.script.where)
        self._values[variable], variable.value = value, plain(value)

    def value_of(self, variable: s.Global) -> Value:
        value = super().value_of(variable)
        return value if self._is_paused else self._values.get(variable, value)

    # Commands and branches

    def command(self, name: str, words: list[Value], is_statement: bool = False) -> Value:
        is_passed_on = name not in self.commands and (name in self.aliases or self.is_script(name))
        if self._is_paused or is_passed_on:
            return super().command(name, words, is_statement)
        run = partial(super().command, name, is_statement=is_statement)
        return self.follower.follow(name, words, run)

    def decide(self, test: Value, statement: s.If | s.While) -> Value:
        """Return a condition's plain value, and note what it has decided."""
        if is_traced(test) and not self._contents_of(statement).only_prints:
            if isinstance(statement, s.If):
                self.require(test)
            else:
                refuse_changes(test, f"it decides how often the loop at {statement.place} runs")
        return plain(test)

    def require(self, test: Value) -> None:
        """Note that the trace holds only as long as a condition keeps its outcome."""
        condition, place = _as_it_holds(test.formula, bool(test)), self.script.where
        if condition not in self.conditions:
            self.conditions[condition] = str(place)
            self._conditions_on.update(each.variable for each in condition.parameters)
        counts = (self._conditions_on[each.variable] for each in condition.parameters)
        if condition.op == "==" or condition.obstacle or max(counts, default=0) > _MOST_CONDITIONS:
            refuse_changes(condition, f"it decides the branch at {place}")
            del self.conditions[condition]

    # Loops

    def summarize(self, loop: s.While, slots: list[int], values: list[Value]) -> bool:
        """Try to find the formulas with which a loop fills tables. If so, it can run untraced."""
        self._summary = None
        if "setfield" in self._contents_of(loop).calls and not self._is_paused:
            local_values = dict(zip(slots, values, strict=True))
            where = self.script.where
            self._summary = loops.summarize(self.follower, loop, local_values, self.require)
            self.script.where = where
        self.has_unfinished_loop = self._summary is not None
        return self.has_unfinished_loop

    def may_trace(self, loop: s.While) -> bool:
        """Count a pass of a loop, and return whether it can still be traced."""
        self._passes[id(loop)] += 1
        self.has_unfinished_loop = self._passes[id(loop)] > _MOST_TRACED_PASSES
        return not self.has_unfinished_loop

    @contextlib.contextmanager
    def untraced(
        self, loop: s.While, slots: list[int], values: list[Value]
    ) -> Iterator[_LoopVariables]:
        """Let the usual code run a loop. Without a summary, no variable in it can be followed."""
        summary, contents = self._summary, self._contents_of(loop)
        self._summary, self.has_unfinished_loop = None, False
        arguments, was_paused = self.arguments, self._is_paused
        inputs = [*values, *arguments, *map(self.value_of, contents.globals)]
        in_the_loop = f"the loop at {loop.place}"
        # What the loop leaves in a variable may depend on anything that it reads.
        left = opaque(f"{in_the_loop} computes it", *(x.formula for x in filter(is_traced, inputs)))

        def drop_formula(value: Value) -> Value:
            if summary is None:
                refuse_changes(value, f"{in_the_loop} uses it, and is too long to trace")
            return plain(value)

        def after(new_values: list[Value]) -> list[Value]:
            assigned = {each.slot for each in contents.assigned if isinstance(each, s.Local)}
            triples = zip(slots, values, new_values, strict=True)
            return [traced(new, left) if slot in assigned else old for slot, old, new in triples]

        for value in inputs:
            drop_formula(value)
        if not DRAWING.isdisjoint(contents.calls):
            self.follower.note_draw()
        self.arguments, self._is_paused = list(map(plain, arguments)), True
        self._tracing.drop_formula = drop_formula
        try:
            yield _LoopVariables(list(map(plain, values)), after)
        finally:
            self.arguments, self._is_paused = arguments, was_paused
            if not was_paused:
                self._tracing.drop_formula = None
            for variable in contents.globals & self._variable_of.keys() & contents.assigned:
                self._values[variable] = traced(variable.value, left)
                record = self._variable_of[variable]
                record.refusal = record.refusal or f"{in_the_loop} assigns it"
                record.is_scratch = True
        if summary is not None:
            filling.describe_tables(summary)

    def _contents_of(self, statement: s.If | s.While) -> _Contents:
        if id(statement) not in self._contents:
            reached = list(self.reachable(statement))
            assigned = loops.assigned_in(statement, reached)
            calls = {self.aliases.get(x.name, x.name) for x in reached if isinstance(x, s.Call)}
            acts = any(isinstance(x, s.Return | s.Break | s.Include) for x in s.walk(statement))
            is_harmless = all(n in self.commands and self.commands[n].is_harmless for n in calls)
            only_prints = is_harmless and not assigned and not acts
            contents = _Contents(s.variables(reached), assigned, calls, only_prints)
            self._contents[id(statement)] = statement, contents
        return self._contents[id(statement)][1]


def _as_it_holds(condition: Formula, outcome: bool) -> Formula:
    """Return a condition if it was true, and else its opposite."""
    if condition.op == "not":
        return _as_it_holds(condition.args[0], not outcome)
    if condition.op not in (*COMPARISONS, "and", "or"):
        condition = apply("!=", condition, 0)
    return condition if outcome else opposite(condition)
