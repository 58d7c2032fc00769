"""``genconn run``: run a script or a saved model, save its results, and compare them with a file.

`run` checks the arguments and lets one of `runners` run the model. `verdicts` and `value_verdicts`
then make the comparison of ``--against``. `sweeps` repeats all this for ``--sweep``.
"""

import argparse
import contextlib
import shlex
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._display import counted, printable
from ..errors import GenconnError
from ..io import atomic, failures
from ..io.runs import run_files
from ..model import Units
from ..model.trials import TrialSpikes
from ..sli.running import NeedsNodes, Result
from . import launching, long_runs, runners, scripts
from .arguments import Add, files_named
from .command_lines import repeating
from .results import SAME, check_picture, guarding, save_figure, say

if TYPE_CHECKING:  # what only some option needs is imported where it is used, for a quick start
    from ..io.runs.spike_files import SpikeFile
    from ..io.runs.voltage_files import SampledValues

    Reference = SampledValues | SpikeFile | None  # what --against holds

SUMMARY = "run a GENESIS script with exactly GENESIS's results, or run it in NEURON"
DETAILS = (
    "By default this is an exact run: the script runs on genconn's reference engine, and not in "
    "Brian2. That engine reproduces GENESIS bit for bit, so that you can check a port against "
    "it. Saved models and PGENESIS scripts are also run exactly, in Brian2, or on the reference "
    "engine if you give --outputs. Runs with --method or in NEURON are not exact. Words after -- "
    "are passed to the script as its arguments."
)
EXAMPLES = {
    "model.g": "Run the script, and print a summary of its spikes and rates.",
    "136175.zip": "Find the main script in an archive or a folder, and run it.",
    "model.g --graphs windows.png": "Draw the graphs that the script would show in XODUS.",
    "model.g --time 0.5 -o spikes.csv --plot raster.png": "Run for 0.5 s, if the script is in "
    "seconds.",
    "model.g --record /cell/soma -o results.nwb": "Save spikes and a voltage for analysis.",
    "model.g --simulator neuron --outputs DIR": "Write the script's own files from NEURON.",
    "model.g --then step_tmax --set tmax=2": "Change a variable, and call a button's function.",
    "model.g -o spikes.csv --checkpoint run.ckpt": "Save checkpoints, from which --resume "
    "continues.",
    "model.g -- 0.5 fast": "Pass the script its own arguments, which it reads with argv.",
}
USAGE = scripts.USAGE
GROUPS = {
    "saving results": (
        "-o",
        "--trial-column",
        "--record",
        "--traces",
        "--outputs",
        "--overwrite",
        "--skip-output",
    ),
    "drawing": ("--graphs", "--plot"),
    **scripts.GROUPS,
    "checking": ("--check", "--against", "--cells"),
    **long_runs.GROUPS,
    "running many times": ("--sweep", "--jobs"),
    "choosing how to simulate": (
        "--simulator",
        "--method",
        "--target",
        "--delivery",
        "--coreneuron",
        "--solve-trees",
        "--lengthen-delays",
    ),
    **scripts.LAST_GROUPS,
}
DEFAULTS = {"needs_steps": True, "threads_by_default": None}  # a sweep divides the cores
_SAVING_MORE = """
Nothing was saved. To save results, add any of these options:
  -o spikes.csv, or -o results.nwb     the spikes
  --record PATH --traces traces.csv    a voltage or another field; genconn info lists them
  --outputs DIR                        the files that the script writes
  --graphs FIG.png, or --plot FIG.png  the script's own graphs, or its spikes and voltages"""


