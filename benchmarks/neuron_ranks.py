"""Time a model in NEURON on one rank and on two, and single shares of more ranks."""

import json
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import scripts
from measure import ENVIRONMENT, peak_bytes
from sections import Section, table

SHARES = 1, 2, 8, 64
SHARE_STEPS = 1000


def _job(name, *arguments, ranks=0, folder=None):
    start = ["mpirun", "-n", str(ranks)] * bool(ranks)
    command = [*start, sys.executable, __file__, name, *map(str, arguments)]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, cwd=folder)
    if not (lines := [x for x in done.stdout.splitlines() if x.startswith("RESULT ")]):
        raise RuntimeError(f"{name} failed:\n{done.stderr}")
    return time.perf_counter() - began, *json.loads(lines[0].removeprefix("RESULT "))


def _run(*words):
    """``genconn run``, with its seconds of stepping."""
    import genconn_neuron

    from genconn.cli import main

    usual, spent = genconn_neuron.Simulation.run, []

    def timed(simulation, duration):
        began = time.perf_counter()
        usual(simulation, duration)
        spent.append(time.perf_counter() - began)

    genconn_neuron.Simulation.run = timed
    assert main(["run", *words, "--simulator", "neuron", "-o", "spikes.csv"]) == 0
    return spent if genconn_neuron.is_first() else None


def _deal(model_file, folder):
    """What rank 0 alone does, from a saved model. It keeps the first share of each division."""
    from genconn_neuron import compiling
    from genconn_neuron.translation import Translation

    import genconn as gc
    from genconn.equations.system import EquationSystem

    began, model = time.perf_counter(), gc.load(model_file)
    system = EquationSystem(model, "by_channels", uses_script_names=False, keeps_axial_lag=True)
    system.drop_idle()
    described = time.perf_counter() - began
    for ranks in SHARES:
        began, own = time.perf_counter(), Translation(system, {}, ranks, True)
        share, *_ = (own.partition(rank) for rank in range(ranks))
        spent = described + time.perf_counter() - began
        Path(folder, f"{ranks}.pickle").write_bytes(
            pickle.dumps((compiling.library(own.texts, False), share))
        )
    return spent, peak_bytes(), sum(map(len, model.anatomy.cells)), len(model.synapses.sources)


def _share(file):
    """Its cells hear no other rank, so this has no time for the exchange of spikes."""
    import numpy as np
    from genconn_neuron import building, libraries, ranks, stepping

    library, share = pickle.loads(Path(file).read_bytes())
    ranks.simulator()
    libraries.load(library)
    before, began = peak_bytes(), time.perf_counter()
    stepper = stepping.RankStepper(building.RankObjects(share, library.stem))
    stepper.join()
    stepper.start_trial(0)
    middle = time.perf_counter()
    stepper.advance(0, SHARE_STEPS, np.empty((2, 0), int), uses_core=False)
    per_second = (time.perf_counter() - middle) / (SHARE_STEPS * share.dt)
    return middle - began, per_second, peak_bytes() - before, peak_bytes()


def _measured():
    """Return the times of whole commands, rank 0's figures, and those of each share."""
    simulated, library = scripts.ACNET2.simulated, scripts.library()
    with tempfile.TemporaryDirectory() as scratch:
        script = scripts.ACNET2.copied_to(scratch)
        here, options = Path(script).parent, [x for place in library for x in ("-I", place)]
        _job("_save", script, simulated, *library, folder=here)
        _job("_run", "model.npz", "--time", 1e-4, folder=here)  # it compiles
        _job("_run", "model.npz", "--time", 1e-4, "--coreneuron", folder=here)
        starts = {
            "From the script": [script, *options],
            "From the saved model": ["model.npz"],
            "From the saved model, in CoreNEURON": ["model.npz", "--coreneuron"],
        }
        runs = {
            name: [_job("_run", *words, "--time", simulated, ranks=n, folder=here) for n in (1, 2)]
            for name, words in starts.items()
        }
        first = _job("_deal", here / "model.npz", scratch)[1:]
        return runs, first, {n: _job("_share", Path(scratch, f"{n}.pickle"))[1:] for n in SHARES}


def neuron():
    """Run ACnet2 in NEURON on one rank and on two, and step single shares of more ranks."""
    runs, (dealing, held, cells, synapses), shares = _measured()
    rows = [
        [
            name,
            f"{one[0]:.1f} s",
            f"{two[0]:.1f} s",
            *(f"{a / b:.2f}" for a, b in zip(one, two, strict=True)),
        ]
        for name, (one, two) in runs.items()
    ]
    header = ["ACnet2, 0.3 s", "One rank", "Two ranks", "Speed-up", "Of stepping alone"]
    parts = [
        [
            n,
            f"{cells / n:,.0f}",
            f"{building:.2f} s",
            f"{stepping:.1f} s",
            f"{own / 1e6:.0f} MB",
            f"{peak / 1e6:.0f} MB",
        ]
        for n, (building, stepping, own, peak) in shares.items()
    ]
    of_shares = ["Ranks", "Cells a rank", "Building", "A simulated second", "Its cells", "Peak"]
    times, (_, stepping, own, _) = 1e6 / cells, shares[1]
    million = (
        f"Rank 0 alone takes {dealing:.1f} s and {held / 1e6:,.0f} MB to read the saved model "
        f"({cells:,} cells, {synapses:,} synapses) and deal it out to 64.\n"
        "In proportion, a million such cells need "
        f"{own * times / 1e9:,.0f} GB among the ranks, and "
        f"{stepping * times / 3600:.1f} core hours for each simulated second:\n"
        f"{stepping * times / 1024:,.0f} s on 1,024 ranks, "
        "before the exchange of spikes. "
        f"Rank 0 would need up to {held * times / 1e9:,.0f} GB, and "
        f"{dealing * times / 60:,.0f} minutes for 64 shares."
    )
    speed_ups = {f"two ranks / one: {name}": one[0] / two[0] for name, (one, two) in runs.items()}
    return Section("\n\n".join([table(header, rows), table(of_shares, parts), million]), speed_ups)


def _save(script, simulated, *library):
    import genconn as gc

    gc.save(gc.import_model(script, library, until=float(simulated)), "model.npz")
    return []


if __name__ == "__main__":
    if (result := globals()[sys.argv[1]](*sys.argv[2:])) is not None:
        print("\nRESULT", json.dumps(result), flush=True)
