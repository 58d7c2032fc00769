"""Run a script from its first line to its last, with an engine that takes its steps."""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _check
from .._display import printable
from ..elements.state import Simulator
from ..errors import GenconnError, ScriptWarning, warn
from ..extraction.purposes import ForScriptDrivenRun
from ..io import atomic
from ..model import Model
from ..model.results import Losses
from ..scripting.outcomes import Abort, Finished
from ..scripting.report import Report
from ..scripting.running_script import ScriptError
from ..simulation.checkpoints import request as checkpoint_request
from ..simulation.engines import EngineOptions, engines
from ..simulation.graphs.display import Display
from ..simulation.output_folder import EarlierFiles, OutputFolder, encoded, made_root
from ..simulation.progress import Forecast, ProgressDisplay
from ..simulation.run_loop import RunLoop
from ..simulation.run_results import Destinations, RunResults
from ..simulation.sampling import Traced, recorded
from ..simulation.script_driven import ScriptDrivenRun
from ..simulation.writers import FileWriters
from .callbacks import ScriptCallbacks
from .commands.simulation import graph_warnings, graphing, script_driven
from .controls import controls_of
from .genesis import THEN, Genesis
from .language.scanner import Scanner
from .result import Result as Result
from .starting import USER_OPTIONS, ScriptStart, check_then

if TYPE_CHECKING:
    from ..simulation.checkpoints.checkpointing import Checkpointing

_CALLS_IN_A_CHECK = 100


class NeedsNodes(GenconnError):
    """The script is one of PGENESIS, which runs only as a model."""


@dataclass(frozen=True)
class RunRequest:
    """What `run_script`, or ``genconn run``, asks of a run."""

    options: EngineOptions
    until: Any = None
    then: str = ""
    record: Sequence[tuple[str, str]] = ()
    outputs: Path | None = None
    earlier: EarlierFiles = field(default_factory=EarlierFiles)
    is_check: bool = False  # for --check: the engine takes no step, and nothing is kept
    destinations: Destinations = field(default_factory=Destinations)
    shows_voltage: bool = False  # of a few somata, if nothing else is recorded
    on_model: Callable[[Model], None] = lambda model: None
    # Record the script's graphs. If none gets a curve, the result's notes say why, as "no_graphs".
    graphs: bool = False
    progress: bool | None = None  # None shows it on a terminal only
    checkpoints: checkpoint_request.CheckpointRequest | None = None


