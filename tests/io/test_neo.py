"""Results as Neo objects, and what Elephant makes of them."""

import downloads
import numpy as np
import pytest
from exported import (
    AMBIGUOUS,
    CELL,
    DURATIONS,
    RATES,
    SOURCES,
    UNEVEN,
    run_text,
    run_trials,
)
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.model.trials import even_stretches

pq = pytest.importorskip("quantities")
pytest.importorskip("neo")


def seconds(quantity):
    return quantity.rescale("s").magnitude


@pytest.mark.parametrize("ms", [0, 1])
def test_elephant_finds_the_rate_that_the_script_sets_in_each_trial(ms):
    statistics = pytest.importorskip("elephant.statistics")
    block = run_trials(ms).to_neo()
    assert len(block.segments) == len(RATES)
    for segment, rate in zip(block.segments, RATES, strict=True):
        found = {
            train.name: float(statistics.mean_firing_rate(train).rescale("Hz"))
            for train in segment.spiketrains
        }
        assert found == pytest.approx(dict(zip(SOURCES, [rate, 0, 10], strict=True)))
        if rate:
            intervals = statistics.isi(segment.filter(name=SOURCES[0])[0])
            np.testing.assert_allclose(seconds(intervals), 1 / rate, atol=1.1e-4)


def test_every_source_has_a_train_in_every_trial():
    block = run_trials().to_neo()
    assert block.name == "trials.g"
    for k, segment in enumerate(block.segments):
        assert (segment.name, segment.annotations["trial"]) == (f"trial {k + 1}", k + 1)
        assert segment.block is block
        assert [
            tuple(train.annotations[key] for key in ("path", "population", "role"))
            for train in segment.spiketrains
        ] == [
            (SOURCES[0], "/net/cell[]/spike", "cell"),
            (SOURCES[1], "/net/cell[]/spike", "cell"),
            ("/input", "/input", "input"),
        ]
        for train in segment.spiketrains:
            assert train.segment is segment
            assert (train.t_start, seconds(train.t_stop)) == (0, pytest.approx(DURATIONS[k]))


@pytest.mark.parametrize(("ms", "unit"), [(0, "V"), (1, "mV")])
def test_a_voltage_has_its_unit_and_its_times(ms, unit):
    result = run_trials(ms, record=["/net/cell[1]", "/net/cell"])
    block = result.to_neo()
    for segment, duration in zip(block.segments, DURATIONS, strict=True):
        resting, _ = segment.analogsignals
        assert (resting.name, resting.dimensionality.string) == ("/net/cell[1]:Vm", unit)
        np.testing.assert_allclose(resting.rescale("mV").magnitude, -70, rtol=1e-6)
        np.testing.assert_allclose(seconds(resting.times), np.arange(1, 1e4 * duration + 1) / 1e4)
    joined = np.concatenate([segment.analogsignals[1].magnitude for segment in block.segments])
    assert joined.ravel().tolist() == result.traces["/net/cell"].tolist()


def test_editing_the_block_leaves_the_result_alone():
    result = run_trials(record=["/net/cell"])
    result.to_neo().segments[0].analogsignals[0][:] = 0 * pq.V
    assert result.traces["/net/cell"][0] < 0


def test_short_trials_and_a_step_that_changes(tmp_path):
    block = run_text(tmp_path, UNEVEN, record=["/c"]).to_neo()
    found = [
        [(len(x), float(x.t_start), float(x.sampling_period)) for x in segment.analogsignals]
        for segment in block.segments
    ]
    expected = [
        [(1, 1e-4, 1e-4)],
        [(1, 5e-4, 5e-4)],
        [(100, 1e-4, 1e-4), (50, 0.0102, 2e-4), (1, 0.0203, 3e-4)],
    ]
    for signals, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(signals, wanted, rtol=1e-9)


