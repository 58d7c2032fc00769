"""Mathematics, text, lists and variables."""

import math
import re
from collections.abc import Callable
from ctypes import c_float
from typing import Any

from ....scripting.outcomes import Failed, Unknown, Value
from ....scripting.scalars import atof, atoi, truncate
from ....scripting.values import power
from ...genesis import Genesis
from ...language import syntax as s
from ...language.command import Shortcut, Spelling
from .. import getopt
from ..registry import command

_QUICK: dict[str, Any] = {"is_harmless": True, "is_quick": True}
_ITEM = re.compile(r'"([^"]*)"?|([^ \t\n"]+)"?')


def operands(words: list[str], least: int, most: int | None = None) -> list[str]:
    """Return the words of a command that has no options."""
    return getopt.parse(words, least, least if most is None else most, {})[0]


def split_list(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _ITEM.findall(text)]


def _of_one_number(name: str, function: Callable[[float], float]) -> None:
    """GENESIS reads the argument, and gives the result, in single precision."""

    def apply(x: Value) -> Value:
        try:
            return c_float(function(x)).value
        except TypeError:  # unknown
            return x
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if name == "log" and x == 0 else math.nan

    _of_singles(name, 1, apply, "float")


def _of_singles(name: str, count: int, function: Callable[..., Value], kind: str) -> None:
    def run(genesis: Genesis, words: list[str]) -> Value:
        return function(*map(atof, operands(words, count)))

    def shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
        is_plain = len(words) == count and not any(map(getopt.is_option, words))
        return Shortcut(function, kind, takes_singles=True) if is_plain else None

    command(name, shortcut=shortcut, **_QUICK)(run)


def _power(a: Value, b: Value) -> Value:
    try:
        return c_float(math.pow(a, b)).value
    except (TypeError, OverflowError, ValueError):
        return power(a, b)


def _if_known(function: Callable[..., Value]) -> Callable[..., Value]:
    def apply(*numbers: Value) -> Value:
        for number in numbers:
            if type(number) is Unknown:
                return number
        return function(*numbers)

    return apply


