"""Runs as much of a loop as it can in batches, before the loop's ordinary code does the rest."""

from collections import deque
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from ....scripting.limits import Limits
from ....scripting.outcomes import Value
from ....scripting.running_script import RunningScript
from .. import syntax as s
from ..conversions import Conversions
from .analysis import LoopPlan, key_of
from .batch import Batch
from .columns import ColumnConversions, Texts, Unusual
from .evaluation import SPACING, Evaluation, Passes

FEWEST_PASSES = 64  # fewer are quicker one by one
MOST_PASSES = 1 << 14  # of one batch, so that its arrays stay in the processor's cache
_WEIGHT_WITH_INNER_LOOPS = 8  # a pass that has inner loops counts as so many
_LONGEST_PAUSE = 1000
_MOST_KEPT = 16


class LoopHost(Protocol):
    """What a loop needs of the interpreter."""

    script: RunningScript
    arguments: list[Value]
    convert: Conversions
    limits: Limits
    revision: int

    def can_call(self, depth: int) -> bool: ...


class LoopMemory:
    """Keeps the elements and positions that batches have looked up, for as long as they hold.

    It lasts for one call of a script's function. Within that, elements can only be moved or deleted
    by a command that the function starts, and that raises the interpreter's ``revision``.
    """

    def __init__(self) -> None:
        self._kept: deque[Any] = deque(maxlen=_MOST_KEPT)
        self._valid_for: tuple[int, str] | None = None

    def kept(self, host: LoopHost) -> deque[Any]:
        if self._valid_for != (now := (host.revision, host.convert.float_format)):
            self._kept.clear()
            self._valid_for = now
        return self._kept


class VectorLoop:
    """One loop of a script whose passes are independent.

    Compiled code calls `run` ahead of the loop, with the values of the local variables in `slots`.
    An attempt that comes to nothing costs as much as dozens of passes. So if that goes on
    happening, the loop is left to its ordinary code for more and more runs between attempts.
    """

    def __init__(self, host: LoopHost, loop: s.While | s.Foreach, plan: LoopPlan) -> None:
        self._host, self._loop, self._plan = host, loop, plan
        self.slots = sorted({node.slot for node in s.walk(loop) if isinstance(node, s.Local)})
        self._locals: dict[Hashable, Value] = {}
        self._failures = self._runs_to_skip = 0
        self._weight = _WEIGHT_WITH_INNER_LOOPS if len(plan.loops) > 1 else 1
        self._most = max(MOST_PASSES // self._weight, 1)

    def run(
        self, memory: LoopMemory, values: list[Value], items: list[Value] | None
    ) -> list[Value]:
        """Return the locals' new values, and then the items that are left of a ``foreach``."""
        if items is not None and len(items) * self._weight < FEWEST_PASSES:
            return [*values, items]
        if self._runs_to_skip:
            self._runs_to_skip -= 1
            return [*values, items]
        self._locals = dict(zip(self.slots, values, strict=True))
        done = 0
        while True:
            self._host.script.check_time()
            count = self._run_batch(memory, items and items[done : done + self._most])
            done += count
            if count < self._most:
                break
        self._failures = 0 if done else self._failures + 1
        self._runs_to_skip = min(self._failures**2 // 16, _LONGEST_PAUSE)
        return [*self._locals.values(), items and items[done:]]

    def _value_of(self, key: Hashable) -> Value:
        return key.value if isinstance(key, s.Global) else self._locals[key]

    def _plan_holds(self) -> bool:
        """Return whether the functions and the global variables are as the analysis found them."""
        inliner = self._plan.inliner
        for key, kind in self._plan.kinds.items():
            if isinstance(key, s.Global) and (key.kind != kind or key.pinned):
                return False
        is_same = all(function.body is body for function, body in inliner.bodies.items())
        return is_same and self._host.can_call(inliner.depth)

    def _run_batch(self, memory: LoopMemory, items: list[Value] | None) -> int:
        """Run the next passes, and return how many. If that is 0, nothing has changed."""
        host, plan = self._host, self._plan
        if not self._plan_holds():
            return 0
        try:
            with np.errstate(all="raise", under="ignore"):
                convert = ColumnConversions(host.convert)
                batch = Batch(convert, plan.draws_per_pass, memory.kept(host))
                evaluation = Evaluation(
                    plan, batch, self._value_of, host.arguments, host.limits.text_length
                )
                passes = self._next_passes(evaluation, batch, items)
                values = evaluation.run(plan.body, passes)
        except (Unusual, FloatingPointError, RecursionError):
            return 0
        batch.apply(host.script)
        host.revision += any(change.moves_elements for change in batch.changes)
        for key, value in values.items():
            if isinstance(key, s.Global):
                key.value = value
            else:
                self._locals[key] = value
        return passes.count

    def _next_passes(
        self, evaluation: Evaluation, batch: Batch, items: list[Value] | None
    ) -> Passes:
        """Find out how many passes come next, and give the counters their values in them."""
        loop = self._loop
        counters, ending = self._plan.loops[id(loop)]
        start = Passes(batch, np.arange(1))
        steps = {key: evaluation.step_of(key, counters[key], start) for key in counters}
        if ending is None:
            count = len(items or ())
        else:
            counter, limit = ending
            end = batch.convert.to_float(evaluation.value(limit, start))
            # This is only an estimate. The loop's own condition decides, below.
            first = evaluation.running_sums(counter, steps[counter], 0)[0]
            count = int(min((end - first) / steps[counter] + 2, self._most))
        if count * self._weight < FEWEST_PASSES:
            raise Unusual
        passes = Passes(batch, np.arange(count) * SPACING)
        for key, step in steps.items():
            passes.values[key] = evaluation.running_sums(key, step, count - 1)
        if isinstance(loop, s.Foreach):
            evaluation.store(key_of(loop.target), Texts.of(items or []), passes)
            return passes
        goes_on = evaluation.value(loop.condition, passes)
        if not goes_on[0]:
            raise Unusual
        return passes if goes_on.all() else passes.part(slice(goes_on.argmin()))
