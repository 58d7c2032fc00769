"""The NMODL that genconn writes, as NEURON's own tools read it, and the cells' sections."""

import re
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA
from hypothesis import assume, given
from hypothesis import strategies as st
from runs import RUNS

import genconn as gc
from genconn.equations.dimensions import OF_UNIT
from genconn.equations.formula_text import value_of
from genconn.equations.review import review
from genconn.equations.system import EquationSystem

pytest.importorskip("neuron")
from genconn_neuron.nmodl import units
from genconn_neuron.nmodl.expressions import Printer
from genconn_neuron.port.draft import NeuronDraft
from genconn_neuron.translation import Translation

TREE = "include parts/library.g\nreadcell parts/tree.p /cell\n"
SOLVED = "solve /cell 3 11\nreset\nstep 2\n"


def imported(folder, text, **options):
    (folder / "m.g").write_text(text)
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        return gc.import_model(folder / "m.g", [RUNS, DATA / "protocols"], cwd=RUNS, **options)


def files_of(model, is_port):
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        if is_port:
            return NeuronDraft(model, 1, []).settled().defaults.texts(has_examples=True)
        system = EquationSystem(model, "by_channels", True, keeps_axial_lag=True)
        system.drop_idle()
        review(system)
    texts = Translation(system, lambda name: name != "ghk").library.texts()
    # A run's files begin with a digest, which fixes the order of the mechanisms.
    return {re.sub("^[0-9a-f]{12}_", "", name): text for name, text in texts.items()}


# Expressions

VARIABLES = {"v": "volt", "tau": "second", "g": "siemens", "x": "1"}
LITERALS = {"volt": ["mV", "volt"], "second": ["ms", "us"], "siemens": ["nS"], "amp": ["pA", "amp"]}


@st.composite
def expressions(draw, unit, depth=3):
    """Draw an expression in Brian2's notation that has a unit."""

    def sub(other=unit):
        return f"({draw(expressions(other, depth - 1))})"

    number = draw(st.sampled_from(["2", "0.5", "-3", "1"]))
    leaves = [name for name, own in VARIABLES.items() if own == unit]
    leaves += [f"{number}*{name}" for name in LITERALS.get(unit, ["1"])]
    forms = [
        lambda: f"{sub()} + {sub()}",
        lambda: f"{sub()} - {sub()}",
        lambda: f"-{sub()}",
        lambda: f"{sub('1')}*{sub()}",
        lambda: f"{sub()}/{sub('1')}",
        lambda: f"abs({sub()})",
        lambda: f"clip({sub()}, -inf, {sub()})",
        lambda: f"{sub()}*int({sub('volt')} > 0.37*mV)",
        lambda: f"{sub()}*{sub('amp')}/{sub('amp')}",
        lambda: f"{sub()}*x**3",
        lambda: f"{sub('siemens')}*{sub('volt')}" if unit == "amp" else f"{sub()}*{sub('1')}**2",
    ]
    is_leaf = not depth or draw(st.booleans())
    return draw(st.sampled_from(leaves)) if is_leaf else draw(st.sampled_from(forms))()


@given(
    st.sampled_from(["1", "volt", "amp"]).flatmap(lambda u: st.tuples(st.just(u), expressions(u))),
    st.booleans(),
)
def test_an_expression_keeps_its_value_in_neurons_units(case, is_density):
    unit, expression = case
    in_si = {"v": -0.0613, "tau": 0.0071, "g": 3.3e-9, "x": 0.83}
    to_density = 100 / 250 if is_density else 1.0  # of a section of 250 um2

    def in_neuron(value, own):
        return value * units.from_si(OF_UNIT[own]) * to_density ** OF_UNIT[own].siemens

    try:
        values = {name: np.float64(value) for name, value in in_si.items()}
        wanted = value_of(expression, values)
        nudged = value_of(expression, {name: x * (1 + 1e-9) for name, x in values.items()})
        printer = Printer({}, {name: OF_UNIT[own] for name, own in VARIABLES.items()}, is_density)
        text = printer.text(expression, OF_UNIT[unit])
    except ZeroDivisionError:
        assume(False)
    assume(np.isfinite(wanted) and wanted and np.isclose(nudged, wanted, 1e-6, 0))
    code = re.sub(r"(?<=\d) \([\w/-]+\)", "", text).replace("^", "**")
    code = re.sub(r"\b(fabs|magnitude\w*)\(", "abs(", re.sub(r"\bclip\w+\(", "clip(", code))
    known = {name: np.float64(in_neuron(x, VARIABLES[name])) for name, x in in_si.items()}
    found = value_of(code, known | {"to_density": to_density})
    assert found == pytest.approx(in_neuron(wanted, unit), rel=1e-6), text


