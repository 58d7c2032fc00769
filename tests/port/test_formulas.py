"""A port's rates are the script's formulas. Brian2 reads them, and GENESIS's tables judge them."""

import re

import brian2
import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from ports import drafted, imported, modules_of
from runs import RUNS

import genconn as gc
from genconn.formulas import gates
from genconn.port import readme

CELL = """float shift = 0.002 // of the curves
float q = 2.5
int i
float x, a, b
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 initVm -0.07
create tabchannel /c/ch
setfield /c/ch Ek -0.08 Gbar 1e-8 Xpower 1
addmsg /c /c/ch VOLTAGE Vm
addmsg /c/ch /c CHANNEL Gk Ek
{}
setclock 0 1e-5
reset
step 1
"""
LOOP = """call /c/ch TABCREATE X 300 -0.1 0.05
for (i = 0; i <= 300; i = i + 1)
    x = -0.1 + i * 0.0005
    {}
    setfield /c/ch X_A->table[{{i}}] {{a}} X_B->table[{{i}}] {{b}}
end
"""
RATES = "a = q * 100 * {exp {(x - shift) / 0.02}}; b = 500 / (1 + {exp {(x + 0.04) / 0.01}})"
TAU_AND_INF = "a = 0.01 / q / (1 + x * x * 400); b = 1 / (1 + {exp {-(x + 0.03 - shift) / 0.005}})"
SETUP = "/c/ch X {-4500 * q} {-1e5 * q} -1 0.045 -0.01 4000 0 0 {0.07 - shift} 0.018"
WAYS = {
    "setupalpha": f"setupalpha {SETUP}",
    "setuptau": "setuptau /c/ch X {0.01 / q} 0 1 0.04 0.02 1 0 1 {0.03 - shift} -0.005",
    "tweakalpha": LOOP.format(RATES) + "tweakalpha /c/ch X",
    "tweaktau": LOOP.format(TAU_AND_INF) + "tweaktau /c/ch X",
    "a sum in the loop": LOOP.format(f"{RATES}; b = a + b"),
    "a running voltage in a while loop": f"""call /c/ch TABCREATE X 300 -0.1 0.05
        x = -0.1; i = 0
        while (i < 301)
            {RATES}
            setfield /c/ch X_A->table[{{i}}] {{a}}
            setfield /c/ch X_B->table[{{i}}] {{a + b}}
            x = x + 0.0005; i = i + 1
        end""",
    "script functions": """function boltzmann(v, half, slope)
            float v, half, slope
            return {1 / (1 + {exp {(half - v) / slope}})}
        end
        """
    + LOOP.format("a = q * 90 * {boltzmann {x} {shift - 0.03} 0.01}; b = a + 50"),
    "branches": LOOP.format(
        """if (x < -0.06025 + shift)
            a = 10
        elif (x < -0.01025)
            a = 300 * q * {exp {x / 0.03}}
        else
            a = 400
        end
        b = a + {max 20 {-1000 * x}}"""
    ),
    "a guard against 0/0": LOOP.format(
        """if ({abs {x + 0.05 - shift}} < 1e-6)
            a = 100 * q
        else
            a = 1e4 * q * (x + 0.05 - shift) / (1 - {exp {-(x + 0.05 - shift) / 0.01}})
        end
        b = a + 125"""
    ),
    "a second loop that reads the table": LOOP.format(RATES)
    + """for (i = 0; i <= 300; i = i + 1)
            a = {getfield /c/ch X_A->table[{i}]}
            setfield /c/ch X_B->table[{i}] {a + {getfield /c/ch X_B->table[{i}]}}
        end""",
    "scaletabchan": LOOP.format(RATES) + "tweakalpha /c/ch X\nscaletabchan /c/ch X tau 1 1.5 0 0",
    "scaletabchan along the voltage": LOOP.format(RATES)
    + "tweakalpha /c/ch X\nscaletabchan /c/ch X minf 1 1 0.005 0",
    "two loops that share a voltage": """call /c/ch TABCREATE X 300 -0.1 0.05
        x = -0.1
        for (i = 0; i < 100; i = i + 1)
            setfield /c/ch X_A->table[{i}] {q * (1 + x)} X_B->table[{i}] 50
            x = x + 0.0005
        end
        for (i = 100; i <= 300; i = i + 1)
            setfield /c/ch X_A->table[{i}] {q * {exp {x - shift}}} X_B->table[{i}] 70
            x = x + 0.0005
        end""",
    "argv": "function rise\nreturn {q * {exp {{argv 1} / 0.05}}}\nend\n"
    + LOOP.format("a = {rise {x - shift}}; b = a + 20"),
    "a 0/0 that is mended afterwards": LOOP.format(
        "a = 1e4 * q * (x + 0.05) / (1 - {exp {-(x + 0.05) / 0.01}}); b = 125 * {exp {x - shift}}"
    )
    + "setfield /c/ch X_A->table[100] {100 * q}\ntweakalpha /c/ch X",
    "TABFILL": LOOP.format(RATES) + "tweakalpha /c/ch X\ncall /c/ch TABFILL X 3000 0",
}


