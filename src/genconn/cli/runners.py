"""The ways in which ``genconn run`` runs a model. Each returns a `Result`.

In `of_a_script`, the script drives the run. `in_brian`, `in_neuron` and `with_exact_files` import a
`Model` first, and replay its protocol.
"""

import argparse
import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._display import counted
from ..errors import GenconnError
from ..io import atomic
from ..io.runs import run_files
from ..model import Model, Spikes, Traces
from ..model.share import Share
from ..model.trials import TrialSpikes
from ..simulation.engines import engines
from ..simulation.exact_run import ExactRun
from ..simulation.model_outputs.recorder import OutputRequest
from ..simulation.model_outputs.running import Destination, RunWithOutputs
from ..simulation.output_folder import EarlierFiles
from ..simulation.run_results import Destinations, History
from ..simulation.sampling import recorded
from ..sli.controls import Controls
from ..sli.running import Result, RunRequest, run_as_requested
from . import endings, long_runs, scripts
from .attempts import ScriptWaits
from .results import say, summarise_ignored

_MOST_ADJUSTMENTS = 3


def writes_nwb(given: argparse.Namespace) -> bool:
    if not given.output:
        return False
    from ..io.runs import nwb_out

    return nwb_out.is_named(given.output)


def writes_spike_table(given: argparse.Namespace) -> bool:
    return bool(given.output) and not writes_nwb(given) and not given.check


def _check_output(given: argparse.Namespace, model: Model) -> None:
    if writes_nwb(given):
        from ..io.runs import nwb_out

        nwb_out.check(model)


def keeps_traces(given: argparse.Namespace) -> bool:
    """Return whether the recorded fields are needed when the run has ended."""
    return bool(given.plot or given.against or writes_nwb(given) or prints_summary(given))


def prints_summary(given: argparse.Namespace) -> bool:
    """A run that writes tables, or is compared with one, says only one line about itself."""
    writes_tables = given.traces or given.outputs or (given.output and not writes_nwb(given))
    return not (writes_tables or given.against or given.check)


def of_a_script(given: argparse.Namespace, folder: Path | None, batch: atomic.Batch) -> Result:
    """Run a script from top to bottom, in memory that does not grow with the run."""

    def show(model: Model) -> None:
        _check_output(given, model)
        if given.skip_output:
            raise GenconnError("--skip-output is for NEURON, PGENESIS and saved models")
        print(f"{model.describe()}\n{model.describe_time_step()}", flush=True)

    settings = given.target, given.delivery, given.max_events, given.time_unit, given.check
    threads, checkpoints = given.threads or given.threads_by_default, long_runs.checkpoints(given)
    reference = Path(given.against) if given.against else None
    with (
        engines("run", *settings, threads) as engine,
        _destinations(given, batch) as destinations,
    ):
        request = RunRequest(
            engine,
            given.time,
            given.then,
            recorded(given.record),
            folder,
            EarlierFiles(batch, given.overwrite, reference, bool(checkpoints and given.outputs)),
            given.check,
            destinations,
            shows_voltage=bool(given.plot) or prints_summary(given),
            on_model=show,
            graphs=bool(given.graphs),
            progress=given.progress,
            checkpoints=checkpoints,
        )
        with scripts.collecting_rarely():
            result = run_as_requested(
                given.script, given.include, request, **scripts.options(given)
            )
        summarise_ignored(result.notes)
        if count := result.files_passed_over:
            say(
                f"skipped {counted(count, 'output file')} of the script; add --outputs DIR to "
                "write its files"
            )
        needs_steps = given.output or given.traces or keeps_traces(given)
        if needs_steps and not (result.steps or given.check or result.graphs):
            _refuse_less_than_a_step(given.time, result.model)
            raise ScriptWaits(result.controls)
        if destinations.take_traces and destinations.keeps_traces and not result.steps:
            destinations.take_traces(result.traces)  # the header
    return result


def _refuse_less_than_a_step(time: float | None, model: Model | None) -> None:
    if time and model and time < model.protocol.dt:
        step = model.units.format_time(model.protocol.dt)
        raise GenconnError(
            f"--time {time:g} is shorter than one time step, which is {step}; give a longer time"
        )


@contextlib.contextmanager
def _destinations(given: argparse.Namespace, batch: atomic.Batch) -> Iterator[Destinations]:
    """Tables are written as the run goes. What else is needed at its end waits on disk."""
    keeps_spikes = bool(given.plot or given.against or writes_nwb(given))
    with contextlib.ExitStack() as stack:
        take_spikes = take_traces = None
        if writes_spike_table(given):
            writing = run_files.writing_spikes(given.output, batch, given.trial_column)
            take_spikes = stack.enter_context(writing)
        if given.traces and not given.check:
            take_traces = stack.enter_context(run_files.writing_traces(given.traces, batch))
        spill_to = Path(tempfile.gettempdir())
        yield Destinations(keeps_spikes, keeps_traces(given), spill_to, take_spikes, take_traces)


