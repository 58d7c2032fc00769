"""Turns the values of a script's global variables into named parameters, with their comments."""

import itertools
import re
from collections.abc import Mapping

from ...formulas.expressions import Formula, Parameter, ScriptVariable, of_parameter
from ...formulas.traced import formula_of, plain, traced
from ...model.trace import Alteration
from ...scripting.outcomes import Place, Value

_MOST_TRACED_VALUES = 6  # a variable with more is a scratch variable, and no parameter
_COMMENT = re.compile(r"//+(.*)|/\*+(.*?)(?:\*+/|$)")
_NOT_ABOUT_A_LINE = re.compile(r"[={}]|^[^a-z]*$")  # disabled code, a rule, or a heading


class Variables:
    """The global variables of one traced script.

    ``alterations`` changes each value that the script gives to some variables. A port uses that to
    test whether it follows them.
    """

    def __init__(self, alterations: Mapping[str, Alteration]) -> None:
        self.by_name: dict[str, ScriptVariable] = {}
        self._alterations, self._order = alterations, itertools.count()
        self._lines: dict[str, list[str]] = {}
        self._declared_at: dict[str, Place] = {}

    def note_file(self, name: str, text: str) -> None:
        if name not in self._lines:
            self._lines[name] = text.split("\n")

    def declare(self, name: str, kind: str, place: Place) -> ScriptVariable:
        variable = self.by_name.setdefault(name, ScriptVariable(name, kind))
        self._declared_at.setdefault(name, place)
        if "str" in (kind, variable.kind):
            variable.refusal = "it holds text"
        elif kind != variable.kind:
            variable.refusal = f"the script changes its type at {place}"
        variable.kind = kind
        return variable

    def define(self, variable: ScriptVariable, value: Value, place: Place) -> Value:
        """Return the value that a variable has after an assignment, with its formula."""
        if not isinstance(value, int | float):
            return value
        definition, value = formula_of(value), plain(value)
        if alteration := self._alterations.get(variable.name):
            value = type(value)(value * alteration.factor + alteration.offset)
        parameter = self._parameter(variable, definition, value, place)
        return traced(value, definition if parameter is None else of_parameter(parameter))

    def _parameter(
        self, variable: ScriptVariable, definition: Formula, value: float, place: Place
    ) -> Parameter | None:
        for known in variable.parameters:
            if known.definition == definition and known.value == value:
                known.comment = known.comment or self._comment(place)
                return known
        if len(variable.parameters) >= _MOST_TRACED_VALUES:
            variable.refusal = variable.refusal or "the script gives it many values in turn"
            variable.is_scratch = True
            return None
        comment = self._comment(place) or self._comment(self._declared_at[variable.name])
        made = Parameter(variable, definition, value, str(place), comment, next(self._order))
        variable.parameters.append(made)
        return made

    def _comment(self, place: Place) -> str:
        """Return the comment at the end of a line, or else one that stands alone just above it."""
        lines = ["", "", *self._lines.get(place.file, ())][place.line - 1 : place.line + 2]
        if len(lines) < 3:
            return ""
        second_above, above, own = lines
        match = _COMMENT.search(own)
        if match is None and place.line > 2 and not _COMMENT.match(second_above.strip()):
            match = _COMMENT.fullmatch(above.strip())
            if match and _NOT_ABOUT_A_LINE.search(match[1] or match[2] or ""):
                return ""
        return " ".join((match[1] or match[2] or "").split()) if match else ""
