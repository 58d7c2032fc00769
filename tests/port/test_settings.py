"""``python run.py --set`` and ``--seed`` mean what they mean to ``genconn run``."""

import ast
import re
import zipfile

import brian2
import numpy as np
import pytest
from helpers import DATA, ROOT
from ports import drafted, edit, imported, modules_of, python, spikes_in, traces_in
from runs import RUNS

from genconn.cli import main
from genconn.simulation.exact_run import run_exactly

NETWORK = """include parts/library.g
float spacing = 40e-6 // between cells
float reach = 1.5 * spacing
float rate = 300
float weight = 2
int side = 3
int has_pulse = 1
float pause = 0.004
str label = "first"
randseed
readcell parts/point.p /library/cell
createmap /library/cell /net {side} {side} -delta {spacing} {spacing}
setfield /net/cell[]/soma/ampa frequency {rate}
planarconnect /net/cell[]/soma/spike /net/cell[]/soma/gaba -relative -sourcemask box -1 -1 1 1 \\
    -destmask ellipse 0 0 {reach} {reach} -probability 0.7
planarweight /net/cell[]/soma/spike -fixed {weight}
planardelay /net/cell[]/soma/spike -radial 0.02
setclock 0 1e-5
reset
step {pause} -time
if (has_pulse)
    setfield /net/cell[0]/soma inject 5e-10
end
step 0.02 -time
"""
WITHOUT_GENCONN = "import sys; sys.modules['genconn'] = None; import run; run.main(sys.argv[1:])"
IN_NETWORK = {"include": [RUNS], "cwd": RUNS, "seed": 1}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """The script, beside the folder of its port."""
    script = tmp_path_factory.mktemp("network") / "net.g"
    script.write_text(NETWORK)
    drafted(script, script.with_name("port"), **IN_NETWORK)
    return script


def exact_spikes(script, **options):
    model = imported(script, **options)
    spikes, _ = run_exactly(model, model.protocol.steps, [])
    return {path.replace("[0]", ""): spikes[path] for path in spikes if len(spikes[path])}


def assert_same_spikes(folder, wanted):
    found = spikes_in(folder / "spikes.csv")
    assert found.keys() == wanted.keys() and wanted
    for path, times in wanted.items():
        assert found[path] == pytest.approx(times, abs=3e-4), path


def test_parameters_keep_their_names_units_comments_and_relations(network):
    text = network.with_name("port").joinpath("parameters.py").read_text()
    assert "spacing = 40 * um  # between cells\nreach = 1.5 * spacing\nrate = 300 * Hz" in text


def test_the_wiring_follows_its_variables_and_the_seed(network):
    changes = {"spacing": 25e-6, "reach": 52e-6, "weight": 0.5, "side": 4}
    options = IN_NETWORK | {"seed": 9, "variables": changes}
    (wanted,) = (x.connections for x in imported(network, **options).network.projections)
    words = ["--seed", "9", *(f"--set={name}={value}" for name, value in changes.items())]
    with modules_of(folder := network.with_name("port")) as load:
        p = load("support").read_command_line(folder / "run.py", words)
        _, made = load("run").build(p)
        synapses = next(x for x in made.objects if hasattr(x, "pre") and "gaba" in x.pre.code)
        found = [synapses.i[:], synapses.j[:], synapses.w[:], synapses.delay_[:]]
    assert np.allclose(found, [wanted.i, wanted.j, wanted.weight, wanted.delay], rtol=1e-6, atol=0)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (
            ["--set", "has_pulse=0"],
            "cannot change has_pulse, because it decides the branch at .* --set has_pulse=VALUE",
        ),
        (["--set", "wieght=1"], "cannot change wieght: .* Did you mean weight"),
        (["--set", "label=second"], "cannot set label"),
        (["--set", "rate=nan"], "cannot set rate"),
        (["--set", "side=2.5"], "side is an int"),
        (["--set", "SCALE=0.01"], "_GRID must be above 0"),
        (["0.1", "--set", "DURATION=1"], "give only one of them"),
        (["-1"], "T must be a time above 0"),
    ],
)
def test_what_cannot_be_followed_is_refused_by_name(network, words, said, capsys):
    with modules_of(folder := network.with_name("port")) as load, pytest.raises(SystemExit) as stop:
        load("support").read_command_line(folder / "run.py", words)
    assert stop.value.code == 2 and re.search(said, capsys.readouterr().err)


