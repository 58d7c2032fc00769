"""The random inputs of a self-contained port are those of `RandomSpikes`."""

import ast
import dataclasses
import sys
from pathlib import Path

import numpy as np
import pytest
from brian2 import Hz, ms
from hypothesis import given, settings
from hypothesis import strategies as st

from genconn.model.input_spikes import RandomSource, RandomSpikes, stream_at
from genconn.port.runtime import random_spikes
from genconn.port.runtime.random_spikes import GenesisStream, RandomSpikeSource
from genconn.port.runtime.stimuli import draw_spikes

DT, STEPS = 1e-4, 120
KINDS = "randomspike", "RATE", "synchan", "hsolve", "RAND_ACTIVATION"


@st.composite
def sources(draw):
    size = draw(st.integers(1, 6))

    def values(*choices):
        one = st.sampled_from(choices)
        return one | st.lists(one, min_size=size, max_size=size)

    rates = values(900.0, 0.0, 3000.0, 999.99994, 2e4, -5.0)
    return {
        "size": size,
        "rate": draw(rates),
        "later_rates": draw(st.lists(st.tuples(st.floats(0, STEPS * DT), rates), max_size=2)),
        "kind": draw(st.sampled_from(KINDS)),
        "abs_refract": draw(values(1e-3, 0.0, 3e-4)),
        "last_spike": draw(values(-np.inf, -2e-4, 0.0)),
        "every": draw(st.sampled_from([1, 1, 3])),
        "has_amplitudes": draw(values(True, False)),
        "order": draw(st.none() | values(*range(9))),
    }


def assert_the_same_spikes(listed, rng, genesis_rng):
    expected = RandomSpikes([RandomSource(**fields) for fields in listed], DT, genesis_rng)
    groups = draw_spikes([RandomSpikeSource(**fields) for fields in listed], 0.1 * ms, rng, 12 * ms)
    for k, group in enumerate(groups):
        steps = np.round(group.spike_time_[:] / DT)
        found = zip(group.neuron_index[:], steps, strict=True)
        assert sorted(found) == sorted(zip(*expected.between(k, 0, STEPS), strict=True))
    assert rng.peek(1)[0] == genesis_rng.random()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(sources(), min_size=1, max_size=3), st.integers(1, 2**31 - 1))
def test_the_spikes_are_the_same(listed, seed):
    assert_the_same_spikes(listed, GenesisStream(seed, "sprng"), stream_at(seed, "sprng", 0))


def test_values_may_have_units():
    fields = {
        "size": 9,
        "rate": 300 * Hz,
        "later_rates": [(5 * ms, 800 * Hz)],
        "abs_refract": 1 * ms,
    }
    assert_the_same_spikes([fields], GenesisStream(), stream_at(None, "nr", 0))


@pytest.mark.parametrize("generator", ["nr", "sprng"])
@pytest.mark.parametrize("seed", [None, 0, -9, 2**31 - 1])
def test_the_numbers_are_the_same(seed, generator):
    rng, expected = GenesisStream(seed, generator), stream_at(seed, generator, 0)
    for count in 0, 500_000:
        rng.skip(count)
        expected.skip(count)
        assert np.array_equal(rng.peek(300_000), expected._current().peek(300_000))


def test_it_stands_alone_and_has_the_same_fields():
    tree = ast.parse(Path(random_spikes.__file__).read_text())
    names = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    names |= {node.names[0].name for node in ast.walk(tree) if isinstance(node, ast.Import)}
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}
    ours, theirs = (dataclasses.fields(record) for record in (RandomSpikeSource, RandomSource))
    assert [(x.name, x.default) for x in ours] == [(x.name, x.default) for x in theirs]


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match="no generator 'mt'"):
        GenesisStream(1, "mt")
    with pytest.raises(ValueError, match="no kind 'poisson'"):
        RandomSpikeSource(1, 5.0, kind="poisson")
