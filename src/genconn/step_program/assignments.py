"""The text of a rule: assignments in Python's syntax, with the functions of `natives`.

Every name is a double, and operations keep the order in which they are written.
"""

import ast
import functools
import re
import textwrap
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import intrinsics

_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[A-Za-z]\w*\b(?!\()", re.ASCII)
_CALL = re.compile(r"\b([A-Za-z]\w*)\(", re.ASCII)
_CLOCK = {"now": f"held({intrinsics.NOW}.0)", "steps": f"held({intrinsics.STEP}.0)"}
_FUNCTIONS = {name: native.python for name, native in intrinsics.PURE.items()}


class Statement(NamedTuple):
    target: str
    expression: str
    names: frozenset[str]
    is_pure: bool  # and so it can be worked out before the run, if its names are constants


class _Plain(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(float(node.value))  # type: ignore[arg-type]

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        value = ast.BinOp(node.target, node.op, self.visit(node.value))
        return ast.Assign([node.target], value, lineno=node.lineno)


def renamed(text: str, names: Mapping[str, str]) -> str:
    return _NAME.sub(lambda match: names.get(match[0], match[0]), text)


def calls_in(text: str) -> list[str]:
    return _CALL.findall(text)


def words_in(text: str) -> list[str]:
    return _NAME.findall(text)


def _statement(target: str, expression: str) -> Statement:
    is_pure = set(_CALL.findall(expression)) <= intrinsics.PURE.keys()
    is_pure = is_pure and not re.search(r"\b(and|or|not)\b", expression)
    return Statement(target, expression, frozenset(_NAME.findall(expression)), is_pure)


@functools.lru_cache(1 << 12)
def parse(text: str, new_names: tuple[tuple[str, str], ...] = ()) -> tuple[Statement, ...]:
    names = _CLOCK | dict(new_names)
    lines: Any = _Plain().visit(ast.parse(textwrap.dedent(text).strip())).body
    return tuple(
        _statement(*(renamed(ast.unparse(node), names) for node in (line.targets[0], line.value)))
        for line in lines
    )


@functools.lru_cache(1 << 12)
def names_in(statements: tuple[Statement, ...]) -> tuple[str, ...]:
    return tuple(sorted({name for s in statements for name in (s.target, *s.names)}))


@functools.lru_cache(1 << 12)
def split(
    statements: tuple[Statement, ...], constants: frozenset[str], bound: frozenset[str]
) -> tuple[tuple[Statement, ...], tuple[Statement, ...]]:
    """Return the statements that give a local name one value for the whole run, and the others."""
    targets, known = [s.target for s in statements], set(constants)
    early, late = [], []
    for s in statements:
        if (
            s.is_pure
            and s.names <= known
            and s.target not in bound
            and targets.count(s.target) == 1
        ):
            early.append(s)
            known.add(s.target)
        else:
            late.append(s)
    return tuple(early), tuple(late)


@functools.lru_cache(1 << 12)
def _compiled(expression: str) -> Any:
    return compile(expression, "<rule>", "eval")


@np.errstate(all="ignore")
def evaluate(statement: Statement, values: Mapping[str, Any]) -> Any:
    """Rules are genconn's own text. Nothing of a script is in them."""
    return eval(_compiled(statement.expression), _FUNCTIONS, values)


def only_if(condition: str, statement: Statement) -> Statement:
    """Keep a statement from writing to the pool, unless a condition holds."""
    if not statement.expression.startswith("put("):
        return statement
    call: Any = ast.parse(statement.expression, mode="eval").body
    first, *rest = map(ast.unparse, call.args)
    return _statement(statement.target, f"put({condition} and ({first}), {', '.join(rest)})")


class _Divisions(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        is_division = isinstance(node.op, ast.Div)
        return ast.Call(ast.Name("over"), [node.left, node.right], []) if is_division else node


def with_division_as_a_call(expression: str) -> str:
    """For a back end that raises an error where GENESIS's C gives infinity or NaN."""
    return ast.unparse(_Divisions().visit(ast.parse(expression, mode="eval")))


def with_prefix(expression: str, prefix: str) -> str:
    """Return an expression with a back end's own prefix to each function."""
    return _CALL.sub(rf"{prefix}\1(", expression)
