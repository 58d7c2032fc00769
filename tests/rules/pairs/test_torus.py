"""Periodic regions: GENESIS's test, a true torus, and the warning where they differ."""

import itertools
import warnings

import numpy as np
import pytest
from helpers import pairs
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc

SHEET = gc.createmap(10, 10)
THREE_ON = {"relative": True, "destmask": gc.box(2.5, -0.5, -1, 3.5, 0.5, 1), "pbc": (10, 10, 10)}


def test_a_box_that_leaves_out_the_origin():
    with pytest.warns(gc.PeriodWarning, match="torus=True"):
        assert len(gc.volumeconnect3(SHEET, SHEET, **THREE_ON)) == 130
    c = gc.volumeconnect3(SHEET, SHEET, torus=True, **THREE_ON)
    assert sorted(pairs(c)) == [(k, k // 10 * 10 + (k + 3) % 10) for k in range(100)]


def inside(region, p, period, truly):
    first, second = np.reshape(region.numbers, (2, 3))
    lengths = np.array([np.inf if x is None else x for x in period], float)
    if truly:
        steps = [[k * x for k in range(-4, 5)] if 0 < x < np.inf else [0] for x in lengths]
        return any(inside(region, p + s, [None] * 3, False) for s in itertools.product(*steps))
    if region.shape == "box":
        return not (
            ((p < first) & (p + lengths > second)) | ((p > second) & (p - lengths < first))
        ).any()
    d = abs(p - first)
    return ((np.where(d > lengths / 2, d - lengths, d) / second) ** 2).sum() <= 1


centres = st.tuples(st.integers(-9, 9), st.integers(-2, 2), st.just(0)).map(np.array)
halves = st.tuples(*[st.sampled_from([0.25, 1.25, 2.75, -0.75])] * 2, st.just(1)).map(np.array)
regions = st.builds(lambda c, h: gc.box(*(c - h), *(c + h)), centres, halves) | st.builds(
    lambda c, h: gc.ellipsoid(*c, *h), centres, halves
)


@given(
    regions,
    st.lists(regions, max_size=1),
    st.booleans(),
    st.tuples(*[st.sampled_from([5, 5, 0, None])] * 2),
)
def test_against_the_definitions(mask, holes, relative, period):
    cells, pbc = gc.createmap(5, 2), (*period, 0)
    options = {"destmask": mask, "desthole": holes, "relative": relative, "pbc": pbc}
    found = {}
    for truly in (False, True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found[truly] = set(pairs(gc.volumeconnect3(cells, cells, torus=truly, **options)))
        passes = {
            tuple(p): inside(mask, p, pbc, truly)
            and not any(inside(h, p, pbc, truly) for h in holes)
            for p in map(np.array, itertools.product(range(-4, 5), range(-1, 2), [0]))
        }
        assert found[truly] == {
            (i, j)
            for i in range(10)
            for j in range(10)
            if passes[tuple(cells[j] - relative * cells[i])]
        }
        found["warned", truly] = any(w.category is gc.PeriodWarning for w in caught)
    assert found["warned", False] == (found[False] != found[True]) and not found["warned", True]


@pytest.mark.parametrize("none", [0, None])
def test_distances_along_an_axis_with_no_period(none):
    c = gc.Connections([0, 0], [9, 90], source_positions=SHEET, dest_positions=SHEET)
    gc.volumedelay3(c, radial=1, pbc=(10, none, none))
    assert c.delay.tolist() == [1, 9]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs pbc"),
        ({"pbc": (5, 10, 0)}, "span 9 in x"),
        ({"pbc": (10, 10, 0), "rng": gc.GenesisRNG(1)}, "no equivalent of torus"),
    ],
)
def test_errors(options, message):
    with pytest.raises(gc.GenconnError, match=message):
        gc.volumeconnect3(SHEET, SHEET, torus=True, **options)
