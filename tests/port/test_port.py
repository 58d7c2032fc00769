"""genconn port: the code that it writes is run, linted and edited as its owner would."""

import shutil
import warnings

import numpy as np
import pytest
from helpers import ROOT
from ports import python
from runs import RUNS

import genconn as gc
from genconn import port
from genconn.cli import main

HOSTILE = """include parts/library.g
readcell parts/point.p /cell
setfield /cell/soma inject 4e-10
scaletabchan /cell/soma/K X tau 1 1.1 0 0
poisson /import 500 /cell/soma/ampa 1 1e-3
move /cell/soma/Na /cell/soma/lambda
move /cell "/os'); abort(#"
reset
step 0.01 -time
"""


def assert_passes_ruff(folder):
    python(folder, "-m", "ruff", "check", "--isolated", "--select", "E4,E7,E9,F,W,B", ".")


@pytest.fixture(scope="module")
def cortex(tmp_path_factory):
    """A smaller sheet's port with its report, away from the script."""
    folder = tmp_path_factory.mktemp("cortex") / "ported"
    words = ["port", str(ROOT / "examples" / "cortex.g"), "--set", "side=8", "--time", "0.1"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GENCONN_CACHE", str(folder.with_name("cache")))
        assert main([*words, "-o", str(folder)]) == 0
    return folder


@pytest.mark.slow
def test_the_report_shows_a_port_close_to_the_exact_run(cortex):
    rows = [line.split("|") for line in (cortex / "report.md").read_text().splitlines()]
    (every,) = (row for row in rows if row[1:2] == [" all "])
    assert int(every[3].split()[0].replace(",", "")) > 100
    assert abs(float(every[5].strip(" %"))) < 10 and float(every[6]) > 0.8
    assert {"report_spikes.png", "report_steps.png"} <= {path.name for path in cortex.iterdir()}


@pytest.mark.slow
def test_the_code_has_formulas_and_commands(cortex):
    assert_passes_ruff(cortex)
    assert "soma_Na_X_alpha = " in (cortex / "e_cell.py").read_text()
    assert (cortex / "wiring.py").read_text().count("planarconnect(") == 3


@pytest.mark.slow
def test_the_commands_give_the_scripts_synapses(cortex):
    code = """
import brian2, numpy as np, genconn as gc, run, support, wiring
brian2.prefs.codegen.target = "numpy"
p = support.load_parameters("run.py")
synapses = [*wiring.connect(run.build(p)[0], p, gc.GenesisRNG(2026, "nr")).values()]
made = [np.array([S.i[:], S.j[:], S.w[:], S.delay_[:]]) for S in synapses[:3]]
np.savez("../made.npz", *made)
"""
    python(cortex, "-B", "-c", code)
    network = gc.import_script(ROOT / "examples" / "cortex.g", variables={"side": 8})
    made = np.load(cortex.with_name("made.npz")).values()
    for columns, p in zip(made, network.projections, strict=True):
        c = p.connections
        assert np.array_equal(columns, [c.i, c.j, c.weight, c.delay])


@pytest.fixture
def hostile(tmp_path):
    (tmp_path / "model.g").write_text(HOSTILE)
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(tmp_path / "model.g", [RUNS], cwd=RUNS)


@pytest.mark.slow
def test_odd_names_tables_and_wiring_by_hand(hostile, tmp_path):
    folder = tmp_path / "ported"
    assert all(
        name.replace(".", "_").isidentifier() for name in port.write(hostile, folder, None, False)
    )
    assert_passes_ruff(folder)
    on_numpy = "import brian2, run; brian2.prefs.codegen.target = 'numpy'; "
    python(folder, "-c", on_numpy + "run.set_device = lambda *a, **k: 0; run.main([])")
    sources = {line.split(",")[0] for line in (folder / "spikes.csv").read_text().splitlines()}
    assert sources == {"cell", "/import", "/os'); abort(#/soma/spike"}


def test_edits_are_never_overwritten(hostile, tmp_path):
    folder = tmp_path / "ported"
    port.write(hostile, folder, report=False)
    port.write(hostile, folder, 0.02, report=False)
    assert "DURATION = 20 * ms" in (folder / "parameters.py").read_text()
    edited = (folder / "run.py").read_text() + "# mine\n"
    (folder / "run.py").write_text(edited)
    with pytest.raises(gc.GenconnError, match="run.py: edited since"):
        port.write(hostile, folder, report=False)
    assert (folder / "run.py").read_text() == edited

    shutil.rmtree(folder)
    folder.mkdir()
    (folder / "README.md").write_text("mine")
    with pytest.raises(gc.GenconnError, match="README.md: not written by genconn"):
        port.write(hostile, folder, report=False)
    assert [path.name for path in folder.iterdir()] == ["README.md"]
