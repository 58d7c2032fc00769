"""A Simulation among Brian2's own objects, and what a user may do to it and to its Model."""

import dataclasses
import signal

import brian2 as b2
import numpy as np
import pytest
from helpers import DATA

import genconn as gc
from genconn.brian import build

NET = """setclock 0 1e-4
randseed 5
create neutral /library
disable /library
create compartment /library/cell
setfield /library/cell Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create synchan /library/cell/syn
setfield /library/cell/syn Ek 0 tau1 1e-3 tau2 2e-3 gmax 2e-8 frequency 100
addmsg /library/cell/syn /library/cell CHANNEL Gk Ek
addmsg /library/cell /library/cell/syn VOLTAGE Vm
create spikegen /library/cell/spike
setfield /library/cell/spike thresh -0.05 abs_refract 5e-3
addmsg /library/cell /library/cell/spike INPUT Vm
createmap /library/cell /net 4 1
addmsg /net/cell[0]/spike /net/cell[1]/syn SPIKE
"""
STEPS = "reset\nstep 300"
SOLVED = """create hsolve /net/cell/solve
setfield ^ chanmode 3 path /net/cell[0]
setmethod 11
call ^ SETUP
"""
IN_MS = "setclock 0 0.05\ncreate compartment /c\nsetfield /c Rm 100 Cm 0.1 Em -70 inject 0.3\nreset"
BOTH = pytest.mark.parametrize("method", [None, "rk4"])


@pytest.fixture
def imported(tmp_path):
    def run(text=NET + STEPS, **options):
        (tmp_path / "m.g").write_text(text + "\n")
        return gc.import_model(tmp_path / "m.g", **options)

    return run


def voltages(model, method=None):
    simulation = build(model, method)
    simulation.record("/net/cell[]")
    simulation.run()
    return np.array(list(simulation.traces.values()))


@BOTH
def test_a_restored_network_runs_again_with_its_random_input(imported, method):
    simulation = build(imported(), method)
    simulation.network.store()
    simulation.run()
    first = simulation.spikes
    simulation.network.restore()
    simulation.network.run(30 * b2.ms)
    assert len(first.times) > 5 and np.array_equal(simulation.spikes.times, first.times)


@BOTH
@pytest.mark.parametrize("is_interrupt", [False, True])
def test_the_spikes_so_far_outlast_a_stop(imported, method, is_interrupt):
    whole, cut = (build(imported(), method) for _ in range(2))
    whole.run()
    end = (lambda: signal.raise_signal(signal.SIGINT)) if is_interrupt else b2.stop
    cut.network.add(b2.NetworkOperation(lambda t: t[:] > 19.5 * b2.ms and end(), dt=b2.ms))
    if is_interrupt:
        with pytest.raises(KeyboardInterrupt):
            cut.run()
    else:
        cut.run()
    assert 195 < cut.steps < 205
    assert cut.spikes.times.tolist() == [
        t for t in whole.spikes.times if t < cut.steps * 1e-4 - 1e-9
    ]


def test_a_subgroup_takes_a_current(imported):
    simulation = build(imported())
    simulation.groups["/net/cell[]"][1:3].inject = 2**-30
    simulation.record("/net/cell[]")
    simulation.run()
    theirs = voltages(imported(NET + f"setfield /net/cell[1-2] inject {2**-30!r}\n" + STEPS))
    assert np.array_equal(list(simulation.traces.values()), theirs)


@BOTH
def test_the_numpy_target_calls_no_compiler(imported, method):
    b2.prefs.codegen.target = "cython"
    simulation = build(imported(), method, target="numpy")
    simulation.run(1e-3)
    codes = [code for each in simulation.network.sorted_objects for code in each._code_objects]
    assert {code.class_name for code in codes} == {"numpy"}


def test_a_second_build_in_one_process(imported):
    first = build(imported(), target="cpp_standalone")
    first.run()
    second = build(imported(), target="numpy")
    second.run()
    assert len(first.spikes.times) and np.array_equal(first.spikes.times, second.spikes.times)


def test_time_has_one_meaning_in_a_script_in_ms(imported):
    simulation = build(imported(IN_MS))
    own = b2.NeuronGroup(1, "dv/dt = 100*Hz : 1", threshold="v > 1", reset="v = 0", method="euler")
    simulation.network.add(own, monitor := b2.SpikeMonitor(own))
    simulation.run(35 * b2.ms)
    assert simulation.steps == 700 and monitor.num_spikes == 3
    assert imported(IN_MS + "\nstep 900", until=10 * b2.ms).protocol.steps == 200


def test_a_quantity_is_refused_where_the_unit_cannot_be_told(imported):
    script = "setclock 0 0.01\ncreate randomspike /a\nreset"
    with pytest.raises(gc.GenconnError, match="time_unit"):
        build(imported(script)).run(1 * b2.ms)
    told = build(imported(script, time_unit="ms"))
    told.run(1 * b2.ms)
    assert told.steps == 100


