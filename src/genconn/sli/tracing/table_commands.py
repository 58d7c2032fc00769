"""Follows the formulas of tables through the commands that make and reshape them."""

import re
from collections.abc import Callable
from functools import partial

from ...elements import table_arithmetic
from ...elements.element import Element
from ...elements.tables import InterpolationTable
from ...formulas.expressions import opaque
from ...formulas.tables import TableFormula
from ...formulas.traced import is_traced, pieces_of, plain, refuse_changes
from ...scripting.outcomes import Value
from ..genesis import Genesis
from ..language.getopt import is_option
from . import table_formulas as formulas
from .table_formulas import Descriptions

COMMANDS = (
    "setupalpha",
    "setuptau",
    "setupgate",
    "setupghk",
    "tweakalpha",
    "tweaktau",
    "scaletabchan",
)
_ARITHMETIC = re.compile(r"=([-+*/=])=")


class TableChange:
    """Compares an element's tables before and after a command, to describe those that changed."""

    def __init__(self, genesis: Genesis, element: Element) -> None:
        self._genesis, self._element = genesis, element
        self._before = {name: _Before(table) for name, table in element.tables.items()}

    def _changed(self) -> dict[str, InterpolationTable]:
        """Return the tables that are new or altered, with A before B and alpha before beta."""
        found = {}
        for name, table in sorted(self._element.tables.items()):
            old = self._before.get(name)
            if table.is_complete and (
                not old or (old.table, old.revision) != (table, table.revision)
            ):
                found[name] = table
        return found

    def _old(self, changed: dict[str, InterpolationTable]) -> Descriptions:
        olds = {name: self._before[name].description for name in changed if name in self._before}
        return {name: old for name, old in olds.items() if old is not None}

    def _describe(self, command: str, descriptions: Descriptions) -> None:
        for name, description in descriptions.items():
            table = self._element.tables[name]
            table.describe(formulas.checked(table, description, command))

    def _refuse(self, words: list[Value]) -> None:
        for word in words:
            refuse_changes(word, f"it shapes a table at {self._genesis.script.where}")

    def after_command(self, name: str, words: list[Value]) -> None:
        """Follow one of `COMMANDS`."""
        changed = self._changed()
        old, followed = self._old(changed), list[Value]()
        options = {word[:2]: words[k + 1 :] for k, word in enumerate(words) if is_option(word)}
        ends = options.get("-r", [])[:2]
        if name in ("setupalpha", "setuptau") and len(changed) == 2:
            followed = [*words[2:12], *ends]
            self._describe(name, formulas.set_up(name, changed, words[2:12], ends))
        elif name == "setupgate" and len(changed) == 1 and "-n" not in options:
            followed = [*words[2:7], *ends]
            ((key, table),) = changed.items()
            self._describe(name, {key: formulas.set_up_gate(table, words[2:7], ends)})
        elif name == "setupghk" and len(changed) == 2:
            followed = words[1:5]
            self._describe(name, formulas.ghk(self._element, old, followed))
        elif name.startswith("tweak") and len(old) == 2:
            self._describe(name, formulas.tweaked(name, old, changed))
        elif name == "scaletabchan" and len(old) == 2:
            followed, holds_beta = words[3:7], self._element.mechanism.has_rate_tables
            self._describe(name, formulas.scaled(old, words[2][:1], followed, holds_beta))
        self._refuse([word for word in words if not any(word is other for other in followed)])

    def after_action(self, action: str, words: list[Value]) -> None:
        """Follow a ``call``, with the words after the action's name."""
        changed = self._changed()
        old = self._old(changed)
        if action == "TABCREATE" and changed:
            grid = words[-3 * next(iter(changed.values())).values.ndim :]
            self._describe(action, formulas.created(changed, grid))
            words = [*words[: -len(grid)], *grid[::3]]
        elif action == "TABFILL":
            refined = {n: formulas.refined(x, self._before[n].xdivs) for n, x in old.items()}
            self._describe(action, refined)
        elif action == "TABREAD":
            data = opaque("the script reads it from a file")
            self._describe(action, {n: each._replace(formula=data) for n, each in old.items()})
        self._refuse(words)

    def after_setting(self, name: Value, value: Value, why_data: str) -> None:
        """Follow a ``setfield`` of a table, or of a part of one."""
        key, _, part = plain(name).lstrip("&").partition("->")
        table, before = self._changed().get(key), self._before.get(key)
        old = before.description if before else None
        self._refuse([name])
        if table is None or before is None or old is None:
            self._refuse([value])
        elif part.startswith("table["):
            table.describe(formulas.after_one_entry(table, old, value, why_data))
        elif part in formulas.SETTINGS and not key.startswith("Z_"):
            self._describe(part, {key: formulas.rescaled(old, before.settings, part, value)})
        elif part == "calc_mode" or part in formulas.SETTINGS:
            table.describe(old)
            self._refuse([value])
        elif not part and not name.startswith("&"):
            self._after_arithmetic(table, partial(formulas.combined, old), value)
        else:
            table.describe(old._replace(formula=opaque(f"the script sets its {part}", old.formula)))
            self._refuse([value])

    def _after_arithmetic(
        self, table: InterpolationTable, combine: Callable[..., TableFormula], value: Value
    ) -> None:
        match = _ARITHMETIC.match(value)
        symbol, operand = (match[1], value[3:]) if match else ("=", plain(value))
        if match and "/" not in operand:
            last = pieces_of(value)[-1]
            table.describe(
                combine(symbol, formulas.number_in(last if last == operand else operand))
            )
            self._refuse([] if last == operand and is_traced(last) else [value])
            return
        self._refuse([value])
        source = table_arithmetic.table_at(self._genesis.tree, operand)
        grids = {(t.xdivs, t.xmin, t.xmax) for t in (source, table) if t is not None}
        if source is not None and source is not table and source.description and len(grids) == 1:
            table.describe(combine(symbol, source.description))


class _Before:
    """A table as it was before a command."""

    def __init__(self, table: InterpolationTable) -> None:
        self.table, self.revision, self.xdivs = table, table.revision, table.xdivs
        self.description = table.description
        self.settings = {name: getattr(table, name) for name in formulas.SETTINGS}
