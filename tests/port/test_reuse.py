"""A port's cells in their owner's own network, with other values, noise or another integrator."""

import shutil

import brian2
import numpy as np
import pytest
from brian2 import ms, mV, nS, pA, um
from helpers import ROOT
from ports import drafted, edit, modules_of

import genconn as gc
from genconn.brian import box, ellipsoid, volumeconnect3, volumedelay3, volumeweight3


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    found = {name: tmp_path_factory.mktemp(name) for name in ("ball_and_stick", "cortex")}
    drafted(ROOT / "examples/ball_and_stick.g", found["ball_and_stick"])
    drafted(ROOT / "examples/cortex.g", found["cortex"], variables={"side": 4})
    return found


@pytest.fixture
def tree(folders):
    with modules_of(folders["ball_and_stick"]) as load:
        yield load("cell")


@pytest.fixture
def small(folders):
    with modules_of(folders["cortex"]) as load:
        yield load("e_cell")


def run(duration, *objects, dt=0.025 * ms):
    usual, brian2.defaultclock.dt = brian2.defaultclock.dt, dt
    try:
        brian2.Network(*objects).run(duration, namespace={})
    finally:
        brian2.defaultclock.dt = usual


def test_a_spike_crosses_a_new_network_of_ten_ported_cells(tree):
    cells = tree.make(10, ampa_density={"tip": 600 * brian2.siemens / brian2.meter**2})
    somas, tips = tree.compartment(cells, tree.SOMA), tree.compartment(cells, "tip")
    synapses = brian2.Synapses(somas, tips, "w : 1", on_pre="ampa_X_post += w")
    # Two rows of five. Each cell reaches only its neighbour to the right.
    places = gc.createmap(5, 2, delta=(100 * um, 500 * um))
    volumeconnect3(
        synapses,
        source_positions=places,
        dest_positions=places,
        relative=True,
        sourcemask=box(-1, -1, -1, 1, 1, 1),
        destmask=ellipsoid(100e-6, 0, 0, 20e-6, 20e-6, 20e-6),
    )
    volumeweight3(synapses, fixed=2)
    volumedelay3(synapses, fixed=1 * ms)
    assert sorted(synapses.j[:]) == [1, 2, 3, 4, 6, 7, 8, 9]
    cells.v[somas.rows[0]] = -40 * mV
    spikes = brian2.SpikeMonitor(somas)
    run(20 * ms, cells, synapses, spikes)
    assert spikes.i[:].tolist() == [0, 1, 2, 3, 4]
    assert (np.diff(spikes.t) > 1 * ms).all()


def test_each_call_makes_new_cells_and_derived_values_follow(tree):
    usual, changed = tree.make(2), tree.make(3, celsius=16.3, EREST_ACT=-60 * mV)
    assert (len(usual), len(changed)) == (8, 12)
    assert [cells.namespace["speed"] for cells in (usual, changed)] == pytest.approx([1, 3])
    assert changed.namespace["Na_Ek"] / mV == pytest.approx(55)
    assert changed.v[:] / mV == pytest.approx(-60)
    assert changed.Na_Y[:] == pytest.approx(usual.Na_Y[0])  # the curves have moved with the rest


@pytest.mark.parametrize(
    ("keywords", "error"),
    [
        ({"celcius": 20}, "celcius is not a parameter"),
        ({"current": 1 * pA}, "current is not a parameter"),
        ({"EREST_ACT": 3 * ms}, "EREST_ACT needs the unit"),
        ({"inject": {"axon": 1 * pA}}, "no compartment or region 'axon'"),
        ({"diameter": 5 * um}, "diameter follows from"),
        ({"Na_Gk": 1 * nS}, "Na_Gk follows from"),
        ({"mV": 2}, "mV is not a parameter"),
        ({"Na_Ek": 50}, "Na_Ek needs the unit"),
        ({"celsius": [1, 2]}, r"celsius takes one number.*see values\(\) in cell.py"),
        ({"Na_Ek": [1, 2, 3, 4] * mV}, "Na_Ek is one constant"),
    ],
)
def test_a_keyword_that_would_do_nothing_is_refused(tree, keywords, error):
    with pytest.raises(ValueError, match=error):
        tree.make(**keywords)


