"""Never silently wrong, and safe on a stranger's script."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import DATA, rows
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.compare import compare_networks
from genconn.sli.commands.table import ALL

SCRIPTS = DATA / "scripts"
PAIR = "create spikegen /a\ncreate synchan /b\n"
LINK = "addmsg /a /b SPIKE\n"
EVERYWHERE = "-sourcemask box -9 -9 -9 9 9 9 -destmask box -9 -9 -9 9 9 9"


@pytest.fixture
def run(tmp_path):
    def run(text, *arguments, **options):
        (tmp_path / "model.g").write_text(text)
        return gc.import_script(tmp_path / "model.g", *arguments, **options)

    return run


def weights(network):
    return network.projections[0].connections.weight.tolist()


@pytest.mark.parametrize("kind", ["SynE_object", "SynG_object", "SynS_object"])
def test_graded_synapses_are_reported_and_left_out(run, kind):
    graded = f"create {kind} /g\ncreate compartment /c\naddmsg /c /g VOLTAGE Vm\n"
    with pytest.warns(gc.ScriptWarning, match=f"model.g:4: a {kind} passes no spikes"):
        assert run(PAIR + LINK + graded).synapse_count == 1


def test_a_script_finds_its_own_folder_in_pwd(run, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "link.g").write_text(LINK)
    assert run(PAIR + "setenv SIMPATH {getenv PWD}/parts\ninclude link\n").synapse_count == 1


@pytest.mark.parametrize(
    "change",
    [
        "setfield /copy table->sy 2",
        "setfield /copy table *=2",
        "call /copy TABFILL 9 0",
        "call /t TABCREATE 0 0 1",
    ],
)
def test_a_table_entry_that_was_changed_out_of_sight_is_unknown(run, change):
    table = (
        "create table /t\ncall /t TABCREATE 3 0 1\nsetfield /t table->table[1] 5\ncopy /t /copy\n"
    )
    use = "\nsetfield /b synapse[0].weight {getfield /t table->table[1]}\n"
    assert weights(run(PAIR + LINK + table + use)) == [5]
    with pytest.raises(gc.GenconnError, match=r"table\[1\] of /t"):
        run(PAIR + LINK + table + change + use)


def test_populations_know_their_cells_and_fields(quiet):
    network = gc.import_script(SCRIPTS / "cells.g")
    trunks = network.populations["/net/pyramid[]/trunk[]/ampa"]
    assert (trunks.cell_group, trunks.cells.tolist()) == (
        "/net/pyramid[]",
        [0, 0, 1, 1, 2, 2, 3, 3],
    )
    assert trunks.paths[:2] == ("/net/pyramid/trunk/ampa", "/net/pyramid/trunk[1]/ampa")
    assert (
        trunks.fields["gmax"][0] == np.float32(1e-9)
        and {"tau1", "tau2", "Ek"} < trunks.fields.keys()
    )
    assert set(network.populations["/net/pyramid[]/soma/spike"].fields["thresh"]) == {
        np.float32(-0.02)
    }
    assert network.cell_groups() == {"/net/pyramid[]": 4, "/stellate": 1}


def test_projections_keep_their_commands(run):
    network = run(
        "createmap spikegen /s 3 1 -object\ncreate synchan /a\ncreate synchan /b\nrandseed 9\n"
        f"volumeconnect /s/#[] /a,/b {EVERYWHERE}\nplanarweight /s/#[0-1] /b -fixed 2"
    )
    onto_a, onto_b = (projection.connections.history for projection in network.projections)
    assert [step.command for step in onto_a] == ["import", "volumeconnect"] and onto_a[1].rng[
        "seed"
    ] == 9
    assert onto_b[2].options == {"fixed": 2, "sources": "2 of 3 synapses"}


def test_cells_of_nested_maps_are_numbered_in_one_run(run):
    network = run(
        "create compartment /c\ncreate spikegen /c/out\ncreate synchan /c/in\n"
        "createmap /c /column 2 1\ncreatemap /column /area 3 1\n"
        "addmsg /area/column[2]/c[1]/out /area/column[1]/c/in SPIKE"
    )
    assert network.cell_groups() == {"/area/column[]/c[]": 6}
    c = gc.network.onto_cells(network.projections[0], network, (6, 6))
    assert rows(c) == [(5, 2, 1, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frobnicate 3", "unknown command 'frobnicate'"),
        ("echo {missing}", "'missing' is undefined"),
        ("addmsg /a /nowhere SPIKE", "addmsg: cannot find the element '/nowhere'"),
        ("create widget /w", "there is no object type 'widget'"),
        ("int k = 1 +", "syntax error: the end of the line is not expected here"),
        ("planarweight /a -fixed 2 -radial 1", "planarweight: has no option -radial"),
        ("copy /b /c", "cannot copy /b, because a channel in it has synapses"),
    ],
)
def test_what_genesis_survives_is_a_warning_or_if_strict_an_error(run, text, message):
    with pytest.warns(gc.ScriptWarning, match=f"^model.g:4: .*{message}"):
        assert run(PAIR + LINK + text + "\n" + LINK).synapse_count == 2
    with pytest.raises(gc.GenconnError, match=f"^model.g:4: .*{message}"):
        run(PAIR + LINK + text, strict=True)


def test_too_many_errors_are_pointed_out(run):
    with pytest.warns(gc.ScriptWarning) as caught:
        run(PAIR + LINK + "ce /nowhere\n" * 11)
    assert "model.g:14: GENESIS gives up after 10 errors" in str(caught[-1].message)


def test_what_does_not_bear_on_wiring_is_summed_up(run):
    network = run(
        PAIR
        + LINK
        + "create xform /form [0,0,9,9]\nxshow /form\nsetfield /form/plot fg red\necho hi\n"
        "create tabchannel /k\nsetupalpha /k X 1 2\ncreate hsolve /s\ncall /s SETUP\n"
    )
    assert (
        network.notes["passed_over"]
        == "2 for graphics, 1 for output, 1 for channel tables, 1 for solvers and clocks"
    )


@pytest.mark.parametrize(
    "use",
    [
        "setfield /a x {v * 2}",
        "position /a 0 {sqrt {v}} 0",
        "createmap /a /map {v} 2",
        f"volumeconnect /a /b {EVERYWHERE} -probability {{v}}",
        "setfield /b synapse[0].weight {v}",
        "addmsg /a[{v}] /b SPIKE",
        "if (v > 0); addmsg /a /b SPIKE; end",
        "if (0); elif (v > 0); echo; else; wire; end",
        "while (v > 0); wire; end",
        "float w = 1; if (v > 0); w = 2; end; planarweight /a -fixed {w}",
        "function f; if (v > 0); return; end; wire; end; f",
        "function f; float w; if (v > 0); w = 2; end; return w; end; syndelay /b {f}",
        "if (v > 0); setfield /b gmax 2; end; planarweight /a -fixed {getfield /b gmax}",
        "setfield /b tau1 {v}; syndelay /b {getfield /b tau1}",
        "if (v > 0); echo {rand 0 1}; end; planarweight /a -fixed 1 -uniform 0.1",
        "create randomspike /r; setfield /r rate {v}; reset; setfield /a x {rand 0 1}",
        "if (v > 0); step 1; end",
        "str e; foreach e ({arglist {v}}); wire; end",
    ],
)
def test_an_unknown_value_that_reaches_the_wiring_stops_the_import(run, use):
    start = PAIR + LINK + "function wire; addmsg /a /b SPIKE; end\nfloat v = {getfield /b Gk}\n"
    with pytest.raises(
        gc.GenconnError, match="^model.g:6: .* cannot know: the field Gk of /b at model.g:5"
    ):
        run(start + use)


def test_an_unknown_value_that_does_not_is_harmless(run):
    network = run(
        PAIR + LINK + "float v = {getstat -time}\nstr label\n"
        "function show(x); if (x > 0); return; end; echo {x}; create xform /f; end\n"
        'if (v > 1); label = "late"; show {v}; setfield /b gmax {v}; end\n'
        "if (0 && v); addmsg /a /b SPIKE; end\n"
        "if (v); echo {rand 0 1}; end; randseed 5; planarweight /a -fixed {rand 0 1}"
    )
    assert weights(network) == [np.float32(0.82954735)]
    assert np.isnan(network.populations["/b"].fields["gmax"]).all()


def test_a_bare_randseed(run):
    text = PAIR + LINK + "randseed\nplanarweight /a -fixed {rand 0 1}"
    assert weights(run(text, seed=5)) == [np.float32(0.82954735)]
    with pytest.warns(gc.ScriptWarning, match="model.g:4: randseed .* each run differs"):
        network = run(text)
    assert weights(
        run(text, seed=network.projections[0].connections.history[0].rng["seed"])
    ) == weights(network)
    with pytest.warns(gc.ScriptWarning, match="--seed .* has no effect"):
        run(PAIR + LINK, seed=5)


def test_variables_can_be_fixed(run):
    text = PAIR + LINK + "float w = 1\nw = 2\nfloat twice = 2 * w\nplanarweight /a -fixed {twice}"
    assert weights(run(text, variables={"w": 5})) == [10]
    for variables, message in (
        ({"twine": 1}, "did you mean 'twice'"),
        ({"w": "x"}, "cannot be set to 'x'"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            run(text, variables=variables)


@pytest.mark.parametrize("options", ["-radial 1", "-fixed 1 -add", "-radial 1 -planar -pbc 9 9 9"])
def test_volumedelay3_warns_where_the_binary_differs(run, options):
    with pytest.warns(gc.ScriptWarning, match="volumedelay3 uses (z|-add|-pbc),"):
        run(PAIR + LINK + f"setfield /a z 1\nvolumedelay3 /a /b {options}")


def test_includes_are_found_by_folder_or_simpath(run, tmp_path, monkeypatch):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "pair.g").write_text(PAIR + LINK)
    with pytest.raises(
        gc.GenconnError, match=f"model.g:2: cannot find the script 'pair.g' in {tmp_path};"
    ):
        run("\ninclude pair")
    assert (
        run("if (0); include graphics; end\ninclude pair", [tmp_path / "library"]).synapse_count
        == 1
    )
    monkeypatch.setenv("SIMPATH", f"/nowhere {tmp_path / 'library'}")
    assert run("include pair").synapse_count == 1


@pytest.mark.parametrize(
    ("text", "limits", "message"),
    [
        ("paron -parallel", {}, "paron leaves the number of nodes to mpirun"),
        ("echo@all hello", {}, "is a PGENESIS command, and needs paron"),
        ("addNet n 2 2", {}, "is a LENS command; import this script with import_lens"),
        (
            "dd3dmsg /a /b",
            {},
            "dd3dmsg is not supported, .* could change the wiring",
        ),
        ("readcell missing.p /cell", {}, "there is no file"),
        ("function f; f; end; f", {}, "calls of f go deeper than the limit of 200"),
        ("function f; f; end; f", {"depth": 3000}, "limit of 3000"),
        ("include model", {}, "includes go deeper .* model.g -> model.g"),
        ("if (1)\ninclude model\nend", {}, "includes go deeper"),
        ("while (1); end", {"seconds": 0.2}, "longer than the limit of 0.2 s"),
        ("createmap neutral /m 99999 99999 -object", {}, "limit of 5,000,000 elements"),
        ("while (1); create neutral /n -autoindex; end", {"elements": 50}, "limit of 50 elements"),
        (PAIR + "while (1); addmsg /a /b SPIKE; end", {"synapses": 99}, "limit of 99 synapses"),
        ('str s = "x"; while (1); s = s @ s; end', {}, "string is longer than the limit"),
        ("function f(s); f {s}{s}; end; f x", {}, "string is longer than the limit"),
        ("echo {" + "(" * 9000 + "1" + ")" * 9000 + "}", {}, "nested too deeply"),
        ("floatformat %999999999f", {}, "not a format for one float"),
        (PAIR + "setfield /b synapse[0].weight 2", {}, "has 0 synapses"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_stops_an_import(run, text, limits, message):
    with pytest.raises(gc.GenconnError, match=f"^model.g:\\d+: .*{message}"):
        run(text, limits=gc.Limits(**limits))


def test_a_script_starts_no_process_and_writes_no_file(tmp_path):
    (tmp_path / "precious").write_text("kept")
    (tmp_path / "model.g").write_text(
        PAIR
        + LINK
        + "sh rm precious\nrm precious\necho gone > precious\necho x | touch made\nmkdir made\n"
        "openfile precious w\nwritefile precious gone\nsave /a made\ncreate asc_file /made\nreset\n"
        "echo {\"'); __import__('os').system('touch made') #\"}\nfunction __builtins__; end; "
        "__builtins__\n"
    )
    watcher = """
