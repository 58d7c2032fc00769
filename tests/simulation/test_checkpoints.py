"""A run that is resumed from a checkpoint gives the bytes of one that was never stopped."""

import contextlib
import gzip
import io
import itertools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import DATA
from runs import NAMES, RUNS

import genconn as gc
from genconn.engine import ReferenceEngine
from genconn.io.runs import checkpoint_files
from genconn.simulation.checkpoints import checkpointing, stop_signals
from genconn.simulation.checkpoints.engine_state import JournaledEngine
from genconn.simulation.script_driven import ScriptDrivenRun
from genconn.sli import running
from genconn.step_program import planning

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
PROTOCOLS = DATA / "protocols"
RECORDED = json.loads(gzip.decompress((PROTOCOLS / "recorded.json.gz").read_bytes()))
CELL = """setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 inject 1e-10
create asc_file /out
setfield /out filename v.txt leave_open 1 float_format %.17g
addmsg /c /out SAVE Vm
reset
"""


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def outcome(script, folder, **options):
    """Return all that a run gives, as bytes and plain values."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        result = gc.run_script(script, [DATA], outputs=folder, **options)
    spikes, traces = result.spikes, result.traces
    arrays = spikes.cells, spikes.times, spikes.trials, traces.times, *traces.columns.values()
    return {
        "printed": printed.getvalue(),
        "files": files_in(folder),
        "arrays": [array.tobytes() for array in arrays],
        "counts": (result.steps, result.duration, result.lost_events, spikes.durations),
        "warnings": result.notes["warnings"],
    }


@contextlib.contextmanager
def interrupting(at_step, number=signal.SIGINT):
    """End a run segment at a step, counted across resets, and send a signal during that segment."""
    longest, advance = ScriptDrivenRun.longest_segment, ScriptDrivenRun.advance

    def longest_segment(run):
        left = at_step - run._simulator.steps
        return min(longest(run), left) if left > 0 else longest(run)

    def advance_and_signal(run, times):
        if run._simulator.steps + len(times) == at_step:
            run.checkpoints._has_unsaved_steps = True
            signal.raise_signal(number)
        advance(run, times)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDrivenRun, "longest_segment", longest_segment)
        patch.setattr(ScriptDrivenRun, "advance", advance_and_signal)
        with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit) as stop:
            yield
    assert "contains the run up to the time" in stop.value.__notes__[0]


@contextlib.contextmanager
def counting_steps():
    """Yield a list of the lengths of the run segments that are really computed."""
    counts, start = [], ReferenceEngine.start

    def counted(engine, steps, settles):
        counts.append(steps)
        start(engine, steps, settles)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ReferenceEngine, "start", counted)
        yield counts


def assert_resumes(script, folder, seed, stops=2, **options):
    """Stop a run at random steps, resume it on other numbers of threads, and compare."""
    options["seed"] = 1
    whole, chooser = outcome(script, folder / "whole", **options), random.Random(seed)
    steps, file, resume = whole["counts"][0], folder / "run.ckpt", None
    if not steps:
        return
    for step in sorted(chooser.sample(range(1, steps + 1), min(stops, steps))):
        with interrupting(step):
            more = {"checkpoint": file, "resume": resume, "threads": chooser.randint(1, 3)}
            outcome(script, folder / "parts", **more, **options)
        resume = file
    with counting_steps() as computed:
        resumed = outcome(script, folder / "parts", resume=file, threads=2, **options)
    assert resumed == whole
    assert sum(computed) == steps - step


@pytest.fixture
def script(tmp_path):
    def script(text):
        (tmp_path / "m.g").write_text(text + "\n")
        return tmp_path / "m.g"

    return script


@pytest.fixture
def stopped(script, tmp_path):
    """Stop a script after some steps. Return a function that resumes it."""

    def stopped(text, step=30, **options):
        path, file = script(text), tmp_path / "run.ckpt"
        with interrupting(step):
            outcome(path, tmp_path / "out", checkpoint=file, **options)
        return lambda **changed: outcome(path, tmp_path / "out", resume=file, **options | changed)

    return stopped


@pytest.mark.parametrize("name", RECORDED)
def test_every_recorded_protocol_resumes(name, tmp_path):
    assert_resumes(PROTOCOLS / f"{name}.g", tmp_path, name)


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_resumes(name, tmp_path):
    columns = list(map(tuple, np.load(RUNS / f"{name}.npz")["columns"].tolist()))
    assert_resumes(RUNS / f"{name}.g", tmp_path, name, record=columns)


@pytest.mark.slow
def test_another_process_resumes_every_protocol(tmp_path):
    """Sets of elements and of names have another order there."""
    wholes = {
        name: outcome(PROTOCOLS / f"{name}.g", tmp_path / name / "whole", seed=1)
        for name in RECORDED
    }
    stepping = [name for name, whole in wholes.items() if whole["counts"][0]]
    for name in stepping:
        with interrupting(wholes[name]["counts"][0]):
            file = tmp_path / name / "run.ckpt"
            outcome(PROTOCOLS / f"{name}.g", tmp_path / name / "parts", seed=1, checkpoint=file)
    program = f"""import sys, genconn
