"""Parse a script into the nodes of `syntax`, one top-level statement at a time.

A whole file cannot be parsed ahead. Whether a line is an assignment, a call or an include depends
on what the statements before it have declared, and GENESIS runs each top-level statement as soon as
it has read it (GENESIS: ss/script.y, statement_list).
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from ...scripting.outcomes import Abort, Place, Value
from ...scripting.running_script import RunningScript
from ...scripting.scalars import scan_int
from ...simulation.script_files import ScriptFiles
from . import syntax as s
from .scanner import Scanner, Token

_KINDS = ("int", "float", "str")
_CLOSERS = ("end", "else", "elif")
_KEYWORDS = frozenset(
    (
        *_KINDS,
        *_CLOSERS,
        "if",
        "while",
        "for",
        "foreach",
        "function",
        "extern",
        "include",
        "break",
        "return",
    )
)
# Binary operators, from the loosest to the tightest. Unlike in C, || and && share a level, and the
# bitwise operators bind as + does (GENESIS: ss/script.y, the declarations of precedence).
_LEVELS = (
    ("||", "&&"),
    ("<", "<=", ">", ">=", "==", "!="),
    (),  # the level of !
    ("+", "-", "&", "|", "^", "@"),
    ("*", "/", "%"),
    ("**",),
)
_PRECEDENCE = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_COMPARISON = _PRECEDENCE["=="]
# The least precedence within the operand of each unary operator. So -2 ** 2 is 4.
_OPERAND_OF = {"!": 3, "~": 5, "-": 6}
_SEMICOLON = Token("symbol", ";")


class ParserContext(Protocol):
    """What the parser needs of the interpreter, as it declares names and reads some includes."""

    script: RunningScript
    symbols: dict[str, s.Global | s.Function]
    files: ScriptFiles

    def declare(self, name: str, kind: str) -> s.Global: ...
    def is_script(self, name: str) -> bool: ...
    def reading(self, path: Path) -> AbstractContextManager[Scanner]: ...
    def deeper(self, work: Callable[[], Value]) -> Value: ...
    def evaluate(self, words: list[s.Word]) -> list[Value]: ...


class BadSyntax(Abort):
    def __init__(self, message: str, place: Place) -> None:
        super().__init__(f"syntax error: {message}")
        self.place = place


class Parser:
    """A recursive-descent parser of GENESIS's script language (GENESIS: ss/script.y).

    A statement that begins with a keyword is read by the method of that name, such as `_while`. A
    statement may give no node or several, so each such method returns a block.
    """

    def __init__(self, scanner: Scanner, genesis: ParserContext) -> None:
        self._scanner, self._genesis = scanner, genesis
        self._locals: dict[str, s.Local] | None = None  # None outside a function
        self._is_in_loop = False
        self._nesting = 0  # the number of blocks that are open

    def next_statement(self) -> s.Block | None:
        """Return the next top-level statement, or None at the end."""
        self._locals, self._is_in_loop, self._nesting = None, False, 0
        return None if self._scanner.peek().kind == "eof" else self._terminated()

    def next_unrun_statement(self) -> s.Block | None:
        """Like `next_statement`, for one that will not run: its includes are read in place."""
        self._locals, self._is_in_loop, self._nesting = None, False, 1
        return None if self._scanner.peek().kind == "eof" else self._terminated()

    def _unexpected(self, token: Token) -> BadSyntax:
        file, line = self._scanner.place
        unknown = (
            token.kind == "name"
            and token.text not in _KEYWORDS
            and self._look_up(token.text) is None
        )
        message = (
            f"{token} is not a declared variable" if unknown else (f"{token} is not expected here")
        )
        if token.kind in ("newline", "eof"):  # the scanner is already on the next line
            line -= 1
        return BadSyntax(message, Place(file, line))

    def _accept(self, text: str, kind: str = "symbol") -> bool:
        found = self._scanner.peek() == (kind, text)
        if found:
            self._scanner.take()
        return found

    def _expect(self, text: str, kind: str = "symbol") -> None:
        if (token := self._scanner.take()) != (kind, text):
            raise self._unexpected(token)

    def _name(self) -> str:
        token = self._scanner.take()
        if token.kind != "name" or token.text in _KEYWORDS:
            raise self._unexpected(token)
        return token.text

    def _look_up(self, name: str) -> s.Local | s.Global | s.Function | None:
        return (self._locals or {}).get(name) or self._global(name)

    def _global(self, name: str) -> s.Global | s.Function | None:
        return self._genesis.symbols.get(name)

    def _is_script(self, name: str) -> bool:
        return self._genesis.is_script(name)

    def _note_effect(self) -> None:
        """Parsing is about to change the `Genesis`, or to read another file."""

    def _variable(self) -> s.Local | s.Global:
        name = self._name()
        variable = self._look_up(name)
        if variable is None or isinstance(variable, s.Function):
            raise self._unexpected(Token("name", name))
        return variable

    def _terminated(self) -> s.Block:
        """Read one statement, which may be empty, and the newline or semicolon that ends it."""
        token = self._scanner.peek()
        block = [] if token.kind == "newline" or token == _SEMICOLON else self._statement(token)
        token = self._scanner.take()
        if token.kind not in ("newline", "eof") and token != _SEMICOLON:
            raise self._unexpected(token)
        return block

    def _block(self, is_loop: bool = False, to_end_of_file: bool = False) -> s.Block:
        """Read statements up to an ``end``, ``else`` or ``elif``, which is left unread."""
        was_in_loop = self._is_in_loop
        self._is_in_loop = was_in_loop or is_loop
        self._nesting += 1
        block: s.Block = []
        while (token := self._scanner.peek()).kind != "eof":
            if token.kind == "name" and token.text in _CLOSERS and not to_end_of_file:
                break
            block += self._terminated()
        self._nesting -= 1
        self._is_in_loop = was_in_loop
        return block

    def _body(self, is_loop: bool = False) -> s.Block:
        block = self._block(is_loop)
        self._expect("end", "name")
        return block

    def _statement(self, token: Token) -> s.Block:
        mark = self._scanner.mark()
        self._scanner.take()
        place = self._scanner.place
        if token.kind != "name" or token.text in _CLOSERS:
            raise self._unexpected(token)
        if token.text in _KINDS:
            return self._declarations(token.text, place)
        if token.text in _KEYWORDS:
            return getattr(self, f"_{token.text}")(place)  # type: ignore[no-any-return]
        if isinstance(self._look_up(token.text), s.Local | s.Global) and not self._at_piece():
            self._scanner.back_to(mark)
            return [self._assignment()]
        call = self._call(token.text)
        call.is_statement = True
        # A script's bare name includes it (GENESIS: ss/script.y, cmd_stmnt).
        if not (call.function or call.suffix) and self._is_script(call.name):
            return self._included(place, call.name, call.words)
        return [call]

    def _assignment(self) -> s.Assign:
        target = self._variable()
        place = self._scanner.place
        self._expect("=")
        return s.Assign(place, target, self._expression())

    def _declarations(self, kind: str, place: Place) -> s.Block:
        """A global exists once it is parsed, even in a branch that never runs.

        (GENESIS: ss/script.y, vardef)
        """
        block: s.Block = []
        while True:
            name = self._name()
            value = self._expression() if self._accept("=") else None
            target: s.Local | s.Global
            if self._locals is None:
                self._note_effect()
                self._genesis.script.where = place
                target = self._genesis.declare(name, kind)
            else:
                target = self._locals.setdefault(name, s.Local(len(self._locals), kind, name))
                block.append(s.Declare(place, target, kind))
            if value is not None:
                block.append(s.Assign(place, target, value))
            if not self._accept(","):
                return block

    def _condition(self) -> s.Node:
        self._expect("(")
        condition = self._expression()
        self._expect(")")
        return condition

    def _if(self, place: Place) -> s.Block:
        arms = [s.Arm(place, self._condition(), self._block())]
        while self._accept("elif", "name"):
            arms.append(s.Arm(self._scanner.place, self._condition(), self._block()))
        otherwise = self._block() if self._accept("else", "name") else []
        self._expect("end", "name")
        return [s.If(arms, otherwise)]

    def _while(self, place: Place) -> s.Block:
        return [s.While(place, self._condition(), self._body(is_loop=True))]

    def _for(self, place: Place) -> s.Block:
        self._expect("(")
        start = self._assignment()
        self._expect(";")
        condition = self._expression()
        self._expect(";")
        step = self._assignment()
        self._expect(")")
        return [start, s.While(place, condition, [*self._body(is_loop=True), step])]

    def _foreach(self, place: Place) -> s.Block:
        target = self._variable()
        self._expect("(")
        first = self._word("list")
        words = [first] if first else []
        words += self._words("list")
        self._expect(")")
        return [s.Foreach(place, target, words, self._body(is_loop=True))]

    def _break(self, place: Place) -> s.Block:
        if not self._is_in_loop:
            raise BadSyntax("break is outside a loop", place)
        return [s.Break()]

    def _return(self, place: Place) -> s.Block:
        token = self._scanner.peek()
        is_bare = token.kind in ("newline", "eof") or token == _SEMICOLON
        return [s.Return(place, s.Literal(0) if is_bare else self._expression())]

    def _new_function(self, place: Place) -> s.Function:
        name = self._name()
        self._note_effect()
        function = self._genesis.symbols.setdefault(name, s.Function(name))
        if not isinstance(function, s.Function):
            raise BadSyntax(f"{name!r} is a variable, and cannot be a function", place)
        return function

    def _extern(self, place: Place) -> s.Block:
        self._new_function(place)
        return []

    def _function(self, place: Place) -> s.Block:
        if self._locals is not None:
            raise BadSyntax("a function is defined inside a function", place)
        function = self._new_function(place)
        function.body, function.code = [], None
        function.body, function.slots = self._definition(place)
        return []

    def _definition(self, place: Place) -> tuple[s.Block, int]:
        """Return a function's body, and the number of its variables."""
        was_in_loop = self._is_in_loop
        self._locals, self._is_in_loop = {}, False
        body: s.Block = []
        if self._accept("("):
            while not body or self._accept(","):
                # A parameter is a string (GENESIS: ss/script.y, func_arg_list).
                name = self._name()
                target = self._locals.setdefault(name, s.Local(len(self._locals), "str", name))
                body.append(s.Assign(place, target, s.Argument(len(body) + 1)))
            self._expect(")")
        body += self._body()
        slots = len(self._locals)
        self._locals, self._is_in_loop = None, was_in_loop
        return body, slots

    def _include(self, place: Place) -> s.Block:
        words = self._words("command")
        if not words or len(words[0]) > 1 or not isinstance(words[0][0], s.Literal):
            raise BadSyntax("include needs a literal file name", place)
        return self._included(place, str(words[0][0].value), words[1:])

    def _included(self, place: Place, name: str, words: list[s.Word]) -> s.Block:
        """Include a file later if this is the top level, and otherwise parse it here and now."""
        if not self._nesting:
            return [s.Include(place, name, words)]
        self._note_effect()
        self._genesis.script.where = place
        path = self._genesis.files.find_script(name)
        if path is None:
            return [s.Included(place, [], [], self._genesis.files.not_found(name))]
        arguments = self._genesis.evaluate(words)
        outer = self._scanner
        with self._genesis.reading(path) as self._scanner:
            try:
                body = self._genesis.deeper(lambda: self._block(to_end_of_file=True))
                return [s.Included(place, [name, *arguments], body)]
            finally:
                self._scanner = outer

    def _at_piece(self) -> bool:
        """Return whether a piece of a word follows, which makes the name before it a command's.

        That holds even for the name of a variable (GENESIS: ss/script.y, cmd_name).
        """
        token = self._scanner.peek()
        return token.kind in ("string", "dollar") or token == ("symbol", "{")

    def _call(self, name: str) -> s.Call:
        place, function = self._scanner.place, self._look_up(name)
        if isinstance(function, s.Local | s.Global):
            while self._scanner.peek("command").kind == "space":
                self._scanner.take("command")
        suffix, words = self._word("command"), self._words("command")
        known = function if isinstance(function, s.Function) and not suffix else None
        return s.Call(place, name, words, known, suffix)

    def _words(self, mode: str) -> list[s.Word]:
        words = []
        while self._scanner.peek(mode).kind == "space":
            self._scanner.take(mode)
            if word := self._word(mode):
                words.append(word)
        return words

    def _word(self, mode: str) -> s.Word:
        """Read the pieces of a word: text, strings, ``$1`` and ``{...}`` with no space between."""
        pieces: s.Word = []
        while True:
            mark = self._scanner.mark()
            token = self._scanner.take(mode)
            if token.kind in ("text", "string"):
                pieces.append(s.Literal(token.text))
            elif token.kind == "dollar":
                pieces.append(s.Argument(int(token.text[1:])))
            elif token == ("symbol", "{"):
                pieces.append(self._braced())
            else:
                self._scanner.back_to(mark)
                return pieces

    def _braced(self) -> s.Node:
        """Read what follows a ``{``: a call, or an expression."""
        mark = self._scanner.mark()
        token = self._scanner.take()
        is_name = token.kind == "name" and token.text not in _KEYWORDS
        if is_name and (
            not isinstance(self._look_up(token.text), s.Local | s.Global) or self._at_piece()
        ):
            node: s.Node = self._call(token.text)
        else:
            self._scanner.back_to(mark)
            node = self._expression()
        self._expect("}")
        return node

    def _expression(self, least: int = 0) -> s.Node:
        """Read an expression whose operators have a precedence of at least ``least``."""
        node = self._operand()
        while (token := self._scanner.peek()).kind == "symbol":
            level = _PRECEDENCE.get(token.text, -1)
            if level < least:
                break
            self._scanner.take()
            node = s.Operator(token.text, [node, self._expression(level + 1)])
            following = self._scanner.peek()
            is_chained = following.kind == "symbol" and _PRECEDENCE.get(following.text) == level
            if is_chained and level == _COMPARISON:  # a < b < c is an error in GENESIS
                raise self._unexpected(following)
        return node

    def _operand(self) -> s.Node:
        if self._scanner.peek().kind == "name":
            return self._variable()
        token = self._scanner.take()
        if token.kind == "int":
            return s.Literal(scan_int(token.text) or 0)
        if token.kind in ("float", "string"):
            return s.Literal(float(token.text) if token.kind == "float" else token.text)
        if token.kind == "dollar":
            return s.Argument(int(token.text[1:]))
        if token.text in _OPERAND_OF:
            return s.Operator(token.text, [self._expression(_OPERAND_OF[token.text])])
        if token.text == "{":
            return self._braced()
        if token.text != "(":
            raise self._unexpected(token)
        node = self._expression()
        self._expect(")")
        return node
