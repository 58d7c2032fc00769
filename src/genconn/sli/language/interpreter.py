"""Run a script: its statements one by one, its function calls and its includes."""

import contextlib
import contextvars
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol

from ...scripting.outcomes import (
    Abort,
    Dropped,
    Failed,
    Finished,
    Place,
    Stepped,
    Stop,
    Unknown,
    Value,
)
from ...scripting.report import Harmless
from ...scripting.running_script import RunningScript
from ...simulation.script_files import ScriptFiles
from . import lookahead
from . import syntax as s
from .command import Command, Shortcut, Spelling
from .compiler import compile_block
from .conversions import Conversions
from .parse_cache import Pieces, SharingParser
from .parser import BadSyntax, Parser
from .scanner import Scanner

_REDIRECTS = frozenset(("|", ">", ">>"))
_LEVELS_A_THREAD = 32


class CommandHost(Protocol):
    """What the interpreter hands to every command, and asks about those that it cannot run."""

    def check_unknown_command(self, name: str) -> None:
        """Stop at a command that is not in the table and must not be skipped."""

    def absorb(self, name: str, words: Spelling, cause: Unknown) -> bool:
        """Make unknown what a skipped command might set, or return False if that is too much."""

    def writes_files(self) -> bool:
        """Return whether the user expects to get the files that the script writes."""


