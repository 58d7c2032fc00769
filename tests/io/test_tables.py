"""Tables as people really save them."""

import gzip

import numpy as np
import pytest
from helpers import assert_same

import genconn as gc

LINKS = gc.Connections([0, 2], [1, 0], [1.5, -2], [0.001, 0.25])
POINTS = np.float32([[1.5, -2, 0], [0.25, 3e-5, 7]])
CLEAN = "source,destination,weight,delay\n0,1,1.5,0.001\n2,0,-2,0.25\n"


def saved(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-32"),
        gzip.compress(CLEAN.encode(), mtime=0),
        ("# d\u00e9j\u00e0 vu\n" + CLEAN).encode("latin-1"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n").rstrip(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n",
        CLEAN.replace("\n", "\n\n// remark\n"),
        CLEAN.replace("0.001", "0.001 # short"),
        CLEAN.replace("-2", "\u22122"),
        "My network, of 2 synapses,,\n\n" + CLEAN,
        "Weights from source to destination in the first run\n" + CLEAN,
        CLEAN.split("\n", 1)[1],
        "# source destination weight delay\n0.0e+00 1.000000e+00 1.5 1e-3\n2 0 -2 2.5D-1\n",
        'Delay (ms),TARGET,note,Pre,Weight\n1,1,"a, b\nc",0,"1,5"\n250,0,,2,-2\n',
        ",source,destination,weight,delay_us\n0,0,1,1.5,1000\n1,2,0,-2,250000\n",
    ],
)
def test_awkward_connections(content, tmp_path):
    assert_same(gc.load(saved(tmp_path, content)).projections[0].connections, LINKS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1,1,1,5,0\n", "line 4 has 5 columns, not 4"),
        (CLEAN + "1,1,1\n", "line 4: delay is missing"),
        (CLEAN + "1,1,n/a,0\n", "line 4: weight must be a finite number, got 'n/a'"),
        (CLEAN + "1,1,nan,0\n", "line 4: weight must be a finite"),
        (CLEAN + "1,1,1_0,0\n", "line 4: weight must be a finite"),
        (CLEAN + "1.5,1,1,0\n", "line 4: cells must be all names or all whole numbers"),
        (CLEAN + "-1,1,1,0\n", "line 4: cells must be"),
        (CLEAN + "Total,2,-0.5,0\n", "line 4: cells must be"),
        (CLEAN + '1,1,"1,5",0\n', "line 2 has '1.5' and line 4 has '1,5'"),
        (CLEAN + '1,1,"1\n', "line 4: a quotation mark is never closed"),
        (
            "source;target;weight\n0;1;1.250\n",
            "line 2: '1.250' may have a decimal point or a thousands",
        ),
        ("source\ttarget\tweight\n0\t1\t1,250\n", "line 2: '1,250' may have a decimal comma"),
        ("source,pre,target\n0,1,2\n", "line 1: more than one column could be source"),
        ("source,target,delay (steps)\n0,1,2\n", "unit 'steps'"),
        ("a,b,c,d\n0,1,1,0\n", "line 1: .* is neither data nor a header"),
        ("0,1,x,0\n0,1,1,0\n", "line 1: .* is neither data nor a header"),
        ("", "has neither a header .* at least 2 columns"),
    ],
)
def test_ambiguous_connections(content, message, tmp_path):
    with pytest.raises(gc.GenconnError, match=f"cannot read .*table.csv: .*{message}"):
        gc.load(saved(tmp_path, content))


def test_the_decimal_mark_can_be_given(tmp_path):
    network = gc.load(saved(tmp_path, "source;target;weight\n0;1;1.250\n"), decimal=".")
    assert network.projections[0].connections.weight.tolist() == [1.25]


def test_a_weight_under_another_name_is_not_silently_1(tmp_path):
    with pytest.warns(gc.GenconnWarning, match="not recognised, and none for delay or weight"):
        gc.load(saved(tmp_path, "source,target,efficacy\n0,1,5\n"))


def test_lines_are_counted_across_chunks(tmp_path):
    with pytest.raises(gc.GenconnError, match="line 300004: weight"):
        gc.load(saved(tmp_path, CLEAN + "0,1,1.5,0\n" * 300_000 + "0,1,?,0\n"))


@pytest.mark.parametrize(
    "content",
    [
        "1.5 -2 0\n0.25 3e-5 7\n",
        "2\nCell positions\n1.5\t-2\t0\n0.25\t3e-5\t7",
        "1,5 -2 0\n0,25 3e-5 7\n",
        "id;Z;Y;X\nc1;0;-2;1,5\nc2;7;3,0E-05;0,25\n".encode("utf-16"),
        "x (\u00b5m),y (\u00b5m),z [mm]\n1500000,-2e6,0\n250000,30,7000\n".encode("latin-1"),
        "# z y x\n0 -2 1.5\n7 3e-5 0.25\n",
        "x,x_error,y,z\n1.5,9,-2,0\n0.25,9,3e-5,7\n",
    ],
)
def test_awkward_positions(content, tmp_path):
    assert gc.load_positions(saved(tmp_path, content)).tolist() == POINTS.tolist()


def test_positions_from_npy_and_in_other_units(tmp_path):
    np.save(tmp_path / "p.npy", POINTS[:, :2] * 4)
    assert (
        gc.load_positions(tmp_path / "p.npy", length_unit=0.25).tolist()
        == (POINTS * [1, 1, 0]).tolist()
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1.5 2 3\n", "line 1 has 4 columns; add a header"),
        ("1 2 3\n4 5\n", "line 2 has 2 columns, not 3"),
        ("x (um),y,z\n1,2,3\n", "a unit for x, but not for every axis"),
        ("x,y\n", "no positions"),
    ],
)
def test_ambiguous_positions(content, message, tmp_path):
    with pytest.raises(gc.GenconnError, match=message):
        gc.load_positions(saved(tmp_path, content))


@pytest.mark.parametrize("failure", ["#DIV/0!", "#N/A", "#NAME?", "#WERT!", "#¡REF!", "#####"])
@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (gc.load_positions, "x,y\n1,2\n{},4\n5,6\n"),
        (gc.load_positions, "# x;y\n\n{};4\n5;6\n"),
        (gc.load, "source,destination\n/a[1],/b[1]\n{},/b[2]\n"),
        (gc.load, "source,destination\n/a[1],/b[1]\n/a[2],{}\n"),
    ],
)
def test_a_spreadsheet_error_is_neither_a_comment_nor_a_name(reader, text, failure, tmp_path):
    (tmp_path / "table.csv").write_text(text.format(failure), encoding="utf-8")
    with pytest.raises(gc.GenconnError, match="line 3"):
        reader(tmp_path / "table.csv")


def test_comments_that_look_like_spreadsheet_errors(tmp_path):
    (tmp_path / "a.txt").write_text("#####\n### 2 cells\n#NOTE! in metres\n1 2\n#3 4\n5 6\n")
    assert gc.load_positions(tmp_path / "a.txt").tolist() == [[1, 2, 0], [5, 6, 0]]
