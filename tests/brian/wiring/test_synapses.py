"""The commands on real Brian2 objects."""

import brian2 as b2
import numpy as np
import pytest
from brian2 import ms, nS, um
from helpers import CASES, assert_recorded, assert_same, keywords, pairs

import genconn as gc
import genconn.brian as gb

XYZ = "x : meter (constant)\ny : meter (constant)\nz : meter (constant)"
NEXT_DOOR = {"relative": True, "destmask": gc.box(20 * um, -um, -um, 60 * um, um, um)}


def line(n=4, model=""):
    group = b2.NeuronGroup(n, f"v : 1\n{XYZ}\n{model}", threshold="v > 1e9", reset="")
    gb.createmap(group, n, 1, delta=(40 * um, 40 * um))
    return group


def synapses(source=None, target=None, model="w : 1", **more):
    source = line() if source is None else source
    return b2.Synapses(source, target, model, **{"on_pre": "v_post += 0", **more})


def made(s):
    return sorted(zip(s.i[:].tolist(), s.j[:].tolist(), strict=True))


def replay(case):
    groups = [
        b2.NeuronGroup(len(case[end]), XYZ, threshold="False", reset="")
        for end in ("sources", "destinations")
    ]
    gb.place(groups[0], case["sources"])
    gb.place(groups[1], case["destinations"])
    s, rng = (
        b2.Synapses(*groups, "w : 1", on_pre="w += 0"),
        gc.GenesisRNG(case["seed"], case["generator"]),
    )
    for command in case["commands"]:
        getattr(gb, command["name"])(s, rng=rng, **keywords(command))
    return groups, s, rng


def assert_synapses_recorded(case, s, rng):
    assert_recorded(case, {"i": s.i[:], "j": s.j[:], "weight": s.w[:], "delay": s.delay_[:]}, rng)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_recorded_case(case, quiet):
    assert_synapses_recorded(case, *replay(case)[1:])


@pytest.mark.slow
def test_recorded_cases_that_read_old_values_on_standalone(standalone, quiet):
    def reads(case):
        names = [c["name"] for c in case["commands"]]
        adds = any(c["options"].get("add") for c in case["commands"])
        return adds and "normalizeweights" in names and "connect" in names[1]

    cases = [case for case in CASES if reads(case)][:2]
    built = [replay(case) for case in cases]
    b2.Network([[groups, s] for groups, s, _ in built]).run(0 * ms)
    assert len(cases) == 2
    for case, (_, s, rng) in zip(cases, built, strict=True):
        assert_synapses_recorded(case, s, rng)


@pytest.mark.parametrize("target", ["numpy", "cython", "cpp_standalone"])
def test_spikes_arrive_with_their_weight_at_their_step(target, request):
    if target == "cpp_standalone":
        request.getfixturevalue("standalone")
    else:
        b2.prefs.codegen.target = target
    source, cells = b2.SpikeGeneratorGroup(1, [0], [1] * ms), line(5)
    s, nothing = (b2.Synapses(source, cells[1:], "w : 1", on_pre="v += w") for _ in range(2))
    gb.volumeconnect3(s, destmask=gc.box(0, -1, -1, 100 * um, 1, 1), source_positions=[[0, 0]])
    gb.volumeweight3(s, decay=(1 / (40 * um), 8, 0, 1))
    gb.volumeconnect3(s, destmask=gc.box(140 * um, -1, -1, 1, 1, 1))
    gb.volumedelay3(s, radial=0.1 * b2.meter / b2.second)
    gb.syndelay(s, 1 * ms, add=True, destinations=[0, 3])
    with pytest.warns(gc.EmptyWarning):
        gb.volumeconnect(nothing, probability=0)
    gb.volumeweight(nothing, fixed=5)
    monitor = b2.StateMonitor(cells, "v", True, when="end")
    b2.Network(source, cells, s, nothing, monitor).run(5 * ms)

    expected = np.zeros((5, 50))
    expected[1, 24:], expected[2, 18:], expected[4, 36:] = 8 / np.e, 8 / np.e**2, 1
    np.testing.assert_allclose(monitor.v, expected, rtol=1e-6)


@pytest.mark.parametrize("device", ["runtime", "standalone"])
def test_brians_seed_makes_a_script_repeatable(device, request):
    if device == "standalone":
        request.getfixturevalue(device)

    def script(seed):
        b2.seed(seed)
        both = synapses(line(20)), synapses(line(20))
        for s in both:
            gb.volumeconnect(s, probability=0.5)
            gb.volumeweight(s, fixed=1, uniform=0.5)
        return [gb.read(s) for s in both]

    first = script(3)
    for a, b in zip(first, script(3), strict=True):
        assert_same(a, b)
    assert pairs(first[0]) != pairs(first[1]) and pairs(first[0]) != pairs(script(4)[0])


