import brian2 as b2
import numpy as np
import pytest
from brian2 import ms, nS
from helpers import assert_same, pairs

import genconn as gc
import genconn.brian as gb

LEARN = "w += 1 - int(frozen)"


def group(size, name="cells*"):
    return b2.NeuronGroup(size, "v : 1", threshold="True", reset="", name=name)


def test_a_chain_has_the_engines_links():
    sizes = {"a": 8, "h1": 4, "h2": 6, "out": 2}
    options = {"projection": "FAIR", "strength": 0.5, "bidirectional": True, "rng": 1}
    a, h1, h2, out = (gc.Group(*item) for item in sizes.items())
    expected = gc.connect_groups(a, [h1, h2], out, **options).projections
    a, h1, h2, out = (group(size, name) for name, size in sizes.items())
    made = gb.connect_groups(a, [h1, h2], out, on_pre="v += w", **options)
    for s, projection in zip(made, expected, strict=True):
        assert (s.source.name, s.target.name) == (projection.source, projection.target)
        assert_same(gb.read(s), projection.connections)


@pytest.mark.parametrize("device", ["runtime", pytest.param("standalone", marks=pytest.mark.slow)])
def test_plasticity_code_sees_frozen_links(device, request):
    if device == "standalone":
        request.getfixturevalue(device)
    a, b = group(2), group(2)
    (frozen,) = gb.connect_groups(a, b, projection="ONE_TO_ONE", on_pre=LEARN)
    (free,) = gb.connect_groups(a, b, mean=1, range=0, on_pre=LEARN)
    mixed = b2.Synapses(a, b, "w : 1\nfrozen : boolean", on_pre=LEARN)
    gb.connect_groups(mixed, projection="ONE_TO_ONE")
    gb.connect_groups(mixed, mean=0, range=0)
    b2.Network(a, b, frozen, free, mixed).run(0.3 * ms)
    assert (set(frozen.w[:]), set(free.w[:])) == ({1}, {4})
    assert mixed.w[:].tolist() == [1, 1, 3, 3, 3, 3]


def test_a_pattern_on_one_synapses():
    a, b = group(3), group(2)
    s = b2.Synapses(a, b, "g : siemens")
    with pytest.raises(gc.GenconnError, match="needs mean and range; give both in siemens"):
        gb.connect_groups(s, variable="g")
    weights = {"variable": "g", "mean": 2 * nS, "range": 0 * nS}
    gb.connect_groups(s, projection="unl", lesioned={a: [0, 1]}, **weights)
    assert pairs(gb.read(s)) == [(2, 0), (2, 1)] and s.g[:] / nS == pytest.approx(2)
    for options, message in (
        ({"frozen": True}, "mix frozen"),
        ({"bidirectional": True}, "two Syn"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            gb.connect_groups(s, **weights, **options)
    assert len(s) == 2


def test_a_network_of_cell_parts_loads_by_cell():
    parts = gc.Population("dendrites", cells=[0, 0, 2])
    network = gc.Network([gc.Population("in", 1), parts])
    network.connect("in", "dendrites", gc.Connections([0, 0], [1, 2], [5, 6], 1e-3))
    groups = {"in": group(1), "dendrites": group(3)}
    (s,) = gb.load_network(network, groups, on_pre="v += w")
    assert pairs(gb.read(s)) == [(0, 0), (0, 2)] and s.w[:].tolist() == [5, 6]
    for wrong, message in (
        ({"in": groups["in"]}, "no group is given for the population 'dendrites'"),
        ({**groups, "in": group(2)}, "in needs a group of 1 cell, got one of 2"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            gb.load_network(network, wrong, on_pre="v += w")


def test_a_lens_stream_and_lens_lines_give_the_engines_links():
    a, b = (b2.NeuronGroup(size, "v : 1") for size in (7, 5))
    options = {"projection": "FAIR", "strength": 0.5}
    wanted = gc.connect_groups(gc.Group("a", 7), gc.Group("b", 5), rng=gc.LensRNG(9), **options)
    by_call, by_line = (b2.Synapses(a, b, "w : 1") for _ in range(2))
    gb.connect_groups(by_call, rng=gc.LensRNG(9), **options)
    gb.run_commands("seed 9; connectGroups a b -p FAIR -s 0.5", by_line)
    c = wanted.projections[0].connections
    for synapses in (by_call, by_line):
        assert np.array_equal([synapses.i[:], synapses.j[:], synapses.w[:]], [c.i, c.j, c.weight])
    with pytest.raises(gc.GenconnError, match="second link"):
        gb.run_commands("connectGroups a b", by_line)
    assert len(by_line) == len(c)
