"""genconn run --against, and the trials of a spike file. Each verdict meets a wrong model too."""

import re
import shutil
from pathlib import Path

import pytest
from helpers import DATA

import genconn as gc
from genconn.compare import compare_spikes, read_spikes

FILES = DATA / "files"
TWO_TRIALS = f"run {FILES}/two_trials.g"
# A cell fires once in a trial: 4.1 ms in with a current of 6e-10, and 11 ms in with 3e-10.
CELLS = """float first = 6e-10
float second = 3e-10
float third = 0
float other = 0
int steps = 200
int trials = 3
setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create spikegen /c/spike
setfield /c/spike thresh -0.05 abs_refract 1
addmsg /c /c/spike INPUT Vm
copy /c /d
setfield /d inject {other}
create spikehistory /h
setfield /h filename h.txt ident_toggle 1 append 1
addmsg /c/spike /h SPIKESAVE
function trial(current)
    setfield /c inject {current}
    reset
    step {steps}
end
trial {first}
if (trials > 1)
    trial {second}
    trial {third}
end
"""
ONE_TRIAL = "run m.g --set trials=1"


@pytest.fixture(autouse=True)
def script(genconn):
    Path("m.g").write_text(CELLS)


@pytest.mark.parametrize(
    ("name", "options", "scope"),
    [
        ("restarted", "", "over 0.03 s, with"),
        ("numbered", "", "over 0.03 s, with"),
        ("numbered", "--cells /a[]", "over 0.03 s, with"),
        ("appended", "", "over 0.06 s in trials 1 to 2"),
        ("appended", "--time 0.045", "over 0.045 s in trials 1 to 2"),
    ],
)
def test_genesiss_spike_files(genconn, name, options, scope):
    against = f"--against {FILES}/two_trials_{name}.txt {options}"
    status, printed, _ = genconn(f"{TWO_TRIALS} {against}")
    assert status == 0 and "identical" in printed and f"2 spike sources, {scope}" in printed
    Path("wrong.g").write_text((FILES / "two_trials.g").read_text().replace("200", "260"))
    status, printed, _ = genconn(f"run wrong.g {against}")
    assert status == 1 and "first divergence" in printed and "identical" not in printed


@pytest.mark.parametrize("options", ["", "--record /c", "--time 0.045", "--record /c --time 0.045"])
@pytest.mark.parametrize("name", ["two_trials_vm.txt", "two_trials_vm.bin"])
def test_genesiss_voltage_files(genconn, name, options):
    line = f"{TWO_TRIALS} --against {FILES}/{name} {options}"
    status, printed, _ = genconn(line)
    rows = 30 if "--time" in options else 60
    assert status == 0 and "identical" in printed
    assert f"compared: {rows} rows of 1 value, of the 60 rows" in printed
    status, printed, _ = genconn(f"{line} --set current=1.001e-10")
    assert status == 1 and "first divergence" in printed and "identical" not in printed


def test_a_run_that_is_cut_off_before_a_reset_gets_no_verdict(genconn):
    status, _, said = genconn(f"{TWO_TRIALS} --against {FILES}/two_trials_vm.txt --time 0.01")
    assert status == 2 and "no verdict" in said


def test_cells_gives_the_order_of_a_numbered_file(genconn):
    Path("n.txt").write_text("     2     0.004100\n")
    line = f"{ONE_TRIAL} --against n.txt"
    assert genconn(f"{line} --cells /d/spike,/c/spike")[0] == 0
    assert genconn(f"{line} --cells /c/spike,/d/spike")[0] == 1
    for options, message in [
        ("", "list them all with --cells"),
        ("--cells /c/spike", "numbers 2 cells or more"),
        ("--cells /e", "matches no spike source; the model's spike sources include /"),
    ]:
        status, _, said = genconn(f"{line} {options}")
        assert status == 2 and message in said


def test_a_cell_that_only_the_wrong_model_fires_is_found_or_said_to_be_left_out(genconn):
    assert genconn(f"{ONE_TRIAL} -o s.csv --outputs .")[0] == 0
    wrong = f"{ONE_TRIAL} --set other=6e-10 --against"
    status, printed, _ = genconn(f"{wrong} s.csv")
    assert status == 1 and "/d/spike fires only in genconn" in printed
    for options in ("h.txt", "s.csv --cells /c/spike"):
        status, printed, _ = genconn(f"{wrong} {options}")
        assert status == 0 and "not compared: 1 spike of the run" in printed


@pytest.mark.parametrize("text", ["", "\n", "cell,time\n"])
def test_nothing_is_never_identical(genconn, text):
    Path("empty.txt").write_text(text)
    status, printed, said = genconn(f"{ONE_TRIAL} --set first=0 --against empty.txt")
    assert status == 2 and "nothing was compared" in said and "identical" not in printed
    assert genconn(f"{ONE_TRIAL} --against empty.txt")[0] == 1