def test_subgroups_are_numbered_from_their_start():
    group = line(6)
    s = synapses(group[1:4], group[3:])
    gb.volumeconnect(s, **NEXT_DOOR)
    gb.volumedelay(s, radial=0.04)
    assert made(s) == [(1, 0), (2, 1)] and s.delay[:] / ms == pytest.approx(1)
    s = synapses(group[1:4], group[3:])
    gb.volumeconnect(s, autapses=False)
    assert len(s) == 8 and (2, 0) not in made(s)
    s = synapses(line(), line())
    gb.volumeconnect(s, autapses=False)
    assert len(s) == 16


def test_compartments():
    def neuron(**shape):
        dendrite = b2.Cylinder(diameter=um, n=4, **shape)
        return b2.SpatialNeuron(dendrite, "Im = 0 * amp / meter**2 : amp / meter**2")

    source = b2.PoissonGroup(1, 1 * b2.Hz)
    far = {"destmask": gc.box(50 * um, -1, -1, 1, 1, 1)}
    cell = neuron(x=[0, 100] * um)
    for target, expected in ((cell, [(0, 2), (0, 3)]), (cell[1:3], [(0, 1)])):
        s = b2.Synapses(source, target)
        gb.volumeconnect(s, **far)
        assert made(s) == expected
    with pytest.raises(gc.GenconnError, match="has no coordinates.* dest_positions="):
        gb.volumeconnect(b2.Synapses(source, neuron(length=100 * um)), **far)


def test_groups_without_coordinates():
    s = synapses(b2.PoissonGroup(2, 1 * b2.Hz), line())
    with pytest.raises(gc.GenconnError, match="has no coordinates .* source_positions="):
        gb.volumeconnect(s, **NEXT_DOOR)
    with pytest.raises(
        gc.GenconnError, match="source_positions has 3 rows, but the group has 2 cells"
    ):
        gb.volumeconnect(s, source_positions=np.zeros((3, 2)))
    gb.volumeconnect(s, source_positions=[[80, 0], [0, 0]] * um, **NEXT_DOOR)
    assert made(s) == [(0, 3), (1, 1)]
    gb.volumeconnect(synapses(b2.PoissonGroup(2, 1 * b2.Hz), line()))


def test_coordinates_as_subexpressions_and_without_z():
    spacing = 40 * um
    group = b2.NeuronGroup(3, "x = i * spacing : meter\ny : meter")
    assert gb.positions(group).tolist() == gc.createmap(3, 1, (spacing, spacing)).tolist()


@pytest.mark.parametrize("device", ["runtime", "standalone"])
def test_coordinates_that_were_never_set(device, request):
    if device == "standalone":
        request.getfixturevalue(device)
    with pytest.raises(gc.GenconnError, match="never set"):
        gb.volumeconnect(b2.Synapses(b2.NeuronGroup(3, XYZ)), **NEXT_DOOR)


def test_what_standalone_cannot_know_is_refused(standalone):
    group = line()
    s = synapses(group)
    s.connect("i != j")
    for command, options in ((gb.volumeconnect, {}), (gb.volumeweight, {"fixed": 1})):
        with pytest.raises(gc.GenconnError, match="connected by a string"):
            command(s, **options)
    s = synapses(group)
    s.connect(i=[0, 1], j=[1, 1])
    s.w = "rand()"
    with pytest.raises(gc.GenconnError, match="w of .* depends on a string expression"):
        gb.normalizeweights(s, fixed=1)
    group.x = "i * um"
    with pytest.raises(gc.GenconnError, match="unknown until the standalone device runs"):
        gb.volumedelay(s, radial=1)


def test_standalone_follows_the_users_own_assignments(standalone):
    group = b2.NeuronGroup(4, "v : 1\n" + XYZ, threshold="False", reset="")
    gb.createmap(group[:2], 2, 1)
    gb.createmap(group[2:], 2, 1, origin=(0, 5))
    assert gb.positions(group)[:, 1].tolist() == [0, 0, 5, 5]
    s = synapses(group)
    s.connect(i=[0, 1, 2], j=[3, 3, 3])
    s.w = [1, 9, 9]
    s.w[1:] = 2
    s.w[2] = 5
    s.delay = 2 * ms
    gb.normalizeweights(s, fixed=16)
    gb.syndelay(s, 1 * ms, add=True)
    b2.Network(group, s).run(0 * ms)
    assert s.w[:].tolist() == [2, 4, 10] and s.delay[:] / ms == pytest.approx(3)


def test_synapses_that_the_user_made_keep_their_values():
    s = synapses()
    s.connect("j == i + 2")
    s.w = 0.1
    gb.volumeconnect(s, **NEXT_DOOR)
    gb.volumeweight(s, fixed=4, sources=[1])
    assert s.w[:].tolist() == [0.1, 4, 1, 4, 1]


