"""Decides whether the passes of a loop can be computed side by side.

They can if each variable that the body sets is of one of three sorts:

- A *temporary* is set before it is read, in every pass.
- A *counter* grows by the same step in every pass, as in ``i = i + 1`` or ``x = x + dx``.
- A *total* grows by any amount or in only some passes, and no pass reads it before that.

The body, with the functions that it calls, may hold only assignments, ``if``, commands that work on
arrays, and inner loops with a counter but no loops of their own. All its random numbers must be
drawn under the same conditions, so that each pass knows which of the stream's are its own.
"""

from collections import Counter
from collections.abc import Callable, Container, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import syntax as s
from ..command import Shortcut
from .inlining import InlinedCall, Inliner, NotInlined

Variable = s.Local | s.Global
_LIMITS = ("<", "<=", ">", ">=", "!=")


class Increment(NamedTuple):
    """An assignment of the form ``v = v + amount`` or ``v = v - amount``."""

    amount: s.Node
    is_subtracted: bool


class Counting(NamedTuple):
    """The counters of one loop. For a ``while``, also the one that ends it and that one's limit."""

    counters: dict[Hashable, Increment]
    limit: tuple[Hashable, s.Node] | None


@dataclass
class LoopPlan:
    """What the analysis found. Variables appear as their `key_of`, and nodes as their ``id``."""

    body: s.Block  # with the calls of functions expanded
    inliner: Inliner
    kinds: dict[Hashable, str] = field(default_factory=dict)  # of the variables that are set
    loops: dict[int, Counting] = field(default_factory=dict)  # the loop itself and its inner loops
    totals: dict[Hashable, Increment] = field(default_factory=dict)
    shortcuts: dict[int, Shortcut] = field(default_factory=dict)
    # For each ``if``, the temporaries that it sets and that a later statement reads.
    results: dict[int, list[Hashable]] = field(default_factory=dict)
    draws_per_pass: int = 0


class _Dependent(Exception):
    """The loop must be run pass by pass."""


def key_of(variable: Variable) -> Hashable:
    return variable.slot if isinstance(variable, s.Local) else variable


def plan_for(
    loop: s.While | s.Foreach,
    kind_of: Callable[[Variable], str],
    shortcut_of: Callable[[s.Call], Shortcut | None],
) -> LoopPlan | None:
    """Return how to run a loop on arrays, or None if that cannot be done."""
    for node in loop.body:  # most loops fail this test, which is quick
        if isinstance(node, s.Call) and not node.function:
            shortcut = shortcut_of(node)
            if shortcut is None or shortcut.on_arrays is None:
                return None
    try:
        return _Analysis(loop, kind_of, shortcut_of).plan
    except (_Dependent, NotInlined):
        return None


def _reads(node: s.Node) -> set[Hashable]:
    """Return the variables that an expression reads."""
    slots = {inner.slot for inner in s.walk(node) if isinstance(inner, s.Local)}
    return {*slots, *s.variables(node)}


def _assignments_in(node: s.Node) -> Counter[Hashable]:
    return Counter(key_of(inner.target) for inner in s.walk(node) if isinstance(inner, s.Assign))


def _increment(node: s.Assign) -> Increment | None:
    value = node.value
    if isinstance(value, s.Operator) and len(value.operands) == 2 and value.symbol in ("+", "-"):
        first, second = value.operands
        if value.symbol == "+" and second == node.target:
            first, second = second, first
        if first == node.target and key_of(node.target) not in _reads(second):
            return Increment(second, value.symbol == "-")
    return None


