"""Tell the user how far a run has come, and how long it has still to go."""

import contextlib
import math
import shutil
import sys
import time
from collections import deque
from typing import NamedTuple

from .._display import printable

_QUIET_SECONDS = 2.0  # a shorter run shows nothing on a terminal
_LONGEST_GAP = 60.0  # between the lines of a log, in seconds
_SPEED_WINDOW = 30.0  # the speed is that of about so many seconds
_SHORTEST_COMMAND = 3.0  # a step command of fewer seconds is taken for one of many


class Position(NamedTuple):
    """Where a run is. The times are simulated ones, and count across resets."""

    elapsed: float
    end: float  # of the run; infinity unless the user has given one
    command: tuple[float, float] | None  # the start and the end of a ``step`` that is under way
    place: str  # in the script
    is_replaying: bool = False  # it is on its way back to a checkpoint


def span_of(seconds: float) -> str:
    """Spell a span of real time no more exactly than an estimate deserves."""
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60:02d} min"


class ProgressDisplay:
    """Shows a line of progress on standard error.

    On a terminal the line is rewritten in place. Elsewhere, as in a cluster's log file, lines are
    written only if they are ``wanted``, at growing intervals. With False nothing is shown at all.
    """

    def __init__(self, wanted: bool | None = None) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._is_in_place = is_terminal and wanted is not False
        self._is_log = not is_terminal and bool(wanted) and sys.stderr is not None
        self._start = time.monotonic()
        self._due = self._start + _QUIET_SECONDS
        self._width = 0

    def show(self, state: str, is_news: bool = False) -> None:
        """A log gets a line that ``is_news`` at once."""
        now = time.monotonic()
        if now < self._due and not (is_news and self._is_log):
            return
        line = printable(f"genconn: {span_of(now - self._start)}, {state}")
        if self._is_in_place:
            self._rewrite(line[: shutil.get_terminal_size().columns - 1])
        elif self._is_log:
            self._due = now + min(max(now - self._start, _QUIET_SECONDS), _LONGEST_GAP)
            self._print(line, "\n")

    def clear(self) -> None:
        if self._width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        self._print(line.ljust(self._width), "\r")
        self._width = len(line)

    def _print(self, text: str, end: str) -> None:
        with contextlib.suppress(OSError):  # a closed terminal must not cost the checkpoint
            print(text, end=end, file=sys.stderr, flush=True)


class Forecast:
    """Says where a run is, and estimates the time left from its recent speed.

    Only ``until`` tells where a run will end. Without it, the estimate is for the present ``step``
    command and says so, since the script may go on to step again.
    """

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float]] = deque()  # of real and of simulated time

    def describe(self, position: Position, now: float) -> str:
        elapsed, end, command, place, is_replaying = position
        if is_replaying:
            return f"{_rounded(elapsed, 4)} replayed from the checkpoint, at {place}"
        speed = self._speed(elapsed, now)
        if end < math.inf:
            done = f"{_rounded(elapsed, 4)} of {end:g} simulated ({_share(elapsed, 0, end)})"
            return f"{done}, about {span_of((end - elapsed) / speed)} left" if speed else done
        done = f"{_rounded(elapsed, 4)} simulated"
        if not speed:
            return f"{done}, at {place}"
        if command is not None and command[1] - command[0] > _SHORTEST_COMMAND * speed:
            left, share = span_of((command[1] - elapsed) / speed), _share(elapsed, *command)
            return f"{done}; this step command: {share}, about {left} left ({place})"
        return f"{done}, {_rounded(60 * speed, 3)} a minute; the end is not known ({place})"

    def _speed(self, elapsed: float, now: float) -> float:
        """Return the simulated time per second, or 0 if that cannot be told."""
        samples = self._samples
        samples.append((now, elapsed))
        while len(samples) > 2 and now - samples[1][0] > _SPEED_WINDOW:
            samples.popleft()
        then, earlier = samples[0]
        return (elapsed - earlier) / (now - then) if now > then else 0.0


def _rounded(value: float, digits: int) -> str:
    """Round to some significant digits, but write 6420 and not 6.42e+03."""
    return f"{float(f'{value:.{digits}g}'):.9g}"


def _share(elapsed: float, start: float, end: float) -> str:
    return f"{min(math.floor(100 * (elapsed - start) / (end - start) + 1e-6), 100)}%"