def test_a_list_that_was_read_survives_later_connects():
    s = synapses(line(40))
    gb.volumeconnect(s, **NEXT_DOOR)
    c = gb.read(s)
    gb.volumeconnect(s)
    assert pairs(c) == [(k, k + 1) for k in range(39)] and set(c.weight) == {1}


def test_weights_in_units_and_other_pathways():
    s = synapses(model="g : siemens", on_pre={"fast": "v += 1", "slow": "v += 1"}, on_post="g = g")
    gb.volumeconnect(s, variable="g")
    gb.volumeweight(
        s, variable="g", fixed=2 * nS, gaussian=(0.1 * nS, 0.3 * nS), absoluterandom=True
    )
    gb.volumedelay(s, fixed=2 * ms, pathway="slow")
    assert 0 < np.std(s.g[:] / nS) < 0.3 and s.g[:] / nS == pytest.approx(2, abs=0.31)
    assert s.slow.delay[:] / ms == pytest.approx(2) and not s.fast.delay_[:].any()
    with pytest.raises(gc.GenconnError, match="no pathway='pre'.* fast, post, slow"):
        gb.volumedelay(s, fixed=0)
    with pytest.raises(gc.GenconnError, match="fixed must be in siemens, as g is"):
        gb.volumeweight(s, variable="g", fixed=2 * b2.mV)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: gb.volumedelay(s, radial=1 * ms), "radial must be a speed"),
        (lambda s: gb.volumedelay(s, fixed=1 * um), "fixed must be a time"),
        (lambda s: gb.volumedelay(s, fixed=-1 * ms), "negative delay"),
        (
            lambda s: gb.volumedelay(s, fixed=1 * ms, uniform=1 * ms),
            "uniform must be a plain number",
        ),
        (lambda s: gb.volumeweight(s, fixed=1 * nS), "fixed must be a plain number, as w is"),
        (
            lambda s: gb.volumeweight(s, decay=(40 * um, 1, 0)),
            r"\(rate\) must be an inverse length",
        ),
        (
            lambda s: gb.volumeweight(s, fixed=1, variable="v"),
            "no variable='v' with a value for each",
        ),
        (lambda s: gb.volumeconnect3(s, pbc=[1, 1, 1] * ms), r"pbc \(Lx\) must be a length"),
        (lambda s: gb.volumeconnect(s, dest_positions=np.ones((4, 3)) * ms), "must be a length"),
        (lambda s: gc.ellipse(0, 0, 1 * ms, 1), "number 3 must be a length"),
        (lambda s: gb.volumeconnect(s.source), "needs a Brian2 Synapses, got a NeuronGroup"),
        (lambda s: gc.volumeweight(s, fixed=1), "are in genconn.brian"),
        (lambda s: gb.volumeweight(synapses(), fixed=1), "not connected yet"),
        (lambda s: gb.createmap(s.source, 3, 3), "9 positions for the 4 cells"),
        (lambda s: gb.createmap(b2.NeuronGroup(1, "v : 1"), 1, 1), "needs the line 'x : meter"),
        (lambda s: gb.load(s, gc.Connections([0], [9])), r"the connection list is for \(1, 10\)"),
        (lambda s: gb.load(s, gc.Connections([0], [0], 5, -1)), "negative delay"),
    ],
)
def test_errors_change_nothing(call, message):
    s = synapses()
    gb.volumeconnect(s)
    before = gb.read(s)
    with pytest.raises(gc.GenconnError, match=message):
        call(s)
    assert_same(gb.read(s), before)


def test_a_neurons_own_w_is_not_taken_for_the_weight():
    group = line(model="w : 1")
    s = synapses(group, model="")
    gb.volumeconnect(s)
    assert not group.w[:].any()
    with pytest.raises(gc.GenconnError, match="no variable='w'"):
        gb.volumeweight(s, fixed=2)


def test_one_delay_for_a_whole_pathway():
    s = synapses(delay=2 * ms)
    gb.load(s, gc.Connections([0], [1]))
    for call in (
        lambda: gb.syndelay(s, 1 * ms),
        lambda: gb.load(s, gc.Connections([0], [1], 1, 1e-3)),
    ):
        with pytest.raises(gc.GenconnError, match="has one delay for all"):
            call()
    assert len(s) == 1 and s.delay == 2 * ms


def test_load_appends_unsigned_and_empty_lists():
    s = synapses()
    gb.load(s, gc.Connections([], []))
    c = gc.Connections(np.uint8([0, 0, 3]), np.uint64([1, 1, 2]), [1, -2, 3], [0, 1e-3, 2e-3])
    gb.load(s, c)
    gb.load(s, c)
    assert_same(gb.read(s), gc.concatenate([c, c]))
