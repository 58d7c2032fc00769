"""Each of NEST's neuron and synapse models loads rightly, or is refused with nothing made."""

import warnings

import brian2
import genconn_nest
import nest
import numpy as np
import pytest

import genconn as gc

NEURONS = [m for m in nest.node_models if nest.GetDefaults(m)["element_type"] == "neuron"]
SYNAPSES = [m for m in nest.synapse_models if not m.endswith("_hpc")]
ONE = gc.Connections([0], [0], 1.0, 1e-3, shape=(1, 1))
VOLTAGES = ("V_m", "V_m.s", "v_comp0")


@pytest.fixture(autouse=True)
def fresh():
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.QUIET


def cell(model):
    made = nest.Create(model)
    if model == "cm_default":
        made.compartments = [{"parent_idx": -1}]
        made.receptors = [{"comp_idx": 0, "receptor_type": kind} for kind in ("AMPA", "GABA")]
    return made


def trace(model, connect):
    """Return the voltage of a cell that gets one spike, or None if it has none."""
    nest.ResetKernel()
    source, target = nest.Create("spike_generator", params={"spike_times": [1.0]}), cell(model)
    connect(source, target)
    name = next((name for name in VOLTAGES if name in target.get().get("recordables", ())), None)
    if name is None:
        return None
    meter = nest.Create("multimeter", params={"record_from": [name], "interval": 0.1})
    nest.Connect(meter, target)
    nest.Simulate(5)
    return meter.events[name]


def by_hand(port, weight):
    spec = {"receptor_type": port, "weight": weight, "delay": 1.0}
    return lambda source, target: nest.Connect(source, target, syn_spec=spec)


@pytest.mark.parametrize("model", NEURONS)
def test_every_neuron_model(model):
    for port in range(4):
        try:
            silent, plain = (trace(model, by_hand(port, weight)) for weight in (0.0, 2.0))
        except nest.NESTErrors.KernelException:
            with pytest.raises(gc.GenconnError, match=model):
                trace(
                    model,
                    lambda *ends, p=port: genconn_nest.load(
                        ONE, *ends, weight_scale=2, receptor_type=p
                    ),
                )
            assert nest.num_connections == 0
            continue

        def ours(source, target, port=port, **options):
            loaded = genconn_nest.load(
                ONE, source, target, weight_scale=2, receptor_type=port, **options
            )
            assert genconn_nest.read(loaded).weight.tolist() == [1]

        np.testing.assert_array_equal(trace(model, ours), plain)
        try:
            inhibited = trace(model, lambda *ends: ours(*ends, inhibitory=True))
        except gc.GenconnError as error:
            assert nest.num_connections == 0 and model in str(error)
            assert silent is None or (plain - silent).sum() > 0
        else:
            assert silent is None or (inhibited - silent).sum() <= 0
            assert silent is None or (inhibited != silent).any() == (plain != silent).any()


@pytest.mark.parametrize("inhibitory", [False, True])
@pytest.mark.parametrize("model", SYNAPSES)
def test_every_synapse_model(model, inhibitory):
    cells = nest.Create("iaf_psc_exp", 2, {"I_e": [500.0, 450.0]})
    c = gc.Connections([0, 1], [1, 0], 1, 1e-3 * nest.GetDefaults(model, "has_delay"))
    scale = nest.GetDefaults(model).get("Wmax", 5) / 5
    try:
        loaded = genconn_nest.load(
            c, cells, cells, weight_scale=scale, synapse_model=model, inhibitory=inhibitory
        )
    except gc.GenconnError as error:
        assert nest.num_connections == 0 and model in str(error)
        assert not model.startswith(("tsodyks2", "bernoulli", "vogels", "stdp_triplet", "stdp_nn"))
        return
    held = genconn_nest.read(loaded)
    assert held.weight.tolist() == [1, 1] and held.delay.tolist() == c.delay.tolist()
    nest.Simulate(100)
    assert (genconn_nest.read(loaded).weight > 0).all()


def test_inhibitory_learning_mirrors_excitatory_learning():
    c, learnt = gc.Connections([0, 0], [0, 0], [1, 0], 1e-3), []
    for inhibitory in (False, True):
        nest.ResetKernel()
        ends = [nest.Create("iaf_psc_exp", params={"I_e": drive}) for drive in (500.0, 450.0)]
        loaded = genconn_nest.load(
            c,
            *ends,
            weight_scale=1e-3,
            inhibitory=inhibitory,
            synapse_model="stdp_synapse",
            Wmax=0.01,
        )
        nest.Simulate(200)
        learnt.append(sorted(genconn_nest.read(loaded).weight))
    assert learnt[0] == pytest.approx(learnt[1]) and 0 < learnt[0][0] < 1 != learnt[0][1]