def run_script(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]] = (),
    *,
    until: Any = None,
    record: Sequence[str | tuple[str, str]] = (),
    outputs: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    then: str = "",
    graphs: bool = False,
    time_unit: Any = None,
    target: str = "cpp_standalone",
    delivery: str = "genesis",
    max_events: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    spill_to: str | os.PathLike[str] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float | None = None,
    resume: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Run a GENESIS script exactly, and return its spikes and traces.

    The script runs from top to bottom, as in GENESIS. Each ``step`` advances the simulation, and
    the next line can read the result. genconn's reference engine does the simulating: it reproduces
    GENESIS bit for bit, and needs neither Brian2 nor a compiler. For a PGENESIS script, use
    `import_model` and `genconn.brian.build` instead.

    Parameters
    ----------
    path, include
        As for `import_script`.
    until
        The time at which to stop, counted across resets. A plain number is in the script's unit of
        time. If the script ends earlier, ``then`` runs, and the simulation continues to this time.
    record
        The paths of the elements whose Vm is recorded at every time step. For another field, give
        ``"path:Gk"`` or ``("path", "Gk")``.
    outputs
        The folder for the files that the script writes. Without it, those files are not kept.
    overwrite
        If true, existing files are replaced once the run has ended without an error. A file that
        the script reads is never replaced.
    then, time_unit
        As for `import_model`.
    graphs
        If true, record the curves of the script's XODUS graphs in the result's ``graphs``.
        `genconn.plot.script_graphs` draws them.
    threads
        The largest number of threads to use. The results are the same, bit for bit, for any number.
        By default the engine uses as many cores as make it faster.
    progress
        Whether to show the run's progress and the time left on standard error. By default they are
        shown only on a terminal.
    spill_to
        An existing folder in which to keep large recordings, instead of in memory. The result's
        arrays are then mapped from temporary files there, which are removed with those arrays.
    checkpoint, checkpoint_every
        A file in which to save the run's state, and the seconds of real time between two
        checkpoints (600 by default). A checkpoint is also written on Ctrl-C or SIGTERM, and when
        the run reaches ``until``.
    resume
        A checkpoint to continue from. The script and the options must be the same, except that
        ``until`` may be later. The results are those of an uninterrupted run, from its start.
    delivery, max_events
        As for `genconn.brian.build`.
    target
        One of the targets of `genconn.brian.build`. It is accepted, but has no effect.
    **options
        ``variables``, ``seed``, ``strict``, ``limits``, ``cwd``, ``group_numbered``, ``arguments``,
        ``archive`` and ``remap``, as for `import_script`.

    Returns
    -------
    Result
        The spikes, the recorded traces and the names of the files that were written.

    Raises
    ------
    GenconnError
        If the simulation depends on something that genconn does not support, or on an unknown
        value. The message names it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from genconn import run_script
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     script = pathlib.Path(folder, "decay.g")
    ...     _ = script.write_text('''create compartment /c; setfield /c initVm 1; reset
    ...         while ({getfield /c Vm} > 0.1); step; end; echo {getstat -step} steps''')
    ...     result = run_script(script, record=["/c"])
    3 steps
    >>> len(result.traces["/c"])
    3
    """
    if unknown := set(options) - USER_OPTIONS:
        raise TypeError(f"run_script() got an unexpected keyword argument {min(unknown)!r}")
    if outputs is not None and not isinstance(outputs, str | os.PathLike):
        raise _check.fail("run_script: outputs", "the name of a folder", outputs)
    folder = None if outputs is None else Path(outputs)
    columns, overwrite = recorded(record), _check.flag("run_script: overwrite", overwrite)
    graphs = _check.flag("run_script: graphs", graphs)
    if progress is not None:
        progress = _check.flag("run_script: progress", progress)
    if spill_to is not None and not (
        isinstance(spill_to, str | os.PathLike) and os.path.isdir(spill_to)
    ):
        raise _check.fail("run_script: spill_to", "a folder that exists", spill_to)
    destinations = Destinations(spill_to=None if spill_to is None else Path(spill_to))
    checkpoints = checkpoint_request.checked(checkpoint, checkpoint_every, resume)
    with (
        atomic.Batch(tidies_up=True) as batch,
        engines("run_script", target, delivery, max_events, time_unit, threads=threads) as engine,
    ):
        earlier = EarlierFiles(batch, overwrite, stages_new=bool(checkpoints and folder))
        request = RunRequest(
            engine, until, then, columns, folder, earlier, destinations=destinations
        )
        request = replace(request, graphs=graphs, progress=progress, checkpoints=checkpoints)
        result = run_as_requested(path, include, request, **options)
    if "no_graphs" in result.notes:
        warn(result.notes["no_graphs"], ScriptWarning)
    return result


def run_as_requested(
    path: str | os.PathLike[str],
    include: Sequence[str | os.PathLike[str]],
    request: RunRequest,
    **options: Any,
) -> Result:
    """Do the work of `run_script`, for a caller that has chosen the engine itself."""
    given = ScriptStart(path, include, files=OutputFolder, **options)
    given.progress = ProgressDisplay(request.progress)
    check_then("run_script", request.then)
    table = script_driven.table(request.is_check)
    if request.graphs:
        table = graphing.reported(table)
    with (
        given.running(table, Report(given.strict, examples=1)) as genesis,
        _root(request) as genesis.output_folder.root,
        _checkpointing(genesis, given, request) as checkpoints,
        contextlib.closing(RunResults(request.destinations)) as results,
    ):
        try:
            result = _conduct(genesis, given, request, results, checkpoints)
        except GenconnError as error:
            if genesis.wants_nodes:
                genesis.output_folder.remove_own()  # the run of its model will write them again
                raise NeedsNodes(str(error)) from None
            if checkpoints and _is_out_of_time(error):
                raise ScriptError(f"{error}; {checkpoints.how_to_go_on()}") from None
            raise error from None
        except (KeyboardInterrupt, SystemExit) as stop:
            is_kept = request.outputs and not request.is_check
            if is_kept and genesis.output_folder.has_files_in_place():
                stop.add_note(f"the script's new files in {request.outputs} are incomplete")
            raise
        given.check_use(genesis)
        if request.graphs and not request.is_check:
            result = _with_graphs(genesis, result)
    result.notes.update(given.notes, first_error=genesis.script.report.first_error)
    return result


def _is_out_of_time(error: Exception) -> bool:
    return "the script ran for longer than the limit" in str(error)


def _with_graphs(genesis: Genesis, result: Result) -> Result:
    graphs = graphing.display_of(genesis).graphs()
    if warning := graph_warnings.missing_curves(graphs):
        warn(warning, ScriptWarning)
    if not graphs:
        result.notes["no_graphs"] = graph_warnings.why_no_curves(genesis)
    return replace(result, graphs=graphs)


def _follow_progress(genesis: Genesis, run: ScriptDrivenRun, progress: ProgressDisplay) -> None:
    """Take over the script's line of progress from the first step on."""
    before_steps, forecast = genesis.script.show_progress, Forecast()

    def show() -> None:
        if run.checkpoints:
            run.checkpoints.signals.pass_on_if_overdue()
        if genesis.steps:
            progress.show(forecast.describe(run.position(genesis.loop.command), time.monotonic()))
        else:
            before_steps()

    genesis.script.show_progress = show


