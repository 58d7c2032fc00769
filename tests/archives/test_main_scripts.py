"""Which scripts of an archive could be its main one."""

import pytest
from downloads import CELL, RUN, write_folder

from genconn.archives import main_scripts
from genconn.archives.contents import ArchiveContents
from genconn.archives.outlines import outline_of
from genconn.archives.readmes import Readmes

LIBRARY = {"lib/Cell.g": CELL, "lib/unused.g": "function make\ncreate compartment /c\nreset\nend\n"}
MAIN = "include cell\n" + RUN


def ranked(folder, files):
    contents = ArchiveContents(write_folder(folder, files))
    found = main_scripts.find(contents, Readmes(contents)).candidates
    chosen = main_scripts.obvious(found)
    return [contents.shown(each.path) for each in found], chosen and contents.shown(chosen.path)


def test_the_script_that_nothing_includes(tmp_path):
    files = LIBRARY | {"go.g": MAIN, "__MACOSX/._go.g": MAIN, "note.g": "// step\necho reset"}
    assert ranked(tmp_path, files) == (["go.g"], "go.g")


def test_a_step_counts_through_the_functions_that_are_called(tmp_path):
    functions = "function go(t)\nif (t > 0)\nreset\nend\nend\nfunction all\ngo 1\nend\n"
    files = LIBRARY | {"f.g": CELL + functions, "calls.g": "include f; all", "not.g": "include f"}
    assert ranked(tmp_path, files)[0] == ["calls.g"]


def test_a_script_that_leaves_even_the_reset_to_a_button(tmp_path):
    files = LIBRARY | {"go.g": "include cell\nfunction go\nreset; step 5\nend"}
    assert ranked(tmp_path, files) == (["go.g"], "go.g")
    assert ranked(tmp_path, {"whole.g": MAIN}) == (["whole.g"], "whole.g")


def test_an_include_in_a_comment_does_not_count(tmp_path):
    files = LIBRARY | {"a.g": "// include b\n/* \ninclude b\n*/\n" + MAIN, "b.g": MAIN}
    assert ranked(tmp_path, files) == (["a.g", "b.g"], None)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("README", "Then type\n\n  $ genesis b.g\n\nand compare with a.g."),
        ("readme.txt", "nxgenesis -nox -altsimrc my.simrc ./B.g &"),
        ("Readme.html", "<p>Type <b>genesis</b>&nbsp;<tt>b.g</tt></p>"),
        ("README.md", "Use `genesis b.g`."),
    ],
)
def test_the_readme_decides(tmp_path, name, text):
    files = LIBRARY | {"a.g": MAIN, "b.g": MAIN, name: text}
    assert ranked(tmp_path, files) == (["b.g", "a.g"], "b.g")


@pytest.mark.parametrize("text", ["Written in GENESIS\nb.g is old.", "for genesis\n\nb.g is old."])
def test_prose_is_no_command(tmp_path, text):
    assert ranked(tmp_path, LIBRARY | {"a.g": MAIN, "b.g": MAIN, "README": text})[1] is None


@pytest.mark.parametrize("name", ["runsim", "runsim.g"])
def test_a_readme_that_leaves_out_the_extension(tmp_path, name):
    files = LIBRARY | {"a.g": MAIN, name: MAIN, "README": "With genesis installed: genesis runsim."}
    assert ranked(tmp_path, files) == ([name, "a.g"], name)


def test_a_readme_that_only_names_scripts_orders_them(tmp_path):
    readme = "b.g draws figure 2.\nc.g is the main script.\n"
    files = LIBRARY | dict.fromkeys(("a.g", "b.g", "c.g"), MAIN) | {"README": readme}
    assert ranked(tmp_path, files) == (["c.g", "b.g", "a.g"], None)


def test_a_script_that_only_prepares_files_is_not_the_main_one(tmp_path):
    files = LIBRARY | {"a.g": MAIN, "make.g": "include cell\nexit", "README": "genesis make.g"}
    assert ranked(tmp_path, files) == (["a.g"], "a.g")


@pytest.mark.parametrize(
    ("text", "comment"),
    [
        ("//genesis\n// m.g - A cell\n// that fires.\nint a // not this", "A cell that fires."),
        ("/*****\n** Copyright 1999\n** Figure 2\n*****/", "Figure 2"),
        ('echo "http://no.comment"\n// genesis\n\nint a // the count', "the count"),
        ("int a", ""),
    ],
)
def test_the_first_comment(tmp_path, text, comment):
    assert outline_of(write_folder(tmp_path, {"m.g": text}) / "m.g").comment == comment
