"""A simulation beside what else happens in NEURON's process: the user's own objects, CoreNEURON,
long runs, slow ranks and Slurm. Each program runs in a process of its own."""

import os
import shutil
import subprocess
import sys

import pytest

pytest.importorskip("neuron")

CELL = """float current = 1e-10, leak = 1e8, dt = 1e-4
setclock 0 {dt}
create compartment /c[0]
create compartment /c[1]
setfield /c[] Rm {leak} Cm 1e-10 Em -0.07 initVm -0.07 inject {current}
reset
step 200
"""
PULSED = """setclock 0 1e-5
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create pulsegen /p
setfield /p level1 1e-10 delay1 0.01 width1 0.02 delay2 0.5
addmsg /p /c INJECT output
reset
step 5000
reset
step 1
"""
START = """
import warnings
import numpy as np, pytest
import genconn as gc, genconn_neuron
from neuron import h

def built(script="cell.g", coreneuron=False, **variables):
    model = gc.import_model(script, variables=variables)
    simulation = genconn_neuron.build(model, coreneuron=coreneuron)
    simulation.record("/c[0]")
    return simulation

def rise(simulation):
    return (simulation.traces["/c[0]"][-1] + 0.07) * 1e3
"""
RISE = 8.64665  # mV: 10 * (1 - exp(-2))


@pytest.fixture
def python(tmp_path):
    (tmp_path / "cell.g").write_text(CELL)
    (tmp_path / "pulsed.g").write_text(PULSED)

    def run(code, launcher=(), **environment):
        (tmp_path / "program.py").write_text(f"{START}\n{code}\nprint('the end')\n")
        done = subprocess.run(
            [*launcher, sys.executable, "program.py"],
            cwd=tmp_path,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            timeout=280,
        )
        assert done.returncode == 0 and "the end" in done.stdout, done.stdout + done.stderr
        return done

    return run


def test_the_users_settings_and_the_simulation_leave_each_other_alone(python):
    python(f"""
warnings.simplefilter("error", gc.GenconnWarning)
h.dt, h.secondorder, h.t = 0.3, 1, 7
simulation = built()
simulation.run(0.01)
assert (h.dt, h.secondorder, h.t) == (0.3, 1, 7)
h.dt, h.t = 5, 100
h.fcurrent()
h.CVode().active(1)
simulation.run(0.01)
assert rise(simulation) == pytest.approx({RISE}, abs=1e-4) and h.CVode().active()
h.CVode().active(0)

for disturbance in (h.fadvance, h.finitialize):
    simulation = built()
    simulation.run(0.01)
    disturbance()
    with pytest.raises(gc.GenconnError, match="initialised or advanced since"):
        simulation.run(0.01)

own = h.Section(name="own")
simulation = built()
with pytest.warns(gc.GenconnWarning, match="1 section and 0 NetCons that are not this model's"):
    simulation.run()
assert rise(simulation) == pytest.approx({RISE}, abs=1e-4)
""")


def test_the_clock_keeps_to_the_count_of_steps(python):
    python("""
simulation = genconn_neuron.build(gc.import_model("cell.g"))
simulation.prepare()
times = h.Vector().record(h._ref_t, sec=next(iter(h.allsec())))
simulation.run(60.0)
# Added up step by step, it is over 1e-6 of a step off by now, and a quarter after 1e8 steps.
assert abs(times[len(times) - 1] / 0.1 - 600_000) < 1e-6
""")


def test_an_interactive_slurm_shell_is_one_process(python):
    shell = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_WIN_ROW": "24"}
    code = f"simulation = built(); simulation.run(); assert abs(rise(simulation) - {RISE}) < 1e-4"
    assert "interactive Slurm shell" in python(code, **shell).stderr


@pytest.mark.skipif(not shutil.which("mpirun"), reason="needs mpirun")
@pytest.mark.slow
def test_a_slow_rank_does_not_end_the_run(python):
    code = f"""
import time
simulation = built()
context = h.ParallelContext()
context.timeout(1)
def dawdle():
    if context.id() == 1:
        h.CVode().event(1.0, lambda: time.sleep(3))
handler = h.FInitializeHandler(dawdle)
simulation.run()
assert context.timeout(1) == 1
assert context.id() or abs(rise(simulation) - {RISE}) < 1e-4
"""
    launcher = ["mpirun", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-n", "2"]
    python(code, launcher, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")


@pytest.mark.slow
def test_coreneuron_takes_trials_and_long_runs_and_refuses_a_second_model(python):
    python("""
runs = []
for coreneuron in (False, True, True):
    simulation = built("pulsed.g", coreneuron)
    simulation.run(1.57003)
    simulation.run(1e-5)
    runs.append(simulation.traces["/c[0]"])
assert len(runs[0]) == 157_004 and np.ptp(runs[0][5000:10000]) > 8e-3
assert np.allclose(runs[1], runs[0], 0, 1e-9) and np.array_equal(runs[1], runs[2])
with pytest.raises(gc.GenconnError, match="CoreNEURON keeps"):
    built("cell.g", True).run()
simulation = built("cell.g")
simulation.run()
with pytest.raises(gc.GenconnError, match="CoreNEURON keeps"):
    built("pulsed.g", True).run()
""")


@pytest.mark.slow
def test_coreneuron_never_runs_with_an_earlier_models_constants(python):
    python(f"""
for current in (1e-10, 2e-10):
    simulation = built(coreneuron=True, current=current)
    simulation.run()
    assert rise(simulation) == pytest.approx({RISE} * current / 1e-10, abs=1e-3)
simulation = built(coreneuron=True, leak=2e8)
simulation.run()
assert rise(simulation) == pytest.approx(20 * (1 - np.exp(-1)), abs=1e-3)
""")
