"""One contract for every adapter, and then each simulator's own traps.

They share a file because the simulators are global, and are slow to start.
"""

import gc as garbage

import numpy as np
import pytest
from helpers import rows
from rigs import PYNN, RIGS, Nest, PyNN

import genconn as gc

MIXED = gc.Connections(
    [3, 0, 0, 1, 0, 3], [0, 2, 2, 1, 0, 2], [1, 2, 3, 4, 0, 6.5], np.arange(2, 8) * 1e-4
)


@pytest.fixture(params=RIGS)
def rig(request):
    return RIGS[request.param]()


@pytest.fixture(params=PYNN)
def pynn(request):
    return PyNN(request.param)


@pytest.fixture
def nest():
    return Nest()


def load(rig, c, source=None, target=None, **options):
    source, target = (
        rig.cells(n) if cells is None else cells for cells, n in ((source, 4), (target, 3))
    )
    return rig.adapter.load(c, source, target, **{**rig.options, **options})


def assert_holds(rig, loaded, c):
    assert sorted(rows(rig.adapter.read(loaded))) == sorted(rows(c))


def onset(trace):
    return int(np.flatnonzero(abs(trace - trace[0]) > 1e-7)[0])


@pytest.mark.parametrize("count", [6, 1, 0])
def test_what_is_loaded_is_read_back(rig, count):
    assert_holds(rig, load(rig, MIXED[:count]), MIXED[:count])


def test_parts_of_groups_are_numbered_from_their_start(rig):
    source, target = rig.cells(9), rig.cells(5)
    assert_holds(rig, load(rig, MIXED, source[2:6], target[1:4]), MIXED)


@pytest.mark.parametrize("inhibitory", [False, True])
def test_spikes_arrive_with_their_sign_weight_and_delay(rig, inhibitory):
    c = gc.Connections([0, 0, 0], [0, 1, 1], [1, 1, 2], [1e-3, 2.5e-3, 2.5e-3])
    first, second = rig.response(lambda *ends: load(rig, c, *ends, inhibitory=inhibitory))
    assert onset(second) - onset(first) == 15
    sizes = [trace[onset(trace) + 20] - trace[0] for trace in (first, second)]
    assert (sizes[0] < 0) == inhibitory and sizes[1] / sizes[0] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("inhibitory", [False, True])
def test_the_voltage_moves_by_the_right_amount_at_the_right_step(rig, inhibitory):
    if getattr(rig, "back_end", "") == "nest":  # or its spike sources fire late
        rig = PyNN("nest", min_delay=0.1)
    c = gc.Connections([0], [0], 3, 2.5e-3, shape=(1, 2))
    trace = rig.response(lambda *ends: load(rig, c, *ends, inhibitory=inhibitory))[0]
    expected = rig.potential(np.maximum(np.arange(len(trace)) * 0.1 + rig.first_sample - 3.5, 0))
    expected *= 3 * rig.options["weight_scale"] * (-1 if inhibitory else 1)
    np.testing.assert_allclose(trace - trace[0], expected, atol=abs(expected).max() * 0.012)


def test_an_empty_list_still_runs(rig):
    assert np.ptp(rig.response(lambda *ends: load(rig, gc.Connections([], []), *ends))) == 0


@pytest.mark.parametrize(
    ("rounding", "steps"), [("nearest", [2, 3, 5, 1]), ("genesis", [2, 3, 5, 2])]
)
def test_every_simulator_gets_the_same_steps(rig, rounding, steps):
    c = gc.Connections(range(4), [0] * 4, 1, [0.15e-3, 0.25e-3, 0.45e-3, 0.12e-3])
    held = rig.adapter.read(load(rig, c, rounding=rounding))
    assert held.delay[np.argsort(held.i)].tolist() == np.float32(np.array(steps) * 1e-4).tolist()


def test_a_delay_of_0(rig):
    c = gc.Connections([0, 1, 2], [0, 0, 0], 1, [0, 0, 1e-3])
    if not rig.least_delay:
        assert_holds(rig, load(rig, c, short_delays="refuse"), c)
        return
    with pytest.raises(gc.GenconnError, match="2 of 3 delays are below .* 0.1 ms"):
        load(rig, c, short_delays="refuse")
    with pytest.warns(gc.DelayWarning, match="2 of 3") as caught:
        loaded = load(rig, c)
    assert len([w for w in caught if w.category is gc.DelayWarning]) == 1
    c.delay[:2] = rig.least_delay
    assert_holds(rig, loaded, c)


def test_a_common_minimum_delay(rig):
    with pytest.warns(gc.DelayWarning, match="3 of 6 .* 0.5 ms"):
        loaded = load(rig, MIXED, min_delay=0.5e-3)
    assert rig.adapter.read(loaded).delay.min() == np.float32(0.5e-3)


def spoiled(column, value):
    c = MIXED.copy()
    getattr(c, column)[-1] = value
    return c


