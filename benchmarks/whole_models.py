"""The sections that time whole models in genconn, beside GENESIS, Brian2's start and CoreNEURON."""

import functools
import importlib.util
import shutil
import statistics
import sys
import tempfile

import commands
import genesis
import goals
import scripts
from measure import measure
from sections import Section, Unavailable, in_megabytes, in_seconds, table, table_of_first_runs

_FIRST_RUNS = "a first run", "numba's cache empty too"  # the fields of commands.FirstRuns
_TIME_HEADER = ["GENESIS", "genconn, first run", "Ratio", "With numba's cache empty too", "Ratio"]


def _beside_genesis(script, genesis_seconds, first_runs):
    """Return a row of times under `_TIME_HEADER`, and its ratios as figures."""
    row, figures = [in_seconds(genesis_seconds)], {}
    for caches, cost in zip(_FIRST_RUNS, first_runs, strict=True):
        ratio = cost.seconds / genesis_seconds
        row += [in_seconds(cost.seconds), f"{ratio:.2f}"]
        figures[f"{script.label}: time / GENESIS's, {caches}"] = ratio
    return row, figures


def runs():
    """Run models from their first line to their last."""
    rows, figures = [], {}
    for script in (
        *(scripts.TRAUB94, scripts.cortex(), scripts.RSNET, scripts.VANET2),
        *(scripts.PURKINJE, scripts.SIDE_64, scripts.HIPPO2, scripts.ACNET2),
    ):
        theirs = genesis.best(script)
        row, ratios = _beside_genesis(script, theirs.seconds, commands.first_runs(script, "run"))
        rows.append([script.label, *row])
        figures |= ratios
    return Section(table_of_first_runs(["Model", *_TIME_HEADER], rows), figures)


def messages():
    """Run scripts that spend their time and memory on messages."""
    times, memories, figures = [], [], {}
    for script in (
        scripts.ELECTRODES,
        scripts.STEPPED_ELECTRODES,
        scripts.messages(200_000, by_wildcard=True),
        scripts.messages(200_000, by_wildcard=False),
    ):
        theirs, ours = genesis.best(script), commands.first_runs(script, "run")
        row, ratios = _beside_genesis(script, theirs.seconds, ours)
        times.append([script.label, *row])
        figures |= ratios
        memories.append([script.label, in_megabytes(theirs.peak_bytes)])
        for caches, cost in zip(_FIRST_RUNS, ours, strict=True):
            ratio = cost.peak_bytes / theirs.peak_bytes
            memories[-1] += [in_megabytes(cost.peak_bytes), f"{ratio:.2f}"]
            figures[f"{script.label}: memory / GENESIS's, {caches}"] = ratio
    tables = (
        table_of_first_runs(["Time", *_TIME_HEADER], times),
        table_of_first_runs(["Peak memory", *_TIME_HEADER], memories),
    )
    return Section("\n\n".join(tables), figures)


def imports():
    """Compare ``genconn import`` with the time that GENESIS takes to reach the first step."""
    rows, figures = [], {}
    for script in (
        *(scripts.VANET2, scripts.SIDE_64, scripts.HIPPO2, scripts.ACNET2),
        *(scripts.L5P, scripts.NETWORK, scripts.ELECTRODES),
    ):
        seconds = genesis.best(script).set_up
        row, ratios = _beside_genesis(script, seconds, commands.first_runs(script, "import"))
        rows.append([script.name, *row])
        if seconds > goals.LONG_IMPORT_SECONDS:
            figures |= ratios
    header = [name.replace("first run", "import") for name in _TIME_HEADER]
    return Section(table_of_first_runs(["Model", *header], rows), figures)


def models():
    """Time ``import_script`` alone, in a process that has already called it once."""
    rows = []
    for name, path in scripts.PUBLISHED["SCRIPTS"].items():
        script = str(scripts.published_folder() / path)
        timing = measure("files.import_model", script, scripts.library(), repeats=1)
        rows.append([name, f"{timing.count:,}", f"{timing.seconds:.1f} s"])
    return Section(table(["Model", "Synapses", "Import"], rows))


