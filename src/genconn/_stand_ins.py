"""Lets plain numpy do a kernel's work, for as long as that is quicker than waiting for numba.

numba takes a third of a second to import, and several seconds to compile the wiring kernels on a
new installation. Most scripts need far less than that for all their wiring and random numbers. So
each kernel that a script can reach has a *stand-in*, in a file named ``*stand_ins.py``. It takes
the same arguments and gives the same bits; tests/rules/test_stand_ins.py checks that.
"""

import functools
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_SECONDS = 0.5  # of processor time, after which a stand-in leaves the work to its kernel
_MOST_ENTRIES = 1 << 20  # in an argument of a stand-in


class StandIn:
    """Calls a kernel's version in numpy, until the work turns out to be large."""

    prefers_kernels = False

    def __init__(self, kernel: Callable[..., Any], in_numpy: Callable[..., Any]) -> None:
        functools.update_wrapper(self, in_numpy)
        self.kernel, self.in_numpy = kernel, in_numpy
        self._seconds_left = _SECONDS

    def __call__(self, *arguments: Any) -> Any:
        if self.prefers_kernels or self._seconds_left <= 0:
            return self.kernel(*arguments)
        if any(type(each) is np.ndarray and each.size > _MOST_ENTRIES for each in arguments):
            return self.kernel(*arguments)
        start = time.thread_time()
        with np.errstate(all="ignore"):
            result = self.in_numpy(*arguments)
        self._seconds_left -= time.thread_time() - start
        return self.kernel(*arguments) if result is NotImplemented else result


def stands_in_for(kernel: F) -> Callable[[Callable[..., Any]], F]:
    """Make a function the stand-in of a kernel. It returns NotImplemented for a case it lacks."""
    return lambda in_numpy: cast(F, StandIn(kernel, in_numpy))


def prefer_kernels() -> None:
    """Use no stand-in from now on. This is for work that is large, or that needs numba anyway."""
    StandIn.prefers_kernels = True
