import contextlib
import json
from collections import Counter

import numpy as np
import pytest
from helpers import rows
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.compare import (
    SpikeTrains,
    compare_networks,
    compare_simulators,
    compare_spikes,
    read_spikes,
)
from genconn.compare.statistics import Distributions

small = st.integers(0, 2)
lists = st.lists(st.tuples(small, small, small, small), max_size=12)


def connections(table):
    return gc.Connections(*np.array(table, int).reshape(-1, 4).T, shape=(3, 3))


@given(lists, lists)
def test_diffs_against_counting(a, b):
    diff = compare_networks(connections(a), connections(b))
    pairs_a, pairs_b = (Counter(row[:2] for row in table) for table in (a, b))
    assert Counter(row[:2] for row in rows(diff.missing)) == pairs_a - pairs_b
    assert Counter(row[:2] for row in rows(diff.extra)) == pairs_b - pairs_a
    assert diff.changed == (pairs_a & pairs_b).total() - (Counter(a) & Counter(b)).total()
    assert diff.identical == (sorted(a) == sorted(b))
    assert diff.is_empty == (not a and not b)
    assert ("identical" in repr(diff)) == (diff.identical and not diff.is_empty)
    assert compare_networks(connections(a), connections(a[::-1])).identical


def recurrent(seed=1):
    cells, torus = gc.createmap(32, 32, delta=(40e-6, 40e-6)), {"pbc": (1.28e-3, 1.28e-3, 1)}
    disc = gc.ellipsoid(0, 0, 0, 210e-6, 210e-6, 0.5)
    c = gc.volumeconnect3(
        cells, cells, relative=True, destmask=disc, probability=0.3, rng=seed, **torus
    )
    gc.volumeweight3(c, decay=(5e3, 1, 0, 1), **torus)
    c.weight[c.i % 5 == 0] *= -4
    gc.volumedelay3(c, radial=0.1, **torus)
    gc.syndelay(c, 0.3e-3, add=True)
    return c


def test_networks_are_matched_by_name_across_projections():
    a, b = gc.Network({"x": 2, "y": 2}), gc.Network({"y": 2, "x": 2})
    a.connect("x", "y", gc.Connections([0, 1], [1, 1], [1, 2]))
    b.connect("x", "y", gc.Connections([1], [1], 2.5))
    b.connect("x", "y", gc.Connections([0], [1]))
    assert compare_networks(a, b).weight == ("x[1]", "y[1]", 2, 2.5)
    assert compare_networks(a, b, weight_tolerance=0.5).identical
    b.connect("y", "x", gc.Connections([0], [1]))
    assert "1 extra in the second: y[0] -> x[1]" in repr(compare_networks(a, b))


def test_other_seeds_have_the_same_distributions():
    other = recurrent(2)
    other.delay *= 2
    distances = {
        name: both.distance
        for name, both in compare_networks(recurrent(), other).distributions.items()
    }
    assert (
        distances.pop("delay (s)") > 0.5 and len(distances) == 4 and max(distances.values()) < 0.06
    )


spike_sets = st.sets(st.tuples(st.integers(0, 9), small), max_size=12)


@given(spike_sets, spike_sets)
def test_the_first_divergence(a, b):
    sides = [([cell for _, cell in s], [t * 1e-3 for t, _ in s]) for s in (a, b)]
    warning = pytest.warns(gc.EmptyWarning, match="nothing was compared")
    with contextlib.nullcontext() if a or b else warning:
        report = compare_spikes(*sides)
    assert report.identical == (a == b) and report.is_empty == (not a and not b)
    assert ("identical" in repr(report)) == (a == b and bool(a))
    if a != b:
        t, cell = min(a ^ b)
        assert report.first_divergence == (t * 1e-3, cell, "first" if (t, cell) in a else "second")


trial_sets = st.sets(st.tuples(st.integers(1, 3), st.integers(0, 4), small), min_size=1, max_size=9)


@given(trial_sets, trial_sets)
def test_the_first_divergence_among_trials(a, b):
    columns = [np.array(sorted(each)).T for each in (a, b)]
    report = compare_spikes(*(SpikeTrains(c, t, trials=trials) for trials, t, c in columns))
    assert report.identical == (a == b)
    if a != b:
        trial, t, cell = first = min(a ^ b)
        assert report.first_divergence == (t, cell, "first" if first in a else "second")
        assert report.divergent_trial == (trial if len({x[0] for x in a | b}) > 1 else None)


def test_no_interval_spans_a_reset_and_pooling_is_said():
    trains = SpikeTrains([0, 0, 0], [0.1, 0.4, 0.2], trials=[1, 1, 2])
    report = compare_spikes(trains, trains)
    assert report.intervals.means[0] == pytest.approx(0.3)
    assert report.duration == pytest.approx(0.6)
    assert "2 trials were pooled" in repr(compare_spikes(trains, [[0.1, 0.2, 0.4]]))


def test_rates_are_over_the_whole_run_or_the_report_says_that_they_are_not():
    bare, whole = ([0], [0.004]), SpikeTrains([0], [0.004], 4, duration=0.1)
    report = compare_spikes(bare, whole)
    assert report.rates.means == pytest.approx((2.5, 2.5)) and "not known" not in repr(report)
    said = repr(compare_spikes(bare, bare))
    assert "end at the last spike" in said and "number of cells is not known" in said
    longer = SpikeTrains([0], [0.004], 4, duration=0.2)
    assert compare_spikes(whole, longer).rates.means == pytest.approx((2.5, 1.25))


