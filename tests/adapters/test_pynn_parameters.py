"""The connector gives what PyNN's own connectors give."""

import os
import subprocess
import sys

import numpy as np
import pytest
from pyNN.core import IndexBasedExpression
from pyNN.random import NumpyRNG, RandomDistribution
from pyNN.space import Space
from rigs import PYNN, PyNN

import genconn as gc

PAIRS = gc.Connections([2, 0, 0, 1, 0], [3, 3, 1, 0, 0], 1, 1e-3, shape=(3, 4))


class ByIndex(IndexBasedExpression):
    def __call__(self, i, j):
        return 0.1 + 0.1 * i + 0.01 * j


VALUES = {
    "distance": lambda: "0.1 + 0.02 * d",
    "function": lambda: lambda d: 0.5 / (1 + d),
    "matrix": lambda: np.arange(1, 13).reshape(3, 4) / 20,
    "random": lambda: RandomDistribution("uniform", (0.1, 0.9), rng=NumpyRNG(seed=4)),
    "index": ByIndex,
}


@pytest.fixture(params=PYNN)
def rig(request):
    return PyNN(request.param)


def held(rig, projection, name):
    if rig.back_end == "nest":
        found = projection.nest_connections.get(["source", "target", name])
        return np.array(sorted(zip(*found.values(), strict=True)))
    return np.array(sorted(projection.get(name, "list")))


@pytest.mark.parametrize("kind", VALUES)
def test_parameters_that_vary(rig, kind):
    sim, found = rig.sim, []
    ends = rig.cells(3, [[0, 1], [5, 2], [2, 2]]), rig.cells(4)
    matrix = gc.to_sparse(PAIRS).toarray() > 0
    for connector in (rig.adapter.Connector(PAIRS, weight_scale=0.01), sim.ArrayConnector(matrix)):
        synapse = sim.TsodyksMarkramSynapse(U=VALUES[kind](), weight=0.01, delay=1.0)
        space = Space(periodic_boundaries=((0, 7), None, None))
        projection = sim.Projection(
            *ends, connector, synapse, receptor_type="excitatory", space=space
        )
        found.append(held(rig, projection, "U"))
    np.testing.assert_allclose(*found)
    assert np.ptp(found[0][:, 2]) > 0.01


def test_checking_a_network_uses_up_no_random_numbers(rig):
    network, found = gc.Network({"a": 3, "b": 4}), []
    network.connect("a", "b", PAIRS)
    groups = {"a": rig.cells(3), "b": rig.cells(4)}
    for whole in (True, False):
        options = {
            "weight_scale": 0.01,
            "synapse_type": rig.sim.TsodyksMarkramSynapse(U=VALUES["random"](), delay=1.0),
        }
        (loaded,) = (
            gc.adapters.load_network("pynn", network, groups, **options)
            if whole
            else [rig.adapter.load(PAIRS, *groups.values(), **options)]
        )
        found.append(held(rig, loaded.native, "U"))
    np.testing.assert_array_equal(*found)


def test_distances_from_an_assembly():
    rig = PyNN("neuron")
    source = rig.cells(1, [[0, 3]]) + rig.cells(2, [[0, 4], [0, 5]])
    synapse = rig.sim.TsodyksMarkramSynapse(U="0.1 * d", delay=1.0)
    c = gc.Connections([0, 1, 2], [0, 0, 0], 1, 1e-3)
    loaded = rig.adapter.load(c, source, rig.cells(1), weight_scale=0.01, synapse_type=synapse)
    assert held(rig, loaded.native, "U")[:, 2] == pytest.approx([0.3, 0.4, 0.5])


def stdp(sim, w_max):
    return sim.STDPMechanism(
        timing_dependence=sim.SpikePairRule(
            tau_plus=20.0, tau_minus=20.0, A_plus=0.01, A_minus=0.012
        ),
        weight_dependence=sim.AdditiveWeightDependence(w_min=0, w_max=w_max),
        weight=0.01,
        delay=1.0,
        dendritic_delay_fraction=float(sim.__name__ != "pyNN.brian2"),
    )


@pytest.mark.parametrize("inhibitory", [False, True])
@pytest.mark.parametrize("model", ["IF_cond_exp", "IF_curr_exp", "Izhikevich"])
@pytest.mark.parametrize("plastic", [False, True])
@pytest.mark.parametrize("back_end", PYNN)
def test_the_voltage_is_that_of_pynns_own_connector(back_end, plastic, model, inhibitory):
    traces, c = [], gc.Connections([0], [0], 2, 1.5e-3, shape=(1, 2))
    receptor = "inhibitory" if inhibitory else "excitatory"
    is_negative = inhibitory and model != "IF_cond_exp"
    for ours in (True, False):
        rig = PyNN(back_end)
        sim = rig.sim

        def wire(source, target, sim=sim, rig=rig, ours=ours):
            synapse = stdp(sim, 0.1) if plastic else sim.StaticSynapse(delay=1.0)
            if not ours:
                connector = sim.FromListConnector([(0, 0, -0.02 if is_negative else 0.02, 1.5)])
                return sim.Projection(source, target, connector, synapse, receptor_type=receptor)
            loaded = rig.adapter.load(
                c, source, target, weight_scale=0.01, inhibitory=inhibitory, synapse_type=synapse
            )
            assert rig.adapter.read(loaded).weight == pytest.approx([2])
            return loaded

        if plastic and is_negative:
            with pytest.raises(
                gc.GenconnError, match="learning would make the synapses excitatory"
            ):
                rig.response(wire, model)
            return
        traces.append(rig.response(wire, model))
    np.testing.assert_allclose(*traces, rtol=1e-9)
    assert ((traces[0][0] - traces[0][1]).sum() < 0) == inhibitory


def test_parameters_that_nest_refuses_make_nothing():
    rig = PyNN("nest")
    ends, synapse = (
        (rig.cells(3), rig.cells(4)),
        rig.sim.TsodyksMarkramSynapse(U="0.5 * d", delay=1.0),
    )
    before = rig.count()
    with pytest.raises(gc.GenconnError, match="'U' must be in"):
        rig.adapter.load(PAIRS, *ends, weight_scale=0.01, synapse_type=synapse)
    assert rig.count() == before


def test_positions_that_were_set_cell_by_cell(rig):
    cells = rig.cells(3)
    for k, cell in enumerate(cells):
        cell.position = (5.0 * k, 5.0, 5.0)
    assert rig.adapter.positions(cells[1:], length_unit=1).tolist() == [[5, 5, 5], [10, 5, 5]]


ASSEMBLY = """
import pyNN.brian2 as sim, genconn as gc, genconn_pynn, brian2
brian2.prefs.codegen.target = "numpy"
sim.setup(timestep=0.1)
source = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
cell = lambda: sim.Population(1, sim.IF_cond_exp())
targets = cell() + cell(), cell() + cell()
for target, inhibitory in zip(targets, (False, True)):
    c = gc.Connections([0], [1], 1, 1e-3)
    connector = genconn_pynn.Connector(c, weight_scale=0.01, inhibitory=inhibitory)
    sim.Projection(source, target, connector)
    target.record("v")
sim.run(5)
print(*(float(t.get_data().segments[0].analogsignals[0][-1, 1]) > -65 for t in targets))
"""


@pytest.mark.parametrize("seed", ["0", "1", "2"])
def test_an_assemblys_receptor_does_not_depend_on_the_hash_seed(seed):
    environment = {**os.environ, "PYTHONHASHSEED": seed}
    done = subprocess.run(
        [sys.executable, "-c", ASSEMBLY], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split()[-2:] == ["True", "False"], done.stderr
