"""A flaw in a script's data file gets a warning or an error that names the file."""

import struct
import warnings

import brian2  # noqa: F401  (later, it would take over the warnings that are being recorded)
import pytest

import genconn as gc
from genconn.brian import run_script

CELL = "setclock 0 1e-4\ncreate compartment /c\nsetfield /c Rm 1e8 Cm 1e-10\n"
CHANNEL = "create tabchannel /k; call /k TABCREATE X 2 0 1\n"
READERS = {
    "column": "create table /t; file2tab d /t table",
    "pairs": "create table /t; file2tab d /t table -xy 5 -skiplines 1",
    "two tables": CHANNEL + "file2tab d /k X_A -table2 X_B",
    "times": "create timetable /t; setfield /t maxtime 9 method 4 fname d; call /t TABFILL",
    "frames": "create disk_in /d; setfield /d nx 1 ny 2 filename d\n"
    "addmsg /d /c INJECT val[0][0]; reset; step",
    "sheet": "cellsheet /c /sheet d",
    "cell": "float RM = 1, RA = 1, CM = 0.01, EREST_ACT = 0\ncreate neutral /library\n"
    "create compartment /library/compartment; create tabchannel /library/K; readcell d /cell",
    "lines": "str line; openfile d r; while (!{eof d}); line = {readfile d -linemode}; end",
    "four lines": "int k; openfile d r; for (k = 0; k < 4; k = k + 1); readfile d; end",
    "states": "reset; restore d",
    "spikes": "gen2spk d 0 0.001 0.001",
    "weights": "create spikegen /a; copy /a /a[1]; create synchan /b; fileconnect /a[] /b d",
    "gates": CHANNEL + "call /k TABREAD d",
}
FRAME_HEADER = struct.pack("<80sffii12x12x", b"FMT1", 0, 1e-4, 2, 4)
STATE = b"TYPE2\n/c\n" + struct.pack("<idd", 2, 0, 0)


@pytest.fixture
def warnings_for(tmp_path):
    def run(reader, data):
        (tmp_path / "d").write_bytes(data if isinstance(data, bytes) else data.encode())
        (script := tmp_path / "m.g").write_text(CELL + READERS[reader] + "\n")
        with warnings.catch_warnings(record=True, action="always") as said:
            run_script(script, cwd=tmp_path)
        return [str(each.message) for each in said if each.category is gc.ScriptWarning]

    return run


@pytest.mark.parametrize(
    ("reader", "data", "expected"),
    [
        (
            "column",
            "1\n2\n3O\n4\n",
            "d:3: '3O' is not a number. As in GENESIS, reading stops there, after 3 numbers",
        ),
        ("column", "1\n# a note\n3\n", "d:2: '#' is not a number"),
        ("column", "1,5\n2,5\n", "d:1: '1,5' is not a number"),
        ("column", "x\n1\n", "d does not start with a number"),
        ("pairs", "x y\n0 0\n1 1\n2 x\n", "d:4: 'x' is not a number"),
        ("pairs", "x y\n0 0\n1 1\n2", "d: the file seems cut short: its last row has 1 of 2"),
        ("two tables", "1 2\n3 4\n5", "d: the file seems cut short"),
        ("times", "1\nO.2\n3\n4x\n", "d:2: 'O.2' is not a number"),
        ("times", "1 2 3\n", "d:1: as in GENESIS, only the first number of a line is read"),
        ("frames", "1 2\n3 l.5\n5 6\n", "d:2: 'l.5' is not a number"),
        ("frames", "1 2\n3", "d: the file seems cut short"),
        ("frames", "1 " * 18, "d:1: as in GENESIS, only the first 16 numbers of a line are read"),
        ("frames", " " * 198 + "12 3", "d:1: as in GENESIS, a line is split"),
        ("frames", FRAME_HEADER + bytes(12), "d: the file seems cut short"),
        ("sheet", "0 0 0 0 0 1\n1 0 0 0", "d: the file seems cut short: its last row has 4 of 6"),
        ("frames", "", "d: the file contains no frame"),
        ("sheet", "", "d: the file contains no number"),
        ("sheet", "0 0 0 0 0 1\n1 O 0 0 0 1\n", "d:2: 'O' is not a number"),
        ("cell", "soma none 9 0 0 9 K 1O\n", "d:1: readcell: '1O' is not a number"),
        ("cell", "\nsoma none 9 0 0 9 K", "d:2: readcell: 'K' has no density"),
        ("cell", "*set_global RM 1,5\nsoma none 9 0 0 9\n", "d:1: readcell: '1,5' is not a number"),
        ("lines", "1 2\n3 4\n5 6O\n", "d:3: '6O' is not a number"),
        ("lines", "1 2\n3 4\n5", "d:3: the file seems cut short"),
        ("four lines", "a\nb\n", "d: the script reads past the end of the file"),
        ("states", STATE + b"/oth", "d: the file seems cut short"),
        ("spikes", "/newplot\n/plotname 1\n0 0\n1", "d:4: a line lacks a time and a voltage"),
        ("spikes", "0 0\n", "d: there is no line /newplot"),
        ("gates", "not a table", "TABREAD: d: the file is not a table file"),
    ],
)
def test_a_flaw_gets_a_warning(warnings_for, reader, data, expected):
    assert any(expected in text for text in warnings_for(reader, data))


@pytest.mark.parametrize(
    ("reader", "data", "expected"),
    [
        ("weights", "1O\n2\n", "d does not start with the 2 numbers .* line 1, '1O' is not"),
        ("gates", b"\x04\0\0", "TABREAD: d: the table file ends too early"),
    ],
)
def test_a_flaw_that_leaves_values_unknown_is_an_error(warnings_for, reader, data, expected):
    with pytest.raises(gc.GenconnError, match=expected):
        warnings_for(reader, data)


@pytest.mark.parametrize(
    ("reader", "data"),
    [
        ("column", "1\r\n-2.5E-3\r\n\r\n.5\r\n// the end\r\n\x1a"),
        ("pairs", "x y\n0 0 1\n1"),
        ("times", "# seconds\n1\n\n2 // late\n10\nnot read\n"),
        ("frames", "1\n2\n3 4"),
        ("frames", FRAME_HEADER + bytes(16)),
        ("sheet", "0 0 0 0 0 1\n"),
        ("cell", "*set_global RM 1.5\nsoma none 9 0 0 9 K 10 // dense\n"),
        ("lines", "1\n2\nrun7\ndend1 3\n1 2\n3 4\n5 6"),
        ("states", STATE),
    ],
)
def test_a_sound_file_gets_none(warnings_for, reader, data):
    assert warnings_for(reader, data) == []
