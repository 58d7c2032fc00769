"""An hsolve with an added field keeps the method of its original object, as GENESIS 2.4 shows."""

import warnings

import pytest
from runs import RUNS

import genconn as gc
from genconn.simulation.exact_run import run_exactly

START = """include parts/library.g
readcell parts/tree.p /cell -hsolve
setfield /cell/soma inject 4e-10
"""
END = "call /cell SETUP\nreset\nstep 1\n"
BACKWARD, TRAPEZOID = -0.069414990415011146, -0.069378020888710451


@pytest.mark.parametrize(
    ("middle", "first_voltage"),
    [
        ("setmethod 11\n", TRAPEZOID),
        ("addfield /cell turn\nsetmethod 11\n", BACKWARD),
        ("addfield /cell turn\nsetmethod /cell 11\n", BACKWARD),
        ("setmethod /cell 11\naddfield /cell turn\n", TRAPEZOID),
        ("addfield /cell turn\ncreate hsolve /library/spare\nsetmethod 11\n", TRAPEZOID),
    ],
)
def test_an_added_field_hides_a_solver_from_setmethod(middle, first_voltage, tmp_path):
    (tmp_path / "model.g").write_text(START + middle + END)
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        model = gc.import_model(tmp_path / "model.g", [RUNS], cwd=RUNS)
    _, traces = run_exactly(model, 1, [(model.find("/cell/soma")[0], "Vm")])
    assert traces["/cell/soma"].tolist() == [first_voltage]