@pytest.mark.parametrize(
    ("c", "options", "message"),
    [
        (spoiled("delay", np.nan), {}, "delay of synapse 5 must be finite"),
        (spoiled("weight", np.inf), {}, "weight of synapse 5 must be finite"),
        (spoiled("delay", -1e-3), {}, "a delay must be from 0"),
        (spoiled("weight", -1), {"inhibitory": True}, "a weight must be 0 or more"),
        (gc.Connections([0, 4], [0, 0], 1, 1e-3), {}, r"the connection list is for \(5, 1\)"),
        (MIXED, {"weight_scale": -1}, "weight_scale must be above 0"),
        (MIXED, {"rounding": "up"}, "'nearest' or 'genesis'"),
    ],
)
def test_bad_input_makes_no_synapse(rig, c, options, message):
    ends = rig.cells(4), rig.cells(3)
    garbage.collect()
    before = rig.count()
    with pytest.raises(gc.GenconnError, match=message):
        load(rig, c, *ends, **options)
    assert rig.count() == before


@pytest.mark.parametrize("points", [[[1.0, 2.0]], [[1.0, 2.0], [-3.0, 4.0], [5.0, 0.5]]])
def test_positions_come_in_metres(rig, points):
    got = rig.adapter.positions(rig.cells(len(points), points), length_unit=1e-6)
    assert got.tolist() == np.float32([[x * 1e-6, y * 1e-6, 0] for x, y in points]).tolist()


def test_cells_without_positions(rig):
    with pytest.raises(gc.GenconnError, match="^positions: "):
        rig.adapter.positions(rig.cells(3), length_unit=1)


@pytest.mark.parametrize("name", RIGS)
def test_a_network_is_checked_whole_before_any_of_it_is_loaded(name):
    rig, network = RIGS[name](), gc.Network({"a": 4, "b": 3})
    groups = {"a": rig.cells(4), "b": rig.cells(3)}
    network.connect("a", "b", MIXED)
    network.connect("a", "b", spoiled("weight", -1), type="GABA")
    garbage.collect()
    before, simulator = rig.count(), name.split(":")[0]
    each = lambda projection: {"inhibitory": projection.type == "GABA"}  # noqa: E731
    with pytest.raises(gc.GenconnError, match="0 or more"):
        gc.adapters.load_network(simulator, network, groups, each, **rig.options)
    assert rig.count() == before
    network.projections.pop()
    (loaded,) = gc.adapters.load_network(simulator, network, groups, each, **rig.options)
    assert_holds(rig, loaded, MIXED)


def test_nest_synapse_models_and_their_parameters(nest):
    loaded = load(nest, MIXED, synapse_model="stdp_synapse", alpha=np.arange(6), Wmax=500)
    assert_holds(nest, loaded, MIXED)
    held = nest.nest.GetConnections().get()
    assert dict(zip(held["weight"], held["alpha"], strict=True)) == dict(
        zip(MIXED.weight * 10, range(6), strict=True)
    )
    shared = gc.Connections([0], [0], 0.1, 1e-3)
    assert_holds(nest, load(nest, shared, synapse_model="static_synapse_hom_w"), shared)


