"""The network of a simulation, and how its run is interrupted."""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import brian2
import numpy as np

from ..errors import GenconnError
from . import compiling, internals, standalone

_PROGRESS = Path(__file__).with_name("progress.cpp")


class ExactNetwork(brian2.Network):  # type: ignore[misc]
    """A Brian2 network that keeps its code exact, also if the user calls ``run`` on it directly.

    `Simulation` sets ``before`` and ``after``, which are called around each run.
    """

    before: Callable[[Any], None]  # is given the duration, or None if the state is to be stored
    after: Callable[[], None]

    def __init__(self, *objects: Any, name: str, target: str) -> None:
        super().__init__(*objects, name=name)
        internals.adopt_objects(self)
        self._target = target

    def run(self, duration: Any, *arguments: Any, level: int = 0, **options: Any) -> None:
        with compiling.of_target(self._target), np.errstate(all="ignore"):
            self.before(duration)
            compiling.keep_build_exact()
            super().run(duration, *arguments, level=level + 1, **options)
        internals.make_time_a_number(self)
        self.after()

    def store(self, *arguments: Any, **options: Any) -> None:
        with compiling.of_target(self._target):
            self.before(None)
        super().store(*arguments, **options)


def progress(target: str) -> dict[str, Any]:
    """Return the options of ``Network.run`` that show its progress, if stderr is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        return {}

    def show(elapsed: Any, completed: float, start: Any, duration: Any) -> None:
        if float(elapsed):
            line = f"genconn: {float(elapsed):.0f} s, {completed:.0%} of the run"
            print(line, end="\r" if completed < 1 else "\r\033[K", file=sys.stderr, flush=True)

    report = _PROGRESS.read_text("utf-8") if target == "cpp_standalone" else show
    return {"report": report, "report_period": 2 * brian2.second}


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Put off Ctrl-C until the step has ended, so that the results so far can be read."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupts: list[int] = []

    def stop(number: int, frame: object) -> None:
        if interrupts or not internals.is_running():
            raise KeyboardInterrupt
        interrupts.append(number)
        brian2.stop()
        standalone.interrupt_program()

    usual = signal.signal(signal.SIGINT, stop)
    try:
        yield
    except RuntimeError as error:
        if interrupts or "compilation failed (error code: 2)" in str(error):  # make was interrupted
            raise KeyboardInterrupt from None
        if "compilation failed" in str(error):
            raise GenconnError(
                "the model could not be compiled for cpp_standalone; check that make and a C++ "
                "compiler are installed, or use the numpy target, which needs neither"
            ) from None
        raise
    finally:
        signal.signal(signal.SIGINT, usual)
        internals.note_that_run_has_ended()
    if interrupts:
        raise KeyboardInterrupt
