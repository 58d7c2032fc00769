"""The connector that runs GENESIS's commands, on PyNN's real back ends."""

import numpy as np
import pytest
from genconn_pynn import RuleConnector, read
from helpers import assert_same, pairs
from pyNN.connectors import Connector
from pyNN.random import NumpyRNG, RandomDistribution
from pyNN.space import Grid2D, Space
from rigs import PYNN, PyNN

import genconn as gc
from genconn.adapters import delay_steps

DISC = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 130e-6, 130e-6, 1)}


@pytest.fixture(params=PYNN)
def sim(request):
    return PyNN(request.param).sim


def sheet(sim, model="IF_cond_exp"):
    return sim.Population(36, getattr(sim, model)(), structure=Grid2D(dx=40.0, dy=40.0))


def table(projection):
    """Return the sorted rows of i, j, weight and delay, as PyNN itself reports them."""
    if "brian2" in type(projection).__module__:  # its own get() numbers a view's cells wrongly
        c, scale = read(projection), projection._connector.factor(projection.post)
        return np.array(sorted(zip(c.i, c.j, c.weight * scale, c.delay * 1e3, strict=True)))
    return np.array(sorted(projection.get(["weight", "delay"], "list")))


@pytest.mark.parametrize("views", [False, True])
@pytest.mark.parametrize("make_rng", [int, gc.GenesisRNG])
def test_the_synapses_are_those_of_the_core_commands(sim, views, make_rng):
    cells = sheet(sim)
    pre, post = (cells[[1, 2, 7, 8, 20, 21]], cells[5:30]) if views else (cells, cells)
    edits = [
        (gc.volumeweight3, {"decay": (1e4, 2, 0, 2), "uniform": 0.2}),
        (gc.volumedelay3, {"radial": 0.13, "gaussian": (0.1, 0.3)}),
        (gc.syndelay, {"delay": 0.33e-3, "add": True}),
    ]
    rng, other = make_rng(3), make_rng(3)
    connector = RuleConnector(
        gc.volumeconnect3, probability=0.6, rng=rng, weight_scale=0.01, **DISC
    )
    ends = pre.positions.T * 1e-6, post.positions.T * 1e-6
    c = gc.volumeconnect3(*ends, probability=0.6, rng=other, **DISC)
    for command, options in edits:
        connector.then(command, rng=rng, **options)
        command(c, rng=other, **options)

    projection = sim.Projection(pre, post, connector, sim.StaticSynapse(weight=5, delay=5))
    expected = zip(c.i, c.j, c.weight * 0.01, delay_steps(c.delay, 1e-4) * 0.1, strict=True)
    assert isinstance(connector, Connector) and len(c) > 30
    np.testing.assert_allclose(table(projection), sorted(expected), rtol=1e-6)
    assert_same(connector.connections, c)
    assert "RuleConnector" in projection.describe()
    sim.run(1)


def test_without_commands_the_synapse_type_gives_weights_and_delays(sim):
    cells = sheet(sim)
    synapse = sim.StaticSynapse(weight=0.003, delay="0.2 + d / 100")
    i, j, weights, delays = table(
        sim.Projection(cells, cells, RuleConnector("volumeconnect", **DISC), synapse)
    ).T
    distances = np.linalg.norm(np.subtract(*cells.positions.T[np.int_([i, j])]), axis=1)
    np.testing.assert_allclose(weights, 0.003, rtol=1e-6)
    np.testing.assert_allclose(delays, (0.2 + distances / 100).round(1), rtol=1e-6)


def test_a_distribution_gives_what_pynns_own_connector_draws(sim):
    cells, tables = sim.Population(4, sim.IF_cond_exp()), []
    for connector in (RuleConnector(gc.volumeconnect), sim.AllToAllConnector()):
        weight = RandomDistribution("uniform", (0.0, 1.0), rng=NumpyRNG(1))
        projection = sim.Projection(cells, cells, connector, sim.StaticSynapse(weight=weight))
        tables.append(sorted(projection.get("weight", "list")))
    np.testing.assert_allclose(*tables)


@pytest.mark.parametrize("options", [{"inhibitory": True}, {}])
def test_an_inhibitory_current_is_negative(sim, options):
    cells = sim.Population(2, sim.IF_curr_exp())
    synapse = sim.StaticSynapse(weight=0.5 if options else -0.5, delay=1.0)
    projection = sim.Projection(cells, cells, RuleConnector(gc.volumeconnect, **options), synapse)
    assert projection.receptor_type == "inhibitory" and set(table(projection)[:, 2]) == {-0.5}


def test_autapses_are_known_by_cell_and_pynns_generator_seeds(sim):
    cells = sim.Population(6, sim.IF_cond_exp())
    connector = RuleConnector(gc.volumeconnect, autapses=False)
    sim.Projection(cells[[0, 1, 4]], cells[[0, 1, 5]], connector)
    assert set(pairs(connector.connections)) == set(np.ndindex(3, 3)) - {(0, 0), (1, 1)}
    drawn = []
    for seed in (1, 1, 2):
        connector = RuleConnector(gc.volumeconnect, probability=0.5, rng=NumpyRNG(seed))
        sim.Projection(cells, cells, connector)
        drawn.append(pairs(connector.connections))
    assert drawn[0] == drawn[1] != drawn[2]


def test_an_empty_result_runs(sim):
    cells = sheet(sim)
    connector = RuleConnector(gc.volumeconnect, destmask=gc.box(0.5, 0.5, 0.5, 1, 1, 1))
    with pytest.warns(gc.EmptyWarning):
        projection = sim.Projection(cells, cells, connector, sim.StaticSynapse(weight="d"))
    sim.run(1)
    assert len(read(projection)) == 0


def test_refusals_and_warnings(sim):
    cells, line, rng = sheet(sim), sim.Population(3, sim.IF_cond_exp()), gc.GenesisRNG(1)
    with pytest.raises(gc.GenconnError, match="RuleConnector: .* only PyNN's default"):
        sim.Projection(line, line, RuleConnector(gc.volumeconnect, **DISC))
    connector = RuleConnector(gc.volumeconnect, probability=0.5, rng=rng)
    with pytest.raises(gc.GenconnError, match="needs weights of 0 or more"):
        sim.Projection(line, line, connector.then(gc.volumeweight, fixed=-1))
    assert rng.random() == gc.GenesisRNG(1).random()
    with pytest.warns(gc.GenconnWarning, match="destmask reaches over 100 m"):
        disc = gc.ellipse(0, 0, 50, 50)
        sim.Projection(cells, cells, RuleConnector(gc.planarconnect, destmask=disc))
    with pytest.warns(gc.GenconnWarning, match="periodic_boundaries"):
        torus = Space(periodic_boundaries=((0, 240), (0, 240), None))
        sim.Projection(cells, cells, RuleConnector(gc.volumeconnect, **DISC), space=torus)


def test_names_are_checked_at_once():
    with pytest.raises(gc.GenconnError, match="one of planarconnect"):
        RuleConnector(gc.volumeweight)
    with pytest.raises(gc.GenconnError, match="did you mean 'radial'"):
        RuleConnector(gc.volumeconnect).then("volumedelay", radial_=1)
