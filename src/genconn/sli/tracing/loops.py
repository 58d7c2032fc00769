"""Finds the formulas with which a loop fills tables, by running its body once with symbols.

Each variable that the loop assigns starts as a symbol. One that grows by the same step in every
pass, such as ``i`` or ``x``, is then written in terms of the loop's counter. Both arms of an ``if``
are run, and their results are joined by a "where". Nothing outside this module is changed.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from ...elements import fields, wildcards
from ...elements.tables import InterpolationTable
from ...formulas import algebra, gates
from ...formulas import expressions as f
from ...formulas.expressions import Formula
from ...formulas.traced import formula_of, is_traced, pieces_of, plain, refuse_changes, traced
from ...scripting.outcomes import Abort, Failed, Place, Stop, Unknown, Value
from ...scripting.scalars import atoi
from ..language import getopt
from ..language import syntax as s
from .commands import MATHEMATICS, CommandFollower, mathematical
from .conversions import TracingConversions

_ENTRY = re.compile(r"(\w+)->table\[([\d\0]+)\](?:\[([\d\0]+)\])?")  # \0 stands for a traced piece
_MOST_STATEMENTS, _MOST_CALLS = 20_000, 20


class Entry(NamedTuple):
    """An entry of a table. As a symbol, it stands for the value that it had before the loop."""

    table: InterpolationTable
    indices: tuple[Formula, ...]


@dataclass(eq=False)
class _Carried:
    """The key of a symbol: a variable's value at the start of a pass, or a loop's counter."""

    is_whole: bool


@dataclass
class Summary:
    """What a loop writes, in terms of its counter and those of the loops inside it."""

    place: str
    entries: dict[Entry, Formula]
    conditions: dict[Formula, Formula]  # for each counter, from 0: whether that pass takes place
    # Each table that the loop reads or writes, as it was before.
    old_tables: dict[InterpolationTable, InterpolationTable]


class _NoSummary(Exception):
    """The loop does more than compute numbers and write them into tables."""


@dataclass
class _State:
    variables: dict[s.Global | int, Value] = field(default_factory=dict)  # a local by its slot
    entries: dict[Entry, Formula] = field(default_factory=dict)

    def copy(self) -> "_State":
        return _State(dict(self.variables), dict(self.entries))


def assigned_in(statement: s.Node, reached: Iterable[s.Node]) -> set[s.Global | s.Local]:
    """Return the variables that a statement assigns, and the globals that its calls assign."""
    setting = s.Assign | s.Foreach | s.Declare
    own = {node.target for node in s.walk(statement) if isinstance(node, setting)}
    others = (node.target for node in reached if isinstance(node, setting))
    return own | {target for target in others if isinstance(target, s.Global)}


def summarize(
    follower: CommandFollower,
    loop: s.While,
    local_values: dict[int, Value],
    require: Callable[[Value], None],
) -> Summary | None:
    """Return what a loop writes into tables, or None if it writes nothing or also does other work.

    ``require`` is told of each condition that parameters alone have decided.
    """
    runner = _SymbolicRunner(follower, local_values)
    try:
        runner.loop(loop)
    except (_NoSummary, Abort, Failed, Stop) as cause:
        texts = (str(node.value) for node in s.walk(loop) if isinstance(node, s.Literal))
        if runner.tables or any("table[" in text for text in texts):
            follower.why_entries_are_data = f"the loop at {loop.place} {cause}"
        return None
    if not runner.state.entries:
        return None
    for follower.genesis.script.where, test in runner.tests:
        require(test)
    for value in (*runner.unfollowed, *runner.conditions.values()):
        refuse_changes(value, f"it decides what the loop at {loop.place} sets")
    old_tables = {table: table.copy() for table in runner.tables}
    return Summary(str(loop.place), runner.state.entries, runner.conditions, old_tables)


def _varies(value: Value) -> bool:
    return is_traced(value) and value.formula.has("symbol", "opaque")


def _give_up(cause: str) -> NoReturn:
    raise _NoSummary(cause)


class _SymbolicRunner:
    """Runs statements on a copy of the variables. A value is that of the first pass, traced."""

    def __init__(self, follower: CommandFollower, local_values: dict[int, Value]) -> None:
        self._tree, self._interpreter = follower.genesis.tree, follower.genesis.interpreter
        self._genesis, self._names = follower.genesis, self._global_names()
        self._convert = TracingConversions(lambda message: _give_up("has an error"))
        self._convert.set_format(self._interpreter.convert.float_format)
        self._arguments, self._depth, self._count = self._interpreter.arguments, 0, 0
        self.state = _State(dict(local_values))  # type: ignore[arg-type]
        self.conditions: dict[Formula, Formula] = {}
        self.tables: set[InterpolationTable] = set()
        self.tests: list[tuple[Place, Value]] = []
        self.unfollowed: list[Value] = []

    def _global_names(self) -> dict[object, str]:
        return {variable: name for name, variable in self._interpreter.symbols.items()}

    # Statements. Each method returns a list of the value of a ``return``, or None if it met none.

    def _block(self, block: s.Block) -> list[Value] | None:
        for k, node in enumerate(block):
            self._count += 1
            if self._count > _MOST_STATEMENTS:
                _give_up("is too complex")
            if isinstance(node, s.Return):
                return [self._value(node.value)]
            if isinstance(node, s.If):
                if any(isinstance(inner, s.Return) for inner in s.walk(node)):
                    return self._if(node.arms, node.otherwise, block[k + 1 :])
                self._if(node.arms, node.otherwise, [])
            elif isinstance(node, s.Assign):
                self._assign(node.target, self._value(node.value))
            elif isinstance(node, s.Declare):
                old = self._value(node.target)
                self.state.variables[node.target.slot] = self._convert.to_kind(node.kind, old)
            elif isinstance(node, s.While):
                self.loop(node)
            elif isinstance(node, s.Call):
                self._call(node)
            else:
                _give_up(f"has a {type(node).__name__.lower()} in it")
        return None

    def _assign(self, target: s.Global | s.Local, value: Value) -> None:
        if isinstance(target, s.Global):
            value = self._value(target) if target.pinned else value
            value, name = self._convert.to_kind(target.kind, value), self._names[target]
        else:
            value = self._convert.like(self._value(target), target.declared, value)
            name = target.name
        if _varies(value) and not isinstance(value, str):
            value = traced(value, f.named(name, value.formula))
        self.state.variables[_key(target)] = value

    def _if(self, arms: list[s.Arm], otherwise: s.Block, rest: s.Block) -> list[Value] | None:
        """Run an ``if`` and the statements in ``rest``, which an arm may skip by returning."""
        if not arms:
            return self._block(otherwise + rest)
        test = self._convert.to_int(self._value(arms[0].condition))
        if not _varies(test):
            if is_traced(test):
                self.tests.append((arms[0].place, test))
            return self._block(arms[0].body + rest) if test else self._if(arms[1:], otherwise, rest)
        before = self.state.copy()
        if_true, after_true = self._block(arms[0].body + rest), self.state
        self.state = before
        if_false, after_false = self._if(arms[1:], otherwise, rest), self.state
        self.state = _State()
        for key in after_true.variables | after_false.variables:
            values = (self._read(key, state) for state in (after_true, after_false))
            self.state.variables[key] = _either(test, *values)
        for entry in after_true.entries | after_false.entries:
            formulas = (x.entries.get(entry, f.symbol(entry)) for x in (after_true, after_false))
            self.state.entries[entry] = f.apply("where", test.formula, *formulas)
        if if_true is None and if_false is None:
            return None
        return [_either(test, (if_true or [0])[0], (if_false or [0])[0])]

    def loop(self, loop: s.While) -> None:
        """Run the body once, and write what it does in terms of a counter of passes."""
        first = self._convert.to_int(self._value(loop.condition))
        if not first:
            _give_up("has a loop that never runs")
        counter, unknown = f.symbol(_Carried(True)), f"the loop at {loop.place} computes it"
        carried: dict[s.Global | int, tuple[Formula, Formula]] = {}  # its symbol, and its start
        for target in assigned_in(loop, self._interpreter.reachable(loop)):
            value = self._value(target)
            if isinstance(value, int | float):
                symbol = f.symbol(_Carried(isinstance(value, int)))
                start = formula_of(value)
                if isinstance(target, s.Global) and start.op == "parameter":
                    start = start.data.definition  # a loop's variable is no parameter
                if start.obstacle:  # it goes on from where an earlier loop has left it
                    start = f.number(value)
                carried[_key(target)] = symbol, start
            else:
                symbol = f.opaque(unknown)
            self.state.variables[_key(target)] = traced(value, symbol)
        condition = formula_of(self._convert.to_int(self._value(loop.condition)))
        if self._block(loop.body) is not None:
            _give_up("has a return in it")
        symbols = {symbol for symbol, _ in carried.values()}
        meanings = {}
        for key, (symbol, start) in carried.items():
            after = formula_of(self.state.variables[key])
            meanings[symbol] = _progression(symbol, start, after, counter, symbols) or f.opaque(
                f"each entry depends on the previous iteration, in the loop at {loop.place}",
                start,
                after,
            )
            self.state.variables[key] = traced(self.state.variables[key], f.opaque(unknown, after))
        for entry in {leaf.data for x in self.state.entries.values() for leaf in x.leaves}:
            if isinstance(entry, Entry):
                meanings[f.symbol(entry)] = f.symbol(_renumbered(entry, meanings))
        self.state.entries = {
            _renumbered(entry, meanings): f.substituted(formula, meanings)
            for entry, formula in self.state.entries.items()
        }
        self.conditions[counter] = condition
        self.conditions = {n: f.substituted(x, meanings) for n, x in self.conditions.items()}

    # Expressions

    def _read(self, key: s.Global | int, state: _State) -> Value:
        if key in state.variables:
            return state.variables[key]
        return self._interpreter.value_of(key) if isinstance(key, s.Global) else "0"

    def _value(self, node: s.Node) -> Value:
        if isinstance(node, s.Literal):
            return node.value
        if isinstance(node, s.Operator):
            return self._convert.operate(node.symbol, *map(self._value, node.operands))
        if isinstance(node, s.Argument):
            value = self._arguments[node.number] if node.number < len(self._arguments) else ""
        elif isinstance(node, s.Call):
            value = self._call(node)
        else:
            value = self._read(_key(node), self.state)
        return _give_up("uses an unknown value") if isinstance(value, Unknown) else value

    def _call(self, node: s.Call) -> Value:
        name = self._interpreter.aliases.get(node.name, node.name)
        function = node.function or self._interpreter.symbols.get(name)
        command = self._interpreter.commands.get(name)
        if node.suffix or not (isinstance(function, s.Function) or command):
            _give_up(f"calls {name}")
        is_command = not isinstance(function, s.Function)
        if is_command and command and command.is_harmless and node.is_statement:
            return 0
        words = self._convert.words(*(tuple(map(self._value, word)) for word in node.words))
        if isinstance(function, s.Function):
            return self._function(function, words)
        if name in ("setfield", "getfield"):
            return self._setfield(words) if name == "setfield" else self._getfield(words)
        if name == "argv" and list(map(type, words)) in ([str], [int]) and atoi(str(words[0])) > 0:
            return self._value(s.Argument(atoi(str(words[0]))))
        is_pure = command and command.is_harmless and (command.is_quick or name == "exists")
        if not command or not is_pure or name in ("argv", "argc"):
            _give_up(f"calls {name}")
        result = command.run(self._genesis, list(map(plain, words)))
        if name in MATHEMATICS:
            return mathematical(name, words, result)
        return _give_up(f"calls {name}") if any(map(is_traced, words)) else result

    def _function(self, function: s.Function, words: list[Value]) -> Value:
        if self._depth >= _MOST_CALLS:
            _give_up("calls functions too deeply")
        outer, arguments = self.state.variables, self._arguments
        self.state.variables = {key: x for key, x in outer.items() if isinstance(key, s.Global)}
        self._arguments, self._depth = [function.name, *words], self._depth + 1
        returned = self._block(function.body)
        self._arguments, self._depth = arguments, self._depth - 1
        changed = self.state.variables.items()
        self.state.variables = outer | {key: x for key, x in changed if isinstance(key, s.Global)}
        return 0 if returned is None else returned[0]

    # Fields

    def _entries(self, path: Value, name: Value) -> list[Entry]:
        """Return the entries that a field's name stands for, in the elements at a path."""
        pieces = pieces_of(name)
        match = _ENTRY.fullmatch("".join("\0" if is_traced(x) else x for x in pieces))
        if _varies(path) or (match is None and _varies(name)):
            _give_up("goes through several elements or fields")
        self.unfollowed.append(path)
        if match is None:
            return []
        formulas, indices = (x.formula for x in pieces if is_traced(x)), []
        for text in filter(None, match.groups()[1:]):
            if "\0" in text and len(text) > 1:
                _give_up("builds an index from digits")
            indices.append(f.without_names(next(formulas)) if text == "\0" else f.number(int(text)))
        found = []
        for element in wildcards.expand(self._tree, plain(path)):
            table = element.tables.get(match[1])
            if table is None or element.kind.actions or table.values.ndim != len(indices):
                _give_up(f"uses a table that {element.path} lacks")
            if not table.is_complete or table.description is None:
                _give_up("uses a table of data")
            self.tables.add(table)
            found.append(Entry(table, tuple(indices)))
        return found

    def _setfield(self, words: list[Value]) -> Value:
        items = getopt.parse(words, 2, None, {"empty_ok": 0})[0]
        path = items.pop(0) if len(items) % 2 else "."
        for name, value in zip(items[::2], items[1::2], strict=True):
            entries = self._entries(path, name)
            if not entries and not name.endswith("->calc_mode"):
                _give_up(f"also sets {name[:40]}")
            for entry in entries:
                self.state.entries[entry] = formula_of(self._convert.to_float(value))
        return 1

    def _getfield(self, words: list[Value]) -> Value:
        *path, name = getopt.parse(words, 1, 2, {})[0]
        entries = self._entries(path[0] if path else ".", name)
        element = self._tree.get(plain(path[0]) if path else ".")
        value = fields.get(self._tree, element, plain(name))
        if not isinstance(value, int | float | str):
            _give_up(f"reads {name[:40]}, which is not known")
        for entry in entries:
            value = traced(value, self.state.entries.get(entry, f.symbol(entry)))
        return self._convert.to_str(value)


