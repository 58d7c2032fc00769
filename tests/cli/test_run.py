"""genconn run."""

import csv
import subprocess
import sys

import numpy as np
import pytest
from runs import RUNS

from genconn.cli import main

pytestmark = pytest.mark.filterwarnings("default:hsolve lost")
RECORDED = np.load(RUNS / "events.npz")


def run(*words):
    return main(["run", str(RUNS / "events.g"), *map(str, words)])


@pytest.fixture
def history(tmp_path):
    """GENESIS's own file of the run."""
    rows = zip(RECORDED["cells"], RECORDED["times"], strict=True)
    (tmp_path / "spikes.out").write_text("".join(f"{c:<20}\t{t:10.6f}\n" for c, t in rows))
    return tmp_path / "spikes.out"


def test_a_compiled_run_is_genesiss_and_is_compiled_once(tmp_path, history, monkeypatch):
    def run_anew(*words):
        command = [sys.executable, "-m", "genconn", "run", RUNS / "events.g", *words]
        return subprocess.run(command, capture_output=True, text=True, check=True)

    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))
    files = "-o", tmp_path / "spikes.csv", "--traces", tmp_path / "vm.csv"
    done = run_anew(*files, "--record", "/net/cell[23]/soma", "--against", history)
    assert "hsolve lost" in done.stderr
    rows = list(csv.DictReader((tmp_path / "spikes.csv").open()))
    assert [row["cell"] for row in rows] == RECORDED["cells"].tolist()
    assert np.allclose([float(row["time"]) for row in rows], RECORDED["times"], rtol=0, atol=1e-6)
    voltages = np.loadtxt(tmp_path / "vm.csv", delimiter=",", skiprows=1)[:, 1]
    assert np.array_equal(voltages, RECORDED["traces"][:, 1])

    def compiled():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").glob("*/code")}

    before = compiled()
    run_anew(*files, "--record", "/net/cell[23]/soma")
    assert before and compiled() == before


def test_a_divergence_is_located_and_drawn(tmp_path, history, capsys):
    lines = history.read_text().splitlines(True)
    history.write_text("".join(lines[:10] + lines[11:]))
    words = "--target", "numpy", "--time", 0.02, "--plot", tmp_path / "both.png"
    assert run(*words, "--against", history) == 1
    said = capsys.readouterr().out
    assert "first divergence" in said and str(RECORDED["cells"][10]) in said
    assert (tmp_path / "both.png").stat().st_size > 5000


def test_check_builds_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))
    assert run("--check") == 0
    assert "it can run" in capsys.readouterr().out and not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    "words, message",
    [
        (["--record", "/net/cell/soma", "--check"], "--record would not be saved; add --traces"),
        (["--traces", "t.csv"], "--traces needs --record"),
        (["-o", RUNS / "events.g"], "named twice"),
        (["--check", "--method", "rk5"], "no method 'rk5'"),
    ],
)
def test_bad_arguments(capsys, words, message):
    assert run(*words) == 2
    assert message in capsys.readouterr().err


def test_check_lists_the_buttons_of_a_control_panel(tmp_path, capsys):
    (script := tmp_path / "panel.g").write_text(
        "setclock 0 1e-4\ncreate compartment /c\nsetfield /c Rm 1e8 Cm 1e-10\nreset\n"
        "function go(w)\nstep 7\nend\ncreate xform /f\n"
        'create xbutton /f/RUN -script "go <widget>"\n'
    )
    assert main(["run", str(script), "--check"]) == 0
    assert "  /f/RUN: --then 'go /f/RUN'\n" in capsys.readouterr().out
    words = "--then", "go /f/RUN", "--target", "numpy", "--outputs", str(tmp_path / "out")
    assert main(["run", str(script), *words]) == 0
    assert "7 steps" in capsys.readouterr().out
