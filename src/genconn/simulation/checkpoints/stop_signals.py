"""Delay Ctrl-C and a scheduler's SIGTERM until the run has written a checkpoint."""

import signal
import threading
import time
from collections.abc import Callable
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_SECONDS_TO_WAIT = 5.0


class StopSignals:
    """Holds a signal back, and later passes it on to the handler that was there before.

    A checkpoint can be written only at the end of a run segment. If the script takes no step for a
    few seconds, or the signal is then repeated, the signal is passed on without one. So is a signal
    that comes while there is no work to lose. A signal that is ignored is left alone.
    """

    def __init__(self, has_work_to_lose: Callable[[], bool]) -> None:
        self._has_work_to_lose = has_work_to_lose
        self._handlers: dict[int, Any] = {}
        self.pending: int | None = None
        self._deadline = 0.0

    def __enter__(self) -> "StopSignals":
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _NAMES if hasattr(signal, name)):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._handlers[number] = signal.signal(number, self._receive)
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if kind is None:
            self.pass_on()

    def _receive(self, number: int, frame: object) -> None:
        # `timeout` and batch systems send a signal twice. The second must not spoil the checkpoint.
        if self.pending is None:
            self.pending = number
            wait = _SECONDS_TO_WAIT if self._has_work_to_lose() else 0.0
            self._deadline = time.monotonic() + wait
        self.pass_on_if_overdue()

    def pass_on_if_overdue(self) -> None:
        if time.monotonic() >= self._deadline:
            self.pass_on()

    def pass_on(self) -> None:
        """Let a signal that was held back take effect."""
        number, self.pending = self.pending, None
        if number is None:
            return
        if self._handlers[number] == signal.SIG_DFL:
            raise SystemExit(128 + number)  # unlike the default, this lets the run tidy up
        self._handlers[number](number, None)
