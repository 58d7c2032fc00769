"""Limits to some cells, warnings, and errors."""

import inspect
import pickle

import numpy as np
import pytest
from helpers import assert_same, pairs, rows

import genconn as gc

CELLS = gc.createmap(6, 6, delta=(40e-6, 40e-6))
NEAR = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 1e-4, 1e-4, 1)}
NAN, INF = float("nan"), float("inf")


@pytest.fixture
def c():
    return gc.volumeconnect(CELLS, CELLS, **NEAR)


def test_a_new_list(c):
    assert [a.dtype for a in (c.i, c.j, c.weight, c.delay)] == [np.int32] * 2 + [np.float32] * 2
    assert set(c.weight) == {1} and set(c.delay) == {0} and c.shape == (36, 36)
    assert_same(c, gc.volumeconnect(CELLS[:, :2], CELLS[:, :2].tolist(), **NEAR))
    assert len(gc.planarconnect(CELLS, CELLS)) == 36**2


def test_commands_work_in_place(c):
    held = c.weight
    gc.volumeweight(c, fixed=2)
    assert set(held) == {2}


def test_a_list_keeps_its_own_copy_of_the_positions():
    cells = CELLS.copy()
    c = gc.volumeconnect(cells, cells)
    cells *= 2
    gc.volumedelay(c, radial=1)
    assert c.delay[1] == np.float32(40e-6)


def test_indices_cannot_be_edited_even_after_pickling(c):
    for array in (c.i, pickle.loads(pickle.dumps(c)).j):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 10**9


@pytest.mark.parametrize(
    "command", [gc.volumeweight, gc.volumeweight2, gc.planardelay, gc.volumedelay3]
)
def test_noise_on_a_certain_rule_is_genesis_with_or_without_rng_in_connect(command, c):
    replayed = gc.volumeconnect(CELLS, CELLS, rng=gc.GenesisRNG(1), **NEAR)
    for made in (c, replayed):
        command(made, fixed=1, uniform=0.5, rng=gc.GenesisRNG(1))
    assert sorted(rows(c)) == sorted(rows(replayed))


@pytest.mark.parametrize(("command", "end"), [(gc.volumeweight, 0), (gc.volumeweight2, 1)])
def test_a_path_limits_the_synapses_and_orders_the_draws(command, end, c):
    paths = [8, 2, 14], [9, 1, 7, 3]
    command(c, fixed=2, uniform=0.5, sources=paths[0], destinations=paths[1], rng=gc.GenesisRNG(2))
    chosen = [p for p in pairs(c) if p[0] in paths[0] and p[1] in paths[1]]
    chosen.sort(key=lambda pair: paths[end].index(pair[end]))
    rng = gc.GenesisRNG(2)
    expected = {pair: 2 + 2 * np.float32(rng.rand(-0.5, 0.5)) for pair in chosen}
    assert c.weight.tolist() == [expected.get(pair, 1) for pair in pairs(c)]


def test_normalising_some_sources(c):
    gc.normalizeweights(c, fixed=6, sources=slice(0, 3), destinations=[1])
    assert c.weight.tolist() == [2 if j == 1 and i < 3 else 1 for i, j in pairs(c)]


def warned(category, match, call, *args, **options):
    with pytest.warns(category, match=match) as caught:
        result = call(*args, **options)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert issubclass(category, gc.GenconnWarning)
    return result


@pytest.mark.parametrize("rng", [1, gc.GenesisRNG(1)])
@pytest.mark.parametrize(
    "options",
    [
        {"relative": True, "destmask": gc.ellipse(0, 0, 40e-6, 40e-6)},
        {"relative": True, "desthole": gc.box(-80e-6, -1, 80e-6, 1), "probability": 0.05},
        {"destmask": gc.box(-1, -1, 120e-6, 1)},
        {"sourcemask": gc.box(-1, -1, 120e-6, 1), "destmask": gc.box(-1, -1, 120e-6, 1)},
    ],
)
def test_edge_warning(options, rng):
    warned(gc.EdgeWarning, "within rounding", gc.planarconnect, CELLS, CELLS, rng=rng, **options)


def test_the_edge_of_a_large_lattice_is_noticed():
    cells, disc = gc.createmap(300, 300, (40e-6, 40e-6)), gc.ellipse(0, 0, 2e-4, 2e-4)
    options = {"relative": True, "destmask": disc, "probability": 0.01}
    warned(gc.EdgeWarning, "pair of source", gc.planarconnect, cells, cells, **options)


