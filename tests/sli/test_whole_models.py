"""What published models need beyond plain wiring: couplings, folders, numbered cells, reports."""

import io
import sys

import numpy as np
import pytest
from brian2 import NeuronGroup
from helpers import DATA, rows
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
import genconn.brian as gb
from genconn.cli import main
from genconn.compare import compare_networks
from genconn.scripting.scalars import atof
from genconn.simulation import progress
from genconn.sli.language.conversions import Conversions

PAIR = "create spikegen /a\ncreate synchan /b\n"
LINK = "addmsg /a /b SPIKE\n"
CELLS = "create compartment /p\ncreate compartment /q\n"
JUNCTION = CELLS + "addmsg /p /q RAXIAL 2e9 Vm\nsetfield /q Ra 4e9\naddmsg /q /p RAXIAL Ra Vm\n"
GRADED = CELLS + (
    "create vdep_channel /q/syn\ncreate tabgate /q/syn/gate\nsetfield /q/syn gbar 3e-9\n"
    "addmsg /p /q/syn/gate VOLTAGE Vm\naddmsg /q/syn/gate /q/syn MULTGATE m 1\n"
    "addmsg /q /q/syn VOLTAGE Vm\naddmsg /q/syn /q CHANNEL Gk Ek\n"
)
NUMBERED = """int i, k
for (i = 0; i < 60; i = i + 1)
    create neutral /n{i}
    create spikegen /n{i}/out
    create synchan /n{i}/in
    position /n{i} {i} 0 0
end
for (i = 0; i < 60; i = i + 1)
    for (k = 1; k <= 20; k = k + 1)
        addmsg /n{i}/out /n{(i + k) % 60}/in SPIKE
    end
end
planarweight /n#/out -decay 0.1 2 0.5
"""


@pytest.fixture
def run(tmp_path):
    def run(text, **options):
        (tmp_path / "model.g").write_text(text)
        return gc.import_script(tmp_path / "model.g", **options)

    return run


def couplings(network):
    return sorted(
        (p.kind, p.source, p.target, *p.connections.weight.tolist()) for p in network.couplings
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            JUNCTION,
            [
                ("gap junction", "/p", "/q", np.float32(5e-10)),
                ("gap junction", "/q", "/p", np.float32(2.5e-10)),
            ],
        ),
        (GRADED, [("graded synapse", "/p", "/q/syn", np.float32(3e-9))]),
    ],
)
def test_couplings_are_imported_kept_and_not_loaded(run, tmp_path, text, expected):
    with pytest.warns(gc.ScriptWarning, match=f"network.couplings.*{expected[0][0]}"):
        network = run(PAIR + LINK + text)
    assert couplings(network) == expected and len(network.projections) == 1
    for name in ("net.npz", "circuit"):
        gc.save(network, tmp_path / name)
        again = gc.load(tmp_path / name)
        assert couplings(again) == expected and again.synapse_count == 1
    with pytest.warns(gc.GenconnWarning, match=f"left out: .*{expected[0][0]}"):
        gc.save(network, tmp_path / "net.csv")
    assert gc.load(tmp_path / "net.csv").synapse_count == 1
    groups = {name: NeuronGroup(1, "v : 1", threshold="False") for name in ("/a", "/b")}
    with pytest.raises(gc.GenconnError, match=f"spiking synapses.*{expected[0][0]}"):
        gb.load_network(network, groups)


def test_a_cells_own_messages_are_no_couplings(run):
    tree = GRADED + "addmsg /p /q AXIAL Vm\naddmsg /q /p RAXIAL Ra Vm\n"
    assert run(PAIR + LINK + tree).couplings == []


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("step 1\nplanarweight /a -fixed 3", 5),
        ("function go\nstep 1\nsetfield /b synapse[{0}].weight 3\nend\ngo", 6),
        ("while (1)\nsyndelay /b 0\nstep 1\nend", 5),
        ("function f\ndeletemsg /b 0 -in\nend\nif (1)\nstep\nend\nf", 5),
        ("step 1\ninclude later", 1),
    ],
)
def test_wiring_after_the_first_step_is_reported(run, tmp_path, text, line):
    (tmp_path / "later.g").write_text(LINK)
    with pytest.warns(gc.ScriptWarning, match=f".g:{line}: .* after the first step"):
        assert rows(run(PAIR + LINK + text).projections[0].connections) == [(0, 0, 1, 0)]


