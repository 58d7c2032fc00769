"""One step of some equations, as assignments that any back end can print.

Each variable is advanced in its turn, with the others as they are by then, along the line that its
own rate of change has at that moment. That is GENESIS's way. It is stable at any step, and since
gates and voltages leapfrog, it is of the second order.
"""

import ast
import functools
from collections import Counter
from collections.abc import Mapping

from ..step_program import assignments

_ONE = ast.Constant(1)


@functools.lru_cache(1 << 12)
def _tree(expression: str) -> ast.expr:
    return ast.parse(" ".join(expression.split()), mode="eval").body


def _times(first: ast.expr | None, second: ast.expr | None) -> ast.expr | None:
    if first is None or second is None:
        return None
    return (
        first
        if second is _ONE
        else second
        if first is _ONE
        else ast.BinOp(first, ast.Mult(), second)
    )


def _sum(first: ast.expr | None, second: ast.expr | None, sign: ast.operator) -> ast.expr | None:
    if first is not None and second is not None:
        return ast.BinOp(first, sign, second)
    return (
        ast.UnaryOp(ast.USub(), second) if second and isinstance(sign, ast.Sub) else first or second
    )


def slope(expression: str, variable: str, definitions: Mapping[str, str]) -> str:
    """Return a derivative, or "" for 0. A function, or a name defined by one, is constant."""

    def of(node: ast.expr) -> ast.expr | None:
        if isinstance(node, ast.Name):
            text = definitions.get(node.id, "0")
            return (
                _ONE
                if node.id == variable
                else None
                if assignments.calls_in(text)
                else of(_tree(text))
            )
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return _sum(None, of(node.operand), ast.Sub())
        if not isinstance(node, ast.BinOp):
            return None
        left, right, sign = of(node.left), of(node.right), node.op
        if isinstance(sign, ast.Add | ast.Sub):
            return _sum(left, right, sign)
        if isinstance(sign, ast.Mult):
            return _sum(_times(left, node.right), _times(node.left, right), ast.Add())
        if isinstance(sign, ast.Div):
            top = _sum(left, _times(node, right), ast.Sub())
            return top and ast.BinOp(top, sign, node.right)
        is_square = isinstance(sign, ast.Pow) and getattr(node.right, "value", 0) == 2
        return (
            _times(ast.BinOp(ast.Constant(2), ast.Mult(), node.left), left) if is_square else None
        )

    found = of(_tree(expression))
    return "" if found is None else ast.unparse(found)


class Steps:
    """A defined name is worked out where first needed, and again after what it reads moves."""

    def __init__(self, definitions: Mapping[str, str], prefix: str) -> None:
        self._definitions, self._prefix = definitions, prefix
        self._known: dict[str, tuple[str, set[str]]] = {}  # its stand-in, and all that it reads
        self._counts: Counter[str] = Counter()
        self.assignments: list[tuple[str, str]] = []
        self.locals: list[str] = []

    def worked_out(self, expression: str) -> str:
        """Return an expression with a stand-in for each defined name."""
        names = [name for name in assignments.words_in(expression) if name in self._definitions]
        for name in names:
            if name not in self._known:
                value = self.worked_out(text := self._definitions[name])
                read = set(assignments.words_in(text))
                read = read.union(*(self._known[n][1] for n in read if n in self._definitions))
                self._known[name] = self.local(name, value), read
        own = assignments.renamed(expression, {name: self._known[name][0] for name in names})
        return " ".join(own.split())

    def local(self, name: str, value: str) -> str:
        self._counts[name] += 1
        self.locals.append(own := f"{self._prefix}{name}_{self._counts[name]}")
        self.assignments.append((own, value))
        return own

    def assign(self, variable: str, value: str) -> None:
        self.assignments.append((variable, value))
        self._known = {n: known for n, known in self._known.items() if variable not in known[1]}

    def advance(self, variable: str, change: str, step: str, is_trapezoid: bool = False) -> None:
        rate, gain = self.worked_out(change), ""
        if own := self.worked_out(slope(change, variable, self._definitions)):
            gain = f"/(1 - ({own})*{step}/2)" if is_trapezoid else f"*exprel(({own})*{step})"
        self.assign(variable, f"{variable} + {step}*({rate}){gain}")
