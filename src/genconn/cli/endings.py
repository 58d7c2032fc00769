"""How a command ends: its exit status after an error, and its cleaning up after a signal."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

from ..errors import GenconnError
from .results import ERROR, say

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_TO_CLEAN_UP = 5.0
_INTERRUPTED = 128 + signal.SIGINT


class Stopped(KeyboardInterrupt):
    """A signal asks the process to end. All that cleans up after Ctrl-C does so after this too."""


class _Handler:
    def __init__(self) -> None:
        self.received: int | None = None
        self._raised_at = 0.0

    def __call__(self, number: int, frame: object) -> None:
        # `timeout` and batch systems send a signal twice. The second must not break the cleaning.
        if self.received is None or time.monotonic() - self._raised_at > _SECONDS_TO_CLEAN_UP:
            self.received, self._raised_at = number, time.monotonic()
            raise Stopped(signal.Signals(number).name)


@contextlib.contextmanager
def _handling(numbers: list[int], handler: _Handler | signal.Handlers) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.signal(number, handler) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, earlier in usual.items():
            signal.signal(number, earlier)


@contextlib.contextmanager
def cleaning_up_after_signals() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack before they end the process.

    A signal that is ignored, as under nohup, or that the caller handles, is left alone.
    """
    handler = _Handler()
    try:
        with _handling([n for n in _ENDING if signal.getsignal(n) == signal.SIG_DFL], handler):
            yield
    finally:
        if handler.received is not None:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            signal.raise_signal(handler.received)


def ending_at_once() -> contextlib.AbstractContextManager[None]:
    """For work that leaves nothing to clean up, and during which Python may not hear a signal."""
    ours = [number for number in _ENDING if isinstance(signal.getsignal(number), _Handler)]
    return _handling(ours, signal.SIG_DFL)


def interrupted(stop: KeyboardInterrupt) -> int:
    """Say what has stopped a command and what it leaves, and return its exit status."""
    with contextlib.suppress(OSError):  # after SIGHUP, the terminal is gone
        say(f"stopped by {stop}" if isinstance(stop, Stopped) else "interrupted")
        for note in getattr(stop, "__notes__", ()):
            say(note)
    return _INTERRUPTED


def status_of(command: Callable[[], int]) -> int:
    """Return a command's exit status. Whatever goes wrong is said in one line."""
    try:
        return command()
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (GenconnError, OSError) as error:
        say(f"error: {error}")
    except MemoryError:
        say("error: out of memory")
    except KeyboardInterrupt as stop:
        return interrupted(stop)
    except Exception as error:  # Python's own exit status, 1, would read as "differs"
        if os.environ.get("GENCONN_TRACEBACK"):
            raise
        say(f"error: a fault in genconn; please report it: {type(error).__name__}: {error}")
    return ERROR
