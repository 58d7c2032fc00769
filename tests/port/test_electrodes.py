"""Field potentials and membrane currents in Brian2 ports."""

from types import SimpleNamespace

import brian2
import numpy as np
import pytest
from electrodes import PARTS, RECORDED, SCRIPT, assert_near_exact
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from ports import drafted, edit, python, traces_in

import genconn as gc
from genconn.port import readme
from genconn.port.runtime.stimuli import pulses
from genconn.simulation.sampling import recorded

pytestmark = pytest.mark.usefixtures("quiet")

CHAIN = """include parts.g
float resistance = 8e6
setclock 0 1e-5
create neutral /c
int k
for (k = 0; k < 5; k = k + 1)
    membrane /c/d[{k}] compartment
    setfield /c/d[{k}] x {k * 5e-5} Ra {resistance} len 5e-5 dia 2e-5
    if (k > 0)
        join /c/d[{k - 1}] /c/d[{k}]
    end
end
setfield /c/d[0] inject 1e-10
create efield /e
setfield /e scale 0.25 y 2e-5
addmsg /c/d[] /e CURRENT Im 0.0
create hsolve /c/solve
setfield /c/solve path /c/d[] chanmode 1 computeIm 1
setmethod /c/solve 11
call /c/solve SETUP
reset
step 300
"""


@pytest.mark.slow
@pytest.mark.parametrize(("trials", "substeps"), [(1, 1), (2, 2)])
def test_every_kind_of_electrode_follows_the_exact_run(tmp_path, trials, substeps):
    options = {"include": [PARTS], "variables": {"trials": trials}}
    drafted(SCRIPT, tmp_path, recorded(RECORDED[trials]), True, trials == 2, **options)
    edit(tmp_path / "run.py", "SUBSTEPS = 1", f"SUBSTEPS = {substeps}")
    python(tmp_path, "run.py")
    assert_near_exact(traces_in(tmp_path), trials, 0.02)


@pytest.mark.slow
def test_the_potential_follows_a_new_axial_resistance_and_the_currents_balance(tmp_path):
    (script := tmp_path / "chain.g").write_text(CHAIN)
    wanted = [("/e", "field"), ("/c/d[]", "i_membrane")]
    drafted(script, tmp_path / "port", wanted, include=[PARTS])
    python(tmp_path / "port", "run.py", "--set", "resistance=3e7")
    traces = traces_in(tmp_path / "port")

    result = gc.run_script(script, [PARTS], record=wanted[:1], variables={"resistance": 3e7})
    exact = result.traces["/e", "field"]
    np.testing.assert_allclose(traces.pop("/e:field"), exact, 0, 1e-3 * np.ptp(exact))
    del traces["time"]
    assert len(traces) == 5
    np.testing.assert_allclose(sum(traces.values()), 1e-10, 1e-6)  # all that is injected leaves


def test_the_readme_names_the_electrodes_that_are_recorded(tmp_path):
    script = ROOT / "examples" / "dipole.g"
    text = readme.text(drafted(script, tmp_path, recorded(["/electrode[3]:field"])), [])
    assert "field potential at 1 electrode (GENESIS's `efield`): `/electrode[3]`." in text
    assert "Field potentials" not in readme.text(drafted(script, tmp_path), [])


@settings(max_examples=25)
@given(st.tuples(*[st.integers(0, 40)] * 4), st.sampled_from([1, 1.3]))
def test_pulses_reach_a_cell_in_the_very_steps_of_the_exact_run(tmp_path_factory, steps, stretch):
    names = "delay1", "width1", "delay2", "width2"
    seconds = (
        round((k + (name == "width1")) * stretch * 5e-5, 9)
        for name, k in zip(names, steps, strict=True)
    )
    times = dict(zip(names, seconds, strict=True))
    fields = " ".join(f"{name} {time}" for name, time in times.items())
    (script := tmp_path_factory.mktemp("pulses") / "m.g").write_text(
        "setclock 0 5e-5; create compartment /c; create pulsegen /p\n"
        f"setfield /p level1 1 level2 2 baselevel 3 {fields}\n"
        "addmsg /p /c INJECT output; reset; step 200\n"
    )
    exact = gc.run_script(script, record=["/c:inject"]).traces["/c", "inject"]

    dt = 5e-5 * brian2.second
    p = SimpleNamespace(GENESIS_DT=dt, DURATION=200 * dt, SCRIPT_UNITS=(1, brian2.second))
    ours = np.full(200, np.nan)
    for time, level in pulses(p, level1=1, level2=2, baselevel=3, **times):
        ours[round(float(time / dt)) :] = level
    np.testing.assert_array_equal(ours, exact)
