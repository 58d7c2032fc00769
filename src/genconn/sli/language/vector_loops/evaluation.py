"""Computes the statements of a loop for all passes of a batch.

The operators follow the same rules for types as `compiler.Compiler` and `conversions`.
"""

import functools
import math
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ...._compile import Array
from ....scripting.outcomes import Place, Value
from .. import syntax as s
from ..conversions import COMPARISONS
from . import columns
from .analysis import Increment, LoopPlan, key_of
from .batch import Access, Batch, Change
from .columns import Column, Texts, Unusual, column_of, kind_of
from .inlining import InlinedCall

SPACING = 1 << 20
_MOST_INNER_PASSES = 256  # a longer inner loop does better with batches of its own

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_LOGICAL = {"&&": operator.and_, "||": operator.or_}


class Passes:
    """The passes of a batch that reach a block, and the values of the variables in them.

    A command's ``on_arrays`` is given this, and then its words as columns.

    The loop's own passes are numbered in steps of `SPACING`, which leaves room for those of its
    inner loops. So `times` puts everything that the batch reads and changes into one order.
    """

    __slots__ = ("_chosen", "_outer", "batch", "count", "numbers", "place", "values")
    place: Place  # of the command that is being computed

    def __init__(
        self, batch: Batch, numbers: Array, outer: "Passes | None" = None, chosen: Any = None
    ) -> None:
        self.batch, self.numbers, self.count = batch, numbers, len(numbers)
        self.values: dict[Hashable, Column] = {}
        self._outer, self._chosen = outer, chosen

    @property
    def times(self) -> Array:
        """When each pass reaches the statement that is being computed."""
        return self.numbers + self.batch.delay

    def repeated(self, count: int) -> "Passes":
        """Return ``count`` passes of an inner loop for each of these."""
        numbers = (self.numbers[:, np.newaxis] + np.arange(count)).ravel()
        return Passes(self.batch, numbers, self, np.repeat(np.arange(self.count), count))

    def part(self, chosen: Array | slice) -> "Passes":
        return Passes(self.batch, self.numbers[chosen], self, chosen)

    def value_of(self, key: Hashable) -> Column:
        """Return a variable's column, or None if the batch has not set it."""
        if key not in self.values and self._outer is not None:
            self.values[key] = columns.select(self._outer.value_of(key), self._chosen)
        return self.values.get(key)

    def spread(self, numbers: Column) -> Array:
        """Return an array with an entry for each pass, also of a number that does not vary."""
        return numbers if numbers.ndim else np.full(self.count, numbers)  # type: ignore[no-any-return]

    def strings(self, text: str | Texts) -> list[str]:
        return [text] * self.count if isinstance(text, str) else self.batch.convert.strings(text)

    def reads(
        self, subject: Hashable, items: Sequence[Hashable], allows_for_earlier: bool = False
    ) -> None:
        """Note a read of ``subject``, with an item for each pass or one for all. See `Batch`."""
        self.batch.note_read(Access(subject, self.times, items), allows_for_earlier)

    def will_change(
        self,
        subject: Hashable,
        items: Sequence[Hashable],
        apply: Callable[[int, int], None],
        **traits: bool,
    ) -> None:
        """Note a change, which ``apply(start, stop)`` will make for a range of these passes.

        ``traits`` are the flags of `Change`.
        """
        self.batch.add(Change(Access(subject, self.times, items), self.place, apply, **traits))


