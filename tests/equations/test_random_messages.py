"""RAND_ACTIVATION and RATE messages give GENESIS's events if their rate is known beforehand."""

import pickle
import subprocess
import sys
import warnings

import brian2
import numpy as np
import pytest
from helpers import DATA

import genconn as gc
from genconn.brian import build
from genconn.equations import generators
from genconn.equations.review import review
from genconn.equations.system import EquationSystem
from genconn.model import input_spikes
from genconn.port.draft import Draft
from genconn.simulation.exact_run import run_exactly

DT = 5e-5
CHANNELS = "/net/c[]/soma/syn,/net/c[]/old/syn"
CELLS = """include parts.g
create neutral /c
membrane /c/soma compartment
synapse /c/soma synchan 300
membrane /c/old compartment
synapse /c/old channelC3 400
setfield /c/old/syn gmax 1e-4
createmap /c /net 3 1
disable /c
create randomspike /source
setfield /source rate 50 abs_refract 1e-3 min_amp 1 max_amp 2
createmap /source /inputs 20 1
create random /buffer
create neutral /knob
setfield /knob x 600 y 0.5
"""
CONSTANT = "create funcgen /f\nsetfield /f mode 3 amplitude 500\n"
CHAIN = CONSTANT + "create funcgen /g\nsetfield /g mode 3\naddmsg /g /f AMPLITUDE output\n"
SINE = "create funcgen /f\nsetfield /f mode 0 amplitude 600 dc_offset 400 frequency 10\n"
KNOWN = {
    "neutral": ("", "/knob", "x", "/knob x"),
    "funcgen": (CONSTANT, "/f", "output", "/f amplitude"),
    "chain": (CHAIN + "setfield /g amplitude 700\n", "/f", "output", "/g amplitude"),
    "randomspike": ("", "/source", "rate", "/source rate"),
}


def script(devices, sender, field):
    return (
        f"{CELLS}{devices}addmsg {sender} {CHANNELS} RAND_ACTIVATION {field} 0.5\n"
        "addmsg /knob /net/c[]/soma/syn RAND_ACTIVATION x y\n"
        + (f"addmsg {sender} /inputs/source[] RATE {field}\n" if field != "rate" else "")
        + "addmsg /knob /buffer RATE x\nreset\n"
    )


def imported(folder, text, **options):
    (folder / "model.g").write_text(text + "\n")
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(folder / "model.g", [DATA / "protocols"], **options)


def assert_the_same_events(model, steps):
    system = EquationSystem(model, "spatial", uses_script_names=True)
    assert not review(system) and not system.has_statistical_inputs
    inputs = generators.random_inputs(system)
    rng = input_spikes.stream_at(*input_spikes.stream_recipe(generators.stream_of(system)))
    drawn = input_spikes.RandomSpikes([each.source for each in inputs], DT, rng)
    channels = [k for k, path in enumerate(model.paths) if path.endswith("/syn")]
    spikes, traces = run_exactly(model, steps, [(k, "X") for k in channels])
    added = np.zeros((len(model.paths), steps))
    for k, each in enumerate(inputs):
        units, at = drawn.between(k, 0, steps)
        weights = np.broadcast_to(each.weights, len(each.rows))[units]
        np.add.at(added, (each.builder.part.elements[each.rows[units]], at), weights)
    for k in channels:
        x = np.append(0, traces[model.paths[k], "X"])
        decay = np.exp(-DT / 5e-4)
        before = x[:-1] * decay
        before[list(model.protocol.resets)] = 0
        exact = (x[1:] - before) * DT / (5e-4 * (1 - decay))
        assert added[k].any() and np.allclose(added[k], exact, atol=1e-4 * added[k].max())
    for k in model.elements("randomspike", "random"):
        assert np.allclose(np.flatnonzero(added[k]) * DT, spikes[model.paths[k]])


@pytest.mark.parametrize("name", KNOWN)
def test_known_rates_give_genesiss_events(tmp_path, name):
    *message, setting = KNOWN[name]
    steps = f"step 300\nsetfield {setting} 2e4\nstep 3\nsetfield {setting} 900\nstep 297"
    assert_the_same_events(imported(tmp_path, script(*message) + steps), 600)


def test_a_funcgen_sends_nothing_in_the_first_step_of_each_trial(tmp_path):
    text = "include parts.g\nmembrane /soma compartment\nsynapse /soma synchan 2000\n"
    text += f"{CONSTANT}setfield /f amplitude 1e5\naddmsg /f /soma/syn RAND_ACTIVATION output 3\n"
    assert_the_same_events(imported(tmp_path, text + "reset\nstep 20\nreset\nstep 20"), 40)


def test_a_reset_at_which_the_dry_run_gives_up_is_left_out(tmp_path):
    text = script(CONSTANT, "/f", "output") + "step 1\nreset\nstep 1"
    model = imported(tmp_path, text, as_far_as_known=True)
    assert model.protocol.resets == (1,) and model.protocol.known_steps == 1
    assert not len(EquationSystem(model, "spatial", uses_script_names=True).trial_starts)


