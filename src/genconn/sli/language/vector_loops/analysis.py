"""Decides whether the passes of a loop can be computed side by side.

They can if each variable that the body sets is of one of three sorts:

- A *temporary* is set before it is read, in every pass.
- A *counter* grows by the same step in every pass, as in ``i = i + 1`` or ``x = x + dx``.
- A *total* grows by any amount or in only some passes, and no pass reads it before that.

The body, with the functions that it calls, may hold only assignments, ``if`` and commands that work
on arrays. All its random numbers must be drawn under the same conditions, so that each pass knows
which of the stream's are its own.
"""

from collections import Counter
from collections.abc import Callable, Hashable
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


@dataclass
class LoopPlan:
    """What the analysis found. Variables appear as their `key_of`, and nodes as their ``id``."""

    body: s.Block  # with the calls of functions expanded
    inliner: Inliner
    kinds: dict[Hashable, str] = field(default_factory=dict)  # of the variables that are set
    counters: dict[Hashable, Increment] = field(default_factory=dict)
    totals: dict[Hashable, Increment] = field(default_factory=dict)
    shortcuts: dict[int, Shortcut] = field(default_factory=dict)
    # For each ``if``, the temporaries that it sets and that a later statement reads.
    results: dict[int, list[Hashable]] = field(default_factory=dict)
    draws_per_pass: int = 0
    limit: tuple[Hashable, s.Node] | None = None  # the counter that ends a ``while``, and where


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

        self._find_counters(body)
        known = set(self.plan.counters)
        if isinstance(loop, s.Foreach):
            known.add(key_of(loop.target))
        else:
            self._find_limit(loop.condition)
            self._expression(loop.condition, known, loop)
        self._block(body, known, body)

    def _is_constant(self, node: s.Node) -> bool:
        """Return whether an expression has the same value in every pass."""
        calls = [inner for inner in s.walk(node) if isinstance(inner, s.Call)]
        draws = any(self._shortcut(call).draws for call in calls)
        return not draws and _reads(node).isdisjoint(self._assignments)

    def _only_increment(self, node: s.Node) -> Increment | None:
        """Return the increment of a number that no other statement sets."""
        if not isinstance(node, s.Assign):
            return None
        key = key_of(node.target)
        is_only = self._assignments[key] == 1 and self.plan.kinds[key] != "str"
        return _increment(node) if is_only else None

    def _find_counters(self, body: s.Block) -> None:
        for node in body:
            if (increment := self._only_increment(node)) and self._is_constant(increment.amount):
                self.plan.counters[key_of(node.target)] = increment

    def _find_limit(self, condition: s.Node) -> None:
        if isinstance(condition, s.Operator) and condition.symbol in _LIMITS:
            for counter, limit in (condition.operands, condition.operands[::-1]):
                is_counter = isinstance(counter, Variable) and key_of(counter) in self.plan.counters
                if is_counter and self._is_constant(limit):
                    self.plan.limit = key_of(counter), limit
                    return
        raise _Dependent

    def _block(self, block: s.Block, known: set[Hashable], scope: object) -> None:
        """Check some statements, and add to ``known`` the variables that they surely set."""
        for node in block:
            if isinstance(node, s.Assign):
                self._assign(node, known, scope)
            elif isinstance(node, s.If):
                self._if(node, known, scope)
            elif isinstance(node, s.Call) and self._shortcut(node).kind == "any":
                self._words(node, known, scope)
            elif not (isinstance(node, s.Declare) and self._kind_of(node.target) == node.kind):
                raise _Dependent

    def _assign(self, node: s.Assign, known: set[Hashable], scope: object) -> None:
        key = key_of(node.target)
        if key not in known and (increment := self._only_increment(node)):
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
        known |= set.intersection(*after_arms) | self.plan.totals.keys()
        assigned = {key_of(inner.target) for inner in s.walk(node) if isinstance(inner, s.Assign)}
        results = self.plan.results[id(node)] = []
        self._unread.append(((assigned & known) - self.plan.totals.keys(), results))

    def _expression(self, node: s.Node, known: set[Hashable], scope: object) -> None:
        """``scope`` stands for the conditions under which the expression is computed."""
        if isinstance(node, Variable):
            key = key_of(node)
            if key in self._assignments and key not in known:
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
