"""table2D, against GENESIS's recording of tests/data/runs/planes.g."""

import numpy as np
import pytest
from oracle.random_translations import SIMULATORS
from runs import RUNS, assert_exact

import genconn as gc

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
SCRIPT = RUNS / "planes.g"
COLUMNS = list(map(tuple, np.load(RUNS / "planes.npz")["columns"].tolist()))


def test_the_exact_run_is_genesiss():
    assert_exact(gc.run_script(SCRIPT, record=COLUMNS), "planes")


@pytest.mark.slow
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_port_and_neuron_follow_the_exact_run_at_a_fine_step(simulator, tmp_path):
    """Without the table's current the voltage is far off, so the tolerance can tell."""
    text = SCRIPT.read_text().replace("step 200", "step 8000")
    text = text.replace("\nreset", "\nsetclock 0 5e-7\nreset")
    (script := tmp_path / "fine.g").write_text(text)
    exact = gc.run_script(script, [RUNS], record=COLUMNS, cwd=RUNS).traces
    (folder := tmp_path / "port").mkdir()
    _, traces = SIMULATORS[simulator](gc.import_model(script, [RUNS], cwd=RUNS), COLUMNS, folder)
    for column in COLUMNS:
        error = np.abs(traces[column] - exact[column])
        assert np.quantile(error, 0.95) < 0.01 * np.ptp(exact[column]), column

    script.write_text(text.replace("addmsg /cell/soma/current /cell/soma INJECT negoutput", ""))
    without = gc.run_script(script, [RUNS], record="/cell/soma", cwd=RUNS).traces["/cell/soma"]
    assert np.quantile(np.abs(without - exact["/cell/soma"]), 0.95) > 0.05 * np.ptp(without)