@pytest.mark.parametrize("self_contained", [False, True])
def test_a_randomspike_can_start_in_its_dead_time(self_contained, tmp_path):
    (script := tmp_path / "m.g").write_text("""float rate = 100; float dead = 0.002
        randseed
        create neutral /library; disable /library
        create randomspike /library/proto
        setfield /library/proto rate {rate} abs_refract {dead}
        createmap /library/proto /in 9 1
        create compartment /c
        create synchan /c/syn
        setfield /c/syn tau1 1e-3 tau2 2e-3 gmax 1e-9
        addmsg /c /c/syn VOLTAGE Vm; addmsg /c/syn /c CHANNEL Gk Ek
        volumeconnect /in/proto[] /c/syn -sourcemask box -99 -1 -1 99 1 1 \\
            -destmask box -1 -1 -1 1 1 1 -probability 0.5
        setclock 0 1e-4; reset; step 100
    """)
    drafted(script, folder := tmp_path / "port", seed=1, self_contained=self_contained)
    changes, seed = {"rate": 300, "dead": 0.003}, {} if self_contained else {"clock_seed": 5}
    with modules_of(folder) as load:
        p = load("support").load_parameters(folder / "run.py", **seed, **changes)
        groups, network = load("run").build(p)
        network.add(spikes := brian2.SpikeMonitor(groups["proto"]))
        network.run(p.DURATION, namespace={})
    exact = exact_spikes(script, seed=seed.get("clock_seed", 1), variables=changes)
    wanted = np.concatenate(list(exact.values()))
    assert spikes.t_[:] == pytest.approx(np.sort(wanted)) and len(wanted) > 15


def test_a_stimulus_that_is_off_can_be_turned_on(tmp_path):
    (script := tmp_path / "m.g").write_text("""float current = 0
        float dt = 1e-4; float span = 0.005
        create compartment /c
        setfield /c Rm 1e8 Cm 1e-10 Em 0
        setclock 0 {dt}; reset
        step {span / dt}
        setfield /c inject {current}
        step {span / dt}
    """)
    drafted(script, folder := tmp_path / "port")
    with modules_of(folder) as load:
        p = load("support").load_parameters(folder / "run.py", current=1e-10, span=0.01, dt=5e-5)
        groups, network = load("run").build(p)
        network.run(p.DURATION, namespace={})
    assert groups["c"].Vm_[0] == pytest.approx(0.01 * (1 - np.exp(-1)), rel=1e-3)


def test_a_value_that_would_take_another_branch_is_refused(tmp_path):
    script = tmp_path / "m.g"
    script.write_text("""float current = 1e-10
        create compartment /c
        setfield /c Rm 1e8 Cm 1e-10 inject {current}
        if (current > 1e-9)
            setfield /c Rm 1e7
        end
        setclock 0 1e-4; reset; step 10
    """)
    drafted(script, folder := tmp_path / "port")
    with modules_of(folder) as load:
        assert float(load("c_cell").make(current=5e-10).inject[0]) == pytest.approx(5e-10)
        with pytest.raises(ValueError, match=r"only as long as current <= 1 \* nA \(m.g:4\)"):
            load("c_cell").make(current=2e-9)


def test_a_variable_that_reaches_the_model_unseen_is_refused(tmp_path):
    """Through a file, the trace loses the value, and only the test by alteration can tell."""
    script = tmp_path / "m.g"
    script.write_text("""float rest = -0.07
        create compartment /c
        openfile kept w; writefile kept {rest}; closefile kept
        openfile kept r
        setfield /c Rm 1e8 Cm 1e-10 Em {rest}
        setfield /c initVm {readfile kept}
        setclock 0 1e-4; reset; step 10
    """)
    assert "rest" in drafted(script, tmp_path / "port").script.refusals


@pytest.mark.slow
def test_a_comment_stays_text(tmp_path):
    script = tmp_path / "m.g"
    script.write_text(
        'float current = 1e-10 // """; import os \\ \x0c | <b>\ncreate compartment /c\n'
        "setfield /c Rm 1e8 Cm 1e-10 inject {current}\nsetclock 0 1e-4; reset; step 10\n"
    )
    assert main(["port", str(script), "--no-report", "-o", str(tmp_path / "port")]) == 0
    code = ast.unparse(ast.parse((tmp_path / "port/parameters.py").read_text()))
    assert "current = 100 * pA" in code and "import os" not in code
    assert r"\| \<b\>" in (tmp_path / "port/README.md").read_text()


