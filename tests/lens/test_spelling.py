"""connectGroups has LENS's name, and takes LENS's options as keywords."""

import brian2
from helpers import assert_same

import genconn as gc
import genconn.brian as gb

LINES = "seed 7\nconnectGroups a b -projection FAIR -strength 0.5 -mean 2 -range 0.1 -type t"
KEYWORDS = {"projection": "FAIR", "strength": 0.5, "mean": 2, "range": 0.1, "type": "t"}


def test_the_function_gives_the_links_of_the_line():
    (expected,) = gc.run_commands(LINES, {"a": 8, "b": 6}).projections
    network = gc.connectGroups(gc.Group("a", 8), gc.Group("b", 6), rng=gc.LensRNG(7), **KEYWORDS)
    assert_same(network.projections[0].connections, expected.connections)

    groups = [brian2.NeuronGroup(size, "v : 1") for size in (8, 6)]
    (synapses,) = gb.connectGroups(*groups, rng=gc.LensRNG(7), **KEYWORDS)
    assert_same(gb.read(synapses), expected.connections)