@given(st.lists(st.tuples(st.sampled_from([1e-5, 2.5e-5, 1e-4, 0.01]), st.integers(1, 3000))))
def test_stretches_give_back_the_times(parts):
    times = np.cumsum([step for step, count in parts for _ in range(count)])
    stretches = even_stretches(times)
    rebuilt = [times[rows][0] + step * np.arange(len(times[rows])) for rows, step in stretches]
    np.testing.assert_allclose(np.concatenate([[], *rebuilt]), times, rtol=0, atol=1e-9)
    assert len(stretches) <= len(parts)


@pytest.mark.filterwarnings("ignore:.*did not exist for the whole run")
def test_a_deleted_element_is_not_a_number(tmp_path):
    script = f"{CELL}copy /c /d; reset; step 5; delete /d; reset; step 3"
    first, second = run_text(tmp_path, script, record=["/d"]).to_neo().segments
    assert np.isfinite(first.analogsignals[0].magnitude).tolist() == [[True]] * 5
    assert np.isnan(second.analogsignals[0].magnitude).tolist() == [[True]] * 3


def test_a_unit_of_time_is_never_guessed(tmp_path):
    result = run_text(tmp_path, AMBIGUOUS)
    with pytest.raises(gc.GenconnError, match="give time_unit"):
        result.to_neo()
    with pytest.raises(gc.GenconnError, match="time_unit"):
        result.to_neo("minutes")
    for unit, stop in (("s", 0.1), ("ms", 1e-4), (0.01, 1e-3)):
        for block in result.to_neo(unit), run_text(tmp_path, AMBIGUOUS, time_unit=unit).to_neo():
            assert seconds(block.segments[0].t_stop) == pytest.approx(stop)


def test_a_current_has_a_unit_only_in_si():
    signal = run_trials(record=["/net/cell:inject"]).to_neo().segments[0].analogsignals[0]
    assert float(signal.max().rescale("nA")) == pytest.approx(1)
    with pytest.warns(gc.GenconnWarning, match="does not show the unit of inject"):
        signal = run_trials(1, record=["/net/cell:inject"]).to_neo().segments[0].analogsignals[0]
    assert signal.units == pq.dimensionless and not signal.annotations["is_unit_known"]
    assert "unit of current" in signal.description


def test_a_script_that_takes_no_step(tmp_path):
    with pytest.raises(gc.GenconnError, match="no results"):
        run_text(tmp_path, CELL).to_neo()


def _in_brian(model):
    return pytest.importorskip("genconn.brian").build(model, target="numpy")


def _in_neuron(model):
    pytest.importorskip("neuron")
    return pytest.importorskip("genconn_neuron").build(model)


@pytest.mark.slow
@pytest.mark.parametrize("build", [_in_brian, _in_neuron])
def test_a_simulation_gives_its_trials_too(build, tmp_path):
    script = f"{CELL}reset; step 200; reset; step 1; setfield /c inject 0; reset; step 50"
    expected = run_text(tmp_path, script, record=["/c"]).to_neo()
    simulation = build(gc.import_model(tmp_path / "model.g"))
    simulation.record("/c")
    simulation.run()
    block = simulation.to_neo()
    assert block.name == "model.g"
    assert [len(segment.spiketrains[0]) for segment in block.segments] == [4, 0, 0]
    for ours, theirs in zip(block.segments, expected.segments, strict=True):
        assert float(ours.t_stop) == pytest.approx(float(theirs.t_stop))
        for pair in zip(ours.data_children, theirs.data_children, strict=True):
            np.testing.assert_allclose(*(each.magnitude for each in pair), atol=1.1e-4)


def test_a_source_that_is_deleted_is_not_taken_for_a_silent_one(tmp_path):
    trial = "reset\nstep 10\n"
    result = run_text(tmp_path, f"{downloads.CELL}copy /cell /other\n{trial}delete /other\n{trial}")
    caveat = "1 spike source, such as /other/spike, did not exist for the whole run"
    assert caveat in result.summary().text()
    with pytest.warns(gc.GenconnWarning, match=caveat):
        result.to_neo()
