"""Script-driven runs, against all that GENESIS printed and wrote for them."""

import gzip
import json
import os
import tracemalloc
import warnings

import brian2 as b2
import numpy as np
import pytest
from helpers import DATA, ROOT
from oracle.random_protocols import by_genconn, first_difference
from runs import NAMES, RUNS, assert_exact

import genconn as gc
from genconn.brian import run_script
from genconn.engine import machine_code

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
PROTOCOLS = DATA / "protocols"
RECORDED = json.loads(gzip.decompress((PROTOCOLS / "recorded.json.gz").read_bytes()))
CELL = "setclock 0 1e-4\ncreate compartment /c\nsetfield /c Rm 1e8 Cm 1e-10 Em -0.07 inject 1e-10\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "model").mkdir()

    def run(text, **options):
        (script := tmp_path / "model" / "m.g").write_text(text + "\n")
        return run_script(script, **{"cwd": script.parent} | options)

    return run


def files_in(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", RECORDED)
def test_all_that_is_printed_and_written_is_genesiss(name):
    ours, _ = by_genconn(PROTOCOLS / f"{name}.g")
    assert len("".join(RECORDED[name].values())) > 10
    assert not first_difference(ours, RECORDED[name])


@pytest.mark.parametrize("target", ["numpy", "cython"])
def test_every_target_is_accepted(target):
    ours, _ = by_genconn(PROTOCOLS / "save_restore.g", target=target)
    assert not first_difference(ours, RECORDED["save_restore"])


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_is_exact(name):
    columns = list(map(tuple, np.load(RUNS / f"{name}.npz")["columns"].tolist()))
    assert_exact(run_script(RUNS / f"{name}.g", record=columns), name)


def test_the_f_i_example_writes_genesiss_files(tmp_path, capsys):
    result = run_script(ROOT / "examples" / "fi_curve.g", outputs=tmp_path)
    assert result.files == ["fi_curve.dat", "fi_settled.save", "fi_voltage.dat"]
    for name in result.files:
        assert (tmp_path / name).read_bytes() == (DATA / "fi_curve" / name).read_bytes()
    assert capsys.readouterr().out == (DATA / "fi_curve" / "printed").read_text()


def test_other_values_compile_nothing_and_leave_the_device(run, tmp_path, monkeypatch):
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path / "cache"))
    script = CELL + "float g = 1\nsetfield /c Rm {g * 1e8}\nreset\nstep 10"
    device, options = b2.get_device(), {"record": ["/c"]}
    first = run(script, **options)
    monkeypatch.delattr(machine_code, "compile_module")
    more = "\nsetfield /c Cm 3e-10\nsetclock 0 2e-4\nreset\nstep 7"
    second = run(script + more, variables={"g": 2}, until=0.01, **options)
    assert second.traces["/c"][9] != first.traces["/c"][9] and second.steps == 10 + 45
    assert b2.get_device() is device


def test_until_counts_across_resets_and_takes_a_quantity(run):
    result = run(CELL + "reset\nstep 30\nreset\nstep 30\nerror", until=4 * b2.ms, record="/c")
    assert result.steps == 40
    np.testing.assert_allclose(result.traces.times[[29, 30, 39]], [3e-3, 1e-4, 1e-3])


def test_no_file_leaves_the_folder(run, tmp_path):
    (out := tmp_path / "out").mkdir()
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "kept").write_text("mine")
    (out / "link").symlink_to(elsewhere)
    (out / "alias").symlink_to(elsewhere / "kept")
    os.link(elsewhere / "kept", out / "twin")
    names = f"{elsewhere}/kept", "../elsewhere/new", "link/kept", "alias", "twin", "a/b/c"
    script = "".join(f"echo {k} > {name}\n" for k, name in enumerate(names))
    with pytest.warns(gc.ScriptWarning, match="inside the output folder"):
        result = run(script + f'sh "rm -rf {elsewhere}/none link/.."', outputs=out, overwrite=True)
    assert files_in(elsewhere) == {"kept": "mine"} and (tmp_path / "model" / "m.g").exists()
    assert set(result.files) <= {f"_root{elsewhere}/kept", "_up/elsewhere/new"}
    result = run(script, outputs=out, overwrite=True)
    own = (
        f"_root{elsewhere}/kept",
        "_up/elsewhere/new",
        "_link_link/kept",
        "_link_alias",
        *names[4:],
    )
    assert [(out / name).read_text() for name in own] == [f"{k}\n" for k in range(6)]
    assert files_in(elsewhere) == {"kept": "mine"}


@pytest.mark.parametrize(
    "line", ["echo a > f", "echo a >> f", "openfile f a", "cp m.g f", "save /c f"]
)
def test_a_file_that_is_there_is_not_replaced(run, tmp_path, line):
    (tmp_path / "f").write_text("mine")
    with pytest.raises(gc.GenconnError, match="already exists.*--overwrite"):
        run(CELL + line, outputs=tmp_path)
    assert (tmp_path / "f").read_text() == "mine"


def test_shell_commands_are_served_on_the_scripts_own_view(run, tmp_path, capsys):
    (tmp_path / "model" / "given.txt").write_text("old\n")
    script = """mkdir data
        sh "cp given.txt data/a.txt; touch data/b.txt && mv data/a.txt data/c.txt"
        echo new >> given.txt
        sh "rm data/b* m.g"
        sh "ls data > list"
        ls
        sh "touch $(echo run)"
        echo {fileexists m.g} {fileexists data/c.txt}"""
    run(script, outputs=tmp_path / "out")
    assert files_in(tmp_path / "out") == {
        "data/c.txt": "old\n",
        "given.txt": "old\nnew\n",
        "list": "c.txt\n",
    }
    assert set(files_in(tmp_path / "model")) == {"m.g", "given.txt"}
    assert (tmp_path / "model" / "given.txt").read_text() == "old\n"
    assert capsys.readouterr().out.split() == ["data", "given.txt", "list", "0", "1"]


