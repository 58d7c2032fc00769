"""GENESIS's commands on NodeCollections, read back from NEST itself."""

import doctest
import inspect
from collections import Counter

import genconn_nest as gn
import nest
import numpy as np
import pytest
from genconn_nest.matching import NOT_FOUND, match
from helpers import CASES, assert_recorded, assert_same, columns_of, keywords
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.adapters import delay_steps
from genconn.rules import catalogue

UM = {"length_unit": 1e-6}
DISC = {"relative": True, "destmask": gc.ellipsoid(0, 0, 0, 130e-6, 130e-6, 1), "autapses": False}


@pytest.fixture(autouse=True)
def kernel():
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR


def sheet(side=6, model="iaf_psc_exp", **options):
    grid = nest.spatial.grid([side, side], extent=[40.0 * side] * 2, **options)
    return nest.Create(model, positions=grid)


def held(source, target, names=("weight", "delay"), model=None):
    """Return NEST's synapses as sorted rows of source index, target index and values."""
    found = nest.GetConnections(source, target, model)
    if not len(found):
        return []
    table = {name: np.atleast_1d(values) for name, values in found.get().items()}
    ends = ((source, "source"), (target, "target"))
    columns = [np.searchsorted(cells.tolist(), table[name]) for cells, name in ends]
    columns += [table[name].round(9) if name == "delay" else table[name] for name in names]
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def converted(c, scale=1.0, rounding="nearest"):
    delays = (np.maximum(delay_steps(c.delay, 1e-4, rounding), 1) * 0.1).round(9)
    columns = c.i, c.j, c.weight.astype(float) * scale, delays
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * bool(k % 10)) for k, case in enumerate(CASES)],
    ids=lambda case: case["name"],
)
def test_what_genesis_recorded(case, quiet):
    nest.local_num_threads = 2
    points = np.array(case["sources"]), np.array(case["destinations"])
    ends = [nest.Create("iaf_psc_exp", len(each)) for each in points]
    rng, made = gc.GenesisRNG(case["seed"], case["generator"]), []
    for command in case["commands"]:
        options = keywords(command) | {"rng": rng}
        if command["name"] in catalogue.DIMENSIONS:
            options |= {"source_positions": points[0], "dest_positions": points[1]}
            made.append(getattr(gn, command["name"])(*ends, **options))
        else:
            getattr(gn, command["name"])(*ends, **options)
    c = gc.concatenate([projection.connections for projection in made])
    assert_recorded(case, columns_of(c), rng)
    assert held(*ends) == converted(c)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("rounding", ["nearest", "genesis"])
def test_spatial_nodes_get_the_lists_of_the_core_commands(threads, rounding):
    nest.local_num_threads = threads
    cells = sheet()
    source, target = cells[3:30], cells[::2]
    disc = DISC | {"autapses": True, "probability": 0.6, "rng": 1}
    made = gn.volumeconnect3(
        source, target, weight_scale=20, inhibitory=True, rounding=rounding, **UM, **disc
    )
    points = np.array(nest.GetPosition(cells)) * 1e-6
    c = gc.volumeconnect3(points[3:30], points[::2], **disc)
    for commands, subject in ((gn, made), (gc, c)):
        commands.syndelay(subject, 0.13e-3)
        commands.volumeweight3(subject, decay=(1e4, 2, 0, 2), uniform=0.2, rng=2)
        commands.volumedelay3(subject, radial=0.13, add=True, sources=slice(10))
        commands.syndelay(subject, 0.03e-3, add=True)  # would be lost if rounded at each command
        commands.normalizeweights(subject, fixed=5)
    assert len(made) == len(c) > 100
    assert_same(made.connections, c)
    assert held(source, target) == converted(c, -20, rounding)
    assert len(gn.read(made)) == len(c)


@pytest.mark.parametrize("ends", [(slice(2, 7), slice(4, 9)), (slice(0, 9, 2), slice(1, 8))])
def test_autapses_are_known_by_node_id(ends):
    cells = nest.Create("iaf_psc_exp", 9)
    source, target = (cells[end] for end in ends)
    gn.volumeconnect3(source, target, autapses=False)
    expected = [(a - 1, b - 1) for a in source.tolist() for b in target.tolist() if a != b]
    assert held(cells, cells, ()) == expected


def test_only_the_projections_own_synapses_change():
    cells = nest.Create("iaf_psc_exp_multisynapse", 3, {"tau_syn": [1.0, 5.0]})
    options = {"synapse_model": "tsodyks2_synapse", "receptor_type": 1}
    nest.Connect(cells, cells, syn_spec=options | {"weight": 7.0, "delay": 0.1})
    gn.volumeconnect3(cells, cells, **options, synapse_parameters={"U": 0.1})
    gn.volumeconnect3(cells, cells, **options | {"receptor_type": 2})
    made = gn.volumeconnect3(cells, cells, **options)
    gn.volumeweight3(made, fixed=3)
    kinds = lambda: Counter(r[2:] for r in held(cells, cells, ("weight", "U", "receptor")))  # noqa: E731
    assert kinds() == dict.fromkeys([(7, 0.5, 1), (1, 0.1, 1), (1, 0.5, 2), (3, 0.5, 1)], 9)
    with pytest.warns(gc.GenconnWarning, match="leaves out 9 synapses"):
        gn.volumeweight3(cells, cells, fixed=4)
    assert kinds() == dict.fromkeys([(7, 0.5, 1), (4, 0.1, 1), (4, 0.5, 2), (4, 0.5, 1)], 9)


