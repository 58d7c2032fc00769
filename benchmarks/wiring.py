"""The sections that time the wiring half: rules, files, and loading into other simulators."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import ENVIRONMENT, measure, side_by_side
from sections import Section, table
from shapes import SHAPES

SIDES = {"local": 200, "sparse": 141}
FIRST_CALL = """
import genconn as gc
cells = gc.createmap(40, 25)
disc = gc.ellipsoid(0, 0, 0, 5.5, 5.5, 0.4)
c = gc.volumeconnect3(cells, cells, relative=True, destmask=disc, decay=(0.2, 1, 0, 2), rng=1)
gc.volumeweight3(c, decay=(0.2, 1, 0, 1))
gc.volumedelay3(c, radial=1e3)
"""


def each_synapse(timing):
    return f"{timing.seconds / timing.count * 1e9:.0f} ns"


def peers():
    """Compare genconn's wiring with that of NEST, Brian2 and plain numpy."""
    builders = {
        "keyed": "genconn, keyed",
        "into_brian": "genconn, keyed, into Brian2",
        "replay": "genconn, replay (sprng)",
        "by_hand": "by hand, in numpy and scipy",
        "brian_floor": "Brian2, loading a ready list",
        "nest_own": "NEST's spatial rules, 2 threads",
        "brian_own": "Brian2's connect (cython)",
    }
    seconds = {}
    for kind, side in SIDES.items():
        jobs = {name: (f"workloads.{name}", kind, side) for name in builders}
        slow = "brian_own" if kind == "local" else "nest_own"
        seconds[kind] = {slow: measure(*jobs.pop(slow), repeats=1).seconds}
        seconds[kind] |= {name: timing.seconds for name, timing in side_by_side(jobs).items()}
    times = [
        [label, *(f"{seconds[kind][name]:.2f} s" for kind in SIDES)]
        for name, label in builders.items()
    ]
    compared = [
        ("local", "NEST / keyed", "nest_own", "keyed"),
        ("sparse", "by hand / keyed", "by_hand", "keyed"),
        ("local", "keyed into Brian2 / loading a ready list", "into_brian", "brian_floor"),
        ("sparse", "Brian2's connect / keyed into Brian2", "brian_own", "into_brian"),
        ("local", "by hand / replay", "by_hand", "replay"),
        ("sparse", "replay / by hand", "replay", "by_hand"),
    ]
    figures = {label: seconds[kind][a] / seconds[kind][b] for kind, label, a, b in compared}
    ratios = [[kind, label, f"{figures[label]:.1f}"] for kind, label, _, _ in compared]
    header = ["Method", "local, 200 x 200 (4.2 M synapses)", "sparse, 141 x 141 (7.9 M)"]
    text = table(header, times) + "\n\n" + table(["Workload", "Times compared", "Ratio"], ratios)
    return Section(text, figures)


def scale():
    """Wire ten times as many cells, at once and in chunks."""
    jobs = {
        "316 x 316": ("workloads.keyed", "local", 316),
        "1000 x 1000": ("workloads.keyed", "local", 1000),
        "1000 x 1000, in chunks": ("workloads.chunked", "local", 1000),
    }
    timings = side_by_side(jobs, rounds=2)
    base = timings["316 x 316"]
    rows = [
        [
            name,
            f"{t.count / 1e6:.0f} M",
            f"{t.seconds:.2f} s",
            each_synapse(t),
            f"{t.seconds / t.count / (base.seconds / base.count):.2f}",
            f"{t.peak_bytes / 1e6:,.0f} MB",
            f"{t.peak_bytes / t.count:.1f}",
        ]
        for name, t in timings.items()
    ]
    header = [
        "Cells",
        "Synapses",
        "Time",
        "Time per synapse",
        "Ratio",
        "Peak memory",
        "Bytes per synapse",
    ]
    return Section(table(header, rows))


def shapes():
    """Wire cells and masks that are unlike a lattice and a disc."""
    timings = {name: measure("shapes.shape", name, repeats=5) for name in SHAPES}
    base = next(t.seconds / t.count for t in timings.values())
    rows = [
        [name, f"{t.count / 1e6:.1f} M", each_synapse(t), f"{t.seconds / t.count / base:.1f}"]
        for name, t in timings.items()
    ]
    return Section(table(["Cells and rule", "Synapses", "Time per synapse", "Ratio"], rows))


