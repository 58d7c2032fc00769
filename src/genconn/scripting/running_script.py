"""The place that a GENESIS script has reached, with its warnings and its time limit."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import NoReturn

from .._display import printable
from ..errors import GenconnError
from .limits import Limits
from .outcomes import Abort, Dropped, Place, Stop, Unknown
from .report import Harmless, Report

_SECONDS_BETWEEN_CHECKS = 0.25


class ScriptError(GenconnError):
    """An error whose text already has its place in the script."""


class RunningScript:
    """Lets any layer warn, fail or check the time limit at the script's current line.

    The interpreter keeps `where` up to date. Commands, the element tree and the simulator only
    read it, so none of them needs the interpreter to report something.
    """

    def __init__(self, limits: Limits, report: Report) -> None:
        self.limits, self.report = limits, report
        self.where = Place("script", 1)
        self.node_label = ""  # in PGENESIS, the node that errors name
        self.deadline = time.monotonic() + limits.seconds
        self.next_check = 0.0  # until then, `check_time` has nothing to do
        self.show_progress: Callable[[], None] = lambda: None

    def move_to(self, place: Place) -> None:
        self.where = place

    def unknown(self, what: str) -> Unknown:
        """Return a value that genconn cannot know, which remembers where it arose."""
        return Unknown(what, self.where)

    def note(self, message: str, may_matter: bool = True) -> None:
        """Warn the user of something that GENESIS passes in silence, or that genconn skips."""
        self.report.note(self.where, message, may_matter=may_matter)

    def note_harmless(self, kind: Harmless, message: str) -> None:
        """Note something that cannot change the result. It is only counted in a summary."""
        self.report.note(self.where, message, harmless=kind)

    def complain(self, message: str, counts: bool = True) -> None:
        """Report an error that GENESIS survives. It ``counts`` towards ``maxerrors``."""
        self.report.complain(self.where, message, counts)

    def caution(self, message: str) -> None:
        """Count what GENESIS prints as a warning, towards ``maxwarnings``."""
        try:
            self.report.cautions.add()
        except Abort as error:
            raise Dropped(f"{message}, and {error}") from None

    def missing_file(self, command: str, name: str, counts: bool) -> None:
        message = f"{command}: there is no file {name!r}"
        self.report.complain(self.where, message, counts, cause=message)

    def stop(self, message: str) -> NoReturn:
        raise Stop(message)

    def too_long(self) -> NoReturn:
        raise Stop(
            f"a string is longer than the limit of {self.limits.text_length:,} characters "
            "(Limits.text_length)"
        )

    def check_time(self) -> None:
        """Stop a script that has run for too long, and show the progress of any other."""
        if (now := time.monotonic()) > self.next_check:
            if now > self.deadline:
                limit = self.limits.seconds
                raise Stop(
                    f"the script ran for longer than the limit of {limit:g} s; simulating does "
                    "not count, and --max-seconds (Limits.seconds) raises the limit"
                )
            self.next_check = min(now + _SECONDS_BETWEEN_CHECKS, self.deadline)
            self.show_progress()

    def cut_short(self) -> None:
        """Make the next `check_time` fail. This stops a script that runs on another thread."""
        self.deadline = self.next_check = 0.0

    @contextlib.contextmanager
    def placing_errors(self) -> Iterator[None]:
        """Raise whatever stops the script as a `GenconnError` that names the place."""
        try:
            yield
        except ScriptError:
            raise
        except (Stop, GenconnError) as error:
            place = f"{self.where}, on node {self.node_label}" if self.node_label else self.where
            raise ScriptError(printable(f"{place}: {error}")) from None
        except RecursionError:  # Python's own bounds on nesting
            message = f"{self.where}: blocks or expressions are nested too deeply"
            raise GenconnError(message) from None
        except MemoryError:
            raise GenconnError(
                f"{self.where}: the script ran out of memory, or is nested too deeply"
            ) from None
