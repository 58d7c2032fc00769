"""From a download to a run: genconn either runs it, or prints a command that does."""

import os
import re
import shlex
import tempfile

import pytest
from downloads import CELL, RUN, SPIKES, write_folder, write_zip

import genconn as gc
from genconn.cli import attempts

pytestmark = pytest.mark.usefixtures("warned")

RAN = f"and gave {SPIKES} spikes"
WINDOW = """
float tmax = 0.1
function run_it; step {tmax} -time; end
function set_current(amount); setfield /cell inject {amount}; end
create xform /control
create xbutton /control/STEP -script "step"
create xbutton /control/RUN -script run_it
function read_current; set_current {getfield "/control/in pA" value}e-12; end
create xdialog "/control/in pA" -value 1000 -script read_current
create xbutton /control/QUIT -script quit
create xdialog /control/current -value 1e-9 -script "set_current <value>"
"""


@pytest.fixture
def follow(genconn, monkeypatch):
    """Run the command that genconn has printed, as a shell would. Return it, and what it prints."""

    def run(printed):
        (line,) = re.findall(r"^  (.*\bgenconn \w+ .*)$", printed, re.MULTILINE)
        for command in line.split(" && "):
            words = shlex.split(command)
            for setting in words[: words.index("genconn")]:
                monkeypatch.setenv(*setting.split("=", 1))
            status, out, err = genconn(shlex.join(words[words.index("genconn") + 1 :]))
            assert status == 0, err
        return line, out

    return run


def test_a_zip_runs_and_leaves_nothing_behind(genconn, files, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path_factory.mktemp("scratch")))
    write_zip("m.zip", {"run/go.g": f"include Cell\necho hi > note.txt\n{RUN}", "lib/cell.g": CELL})
    before = files()
    status, out, err = genconn("run m.zip")
    assert status == 0 and RAN in out and "Nothing was saved" in out
    assert "the main script is run/go.g, the only candidate" in err
    assert files() == before and not os.listdir(scratch)
    assert genconn("run m.zip -o s.csv --outputs out")[0] == 0
    assert set(files()) == {"m.zip", "s.csv", "out/note.txt"}


@pytest.mark.parametrize(
    "command",
    [
        "info {}",
        "plot {} -o m.png",
        "import {} -o n.npz",
        "port {} -o p --no-report",
        "run {} --check",
    ],
)
def test_other_subcommands_take_a_folder(genconn, command):
    write_folder("m", {"inner/go.g": CELL + RUN, "inner/settings.json": "{}"})
    status, _, err = genconn(command.format("m"))
    assert status == 0 and "the main script is go.g" in err


def test_several_scripts_are_listed_with_a_command_for_one_that_runs(genconn, follow):
    scripts = {
        "a.g": f"// Needs more\ninclude lost\n{CELL}{RUN}",
        "b b.g": f"// Fig. 2\n{CELL}{RUN}",
    }
    write_zip("m.zip", scripts)
    status, out, err = genconn("run m.zip --seed 1")
    assert status == 2 and "2 scripts could be the main one; choose one with --script" in err
    assert "  a.g\n      Needs more\n  b b.g\n      Fig. 2\n" in out
    line, out = follow(out)
    assert line == "genconn run m.zip --seed 1 --script 'b b.g'" and RAN in out
    status, out, _ = genconn("run m.zip --list-scripts")
    assert status == 0 and "Needs more" in out


def test_if_none_can_run_the_causes_are_given(genconn):
    write_zip("m.zip", dict.fromkeys(("a.g", "b.g"), f"include lost\n{CELL}{RUN}"))
    status, out, err = genconn("run m.zip")
    assert status == 2 and "genconn run" not in out and "none that was tried can run" in err
    assert "b.g cannot run: b.g:1: cannot find the script 'lost.g' in the archive" in err


@pytest.mark.parametrize("source", ["m.zip", "m/go.g"])
def test_the_buttons_of_a_script_that_waits(genconn, follow, source):
    write_zip("m.zip", scripts := {"go.g": f"{CELL}{WINDOW}reset\n"})
    write_folder("m", scripts)
    status, out, err = genconn(f"run {source}")
    assert status == 2 and "the script takes no step of its own" in err
    assert "/control/RUN: --then run_it\n" in out.partition("These do not run it")[0]
    assert "/control/current: --then 'set_current 1e-9'\n" in out and "QUIT" not in out
    line, out = follow(out)
    assert line.endswith("--then run_it") and RAN in out


def test_the_text_of_a_dialog_shows_where_its_value_goes(genconn):
    write_folder(".", {"go.g": f"{CELL}{WINDOW}reset\n"})
    (option,) = re.findall(r"in pA: (--then .*1000.*)'", genconn("run go.g")[1])
    assert RAN in genconn(f"run go.g {option}; run_it'")[1]
    assert "and gave 0 spikes" in genconn(f"run go.g {option.replace('1000', '10')}; run_it'")[1]


