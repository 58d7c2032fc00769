"""Long lists go round Brian2's connect, and must leave just what it leaves."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, Synapses, ms, prefs

import genconn as gc
import genconn.brian as gb


@pytest.mark.parametrize("index", [None, "k"])
@pytest.mark.parametrize("target", ["numpy", pytest.param("cython", marks=pytest.mark.slow)])
def test_a_long_list_gives_what_connect_gives(target, index, monkeypatch):
    monkeypatch.setitem(prefs, "codegen.target", target)
    i, j = np.random.default_rng(0).integers(0, 300, (2, 140_000))
    states = []
    for ours in (True, False):
        cells = NeuronGroup(500, "v : 1", threshold="t == 0*ms and i % 3 == 0")
        S = Synapses(cells[50:350], cells[200:], "w : 1", "v += w", multisynaptic_index=index)
        S.connect(i=[3, 4], j=[5, 6])
        if ours:
            gb.load(S, gc.Connections(i, j, weight=j, delay=(i % 4) * 2.0**-13))
        else:
            S.connect(i=i, j=j)
            S.w[2:], S.delay_[2:] = j, (i % 4) * 2.0**-13
        Network(cells, S).run(0.3 * ms)
        names = "i", "j", "w", "delay", index or "i", "N_incoming", "N_outgoing"
        states.append([len(S), cells.v[:].tolist(), *(getattr(S, n)[:].tolist() for n in names)])
    assert states[0] == states[1] and any(states[0][1])