def in_neuron(adapter: Any, given: argparse.Namespace, batch: atomic.Batch) -> Result | None:
    """Run a model in NEURON. Only the first rank reads a script, writes, and gets the result."""
    built = adapter.build(_model_for_ranks(adapter, given), **scripts.neuron_options(given))
    for column in recorded(given.record):
        built.record(*column)
    writing, files = None, []
    if given.outputs:
        destination = _destination(given, batch, Path(given.outputs))
        writing = adapter.with_outputs(built, given.time, destination)
    built.prepare()
    for sentence in built.adjustments[:_MOST_ADJUSTMENTS]:
        say(sentence)
    if (more := len(built.adjustments) - _MOST_ADJUSTMENTS) > 0:
        say(f"and {counted(more, 'more such adjustment')}")
    if writing and not given.check:
        files = writing.run()
    elif not given.check:
        with endings.ending_at_once():
            built.run(given.time)
    if not adapter.is_first():
        return None
    return _result(given, built.model, built.spikes, built.traces, built.steps, batch, files)


def _model_for_ranks(adapter: Any, given: argparse.Namespace) -> Model | Share | None:
    """Of a saved model, each rank gets its share. A script is imported by the first rank alone."""
    if not given.script.endswith(".npz"):
        request = OutputRequest(False, given.skip_output) if given.outputs else None
        return adapter.by_first(lambda: _model(given, request))  # type: ignore[no-any-return]
    loaded = adapter.load(given.script, adapter.by_first(lambda: scripts.time_unit_of_saved(given)))
    adapter.by_first(lambda: _introduce(given, loaded))
    return loaded  # type: ignore[no-any-return]


def with_exact_files(given: argparse.Namespace, folder: Path, batch: atomic.Batch) -> Result:
    """Run a saved model or one of PGENESIS on the reference engine, with the script's files."""
    model = _model(given, OutputRequest(True, given.skip_output))
    settings = given.target, given.delivery, given.max_events, given.time_unit, given.check
    with engines("run", *settings, given.threads or given.threads_by_default) as engine:
        exact = ExactRun(model, engine)
        for column in recorded(given.record):
            exact.record(*column)
        writing = RunWithOutputs(exact, given.time, _destination(given, batch, folder))
        files = [] if given.check else writing.run()
    return _result(given, model, exact.spikes, exact.traces, exact.steps, batch, files)


def _destination(given: argparse.Namespace, batch: atomic.Batch, folder: Path) -> Destination:
    reference = Path(given.against) if given.against else None
    return Destination(folder, EarlierFiles(batch, given.overwrite, reference), given.skip_output)


def in_brian(given: argparse.Namespace, batch: atomic.Batch) -> Result:
    """Run a model as Brian2 objects: a saved one, one of PGENESIS, or one for --method."""
    from ..brian import projects, simulation  # Brian2 is slow to import

    model = _model(given)
    options = {"method": given.method, "delivery": given.delivery, "max_events": given.max_events}
    columns, steps = recorded(given.record), 0
    none = np.empty(0, int)
    spikes: Spikes = TrialSpikes.at_steps([], none, none, model.protocol, 0)
    traces = Traces(np.empty(0), {})
    if given.check and not columns:
        simulation.prepare(model, given.target, **options)
    else:
        with projects.kept(model, given.target, given.method):
            built = simulation.build(model, target=given.target, **options)
            for column in columns:
                built.record(*column)
            if not given.check:
                built.run(given.time)
                spikes, traces, steps = built.spikes, built.traces, built.steps
                if steps < (wanted := model.steps_in(given.time)):
                    raise GenconnError(
                        f"the run was stopped after {steps:,} of {counted(wanted, 'step')}"
                    )
    return _result(given, model, spikes, traces, steps, batch)


def _model(given: argparse.Namespace, outputs: OutputRequest | None = None) -> Model:
    model = scripts.model_of(given, given.time, outputs=outputs)
    _introduce(given, model)
    return model


def _introduce(given: argparse.Namespace, loaded: Model | Share) -> None:
    """Describe a model, and find what would keep it from running as the command asks."""
    print(loaded, flush=True)
    model = loaded.model if isinstance(loaded, Share) else loaded
    _check_output(given, model)
    if not given.check and given.time is None and not model.protocol.steps:
        if given.script.endswith(".npz"):
            raise GenconnError("the script takes no step of its own; give --time")
        raise ScriptWaits(Controls())


def _result(
    given: argparse.Namespace,
    model: Model,
    spikes: Spikes,
    traces: Traces,
    steps: int,
    batch: atomic.Batch,
    files: Sequence[str] = (),
) -> Result:
    """Save the traces of a model's run, and describe that run as a script's would be."""
    if given.traces and not given.check:
        run_files.write_traces(traces, given.traces, batch)
    assert isinstance(spikes, TrialSpikes)
    return Result(
        spikes,
        traces,
        steps,
        duration=steps * model.protocol.dt,
        files=list(files),
        lost_events=0,
        model=model,
        spike_count=len(spikes.times),
        trials=np.searchsorted(spikes.trials, 1 + np.arange(len(spikes.durations))).tolist(),
        histories=[History(sources) for sources in model.notes.get("spike_files", {}).values()],
        ended_at="--time" if given.time else "",
        may_reset_later=any(step >= steps for step in model.protocol.resets),
        last_time=spikes.durations[-1],
        notes=dict(model.notes),
    )