def test_spike_statistics():
    report = compare_spikes(
        [[0.1, 0.2, 0.3], [0.5], []], {0: [0.1, 0.2, 0.5], 1: [0.5, 0.6]}, duration=2
    )
    assert report.rates.means == pytest.approx((4 / 6, 5 / 6))
    assert report.intervals.means == pytest.approx((0.1, 0.5 / 3))
    assert report.cvs.means == pytest.approx((0, 0.5), abs=1e-6)
    assert report.count_correlation == pytest.approx(np.corrcoef([3, 1, 0], [3, 2, 0])[0, 1])


def test_trains_from_neo_and_brian():
    import brian2 as b2
    import neo

    b2.prefs.codegen.target = "numpy"
    group = b2.SpikeGeneratorGroup(2, [1, 0], [1, 2] * b2.ms)
    monitor = b2.SpikeMonitor(group)
    b2.Network(group, monitor).run(3 * b2.ms)
    report = compare_spikes(monitor, [neo.SpikeTrain([t], 4, "ms") for t in (2, 1)])
    assert report.identical and report.rates.means == pytest.approx((1 / 3e-3, 1 / 4e-3))


def test_a_nest_recorder_knows_how_long_it_recorded():
    import nest

    nest.ResetKernel()
    cells = nest.Create("iaf_psc_exp", 2, {"I_e": [400.0, 0.0]})
    nest.Connect(cells, recorder := nest.Create("spike_recorder", params={"start": 50.0}))
    nest.Simulate(250.0)
    assert recorder.n_events > 2
    rates = compare_spikes(recorder, recorder).rates
    assert rates.means[0] == pytest.approx(recorder.n_events / 2 / 0.2)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("     0 0.001500\n    12 0.002000\n", {}),
        ("/net/cell/soma/spike 0.001500\n/net/cell[12]/soma/spike 0.002000\n", {}),
        ("/a/c/s 0.0015\n/b/c[3]/s 0.0017\n/a/c[12]/s 0.002\n", {"cells": "/a/c[]/s"}),
        ("# NEST\nsender\ttime_ms\n1\t1.500\n13\t2.000\n", {"first_cell": 1}),
        ("t;neuron\n1,5;0\n2;12\n", {"time_unit": 1e-3}),
    ],
)
def test_spike_files(text, options, tmp_path):
    (tmp_path / "spikes").write_text(text)
    assert compare_spikes(
        read_spikes(tmp_path / "spikes", **options), SpikeTrains([0, 12], [0.0015, 0.002])
    ).identical


@pytest.mark.parametrize(
    ("text", "message"),
    [("0.0015 3\n", "line 1: the cell must be a whole"), ("/a[1] 1\n/b[1] 1\n", "choose one")],
)
def test_ambiguous_spike_files(text, message, tmp_path):
    (tmp_path / "spikes").write_text(text)
    with pytest.raises(gc.GenconnError, match=message):
        read_spikes(tmp_path / "spikes")


def test_brian_and_nest_are_identical_and_neuron_agrees():
    report = compare_simulators(recurrent(), ["brian2", "nest", "pynn:neuron"], duration=0.5)
    assert all(diff.identical for diff in report.wiring.values())
    nest, neuron = report.against_first.values()
    assert nest.identical and 10 < nest.rates.means[0] < 60
    assert neuron.count_correlation > 0.98 and neuron.intervals.distance < 0.05
    assert "NEURON integrates this cell only approximately" in repr(report)
    assert neuron.rates.means[1] == pytest.approx(neuron.rates.means[0], rel=0.02)
    assert json.loads(json.dumps(report.to_json(), allow_nan=False))["spikes"] == len(
        report.spikes["nest"]
    )


@pytest.mark.parametrize("column", ["weight", "delay"])
def test_one_changed_synapse_is_detected_and_located(column):
    c, port = recurrent(), recurrent()
    getattr(port, column)[777] *= 2
    report = compare_simulators(c, ["brian2", "nest"], instead={"nest": port})
    assert not report.identical and report.wiring["brian2"].identical
    assert getattr(report.wiring["nest"], column)[:2] == (str(c.i[777]), str(c.j[777]))
    assert report.against_first["nest"].first_divergence.cell == c.j[777]


def test_the_synapses_matter_and_named_projections_inhibit():
    network = gc.connect_groups(gc.Group("a", 50), gc.Group("b", 50), mean=1, range=0)
    network.projections[0].connections.delay = 1e-3
    counts = [
        np.bincount(compare_simulators(network, ["nest"], **options).spikes["nest"].cells // 50)
        for options in ({}, {"inhibitory": ["a"]})
    ]
    assert counts[0][0] == counts[1][0] and counts[0][1] > 1.3 * counts[1][1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"simulators": ["nst"]}, "did you mean 'nest'"),
        ({"simulators": ["pynn:spinnaker"]}, "no PyNN back end"),
        ({"duration": 0}, "0 < dt <= duration"),
        ({"inhibitory": ["I"]}, "inhibitory names 'I'"),
        ({"instead": {"nest": gc.Connections([5], [5])}}, "the same cells"),
    ],
)
def test_errors(options, message):
    with pytest.raises(gc.GenconnError, match=message):
        compare_simulators(gc.Connections([0], [0], 1, 1e-3), **options)


@given(*[st.lists(st.sampled_from([-1.5, 0.0, 1.0, 2.0, np.nan]), min_size=1, max_size=9)] * 2)
@pytest.mark.filterwarnings("error")
def test_the_distance_is_the_widest_gap_between_the_cumulative_distributions(a, b):
    def share_up_to(sample, limit):
        return sum(x <= limit for x in sample) / len(sample)

    gap = max(abs(share_up_to(a, x) - share_up_to(b, x)) for x in (-1.5, 0.0, 1.0, 2.0))
    assert Distributions.of(np.array(a), np.array(b)).distance == pytest.approx(gap)
