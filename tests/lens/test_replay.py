"""LensRNG, connectGroups lines, and networks of several calls."""

import ctypes
import gzip
import json
import platform
import re

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc

# Those that only add groups and connect them.
CASES = [
    case
    for case in json.loads(gzip.decompress((DATA / "lens.json.gz").read_bytes()))
    if "addGroup" in case["script"] and not re.search("randW|reset|setObj", case["script"])
]
GROUPS = {"in": 6, "hid1": 4, "hid2": 4, "out": 3}


def links(network):
    return sorted(
        [f"{p.source}:{i}", f"{p.target}:{j}", weight]
        for p in network.projections
        for i, j, weight in zip(p.connections.i, p.connections.j, p.connections.weight, strict=True)
    )


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs the GNU C library")
@given(st.integers(0, 2**32 - 1))
def test_the_generators_are_the_c_librarys(seed):
    libc, rng = ctypes.CDLL(None), gc.LensRNG(seed)
    libc.drand48.restype, libc.random.restype = ctypes.c_double, ctypes.c_long
    libc.srand48(ctypes.c_long(seed))
    libc.srandom(ctypes.c_uint(seed))
    assert rng._reals(40).tolist() == [libc.drand48() for _ in range(40)]
    assert rng._wholes(40).tolist() == [libc.random() for _ in range(40)]


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_lines_give_the_recorded_links(case):
    lines = case["script"].splitlines()
    rng, sizes = gc.LensRNG(int(lines[0].split()[1])), {}
    for _, name, size, *kind in (line.split() for line in lines if line.startswith("addGroup")):
        sizes[name] = int(size)
        rng.weights(int(size) * (kind in ([], ["OUTPUT"])))
    network = gc.run_commands([line for line in lines if "connect" in line], sizes, rng=rng)
    assert links(network) == sorted(link for link in case["links"] if link[0] != "bias:0")


def test_the_binary_is_followed_where_it_differs_from_the_manual():
    ends = gc.Group("a", 100), gc.Group("b", 7)

    def made(**options):
        return gc.connect_groups(*ends, rng=gc.LensRNG(1), **options).projections[0].connections

    assert np.bincount(made(projection="FAIR", strength=0.53).j).tolist() == [52] * 7
    assert len(made(projection="RANDOM")) == 700
    whole, part = (
        made(projection="FAN", strength=0.5),
        made(projection="FAN", strength=0.5, targets=[2]),
    )
    assert np.array_equal(part.weight, whole.weight[whole.j == 2])
    for options, message in (
        ({"projection": "UNL"}, "no UNLESIONED"),
        ({"strength": 0}, "above 0"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            made(**options)
    with pytest.raises(gc.GenconnError, match="rng must be a GenesisRNG"):
        gc.volumeconnect3([[0, 0]], [[0, 0]], rng=gc.LensRNG(1))


def test_a_line_with_a_prompt_and_braces():
    line = "lens> connectGroups in {hid1 hid2} out -bi -p FAIR -s $half -type t1"
    network = gc.run_commands(line, GROUPS, rng=4, variables={"half": 0.5})
    a, b, c, d = (gc.Group(*item) for item in GROUPS.items())
    options = {"projection": "FAIR", "strength": 0.5, "type": "t1", "bidirectional": True}
    assert links(network) == links(gc.connect_groups(a, [b, c], d, rng=4, **options))


def test_a_line_between_two_arrays():
    lines = "seed 3\nconnectGroups a b -mean -1.0 -range 0.5"
    c = gc.run_commands(lines, gc.createmap(2, 1), gc.createmap(3, 1))
    assert np.array_equal(c.weight, gc.LensRNG(3).weights(6, -1, 0.5))
    with pytest.raises(gc.GenconnError, match="the same group to the same other group"):
        gc.run_commands("connectGroups a b c", gc.createmap(2, 1))


def test_several_calls_build_one_network():
    network = gc.Network(GROUPS)
    for target in ("hid1", "hid2"):
        assert gc.connect_groups("in", target, network=network, rng=1) is network
    gc.connect_groups(["hid1", "hid2"], gc.Group("more", 2), network=network, rng=1)
    first, second = (p.connections.weight for p in network.projections[:2])
    assert not np.array_equal(first, second)
    assert (network.synapse_count, len(network.populations)) == (64, 5)


def test_a_refused_call_changes_neither_network_nor_stream():
    network, rng = gc.connect_groups("in", "out", network=gc.Network(GROUPS)), gc.LensRNG(5)
    with pytest.raises(gc.GenconnError, match="second link"):
        gc.connect_groups(gc.Group("new", 2), "in", "out", network=network, rng=rng)
    assert (len(network.projections), len(network.populations)) == (1, 4)
    assert rng.weights(1) == gc.LensRNG(5).weights(1)
