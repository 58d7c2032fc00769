"""Differences of one step, as the real Brian2 and NEST produce them."""

import functools

import brian2
import nest
import numpy as np
import pytest
from brian2 import ms
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.compare import Cell, SpikeTrains, compare_simulators, compare_spikes, offsets

SIZE = 20
DRIVE = np.linspace(17, 30, SIZE)  # the voltage that each cell tends to, in mV
SOURCES, TARGETS = np.random.default_rng(1).integers(0, SIZE, (2, 80))
WIRING = gc.Connections(SOURCES, TARGETS, 1, 1e-3)


@functools.cache
def in_brian(refractory, delay, tau=10):
    brian2.prefs.codegen.target = "numpy"
    model = f"dv/dt = (drive - v + g) / ({tau}*ms) : 1 (unless refractory)\n"
    model += "dg/dt = -g / (2*ms) : 1\ndrive : 1"
    firing = {"threshold": "v >= 15", "reset": "v = 0", "refractory": refractory * ms}
    cells = brian2.NeuronGroup(SIZE, model, method="exact", dt=0.1 * ms, **firing)
    cells.drive = DRIVE
    synapses = brian2.Synapses(cells, cells, on_pre="g += 2", delay=delay * ms)
    synapses.connect(i=SOURCES, j=TARGETS)
    monitor = brian2.SpikeMonitor(cells)
    brian2.Network(cells, synapses, monitor).run(80 * ms, namespace={})
    return monitor, cells


def in_nest(delay):
    nest.ResetKernel()
    cell = {"C_m": 10.0, "tau_m": 10.0, "E_L": 0.0, "V_m": 0.0, "V_reset": 0.0, "V_th": 15.0}
    cells = nest.Create("iaf_psc_exp", SIZE, cell | {"t_ref": 2.0, "I_e": DRIVE.tolist()})
    synapse = {"weight": np.full(80, 2.0), "delay": np.full(80, delay)}
    nest.Connect(SOURCES + 1, TARGETS + 1, "one_to_one", synapse)
    recorder = nest.Create("spike_recorder")
    nest.Connect(cells, recorder)
    nest.Simulate(80)
    return recorder


def explained(*sources, names=("first", "second")):
    report = compare_spikes(*sources, names=names)
    assert not report.identical
    return "\n".join(report.explanation)


def test_the_stamp_alone():
    monitor, recorder = in_brian(2.1, 1.0)[0], in_nest(1.0)
    text = explained(recorder, monitor)
    assert "every spike is exactly one step (0.1 ms) later in first than in second" in text
    assert "NEST stamps" in text and "refractory" not in text
    assert compare_spikes((monitor.i[:], monitor.t_[:] + 1e-4), recorder).identical


def test_the_same_refractory_period_is_one_step_shorter_in_brian():
    text = explained(in_brian(2.0, 1.0)[0], in_nest(1.0))
    assert "NEST stamps" in text and "intervals are one step longer in second" in text


def test_the_refractory_period_is_found_once_the_stamps_are_corrected():
    monitor = in_brian(2.0, 1.0)[0]
    text = explained((monitor.i[:], monitor.t_[:] + 1e-4), in_nest(1.0), names=("brian2", "b"))
    assert "NEST stamps" not in text and "intervals are one step longer in b" in text


@pytest.mark.parametrize(("delay", "tau"), [(0.15, 10), (1.0, 10.01)])
def test_other_causes_are_not_blamed_on_the_refractory_period(delay, tau):
    text = explained(in_brian(2.1, delay, tau)[0], in_nest(delay))
    assert "do not show the cause of the later" in text and "likely" not in text


def test_plain_arrays_need_names_for_a_cause():
    trains = compare_spikes(in_brian(2.1, 1.0)[0], in_nest(1.0)).trains
    assert "NEST stamps" in explained(*trains, names=("brian2.csv", "nest.csv"))
    for names in (("a", "b"), ("nest", "brian2"), ("brian2", "finest")):
        text = explained(*trains, names=names)
        assert "exactly one step (0.1 ms)" in text and "NEST stamps" not in text


def test_an_offset_of_two_steps_is_not_explained():
    monitor = in_brian(2.1, 1.0)[0]
    assert not explained(monitor, (monitor.i[:], monitor.t_[:] + 2e-4), names=("brian2", "nest"))


spike_sets = st.sets(st.tuples(st.integers(0, 2), st.integers(0, 8)), min_size=1)


@given(spike_sets, st.sets(st.tuples(st.integers(0, 2), st.integers(0, 8)), max_size=2))
def test_the_shared_spikes_against_brute_force(early, changes):
    late = {(cell, step + 1) for cell, step in early ^ changes}
    trains = [
        SpikeTrains([cell for cell, _ in side], [step * 1e-4 for _, step in side])
        for side in (early, late)
    ]
    parting = min((step for _, step in changes), default=99)
    shared, offset = sum(step < parting for _, step in early), offsets.find(trains, 1e-4)
    if shared:
        assert offset[:4] == (0, 1, shared, not changes)
    else:
        assert offset is None or (offset.early, offset.lag) != (0, 1)


@pytest.mark.slow
def test_a_second_run_confirms_why_pynn_on_brian_differs_from_nest():
    report = compare_simulators(WIRING, ["nest", "pynn:brian2", "brian2"], duration=0.1)
    assert [bool(each.explanation) for each in report.against_first.values()] == [True, False]
    assert "later in nest than in pynn:brian2" in repr(report)
    assert (
        "second run confirmed" in report.to_json()["against_first"]["pynn:brian2"]["explanation"][1]
    )


@pytest.mark.slow
def test_a_delay_that_is_one_step_longer_is_not_blamed_on_the_simulators():
    port = WIRING.copy()
    port.delay += 1e-4
    report = compare_simulators(WIRING, instead={"nest": port}, duration=0.1)
    assert "the likely cause is the wiring" in repr(report) and "stamps" not in repr(report)


@pytest.mark.slow
def test_equal_time_constants_are_refused_where_brian_would_be_silent():
    with pytest.raises(gc.GenconnError, match="tau_m equals tau_syn"):
        compare_simulators(WIRING, cell=Cell(tau_syn=20e-3))