def test_a_button_whose_steps_depend_on_results_is_still_suggested(genconn):
    search = "function go; while ({getfield /cell Vm} < -0.06); step; end; end\n"
    write_folder(".", {"go.g": f"{CELL}{search}create xbutton /RUN -script go\nreset\n"})
    assert "genconn run go.g --then go\n" in genconn("run go.g")[1]


def test_a_suggestion_keeps_the_users_text_and_arguments(genconn, follow):
    write_folder(".", {"go.g": f"{CELL}{WINDOW}tmax = {{argv 1}}\n"})
    line, out = follow(genconn("run go.g --then='set_current 2e-9' -- 0.05")[1])
    assert line == "genconn run go.g --then 'set_current 2e-9; reset; run_it' -- 0.05"
    assert "and gave 5 spikes" in out


@pytest.mark.parametrize(
    ("files", "ending"),
    [
        ({"go.g": CELL + "function go; reset; step 0.1 -time; end\nreset"}, "--then go"),
        ({"go.g": CELL + "reset"}, "--time 0.1"),
        ({"go.g": CELL + "function go; step 5 -background; end\nreset"}, "--time 0.1"),
        ({"go.g": CELL + "reset", "p.g": RUN, "README": 'Type "include p.g".'}, "'include p.g'"),
    ],
)
def test_other_ways_to_start(genconn, follow, files, ending):
    write_zip("m.zip", files)
    line, out = follow(genconn("run m.zip")[1])
    assert line.endswith(ending) and RAN in out


@pytest.mark.parametrize(("method", "solver"), [(0, ""), (11, "Crank-Nicolson")])
def test_a_model_for_neurokit(genconn, follow, monkeypatch, method, solver):
    """The stand-in for Neurokit has only what genconn relies on: its variables, and the include."""
    start = (
        "str user_cell, user_pfile\nfloat user_dt, user_runtime, user_inject\nint user_intmethod\n"
    )
    start += "create neutral /library; disable /library\ninclude userprefs\n"
    monkeypatch.setenv(
        "GENCONN_GENESIS_HOME", str(write_folder("home", {"startup/Neurokit.g": start}))
    )
    preferences = (
        'create compartment /library/compartment\nuser_cell = "/c"; user_pfile = "lost.p"\n'
        f"user_dt = 1e-4; user_runtime = 0.1; user_inject = 0.01; user_intmethod = {method}\n"
    )
    cell = "*set_global RM 1\n*set_global RA 1\n*set_global CM 0.01\n*set_global EREST_ACT -0.07\n"
    cell += "soma none 30 0 0 30\n"
    write_zip("m.zip", {"userprefs.g": preferences, "cell.p": cell})
    out = genconn("run m.zip")[1]
    assert "meant for Neurokit" in out
    out = follow(out)[1]
    assert ("Solved by" in out) == bool(solver) and solver in out
    # 10 pA into 1 ohm m2 over a cylinder of 30 by 30 um gives 3.54 mV.
    assert re.search(r"/c/soma +Vm \(V\) +\S+ +-0.06646\n", out)


def test_a_script_that_cannot_be_started_gives_the_real_cause(genconn):
    write_zip("m.zip", {"go.g": f"{CELL}create newchan /k\naddmsg /k /cell INJECT Ik\nreset"})
    status, out, err = genconn("run m.zip")
    assert status == 2 and "genconn run" not in out
    assert re.search("could not be started: .*newchan", err)


@pytest.mark.parametrize(
    ("name", "example"),
    [
        ("LENGTH", {"README": '$ export LENGTH="0.1 x"\n$ genesis go.g'}),
        ("LENGTH", {"README": "setenv LENGTH 0.1"}),
        ("GENESIS_PAR_ROW", {"a.par": "1 1\n0.2\n", "go_pars.par": "2 2\n0.1 x\n0.3 y\n"}),
    ],
)
def test_an_environment_variable_gets_the_archives_example(genconn, follow, name, example):
    script = f"{CELL}reset\nstep {{getarg {{arglist {{getenv {name}}}}} -arg 1}} -time\n"
    write_zip("m.zip", {"go.g": script} | example)
    status, out, _ = genconn("run m.zip")
    assert status == 2 and f"The value of {name} is" in out and name not in os.environ
    assert RAN in follow(out)[1]


def test_a_script_that_must_write_files_first(genconn, follow, files):
    main = f"{CELL}reset\nopenfile time.txt r\nstep {{readfile time.txt}} -time\n"
    first = f"{CELL}echo 0.1 > time.txt\nquit\n"
    write_zip("m.zip", {"go.g": main, "make.g": first, "README": "First run genesis make.g"})
    out = genconn("run m.zip")[1]
    assert set(files()) == {"m.zip"}
    line, out = follow(out)
    assert "--script make.g --outputs make_files && " in line and RAN in out


def test_a_script_that_is_too_slow_to_try_gets_a_time(genconn, monkeypatch):
    monkeypatch.setattr(attempts, "_SECONDS_AN_ATTEMPT", 0.01)
    write_zip("m.zip", dict.fromkeys(("a.g", "b.g"), f"{CELL}reset\nwhile (1); end\n"))
    assert "--script a.g --time 0.1\nThe model takes long to set up" in genconn("run m.zip")[1]