def script_with(filling, folder):
    (folder / "m.g").write_text(CELL.format(filling))
    return folder / "m.g"


def in_genesis(script, **variables):
    """Return some voltages, and at each the gate's rate of change when it is closed and open."""
    model = imported(script, variables=variables)
    (channel,) = model.parts("tabchannel")
    first, second = (model.tables[channel.tables[name][0]] for name in ("X_A", "X_B"))
    # This passes over the 0/0 of setupalpha, where GENESIS takes a nearby value for the limit.
    every = slice(13, -10, (len(first.values) - 1) // 300)
    voltages = np.linspace(-0.1, 0.05, len(first.values))
    return voltages[every], first.values[every], (first.values - second.values)[every]


def in_the_port(folder, voltages, **parameters):
    with modules_of(folder) as load:
        module = load("c_cell")
        change = brian2.Equations(module.EQUATIONS)["ch_X"].expr.code
        equations = f"{module.EQUATIONS}\nchange = {change} : Hz"
        cells = module.make(len(voltages), equations=equations, **parameters)
        setattr(cells, module.SOMA, voltages * brian2.volt)
        for state in (0, 1):
            cells.ch_X = state
            yield cells.change_[:]


def assert_same_rates(script, folder, tolerance=1e-3, **variables):
    voltages, *theirs = in_genesis(script, **variables)
    size = np.abs(theirs[0] - theirs[1])  # alpha + beta
    for ours, wanted in zip(in_the_port(folder, voltages, **variables), theirs, strict=True):
        assert (np.abs(ours - wanted) <= tolerance * size).all()


@pytest.mark.parametrize("way", WAYS)
def test_a_way_of_filling_a_table_gives_its_formula(way, tmp_path):
    script, folder = script_with(WAYS[way], tmp_path), tmp_path / "port"
    drafted(script, folder)
    assert not (folder / "data.npz").exists()
    assert_same_rates(script, folder, shift=0.007, q=1.3)


@pytest.mark.parametrize("way", ["setupalpha", "a guard against 0/0"])
def test_zero_over_zero_becomes_exprel(way, tmp_path):
    draft = drafted(script_with(WAYS[way], tmp_path), tmp_path / "port")
    (equations,) = draft.cells.equations.values()
    assert "/exprel(" in equations and "int(" not in equations


@pytest.mark.parametrize(
    ("filling", "why"),
    [
        (LOOP.format(f"{RATES}; b = a + b") + "setfield /c/ch X_A->table[150] 1", "entr"),
        (LOOP.format("a = {rand 10 20}; b = 100 * q"), "calls rand"),
        (LOOP.format("a = 0.99 * a + 1; b = 200 * q"), "previous iteration"),
    ],
)
def test_a_table_without_a_formula_stays_and_says_why(filling, why, tmp_path):
    script, folder = script_with(f"randseed 1\n{filling}", tmp_path), tmp_path / "port"
    draft = drafted(script, folder)
    (outcome,) = readme.table_outcomes(draft).values()
    assert re.search(why, outcome.why_kept), outcome.why_kept
    assert_same_rates(script, folder)
    with modules_of(folder) as load, pytest.raises(ValueError, match="cannot change q, because"):
        load("support").load_parameters(folder / "run.py", q=1)


def test_a_curve_with_a_zero_over_zero_can_be_shifted(tmp_path):
    script = script_with(f"setupalpha {SETUP}\nscaletabchan /c/ch X minf 1 1 {{shift}} 0", tmp_path)
    drafted(script, folder := tmp_path / "port")
    # GENESIS shifts by whole entries. One of 0.05 mV changes the steady state by 0.0013 at most.
    assert_same_rates(script, folder, tolerance=1.5e-3, shift=0.007, q=1.3)


def test_a_command_whose_formula_misses_its_entries_leaves_a_table(tmp_path, monkeypatch):
    rate = gates.standard_rate
    monkeypatch.setattr(gates, "standard_rate", lambda *given: 1.01 * rate(*given))
    draft = drafted(script_with(WAYS["setupalpha"], tmp_path), tmp_path / "port")
    (outcome,) = readme.table_outcomes(draft).values()
    assert outcome.why_kept == "the formula of its setupalpha does not give all its entries"


def test_tables_are_kept_on_request(tmp_path):
    script, folder = script_with(WAYS["tweakalpha"], tmp_path), tmp_path / "port"
    drafted(script, folder, tables=True)
    assert "exp(" not in (folder / "c_cell.py").read_text()
    assert_same_rates(script, folder)


def test_the_readme_says_how_far_a_coarse_table_is_from_its_formula(tmp_path):
    coarse = WAYS["TABFILL"].replace("300 ", "15 ").replace("300;", "15;").replace("0.0005", "0.01")
    draft = drafted(script_with(coarse, tmp_path), tmp_path / "port")
    (outcome,) = readme.table_outcomes(draft).values()
    assert not outcome.why_kept and max(outcome.errors) > 0.01
    assert "16, smoothed by TABFILL" in "\n".join(readme.tables_section(draft))


def test_a_table_of_two_dimensions(tmp_path):
    filling = """delete /c/ch
        create Ca_concen /c/pool
        setfield /c/pool tau 0.01 B 1e9 Ca_base 1e-4
        create tab2Dchannel /c/ch
        setfield /c/ch Ek -0.08 Gbar 1e-8 Xpower 1 Xindex 0
        addmsg /c /c/ch VOLTAGE Vm
        addmsg /c/pool /c/ch CONCEN1 Ca
        addmsg /c/ch /c CHANNEL Gk Ek
        call /c/ch TABCREATE X 30 -0.1 0.05 20 0 1e-3
        int j
        for (i = 0; i <= 30; i = i + 1)
            for (j = 0; j <= 20; j = j + 1)
                a = q * 1e6 * (j * 5e-5) * {exp {(-0.1 + i * 0.005) / 0.03}}
                setfield /c/ch X_A->table[{i}][{j}] {a} X_B->table[{i}][{j}] {a + 80}
            end
        end""".replace("Xindex 0", "Xindex {VOLT_C1_INDEX}")
    drafted(script_with(filling, tmp_path), folder := tmp_path / "port")
    voltages = np.array([-0.07, 0.012])
    closed, opened = in_the_port(folder, voltages, q=2, pool_Ca=3e-4)
    assert closed == pytest.approx(2e6 * 3e-4 * np.exp(voltages / 0.03), rel=1e-5)
    assert opened == pytest.approx(-80)


# Expressions of the voltage that are positive and finite throughout the table.
VOLTAGE = st.builds(
    "({}(x + {:g} - shift) / {:g})".format,
    st.sampled_from(["", "-"]),
    st.sampled_from([0.0301, 0.0452, -0.0123]),
    st.sampled_from([0.012, 0.02, 0.05]),
)
FORMS = [
    "{{exp {{{0}}}}}",
    "(1 / (1 + {{exp {{{0}}}}}))",
    "({0} / ({{exp {{{0}}}}} - 1))",
    "(2 + {{atan {{{0}}}}})",
    "(1 + {{abs {{{0}}}}})",
    "(0.5 + {0} * {0})",
]
JOINS = [
    "({} + {})",
    "({} * {})",
    "({} / {})",
    "{{max {{{}}} {{{}}}}}",
    "({} * {{sqrt {{{}}}}})",
    "({} + {{pow {{{}}} 1.5}})",
    "({} + {{log {{1 + {}}}}})",
]
POSITIVE = st.recursive(
    st.one_of(st.builds(str.format, st.sampled_from(FORMS), VOLTAGE), st.sampled_from(["q", "3"])),
    lambda inner: st.builds(str.format, st.sampled_from(JOINS), inner, inner),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=40)
@given(POSITIVE, POSITIVE, st.sampled_from(["tweakalpha /c/ch X", "tweaktau /c/ch X"]))
def test_random_rates_equal_their_tables(tmp_path_factory, first, second, tweak):
    folder = tmp_path_factory.mktemp("random")
    body = f"a = q * ({first}) * (1 + {{exp {{x - shift}}}}); b = 1 / (1 + {second})"
    script = script_with(LOOP.format(body) + tweak, folder)
    drafted(script, folder / "port")
    assert not (folder / "port" / "data.npz").exists()
    assert_same_rates(script, folder / "port", shift=0.007, q=1.3)


@pytest.mark.parametrize(
    "script", [ROOT / "examples/cortex.g", ROOT / "examples/ball_and_stick.g", RUNS / "channels.g"]
)
def test_tracing_leaves_the_model_as_it_is(script, tmp_path):
    for name, trace in (("plain.npz", False), ("traced.npz", True)):
        model = imported(script, trace=trace)
        assert (model.trace is not None) == trace
        gc.save(model, tmp_path / name)
    plain, traced = np.load(tmp_path / "plain.npz"), np.load(tmp_path / "traced.npz")
    assert plain.files == traced.files
    assert all(plain[name].tobytes() == traced[name].tobytes() for name in plain.files)


def test_a_formula_that_rounding_would_ruin_is_not_printed(tmp_path):
    """The volume of a thin shell is the difference of two nearly equal ones."""
    filling = f"""setupalpha {SETUP}
        float thickness = 2e-8
        function shell
            float r = 1.0 / 3
            return {{r * r - (r - thickness) * (r - thickness)}}
        end
        setfield /c/ch Gbar {{shell}}"""
    draft = drafted(script_with(filling, tmp_path), folder := tmp_path / "port")
    assert "small difference" in draft.script.refusals["thickness"]
    with modules_of(folder) as load:
        conductance = load("c_cell").make().namespace["ch_Gbar"]
    assert float(conductance) == pytest.approx(4e-8 / 3, rel=1e-5)
