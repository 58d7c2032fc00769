"""Turns LLVM IR into machine code for this processor, and loads that into this process.

It uses only what llvmlite documents, and what its releases have in common from 0.44 on.
"""

import ctypes
import enum
import functools
import os
from collections.abc import Iterable
from typing import NamedTuple

import llvmlite
from llvmlite import binding, ir

from ..step_program import primitives
from . import elementary, symbols

# How a waiting thread leaves its core to others: usleep for 20 microseconds, or Windows's Sleep(0).
REST_LENGTH = 0 if os.name == "nt" else 20


class Processor(NamedTuple):
    """All that machine code depends on, besides its IR."""

    triple: str
    name: str
    features: str
    llvmlite_version: str
    llvm_version: tuple[int, ...]
    has_bounded_c_library: bool  # see `elementary`

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")

    @property
    def vector_width(self) -> int:
        """How many doubles a vector holds. It is 1 on a processor that has no masked loads."""
        if "windows" in self.triple:  # its vector code is untested, and needs probes of the stack
            return 1
        return 8 if self.has("avx512f") else 4 if self.has("avx2") else 1

    @property
    def has_exact_vector_functions(self) -> bool:
        return self.has_bounded_c_library and self.has("fma")


@functools.cache
def processor() -> Processor:
    """Describe the processor that this process runs on, and prepare LLVM for it."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell them on every system
        features = ""
    return Processor(
        binding.get_process_triple(),
        binding.get_host_cpu_name(),
        features,
        llvmlite.__version__,
        binding.llvm_version_info,
        elementary.has_known_bounds(),
    )


def _target_machine(level: int = 2) -> binding.TargetMachine:
    host = processor()
    target = binding.Target.from_triple(host.triple)
    return target.create_target_machine(host.name, host.features, opt=level, jit=True)


class Effort(enum.Enum):
    """How hard LLVM works on a module. No choice changes a bit of the results."""

    LEAST = enum.auto()  # for code that hardly ever runs
    AS_PRINTED = enum.auto()  # for kernels: good machine code, but no optimiser changes the IR
    OPTIMISED = enum.auto()  # with inlining, and with variables moved from the stack to registers
    VECTORISED = enum.auto()  # LLVM also looks for loops that it can turn into vector code


def compile_module(module: ir.Module, effort: Effort) -> bytes:
    """Compile a module, and return it as the contents of an object file."""
    level = 0 if effort is Effort.LEAST else 1
    with _target_machine(level) as machine, binding.create_context() as context:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        with binding.parse_assembly(str(module), context) as parsed:
            parsed.verify()
            if effort in (Effort.OPTIMISED, Effort.VECTORISED):
                vectorises = effort is Effort.VECTORISED
                options = binding.create_pipeline_tuning_options(speed_level=2 if vectorises else 1)
                options.loop_vectorization = vectorises
                options.loop_interleaving = options.loop_unrolling = options.slp_vectorization = (
                    False
                )
                passes = binding.create_pass_builder(machine, options)
                passes.getModulePassManager().run(parsed, passes)
            return machine.emit_object(parsed)


@functools.cache
def _bind_c_library() -> None:
    """Point printed code to the very functions that Python's `math` calls."""
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    for function in primitives.OF_C_LIBRARY:
        address = ctypes.cast(getattr(library, function.__name__), ctypes.c_void_p).value
        binding.add_symbol(symbols.of_c_library(function), address)
    rest = ctypes.CDLL("kernel32").Sleep if os.name == "nt" else library.usleep
    binding.add_symbol(symbols.REST, ctypes.cast(rest, ctypes.c_void_p).value)


class LoadedCode:
    """Object files that have been linked into this process. They stay until `close`."""

    def __init__(self, object_files: Iterable[bytes]) -> None:
        _bind_c_library()
        machine = _target_machine()
        empty = binding.parse_assembly("")
        empty.triple = machine.triple
        self._linker = binding.create_mcjit_compiler(empty, machine)
        for contents in object_files:
            self._linker.add_object_file(binding.ObjectFileRef.from_data(contents))
        self._linker.finalize_object()

    def address_of(self, symbol: str) -> int:
        address: int = self._linker.get_function_address(symbol)
        assert address, f"the compiled code lacks {symbol}"
        return address

    def close(self) -> None:
        self._linker.close()