def test_a_suggestion_says_so_if_the_script_has_errors(genconn):
    write_zip("m.zip", dict.fromkeys(("a.g", "b.g"), f"{CELL}setfield /lost Rm 1\n{RUN}"))
    assert re.search(r"has errors .* The first is at a\.g:7: setfield", genconn("run m.zip")[1])


def test_folders_in_options_are_those_of_the_archive(genconn):
    scripts = {"x/cell.g": "quit", "y/cell.g": CELL, "z/run.g": RUN}
    write_zip("m.zip", scripts | {"go.g": "include cell\ninclude /home/me/run.g\n"})
    status, out, err = genconn("run m.zip --script GO -I y --remap /home/me=z")
    assert status == 0 and RAN in out and "warning" not in err


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"a.hoc": "", "b.m": ""}, "", "contains no GENESIS script.*files for NEURON and MATLAB"),
        ({"inner.zip": "", "a": ""}, "", "give the archive inside it: inner.zip"),
        ({"lib.g": "int a"}, "", "1 GENESIS script, but none that builds .* such as lib.g"),
        (
            {"go.g": CELL + RUN},
            "--script ../../x.g",
            "no script '../../x.g'; try go.g",
        ),
        ({"a/go.g": "", "b/go.g": ""}, "--script go.g", "2 scripts named 'go.g'"),
        ({"go.g": CELL + RUN}, "-o m.zip", "it is the archive that is being read"),
        ({"go.g": f"readcell no.p /c\n{RUN}"}, "", "there is no file m.zip/no.p"),
    ],
)
def test_refusals(genconn, files, options, message):
    before = (archive := write_zip("m.zip", files)).read_bytes()
    status, _, err = genconn(f"run m.zip {options}")
    assert status == 2 and re.search(message, err) and archive.read_bytes() == before


def test_a_folder_that_could_be_the_users_or_the_archives(genconn):
    write_zip("m.zip", {"go.g": f"include p\n{CELL}{RUN}", "lib/p.g": "echo theirs", "x/p.g": ""})
    write_folder("lib", {"p.g": "echo mine"})
    status, _, err = genconn("run m.zip -I lib")
    assert status == 2 and "give ./lib or m.zip/lib" in err
    assert genconn("run m.zip -I ./lib")[1].startswith("mine")
    assert genconn("run m.zip -I m.zip/lib")[1].startswith("theirs")
    write_folder("m", {"go.g": f"include p\n{CELL}{RUN}"})
    assert genconn("run -I lib m")[1].startswith("mine")


def test_a_remapping_to_the_top_of_the_archive(genconn):
    script = f"echo {{fileexists /home/me/d.txt}}\n{CELL}{RUN}"
    write_zip("m.zip", {"go.g": script, "d.txt": ""})
    assert "--remap /home/me reads it" in genconn("run m.zip")[2]
    assert genconn("run m.zip --remap /home/me")[1].startswith("1")


@pytest.mark.parametrize("readme", ["$ genesis go.g 0.1 &", "Type genesis go.g 0.1 and wait."])
def test_the_arguments_of_the_readme_are_not_left_out(genconn, follow, readme):
    write_zip("m.zip", {"go.g": f"{CELL}reset\nstep {{argv 1}} -time\n", "README": readme})
    status, out, err = genconn("run m.zip")
    assert status == 2 and "the README starts the script with arguments" in err
    line, out = follow(out)
    assert line.endswith(" -- 0.1") and RAN in out
    assert "reads its argument 1, which you did not give" in genconn("run m.zip --script go")[2]


def test_a_remedy_is_tried_for_any_subcommand(genconn):
    script = f"float amount = {{getenv AMOUNT}}\ninclude lost\n{CELL}{RUN}"
    write_zip("m.zip", {"go.g": script, "README": "export AMOUNT=3"})
    for command in ("info m.zip", "import m.zip -o n.npz"):
        status, out, err = genconn(command)
        assert status == 2 and "AMOUNT=3" not in out and "cannot find the script" in err


def test_a_number_of_nodes_is_blamed_only_if_the_script_leaves_it_open(genconn):
    write_zip("m.zip", {"go.g": f"paron -parallel -nodes 3\ninclude lost\n{CELL}{RUN}"})
    status, out, err = genconn("run m.zip")
    assert status == 2 and "cannot find the script" in err and "--nodes" not in out + err


def test_a_saved_model_without_steps_asks_for_a_time(genconn):
    write_folder(".", {"go.g": CELL + "reset"})
    gc.save(gc.import_model("go.g"), "go.npz")
    assert genconn("run go.npz")[2].endswith("takes no step of its own; give --time\n")


def test_the_script_gets_its_arguments(genconn):
    write_folder(".", {"go.g": f"echo {{argc}} {{argv 2}} $1\n{CELL}{RUN}", "no.g": CELL + RUN})
    status, out, err = genconn("run go.g --time 0.1 -- --set 'a b' -1")
    assert status == 0 and out.startswith("3 a b --set") and "warning" not in err
    assert "the script's arguments have no effect" in genconn("run no.g -- 1")[2]
    assert RAN in genconn("run -- no.g")[1]
