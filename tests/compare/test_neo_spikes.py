"""`compare_spikes` on Neo's Blocks, Segments and lists of SpikeTrains."""

import pytest
from exported import TRIALS, run_trials

import genconn as gc
from genconn.cli import main
from genconn.compare import compare_spikes, read_spikes

neo = pytest.importorskip("neo")


def block_of(trials, unit="ms", starts=None):
    block = neo.Block()
    for trains, start in zip(trials, starts or [0] * len(trials), strict=True):
        block.segments.append(segment := neo.Segment())
        for times in trains:
            train = neo.SpikeTrain(times, units=unit, t_start=start, t_stop=start + 100)
            segment.spiketrains.append(train)
    return block


def test_the_same_model_in_seconds_and_in_ms():
    # Single precision puts some edges of the pulses one step later in one unit than in the other.
    report = compare_spikes(run_trials(0).to_neo(), run_trials(1).to_neo(), tolerance=1.1e-4)
    assert report.identical and report.duration == pytest.approx(1.1)
    assert "3 trials" in repr(report) and len(report.paths) == 3


@pytest.mark.parametrize("ms", [0, 1])
def test_a_block_against_its_run_and_its_files(ms, tmp_path):
    result = run_trials(ms)
    main(["run", str(TRIALS), "--set", f"ms={ms}", "-o", str(tmp_path / "a.csv")])
    for other in result.spikes, tmp_path / "a.csv":
        assert compare_spikes(result.to_neo(), other).identical
        assert compare_spikes(other, result.to_neo()).duration == pytest.approx(1.1)
    pytest.importorskip("pynwb")
    result.to_nwb(nwb := tmp_path / "a.nwb")
    for other in result.spikes, result.to_neo(), tmp_path / "a.csv", nwb:
        assert compare_spikes(nwb, other).identical
    assert read_spikes(nwb, cells="/net/cell[]/spike").times.max() == pytest.approx(0.4984, 1e-3)


def test_trains_are_matched_by_path_in_any_order():
    segment = run_trials().to_neo().segments[0]
    assert compare_spikes(segment, list(segment.spiketrains)[::-1]).identical
    assert compare_spikes(segment.spiketrains, segment).identical
    report = compare_spikes(segment, list(segment.spiketrains)[1:])
    assert report.paths[report.first_divergence.cell] == "/net/cell/spike"


def test_a_spike_must_be_in_the_same_segment():
    first, second = block_of([[[10], []], [[], [20]]]), block_of([[[10], [20]], [[], []]])
    report = compare_spikes(first, second)
    assert (report.divergent_trial, report.first_divergence) == (1, (0.02, 1, "second"))
    assert report.duration == pytest.approx(0.2)
    assert compare_spikes(first, block_of([[[0.01], []], [[], [0.02]]], "s")).identical
    assert compare_spikes(first.segments[1], ([1], [0.02])).identical


def test_segments_on_one_clock_count_from_their_starts():
    consecutive = block_of([[[10]], [[120]]], starts=[0, 100])
    assert compare_spikes(consecutive, block_of([[[10]], [[20]]])).identical


@pytest.mark.parametrize(
    ("trials", "said"),
    [([], "no SpikeTrain"), ([[]], "no SpikeTrain"), ([[[1]], [[1], [2]]], "different numbers")],
)
def test_blocks_that_cannot_be_compared(trials, said):
    with pytest.raises(gc.GenconnError, match=said):
        compare_spikes(block_of(trials), ([0], [0.1]))
