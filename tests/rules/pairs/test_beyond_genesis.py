"""Fixed degrees, autapses and users' functions."""

import itertools
import warnings

import numpy as np
import pytest
from helpers import assert_binomial, pairs
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc

SHEET = gc.createmap(40, 40)
DISC = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 6.5, 6.5, 0.4), "pbc": (40, 40, 1)}


def wrapped(c):
    return (SHEET[c.j] - SHEET[c.i] + 20) % 40 - 20


@given(st.data(), st.sampled_from(["indegree", "outdegree"]), st.booleans(), st.integers(0, 99))
def test_degrees_are_exact_and_within_the_masks(data, option, weighted, seed):
    random = np.random.default_rng(seed)
    sizes = data.draw(st.tuples(*[st.sampled_from([1, 2, 30, 400])] * 2))
    ends = [random.uniform(0, 1, (size, 2)) for size in sizes]
    masks = {"relative": True, "destmask": gc.ellipsoid(0.1, 0, 0, 0.4, 2, 1)}
    masks["destmask"] = [masks["destmask"], gc.box(-2, -0.1, -1, 2, 0.1, 1)]
    end = int(option == "indegree")
    with warnings.catch_warnings(action="ignore"):
        everyone = gc.volumeconnect3(*ends, **masks)
        available = np.bincount((everyone.i, everyone.j)[end], minlength=sizes[end])
        wanted = np.floor(available * random.choice([0, 0.1, 0.5, 1], sizes[end]))
        decay = (3, 1, 0, 2) if weighted else None
        c = gc.volumeconnect3(*ends, **masks, **{option: wanted}, decay=decay, rng=seed)
    assert np.bincount((c.i, c.j)[end], minlength=sizes[end]).tolist() == wanted.tolist()
    assert len(set(pairs(c))) == len(c) and set(pairs(c)) <= set(pairs(everyone))


@pytest.mark.parametrize("option", ["indegree", "outdegree"])
@pytest.mark.parametrize(("degree", "decay"), [(10, None), (120, None), (1, (0.4, 1, 0, 1))])
def test_distances_follow_theory(option, degree, decay):
    x, y = np.mgrid[-6:7, -6:7]
    weight = (np.hypot(x, y) <= 6.5) * (np.exp(-0.4 * np.hypot(x, y)) if decay else 1)
    p, seen = degree * weight / weight.sum(), 0
    for seed in range(5):
        c = gc.volumeconnect3(SHEET, SHEET, **DISC, **{option: degree}, decay=decay, rng=seed)
        offset = wrapped(c).astype(int) + 6
        seen += np.bincount(offset[:, 0] * 13 + offset[:, 1], minlength=169)
    assert_binomial(seen, 8000 * p, 8000 * p * (1 - p))


def test_several_weighted_partners_are_drawn_one_after_another():
    sources, trials = np.array([[0.0, 0], [1, 0], [2, 0], [3, 0], [4, 0]]), 20000
    weight, p = np.exp(-0.7 * sources[:, 0]), np.zeros(5)
    for order in itertools.permutations(range(5), 3):
        taken = weight[list(order)]
        p[list(order)] += np.prod(taken / (weight.sum() - np.cumsum(taken) + taken))
    c = gc.volumeconnect3(sources, np.zeros((trials, 2)), indegree=3, decay=(0.7, 1, 0, 1), rng=1)
    assert_binomial(np.bincount(c.i), trials * p, trials * p * (1 - p))


@pytest.mark.parametrize("decay", [None, (1, 1, 0, 1)])
def test_too_few_candidates_names_the_cell(decay):
    near = {"relative": True, "destmask": gc.box(-1.5, -1.5, -1, 1.5, 1.5, 1), "decay": decay}
    with pytest.raises(gc.GenconnError, match="5 partners of destination 39, which has only 4"):
        gc.volumeconnect3(SHEET, SHEET, indegree=[4] + [5] * 1599, **near)


@pytest.mark.parametrize("end", ["source", "destination"])
def test_a_fixed_degree_applies_to_the_selected_cells(end):
    option = "outdegree" if end == "source" else "indegree"
    mask = "sourcemask" if end == "source" else "destmask"
    c = gc.planarconnect(SHEET, SHEET, **{option: 3, mask: gc.box(-0.5, -0.5, 1.5, 0.5)}, rng=1)
    assert (c.i if end == "source" else c.j).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"probability": 0.9, **DISC},
        {"probability": 0.05},
        {"indegree": 136, **DISC},
        {"outdegree": 1599},
    ],
)
def test_no_autapses(options):
    c = gc.volumeconnect3(SHEET, SHEET.copy(), autapses=False, rng=1, **options)
    assert len(c) > 1000 and not (c.i == c.j).any()


def test_autapses_are_about_cells_not_indices_or_places():
    twins = np.zeros((3, 2))
    assert len(gc.planarconnect(twins, twins, autapses=False)) == 6
    assert len(gc.planarconnect(SHEET[:3], SHEET[3:6], autapses=False)) == 9
    with pytest.warns(gc.GenconnWarning, match="autapses=False removes nothing"):
        gc.planarconnect(SHEET[:3], SHEET[1:6], autapses=False)


def test_functions_get_the_wrapped_displacement_in_chunks():
    sizes = []

    def rightwards(dx, dy, dz):
        sizes.append(len(dx))
        return (dx == 1) & (dy == 0)

    c = gc.volumeconnect3(SHEET, SHEET, probability=rightwards, pbc=(40, 40, 1))
    assert sorted(pairs(c)) == [(k, k - k % 40 + (k + 1) % 40) for k in range(1600)]
    assert sum(sizes) == 1600**2 and max(sizes) < 600_000

    c = gc.volumeconnect3(SHEET, SHEET, **DISC)
    gc.volumeweight3(c, function=lambda dx, dy, dz: dx - 10 * dy, pbc=(40, 40, 1))
    gc.volumedelay3(c, function=lambda dx, dy, dz: abs(dy), pbc=(40, 40, 1))
    np.testing.assert_array_equal(c.weight, wrapped(c) @ [1, -10, 0])
    np.testing.assert_array_equal(c.delay, abs(wrapped(c)[:, 1]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indegree": 1, "outdegree": 1}, "exclude each other"),
        ({"indegree": 1, "probability": 0.5}, "exclude each other"),
        ({"indegree": 1.5}, "indegree must be whole numbers"),
        ({"indegree": -1}, "indegree must be whole numbers"),
        ({"outdegree": [1, 2]}, "outdegree must be one number, or one for each cell .9."),
        ({"indegree": 1, "rng": gc.GenesisRNG(1)}, "GENESIS has no equivalent of indegree"),
        ({"indegree": 2, "probability": lambda x, y, z: x == 0}, "only 1 candidate with a prob"),
        ({"probability": lambda x, y, z: x[:2]}, "one number for each pair, .* for 81 pairs"),
        (
            {"probability": lambda x, y, z: x * np.nan},
            r"finite numbers, got nan at .* = \(0.0, 0.0, 0.0",
        ),
        ({"probability": lambda x, y, z: None}, "result must be numbers, got None"),
    ],
)
def test_errors(options, message):
    with pytest.raises(gc.GenconnError, match=message):
        gc.planarconnect(SHEET[:9], SHEET[:9], **options)
