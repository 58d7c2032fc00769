"""genconn run --sweep."""

import multiprocessing
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

SCRIPT = """float current = 0
float leak = 1e8
int rounds = 0
int k
setclock 0 1e-4
create compartment /c
setfield /c Rm {leak} Cm 1e-10 Em 0 initVm 0 inject {current}
echo {current} {leak} > settings
if (current < 0)
    include missing
end
for (k = 0; k < rounds; k = k + 1)
end
reset
step 10
"""


@pytest.fixture(autouse=True)
def script(genconn):
    Path("m.g").write_text(SCRIPT)


def test_each_combination_has_its_own_folder_and_values(genconn):
    status, printed, _ = genconn(
        "run m.g --sweep current=1e-10,3e-10 --sweep leak=1e7,1e8 --jobs 2 --outputs out "
        "--record /c --traces v.csv"
    )
    labels = [f"current={a},leak={b}" for a in ("1e-10", "3e-10") for b in ("1e7", "1e8")]
    assert status == 0
    assert [line[3:] for line in printed.splitlines() if line.startswith("== ")] == labels
    for label in labels:
        current, leak = (float(setting.split("=")[1]) for setting in label.split(","))
        assert np.loadtxt(f"out/{label}/settings") == pytest.approx([current, leak])
        times, voltages = np.loadtxt(f"{label}/v.csv", delimiter=",", skiprows=1).T
        assert voltages == pytest.approx(current * leak * -np.expm1(-times / (leak * 1e-10)), 1e-5)


def test_a_failed_run_is_named_and_the_others_go_on(genconn):
    status, _, said = genconn("run m.g --sweep current=-1,1 --jobs 1 -o s.csv")
    assert status == 2 and "current=-1: error: m.g:10: cannot find" in said
    assert [str(path) for path in Path().rglob("s.csv")] == ["current=1/s.csv"]


def test_one_run_that_differs_gives_the_status_1(genconn):
    Path("v.dat").write_text("0 9.95017e-05 \n0.0001 0.000198013 \n")
    line = "run m.g --record /c --against v.dat --sweep current=1e-10"
    assert genconn(line)[0] == 0
    assert genconn(line + ",2e-10")[0] == 1


def test_a_killed_run_is_named_and_cleaned_up_after(genconn, files):
    def kill_the_first():
        while not (started and list(folder.glob("*.part"))):
            time.sleep(0.05)
            started[:] = multiprocessing.active_children()
        os.kill(started[0].pid, signal.SIGKILL)

    started, folder = [], Path("out/rounds=2000000000").absolute()
    folder.mkdir(parents=True)
    (folder / "settings").write_text("earlier")
    threading.Thread(target=kill_the_first, daemon=True).start()
    status, _, said = genconn(
        "run m.g --sweep rounds=2000000000,1 --jobs 1 --outputs out --overwrite"
    )
    assert status == 2 and "rounds=2000000000: error: the run was ended by signal 9" in said
    found = files()
    assert found.pop("out/rounds=2000000000/settings") == b"earlier"
    assert found.keys() == {"m.g", "out/rounds=1/settings"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep current", "NAME=A,B"),
        ("--sweep current=1,,2", "NAME=A,B"),
        ("--sweep current=1,1", "comes twice"),
        ("--sweep current=a/b,a_b", "comes twice"),
        ("--sweep current=1 --set current=2", "given twice"),
        ("--sweep current=1 --jobs 0", "--jobs"),
    ],
)
def test_a_bad_sweep_starts_nothing(genconn, files, options, message):
    status, _, said = genconn(f"run m.g --outputs out {options}")
    assert status == 2 and message in said and files().keys() == {"m.g"}
