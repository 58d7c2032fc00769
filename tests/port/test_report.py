"""A port's report starts with a verdict, which can go against the port."""

import ast

import pytest

import genconn as gc
from genconn.port import reporting
from genconn.port.draft import Draft
from genconn.simulation.exact_run import run_exactly

# Two compartments without an hsolve, so tightly coupled that GENESIS charges them far too slowly.
SCRIPT = """float current = 1e-10
setclock 0 1e-4
create compartment /soma
create compartment /dend
setfield /soma,/dend Rm 1e9 Cm 1e-11 Ra 2e6 Em -0.07 initVm -0.07
addmsg /soma /dend AXIAL previous_state
addmsg /dend /soma RAXIAL Ra previous_state
setfield /soma inject {current}
create spikegen /soma/spike
setfield /soma/spike thresh -0.05 abs_refract 1
addmsg /soma /soma/spike INPUT Vm
reset
step 500
"""


def draft_of(folder, **variables):
    (folder / "m.g").write_text(SCRIPT)
    return Draft(gc.import_model(folder / "m.g", variables=variables), 0.05, [])


def verdict(draft, folder, **more):
    files, sentence = reporting.files(draft, folder, 0.05, **more)
    title, first, *_ = files["report.md"].decode().split("\n\n")
    assert title.startswith("# ") and first == sentence
    assert "\n" not in sentence and ". " not in sentence
    return sentence


@pytest.fixture
def substeps_run(monkeypatch):
    """Let exact runs stand in for Brian2's, and list the substeps that each was asked for."""
    asked = []

    def run(draft, folder, time, somas=None):
        asked.append(draft.substeps)
        model = getattr(draft, "really", draft).system.model
        columns = [(k, "Vm") for k in somas or draft.system.first_somas()]
        return run_exactly(model, round(time / model.protocol.dt), columns)

    monkeypatch.setattr(Draft, "run", run)
    return asked


def test_run_py_says_where_the_voltages_of_cells_without_a_spikegen_are(tmp_path):
    assert "no spike source" not in draft_of(tmp_path).files()["run.py"].decode()
    (tmp_path / "m.g").write_text("\n".join(x for x in SCRIPT.split("\n") if "spike" not in x))
    model = gc.import_model(tmp_path / "m.g")
    for record, place in ([], "traces.csv"), ([("/soma", "inject")], "figure.png"):
        code = ast.parse(Draft(model, 0.05, record).files()["run.py"])
        main = next(node for node in code.body if getattr(node, "name", "") == "main")
        said = main.body[-1].value.args[0].value
        assert "no spike source" in said and said.endswith(f"voltages are in {place}")


@pytest.mark.slow
def test_the_lag_between_compartments_is_genesiss(tmp_path):
    sentence = verdict(draft_of(tmp_path), tmp_path)
    assert sentence.startswith("The port fires 1 spike, as GENESIS does")
    assert "is GENESIS's integration error" in sentence


@pytest.mark.slow
def test_a_wrong_port_is_ours_unless_tables_mend_it(tmp_path, substeps_run):
    draft = draft_of(tmp_path)
    draft.really = draft_of(tmp_path, current=7e-11)
    assert "the difference comes from the port (" in verdict(draft, tmp_path)
    assert substeps_run[-1] == 32 and draft.substeps == 1
    assert "coarse tables" in verdict(draft, tmp_path, with_tables=draft_of(tmp_path))
