"""A cell file is read by itself and written as SWC, which NeuroM and Brian2 then measure."""

import math

import brian2
import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import genconn as gc
from genconn.io.runs import swc_files
from genconn.sli.importer import import_cell_file

neurom = pytest.importorskip("neurom")

# Each has a trunk of 50 x 4 µm, with branches of 130 x 2 and 20 x 1 µm.
SPHERE = "*spherical\nsoma none 0 0 0 20\n*cylindrical\n"
RELATIVE = "trunk soma 0 50 0 4\nleft . -50 120 0 2\nright trunk 0 0 20 1\n"
FILES = {
    "relative": f"*relative\n{SPHERE}{RELATIVE}",
    "absolute": f"*absolute\n{SPHERE}trunk soma 0 50 0 4\nleft . -50 170 0 2\n"
    "right trunk 0 50 20 1",
    "polar": f"*relative\n*polar\n{SPHERE}trunk soma 50 90 90 4\nleft . 130 112.62 90 2\n"
    "right trunk 20 0 0 1",
    "double_endpoint": f"*absolute\n{SPHERE}*double_endpoint\ntrunk soma 0 0 0 0 50 0 4\n"
    "left . 0 50 0 -50 170 0 2\nright trunk 0 50 0 0 50 20 1",
    "symmetric": f"*relative\n*symmetric\n{SPHERE}{RELATIVE}",
    "prototypes": f"*relative\n*compt /library/s\nsoma none 0 0 0 20\n"
    f"*compt /library/d\n{RELATIVE}",
    "no length": f"*relative\nsoma none 0 0 0 20\n{RELATIVE}",
    "cylinder": f"*relative\n*origin -40e-6 0 0\nsoma none 40 0 0 10\n{RELATIVE}",
}
BRANCHES_AREA = math.pi * (50 * 4 + 130 * 2 + 20 * 1)


def read(folder, text):
    (path := folder / "cell.p").write_text(text + "\n")
    return import_cell_file(path)


def measured(folder, text):
    """Return each reader's area of the soma, and area and length of the rest, in µm."""
    swc_files.write(read(folder, text).cells[0], path := folder / "cell.swc")
    cell = neurom.load_morphology(path)
    by_neurom = [neurom.get(n, cell) for n in ("soma_surface_area", "total_area", "total_length")]
    soma = brian2.Morphology.from_file(str(path))
    sections = list(soma.children)
    for section in sections:
        sections += section.children
    assert all((section.length > 0 * brian2.um).all() for section in sections)
    by_brian = [
        float(soma.area.sum()) * 1e12,
        sum(float(section.area.sum()) for section in sections) * 1e12,
        sum(float(section.length.sum()) for section in sections) * 1e6,
    ]
    return np.array([by_neurom, by_brian]), cell


@pytest.mark.parametrize("name", FILES)
def test_both_readers_find_the_files_lengths_and_areas(tmp_path, quiet, name):
    sizes, cell = measured(tmp_path, FILES[name])
    np.testing.assert_allclose(sizes, [[math.pi * 400, BRANCHES_AREA, 200]] * 2, rtol=1e-4)
    tips = sorted(section.points[-1, :3].tolist() for section in cell.sections[1:])
    np.testing.assert_allclose(tips, [[-50, 170, 0], [0, 50, 20]], atol=0.01)


def test_a_sphere_that_is_not_the_soma_keeps_its_area(tmp_path):
    with pytest.warns(gc.GenconnWarning, match="cylinders of the same area: 1 compartment, such"):
        sizes, _ = measured(tmp_path, FILES["relative"] + "*spherical\nhead right 0 50 20 3")
    np.testing.assert_allclose(sizes[:, 1:], [[BRANCHES_AREA + math.pi * 9, 203]] * 2, rtol=1e-4)


def test_a_gap_is_closed_and_the_length_kept(tmp_path):
    with pytest.warns(gc.GenconnWarning, match="moved there.* such as d"):
        sizes, _ = measured(tmp_path, f"{SPHERE}*double_endpoint\nd soma 10 0 0 40 0 0 2")
    np.testing.assert_allclose(sizes[:, 1:], [[math.pi * 60, 30]] * 2, rtol=1e-4)


