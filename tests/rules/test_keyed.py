"""Keyed streams: the right distributions, however the work is split."""

import hashlib

import numba
import numpy as np
import pytest
from helpers import ALPHA, COLUMNS, assert_binomial, assert_same, by_destination, pairs
from scipy import stats

import genconn as gc

SIDE = 48
LATTICE = gc.createmap(SIDE, SIDE)
SHUFFLED = np.random.default_rng(0).permutation(LATTICE)
TORUS = {"pbc": (SIDE, SIDE, 1), "relative": True}
DISC = gc.ellipsoid(0, 0, 0, 9.3, 9.3, 0.4)
SELF = gc.box(-0.5, -0.5, -0.4, 0.5, 0.5, 0.4)

# Between them these take every path: the sweep, the scatter, and each way of proposing in the tree.
RULES = {
    "sweep-gaussian": (LATTICE, {"destmask": DISC, "desthole": SELF, "decay": (1 / 6, 1, 0, 2)}),
    "sweep-exponential": (LATTICE, {"destmask": DISC, "decay": (1 / 5, 1.3, 0.05, 1)}),
    "sweep-constant": (LATTICE, {"destmask": DISC, "probability": 0.3}),
    "scatter": (LATTICE, {"desthole": SELF, "probability": 0.02}),
    "tree-gaussian": (SHUFFLED, {"destmask": DISC, "desthole": SELF, "decay": (1 / 6, 1, 0, 2)}),
    "tree-constant": (SHUFFLED, {"destmask": DISC, "probability": 0.3}),
    "tree-sparse": (LATTICE, {"destmask": DISC, "probability": 0.03}),
    "tree-fast-decay": (LATTICE, {"decay": (0.5, 1, 0.001, 1.5)}),
    "tree-rising": (LATTICE, {"destmask": DISC, "decay": (0.2, 0, 0.9, 1)}),
    "function": (LATTICE, {"destmask": DISC, "probability": lambda x, y, z: (x > 0) * 0.4 + 0.1}),
    "indegree": (LATTICE, {"destmask": DISC, "indegree": 20}),
    "weighted-outdegree": (LATTICE, {"destmask": DISC, "outdegree": 20, "decay": (0.3, 1, 0, 1)}),
}
BERNOULLI = [name for name in RULES if "degree" not in name]


def connect(name, **more):
    cells, options = RULES[name]
    return gc.volumeconnect3(cells, cells, **{**TORUS, **options, "rng": 7, **more})


def dress(c):
    gc.volumeweight3(c, decay=(0.2, 2, 0, 1), gaussian=(0.1, 0.3), pbc=TORUS["pbc"], rng=7)
    gc.volumedelay3(c, radial=1e3, uniform=0.2, pbc=TORUS["pbc"], rng=7)
    gc.syndelay(c, 1e-3, add=True, exponential=(0.5, 1), rng=7)
    gc.normalizeweights(c, gaussian=(10, 1, 0, 0), rng=7)
    return c


