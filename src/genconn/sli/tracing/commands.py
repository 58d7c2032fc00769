"""Follows formulas through GENESIS's commands.

A command is always run with plain words, so it does just what it does in any import. What it has
set is then given the formulas of those words. A word that no formula can follow, such as a path,
marks the variables behind it as ones that a port cannot change.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from ...elements import fields, wildcards
from ...elements.element import Element
from ...formulas import expressions as f
from ...formulas.expressions import Formula
from ...formulas.traced import formula_of, is_traced, like, plain, refuse_changes, traced
from ...model.trace import CLOCK_SEED, Map, StepCommand
from ...object_types import kinds
from ...regions import Region
from ...scripting.outcomes import Failed, Unknown, Value
from ...scripting.scalars import atod, atoi
from ..commands.synapses import wiring_options
from ..genesis import Genesis
from ..language import getopt
from ..language import syntax as s
from . import table_commands
from .table_commands import TableChange
from .table_formulas import number_in
from .variables import Variables

Run = Callable[[list[Value]], Value]  # runs the real command
_AS_NAMED = ("exp", "log", "sqrt", "abs", "sin", "cos", "tan", "trunc")
MATHEMATICS: dict[str, Callable[..., Formula]] = {
    **{name: partial(f.apply, name) for name in _AS_NAMED},
    **{f"a{name}": partial(f.apply, f"arc{name}") for name in ("sin", "cos", "tan")},
    "pow": partial(f.apply, "**"),
    "min": lambda a, b: f.apply("clip", *_varying_first(a, b, -f.INFINITY, is_upper=True)),
    "max": lambda a, b: f.apply("clip", *_varying_first(a, b, f.INFINITY, is_upper=False)),
    "round": lambda x: f.apply("trunc", x + 0.5),
}
DRAWING = frozenset(("rand", "gaussian", "randcomp", "setrandfield", "randcoord"))
_ENTRIES_ARE_DATA = "the script sets its entries one by one"
_REDIRECTS = ("|", ">", ">>")


def _varying_first(a: Formula, b: Formula, open_end: Formula, is_upper: bool) -> list[Formula]:
    value, bound = (b, a) if b.size > a.size else (a, b)
    return [value, open_end, bound] if is_upper else [value, bound, open_end]


def mathematical(name: str, words: list[Value], result: Value) -> Value:
    """Give the result of a command such as ``exp`` its formula."""
    if not any(map(is_traced, words)):
        return result
    return traced(result, MATHEMATICS[name](*map(number_in, words)))


def _plainly(words: list[Value]) -> list[Value]:
    return list(map(plain, words))


class CommandFollower:
    """Runs the commands of a traced script, and keeps the formulas that no element can hold.

    Attributes
    ----------
    clocks, seeds, steps, maps
        As in `model.trace.Trace`.
    synapses
        For "weight" and "delay", the formula that each row of the tree's synapses was last given.
    why_entries_are_data
        The reason for the next table whose entries are set without a formula.
    """

    def __init__(self, genesis: Genesis, variables: Variables) -> None:
        self.genesis, self._variables, self._tree = genesis, variables, genesis.tree
        self.clocks: dict[int, Formula] = {}
        self.seeds: dict[int, Formula] = {}
        self.steps: list[StepCommand] = []
        self.maps: dict[str, Map] = {}
        self.synapses: dict[str, dict[int, Formula]] = {"weight": {}, "delay": {}}
        self.why_entries_are_data = _ENTRIES_ARE_DATA
        self._seed: Value = 0
        self._followers: dict[str, Callable[[list[Value], Run], Value]] = {
            **{name: partial(self._mathematics, name) for name in MATHEMATICS},
            **{name: partial(self._table_command, name) for name in table_commands.COMMANDS},
            **{name: partial(self._wiring, name) for name in wiring_options.COMMANDS},
            **dict.fromkeys(("setglobal", "addglobal"), self._set_global),
            **dict.fromkeys(("getarg", "arglist", "include"), self._list),
            "getglobal": self._get_global,
            "setfield": self._setfield,
            "call": self._call,
            "create": self._create,
            "createmap": self._createmap,
            "setclock": self._setclock,
            "getclock": self._getclock,
            "step": self._step,
            "randseed": self._randseed,
        }

    def follow(self, name: str, words: list[Value], run: Run) -> Value:
        """Run a command, and return its result with a formula if it has one."""
        if name in DRAWING:
            self.note_draw()
        is_usual = not any(isinstance(word, Unknown) or word in _REDIRECTS for word in words)
        if is_usual and name in self._followers:
            return self._followers[name](words, run)
        return self._unfollowed(name, words, run)

    def note_draw(self) -> None:
        """The script keeps a random number as data, so a port cannot take another seed."""
        where = self.genesis.script.where
        refuse_changes(self._seed, f"the script's own random numbers at {where} are stored as data")

    def _refuse(self, name: str, words: list[Value]) -> None:
        for word in filter(is_traced, words):
            refuse_changes(word, f"the script passes it to {name} at {self.genesis.script.where}")

    def _unfollowed(self, name: str, words: list[Value], run: Run) -> Value:
        """Run a command through which no formula is followed, and refuse its words' variables.

        A command that changes nothing matters only if its result is used, which is made opaque.
        """
        command, result = self.genesis.interpreter.commands.get(name), run(_plainly(words))
        sources = [word.formula for word in words if is_traced(word)]
        if not sources or command is None:
            return result
        if not command.is_harmless or type(result) is list or name in ("openfile", "sh"):
            self._refuse(name, words)
            return result
        reason = f"the script passes it to {name} at {self.genesis.script.where}"
        return traced(result, f.opaque(reason, *sources))

    # The language

    def _mathematics(self, name: str, words: list[Value], run: Run) -> Value:
        result = run(_plainly(words))
        count = 2 if name in ("pow", "min", "max") else 1
        return mathematical(name, words, result) if len(words) == count else result

    def _list(self, words: list[Value], run: Run) -> Value:
        """Follow a command that returns some of its words."""
        options = next((k for k, word in enumerate(words) if getopt.is_option(word)), len(words))
        self._refuse("getarg", words[options:])
        result = run([*words[:options], *_plainly(words[options:])])
        if type(result) is list and len(words) == 1:  # of arglist
            if result == words:
                return words
            self._refuse("arglist", words)
        return result

    def _set_global(self, words: list[Value], run: Run) -> Value:
        self._refuse("setglobal", words[:-1])
        return run([*_plainly(words[:-1]), *words[-1:]])

    def _get_global(self, words: list[Value], run: Run) -> Value:
        self._refuse("getglobal", words)
        interpreter, result = self.genesis.interpreter, run(_plainly(words))
        variable = interpreter.symbols.get(words[0]) if words else None
        return (
            like(result, interpreter.value_of(variable)) if type(variable) is s.Global else result
        )

    # Elements and fields

    def _elements(self, path: Value) -> list[Element]:
        try:
            return wildcards.expand(self._tree, plain(path))
        except Failed:  # which the command itself will report
            return []

    def _create(self, words: list[Value], run: Run) -> Value:
        """A widget's options are its fields, which the script may read back."""
        if not words or words[0] not in kinds.GRAPHICS:
            return self._unfollowed("create", words, run)
        recent, result = self._tree.recent, run(_plainly(words))
        if self._tree.recent is not recent and self._tree.recent is not None:
            for option, value in itertools.pairwise(words):
                if getopt.is_option(option):
                    self._mark(self._tree.recent, option[1:], value)
        return result

    def _setfield(self, words: list[Value], run: Run) -> Value:
        path, *items = words if len(words) % 2 else [".", *words]
        pairs = list(zip(items[::2], items[1::2], strict=True))
        if any(map(getopt.is_option, words)):
            return self._unfollowed("setfield", words, run)
        elements = self._elements(path)
        if not all(map(fields.is_graphical, elements)):
            self._refuse("setfield", [path, *items[::2]])
        if not elements or not pairs:
            return run(_plainly(words))
        for name, value in pairs:  # one by one, since a field can act on the next
            key = name.lstrip("&").partition("->")[0]
            changes = [TableChange(self.genesis, each) for each in elements if key in each.tables]
            starts = [element.fields.get("initVm") for element in elements]
            result = run(_plainly([path, name, value]))
            for change in changes:
                change.after_setting(name, value, self.why_entries_are_data)
            for element, start in zip(elements, starts, strict=True) if not changes else ():
                self._mark(element, plain(name), value)
                if name == "Em" and element.fields.get("initVm") is not start:  # it has followed
                    self._mark(element, "initVm", value)
        return result

    def _mark(self, element: Element, name: str, word: Value) -> None:
        """Give a field that was just set the formula of its word."""
        synapse = fields.synapse_part(name) if element.has_synapses else None
        if synapse and synapse[1] in self.synapses and synapse[0] < len(element.received):
            self.synapses[synapse[1]][element.received[synapse[0]]] = number_in(word)
        elif not is_traced(word):
            return
        elif formula_of(word).obstacle or "SET" in element.kind.actions:
            if not kinds.is_passive(element.kind.base):
                self._refuse("setfield", [word])
        elif name in ("x", "y", "z"):
            setattr(element, name, like(getattr(element, name), word))
        elif isinstance(element.added.get(name), str):
            element.added = {**element.added, name: like(atod(word), word)}
        elif fields.is_graphical(element):
            element.fields[name] = like(atod(word), word)
        elif isinstance(value := element.fields.get(name), float):
            element.fields[name] = like(value, word)
        elif not kinds.is_passive(element.kind.base):
            self._refuse("setfield", [word])

    def _call(self, words: list[Value], run: Run) -> Value:
        if len(words) < 2 or not words[1].startswith("TAB"):
            return self._unfollowed("call", words, run)
        self._refuse("call", words[:2])
        elements = self._elements(words[0])
        # A timetable's TABFILL turns its fields into a list of times.
        for element in (x for x in elements if words[1] == "TABFILL" and not x.tables):
            self._refuse("call", list(element.fields.values()))
            element.fields.update({name: plain(value) for name, value in element.fields.items()})
        changes = [TableChange(self.genesis, element) for element in elements]
        result = run(_plainly(words))
        for change in changes:
            change.after_action(words[1], words[2:])
        self.why_entries_are_data = _ENTRIES_ARE_DATA
        return result

    def _table_command(self, name: str, words: list[Value], run: Run) -> Value:
        element = self._tree.find(plain(words[0])) if words else None
        if element is None:
            return self._unfollowed(name, words, run)
        change, result = TableChange(self.genesis, element), run(_plainly(words))
        change.after_command(name, words)
        return result

    def _createmap(self, words: list[Value], run: Run) -> Value:
        result = run(_plainly(words))
        self._refuse("createmap", words[:2])
        try:
            operands, options = getopt.parse(words, 4, 4, {"delta": 2, "origin": 2, "object": 0})
        except Failed:
            return result
        given, parent = dict(options), self._tree.find(plain(words[1]))
        prototype = self._tree.find(plain(words[0])) if "object" not in given else None
        if parent is not None:
            name = prototype.name if prototype else plain(words[0])
            parts = prototype.subtree() if prototype else ()
            start = len(prototype.path) if prototype else 0
            sizes = (formula_of(self.genesis.interpreter.convert.to_int(x)) for x in operands[2:])
            self.maps[f"{parent.path.rstrip('/')}/{name}"] = Map(
                tuple(sizes),
                tuple(map(number_in, given.get("delta", ("1", "1")))),
                tuple(map(number_in, given.get("origin", ("0", "0")))),
                {part.path[start:]: (part.x, part.y, part.z) for part in parts} or {"": (0, 0, 0)},
            )
        return result

    # Wiring

    def _wiring(self, name: str, words: list[Value], run: Run) -> Value:
        """Put traced numbers into the record of the command, from which a port prints it."""
        self._tree.provenance.latest = None
        result = run(_plainly(words))
        if self._tree.provenance.latest is None:
            return result
        step, rows = self._tree.provenance.latest
        numbers: list[Value] = []

        def place_of(word: str) -> float:  # in ``numbers``, since a Region keeps only plain floats
            numbers.append(like(atod(word), word))
            return len(numbers) - 1.0

        paths, given = wiring_options.parse(name, words, place_of)
        self._refuse(name, paths)
        for option in given.keys() & step.options.keys():
            step.options[option] = _with_formulas(step.options[option], given[option], numbers)
        for column, formulas in self.synapses.items():
            if column in name:
                is_fixed = given.keys() == {"fixed"} or given.keys() == {"delay"}
                value = numbers[0] if is_fixed else None
                if is_traced(value):
                    formulas.update(dict.fromkeys(np.asarray(rows).tolist(), formula_of(value)))
                elif formulas:
                    for row in np.asarray(rows).tolist():
                        formulas.pop(row, None)
        return result

    # Time and seeds

    def _setclock(self, words: list[Value], run: Run) -> Value:
        self._refuse("setclock", words[:1])
        if len(words) == 2:
            self.clocks[atoi(words[0])] = number_in(words[1])
        return run(_plainly(words))

    def _getclock(self, words: list[Value], run: Run) -> Value:
        self._refuse("getclock", words)
        formula = self.clocks.get(atoi(words[0]), f.ZERO) if words else f.ZERO
        return traced(run(_plainly(words)), formula)

    def _step(self, words: list[Value], run: Run) -> Value:
        amounts = [word for word in words if not getopt.is_option(word)]
        is_time = any(word.startswith("-t") for word in words)
        amount = f.ONE
        if amounts:
            to_int = self.genesis.interpreter.convert.to_int
            amount = number_in(amounts[0]) if is_time else formula_of(to_int(amounts[0]))
        first, dt = self.genesis.steps, self.clocks.get(0, f.ONE)
        try:
            return run(_plainly(words))
        finally:
            if self.genesis.steps > first:
                self.steps.append(StepCommand(first, self.genesis.steps, amount, is_time, dt))

    def _randseed(self, words: list[Value], run: Run) -> Value:
        seed, where = run(_plainly(words)), self.genesis.script.where
        if len(words) == 1:
            self._seed = like(seed, self.genesis.interpreter.convert.to_int(words[0]))
        else:
            variable = self._variables.declare(CLOCK_SEED, "int", where)
            self._seed = self._variables.define(variable, seed, where)
            self.genesis.stream.reseed(plain(self._seed))  # which an alteration may have changed
        if is_traced(self._seed):
            self.seeds[plain(self._seed)] = self._seed.formula
            if seed <= 0:  # which does not always start the stream again
                self._refuse("randseed", [self._seed])
        return self._seed


def _with_formulas(recorded: Value, places: Value, numbers: list[Value]) -> Value:
    """Return a recorded option with the formulas of its numbers, which are at some places."""
    if isinstance(places, Region):
        return recorded | {"numbers": _with_formulas(recorded["numbers"], places.numbers, numbers)}
    if isinstance(places, list | tuple) and len(recorded) == len(places):
        return [_with_formulas(*pair, numbers) for pair in zip(recorded, places, strict=True)]
    if type(places) is not float or not isinstance(recorded, float):
        return recorded
    given = numbers[int(places)]
    return like(recorded, given) if np.isclose(recorded, given, rtol=1e-6, atol=0) else recorded