def degrees():
    """Wire with a fixed number of links for each unit."""
    size = 100_000
    jobs = {
        f"genconn {name}": ("shapes.lens", name, size) for name in ("FIXED_IN", "FIXED_OUT", "FAIR")
    }
    jobs["NEST `fixed_indegree`, 2 threads"] = ("shapes.nest_fixed_indegree", size)
    jobs["Brian2 `sample(size=)`"] = ("shapes.brian_sample", size)
    timings = side_by_side(jobs, rounds=2)
    best_peer = min(t.seconds for name, t in timings.items() if not name.startswith("genconn"))
    rows = [
        [name, f"{t.seconds:.2f} s", f"{best_peer / t.seconds:.1f}"] for name, t in timings.items()
    ]
    return Section(table(["Method", "Time", "Speed relative to the faster simulator"], rows))


def startup():
    """Time a new process's first wiring, and single small calls."""
    with tempfile.TemporaryDirectory() as cache:
        times = []
        for _ in range(4):
            start = time.perf_counter()
            environment = {**ENVIRONMENT, "NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", FIRST_CALL], env=environment, check=True)
            times.append(time.perf_counter() - start)
    rows = [
        [
            "The first process after installing: import, compile, wire 1,000 cells",
            f"{times[0]:.1f} s",
        ],
        ["A later process: import, wire 1,000 cells", f"{min(times[1:]):.2f} s"],
    ]
    for command in ("keyed connect", "replayed connect", "weights with noise"):
        timing = measure("shapes.small_calls", command, 1000)
        rows.append(
            [f"One small call (100 cells, 900 synapses): {command}", f"{timing.seconds:.2f} ms"]
        )
    return Section(table(["What", "Time"], rows))


def loading():
    """Load a ready list into NEST and PyNN."""
    cases = {"NEST, compared with its array `Connect`": ("loading.into_nest", 141)}
    for name, side in (("nest", 40), ("neuron", 32), ("brian2", 16)):
        cases[f"PyNN on {name}, compared with `FromListConnector`"] = (
            "loading.into_pynn",
            name,
            side,
        )
    rows = []
    for label, job in cases.items():
        jobs = {"ours": (*job, False), "bare": (*job, True)}
        is_close = job[0] == "loading.into_nest" or "neuron" in job
        rounds = 6 if is_close else 2  # noise would decide a close race
        ours, bare = side_by_side(jobs, rounds).values()
        times = [f"{timing.seconds:.2f} s" for timing in (ours, bare)]
        rows.append([label, f"{ours.count:,}", *times, f"{ours.seconds / bare.seconds:.3f}"])
    return Section(table(["Into", "Synapses", "genconn", "Without genconn", "Ratio"], rows))


def ranks():
    """Wire one rank's share of a very large network."""
    rows = []
    for count, dealt in ((256, True), (256, False), (1024, True)):
        t = measure("loading.one_rank", count, dealt, repeats=2, threads=1)
        share = f"1 of {count:,}, cells {'assigned round-robin' if dealt else 'in a block'}"
        rows.append(
            [share, f"{t.count / 1e6:.1f} M", f"{t.seconds:.1f} s", f"{t.peak_bytes / 1e6:,.0f} MB"]
        )
    return Section(table(["Rank", "Synapses", "Time on one core", "Peak memory"], rows))


def files():
    """Save, load and draw a network in each format."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("net.npz", "sonata", "net.csv", "net.csv.gz"):
            path = Path(folder, name)
            times = [measure(f"files.{job}", str(path), repeats=1) for job in ("save", "load")]
            size = sum(f.stat().st_size for f in (path.iterdir() if path.is_dir() else [path]))
            rows.append(
                [f"`{name}`", *(f"{t.seconds:.1f} s" for t in times), f"{size / 1e6:,.0f} MB"]
            )
        text = str(Path(folder, "net.csv"))
        ours, numpys = (measure(f"files.{job}", text, repeats=1) for job in ("load", "loadtxt"))
        drawing = measure("files.draw", str(Path(folder, "net.npz")), repeats=1)
    ratio = ours.seconds / numpys.seconds
    text = (
        table(["File", "Save", "Load", "Size"], rows)
        + f"\n\n`plot.overview` draws these {drawing.count / 1e6:.1f} M synapses in "
        f"{drawing.seconds:.1f} s.\n"
        f"Loading `net.csv` takes {ratio:.2f} times as long as `numpy.loadtxt`."
    )
    return Section(text, {"loading net.csv / numpy.loadtxt": ratio})
