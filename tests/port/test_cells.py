"""Ports of cells with many compartments, of plastic synapses and of trials, beside GENESIS."""

import warnings

import numpy as np
import ports
import pytest
from helpers import ROOT
from ports import edit, python, traces_in
from runs import RUNS, model_of

import genconn as gc
from genconn import port
from genconn.brian import build
from genconn.port import cells, spatial
from genconn.port.draft import Draft
from genconn.simulation.exact_run import run_exactly

MANY_CHANNELS = """create compartment /soma
setfield /soma Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07 Ra 1e6
int k
for (k = 0; k < 250; k = k + 1)
    create leakage /soma/leak{k}x
    setfield /soma/leak{k}x Gk 1e-10 Ek {-1e-4 * k}
    addmsg /soma/leak{k}x /soma CHANNEL Gk Ek
    addmsg /soma /soma/leak{k}x VOLTAGE Vm
end
setclock 0 1e-4
reset
step 100
"""
DEPARTURES = {"synapses": "rules of /rules at the ticks", "events": "hsolve shifts the events"}
TREE = "include parts/library.g\nreadcell parts/tree.p /cell\nsetfield /cell/soma inject 4e-10\n"


def imported(folder, text, **options):
    (folder / "model.g").write_text(text)
    return ports.imported(folder / "model.g", include=[RUNS], cwd=RUNS, **options)


def run(folder, *words):
    return python(folder, "run.py", *words).stderr


@pytest.mark.slow
def test_a_tree_with_two_trials_and_a_result_that_is_read(tmp_path, monkeypatch):
    trials = "reset\nstep 500\nsetfield /cell/soma inject 6e-10\nreset\nstep 500\n"
    deciding = "if ({getfield /cell/soma Vm} > 0)\nstep 5\nend\n"
    model = imported(tmp_path, f"{TREE}solve /cell 1 11\n{trials}{deciding}", as_far_as_known=True)
    monkeypatch.setattr(cells, "MOST_LINES", 100)
    names = port.write(model, folder := tmp_path / "port", report=False, record=["/cell/tip"])
    assert "cell_channels.py" in names and "SpatialNeuron(" in (folder / "cell.py").read_text()
    assert "ported only until time 0.05" in (folder / "README.md").read_text()
    assert "known only until" in run(folder, "0.06")
    _, exact = run_exactly(model, 1000, [(model.find("/cell/tip")[0], "Vm")])
    found = traces_in(folder)
    assert np.allclose(found["time"][:1000], exact.times)
    assert np.ptp(exact["/cell/tip"]) > 0.03
    assert np.abs(found["/cell/tip"][:1000] - exact["/cell/tip"]).mean() < 5e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "wanted", "share"),
    [
        ("synapses", ["/post/soma/hebb:Gk", "/post/soma/fac:Gk"], 0.03),
        ("channels", ["/plane/soma:Vm", "/ions/soma/flux:Ik", "/ions/soma/reversal:E"], 0.02),
        ("events", ["/net/cell[23]/soma:Vm"], 0.02),
    ],
)
def test_a_port_follows_genesis(name, wanted, share, tmp_path):
    model, recorded = model_of(name), np.load(RUNS / f"{name}.npz")
    time = model.protocol.steps * model.protocol.dt
    with warnings.catch_warnings(record=True, action="always") as said:
        draft = Draft(model, time, [w.split(":") for w in wanted])
    departures = [str(each.message) for each in said if each.category is gc.GenconnWarning]
    assert [DEPARTURES[name] in text for text in departures] == [True] * (name in DEPARTURES)
    draft.substeps = 4
    spikes, _ = draft.run(tmp_path, time)
    assert len(spikes.times) == len(recorded["times"])
    theirs = dict(zip(map(":".join, recorded["columns"]), recorded["traces"].T, strict=True))
    for key in wanted:
        error = traces_in(tmp_path)[key.removesuffix(":Vm")] - theirs[key]
        assert np.sqrt(np.mean(error**2)) < share * np.ptp(theirs[key]), key


@pytest.mark.slow
def test_spike_timing_moves_the_weights_as_in_genesis(tmp_path):
    text = (RUNS / "synapses.g").read_text().replace("useclock /rules 1", "")
    model, wanted = imported(tmp_path, text), "/post/soma/ampa"
    steps = model.protocol.steps
    exact = run_exactly(model, steps, [(model.find(wanted)[0], "Gk")])[1][wanted]
    Draft(model, 1, [(wanted, "Gk")]).run(tmp_path, steps * model.protocol.dt)
    assert np.abs(traces_in(tmp_path)[f"{wanted}:Gk"] - exact).mean() < 0.02 * exact.max()


@pytest.mark.slow
def test_one_line_makes_a_larger_network(tmp_path):
    small, large = (
        gc.import_model(ROOT / "examples/cortex.g", variables={"side": n}) for n in (4, 8)
    )
    port.write(small, folder := tmp_path / "port", 0.03, report=False)
    edit(folder / "parameters.py", "SCALE = 1 ", "SCALE = 2 ")
    counting = "    print(len(e_cell_to_e_cell_dend_ampa), file=sys.stderr)\n    return {"
    edit(folder / "wiring.py", "    return {", "    import sys\n" + counting)
    count = int(run(folder).split()[-1])
    assert count == pytest.approx(len(large.network.projections[0].connections), rel=0.15)
    fired = {line.split(",")[0] for line in (folder / "spikes.csv").read_text().splitlines()}
    assert len(fired & {f"/E/cell[{k}]/soma/spike" for k in range(16, 64)}) > 24


