"""Turn statements into a Python function, so that loops over millions of pairs are quick.

No text of a script ever becomes code: the source is made of the templates in this file and of
numbered names, and every string, number and variable reaches it as a constant.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any, Protocol

from ...scripting import scalars, values
from ...scripting.limits import Limits
from ...scripting.outcomes import Unknown, Value
from ...scripting.running_script import RunningScript
from . import syntax as s
from .command import Shortcut, Spelling
from .conversions import COMPARISONS, Conversions
from .vector_loops import analysis
from .vector_loops.loop import LoopMemory, VectorLoop

# Python source, and the type that its value surely has (unless it is Unknown), or "any".
Typed = tuple[str, str]
_PLAIN = {symbol: symbol for symbol in ("+", "-", "*", "&", "|", "^", *COMPARISONS)}
_LOGICAL = {"&&": "&", "||": "|"}


class Executor(Protocol):
    """What the compiler, and the code that it makes, ask for."""

    script: RunningScript
    arguments: list[Value]
    convert: Conversions
    limits: Limits
    revision: int

    def shortcut(self, name: str, words: Spelling) -> Shortcut | None: ...
    def command(self, name: str, words: list[Value], is_statement: bool = False) -> Value: ...
    def call(self, function: s.Function, words: list[Value]) -> Value: ...
    def can_call(self, depth: int) -> bool: ...
    def call_by_name(self, name: Value, words: list[Value], is_statement: bool) -> Value: ...
    def include(self, name: str, words: list[Value]) -> None: ...
    def assign(self, variable: s.Global, value: Value) -> None: ...
    def skip(self, condition: Unknown, block: Any) -> None: ...
    def reachable(self, block: Any, only_calls: bool = False) -> Iterator[s.Node]: ...


def compile_block(genesis: Executor, block: s.Block, slots: int = 0) -> Callable[[], Value]:
    """The function returns a list of the value of a ``return``, or None if it met none."""
    return Compiler(genesis, block, slots).finish()


@functools.lru_cache(512)
def _code(source: str) -> CodeType:
    """Statements of one shape have one source, as do those of PGENESIS's nodes."""
    try:
        return compile(source, "<GENESIS script>", "exec")
    except SyntaxError as error:  # which is how Python reports its limits on nesting
        raise RecursionError from error