def _show(progress: ProgressDisplay, checkpoints: "Checkpointing | None", text: str) -> None:
    if checkpoints:
        checkpoints.note_output(encoded(text))
    if sys.stdout is not None and sys.stdout.isatty():
        text = "\n".join("\t".join(map(printable, line.split("\t"))) for line in text.split("\n"))
        progress.clear()
    print(text, end="")


@contextlib.contextmanager
def _root(request: RunRequest) -> Iterator[Path]:
    """Without a folder of outputs, a script can still read back what it writes."""
    if request.outputs is None or request.is_check:
        with tempfile.TemporaryDirectory(prefix="genconn-") as name:
            yield Path(name).resolve()
        return
    yield made_root(request.outputs)


@contextlib.contextmanager
def _checkpointing(
    genesis: Genesis, given: ScriptStart, request: RunRequest
) -> Iterator["Checkpointing | None"]:
    """Open the run's checkpoints, if it has any, and let them see the script's files and seed."""
    if request.checkpoints is None:
        yield None
        return
    from ..simulation.checkpoints.checkpointing import SOMATIC_VOLTAGES, checkpointing

    engine, earlier, files = request.options, request.earlier, genesis.output_folder
    options = {
        "--set (variables)": genesis.interpreter.pins,
        "--seed": given.seed,
        "script arguments": given.arguments,
        "--then": request.then,
        "--strict": bool(given.strict),
        "--record": [f"{path}:{name}" for path, name in request.record],
        "--outputs": request.outputs is not None,
        "--graphs": request.graphs,
        "--delivery clean": engine.is_clean,
        "--max-events": engine.most_events,
        "--time-unit": engine.time_unit,
        SOMATIC_VOLTAGES: request.shows_voltage and not request.record,
    }
    with checkpointing(
        request.checkpoints, options, earlier.batch, earlier.may_replace, genesis.script
    ) as opened:
        if given.seed is None:
            genesis.stream.clock_owner = opened.clock
        files.on_input = lambda path: opened.note_input(path, files.shown(path))
        files.on_write = opened.note_output
        try:
            yield opened
        except Exception as error:
            # A run that is out of time will be resumed, and must find the folder as this one did.
            if opened.has_caught_up and not _is_out_of_time(error):
                files.keep_after_error()
            raise
        files.keep_after_error()  # the caller may yet fail