@pytest.mark.parametrize(
    ("count", "advice", "keywords"),
    [
        (1, "inject=[...]", {"inject": [1, 2] * pA}),
        (4, 'inject={"c0": [...]}', {"inject": {"c0": [1, 2] * pA}}),
    ],
)
def test_a_list_for_a_variable_of_the_script_names_the_groups(tmp_path, count, advice, keywords):
    lines = ["float current = 1e-10", "setclock 0 1e-4", "create neutral /cell"]
    for k in range(count):
        lines.append(f"create compartment /cell/c{k}")
        lines.append(f"setfield /cell/c{k} Rm 1e8 Cm 1e-10 Ra 1e7")
        if k:
            lines.append(f"addmsg /cell/c{k - 1} /cell/c{k} AXIAL previous_state")
            lines.append(f"addmsg /cell/c{k} /cell/c{k - 1} RAXIAL Ra previous_state")
    lines += ["setfield /cell/c0 inject {current}", "reset", "step 10\n"]
    (tmp_path / "m.g").write_text("\n".join(lines))
    drafted(tmp_path / "m.g", tmp_path / "port")
    with modules_of(tmp_path / "port") as load:
        with pytest.raises(ValueError, match="current takes one number") as raised:
            load("cell").make(2, current=[1, 2] * pA)
        assert str(raised.value).endswith(f"as in {advice}")
        assert load("cell").make(2, **keywords).inject[::count] / pA == pytest.approx([1, 2])


def test_a_compartment_has_only_its_own_synaptic_channels(tree):
    cells = tree.make(2)
    assert "ampa_X" in tree.compartment(cells, "tip").variables
    assert "ampa_X" not in tree.compartment(cells, "trunk").variables


def test_a_compartment_shows_its_variables_and_cannot_set_them(tree):
    cells = tree.make(3, inject={"trunk": [1, 2, 3] * pA})
    trunks = tree.compartment(cells, "trunk")
    assert trunks.inject[:] / pA == pytest.approx([1, 2, 3])
    assert trunks.K_Ik[:] / pA == pytest.approx(cells.K_Ik[trunks.rows] / pA)
    with pytest.raises(TypeError, match="read-only"):
        trunks.inject[1] = 0 * pA


def test_a_synapse_of_the_owners_own(tree):
    equations = tree.EQUATIONS.replace("+ inject)", "+ inject - g_new*v)")
    cells = tree.make(2, equations=equations + "dg_new/dt = -g_new/ms : siemens")
    trunks = tree.compartment(cells, "trunk", targets=["g_new"])
    source = brian2.SpikeGeneratorGroup(1, [0], [0] * ms)
    synapses = brian2.Synapses(source, trunks, on_pre="g_new_post += 5*nS")
    synapses.connect(i=0, j=1)
    run(1 * ms, cells, source, synapses)
    assert cells.g_new[:] / nS == pytest.approx([0, 0, 0, 0, 0, 5 / np.e, 0, 0], rel=0.03)


@pytest.mark.parametrize(
    ("new", "error"),
    [
        ('"Na_densty": 1, "Na_Ek":', "Na_densty is not a parameter"),
        ('"Cm": [1, 2, 3] * uF / cm**2, "Na_Ek":', "Cm needs a value for each"),
        ('"inject": p.current, "Na_Ek":', "add current to PARAMETERS in cell.py"),
    ],
)
def test_a_mistaken_edit_is_refused(folders, tmp_path, new, error):
    shutil.copytree(folders["ball_and_stick"], tmp_path, dirs_exist_ok=True)
    edit(tmp_path / "cell.py", '"Na_Ek":', new)
    with modules_of(tmp_path) as load, pytest.raises(ValueError, match=error):
        load("cell").make()


def test_a_noisy_current_in_a_tree(tree):
    equations = tree.EQUATIONS.replace("+ inject)", "+ inject + I_noise)")
    equations += "dI_noise/dt = -I_noise/ms + 20*pA*sqrt(2/ms)*xi : amp"
    brian2.seed(1)
    cells = tree.make(200, equations=equations)
    run(4 * ms, cells)
    assert np.std(cells.I_noise[:] / pA) == pytest.approx(20, rel=0.1)
    assert np.std(tree.compartment(cells, "tip").v[:] / mV) > 0.2


@pytest.mark.parametrize("method", ["rk4", "exponential_euler"])
def test_brian2s_own_integrators_give_the_same_spike(small, method):
    times = []
    for keywords in ({}, {"method": method}):
        cells = small.make(soma_inject=600 * pA, soma_gaba_gmax=2 * nS, **keywords)
        spikes = brian2.SpikeMonitor(cells)
        run(4 * ms, cells, spikes, dt=0.01 * ms)
        times.append(spikes.t[:] / ms)
    assert len(times[0]) == 1 and times[1] == pytest.approx(times[0], abs=0.1)
