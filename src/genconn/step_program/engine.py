"""The protocol through which the run loop steps a model."""

from collections.abc import Callable
from typing import Protocol

from .._compile import Array
from .layout import Layout


class Engine(Protocol):
    """Steps one layout, on state arrays that it owns.

    The arrays start as zeros. The caller may read and write them at any time but between `start`
    and `wait`.
    """

    float_state: Array
    int_state: Array

    def start(self, steps: int, settles: bool) -> None:
        """Begin to take steps; the caller may do other work meanwhile.

        With ``settles``, first work out again what depends only on parameters. That is needed
        before the first step, and after a parameter has changed. ``steps`` must not exceed the
        plan's ``most_steps``, for which its buffers of samples and spikes are made.
        """

    def wait(self) -> None:
        """Return once those steps have been taken."""

    def close(self) -> None:
        """Stop stepping, and free all but the state arrays."""


# Makes an engine from a layout and the lengths of float_state and int_state.
MakeEngine = Callable[[Layout, int, int], Engine]