def test_a_protocol_that_leaves_the_wiring_alone_is_not(run):
    text = "if (1)\nstep 1\nelse\n" + LINK + "end\nsetfield /b gmax 2\ndelete /output\nstep 1"
    assert run(PAIR + LINK + text).notes["warnings"] == []


def test_the_scripts_folder_comes_before_the_working_one(run, tmp_path, monkeypatch):
    top = tmp_path / "top"
    (top / "lib").mkdir(parents=True)
    (top / "lib" / "link.g").write_text(LINK)
    for folder, weight in ((top, "2\n"), (tmp_path, "3\n")):
        (folder / "weight").write_text(weight)
    text = PAIR + "include lib/link\nopenfile weight r\nplanarweight /a -fixed {readfile weight}"
    with pytest.raises(gc.GenconnError, match="link.g.*--cwd"):
        run(text)
    assert rows(run(text, cwd=top).projections[0].connections) == [(0, 0, 3, 0)]
    monkeypatch.chdir(top)
    assert run(text).synapse_count == 1


def test_widgets_remember_their_values(run):
    network = run(
        PAIR + LINK + "create xform /f\ncreate xdialog /f/w -value 2.5\ncreate xtoggle /f/t\n"
        "create xdialog /f/d -title delay\nsetfield /f/d value 0.25\nsetfield /f/t state 1\n"
        "planarweight /a -fixed {getfield /f/w value}\n"
        "if ({getfield /f/t state}); syndelay /b {getfield /f/d value}; end"
    )
    assert rows(network.projections[0].connections) == [(0, 0, 2.5, 0.25)]


def test_numbered_cells(run, tmp_path, capsys):
    with pytest.warns(gc.ScriptWarning, match="1,200 projections; group_numbered=True"):
        apart = run(NUMBERED)
    assert len(repr(apart).splitlines()) < 130 and "1,140 more" in repr(apart)
    for name in ("net.npz", "net.csv"):
        gc.save(apart, tmp_path / name)
    assert (tmp_path / "net.npz").stat().st_size < 150_000

    grouped = run(NUMBERED, group_numbered=True)
    assert grouped.cell_groups() == {"/n#": 60}
    assert grouped.populations["/n#/in"].paths == tuple(f"/n{k}/in" for k in range(60))
    c = grouped.projections[0].connections
    assert [row[:2] for row in rows(c)] == [
        (i, (i + k) % 60) for i in range(60) for k in range(1, 21)
    ]
    assert [p.connections.weight[0] for p in apart.projections] == c.weight.tolist()
    assert "sources" not in c.history[1].options
    assert apart.projections[21].label == "/n1/out -> /n3/in"
    for name in ("net.npz", "net.csv"):
        assert compare_networks(gc.load(tmp_path / name), grouped).identical

    apart.projections[0].connections.weight[0] = 9
    gc.save(apart, tmp_path / "edited.npz")
    edited = gc.load(tmp_path / "edited.npz")
    assert edited.projections[0].connections.weight.tolist() == [9]
    assert edited.populations["/n7/in"].positions.tolist() == [[7, 0, 0]]
    assert edited.projections[5].connections.history[1].command == "planarweight"

    words = ["import", str(tmp_path / "model.g"), "--group-numbered", "--cwd", str(tmp_path)]
    assert main([*words, "-o", str(tmp_path / "grouped.npz")]) == 0
    assert "1 projection," in capsys.readouterr().out


def test_version_1_1_still_opens():
    network = gc.load(DATA / "version1.1.npz")
    assert (network.synapse_count, len(network.projections)) == (1200, 1200)
    assert network.projections[21].label == "/n1/out -> /n3/in"
    assert couplings(network) == [("graded synapse", "/p", "/q/syn", np.float32(3e-9))]


