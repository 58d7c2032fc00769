"""The statements of an operation: parsing, renaming, and working out constants before a run.

A mechanism writes its update as text in Python's syntax. The text may contain:

- assignments to a name, also as ``+=`` and the like, separated by new lines or semicolons;
- numbers and names, all of which are doubles. ``now`` is the time at the start of the step, and
  ``steps`` the number of the step since the last reset;
- ``+ - * /``, each rounded as it is written. No back end may reorder or fuse them;
- conditions, made of single comparisons with ``and``, ``or`` and ``not``. A condition is only ever
  an argument for a ``bool`` parameter, as in ``choose(x > 0, 1, 0)``;
- calls of the intrinsics in `library`. One that writes must be the whole right side of its
  statement; if its result is not needed, that is assigned to ``done``.

There are no branches and no loops, so that numpy can run a statement for many indices at once.
"""

import ast
import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import intrinsics

# C, LLVM and NMODL write comparisons alike.
COMPARISONS: dict[type[ast.AST], str] = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_NAME = re.compile(r"(?<![\w.])(?!(?:and|or|not)\b)[A-Za-z]\w*\b(?!\()", re.ASCII)
_CALL = re.compile(r"\b([A-Za-z]\w*)\(", re.ASCII)
_LOGIC = re.compile(r"\b(and|or|not)\b")
_CLOCK = {"now": f"load({intrinsics.NOW}.0)", "steps": f"load({intrinsics.STEP}.0)"}


class Statement(NamedTuple):
    """One assignment, ``target = expression``."""

    target: str
    expression: str
    names: frozenset[str]  # that the expression reads
    is_pure: bool  # if so, numpy can work it out before the run, provided its names are constants


class _Normaliser(ast.NodeTransformer):
    """Makes every number a float, and spells out augmented assignments."""

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(float(node.value))  # type: ignore[arg-type]

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        value = ast.BinOp(node.target, node.op, self.visit(node.value))
        return ast.Assign([node.target], value, lineno=node.lineno)


def renamed(text: str, names: Mapping[str, str]) -> str:
    """Replace the names of variables in some text. Those of functions stay."""
    return _NAME.sub(lambda match: names.get(match[0], match[0]), text)


def calls_in(text: str) -> list[str]:
    """Return the names of the functions that some text calls."""
    return _CALL.findall(text)


def words_in(text: str) -> list[str]:
    """Return the names of the variables in some text, in order and with repeats."""
    return _NAME.findall(text)


def _statement(target: str, expression: str) -> Statement:
    is_pure = set(calls_in(expression)) <= intrinsics.PURE.keys() and not _LOGIC.search(expression)
    return Statement(target, expression, frozenset(words_in(expression)), is_pure)


@functools.lru_cache(1 << 12)
def parse(text: str, new_names: tuple[tuple[str, str], ...] = ()) -> tuple[Statement, ...]:
    """Return the statements of some text. ``new_names`` pairs old names with their replacements."""
    names = _CLOCK | dict(new_names)
    statements = []
    unindented = "\n".join(map(str.strip, text.splitlines()))
    for line in _Normaliser().visit(ast.parse(unindented)).body:
        target, expression = ast.unparse(line.targets[0]), ast.unparse(line.value)
        statements.append(_statement(renamed(target, names), renamed(expression, names)))
    return tuple(statements)


@functools.lru_cache(1 << 12)
def names_in(statements: tuple[Statement, ...]) -> tuple[str, ...]:
    """Return all the names that some statements read or write, sorted."""
    return tuple(sorted({name for s in statements for name in (s.target, *s.names)}))


@functools.lru_cache(1 << 12)
def split(
    statements: tuple[Statement, ...], constants: frozenset[str], bound: frozenset[str]
) -> tuple[tuple[Statement, ...], tuple[Statement, ...]]:
    """Return the statements that give a local name one value for the whole run, and the others."""
    targets, known = [statement.target for statement in statements], set(constants)
    early, late = [], []
    for statement in statements:
        is_only_definition = statement.target not in bound and targets.count(statement.target) == 1
        if statement.is_pure and statement.names <= known and is_only_definition:
            early.append(statement)
            known.add(statement.target)
        else:
            late.append(statement)
    return tuple(early), tuple(late)


class _AsNumpyNumbers(ast.NodeTransformer):
    """Python's own floats would raise an error on a division by zero."""

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Call(ast.Name("_double"), [node], [])


@functools.lru_cache(1 << 12)
def _compiled(expression: str) -> Any:
    text = ast.unparse(_AsNumpyNumbers().visit(ast.parse(expression, mode="eval")))
    return compile(text, "<statement>", "eval")


@np.errstate(all="ignore")
def evaluate(statement: Statement, values: Mapping[str, Any]) -> Any:
    """Work out a pure statement on arrays. Its text is genconn's, and never a script's."""
    return eval(_compiled(statement.expression), intrinsics.PURE | {"_double": np.float64}, values)


def only_if(condition: str, statement: Statement) -> Statement:
    """Keep a call of ``put`` from writing unless a condition holds. Other statements stay."""
    if not statement.expression.startswith("put("):
        return statement
    call: Any = ast.parse(statement.expression, mode="eval").body
    first, *rest = map(ast.unparse, call.args)
    return _statement(statement.target, f"put({condition} and ({first}), {', '.join(rest)})")
