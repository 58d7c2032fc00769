"""Keeps Python's garbage collector from slowing down a script that builds a large model."""

import contextlib
import gc
from collections.abc import Iterator

_OBJECTS_BETWEEN_SEARCHES = 1_000_000  # Python's own number is in the hundreds or thousands


@contextlib.contextmanager
def collecting_less() -> Iterator[None]:
    """Search for garbage rarely, since nearly all objects that a script makes stay in its tree.

    With Python's usual setting, those searches take about a quarter of the time of the set-up.
    """
    usual = gc.get_threshold()
    if not 0 < usual[0] < _OBJECTS_BETWEEN_SEARCHES:  # the caller has seen to it
        yield
        return
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
