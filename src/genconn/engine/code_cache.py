"""Keeps the engine's machine code in the cache, under a name that covers all that it depends on."""

import functools
from collections.abc import Callable
from pathlib import Path

from llvmlite import ir

from .. import _cache, step_program
from ..random import genesis_kernels
from . import machine_code

ModulePrinting = Callable[[], ir.Module]


def object_file(
    cache: _cache.Cache, name: str, print_module: ModulePrinting, effort: machine_code.Effort
) -> bytes:
    """Return the machine code of a module. That is printed only if the cache lacks the code."""
    contents = cache.read(name)
    if contents is None:
        contents = machine_code.compile_module(print_module(), effort)
        cache.write(name, contents)
    return contents


def entry_name(kind: str, text: object = None) -> str:
    """Name a piece of machine code by all that it depends on."""
    return f"{kind}_{_cache.digest(text, machine_code.processor(), _digest_of_sources())}"


@functools.cache
def _digest_of_sources() -> str:
    """Return a digest of the printers, the routines, and the constants that those use."""
    files = [Path(genesis_kernels.__file__)]
    for package in (__file__, step_program.__file__):
        files += sorted(Path(package).parent.glob("*.py"))
    return _cache.digest(*(_cache.checksum(file.read_bytes()) for file in files))
