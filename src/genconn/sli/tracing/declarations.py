"""Lists the global variables of a script that ``--set`` can change, without tracing it.

It looks at each statement once, when that is first run, so loops run at their usual speed.
"""

import contextlib
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...object_types.kinds import CONSTANTS
from ...scripting.outcomes import Place, Value
from ..genesis import THEN
from ..language import syntax as s
from ..language.interpreter import Interpreter
from ..language.scanner import Scanner
from .comments import Comments

_READCELL = re.compile(r"\s*readcell\b")


class DeclarationInterpreter(Interpreter):
    """An `Interpreter` that also notes where each global variable is declared and set."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._comments = Comments()
        self._main = ""
        self._files = {THEN}  # the scripts, as opposed to cell files
        self._places: dict[s.Global, list[Place]] = {}  # its declaration, and then its assignments
        self._counters: set[s.Global | s.Local] = set()
        self._used: set[s.Global] = set()  # by a statement that has run, or by its function
        self._overridden: dict[s.Global, Place] = {}  # by a line of a cell file
        self._first_values: dict[str, Value] | None = None

    @contextlib.contextmanager
    def reading(self, path: Path) -> Iterator[Scanner]:
        with super().reading(path) as scanner:
            self._comments.note_file(*scanner.whole)
            self._main = self._main or scanner.whole[0]
            self._files.add(scanner.whole[0])
            yield scanner

    def declare(self, name: str, kind: str) -> s.Global:
        variable = super().declare(name, kind)
        # readcell declares a few variables for its own use, if the script has not.
        if name not in CONSTANTS and not _READCELL.match(self._comments.line(self.script.where)):
            self._places.setdefault(variable, [self.script.where])
        return variable

    def value_of(self, variable: s.Global) -> Value:
        self._used.add(variable)
        return super().value_of(variable)

    def note_override(self, name: str, variable: s.Global) -> None:
        self._overridden[variable] = self.script.where
        super().note_override(name, variable)

    def _execute(self, block: s.Block) -> bool:
        for node in block:
            is_early = isinstance(node, s.Assign) and self._first_values is None
            if is_early and node.target in self._places:
                self._places[node.target].append(node.place)
        self._note(block, is_function=False)
        return super()._execute(block)

    def _code_of(self, function: s.Function) -> Callable[[], Value]:
        if function.code is None:
            self._note(function.body, is_function=True)
        return super()._code_of(function)

    def _note(self, block: s.Block, is_function: bool) -> None:
        self._used |= s.variables([n.value if isinstance(n, s.Assign) else n for n in block])
        self._find_counters(block, False, is_function)

    def _find_counters(self, block: s.Block, is_in_loop: bool, is_in_function: bool) -> None:
        """Note the variables that a loop sets, and those that a function adds to."""
        for node in block:
            if isinstance(node, s.Foreach):
                self._counters.add(node.target)
            if isinstance(node, s.While | s.Foreach):
                self._find_counters(node.body, True, is_in_function)
            elif isinstance(node, s.If):
                for body in (*(arm.body for arm in node.arms), node.otherwise):
                    self._find_counters(body, is_in_loop, is_in_function)
            elif isinstance(node, s.Included):
                self._find_counters(node.body, is_in_loop, is_in_function)
            elif isinstance(node, s.Assign) and (is_in_loop or (is_in_function and _adds(node))):
                self._counters.add(node.target)

    def note_first_step(self) -> None:
        """Keep the values that the variables have now, and the places that gave them."""
        self._first_values = {name: self.global_value(name) for name in self.symbols}

    def parameters(self) -> list[dict[str, Any]]:
        """Return the name, value, place and comment of each variable.

        The main script's come first, and last those of other files that nothing has read so far.
        An unknown value becomes None, as in JSON.
        """
        found = []
        for name, variable in self.symbols.items():
            places = self._places.get(variable) if isinstance(variable, s.Global) else None
            if places is None or variable in self._counters or places[0].file not in self._files:
                continue
            value = (self._first_values or {}).get(name, self.global_value(name))
            is_known = isinstance(value, str | int) or (
                isinstance(value, float) and math.isfinite(value)
            )
            comments = (self._comments.at(place) for place in reversed(places))
            entry = {
                "name": name,
                "value": value if is_known else None,
                "place": str(places[-1]),
                "comment": next(filter(None, comments), ""),
            }
            if isinstance(variable, s.Global) and variable in self._overridden:
                entry["comment"] = f"({self._overridden[variable]} overrides it for that cell)"
            is_elsewhere = all(place.file != self._main for place in places)
            found.append(((is_elsewhere, is_elsewhere and variable not in self._used), entry))
        return [entry for _, entry in sorted(found, key=lambda pair: pair[0])]


def _adds(node: s.Assign) -> bool:
    """Return whether an assignment has the form ``n = n + something``."""
    value = node.value
    return isinstance(value, s.Operator) and value.symbol == "+" and node.target in value.operands