def chance_by_offset(options):
    x, y = np.meshgrid(*[(np.arange(SIDE) + SIDE // 2) % SIDE - SIDE // 2] * 2, indexing="ij")
    r, p = np.hypot(x, y), options.get("probability")
    if callable(p):
        p = p(x, y, 0)
    elif p is None:
        rate, high, low, power = options["decay"]
        p = (high - low) * np.exp(-((rate * r) ** power)) + low
    return (
        np.clip(p, 0, 1)
        * (r <= 9.3 if "destmask" in options else 1 + 0 * r)
        * (r > 0 if "desthole" in options else 1)
    )


@pytest.mark.parametrize("name", BERNOULLI)
def test_each_offset_connects_with_its_probability(name):
    c, (cells, options) = connect(name), RULES[name]
    offset = (cells[c.j] - cells[c.i]).astype(int) % SIDE
    seen = np.bincount(offset[:, 0] * SIDE + offset[:, 1], minlength=SIDE**2)
    p = chance_by_offset(options)
    assert_binomial(seen, p * len(cells), p * (1 - p) * len(cells))


@pytest.mark.parametrize("name", BERNOULLI)
def test_degrees_vary_as_for_independent_pairs(name):
    c, p = connect(name), chance_by_offset(RULES[name][1])
    for column in (c.i, c.j):
        degrees = np.bincount(column, minlength=SIDE**2)
        statistic = ((degrees - p.sum()) ** 2).sum() / (p * (1 - p)).sum()
        assert ALPHA < stats.chi2.sf(statistic, SIDE**2) < 1 - ALPHA


@pytest.mark.parametrize("name", ["sweep-constant", "tree-constant", "scatter"])
def test_seeds_and_reverse_pairs_are_independent(name):
    one, other = set(pairs(connect(name))), set(pairs(connect(name, rng=8)))
    p = RULES[name][1]["probability"]
    assert stats.binomtest(len(one & other), len(one), p).pvalue > ALPHA
    forward = [(i, j) for i, j in one if i < j]
    assert stats.binomtest(sum((j, i) in one for i, j in forward), len(forward), p).pvalue > ALPHA


@pytest.mark.parametrize("name", RULES)
def test_any_split_by_targets_adds_up(name):
    whole, size = by_destination(dress(connect(name))), SIDE**2
    owner = np.random.default_rng(1).integers(0, 2, size)
    for split in (
        [slice(0, 5), slice(5, 700), slice(700, None)],
        [owner == 0, np.flatnonzero(owner)],
    ):
        parts = [dress(connect(name, targets=part)) for part in split]
        assert_same(by_destination(gc.concatenate(parts)), whole)


@pytest.mark.parametrize("name", RULES)
def test_the_thread_count_does_not_matter(name):
    # Were numba to start OpenMP, it would change the number of threads under NEST, which crashes.
    numba.config.THREADING_LAYER = "workqueue"
    most = numba.config.NUMBA_NUM_THREADS
    if most < 2:
        pytest.skip("needs two threads")
    results = []
    for threads in (1, 2):
        numba.set_num_threads(threads)
        results.append(dress(connect(name)))
    numba.set_num_threads(most)
    assert_same(*results)


@pytest.mark.parametrize("size", [1, 5000, 10**9])
def test_chunks_add_up(size):
    cells, options = RULES["tree-sparse" if size == 1 else "sweep-gaussian"]
    options = {**TORUS, **options, "rng": 7, "targets": slice(0, 300)}
    parts = [dress(c) for c in gc.chunks(gc.volumeconnect3, cells, cells, size=size, **options)]
    assert all(len(c) <= size or len(set(c.j)) == 1 for c in parts)
    assert_same(gc.concatenate(parts), dress(gc.volumeconnect3(cells, cells, **options)))


def test_replay_in_chunks_or_for_targets_is_still_genesis():
    options = {**TORUS, "destmask": DISC, "probability": 0.3}
    run = lambda f, *a, **k: f(*a, LATTICE, LATTICE, rng=gc.GenesisRNG(4), **options, **k)  # noqa: E731
    whole = run(gc.volumeconnect3)
    assert_same(gc.concatenate(run(gc.chunks, gc.volumeconnect3, size=9000)), whole)
    part = run(gc.volumeconnect3, targets=slice(10, 20))
    assert_same(part, whole[(whole.j >= 10) & (whole.j < 20)])
    with pytest.raises(gc.GenconnError, match="cannot replay noise on a share"):
        gc.volumeweight(part, fixed=1, uniform=0.1, rng=gc.GenesisRNG(4))


def test_using_the_stream_between_chunks_is_refused():
    rng = gc.GenesisRNG(1)
    with pytest.raises(gc.GenconnError, match="between two chunks"):
        for _ in gc.chunks(gc.volumeconnect, LATTICE, LATTICE, size=99, probability=0.1, rng=rng):
            rng.random()


@pytest.mark.parametrize(
    "rng", [lambda: 3, lambda: gc.GenesisRNG(3, "sprng")], ids=["keyed", "replay"]
)
@pytest.mark.parametrize(
    ("noise", "theory"),
    [
        ({"uniform": 0.5}, stats.uniform(-0.5, 1)),
        ({"gaussian": (0.3, 0.5)}, stats.truncnorm(-5 / 3, 5 / 3, scale=0.3)),
        ({"gaussian": (0.5, 0.4)}, stats.truncnorm(-0.8, 0.8, scale=0.5)),
        ({"exponential": (0.4, 0.6)}, stats.truncexpon(1.5, scale=0.4)),
        ({"exponential": (-0.1, -0.05)}, stats.weibull_max(1, -0.05, 0.1)),
    ],
)
def test_noise(noise, theory, rng):
    c = gc.volumeconnect(LATTICE[:200], LATTICE[:200])
    gc.volumeweight(c, fixed=3, absoluterandom=True, rng=rng(), **noise)
    assert stats.kstest(c.weight - 3, theory.cdf).pvalue > ALPHA


@pytest.mark.parametrize(
    ("target", "theory"),
    [({"uniform": (2, 5)}, stats.uniform(2, 3)), ({"gaussian": (9, 1, 8, 10)}, stats.norm(9, 1))],
)
def test_normalised_sums(target, theory):
    c = gc.volumeconnect(LATTICE[:3], LATTICE)
    gc.normalizeweights(c, rng=1, **target)
    assert stats.kstest(np.bincount(c.j, c.weight), theory.cdf).pvalue > ALPHA


def test_one_seed_gives_independent_numbers_to_each_purpose_and_to_repeated_pairs():
    once = connect("tree-sparse")
    c = gc.concatenate([once, once])
    gc.volumeweight(c, fixed=1, uniform=0.5, rng=7)
    gc.volumedelay(c, fixed=1, uniform=0.5, rng=7)
    delays = c.delay.copy()
    gc.syndelay(c, 1, uniform=0.5, rng=7)
    halves = c.weight[: len(once)], c.weight[len(once) :]
    for a, b in ((c.weight, delays), (delays, c.delay), halves):
        assert stats.pearsonr(a, b).pvalue > ALPHA


def test_generators_advance_and_the_history_has_the_seed():
    generator = np.random.default_rng(5)
    first, second = connect("scatter", rng=generator), connect("scatter", rng=generator)
    assert pairs(first) != pairs(second)
    assert_same(first, connect("scatter", rng=np.random.default_rng(5)))
    unseeded = connect("scatter", rng=None)
    assert_same(unseeded, connect("scatter", rng=unseeded.history[0].rng["seed"]))


@pytest.mark.parametrize(
    "rule", [{"probability": 0.01}, {"probability": 0.04}, {"probability": 0.5}, {"indegree": 9}]
)
@pytest.mark.parametrize("size", [300, 1100])
def test_a_rule_without_geometry_ignores_the_positions(rule, size):
    layouts = LATTICE[:size], SHUFFLED[:size], np.zeros((size, 3))
    first, *others = (gc.volumeconnect(cells, cells, rng=1, **rule) for cells in layouts)
    for other in others:
        assert_same(first, other)


def fingerprint(c):
    return hashlib.sha256(b"".join(getattr(c, name).tobytes() for name in COLUMNS)).hexdigest()[:16]


# A seed keeps its network in every release: these may never change.
PINNED = {
    "sweep-gaussian": "7fad7e6e94c07db2",
    "sweep-exponential": "7bda83e366b71fdb",
    "sweep-constant": "dd51e2ada53ef3e1",
    "scatter": "bd6759efe7715c90",
    "tree-gaussian": "905e1a01c4115c6b",
    "tree-constant": "b266b67d01fd224c",
    "tree-sparse": "7d14982d1e62772e",
    "tree-fast-decay": "3be0b88501fe66a2",
    "tree-rising": "452b18aad56eccbc",
    "function": "dbb45221af4b8105",
    "indegree": "a90b5ed33912f32c",
    "weighted-outdegree": "68f8d91666eb9a34",
}


@pytest.mark.parametrize("name", RULES)
def test_a_seed_keeps_its_network(name):
    assert fingerprint(dress(connect(name))) == PINNED[name]
