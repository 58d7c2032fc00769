"""Keep threads that often hand over to one another on one core: waking another takes far longer."""

import contextlib
import os
import threading
from pathlib import Path

_MANY_TURNS = 2000
_CORE_FIELD = 36  # in a thread's stat, after its name


class OneCore:
    def __init__(self) -> None:
        self._turns = 0
        self._core: int | None = None
        self._usual: dict[int, set[int]] = {}

    def count_turn(self) -> None:
        """Called by the thread whose turn begins."""
        self._turns += 1
        if self._turns > _MANY_TURNS and (thread := threading.get_native_id()) not in self._usual:
            self._usual[thread] = set()
            with contextlib.suppress(AttributeError, OSError):  # not on Linux
                if self._core is None:
                    state = Path("/proc/thread-self/stat").read_text().rpartition(")")[2]
                    self._core = int(state.split()[_CORE_FIELD])
                self._usual[thread] = os.sched_getaffinity(0)
                os.sched_setaffinity(0, {self._core})

    def release(self) -> None:
        if usual := self._usual.get(threading.get_native_id()):
            with contextlib.suppress(OSError):
                os.sched_setaffinity(0, usual)
