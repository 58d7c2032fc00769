"""A port's report starts with a verdict, which can go against the port."""

import pytest

import genconn as gc
from genconn.port import reporting
from genconn.port.draft import Draft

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
    title, sentence, *_ = (
        reporting.files(draft, folder, 0.05, **more)["report.md"].decode().split("\n\n")
    )
    assert title.startswith("# ") and "\n" not in sentence and ". " not in sentence
    return sentence


@pytest.mark.slow
def test_the_lag_between_compartments_is_genesiss(tmp_path):
    sentence = verdict(draft_of(tmp_path), tmp_path)
    assert sentence.startswith("The port fires 1 spike, as GENESIS does")
    assert "is GENESIS's integration error" in sentence


@pytest.mark.slow
def test_a_wrong_port_is_ours_and_keeps_its_step(tmp_path, monkeypatch):
    draft, wrong = draft_of(tmp_path), draft_of(tmp_path, current=3e-11)
    monkeypatch.setattr(draft, "files", wrong.files)
    monkeypatch.setattr(draft, "run", lambda *given: wrong.run(*given))
    assert "the difference is ours" in verdict(draft, tmp_path)
    assert draft.substeps == 1
