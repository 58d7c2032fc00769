"""The index, the bounds and the fast exp may not change a single pair or bit."""

import math

import brute
import numpy as np
import pytest
from helpers import assert_same, by_destination, pairs
from hypothesis import given
from hypothesis import strategies as st
from rules.strategies import decays, geometry, layouts, seeds

import genconn as gc
from genconn import _stand_ins

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.fixture(autouse=True)
def compiled_kernels(monkeypatch):
    """test_stand_ins.py compares the kernels with the numpy code that small inputs would get."""
    monkeypatch.setattr(_stand_ins.StandIn, "prefers_kernels", True)


@given(layouts(), layouts(), geometry)
def test_masks_select_the_same_pairs(sources, destinations, options):
    expected = brute.connect(sources, destinations, **options)
    replayed = gc.volumeconnect3(sources, destinations, rng=gc.GenesisRNG(1), **options)
    assert pairs(replayed) == expected
    assert_same(gc.volumeconnect3(sources, destinations, **options), by_destination(replayed))


@given(layouts(60), layouts(), geometry, decays, st.booleans(), seeds)
def test_replay_draws_in_the_same_order(sources, destinations, options, decay, planar, seed):
    options = {**options, "decay": decay, "planar": planar}
    ours, theirs = gc.GenesisRNG(seed), gc.GenesisRNG(seed)
    c = gc.volumeconnect3(sources, destinations, rng=ours, **options)
    assert pairs(c) == brute.connect(sources, destinations, theirs, **options)
    assert ours.random() == theirs.random()


@given(layouts(), layouts(), geometry, decays | st.floats(0, 1), seeds)
def test_keyed_pairs_are_distinct_candidates(sources, destinations, options, chance, seed):
    candidates = set(pairs(gc.volumeconnect3(sources, destinations, **options)))
    chance = {"decay" if isinstance(chance, tuple) else "probability": chance}
    made = pairs(gc.volumeconnect3(sources, destinations, rng=seed, **options, **chance))
    assert set(made) <= candidates
    assert made == sorted(set(made), key=lambda pair: pair[::-1])


@pytest.mark.parametrize(
    "decay", [(3, 2, 0, 1), (3, 2, -0.5, 2), (3, -1, 0.25, 1.5), (700, 1e30, 0, 1), (-9, 1, 0, 1)]
)
def test_decayed_weights_are_the_c_librarys(decay):
    cells = np.random.default_rng(1).uniform(0, 1, (150, 3))
    c = gc.volumeconnect(cells, cells)
    gc.volumeweight3(c, decay=decay, pbc=(1, 1, 1))
    distances = (brute.distance(cells[i], cells[j], pbc=(1, 1, 1)) for i, j in pairs(c))
    expected = np.float32([brute.decay3(r, *decay) for r in distances])
    np.testing.assert_array_equal(c.weight, expected)


def test_a_million_double_precision_weights_are_the_c_librarys():
    cells = np.random.default_rng(2).uniform(0, 1, (1000, 3)).astype(np.float32)
    c = gc.volumeconnect(cells, cells)
    gc.volumeweight(c, decay=(7.3, 2.1, 0.01))
    d = cells[c.i].astype(float) - cells[c.j]
    r = np.sqrt(d[:, 0] ** 2 + d[:, 1] ** 2 + d[:, 2] ** 2)
    expected = np.float32([(2.1 - 0.01) * math.exp(-7.3 * x) + 0.01 for x in r.tolist()])
    np.testing.assert_array_equal(c.weight, expected)


@given(st.floats(-7, 7), st.booleans(), st.booleans(), st.booleans(), seeds)
def test_turned_regions(angle, is_box, is_hole, periodic, seed):
    cells = np.random.default_rng(seed).uniform(0, 1, (120, 3)).astype(np.float32)
    if is_box:
        region = gc.box(-0.3, 0.0, -0.3, 0.5, 0.2, 0.3, angle=angle)
    else:
        region = gc.ellipsoid(0.1, 0.1, 0, 0.4, 0.1, 0.3, angle=angle)
    options = {
        "desthole" if is_hole else "destmask": region,
        "pbc": (1, 1, 1) if periodic else None,
    }
    c = gc.volumeconnect3(cells, cells, relative=True, **options)

    d = cells[None].astype(float) - cells[:, None] - (0.1, 0.1, 0)
    d -= np.round(d) * periodic
    along = (d[..., 0] + 1j * d[..., 1]) * np.exp(-1j * angle)
    scaled = np.stack([along.real / 0.4, along.imag / 0.1, d[..., 2] / 0.3])
    inside = abs(scaled).max(axis=0) <= 1 if is_box else (scaled**2).sum(axis=0) <= 1
    assert sorted(pairs(c)) == list(zip(*np.nonzero(inside != is_hole), strict=True))


@given(st.integers(0, 9), st.integers(0, 9), st.floats(-1, 1), st.floats(-1, 1))
def test_createmap(nx, ny, step, origin):
    f32 = brute.f32
    at = lambda k: float(f32(k * float(f32(step)) + float(f32(origin))))  # noqa: E731
    expected = [[at(k % nx), at(k // nx), 0.5] for k in range(nx * ny)]
    assert gc.createmap(nx, ny, (step, step), (origin, origin), z=0.5).tolist() == expected
