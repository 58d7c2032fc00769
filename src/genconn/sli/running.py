"""A script's whole run, from its first line to the time that was asked for."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _check
from .._display import printable
from ..elements.obstacles import listed
from ..elements.state import Simulator
from ..errors import GenconnError, ScriptWarning, warn
from ..extraction.purposes import ForScriptDrivenRun
from ..model import Model, Spikes, Traces
from ..model.results import Losses
from ..scripting.outcomes import Abort, Finished
from ..scripting.report import Progress
from ..simulation.output_folder import EarlierFiles
from ..simulation.recording import History, Results, TakeTraces
from ..simulation.run_loop import RunLoop
from ..simulation.sampling import Traced
from ..simulation.script_driven import ScriptDrivenRun
from ..simulation.stepped_tree import Options
from ..simulation.writers import Writers
from .callbacks import ScriptCallbacks
from .genesis import THEN, Genesis
from .language import syntax as s
from .language.scanner import Scanner

_CALLS_WHEN_DRY = 100


@dataclass(frozen=True)
class Request:
    options: Options
    until: Any = None
    then: str = ""
    record: Sequence[tuple[str, str]] = ()
    outputs: Path | None = None
    earlier: EarlierFiles = field(default_factory=EarlierFiles)
    is_dry: bool = False  # the engine takes no step, and nothing is kept
    keeps_spikes: bool = True
    shows_voltage: bool = False  # of cells that have no spikegen, if nothing else is recorded
    take_traces: TakeTraces | None = None
    on_model: Callable[[Model], None] = lambda model: None


@dataclass(frozen=True, repr=False)
class Result:
    """What a script's run gave.

    Attributes
    ----------
    spikes, traces
        As those of a `Simulation`. Time starts again at each reset.
    steps, duration
        How far it ran, across resets.
    files
        The names of those that the script wrote, in the folder of outputs.
    lost_events
        How many events hsolve's queues have lost, as they do in GENESIS.
    """

    spikes: Spikes
    traces: Traces
    steps: int
    duration: float
    files: list[str]
    lost_events: int
    model: Model | None  # as it was at the first step, without its network and protocol
    spike_count: int
    trials: list[int]  # the first spike of each
    histories: list[History]
    ended_at: str  # where the script was cut off, if it was
    may_reset_later: bool
    last_time: float  # since the last reset
    is_unchecked: bool = False  # a dry run has ended where the script needs results
    files_passed_over: int = 0  # for want of a folder of outputs
    buttons: dict[str, str] = field(default_factory=dict)  # by path, the script of each
    notes: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            f"<Result: {self.spike_count:,} spikes in {self.duration:g}, {len(self.files):,} files>"
        )


def _show_progress(
    host: Genesis, run: ScriptDrivenRun, progress: Progress, before_steps: Callable[[], None]
) -> None:
    if host.steps:
        progress.show(f"{run.elapsed:g} simulated, at {host.script.where}")
    else:
        before_steps()


def _show(progress: Progress, text: str) -> None:
    if sys.stdout is not None and sys.stdout.isatty():
        text = "\n".join("\t".join(map(printable, line.split("\t"))) for line in text.split("\n"))
        progress.clear()
    print(text, end="")


@contextlib.contextmanager
def _root(request: Request) -> Iterator[Path]:
    """Without a folder of outputs, a script can still read back what it writes."""
    if request.outputs is None or request.is_dry:
        with tempfile.TemporaryDirectory(prefix="genconn-") as name:
            yield Path(name).resolve()
        return
    try:
        request.outputs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GenconnError(f"cannot make the folder {request.outputs}: {error.strerror}") from None
    yield Path(os.path.realpath(request.outputs))


def conduct(host: Genesis, script: Path, request: Request, progress: Progress) -> Result:
    """Give the host a script-driven run, run the script, and gather what came of it."""
    files, is_wanted = host.output_folder, request.outputs is not None
    purpose, results = ForScriptDrivenRun(), Results(request.keeps_spikes, request.take_traces)
    simulator = Simulator(host.tree, host.stream, files, host.interpreter.global_value, purpose)
    traced = Traced(request.record, request.shows_voltage)
    writers = Writers(simulator, files, is_wanted)
    run = ScriptDrivenRun(
        simulator, purpose, ScriptCallbacks(host), request.options, writers, traced, results
    )
    run.on_model = request.on_model
    if request.until is not None:
        _check.positive("until", request.until, _check.TIME)
        run.until = lambda model: model.units.time_of("until", request.until)
    if request.is_dry:
        run.calls_left = _CALLS_WHEN_DRY
    else:
        host.show = partial(_show, progress)
    host.attach(RunLoop(simulator, run))
    host.tree.on_delete = writers.discard
    host.interpreter.on_script_text = purpose.note_costly_fields
    purpose.note_costly_fields(request.then)
    host.script.show_progress = partial(
        _show_progress, host, run, progress, host.script.show_progress
    )
    files.begin(request.earlier)
    files.tell = (lambda text: host.script.note(text)) if is_wanted else lambda text: None
    with _root(request) as files.root, np.errstate(all="ignore"):
        try:
            _run(host, run, script, request)
        finally:
            run.close()
            files.flush()
            if run.divergence:  # it comes before the script's other warnings
                warn(run.divergence, ScriptWarning)
    names = files.written_names()
    passed_over = 0 if is_wanted else len(names) + len(writers.passed_over)
    if files.given_up:
        warn(f"some files are missing or end early: {listed(files.given_up)}", ScriptWarning)
    Losses().check(False, simulator.events.lost_count())
    ahead = host.interpreter.reachable(
        host.interpreter.stepped.ahead if host.interpreter.stepped else []
    )
    return Result(
        results.spikes(),
        results.traces(() if request.take_traces else traced.columns or ()),
        host.steps,
        run.elapsed,
        names if is_wanted else [],
        simulator.events.lost_count(),
        run.model,
        results.spike_count,
        results.trials,
        list(results.histories.values()),
        str(host.interpreter.stepped.step) if host.interpreter.stepped else "",
        any(isinstance(node, s.Call) and node.name == "reset" for node in ahead),
        simulator.time,
        run.needs_results and run.steps_left() > 0,
        passed_over,
        {} if host.steps else dict(_buttons(host)),
    )


def _buttons(host: Genesis) -> Iterator[tuple[str, str]]:
    for element in host.tree.root.subtree():
        script = element.fields.get("script")
        if element.kind.base == "xbutton" and type(script) is str and script.strip():
            yield element.path, re.sub(r"<w(idget)?>", lambda _: element.path, script)  # noqa: B023


def _run(host: Genesis, run: ScriptDrivenRun, script: Path, request: Request) -> None:
    """Run the script, then the user's text, and then step on as far as was asked."""

    def is_cut_off() -> bool:
        return host.loop.is_cut_off or run.needs_results

    host.interpreter.run(script)
    if request.then and not is_cut_off():
        host.interpreter.run(Scanner(request.then + "\n", THEN))
    with host.script.placing_errors(), contextlib.suppress(Finished):
        if run.model is None and (request.is_dry or request.until is not None or request.record):
            run.ready()
        try:
            while request.until is not None and not is_cut_off():
                run.ready()
                host.loop.step_to_the_end()
        except Abort as error:
            raise GenconnError(f"a script_out fails: {error}") from None
