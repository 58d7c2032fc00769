"""genconn compare on a model's own cells, and a port's report."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import genconn as gc
from genconn.compare import runs, yardsticks
from genconn.equations.system import EquationSystem
from genconn.model import firing, variants
from genconn.port.draft import Draft
from genconn.simulation.exact_run import run_exactly

# Three cells of two compartments. Only the last gets a current, and all get a feeble input.
SCRIPT = """float current = 1e-10
float Ra = 2e8
setclock 0 1e-4
create neutral /library
disable /library
create neutral /library/cell
pushe /library/cell
create compartment soma
create compartment dend
setfield soma,dend Rm 1e9 Cm 1e-11 Ra {Ra} Em -0.07 initVm -0.07
addmsg soma dend AXIAL previous_state
addmsg dend soma RAXIAL Ra previous_state
create synchan soma/syn
setfield soma/syn Ek 0 tau1 1e-3 tau2 2e-3 gmax 1e-14
addmsg soma/syn soma CHANNEL Gk Ek
addmsg soma soma/syn VOLTAGE Vm
create spikegen soma/spike
setfield soma/spike thresh -0.05 abs_refract 1
addmsg soma soma/spike INPUT Vm
pope
createmap /library/cell /net 3 1
setfield /net/cell[2]/soma inject {current}
create pulsegen /pulse
setfield /pulse level1 1 width1 2e-4 delay1 1e-3
create spikegen /pulse/spike
setfield /pulse/spike thresh 0.5 abs_refract 5e-4
addmsg /pulse /pulse/spike INPUT output
addmsg /pulse/spike /net/cell[]/soma/syn SPIKE
reset
step 200
"""
SOMA = "/net/cell[2]/soma"


@pytest.fixture
def model(genconn):
    def make(text=SCRIPT, **variables):
        Path("m.g").write_text(text)
        return gc.import_model("m.g", variables=variables)

    return make


def exact(model):
    steps = model.protocol.steps
    return run_exactly(model, steps, [(model.paths.index(SOMA), "Vm")])


def test_inputs_do_not_hide_a_wrong_model(model):
    right = model()
    assert firing.of_inputs(right) == ["/pulse/spike"] and len(firing.of_cells(right)) == 3
    run = exact(right)
    assert len(run[0]["/pulse/spike"]) > 10
    assert runs.distance(right, run, run)[:4] == (1, 0, pytest.approx(1), 1)
    late = runs.distance(right, run, exact(model(current=6e-11)))
    assert (late.spikes, late.near) == (1, 0) and late.voltage > 0.01
    silent = runs.distance(right, run, exact(model(current=0)))
    assert (silent.spikes, silent.change) == (0, -1)
    assert "3 cells are compared. In the exact run, 2 cells never" in runs.scope(right, run, 0.02)


def test_a_spikegen_that_shares_a_device_with_a_cell_is_still_an_input(model):
    shared = model(SCRIPT.replace("reset\n", "addmsg /pulse /net/cell/dend INJECT output\nreset\n"))
    assert firing.of_inputs(shared) == ["/pulse/spike"]


def test_a_spike_in_another_trial_is_not_near(model):
    trials = SCRIPT + f"setfield {SOMA} inject {{1e-10 - current}}\nreset\nstep 200"
    right = model(trials)
    distance = runs.distance(right, exact(right), exact(model(trials, current=0)))
    assert (distance.spikes, distance.near) == (1, 0)


def test_a_missing_peak_and_a_nan_are_not_left_blank(model):
    right, wrong = model(current=3e-10), exact(model(current=0))
    assert runs.distance(right, exact(right), wrong).shown()[4] == "in one run only"
    wrong[1][SOMA][-1] = np.nan
    assert runs.distance(right, exact(right), wrong).shown()[5] == "not a number"


@pytest.mark.parametrize("threshold", ["-0.05", "9"])
def test_the_voltage_is_that_of_the_active_cell(model, threshold):
    made = model(SCRIPT.replace("thresh -0.05", f"thresh {threshold}"))
    (soma,) = yardsticks.liveliest_somas(EquationSystem(made, "spatial", False), 200)
    assert made.paths[soma] == SOMA


def test_the_finest_yardstick_shows_the_lag_between_compartments(model, monkeypatch):
    tight = model(Ra=2e5)
    columns = [(tight.paths.index(SOMA), "Vm")]
    found = yardsticks.measure_yardsticks(tight, 200, columns)
    times = exact(tight)[1].times
    true = -0.07 - 0.05 * np.expm1(-times / 0.01)  # the two charge as one
    assert np.abs(found.runs[yardsticks.HALVED][1][SOMA] - true).max() > 0.03
    assert np.abs(found.runs["exact, at 1/1024 of the step"][1][SOMA] - true).max() < 0.002
    assert len(yardsticks.measure_yardsticks(model(), 200, columns).runs) == 2

    monkeypatch.setattr(yardsticks, "_MOST_SUBSTEPS", 8)
    explanation = yardsticks.measure_yardsticks(tight, 200, columns).explanation
    assert "was not measured" in explanation and "translation" not in explanation


def test_a_gap_junction_couples_by_its_own_resistance(model):
    assert variants.coupling(model()) == pytest.approx(1e-4 / (2e8 * 1e-11))
    junction = f"addmsg /net/cell/soma {SOMA} RAXIAL 1e7 previous_state\nreset\n"
    joined = model(SCRIPT.replace("reset\n", junction))
    assert variants.coupling(joined) == pytest.approx(1e-4 * (1 / 2e8 + 1 / 1e7) / 1e-11)


def test_a_model_without_cells_gets_no_verdict(genconn):
    Path("m.g").write_text(
        "setclock 0 1e-4\ncreate randomspike /a\nsetfield /a rate 99\nreset\nstep 99"
    )
    status, _, said = genconn("compare m.g --simulators brian2")
    assert status == 2 and "nothing to compare" in said


@pytest.fixture
def wrong_ports(model, monkeypatch):
    """Ports of this model get too little current."""
    wrong = Draft(model(current=6e-11), 0.02, [])
    run = Draft.run

    def run_the_wrong_one(draft, folder, time, somas=None):
        return run(draft if somas is None else wrong, folder, time, somas)

    return lambda: monkeypatch.setattr(Draft, "run", run_the_wrong_one)


@pytest.mark.slow
def test_compare_shows_a_wrong_port(genconn, wrong_ports):
    def port():
        return json.loads(genconn("compare m.g --simulators brian2 --json")[1])["Brian2, as ported"]

    right = port()
    assert (right["spikes"], right["cells"], right["near"]) == (1, 3, 1)
    assert right["voltage"] < 1e-3
    wrong_ports()
    wrong = port()
    assert wrong["near"] == 0 and wrong["voltage"] > 0.01


@pytest.mark.slow
def test_the_report_shows_a_wrong_port(genconn, wrong_ports):
    wrong_ports()
    assert genconn("port m.g -o ported")[0] == 0
    report = Path("ported/report.md").read_text()
    assert SOMA in report and "(input)" in report
    assert float(re.search(r"\| port .* ([\d.]+) mV", report)[1]) > 10