def test_only_time_leaves_the_rest_of_a_file_out(genconn):
    Path("h.txt").write_text("/c/spike 0.0041\n/c/spike 0.5\n")
    Path("v.txt").write_text("0 -0.069403 \n0.5 -0.01 \n")
    for against in ("h.txt", "v.txt --record /c"):
        assert genconn(f"{ONE_TRIAL} --against {against}")[0] == 1
        assert genconn(f"{ONE_TRIAL} --against {against} --time 0.01")[0] == 0
    status, _, said = genconn(f"{ONE_TRIAL} --against h.txt --time 0.002")
    assert status == 2 and "nothing was compared" in said


def test_a_file_that_ends_early_is_said_to(genconn):
    Path("v.txt").write_text("0 -0.069403 \n")
    status, printed, _ = genconn(f"{ONE_TRIAL} --against v.txt --record /c")
    assert status == 0 and "not compared: the run from 0, where the file ends, to 0.02" in printed
    rows = (FILES / "two_trials_vm.txt").read_text().splitlines(True)
    Path("two_trials_vm.txt").write_text("".join(rows[:7]))
    status, printed, _ = genconn(f"{TWO_TRIALS} --against two_trials_vm.txt")
    assert status == 1 and "genconn has 60 rows, and GENESIS 7" in printed


def test_positive_values_in_a_file_that_the_script_appends_to(genconn):
    Path("m.g").write_text(
        "float g = 1\nsetclock 0 1e-4\ncreate compartment /c\n"
        "setfield /c Rm 1e8 Cm 1e-10 Em 0 initVm 0 inject {g * 1e-9}\n"
        "create asc_file /v\nsetfield /v filename v.txt append 1\naddmsg /c /v SAVE Vm\n"
        "reset\nstep 2"
    )
    Path("v.txt").write_text("0 0.000995017 \n0.0001 0.00198013 \n")
    assert genconn("run m.g --against v.txt")[0] == 0
    assert genconn("run m.g --against v.txt --set g=2")[0] == 1


def test_a_trailing_reset_leaves_the_file_as_it_was(genconn):
    Path("m.g").write_text(CELLS.replace("append 1", "append 0") + "reset")
    assert genconn("run m.g --outputs .")[0] == 0
    assert Path("h.txt").read_text() == "/c/spike     0.011000\n"
    assert genconn("run m.g --against h.txt")[0] == 0
    assert genconn("run m.g --against h.txt --set second=4e-10")[0] == 1


def test_times_in_ms_are_reported_as_such(genconn):
    text = (
        CELLS.replace("1e-4", "0.1")
        .replace("Cm 1e-10", "Cm 1e-7")
        .replace("refract 1", "refract 99")
    )
    Path("m.g").write_text(text)
    Path("h.txt").write_text("/c/spike 5.0\n")
    printed = genconn(f"{ONE_TRIAL} --time-unit ms --against h.txt")[1]
    assert "first divergence at 4.1 ms" in printed and re.search(r"rate \(Hz\) +50 ", printed)


def test_pooled_trials_are_told_of_and_listed(genconn):
    status, _, said = genconn("run m.g -o s.csv")
    assert status == 0 and "pools 3 trials" in said and "--trial-column" in said
    assert Path("s.csv").read_text() == "cell,time\n/c/spike,0.0041\n/c/spike,0.011\n"
    listed = Path("s.csv.trials").read_text().splitlines()[1:]
    assert listed == ["trial,spikes,duration", "1,1,0.02", "2,1,0.02", "3,0,0.02"]
    spikes = read_spikes("s.csv")
    assert (spikes.trials.tolist(), spikes.duration) == ([1, 2], pytest.approx(0.06))

    status, _, said = genconn("run m.g -o s.csv --trial-column --set first=0 --set third=6e-10")
    assert status == 0 and "pools" not in said and not Path("s.csv.trials").exists()
    assert Path("s.csv").read_text() == "cell,time,trial\n/c/spike,0.011,2\n/c/spike,0.0041,3\n"
    assert read_spikes("s.csv").trials.tolist() == [3, 2]


@pytest.mark.parametrize(
    "line",
    [
        "run m.npz --target numpy",
        pytest.param("run m.g --simulator neuron", marks=pytest.mark.slow),
    ],
)
def test_a_models_trials_come_from_its_resets(genconn, line):
    """The first trial is silent, and the times of the others do not fall."""
    text = CELLS.replace("trial {first}", "trial 0\ntrial {first}")
    Path("m.g").write_text(text)
    gc.save(gc.import_model("m.g"), "m.npz")
    assert genconn(f"{line} -o s.csv --trial-column")[0] == 0
    assert read_spikes("s.csv").trials.tolist() == [2, 3]


