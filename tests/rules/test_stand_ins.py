"""The stand-ins in numpy must give the bits, the draws and the warnings of the compiled kernels."""

import dataclasses
import warnings
from unittest import mock

import numpy as np
import pytest
from helpers import columns_of
from hypothesis import given
from hypothesis import strategies as st
from rules.strategies import decays, geometry, layouts, seeds

import genconn as gc
from genconn import _stand_ins
from genconn.rules.pairs import few, finder
from genconn.rules.pairs.region_table import region_table


def by_numpy(stand_in, *arguments):
    with np.errstate(all="ignore"):
        result = stand_in.in_numpy(*arguments)
    return stand_in.kernel(*arguments) if result is NotImplemented else result


def by_kernel(stand_in, *arguments):
    return stand_in.kernel(*arguments)


def assert_same_both_ways(work):
    """``work`` returns a list of arrays and numbers."""
    outcomes = []
    for call in (by_numpy, by_kernel):
        with (
            mock.patch.object(_stand_ins.StandIn, "__call__", call),
            warnings.catch_warnings(record=True, action="always") as warned,
        ):
            try:
                results = [np.asarray(result).tobytes() for result in work()]
            except gc.GenconnError as error:
                results = [str(error)]
        outcomes.append((results, [str(warning.message) for warning in warned]))
    assert outcomes[0] == outcomes[1]


generators = st.sampled_from(["nr", "sprng"])
chances = st.builds(dict, decay=decays) | st.builds(dict, probability=st.floats(0, 1)) | st.just({})


@given(layouts(400), layouts(400), geometry, chances, st.sampled_from([0, 0, 0.7]), seeds)
def test_pairs(sources, destinations, options, chance, angle, seed):
    masks = [dataclasses.replace(mask, angle=angle) for mask in options["destmask"]]

    def connect():
        rng = gc.GenesisRNG(seed)
        c = gc.volumeconnect3(
            sources, destinations, rng=rng, **{**options, "destmask": masks}, **chance
        )
        return [c.i, c.j, rng.random()]

    assert_same_both_ways(connect)


@given(st.integers(5, 28), st.sampled_from([0.1, 0.2, 0.25, 0.33]), st.integers(1, 3000), seeds)
def test_the_search_for_an_edge_ends_at_the_same_pair(side, radius, budget, seed):
    cells = gc.createmap(side, side, delta=(0.1, 0.1))
    jitter = np.random.default_rng(seed).normal(0, 0.01, cells.shape).astype(np.float32)
    askers = cells + jitter * (jitter[:, :1] < 0.02)  # a few stay on the lattice
    table = region_table([gc.ellipsoid(0, 0, 0, radius, radius, 1)])
    everyone = np.arange(len(cells), dtype=np.int32)

    def search():
        found = finder.Finder(cells, everyone, askers, 1.0, table)
        batches = list(found.search(everyone, budget=20_000 + budget))
        return [found.edge_pair(everyone) or (), np.concatenate([b.partners for b in batches])]

    with mock.patch.object(finder, "_EDGE_BUDGET", 10 * budget):
        assert_same_both_ways(search)


@given(layouts(7), layouts(60), geometry)
def test_few_pairs(sources, destinations, options):
    ends = [np.asarray(end, np.float32).reshape(-1, 3) for end in (sources, destinations)]
    assert_same_both_ways(lambda: few.pairs(*ends, options))


NOISES = [{}, {"uniform": 0.3}, {"gaussian": (0.2, 0.3)}, {"exponential": (0.2, 0.4)}]


@given(layouts(60), decays, st.sampled_from(NOISES), generators, seeds)
def test_weights_and_delays(cells, decay, noise, generator, seed):
    def edit():
        rng, c = gc.GenesisRNG(seed, generator), gc.volumeconnect(cells, cells, rng=gc.GenesisRNG())
        for command, options in [
            (gc.volumeweight, {"decay": decay[:3]}),
            (gc.planarweight2, {"decay": decay[:3]}),
            (gc.volumeweight3, {"decay": decay, "pbc": (1, 0.3, 1)}),
            (gc.planardelay, {"radial": 0.3}),
            (gc.volumedelay3, {"radial": 7.0, "pbc": (0.3, 1, 1)}),
        ]:
            command(c, rng=rng, **options, **noise)
            yield from columns_of(c).values()
        yield rng.random()

    assert_same_both_ways(edit)


@given(generators, st.integers(-54773, 2**31 - 1), st.lists(st.integers(0, 20_000), max_size=3))
def test_streams(generator, seed, counts):
    def draw():
        rng = gc.GenesisRNG(seed, generator)
        for count in counts:
            yield rng._take(count)
            yield [rng.gaussian(1, 2), rng.gaussian(1, 2), rng.gaussian(count % 2, 2)]
        ahead, state = rng._frozen()
        yield from (ahead, *state, rng._kept)

    assert_same_both_ways(draw)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_stand_in_gives_way_to_its_kernel(is_large, monkeypatch):
    monkeypatch.setattr(_stand_ins.StandIn, "prefers_kernels", False)
    monkeypatch.setattr(_stand_ins, "time", mock.Mock(thread_time=iter([0, 0.3, 1, 1.3]).__next__))
    either = _stand_ins.StandIn(lambda array: "kernel", lambda array: "numpy")
    used = [either(np.empty(1 << 21 if is_large else 5, bool)) for _ in range(3)]
    assert used == (["kernel"] * 3 if is_large else ["numpy", "numpy", "kernel"])
