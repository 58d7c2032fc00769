"""What a script sets between its steps is followed by the equations, or refused by name."""

import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, ROOT
from oracle import random_translations
from runs import NAMES, model_of

import genconn as gc
from genconn.brian import build, run_script
from genconn.equations.refusals import Refusals
from genconn.equations.review import review
from genconn.equations.system import EquationSystem
from genconn.model import Spikes, input_spikes
from genconn.model.protocol import Changes
from genconn.object_types import kinds
from genconn.port.draft import Draft
from genconn.step_program.planning import Plan
from genconn.step_program.program import variables_of

PARTS = DATA / "protocols"
CHANGES = DATA / "translations" / "changes.g"
CELL = "create neutral /c\nmembrane /c/soma compartment\n"
TREE = CELL + "membrane /c/dend compartment\njoin /c/soma /c/dend\n"


def solved(mode=3, method=11):
    return (
        f"create hsolve /c/solve\nsetfield ^ path /c/##[][TYPE=compartment] chanmode {mode}\n"
        f"setmethod /c/solve {method}\ncall /c/solve SETUP\n"
    )


def imported(folder, text):
    (script := folder / "model.g").write_text(f"include parts.g\n{text}\n")
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(script, [PARTS])


def reviewed(model, layout="by_channels"):
    system = EquationSystem(
        model, layout, uses_script_names=False, keeps_axial_lag=layout == "by_channels"
    )
    system.drop_idle()
    return review(system)


def in_own_process(code):
    """NEURON has one global model, which other tests use too."""
    start = f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})\n"
    start += "from oracle.random_translations import *\n"
    return subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True)


@pytest.mark.parametrize("simulator", ["neuron", pytest.param("port", marks=pytest.mark.slow)])
def test_changes_between_steps_agree_with_the_exact_run(simulator):
    if simulator == "neuron":
        pytest.importorskip("neuron")
    done = in_own_process(f"print(judged({simulator!r}, Path({str(CHANGES)!r})))")
    assert done.stdout.splitlines()[-1:] == ["('agreed', '')"], done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(("simulator", "count"), [("neuron", 12), ("port", 5)])
def test_random_protocols_agree_or_are_refused(simulator, count, tmp_path):
    done = in_own_process(f"sys.exit(main({simulator!r}, 0, {count}, {str(tmp_path)!r}))")
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(done.stdout.splitlines()[-1].split()[0]) >= count / 2


def test_the_comparison_finds_a_wrong_model(tmp_path, quiet):
    def run(current, threshold):
        (script := tmp_path / "model.g").write_text(
            f"include parts.g\n{CELL}setfield /c/soma inject {current}\ncreate spikegen /input\n"
            f"setfield ^ thresh {threshold} abs_refract 1\n"
            "addmsg /c/soma ^ INPUT Vm\nreset\nstep 99\n"
        )
        return run_script(script, [PARTS], record=["/c/soma"], target="numpy")

    def difference(result):
        return random_translations.difference(result.spikes, result.traces.columns, exact, 5e-5)

    exact = run(1e-10, -0.06)
    assert isinstance(exact.spikes, Spikes) and difference(exact) == ""
    assert difference(run(1.1e-10, -0.06)).startswith("Vm of /c/soma")
    assert difference(run(1e-10, -0.0598)).startswith("/input fires")


def test_a_solvers_reset_is_kept_when_the_script_then_fetches_the_field(tmp_path, quiet):
    text = f"{TREE}potassium /c/soma\n{solved()}reset\nstep 5\nsetfield /c/soma initVm -0.05\n"
    model = imported(tmp_path, text + "reset\ncall /c/solve HGET /c/soma\nstep 5")
    simulation = build(model, target="numpy")
    simulation.record("/c/soma")
    simulation.run()
    exact = run_script(tmp_path / "model.g", [PARTS], record=["/c/soma"], target="numpy")
    assert np.array_equal(simulation.traces["/c/soma"], exact.traces["/c/soma"])


def test_an_hput_never_passes_over_a_value_that_the_script_gave_the_solver(tmp_path):
    text = f"{TREE}potassium /c/soma\n{solved()}reset\nstep 5\ncall /c/solve HGET /c/soma\n"
    text += "setfield /c/solve {findsolvefield /c/solve /c/soma Vm} -0.05\n"
    with pytest.raises(
        gc.GenconnError, match="Vm of /c/soma is set from a value that only the run"
    ):
        imported(tmp_path, text + "call /c/solve HPUT /c/soma\nstep 5")


