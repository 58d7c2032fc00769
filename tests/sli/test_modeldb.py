"""The command that compares ModelDB's entries with GENESIS must be able to fail."""

import os
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA
from oracle import modeldb

FOLDER = DATA / "modeldb"
(ENTRY,) = modeldb.read_entries(FOLDER / "table.toml")
BINARY = os.environ.get("GENCONN_NXGENESIS")


def differences(entry):
    recorded = {file.name: file.read_bytes() for file in (FOLDER / "recorded").iterdir()}
    ours, probes = modeldb.by_genconn(entry, FOLDER / "1")
    return modeldb.differences(ours, modeldb.read_genesis(recorded), list(probes.compartments))


def test_the_right_model_has_no_difference():
    assert differences(ENTRY) == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"values": {"cell.g": {"current": 4.000001e-10}}}, "at step 1, /cell/soma is"),
        ({"edits": [["cell.g", "1500", "1700"]]}, "the spikes of /noise differ"),
        ({"edits": [["cell.g", "append 1", "append 0"]]}, "1 of the files differ"),
        ({"edits": [["cell.g", "soma.dat", "other.dat"]]}, "2 of the files differ"),
        ({"time": 0.004}, "GENESIS recorded 2 compartments for 100 steps"),
    ],
)
def test_a_wrong_model_has_its_difference(change, expected):
    assert differences(replace(ENTRY, **change))[0].startswith(expected)


@pytest.mark.parametrize("voltages", [np.empty((0, 0)), np.full((3, 1), np.nan)])
def test_runs_without_voltages_are_not_exact(voltages):
    run = modeldb.Run(voltages, {}, {})
    assert modeldb.differences(run, run, ["/c"])


def test_a_missing_entry_is_a_failure(tmp_path, capsys):
    assert modeldb.main([__file__, str(tmp_path), "151338"]) == 1
    assert "NOT COMPARED" in capsys.readouterr().out


@pytest.mark.skipif(not BINARY, reason="GENCONN_NXGENESIS does not name a GENESIS binary")
def test_the_command_passes_and_fails_against_genesis(monkeypatch, capsys):
    words = [BINARY, str(FOLDER), "--table", str(FOLDER / "table.toml")]
    monkeypatch.setenv("GENCONN_GENESIS_HOME", "")
    assert modeldb.main(words) == 0
    assert "| 1 | 5 ms | 100 | 2 of 2 |" in capsys.readouterr().out

    def by_genconn(entry, source, right=modeldb.by_genconn):
        return right(replace(entry, values={"cell.g": {"current": 5e-10}}), source)

    monkeypatch.setattr(modeldb, "by_genconn", by_genconn)
    assert modeldb.main(words) == 1
    assert "DIFFERENT: at step 1" in capsys.readouterr().out