# Files


def test_each_kind_of_channel_is_one_mechanism_and_calcium_is_an_ion(tmp_path):
    model = imported(tmp_path, TREE + "addmsg /cell/soma /cell/soma/spike INPUT Vm\n" + SOLVED)
    for is_port in False, True:
        files = files_of(model, is_port)
        names = {name.removesuffix(".mod") for name in files}
        synapses = {"synchan"} if "synchan" in names else {"ampa", "gaba"}
        assert names == {"Na", "K", "Cav", "Kca", "pool", "spike", *synapses}
        assert "SUFFIX Na" in files["Na.mod"] and "RANGE gbar, " in files["Na.mod"]
        assert "USEION pool WRITE ipool" in files["Cav.mod"]  # its name does not say calcium
        assert "USEION pool READ ipool WRITE pooli" in files["pool.mod"]
        assert "USEION pool READ pooli" in files["Kca.mod"]
        assert ("DERIVATIVE states" in files["Na.mod"]) == is_port
    renamed = "".join(f"move /cell/{x}/pool /cell/{x}/Ca_conc\n" for x in ("soma", "left"))
    files = files_of(imported(tmp_path, TREE + renamed + SOLVED), is_port=True)
    assert "USEION ca READ ica WRITE cai" in files["Ca_conc.mod"]


def test_a_current_of_which_a_pool_takes_a_fraction_is_no_part_of_the_ions(tmp_path):
    text = TREE + "addmsg /cell/soma/gaba /cell/soma/pool fI_Ca Ik 0.1\nreset\nstep 2\n"
    files = files_of(imported(tmp_path, text), is_port=True)
    assert sum("POINTER" in text and "READ ipool" in text for text in files.values()) == 1
    assert [name for name, text in files.items() if "WRITE ipool" in text] == ["Cav.mod"]


def tool(folder, *words):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


SCRIPTS = [
    *(
        RUNS / f"{name}.g"
        for name in (
            "calcium",
            "cells",
            "channels",
            "events",
            "inputs",
            "solver_ions",
            "synapses",
            "tables",
        )
    ),
    *(DATA / "protocols" / f"{name}.g" for name in ("facdep_rules", "plastic_trials")),
]


@pytest.mark.slow
@pytest.mark.parametrize("is_port", [False, True])
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_modlunit_accepts_every_file(script, is_port, tmp_path):
    model = imported(tmp_path, script.read_text(), as_far_as_known=True, trace=is_port)
    files = files_of(model, is_port)
    assert files
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        tool(tmp_path, "modlunit", name)


@pytest.mark.slow
@pytest.mark.parametrize("is_port", [False, True])
def test_neuron_and_coreneuron_lay_the_variables_out_alike(is_port, tmp_path):
    """If they did not, CoreNEURON would silently take one variable for another."""
    model = imported(tmp_path, (RUNS / "synapses.g").read_text(), as_far_as_known=True)
    nocmodl = next(Path(find_spec("neuron").origin).parent.glob("**/bin/nocmodl"), "nocmodl")
    for name, text in files_of(model, is_port).items():
        (tmp_path / name).write_text(text)
        tool(tmp_path, nocmodl, name)
        tool(tmp_path, "nmodl", name, "-o", "core", "passes", "--inline", "host", "--c")
        ours, cores = ((tmp_path / x / name).with_suffix(".cpp").read_text() for x in ("", "core"))
        in_neuron = re.findall(r'field<double>{"_?(\w+)"}', ours)
        in_core = re.findall(r"inst->(\w+?)(?:_unused|(?<=tsav)e)? = ml->data\+", cores)
        assert in_neuron == in_core != []


