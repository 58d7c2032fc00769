"""The runs behind a verdict. Exact runs of altered models stand in for ports, right and wrong."""

import numpy as np
import pytest

import genconn as gc
from genconn.compare import evidence
from genconn.compare.discrepancy import Counted, discrepancy, what_to_count
from genconn.compare.verdict import Cause, judge
from genconn.compare.yardsticks import refined
from genconn.model import variants
from genconn.simulation.exact_run import run_exactly

IZCELL = """float current = 10
float pause = 3e-3
setclock 0 2e-4
create izcell /cell
setfield /cell A 20 B 200 C -0.065 D 2 Vmax 0.03 inject {current}
create spikegen /cell/spike
setfield /cell/spike thresh -0.03 abs_refract {pause}
addmsg /cell /cell/spike INPUT Vm
reset
step 1000
"""
PASSIVE = """setclock 0 1e-4
create compartment /cell
setfield /cell Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create {channel} /cell/syn
setfield /cell/syn Ek 0 tau1 2e-3 tau2 4e-3 gmax 1e-9
addmsg /cell/syn /cell CHANNEL Gk Ek
addmsg /cell /cell/syn VOLTAGE Vm
{source}
randseed 5
reset
step 1000
"""
NOISY = PASSIVE.format(channel="synchan", source="addmsg /cell /cell/syn RAND_ACTIVATION 2000 1")
AXON = PASSIVE.format(
    channel="channelC2",
    source="""create random /in
setfield /in rate 200 min_amp 1 max_amp 1
create axon /in/axon
addmsg /in /in/axon BUFFER name
connect /in/axon /cell/syn with synapse
setconn /in/axon:0 weight 1e4 delay 1e-3""",
)
ONE_EVENT_AND_A_DETECTOR = """float level = 1
setclock 0 1e-3
setfield /cell Rm 4e8
create spikegen /in
setfield /in thresh -1 abs_refract 1
create neutral /on
addmsg /on /in INPUT x
addmsg /in /cell/syn SPIKE
setfield /cell/syn synapse[0].weight 1 synapse[0].delay 1e-3
create spikegen /cell/spike
setfield /cell/spike thresh {level} abs_refract 1
addmsg /cell /cell/spike INPUT Vm"""


@pytest.fixture
def model(tmp_path):
    def make(text=IZCELL, **variables):
        (tmp_path / "m.g").write_text(text)
        return gc.import_model(tmp_path / "m.g", variables=variables)

    return make


def columns(model):
    return [(model.paths.index("/cell"), "Vm")]


def run(model, substeps=1):
    variant = refined(model, substeps, substeps, keeps_draws=False).get(substeps, model)
    return run_exactly(variant, 1000 * substeps, columns(model), substeps)


def verdict(model, port, **more):
    return judge(evidence.gather(model, columns(model), run(model), port, **more))


def test_a_converged_port_shows_genesiss_error(model):
    assert verdict(model(), run(model(), 32)).cause is Cause.GENESIS


def test_a_wrong_port_is_ours_at_any_step(model):
    wrong = model(current=12)
    cause, sentence = verdict(model(), run(wrong), again=lambda factor: run(wrong, factor))
    assert cause is Cause.OURS and "its time step" not in sentence


def test_runs_that_the_verdict_does_not_need_are_not_made(model):
    right = model()
    assert (
        verdict(right, run(right), again=pytest.fail, with_tables=pytest.fail).cause is Cause.NONE
    )


def test_a_port_that_agrees_with_tables_blames_them(model):
    right = model()
    found = verdict(right, run(model(current=12)), with_tables=lambda factor: run(right, factor))
    assert found.cause is Cause.TABLES


def test_other_draws_are_chance_and_a_stronger_input_is_not(model):
    noisy = model(NOISY)
    other = run(variants.reseeded(noisy, 9))
    assert verdict(noisy, other).cause is Cause.UNKNOWN
    assert verdict(noisy, other, has_own_draws=True).cause is Cause.DRAWS
    stronger = run(model(NOISY.replace("2000 1", "2000 4")))
    assert verdict(noisy, stronger, has_own_draws=True).cause is Cause.OURS


def test_an_axon_gives_the_same_input_at_a_finer_step(model):
    driven = model(AXON)
    coarse, fine, finest = (run(driven, substeps)[1]["/cell"] for substeps in (1, 8, 16))
    assert np.ptp(coarse) > 0.005
    assert np.abs(fine - coarse).max() < 0.05 * np.ptp(coarse)
    assert np.abs(finest - fine).max() < 0.005 * np.ptp(coarse)


def test_a_spikegen_without_a_pause_fires_no_faster_at_a_finer_step(model):
    eager = model(pause=0)
    coarse, fine = run(eager), run(eager, 16)
    assert len(fine[0].times) < 2 * len(coarse[0].times)
    assert what_to_count(eager, coarse, fine) is Counted.ACTION_POTENTIALS


@pytest.mark.parametrize("counted", [Counted.CELLS_SPIKES, Counted.ACTION_POTENTIALS])
def test_the_shift_is_that_of_the_furthest_spike(model, counted):
    right = model()
    exact, faster = run(right), run(model(current=10.2))
    shifts = exact[0].times - faster[0].times[: len(exact[0].times)]
    assert shifts[0] < 5e-4 and shifts[-1] > 2e-3
    assert discrepancy(right, exact, faster, counted).shift == pytest.approx(shifts[-1], abs=4e-4)


def test_an_extra_spike_at_the_start_shifts_no_other(model):
    right = model()
    spikes, traces = exact = run(right)
    fewer = spikes.where(spikes.times > spikes.times[0]), traces
    found = discrepancy(right, exact, fewer, Counted.CELLS_SPIKES)
    assert (found.unpaired, found.shift) == (1, 0)


def test_sensitivity_that_a_finer_step_removes_is_not_chaos(model):
    script = PASSIVE.format(channel="synchan", source=ONE_EVENT_AND_A_DETECTOR)
    peak = run(model(script))[1]["/cell"].max()
    edge = model(script, level=peak + 2e-7)  # which a microvolt tips, at this time step only
    tipped = run(variants.nudged(edge))
    found = evidence.gather(
        edge, columns(edge), run(edge), tipped, lambda factor: run(edge, factor), pytest.fail
    )
    assert judge(found._replace(finer_nudges=None)).cause is Cause.CHAOS
    assert judge(found).cause in (Cause.GENESIS, Cause.BOTH_STEPS, Cause.OUR_STEP)
    assert "is not chaos" in evidence.legend(found)
    runs = [row[0] for row in evidence.table(found, "port")[1]]
    assert "exact, at 1/8 of the step, started 1 uV higher" in runs


def test_sensitivity_at_any_step_is_chaos_and_needs_no_further_port(model, monkeypatch):
    detector = """create spikegen /cell/spike
setfield /cell/spike thresh -0.0699995 abs_refract 1
addmsg /cell /cell/spike INPUT Vm"""
    edge = model(PASSIVE.format(channel="synchan", source=detector))
    runs = edge, columns(edge), run(edge), run(variants.nudged(edge)), pytest.fail
    found = evidence.gather(*runs)
    assert judge(found).cause is Cause.CHAOS and len(found.finer_nudges.changes) == 1
    assert "is not chaos" not in evidence.legend(found)
    monkeypatch.setattr(evidence, "_MOST_NUDGED_WORK", 1000)
    found = evidence.gather(*runs)
    assert judge(found).cause is Cause.CHAOS and found.finer_nudges is None
