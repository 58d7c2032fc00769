"""Field potentials and membrane currents in NEURON. Each run has a process of its own."""

import math
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from electrodes import PARTS, RECORDED, SCRIPT, assert_near_exact
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from in_neuron import MPI, mpirun, needs_mpi
from ports import edit, traces_in

import genconn as gc
from genconn import port

pytest.importorskip("neuron")
from genconn_neuron.runtime import sums

# One more electrode, which the cells of every rank reach.
OF_ALL = "electrode /all /plain/#[TYPE=compartment],/pair/#,/mode1/#[TYPE=compartment] Im\n"


def python(folder, *words, ranks=0):
    command = [*mpirun(ranks), sys.executable, *map(str, words)]
    done = subprocess.run(command, cwd=folder, env=os.environ | MPI, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def traces_of(folder, model, recorded, *options, ranks=0):
    words = ["run", model, "--simulator", "neuron", "--traces", "traces.csv", *options]
    words += (word for entry in recorded for word in ("--record", entry))
    python(folder, "-m", "genconn", *words, ranks=ranks)
    return traces_in(folder)


@pytest.mark.slow
@pytest.mark.parametrize(("trials", "options"), [(1, ()), (2, ()), (2, ("--coreneuron",))])
def test_every_kind_of_electrode_follows_the_exact_run(tmp_path, trials, options):
    options = "-I", PARTS, "--set", f"trials={trials}", *options
    assert_near_exact(traces_of(tmp_path, SCRIPT, RECORDED[trials], *options), trials, 1e-5)


@needs_mpi
@pytest.mark.slow
@pytest.mark.usefixtures("quiet")
def test_a_saved_model_gives_the_same_bits_on_any_number_of_ranks(tmp_path):
    text = SCRIPT.read_text().replace("\ncell /mode0", f"\n{OF_ALL}cell /mode0")
    (tmp_path / "model.g").write_text(text)
    shutil.copy(SCRIPT.with_name("electrodes_times.dat"), tmp_path)
    gc.save(gc.import_model(tmp_path / "model.g", [PARTS]), tmp_path / "model.npz")
    recorded = *RECORDED[1], "/mode3/soma:i_membrane"
    alone, *others = (traces_of(tmp_path, "model.npz", recorded, ranks=n) for n in (0, 2, 3))
    assert_near_exact(alone, 1, 1e-5)
    assert np.ptp(alone["/all:field"]) > 0
    for traces in others:
        np.testing.assert_equal(traces, alone)


def ported(folder, script, recorded, **options):
    model = gc.import_model(script, [PARTS], trace=True, **options)
    port.write(model, folder, None, False, recorded, tables=True, simulator="neuron")


@needs_mpi
@pytest.mark.slow
@pytest.mark.usefixtures("quiet")
def test_a_port_follows_the_exact_run_also_with_substeps_and_on_several_ranks(tmp_path):
    ported(tmp_path, SCRIPT, RECORDED[1])
    python(tmp_path, "run.py")
    assert_near_exact(traces_in(tmp_path), 1, 0.01)

    edit(tmp_path / "run.py", "SUBSTEPS = 1", "SUBSTEPS = 2")
    python(tmp_path, "run.py")
    assert_near_exact(alone := traces_in(tmp_path), 1, 0.02)
    python(tmp_path, "run.py", ranks=3)
    np.testing.assert_equal(traces_in(tmp_path), alone)


@pytest.mark.slow
def test_a_ports_synapses_act_in_the_same_steps_as_in_genesis(tmp_path):
    script, recorded = ROOT / "examples" / "dipole.g", ["/electrode[2]:field"]
    ported(tmp_path, script, recorded)
    python(tmp_path, "run.py")
    exact = gc.run_script(script, record=recorded).traces["/electrode[2]", "field"]
    np.testing.assert_allclose(traces_in(tmp_path)[recorded[0]], exact, 0, 1e-4 * np.ptp(exact))


IN_PIECES = """
import numpy as np, genconn as gc, genconn_neuron
simulation = genconn_neuron.build(gc.import_model({script!r}, [{parts!r}]))
simulation.record("/slow_e", "field")
simulation.record("/mode3/#", "i_membrane")
simulation.record("/plain/#", "i_membrane")
simulation.sample([("/slow_e", "field"), ("/plain/soma", "Vm")], 7)
tables = []
for steps in {pieces}:
    simulation.run(steps * 5e-6, lambda end, samples, *spikes: tables.append(samples[0]))
np.savez({file!r}, *simulation.traces.columns.values(), np.concatenate(tables))
"""


@pytest.mark.slow
def test_pauses_change_no_sum_and_all_that_is_injected_leaves_through_the_membrane(tmp_path):
    results = []
    for file, pieces in (("whole", [1000]), ("pieces", [1, 2, 3, 250, 1, 743])):
        code = IN_PIECES.format(script=str(SCRIPT), parts=str(PARTS), pieces=pieces, file=file)
        python(tmp_path, "-c", code)
        results.append(list(np.load(tmp_path / f"{file}.npz").values()))
    np.testing.assert_equal(*results)

    potential, *currents, probed = results[0]
    np.testing.assert_array_equal(probed[:, 0], potential[::7])
    injected = np.full(1000, 2e-11)
    injected[201:601] += 1e-10
    for of_a_cell in (currents[:4], currents[4:]):
        np.testing.assert_allclose(np.sum(of_a_cell, axis=0), injected, 1e-6)


@given(st.integers(0, 2**32), st.integers(0, 40), st.sampled_from([1, 30, 250]))
def test_shares_add_up_with_one_rounding_however_they_are_divided(seed, count, decades):
    rng = np.random.default_rng(seed)
    terms = rng.normal(size=(5, count)) * 10.0 ** rng.integers(-decades, 1, (5, count))
    terms[0] = 0
    shares = []
    for of_a_rank in np.split(terms, np.sort(rng.integers(0, count + 1, 2)), axis=1):
        pieces = [sums.PartialSum(sums.exact_parts(x), 0.0) for x in (of_a_rank[:1], of_a_rank[1:])]
        shares.append(sums.in_sequence(pieces))
    assert sums.total(shares).tolist() == [math.fsum(row) for row in terms.tolist()]


def test_a_run_that_has_diverged_still_gives_its_sums():
    terms = np.array([[1.0, 2.0, 3.0], [np.inf, 1.0, np.nan]])
    np.testing.assert_array_equal(
        sums.total([sums.PartialSum(sums.exact_parts(terms), 1.0)]), [7, np.nan]
    )