def test_of_channels_that_share_an_ek_in_a_solver_only_one_can_change_it(tmp_path):
    def changed(path):
        text = f"{TREE}potassium /c/soma\npotassium /c/dend\n{solved()}reset\nstep 5\n"
        text += (
            f"call /c/solve HGET {path}\nsetfield {path} Ek 0\ncall /c/solve HPUT {path}\nstep 5"
        )
        groups = EquationSystem(imported(tmp_path, text), "by_channels", False).groups
        return sum(len(change.values) for group in groups for change in group.changes.values())

    assert (changed("/c/soma/K"), changed("/c/dend/K")) == (0, 2)


def test_a_new_rm_under_a_solver_is_followed_only_if_a_reset_has_taken_it(tmp_path):
    def system(between):
        text = f"{CELL}{solved(0)}reset\nstep 5\nsetfield /c/soma Rm 1e8\n{between}\nstep 5"
        return EquationSystem(imported(tmp_path, text), "spatial", False)

    (group,) = system("reset").groups
    assert [change.values.tolist() for change in group.changes.values()] == [[1e8]]
    for between in ("", "reset\nsetfield /c/soma Rm 3e8"):
        with pytest.raises(gc.GenconnError, match="a change of Rm of a compartment"):
            system(between)


def test_the_port_that_compare_runs_refuses_a_later_randseed(tmp_path):
    text = "create randomspike /r\nsetfield /r rate 900\nreset\nstep 5\nrandseed 3\nstep 5"
    with pytest.raises(gc.GenconnError, match="randseed after the first step"):
        Draft(imported(tmp_path, text), 1e-3, [])


def test_a_timetable_fires_on_genesiss_steps(tmp_path, quiet):
    rng = np.random.default_rng(1)
    times = np.sort(np.append(rng.integers(0, 400, 60) * 5e-5, rng.uniform(0, 0.02, 20)))
    (tmp_path / "times.dat").write_text("".join(f"{time:.6g}\n" for time in times))
    model = imported(
        tmp_path,
        "create timetable /t\nsetfield /t maxtime 1 act_val 1 method 4 fname times.dat\n"
        "call /t TABFILL\ncreate spikegen /s\nsetfield /s thresh 0.5\n"
        "addmsg /t /s INPUT activation\nreset\nstep 450",
    )
    fired = run_script(tmp_path / "model.g", [PARTS], target="numpy").spikes["/s"]
    _, steps = input_spikes.of_timetables(model, next(model.parts("timetable")))
    assert len(fired) == 80 and np.array_equal(steps + 1, np.round(fired / 5e-5))


