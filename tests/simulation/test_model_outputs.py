"""The script's own files from the exact run of a Model, held against script-driven runs."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from runs import RUNS

import genconn as gc
from genconn.model import Protocol
from genconn.simulation import exact_run
from genconn.simulation.engines import engines
from genconn.simulation.model_outputs.recorder import OutputRequest
from genconn.simulation.model_outputs.running import Destination, RunWithOutputs
from genconn.simulation.model_outputs.signals import ticks

pytestmark = pytest.mark.usefixtures("quiet")

NODES = DATA / "node_runs" / "files.g"
CELLS = """include parts/library.g
delete /output/traces
setclock 1 1.5e-4
setclock 2 2e-4
readcell parts/point.p /a
readcell parts/point.p /b
setfield /a/soma inject 4e-9
setfield /b/soma inject 6e-9
setfield /#/soma/spike abs_refract 3e-4 thresh -0.06
create neutral /notes
addfield /notes calls
setfield /notes calls 0
"""


def contents(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


def imported(script, is_exact=True, **options):
    return gc.import_model(script, [RUNS], cwd=RUNS, outputs=OutputRequest(is_exact), **options)


def files_of_model(model, folder, duration=None, skipped=()):
    with engines("the test", "cpp_standalone", "genesis", None, None) as options:
        run = exact_run.ExactRun(model, options)
        names = RunWithOutputs(run, duration, Destination(folder, skipped=skipped)).run()
    assert names == sorted(contents(folder))
    return contents(folder)


def files_of_script(script, folder, **options):
    gc.run_script(script, [RUNS], cwd=RUNS, outputs=folder, **options)
    return contents(folder)


def written(folder, text):
    (folder / "model.g").write_text(text)
    return folder / "model.g"


@pytest.mark.slow
@pytest.mark.parametrize("is_exact", [True, False])
@pytest.mark.parametrize(
    "name",
    [
        *(f"runs/{name}" for name in ("calcium", "channels", "inputs", "solver_ions", "solvers")),
        *(f"protocols/{name}" for name in ("own_files", "weighted_mean")),
    ],
)
def test_a_model_writes_what_its_script_does(name, is_exact, tmp_path):
    script = DATA / f"{name}.g"
    wanted = files_of_script(script, tmp_path / "script")
    assert wanted
    assert files_of_model(imported(script, is_exact), tmp_path / "model") == wanted


_OUTPUTS = """
create asc_file /output/early
create script_out /output/hook
setfield /output/hook command count
useclock /output/hook 2
disable /output/hook
create asc_file /output/late
create res_asc_file /output/sparse
setfield /output/sparse time_res 1e-3 value_res 2e-3
create disk_out /output/frames
create par_asc_file /output/placed
create event_tofile /events
setfield /events fname events threshold 0.5
setfield /output/early,/output/late float_format %.17g
addmsg /a/soma /output/early,/output/late,/output/sparse,/output/frames SAVE Vm
addmsg /b/soma /output/early,/output/late,/output/frames SAVE Vm
addmsg /notes /output/early,/output/late SAVE calls
addmsg /a/soma /output/late SAVE inject
addmsg /b/soma/K /output/late SAVE Gk
addmsg /b/soma/K /output/late SAVE Ek
addmsg /a/soma/spike /output/early SAVE state
addmsg /a/soma /output/placed SAVE 1 Vm
addmsg /b/soma /output/placed SAVE 0 Vm
addmsg /a/soma/spike /events INPUT state
addmsg /a/soma/spike,/b/soma/spike /output/spikes SPIKESAVE
solve /b 4 11
setfield /b/solver outclock 1
function count
    setfield /notes calls {{getfield /notes calls} + 1}
    echo called at {getstat -time} >> log
