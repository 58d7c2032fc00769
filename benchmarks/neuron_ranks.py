"""Measures jobs of NEURON on several MPI ranks: their time, and the memory of the largest rank."""

import contextlib
import importlib.util
import itertools
import os
import shutil
import sys
import tempfile
from pathlib import Path

import commands
import scripts
from sections import Section, Unavailable, in_megabytes, in_seconds, table

MEMORY_RANKS = 1, 2, 4, 8
LARGE = scripts.cortex(side=160)
_FEW_STEPS = 1e-3  # seconds: a job has its peak of memory once the cells are built
_SAVE = """import sys, genconn
script, until, *folders = sys.argv[1:]
genconn.save(genconn.import_model(script, folders, until=float(until)), "model.npz")
"""


class Jobs:
    """Runs NEURON in a copy of a script's folder, where it has saved the model as model.npz."""

    def __init__(self, script, scratch, cache):
        self._copy, self._cache = script.copied_to(scratch), cache
        folders = script.search_path()
        self.from_script = [self._copy.name, *(word for x in folders for word in ("-I", x))]
        saving = [sys.executable, "-c", _SAVE, self._copy.name, script.simulated, *folders]
        commands.cost_of(saving, self._copy.parent)

    def cost(self, words, simulated, ranks, checkout=None):
        """Return the cost of a job. ``checkout`` is a folder with another version of genconn."""
        start = ["mpirun", "-n", ranks] if ranks > 1 else []
        if ranks > os.cpu_count():
            start += ["--oversubscribe", "--mca", "mpi_yield_when_idle", 1]
        options = "--simulator", "neuron", "--time", simulated, "-o", "spikes.csv"
        variables = {"GENCONN_CACHE": self._cache}
        if checkout:
            variables["PYTHONPATH"] = f"{checkout / 'src'}{os.pathsep}{checkout / 'adapters'}"
        command = [*start, sys.executable, "-m", "genconn", "run", *words, *options]
        cost = commands.cost_of(command, self._copy.parent, **variables)
        print(f"{words[0]} on {ranks}: {cost.seconds:.1f} s", file=sys.stderr, flush=True)
        return cost

    def compile(self, words, checkout=None):
        """Fill the cache, so that the jobs after this one do not compile."""
        self.cost(words, _FEW_STEPS, 1, checkout)


def _times(jobs, earlier):
    """Return the table of ACnet2's times, and its figures."""
    saved, core = ["model.npz"], ["model.npz", "--coreneuron"]
    starts = {
        "From the script": (jobs.from_script, None),
        "From the saved model": (saved, None),
        "From the saved model, in CoreNEURON": (core, None),
    }
    if earlier:
        starts["From the saved model, with the earlier release"] = saved, earlier
    rows, figures, seconds = [], {}, {}
    for name, (words, checkout) in starts.items():
        jobs.compile(core if words is core else saved, checkout)
        one, two = seconds[name] = [
            jobs.cost(words, scripts.ACNET2.simulated, ranks, checkout).seconds for ranks in (1, 2)
        ]
        if not checkout:  # the manual describes this release only
            rows.append([name, in_seconds(one), in_seconds(two), f"{one / two:.2f}"])
            figures[f"two ranks / one: {name}"] = one / two
    if earlier:
        pairs = zip(seconds["From the saved model"], seconds[name], strict=True)
        for ranks, (ours, theirs) in enumerate(pairs, 1):
            figures[f"time / the earlier release's: ACnet2 on {ranks}"] = ours / theirs
    return table([scripts.ACNET2.label, "One rank", "Two ranks", "Speed-up"], rows), figures


def _peaks(jobs):
    """Return the peak of the largest rank, for each number of ranks."""
    jobs.compile(["model.npz"])
    return [jobs.cost(["model.npz"], _FEW_STEPS, ranks).peak_bytes for ranks in MEMORY_RANKS]


def memory(acnet2, large, small):
    """Return the table of the largest ranks' peaks, and its figures.

    ``large`` and ``small`` are of one script, so their difference is what the cells take.
    """
    peaks = {"ACnet2, 2,880 cells": acnet2, "`cortex.g`, 32,000 cells": large}
    figures = {
        f"largest rank, with twice the ranks / before: {name}": max(
            more / fewer for fewer, more in itertools.pairwise(own)
        )
        for name, own in peaks.items()
    }
    of_cells = [peak - least for peak, least in zip(large, small, strict=True)]
    figures["the cells on the largest of 8 ranks / on one"] = of_cells[-1] / of_cells[0]
    peaks |= {"`cortex.g`, 20 cells": small, "Difference of the two rows above": of_cells}
    counts = (f"{ranks} ranks" if ranks > 1 else "1 rank" for ranks in MEMORY_RANKS)
    rows = [[name, *map(in_megabytes, own)] for name, own in peaks.items()]
    return table(["Peak memory of the largest rank", *counts], rows), figures


def neuron():
    """Time ACnet2 on one rank and on two, and measure the largest of up to eight ranks."""
    if not (importlib.util.find_spec("neuron") and shutil.which("mpirun")):
        raise Unavailable("it needs NEURON and mpirun")
    earlier = os.environ.get("GENCONN_EARLIER")
    with contextlib.ExitStack() as stack:

        def jobs_of(script):
            return Jobs(script, stack.enter_context(tempfile.TemporaryDirectory()), cache)

        cache = stack.enter_context(tempfile.TemporaryDirectory())
        acnet2 = jobs_of(scripts.ACNET2)
        times, of_times = _times(acnet2, earlier and Path(earlier).resolve())
        every = acnet2, jobs_of(LARGE), jobs_of(scripts.cortex(side=4))
        peaks_table, of_peaks = memory(*map(_peaks, every))
    return Section(f"{times}\n\n{peaks_table}", of_times | of_peaks)
