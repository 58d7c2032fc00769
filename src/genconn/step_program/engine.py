"""What a back end offers to a run that takes turns with its script."""

from collections.abc import Callable
from typing import Protocol

from .._compile import Array
from . import intrinsics, queues, rings, streams
from .layout import Layout

# Every function that a rule may call.
INTRINSICS = (
    intrinsics.PURE
    | intrinsics.READING
    | intrinsics.WRITING
    | streams.INTRINSICS
    | queues.INTRINSICS
)
INTRINSICS |= rings.INTRINSICS


class Engine(Protocol):
    """It steps a layout. Between `wait` and `start`, its pools may be read and written."""

    float_state: Array
    int_state: Array

    def start(self, steps: int, settles: bool) -> None:
        """Begin to step; if a parameter has changed, settle first."""

    def wait(self) -> None: ...

    def close(self) -> None: ...


MakeEngine = Callable[[Layout, int, int], Engine]  # is also given the sizes of the pools
