"""The options of ``genconn run`` for long runs: threads, progress, checkpoints, and its memory."""

import argparse
import io
import math
import signal
import subprocess
import sys
import time
import tracemalloc
import zipfile
from pathlib import Path

import pytest
from helpers import ROOT

from genconn import cli
from genconn.cli import runners, sweeps
from genconn.model import blocks
from genconn.scripting import running_script
from genconn.simulation import progress, spool
from genconn.simulation.progress import Forecast, Position

CORTEX = ROOT / "examples" / "cortex.g"
NOISY = """float rate = 500
setclock 0 1e-4
create compartment /soma
setfield /soma Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create synchan /soma/syn
setfield /soma/syn gmax 1e-9 tau1 1e-3 tau2 3e-3
addmsg /soma /soma/syn VOLTAGE Vm
addmsg /soma/syn /soma CHANNEL Gk Ek
create randomspike /input
setfield /input rate {rate}
addmsg /input /soma/syn SPIKE
reset
"""


@pytest.fixture
def noisy(genconn):
    Path("m.g").write_text(NOISY + "step 100\nreset\nstep 100\n")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--threads 0", "--threads must be 1 or more"),
        ("--threads 2 --method rk4", "--threads is for scripts that run on the reference engine"),
        ("--checkpoint c --method rk4", "--checkpoint is for scripts"),
        ("--checkpoint c --sweep rate=1,2", "not for --sweep"),
        ("--checkpoint-every 5", "--checkpoint-every needs --checkpoint"),
        ("--checkpoint c --checkpoint-every nan", "--checkpoint-every must be"),
        ("--checkpoint s.csv -o s.csv", "named twice"),
        ("--checkpoint m.g --overwrite", "named twice"),
        ("--resume m.g", "cannot read m.g: it is not a checkpoint"),
    ],
)
def test_what_cannot_be_done_is_refused(genconn, noisy, files, options, message):
    before = files()
    status, _, said = genconn(f"run m.g {options}")
    assert status == 2 and message in said and files() == before


@pytest.mark.parametrize("option", ["--threads 2", "--checkpoint c"])
def test_a_pgenesis_script_is_refused_them(genconn, files, option):
    Path("m.g").write_text("paron -nodes 2\n" + NOISY + "step 5\n")
    status, _, said = genconn(f"run m.g {option}")
    assert status == 2 and "not for a PGENESIS script" in said and list(files()) == ["m.g"]


def test_the_engine_gets_the_number_of_threads(genconn, noisy, monkeypatch):
    asked, engines = [], runners.engines
    monkeypatch.setattr(runners, "engines", lambda *all: asked.append(all[-1]) or engines(*all))
    assert [genconn(f"run m.g {option}")[0] for option in ("--threads 3", "")] == [0, 0]
    assert asked == [3, None]


@pytest.mark.parametrize(
    ("runs", "jobs", "threads", "expected"),
    [
        (20, None, None, (8, 1)),
        (3, None, None, (3, 2)),
        (20, 2, None, (2, 4)),
        (20, None, 3, (2, 3)),
        (20, None, 16, (1, 16)),
        (1, None, None, (1, None)),
        (20, 16, None, (16, 1)),
    ],
)
def test_a_sweep_divides_eight_cores(monkeypatch, runs, jobs, threads, expected):
    monkeypatch.setattr(sweeps, "available_cores", lambda: 8)
    assert sweeps._divide_cores(argparse.Namespace(jobs=jobs, threads=threads), runs) == expected


