"""Spell a command's options out for ``help()``, notebooks and the API reference.

An option is described once, by the string under its field of a TypedDict, where editors also
find it. `documented` copies those strings into the docstring and the names into the signature.
"""

import ast
import functools
import inspect
import itertools
import operator
import sys
import textwrap
import typing
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Default(NamedTuple):
    """Annotates an option whose default is neither None nor, for a flag, False."""

    value: Any


@functools.cache
def _classes(module: str) -> dict[str, ast.ClassDef]:
    try:
        source = inspect.getsource(sys.modules[module])
    except OSError:  # installed without its source
        return {}
    return {node.name: node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)}


@functools.cache
def _texts(options: type) -> dict[str, str]:
    """Return the string under each field of a TypedDict, and of those that it extends."""
    node = _classes(options.__module__).get(options.__name__)
    if node is None:
        return {}
    texts: dict[str, str] = {}
    for base in node.bases:
        if (name := ast.unparse(base)) != "TypedDict":
            texts |= _texts(operator.attrgetter(name)(sys.modules[options.__module__]))
    for field, below in itertools.pairwise(node.body):
        match field, below:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                texts[name] = inspect.cleandoc(text)
    return texts


def _default(annotation: Any) -> Any:
    marks = getattr(annotation, "__metadata__", ())
    return marks[0].value if marks else False if annotation is bool else None


def _described(options: type) -> str:
    """A field with no string of its own shares the next one."""
    entries, names = [], []
    for name in options.__annotations__:
        names.append(name)
        if text := _texts(options).get(name):
            entries.append(f"{', '.join(names)}\n{textwrap.indent(text, '    ')}")
            names = []
    return "\n".join(entries)


def _section(title: str, *parts: str) -> str:
    return "\n".join([title, "-" * len(title), *filter(None, parts)])


def documented(
    arguments: str = "", setup: str = "", like: Callable[..., Any] | None = None
) -> Callable[[F], F]:
    """Complete a function that takes ``**options: Unpack[...]`` and ends its docstring in ``>>>``.

    ``arguments`` describes the other parameters, and ``setup`` is the start of the example.
    The docstring of ``like`` lends its description.
    """

    def complete(function: F) -> F:
        *leading, last = inspect.signature(function).parameters.values()
        (options,) = typing.get_args(last.annotation)
        keywords = [
            inspect.Parameter(name, last.KEYWORD_ONLY, default=_default(annotation))
            for name, annotation in options.__annotations__.items()
        ]
        plain = [parameter.replace(annotation=last.empty) for parameter in leading]
        function.__signature__ = inspect.Signature([*plain, *keywords])  # type: ignore[attr-defined]
        if function.__doc__ is None:  # under python -OO
            return function
        text, prompt, example = inspect.cleandoc(function.__doc__).partition(">>>")
        if like is not None:
            text += str(like.__doc__).partition("Parameters\n")[0]
        parameters = _section("Parameters", inspect.cleandoc(arguments), _described(options))
        examples = _section("Examples", inspect.cleandoc(setup), prompt + example)
        function.__doc__ = f"{text}{parameters}\n\n{examples}"
        return function

    return complete