def test_the_list_of_trials_harms_no_other_file(genconn):
    Path("mine.csv.trials").write_text("notes")
    for line in ("run m.g -o mine.csv", f"{ONE_TRIAL} -o mine.csv", "run m.g -o s.csv"):
        assert genconn(line)[0] == 0
    assert Path("mine.csv.trials").read_text() == "notes"
    Path("s.csv").write_text("cell,time\n/c/spike,0.001\n/c/spike,0.002\n")
    with pytest.warns(gc.GenconnWarning, match="has changed"):
        assert read_spikes("s.csv").trials is None


@pytest.mark.parametrize("against", ["pooled.csv", "named.csv", "h.txt"])
def test_the_same_spikes_in_other_trials_differ(genconn, against):
    assert genconn("run m.g -o pooled.csv --outputs .")[0] == 0
    assert genconn("run m.g -o named.csv --trial-column")[0] == 0
    assert genconn(f"run m.g --against {against}")[0] == 0
    swapped = "run m.g --set first=3e-10 --set second=6e-10"
    status, printed, _ = genconn(f"{swapped} -o swapped.csv --against {against}")
    assert status == 1 and "4.1 ms of trial 1" in printed
    printed = genconn(f"run m.g --set second=2.9e-10 --against {against}")[1]
    assert "11 ms of trial 2" in printed
    assert not compare_spikes("named.csv", "swapped.csv").identical
    # Only a file that names its trials shows which of them is silent.
    status, printed, _ = genconn(f"run m.g --set second=0 --set third=3e-10 --against {against}")
    assert ("inferred from the order of its rows" in printed) == (against == "h.txt")
    assert status == (0 if against == "h.txt" else 1)


@pytest.mark.parametrize(
    "text",
    [
        "cell,time,population\n0,0.001,E\n0,0.002,I\n",
        "0,0.001,1\n0,0.002,1\n",
        "cell;time\n0;1.234\n",
        "0 0.001 \n0.0001 0.002 \n0.0002 0.003 \n",
        "0,1\n0,2\n",
    ],
)
def test_advice_names_only_options_that_the_command_has(genconn, text):
    Path("f.txt").write_text(text)
    said = genconn(f"{ONE_TRIAL} --against f.txt")[2]
    assert said and not re.search(r"[a-z]=", said)
    assert set(re.findall(r"--[a-z-]+", said)) <= set(
        re.findall(r"--[a-z-]+", genconn("run -h")[1])
    )


def test_advice_names_the_option_where_there_is_one(genconn):
    Path("f.csv").write_text("source;target;weight\n0;1;1.234\n")
    assert "give --decimal ." in genconn("info f.csv")[2]


@pytest.mark.parametrize(
    "command", ["run {} -o s.csv", "port {} -o p", "import {} -o n.npz", "compare {}"]
)
def test_a_cell_file_is_no_script(genconn, command):
    Path("one.p").write_text("// a cell\n*relative\nsoma none 30 0 0 30\n")
    Path("two.p").write_text("soma none 30 0 0 30 Na 1200\n")
    for name in ("one.p", "two.p"):
        status, _, said = genconn(command.format(name))
        assert status == 2 and "is a cell file" in said


def test_the_commands_take_an_archive_and_python_asks_for_its_script(genconn):
    Path("model").mkdir()
    shutil.copy("m.g", "model")
    shutil.make_archive("model", "zip", ".", "model")
    shutil.make_archive("model", "gztar", ".", "model")
    for name, message in {
        "model": "is a folder, not a script; give the model's main .g file. "
        "The folder has model/m.g",
        "model.zip": "is an archive",
        "model.tar.gz": "is an archive",
    }.items():
        assert genconn(f"run {name} -o s.csv")[0] == 0
        assert "the main script is m.g" in genconn(f"compare {name} --simulators nest")[2]
        with pytest.raises(gc.GenconnError, match=message):
            gc.import_model(name)


def test_diff_gives_no_verdict_on_nothing_and_says_what_it_leaves_out(genconn):
    gc.save(gc.Connections([], [], shape=(2, 2)), "none.npz")
    status, printed, said = genconn("diff none.npz none.npz")
    assert (status, printed) == (2, "") and "nothing was compared" in said
    for name, weight in (("a", 1), ("b", 1.5)):
        Path("m.g").write_text(
            CELLS.replace(
                "function trial",
                "create synchan /d/syn\nsetfield /d/syn tau1 1e-3 tau2 2e-3\n"
                f"addmsg /c/spike /d/syn SPIKE\nsetfield /d/syn synapse[0].weight {weight}\n"
                "function trial",
            )
        )
        gc.save(gc.import_model("m.g"), f"{name}.npz")
    assert genconn("diff a.npz b.npz")[0] == 1
    status, printed, _ = genconn("diff a.npz b.npz --weight-tolerance 1")
    assert status == 0 and "1 synapse, within the tolerances" in printed
    assert "not compared: the model's cells" in printed