def test_a_log_gets_progress_only_on_request(genconn, noisy, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    assert "simulated" not in genconn("run m.g")[2]
    said = genconn("run m.g --progress")[2]
    assert "0.02 simulated; the run has ended\n" in said and "\r" not in said
    assert "2 of 2 runs done\n" in genconn("run m.g --progress --sweep rate=1,2")[2]


@pytest.mark.parametrize(("wanted", "is_shown"), [(None, True), (True, True), (False, False)])
def test_a_terminal_gets_one_line_that_is_cleared(monkeypatch, wanted, is_shown):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    display = progress.ProgressDisplay(wanted)
    display.show("half")
    display.clear()
    line = "genconn: 1 s, half"
    assert sys.stderr.getvalue() == (f"{line}\r{' ' * len(line)}\r" if is_shown else "")


@pytest.mark.parametrize(
    ("end", "command", "expected"),
    [
        (8, (0, 2), "2 of 8 simulated (25%), about 60 s left"),
        (1000, None, "2 of 1000 simulated (0%), about 2 h 46 min left"),
        (math.inf, (1, 21), "2 simulated; this step command: 5%, about 3 min left (m.g:7)"),
        (math.inf, (2, 2.01), "2 simulated, 6 a minute; the end is not known (m.g:7)"),
        (math.inf, None, "2 simulated, 6 a minute; the end is not known (m.g:7)"),
    ],
)
def test_the_estimate_says_what_it_is_for(end, command, expected):
    forecast = Forecast()
    assert "replayed" in forecast.describe(Position(0.0, end, command, "m.g:7", True), 99)
    assert "left" not in forecast.describe(Position(1.0, end, command, "m.g:7"), 100)
    assert forecast.describe(Position(2.0, end, command, "m.g:7"), 110) == expected


def test_a_run_knows_the_extent_of_its_step_command(genconn, noisy, monkeypatch):
    positions = []
    monkeypatch.setattr(running_script, "_SECONDS_BETWEEN_CHECKS", -1)
    monkeypatch.setattr(Forecast, "describe", lambda _, position, now: positions.append(position))
    Path("m.g").write_text(NOISY + "step 1000\nreset\nstep 0.3 -time\n")
    assert genconn("run m.g")[0] == 0
    spans = {
        (each.place, *(round(t, 6) for t in each.command)) for each in positions if each.command
    }
    assert spans == {("m.g:13", 0, 0.1), ("m.g:15", 0.1, 0.4)}


def test_the_estimate_follows_a_change_of_speed():
    forecast = Forecast()
    for second in range(200):
        elapsed = min(second, 100) + max(second - 100, 0) / 10
        said = forecast.describe(Position(elapsed, 114.9, None, ""), second)
    assert said.endswith("about 50 s left")


@pytest.mark.parametrize("options", ["", "-o s.csv", "-o s.csv --record /soma --plot p.png"])
def test_memory_does_not_grow_with_the_run(genconn, monkeypatch, options):
    if "--plot" in options:
        pytest.importorskip("matplotlib")
    Path("m.g").write_text(NOISY)
    monkeypatch.setattr(spool, "_MOST_IN_MEMORY", 1 << 16)
    monkeypatch.setattr(blocks, "_BYTES", 1 << 19)
    peaks = []
    for seconds in (0.01, 25, 150):
        tracemalloc.start()
        assert genconn(f"run m.g --set rate=20 --time {seconds} {options}")[0] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_a_model_from_an_archive_resumes(genconn):
    with zipfile.ZipFile("m.zip", "w") as archive:
        archive.writestr("m/part.g", NOISY)
        archive.writestr("m/main.g", "str home = {getenv PWD}\ninclude part\nstep 500\n")
    line = "run m.zip --script m/main.g"
    assert genconn(f"{line} -o first.csv --time 0.02 --checkpoint c")[0] == 0
    assert genconn(f"{line} -o resumed.csv --resume c")[0] == 0
    assert genconn(f"{line} -o whole.csv")[0] == 0
    assert Path("resumed.csv").read_text() == Path("whole.csv").read_text()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
def test_a_run_survives_being_stopped_and_killed(genconn, files):
    line = f"run {CORTEX} --set side=24 --time 4 --record /E/cell[3]/soma"
    saving = "--outputs {0} -o {0}.csv --traces {0}_traces.csv".format
    assert genconn(f"{line} {saving('whole')}")[0] == 0
    whole, file = files(), Path("run.ckpt")

    def stop(number, *options):
        size = file.stat().st_size if file.exists() else 0
        words = f"{line} {saving('parts')} --checkpoint {file} --checkpoint-every 0.01".split()
        command = [sys.executable, "-m", "genconn", *words, *options]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            while child.poll() is None and (not file.exists() or file.stat().st_size == size):
                time.sleep(0.002)
            child.send_signal(number)
            said = child.stderr.read().decode()
        assert child.returncode == (130 if number == signal.SIGINT else -number), said
        return said

    assert "add --resume run.ckpt" in stop(signal.SIGTERM, "--threads", "1")
    assert files().keys() == {*whole, "run.ckpt"}
    stop(signal.SIGKILL, "--resume", str(file), "--threads", "2")
    assert list(Path().glob("*.part"))
    assert "add --resume run.ckpt" in stop(signal.SIGINT, "--resume", str(file))
    assert genconn(f"{line} {saving('parts')} --resume {file} --threads 3")[0] == 0
    resumed = {name: data for name, data in files().items() if name not in (*whole, "run.ckpt")}
    assert resumed == {name.replace("whole", "parts"): data for name, data in whole.items()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--resume a", "unless it has -o with a .csv file"),
        ("-o s.csv --resume a --time 0.005", "its time, 0.015, is later than the end"),
        (
            "-o s.csv --resume a --checkpoint b",
            "a different checkpoint from a; give another name, or",
        ),
        ("--resume empty", "cannot read empty: it is empty"),
        ("--checkpoint empty", "already exists, and is empty"),
        (
            "--then 'while (1); end' --max-seconds 0.01",
            "--max-seconds (Limits.seconds) raises the limit",
        ),
    ],
)
def test_a_refusal_names_its_cause(genconn, noisy, options, message):
    assert genconn("run m.g -o s.csv --time 0.015 --checkpoint a")[0] == 0
    Path("b").write_bytes(Path("a").read_bytes())
    Path("empty").touch()
    status, _, said = genconn(f"run m.g {options}")
    assert status == 2 and message in said


def test_ctrl_c_while_a_command_is_imported_gives_no_traceback(genconn, monkeypatch):
    monkeypatch.setattr(cli, "make_parser", lambda word: signal.raise_signal(signal.SIGINT))
    assert genconn("run m.g") == (130, "", "genconn: interrupted\n")


def endless(options):
    """Start a run that writes the script's file ``log``, and then goes on for ever."""
    Path("m.g").write_text(NOISY + "echo started > log\nwhile (rate > 0); step 1000; end\n")
    command = [sys.executable, "-m", "genconn", "run", "m.g", *options.split()]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while child.poll() is None and not list(Path().rglob("log*")):
        time.sleep(0.01)
    return child


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such locks")
def test_a_later_run_removes_the_files_of_a_killed_one(genconn):
    saving = "--outputs out -o s.csv --checkpoint c"
    with endless(saving) as child:
        child.kill()
    assert list(Path().glob("s.csv.*.part")) and list(Path("out").glob("log.*.part"))
    assert genconn(f"run m.g {saving} --time 0.01 --overwrite")[0] == 0
    assert not list(Path().rglob("*.part"))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
def test_a_stopped_sweep_names_its_incomplete_files(genconn):
    with endless("--outputs out --sweep rate=1,2 --jobs 1") as child:
        child.terminate()
        said = child.stderr.read()
    assert f"files in {Path('out/rate=1')} are incomplete" in said and "rate=2" not in said