@pytest.mark.parametrize(
    ("taus", "edits"),
    [
        ("", ['"ampa_tau1": 1 * ms', '"ampa_tau1": 3 * ms']),
        pytest.param("tau1 1e-12", [], marks=pytest.mark.slow),
        pytest.param("tau1 5e-3 tau2 1e-12", [], marks=pytest.mark.slow),
    ],
)
def test_any_taus_keep_the_peak_at_gmax(taus, edits, tmp_path):
    text = "include parts/library.g\nreadcell parts/point.p /cell\n"
    text += f"setfield /cell/soma/ampa gmax 1e-9 {taus}\n"
    text += "create spikegen /once\nsetfield /once thresh -1 abs_refract 1\n"
    text += (
        "addmsg /cell/soma /once INPUT Vm\naddmsg /once /cell/soma/ampa SPIKE\nreset\nstep 300\n"
    )
    model = imported(tmp_path, text)
    port.write(model, folder := tmp_path / "port", report=False, record=["/cell/soma/ampa:Gk"])
    if edits:
        edit(folder / "cell.py", *edits)
    run(folder)
    assert traces_in(folder)["/cell/soma/ampa:Gk"].max() == pytest.approx(1e-9, rel=0.01)


@pytest.mark.slow
def test_a_port_that_does_not_run_is_not_written(tmp_path):
    model = imported(
        tmp_path,
        TREE + "create nernst /cell/soma/ion\nsetfield ^ Cin -1 Cout 2 valency 1 T 25 scale 1\n"
        "addmsg ^ /cell/soma/K EK E\nreset\nstep 100\n",
    )
    with pytest.raises(gc.GenconnError, match="failed its test run.*no longer a number"):
        port.write(model, tmp_path / "port", report=False)
    assert not (tmp_path / "port").exists()


@pytest.mark.slow
def test_a_compartment_with_too_many_messages_for_brian2_is_refused_by_name(tmp_path):
    model = imported(tmp_path, MANY_CHANNELS)
    wanted = r"too long for Brian2.* /soma receives the most messages \(250\).* --simulator neuron"
    with pytest.raises(gc.GenconnError, match=wanted):
        port.write(model, tmp_path / "port", report=False)
    assert not (tmp_path / "port").exists()


@pytest.mark.slow
def test_a_method_refuses_too_many_messages_too(tmp_path):
    with pytest.raises(gc.GenconnError, match=r"/soma receives the most messages \(250\)"):
        build(imported(tmp_path, MANY_CHANNELS), "rk4", target="numpy").run()


def test_too_many_compartments_point_to_neuron(tmp_path, monkeypatch):
    monkeypatch.setattr(spatial, "_MOST_COMPARTMENTS", 3)
    with pytest.raises(gc.GenconnError, match="--simulator neuron"):
        port.write(imported(tmp_path, TREE + "reset\nstep 1\n"), tmp_path / "port")


def test_noise_that_the_owner_adds_has_its_size():
    import brian2

    from genconn.brian import one_by_one

    brian2.seed(1)
    equations = """
        dv/dt = -v/(10*ms) + 2*mV*sqrt(2/(10*ms))*xi_v : volt
        dx/dt = (1 - x)/ms + 0.1*sqrt(2/ms)*xi_x : 1
    """
    cells = brian2.NeuronGroup(
        4000, equations, method=one_by_one, codeobj_class=brian2.NumpyCodeObject
    )
    brian2.Network(cells).run(50 * brian2.ms)
    assert np.std(cells.v_[:]) == pytest.approx(2e-3, rel=0.04)
    assert np.std(cells.x[:]) == pytest.approx(0.1, rel=0.04)
    assert abs(np.corrcoef(cells.v_[:], cells.x[:])[0, 1]) < 0.06


def test_the_rules_of_a_larger_port_share_no_draws(tmp_path):
    text = "include parts/library.g\nrandseed 5\nreadcell parts/point.p /library/cell\n"
    text += "createmap /library/cell /net 4 4 -delta 1e-5 1e-5\n"
    for name in ("ampa", "gaba"):
        text += f"planarconnect /net/cell[]/soma/spike /net/cell[]/soma/{name} "
        text += "-sourcemask box -1 -1 1 1 -destmask box -1 -1 1 1 -probability 0.5\n"
    for name, content in Draft(imported(tmp_path, text + "reset\nstep 1\n"), 1, []).files().items():
        (tmp_path / name).write_bytes(content)
    edit(tmp_path / "parameters.py", "SCALE = 1 ", "SCALE = 2 ")
    code = """
import brian2, run, support
brian2.prefs.codegen.target = "numpy"
_, network = run.build(support.load_parameters("run.py"))
rules = [each for each in network.objects if isinstance(each, brian2.Synapses)]
print(len({frozenset(S.j[:][S.i[:] == k].tolist()) for S in rules for k in range(64)}))
"""
    assert python(tmp_path, "-c", code).stdout.split() == ["128"]


@pytest.mark.parametrize("generator", ["nr", "sprng"])
def test_a_limited_stream_is_genesiss_up_to_its_limit(generator):
    whole, limited, in_a_block = (gc.GenesisRNG(7, generator) for _ in range(3))
    limited.limit(50)
    in_a_block.limit(50)
    theirs, ours = (np.array([rng.random() for _ in range(3000)]) for rng in (whole, limited))
    assert np.array_equal(ours[:50], theirs[:50]) and (ours[50:] != theirs[50:]).all()
    assert 0 < ours.min() < ours.max() < 1 and ours.mean() == pytest.approx(0.5, abs=0.02)
    in_a_block.skip(2999)
    assert in_a_block.random() == ours[-1]