for name in sys.argv[1:]:
    options = dict(seed=1, outputs=name + "/parts", resume=name + "/run.ckpt")
    genconn.run_script({str(PROTOCOLS)!r} + f"/{{name}}.g", [{str(DATA)!r}], **options)"""
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", program, *stepping],
        cwd=tmp_path,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "".join(wholes[name]["printed"] for name in stepping), done.stderr
    for name in stepping:
        assert files_in(tmp_path / name / "parts") == wholes[name]["files"]


def test_the_clocks_seed_and_the_date_are_those_of_the_first_run(stopped, monkeypatch, tmp_path):
    monkeypatch.setattr(time, "asctime", lambda: "Monday")
    resume = stopped(
        CELL + "randseed\nsetfield /c inject {rand 0 1e-9}\necho {getdate}\nstep 50\necho {getdate}"
    )
    monkeypatch.setattr(time, "asctime", lambda: "Tuesday")
    resumed = resume()
    assert resumed["printed"] == "Monday\nTuesday\n"
    seed = int(resumed["warnings"][0].split()[-1])
    assert outcome(tmp_path / "m.g", tmp_path / "whole", seed=seed)["files"] == resumed["files"]


def test_a_run_can_be_extended_but_not_shortened(script, tmp_path):
    path, file = script(CELL + "step 30\nsetfield /c inject 0\nstep 20"), tmp_path / "run.ckpt"
    outcome(path, tmp_path / "a", until=20e-4, checkpoint=file)
    outcome(path, tmp_path / "b", until=70e-4, checkpoint=file, resume=file)
    with counting_steps() as computed:
        extended = outcome(path, tmp_path / "c", until=100e-4, resume=file)
    assert extended == outcome(path, tmp_path / "d", until=100e-4) and sum(computed) == 30
    for until in (10e-4, 20e-4, None):
        with pytest.raises(
            gc.GenconnError, match="cannot resume .* later than the end of this run"
        ):
            outcome(path, tmp_path / "e", until=until, resume=file)
    assert not list((tmp_path / "e").iterdir())


def test_a_script_that_appends_in_its_own_folder_does_so_once(script, tmp_path):
    path = script(CELL + "echo before >> log.txt\nstep 50\necho after >> log.txt")
    options = {"outputs": tmp_path, "cwd": tmp_path}
    with interrupting(20):
        gc.run_script(path, checkpoint=tmp_path / "run.ckpt", **options)
    assert sorted(p.name for p in tmp_path.iterdir()) == ["m.g", "run.ckpt"]
    gc.run_script(path, resume=tmp_path / "run.ckpt", **options)
    assert (tmp_path / "log.txt").read_text() == "before\nafter\n"


def test_graphs_are_those_of_the_whole_run(script, tmp_path):
    path = script(
        "create xform /f\ncreate xgraph /f/g\n"
        + CELL.replace("reset", "addmsg /c /f/g PLOT Vm *v *red\nreset\nstep 40")
    )
    with interrupting(15):
        gc.run_script(path, graphs=True, checkpoint=tmp_path / "run.ckpt")
    whole, resumed = (
        gc.run_script(path, graphs=True, resume=resume).graphs[0].curves[0]
        for resume in (None, tmp_path / "run.ckpt")
    )
    assert len(whole.y) == 40 and np.array_equal(whole.y, resumed.y)


def test_a_callback_at_every_step_adds_only_what_it_reads(script, tmp_path):
    path = script(
        CELL.replace("reset", "createmap /c /many 30 30\ncreate script_out /call")
        + "function look\nif ({getfield /c Vm} > -0.065)\nsetfield /c inject 0\nend\nend\n"
        + "setfield /call command look\nreset\nstep 300"
    )
    assert_resumes(path, tmp_path, 0, stops=1)
    outcome(path, tmp_path / "all", until=0.03, checkpoint=tmp_path / "all.ckpt")
    assert (tmp_path / "all.ckpt").stat().st_size < 300 * 400 + 900 * 100


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"variables": {"g": 3}}, r'had --set \(variables\) {"g": "2"}, and this one has .*"3"'),
        ({"seed": 4}, "had no --seed, and this one has --seed 4"),
        ({"arguments": ["a"]}, "script arguments"),
        ({"then": "step"}, "--then"),
        ({"record": ["/c"]}, r'--record \["/c:Vm"\]'),
        ({"graphs": True}, "--graphs"),
        ({"delivery": "clean"}, "--delivery clean"),
        ({"max_events": 99}, "--max-events 99"),
    ],
)
def test_other_options_are_refused(stopped, changed, message):
    resume = stopped("float g = 1\n" + CELL + "step 50", variables={"g": 2})
    with pytest.raises(gc.GenconnError, match=f"cannot resume from .*run.ckpt: .*{message}"):
        resume(**changed)


@pytest.mark.parametrize("name", ["m.g", "part.g", "data.txt", "copied.txt", "appended.txt"])
def test_a_changed_input_is_refused_by_name(stopped, tmp_path, name):
    for each in ("part.g", "data.txt", "copied.txt", "appended.txt"):
        (tmp_path / each).write_text("// 1\n")
    reading = "include part\nopenfile data.txt r\ncp copied.txt x\necho 2 >> appended.txt\n"
    resume = stopped(CELL + reading + "step 50", cwd=tmp_path)
    with (tmp_path / name).open("a") as file:
        file.write("// 2\n")
    with pytest.raises(gc.GenconnError, match=f"cannot resume from .*: {name} has changed since"):
        resume()
    assert not list((tmp_path / "out").iterdir())


def test_another_environment_is_refused(stopped, tmp_path, monkeypatch):
    monkeypatch.setenv("AMOUNT", "1")
    resume = stopped(CELL + "str a = {getenv AMOUNT}\nint b = {fileexists flag}\nls\nstep 50")
    monkeypatch.setenv("AMOUNT", "2")
    with pytest.raises(gc.GenconnError, match="getenv AMOUNT gave '1' .* now '2'"):
        resume()
    monkeypatch.setenv("AMOUNT", "1")
    (tmp_path / "flag").touch()
    with pytest.raises(gc.GenconnError, match="fileexists flag gave 0 .* now 1"):
        resume()
    (tmp_path / "flag").rename(tmp_path / "listed")
    with pytest.raises(gc.GenconnError, match="behaves differently"):
        resume()


def test_a_value_is_never_put_back_in_another_place(stopped, monkeypatch):
    resume = stopped(CELL + "step 5\nfloat v = {getfield /c Vm}\nstep 50")
    before_read = JournaledEngine.before_read

    def reversed_read(engine, addresses):
        before_read(engine, addresses and addresses[::-1])

    monkeypatch.setattr(JournaledEngine, "before_read", reversed_read)
    with pytest.raises(gc.GenconnError, match="behaves differently"):
        resume()


def test_another_genconn_is_refused(stopped, monkeypatch):
    resume = stopped(CELL + "step 50")
    with monkeypatch.context() as patch:
        patch.setattr(checkpointing, "__version__", "99")
        with pytest.raises(gc.GenconnError, match="written by genconn .*, and this is 99"):
            resume()
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint_files, "VERSION", 2)
        with pytest.raises(gc.GenconnError, match="of format 1, and this genconn reads format 2"):
            resume()
    monkeypatch.setattr(planning, "_MOST_STEPS_A_SEGMENT", 999)
    with pytest.raises(gc.GenconnError, match="lays out its state"):
        resume()


def test_earlier_files_are_not_lost_to_a_checkpoint(stopped, tmp_path):
    resume = stopped(CELL + "step 50")
    path, file = tmp_path / "m.g", tmp_path / "run.ckpt"
    before = file.read_bytes()
    with pytest.raises(gc.GenconnError, match="contains an earlier checkpoint"):
        gc.run_script(path, checkpoint=file)
    with pytest.raises(gc.GenconnError, match="is not a checkpoint; give another name"):
        gc.run_script(path, checkpoint=path, overwrite=True)
    with pytest.raises(gc.GenconnError, match="no element"):
        gc.run_script(path, checkpoint=file, overwrite=True, record=["/absent"])
    with pytest.raises(gc.GenconnError, match="named twice"):
        gc.run_script(path, checkpoint=tmp_path / "new" / "v.txt", outputs=tmp_path / "new")
    resume()
    assert file.read_bytes() == before and not list(tmp_path.rglob("*.part"))


def test_a_failing_script_leaves_its_new_files_as_without_checkpoints(script, tmp_path):
    path = script(CELL + "step 5\nputevent")
    with pytest.raises(gc.GenconnError, match="putevent"):
        gc.run_script(path, outputs=tmp_path / "out", checkpoint=tmp_path / "run.ckpt")
    assert len((tmp_path / "out" / "v.txt").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"checkpoint": 1}, "checkpoint must be the name of a file"),
        ({"resume": ""}, "resume must be the name of a file"),
        ({"resume": "absent.ckpt"}, "cannot read absent.ckpt: No such file"),
        ({"checkpoint": "absent/run.ckpt"}, "cannot write absent/run.ckpt: No such file"),
        ({"checkpoint_every": 5}, "checkpoint_every needs checkpoint"),
        ({"checkpoint": "x", "checkpoint_every": 0}, "must be above 0"),
        ({"threads": 0}, "threads must be a whole number"),
        ({"progress": "yes"}, "progress must be True or False"),
    ],
)
def test_bad_options(script, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        gc.run_script(script(CELL + "step"), **options)


def test_sigterm_ends_python_after_a_checkpoint(script, tmp_path):
    path = script(CELL + "step 50")
    with interrupting(20, signal.SIGTERM):
        gc.run_script(path, checkpoint=tmp_path / "run.ckpt")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert gc.run_script(path, resume=tmp_path / "run.ckpt").steps == 50


def test_a_signal_waits_only_while_there_is_work_to_lose(monkeypatch):
    with pytest.raises(KeyboardInterrupt), stop_signals.StopSignals(lambda: False):
        signal.raise_signal(signal.SIGINT)
        pytest.fail("it has waited")
    with stop_signals.StopSignals(lambda: True) as signals:
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        signals.pass_on_if_overdue()
        monkeypatch.setattr(time, "monotonic", lambda: float("inf"))
        with pytest.raises(KeyboardInterrupt):
            signals.pass_on_if_overdue()


def at_segment(monkeypatch, count, action):
    """Take segments of ten steps, and call ``action`` before that with the given number, from 1."""
    advance, segments = ScriptDrivenRun.advance, itertools.count(1)
    longest = ScriptDrivenRun.longest_segment

    def act_and_advance(run, times):
        if next(segments) == count:
            action()
        advance(run, times)

    monkeypatch.setattr(ScriptDrivenRun, "advance", act_and_advance)
    monkeypatch.setattr(ScriptDrivenRun, "longest_segment", lambda run: min(10, longest(run)))


def interrupt():
    raise KeyboardInterrupt


def test_a_second_run_leaves_one_that_is_still_going_alone(script, tmp_path, monkeypatch):
    path, file, copy = script(CELL + "step 50"), tmp_path / "run.ckpt", tmp_path / "copy.ckpt"
    whole = outcome(path, tmp_path / "whole")

    def second_runs():
        copy.write_bytes(file.read_bytes())
        for options in ({"resume": file}, {"overwrite": True}, {"resume": copy}):
            with pytest.raises(gc.GenconnError, match="a run that is still going saves itself"):
                gc.run_script(path, checkpoint=file, **options)
        for resume in (copy, file):
            gc.run_script(path, outputs=tmp_path / "out", resume=resume, overwrite=True)

    at_segment(monkeypatch, 3, second_runs)
    assert outcome(path, tmp_path / "out", checkpoint=file, checkpoint_every=1e-9) == whole
    assert not list(tmp_path.rglob("*.part"))


@pytest.mark.parametrize("segment", [1, 3])
@pytest.mark.parametrize("how", ["deleted", "renamed", "replaced"])
def test_a_checkpoint_that_is_taken_away_is_written_again(
    script, tmp_path, monkeypatch, how, segment
):
    path, file = script(CELL + "step 50"), tmp_path / "run.ckpt"

    def take_away():
        (written,) = [file] if segment > 1 else tmp_path.glob("run.ckpt.genconn-[0-9]*")
        written.rename(tmp_path / "kept") if how == "renamed" else written.unlink()
        if how == "replaced":
            written.touch()

    at_segment(monkeypatch, segment, take_away)
    gc.run_script(path, until=40e-4, checkpoint=file, checkpoint_every=1e-9, record=["/c"])
    with counting_steps() as computed:
        resumed = gc.run_script(path, resume=file, record=["/c"])
    assert sum(computed) == 10
    assert np.array_equal(resumed.traces["/c"], gc.run_script(path, record=["/c"]).traces["/c"])
    assert not list(tmp_path.glob("*.part"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda file: file.write_bytes(b""), "another program has overwritten it"),
        (lambda file: shutil.rmtree(file.parent), "its folder is gone"),
    ],
)
def test_a_run_outlives_a_checkpoint_that_cannot_be_repaired(
    script, tmp_path, monkeypatch, spoil, cause
):
    path, file = script(CELL + "step 50"), tmp_path / "folder" / "run.ckpt"
    file.parent.mkdir()
    at_segment(monkeypatch, 3, lambda: spoil(file))
    with pytest.warns(gc.ScriptWarning, match=f"can no longer be saved to .*: {cause}"):
        assert gc.run_script(path, checkpoint=file, checkpoint_every=1e-9).steps == 50


def test_a_stopped_run_says_only_what_is_true(script, tmp_path):
    path, file = script(CELL + "step 50"), tmp_path / "run.ckpt"

    def notes(segment, before=lambda: None, **options):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt) as stop:
            at_segment(patch, segment, lambda: (before(), interrupt()))
            gc.run_script(path, **options)
        return " ".join(getattr(stop.value, "__notes__", ()))

    saving = {"checkpoint": file, "checkpoint_every": 1e-9}
    assert notes(1, **saving) == "the run had not yet written a checkpoint"
    assert "run.ckpt contains the run up to the time 0.002;" in notes(3, **saving)
    assert "still contains the run up to the time 0.002;" in notes(1, resume=file, **saving)
    assert "no longer contains the run" in notes(4, file.unlink, resume=file, **saving)
    assert notes(3) == ""
    assert notes(3, outputs=tmp_path / "out").endswith("out are incomplete")
    assert notes(3, outputs=tmp_path / "out", overwrite=True) == ""
    assert "incomplete" not in notes(3, outputs=tmp_path / "staged", **saving)


NEW_LAYOUT = "copy /c /d\nreset\nstep\ndelete /d\nreset"
RANDOM_INPUT = CELL.replace(
    "reset",
    "create randomspike /noise\nsetfield /noise rate 3000 min_amp 0 max_amp 1 reset 1\n"
    "addmsg /noise /out SAVE state\nreset",
)


@pytest.mark.parametrize("generator", ["nr", "sprng"])
def test_the_random_stream_takes_room_only_where_the_script_draws(script, tmp_path, generator):
    text = (
        f"setrand -{generator}\nrandseed 3\n{RANDOM_INPUT}int k\nfor (k = 0; k < 40; k = k + 1)\n"
    )
    sizes = []
    for between in ("", "echo {rand 0 1}"):
        path, file = (
            script(text.replace("rate 3000", "rate 30") + f"step 1000\n{between}\nend"),
            tmp_path / f"{len(sizes)}.ckpt",
        )
        gc.run_script(path, until=4, checkpoint=file)
        sizes.append(file.stat().st_size / 40)
    assert sizes[0] < 3000 and sizes[1] < (6000 if generator == "nr" else 17_000)


@pytest.mark.parametrize("seed", range(8))
def test_draws_of_the_script_and_of_the_model_interleave_as_without_checkpoints(
    script, tmp_path, seed
):
    chooser = random.Random(seed)
    between = ["", "", "echo {rand 0 1}", "echo {gaussian 0 1}", "reset", "randseed 0"]
    between += ["randseed 7", "setrand -sprng", "setrand -nr", NEW_LAYOUT]
    lines = [
        f"step {chooser.randint(1, 900)}\n" + "\n".join(chooser.choices(between, k=2))
        for _ in range(10)
    ]
    text = "\n".join(lines)
    assert_resumes(script(RANDOM_INPUT + text + "\necho {rand 0 1}"), tmp_path, seed, stops=3)


def test_a_script_that_outlasts_its_time_limit_ends_by_resuming(script, tmp_path, monkeypatch):
    """Each line that the script prints takes a second of the clock."""
    path = script(CELL + "int k\nfor (k = 0; k < 50; k = k + 1)\nstep\necho {k}\nend")
    whole, file = outcome(path, tmp_path / "whole"), tmp_path / "run.ckpt"
    printed, show = [], running._show
    monkeypatch.setattr(running, "_show", lambda *words: printed.append(show(*words)))
    monkeypatch.setattr(time, "monotonic", lambda: float(len(printed)))
    options = {"checkpoint": file, "limits": gc.Limits(seconds=20)}
    for resume in (None, file):
        with pytest.raises(
            gc.GenconnError, match=r"Limits.seconds. raises the limit; .*ckpt contains"
        ):
            outcome(path, tmp_path / "out", resume=resume, **options)
    assert outcome(path, tmp_path / "out", resume=file, **options) == whole
