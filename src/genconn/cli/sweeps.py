"""``genconn run --sweep``: one run for each value of a variable, on all cores."""

import argparse
import contextlib
import copy
import io
import itertools
import math
import multiprocessing
import multiprocessing.connection
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from .._display import counted
from ..engine import available_cores
from ..errors import GenconnError
from ..io import failures, unfinished
from ..simulation.progress import ProgressDisplay, span_of
from . import endings
from .arguments import FILE_OPTIONS, files_named, options_of
from .results import ERROR, say, saying_warnings

_MOST_RUNS = 10_000
_SECONDS_TO_STOP = 5.0
_UNFIT = re.compile(r"[^\w.+-]", re.ASCII)
Run = Callable[[argparse.Namespace], int]


def _planned(given: argparse.Namespace) -> dict[str, argparse.Namespace]:
    """Return the arguments of each run, by the label that also names its folder."""
    names = [settings[0][0] for settings in given.sweep] + list(dict(given.set))
    if len(set(names)) < len(names):
        raise GenconnError(
            "--sweep: a variable is given twice; name each only once among --sweep and --set"
        )
    if given.jobs is not None and given.jobs < 1:
        raise GenconnError(f"--jobs must be 1 or more, got {given.jobs}")
    runs: dict[str, argparse.Namespace] = {}
    for settings in itertools.product(*given.sweep):
        label = ",".join(f"{name}={_UNFIT.sub('_', value)}" for name, value in settings)
        if label in runs:
            raise GenconnError(f"--sweep: {label} comes twice, so two runs would share a folder")
        if len(runs) >= _MOST_RUNS:
            raise GenconnError(f"--sweep: there are over {_MOST_RUNS:,} runs; split the sweep")
        options = runs[label] = copy.copy(given)
        options.sweep, options.set = [], [*given.set, *settings]
        options.progress = None  # the sweep shows its own
        options.outputs = given.outputs and str(Path(given.outputs, label))
        for key in FILE_OPTIONS:
            if name := getattr(given, key):
                setattr(options, key, str(Path(name).parent / label / Path(name).name))
    return runs


class _RunOutput(NamedTuple):
    status: int
    printed: str  # to stdout
    said: str  # to stderr


def _end_with_parent() -> None:
    multiprocessing.parent_process().join()  # type: ignore[union-attr]
    os.kill(os.getpid(), signal.SIGTERM)


def _one(run: Run, given: argparse.Namespace, sender: Any) -> None:
    """Make one run, in a process of its own. Only the parent reacts to the terminal's signals."""

    def command() -> int:
        if not given.check:
            for name in files_named(given):
                Path(name).parent.mkdir(exist_ok=True)
        with saying_warnings(given):
            return run(given)

    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    printed, said = io.StringIO(), io.StringIO()
    with (
        endings.cleaning_up_after_signals(),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(said),
        failures.advising(options_of(given)),
    ):
        status = min(endings.status_of(command), ERROR)
    sender.send(_RunOutput(status, printed.getvalue(), said.getvalue()))


class _Job:
    """One run of a sweep and its process, which may be killed at any time."""

    def __init__(self, label: str, run: Run, given: argparse.Namespace) -> None:
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.label, self._given = label, given
        self.receiver, sender = context.Pipe(duplex=False)
        self.process = context.Process(target=_one, args=(run, given, sender))
        with sender:
            self.process.start()

    def outcome(self) -> _RunOutput:
        """Return what the run has sent, or the cause of its death. The receiver must be ready."""
        try:
            outcome: _RunOutput = self.receiver.recv()
        except (EOFError, OSError):
            self.finish()
            return _RunOutput(ERROR, "", f"error: {_cause_of_death(self.process.exitcode)}")
        self.finish()
        return outcome

    def finish(self) -> None:
        """Wait for the process, and delete the unfinished files that a killed one has left."""
        self.process.join(_SECONDS_TO_STOP)
        self.process.kill()
        self.process.join()
        self.receiver.close()
        if self.process.exitcode:
            given = self._given
            names = files_named(given)
            files = [file for name in names for file in Path(name).parent.glob("*.part")]
            files += Path(given.outputs).rglob("*.part") if given.outputs else ()
            unfinished.remove_those_of(self.process.pid, files)


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"the run ended with the status {code}, and gave no result"
    return (
        f"the run was ended by signal {-code} ({signal.strsignal(-code)}); the system does that "
        "to a process that exceeds its memory or its processor time"
    )


