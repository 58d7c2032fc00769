import json
import shlex

import numpy as np
import pytest
from helpers import CASES, DATA, assert_recorded, columns_of

import genconn as gc


@pytest.fixture(autouse=True)
def ring(genconn):
    gc.save(gc.Connections([0, 1, 2], [1, 2, 0], 1, 1e-3), "ring.npz")


@pytest.mark.parametrize("case", CASES[20:26], ids=lambda case: case["name"])
def test_connect_gives_genesis_network(case, genconn):
    np.savetxt("a.csv", case["sources"], delimiter=",")
    np.save("b.npy", case["destinations"])
    lines = shlex.join(command["line"] for command in case["commands"])
    options = f"--seed {case['seed']} --generator {case['generator']}"
    assert (
        genconn(f"connect --sources a.csv --destinations b.npy {options} -o net.csv {lines}")[0]
        == 0
    )
    assert_recorded(case, columns_of(gc.load("net.csv").projections[0].connections))


def test_import_convert_diff_and_info(genconn):
    status, _, errors = genconn(f"import {DATA}/scripts/wiring.g -o net.npz")
    assert status == 0 and "ignored commands: " in errors
    assert genconn("convert net.npz circuit --format sonata")[0] == 0
    assert genconn(f"diff circuit {DATA}/scripts/wiring.csv")[:2] == (0, "identical: 59 synapses\n")
    status, printed, _ = genconn("diff net.npz ring.npz")
    assert status == 1 and "59 missing from the second" in printed
    assert "/net/cell[]/spike" in genconn("info circuit")[1]


def test_the_script_may_follow_its_options(genconn):
    assert genconn(f"import -I {DATA} . --set reach=9 {DATA}/scripts/oddities.g -o net.csv")[0] == 0


def test_compare_prints_only_json(genconn, tmp_path):
    status, printed, _ = genconn(
        "compare ring.npz --simulators brian2 nest --json --plot a.png --duration 0.2"
    )
    report = json.loads(printed)
    assert (status, report["identical"]) == (0, True) and report["spikes"] > 5
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "command",
    ["", "run", "port", "import", "connect", "info", "plot", "convert", "diff", "compare"],
)
def test_help(command, genconn):
    status, printed, _ = genconn(f"{command} --help")
    assert status == 0 and ("Example" if command else "Exit status") in printed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("info missing.npz", "cannot read missing.npz"),
        ("convert ring.npz out.xyz", "names no format"),
        ("convert ring.npz nowhere/out.csv", "cannot write nowhere/out.csv"),
        ("plot ring.npz -o figure.doc", "kind of picture"),
        ("plot ring.npz -o a.png --projection 3", "no projection 3"),
        ("compare ring.npz --simulators nst", "did you mean 'nest'"),
        ("connect --sources ring.npz -o a.npz volumeconnect", "not a text file"),
        ("import missing.g -o a.npz", "no such file"),
        ("import missing.g -o a.npz --set x", "NAME=VALUE"),
    ],
)
def test_errors_are_one_line_with_status_2(line, message, genconn, tmp_path):
    status, printed, errors = genconn(line)
    assert (status, printed, errors.count("\n")) == (2, "", 1) and message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["ring.npz"]