def test_nest_receptors(nest):
    both = {"E_rev": [0.0, -80.0], "tau_rise": [1.0, 1.0], "tau_decay": [5.0, 5.0]}
    source, target = nest.cells(4), nest.nest.Create("aeif_cond_beta_multisynapse", 3, both)
    for c, receptor, message in (
        (MIXED, 0, r"one of \[1, 2\]"),
        (spoiled("weight", -1), 2, "0 or more"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            load(nest, c, source, target, receptor_type=receptor)
    assert nest.count() == 0
    load(nest, MIXED[:2], source, target, receptor_type=1)
    assert_holds(nest, load(nest, MIXED, source, target, receptor_type=2, inhibitory=True), MIXED)
    assert min(nest.nest.GetConnections().get("weight")) == 0
    named = nest.nest.Create("iaf_cond_alpha_mc", 3)
    assert_holds(
        nest, load(nest, MIXED, source, named, receptor_type="distal_inh", inhibitory=True), MIXED
    )
    assert min(nest.nest.GetConnections(target=named).get("weight")) == 0
    nest.nest.Simulate(1)
    conductances = nest.nest.Create("iaf_cond_exp", 3)
    load(nest, MIXED, source, conductances, inhibitory=True)
    assert min(nest.nest.GetConnections(target=conductances).get("weight")) == -65


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"synapse_model": "stdp_synaps"}, "did you mean 'stdp_synapse'"),
        ({"alpha": 1}, "static_synapse has no parameter 'alpha'"),
        ({"receptor_type": 1}, r"receptor_type for iaf_psc_exp must be one of \[0\]"),
        ({"synapse_model": "static_synapse_hom_w"}, "gives every synapse the weight 1"),
        ({"synapse_model": "gap_junction"}, "has no delay"),
    ],
)
def test_nest_errors(nest, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        load(nest, MIXED, **options)
    assert nest.count() == 0


def test_nest_delay_limits(nest):
    nest.nest.set(min_delay=0.4, max_delay=1.0)
    with pytest.raises(gc.GenconnError, match="2 ms is above NEST's max_delay"):
        load(nest, spoiled("delay", 2e-3)[2:])
    with pytest.warns(gc.DelayWarning, match="2 of 6 .* 0.4 ms"):
        load(nest, MIXED)
    assert nest.count() == 6


def test_nest_collections_with_gaps_and_several_models(nest):
    source = nest.cells(8)[::2]
    target = nest.cells(2) + nest.nest.Create("iaf_psc_alpha", 2)[1]
    assert_holds(nest, load(nest, MIXED, source, target), MIXED)
    assert set(nest.nest.GetConnections().get("source")) == {1, 3, 7}
    assert nest.adapter.local_targets(target).tolist() == [True] * 3


def test_nest_takes_a_long_list_whole():
    rig, k = Nest(), np.arange(70_000)
    c = gc.Connections(k % 300, k // 300, 1 + k % 7, (1 + k % 11) * 1e-4, shape=(300, 234))
    assert_holds(rig, load(rig, c, rig.cells(300), rig.cells(234)), c)


def test_pynn_assemblies_and_views_in_any_order(pynn):
    a, b, c, d = (pynn.cells(n) for n in (5, 2, 4, 1))
    source, target = pynn.sim.Assembly(b, a[::3]), pynn.sim.Assembly(d, c[1:3])
    connector = pynn.adapter.Connector(MIXED, weight_scale=0.01)
    projection = pynn.sim.Projection(source, target, connector, receptor_type="excitatory")
    assert_holds(pynn, projection, MIXED)
    assert_holds(pynn, load(pynn, MIXED, a[4:0:-1], c[1:][:3]), MIXED)
    pynn.sim.run(1)


def test_pynn_an_assembly_sends_from_the_right_cell(pynn):
    def wire(source, target):
        silent = pynn.sim.Population(1, pynn.sim.SpikeSourceArray(spike_times=[]))
        return load(
            pynn,
            gc.Connections([0, 1], [0, 1], [5, 1], 1e-3),
            pynn.sim.Assembly(silent, source),
            target,
        )

    assert (np.ptp(pynn.response(wire), axis=1) > 1e-6).tolist() == [False, True]


def test_pynn_conductances_inhibit_with_positive_weights(pynn):
    c = gc.Connections([0], [0], 1, 1e-3)
    trace = pynn.response(lambda *ends: load(pynn, c, *ends, inhibitory=True), "IF_cond_exp")[0]
    assert trace[-1] < trace[0] - 0.01
    assert_holds(pynn, pynn.kept, c)


def test_pynn_a_refused_projection_leaves_the_simulation_runnable(pynn):
    ends = pynn.cells(4), pynn.cells(3)
    for c, receptor in ((spoiled("weight", -1), "excitatory"), (MIXED, "inhibitory")):
        with pytest.raises(gc.GenconnError, match="needs weights of 0"):
            pynn.sim.Projection(
                *ends, pynn.adapter.Connector(c, weight_scale=1), receptor_type=receptor
            )
    assert pynn.sim.run(1) == pytest.approx(1)


def test_pynn_other_synapse_types_keep_their_parameters(pynn):
    depressing = pynn.sim.TsodyksMarkramSynapse(U=0.3, tau_rec=80.0, delay=0.1)
    loaded = load(pynn, MIXED, synapse_type=depressing)
    assert_holds(pynn, loaded, MIXED)
    if pynn.back_end != "nest":  # there, PyNN cannot read these back
        assert loaded.native.get("U", "list", with_address=False) == pytest.approx([0.3] * 6)


@pytest.mark.parametrize("receptor", ["excitatory", "inhibitory"])
@pytest.mark.parametrize("model", ["IF_cond_exp", "IF_curr_exp", "Izhikevich"])
def test_pynn_on_nest_holds_what_its_own_connector_makes(model, receptor):
    rig = PyNN("nest")
    sim, c = rig.sim, gc.Connections([0, 2, 1], [1, 0, 1], [1, 2, 4], [1e-3, 2e-3, 3e-3])
    cells = sim.Population(3, getattr(sim, model)())
    inhibits = receptor == "inhibitory"
    sign = -1 if inhibits and not cells.conductance_based else 1
    listed = list(zip(c.i, c.j, sign * c.weight / 4, [1.0, 2.0, 3.0], strict=True))
    held = []
    for connector in (
        rig.adapter.Connector(c, weight_scale=0.25, inhibitory=inhibits),
        sim.FromListConnector(listed),
    ):
        projection = sim.Projection(cells, cells, connector, receptor_type=receptor)
        made = projection.nest_connections.get(["source", "target", "weight", "delay"])
        projection.set(delay=2.0)
        after = sorted(projection.get(["weight", "delay"], "list"))
        held.append((sorted(zip(*made.values(), strict=True)), after, len(projection)))
    assert held[0] == held[1] and held[0][2] == 3


def test_pynn_on_nest_has_its_min_delay():
    with pytest.warns(gc.DelayWarning, match="3 of 6 .* 0.5 ms"):
        load(PyNN("nest", min_delay=0.5), MIXED)


def test_pynn_notices_ranks_that_it_cannot_see(monkeypatch):
    rig = PyNN("brian2")
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    with pytest.raises(gc.GenconnError, match="2 MPI ranks were started"):
        rig.adapter.local_targets(rig.cells(2))
