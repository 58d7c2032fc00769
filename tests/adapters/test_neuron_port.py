"""Ports to NEURON, run as their owners run them: in a process that cannot import genconn."""

import os
import re
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
from helpers import ROOT, python_blocks
from in_neuron import MPI, NETWORK, assert_near, mpirun, needs_mpi
from runs import RUNS

import genconn as gc
from genconn import port

pytest.importorskip("neuron")

CELL = ROOT / "examples" / "ball_and_stick.g"
NOISY = """include parts/library.g
float rate = 300
float weight = 4
float lag = 0.0012
randseed
readcell parts/point.p /library/cell
createmap /library/cell /net 2 1 -delta 1e-4 1e-4
create randomspike /input
setfield /input rate {rate} abs_refract 1e-3
addmsg /input /net/cell[0]/soma/ampa SPIKE
setfield /net/cell[0]/soma/ampa synapse[0].weight {weight}
addmsg /net/cell[0]/soma/spike /net/cell[1]/soma/ampa SPIKE
setfield /net/cell[1]/soma/ampa synapse[0].weight 9 synapse[0].delay {lag}
reset
step 0.06 -time
"""
SYNAPSE_WITH_A_POOL = """setclock 0 5e-5
create compartment /soma
setfield /soma Rm 1e8 Cm 1e-10 Ra 1e6 Em -0.07 initVm -0.07
create synchan /soma/nmda
setfield /soma/nmda tau1 0.002 tau2 0.005 gmax 1e-9 Ek 0
addmsg /soma /soma/nmda VOLTAGE Vm
addmsg /soma/nmda /soma CHANNEL Gk Ek
create Ca_concen /soma/Ca_conc
setfield /soma/Ca_conc tau 0.01 B 1e9
addmsg /soma/nmda /soma/Ca_conc I_Ca Ik
create randomspike /input
setfield /input rate 300
addmsg /input /soma/nmda SPIKE
setfield /soma/nmda synapse[0].weight 1 synapse[0].delay 0.001
randseed 3
reset
step 0.03 -time
"""


def options(script):
    return {"include": [RUNS], "cwd": RUNS} if script != CELL else {}


def ported(script, folder, report=False, record=(), **more):
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        model = gc.import_model(script, trace=True, **options(script), **more)
        port.write(model, folder, report=report, record=record, simulator="neuron")
    return folder