end
reset
"""
_FILES = st.sampled_from([f"/output/{name}" for name in ("early", "late", "frames", "spikes")])
_LINES = st.one_of(
    st.integers(1, 25).map("step {}".format),
    st.integers(1, 25).map("step {}e-4 -time".format),
    st.builds(
        "setfield {} {}".format,
        _FILES,
        st.sampled_from(
            [
                *(f"{name} {k}" for name in ("append", "leave_open") for k in (0, 1)),
                *("initialize 1", "filename one", "filename data/two", "filename ../log"),
            ]
        ),
    ),
    st.builds("useclock {} {}".format, _FILES, st.integers(0, 2)),
    st.builds("call {} {}".format, _FILES, st.sampled_from(["RESET", "SAVE", "PROCESS"])),
    st.sampled_from(
        [
            "reset",
            "reset; step 3",
            "enable /output/hook; resched",
            "disable /output/early; resched",
            "setfield /a/soma inject 1e-9",
            "setfield /a/soma/spike output_amp 3",
            "setfield /output/spikes ident_toggle 0",
            "setfield /output/late notime 1 float_format %9.3e",
            "call /output/early OUT_OPEN; call /output/early OUT_WRITE time Vm",
            "addmsg /a/soma/Na /output/early,/output/frames SAVE Ik",
            "addmsg /a/soma/spike /output/spikes SPIKESAVE",
            "deletemsg /output/frames 0 -incoming",
            "create asc_file /new; addmsg /a/soma /new SAVE Vm; resched",
            "if ({exists /output/placed}); delete /output/placed; end",
            "openfile one a; writefile one {getstat -step}; closefile one",
            "call /output/late SAVE; mv late moved",
            "call /events CLOSE",
            "mkdir -p empty",
        ]
    ),
)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(_LINES, max_size=14), st.none() | st.integers(1, 90), st.integers(1, 40))
def test_any_protocol_of_outputs(tmp_path_factory, lines, steps, segment):
    folder = tmp_path_factory.mktemp("protocol")
    script = written(folder, CELLS + _OUTPUTS + "\n".join([*lines, "step 7", "echo end >> log\n"]))
    until = steps and steps * 5e-5
    with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_run, "_LONGEST_SEGMENT", segment)
        model = imported(script, until=until)
        model.notes.update(json.loads(json.dumps(model.notes)))  # as a saved model has them
        ours = files_of_model(model, folder / "model", until)
        assert ours == files_of_script(script, folder / "script", until=until)


_CALCULATORS = """
create calculator /inner
create calculator /outer
addmsg /a/soma,/b/soma /inner SUM Vm
addmsg /a/soma/spike /inner SUBTRACT state
addmsg /inner /outer SUM output
addmsg /a/soma/K /outer MULTIPLY X
addmsg /b/soma/K /outer DIVIDE X
addmsg /a/soma /outer SUM inject
create asc_file /out
setfield /out float_format %.17g append 1
addmsg /inner,/outer /out SAVE output
"""


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 2), min_size=3, max_size=3),
    st.lists(st.sampled_from([0, 1, 2, 9]), min_size=2, max_size=2),
    st.lists(
        st.integers(1, 15).map("step {}".format)
        | st.integers(1, 3).map("setfield /inner,/outer output_init {}".format)
        | st.sampled_from(["reset", "call /inner RESET", "setfield /a/soma inject 0"]),
        max_size=8,
    ),
    st.integers(1, 20),
)
def test_a_calculator_is_worked_out_from_its_terms(
    tmp_path_factory, clocks, restarts, lines, segment
):
    """A model for NEURON leaves calculators out."""
    folder = tmp_path_factory.mktemp("calculators")
    setup = [
        "useclock /inner {}; useclock /outer {}; useclock /out {}".format(*clocks),
        "setfield /inner resetclock {}; setfield /outer resetclock {}; reset".format(*restarts),
    ]
    script = written(folder, CELLS + _CALCULATORS + "\n".join([*setup, *lines, "step 13\n"]))
    with warnings.catch_warnings(action="ignore"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_run, "_LONGEST_SEGMENT", segment)
        model = imported(script, is_exact=False)
        assert not model.find("/inner")
        model.notes.update(json.loads(json.dumps(model.notes)))
        assert files_of_model(model, folder / "model") == files_of_script(script, folder / "script")


def test_a_script_cannot_read_a_meter_that_a_model_leaves_out(tmp_path):
    steps = "reset; step 5; reset; step 5; setfield /a/soma inject {getfield /inner output}; step\n"
    with pytest.raises(gc.GenconnError, match="only the run can give: the state of /inner"):
        gc.import_model(written(tmp_path, CELLS + _CALCULATORS + steps), [RUNS], cwd=RUNS)


@given(st.sets(st.integers(1, 40)), st.integers(0, 40), st.integers(0, 20), st.integers(1, 9))
def test_clocks_start_again_at_each_reset(resets, first, count, period):
    protocol = Protocol(1.0, 0, {}, (), tuple(sorted(resets)))
    since = [step - max(r for r in (0, *resets) if r <= step) for step in range(first + count)]
    wanted = [step for step in range(first, first + count) if since[step] % period == 0]
    assert ticks(protocol, first, first + count, period).tolist() == wanted


def test_the_files_of_nodes_are_those_of_pgenesis(tmp_path):
    recorded = np.load(NODES.with_suffix(".npz"))
    ours = files_of_model(imported(NODES), tmp_path)
    assert ours == {name: recorded[name].tobytes() for name in recorded}


@pytest.mark.parametrize("has_nernst", [False, True])
def test_a_channel_that_its_solver_writes_back_keeps_its_potential(has_nernst, tmp_path):
    """A reset puts the written-back Ek into the solver again."""
    nernst = """create nernst /a/soma/n; setfield /a/soma/n Cin 100 Cout 3 valency 1 T 20 scale 1
        create Ca_concen /a/soma/pool; setfield /a/soma/pool tau 0.01 Ca_base 100 B 1e12
        addmsg /a/soma/K /a/soma/pool I_Ca Ik; addmsg /a/soma/pool /a/soma/n CIN Ca"""
    plot = "create asc_file /out; addmsg /a/soma/K /out SAVE Gk"
    lines = [
        nernst + "; addmsg /a/soma/n /a/soma/K EK E" if has_nernst else "",
        plot,
        "solve /a 4 11",
        "reset; step 30; reset; step 30\n",
    ]
    script = written(tmp_path, CELLS + "\n".join(lines))
    model = gc.import_model(script, [RUNS], cwd=RUNS)
    _, traces = exact_run.run_exactly(model, 60, [(model.find("/a/soma")[0], "Vm")])
    wanted = gc.run_script(script, [RUNS], cwd=RUNS, record=["/a/soma"]).traces
    assert np.array_equal(traces["/a/soma"], wanted["/a/soma"])


@pytest.mark.parametrize(
    ("text", "culprit", "cause"),
    [
        ("reset; step 5; echo {getfield /a/soma Vm} > last", "last", "needs the field Vm of /a"),
        (
            "reset; step 5; if ({getfield /a/soma Vm} > 0); echo high > verdict; end",
            "verdict",
            "which only the run can give",
        ),
        (
            "create autocorr /auto; addmsg /auto /out SAVE nospks; reset; step 5",
            "/out",
            "nospks of /auto, but .*autocorr",
        ),
        (
            "reset; step 5; addmsg /a/soma /out SAVE Im; step 5",
            "/out",
            "does not compute Im of /a/soma",
        ),
        (
            "reset; step 5; create efield /e; addmsg /e /out SAVE field; reset; step 5",
            "/out",
            "field of /e, but it is not stepped throughout",
        ),
    ],
)
def test_what_a_model_cannot_give_is_refused_unless_skipped(text, culprit, cause, tmp_path):
    good = "create asc_file /out; create asc_file /good; addmsg /a/soma /good SAVE Vm\n"
    model = imported(written(tmp_path, f"{CELLS}{good}{text}\n"))
    with pytest.raises(gc.GenconnError, match=f"^{culprit} cannot be written.*{cause}"):
        files_of_model(model, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    files = files_of_model(model, tmp_path / "out", skipped=[culprit])
    assert "good" in files
    assert culprit.strip("/") not in files


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("setlookahead 1e-3", "after setlookahead"),
        ("raddmsg /net/cell/soma/K /electrode@0 CURRENT Ik 0.0", "a message to it from another"),
        ("reset; step 2; raddmsg /net/cell/soma /output/remote@0 SAVE Vm", "after the first step"),
    ],
)
def test_what_nodes_cannot_give_is_refused(line, cause, tmp_path):
    text = NODES.read_text().replace("echo node", f"{line}\nbarrier\necho node")
    with pytest.raises(gc.GenconnError, match=cause):
        files_of_model(imported(written(tmp_path, text)), tmp_path / "out")


def test_nodes_that_share_a_file_get_a_warning(tmp_path):
    text = NODES.read_text().replace("filename own.{node}", "filename own")
    with pytest.warns(gc.ScriptWarning, match="several nodes write own"):
        imported(written(tmp_path, text))


@pytest.mark.parametrize(
    ("damage", "message"),
    [({"version": 2}, "update genconn"), ({"entries": [[0, "run", 0, []]]}, "is damaged")],
)
def test_a_journal_that_cannot_be_read_is_refused(damage, message, tmp_path):
    model = imported(NODES)
    model.notes["outputs"].update(damage)
    with pytest.raises(gc.GenconnError, match=message):
        files_of_model(model, tmp_path)