def test_values_that_were_changed_in_nest_are_the_starting_point():
    source, target = nest.Create("iaf_psc_exp", 2), nest.Create("iaf_psc_exp")
    made = gn.volumeconnect3(source, target, weight_scale=2)
    nest.GetConnections().set(weight=[1.0, 3.0], delay=[2.0, 4.0])
    nest.Simulate(10)
    gn.normalizeweights(made, fixed=8)
    gn.syndelay(made, -1e-3, add=True)
    assert held(source, target) == [(0, 0, 4, 1), (1, 0, 12, 3)]
    with pytest.raises(gc.GenconnError, match="syndelay: a delay of 9 ms is above NEST's max"):
        gn.syndelay(made, 9e-3)
    nest.GetConnections()[0].disconnect()
    with pytest.raises(gc.GenconnError, match="syndelay: cannot find 1 synapse of"):
        gn.syndelay(made, 1e-3)


def test_synapses_are_read_and_written_in_pieces(monkeypatch):
    monkeypatch.setattr("genconn_nest.matching._PIECE", 5)  # the last piece holds one synapse
    cells = nest.Create("iaf_psc_exp", 6)
    made = gn.volumeconnect3(cells, cells)
    gn.volumeweight3(made, fixed=2, uniform=0.5, sources=[0, 4, 5], rng=1)
    assert held(cells, cells) == converted(made.connections)
    assert np.count_nonzero(made.connections.weight != 1) == 18


def test_shares_of_the_targets_add_up():
    cells, results = sheet(), []
    for model, shares in (("static_synapse", [None]), ("ht_synapse", [slice(20), slice(20, 36)])):
        for share in shares:
            options = {"synapse_model": model, "targets": share, "probability": 0.5, "rng": 1}
            made = gn.volumeconnect3(cells, cells, **options, **UM, **DISC)
            gn.volumeweight3(made, fixed=2, uniform=0.5, rng=1)
        results.append(held(cells, cells, model=model))
    assert results[0] == results[1] != []


def test_without_rng_the_commands_follow_nests_seed():
    def two_projections(seed):
        nest.ResetKernel()
        nest.rng_seed = seed
        cells = nest.Create("iaf_psc_exp", 20)
        made = [gn.volumeconnect3(cells, cells, probability=0.5) for _ in range(2)]
        return [projection.connections.i.tolist() for projection in made]

    first = two_projections(1)
    assert first == two_projections(1) != two_projections(2) and first[0] != first[1]


def test_wmax_follows_the_sign_of_the_weights():
    cells = nest.Create("iaf_psc_exp", 1)
    plastic = {"synapse_model": "stdp_synapse", "synapse_parameters": {"Wmax": 9.0}}
    made = gn.volumeconnect3(cells, cells, **plastic)
    for weight in (-2, 3):
        gn.volumeweight3(made, fixed=weight)
        assert held(cells, cells, ("weight", "Wmax")) == [(0, 0, weight, np.sign(weight) * 9)]


def test_stdp_gets_its_delay_when_it_is_made():
    def learned(connect):
        nest.ResetKernel()
        source, target = nest.Create("parrot_neuron"), nest.Create("iaf_psc_exp", {"I_e": 1500.0})
        nest.Connect(
            nest.Create("spike_generator", {"spike_times": np.arange(5, 300, 3.0)}), source
        )
        connect(source, target)
        nest.Simulate(300)
        return nest.GetConnections(source, target).get("weight")

    def by_nest(*ends, delay=20.0):
        nest.Connect(
            *ends, syn_spec={"synapse_model": "stdp_synapse", "weight": 50, "delay": delay}
        )
        nest.GetConnections(*ends).set(delay=20.0)

    def by_commands(*ends):
        gn.syndelay(gn.volumeconnect3(*ends, synapse_model="stdp_synapse", weight_scale=50), 20e-3)

    def in_a_block(*ends):
        with gn.deferred():
            by_commands(*ends)

    assert learned(in_a_block) == learned(by_nest) != learned(lambda *e: by_nest(*e, delay=0.1))
    with pytest.raises(gc.GenconnError, match=r"learns wrongly .* genconn_nest.deferred"):
        learned(by_commands)


