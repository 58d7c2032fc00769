"""Prints calls of intrinsics as LLVM IR, together with the routines that define them."""

import ast
from collections.abc import Sequence

from llvmlite import ir

from ..step_program import primitives, routines
from ..step_program.routines import Function
from . import symbols
from .expressions import (
    BOOL,
    DOUBLE,
    INT,
    INT32,
    STATE_TYPES,
    ExpressionPrinter,
    Value,
    is_vector,
    shaped_like,
)

TYPES: dict[type | None, ir.Type] = {float: DOUBLE, int: INT, bool: BOOL, None: ir.VoidType()}


def values_for(
    printer: ExpressionPrinter, function: Function, arguments: list[ast.expr]
) -> list[Value]:
    """Print the arguments of a call, each as the type of its parameter."""
    kinds = routines.signature_of(function).parameters.values()
    return [
        printer.value_as(argument, TYPES[kind])
        for argument, kind in zip(arguments, kinds, strict=True)
    ]


def truncated(builder: ir.IRBuilder, number: Value) -> Value:
    """Convert a double to an integer, which must fit in 32 bits."""
    narrow = builder.fptosi(number, shaped_like(number, INT32))
    return builder.sext(narrow, shaped_like(number, INT))


def in_single_precision(builder: ir.IRBuilder, number: Value) -> Value:
    narrow = builder.fptrunc(number, shaped_like(number, ir.FloatType()))
    return builder.fpext(narrow, number.type)


def declared(module: ir.Module, name: str, result: ir.Type, *parameters: ir.Type) -> ir.Function:
    """Return a module's function of some name, and declare it if that is new."""
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(result, parameters), name).attributes.add("nounwind")
    return module.get_global(name)


def call_named(builder: ir.IRBuilder, name: str, result: ir.Type, *values: Value) -> Value:
    """Print a call of a function that LLVM or another module defines."""
    types = (value.type for value in values)
    return builder.call(declared(builder.module, name, result, *types), values)


def instruction(builder: ir.IRBuilder, function: Function, values: list[Value]) -> Value:
    """Print one of the operations that IEEE 754 defines exactly, such as sqrt."""
    kind = values[0].type
    suffix = f"v{kind.count}f64" if is_vector(values[0]) else "f64"
    name = f"llvm.{function.__name__}.{suffix}"
    return call_named(builder, name, kind, *values)


def prefetch(builder: ir.IRBuilder, pointer: Value, is_written: bool) -> Value:
    """Have the processor begin to fetch a line into its cache. Any address will do."""
    byte = builder.bitcast(pointer, ir.IntType(8).as_pointer())
    options = INT32(int(is_written)), INT32(3), INT32(1)  # keep it in all levels of the data cache
    return call_named(builder, "llvm.prefetch.p0i8", ir.VoidType(), byte, *options)


def tag(access: Value, region: str) -> Value:
    """Tell LLVM which region of memory a load or a store touches, and return the instruction.

    LLVM takes regions of different names to be disjoint, so it can move loads out of loops and
    vectorise them. The tags are those of its type-based alias analysis.
    """
    module = access.module
    all_memory = module.add_metadata([ir.MetaDataString(module, "memory")])
    kind = module.add_metadata([ir.MetaDataString(module, region), all_memory, INT(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, INT(0)]))
    return access


class ModulePrinter:
    """One LLVM module, which gets each routine when that is first called."""

    def __init__(self) -> None:
        self.module = ir.Module()
        self._functions: dict[Function, ir.Function] = {}

    def call(
        self,
        printer: ExpressionPrinter,
        function: Function,
        state: Sequence[Value],
        arguments: list[ast.expr],
    ) -> Value:
        """Print a call of a primitive or a routine. ``state`` points to the state arrays."""
        builder = printer.builder
        if function is primitives.choose:
            condition, first, second = arguments
            return printer.choice(printer.value_as(condition, BOOL), first, second, DOUBLE)
        if function is float:
            return printer.value_as(arguments[0], DOUBLE)
        if function in (int, primitives.to_index):
            return truncated(builder, printer.value_as(arguments[0], DOUBLE))
        return self.call_with(builder, function, state, values_for(printer, function, arguments))

    def call_with(
        self, builder: ir.IRBuilder, function: Function, state: Sequence[Value], values: list[Value]
    ) -> Value:
        """Print a call whose arguments have already been worked out."""
        if function is primitives.single:
            return in_single_precision(builder, values[0])
        if function in primitives.PREFETCHES:
            array = state[primitives.PREFETCHES.index(function)]
            return prefetch(builder, builder.gep(array, values), is_written=True)
        if function not in self._functions:
            self._functions[function] = self._function(function)
        uses_state = routines.signature_of(function).uses_state
        return builder.call(self._functions[function], [*state, *values] if uses_state else values)

    def _function(self, function: Function) -> ir.Function:
        signature = routines.signature_of(function)
        types = [TYPES[kind] for kind in signature.parameters.values()]
        if signature.uses_state:
            types = [*STATE_TYPES, *types]
        function_type = ir.FunctionType(TYPES[signature.result], types)
        if routines.is_routine(function):
            printed = ir.Function(self.module, function_type, f"routine_{signature.name}")
            printed.linkage = "internal"
            _RoutinePrinter(self, function, printed).print()
        elif function in primitives.OF_C_LIBRARY:
            printed = ir.Function(self.module, function_type, symbols.of_c_library(function))
            printed.attributes.add("readnone")  # it may set errno, but nothing here reads that
        else:  # IEEE 754 defines sqrt, fabs and trunc exactly
            return self.module.declare_intrinsic(f"llvm.{signature.name}", [DOUBLE], function_type)
        printed.attributes.add("nounwind")
        return printed


