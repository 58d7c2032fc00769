"""Run a script from its first line to its last, with an engine that takes its steps."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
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
from ..io import atomic
from ..model import Model
from ..model.results import Losses
from ..scripting.outcomes import Abort, Finished
from ..scripting.report import Report, ScriptProgress
from ..simulation.engines import EngineOptions, engines
from ..simulation.graphs.display import Display
from ..simulation.output_folder import EarlierFiles, OutputFolder
from ..simulation.run_loop import RunLoop
from ..simulation.run_results import RunResults, TakeTraces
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
    keeps_spikes: bool = True
    shows_voltage: bool = False  # of a few somata, if nothing else is recorded
    take_traces: TakeTraces | None = None
    on_model: Callable[[Model], None] = lambda model: None
    # Record the script's graphs. If none gets a curve, the result's notes say why, as "no_graphs".
    graphs: bool = False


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
    **options: Any,
) -> Result:
    """Run a script as GENESIS would. Each ``step`` advances the model, and the script then goes on.

    The steps are taken by genconn's reference engine, and not by Brian2. That engine reproduces
    GENESIS, so that a port has something to be checked against. It needs no compiler.

    Parameters
    ----------
    until
        Stop at this time, counted across resets. If the script ends first, ``then`` runs, and
        stepping goes on. A bare number is in the script's unit.
    record
        Paths whose Vm is kept at every step; "path:Gk" or ("path", "Gk") for another field.
    outputs
        The folder for the script's own files. Without one they are passed over.
    overwrite
        Replace files that are already there, once the run has ended well. A file that the script
        reads is never replaced.
    graphs
        Record what the script's XODUS graphs would show, as the result's ``graphs``.
        `genconn.plot.script_graphs` draws them.
    delivery, max_events
        As for `genconn.brian.build`.
    target
        One of `genconn.brian.build`'s targets. It is accepted, and makes no difference.
    options
        Those of `genconn.import_model`.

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
    with (
        atomic.Batch() as batch,
        engines("run_script", target, delivery, max_events, time_unit) as engine,
    ):
        request = RunRequest(engine, until, then, columns, folder, EarlierFiles(batch, overwrite))
        result = run_as_requested(path, include, replace(request, graphs=graphs), **options)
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
    check_then("run_script", request.then)
    table = script_driven.table(request.is_check)
    if request.graphs:
        table = graphing.reported(table)
    with given.running(table, Report(given.strict, examples=1)) as genesis:
        try:
            result = _conduct(genesis, given.script, request, given.progress)
        except GenconnError as error:
            raise (NeedsNodes(str(error)) if genesis.wants_nodes else error) from None
        given.check_use(genesis)
        if request.graphs and not request.is_check:
            result = _with_graphs(genesis, result)
    result.notes.update(given.notes, first_error=genesis.script.report.first_error)
    return result


def _with_graphs(genesis: Genesis, result: Result) -> Result:
    graphs = graphing.display_of(genesis).graphs()
    if warning := graph_warnings.missing_curves(graphs):
        warn(warning, ScriptWarning)
    if not graphs:
        result.notes["no_graphs"] = graph_warnings.why_no_curves(genesis)
    return replace(result, graphs=graphs)


def _show_progress(
    genesis: Genesis,
    run: ScriptDrivenRun,
    progress: ScriptProgress,
    before_steps: Callable[[], None],
) -> None:
    if genesis.steps:
        progress.show(f"{run.elapsed:g} simulated, at {genesis.script.where}")
    else:
        before_steps()


def _show(progress: ScriptProgress, text: str) -> None:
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
    try:
        request.outputs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GenconnError(f"cannot make the folder {request.outputs}: {error.strerror}") from None
    yield Path(os.path.realpath(request.outputs))


def _conduct(
    genesis: Genesis, script: Path, request: RunRequest, progress: ScriptProgress
) -> Result:
    """Give the `Genesis` a script-driven run, run the script, and gather what came of it."""
    files, is_wanted = genesis.output_folder, request.outputs is not None
    purpose, results = ForScriptDrivenRun(), RunResults(request.keeps_spikes, request.take_traces)
    simulator = Simulator(
        genesis.tree, genesis.stream, files, genesis.interpreter.global_value, purpose
    )
    traced = Traced(request.record, request.shows_voltage)
    writers = FileWriters(simulator, files, is_wanted)
    run = ScriptDrivenRun(
        simulator, purpose, ScriptCallbacks(genesis), request.options, writers, traced, results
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
        genesis.show = partial(_show, progress)
    genesis.attach(RunLoop(simulator, run))
    genesis.tree.on_delete = writers.discard
    genesis.interpreter.on_script_text = purpose.note_costly_fields
    purpose.note_costly_fields(request.then)
    genesis.script.show_progress = partial(
        _show_progress, genesis, run, progress, genesis.script.show_progress
    )
    files.begin(request.earlier)
    files.tell = (lambda text: genesis.script.note(text)) if is_wanted else lambda text: None
    with _root(request) as files.root, np.errstate(all="ignore"):
        try:
            _run(genesis, run, script, request)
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
    return Result(
        results.spikes(),
        results.traces(() if request.take_traces else traced.columns or ()),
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
    with genesis.script.placing_errors(), contextlib.suppress(Finished):
        if run.model is None and (request.is_check or request.until is not None or request.record):
            run.ready()
        try:
            while request.until is not None and not is_cut_off():
                run.ready()
                genesis.loop.step_to_the_end()
        except Abort as error:
            raise GenconnError(f"a script_out fails: {error}") from None
