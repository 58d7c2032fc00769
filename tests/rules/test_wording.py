"""In the messages of the wiring commands, one is singular, and the advice can be followed."""

import numpy as np
import pytest

import genconn as gc
from genconn.adapters import Conversion

CELLS = gc.createmap(2, 1)


def test_one_weight_and_one_destination_are_singular():
    c = gc.Connections([0], [0])
    with pytest.warns(gc.ClampWarning, match="1 of 1 weight became negative .* and was set to 0"):
        gc.volumeweight(c, fixed=-1, uniform=0.1, rng=1)
    with pytest.warns(gc.GenconnWarning, match=r"onto 1 destination \(the first"):
        gc.normalizeweights(c, fixed=1)


def test_one_draw_is_singular():
    rng = gc.GenesisRNG(5, "sprng")
    rng.random()
    assert repr(rng) == "<GenesisRNG: sprng, seed 5, 1 draw used>"


def test_the_advice_for_a_short_delay_works():
    with pytest.raises(gc.GenconnError, match=r"1 of 1 delay is below .* short_delays='lift'"):
        Conversion(1.0, short_delays="refuse").steps(np.zeros(1), 1e-4, least=1)
    with pytest.warns(gc.DelayWarning, match="and was raised to it"):
        assert Conversion(1.0, short_delays="lift").steps(np.zeros(1), 1e-4, least=1) == [1]


def test_the_advice_for_missing_positions_works():
    with pytest.raises(gc.GenconnError, match="with source_positions= and dest_positions="):
        gc.volumedelay(gc.Connections([0], [1]), radial=2)
    c = gc.Connections([0], [1], source_positions=CELLS, dest_positions=CELLS)
    gc.volumedelay(c, radial=2)
    assert c.delay == [0.5]


def test_the_advice_for_autapses_between_different_arrays_works():
    with pytest.warns(gc.GenconnWarning, match="small desthole at the origin with relative=True"):
        gc.planarconnect(CELLS[:1], CELLS, autapses=False)
    c = gc.planarconnect(CELLS[:1], CELLS, relative=True, desthole=gc.ellipse(0, 0, 0.1, 0.1))
    assert c.j.tolist() == [1]


def test_the_advice_for_a_second_link_works():
    network = gc.connect_groups(gc.Group("a", 1), gc.Group("b", 1), rng=1)
    with pytest.raises(gc.GenconnError, match="give the new links another type"):
        gc.connect_groups("a", "b", network=network)
    assert gc.connect_groups("a", "b", network=network, type="other").synapse_count == 2