@pytest.mark.parametrize(
    ("kind", "name", "value", "method"),
    [
        ("synchan", "gmax", 0, None),
        ("synchan", "gmax", 3e-8, None),
        ("synchan", "gmax", 3e-8, "rk4"),
        ("synchan", "tau2", 7e-3, None),
        ("synchan", "frequency", 400, None),
        ("compartment", "Rm", 5e7, None),
    ],
)
def test_an_edit_does_what_the_same_setfield_does(imported, tmp_path, kind, name, value, method):
    model = imported()
    for part in model.parts(kind):
        part.fields[name][:] = np.float32(value)
    scripted = voltages(
        imported(f"{NET}setfield /net/##[][TYPE={kind}] {name} {value}\n{STEPS}"), method
    )
    gc.save(model, tmp_path / "edited.npz")
    for edited in (model, gc.load_model(tmp_path / "edited.npz")):
        assert np.array_equal(voltages(edited, method), scripted)
    assert not np.array_equal(voltages(imported(), method), scripted)


@pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
@pytest.mark.parametrize(
    ("more", "kind", "name"),
    [
        ("", "compartment", "initVm"),
        ("", "synchan", "Gk"),
        ("", "synchan", "h"),
        (SOLVED, "compartment", "Rm"),
    ],
)
def test_an_edit_that_no_step_would_read_is_refused(imported, more, kind, name):
    model = imported(NET + more + STEPS)
    for part in model.parts(kind):
        part.fields[name] = part.fields[name] + 1
    with pytest.raises(gc.GenconnError, match=f"edit to {name} of /net/cell"):
        build(model)


def test_weights_are_edited_in_the_models_synapses(imported):
    model = imported()
    model.synapses.weights[:] = 4
    scripted = imported(f"{NET}setfield /net/cell[1]/syn synapse[0].weight 4\n{STEPS}")
    assert np.array_equal(voltages(model), voltages(scripted))
    with pytest.raises(gc.GenconnError, match="step"):
        build(dataclasses.replace(model, protocol=dataclasses.replace(model.protocol, dt=1e-5)))
    model.network.projections[0].connections.weight[:] = 9
    with pytest.raises(gc.GenconnError, match="model.synapses"):
        build(model)


@pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
@pytest.mark.parametrize(
    "name",
    [
        "crash_efield_filter",
        "deleted_solver",
        "findsolvefield_ek",
        "hput_bare_compartment",
        "hput_slow_outclock",
        "second_run_chanmode0",
        "table_step_mode",
        "tau_sweep",
        "timetable_maxpos",
    ],
)
def test_a_model_runs_as_its_script_does_or_is_refused(name):
    script, path = DATA / "protocols" / f"{name}.g", "/##[]"
    try:
        model = gc.import_model(script)
    except gc.GenconnError as refusal:
        assert name == "hput_slow_outclock" and "run_script" in str(refusal)
        return
    simulation, path = build(model), f"{path}[TYPE=compartment]" * bool(model.cell_types)
    for each in filter(None, [path]):
        simulation.record(each)
    simulation.run()
    result = gc.brian.run_script(script, record=[path] * bool(path), target="numpy")
    assert result.steps == simulation.steps
    assert np.array_equal(result.spikes.times, simulation.spikes.times)
    assert np.array_equal(list(result.traces.values()), list(simulation.traces.values()))


@pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.slow
def test_run_args_reach_parameters_under_their_own_names(imported, tmp_path, is_large):
    dendrite = "create compartment /net/cell/d[{k}]\nsetfield ^ Rm 1e12 Cm 1e-13 Ra 1e9\n"
    dendrite += "addmsg /net/cell ^ AXIAL previous_state\n"
    net = NET + f"int k\nfor (k = 0; k < 300; k = k + 1)\n{dendrite}end\n" * is_large
    b2.set_device("cpp_standalone", build_on_run=False)
    simulation = build(imported(net + STEPS))
    simulation.record("/net/cell[0]")
    simulation.run()
    b2.device.build(directory=str(tmp_path / "build"), run=False)
    if is_large:
        channel, soma, prefix = simulation.groups["syn"], simulation.groups["cell"], ""
        assert channel.paths == ["/net/cell/syn"]
    else:
        channel, soma, prefix = *[simulation.groups["/net/cell[]"]] * 2, "cell_syn_"
    own = {"gmax": 3e-8, "tau2": 7e-3, "Ek": -(2**-6)}
    arguments = {getattr(channel, prefix + name): value for name, value in own.items()}
    b2.device.run(run_args=arguments | {soma.Rm: 2**26})
    ours = simulation.traces["/net/cell"]
    settings = " ".join(f"{name} {value}" for name, value in own.items())
    net += f"setfield /net/cell[]/syn {settings}\nsetfield /net/cell[] Rm {2**26}\n"
    (tmp_path / "set.g").write_text(net + STEPS)
    assert np.array_equal(
        ours, gc.brian.run_script(tmp_path / "set.g", record=["/net/cell[0]"]).traces["/net/cell"]
    )