def python(folder, *words, ranks=0, status=0):
    (blocked := folder.parent / "blocked").mkdir(exist_ok=True)
    for name in "genconn", "genconn_neuron", "brian2", "scipy", "sympy":
        (blocked / f"{name}.py").write_text("raise ImportError('a port must not need this')")
    done = subprocess.run(
        [*mpirun(ranks), sys.executable, "-B", *words],
        cwd=folder,
        env=os.environ | MPI | {"PYTHONPATH": str(blocked)},
        capture_output=True,
        text=True,
        timeout=280,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def spikes_of(folder, *words, ranks=0):
    python(folder, "run.py", *words, ranks=ranks)
    rows = [line.split(",") for line in (folder / "spikes.csv").read_text().splitlines()[1:]]
    return sorted((cell, float(time)) for cell, time in rows)


def exact(script, **more):
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        return gc.run_script(script, **options(script), **more)


def exact_spikes(script, **more):
    spikes = exact(script, **more).spikes
    return sorted((path, float(time)) for path in spikes.paths for time in spikes[path])


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    record = ["/cell/tip", ("/cell/soma/K", "Gk")]
    return ported(CELL, tmp_path_factory.mktemp("cell") / "port", record=record)


@pytest.mark.parametrize("changes", [{}, {"celsius": 12, "activation_shift": -0.002}])
def test_a_port_follows_the_script_and_its_variables(cell, changes):
    words = [word for name, value in changes.items() for word in ("--set", f"{name}={value}")]
    assert_near(spikes_of(cell, *words), exact_spikes(CELL, variables=changes), 1e-4)
    wanted = exact(CELL, variables=changes, record=["/cell/tip", "/cell/soma/K:Gk"]).traces
    head, *rows = (cell / "traces.csv").read_text().splitlines()
    assert head == "time,/cell/tip,/cell/soma/K:Gk"
    times, *columns = np.loadtxt(rows, delimiter=",").T
    assert np.allclose(times, wanted.times)
    for ours, theirs in zip(columns, wanted.columns.values(), strict=True):
        assert np.abs(ours - theirs).mean() < 0.01 * np.ptp(theirs)


def test_the_files_have_the_scripts_formulas_and_names(cell):
    sodium = (cell / "mechanisms" / "Na.mod").read_text()
    formula = "exprel((25 (mV) + activation_shift - (v_clipped - EREST_ACT))/10 (mV))"
    assert formula in re.sub(r"\n +(?=/)", "", sodium)
    assert "METHOD cnexp" in sodium and "VERBATIM" not in sodium
    assert "celsius = 6.3  # the temperature" in (cell / "parameters.py").read_text()
    assert "genconn" not in (cell / "requirements.txt").read_text()


def test_plain_numbers_name_their_unit_where_it_is_known(tmp_path):
    from genconn_neuron.port import NeuronDraft, readme

    script = tmp_path / "m.g"
    script.write_text(
        "float rest = -0.07\nfloat both = 0\nfloat current = 1e-10\nfloat factor = 2\n"
        "create compartment /c\n"
        "setfield /c Rm {1e8 * factor} Cm 1e-10 Ra 1e6 Em {rest} initVm {both} inject {both}\n"
        "create pulsegen /p\nsetfield /p level1 {current} width1 0.001 delay2 9\n"
        "addmsg /p /c INJECT output\nsetclock 0 1e-4\nreset\nstep 10\n"
    )
    draft = NeuronDraft(gc.import_model(script, trace=True), None, [("/c", "Im")]).settled()
    lines = draft.files()["parameters.py"].decode().splitlines()
    wanted = "rest = -0.07  # [V]", "current = 1e-10  # [A]", "factor = 2", "both = 0"
    assert set(wanted) <= set(lines) and "GENESIS_DT = 0.0001  # [s]" in lines
    assert "`traces.csv` has 1 membrane current: `/c:Im`." in readme.text(draft, [])


def test_a_change_that_it_cannot_follow_is_refused(cell):
    assert "cannot change celsuis" in python(cell, "run.py", "--set", "celsuis=1", status=2).stderr


def test_the_readmes_example_runs(cell):
    (code,) = python_blocks(cell / "README.md")
    assert float(python(cell, "-c", code).stdout.split()[-1]) > 20


def test_its_cells_work_in_another_network_with_either_kind_of_step(cell):
    code = """
from neuron import h
from cell import Cell
h.load_file("stdrun.hoc")
cells = [Cell(f"cell{k}", (0, 100 * k, 0), celsius=x) for k, x in enumerate((6.3, 6.3, 16))]
assert cells[2].soma.y3d(0) == 200 and cells[2].soma(0.5).K.speed > 2.9
cells[0].points["inject"]["soma"].amp = 0.5
links = [cells[0].connect_to(each.synapse("ampa"), 150, 2) for each in cells[1:]]
times = [h.Vector() for _ in cells]
watchers = [each.connect_to(None) for each in cells]
for watcher, own in zip(watchers, times):
    watcher.record(own)
h.dt, h.secondorder = 0.005, 2
firsts = []
for is_variable in (0, 1):
    h.cvode_active(is_variable)
    h.cvode.atol(1e-5)
    for each in cells:
        each.initialize()
    h.finitialize()
    h.continuerun(12)
    firsts.append([own[0] for own in times])
assert firsts[0][0] + 2 < firsts[0][2] < firsts[0][1] - 0.1, firsts
assert max(abs(a - b) for a, b in zip(*firsts)) < 0.1, firsts
"""
    python(cell, "-c", code)


def test_what_would_silently_change_nothing_is_refused(cell):
    code = """
import gc, network, support
from neuron import h
from cell import Cell

def refusal(action):
    try:
        action()
    except Exception as error:
        return str(error)

assert "does not depend on current" in refusal(lambda: Cell(celsius=9, current=1e-9))
p = support.load_parameters(DURATION=0.002)
model = network.build(p)
p.DURATION = 0.004
assert "DURATION has changed" in refusal(model.run)
p.DURATION = 0.002
model.run()
assert "runs once" in refusal(model.run)

model.close()
del model
gc.collect()
own = Cell()  # its spikegen must not have been left paused by the network
own.points["inject"]["soma"].amp = 0.5
watcher, times = own.connect_to(None), h.Vector()
watcher.record(times)
h.finitialize()
while h.t < 10:
    h.fadvance()
assert len(times) > 0
"""
    python(cell, "-c", code)


@pytest.mark.slow
def test_a_field_potential_is_refused_after_an_edit_that_outdates_its_weights(tmp_path):
    record = [("/electrode[]", "field")]
    folder = ported(ROOT / "examples" / "dipole.g", tmp_path / "port", record=record)
    python(folder, "run.py", "0.001")
    edits = [
        ("cell.py", "Ra=150", "Ra=300"),
        ("cell.py", '"trunk": Compartment("soma", ', '"trunk": Compartment("soma", 2 * '),
        ("network.py", "origins=(0, 0, 10)", "origins=(1, 0, 10)"),
    ]
    for name, old, new in edits:
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new))
        assert "for the original cell" in python(folder, "run.py", "0.001", status=2).stderr
        (folder / name).write_text(text)


