"""Commands on strings, lists of arguments and global variables.

They are the ``str...`` family, ``substring``, ``getpath``, ``arglist``, ``getarg``, ``argv`` and
their like, with ``floatformat``, ``addalias`` and ``addglobal``, ``setglobal`` and ``getglobal``.
tests/data/scripts/language.g pins their odd cases.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._compile import Array
from ....formulas.traced import like
from ....scripting.outcomes import Declined, Failed, Unknown, Value
from ....scripting.scalars import atof, atoi
from ...genesis import Genesis
from ...language import getopt
from ...language import syntax as s
from ...language.command import Shortcut, Spelling
from ...language.vector_loops.columns import Texts, Unusual
from ...language.vector_loops.evaluation import Passes
from ..registry import command

_QUICK: dict[str, Any] = {"is_harmless": True, "is_quick": True}
_ITEM = re.compile(r'"([^"]*)"?|([^ \t\n"]+)"?')


def operands(words: list[str], least: int, most: int | None = None) -> list[str]:
    """Return the words of a command that has no options."""
    return getopt.parse(words, least, least if most is None else most, {})[0]


def split_list(text: str) -> list[str]:
    """Split text at white space. Double quotes keep an item together."""
    return [quoted or bare for quoted, bare in _ITEM.findall(text)]


def _register(
    name: str, count: int, function: Callable[..., Value], on_failure: Value = 0, kind: str = "any"
) -> None:
    """Register a command that is a plain function of ``count`` strings."""

    def shortcut(genesis: Genesis, words: Spelling) -> Shortcut | None:
        def apply(*texts: Value) -> Value:
            # A word that is unknown, or may be an option or a redirect, needs the full command.
            for text in texts:
                if type(text) is not str or text[:1] in "-|>":
                    return genesis.interpreter.command(name, list(texts))
            return function(*texts)

        def differ(a: Value, b: Value) -> Value:
            is_plain = type(a) is type(b) is str and a[:1] not in "-|>" and b[:1] != "-"
            return a != b if is_plain else apply(a, b)

        if len(words) != count:
            return None
        if name == "strcmp":
            return Shortcut(apply, kind, as_flag=differ, on_arrays=_strcmp_on_arrays)
        return Shortcut(apply, kind)

    command(name, on_failure=on_failure, shortcut=shortcut, **_QUICK)(
        lambda genesis, words: function(*operands(words, count))
    )


def _strcmp(a: str, b: str) -> int:
    """Return the difference of the first characters that differ, as the C library does."""
    if a == b:
        return 0
    a, b = a + "\0", b + "\0"
    k = 0
    while a[k] == b[k] != "\0":
        k += 1
    return ord(a[k]) - ord(b[k])


def _strcmp_on_arrays(passes: Passes, a: str | Texts, b: str | Texts) -> Array:
    texts = passes.strings(a) + passes.strings(b)
    # Each text becomes a row of character codes, padded with zeros.
    codes = np.array(texts, str).view(np.int32).reshape(2, passes.count, -1)
    if "\0" in "".join(texts) or not set(b"-|>").isdisjoint(codes[..., 0].ravel().tolist()):
        raise Unusual
    differences = codes[0] - codes[1]
    return differences[np.arange(passes.count), (differences != 0).argmax(axis=1)]


_register("strcat", 2, lambda a, b: a + b, None)
_register("strlen", 1, len, kind="int")
_register("strcmp", 2, _strcmp, kind="int")
_register("strncmp", 3, lambda a, b, n: _strcmp(*(x[: atoi(n) % 2**32] for x in (a, b))))
_register("findchar", 2, lambda text, letter: (text + "\0").find(letter[:1] or "\0"), -1)
_register("countchar", 2, lambda text, letter: text.count(letter[:1]) if letter else 0)
_register("chr", 1, lambda code: chr(atoi(code) % 256).strip("\0"), None)
_register("arglist", 1, split_list, [])
_register("version", 0, lambda: "2.4")


@command("substring", on_failure=None, **_QUICK)
def substring(genesis: Genesis, words: list[str]) -> Value:
    """Return the characters between two places, both included.

    A place outside the text gives nothing (GENESIS: shell/shell_ops.c, do_substring).
    """
    text, *bounds = operands(words, 2, 3)
    start = atoi(bounds[0])
    end = atoi(bounds[1]) if len(bounds) > 1 else len(text) - 1
    if 0 <= start < len(text) and start - 1 <= end < len(text):
        return text[start : end + 1]
    return None


@command("strsub", on_failure=None, **_QUICK)
def strsub(genesis: Genesis, words: list[str]) -> Value:
    (text, old, new), options = getopt.parse(words, 3, 3, {"all": 0})
    if options and text.count(old) * len(new) > genesis.script.limits.text_length:
        genesis.script.too_long()
    return text.replace(old, new, -1 if options else 1)


@command("getpath", on_failure=None, **_QUICK)
def getpath(genesis: Genesis, words: list[str]) -> Value:
    (path,), options = getopt.parse(words, 1, 1, {"head": 0, "tail": 0})
    if not options:
        return None
    head, slash, tail = path.rpartition("/")
    return head + slash if options[-1][0] == "head" else tail.partition(":")[0]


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
    """Return the first word of a text, and keep the rest for ``remarg``."""
    text = operands(words, 1)[0].lstrip(" \t")
    first = re.split("[ \t]", text, maxsplit=1)[0]
    genesis.remainder = text[len(first) :]
    return first


@command("remarg", is_harmless=True)
def remarg(genesis: Genesis, words: list[str]) -> Value:
    return genesis.remainder


@command("argc", **_QUICK)
def argc(genesis: Genesis, words: list[str]) -> Value:
    genesis.interpreter.has_counted_arguments |= genesis.interpreter.note_use_of_arguments()
    return len(genesis.interpreter.arguments) - 1


@command("argv", on_failure=[], **_QUICK)
def argv(genesis: Genesis, words: list[str]) -> Value:
    number = atoi(words[0]) if operands(words, 0, 1) else -1
    if number == 0:
        return [genesis.script.where.file]
    if number == -1:
        genesis.interpreter.note_use_of_arguments()
        return genesis.interpreter.arguments[1:]
    return [genesis.interpreter.argument(number) if number > 0 else ""]


@command("include", is_harmless=True, takes_unknown=True)
def words_of_an_include(genesis: Genesis, words: list[str]) -> Value:
    """The parser handles ``include`` itself, and calls this only to work out its arguments."""
    return words


@command("floatformat")
def floatformat(genesis: Genesis, words: list[str]) -> Value:
    """Only the types f and g are accepted (GENESIS: shell/shell_convert.c, do_set_float_format)."""
    (text,) = operands(words, 1)
    if text.rfind("%") != 0 or not text.endswith(("f", "g")):
        raise Declined(f"{text[:60]!r} is not of the type %f or %g, so the format is not changed")
    genesis.interpreter.convert.set_format(text)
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
    genesis.interpreter.assign(
        variable, text if isinstance(text, Unknown) else like(read(text), text)
    )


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
    if type(variable.value) is float:
        # Six decimals, whatever the floatformat (GENESIS: ss/eval.c, get_glob_val).
        return f"{variable.value:f}"
    return genesis.interpreter.convert.to_str(variable.value)
