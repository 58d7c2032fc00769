"""Whole models in NEURON. Each runs in a process of its own, since NEURON has one global model."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from helpers import DATA
from in_neuron import MPI, NETWORK, assert_near, mpirun, needs_mpi
from runs import RUNS

import genconn as gc
from genconn.equations.system import EquationSystem

pytest.importorskip("neuron")
from genconn_neuron.translation import Translation

PARTS = "-I", RUNS, "--cwd", RUNS  # where the scripts find their library and cell files


def command(*words, ranks=0):
    return [*mpirun(ranks), sys.executable, "-m", "genconn", *map(str, words)]


def genconn(*words, ranks=0, status=0):
    done = subprocess.run(
        command(*words, ranks=ranks),
        capture_output=True,
        text=True,
        env=os.environ | MPI,
        timeout=280,
    )
    assert done.returncode == status, done.stderr
    return done


def results(script, folder, *words, ranks=0):
    files = folder / "spikes.csv", folder / "traces.csv"
    genconn("run", script, *PARTS, "-o", files[0], "--traces", files[1], *words, ranks=ranks)
    spikes = [line.split(",") for line in files[0].read_text().splitlines()[1:]]
    traces = np.loadtxt(files[1], delimiter=",", skiprows=1)[:, 1:]
    return sorted((cell, float(time)) for cell, time in spikes), traces


def in_neuron(script, folder, *words, ranks=0):
    return results(script, folder, "--simulator", "neuron", *words, ranks=ranks)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    (script := tmp_path_factory.mktemp("network") / "network.g").write_text(NETWORK)
    return script, in_neuron(script, script.parent, "--record", "/net/cell[]/soma")


def test_a_network_follows_the_exact_run(network, tmp_path):
    script, (spikes, traces) = network
    exact, voltages = results(script, tmp_path, "--record", "/net/cell[]/soma")
    assert len(exact) > 10
    assert_near(spikes, exact, 5e-4)
    assert np.median(np.abs(traces - voltages)) < 2e-4


@needs_mpi
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_change_nothing(network, ranks, tmp_path):
    script, (spikes, traces) = network
    own, voltages = in_neuron(script, tmp_path, "--record", "/net/cell[]/soma", ranks=ranks)
    assert own == spikes and np.array_equal(voltages, traces)


@pytest.mark.slow
def test_coreneuron_gives_the_same(network, tmp_path):
    script, (spikes, traces) = network
    own, voltages = in_neuron(script, tmp_path, "--record", "/net/cell[]/soma", "--coreneuron")
    assert own == spikes and np.allclose(voltages, traces, rtol=0, atol=1e-7)


@needs_mpi
@pytest.mark.slow
def test_short_delays_are_refused_once_or_lengthened(network, tmp_path):
    script, more = network[0], ["--set", "lag=0", "--record", "/net/cell[]/soma"]
    words = ["run", script, *PARTS, "--simulator", "neuron", "--check", *more[:2]]
    said = genconn(*words, ranks=2, status=2).stderr
    assert said.count("error:") == 1 and "--lengthen-delays" in said
    assert re.search(r"\d+ delays are lengthened", genconn(*words, "--lengthen-delays").stderr)
    lengthened = in_neuron(script, tmp_path, *more, "--lengthen-delays", ranks=2)
    assert lengthened[0] == in_neuron(script, tmp_path, *more[2:], "--set", "lag=1e-4")[0]


def test_ctrl_c_stops_it_and_leaves_no_file(network, tmp_path):
    words = ["run", network[0], *PARTS, "--simulator", "neuron", "--time", "1e4"]
    more = [
        "-o",
        tmp_path / "s.csv",
        "--record",
        "/net/cell[]/soma",
        "--traces",
        tmp_path / "t.csv",
    ]
    with subprocess.Popen(command(*words, *more), stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert not list(tmp_path.iterdir())


def test_a_solved_cell_with_two_trials_is_within_microvolts(tmp_path):
    (script := tmp_path / "cell.g").write_text(
        "include parts/library.g\nreadcell parts/tree.p /cell\nsetfield /cell/soma inject 4e-10\n"
        "solve /cell 3 11\nreset\nstep 500\nsetfield /cell/soma inject 6e-10\nreset\nstep 500\n"
    )
    words = ["--record", "/cell/soma,/cell/tip"]
    (spikes, traces), (exact, voltages) = (
        f(script, tmp_path, *words) for f in (in_neuron, results)
    )
    assert_near(spikes, exact, 5e-5)
    assert np.abs(traces - voltages)[:40].max() < 1e-6  # the first spike, before calcium counts


def test_each_type_of_synaptic_channel_rises_in_the_same_step_as_in_genesis(tmp_path):
    kinds = "synchan", "synchan2", "facsynchan", "hebbsynchan", "channelC2", "ddsyn"
    lines = [
        "setclock 0 1e-4",
        "create neutral /cell",
        "create compartment /cell/soma",
        "setfield /cell/soma Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07 inject 1e-9",
        "create spikegen /cell/spike",
        "setfield /cell/spike thresh -0.06 abs_refract 1 output_amp 1",
        "addmsg /cell/soma /cell/spike INPUT Vm",
    ]
    for kind in kinds:
        path = f"/cell/{kind}"
        lines += [
            f"create {kind} {path}",
            f"setfield {path} tau1 1e-3 tau2 3e-3 gmax 1e-9 Ek 0",
            f"addmsg /cell/soma {path} VOLTAGE Vm",
            f"addmsg {path} /cell/soma CHANNEL Gk Ek",
        ]
        if "synchan" in kind:
            lines.append(f"addmsg /cell/spike {path} SPIKE")
            lines.append(f"setfield {path} synapse[0].weight 1 synapse[0].delay 1.03e-3")
        elif kind == "ddsyn":
            lines.append(f"call {path} TABCREATE 1 -0.07 0")
            lines.append(f"setfield {path} transf->table[0] 100 transf->table[1] 100")
            lines.append(f"addmsg /cell/soma {path} V_PRESYN Vm")
        else:
            lines.append(f"addmsg /cell/soma {path} ACTIVATION Rm")
            lines.append(f"setfield {path} gmax 1e-15")
    lines += ["setfield /cell/facsynchan fac_depr_on 1", "reset", "step 50\n"]
    (script := tmp_path / "cell.g").write_text("\n".join(lines))
    words = [word for kind in kinds for word in ("--record", f"/cell/{kind}:Gk")]
    exact, found = (f(script, tmp_path, *words)[1] for f in (results, in_neuron))
    onsets = (exact > 0).argmax(axis=0)
    assert exact[-1].all() and onsets[3] == onsets[0] + 1
    np.testing.assert_allclose(found, exact, rtol=1e-4)
    said = genconn("run", script, "--simulator", "neuron", "--check").stderr
    assert 'cell type "cell" (for example /cell): The script gives the cell no size' in said
    assert "This does not affect the results" in said


@pytest.mark.slow
def test_a_tree_without_a_solver_lags_as_in_genesis_unless_it_is_solved(tmp_path):
    (script := tmp_path / "cell.g").write_text(
        "include parts/library.g\nreadcell parts/symmetric.p /cell\n"
        "setfield /cell/soma inject 4e-10\nreset\nstep 500\n"
    )
    words = ["--record", "/cell/soma,/cell/tip"]
    exact, lagging = (f(script, tmp_path, *words)[1] for f in (results, in_neuron))
    solved = in_neuron(script, tmp_path, *words, "--solve-trees")[1]
    assert np.abs(lagging - exact).max() < 1e-4 and np.abs(solved - exact).max() > 1e-2


@pytest.mark.parametrize("core", [[], pytest.param(["--coreneuron"], marks=pytest.mark.slow)])
def test_a_channel_sees_its_pool_on_genesiss_step(tmp_path, core):
    (script := tmp_path / "cell.g").write_text(
        "include parts/library.g\nreadcell parts/tree.p /cell\n"
        "setfield /cell/soma inject 4e-10\nreset\nstep 500\n"
    )
    words = ["--record", "/cell/soma/Kca:Z", "--record", "/cell/soma/pool:Ca"]
    exact, ours = (
        results(script, tmp_path, *words)[1],
        in_neuron(script, tmp_path, *words, *core)[1],
    )
    one_step = np.abs(np.diff(exact, axis=0)).max(axis=0)
    assert (np.abs(ours - exact).max(axis=0) < 0.01 * one_step).all()


def test_a_spikegen_hears_a_randomspike_on_genesiss_step_in_either_order(tmp_path):
    lines = ["setclock 0 1e-4", "create spikegen /before", "create randomspike /random"]
    lines += ["setfield /random rate 7000 min_amp 1 max_amp 1 reset 1", "create spikegen /after"]
    lines += ["setfield /before,/after thresh 0.5", "addmsg /random /before,/after INPUT state"]
    lines += ["create compartment /c", "setfield /c Rm 1e8 Cm 1e-10", "reset", "step 30", ""]
    (script := tmp_path / "order.g").write_text("\n".join(lines))
    spikes, exact = (run(script, tmp_path, "--record", "/c")[0] for run in (in_neuron, results))
    assert spikes == exact and ("/after", 0.0) in exact and ("/before", 0.0) not in exact


@pytest.mark.slow
def test_a_circuit_of_many_devices_is_taken_apart_and_lags_by_a_step(tmp_path):
    lines = [
        "setclock 0 1e-4",
        "create RC /filter",
        "setfield /filter R 1 C 0.01 inject 1",
        "int k",
    ]
    lines += ["for (k = 0; k < 150; k = k + 1)", "create diffamp /amp[{k}]"]
    lines += ["setfield ^ gain {k} saturation 1e9", "addmsg /filter /amp[{k}] PLUS state", "end"]
    (script := tmp_path / "fan.g").write_text("\n".join([*lines, "reset", "step 50", ""]))
    exact, ours = (
        f(script, tmp_path, "--record", "/amp[]:output")[1] for f in (results, in_neuron)
    )
    assert exact.shape == (50, 150) and np.allclose(ours[1:], exact[:-1], rtol=1e-5, atol=0)


def test_pgenesis(tmp_path):
    recorded = np.load(DATA / "node_runs" / "ring.npz")["spikes"]
    spikes, _ = in_neuron(DATA / "node_runs" / "ring.g", tmp_path, "--record", "/net/cell/soma")
    assert_near(spikes, sorted((c.replace("[0]", ""), float(t)) for c, t in recorded), 5e-4)


@pytest.mark.slow
def test_compare_runs_a_models_own_cells(network, tmp_path):
    words = ["compare", network[0], *PARTS, "--json", "--plot", tmp_path / "both.png"]
    found = json.loads(genconn(*words, "--simulators", "brian2", "neuron").stdout)
    assert len(found) == 5 and found["exact"]["voltage"] == 0
    assert found["NEURON"]["near"] == found["Brian2, as ported"]["near"] == 1
    closest_first = "NEURON", "exact, started 1 uV higher", "Brian2, as ported"
    neuron, nudged, brian = (found[name]["voltage"] for name in closest_first)
    assert 0 < neuron < nudged < brian
    assert (tmp_path / "both.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--duration", "0.1"], "a model takes --time"), (["--simulators", "nest"], "not in nest")],
)
def test_compare_refuses_what_is_for_networks(words, cause):
    assert cause in genconn("compare", RUNS / "cells.g", *words, status=2).stderr


def test_a_scripts_text_never_becomes_code(tmp_path):
    (script := tmp_path / "odd.g").write_text(
        "include parts/library.g\nreadcell parts/point.p /cell\n"
        "move /cell/soma/Na /cell/soma/ENDVERBATIM_zq\nmove /cell /zq_system\nreset\nstep 2\n"
    )
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        model = gc.import_model(script, [RUNS], cwd=RUNS)
    system = EquationSystem(model, "by_channels", uses_script_names=True)
    texts = Translation(system, lambda name: True).library.texts()
    named = [line for text in texts.values() for line in text.splitlines() if "zq" in line]
    assert named and all(re.fullmatch(r": .*| +SUFFIX ENDVerbatim_zq", line) for line in named)
    assert in_neuron(script, tmp_path, "--record", "/zq_system/soma")[1].shape == (2, 1)


def test_what_has_no_equations_is_refused_by_name(tmp_path):
    lines = ["create randomspike /r", "create funcgen /f", "addmsg /f /r MINMAX output output"]
    (script := tmp_path / "m.g").write_text("\n".join([*lines, "reset", "step 2", ""]))
    words = ["run", script, "--simulator", "neuron", "--check"]
    assert "a MINMAX message to a randomspike (/r)" in genconn(*words, status=2).stderr
