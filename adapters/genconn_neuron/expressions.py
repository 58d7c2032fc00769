"""Prints the expressions of genconn's equations in NMODL. Their values stay in SI."""

import ast
from collections.abc import Callable

from genconn.equations.quantities import SIZES

_SIGNS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.And: "&&",
    ast.Or: "||",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_NUMBERS = SIZES | {"inf": 1e300, "pi": 3.141592653589793, "area": 1.0}
_BUILT_IN = {"abs": "fabs", **{n: n for n in ("exp", "log", "sin", "cos", "sqrt", "floor")}}
_MOST_FACTORS = 6  # a power up to this one is written as a product
# The functions that NMODL lacks. A mechanism gets those that it calls.
FUNCTIONS = {
    "exprel": """FUNCTION q_exprel(x) {
    if (fabs(x) < 1e-6) { q_exprel = 1 + x/2 } else { q_exprel = (exp(x) - 1)/x }
}""",
    "clip": """FUNCTION q_clip(x, low, high) {
    q_clip = x
    if (x < low) { q_clip = low }
    if (x > high) { q_clip = high }
}""",
    "modulo": """FUNCTION q_modulo(x, period) {
    q_modulo = x - period*floor(x/period)
}""",
    "single": """FUNCTION q_single(x) {
VERBATIM
_lq_single = (float)_lx;
ENDVERBATIM
}""",
    "int": """FUNCTION q_int(x) {
    if (x < 0) { q_int = -floor(-x) } else { q_int = floor(x) }
}""",
}


def nmodl_name(name: str) -> str:
    """Return a variable's name in NMODL. It is prefixed: NEURON's macros take many short names."""
    return f"q_{name}"


def printed(expression: str, name_of: Callable[[str], str] = nmodl_name) -> str:
    """Return an expression in NMODL, with units as numbers. ``name_of`` prints a variable."""

    def of(node: ast.expr) -> str:
        match node:
            case ast.Constant(value=int() | float() as value):
                return repr(float(value))
            case ast.Name(id=name):
                return repr(_NUMBERS[name]) if name in _NUMBERS else name_of(name)
            case ast.UnaryOp(op=ast.USub() | ast.Not() as sign):
                return f"({'-' if isinstance(sign, ast.USub) else '!'}{of(node.operand)})"
            case ast.BinOp(op=ast.Pow()):
                power = getattr(node.right, "value", 0)
                if power in range(1, _MOST_FACTORS + 1):
                    return f"({' * '.join([of(node.left)] * int(power))})"
                return f"pow({of(node.left)}, {of(node.right)})"
            case ast.BinOp(op=ast.Mod()):
                return f"q_modulo({of(node.left)}, {of(node.right)})"
            case ast.BinOp():
                return f"({of(node.left)} {_SIGNS[type(node.op)]} {of(node.right)})"
            case ast.BoolOp():
                return f"({f' {_SIGNS[type(node.op)]} '.join(map(of, node.values))})"
            case ast.Compare(ops=[sign], comparators=[right]):
                return f"({of(node.left)} {_SIGNS[type(sign)]} {of(right)})"
            case ast.Call(func=ast.Name(id="int"), args=[ast.Compare() | ast.BoolOp() as truth]):
                return f"(1.0 * {of(truth)})"
            case ast.Call(func=ast.Name(id=name)):
                return f"{_BUILT_IN.get(name, nmodl_name(name))}({', '.join(map(of, node.args))})"
        raise TypeError(f"no NMODL for {ast.unparse(node)}")

    return of(ast.parse(" ".join(expression.split()), mode="eval").body)
