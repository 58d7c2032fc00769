"""Whole models in Brian2, against what GENESIS recorded."""

import warnings

import brian2 as b2
import numpy as np
import pytest
from helpers import DATA
from runs import NAMES, RUNS, assert_exact, model_of, watching

import genconn as gc
from genconn.brian import build

pytestmark = pytest.mark.filterwarnings("ignore:hsolve lost")
CELL = """include parts/library.g
readcell parts/point.p /cell
setfield /cell/soma inject 4e-10
"""


@pytest.fixture
def imported(tmp_path):
    def run(text, **options):
        (tmp_path / "model.g").write_text(text + "\n")
        with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
            return gc.import_model(tmp_path / "model.g", [RUNS], cwd=RUNS, **options)

    return run


@pytest.mark.parametrize("name", NAMES)
def test_every_spike_and_value_is_genesiss(name):
    simulation = watching(name)
    simulation.run()
    assert_exact(simulation, name)


def test_compiled_code_is_exact_and_leaves_the_preferences(standalone):
    before = b2.prefs.as_file
    simulation = watching("solvers")
    simulation.run()
    assert_exact(simulation, "solvers")
    assert b2.prefs.as_file == before


def test_cython_is_exact():
    simulation = watching("events", target="cython")
    simulation.run()
    assert_exact(simulation, "events")


def test_a_run_can_go_on_and_take_a_users_monitor():
    simulation = watching("protocol")
    path, field = np.load(RUNS / "protocol.npz")["columns"][0].tolist()
    ((group, variable, row),) = simulation.locate(path, field)
    simulation.network.add(own := b2.StateMonitor(group, variable, record=[row], when="end"))
    simulation.run(100 * simulation.model.protocol.dt)
    simulation.run()
    assert_exact(simulation, "protocol")
    assert np.array_equal(getattr(own, variable)[0], simulation.traces[path, field])


def test_lost_events_are_counted_and_clean_delivery_loses_none():
    lossy, clean = (build(model_of("events"), delivery=way) for way in ("genesis", "clean"))
    with pytest.warns(gc.ScriptWarning, match=r"hsolve lost \d+ events"):
        lossy.run()
    clean.run()
    assert lossy.lost_events > 0 == clean.lost_events
    assert not gc.compare.compare_spikes(lossy.spikes, clean.spikes).identical


def test_too_little_room_for_events_is_an_error():
    with pytest.raises(gc.GenconnError, match="larger max_events"):
        build(model_of("events"), max_events=1).run()


def test_a_saved_model_runs_as_the_script(tmp_path):
    gc.save(model_of("inputs"), tmp_path / "model.npz")
    for file in (tmp_path / "model.npz", DATA / "model1.npz"):
        simulation = watching("inputs", gc.load_model(file))
        simulation.run()
        assert_exact(simulation, "inputs")


def test_wildcards_name_what_is_recorded():
    simulation = build(model_of("events"))
    simulation.record("/net/cell[2-4]/##[TYPE=compartment]")
    simulation.run(1e-3)
    assert list(simulation.traces) == [f"/net/cell[{k}]/soma" for k in (2, 3, 4)]
    with pytest.raises(gc.GenconnError, match="no element '/net/cel/soma'"):
        simulation.locate("/net/cel/soma")


def test_all_that_is_not_translated_is_named_at_once(imported):
    extras = "create rxnpool /cell/soma/ion\naddmsg /cell/soma/ion /cell/soma/K CONCEN Conc\n"
    extras += "create unit /unit\naddmsg /unit /cell/soma INJECT state\n"
    with pytest.raises(gc.GenconnError, match="things that genconn cannot simulate") as refusal:
        imported(f"{CELL}{extras}reset\nstep 10")
    assert "rxnpool (/cell/soma/ion)" in str(refusal.value)
    assert "unit, which genconn does not support (/unit)" in str(refusal.value)


@pytest.mark.parametrize(
    "lines",
    [
        "setfield /cell/soma inject {{getfield /cell/soma Vm} * 1e-9}",
        "if ({getfield /cell/soma Vm} > 0)\nsetfield /cell/soma inject 0\nend",
        "delete /cell/soma/K",
    ],
)
def test_a_run_ends_where_the_script_acts_on_what_is_not_known(imported, lines):
    with pytest.raises(gc.GenconnError, match=r"model.g:\d"):
        build(imported(f"{CELL}reset\nstep 10\n{lines}\nstep 10")).run(20 * 5e-5)


@pytest.mark.parametrize("method", [None, "rk4"])
def test_a_scripts_names_never_become_code(imported, method):
    name = '"/x);__import__(os).abort(#"'
    lines = f"move /cell {name}\nmove {name}/soma/K {name}/soma/exec\nreset\nstep 100"
    simulation = build(imported(CELL + lines), method)
    simulation.run()
    assert len(simulation.spikes.times) == 1
    for each in simulation.network.sorted_objects:
        texts = [each.name, *(code.code.run for code in each._code_objects)]
        assert not any("abort" in text for text in texts)


def test_a_model_that_cannot_fit_is_refused_before_it_is_built(monkeypatch):
    model = model_of("events")
    monkeypatch.setattr(gc._memory, "memory_bytes", lambda: 1000)
    with pytest.raises(gc.GenconnError, match="GB of memory"):
        build(model)


@pytest.mark.parametrize("shape", ["point", "tree"])
@pytest.mark.slow
def test_the_equations_are_what_the_exact_rule_tends_to(imported, shape):
    """GENESIS's rule is of the first order, so a tenth of its step must come far closer."""

    def voltages(dt, method):
        script = CELL.replace("point", shape).replace("4e-10", "5e-11")
        script += f"setclock 0 {dt}\nsetfield /cell/##[TYPE=synchan] frequency 0\nreset"
        simulation = build(imported(script), method)
        simulation.record("/cell/soma")
        simulation.run(1e-3)
        return simulation.traces["/cell/soma"][-1]

    smooth = voltages(1e-5, "rk4")
    coarse, fine = (abs(voltages(dt, None) - smooth) for dt in (2e-5, 2e-6))
    assert fine < coarse / 4 and fine < 5e-5