import sys, genconn
def watch(event, arguments):
    assert not event.startswith(("subprocess.", "os.system", "os.exec", "os.fork", "os.posix_sp"))
sys.addaudithook(watch)
print(genconn.import_script("model.g").synapse_count)
"""
    done = subprocess.run(
        [sys.executable, "-c", watcher], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "1\n", done.stderr
    assert all(f"model.g:{line}: " in done.stderr for line in (4, 5, 7, 8))
    assert "harmless warnings: 2 for files that are not written" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.g", "precious"]
    assert (tmp_path / "precious").read_text() == "kept"


def test_a_file_that_a_skipped_command_may_have_written_is_unknown(run, tmp_path, quiet):
    (tmp_path / "weights").write_text("2\n")
    with pytest.raises(gc.GenconnError, match="cannot know: a shell command at model.g:4"):
        run(
            PAIR
            + LINK
            + "sh ./make > weights\nopenfile weights r\nplanarweight /a -fixed {readfile weights}"
        )


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("latin-1", "\r"), ("utf-8-sig", "\r\n"), ("utf-16", "\n"), ("utf-16-be", "\r\n")],
)
def test_encodings_and_line_ends_read_alike(encoding, newline, tmp_path, quiet):
    (tmp_path / "parts").mkdir()
    for name in ("cells.g", "parts/branched.p", "parts/symmetric.p"):
        (tmp_path / name).write_text(
            "// 5 \u00b5m\n" + (SCRIPTS / name).read_text().rstrip(), encoding, newline=newline
        )
    assert compare_networks(
        gc.import_script(tmp_path / "cells.g"), gc.load(SCRIPTS / "cells.csv")
    ).identical


def survives(folder, script, cell_file=""):
    """Return whether the import ends in a network or in a one-line error."""
    (folder / "model.g").write_text(script, errors="replace")
    (folder / "cell.p").write_text(cell_file, errors="replace")
    with warnings.catch_warnings(action="ignore"):
        try:
            return isinstance(
                gc.import_script(folder / "model.g", [SCRIPTS], limits=gc.Limits(0.5, 20, 5000)),
                gc.Network,
            )
        except gc.GenconnError as error:
            return "\n" not in str(error)


ODD = [
    "",
    "0",
    "-1",
    "1e999",
    "nan",
    "9" * 30,
    "{",
    "}",
    '"',
    "\\",
    "[",
    "]",
    "/",
    "..",
    "^",
    "##[]",
    ",",
    "$1",
    "(",
    ")",
]
ODD += [
    "{getstat}",
    "{el /#}",
    "{el /no}",
    "{getarg -arg 9}",
    "\n",
    ";",
    "end",
    "-x",
    "/a",
    "/b",
    "\u00b2",
    "1e30",
    "x",
    "*",
]


@st.composite
def mutated(draw, text):
    random = draw(st.randoms(use_true_random=False))
    lines = [line.split(" ") for line in text.split("\n")]
    pool = [word for line in lines for word in line]
    for _ in range(draw(st.integers(1, 6))):
        line = random.choice(lines)
        place = random.randrange(len(line) + 1)
        line[place : place + random.randrange(2)] = [
            random.choice(random.choice([pool, ODD]))
        ] * random.randrange(2)
    return "\n".join(" ".join(line) for line in lines)


@given(
    st.one_of(
        [
            mutated((SCRIPTS / f"{name}.g").read_text())
            for name in ("language", "elements", "wiring")
        ]
    )
    | st.text()
)
def test_no_script_gives_a_traceback(tmp_path_factory, script):
    assert survives(tmp_path_factory.getbasetemp(), script)


@given(
    st.lists(
        st.tuples(st.sampled_from(sorted(ALL)), st.lists(st.sampled_from(ODD), max_size=5)),
        max_size=6,
    )
)
def test_no_command_gives_a_traceback(tmp_path_factory, calls):
    script = "\n".join(" ".join([name, *words]) for name, words in calls)
    assert survives(tmp_path_factory.getbasetemp(), PAIR + LINK + script)


@given(
    st.one_of([mutated(path.read_text()) for path in sorted(SCRIPTS.glob("parts/*.p"))]) | st.text()
)
def test_no_cell_file_gives_a_traceback(tmp_path_factory, cell_file):
    library = (SCRIPTS / "cells.g").read_text().split("readcell")[0]
    assert survives(
        tmp_path_factory.getbasetemp(), library + "readcell cell.p /c\nrotcoord /c 1", cell_file
    )


@pytest.mark.slow
def test_imports_on_threads_leave_the_process_alone(tmp_path):
    (tmp_path / "m.g").write_text(
        PAIR + "function down(n)\nif (n > 0)\ndown {n - 1}\nelse\n"
        f"volumeconnect /a /b {EVERYWHERE} -probability 0\nend\nend\ndown 3000\n"
    )
    limit, limits = sys.getrecursionlimit(), gc.Limits(depth=5000)
    with warnings.catch_warnings(record=True, action="always"), ThreadPoolExecutor(4) as pool:
        filters = list(warnings.filters)
        running = [pool.submit(gc.import_script, tmp_path / "m.g", limits=limits) for _ in range(8)]
        while not all(future.done() for future in running):
            assert sys.getrecursionlimit() == limit and warnings.filters == filters
        assert all(len(future.result().notes["warnings"]) == 2 for future in running)