class _RoutinePrinter:
    """Prints the body of one routine.

    Each variable gets a slot on the stack, which LLVM's optimiser turns into a register.
    """

    def __init__(self, module: ModulePrinter, function: Function, printed: ir.Function) -> None:
        self._module, self._printed = module, printed
        self._routine = routines.read(function)
        self._entry = ir.IRBuilder(printed.append_basic_block("slots"))
        self._builder = ir.IRBuilder(printed.append_basic_block("body"))
        self._expressions = ExpressionPrinter(self._builder, self)
        self._slots: dict[str, Value] = {}
        self._loop_ends: list[ir.Block] = []
        signature = routines.signature_of(function)
        state_count = len(STATE_TYPES) if signature.uses_state else 0
        self._state = printed.args[:state_count]
        for name, value in zip(signature.parameters, printed.args[state_count:], strict=True):
            self._assign(name, value)

    def print(self) -> None:
        self._statements(self._routine.body)
        if not self._builder.block.is_terminated:
            self._builder.ret_void()
        self._entry.branch(self._printed.blocks[1])

    def read(self, node: ast.Name | ast.Subscript) -> Value:
        if isinstance(node, ast.Name):
            return self._builder.load(self._slots[node.id])
        value = tag(self._builder.load(self._pointer(node)), ast.unparse(node.value))
        return self._builder.sext(value, INT) if value.type == INT32 else value

    def call(self, name: str, arguments: list[ast.expr]) -> Value:
        function = self._routine.callees[name]
        return self._module.call(self._expressions, function, self._state, arguments)

    def _pointer(self, entry: ast.Subscript) -> Value:
        array = self._state[routines.STATE_ARRAYS.index(ast.unparse(entry.value))]
        address = self._expressions.value_as(entry.slice, INT)
        return self._builder.gep(array, [address], inbounds=True)

    def _statements(self, statements: list[ast.stmt]) -> None:
        builder, expressions = self._builder, self._expressions
        for statement in statements:
            match statement:
                case ast.Assign([ast.Name(name)], value):
                    self._assign(name, expressions.value(value))
                case ast.Assign([ast.Subscript() as entry], value):
                    self._store(entry, value)
                case ast.Expr(value):
                    expressions.value(value)
                case ast.If(test, body, otherwise):
                    with builder.if_else(expressions.value_as(test, BOOL)) as (first, second):
                        with first:
                            self._statements(body)
                        with second:
                            self._statements(otherwise)
                case ast.While(test, body, []):
                    self._loop(test, body)
                case ast.Break():
                    builder.branch(self._loop_ends[-1])
                case ast.Return(None):
                    builder.ret_void()
                case ast.Return(ast.expr() as value):
                    builder.ret(expressions.value_as(value, self._printed.ftype.return_type))
                case _:
                    raise SyntaxError(f"a routine cannot contain {ast.unparse(statement)}")

    def _assign(self, name: str, value: Value) -> None:
        if name not in self._slots:
            self._slots[name] = self._entry.alloca(value.type, name=name)
        slot = self._slots[name]
        self._builder.store(self._expressions.converted(value, slot.allocated_type), slot)

    def _store(self, entry: ast.Subscript, expression: ast.expr) -> None:
        array = ast.unparse(entry.value)
        if array == "int_state":
            value = self._builder.trunc(self._expressions.value_as(expression, INT), INT32)
        else:
            value = self._expressions.value_as(expression, DOUBLE)
        tag(self._builder.store(value, self._pointer(entry)), array)

    def _loop(self, test: ast.expr, body: list[ast.stmt]) -> None:
        builder = self._builder
        start, inside, end = map(builder.append_basic_block, ("while", "do", "done"))
        builder.branch(start)
        builder.position_at_end(start)
        builder.cbranch(self._expressions.value_as(test, BOOL), inside, end)
        builder.position_at_end(inside)
        self._loop_ends.append(end)
        self._statements(body)
        self._loop_ends.pop()
        builder.branch(start)
        builder.position_at_end(end)