for _name in ("sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "log", "exp"):
    _of_one_number(_name, getattr(math, _name))
_of_one_number("abs", abs)


def _simple(
    name: str, count: int, function: Callable[..., Value], on_failure: Value = 0, kind: str = "any"
) -> None:
    def shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
        def apply(*texts: Value) -> Value:
            for text in texts:
                if type(text) is not str or text[:1] in "-|>":
                    return genesis.interpreter.command(name, list(texts))
            return function(*texts)

        def differ(a: Value, b: Value) -> Value:
            is_plain = type(a) is type(b) is str and a[:1] not in "-|>" and b[:1] != "-"
            return a != b if is_plain else apply(a, b)

        flag = differ if name == "strcmp" else None
        return Shortcut(apply, kind, as_flag=flag) if len(words) == count else None

    command(name, on_failure=on_failure, shortcut=shortcut, **_QUICK)(
        lambda genesis, words: function(*operands(words, count))
    )


def _difference(a: str, b: str) -> int:
    if a == b:
        return 0
    a, b, k = a + "\0", b + "\0", 0
    while a[k] == b[k] != "\0":
        k += 1
    return ord(a[k]) - ord(b[k])


_of_singles("pow", 2, _power, "float")
_of_singles("min", 2, _if_known(min), "float")
_of_singles("max", 2, _if_known(max), "float")
_of_singles("trunc", 1, _if_known(truncate), "int")
_of_singles("round", 1, _if_known(lambda x: truncate(x + 0.5)), "int")  # so -2.7 gives -2
_simple("strcat", 2, lambda a, b: a + b, None)
_simple("strlen", 1, len, kind="int")
_simple("strcmp", 2, _difference, kind="int")
_simple("strncmp", 3, lambda a, b, n: _difference(*(x[: atoi(n) % 2**32] for x in (a, b))))
_simple("findchar", 2, lambda text, letter: (text + "\0").find(letter[:1] or "\0"), -1)
_simple("countchar", 2, lambda text, letter: text.count(letter[:1]) if letter else 0)
_simple("chr", 1, lambda code: chr(atoi(code) % 256).strip("\0"), None)
_simple("arglist", 1, split_list, [])
_simple("version", 0, lambda: "2.4")


@command("substring", on_failure=None, **_QUICK)
def substring(genesis: Genesis, words: list[str]) -> Value:
    text, *bounds = operands(words, 2, 3)
    start, end = atoi(bounds[0]), atoi(bounds[1]) if len(bounds) > 1 else len(text) - 1
    return (
        text[start : end + 1] if 0 <= start < len(text) and start - 1 <= end < len(text) else None
    )


@command("strsub", on_failure=None, **_QUICK)
def strsub(genesis: Genesis, words: list[str]) -> Value:
    (text, old, new), options = getopt.parse(words, 3, 3, {"all": 0})
    if options and text.count(old) * len(new) > genesis.script.limits.text_length:
        genesis.script.too_long()
    return text.replace(old, new, -1 if options else 1)


@command("getpath", on_failure=None, **_QUICK)
def getpath(genesis: Genesis, words: list[str]) -> Value:
    (path,), options = getopt.parse(words, 1, 1, {"head": 0, "tail": 0})
    head, slash, tail = path.rpartition("/")
    return (
        None
        if not options
        else head + slash
        if options[-1][0] == "head"
        else tail.partition(":")[0]
    )


@command("getarg", on_failure=None, **_QUICK)
def getarg(genesis: Genesis, words: list[str]) -> Value:
    items, options = getopt.parse(words, 0, None, {"count": 0, "arg": 1})
    if not options:
        raise Failed("needs -count or -arg")
    name, values = options[-1]
    if name == "count":
        return str(len(items))
    return items[number - 1] if 1 <= (number := atoi(values[0])) <= len(items) else None


@command("shiftarg", on_failure="")
def shiftarg(genesis: Genesis, words: list[str]) -> Value:
    text = operands(words, 1)[0].lstrip(" \t")
    first = re.split("[ \t]", text, maxsplit=1)[0]
    genesis.remainder = text[len(first) :]
    return first


@command("remarg", is_harmless=True)
def remarg(genesis: Genesis, words: list[str]) -> Value:
    return genesis.remainder


@command("argc", **_QUICK)
def argc(genesis: Genesis, words: list[str]) -> Value:
    return len(genesis.interpreter.arguments) - 1


@command("argv", on_failure=[], **_QUICK)
def argv(genesis: Genesis, words: list[str]) -> Value:
    number = atoi(words[0]) if operands(words, 0, 1) else -1
    if number == 0:
        return [genesis.script.where.file]
    return (
        genesis.interpreter.arguments[1:]
        if number == -1
        else [genesis.interpreter.argument(number) if number > 0 else ""]
    )


@command("include", is_harmless=True, takes_unknown=True)
def words_of_an_include(genesis: Genesis, words: list[str]) -> Value:
    """The parser handles ``include`` itself, and calls this only to work out its arguments."""
    return words


@command("floatformat")
def floatformat(genesis: Genesis, words: list[str]) -> Value:
    genesis.interpreter.convert.set_format(operands(words, 1)[0])
    return 0


@command("addalias")
def addalias(genesis: Genesis, words: list[str]) -> Value:
    if len(words) == 2:
        target = genesis.interpreter.aliases.get(words[1], words[1])
        if words[0] in genesis.interpreter.commands and target in genesis.interpreter.commands:
            genesis.interpreter.commands[words[0]] = genesis.interpreter.commands[target]
        elif target != words[0] and words[0] not in genesis.interpreter.aliases.values():
            genesis.interpreter.aliases[words[0]] = target
    return 1


def _set_global(genesis: Genesis, variable: s.Global, text: Value) -> None:
    read: Any = {"int": atoi, "float": atof, "str": str}[variable.kind]
    genesis.interpreter.assign(variable, text if isinstance(text, Unknown) else read(text))


@command("addglobal")
def addglobal(genesis: Genesis, words: list[str]) -> Value:
    kind, name, *value = operands(words, 2, 3)
    if kind not in ("int", "float", "str"):
        raise Failed(f"has no type {kind!r}")
    variable = genesis.interpreter.declare(name, kind)
    if value:
        _set_global(genesis, variable, value[0])
    return 1


@command("setglobal")
def setglobal(genesis: Genesis, words: list[str]) -> Value:
    name, value = operands(words, 2)
    variable = genesis.interpreter.symbols.get(name)
    if not isinstance(variable, s.Global):
        raise Failed(f"there is no global variable {name!r}")
    _set_global(genesis, variable, value)
    return 1


@command("getglobal", is_harmless=True, on_failure=None)
def getglobal(genesis: Genesis, words: list[str]) -> Value:
    variable = genesis.interpreter.symbols.get(operands(words, 1)[0])
    if not isinstance(variable, s.Global):
        return ""
    # Six decimals, whatever the floatformat.
    return (
        f"{variable.value:f}"
        if type(variable.value) is float
        else genesis.interpreter.convert.to_str(variable.value)
    )
