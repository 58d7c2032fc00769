"""Turns LLVM IR into machine code for this processor, and loads that into this process.

It uses only what llvmlite documents, and what its releases have in common from 0.44 on.
"""

import ctypes
import functools
import os
from collections.abc import Iterable
from typing import NamedTuple

import llvmlite
from llvmlite import binding, ir

from ..step_program import primitives


class Processor(NamedTuple):
    """All that machine code depends on, besides its IR."""

    triple: str
    name: str
    features: str
    llvmlite_version: str
    llvm_version: tuple[int, ...]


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
    )


def c_library_symbol(name: str) -> str:
    """Return the name under which printed code calls a function of the C library.

    LLVM knows functions such as ``pow`` by name, and would replace some calls with arithmetic that
    rounds otherwise. It knows nothing of these names.
    """
    return f"genconn_c_{name}"


def _target_machine() -> binding.TargetMachine:
    host = processor()
    target = binding.Target.from_triple(host.triple)
    return target.create_target_machine(host.name, host.features, opt=2, jit=True)


def compile_module(module: ir.Module) -> bytes:
    """Optimise a module, and return it as the contents of an object file."""
    with _target_machine() as machine, binding.create_context() as context:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        with binding.parse_assembly(str(module), context) as parsed:
            parsed.verify()
            options = binding.create_pipeline_tuning_options(speed_level=2)
            options.loop_vectorization = True
            options.loop_interleaving = options.loop_unrolling = options.slp_vectorization = False
            passes = binding.create_pass_builder(machine, options)
            passes.getModulePassManager().run(parsed, passes)
            return machine.emit_object(parsed)


@functools.cache
def _bind_c_library() -> None:
    """Point printed code to the very functions that Python's `math` calls."""
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    for function in primitives.OF_C_LIBRARY:
        address = ctypes.cast(getattr(library, function.__name__), ctypes.c_void_p).value
        binding.add_symbol(c_library_symbol(function.__name__), address)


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