class _Analysis:
    """Goes through a loop's body in order, and follows which variables surely have a value."""

    def __init__(
        self,
        loop: s.While | s.Foreach,
        kind_of: Callable[[Variable], str],
        shortcut_of: Callable[[s.Call], Shortcut | None],
    ) -> None:
        inliner = Inliner()
        body = inliner.block(loop.body)
        self.plan = LoopPlan(body, inliner)
        self._kind_of, self._shortcut_of = kind_of, shortcut_of
        targets = [node.target for node in s.walk(body) if isinstance(node, s.Assign)]
        targets += [loop.target] if isinstance(loop, s.Foreach) else []
        self._assignments = Counter(map(key_of, targets))
        for target in targets:
            if isinstance(target, s.Local) and target.slot < 0:  # of an inlined function
                self.plan.kinds[target.slot] = target.declared
            elif (kind := kind_of(target)) != "any":
                self.plan.kinds[key_of(target)] = kind
            else:
                raise _Dependent
        self._drawing_scope: object = None
        # The results that an ``if`` could have, until something reads them.
        self._unread: list[tuple[set[Hashable], list[Hashable]]] = []
        self._totals_before_inner_loop: set[Hashable] | None = None  # None outside such a loop

        counters = self._counters(body, self._assignments)
        known = set(counters)
        if isinstance(loop, s.Foreach):
            self.plan.loops[id(loop)] = Counting(counters, None)
            known.add(key_of(loop.target))
        else:
            limit = self._limit(loop.condition, counters, self._assignments)
            self.plan.loops[id(loop)] = Counting(counters, limit)
            self._expression(loop.condition, known, loop)
        self._block(body, known, body)

    def _is_constant(self, node: s.Node, assignments: Counter[Hashable]) -> bool:
        """Return whether an expression stays the same in a loop, if the fields in it do."""
        for inner in s.walk(node):
            if isinstance(inner, InlinedCall):
                return False
            if isinstance(inner, s.Call) and self._shortcut(inner).draws:
                return False
        return _reads(node).isdisjoint(assignments)

    def _only_increment(self, node: s.Node, assignments: Counter[Hashable]) -> Increment | None:
        """Return the increment of a number that no other statement of a loop sets."""
        if not isinstance(node, s.Assign):
            return None
        key = key_of(node.target)
        is_only = assignments[key] == 1 and self.plan.kinds[key] != "str"
        return _increment(node) if is_only else None

    def _counters(self, body: s.Block, assignments: Counter[Hashable]) -> dict[Hashable, Increment]:
        counters = {}
        for node in body:
            increment = self._only_increment(node, assignments)
            if not increment or not self._is_constant(increment.amount, assignments):
                continue
            # The loop may change a field, so the step may use only mathematical functions.
            calls = (inner for inner in s.walk(increment.amount) if isinstance(inner, s.Call))
            if all(self._shortcut(call).takes_singles for call in calls):
                counters[key_of(node.target)] = increment
        return counters

    def _limit(
        self, condition: s.Node, counters: Container[Hashable], assignments: Counter[Hashable]
    ) -> tuple[Hashable, s.Node]:
        if isinstance(condition, s.Operator) and condition.symbol in _LIMITS:
            for counter, limit in (condition.operands, condition.operands[::-1]):
                is_counter = isinstance(counter, Variable) and key_of(counter) in counters
                if is_counter and self._is_constant(limit, assignments):
                    return key_of(counter), limit
        raise _Dependent

    def _inner_loop(self, loop: s.While, known: set[Hashable]) -> None:
        """Its counters must be set before it. Afterwards, only its totals may be read."""
        if self._totals_before_inner_loop is not None:
            raise _Dependent
        self._totals_before_inner_loop = set(self.plan.totals)
        assignments = _assignments_in(loop.body)
        counters = {
            k: step for k, step in self._counters(loop.body, assignments).items() if k in known
        }
        limit = self._limit(loop.condition, counters, assignments)
        self.plan.loops[id(loop)] = Counting(counters, limit)
        known.difference_update(assignments)
        inside = known | counters.keys()
        self._expression(loop.condition, inside, loop)
        self._block(loop.body, inside, loop.body)
        known.update(self.plan.totals)
        self._totals_before_inner_loop = None

    def _block(self, block: s.Block, known: set[Hashable], scope: object) -> None:
        """Check some statements, and add to ``known`` the variables that they surely set."""
        for node in block:
            if isinstance(node, s.Assign):
                self._assign(node, known, scope)
            elif isinstance(node, s.If):
                self._if(node, known, scope)
            elif isinstance(node, s.While):
                self._inner_loop(node, known)
            elif isinstance(node, s.Call) and self._shortcut(node).kind == "any":
                self._words(node, known, scope)
            elif not (isinstance(node, s.Declare) and self._kind_of(node.target) == node.kind):
                raise _Dependent

    def _assign(self, node: s.Assign, known: set[Hashable], scope: object) -> None:
        key = key_of(node.target)
        if key not in known and (increment := self._only_increment(node, self._assignments)):
            self.plan.totals[key] = increment
            self._expression(increment.amount, known, scope)
        else:
            self._expression(node.value, known, scope)
        known.add(key)

    def _if(self, node: s.If, known: set[Hashable], scope: object) -> None:
        after_arms = []
        for k, arm in enumerate(node.arms):
            self._expression(arm.condition, known, arm if k else scope)
            after_arms.append(set(known))
            self._block(arm.body, after_arms[-1], arm.body)
        after_arms.append(set(known))
        self._block(node.otherwise, after_arms[-1], node.otherwise)
        known.clear()
        known.update(set.intersection(*after_arms), self.plan.totals)
        assigned = _assignments_in(node).keys()
        results = self.plan.results[id(node)] = []
        self._unread.append(((assigned & known) - self.plan.totals.keys(), results))

    def _expression(self, node: s.Node, known: set[Hashable], scope: object) -> None:
        """``scope`` stands for the conditions under which the expression is computed."""
        if isinstance(node, Variable):
            key = key_of(node)
            if key in self._assignments and key not in known:
                raise _Dependent
            readable = self._totals_before_inner_loop
            if readable is not None and key in self.plan.totals and key not in readable:
                raise _Dependent
            for unread, results in self._unread:
                if key in unread:
                    unread.remove(key)
                    results.append(key)
        elif isinstance(node, s.Operator):
            for operand in node.operands:
                self._expression(operand, known, scope)
        elif isinstance(node, InlinedCall):
            self._block(node.body, known, scope)
            self._expression(node.result, known, scope)
        elif isinstance(node, s.Call):
            shortcut = self._shortcut(node)
            if shortcut.kind == "any":
                raise _Dependent
            self._words(node, known, scope)
            if shortcut.draws:
                if self.plan.draws_per_pass and scope is not self._drawing_scope:
                    raise _Dependent
                self._drawing_scope = scope
                self.plan.draws_per_pass += 1

    def _words(self, call: s.Call, known: set[Hashable], scope: object) -> None:
        for word in call.words:
            for piece in word:
                self._expression(piece, known, scope)

    def _shortcut(self, call: s.Call) -> Shortcut:
        if id(call) not in self.plan.shortcuts:
            shortcut = None if call.function or call.suffix else self._shortcut_of(call)
            if shortcut is None or shortcut.on_arrays is None:
                raise _Dependent
            self.plan.shortcuts[id(call)] = shortcut
        return self.plan.shortcuts[id(call)]