IN_NEURON = """
import pickle, sys, warnings, genconn, genconn_neuron
with warnings.catch_warnings(record=True, action="always") as said:
    simulation = genconn_neuron.build(genconn.load("model.npz"))
    for path in sys.argv[2:]:
        simulation.record(path, "Gk")
    simulation.run(float(sys.argv[1]))
spikes = {path: simulation.spikes[path] for path in simulation.spikes.paths}
traces = {path: x for (path, _), x in simulation.traces.columns.items()}
with open("found", "wb") as file:
    pickle.dump((spikes, traces, [each.message for each in said]), file)
"""


def in_neuron(model, paths, steps, folder):
    """NEURON has one global model, so it gets a process of its own."""
    pytest.importorskip("neuron")
    gc.save(model, folder / "model.npz")
    subprocess.run(
        [sys.executable, "-c", IN_NEURON, str(steps * DT), *paths], cwd=folder, check=True
    )
    spikes, traces, said = pickle.loads((folder / "found").read_bytes())
    for warning in said:
        if isinstance(warning, gc.GenconnWarning):
            warnings.warn(warning, stacklevel=1)
    return spikes, traces


def by_simulator(simulator, model, steps, folder):
    """Return the spikes, and the conductances of the channels."""
    paths = CHANNELS.split(",")
    if simulator == "neuron":
        return in_neuron(model, paths, steps, folder)
    if simulator == "port":
        spikes, _ = Draft(model, steps * DT, [(path, "Gk") for path in paths]).run(
            folder, steps * DT
        )
        head = (folder / "traces.csv").read_text().partition("\n")[0].split(",")
        columns = np.loadtxt(folder / "traces.csv", delimiter=",", skiprows=1).T
        return spikes, {n.removesuffix(":Gk"): x for n, x in zip(head, columns, strict=True)}
    brian2.seed(1)
    simulation = build(model, simulator, target="numpy")
    for path in paths:
        simulation.record(path, "Gk")
    simulation.run(steps * DT)
    return simulation.spikes, {name: x for (name, _), x in simulation.traces.columns.items()}


def exactly(model, steps):
    channels = model.elements("synchan", "channelC3")
    spikes, traces = run_exactly(model, steps, [(k, "Gk") for k in channels])
    return spikes, {name: x for (name, _), x in traces.columns.items()}


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["port", "rk4", "neuron"])
def test_conductances_follow_the_exact_ones_when_an_amplitude_changes(tmp_path, simulator):
    steps = "step 300\nsetfield /knob y 3\nsetfield /f amplitude 900\nstep 300"
    model = imported(tmp_path, script(CONSTANT, "/f", "output") + steps)
    (spikes, ours), (exact_spikes, exact) = (
        by_simulator(simulator, model, 600, tmp_path),
        exactly(model, 600),
    )
    for path, conductance in exact.items():
        assert np.abs(ours[path] - conductance).max() < 0.15 * conductance.max()
    for path in model.paths_of("randomspike", "random"):
        assert np.allclose(spikes[path], exact_spikes[path])


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["port", "rk4", "neuron"])
def test_varying_rates_are_right_on_average(tmp_path, simulator):
    text = script(SINE, "/f", "output").replace("3 1", "60 1").replace("20 1", "200 1")
    more = (
        "createmap /buffer /buffers 200 1\naddmsg /f /buffers/buffer[] RATE output\n"
        "create spikegen /relay\nsetfield ^ thresh 0.5\naddmsg /inputs/source /relay INPUT state\n"
        "setfield /knob x 0\nsetfield /inputs/source reset 1\n"
        f"setfield {CHANNELS} frequency 0\n"
    )
    model = imported(tmp_path, text + more + "reset")
    with pytest.warns(gc.GenconnWarning, match="match GENESIS's only statistically"):
        spikes, ours = by_simulator(simulator, model, 4000, tmp_path)
    exact_spikes, exact = exactly(model, 4000)
    for prefix in "/inputs", "/buffers":
        counts = []
        for each in spikes, exact_spikes:
            times = np.concatenate([each[p] for p in model.paths if p.startswith(prefix)])
            counts.append(np.histogram(times % 0.1, [0, 0.05, 0.1])[0])
        assert np.allclose(*counts, rtol=0.1) and counts[1][0] > 2 * counts[1][1]
    assert np.diff(spikes["/inputs/source"]).min() > 0.99e-3
    assert abs(len(spikes["/relay"]) - len(spikes["/inputs/source"])) <= 1
    for ending in "soma/syn", "old/syn":
        means = [np.mean([x[p] for p in exact if p.endswith(ending)]) for x in (ours, exact)]
        assert np.isclose(*means, rtol=0.1, atol=0)


@pytest.mark.slow
def test_neuron_takes_known_rates(tmp_path):
    model = imported(tmp_path, script(CONSTANT, "/f", "output"))
    (_, ours), (_, exact) = by_simulator("neuron", model, 600, tmp_path), exactly(model, 600)
    assert ours.keys() == exact.keys()
    for path, conductance in ours.items():
        assert np.abs(conductance - exact[path]).max() < 0.15 * exact[path].max()