def test_shell_commands_give_genesiss_statuses(run, capsys):
    calls = "ls nope", "cp nope x", "mkdir d", "mkdir d", 'sh "ls nope"', "touch d/e", "mv d/e f"
    run("\n".join(f"echo {{{call}}}" for call in calls))
    assert capsys.readouterr().out.split() == ["512", "256", "1", "0", "0", "0", "0"]


def test_a_disk_in_plays_what_a_disk_out_wrote(run, capsys, tmp_path):
    script = """create disk_out /d; setfield /d filename v.out; addmsg /c /d SAVE Vm
        reset; step 20; delete /d
        create disk_in /in; setfield /in filename v.out time_offset -5e-5
        create diffamp /copy; setfield /copy gain 1 saturation 9; addmsg /in /copy PLUS val[0][0]
        reset; step 12"""
    script += "; echo {getfield /copy output}"
    voltages = run(CELL + script, record=["/c"], outputs=tmp_path / "out").traces["/c"]
    assert float(capsys.readouterr().out) == pytest.approx(voltages[11], rel=1e-6)


def test_a_process_that_sleeps_costs_no_run_segment_and_fits_a_model(tmp_path):
    script = tmp_path / "m.g"
    script.write_text(
        CELL + "function tick; if ({getfield y} != 0); setfield y 0; end; end\n"
        "create neutral /t; addclass /t device; addaction /t PROCESS tick; reset; step 1000000"
    )
    assert gc.import_model(script).protocol.steps == 1000000


def test_without_outputs_nothing_is_written_and_that_is_said(run, tmp_path):
    script = CELL + "create asc_file /f\naddmsg /c /f SAVE Vm\nreset\nstep 5\nsave /c s\nrestore s"
    result = run(script)
    assert (result.files, result.files_passed_over) == ([], 2)
    assert set(files_in(tmp_path)) == {"model/m.g"}


def test_what_only_feeds_a_file_does_not_stop_the_run(run, tmp_path):
    script = CELL + "create autocorr /a\ncreate asc_file /f\naddmsg /a /f SAVE num_bins\n"
    script += "create sigmoid /s\ncreate asc_file /g\naddmsg /s /g SAVE state\nreset\nstep 5"
    with pytest.warns(gc.ScriptWarning, match=r"files are missing.*sigmoid.*/g"):
        result = run(script, outputs=tmp_path / "out")
    assert result.steps == 5 and "g" not in result.files


def test_memory_does_not_grow_with_the_run(run, tmp_path):
    script = CELL + "create disk_out /f\n" + "addmsg /c /f SAVE Vm\n" * 20 + "reset"
    peaks = []
    for seconds in (1e-3, 10, 80):
        tracemalloc.start()
        run(script, until=seconds, outputs=tmp_path / "o", overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (tmp_path / "o" / "f").stat().st_size == 96 + 240 + 800_000 * 80
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"TYPE2\n/c\n\x02\0\0\0short", "damaged"),
        (b"TYPE2\n/c\n\x01\0\0\0" + bytes(8), "a different type"),
    ],
)
def test_a_damaged_save_is_refused(run, tmp_path, data, message):
    (tmp_path / "model" / "s").write_bytes(data)
    with pytest.raises(gc.GenconnError, match=message):
        run(CELL + "reset\nrestore s")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("reset\nstep", {"record": ["/d"]}, "no element '/d'"),
        ("reset\nstep", {"record": ["/c:Vn"]}, "no field 'Vn'"),
        ("reset\nstep", {"record": [3]}, "record"),
        ("reset\nstep", {"until": -1}, "until"),
        ("reset\nstep", {"target": "numba"}, "did you mean 'numpy'"),
        ("reset\nstep 1e9 -time", {}, "limit"),
        ("include kkit", {}, "Kinetikit.*MOOSE"),
        ("create pool /p\naddmsg /p /c INJECT n\nreset\nstep", {}, "Kinetikit's pool"),
        (
            "function tick; setfield /later gain 2; end\ncreate neutral /t; addclass /t device\n"
            "addaction /t PROCESS tick; create diffamp /later; reset; step",
            {},
            "affects /later",
        ),
        (
            "reset\nstep\nsetfield /c inject {cpu}\nstep",
            {},
            "values from the result of cpu at m.g:6",
        ),
        ("deletetasks\naddtask Simulate /c -action PROCESS\nreset\nstep", {}, "without its INIT"),
    ],
)
def test_what_cannot_be_run_is_named(run, text, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        run(CELL + text, **options)


def test_what_chanmode_5_gives_a_block_is_not_guessed(run):
    script = (PROTOCOLS / "parts.g").read_text() + (
        "\ncreate neutral /c\nmembrane /c/soma compartment\nnmda /c/soma\ncreate hsolve /c/solve\n"
        "setfield ^ path /c/##[][TYPE=compartment] chanmode 5\nsetmethod /c/solve 11\n"
        "call /c/solve SETUP\nreset\nstep 5\ncall /c/solve HSAVE\n"
        "step {getfield /c/soma/nmda/block Gk}"
    )
    with pytest.raises(gc.GenconnError, match="as chanmode 5 gives it"):
        run(script)


def test_an_element_that_only_a_deletion_puts_into_the_schedule_is_named(run):
    script = CELL + "create neutral /junk\nreset\nstep 3\ncopy /c /d\ndelete /junk\n{}step 2"
    with pytest.warns(gc.ScriptWarning, match="/d was made after the last reset"):
        run(script.format(""))
    with warnings.catch_warnings(action="error"):
        run(script.format("resched\n"))