def _conduct(
    genesis: Genesis,
    given: ScriptStart,
    request: RunRequest,
    results: RunResults,
    checkpoints: "Checkpointing | None",
) -> Result:
    """Give the `Genesis` a script-driven run, run the script, and gather what came of it."""
    files, is_wanted = genesis.output_folder, request.outputs is not None
    purpose = ForScriptDrivenRun()
    simulator = Simulator(
        genesis.tree, genesis.stream, files, genesis.interpreter.global_value, purpose
    )
    traced = Traced(request.record, request.shows_voltage)
    writers = FileWriters(simulator, files, is_wanted)
    callbacks = ScriptCallbacks(genesis)
    run = ScriptDrivenRun(
        simulator, purpose, callbacks, request.options, writers, traced, results, checkpoints
    )
    run.on_model = request.on_model
    if request.graphs:
        run.display = Display(simulator)
    if request.until is not None:
        _check.positive("until", request.until, _check.TIME)
        run.until = lambda model: model.units.time_of("until", request.until)
    if request.is_check:
        run.calls_left = _CALLS_IN_A_CHECK
    else:
        genesis.show = partial(_show, given.progress, checkpoints)
    genesis.attach(RunLoop(simulator, run), writers)
    genesis.tree.on_delete = writers.discard
    genesis.interpreter.on_script_text = purpose.note_costly_fields
    purpose.note_costly_fields(request.then)
    _follow_progress(genesis, run, given.progress)
    files.begin(request.earlier)
    files.tell = (lambda text: genesis.script.note(text)) if is_wanted else lambda text: None
    with np.errstate(all="ignore"):
        try:
            _run(genesis, run, given.script, request)
            if checkpoints:
                checkpoints.require_caught_up()
        finally:
            if checkpoints:
                checkpoints.end()
            run.close()
            files.flush()
            if run.divergence:  # it comes before the script's other warnings
                warn(run.divergence, ScriptWarning)
    given.progress.show(f"{run.elapsed:g} simulated; the run has ended", is_news=True)
    names = files.written_names()
    passed_over = 0 if is_wanted else len(names) + len(writers.passed_over)
    files.warn_of_given_up()
    Losses().check(False, simulator.events.lost_count())
    return Result(
        results.spikes(),
        results.traces(traced.columns or ()),
        genesis.steps,
        run.elapsed,
        names if is_wanted else [],
        simulator.events.lost_count(),
        run.model,
        results.spike_count,
        results.trials,
        list(results.histories.values()),
        str(genesis.interpreter.stepped.step) if genesis.interpreter.stepped else "",
        any(call.name == "reset" for call in genesis.interpreter.unrun_calls()),
        simulator.time,
        run.needs_results and run.steps_left() > 0,
        passed_over,
        controls_of(genesis),
    )


def _run(genesis: Genesis, run: ScriptDrivenRun, script: Path, request: RunRequest) -> None:
    """Run the script, then the user's text, and then step on as far as was asked."""

    def is_cut_off() -> bool:
        return genesis.loop.is_cut_off or run.needs_results

    genesis.interpreter.run(script)
    if request.then and not is_cut_off():
        genesis.interpreter.run(Scanner(request.then + "\n", THEN))
    elif request.then and not run.needs_results:
        genesis.note_unused_then()
    with genesis.script.placing_errors(), contextlib.suppress(Finished):
        if run.model is None and (request.is_check or request.until is not None or request.record):
            run.ready()
        try:
            while request.until is not None and not is_cut_off():
                run.ready()
                genesis.loop.step_to_the_end()
        except Abort as error:
            raise GenconnError(f"a script_out fails: {error}") from None