# Sections


def test_sections_have_the_cell_files_names_sizes_and_places(tmp_path):
    (tmp_path / "m.g").write_text(TREE + SOLVED)
    code = f"""
import math, numpy as np, genconn, genconn_neuron
from neuron import h
simulation = genconn_neuron.build(genconn.import_model("m.g", [{str(RUNS)!r}], cwd={str(RUNS)!r}))
cell = simulation.cells["/cell"]
h.define_shape()
ends = {{"soma": (30, 0, 0), "trunk": (110, 0, 0), "left": (170, 30, 0), "right": (160, -20, 0)}}
ends |= {{"tip": (240, 30, 10), "basal": (-60, 0, 0)}}
parents = {{"trunk": "soma", "left": "trunk", "right": "trunk", "tip": "left", "basal": "soma"}}
diameters = {{"soma": 30, "trunk": 3, "left": 2, "right": 1.5, "tip": 1, "basal": 2}}
assert {{section.name() for section in h.allsec()}} == {{f"/cell.{{name}}" for name in ends}}
total = 0
for name, section in cell.sections.items():
    start = ends.get(parents.get(name), (0, 0, 0))
    points = [[axis(k) for axis in (section.x3d, section.y3d, section.z3d)] for k in (0, 1)]
    assert np.allclose(points, [start, ends[name]], atol=1e-3), (name, points)
    assert math.isclose(section.L, math.dist(start, ends[name]), rel_tol=1e-6)
    assert np.allclose([section.diam, section.cm, section.Ra], [diameters[name], 1, 180], 1e-5)
    assert math.isclose(section(0.5).pas.g, 1 / 3300, rel_tol=1e-5)
    assert name == "soma" or section.parentseg().sec == cell.sections[parents[name]]
    total += math.pi * section.L * diameters[name]
assert math.isclose(cell.area, total, rel_tol=1e-6)
sodium = cell.sections["soma"](0.5).Na
assert np.allclose([sodium.gbar, sodium.erev], [0.12, 45], 1e-5)
assert [name for name, x in cell.sections.items() if x.has_membrane("Cav")] == ["soma", "left"]
assert len(simulation.adjustments) == 1 and "asymmetric" in simulation.adjustments[0]
"""
    tool(tmp_path, sys.executable, "-c", code)


def test_sizes_that_the_script_does_not_give_are_made_up_and_said(tmp_path):
    model = imported(
        tmp_path, "create compartment /c\nsetfield /c Rm 1e8 Cm 1e-10\nreset\nstep 1\n"
    )
    system = EquationSystem(model, "by_channels", True)
    (cell,) = Translation(system, lambda name: True).make_plan().populations
    assert np.pi * cell.lengths.numbers * cell.diameters.numbers == pytest.approx(1e4, rel=1e-6)
    assert len(cell.notes) == 1 and "genconn chose sizes" in cell.notes[0]


def test_a_prototype_that_shares_its_channels_with_a_cell_is_left_out_whole(tmp_path):
    text = TREE + "readcell parts/tree.p /other\nenable /library\nmove /other /library/cell\n"
    text += "delete /library/cell/soma/spike\nreset\nstep 1\n"
    system = EquationSystem(imported(tmp_path, text), "by_channels", True)
    system.drop_idle()
    plan = Translation(system, lambda name: True).make_plan()
    cells = [each for each in plan.populations if not each.is_device]
    assert [(each.paths, len(each.compartments)) for each in cells] == [(["/cell"], 6)]