def _start_times():
    """Return the seconds of importing Brian2, and of a small model's first and later runs."""
    script, run = scripts.cortex(), ("run", "-o", "spikes.csv")
    changes = {
        "A later run, with another `--time`": ["--time", 0.2],
        "A later run, with another `--set spacing`": ["--set", "spacing=45e-6"],
        "A later run, with another `--record`": [
            "--record",
            "/E/cell[3]/soma",
            "--traces",
            "t.csv",
        ],
    }
    first = commands.fresh_first_runs(script, *run)
    with tempfile.TemporaryDirectory() as cache:
        costs = {
            '`python -c "import brian2"`': commands.cost_of(
                [sys.executable, "-c", "import brian2"], cache
            ),
            "A first run": first.of_model,
            "A first run, with numba's cache empty too": first.of_installation,
        }
        commands.with_kernels(script, *run, cache=cache)
        for label, words in changes.items():
            costs[label] = commands.with_kernels(script, *run, *words, cache=cache)
    return {label: cost.seconds for label, cost in costs.items()}


def starts():
    """Compare a small model's runs with the time that Python takes to import Brian2."""
    rounds = [_start_times() for _ in range(3)]
    times = {label: statistics.median(each[label] for each in rounds) for label in rounds[0]}
    brian, *own = times
    rows = [[label, in_seconds(t), f"{t / times[brian]:.2f}"] for label, t in times.items()]
    figures = {f"{label} / import brian2": times[label] / times[brian] for label in own}
    return Section(table(["Command", "Time", "Ratio"], rows), figures)


def turns():
    """Compare a loop of trials with as many steps in one ``step`` command."""
    rows, figures = [], {}
    for steps in (2_500, 25_000):
        pair = scripts.trials(100, steps), scripts.trials(1, 100 * steps)
        rounds = [[commands.with_kernels(each, "run").seconds for each in pair] for _ in range(3)]
        loop, piece = map(statistics.median, zip(*rounds, strict=True))
        rows.append([f"{steps:,}", f"{loop:.2f} s", f"{piece:.2f} s", f"{loop / piece:.2f}"])
        figures[f"100 trials of {steps:,} steps / one piece"] = loop / piece
    return Section(
        table(["Time steps per trial", "100 trials", "One `step` command", "Ratio"], rows), figures
    )


@functools.cache  # one measurement serves every table
def _stepping(script, with_files=False):
    """Return the seconds of stepping on one thread and on two, each the median of three runs."""
    rounds = [
        [commands.timed(script, "--threads", n, with_files=with_files).stepping for n in (1, 2)]
        for _ in range(3)
    ]
    return tuple(map(statistics.median, zip(*rounds, strict=True)))


def threads():
    """Time the steps on one thread and on two, alone and while the script's files are written."""
    rows, figures = [], {}
    for script in (scripts.PURKINJE, scripts.SIDE_64, scripts.ACNET2):
        theirs, (one, two) = genesis.best(script).stepping, _stepping(script)
        writing = _stepping(script, with_files=True)
        rows.append([script.label, in_seconds(one), in_seconds(two), f"{one / two:.2f}"])
        rows[-1] += map(in_seconds, (*writing, theirs))
        figures[f"{script.label}: speed on two threads / one"] = one / two
        figures[f"{script.label}: speed of stepping / GENESIS's"] = theirs / min(writing)
    header = ["Model", "One thread", "Two threads", "Speed-up"]
    header += ["One, with files", "Two, with files", "GENESIS, with files"]
    return Section(table(header, rows), figures)


def coreneuron():
    """Compare the reference engine with CoreNEURON, which gets a rank for each of two cores."""
    if not (importlib.util.find_spec("neuron") and shutil.which("mpirun")):
        raise Unavailable("it needs NEURON and mpirun")
    rows = []
    # The adapter does not divide a cell among ranks, so a second rank would have nothing to do.
    for script, ranks in ((scripts.PURKINJE, 1), (scripts.ACNET2, 2)):
        words = "--simulator", "neuron", "--coreneuron", "-o", "spikes.csv"
        ours = commands.first_runs(script, "run").of_model.seconds
        stepping = _stepping(script)[ranks - 1]
        core = commands.timed(script, *words, ranks=ranks)
        cores = "one core" if ranks == 1 else "two cores"
        compared = {
            "a first run": (core.whole, ours),
            "the same, without compiling NEURON's mechanisms": (
                core.whole - core.compiling,
                ours,
            ),
            f"time steps only, both on {cores}": (core.stepping, stepping),
        }
        for what, (theirs, own) in compared.items():
            rows.append(
                [script.label, what, in_seconds(theirs), in_seconds(own), f"{own / theirs:.2f}"]
            )
    return Section(table(["Model", "What is timed", "CoreNEURON", "genconn", "Ratio"], rows))
