"""Noise and normalising on chunks give the whole network's values, or are refused."""

import brian2 as b2
import pytest
from helpers import assert_same

import genconn as gc
import genconn.brian as gb

CELLS = gc.createmap(10, 10)
BY_SOURCE = {
    "outdegree": lambda: {"outdegree": 20, "rng": 1},
    "replay": lambda: {"probability": 0.2, "rng": gc.GenesisRNG(1)},
}
by_source = pytest.mark.parametrize("rule", BY_SOURCE.values(), ids=BY_SOURCE)


def chunks_of(options, size=500):
    return list(gc.chunks(gc.volumeconnect3, CELLS, CELLS, size=size, **options))


def dressed(c, rng):
    gc.volumeweight(c, fixed=1, uniform=0.5, rng=rng)
    gc.syndelay(c, 1e-3, gaussian=(0.1, 0.3), rng=rng)
    gc.normalizeweights(c, uniform=(1, 2), rng=rng)
    return c


@by_source
def test_some_chunks_of_sources_are_refused(rule):
    parts = chunks_of(rule())
    for c in (*parts, gc.concatenate(parts[:-1]), gc.concatenate(parts[1:])):
        with pytest.raises(gc.GenconnError, match=r"normalised alone.*genconn\.concatenate"):
            gc.normalizeweights(c, fixed=1)
        for rng in (1, gc.GenesisRNG(1)):
            with pytest.raises(gc.GenconnError, match=r"noise on a chunk.*genconn\.concatenate"):
                gc.volumeweight(c, fixed=1, uniform=0.5, rng=rng)
        assert set(c.weight) == {1}


@by_source
@pytest.mark.parametrize("size", [500, 10**6])
def test_joined_chunks_get_the_values_of_the_whole_network(rule, size):
    options, again = rule(), rule()
    whole = dressed(gc.volumeconnect3(CELLS, CELLS, **options), options["rng"])
    assert_same(dressed(gc.concatenate(chunks_of(again, size)), again["rng"]), whole)


@by_source
def test_values_without_noise_may_be_set_on_each_chunk(rule):
    parts, whole = chunks_of(rule()), gc.volumeconnect3(CELLS, CELLS, **rule())
    for c in (*parts, whole):
        gc.volumeweight(c, decay=(0.3, 2, 0))
    assert_same(gc.concatenate(parts), whole)


def test_the_order_of_the_chunks_matters_only_for_noise():
    c = gc.concatenate(chunks_of(BY_SOURCE["outdegree"]())[::-1])
    gc.normalizeweights(c, fixed=1)
    assert c.weight.sum() == pytest.approx(100)
    with pytest.raises(gc.GenconnError, match="in order"):
        gc.volumeweight(c, fixed=1, uniform=0.5, rng=1)


def test_a_genesis_stream_is_refused_on_a_chunk_of_destinations():
    first = chunks_of({})[0]
    with pytest.raises(gc.GenconnError, match="cannot replay the sums of one chunk"):
        gc.normalizeweights(first, uniform=(1, 2), rng=gc.GenesisRNG(1))
    with pytest.raises(gc.GenconnError, match="cannot replay noise on a share"):
        gc.volumeweight(first, fixed=1, uniform=0.5, rng=gc.GenesisRNG(1))


def test_joined_chunks_of_a_share_are_still_a_share():
    c = gc.concatenate(chunks_of({**BY_SOURCE["replay"](), "targets": slice(50)}))
    with pytest.raises(gc.GenconnError, match="cannot replay noise on a share"):
        gc.volumeweight(c, fixed=1, uniform=0.5, rng=gc.GenesisRNG(1))


def test_a_saved_chunk_is_still_a_chunk(tmp_path):
    first, *rest = chunks_of(BY_SOURCE["outdegree"]())
    gc.save(first, tmp_path / "chunk.npz")
    loaded = gc.load(tmp_path / "chunk.npz").projections[0].connections
    with pytest.raises(gc.GenconnError, match="normalised alone"):
        gc.normalizeweights(loaded, fixed=1)
    gc.normalizeweights(whole := gc.concatenate([loaded, *rest]), fixed=1)
    assert whole.weight.sum() == pytest.approx(100)


def test_a_synapses_is_normalised_only_when_it_has_all_its_chunks():
    group = b2.NeuronGroup(100, "v : 1")
    synapses = b2.Synapses(group, group, "w : 1")
    *others, last = chunks_of(BY_SOURCE["outdegree"]())
    for c in others:
        gb.load(synapses, c)
        with pytest.raises(gc.GenconnError, match="normalised alone"):
            gb.normalizeweights(synapses, fixed=1)
    gb.load(synapses, last)
    gb.normalizeweights(synapses, fixed=1)
    assert synapses.w[:].sum() == pytest.approx(100)