class Evaluation:
    """Computes one batch. It changes no variable, but finds the values that they have after it."""

    def __init__(
        self,
        plan: LoopPlan,
        batch: Batch,
        value_before: Callable[[Hashable], Value],
        arguments: list[Value],
        longest_text: int,
    ) -> None:
        self._plan, self._convert = plan, batch.convert
        self._value_before, self._arguments = value_before, arguments
        self._longest_text = longest_text
        self._latest: dict[Hashable, tuple[int, Column]] = {}  # when each variable was last set
        self._all: Passes

    def run(self, body: s.Block, passes: Passes) -> dict[Hashable, Value]:
        """Compute the body, and return the last value of each variable that was set."""
        self._all = passes
        self._block(body, passes)
        return {key: self._last_value(column) for key, (_, column) in self._latest.items()}

    def _last_value(self, column: Column) -> Value:
        if type(column) is Texts:
            return self._convert.strings(columns.select(column, slice(-1, None)))[0]
        return column if type(column) is str else column.item(-1)

    def store(self, key: Hashable, column: Column, passes: Passes) -> None:
        kind = self._plan.kinds[key]
        if kind == "any":  # the result of a function
            kind = kind_of(column)
        passes.values[key] = column = self._convert.to_kind(kind, column)
        if kind == "str" and columns.longest(column) > self._longest_text:
            raise Unusual
        if type(key) is int and key < 0:  # a function's variables end with its call
            return
        last = passes.numbers.item(-1) + passes.batch.delay
        if key not in self._latest or self._latest[key][0] <= last:
            self._latest[key] = last, column

    def step_of(self, key: Hashable, increment: Increment, passes: Passes) -> Column:
        """Return what an increment adds to its variable in each pass."""
        amount, kind = self.value(increment.amount, passes), self._plan.kinds[key]
        if kind == "int" and kind_of(amount) != "int":  # the sum would be truncated in each pass
            raise Unusual
        amount = self._convert.to_kind(kind, amount)
        return -amount if increment.is_subtracted else amount

    def running_sums(self, key: Hashable, steps: Column, count: int) -> Array:
        """Return a variable's value before the batch, and after each of ``count`` steps."""
        sums = np.empty(count + 1, steps.dtype)
        sums[0], sums[1:] = column_of(self._value_before(key)), steps
        return np.add.accumulate(sums, dtype=sums.dtype)  # adds one by one, as the passes would

    def _block(self, block: s.Block, passes: Passes) -> None:
        for node in block:
            if type(node) is s.Assign:
                self._assign(node, passes)
            elif type(node) is s.If:
                self._if(node, passes)
            elif type(node) is s.While:
                self._inner_loop(node, passes)
            elif type(node) is s.Call:
                self._call(node, passes)

    def _assign(self, node: s.Assign, passes: Passes) -> None:
        key = key_of(node.target)
        if (increment := self._plan.totals.get(key)) is None:
            self.store(key, self.value(node.value, passes), passes)
            return
        sums = self.running_sums(key, self.step_of(key, increment, passes), passes.count)
        steps_taken = np.searchsorted(passes.numbers, self._all.numbers + SPACING)
        self.store(key, sums[steps_taken], self._all)

    def _inner_loop(self, loop: s.While, passes: Passes) -> None:
        """Give each outer pass as many inner ones as any needs, and drop those past its end."""
        counters, limit = self._plan.loops[id(loop)]
        assert limit is not None
        steps = {key: self.step_of(key, counters[key], passes) for key in counters}
        gap = self._convert.to_float(self.value(limit[1], passes)) - passes.value_of(limit[0])
        most = int(max(np.max(gap / steps[limit[0]]), 0)) + 2
        if most > _MOST_INNER_PASSES:
            raise Unusual
        inner = passes.repeated(most)
        for key, step in steps.items():
            sums = np.empty((most, passes.count), step.dtype)
            sums[0], sums[1:] = passes.value_of(key), step
            inner.values[key] = np.add.accumulate(sums, dtype=sums.dtype).T.ravel()
        goes_on = self.value(loop.condition, inner).reshape(passes.count, most)
        goes_on = np.logical_and.accumulate(goes_on, axis=1)
        if goes_on[:, -1].any():
            raise Unusual
        if goes_on.any():
            self._block(loop.body, inner.part(np.flatnonzero(goes_on)))
        passes.batch.delay += most

    def _if(self, node: s.If, passes: Passes) -> None:
        results = self._plan.results[id(node)]
        branches: list[Passes] = []
        rest = passes
        for arm in node.arms:
            is_true = rest.spread(self._truth(self.value(arm.condition, rest)))
            if len(chosen := is_true.nonzero()[0]):
                branches.append(rest.part(slice(None) if len(chosen) == rest.count else chosen))
                self._block(arm.body, branches[-1])
            is_last = arm is node.arms[-1] and not (node.otherwise or results)
            if is_last or len(chosen) == rest.count:
                break
            rest = rest.part((~is_true).nonzero()[0])
        else:
            branches.append(rest)
            self._block(node.otherwise, rest)
        for key in results:
            passes.values[key] = self._merged(key, branches, passes)

    def _merged(self, key: Hashable, branches: list[Passes], passes: Passes) -> Column:
        """Put a variable's column together from the branches of an ``if``."""
        if len(branches) == 1:
            return branches[0].value_of(key)
        kind, *other_kinds = {kind_of(branch.value_of(key)) for branch in branches}
        if other_kinds:
            raise Unusual
        merged = np.empty(passes.count, {"int": np.int32, "float": np.float64, "str": object}[kind])
        for branch in branches:
            column = branch.value_of(key)
            rows = np.searchsorted(passes.numbers, branch.numbers)
            merged[rows] = np.array(branch.strings(column), object) if kind == "str" else column
        return Texts.of(merged.tolist()) if kind == "str" else merged

    def value(self, node: s.Node, passes: Passes) -> Column:
        sort = type(node)
        if sort is s.Local or sort is s.Global:
            key = node.slot if sort is s.Local else node
            column = passes.value_of(key) if key in self._plan.kinds else None
            return column_of(self._value_before(key)) if column is None else column
        if sort is s.Literal:
            return column_of(node.value)
        if sort is s.Call:
            return self._call(node, passes)
        if sort is InlinedCall:
            self._block(node.body, passes)
            return passes.value_of(node.result.slot)
        if sort is s.Argument:
            is_given = node.number < len(self._arguments)
            return column_of(self._arguments[node.number] if is_given else "")
        first = self.value(node.operands[0], passes)
        if len(node.operands) == 1:
            return self._unary(node.symbol, first)
        return self._binary(node.symbol, first, self.value(node.operands[1], passes))

    def _call(self, node: s.Call, passes: Passes) -> Column:
        shortcut, convert = self._plan.shortcuts[id(node)], self._convert
        words = []
        for word in node.words:
            texts = [convert.to_text(self.value(piece, passes)) for piece in word]
            text = functools.reduce(columns.joined, texts)
            words.append(convert.to_single(text) if shortcut.takes_singles else text)
        passes.place = node.place
        assert shortcut.on_arrays is not None
        return shortcut.on_arrays(passes, *words)

    def _truth(self, column: Column) -> Column:
        if kind_of(column) == "int" and column.dtype.kind == "b":
            return column
        return self._convert.to_int(column) != 0

    def _unary(self, symbol: str, a: Column) -> Column:
        if symbol == "!":
            return ~self._truth(a)
        if symbol == "~":
            return ~self._convert.to_int(a)
        return -self._convert.to_kind("int" if kind_of(a) == "int" else "float", a)

    def _binary(self, symbol: str, a: Column, b: Column) -> Column:
        convert = self._convert
        if symbol == "@":
            return columns.joined(convert.to_text(a), convert.to_text(b))
        if symbol in _LOGICAL:
            return _LOGICAL[symbol](self._truth(a), self._truth(b))
        if symbol in _BITWISE:
            return _BITWISE[symbol](convert.to_int(a), convert.to_int(b))
        if symbol == "**":
            return columns.by_c_library(math.pow, convert.to_float(a), convert.to_float(b))
        kinds = kind_of(a), kind_of(b)
        if symbol in COMPARISONS:
            if kinds == ("str", "str"):
                return np.asarray(COMPARISONS[symbol](self._objects(a), self._objects(b)))[()]
            cast = convert.to_float if "float" in kinds else convert.to_int
            return COMPARISONS[symbol](cast(a), cast(b))
        if kinds == ("int", "int"):
            return _whole_arithmetic(symbol, convert.to_int(a), convert.to_int(b))
        if symbol == "%":
            raise Unusual
        return _ARITHMETIC[symbol](convert.to_float(a), convert.to_float(b))

    def _objects(self, text: str | Texts) -> Array:
        return np.array(text if isinstance(text, str) else self._convert.strings(text), object)


def _whole_arithmetic(symbol: str, a: Column, b: Column) -> Column:
    """Compute as C's ints do: they wrap at 32 bits, and divide towards 0."""
    a = a.astype(np.int64)
    if symbol not in ("/", "%"):
        return _ARITHMETIC[symbol](a, b).astype(np.int32)
    if not b.all():
        raise Unusual
    remainder = np.fmod(a, b)
    return (remainder if symbol == "%" else (a - remainder) // b).astype(np.int32)