class Compiler:
    """Prints the Python source of one block of statements, and the constants that it refers to.

    It follows the type of each local variable, so that most conversions are chosen here and not at
    every pass through a loop. A command with a `Shortcut` is called without going through text.
    """

    def __init__(self, genesis: Executor, block: s.Block, slots: int) -> None:
        self._genesis, c = genesis, genesis.convert
        self._calls: dict[int, Typed] = {}
        self._as_float: dict[str, str] = {}  # quicker code for the number in some code's text
        self._as_flag: dict[str, str] = {}  # and for whether its result is not 0
        self._names: dict[str, Any] = {
            "__builtins__": {"len": len, "type": type},
            "genesis": genesis,
            "script": genesis.script,
            "c": c,
            "Unknown": Unknown,
            "wrap": scalars.wrap,
            "divide": scalars.divide,
            "whole_divide": values.whole_divide,
            "remainder": values.remainder,
            "power": values.power,
            "to_int": c.to_int,
            "to_float": c.to_float,
            "to_str": c.to_str,
            "int_text": c.int_text,
            "text_float": c.text_float,
            "float_text": c.text_of_float,
            "text_single": c.text_single,
            "float_single": c.float_single,
            "command": genesis.command,
            "chain": itertools.chain.from_iterable,
            "map": map,
            "invoke": operator.call,
            "tick": itertools.cycle(range(256)).__next__,
            "LONGEST": genesis.limits.text_length,
        }
        nodes = genesis.reachable(block, only_calls=True)
        self._may_redeclare = any(isinstance(n, s.Call) and n.name == "addglobal" for n in nodes)
        self._whole, self._lines, self._depth = block, ["def run():"], 1
        # GENESIS's locals are the text "0" until their declaration runs
        # (GENESIS: ss/eval.c, PushLocalVars).
        self._kinds = dict.fromkeys(range(slots), "str")
        for slot in range(slots):
            self._emit(f'v{slot} = "0"')
        self._statements(block)

    def finish(self) -> Callable[[], Value]:
        self._emit("return None")
        exec(_code("\n".join(self._lines)), self._names)
        return self._names["run"]  # type: ignore[no-any-return]

    def _constant(self, value: Any) -> str:
        name = f"k{len(self._names)}"
        self._names[name] = value
        return name

    def _emit(self, line: str) -> None:
        self._lines.append(" " * self._depth + line)

    def _statements(self, block: s.Block) -> None:
        for node in block:
            if hasattr(node, "place"):
                self._emit(f"script.where = {self._constant(node.place)}")
            getattr(self, f"_{type(node).__name__.lower()}_statement")(node)

    def _nested(self, header: str, block: s.Block) -> None:
        self._emit(header)
        self._depth += 1
        self._emit("pass")
        self._statements(block)
        self._depth -= 1

    def _call_statement(self, node: s.Call) -> None:
        shortcut = self._shortcut(node)
        # Only a value that is used can be missed, so a shortcut that promises one will not do.
        self._emit((shortcut if shortcut and shortcut[1] == "any" else self._full_call(node))[0])

    def _assign_statement(self, node: s.Assign) -> None:
        self._store(node.target, self._value(node.value))

    def _store(self, target: s.Global | s.Local, value: Typed) -> None:
        if isinstance(target, s.Global):
            if (kind := self._kind_of(target)) == "any" or target.pinned:
                self._emit(f"genesis.assign({self._constant(target)}, {value[0]})")
                return
            self._emit(f"{self._constant(target)}.value = held = {self._cast(kind, value)}")
            if kind == "str":
                self._emit("if len(held) > LONGEST: script.too_long()")
            return
        name, kind = f"v{target.slot}", self._kinds[target.slot]
        if kind == "any":
            self._emit(f"{name} = c.like({name}, {self._constant(target.declared)}, {value[0]})")
            self._emit(f"if type({name}) is type('') and len({name}) > LONGEST: script.too_long()")
        else:
            self._emit(f"{name} = {self._cast(kind, value)}")
        if kind == "str":
            self._emit(f"if len({name}) > LONGEST: script.too_long()")

    def _kind_of(self, variable: s.Global) -> str:
        if self._may_redeclare:
            return "any"
        variable.is_compiled = True
        return variable.kind

    def _declare_statement(self, node: s.Declare) -> None:
        self._emit(f"v{node.target.slot} = {self._cast(node.kind, self._value(node.target))}")
        self._kinds[node.target.slot] = node.kind

    def _break_statement(self, node: s.Break) -> None:
        self._emit("break")

    def _return_statement(self, node: s.Return) -> None:
        self._emit(f"return [{self._value(node.value)[0]}]")

    def _include_statement(self, node: s.Include) -> None:
        self._emit(f"genesis.include({self._constant(node.name)}, {self._words(node.words)})")

    def _included_statement(self, node: s.Included) -> None:
        if node.missing:
            self._emit(f"script.stop({self._constant(node.missing)})")
        saved = self._constant(None)
        self._emit(
            f"{saved}, genesis.arguments = genesis.arguments, {self._constant(node.arguments)}"
        )
        self._statements(node.body)
        self._emit(f"genesis.arguments = {saved}")

    def _unsettle(self, node: s.Node) -> None:
        """Forget the types of the locals that a block, which may not run, declares anew."""
        for inner in s.walk(node):
            if isinstance(inner, s.Declare) and self._kinds[inner.target.slot] != inner.kind:
                self._kinds[inner.target.slot] = "any"

    def _undecided(self, header: str, node: s.Node, value: str = "test") -> None:
        """Emit what happens when a condition is unknown: the block is skipped, if it can be."""
        self._emit(header)
        self._depth += 1
        parts = list(s.walk(node))
        leaves = any(isinstance(part, s.Return | s.Break) for part in parts)
        self._emit(f"genesis.skip({value}, {self._constant(self._whole if leaves else node)})")
        if leaves:
            self._emit(f"return [{value}]")
        targets = (part.target for part in parts if isinstance(part, s.Assign | s.Foreach))
        for slot in {target.slot for target in targets if isinstance(target, s.Local)}:
            self._emit(f"v{slot} = {value}")
        self._depth -= 1

    def _test(self, condition: s.Node, statement: s.If | s.While) -> str:
        """Return the code for a condition of a statement."""
        return self._cast("int", self._value(condition))

    def _if_statement(self, node: s.If) -> None:
        before = dict(self._kinds)
        for k, arm in enumerate(node.arms):
            self._kinds = dict(before)
            test = self._test(arm.condition, node)
            if k:
                test = f"script.move_to({self._constant(arm.place)}) or {test}"
            else:
                self._emit(f"script.where = {self._constant(arm.place)}")
            rest = [[later.condition, later.body] for later in node.arms[k + 1 :]]
            header = f"{'elif' if k else 'if'} type(test := {test}) is Unknown:"
            self._undecided(header, [arm.body, rest, node.otherwise])
            self._nested("elif test:", arm.body)
        self._kinds = dict(before)
        self._nested("else:", node.otherwise)
        self._kinds = before
        self._unsettle(node)

    def _in_batches(self, node: s.While | s.Foreach, items: str = "None") -> bool:
        """Emit the call that runs a loop's passes on arrays, if they are independent.

        It leaves the variables as the passes would, and in ``left`` the items that it has not done.
        """
        plan = analysis.plan_for(
            node,
            lambda variable: self._value(variable)[1],
            lambda call: self._genesis.shortcut(call.name, call.spelling()),
        )
        if plan is None:
            return False
        loop = VectorLoop(self._genesis, node, plan)
        names = "".join(f"v{slot}, " for slot in loop.slots)
        self._emit(f"[{names}left] = {self._constant(loop.run)}(memory, [{names}], {items})")
        if "LoopMemory" not in self._names:
            self._names["LoopMemory"] = LoopMemory
            self._lines.insert(1, " memory = LoopMemory()")
        return True

    def _while_statement(self, node: s.While) -> None:
        self._unsettle(node)
        before = dict(self._kinds)
        self._in_batches(node)
        self._emit("while True:")
        self._depth += 1
        self._emit(f"script.where = {self._constant(node.place)}")
        self._emit("if not tick(): script.check_time()")
        test = self._test(node.condition, node)
        self._undecided(f"if type(test := {test}) is Unknown:", node)
        self._emit(" break")
        self._emit("if not test: break")
        self._statements(node.body)
        self._depth -= 1
        self._kinds = before

    def _foreach_statement(self, node: s.Foreach) -> None:
        self._unsettle(node)
        before = dict(self._kinds)
        # Each word is worked out only when its turn comes.
        lists = [f"c.items({self._pieces(word)})" for word in node.words]
        if len(lists) == 1 and self._in_batches(node, lists[0]):
            self._emit("for item in left:")
        else:
            words = "".join(f"lambda: {items}, " for items in lists)
            self._emit(f"for item in chain(map(invoke, ({words}))):")
        self._depth += 1
        self._emit("if not tick(): script.check_time()")
        self._undecided("if type(item) is Unknown:", node, "item")
        self._emit(" break")
        self._store(node.target, ("item", "any"))
        self._statements(node.body)
        self._depth -= 1
        self._kinds = before

    def _value(self, node: s.Node) -> Typed:
        if isinstance(node, s.Literal):
            return self._constant(node.value), type(node.value).__name__
        if isinstance(node, s.Local):
            return f"v{node.slot}", self._kinds[node.slot]
        if isinstance(node, s.Global):
            return f"{self._constant(node)}.value", self._kind_of(node)
        if isinstance(node, s.Argument):
            number = self._constant(node.number)
            return (
                f"(genesis.arguments[{number}] if len(genesis.arguments) > {number} else '')",
                "str",
            )
        if isinstance(node, s.Call):
            return self._call(node)
        operands = [self._value(operand) for operand in node.operands]
        if node.symbol == "!" or (node.symbol in ("==", "!=") and node.operands[1] == s.Literal(0)):
            operands[0] = self._as_flag.get(operands[0][0], operands[0][0]), operands[0][1]
        if len(operands) == 1:
            return _unary(node.symbol, operands[0])
        return self._binary(node.symbol, operands[0], operands[1])

    def _binary(self, symbol: str, a: Typed, b: Typed) -> Typed:
        def both(kind: str) -> tuple[str, str]:
            return self._cast(kind, a), self._cast(kind, b)

        if symbol == "@":
            return "({} + {})".format(*both("str")), "str"
        if symbol == "**":
            return "power({}, {})".format(*both("float")), "float"
        if symbol in _LOGICAL:
            x, y = both("int")
            return f"(({x} != 0) {_LOGICAL[symbol]} ({y} != 0))", "int"
        if symbol in ("&", "|", "^"):
            x, y = both("int")
            return f"({x} {_PLAIN[symbol]} {y})", "int"
        kinds = {a[1], b[1]}
        if symbol in COMPARISONS:
            if "any" in kinds and "float" not in kinds:
                return f"c.compare({self._constant(symbol)}, {a[0]}, {b[0]})", "int"
            x, y = both("float" if "float" in kinds else "int" if "int" in kinds else "str")
            return f"({x} {_PLAIN[symbol]} {y})", "int"
        if kinds == {"int"}:
            if symbol in "/%":
                return f"{'whole_divide' if symbol == '/' else 'remainder'}({a[0]}, {b[0]})", "int"
            if len(a[0]) + len(b[0]) < 80:  # spare it a call, where that cannot nest deeply
                return f"(({a[0]} {_PLAIN[symbol]} {b[0]} + 2**31 & 2**32 - 1) - 2**31)", "int"
            return f"wrap({a[0]} {_PLAIN[symbol]} {b[0]})", "int"
        if symbol == "%" or not kinds & {"float", "str"}:
            return f"c.calculate({self._constant(symbol)}, {a[0]}, {b[0]})", "any"
        x, y = both("float")
        return (f"divide({x}, {y})" if symbol == "/" else f"({x} {_PLAIN[symbol]} {y})"), "float"

    def _pieces(self, word: s.Word) -> str:
        return "".join(self._value(piece)[0] + ", " for piece in word)

    def _texts(self, words: list[s.Word]) -> list[str] | None:
        """Return each word as one string, if none can turn out to be a list."""
        pieces = [[(piece, self._value(piece)) for piece in word] for word in words]
        if any(isinstance(p, s.Call) and kind == "any" for word in pieces for p, (_, kind) in word):
            return None
        return [" + ".join(self._cast("str", value) for _, value in word) for word in pieces]

    def _words(self, words: list[s.Word]) -> str:
        if (texts := self._texts(words)) is not None:
            return f"[{', '.join(texts)}]"
        return f"c.words({', '.join(f'({self._pieces(word)})' for word in words)})"

    def _call(self, node: s.Call) -> Typed:
        # Words are looked at more than once, which nested calls would multiply.
        if id(node) not in self._calls:
            self._calls[id(node)] = self._shortcut(node) or self._full_call(node)
        return self._calls[id(node)]

    def _shortcut(self, node: s.Call) -> Typed | None:
        if node.function or node.suffix or (texts := self._texts(node.words)) is None:
            return None
        if (shortcut := self._genesis.shortcut(node.name, node.spelling())) is None:
            return None
        if shortcut.takes_singles:
            texts = list(map(self._single, node.words, texts))
        code = f"{self._constant(shortcut.function)}({', '.join(texts)})"
        if shortcut.as_float:
            self._as_float[code] = f"{self._constant(shortcut.as_float)}({', '.join(texts)})"
        if shortcut.as_flag:
            self._as_flag[code] = f"{self._constant(shortcut.as_flag)}({', '.join(texts)})"
        return code, shortcut.kind

    def _single(self, word: s.Word, text: str) -> str:
        if len(word) == 1 and isinstance(word[0], s.Literal) and type(word[0].value) is str:
            return self._constant(scalars.atof(word[0].value))
        if len(word) == 1 and (value := self._value(word[0]))[1] == "float":
            return f"float_single({value[0]})"
        return f"text_single[{text}]"

    def _full_call(self, node: s.Call) -> Typed:
        words = self._words(node.words)
        if node.function:
            return f"genesis.call({self._constant(node.function)}, {words})", "any"
        name, is_statement = self._constant(node.name), bool(node.is_statement)
        if node.suffix:
            name += "".join(f" + {self._cast('str', self._value(piece))}" for piece in node.suffix)
            return f"genesis.call_by_name({name}, {words}, {is_statement})", "any"
        return f"command({name}, {words}, {is_statement})", "any"

    def _cast(self, kind: str, value: Typed) -> str:
        if kind == "float" and value[0] in self._as_float:
            return self._as_float[value[0]]
        if kind == "float" and type(self._names.get(value[0])) is int:
            return self._constant(float(self._names[value[0]]))
        return _cast(kind, value)


def _cast(kind: str, value: Typed) -> str:
    code, own = value
    if own == kind:
        return code
    if (own, kind) == ("int", "str"):
        return f"int_text[{code}]"
    if (own, kind) == ("float", "str"):
        return f"float_text({code})"
    if (own, kind) == ("int", "float"):
        return f"(1.0 * {code})"
    if (own, kind) == ("str", "float"):
        return f"text_float[{code}]"
    return f"to_{kind}({code})"


def _unary(symbol: str, value: Typed) -> Typed:
    if symbol == "!":
        return f"({_cast('int', value)} == 0)", "int"
    if symbol == "~":
        return f"(-1 - {_cast('int', value)})", "int"
    if value[1] == "any":
        return f"c.negate({value[0]})", "any"
    return (
        (f"wrap(-{value[0]})", "int")
        if value[1] == "int"
        else (f"(-{_cast('float', value)})", "float")
    )