def test_a_deferred_block_makes_everything_or_nothing():
    cells = sheet()
    with gn.deferred():
        made = gn.volumeconnect3(cells, cells, **UM, **DISC)
        gn.volumedelay3(cells, cells, radial=0.04)
        assert nest.num_connections == 0
    assert held(cells, cells) == converted(made.connections) and nest.min_delay == 1.0
    with pytest.raises(gc.GenconnError, match="below the minimum"), gn.deferred():
        gn.syndelay(gn.volumeconnect3(cells, cells), 1e-3)
        dropped = gn.volumeconnect3(cells, cells, short_delays="refuse")
    assert nest.num_connections == len(made)
    with pytest.raises(gc.GenconnError, match="no longer exists"):
        gn.syndelay(dropped, 1e-3)


def test_a_reset_forgets_the_projections():
    made = gn.volumeconnect3(*[nest.Create("iaf_psc_exp", 2)] * 2)
    nest.ResetKernel()
    cells = nest.Create("iaf_psc_exp", 2)
    nest.Connect(cells, cells, syn_spec={"delay": 0.1})
    with pytest.raises(gc.GenconnError, match="no longer exists"):
        gn.volumeweight3(made, fixed=2)
    with pytest.raises(gc.GenconnError, match="no connect command"):
        gn.volumeweight3(cells, cells, fixed=2)


def test_a_refused_command_changes_neither_nest_nor_the_stream():
    cells, rng = sheet(3), gc.GenesisRNG(5)
    made = gn.volumeconnect3(cells, cells, short_delays="refuse", **UM)
    before = held(cells, cells), made.connections
    with pytest.raises(gc.GenconnError, match="volumedelay3: 9 of 81 delays are below"):
        gn.volumedelay3(made, radial=0.1, uniform=0.1, rng=rng)
    with pytest.raises(gc.GenconnError, match="volumeconnect3: NEST has no synapse_model 'static'"):
        gn.volumeconnect3(cells, cells, probability=0.5, synapse_model="static", rng=rng)
    assert held(cells, cells) == before[0] and rng.random() == gc.GenesisRNG(5).random()
    assert_same(made.connections, before[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (DISC, "positions have no unit"),
        ({"probabilty": 0.1}, "did you mean 'probability'"),
        ({"dest_positions": [[0, 0]]}, "1 position for 9 nodes"),
        ({"synapse_parameters": {"delay": 1.0}}, "cannot contain a weight or a delay"),
        ({"synapse_parameters": {"U": [1, 2]}}, "one number for each parameter"),
        ({"receptor_type": 3}, "volumeconnect3: receptor_type"),
    ],
)
def test_refusals(options, message):
    cells = sheet(3)
    with pytest.raises(gc.GenconnError, match=message):
        gn.volumeconnect3(cells, cells, **options)
    assert nest.num_connections == 0


def test_numbers_in_nests_units_and_edge_wrap_are_warned_of():
    cells, torus = sheet(3), sheet(3, edge_wrap=True)
    with pytest.warns(gc.GenconnWarning, match="destmask reaches over 100 m"):
        made = gn.planarconnect(cells, cells, destmask=gc.ellipse(0, 0, 50, 50), **UM)
    with pytest.warns(gc.GenconnWarning, match="decay reaches over 50 m"):
        gn.volumeweight3(made, decay=(1 / 50, 1, 0, 1))
    with pytest.warns(gc.DelayWarning, match="the longest delay is 1500 ms"):
        gn.syndelay(made, 1.5)
    with pytest.warns(gc.GenconnWarning, match="edge_wrap"):
        gn.volumeconnect3(torus, torus, **UM, **DISC)
    gn.volumeconnect3(torus, torus, pbc=(120e-6, 120e-6, 1), **UM, **DISC)
    gn.planarconnect(cells, cells, destmask=gc.box(-1, -1, 1, 1), **UM)


tables = st.lists(st.tuples(*[st.integers(0, 1)] * 2, st.integers(0, 2)), min_size=1, max_size=9)


@given(tables, tables)
def test_matching_against_brute_force(ours, theirs):
    expected, free = [NOT_FOUND] * len(ours), list(range(len(theirs)))
    for k, row in enumerate(ours):
        if equal := [place for place in free if theirs[place] == row]:
            expected[k] = free.pop(free.index(equal[0]))
    for pair in {row[:2] for row in ours}:
        left = [k for k, row in enumerate(ours) if row[:2] == pair and expected[k] == NOT_FOUND]
        places = [place for place in free if theirs[place][:2] == pair]
        if len(left) == len(places):
            for k, place in zip(left, places, strict=True):
                expected[k] = place
    assert match(np.array(ours), np.array(theirs)).tolist() == expected


@pytest.mark.parametrize("name", catalogue.OPTIONS)
def test_help_has_every_option_and_an_example_that_runs(name):
    function = getattr(gn, name)
    assert (
        catalogue.OPTIONS[name] | {"length_unit"} <= inspect.signature(function).parameters.keys()
    )
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
