"""The benchmarks' own machinery: what counts as a run, what is measured, and how it is judged."""

import importlib
import re
import sys

import pytest
from helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")
FOLDER = ROOT / "benchmarks"
CPU = "user time used = {} sec 0 usec\nsystem time used = 0 sec 500000 usec\n"


@pytest.fixture
def load(monkeypatch):
    """Import the benchmarks' modules, whose short names must not outlast a test."""
    monkeypatch.syspath_prepend(FOLDER)
    yield importlib.import_module
    for path in FOLDER.glob("*.py"):
        sys.modules.pop(path.stem, None)


def stand_in(path, printed, ending="exit 0"):
    """Write a program that stands in for a GENESIS binary."""
    path.write_text(f"#!/bin/sh\necho '{printed}'\n{ending}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("printed", "ending", "reason"),
    [
        ("benchmark_ended_at 0.3", "kill -KILL $$", "status -9"),
        ("reading cortex.p", "exit 0", "before the script's last line"),
        ("benchmark_ended_at 0.1", "exit 0", "simulated 0.1 s, and not 0.3 s"),
    ],
)
def test_a_genesis_that_stops_early_never_counts(
    load, tmp_path, monkeypatch, capsys, printed, ending, reason
):
    genesis, script = load("genesis"), load("scripts").cortex()
    broken = stand_in(tmp_path / "broken", CPU.format(0) + CPU.format(1) + printed, ending)
    whole = stand_in(tmp_path / "whole", CPU.format(2) + CPU.format(9) + "benchmark_ended_at 0.3")
    monkeypatch.setenv("GENCONN_GENESIS", str(broken))
    with pytest.raises(genesis.Failed, match="no binary ran cortex.g"):
        genesis.best(script)
    assert reason in capsys.readouterr().err

    monkeypatch.setenv("GENCONN_GENESIS", f"{broken}:{whole}")
    best = genesis.best(script)
    assert (best.set_up, best.stepping) == (2.5, 7)


def test_a_peak_is_the_commands_own(load, tmp_path):
    cost_of = load("commands").cost_of
    assert cost_of(["true"], tmp_path).peak_bytes < 20e6  # far less than the tests' process
    filling = [sys.executable, "-S", "-c", "b'x' * 100_000_000"]
    assert 100e6 < cost_of(filling, tmp_path).peak_bytes < 130e6
    with pytest.raises(RuntimeError, match="status 1"):
        cost_of(["false"], tmp_path)


def test_an_edit_that_changes_nothing_is_refused(load, tmp_path):
    script = load("scripts").Script("x", ROOT / "examples" / "cortex.g", edits=(("^tmax", ""),))
    with pytest.raises(ValueError, match="nothing that matches"):
        script.copied_to(tmp_path)


@pytest.mark.slow
def test_the_stopwatch_finds_the_engines_steps(load):
    times = load("commands").timed(load("scripts").trials(3, 1000))
    assert 0 < times.stepping < times.whole


def test_goals_are_met_missed_or_not_measured(load):
    figures = {"purkinje7176, 1.5 s": 0.5, "ACnet2, 0.3 s": 0.26, "traub94, 0.1 s": 9}
    lines = load("goals").verdicts("runs", figures)
    assert [line.split("  ")[0] for line in lines] == ["met", "MISSED", "NOT MEASURED"]


def test_the_page_has_a_place_for_each_section_and_names_no_goal(load):
    run = load("run")
    page = run.PAGE.read_text(encoding="utf-8")
    assert re.findall(r"<!-- (?!end)(\w+) -->", page) == list(run.SECTIONS)
    assert load("goals").GOALS.keys() <= run.SECTIONS.keys()
    assert "goal" not in page.lower()


def test_a_largest_rank_that_stops_shrinking_misses_its_goals(load):
    falling, stuck, small = [900, 500, 300, 200], [900, 700, 690, 680], [100] * 4
    for large, verdict in ((falling, "met"), (stuck, "MISSED")):
        _, figures = load("neuron_ranks").memory(falling, large, small)
        lines = load("goals").verdicts("neuron", figures)
        assert [line.split()[0] for line in lines[-2:]] == [verdict, verdict]
