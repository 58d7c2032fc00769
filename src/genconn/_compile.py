"""How kernels are compiled: cached, without the GIL, and with strict IEEE arithmetic."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Int: TypeAlias = Any  # an integer of whichever width numba infers
F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which threads fight over.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _source_digest() -> str:
    here = Path(__file__)
    digest = hashlib.sha256()
    for path in (here, *sorted(here.parent.rglob("*kernels.py"))):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


_DIGEST = _source_digest()


def kernel(function: F) -> F:
    """Compile a function that Python calls. It must live in a file named ``*kernels.py``."""
    # numba only notices edits to the kernel's own file, and would keep stale copies of helpers.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # nowhere to write a cache
        return cast(F, numba.njit(**_FLAGS)(function))
    # Before loading from its cache numba imports its whole library of implementations, and scipy,
    # which takes longer than the rest of our start-up. Code that never allocates needs none of it.
    cache = getattr(compiled, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload
    return cast(F, compiled)


def helper(function: F) -> F:
    """Compile a function that only kernels call, and inline it there."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function))