SHELLS = (
    "setfield /c/soma dia 5e-6\nshell /c/soma/shell 4e-6 2e-7\n"
    "pump /c/soma/pump /c/soma/shell taupump 0\n"
)
REFUSED = {
    "a change of Rm of a compartment after the first step (/net/c[1]/soma)": CELL
    + "createmap /c /net 3 1\nreset\nstep 1\nsetfield /net/c[1]/soma Rm 1e8\nstep 1",
    "a change of Y of a synchan after the first step (/c/soma/syn)": CELL
    + "synapse /c/soma synchan 0\nreset\nstep 1\nsetfield /c/soma/syn Y 1e-3\nstep 1",
    "a Ca_concen whose tau is 0 (/c/soma/pool)": CELL
    + "calcium /c/soma\nreset\nstep 1\nsetfield /c/soma/pool tau 0\nstep 1",
    "a RC whose R is 0 (/filter)": CELL
    + "create RC /filter\nsetfield ^ R 0 C 1\naddmsg ^ /c/soma INJECT state\nreset\nstep 1",
    "which leaves Vpre of a SynE_object unchanged (/c/soma/gap)": CELL
    + "create SynE_object /c/soma/gap\nsetfield ^ TauPre 1 TauPost 1 Gbar 1e-9\n"
    "addmsg /c/soma ^ VOLTAGE Vm\naddmsg ^ /c/soma INJECT Ik\nreset\nstep 1\nreset\nstep 1",
    "whose position continues across a reset after the first step (/wave)": CELL
    + "create table /wave\ncall ^ TABCREATE 2 0 1\nsetfield /wave step_mode 1 stepsize 0.1\n"
    "addmsg /wave /c/soma INJECT output\nreset\nstep 1\nreset\nstep 1",
    "backward Euler on one compartment": f"{CELL}potassium /c/soma\n{solved(3, 10)}reset\nstep 1",
    "which removes nothing in an hsolve (/c/soma/pump)": f"{TREE}{SHELLS}{solved()}reset\nstep 1",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_the_equations_cannot_follow_is_refused_with_its_element(cause, tmp_path):
    model = imported(tmp_path, REFUSED[cause])
    with pytest.raises(gc.GenconnError) as refusal:
        reviewed(model)
    assert cause in str(refusal.value)


WARNED = {
    "updates /c/soma/K on a slower clock": f"{CELL}potassium /c/soma\nuseclock /c/soma/K 1\nreset",
    "send Vm to /c/soma": CELL + "membrane /c/dend compartment\naddmsg /c/soma /c/dend AXIAL Vm\n"
    "addmsg /c/dend /c/soma RAXIAL Ra Vm\nreset",
    "another Rm, Cm or Ra than that of /c/dend": f"{TREE}{solved(0)}reset\nsetfield /c/dend Rm 1e8",
    "events that reach channels such as /c/soma/syn": f"{TREE}synapse /c/soma synchan 0\n"
    f"trigger /c/soma\nwire /c/soma/spike /c/soma/syn 1 0\n{solved()}reset",
}


@pytest.mark.parametrize("text", WARNED)
def test_a_departure_from_genesiss_method_gets_one_warning(text, tmp_path):
    model = imported(tmp_path, WARNED[text] + "\nstep 1")
    with pytest.warns(gc.GenconnWarning) as said:
        reviewed(model)
    assert [text in str(each.message) for each in said] == [True]


@pytest.mark.parametrize("mode", [0, 3])
def test_a_sound_solver_gets_no_warning(mode, tmp_path):
    assert reviewed(imported(tmp_path, f"{TREE}sodium /c/soma\n{solved(mode)}reset\nstep 1")) == []


def fields_that_steps_only_read(model):
    """Yield each part with each of its parameters, as the exact run's step shows them."""
    plan, read, written = Plan(model, False, 1, probes=[]), set(), set()
    for operation in plan.program.operations:
        for statement in operation.statements:
            for name in statement.names.intersection(operation.bound):
                read.update(variables_of(operation.bound[name]))
            if (target := operation.bound.get(statement.target)) is not None:
                written.update(variables_of(target))
    for part in model.parts():
        variables = plan.kernels.kernel(part.elements[0]).variables
        yield from ((part, n) for n in part.fields if variables.get(n) in read - written)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_no_parameter_that_genesis_reads_is_changed_in_vain(name, monkeypatch):
    causes = []  # of the refusals of each system that is made
    monkeypatch.setattr(Refusals, "raise_if_any", lambda self: causes.append(set(self._causes)))
    model, tried, lost = model_of(name), set(), []
    model = replace(model, protocol=replace(model.protocol, changes={}, resets=()))
    plain = EquationSystem(model, "by_channels", False)
    refused_anyway = causes[-1]
    for part, field in fields_that_steps_only_read(model):
        key = part.kind, field, part.fields.get("chanmode", [0])[0] >= 2
        can_be_set = part.kind in kinds.BUILT_IN and field in kinds.BUILT_IN[part.kind].fields
        place = plain.locate(part.elements[0])
        can_be_set = can_be_set and field != "tmin"  # which only makes room for events
        if field == "mmconst" and not part.fields["val"][0]:
            continue  # a pump without a valence gives no current
        if key in tried or not can_be_set or not place or not place[1].lines:
            continue
        tried.add(key)
        change = Changes(np.array([1]), part.elements[:1], part.fields[field][:1] * 2 + 1)
        protocol = replace(model.protocol, changes={field: change})
        changed = EquationSystem(replace(model, protocol=protocol), "by_channels", False)
        is_refused = causes[-1] - refused_anyway
        if not (is_refused or any(group.changes for group in changed.groups)):
            lost.append(key)
    assert tried
    assert lost == []