def test_shared_parameters_and_weights_of_copied_models():
    nest.CopyModel("iaf_cond_exp", "mine")
    ends = (
        nest.Create("iaf_psc_exp", params={"I_e": 500.0}),
        nest.Create("mine", params={"I_e": 450.0}),
    )
    frozen = {"weight_scale": 20.0, "lambda": 0.0}
    with pytest.raises(gc.GenconnError, match="all synapses of stdp_synapse_hom share lambda"):
        genconn_nest.load(ONE, *ends, synapse_model="stdp_synapse_hom", **frozen)
    nest.CopyModel("static_synapse_hom_w", "shared", {"weight": 3.0})
    with pytest.raises(gc.GenconnError, match="gives every synapse the weight 3"):
        genconn_nest.load(ONE, *ends, synapse_model="shared", weight_scale=2)
    assert nest.num_connections == 0
    nest.CopyModel("stdp_synapse_hom", "still", {"lambda": 0.0})
    nest.CopyModel("stdp_synapse_hom", "negative", {"Wmax": -50.0})
    loads = [
        genconn_nest.load(ONE, *ends, synapse_model="still", **frozen),
        genconn_nest.load(ONE, *ends, synapse_model="shared", weight_scale=3),
        genconn_nest.load(ONE, *ends, synapse_model="negative", weight_scale=3, inhibitory=True),
    ]
    nest.Simulate(300)
    still, shared, negative = (genconn_nest.read(loaded).weight[0] for loaded in loads)
    assert (still, shared) == (1, 1) and 0 < negative != 1


@pytest.mark.parametrize(
    ("model", "receptors"),
    [
        ("iaf_cond_alpha_mc", ["soma_exc", "soma_inh"]),
        ("ht_neuron", ["AMPA", "NMDA"]),
        ("glif_cond", [1, 2]),
        ("cm_default", [0, 1]),
    ],
)
def test_each_receptor_reads_back_its_own(model, receptors):
    ends = nest.Create("iaf_psc_exp"), cell(model)
    loads = [
        genconn_nest.load(
            gc.Connections([0], [0], k + 1, 1e-3), *ends, weight_scale=1, receptor_type=r
        )
        for k, r in enumerate(receptors)
    ]
    assert [genconn_nest.read(loaded).weight.tolist() for loaded in loads] == [[1], [2]]


def test_cells_that_differ_in_their_receptors():
    cells = nest.Create(
        "iaf_psc_exp_multisynapse", 2, [{"tau_syn": [1.0, 2.0]}, {"tau_syn": [1.0]}]
    )
    options = {"weight_scale": 1, "receptor_type": 2}
    with pytest.raises(gc.GenconnError, match=r"one of \[1\]"):
        genconn_nest.load(gc.Connections([0, 0], [0, 1], 1, 1e-3), cells, cells, **options)
    assert nest.num_connections == 0
    genconn_nest.load(ONE, cells, cells, **options)
    assert nest.num_connections == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"synapse_model": "tsodyks_synapse", "x": [0.9, 0.1, 0.8], "y": [0, 0.7, 0.6]}, r"x \+ y"),
        ({"synapse_model": "quantal_stp_synapse", "n": 1.5}, "whole numbers"),
        ({"weight_scale": 2 * brian2.nS}, "a plain number, in the simulator's own unit"),
        ({"synapse_model": "gap_junction"}, "gap_junction"),
        ({"min_delay": 1e-2, "short_delays": "refuse"}, "below the minimum"),
    ],
)
def test_a_bad_second_projection_leaves_out_the_first(options, message):
    network, c = gc.Network({"a": 3}), gc.Connections([0, 1, 2], [1, 2, 0], 1, 1e-3)
    network.connect("a", "a", c, "good")
    network.connect("a", "a", c, "bad")
    each = lambda p: options if p.type == "bad" else {}  # noqa: E731
    with pytest.raises(gc.GenconnError, match=message):
        gc.adapters.load_network(
            "nest", network, {"a": nest.Create("iaf_psc_exp", 3)}, each, weight_scale=1
        )
    assert nest.num_connections == 0


def test_a_network_with_inhibitory_learning_loads_whole():
    network = gc.Network({"E": 1, "I": 1})
    network.connect("E", "I", ONE)
    network.connect("I", "E", gc.Connections([0], [0]))
    groups = {name: nest.Create("iaf_psc_exp") for name in "EI"}
    each = lambda p: {"inhibitory": p.source == "I"}  # noqa: E731
    with warnings.catch_warnings(action="error"), pytest.raises(gc.DelayWarning):
        gc.adapters.load_network(
            "nest", network, groups, each, weight_scale=20, synapse_model="stdp_synapse", Wmax=50
        )
    assert nest.GetConnections().get(["weight", "Wmax"]) == {"weight": [20, -20], "Wmax": [50, -50]}


def test_gap_junctions_must_be_symmetric():
    cells, options = (
        nest.Create("hh_psc_alpha_gap", 2),
        {"weight_scale": 1, "synapse_model": "gap_junction"},
    )
    with pytest.raises(gc.GenconnError, match="both directions"):
        genconn_nest.load(gc.Connections([0], [1]), cells, cells, **options)
    genconn_nest.load(gc.Connections([0, 1], [1, 0]), cells, cells, **options)
    assert nest.num_connections == 2


def test_weights_beyond_their_bound_are_pointed_out():
    cells = nest.Create("iaf_psc_exp")
    with pytest.warns(gc.GenconnWarning, match="1 weight is larger than Wmax"):
        genconn_nest.load(ONE, cells, cells, weight_scale=200, synapse_model="stdp_synapse")
