"""Mathematics, text, lists and variables."""

import math
import re
from collections.abc import Callable
from typing import Any

from ..language import syntax as s
from ..language.command import Shortcut, Spelling
from ..language.values import power
from ..outcomes import Failed, Unknown, Value
from ..scalars import atof, atoi, f32, truncate
from . import getopt
from .host import Host
from .registry import command

_QUICK: dict[str, Any] = {"is_harmless": True, "is_quick": True}
_ITEM = re.compile(r'"([^"]*)"?|([^ \t\n"]+)"?')


def operands(words: list[str], least: int, most: int | None = None) -> list[str]:
    """Return the words of a command that has no options."""
    return getopt.parse(words, least, least if most is None else most, {})[0]


def split_list(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _ITEM.findall(text)]


def _of_one_number(name: str, function: Callable[[float], float]) -> None:
    """GENESIS reads the argument, and gives the result, in single precision."""

    def apply(text: Value) -> Value:
        if type(text) is Unknown:
            return text
        x = atof(text)
        try:
            return f32(function(x))
        except OverflowError:
            return math.inf
        except ValueError:
            return -math.inf if name == "log" and x == 0 else math.nan

    def run(host: Host, words: list[str]) -> Value:
        return apply(words[0] if len(words) == 1 else operands(words, 1)[0])

    def shortcut(host: Host, words: Spelling) -> Shortcut | None:
        return Shortcut(apply, "float") if words == [None] else None

    command(name, shortcut=shortcut, **_QUICK)(run)


for _name in ("sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "log", "exp"):
    _of_one_number(_name, getattr(math, _name))
_of_one_number("abs", abs)


def _simple(name: str, count: int, function: Callable[..., Value], on_failure: Value = 0) -> None:
    command(name, on_failure=on_failure, **_QUICK)(
        lambda host, words: function(*operands(words, count))
    )


def _difference(a: str, b: str) -> int:
    return next((ord(x) - ord(y) for x, y in zip(a + "\0", b + "\0", strict=False) if x != y), 0)


_simple("pow", 2, lambda a, b: f32(power(atof(a), atof(b))))
_simple("min", 2, lambda a, b: min(atof(a), atof(b)))
_simple("max", 2, lambda a, b: max(atof(a), atof(b)))
_simple("trunc", 1, lambda x: truncate(atof(x)))
_simple("round", 1, lambda x: truncate(atof(x) + 0.5))  # so -2.7 gives -2
_simple("strcat", 2, lambda a, b: a + b, None)
_simple("strlen", 1, len)
_simple("strcmp", 2, _difference)
_simple("strncmp", 3, lambda a, b, n: _difference(*(x[: atoi(n) % 2**32] for x in (a, b))))
_simple("findchar", 2, lambda text, letter: (text + "\0").find(letter[:1] or "\0"), -1)
_simple("countchar", 2, lambda text, letter: text.count(letter[:1]) if letter else 0)
_simple("chr", 1, lambda code: chr(atoi(code) % 256).strip("\0"), None)
_simple("arglist", 1, split_list, [])
_simple("version", 0, lambda: "2.4")


@command("substring", on_failure=None, **_QUICK)
def substring(host: Host, words: list[str]) -> Value:
    text, *bounds = operands(words, 2, 3)
    start, end = atoi(bounds[0]), atoi(bounds[1]) if len(bounds) > 1 else len(text) - 1
    return (
        text[start : end + 1] if 0 <= start < len(text) and start - 1 <= end < len(text) else None
    )


@command("strsub", on_failure=None, **_QUICK)
def strsub(host: Host, words: list[str]) -> Value:
    (text, old, new), options = getopt.parse(words, 3, 3, {"all": 0})
    if options and text.count(old) * len(new) > host.limits.text_length:
        host.too_long()
    return text.replace(old, new, -1 if options else 1)


@command("getpath", on_failure=None, **_QUICK)
def getpath(host: Host, words: list[str]) -> Value:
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
def getarg(host: Host, words: list[str]) -> Value:
    items, options = getopt.parse(words, 0, None, {"count": 0, "arg": 1})
    if not options:
        raise Failed("needs -count or -arg")
    name, values = options[-1]
    if name == "count":
        return str(len(items))
    return items[number - 1] if 1 <= (number := atoi(values[0])) <= len(items) else None


@command("shiftarg", on_failure="")
def shiftarg(host: Host, words: list[str]) -> Value:
    text = operands(words, 1)[0].lstrip(" \t")
    first = re.split("[ \t]", text, maxsplit=1)[0]
    host.remainder = text[len(first) :]
    return first


@command("remarg", is_harmless=True)
def remarg(host: Host, words: list[str]) -> Value:
    return host.remainder


@command("argc", **_QUICK)
def argc(host: Host, words: list[str]) -> Value:
    return len(host.arguments) - 1


@command("argv", on_failure=[], **_QUICK)
def argv(host: Host, words: list[str]) -> Value:
    number = atoi(words[0]) if operands(words, 0, 1) else -1
    if number == 0:
        return [host.where.file]
    return host.arguments[1:] if number == -1 else [host.argument(number) if number > 0 else ""]


@command("include", is_harmless=True, takes_unknown=True)
def words_of_an_include(host: Host, words: list[str]) -> Value:
    """The parser handles ``include`` itself, and calls this only to work out its arguments."""
    return words


@command("floatformat")
def floatformat(host: Host, words: list[str]) -> Value:
    host.convert.set_format(operands(words, 1)[0])
    return 0


@command("addalias")
def addalias(host: Host, words: list[str]) -> Value:
    if len(words) == 2:
        target = host.aliases.get(words[1], words[1])
        if words[0] in host.commands and target in host.commands:
            host.commands[words[0]] = host.commands[target]
        elif target != words[0] and words[0] not in host.aliases.values():
            host.aliases[words[0]] = target
    return 1


def _set_global(host: Host, variable: s.Global, text: Value) -> None:
    read: Any = {"int": atoi, "float": atof, "str": str}[variable.kind]
    host.assign(variable, text if isinstance(text, Unknown) else read(text))


@command("addglobal")
def addglobal(host: Host, words: list[str]) -> Value:
    kind, name, *value = operands(words, 2, 3)
    if kind not in ("int", "float", "str"):
        raise Failed(f"has no type {kind!r}")
    variable = host.declare(name, kind)
    if value:
        _set_global(host, variable, value[0])
    return 1


@command("setglobal")
def setglobal(host: Host, words: list[str]) -> Value:
    name, value = operands(words, 2)
    variable = host.symbols.get(name)
    if not isinstance(variable, s.Global):
        raise Failed(f"there is no global variable {name!r}")
    _set_global(host, variable, value)
    return 1


@command("getglobal", is_harmless=True, on_failure=None)
def getglobal(host: Host, words: list[str]) -> Value:
    variable = host.symbols.get(operands(words, 1)[0])
    if not isinstance(variable, s.Global):
        return ""
    # Six decimals, whatever the floatformat.
    return (
        f"{variable.value:f}"
        if type(variable.value) is float
        else host.convert.to_str(variable.value)
    )