def test_edges_that_rounding_cannot_move_give_no_warning():
    flat = gc.box(-1, -1, 0, 1, 1, 0)
    c = gc.volumeconnect(CELLS, CELLS, relative=True, destmask=flat, desthole=gc.box(*[0] * 6))
    assert len(c) == 36 * 35
    whole = gc.createmap(3, 3)
    assert len(gc.planarconnect(whole, whole, relative=True, destmask=gc.ellipse(0, 0, 1, 1))) == 33


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sourcemask": gc.box(1, 1, 2, 2)}, "no source"),
        ({"destmask": []}, "no destination"),
        ({"destmask": gc.ellipse(0, 0, 1, 0), "relative": True}, "no pair"),
        ({"probability": 0}, "no pair"),
    ],
)
def test_empty_warning(options, cause):
    c = warned(gc.EmptyWarning, cause, gc.planarconnect, CELLS, CELLS, **options)
    gc.volumeweight3(c, decay=(1, 1, 0, 1), uniform=0.1)
    gc.normalizeweights(c, fixed=1)
    assert len(c) == len(c.weight) == 0


def test_other_warnings(c):
    warned(gc.EmptyWarning, "select no synapse", gc.syndelay, c, 1, sources=[0], destinations=[35])
    warned(gc.PeriodWarning, "span 0.0002 in y", gc.volumedelay3, c, radial=1, pbc=(1, 1e-4, 1))
    warned(gc.PeriodWarning, "in x", gc.volumeconnect3, CELLS, CELLS, pbc=(1e-4, 1e-4, 1))
    warned(gc.GenconnWarning, "adds no noise", gc.volumeweight, c, fixed=1, gaussian=(1e-9, 2e-9))
    warned(gc.ClampWarning, f"{len(c)} of {len(c)}", gc.volumeweight, c, fixed=-2, uniform=0.1)
    warned(gc.GenconnWarning, "36 destinations .* sum to 0", gc.normalizeweights, c, fixed=1)
    assert set(c.weight) == {0}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": CELLS.T}, r"sources must have shape .* got shape \(3, 36\); is it transposed"),
        ({"destinations": [[0, NAN]]}, r"destinations must be finite .* nan at index \(0, 1\)"),
        ({"sources": [[0, 1], [0]]}, "sources must be numbers"),
        ({"sources": [[1e30, 0]]}, "sources must be within 1e\\+18"),
        ({"destmask": gc.box(0, 0, 1, 1)}, r"destmask must be 3-D .* got box\(0.0, 0.0, 1.0"),
        ({"desthole": (0, 0, 0, 1, 1, 1)}, "desthole must be a box"),
        ({"probability": NAN}, "probability must be finite, got nan"),
        ({"probability": -0.5}, "probability must be 0 or more, got -0.5"),
        ({"probability": "0.5"}, "probability must be a number, got '0.5'"),
        ({"decay": (1, 1, 0)}, r"decay must be 4 numbers \(rate, max, min, power\)"),
        ({"decay": (-1, 1, 0, 0.5)}, "decay must be a rate of 0 or more"),
        ({"pbc": (1, -1, 1)}, r"pbc must be three periods, each above 0.* got \(1, -1, 1\)"),
        ({"pbc": (1, INF, 1)}, r"pbc \(Ly\) must be finite"),
        ({"relative": "no"}, "relative must be True or False"),
        ({"targets": [36]}, "targets must be indices from 0 to 35, got 36"),
        ({"targets": [-1]}, "targets must be indices from 0 to 35, got -1"),
        ({"targets": [True]}, r"targets must be a mask of shape \(36,\)"),
        ({"targets": [0.5]}, "targets must be a flat list of whole numbers"),
        ({"rng": 1.5}, "rng must be a GenesisRNG"),
        ({"probabilty": 1}, "there is no option 'probabilty'; did you mean 'probability'"),
        ({"max_synapses": 100}, "this would make about 1.3e\\+03 synapses"),
    ],
)
def test_bad_connect(options, message):
    with pytest.raises(gc.GenconnError, match="^volumeconnect3: " + message):
        gc.volumeconnect3(**{"sources": CELLS, "destinations": CELLS, **options})


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        (gc.volumedelay3, {"radial": -0.5}, "radial must be a speed above 0, got -0.5"),
        (gc.volumedelay2, {"radial": 1e-60}, "radial must be a speed above 0"),
        (gc.volumedelay, {"radial": 1e-60, "uniform": 0.1}, ".* not finite"),
        (gc.volumedelay, {}, "you must give fixed, radial or function"),
        (gc.syndelay, {}, "you must give delay"),
        (gc.volumedelay, {"fixed": 1, "radial": 2}, "fixed=1 and radial=2 exclude each other"),
        (gc.volumeweight, {"fixed": 1, "uniform": 1, "gaussian": (1, 1)}, "uniform=1 and gaussian"),
        (gc.volumeweight, {"fixed": 1e39}, "fixed must be at most 3.4e\\+38"),
        (gc.volumeweight, {"decay": (-1e7, 1, 0)}, ".* not finite"),
        (gc.volumeweight2, {"fixed": 1, "pbc": (1, 1, 1)}, "there is no option 'pbc'"),
        (
            gc.volumeweight,
            {"fixed": 1, "gaussian": (1, 1e-7)},
            "gaussian .* redrawing might never end",
        ),
        (gc.volumeweight, {"fixed": 1, "gaussian": (1e30, 1e30)}, "gaussian must be an sd"),
        (
            gc.volumeweight,
            {"fixed": 1, "exponential": (1, 0)},
            "exponential .* redrawing might never end",
        ),
        (
            gc.volumeweight,
            {"fixed": 1, "exponential": (0, -1)},
            "exponential .* redrawing might never end",
        ),
        (gc.volumeweight, {"fixed": 1, "sources": [1, 1]}, "sources must be cells with no repeats"),
        (gc.normalizeweights, {}, "you must give fixed, uniform or gaussian"),
        (gc.normalizeweights, {"uniform": 1}, "uniform must be 2 numbers"),
    ],
)
def test_a_bad_edit_changes_nothing(command, options, message, c):
    before, rng = c.copy(), gc.GenesisRNG(1)
    with pytest.raises(gc.GenconnError, match=f"^{command.__name__}: {message}"):
        command(c, rng=rng, **options)
    assert_same(c, before)
    assert c.history == before.history
    assert rng.random() == gc.GenesisRNG(1).random()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gc.box(0, 0, 1), "box: takes 4 or 6 numbers, got 3"),
        (lambda: gc.ellipse(0, 0, NAN, 1), "ellipse: number 3 must be finite"),
        (lambda: gc.createmap(-1, 2), "createmap: nx must be a whole number from 0"),
        (lambda: gc.createmap(10**6, 10**6), r"createmap: nx \* ny must be at most"),
        (lambda: gc.createmap(2, 2, delta=1), "createmap: delta must be 2 numbers"),
        (lambda: gc.GenesisRNG(1, "spring"), "did you mean 'sprng'"),
        (lambda: gc.GenesisRNG(2**31), "seed must be a whole number from"),
        (lambda: gc.GenesisRNG(-(10**6)), "first seed of the generator nr must be at least -54773"),
        (lambda: gc.volumeweight(CELLS, fixed=1), "needs a Connections, got a ndarray"),
        (lambda: gc.volumedelay(gc.Connections([0], [0]), radial=1), "radial needs positions"),
        (lambda: gc.Connections([0, 1], [0]), "i and j must be equally long, got 2 and 1"),
        (lambda: gc.Connections([2], [0], shape=(2, 2)), "i must be indices from 0 to 1, got 2"),
        (lambda: gc.Connections([0], [0], [1, 2]), "weight must be one number or 1"),
        (lambda: gc.concatenate([]), "needs at least one"),
        (
            lambda: gc.concatenate([gc.volumeconnect(p, p) for p in (CELLS, -CELLS)]),
            "other positions",
        ),
    ],
)
def test_other_errors(call, message):
    with pytest.raises(gc.GenconnError, match=message):
        call()


@pytest.mark.parametrize("rng", [1, gc.GenesisRNG(1)])
def test_a_trillion_synapses_are_refused_with_an_estimate(rng):
    cells = gc.createmap(1000, 1000)
    with pytest.raises(gc.GenconnError, match=r"about 1e\+12 synapses .* max_synapses"):
        gc.planarconnect(cells, cells, rng=rng)


def test_the_limit_can_be_raised_and_counts_synapses_not_pairs():
    assert len(gc.planarconnect(CELLS, CELLS, max_synapses=36**2)) == 36**2
    cells = gc.createmap(500, 500)
    assert abs(len(gc.planarconnect(cells, cells, probability=1e-7, rng=1)) - 6250) < 400


def test_every_command_is_documented():
    assert all(inspect.getdoc(getattr(gc, name)) for name in gc.__all__ if name != "__version__")
