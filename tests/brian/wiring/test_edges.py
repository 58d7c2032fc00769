"""Brian2 as people use it: odd variables, store and restore, plain run(), and signs."""

import brian2 as b2
import numpy as np
import pytest
from brian2 import ms, mV, nS, pA, um
from helpers import assert_same

import genconn as gc
import genconn.brian as gb

ADAPTER = gc.adapters.get("brian2")
ONE = gc.Connections([0], [0], 1.0, 1e-3)
XY = "x : meter\ny : meter\n"


def cells(n=3, model="", **more):
    return b2.NeuronGroup(n, "v : 1\n" + model, **{"threshold": "v > 9", "reset": "v = 0", **more})


@pytest.mark.parametrize(
    "line", ["dz/dt = -z/(10*ms) : 1", "z : 1", "z : volt", "dz/dt = -z/ms : amp", "z : integer"]
)
def test_a_variable_that_is_merely_called_z(line):
    group = cells(2, XY + line)
    group.z_ = [2, 7]
    gb.createmap(group, 2, 1, delta=(1e-4, 1e-4))
    s = b2.Synapses(group, group, "w : 1", on_pre="v += w")
    s.connect(i=0, j=1)
    gb.volumedelay3(s, radial=0.1)
    assert group.z_[:].tolist() == [2, 7] and s.delay[0] / ms == pytest.approx(1)


@pytest.mark.parametrize(
    ("z", "reset"), [("dz/dt = -z/ms : 1", ""), ("z : 1", "z += 1"), ("z = v : 1", "v = 0")]
)
def test_a_state_beside_coordinates_with_no_unit(z, reset):
    group = cells(2, "x : 1\ny : 1\n" + z, reset=reset)
    group.x, group.v = [1, 2], 5
    if "=" not in z[:3]:
        group.z = 5
    assert gb.positions(group).tolist() == [[1, 0, 0], [2, 0, 0]]


def test_an_oscillators_x_and_y_are_no_place():
    group = cells(2, "dx/dt = y/ms : 1\ndy/dt = -x/ms : 1")
    group.x = [1, 2]
    with pytest.raises(gc.GenconnError, match="has no coordinates"):
        gb.positions(group)


