"""PGENESIS scripts as models."""

import warnings

import numpy as np
import pytest
from helpers import DATA
from runs import RUNS

import genconn as gc
from genconn import port
from genconn.brian import build
from genconn.simulation.exact_run import run_exactly

RING = DATA / "node_runs" / "ring.g"


def model_of(script=RING):
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(script, [RUNS], cwd=RUNS)


def assert_is_pgenesis(spikes, traces):
    recorded = np.load(RING.with_suffix(".npz"))
    ours = [(spikes.paths[k], f"{t:.6f}") for k, t in zip(spikes.cells, spikes.times, strict=True)]
    assert sorted(ours) == sorted((c.replace("[0]", ""), t) for c, t in recorded["spikes"].tolist())
    assert np.array_equal([traces[f"/net/cell[1]/soma@{k}"] for k in range(3)], recorded["traces"])


def test_a_saved_model_fires_pgenesis_spikes(tmp_path):
    gc.save(model_of(), tmp_path / "ring.npz")
    model = gc.load(tmp_path / "ring.npz")
    assert len(model.find("/net/cell[]/soma@1")) == 3
    columns = [(k, "Vm") for k in model.find("/net/cell[1]/soma")]
    assert_is_pgenesis(*run_exactly(model, model.protocol.steps, columns))


def test_each_node_has_its_stream_on_numpy_too():
    simulation = build(model_of(), target="numpy")
    simulation.record("/net/cell[1]/soma")
    simulation.run()
    assert_is_pgenesis(simulation.spikes, simulation.traces)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "reset",
            "raddmsg /net/cell/soma /net/cell/soma@0 RAXIAL Ra Vm\nbarrier\nreset",
            "only spikes",
        ),
        ("reset", "reset\nstep {1 + {mynode}}\nquit", "the same steps"),
        ("reset", "reset\nstep 5\nrandseed 1", "starts after the first step"),
        (
            "reset",
            "reset\nif ({mynode} == 0)\nstep 2\nsetfield@1 /noise rate 1\n"
            "step 2\nelse\nstep 4\nend",
            "in the middle of its steps",
        ),
    ],
)
def test_what_is_refused(old, new, cause, tmp_path):
    (tmp_path / "model.g").write_text(RING.read_text().replace(f"\n{old}\n", f"\n{new}\n"))
    with pytest.raises(gc.GenconnError, match=cause):
        model_of(tmp_path / "model.g")


def test_a_port_has_one_stream(tmp_path):
    with pytest.raises(gc.GenconnError, match="several nodes"):
        port.write(model_of(), tmp_path / "port", report=False)
