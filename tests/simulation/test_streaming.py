"""Recordings that go to disk as the run goes are those that it would have kept in memory."""

import itertools
import tempfile
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import RUNS

import genconn as gc
from genconn import plot
from genconn.model import activity, blocks
from genconn.model.trials import TrialSpikes, TrialTraces
from genconn.plot import summaries
from genconn.simulation import run_results, spool

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")


def arrays_of(result):
    spikes, traces = result.spikes, result.traces
    own = spikes.cells, spikes.times, spikes.trials, *spikes.counts, traces.times, traces.lengths
    return [*own, *traces.columns.values()]


@pytest.mark.parametrize("name", ["protocol", "cells"])
def test_a_spilled_result_is_the_usual_one(name, tmp_path, monkeypatch):
    columns = list(map(tuple, np.load(RUNS / f"{name}.npz")["columns"].tolist()))
    usual = gc.run_script(RUNS / f"{name}.g", record=columns)
    monkeypatch.setattr(spool, "_MOST_IN_MEMORY", 10)
    monkeypatch.setattr(blocks, "_BYTES", 1000)
    monkeypatch.setattr(run_results, "_MOST_UNCOUNTED", 1)
    spilled = gc.run_script(RUNS / f"{name}.g", record=columns, spill_to=tmp_path)
    assert blocks._mapping_of(spilled.traces.times) and not list(tmp_path.iterdir())
    assert repr(spilled) == repr(usual)
    for ours, theirs in zip(arrays_of(spilled), arrays_of(usual), strict=True):
        assert np.array_equal(ours, theirs) and ours.dtype == theirs.dtype
    spikes = usual.spikes
    counted = TrialSpikes(spikes.paths, spikes.cells, spikes.times, spikes.trials, ()).counts
    assert all(map(np.array_equal, counted, spikes.counts))

    spilled.traces.times[:] = 7  # what the user changes stays, though the pages are given back
    for _ in range(2):
        assert all((times == 7).all() for (times,) in blocks.in_blocks(spilled.traces.times))


def test_a_folder_that_cannot_take_the_recordings_is_named(tmp_path, monkeypatch):
    with pytest.raises(gc.GenconnError, match="spill_to must be a folder that exists"):
        gc.run_script(RUNS / "cells.g", spill_to=tmp_path / "absent")
    monkeypatch.setattr(spool, "_MOST_IN_MEMORY", 10)
    monkeypatch.setattr(tempfile, "TemporaryFile", mock.Mock(side_effect=OSError(28, "No space")))
    with pytest.raises(
        gc.GenconnError, match="recordings in the folder .*: No space; give another"
    ):
        gc.run_script(RUNS / "cells.g", spill_to=tmp_path)


@given(
    st.lists(st.tuples(st.sampled_from([-1, 0, 1, 2, np.nan]), st.integers(1, 4)), min_size=1),
    st.integers(1, 9),
)
def test_rises_are_found_wherever_the_blocks_are_cut(runs, size):
    voltages = np.repeat(*zip(*runs, strict=True)).astype(float)
    groups = [list(group) for _, group in itertools.groupby(voltages, lambda v: v >= 0.5)]
    heights = [np.array(group) - 0.5 for group in groups[1:] if group[0] >= 0.5]
    pieces = np.split(voltages, range(size, len(voltages), size))
    found = list(activity._rises_above(0.5, pieces))
    assert found == [(len(each), each.sum(), each.max()) for each in heights]


def test_a_long_run_is_drawn_with_every_peak_and_the_same_raster():
    pytest.importorskip("matplotlib")
    rng, count = np.random.default_rng(1), 600_000
    voltages, peaks = rng.normal(0, 1, count), np.arange(1234, count, 5000)
    voltages[peaks] = 50
    times = np.tile(np.arange(1, 1 + count // 2) * 1e-5, 2)
    traces = TrialTraces(times, {("/c", "Vm"): voltages}, [0, count // 2])
    sources = [f"/{name}[{k}]/spike" for name in "ab" for k in range(1, 40)]
    trials = np.repeat([1, 2], count // 2)
    spikes = TrialSpikes(sources, rng.integers(0, len(sources), count), times, trials, [3, 3])

    raster, curves = plot.results(spikes, traces).axes
    x, y = curves.lines[0].get_data()
    assert len(x) < count / 20 and np.isnan(y).sum() == 1
    assert np.allclose(x[y == 50], (peaks + 1) * 1e-5)
    whole = summaries.spikes(gc.model.Spikes(sources, spikes.cells, times + 3 * (trials - 1)))
    assert raster.get_ylabel() == whole.get_ylabel() == "spike source (1 in 4 shown)"
    for ours, theirs in zip(raster.lines[:2], whole.lines, strict=True):
        assert np.array_equal(ours.get_xydata(), theirs.get_xydata())
