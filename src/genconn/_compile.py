"""How kernels are compiled: cached, without the GIL, and with strict IEEE arithmetic.

Importing numba takes longer than a small simulation. So the decorators here only take note of a
function, and numba is imported when a kernel is first called.
"""

import functools
import hashlib
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Int: TypeAlias = Any  # an integer of whichever width numba infers
F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which threads fight over.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK = threading.RLock()


@functools.cache
def _source_digest() -> str:
    here = Path(__file__)
    digest = hashlib.sha256()
    for path in (here, *sorted(here.parent.rglob("*kernels.py"))):
        if path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]


class _Deferred:
    """A function that is handed to numba when it is first needed."""

    def __init__(self, function: Callable[..., Any], to_numba: Callable[[Any], Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._to_numba = function, to_numba
        self._compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.compiled())(*arguments)

    def compiled(self) -> Any:
        with _LOCK:
            if self._compiled is None:
                self._compiled = self._to_numba(self._with_compiled_callees())
        return self._compiled

    def _with_compiled_callees(self) -> Any:
        """Return a copy of the function in whose globals numba finds its own objects."""
        function = self._function
        names = dict(function.__globals__)
        for name in function.__code__.co_names:
            if isinstance(names.get(name), _Deferred):
                names[name] = names[name].compiled()
        return types.FunctionType(function.__code__, names, None, function.__defaults__)


def _as_kernel(function: Any) -> Any:
    import numba

    # numba only notices edits to the kernel's own file, and would keep stale copies of helpers.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # nowhere to write a cache
        return numba.njit(**_FLAGS)(function)
    # Before loading from its cache numba imports its whole library of implementations, and scipy,
    # which takes longer than the rest of our start-up. Code that never allocates needs none of it.
    cache = getattr(compiled, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload
    return compiled


def _as_helper(function: Any) -> Any:
    import numba

    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_FLAGS)(function)


def _as_intrinsic(function: Any) -> Any:
    import numba.extending

    return numba.extending.intrinsic(function)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It must live in a file named ``*kernels.py``."""
    return cast(F, _Deferred(function, _as_kernel))


def helper(function: F) -> F:
    """Compile a function that only kernels call, and inline it there."""
    return cast(F, _Deferred(function, _as_helper))


def intrinsic(function: Callable[..., Any]) -> Any:
    """Like ``numba.extending.intrinsic``: the function generates LLVM instructions for kernels."""
    return _Deferred(function, _as_intrinsic)