def arguments(add: Add) -> None:
    scripts.takes_a_time(add)
    scripts.takes_a_model(add)
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="save the spikes as a .csv table of cell and time, with times in the script's "
        "unit; or save the spikes, trials and recorded fields as an .nwb file",
    )
    add(
        "--trial-column",
        action="store_true",
        help="add each spike's trial to the table of -o; trials count from 1, and a reset "
        "starts the next",
    )
    add(
        "--record",
        action="append",
        default=[],
        metavar="PATH[:FIELD]",
        help="record a field (default: Vm) of the elements at PATH, for --traces, --plot or an "
        ".nwb file; PATH may have wildcards, and the option may be repeated",
    )
    add(
        "--traces",
        metavar="FILE.csv",
        help="save the fields of --record as a table, in the script's units",
    )
    add(
        "--outputs",
        metavar="DIR",
        help="write the script's output files into this folder (default: they are not written)",
    )
    add(
        "--overwrite",
        action="store_true",
        help="let the script's output files replace those already in --outputs, once the run "
        "has succeeded",
    )
    add(
        "--skip-output",
        action="append",
        default=[],
        metavar="PATH",
        help="leave out this output element or file, when NEURON, a PGENESIS script or a saved "
        "model writes --outputs; * is a wildcard, and the option may be repeated",
    )
    add(
        "--graphs",
        metavar="FIG",
        help="draw the graphs that the script would show in its XODUS windows, as a .png, .pdf "
        "or .svg file",
    )
    add(
        "--plot",
        metavar="FIG",
        help="draw the spikes and the fields of --record, as a .png, .pdf or .svg file; without "
        "--record, a model of few cells shows the voltages of their somata",
    )
    add(
        "--against",
        metavar="FILE",
        help="compare the run with a file of spikes or voltages that GENESIS wrote, and exit "
        "with 1 if they differ",
    )
    long_runs.arguments(add)
    add(
        "--sweep",
        type=_swept_values,
        action="append",
        default=[],
        metavar="NAME=A,B,...",
        help="run once for each value of a global variable, in the script's units; repeat the "
        "option to run every combination. Each run's files go into a folder NAME=A",
    )
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="make this many runs of a sweep at a time (default: as many as the cores allow)",
    )
    add(
        "--cells",
        metavar="PATH",
        help="the spike sources that the file of --against records, in its order, such as "
        "/net/cell[]/soma/spike (default: inferred from the file and the script)",
    )
    add(
        "--check", action="store_true", help="say whether the script can run, without simulating it"
    )
    add(
        "--simulator",
        choices=["brian2", "neuron"],
        default="brian2",
        help="choose neuron to run the model in NEURON (default: brian2, which gives the exact "
        "run, usually on the reference engine)",
    )
    scripts.takes_neuron(add)
    add(
        "--target",
        choices=["cpp_standalone", "cython", "numpy"],
        default="cpp_standalone",
        help="Brian2's code generation target, for --method, saved models and PGENESIS scripts "
        "(default: cpp_standalone)",
    )
    add(
        "--delivery",
        choices=["genesis", "clean"],
        default="genesis",
        help="choose clean to deliver every spike after its delay (default: genesis, which "
        "shifts and loses events as GENESIS's hsolve does)",
    )
    add(
        "--method",
        metavar="NAME",
        help="run the model's differential equations in Brian2 with this integrator, such as "
        "rk4 (default: GENESIS's own update rule)",
    )
    add(
        "--max-events",
        type=int,
        metavar="N",
        help="reserve memory for this many pending synaptic events, if a run reports that it "
        "had too little (default: estimated from the model)",
    )


def _swept_values(text: str) -> list[tuple[str, str]]:
    name, _, values = text.partition("=")
    if not name.isidentifier() or not all(values.split(",")):
        raise argparse.ArgumentTypeError(f"must be NAME=A,B,..., got {text!r}")
    return [(name, value) for value in values.split(",")]


def _check_arguments(given: argparse.Namespace) -> None:
    long_runs.check(given)
    if _needs_a_model(given):
        long_runs.refuse_for(given, "a saved model, --method or NEURON")
    uses_traces = given.traces or runners.keeps_traces(given)
    if given.traces and not given.record:
        raise GenconnError("--traces needs --record PATH, which chooses the fields to save")
    if given.record and not uses_traces:
        raise GenconnError(
            "the fields of --record would not be saved; add --traces FILE.csv or --plot FIG.png, "
            "or give -o an .nwb file"
        )
    if given.graphs and _needs_a_model(given):
        raise GenconnError(
            "--graphs needs the exact run of a script, so it cannot be used with a saved model, "
            "--method or NEURON; use --plot instead"
        )
    if runners.writes_nwb(given):
        from ..io.runs import nwb_out

        nwb_out.check()
    if given.outputs and given.method:
        raise GenconnError(
            "--outputs cannot be used with --method; it needs the exact run or NEURON"
        )
    if given.skip_output and not given.outputs:
        raise GenconnError("--skip-output needs --outputs")
    is_neuron = given.simulator == "neuron"
    if is_neuron and (
        given.method or given.sweep or given.max_events or given.target != "cpp_standalone"
    ):
        raise GenconnError(
            "--method, --sweep, --max-events and --target cannot be used with --simulator neuron"
        )
    if not is_neuron and any(scripts.neuron_options(given).values()):
        raise GenconnError(
            "--coreneuron, --lengthen-delays and --solve-trees need --simulator neuron"
        )
    if given.trial_column and (not given.output or runners.writes_nwb(given)):
        raise GenconnError(
            "--trial-column adds a column to the table of spikes; give -o with a .csv file"
        )
    if given.cells is not None and not given.against:
        raise GenconnError("--cells lists the spike sources of a file; give it with --against")
    for name in files_named(given):
        with failures.about(name, "write") as path:
            path.absolute().parent.stat()
            if path.is_dir() or (given.outputs and path.resolve() == Path(given.outputs).resolve()):
                raise GenconnError("it is a folder, not a file")
    for name in filter(None, (given.plot, given.graphs)):
        check_picture(name)


