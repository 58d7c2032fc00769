"""No file of the user's or of an earlier run is lost to a failed, stopped or repeated command."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import genconn as gc
from genconn.brian import run_script
from genconn.io import atomic
from genconn.port import folder as port_folder

CELL = """float current = 1e-10
setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07 inject {current}
create asc_file /v
setfield /v filename v.dat leave_open 1
addmsg /c /v SAVE Vm
reset
"""
RUN = "run m.g --target numpy"


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("include missing", ""),
        ("", "--set curent=1"),  # which is found only when the script has ended
        ("", "--against spikes.txt --cells /none"),
    ],
)
def test_a_failed_run_leaves_all_earlier_files(genconn, files, ending, options):
    line = f"{RUN} --outputs out --overwrite -o s.csv --record /c --traces t.csv"
    write("m.g", CELL + "step 5\necho first > note")
    write("spikes.txt", "/c/spike 0.001\n")
    assert genconn(line)[0] == 0
    write("m.g", CELL + f"step 9\necho second > note\n{ending}")
    before = files()
    assert genconn(f"{line} {options}")[0] == 2
    assert files() == before


def test_a_run_that_ends_well_replaces_them_and_sees_its_own(genconn, files):
    write("m.g", CELL + "step 3\necho new > note\nopenfile note r\necho {readfile note}\nls")
    write("note", "old\n")
    write("v.dat", "old\n")
    status, printed, _ = genconn(f"{RUN} --outputs . --overwrite")
    assert status == 0 and "new\nm.g\nnote\nv.dat\n" in printed
    found = files()
    assert found.keys() == {"m.g", "note", "v.dat"}
    assert (found["note"], found["v.dat"].count(b"\n")) == (b"new\n", 3)


def test_a_file_that_the_script_writes_and_removes_leaves_the_earlier_one(genconn, files):
    write("m.g", "echo a > note\nrm note\necho b > other\nrm other\necho c > other")
    write("out/note", "old")
    write("out/other", "old")
    assert genconn(f"{RUN} --outputs out --overwrite")[0] == 0
    assert {k: v for k, v in files().items() if k != "m.g"} == {
        "out/note": b"old",
        "out/other": b"c\n",
    }


def test_run_script_keeps_earlier_files_too(tmp_path):
    write(tmp_path / "m.g", "echo new > note\ninclude missing")
    write(tmp_path / "out" / "note", "old")
    with pytest.raises(gc.GenconnError, match="cannot find"):
        run_script(tmp_path / "m.g", outputs=tmp_path / "out", overwrite=True, target="numpy")
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("step 5", f"{RUN} -o part.g"),
        ("step 5", f"{RUN} -o link.csv"),
        ("step 5", f"{RUN} --record /c --traces ./part.g"),
        ("step 5", "run m.g --method rk4 --target numpy -o part.g"),
        ("step 5", f"{RUN} -o new.csv --record /c --traces ./new.csv"),
        ("step 5", f"{RUN} -o v.dat --outputs . --overwrite"),
        ("step 5", f"{RUN} --outputs . --overwrite --against v.dat"),
        ("echo 1 > m.g", f"{RUN} --outputs . --overwrite"),
        ("echo 1 > part.g", f"{RUN} --outputs . --overwrite"),
        ("openfile a.csv r\nclosefile a.csv\necho 1 > a.csv", f"{RUN} --outputs . --overwrite"),
        ("cp a.csv /dev/null\nstep 5", f"{RUN} -o a.csv"),
        ("", "import m.g -o part.g --format csv"),
        ("", "import net.in -o a.csv"),
        ("", "convert a.csv ./a.csv --delay-unit 1e-3"),
        ("", "connect --sources a.csv -o a.csv volumeconnect"),
    ],
)
def test_an_output_never_names_an_input_or_another_output(genconn, files, text, line):
    write("m.g", f"include part\n{text}")
    write("part.g", CELL)
    write("v.dat", "0 -0.07 \n")
    write("a.csv", "3,1,1,2\n")
    write("net.in", "addNet n 2 2\nopen a.csv r\n")
    os.symlink("part.g", "link.csv")
    before = files()
    status, _, said = genconn(line)
    assert status == 2 and "named twice" in said
    assert files() == before


def test_appending_keeps_what_was_there(genconn):
    write("m.g", "echo more >> log")
    write("log", "old\n")
    assert [genconn(f"{RUN} --outputs . --overwrite")[0] for _ in range(2)] == [0, 0]
    assert Path("log").read_text() == "old\nmore\nmore\n"


@pytest.mark.parametrize("stray", [False, True])
@pytest.mark.parametrize("options", ["", "--cwd ."])
@pytest.mark.parametrize("names", [("v", "../v"), ("../v", "v")])
def test_two_files_stay_two(genconn, names, options, stray):
    lines = [f"echo {name} > {name}" for name in names]
    write("model/m.g", "\n".join([*lines, "openfile v r", "echo read {readfile v}"]))
    if stray:
        write("v", "left by something else")
    status, printed, _ = genconn(f"run model/m.g --target numpy --outputs out {options}")
    assert status == 0 and "read v\n" in printed
    assert [Path("out", name).read_text() for name in ("v", "_up/v")] == ["v\n", "../v\n"]


def test_a_moved_file_does_not_meet_one_that_has_its_new_name(genconn):
    write("m.g", "echo 1 > _up/v\necho 2 > ../v\necho 3 >> ../v")
    assert genconn(f"{RUN} --outputs out")[0] == 0
    assert [Path("out/_up", name).read_text() for name in ("v", "_other_v")] == ["1\n", "2\n3\n"]


def test_one_file_stays_one_by_two_names(genconn):
    write("model/m.g", "echo 1 > v\necho 2 >> {getenv PWD}/v")
    for k, options in enumerate(["", "--cwd ."]):
        assert genconn(f"run model/m.g --target numpy --outputs {k} {options}")[0] == 0
        assert [path.read_text() for path in Path(str(k)).iterdir()] == ["1\n2\n"]


def test_an_edited_circuit_is_not_replaced(genconn, files):
    gc.save(gc.Connections([0], [1], 1, 1e-3), "net.npz")
    assert [genconn("convert net.npz circuit")[0] for _ in range(2)] == [0, 0]
    types = Path("circuit/node_types.csv")
    types.write_text(types.read_text().replace("iaf_psc_alpha", "my_cell"))
    before = files()
    status, _, said = genconn("convert net.npz circuit")
    assert status == 2 and "node_types.csv was edited" in said and files() == before


def test_a_second_port_replaces_only_its_own_files(tmp_path, files):
    port_folder.write(tmp_path, {"run.py": b"1", "old.py": b"1"})
    write(tmp_path / "spikes.csv", "mine")
    before = files()
    with pytest.raises(TypeError):
        port_folder.write(tmp_path, {"run.py": b"2", "bad.py": None})
    assert files() == before
    port_folder.write(tmp_path, {"run.py": b"2"})
    assert {k: v for k, v in files().items() if k[0] != "."} == {
        "run.py": b"2",
        "spikes.csv": b"mine",
    }


def test_an_interrupt_among_the_renames_leaves_the_new_set_whole(tmp_path, files, monkeypatch):
    replace = Path.replace

    def replace_and_interrupt(path, target):
        monkeypatch.undo()
        replace(path, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", replace_and_interrupt)
    with pytest.raises(KeyboardInterrupt), atomic.Batch() as batch:
        for name in "ab":
            write(tmp_path / name, "old")
            batch.stage(tmp_path / name).write_text("new")
    assert files() == {"a": b"new", "b": b"new"}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(group):
    try:
        os.killpg(group, 0)
    except ProcessLookupError:
        return False
    return True


@pytest.mark.parametrize(
    ("name", "sweeps"),
    [
        ("SIGTERM", False),
        ("SIGINT", True),
        pytest.param("SIGINT", False, marks=pytest.mark.slow),
        pytest.param("SIGHUP", False, marks=pytest.mark.slow),
        pytest.param("SIGHUP", True, marks=pytest.mark.slow),
        pytest.param("SIGTERM", True, marks=pytest.mark.slow),
    ],
)
def test_a_stopped_run_leaves_the_earlier_files_and_no_process(tmp_path, files, name, sweeps):
    write(tmp_path / "m.g", CELL + "step 1000000000")
    home = tmp_path / "current=0" if sweeps else tmp_path
    for earlier in ("t.csv", "v.dat"):
        write(home / earlier, "earlier")
    before, number = files(), signal.Signals[name]
    words = ["run", "m.g", "--record", "/c", "--traces", "t.csv", "--outputs", ".", "--overwrite"]
    words += ["--sweep", "current=0,1", "--jobs", "1"] if sweeps else []
    with subprocess.Popen(
        [sys.executable, "-m", "genconn", *words],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: sum(part.stat().st_size > 0 for part in home.glob("*.part")) == 2)
            process.send_signal(number)
            assert process.wait(120) == (130 if name == "SIGINT" else -number)
            assert not is_running(process.pid)
        finally:
            if is_running(process.pid):
                os.killpg(process.pid, signal.SIGKILL)
    assert files() == before
