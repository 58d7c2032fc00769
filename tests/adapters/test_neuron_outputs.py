"""The script's own files from runs in NEURON. Each run is a process of its own."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import DATA
from in_neuron import MPI, mpirun, needs_mpi
from runs import RUNS

import genconn as gc

pytest.importorskip("neuron")
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("quiet")]

NODES = DATA / "node_runs" / "files.g"
PARTS = "-I", RUNS, "--cwd", RUNS
PASSIVE = """create compartment /c
setfield /c Rm 1e8 Cm 1e-10 inject 1e-10 len 1e-4 dia 1e-5
setclock 0 1e-4
setclock 1 1e-3
create asc_file /voltage
useclock /voltage 1
addmsg /c /voltage SAVE Vm
create calculator /twice
addmsg /c /twice SUM Vm
addmsg /c /twice SUM Vm
addmsg /twice /voltage SAVE output
create freq_monitor /rate
create asc_file /rates
addmsg /rate /rates SAVE frequency
reset
step 100
"""


def python(*words, ranks=0, status=0):
    command = [*mpirun(ranks), sys.executable, *map(str, words)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | MPI, timeout=280
    )
    assert done.returncode == status, done.stderr
    return done


def in_neuron(model, folder, *words, **options):
    run = "-m", "genconn", "run", model, "--simulator", "neuron", "--outputs", folder
    return python(*run, *words, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def on_one_rank(tmp_path_factory):
    in_neuron(NODES, folder := tmp_path_factory.mktemp("one"), *PARTS)
    return contents(folder)


def table(data):
    return np.array([line.split() for line in data.splitlines()], float)


def assert_near(ours, theirs):
    assert ours.shape == theirs.shape
    errors = np.sqrt(np.mean((ours - theirs) ** 2, axis=0))
    assert (errors <= 0.08 * np.ptp(theirs, axis=0) + 1e-6 * np.abs(theirs).max(axis=0)).all()


def assert_like_pgenesis(files):
    recorded = np.load(NODES.with_suffix(".npz"))
    assert sorted(files) == sorted(recorded)
    for name, ours in files.items():
        theirs = recorded[name].tobytes()
        if "frames" in name:
            columns = int(np.frombuffer(theirs[88:92], np.int32)[0])
            start = 96 + 12 * columns
            assert ours[:start] == theirs[:start]
            frames = (np.frombuffer(data[start:], np.float32) for data in (ours, theirs))
            assert_near(*(each.reshape(-1, columns) for each in frames))
        elif name.startswith(("log", "events")) or "spikes" in name:
            assert ours == theirs, name
        else:
            assert np.array_equal(table(ours)[:, 0], table(theirs)[:, 0])
            assert_near(table(ours), table(theirs))


def test_the_files_are_those_of_pgenesis_with_near_values(on_one_rank):
    assert_like_pgenesis(on_one_rank)


def test_coreneuron_writes_them_too(tmp_path):
    in_neuron(NODES, tmp_path, *PARTS, "--coreneuron")
    assert_like_pgenesis(contents(tmp_path))


@needs_mpi
def test_two_ranks_write_the_same_files_from_a_saved_model(on_one_rank, tmp_path):
    gc.save(gc.import_model(NODES, [RUNS], cwd=RUNS, outputs=True), tmp_path / "model.npz")
    in_neuron(tmp_path / "model.npz", tmp_path / "out", ranks=2)
    assert contents(tmp_path / "out") == on_one_rank
    said = in_neuron(tmp_path / "model.npz", tmp_path / "out", ranks=2, status=2).stderr
    assert said.count("already exists") == 1
    assert contents(tmp_path / "out") == on_one_rank


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_a_column_that_neuron_lacks_is_refused_before_the_run(ranks, tmp_path):
    (tmp_path / "model.g").write_text(PASSIVE)
    said = in_neuron(tmp_path / "model.g", tmp_path / "out", ranks=ranks, status=2).stderr
    assert "/rates cannot be written" in said
    assert "frequency of /rate" in said
    assert not (tmp_path / "out").exists()


def test_from_python(tmp_path):
    (tmp_path / "model.g").write_text(PASSIVE)
    code = """import sys, genconn, genconn_neuron
simulation = genconn_neuron.build(genconn.import_model(sys.argv[1], outputs=True))
try:
    genconn_neuron.run_with_outputs(simulation, sys.argv[2])
except genconn.GenconnError as error:
    print(error)
print(genconn_neuron.run_with_outputs(simulation, sys.argv[2], 0.005, skip=["/rates"]))
try:
    genconn_neuron.run_with_outputs(simulation, sys.argv[2], overwrite=True)
except genconn.GenconnError as error:
    print(error)
"""
    printed = python("-c", code, tmp_path / "model.g", tmp_path / "out").stdout
    assert "skip= leaves out" in printed
    assert "['voltage']" in printed
    assert "from the simulation's first step" in printed
    times, voltages, doubled = np.loadtxt(tmp_path / "out/voltage").T
    assert np.allclose(doubled, 2 * voltages, rtol=1e-5)
    assert np.allclose(times, np.arange(5) * 1e-3)
    assert np.allclose(voltages, 0.01 * (1 - np.exp(-(times + 1e-4) / 0.01)), rtol=1e-4)