def test_packed_projections_that_do_not_fit_are_refused(run, tmp_path, quiet):
    gc.save(run(NUMBERED), tmp_path / "net.npz")
    with np.load(tmp_path / "net.npz") as arrays:
        np.savez(tmp_path / "bad.npz", **{**arrays, "packed_j": arrays["packed_j"] + 1})
    with pytest.raises(gc.GenconnError, match="do not fit"):
        gc.load(tmp_path / "bad.npz")


def test_warnings_are_grouped_and_those_that_matter_come_first(run, quiet):
    masks = "-relative -sourcemask box -9 -9 9 9 -destmask box -0.1 -0.1 0.1 0.1"
    network = run(
        "sh date\ncreatemap spikegen /s 9 1 -object -delta 0.1 0\n"
        "createmap synchan /c 9 1 -object -delta 0.1 0\n"
        + f"planarconnect /s/#[] /c/#[] {masks}\n" * 5
        + "".join(f"pushe /none{k}\n" for k in range(9))
        + "".join(f"file2tab table{k} /s X\n" for k in range(5))
    )
    texts = network.notes["warnings"]
    assert ["pushe" in text for text in texts[:4]] == [True, True, True, False]
    assert texts[2].endswith("(and 6 similar warnings)")
    assert [f"'table{k}'" in text for k, text in enumerate(texts[3:8])] == [True] * 5
    assert "shell command" in texts[8]
    assert ["within rounding" in text for text in texts[9:]] == [True] * 5


def test_too_many_errors_drop_the_rest_of_an_include(run, tmp_path):
    (tmp_path / "part.g").write_text("file2tab absent /b X\n" * 11 + LINK)
    with pytest.warns(gc.ScriptWarning) as caught:
        assert run(PAIR + "include part\n" + LINK).synapse_count == 1
    assert "the rest of part.g is skipped, and the main script continues" in str(caught[-1].message)


def test_a_missing_file_is_named_even_after_a_shell_command(run, quiet):
    with pytest.raises(gc.GenconnError, match="the missing file 'list.txt'"):
        run(PAIR + "mkdir out\nopenfile list.txt r\nif ({readfile list.txt})\n" + LINK + "end")


def test_a_string_that_builds_read_differently_is_reported(run):
    with pytest.warns(gc.ScriptWarning, match="model.g:4: a string ends in an escaped quote"):
        run(PAIR + LINK + 'echo "the \\"end\\""')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("create axon /x\nconnect /x /b with synapse", "axon to the synchan /b"),
        ("create axon /x\ncreate channelC2 /y\nconnect /x /y with synapseB", "type 'synapseB'"),
        ("create neutral /n\n" * 22, "tree of elements broken"),
        (
            "createmap synchan /m 1 1 -object\naddmsg /a /m/# SPIKE\n" * 2,
            "without a source or a target",
        ),
        ("int n\nfunction f\nn = 1\nglobal float n\nend\naddalias global addglobal\nf", "its type"),
    ],
)
def test_what_genesis_would_garble_is_refused(run, text, message):
    with pytest.raises(gc.GenconnError, match=message):
        run(PAIR + text)


def test_a_long_import_shows_progress_on_a_terminal(run, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(sys, "stderr", Terminal())
    run(PAIR + LINK)
    shown = sys.stderr.getvalue().split("\r")
    assert "synapses, at model.g:1" in shown[0] and shown[-2].isspace()


@given(
    st.floats(width=32, allow_nan=False),
    st.sampled_from([0, 2**-24, 2**-24 + 1e-10, 2**-25 - 1e-11, 1e-3]),
    st.sampled_from(["%0.10g", "%g", "%.17g", "%.3f", "%.7g", "%.1g"]),
)
def test_a_single_is_what_its_text_would_give(single, shift, format):
    convert = Conversions(print)
    convert.set_format(format)
    value = single * (1 + shift)
    assert convert.float_single(value) == atof(format % value)