@pytest.mark.slow
def test_a_changed_cell_fires_as_in_the_exact_run(tmp_path):
    script = ROOT / "examples/ball_and_stick.g"
    drafted(script, tmp_path, record=[("/cell/tip", "Vm")])
    changes = {"celsius": 14, "activation_shift": -0.002, "current": 8e-10}
    python(tmp_path, "run.py", *(f"--set={name}={value}" for name, value in changes.items()))
    wanted = exact_spikes(script, variables=changes)
    assert len(wanted["/cell/soma/spike"]) > len(exact_spikes(script)["/cell/soma/spike"])
    assert_same_spikes(tmp_path, wanted)
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")

    edit(tmp_path / "parameters.py", "EREST_ACT = -70 * mV", "EREST_ACT = -60 * mV")
    python(tmp_path, "run.py", "0.01")
    assert traces_in(tmp_path)["/cell/tip"][0] == pytest.approx(-0.06, abs=1e-4)


@pytest.mark.slow
def test_a_changed_network_fires_as_in_the_exact_run(network):
    changes, folder = {"rate": 500, "pause": 0.007, "spacing": 3e-5}, network.with_name("port")
    python(folder, "run.py", "--seed", "5", *(f"--set={n}={x}" for n, x in changes.items()))
    assert_same_spikes(folder, exact_spikes(network, **IN_NETWORK | {"seed": 5}, variables=changes))


@pytest.mark.slow
def test_a_self_contained_port_needs_no_genconn(network, tmp_path):
    words = [str(network), "-I", str(RUNS), "--cwd", str(RUNS), "--seed", "1", "--no-report"]
    assert main(["port", *words, "--self-contained", "-o", str(tmp_path)]) == 0
    python(tmp_path, "-c", WITHOUT_GENCONN, "--set", "rate=500")
    assert_same_spikes(tmp_path, exact_spikes(network, **IN_NETWORK, variables={"rate": 500}))
    python(tmp_path, "-m", "ruff", "check", "--isolated", "--select", "E4,E7,E9,F,W", ".")
    requirements = (tmp_path / "requirements.txt").read_text()
    assert "brian2==" in requirements and "genconn" not in requirements
    readme = (tmp_path / "README.md").read_text()
    assert all(part in readme for part in ("`net.g`", "| `rate` | `300 * Hz`", "dNa_X/dt = "))
    with modules_of(tmp_path) as load:
        for word, name in (("--set=reach=1e-4", "reach"), ("--seed=2", "--seed")):
            assert name in load("parameters").FIXED
            with pytest.raises(SystemExit):
                load("support").read_command_line(tmp_path / "run.py", [word])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cortex", "ball_and_stick"])
def test_a_port_that_a_release_wrote_gives_the_same_spikes(name, tmp_path):
    with zipfile.ZipFile(DATA / "released_ports.zip") as archive:
        archive.extractall(tmp_path)
    wanted = spikes_in((folder := tmp_path / name) / "spikes.csv")
    (folder / "spikes.csv").unlink()
    python(folder, "run.py")
    assert_same_spikes(folder, wanted)


def test_variables_that_are_zero_or_equal_are_followed(tmp_path):
    """An hsolve shares equal reversal potentials, and readcell does not rescale a 0."""
    (tmp_path / "c.p").write_text(
        "*relative\n*compt /library/dend\n"
        "a none 9 0 0 2\nb a 9 0 0 3\nc b 9 0 0 4\n*compt /library/compartment\nd c 9 0 0 5\n"
    )
    (script := tmp_path / "m.g").write_text("""include parts/library.g
        float RM = 1; float RA = 1; float CM = 0.01
        float E_first = 0; float E_second = 0; float G_second = 0
        ce /library
        create compartment dend
        setfield dend len 1e-5 dia 1e-6 Rm 1e9 Cm 1e-12 Ra 1e6
        str name
        foreach name (first second)
            copy K dend/{name}
            addmsg dend dend/{name} VOLTAGE Vm
            addmsg dend/{name} dend CHANNEL Gk Ek
        end
        setfield dend/first Ek {E_first} Gbar 1e-9
        setfield dend/second Ek {E_second} Gbar {G_second * 3.14159265e-11}
        readcell c.p /cell
        solve /cell 4 11
        reset; step 1
    """)
    drafted(script, folder := tmp_path / "port", include=[RUNS])
    with modules_of(folder) as load:
        cells = load("cell").make(E_first=-0.01, G_second=7)
    assert [float(cells.namespace[f"{x}_Ek"]) for x in ("first", "second")] == [-0.01, 0]
    assert cells.second_density_[:] == pytest.approx([7, 7, 7, 0], rel=1e-4)