def _outcomes(
    runs: dict[str, argparse.Namespace], run_one: Run, count: int, stopped: list[str]
) -> Generator[tuple[str, _RunOutput], None, None]:
    """Yield each run's outcome, in the order of the runs, with ``count`` of them going at once.

    If the sweep is stopped, ``stopped`` gets the labels of the runs that were going.
    """
    waiting = iter(runs.items())
    jobs: list[_Job] = []
    done: dict[str, _RunOutput] = {}
    try:
        for label in runs:
            while label not in done:
                for following, given in itertools.islice(waiting, count - len(jobs)):
                    jobs.append(_Job(following, run_one, given))
                ready = multiprocessing.connection.wait([job.receiver for job in jobs])
                for job in [job for job in jobs if job.receiver in ready]:
                    done[job.label] = job.outcome()
                    jobs.remove(job)
            yield label, done.pop(label)
    except (KeyboardInterrupt, GeneratorExit):
        stopped += [job.label for job in jobs]
        raise
    finally:
        for job in jobs:
            job.process.terminate()
        for job in jobs:
            job.finish()


@contextlib.contextmanager
def _naming_incomplete_files(runs: dict[str, argparse.Namespace]) -> Iterator[list[str]]:
    """Yield a list for the labels of stopped runs, whose folders the stop message then names."""
    stopped: list[str] = []
    try:
        yield stopped
    except KeyboardInterrupt as stop:
        for folder in (runs[label].outputs for label in stopped):
            if folder and any(Path(folder).glob("*")):
                stop.add_note(f"the script's new files in {folder} are incomplete")
        raise


def _divide_cores(given: argparse.Namespace, count: int) -> tuple[int, int | None]:
    """Return how many of ``count`` runs go at once, and the threads of each."""
    cores = available_cores()
    jobs = min(count, given.jobs or max(1, cores // (given.threads or 1)))
    if given.threads or jobs == 1:
        return jobs, given.threads
    return jobs, max(1, cores // jobs)


def _progress(done: int, count: int, jobs: int, seconds: float) -> str:
    """The estimate takes all runs to be equally long, and so counts rounds of ``jobs`` runs."""
    state, rounds = f"{done:,} of {counted(count, 'run')} done", math.ceil(done / jobs)
    left = seconds / rounds * (math.ceil(count / jobs) - rounds)
    return f"{state}, about {span_of(left)} left" if left else state


def run(given: argparse.Namespace, run_one: Run) -> int:
    """Return the worst status of the runs. One that fails does not stop the others."""
    runs, worst, seen = _planned(given), 0, set()
    if given.check:  # which makes no folders
        for options in runs.values():
            options.output, options.plot, options.trial_column = None, None, False
            options.traces, options.graphs = given.traces, None
    jobs, threads = _divide_cores(given, len(runs))
    for options in runs.values():
        options.threads_by_default = threads
    progress, began = ProgressDisplay(given.progress), time.monotonic()
    with contextlib.ExitStack() as stack:
        stopped = stack.enter_context(_naming_incomplete_files(runs))
        outcomes = stack.enter_context(contextlib.closing(_outcomes(runs, run_one, jobs, stopped)))
        stack.callback(progress.clear)
        for done, (label, (status, printed, said)) in enumerate(outcomes, 1):
            progress.clear()
            print(f"== {label}\n{printed}", end="", flush=True)
            for line in said.splitlines():
                if line not in seen or "error:" in line:
                    seen.add(line)
                    say(f"{label}: {line.removeprefix('genconn: ')}")
            worst = max(worst, status)
            state = _progress(done, len(runs), jobs, time.monotonic() - began)
            progress.show(state, is_news=done == len(runs))
    return worst
