"""``genconn run --outputs`` for PGENESIS scripts and saved models."""

import numpy as np
import pytest
from helpers import DATA
from runs import RUNS

import genconn as gc
from genconn.simulation.model_outputs.replay import ScriptOutputs

NODES = DATA / "node_runs" / "files.g"
PARTS = f"-I {RUNS} --cwd {RUNS}"
TRIALS = """create compartment /c
setfield /c Rm 1e8 Cm 1e-10 inject 1e-10
setclock 0 1e-3
create asc_file /out
addmsg /c /out SAVE Vm
int k
for (k = 0; k < 3; k = k + 1)
    setfield /out filename data/trial{k}
    reset
    step 10
    echo trial {k} >> log
end
"""


@pytest.fixture
def saved(tmp_path, quiet):
    (tmp_path / "trials.g").write_text(TRIALS)
    gc.save(gc.import_model(tmp_path / "trials.g", outputs=True), tmp_path / "model.npz")


def under(folder, files):
    return {n.removeprefix(folder): data for n, data in files.items() if n.startswith(folder)}


def test_a_pgenesis_script_writes_its_files_beside_the_others(genconn, files):
    results = "-o spikes.csv --record /net/cell/soma@1 --traces traces.csv"
    status, printed, _ = genconn(f"run {NODES} {PARTS} --outputs out {results}")
    recorded = np.load(NODES.with_suffix(".npz"))
    assert status == 0
    assert f"{len(recorded)} files in out" in printed
    assert under("out/", files()) == {name: recorded[name].tobytes() for name in recorded}
    traces = np.loadtxt("traces.csv", delimiter=",", skiprows=1)
    assert np.array_equal(traces[:251:4, 1], np.loadtxt("out/own.1")[:, 1])
    own = sum(row.startswith(b"/net") and b"@2" in row for row in files()["spikes.csv"].split())
    assert own == files()["out/spikes.2"].count(b"\n") > 0


def test_a_pgenesis_script_is_compared_with_its_own_file(genconn, tmp_path):
    (tmp_path / "own.1").write_bytes(np.load(NODES.with_suffix(".npz"))["own.1"].tobytes())
    status, printed, _ = genconn(f"run {NODES} {PARTS} --against own.1")
    assert (status, "identical" in printed) == (0, True)


def test_what_comes_before_paron_is_written_once_by_each_node(genconn, files, tmp_path):
    text = "echo start >> log\nparon -parallel -nodes 2\ncreate compartment /c\nreset\nstep 2\n"
    (tmp_path / "model.g").write_text(text)
    for _ in range(2):
        assert genconn("run model.g --outputs out --overwrite")[0] == 0
        assert under("out/", files()) == {"log": b"start\nstart\n"}


@pytest.mark.parametrize("time", ["", "--time 0.015", "--time 0.02", "--time 0.045"])
def test_a_saved_model_writes_the_files_of_its_script(time, saved, genconn, files, tmp_path):
    assert genconn(f"run trials.g --outputs script {time}")[0] == 0
    (tmp_path / "trials.g").unlink()
    assert genconn(f"run model.npz --outputs saved {time}")[0] == 0
    assert under("saved/", files()) == under("script/", files()) != {}


def test_earlier_files_are_safe(saved, genconn, files, tmp_path, monkeypatch):
    (tmp_path / "out/data").mkdir(parents=True)
    (tmp_path / "out/data/trial2").write_text("earlier")
    before = files()
    status, _, said = genconn("run model.npz --outputs out")
    assert (status, "trial2 already exists" in said, files()) == (2, True, before)

    def take_and_fail(*arguments, take=ScriptOutputs.take):
        take(*arguments)
        if arguments[1] == 30:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ScriptOutputs, "take", take_and_fail)
        status, _, said = genconn("run model.npz --outputs out --overwrite -o spikes.csv")
    assert (status, "are incomplete" in said) == (130, True)
    assert set(files()) - set(before) == {"out/data/trial0", "out/data/trial1", "out/log"}
    assert files()["out/data/trial2"] == b"earlier"
    assert genconn("run model.npz --outputs out --overwrite")[0] == 0
    assert files()["out/data/trial2"] == files()["out/data/trial0"]


def test_a_check_writes_nothing_and_skipping_leaves_a_file_out(saved, genconn, files):
    before = files()
    assert genconn("run model.npz --outputs out --check")[0] == 0
    assert files() == before
    assert genconn("run model.npz --outputs out --skip-output /o*")[0] == 0
    assert list(under("out/", files())) == ["log"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plain.npz --outputs out", "outputs=True"),
        ("model.npz --outputs out --method rk4", "cannot be used with --method"),
        ("model.npz --outputs out --skip-output /nothing", "no output element or file '/nothing'"),
        ("model.npz --skip-output /out", "needs --outputs"),
        ("trials.g --outputs out --skip-output /out", "is for NEURON, PGENESIS and saved"),
        ("model.npz --outputs out --record /c:Gk --traces t.csv", "does not compute Gk of /c"),
    ],
)
def test_what_is_refused(words, message, saved, genconn, files, tmp_path):
    gc.save(gc.import_model(tmp_path / "trials.g"), tmp_path / "plain.npz")
    before = files()
    status, _, said = genconn(f"run {words}")
    assert (status, files()) == (2, before)
    assert message in said