def _key(variable: s.Global | s.Local) -> s.Global | int:
    return variable.slot if isinstance(variable, s.Local) else variable


def _renumbered(entry: Entry, meanings: dict[Formula, Formula]) -> Entry:
    return Entry(entry.table, tuple(f.substituted(index, meanings) for index in entry.indices))


def _either(test: Value, if_true: Value, if_false: Value) -> Value:
    """Return the value that a condition chooses, with a formula for both outcomes."""
    if if_true is if_false:
        return if_true
    chosen = if_true if test else if_false
    if not all(isinstance(x, int | float) or is_traced(x) for x in (if_true, if_false)):
        is_same = not (is_traced(if_true) or is_traced(if_false)) and if_true == if_false
        return chosen if is_same else traced(chosen, f.opaque("a branch chooses its text"))
    yes, no = formula_of(if_true), formula_of(if_false)
    if yes == no:
        return chosen
    formula = f.apply("where", test.formula, yes, no)
    name = next((arm.data for arm in (yes, no) if arm.op == "named"), None)
    return traced(chosen, f.named(name, formula) if name else formula)


def _progression(
    symbol: Formula, start: Formula, after: Formula, counter: Formula, carried: set[Formula]
) -> Formula | None:
    """Return a variable's value at the start of each pass, if it grows by a fixed step or factor.

    ``after`` is its value at the end of a pass. A nudge past a singular point does not count.
    """
    after = f.without_names(f.rewritten(after, gates.usual_branch))
    factor = algebra.slope(after, symbol)
    if factor is None or (after.leaves - {symbol}) & carried or after.has("opaque"):
        return None
    step = f.substituted(after, {symbol: f.ZERO})
    if factor == f.ONE:
        return start + counter * step
    return start * f.apply("**", factor, counter) if step == f.ZERO != factor else None