def _needs_a_model(given: argparse.Namespace) -> bool:
    """Return whether the run starts from a `Model`, rather than being driven by the script."""
    return bool(given.method) or given.simulator != "brian2" or given.script.endswith(".npz")


def run(given: argparse.Namespace) -> int:
    if given.simulator != "brian2":
        from ..adapters import registry

        return _with_all_ranks(registry.simulator(given.simulator), given)
    if given.sweep:
        from . import sweeps

        _check_arguments(given)
        return sweeps.run(given, run)
    with contextlib.ExitStack() as stack:
        batch, reference = _prepare(given, stack)
        folder = Path(given.outputs) if given.outputs else None
        if _needs_a_model(given):
            return _run_model(reference, folder, given, batch)
        if folder is None and _has_values(reference) and not given.record:
            # The values to compare are then those of the script's own file.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="genconn-")))
        try:
            result = runners.of_a_script(given, folder, batch)
        except NeedsNodes:
            if given.graphs:
                raise GenconnError(
                    "--graphs cannot be used with a PGENESIS script; use --plot instead"
                ) from None
            long_runs.refuse_for(given, "a PGENESIS script")
            return _run_model(reference, folder, given, batch)
        return _conclude(result, reference, folder, given, batch)


def _run_model(
    reference: "Reference", folder: Path | None, given: argparse.Namespace, batch: atomic.Batch
) -> int:
    """Brian2's fast target hands over no samples as it goes, so the files need another engine."""
    if folder is None:
        return _conclude_model(runners.in_brian(given, batch), reference, None, given, batch)
    result = runners.with_exact_files(given, folder, batch)
    return _conclude_model(result, reference, folder, given, batch)


def _with_all_ranks(adapter: Any, given: argparse.Namespace) -> int:
    """Run in NEURON. Every MPI rank makes the same calls, but only the first reports errors."""
    with contextlib.ExitStack() as stack:
        if not adapter.is_first():
            stack.enter_context(contextlib.suppress(GenconnError))
        prepared = adapter.by_first(lambda: _prepare(given, stack))
        batch, reference = prepared or (atomic.Batch(), None)
        if (result := runners.in_neuron(adapter, given, batch)) is not None:
            folder = Path(given.outputs) if given.outputs else None
            return _conclude_model(result, reference, folder, given, batch)
    return SAME


def _prepare(
    given: argparse.Namespace, stack: contextlib.ExitStack
) -> tuple[atomic.Batch, "Reference"]:
    """Find mistakes before the run. Return the batch of output files, and what --against holds."""
    _check_arguments(given)
    outputs = {
        "-o": given.output,
        "--traces": given.traces,
        "--plot": given.plot,
        "--graphs": given.graphs,
    }
    batch = stack.enter_context(guarding([given.script], outputs))
    if not given.against:
        return batch, None
    from ..io.runs import spike_files, voltage_files

    with failures.about(given.against, "read") as path:
        batch.protect(path, "--against")
    if not voltage_files.holds_voltages(given.against):
        return batch, spike_files.read_by_path(given.against)
    if given.cells is not None:
        raise GenconnError(
            f"--cells is for a file of spikes, but {given.against} has sampled values; name its "
            "columns with --record instead"
        )
    return batch, voltage_files.read(given.against)


def _has_values(reference: "Reference") -> bool:
    if reference is None:
        return False
    from ..io.runs.voltage_files import SampledValues

    return isinstance(reference, SampledValues)


