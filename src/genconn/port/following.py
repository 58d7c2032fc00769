"""Tests which of a script's variables a port really follows, and refuses the others.

A trace can miss a way in which a variable reaches the model, such as through a reset or a solver.
So the script is imported again with its variables altered, and ported by the same plan. Those
variables are accepted if none of the port's code or data has changed. This finds effects that the
port holds as numbers. That the formulas are right is checked elsewhere, against the model's values.
"""

import ast
import re
import warnings
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._compile import Array
from ..equations.dimensions import UNIT_OF
from ..errors import GenconnError
from ..formulas.expressions import ScriptVariable, ancestors
from ..model.trace import Alteration
from .drafting import BaseDraft

AnyDraft = TypeVar("AnyDraft", bound=BaseDraft)
_NUMBER = re.compile(r"(?<![\w.])(\d+\.?\d*(?:e[-+]?\d+)?)")
_SAME = 1e-4  # a relative tolerance; most variables are altered by about 1%
# What a variable that is 0 becomes, in SI.
_SMALL = {"volt": 3e-4, "second": 3e-4, "Hz": 1.0, "amp": 1e-12, "siemens": 1e-11, "meter": 1e-6}
# Each test imports the whole script. The budget is shared out by the size of the model.
_BUDGET, _LEAST_TESTS, _MOST_TESTS = 3.5e5, 4, 60
_MISSED = "it also affects values that the port stores as fixed numbers"
_UNTESTED = "the model is too large for genconn to test that the port reproduces all its effects"


def verified(draft: AnyDraft) -> AnyDraft:
    """Return a settled draft in which every parameter has passed the test."""
    draft = draft.settled()
    if draft.script.trace is None:
        return draft
    tester = _Tester(draft)
    variables = list(dict.fromkeys(parameter.variable for parameter in draft.script.used()))
    tester.test(sorted(variables, key=tester.doubt))
    if not tester.refusals:
        return draft
    plan = replace(draft.script.plan, refusals={**draft.script.refusals, **tester.refusals})
    return draft.like(draft.model, plan).settled()


class _Tester:
    """Alters sets of variables together, and divides a set until it has found those at fault."""

    def __init__(self, draft: BaseDraft) -> None:
        self._draft, self._script, model = draft, draft.script, draft.model
        assert model.trace is not None
        self._trace, self._code = model.trace, _code_of(draft)
        self._in_the_step = {parameter.variable for parameter in ancestors(model.trace.dt)}
        size = len(model.paths) + len(model.trace.fields) + len(model.synapses.sources) / 10
        self._tests_left = int(np.clip(_BUDGET / (size + 1), _LEAST_TESTS, _MOST_TESTS))
        self.refusals: dict[str, str] = {}

    def doubt(self, variable: ScriptVariable) -> int:
        """Return 0, 1 or 2 for how likely a variable is to fail the test.

        When a set of variables fails, those with the highest number are tested apart first.
        """
        if variable in self._in_the_step:
            return 2
        is_zero = not all(x.value for x in self._script.used() if x.variable is variable)
        return int(is_zero or variable.name in self._script.suspicions)

    def _alteration(self, variable: ScriptVariable, number: int) -> Alteration:
        parameters = [each for each in self._script.used() if each.variable is variable]
        if variable.kind == "int":
            return Alteration(1, 2)  # an even number stays even
        if variable in self._in_the_step:  # half the step fits wherever the step does
            is_root = not any(each.definition.leaves for each in parameters)
            return Alteration(0.5 if is_root else 1, 0)
        dimension, offset = self._script.dimension(parameters[0]), 0.0
        if not all(each.value for each in parameters):
            offset = _SMALL.get(UNIT_OF.get(dimension, ""), 1e-3) / dimension.size(
                self._script.units
            )
        # Each gets a factor of its own, so that no two effects cancel.
        return Alteration(1.006 + 0.008 * (number * 0.618 % 1), offset)

    def _passes(self, variables: list[ScriptVariable]) -> bool:
        alterations = {x.name: self._alteration(x, k) for k, x in enumerate(variables)}
        try:
            with warnings.catch_warnings(action="ignore"):
                other = self._draft.like(self._trace.again(alterations), self._script.plan)
        except GenconnError:
            return False
        ours, theirs = self._draft.data.arrays, other.data.arrays
        is_same = ours.keys() == theirs.keys() and all(_are_same(ours[k], theirs[k]) for k in ours)
        code = _code_of(other)
        return is_same and code[0] == self._code[0] and _are_same(code[1], self._code[1])

    def test(self, variables: list[ScriptVariable], is_known_to_fail: bool = False) -> bool:
        """Add those of some variables that the port does not follow to ``refusals``.

        Return whether it follows them all.
        """
        if not variables:
            return True
        if not is_known_to_fail:
            if self._tests_left <= 0:
                self.refusals |= {variable.name: _UNTESTED for variable in variables}
                return False
            self._tests_left -= 1
            if self._passes(variables):
                return True
        if len(variables) == 1:
            name = variables[0].name
            self.refusals[name] = self._script.suspicions.get(name, _MISSED)
            return False
        doubts = list(map(self.doubt, variables))
        middle = doubts.index(doubts[-1]) or len(variables) // 2
        self.test(variables[middle:], is_known_to_fail=self.test(variables[:middle]))
        return False


def _code_of(draft: BaseDraft) -> tuple[list[str], Array]:
    """Return a draft's code without its comments: the text between its numbers, and those."""
    blocks = ("\n".join(file.blocks) for file in draft.sources().values())
    texts = [*(ast.unparse(ast.parse(text)) for text in blocks), *draft.other_code()]
    pieces = _NUMBER.split("\n".join(texts))
    return pieces[::2], np.array(list(map(float, pieces[1::2])))


def _are_same(first: Array, second: Array) -> bool:
    if first.shape != second.shape or first.dtype.names != second.dtype.names:
        return False
    if first.dtype.names:
        return all(_are_same(first[name], second[name]) for name in first.dtype.names)
    if first.dtype.kind != "f":
        return bool(np.array_equal(first, second))
    return bool(np.allclose(first, second, rtol=_SAME, atol=0, equal_nan=True))