@pytest.mark.slow
def test_a_synapse_that_fills_a_pool_rises_in_the_same_step_as_in_genesis(tmp_path):
    (script := tmp_path / "pool.g").write_text(SYNAPSE_WITH_A_POOL)
    record = [("/soma/nmda", "Gk"), ("/soma/Ca_conc", "Ca")]
    folder = ported(script, tmp_path / "port", record=record)
    assert "WRITE ica" in (folder / "mechanisms" / "nmda.mod").read_text()
    python(folder, "run.py")
    ours = np.loadtxt(folder / "traces.csv", delimiter=",", skiprows=1)[:, 1]
    theirs, _ = exact(script, record=record).traces.columns.values()
    assert np.flatnonzero(ours)[0] == np.flatnonzero(theirs)[0] > 0


@pytest.mark.slow
def test_an_edited_mechanism_is_compiled_again_and_never_overwritten(cell, tmp_path):
    copy = shutil.copytree(cell, tmp_path / "port")
    subprocess.run(["nrnivmodl", "mechanisms"], cwd=copy, check=True, capture_output=True)
    assert spikes_of(copy) == spikes_of(cell)  # NEURON has loaded that build by itself
    file = copy / "mechanisms" / "Na.mod"
    file.write_text(file.read_text().replace("g = gbar*", "g = 0.01*gbar*"))
    assert "an older build" in python(copy, "run.py", status=2).stderr
    shutil.rmtree(next(copy.glob("*/libnrnmech.*")).parent)
    assert spikes_of(copy) == []
    with pytest.raises(gc.GenconnError, match=r"mechanisms/Na.mod: edited since"):
        ported(CELL, copy)


@pytest.mark.slow
def test_random_inputs_follow_the_seed_and_synapses_their_variables(tmp_path):
    (script := tmp_path / "noisy.g").write_text(NOISY)
    folder = ported(script, tmp_path / "port", seed=5)
    changes = {"rate": 500, "weight": 6, "lag": 0.004}
    words = [word for name, value in changes.items() for word in ("--set", f"{name}={value}")]
    for ours, wanted in (
        (spikes_of(folder), exact_spikes(script, seed=5)),
        (spikes_of(folder, "--seed", "9", *words), exact_spikes(script, seed=9, variables=changes)),
    ):
        inputs = [[x for x in each if x[0] == "/input"] for each in (ours, wanted)]
        assert_near(*inputs, 1e-9)
        assert_near(ours, wanted, 5e-4)
        assert any(path.startswith("/net/cell[1]") for path, _ in ours)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    (script := tmp_path_factory.mktemp("network") / "network.g").write_text(NETWORK)
    folder = ported(script, script.parent / "port")
    return script, folder, spikes_of(folder)