def _conclude_model(
    result: Result,
    reference: "Reference",
    folder: Path | None,
    given: argparse.Namespace,
    batch: atomic.Batch,
) -> int:
    """Unlike a script-driven run, that of a `Model` has not written its spikes as it went."""
    if runners.writes_spike_table(given):
        assert isinstance(result.spikes, TrialSpikes)
        run_files.write_spikes(result.spikes, given.output, batch, given.trial_column)
    return _conclude(result, reference, folder, given, batch)


def _conclude(
    result: Result,
    reference: "Reference",
    folder: Path | None,
    given: argparse.Namespace,
    batch: atomic.Batch,
) -> int:
    """Say what the run gave, write its files, and give the verdict."""
    if given.check:
        return _say_checked(result)
    if runners.prints_summary(given):
        _print_summary(result, given)
    else:
        files = (
            f"; {counted(len(result.files), 'file')} in {given.outputs}" if given.outputs else ""
        )
        count = (
            counted(result.spike_count, "spike")
            if result.spikes.paths
            else counted(result.steps, "step")
        )
        units = result.model.units if result.model else Units(is_time_known=False)
        print(f"{count} in {units.format_time(result.duration)}{files}")
    if runners.writes_nwb(given):
        result.to_nwb(given.output, command=repeating(given, result.notes), batch=batch)
    elif given.output:
        assert isinstance(result.spikes, TrialSpikes)
        _list_trials(result.spikes, given, batch)
        if not (result.spikes.paths or given.traces):
            say(
                f"warning: {given.output} has only a header, as the model has no spikegen or "
                "other spike source; --record PATH --traces FILE.csv saves a voltage"
            )
    if given.graphs:
        _save_graphs(result, given, batch)
    if reference is not None:
        return _give_verdict(reference, result, folder, given, batch)
    if given.plot:
        from .. import plot

        save_figure(plot.results(result.spikes, result.traces, result.model), given.plot, batch)
    return SAME


def _give_verdict(
    reference: "SampledValues | SpikeFile",
    result: Result,
    folder: Path | None,
    given: argparse.Namespace,
    batch: atomic.Batch,
) -> int:
    from ..io.runs.voltage_files import SampledValues
    from . import value_verdicts, verdicts

    if isinstance(reference, SampledValues):
        return value_verdicts.of_values(reference, result, folder, given, batch)
    return verdicts.of_spikes(reference, result, given, batch)


def _save_graphs(result: Result, given: argparse.Namespace, batch: atomic.Batch) -> None:
    if result.graphs:
        from .. import plot

        save_figure(plot.script_graphs(result.graphs), given.graphs, batch)
        return
    problem = f"--graphs: {given.graphs} was not written: {result.notes['no_graphs']}"
    if len(files_named(given)) == 1 and not (given.outputs or given.against):
        raise GenconnError(problem)
    say(f"warning: {problem}")  # an error would throw the other results away


def _print_summary(result: Result, given: argparse.Namespace) -> None:
    print(f"\n{result.summary().text()}")
    if stepping := [choice for choice in result.controls.choices if choice.steps]:
        options = dict.fromkeys(f"--then {shlex.quote(choice.text)}" for choice in stepping[:3])
        if not given.then:
            print(
                "\nTo continue with one of the script's buttons, add "
                f"{printable(' or '.join(options))}"
            )
    if not (given.output or given.plot or given.graphs):
        print(_SAVING_MORE)


def _list_trials(spikes: TrialSpikes, given: argparse.Namespace, batch: atomic.Batch) -> None:
    """Write the small file that says how a file of spikes divides into trials, if it needs one."""
    from ..io.runs import trial_files

    if len(spikes.durations) < 2 or given.trial_column:
        trial_files.remove(Path(given.output), batch)
        return
    companion = trial_files.write(spikes, Path(given.output), batch)
    listed = f", and {companion} says how many spikes each has" if companion else ""
    say(
        f"warning: {given.output} pools {len(spikes.durations):,} trials, whose times each start "
        f"at 0{listed}; --trial-column adds a trial column to the spikes"
    )


def _say_checked(result: Result) -> int:
    """Give the answer of ``--check``."""
    if not result.steps:
        launching.list_controls(result.controls)
    model = result.model  # which may be only an outline of the model that MPI ranks have read
    if model is None or not (model.context.kinds if model.context else model.paths):
        raise GenconnError(
            "there is nothing to run: the script builds no element that is simulated, or never "
            "resets"
        )
    if result.is_unchecked:
        print(
            f"it can run as far as {result.ended_at}; the rest depends on simulated results, so "
            "--check cannot test it"
        )
    else:
        print("it can run")
    return SAME
