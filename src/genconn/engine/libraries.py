"""Prints the functions that kernels call, which are the same for every model.

Each *library* is a module of its own, so it is compiled once, however many kernels use it. There is
one for each sequential intrinsic, and for vector code one for each function of the C library.
"""

from collections.abc import Iterable

from llvmlite import ir

from ..step_program import primitives, routines
from ..step_program.library import SEQUENTIAL
from ..step_program.routines import Function
from . import elementary, machine_code, symbols
from .calls import TYPES, ModulePrinter, call_named, declared
from .expressions import DOUBLE, INT, STATE_TYPES, Value
from .lanes import Lanes
from .loops import counting, each_set_bit
from .passes import OF_C_LIBRARY, TILE
from .vector_expressions import RESULT_IF_SKIPPED, VectorPrinter

# The intrinsics of a family share much of their code, and so one library.
_FAMILIES = (("draw", "draw_in", "chance", "chance_in"), ("deliver", "enlist", "finish_delivery"))
_WITH_LONG_LOOPS = ("draw", "add_quotients")
_WORD = 64  # bits


def _family_of(name: str) -> tuple[str, ...]:
    return next((family for family in _FAMILIES if name in family), (name,))


def libraries_for(calls: Iterable[str], is_vector_code: bool) -> set[str]:
    """Return the names of the libraries that a kernel with some calls needs."""
    defined = SEQUENTIAL | OF_C_LIBRARY if is_vector_code else SEQUENTIAL
    return {_family_of(name)[0] for name in calls if name in defined}


def effort_for(name: str) -> machine_code.Effort:
    if name in OF_C_LIBRARY:
        return machine_code.Effort.AS_PRINTED
    return (
        machine_code.Effort.VECTORISED
        if name in _WITH_LONG_LOOPS
        else machine_code.Effort.OPTIMISED
    )


def print_library(name: str) -> ir.Module:
    width = machine_code.processor().vector_width
    printer = ModulePrinter()
    if name in OF_C_LIBRARY:
        _TilePrinter(printer.module, OF_C_LIBRARY[name], width).print()
        return printer.module
    for member in _family_of(name):
        _print_for_one(printer, SEQUENTIAL[member])
        if width > 1 and member in RESULT_IF_SKIPPED:
            _print_for_lanes(printer, SEQUENTIAL[member], ir.VectorType(DOUBLE, width))
    return printer.module


def _begin(module: ir.Module, symbol: str, result: ir.Type, *parameters: ir.Type) -> ir.IRBuilder:
    return ir.IRBuilder(declared(module, symbol, result, *parameters).append_basic_block("start"))


def _print_for_one(printer: ModulePrinter, intrinsic: Function) -> None:
    kinds = [TYPES[kind] for kind in routines.signature_of(intrinsic).parameters.values()]
    builder = _begin(printer.module, symbols.for_one(intrinsic), DOUBLE, *STATE_TYPES, *kinds)
    float_state, int_state, *values = builder.function.args
    builder.ret(printer.call_with(builder, intrinsic, (float_state, int_state), values))


def _print_for_lanes(printer: ModulePrinter, intrinsic: Function, vector: ir.VectorType) -> None:
    """Print a function that takes a bit for each lane, the others' results, and the arguments."""
    kinds = list(routines.signature_of(intrinsic).parameters.values())
    types = *STATE_TYPES, INT, *[vector] * (1 + len(kinds))
    builder = _begin(printer.module, symbols.for_lanes(intrinsic), vector, *types)
    float_state, int_state, bits, *vectors = builder.function.args
    # The vectors go to the stack, where a lane can be addressed by its number.
    slots = [builder.alloca(vector) for _ in vectors]
    for value, slot in zip(vectors, slots, strict=True):
        builder.store(value, slot)
    results, *arguments = (builder.bitcast(slot, DOUBLE.as_pointer()) for slot in slots)
    with each_set_bit(builder, bits) as lane:
        numbers = [builder.load(builder.gep(argument, [lane])) for argument in arguments]
        values = [
            builder.fcmp_ordered("!=", number, DOUBLE(0)) if kind is bool else number
            for number, kind in zip(numbers, kinds, strict=True)
        ]
        callee = printer.module.get_global(symbols.for_one(intrinsic))
        call = builder.call(callee, [float_state, int_state, *values], attrs=["noinline"])
        builder.store(call, builder.gep(results, [lane]))
    builder.ret(builder.load(slots[0]))


class _TilePrinter:
    """Prints the function that applies one of the C library's to a tile of numbers, in place.

    Where `elementary` has a form of it, that goes over all the numbers first, and notes with a bit
    each one that it must leave to the C library.
    """

    def __init__(self, module: ir.Module, function: Function, width: int) -> None:
        pointers = [DOUBLE.as_pointer()] * len(routines.signature_of(function).parameters)
        self._builder = _begin(module, symbols.for_tile(function), ir.VoidType(), INT, *pointers)
        self._count, *self._arguments = self._builder.function.args
        self._function, self._width = function, width

    def print(self) -> None:
        builder = self._builder
        has_form = self._function in elementary.FORMS
        if has_form and machine_code.processor().has_exact_vector_functions:
            words = builder.alloca(INT, TILE // _WORD)
            with counting(builder, INT(0), self._count, _WORD) as first:
                self._try_a_word(first, builder.gep(words, [builder.udiv(first, INT(_WORD))]))
            with counting(builder, INT(0), self._count, _WORD) as first:
                left = builder.load(builder.gep(words, [builder.udiv(first, INT(_WORD))]))
                with each_set_bit(builder, left) as bit:
                    self._ask_c_library(builder.add(first, bit))
        else:
            with counting(builder, INT(0), self._count) as index:
                self._ask_c_library(index)
        builder.ret_void()

    def _try_a_word(self, first: Value, word: Value) -> None:
        """Try as many numbers as a word has bits."""
        builder, left = self._builder, self._builder.sub(self._count, first)
        builder.store(INT(0), word)
        count = builder.select(builder.icmp_signed("<", left, INT(_WORD)), left, INT(_WORD))
        with counting(builder, INT(0), count, self._width) as offset:
            lanes = Lanes.up_to(builder, self._width, builder.sub(count, offset))
            index = builder.add(first, offset)
            pointers = [builder.gep(argument, [index]) for argument in self._arguments]
            values = list(map(lanes.load, pointers))
            result = VectorPrinter(lanes, (), {}).call_with(
                elementary.FORMS[self._function], values
            )
            is_uncertain = builder.fcmp_unordered("uno", result, result)
            lanes.store(builder.select(is_uncertain, values[0], result), pointers[0])
            bits = builder.shl(lanes.where(is_uncertain).bits(), offset)
            builder.store(builder.or_(builder.load(word), bits), word)

    def _ask_c_library(self, index: Value) -> None:
        builder = self._builder
        pointers = [builder.gep(argument, [index]) for argument in self._arguments]
        values = list(map(builder.load, pointers))
        symbol = symbols.of_c_library(self._function)
        result = call_named(builder, symbol, DOUBLE, *values)
        if self._function is primitives.pow:  # as `intrinsics.power` does
            result = builder.select(
                builder.fcmp_ordered("==", values[1], DOUBLE(1)), values[0], result
            )
        builder.store(result, pointers[0])
