"""LENS's patterns, and the Network."""

import hashlib

import numpy as np
import pytest
from helpers import ALPHA, assert_binomial, pairs, rows
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import genconn as gc
from genconn.rules.groups.patterns import PATTERNS

sizes = st.sampled_from([1, 2, 64, 100]) | st.integers(1, 150)
percents = st.sampled_from([0, 100, 29, 50, 99]) | st.integers(0, 100)
seeds = st.integers(0, 10**6)


def link(projection, senders, receivers, strength=None, **options):
    groups = gc.Group("a", senders), gc.Group("b", receivers)
    network = gc.connect_groups(*groups, projection=projection, strength=strength, **options)
    return network.projections[0].connections


def degrees(c):
    assert len(set(pairs(c))) == len(c)
    return [set(np.bincount(end, minlength=n)) for end, n in zip((c.i, c.j), c.shape, strict=True)]


@given(sizes, sizes, percents, seeds)
@example(100, 100, 29, 0)
def test_degree_guarantees(n, m, percent, seed):
    make = lambda pattern: link(pattern, n, m, percent / 100, rng=seed)  # noqa: E731
    out = percent * m // 100
    assert degrees(make("FIXED_IN"))[1] == {percent * n // 100}
    assert degrees(make("FIXED_OUT"))[0] == {out}
    assert degrees(make("FAIR")) == [{out}, {n * out // m, -(-n * out // m)}]
    assert degrees(make("FULL")) == [{m}, {n}]
    assert pairs(make("ONE_TO_ONE")) == [(k, k) for k in range(min(n, m))]
    fan = [(i, (i * m // n - out // 2 + k) % m) for i in range(n) for k in range(out)]
    assert pairs(make("FAN")) == fan
    drawn = make("RANDOM")
    degrees(drawn)
    assert stats.binomtest(len(drawn), n * m, percent / 100).pvalue > 1e-7


def test_floors_are_of_the_strength_as_written():
    for strength, size, count in ((1 / 3, 3, 1), (np.float32(0.29), 100, 29), (0.2899999, 100, 28)):
        assert len(link("FIXED_OUT", 1, size, strength)) == count


@given(st.sampled_from(list(PATTERNS)), sizes, sizes, percents, seeds)
def test_targets_add_up(pattern, n, m, percent, seed):
    owner = np.random.default_rng(seed).integers(0, 3, m)
    parts = [link(pattern, n, m, percent / 100, rng=seed, targets=owner == k) for k in range(3)]
    assert all((owner[part.j] == k).all() for k, part in enumerate(parts))
    whole = link(pattern, n, m, percent / 100, rng=seed)
    assert sorted(rows(gc.concatenate(parts))) == sorted(rows(whole))


@pytest.mark.parametrize("pattern", ["RANDOM", "FIXED_IN", "FIXED_OUT", "FAIR"])
@pytest.mark.parametrize("strength", [0.1, 0.5, 0.9])
def test_every_pair_is_as_likely(pattern, strength):
    seen = np.zeros((10, 20))
    for seed in range(300):
        c = link(pattern, 10, 20, strength, rng=seed)
        seen[c.i, c.j] += 1
    assert_binomial(seen, seen * 0 + 300 * strength, seen * 0 + 300 * strength * (1 - strength))


def test_fair_senders_overlap_as_random_sets_do():
    c = link("FAIR", 200, 200, 0.5, rng=1)
    matrix = np.zeros((200, 200))
    matrix[c.i, c.j] = 1
    for shared in (matrix @ matrix.T, matrix.T @ matrix):
        overlaps = shared[np.triu_indices(200, 1)]
        assert overlaps.std() == pytest.approx(stats.hypergeom(200, 100, 100).std(), rel=0.05)
        assert abs(np.diagonal(shared, 1).mean() - 50) < 1.5


def test_weights():
    assert stats.kstest(link("FULL", 99, 99, rng=1).weight, stats.uniform(-1, 2).cdf).pvalue > ALPHA
    weights = link("FULL", 99, 99, mean=3, range=0.5, rng=1).weight
    assert stats.kstest(weights, stats.uniform(2.5, 1).cdf).pvalue > ALPHA
    assert set(link("one", 5, 5).weight) == {1}


def test_a_chain():
    hidden = [gc.Group("h1", 10), gc.Group("h2", 10)]
    layers = gc.Group("in", 20), hidden, gc.Group("out", 4)
    options = {"projection": "fai", "strength": 0.5, "rng": 1}
    network = gc.connect_groups(*layers, bidirectional=True, **options)
    made = {(p.source, p.target): p for p in network.projections}
    forward = [("in", "h1"), ("in", "h2"), ("h1", "out"), ("h2", "out")]
    assert list(made)[::2] == forward and list(made)[1::2] == [pair[::-1] for pair in forward]
    assert all(p.type == p.source and not p.frozen for p in network.projections)
    there, back = (set(pairs(made[ends].connections)) for ends in (("in", "h1"), ("h1", "in")))
    assert there != {pair[::-1] for pair in back} and there != set(
        pairs(made["in", "h2"].connections)
    )
    assert there == set(pairs(gc.connect_groups(*layers, **options).projections[0].connections))
    assert {name: len(p) for name, p in network.populations.items()} == {
        "in": 20,
        "h1": 10,
        "h2": 10,
        "out": 4,
    }


def test_types_frozen_links_lesions_and_named_targets():
    a, b = gc.Group("a", 3, lesioned=[1]), gc.Group("b", 2, lesioned=[True, False])
    (p,) = gc.connect_groups(a, b, projection="U", type="t1").projections
    assert (pairs(p.connections), p.type) == ([(0, 1), (2, 1)], "t1")
    assert gc.connect_groups(a, b, projection="O").projections[0].frozen
    assert not gc.connect_groups(a, b, projection="O", frozen=False).projections[0].frozen
    network = gc.connect_groups(a, b, a, targets={"b": [0]})
    assert [len(p.connections) for p in network.projections] == [3, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"projection": "fi"}, "'fi' is ambiguous: FIXED_IN, FIXED_OUT$"),
        ({"projection": "FARE"}, "no projection 'FARE'; did you mean"),
        ({"projection": "FAIR"}, "FAIR needs a strength"),
        ({"projection": "FAN", "strength": 1.5}, "strength must be from 0 to 1, got 1.5"),
        ({"projection": "RANDOM", "strength": -0.1}, "strength must be from 0 to 1"),
        ({"range": -1}, "range must be 0 or more"),
        ({"rng": gc.GenesisRNG(1)}, "a command of LENS, not of GENESIS"),
        ({"targets": {"c": [0]}}, "no population 'c'"),
        ({"max_synapses": 5}, "about 9 synapses"),
    ],
)
def test_errors(options, message):
    with pytest.raises(gc.GenconnError, match=message):
        gc.connect_groups(gc.Group("a", 3), gc.Group("b", 3), **options)


def test_bad_layers():
    a = gc.Group("a", 3)
    for layers, message in (
        ([a], "two or more"),
        ([a, []], "layer 2"),
        ([a, gc.Group("a", 4)], "two different"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            gc.connect_groups(*layers)


def test_a_network_by_hand():
    cells = gc.createmap(3, 1)
    network = gc.Network({"E": cells, "I": 2})
    c = network.connect("E", "I", gc.Connections([0, 1], [0, 0], weight=[2, 3])).connections
    assert (c.shape, c.source_positions.tolist(), c.weight.tolist()) == (
        (3, 2),
        cells.tolist(),
        [2, 3],
    )
    assert "2 populations, 1 projection, 2 synapses" in repr(network)
    for ends, wrong, message in (
        (("E", "i"), c, "no population 'i'"),
        (("I", "E"), c, "is for 3 cells, but I has 2"),
        (("E", "E"), gc.volumeconnect(cells + 1, cells), "differ from those of E"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            network.connect(*ends, wrong)
    assert len(network.projections) == 1


def test_names_stay_text_in_a_notebook_and_on_a_terminal():
    network = gc.connect_groups(gc.Group("<b>\x1b[2J", 1), gc.Group("b", 20))
    assert "&lt;b&gt;" in network._repr_html_() and "<b>" not in network._repr_html_()
    assert "\x1b" not in repr(network)
    assert network.projections[0].connections._repr_html_().count("<tr>") == 12


# A seed keeps its network in every release: these may never change.
PINNED = {
    "FULL": "2dd880814d7e74c1",
    "UNLESIONED": "2dd880814d7e74c1",
    "RANDOM": "f53dc43a5df93a59",
    "FIXED_IN": "ce96992df38c86d5",
    "FIXED_OUT": "fc18e0949d54a46e",
    "FAIR": "ed0c394ee0f2879b",
    "FAN": "9fa492233e779126",
    "ONE_TO_ONE": "47708638d357920c",
}


def fingerprint(pattern):
    c = link(pattern, 70, 90, 0.3, rng=7)
    return hashlib.sha256(c.i.tobytes() + c.j.tobytes() + c.weight.tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_seed_keeps_its_links(pattern):
    assert fingerprint(pattern) == PINNED[pattern]


@pytest.mark.parametrize(("chain", "both_ways"), [("aa", True), ("abab", False), ("aba", True)])
def test_a_link_of_one_type_is_never_made_twice(chain, both_ways):
    with pytest.raises(gc.GenconnError, match="second link of type '[ab]' from unit 0 to unit 0"):
        gc.connect_groups(*(gc.Group(name, 3) for name in chain), bidirectional=both_ways, rng=1)
