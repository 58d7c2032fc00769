"""Prints the step program's intrinsics as C++, for Brian2's cpp_standalone and cython targets."""

import ast
import functools
import textwrap
from collections.abc import Mapping, Sequence

from ...step_program import primitives, routines
from ...step_program.assignments import COMPARISONS
from ...step_program.routines import Function

_TYPES: dict[type | None, str] = {float: "double", int: "long long", bool: "bool", None: "void"}
_STATE_PARAMETERS = ("double* float_state", "int* int_state")
# All other primitives have the same name in <math.h>.
_BUILT_IN: dict[Function, str] = {
    float: "(double)({})",
    int: "(long long)(int)({})",
    primitives.to_index: "(long long)(int)({})",
    primitives.single: "(double)(float)({})",
    primitives.choose: "(({}) ? (double)({}) : (double)({}))",
    **dict.fromkeys(primitives.PREFETCHES, "(void)({})"),
}
_OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Mod: "%",
    ast.BitAnd: "&",
    ast.BitXor: "^",
    ast.RShift: ">>",
    **COMPARISONS,
    ast.And: "&&",
    ast.Or: "||",
    ast.Not: "!",
    ast.UAdd: "+",
    ast.USub: "-",
}


def declare(parameters: Mapping[str, type]) -> str:
    """Return a list of parameters, given their Python types."""
    return ", ".join(f"{_TYPES[kind]} {name}" for name, kind in parameters.items())


def _variable(name: str) -> str:
    """Return a routine's name for a variable as one that is no keyword or macro of C++."""
    return f"{name}_"


def call(
    function: Function, arguments: Sequence[str], state: Sequence[str] = routines.STATE_ARRAYS
) -> str:
    """Return a call of a primitive or a routine. ``state`` names the state arrays."""
    if function in _BUILT_IN:
        return _BUILT_IN[function].format(*arguments)
    signature = routines.signature_of(function)
    if not routines.is_routine(function):
        return f"{signature.name}({', '.join(arguments)})"
    if signature.uses_state:
        arguments = [*state, *arguments]
    return f"genconn_{signature.name}({', '.join(arguments)})"


@functools.cache
def definitions(function: Function) -> str:
    """Return the routines that a call of a function needs.

    Each has an include guard, since Brian2 pastes the code of several functions into one file.
    """
    return "".join(map(_definition, _callees_first(function)))


def _callees_first(function: Function) -> list[Function]:
    if not routines.is_routine(function):
        return []
    needed = []
    for callee in routines.read(function).callees.values():
        needed += _callees_first(callee)
    return list(dict.fromkeys([*needed, function]))


def _definition(function: Function) -> str:
    signature, routine = routines.signature_of(function), routines.read(function)
    parameters = [declare({_variable(n): kind for n, kind in signature.parameters.items()})]
    if signature.uses_state:
        parameters = [*_STATE_PARAMETERS, *filter(None, parameters)]
    head = f"{_TYPES[signature.result]} genconn_{signature.name}({', '.join(parameters)})"
    body = _block(routine.body, routine.callees, set(signature.parameters))
    guard = f"GENCONN_{signature.name.upper()}"
    return f"#ifndef {guard}\n#define {guard}\nstatic inline {head} {body}\n#endif\n"


def _block(statements: list[ast.stmt], callees: dict[str, Function], outer: set[str]) -> str:
    """Print statements in braces. ``outer`` has the variables that are declared outside them."""
    declared, lines = set(outer), []
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name(name)], value) if name not in declared:
                declared.add(name)
                lines.append(f"auto {_variable(name)} = {_expression(value, callees)};")
            case ast.Assign([ast.Name(name)], value):
                lines.append(f"{_variable(name)} = {_expression(value, callees)};")
            case ast.Assign([ast.Subscript(ast.Name(array), address)], value):
                entry = f"{array}[{_expression(address, callees)}]"
                lines.append(f"{entry} = {_expression(value, callees)};")
            case ast.Expr(value):
                lines.append(f"{_expression(value, callees)};")
            case ast.If(test, body, otherwise):
                lines.append(f"if ({_expression(test, callees)}) {_block(body, callees, declared)}")
                if otherwise:
                    lines.append(f"else {_block(otherwise, callees, declared)}")
            case ast.While(test, body, []):
                loop = _block(body, callees, declared)
                lines.append(f"while ({_expression(test, callees)}) {loop}")
            case ast.Break():
                lines.append("break;")
            case ast.Return(None):
                lines.append("return;")
            case ast.Return(ast.expr() as value):
                lines.append(f"return {_expression(value, callees)};")
            case _:
                raise SyntaxError(f"a routine cannot contain {ast.unparse(statement)}")
    return "{\n" + textwrap.indent("\n".join(lines), "    ") + "\n}"


def _expression(node: ast.expr, callees: dict[str, Function]) -> str:
    """Print an expression, with brackets around every operation so that its order is kept."""

    def printed(part: ast.expr) -> str:
        return _expression(part, callees)

    match node:
        case ast.Constant(bool(truth)):
            return "true" if truth else "false"
        case ast.Constant(int(number)):
            return f"({number}LL)"
        case ast.Constant(float(number)):
            return f"({number!r})"
        case ast.Name(name):
            return _variable(name)
        case ast.Subscript(ast.Name("int_state"), address):
            return f"(long long)int_state[{printed(address)}]"
        case ast.Subscript(ast.Name("float_state"), address):
            return f"float_state[{printed(address)}]"
        case ast.Call(ast.Name(name), arguments):
            return call(callees[name], list(map(printed, arguments)))
        case ast.UnaryOp(unary, operand):
            return f"({_OPERATORS[type(unary)]}{printed(operand)})"
        case ast.BinOp(left, ast.Div(), right):
            return f"((double){printed(left)} / {printed(right)})"
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return f"({printed(left)} {_OPERATORS[type(operator)]} {printed(right)})"
        case ast.BoolOp(logic, operands):
            return "(" + f" {_OPERATORS[type(logic)]} ".join(map(printed, operands)) + ")"
    raise SyntaxError(f"a routine cannot contain {ast.unparse(node)}")
