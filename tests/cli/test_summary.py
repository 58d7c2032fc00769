"""What ``genconn run`` prints and draws when it is asked for no table."""

import re
from pathlib import Path

import numpy as np
import pynwb
import pytest
from downloads import CELL, RUN, SPIKES
from matplotlib import image

import genconn as gc
from genconn import plot

GRAPH = (
    "create xform /f\ncreate xgraph /f/g -range 0 -0.1 0.1 0.1\naddmsg /cell /f/g PLOT Vm *v *red\n"
)


def test_a_bare_run_prints_rates_and_how_to_save_them(genconn, files):
    Path("m.g").write_text(f"{CELL}reset\nstep 1000\nsetfield /cell inject 0\nreset\nstep 1000\n")
    status, out, _ = genconn("run m.g")
    assert status == 0 and set(files()) == {"m.g"}
    assert "m.g ran for 0.2 s (2 trials, 2,000 steps) and gave 10 spikes." in out
    assert re.search(r"/cell/spike +cell +1 +0 +10 +50\n", out)
    assert re.search(r"\n1 +0.1 +100\n2 +0.1 +0\n", out) and "-o results.nwb" in out


def test_a_table_that_can_have_no_spikes_gets_a_warning(genconn):
    Path("m.g").write_text("create compartment /cell\nsetclock 0 1e-4\nreset\nstep 1\n")
    status, out, err = genconn("run m.g -o s.csv --time-unit s")
    assert status == 0 and out.endswith("Time step: 0.0001 s\n1 step in 0.0001 s\n")
    assert "s.csv has only a header, as the model has no spikegen" in err
    assert genconn("run m.g -o s.csv --record /cell --traces t.csv")[2] == ""


def test_a_time_that_is_too_short_is_not_blamed_on_the_script(genconn):
    Path("m.g").write_text(CELL + RUN)
    status, _, err = genconn("run m.g --time 1e-9")
    assert status == 2 and "--time 1e-09 is shorter than one time step, which is 0.0001 s" in err


def test_a_cell_whose_spikegen_has_no_input_is_judged_by_its_voltage(genconn):
    Path("m.g").write_text(CELL.partition("addmsg")[0] + RUN)
    out = genconn("run m.g")[1]
    assert "m.g ran for 0.1001 s (1,001 steps).\n" in out
    assert re.search(r"/cell +Vm \(V\) +-0.069 +0.03", out)


@pytest.mark.parametrize(
    "command", ["info", "plot", "report", "port", "import", "connect", "diff", "compare"]
)
def test_long_lists_of_options_have_headings(command, genconn):
    ungrouped = genconn(f"{command} --help")[1].partition("\noptions:\n")[2].partition("\n\n")[0]
    options = re.findall(r"^  (?:-h, )?(-[\w-]+)", ungrouped, re.M)
    assert options == (["--help", "--all"] if command == "info" else ["--help"])


def test_the_help_has_examples_first_and_every_option_in_a_group(genconn):
    out = genconn("run --help")[1]
    assert out.index("Examples:") < out.index("saving results:") < out.index("drawing:")
    ungrouped = out.partition("\noptions:\n")[2].partition("\n\n")[0]
    assert re.findall(r"--[\w-]+", ungrouped) == ["--help"]


def test_nwb_has_the_recording_and_the_seed_that_repeats_the_run(genconn, warned):
    Path("m.g").write_text(f"randseed\n{CELL}{RUN}")
    status, _, err = genconn("run m.g --record /cell -o r.nwb")
    assert status == 0 and not pynwb.validate(path="r.nwb")
    with pynwb.NWBHDF5IO("r.nwb") as reader:
        content = reader.read()
        assert len(content.units["spike_times"][0]) == SPIKES and len(content.acquisition) == 1
        assert re.search(r"--seed \d+", err)[0] in content.source_script


def test_graphs_are_drawn_in_the_scripts_colour(genconn):
    Path("m.g").write_text(CELL + GRAPH + RUN)
    assert genconn("run m.g --graphs g.png")[0] == 0
    assert (image.imread("g.png")[..., :3] == (1, 0, 0)).all(axis=-1).sum() > 50


@pytest.mark.parametrize(
    ("script", "options", "message"),
    [
        (CELL + RUN, "", "--graphs: g.png was not written: .*graph"),
        (CELL + GRAPH + RUN, "--method rk4", "--graphs needs the exact run of a script"),
        (CELL + GRAPH + RUN, "--plot g.png", "g.png"),
    ],
)
def test_graphs_that_cannot_be_drawn(genconn, files, script, options, message):
    Path("m.g").write_text(script)
    status, _, err = genconn(f"run m.g --graphs g.png {options}")
    assert status == 2 and re.search(f"error: .*{message}", err) and set(files()) == {"m.g"}


def test_missing_graphs_do_not_cost_the_other_results(genconn, files):
    Path("m.g").write_text(CELL + RUN)
    status, _, err = genconn("run m.g --graphs g.png -o s.csv")
    assert status == 0 and "g.png was not written" in err and set(files()) == {"m.g", "s.csv"}


def test_each_unit_has_its_own_axis_and_trials_follow_one_another(tmp_path):
    leak = "create leakage /k\nsetfield /k Gk 1e-9\naddmsg /cell /k VOLTAGE Vm\n"
    (tmp_path / "m.g").write_text(CELL + leak + "reset\nstep 100\n" * 2)
    result = gc.run_script(tmp_path / "m.g", record=["/cell", "/k:Ik", "/cell:Em", "/cell:inject"])
    raster, volts, amperes = plot.results(result.spikes, result.traces, result.model).axes
    assert (volts.get_ylabel(), amperes.get_ylabel()) == ("Vm, Em (V)", "Ik, inject (A)")
    assert raster.lines[0].get_xdata() == pytest.approx([0.0023, 0.0123])
    times, values = amperes.lines[0].get_data()
    assert times[np.isfinite(times)] == pytest.approx(np.arange(1, 201) * 1e-4)
    assert np.array_equal(values[np.isfinite(times)], result.traces["/k", "Ik"])


@pytest.mark.parametrize("option", ["*set_global", "*set_compt_param"])
def test_a_variable_that_the_cell_file_overrides(genconn, warned, option):
    Path("c.p").write_text(f"{option} RM 2\n{option} CM {{CM}}\nsoma none 30 0 0 30\n")
    Path("m.g").write_text(
        "float RM = 1, CM = 0.01, RA = 1, EREST_ACT = -0.07\nsetclock 0 1e-4\n"
        "create neutral /library; disable /library; create compartment /library/compartment\n"
        "create tabchannel /library/K; call /library/K TABCREATE X 10 0 1\n"
        f"readcell c.p /c\n{RUN}"
    )
    assert "c.p:1: the cell file sets RM itself" in genconn("run m.g --set RM=5")[2]
    assert genconn("run m.g --set CM=0.02")[2] == ""  # nor is the table said to be passed over
    assert re.findall(r"(\w+) .*c.p:1 overrides", genconn("info m.g")[1]) == ["RM"]
