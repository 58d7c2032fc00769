"""NWB files, as pynwb, the NWB Inspector and Neo read them."""

import numpy as np
import pytest
from exported import AMBIGUOUS, CELL, DURATIONS, RATES, SOURCES, UNEVEN, run_text, run_trials

import genconn as gc
from genconn.io import atomic

pynwb = pytest.importorskip("pynwb")


@pytest.fixture
def saved(tmp_path):
    """Save a result, have the file validated, and return what pynwb reads from it."""
    readers = []

    def save(result, **options):
        result.to_nwb(path := tmp_path / "results.nwb", **options)
        assert pynwb.validate(path=path) == []
        readers.append(pynwb.NWBHDF5IO(path))
        return readers[-1].read()

    yield save
    for reader in readers:
        reader.close()


@pytest.mark.parametrize("ms", [0, 1])
def test_spikes_trials_and_voltages_are_in_si(saved, ms):
    file = saved(run_trials(ms, record=["/net/cell[1]"]), command="genconn run trials.g")
    units, trials = file.units.to_dataframe(), file.trials.to_dataframe()
    assert list(units.path) == SOURCES and list(units.role) == ["cell", "cell", "input"]
    np.testing.assert_allclose(trials.stop_time - trials.start_time, DURATIONS)
    np.testing.assert_allclose(list(units.obs_intervals), [[[0, 1.1]]] * 3)
    counts, _ = np.histogram(units.spike_times[0], [0, *trials.stop_time])
    np.testing.assert_allclose(counts / DURATIONS, RATES)
    assert len(units.spike_times[1]) == 0

    series = file.acquisition["net.cell[1].Vm"]
    assert series.unit == "volts"
    np.testing.assert_allclose(series.get_data_in_units(), -0.07, rtol=1e-6)
    np.testing.assert_allclose(series.get_timestamps(), np.arange(1, 11001) / 1e4)
    assert file.source_script == "genconn run trials.g"
    assert file.source_script_file_name == "trials.g"
    assert list(file.was_generated_by[0]) == ["genconn", gc.__version__]


@pytest.mark.slow
def test_the_inspector_misses_only_a_subject(tmp_path):
    inspector = pytest.importorskip("nwbinspector")
    run_trials(record=["/net/cell[]"]).to_nwb(tmp_path / "a.nwb")
    messages = inspector.inspect_nwbfile(
        tmp_path / "a.nwb", importance_threshold="BEST_PRACTICE_VIOLATION"
    )
    assert [message.check_function_name for message in messages] == ["check_subject_exists"]


def test_neo_reads_the_file(tmp_path):
    neo = pytest.importorskip("neo")
    run_trials(1, record=["/net/cell[1]"]).to_nwb(tmp_path / "a.nwb")
    segment = neo.NWBIO(str(tmp_path / "a.nwb"), "r").read_all_blocks()[0].segments[0]
    assert [len(train) for train in segment.spiketrains] == [30, 0, 11]
    assert float(segment.analogsignals[0].rescale("mV").max()) == pytest.approx(-70)


def test_a_step_that_changes_gives_timestamps(saved, tmp_path):
    file = saved(run_text(tmp_path, UNEVEN, record=["/c", "/c:inject"]))
    steps = [1e-4, 5e-4, *[1e-4] * 100, *[2e-4] * 50, 3e-4]
    for series in file.acquisition["c.Vm"], file.acquisition["c.inject"]:
        np.testing.assert_allclose(series.get_timestamps(), np.cumsum(steps))
    assert list(file.trials["samples"][:]) == [1, 1, 151]


def test_a_silent_run_and_one_without_spike_sources(saved, tmp_path):
    file = saved(run_text(tmp_path, f"{CELL}reset; step 2"))
    assert len(file.units) == 1 and not len(file.units.get_unit_spike_times(0))
    file = saved(run_text(tmp_path, f"{CELL}delete /c/spike; reset; step 2", record=["/c"]))
    assert file.units is None and len(file.acquisition["c.Vm"].data) == 2


def test_a_unit_that_is_not_known_is_called_so(saved):
    with pytest.warns(gc.GenconnWarning, match="does not show the unit of inject"):
        series = saved(run_trials(1, record=["/net/cell:inject"])).acquisition["net.cell.inject"]
    assert (series.unit, series.conversion) == ("unknown", 1)


def test_a_failure_leaves_the_old_file(tmp_path):
    result, path = run_text(tmp_path, AMBIGUOUS), tmp_path / "a.nwb"
    path.write_text("old")
    with pytest.raises(gc.GenconnError, match="give time_unit"):
        result.to_nwb(path)
    with pytest.raises(gc.GenconnError, match=r"must end in \.nwb"):
        result.to_nwb(tmp_path / "model.g", "s")
    with pytest.raises(gc.GenconnError, match=r"cannot write .*a\.nwb: No such file"):
        result.to_nwb(tmp_path / "missing" / "a.nwb", "s")
    with pytest.raises(KeyboardInterrupt), atomic.Batch() as batch:
        result.to_nwb(path, "s", batch=batch)
        raise KeyboardInterrupt
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "a.nwb": "old",
        "model.g": AMBIGUOUS,
    }