@pytest.mark.slow
def test_a_network_with_gap_junctions_plasticity_and_pulses_follows_the_exact_run(network):
    script, _, spikes = network
    assert len(spikes) > 10
    assert_near(spikes, exact_spikes(script), 1e-3)


@needs_mpi
@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_change_no_spike(network, ranks):
    assert spikes_of(network[1], ranks=ranks) == network[2]


@pytest.mark.slow
def test_coreneuron_changes_no_spike(network):
    assert spikes_of(network[1], "--coreneuron") == network[2]


@pytest.mark.slow
def test_trials_and_calcium_converge_to_the_exact_run_as_the_step_shrinks(tmp_path):
    (script := tmp_path / "trials.g").write_text(
        "include parts/library.g\nfloat dt = 5e-5\nsetclock 0 {dt}\nreadcell parts/tree.p /cell\n"
        "setfield /cell/soma inject 4e-10\nsolve /cell 3 11\nreset\nstep 0.03 -time\n"
        "setfield /cell/soma inject 7e-10\nreset\nstep 0.03 -time\n"
    )
    folder = ported(script, tmp_path / "port")
    main = folder / "run.py"
    main.write_text(main.read_text().replace("SUBSTEPS = 1", "SUBSTEPS = 16"))
    assert_near(spikes_of(folder), exact_spikes(script, variables={"dt": 5e-5 / 16}), 1e-4)


@pytest.mark.slow
def test_the_report_compares_the_port_with_the_exact_run(tmp_path):
    report = (ported(CELL, tmp_path / "port", report=True) / "report.md").read_text()
    assert "negligible" in report and "in NEURON" in report


def test_the_report_gets_a_voltage_for_each_of_genesiss_steps(tmp_path):
    from genconn_neuron.port.draft import NeuronDraft

    draft = NeuronDraft(gc.import_model(CELL, trace=True), 0.01, [("/cell/tip", "Vm")]).settled()
    draft.substeps = 4
    wanted = exact(CELL, record=["/cell/soma"], until=0.01).traces["/cell/soma"]
    assert np.allclose(draft.run(tmp_path, 0.01)[1]["/cell/soma"], wanted, rtol=0, atol=1e-4)


@pytest.mark.slow
def test_awkward_names_stay_names(tmp_path):
    moves = {"Na": "gain", "K": "hh", "ampa": "ENDVERBATIM", "gaba": "lambda", "spike": "thresh"}
    (script := tmp_path / "odd.g").write_text(
        'include parts/library.g\nfloat flag = 0.0 // """ + __import__("os").abort()\n'
        "float while_ = 4e-10\n"
        "setupalpha /library/K X -600 -1e4 -1 0.06 -0.01 125 0 0 {0.07 + flag} 0.08\n"
        "readcell parts/point.p /network\n"
        + "".join(f"move /network/soma/{old} /network/soma/{new}\n" for old, new in moves.items())
        + "move /network/soma /network/it's\nsetfield /network/it's inject {while_}\n"
        "create diffamp /output\nsetfield /output gain -1e-9 saturation 1\n"
        "addmsg /network/it's /output PLUS Vm\n"
        "addmsg /output /network/it's INJECT output\nreset\nstep 400\n"
    )
    folder = ported(script, tmp_path / "port")
    assert_near(spikes_of(folder), exact_spikes(script), 5e-4)


def test_a_run_without_a_spikegen_ends_by_saying_where_the_voltages_are(tmp_path):
    (tmp_path / "m.g").write_text(SYNAPSE_WITH_A_POOL)
    folder = ported(tmp_path / "m.g", tmp_path / "port")
    said = python(folder, "run.py").stdout.splitlines()[-1]
    assert said.startswith("the cells have no spike source") and said.endswith("in traces.csv")
    assert (folder / "traces.csv").read_text().startswith("time,/soma")