class Interpreter:
    """Runs GENESIS's script language: variables, functions, includes and control flow.

    It knows nothing of elements. A command is looked up in the table that it is given, and is
    called with the ``genesis`` and the command's words. Statements are parsed one at a time, as in
    GENESIS, and `compiler` turns each into a Python function.
    """

    def __init__(
        self,
        script: RunningScript,
        files: ScriptFiles,
        commands: Mapping[str, Command],
        genesis: CommandHost,
    ) -> None:
        self.script, self.files, self.limits, self._genesis = script, files, script.limits, genesis
        self.commands = dict(commands)
        self.aliases: dict[str, str] = {}
        self.symbols: dict[str, s.Global | s.Function] = {}
        # The user's values for globals, which assignments leave alone.
        self.pins: dict[str, str] = {}
        self.convert = Conversions(script.complain)
        self.arguments: list[Value] = [""]
        self.script_arguments: list[Value] = []  # those of the main script
        self.has_read_script_arguments = False
        self.has_counted_arguments = False  # a script that calls argc can do without some
        self.stepped: Stepped | None = None  # the step at which the script was cut off
        self.shared_parses: Pieces | None = None  # between the nodes of PGENESIS
        self.on_script_text: Callable[[str], None] = lambda text: None
        self.revision = 0  # grows whenever elements may have been moved, renamed or deleted
        self._including: list[Path] = []
        self._calls: list[s.Function] = []

    def run(self, source: Path | Scanner) -> None:
        """Run a whole script."""
        with self.script.placing_errors():
            try:
                if isinstance(source, Scanner):
                    self._run_statements(source)
                else:
                    self.script.where = Place(source.name, 1)
                    self._run_file(source, [source.name, *self.script_arguments])
            except Stepped as stepped:
                self.stepped, self.script.where = stepped, stepped.step
            except Finished:
                pass

    def deeper(self, work: Callable[[], Value]) -> Value:
        """Python counts recursion by thread, so deep scripts need no change to its limit."""
        if (len(self._calls) + len(self._including)) % _LEVELS_A_THREAD:
            return work()
        with ThreadPoolExecutor(1, "genconn") as pool:
            running = pool.submit(contextvars.copy_context().run, work)
            try:
                return running.result()
            finally:
                if not running.done():  # Ctrl-C
                    self.script.cut_short()

    def _run_file(self, path: Path, arguments: list[Value]) -> None:
        where, outer, self.arguments = self.script.where, self.arguments, arguments
        with self.reading(path) as scanner:
            try:
                self.deeper(lambda: self._run_statements(scanner))
            except Stepped as stepped:
                stepped.place = where
                raise
        self.arguments = outer

    def _parser(self, scanner: Scanner) -> Parser:
        if self.shared_parses is None:
            return Parser(scanner, self)
        return SharingParser(scanner, self, self.shared_parses)

    def _run_statements(self, scanner: Scanner) -> None:
        parser, arguments = self._parser(scanner), self.arguments
        while True:
            self.script.where = scanner.place
            self.script.check_time()
            try:
                block = parser.next_statement()
                if block is None or self._execute(block):
                    return
            except Stepped as stepped:
                stepped.unrun += lookahead.after(block or [], stepped.place) + self._rest(parser)
                raise
            except Abort as error:
                if len(self._including) > 1:
                    raise
                self._recover(error, scanner)
            self.arguments = arguments

    def _rest(self, parser: Parser) -> s.Block:
        """Read, without running it, what is left of a file and what that includes."""
        rest: s.Block = []
        with contextlib.suppress(Abort, Stop):
            while (block := parser.next_unrun_statement()) is not None:
                rest += block
        return rest

    def _recover(self, error: Abort, main: Scanner) -> None:
        """GENESIS drops every call and included file under way, and goes on in the main script."""
        if isinstance(error, BadSyntax):
            self.script.where = error.place
        dropped = (
            "this statement"
            if self.script.where.file == main.place.file
            else self.script.where.file
        )
        message = (
            f"{error}; as in GENESIS, the rest of {dropped} is skipped, and the main script "
            "continues with its next top-level statement"
        )
        with contextlib.suppress(Dropped):
            self.script.complain(message, error.counts)
        if isinstance(error, BadSyntax):
            main.skip_line()

    def _execute(self, block: s.Block) -> bool:
        """Return whether the statement ends its file."""
        call = block[0] if len(block) == 1 else None
        if isinstance(call, s.Call) and not (call.function or call.suffix):
            # Compiling would cost more than running, in the long scripts that programs write.
            words = [
                word[0].value
                for word in call.words
                if len(word) == 1 and type(word[0]) is s.Literal
            ]
            if len(words) == len(call.words):
                self.script.where = call.place
                self.command(call.name, list(map(self.convert.to_str, words)), True)
                return False
        return bool(block) and self._compiled(block)() is not None

    def _compiled(self, block: s.Block, slots: int = 0) -> Callable[[], Value]:
        return compile_block(self, block, slots)

    def _code_of(self, function: s.Function) -> Callable[[], Value]:
        if function.code is None:
            function.code = self._compiled(function.body, function.slots)
        return function.code

    @contextlib.contextmanager
    def reading(self, path: Path) -> Iterator[Scanner]:
        if len(self._including) >= self.limits.depth:
            chain = [self.files.shown(each) for each in self._including]
            name = self.files.shown(path)
            cycle = (
                f": {' -> '.join([*chain[len(chain) - 1 - chain[::-1].index(name) :], name])}"
                if name in chain
                else ""
            )
            raise Stop(
                f"includes go deeper than the limit of {self.limits.depth}{cycle}; --max-depth "
                "(Limits.depth) raises the limit"
            )
        text = self.files.read_known(path)
        self.on_script_text(text)
        scanner = Scanner(text, self.files.shown(path))
        self.script.check_time()
        self._including.append(path)
        try:
            yield scanner
        finally:
            self._including.pop()
            for place in sorted(scanner.odd_strings):
                self.script.report.note(
                    place,
                    "a string ends in an escaped quote; genconn ran it, but some builds of "
                    "GENESIS report a syntax error and skip the statement or the function",
                )

    def is_script(self, name: str) -> bool:
        known = name in self.commands or name in self.aliases
        if known or "include" not in self.commands:
            return False
        return self.files.find_script(name, is_include=False) is not None

    def include(self, name: str, words: list[Value]) -> None:
        if "include" not in self.commands:
            raise Stop(
                "include works only in whole scripts; read this one with genconn import or "
                "import_script"
            )
        path = self.files.find_script(name)
        if path is None:
            raise Stop(self.files.not_found(name))
        self._run_file(path, [name, *words])

    def evaluate(self, words: list[s.Word]) -> list[Value]:
        if any(isinstance(node, s.Local) for node in s.walk(words)):
            raise Stop(
                "an include inside a function cannot take the function's variables as arguments"
            )
        if not words:
            return []
        block = [s.Return(self.script.where, s.Call(self.script.where, "include", words))]
        return self._compiled(block)()[0]  # type: ignore[no-any-return]

    def declare(self, name: str, kind: str) -> s.Global:
        """Make a global variable, or give one that exists another type."""
        variable = self.symbols.get(name)
        if isinstance(variable, s.Function):
            raise Abort(f"{name!r} is a function, and cannot be a variable")
        if variable is None:
            variable = self.symbols[name] = s.Global(kind)
        if variable.is_compiled and variable.kind != kind:
            self._recompile(name, variable)
        if name in self.pins:
            variable.value, variable.pinned = (
                _pinned_value(name, kind, self.pins[name]),
                True,
            )
        variable.kind, variable.value = kind, self.convert.to_kind(kind, variable.value)
        return variable

    def _recompile(self, name: str, variable: s.Global) -> None:
        if any(variable in s.variables(function.body) for function in self._calls):
            raise Stop(f"{name} changes its type while a function that uses it is running")
        for symbol in self.symbols.values():
            if isinstance(symbol, s.Function):
                symbol.code = None

    def global_value(self, name: str) -> Value:
        """Return the value of a global variable, or None if there is none of that name."""
        return getattr(self.symbols.get(name), "value", None)

    def value_of(self, variable: s.Global) -> Value:
        """Return a variable's value for a command to compute with. A trace adds its formula."""
        return variable.value

    def assign(self, variable: s.Global, value: Value) -> None:
        value = self.convert.to_kind(variable.kind, value)
        if variable.kind == "str" and len(value) > self.limits.text_length:
            self.script.too_long()
        if not variable.pinned:
            variable.value = value

    def note_override(self, name: str, variable: s.Global) -> None:
        """A cell file has given a parameter such as RM a value that is not the variable's."""
        if variable.pinned:
            self.script.note(
                f"the cell file sets {name} itself, so your value for {name} does not apply to "
                "the compartments after this line; change it in the cell file"
            )

    def argument(self, number: int) -> Value:
        if (
            self.note_use_of_arguments()
            and number >= len(self.arguments)
            and not self.has_counted_arguments
        ):
            self.script.note(
                f"the script reads its argument {number}, which you did not give; put the "
                "script's arguments after -- on the command line"
            )
        return self.arguments[number] if number < len(self.arguments) else ""

    def note_use_of_arguments(self) -> bool:
        """Return whether the arguments that are now being read are those of the main script."""
        are_main = not self._calls and len(self._including) == 1
        self.has_read_script_arguments |= are_main
        return are_main

    def names_of(self, kind: type[s.Global | s.Function]) -> list[str]:
        """Return the names of the global variables, or of the functions."""
        return [name for name, symbol in self.symbols.items() if isinstance(symbol, kind)]

    def can_call(self, depth: int) -> bool:
        """Return whether calls that are nested so deeply would stay within the limit."""
        return len(self._calls) + depth <= self.limits.depth

    def call(self, function: s.Function, words: list[Value]) -> Value:
        script = self.script
        if (depth := len(self._calls)) >= self.limits.depth:
            raise Stop(
                f"calls of {function.name} go deeper than the limit of {self.limits.depth}; look "
                "for endless recursion, or raise --max-depth (Limits.depth)"
            )
        if time.monotonic() > script.next_check:
            script.check_time()
        if sum(map(len, words)) + len(words) > 100 * self.limits.text_length:
            self.script.too_long()
        code = self._code_of(function)
        where, outer = script.where, self.arguments
        self.arguments = [function.name, *words]
        self._calls.append(function)
        try:
            returned = code() if depth < _LEVELS_A_THREAD // 2 else self.deeper(code)
        except Stepped as stepped:
            stepped.unrun += lookahead.after(function.body, stepped.place)
            stepped.place = where
            raise
        finally:
            self.arguments = outer
            self._calls.pop()
        script.where = where
        if returned and type(returned[0]) is str and len(returned[0]) > self.limits.text_length:
            self.script.too_long()
        return 0 if returned is None else returned[0]

    def call_by_name(self, name: Value, words: list[Value], is_statement: bool) -> Value:
        if isinstance(name, Unknown):
            raise name.reaches("the name of a command")
        function = self.symbols.get(name)
        if isinstance(function, s.Function):
            return self.call(function, words)
        return self.command(name, words, is_statement)

    def command(self, name: str, words: list[Value], is_statement: bool = False) -> Value:
        """Run a command from the table. If it fails, report that and go on, as GENESIS does."""
        command = self.commands.get(name)
        if command is None:
            return self._not_a_command(name, words, is_statement)
        if not command.is_quick:
            self.script.check_time()
            if not command.is_harmless:
                self.revision += 1
        try:
            for word in words:
                if type(word) is Unknown or word in _REDIRECTS:
                    return self._unusual(name, command, words)
            return command.run(self._genesis, words)
        except Failed as failure:
            self.script.complain(f"{name}: {failure}", failure.counts)
            return command.on_failure

    def _unusual(self, name: str, command: Command, words: list[Value]) -> Value:
        """Run a command that has a redirect, or an unknown value, among its words."""
        cut = next(
            (k for k, word in enumerate(words[:-1]) if type(word) is str and word in _REDIRECTS),
            None,
        )
        target = None if cut is None or command.takes_redirects else words[cut + 1]
        if command.to_file and cut is not None and type(target) is str and words[cut] != "|":
            return command.to_file(self._genesis, words[:cut], target, words[cut] == ">>")
        if type(target) is str and target == "/dev/null":
            words = words[:cut]
        elif cut is not None and target is not None:
            self._note_redirect(name, command, words[cut])
            self.make_files_unknown(words[cut + 1 :], f"the output of {name}")
            if command.to_file:
                return 0
            words = words[:cut]
        unknown = next((word for word in words if type(word) is Unknown), None)
        if unknown is not None and not command.takes_unknown:
            return self.skip_command(name, words, unknown)
        return command.run(self._genesis, words)

    def _note_redirect(self, name: str, command: Command, symbol: str) -> None:
        skipped = f"skipped {'' if command.to_file else 'the output of '}{name} {symbol} ..."
        if symbol in (">", ">>") and not self._genesis.writes_files():
            self.script.note_harmless(Harmless.UNWRITTEN, f"{skipped}, so its file is not written")
        else:
            self.script.note(
                f"{skipped}, because genconn starts no process and redirects only echo to a file",
                may_matter=False,
            )

    def _not_a_command(self, name: str, words: list[Value], is_statement: bool) -> Value:
        if name in self.aliases:
            return self.call_by_name(self.aliases[name], words, is_statement)
        self._genesis.check_unknown_command(name)
        if "@" in name:  # PGENESIS's call to other nodes
            return self.command("rcommand", [name, *words])
        if is_statement:
            if self.is_script(name):
                self.include(name, words)
                return 0
            self.script.report.complain(
                self.script.where,
                f"unknown command {name[:60]!r} is skipped; if it is a function, check its "
                "spelling and that its file is included",
                counts=False,
                cause=name,
            )
            self.make_files_unknown(words, f"the command {name}")
            return 0
        # In braces, GENESIS takes a name that it does not know, and all after it, for 0.
        if not words or (
            type(words[0]) is str and words[0][:1] in "+-*/%@<>=!&|" and len(words[0]) <= 2
        ):
            self.script.report.complain(
                self.script.where,
                f"{name[:60]!r} is undefined, and counts as 0, as in GENESIS; check its spelling "
                "and that it is declared before this line",
                counts=False,
            )
            return 0
        self.script.report.complain(
            self.script.where,
            f"unknown command {name[:60]!r}, so its result is unknown",
            counts=False,
        )
        return self.script.unknown(f"the unknown command {name[:60]}")

    def make_files_unknown(self, words: list[Value], what: str) -> None:
        """Make unknown the files that a skipped command may have written."""
        unknown = self.files.changed_outside = self.script.unknown(what)
        for word in words:
            for name in word.replace(">", " ").split() if type(word) is str else ():
                if not name.endswith((".g", ".p")) or not self.files.exists(
                    self.files.locate(name)
                ):
                    self.files.written[self.files.locate(name)] = unknown

    def skip_command(self, name: str, words: list[Value], cause: Unknown) -> Unknown:
        """Skip a command that has an unknown value among its words."""
        if not self._genesis.absorb(
            name, [None if type(word) is Unknown else word for word in words], cause
        ):
            raise cause.reaches(name)
        return cause

    def skip(self, condition: Unknown, block: Any) -> None:
        """Skip a block that may or may not run; all that it might have set becomes unknown."""
        moves = 0
        for node in self.reachable(block):
            if isinstance(node, s.Assign | s.Foreach) and isinstance(node.target, s.Global):
                self.assign(node.target, condition)
            elif isinstance(node, s.Included) and node.missing:
                self.script.stop(node.missing)
            elif isinstance(node, s.Call):
                name = self.aliases.get(node.name, node.name)
                if name in ("pushe", "pope"):
                    moves += 1 if name == "pushe" else -1
                elif node.suffix or not self._genesis.absorb(name, node.spelling(), condition):
                    raise condition.reaches(f"a branch with {name} ({node.place})")
        if moves:
            raise condition.reaches("a branch that changes the working element")

    def reachable(self, block: Any, only_calls: bool = False) -> Iterator[s.Node]:
        """Yield the nodes of a block, and of every function that it may call."""
        return lookahead.reachable(
            block, lambda name: self.symbols.get(self.aliases.get(name, name)), only_calls
        )

    def unrun_calls(self) -> list[s.Call]:
        """Return the calls that could follow the step at which the script was cut off."""
        nodes = self.reachable(self.stepped.unrun if self.stepped else [])
        return [node for node in nodes if isinstance(node, s.Call)]

    def shortcut(self, name: str, words: Spelling) -> Shortcut | None:
        command = self.commands.get(name)
        if command is None or command.shortcut is None or not _REDIRECTS.isdisjoint(words):
            return None
        shortcut = command.shortcut(self._genesis, words)
        # One that also works on arrays knows of `revision`, and raises it only where it must.
        if shortcut is None or shortcut.on_arrays or command.is_harmless:
            return shortcut
        function = shortcut.function

        def revising(*words: Value) -> Value:
            self.revision += 1
            return function(*words)

        return shortcut._replace(function=revising)


def _pinned_value(name: str, kind: str, text: str) -> Value:
    try:
        return {"int": int, "float": float, "str": str}[kind](text)
    except ValueError:
        raise Stop(f"{name} is declared {kind}, and cannot be set to {text!r}") from None