def test_the_soma_need_not_be_the_root(tmp_path, quiet):
    sizes, cell = measured(
        tmp_path,
        "*relative\napical2 none 50 0 0 1\napical1 . 60 0 0 2\nside apical2 0 10 0 1\n"
        "soma apical1 30 0 0 10\naxon soma 70 0 0 1",
    )
    np.testing.assert_allclose(sizes, [[math.pi * 300, math.pi * 250, 190]] * 2, rtol=1e-4)
    lengths = {each.type.name: (len(each.sections), each.length) for each in cell.neurites}
    assert lengths == {
        "apical_dendrite": (3, pytest.approx(120, abs=0.01)),
        "axon": (1, pytest.approx(70, abs=0.01)),
    }


def test_a_disc_whose_area_cannot_be_kept_is_named(tmp_path):
    with pytest.warns(gc.GenconnWarning, match="too large an area.* such as disc"):
        measured(tmp_path, f"*relative\n{SPHERE}disc soma 1 0 0 20\nthin . 10 0 0 1")


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 99), st.integers(6, 90), st.integers(1, 12)), min_size=1))
def test_any_tree_keeps_its_length_and_area(tmp_path_factory, rows):
    lines = [f"c{k + 1} c{p % (k + 1)} 0 {length} 0 {d}" for k, (p, length, d) in enumerate(rows)]
    text = "\n".join(["*relative\nc0 none 10 0 0 10", *lines])
    sizes, _ = measured(tmp_path_factory.mktemp("tree"), text)
    area, length = math.pi * sum(row[1] * row[2] for row in rows), sum(row[1] for row in rows)
    np.testing.assert_allclose(sizes, [[math.pi * 100, area, length]] * 2, rtol=1e-3)


def test_a_lone_file_gives_what_its_script_does():
    [lone] = import_cell_file(ROOT / "examples" / "ball_and_stick.p").cells
    survey = gc.import_model(ROOT / "examples" / "ball_and_stick.g", until=1e-4).survey()
    whole = survey.morphology(survey.cells[0])
    assert lone.names == whole.names
    for name in ("parents", "lengths", "diameters", "starts", "ends"):
        assert np.array_equal(getattr(lone, name), getattr(whole, name))
    for name in ("Na", "K", "ampa"):
        np.testing.assert_allclose(lone.densities[name].values, whole.densities[name].values, 1e-6)


def test_the_files_own_prototypes_are_followed_and_the_others_named(tmp_path):
    file = read(
        tmp_path,
        "*relative\n*start_cell /library/d\nd none 10 0 0 1 K 5\n*makeproto /library/d\n"
        "*start_cell\n*compt /library/absent\nsoma none 0 0 0 9 Na 7 inject 1e-9\n"
        "*rand_spines 3 13 1.33 0 1 /library/spine\n"
        "*compt /library/d\ndend soma 30 0 0 2 syn -2e-9",
    )
    [cell] = file.cells
    assert cell.names == ("soma", "dend")
    np.testing.assert_allclose(
        [density.values for density in cell.densities.values()],
        [[7, np.nan], [np.nan, 5], [np.nan, 2e-9]],
    )
    assert list(cell.densities) == ["Na", "K", "syn (absolute)"]
    assert "missing: /library/absent." in file.omissions[0] and "*rand_spines" in file.omissions[2]


@pytest.mark.parametrize(
    "text, message",
    [
        ("// nothing", "no compartment that can be read by itself"),
        ("dend soma 1 0 0 1", "no compartment that can be read by itself"),
        ("soma none 1 0 0 0", "cell.p:1: readcell: soma has a diameter of 0"),
        ("soma none 1 0 0 -2", "soma is negative or not finite"),
        ("soma none 1e99 0 0 2", "soma is negative or not finite"),
    ],
)
def test_a_file_without_a_sound_cell_is_refused(tmp_path, quiet, text, message):
    with pytest.raises(gc.GenconnError, match=message):
        read(tmp_path, text)
