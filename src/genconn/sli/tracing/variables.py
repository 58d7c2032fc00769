"""Turns the values of a script's global variables into named parameters, with their comments."""

import itertools
from collections.abc import Mapping

from ...formulas.expressions import Formula, Parameter, ScriptVariable, of_parameter
from ...formulas.traced import formula_of, plain, traced
from ...model.trace import Alteration
from ...scripting.outcomes import Place, Value
from .comments import Comments

_MOST_TRACED_VALUES = 6  # a variable with more is a scratch variable, and no parameter


class Variables:
    """The global variables of one traced script.

    ``alterations`` changes each value that the script gives to some variables. A port uses that to
    test whether it follows them.
    """

    def __init__(self, alterations: Mapping[str, Alteration], comments: Comments) -> None:
        self.by_name: dict[str, ScriptVariable] = {}
        self._alterations, self._order = alterations, itertools.count()
        self._comments = comments
        self._declared_at: dict[str, Place] = {}

    def declare(self, name: str, kind: str, place: Place) -> ScriptVariable:
        variable = self.by_name.setdefault(name, ScriptVariable(name, kind))
        self._declared_at.setdefault(name, place)
        if "str" in (kind, variable.kind):
            variable.refusal = "its value is text"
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
                known.comment = known.comment or self._comments.at(place)
                return known
        if len(variable.parameters) >= _MOST_TRACED_VALUES:
            variable.refusal = variable.refusal or ("the script assigns it many different values")
            variable.is_scratch = True
            return None
        comment = self._comments.at(place) or self._comments.at(self._declared_at[variable.name])
        made = Parameter(variable, definition, value, str(place), comment, next(self._order))
        variable.parameters.append(made)
        return made