def test_shared_linked_and_whole_coordinates():
    layer = cells(2, XY + "z : meter (shared)")
    gb.createmap(layer, 2, 1, z=3)
    assert gb.positions(layer).tolist() == [[0, 0, 3], [1, 0, 3]]
    linked = cells(2, "x : meter (linked)\ny : meter")
    linked.x = b2.linked_var(layer, "x", index=np.array([1, 0]))
    assert gb.positions(linked)[:, 0].tolist() == [1, 0]
    grid = cells(2, "x : integer\ny : integer")
    for group, points, message in (
        (layer, [[5, 5, 1], [6, 6, 2]], "z of .* is shared"),
        (linked, [[5, 5], [6, 6]], "x of .* is linked"),
        (grid, [[5, 5], [6, 6.5]], "y of .* only whole numbers"),
        (cells(2, "x : meter\ny : 1"), [[5, 5], [6, 6]], "y has no unit"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            gb.place(group, points)
    assert layer.x_[:].tolist() == [0, 1] and not grid.x[:].any()
    assert ADAPTER.positions(layer, length_unit=1e-6).tolist() == gb.positions(layer).tolist()


@pytest.mark.parametrize(
    ("model", "name", "code"),
    [
        ("weight : 1", "weight", None),
        ("w : 1 (shared)", "w", None),
        ("w = a : 1\na : 1", "a", None),
        ("g : 1\nother : 1\ntau : second", "g", "v += g"),
        ("", None, "v += w"),
    ],
)
def test_read_finds_the_weight(model, name, code):
    s = b2.Synapses(cells(), model=model, on_pre=code, namespace={} if name else {"w": 0.25})
    s.connect(i=[0], j=[1])
    if name:
        setattr(s, name, 0.25)
    assert gb.read(s).weight.tolist() == [0.25]


def test_read_does_not_choose_between_weights():
    s = b2.Synapses(cells(), model="a : 1\nb : 1", on_pre="v += a * b")
    s.connect(i=[0], j=[1])
    with pytest.warns(gc.GenconnWarning, match="variable="):
        gb.read(s)


def network():
    group = cells(6, XY, name="cells")
    gb.createmap(group, 6, 1, delta=(40 * um, 40 * um))
    s = b2.Synapses(group, group, "w : 1\ng : siemens", on_pre="v += w", name="links")
    return s, b2.Network(group, s)


def test_rows_that_a_restore_freed_start_anew():
    s, net = network()
    net.store()
    gb.load(s, gc.Connections([0], [1], 3.0, 5e-3))
    s.g = 1 * nS
    net.restore()
    gb.load(s, gc.Connections([0], [2], 1.0, 0.0))
    assert (s.delay_[:].tolist(), s.g_[:].tolist()) == ([0], [0])


@pytest.mark.parametrize("on_disk", [False, True])
def test_restore_brings_back_what_genconn_knew(on_disk, tmp_path):
    s, net = network()
    where = {"filename": tmp_path / "state"} if on_disk else {}
    gb.volumeconnect3(s, probability=0.5, rng=1)
    gb.volumedelay3(s, radial=0.1)
    before = gb.read(s)
    net.store(**where)
    for _ in range(2):
        gb.volumeconnect3(s, targets=[0], source_positions=np.ones((6, 2)))
        gb.syndelay(s, 1 * ms, add=True)
        net.restore(**where)
        after = gb.read(s)
        assert_same(after, before)
        assert after.history == before.history and not after.partial
        assert after.source_positions.tolist() == before.source_positions.tolist()


def test_synapses_that_come_from_a_file(tmp_path):
    s, net = network()
    gb.volumeconnect3(s, probability=0.5, rng=1)
    gb.syndelay(s, 2 * ms)
    net.store(filename=tmp_path / "state")
    s, net = network()
    net.restore(filename=tmp_path / "state")
    gb.volumeweight3(s, fixed=2)
    assert len(s) and (s.w[:] == 2).all()
    if s.delay_[:].any():
        assert gb.read(s).delay == pytest.approx(2e-3)
    else:  # Brian2 2.9
        with pytest.warns(gc.GenconnWarning, match="restore.. leaves out delays"):
            gb.read(s)
    gb.syndelay(s, 1 * ms)
    assert gb.read(s).delay.tolist() == [np.float32(1e-3)] * len(s)
    net.run(0.1 * ms)


def test_plain_run_sees_what_was_loaded():
    source, target = b2.SpikeGeneratorGroup(1, [0], [0] * ms), cells(1)
    whole = gc.Network({"a": 1, "b": 1}, [gc.Projection("a", "b", ONE)])
    groups = {"a": source, "b": target}
    one = ADAPTER.load(ONE, source, target, weight_scale=1, on_pre="v += w")
    made = gb.load_network(whole, groups, on_pre="v += 2 * w")
    first = made[0]
    loads = gc.adapters.load_network("brian2", whole, groups, weight_scale=4, on_pre="v += w")
    b2.store()
    b2.run(2 * ms)
    assert target.v[0] == 7 and len(one.native) == len(first) == 1 and isinstance(loads, list)
    b2.restore()
    assert target.v[0] == 0


def test_plain_run_says_what_it_cannot_see():
    target = cells(1)
    hidden = {"a": ADAPTER.load(ONE, target, target, weight_scale=1, on_pre="v += w")}
    ADAPTER.load(ONE, target, target, weight_scale=1, on_pre="v += w")
    with pytest.warns(
        gc.GenconnWarning, match=f"does not see the Synapses {hidden['a'].native.name} onto"
    ):
        b2.run(0.1 * ms)


LINES = """planarconnect -probability 0.5
planarweight -fixed 2 -uniform 0.5
planardelay -radial 1
planarconnect -probability 0.3
syndelay 1e-3 -add
normalizeweights -fixed 3
"""


@pytest.mark.parametrize("device", ["runtime", "standalone"])
def test_lines_take_effect_together_or_not_at_all(device, request):
    if device == "standalone":
        request.getfixturevalue(device)
    (s, _), rng = network(), gc.GenesisRNG(1)
    gb.run_commands(LINES, s, rng=rng)
    expected = gc.run_commands(LINES, gb.positions(s.source), rng=(same := gc.GenesisRNG(1)))
    assert_same(gb.read(s), expected)
    with pytest.raises(gc.GenconnError, match="negative delay"):
        gb.run_commands(LINES + "syndelay -1", s, rng=rng)
    assert_same(gb.read(s), expected)
    assert len(gb.read(s).history) == 6 and rng.random() == same.random()


def test_one_synapses_can_take_several_projections():
    s, _ = network()
    whole = gc.Network({"a": 6})
    for weight in (2, 3):
        whole.connect("a", "a", gc.Connections([0], [weight], weight))
    gb.load_network(whole, {"a": s.source}, lambda *ends: s)
    assert s.w[:].tolist() == [2, 3]


def test_a_second_link_of_one_type_is_refused():
    s, _ = network()
    gb.connect_groups(s, rng=1)
    with pytest.raises(gc.GenconnError, match="second link of type 'cells'"):
        gb.connect_groups(s, projection="RANDOM", strength=0.5, rng=1)
    gb.connect_groups(s, type="other", rng=1)
    assert len(s) == 72


LEAK = "dv/dt = (10*nS*(-60*mV - v) + {}) / C : volt\nC : farad\n"
DECAY = "d{0}/dt = -{0} / tau : {1}\n".format
tau, Ei, Ee = 5 * ms, -80 * mV, 0 * mV
INHIBITIONS = [
    (LEAK.format("gi*(Ei - v)") + DECAY("gi", "siemens"), "w : siemens", "gi += w", 6 * nS),
    (LEAK.format("-gi*(v - Ei)") + DECAY("gi", "siemens"), "w : 1", "gi_post += w*nS", 6),
    (
        LEAK.format("I") + "I = g*nS*(Ei - v) : amp\ndg/dt = (h - g)/tau : 1\n" + DECAY("h", 1),
        "w : 1",
        "h += w",
        6,
    ),
    (
        LEAK.format("I") + "I : amp",
        "w : siemens\ndg/dt = -g/tau : siemens (clock-driven)\n"
        "I_post = g*(Ei - v_post) : amp (summed)",
        "g += w",
        6 * nS,
    ),
    (LEAK.format("I") + DECAY("I", "amp"), "w : amp", "I += w", 50 * pA),
    (LEAK.format("-I") + DECAY("I", "amp"), "w : amp", "I += w", 50 * pA),
    (LEAK.format("0*amp"), "w : volt", "v -= w", 1 * mV),
    (LEAK.format("0*amp"), "w : volt", "kick = 2*w; v = v + kick", 1 * mV),
    (LEAK.format("0*amp"), "w : volt", "v = clip(v + w, -90*mV, 0*mV)", 1 * mV),
    (
        LEAK.format("gi*(Ei - v)") + DECAY("gi", "siemens"),
        "w : 1",
        "gi += w*nS*int(rand() < 2)\nw = clip(w + 0.1, 0, 9)",
        6,
    ),
]


def ends(model):
    target = b2.NeuronGroup(1, model, method="euler", threshold="v > -50*mV", reset="v = -60*mV")
    return b2.SpikeGeneratorGroup(1, [0], [1] * ms), target


@pytest.mark.parametrize(("cell", "model", "code", "scale"), INHIBITIONS)
def test_inhibition_inhibits(cell, model, code, scale):
    source, target = ends(cell)
    loaded = ADAPTER.load(
        ONE, source, target, weight_scale=scale, inhibitory=True, model=model, on_pre=code
    )
    assert ADAPTER.read(loaded).weight == pytest.approx([1])
    assert abs(loaded.native.w_[0]) == pytest.approx(float(scale))
    target.v, target.C = -60 * mV, 200 * b2.pF
    b2.Network(source, target, loaded.native).run(5 * ms)
    assert target.v[0] < -60.05 * mV


@pytest.mark.parametrize(
    ("weight", "options", "message"),
    [
        (1, {"inhibitory": True}, "opens a conductance that excites"),
        (-1, {}, "w is a conductance, so weights must be 0 or more"),
        (1, {"weight_scale": 3 * mV}, "weight_scale must be in siemens"),
    ],
)
def test_signs_and_units_that_cannot_be_meant(weight, options, message):
    pair = ends(LEAK.format("ge*(Ee - v)") + DECAY("ge", "siemens"))
    options = {"weight_scale": 1 * nS, "model": "w : siemens", "on_pre": "ge += w", **options}
    with pytest.raises(gc.GenconnError, match=message):
        ADAPTER.load(gc.Connections([0], [0], weight), *pair, **options)
