"""A script finds the files that have moved since it was written, and the user is told."""

import pytest
from downloads import write_folder

import genconn as gc


@pytest.fixture
def printed(tmp_path, capsys):
    """Run the archive's run/main.g, and return the words that it prints."""

    def run(files, **options):
        write_folder(tmp_path, files)
        gc.run_script(tmp_path / "run" / "main.g", **({"archive": tmp_path} | options))
        return capsys.readouterr().out.split()

    return run


READING = "openfile {0} r\necho {{readfile {0}}}\n"


@pytest.mark.parametrize("name", ["chans", "CHANS.g", "/home/me/m/lib/chans.g", "../Lib/chans"])
def test_an_include_is_found_anywhere_and_in_any_case(printed, name):
    with pytest.warns(
        gc.ScriptWarning, match="not where the script says, so 'lib/Chans.g' is read"
    ):
        assert printed({"run/main.g": f"include {name}", "lib/Chans.g": "echo lib"}) == ["lib"]


def test_the_file_that_genesis_would_take_comes_first(printed):
    files = {"run/main.g": "include a", "run/a.g": "echo own", "lib/a.g": "echo lib"}
    assert printed(files) == ["own"]


def test_a_file_at_the_top_is_not_taken_in_silence(printed):
    files = {"run/main.g": "include a", "run/A.g": "echo beside", "a.g": "echo top"}
    with pytest.warns(gc.ScriptWarning, match="'run/A.g' is read; the archive has other versions"):
        assert printed(files) == ["beside"]
    with pytest.warns(gc.ScriptWarning, match="so 'in/d.txt' is read"):
        assert printed({"run/main.g": READING.format("in/d.txt"), "in/d.txt": "7\n"}) == ["7"]


def test_without_an_archive_nothing_is_searched(printed):
    with pytest.raises(gc.GenconnError, match="cannot find the script 'a.g'"):
        printed({"run/main.g": "include a", "lib/a.g": "echo lib"}, archive=None)


def test_an_unknown_command_does_not_search_the_archive(printed):
    with pytest.warns(gc.ScriptWarning, match="unknown command 'a'"):
        assert printed({"run/main.g": "a", "lib/a.g": "echo lib"}) == []


def test_different_files_of_one_name_are_refused(printed, tmp_path):
    files = {"run/main.g": "include a", "x/a.g": "echo x", "y/a.g": "echo y"}
    with pytest.raises(
        gc.GenconnError, match="2 different files that could be meant: x/a.g, y/a.g"
    ):
        printed(files)
    assert printed(files, include=[tmp_path / "y"]) == ["y"]
    with pytest.warns(gc.ScriptWarning, match="'y/a.g' is read; the archive has other versions"):
        assert printed(files | {"run/main.g": "include /home/me/y/a"}) == ["y"]
    with pytest.warns(gc.ScriptWarning, match="'x/a.g' is read$"):
        assert printed(files | {"y/a.g": "echo x"}) == ["x"]


def test_the_archive_comes_before_the_libraries_of_genesis(printed, tmp_path_factory, monkeypatch):
    home = write_folder(tmp_path_factory.mktemp("home"), {"startup/a.g": "echo home"})
    monkeypatch.setenv("GENCONN_GENESIS_HOME", str(home))
    assert printed({"run/main.g": "include a"}) == ["home"]
    with pytest.warns(gc.ScriptWarning, match="'lib/a.g' is read"):
        assert printed({"lib/a.g": "echo lib"}) == ["lib"]


def test_a_cell_file_is_found_anywhere(printed, tmp_path):
    script = (
        "create neutral /library; create compartment /library/compartment\n"
        "readcell /old/cell.p /c; echo {getfield /c/soma dia}"
    )
    cell = "*set_global RM 1\n*set_global RA 1\n*set_global CM 0.01\nsoma none 20 0 0 30\n"
    with pytest.warns(gc.ScriptWarning, match="'cells/Cell.p' is read"):
        (diameter,) = printed({"run/main.g": script, "cells/Cell.p": cell})
    assert float(diameter) == pytest.approx(30e-6)
    files = {"run/main.g": script.replace("/old/", ""), "v2/cell.p": cell.replace(" 30", " 40")}
    assert float(*printed(files, include=[tmp_path / "v2"])) == pytest.approx(40e-6)


def test_data_is_found_in_any_case_but_only_in_its_place(printed):
    with pytest.warns(gc.ScriptWarning, match="'run/in/Data.TXT' is read"):
        files = {"run/main.g": READING.format("In/data.txt"), "run/in/Data.TXT": "7\n"}
        assert printed(files) == ["7"]
    assert printed({"run/main.g": "echo {fileexists Data.TXT}"}) == ["0"]


def test_an_absolute_path_is_remapped_as_the_warning_advises(printed, tmp_path):
    files = {"run/main.g": "echo {fileexists /home/me/m/in/d.txt}", "data/in/d.txt": "7\n"}
    with pytest.warns(gc.ScriptWarning, match="--remap /home/me/m=data reads it from there"):
        assert printed(files) == ["0"]
    remap = {"/home": tmp_path, "/home/me/m": tmp_path / "data"}
    assert printed({"run/main.g": READING.format("/home/me/m/in/d.txt")}, remap=remap) == ["7"]
    assert printed(
        {"run/main.g": "echo {fileexists /home/me/more/in/d.txt}"}, remap=remap, archive=None
    ) == ["0"]


def test_a_remapped_folder_is_never_written_to(printed, tmp_path):
    files = {"run/main.g": "echo new > /home/me/d.txt", "data/d.txt": "old"}
    with pytest.warns(gc.ScriptWarning, match="inside the output folder"):
        printed(files, remap={"/home/me": tmp_path / "data"}, outputs=tmp_path / "out")
    assert (tmp_path / "data" / "d.txt").read_text() == "old"
    assert [path.read_text().strip() for path in (tmp_path / "out").rglob("d.txt")] == ["new"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"remap": {"lib": "."}}, "lib must be an absolute path"),
        ({"remap": {"/lib": "nowhere"}}, "nowhere, which should replace /lib, does not exist"),
        ({"remap": "/a=b"}, "remap must be a dict"),
        ({"archive": "nowhere"}, "the archive nowhere is not a folder"),
        ({"arguments": "1 2"}, "arguments must be a list"),
    ],
)
def test_bad_options(printed, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        printed({"run/main.g": ""}, **options)
