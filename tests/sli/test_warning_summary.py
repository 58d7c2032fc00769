"""Harmless warnings become one line, and --all-warnings lists everything."""

import pickle
import warnings

import pytest

import genconn as gc
from genconn.cli import main
from genconn.errors import holding_warnings
from genconn.scripting import report
from genconn.scripting.places import Place

MASKS = "-relative -sourcemask box -9 -9 9 9 -destmask box -0.1 -0.1 0.1 0.1"
LAYERS = (
    "createmap spikegen /s 9 1 -object -delta 0.1 0\n"
    "createmap synchan /c 9 1 -object -delta 0.1 0\n"
)
EDGES = LAYERS + f"planarconnect /s/#[] /c/#[] {MASKS}\n" * 5
FILE = "openfile notes.txt w\n"
CELL = """create compartment /soma
setfield /soma Rm 1e8 Cm 1e-10 Ra 1e6 Em -0.07
create xform /form
xshow /form
float length = 1
setclock 0 1e-4
reset
step 2
"""
WIRED_CELL = EDGES + "disable /s\ndisable /c\n" + CELL
ERRORS = "".join(f"pushe /none{k}\n" for k in range(9))


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text):
    with open("model.g", "w") as file:
        file.write(text)
    return "model.g"


@pytest.fixture
def said(capfd):
    def said(text, command, *options, status=0):
        with warnings.catch_warnings():
            warnings.simplefilter("always", gc.GenconnWarning)
            # From 3.12, Python warns of a sweep's fork if earlier tests have left native threads.
            # Users do not see that, but pytest turns deprecation warnings on.
            warnings.filterwarnings("ignore", "This process .* is multi-thr", DeprecationWarning)
            assert main([command, write(text), *options]) == status
        return capfd.readouterr().err.splitlines()

    return said


def test_python_gets_one_warning_and_the_notes_have_every_text():
    with pytest.warns(gc.GenconnWarning) as caught:
        network = gc.import_script(write(EDGES + FILE + "echo a > log\n"))
    assert [str(each.message) for each in caught] == [
        "harmless warnings: 5 for rounding at a region's edge, 2 for files that are not written; "
        'the result\'s notes["warnings"] lists them'
    ]
    places = [text.split(": ")[0] for text in network.notes["warnings"]]
    assert places == [f"model.g:{line}" for line in range(3, 10)]


@pytest.mark.parametrize(
    ("text", "category", "is_raised"),
    [
        (EDGES, gc.EdgeWarning, True),
        (EDGES, gc.ScriptWarning, False),
        (EDGES + FILE, gc.EdgeWarning, True),
        (EDGES + FILE, gc.ScriptWarning, True),
        (FILE, gc.EdgeWarning, False),
    ],
)
def test_a_filter_for_a_category_still_matches(text, category, is_raised):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", category)
        gc.import_script(write(text))
    assert len(caught) == is_raised


@pytest.mark.parametrize(
    "line",
    [
        "sh sort data",
        "echo a | sort",
        "no_such_command",
        "setfield /none x 1",
        "randseed",
        "planarconnect /none/# /c/#[] " + MASKS,
    ],
)
def test_what_may_change_the_result_stays_a_warning(line, said):
    lines = said(f"{EDGES}{line}\n", "import", "-o", "net.npz")
    assert lines[0].startswith("genconn: warning: model.g:8: ")
    assert "harmless warnings: 5 for rounding at a region's edge; " in lines[-1]


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "run --check",
        "run --sweep length=1,2 --check",
        "info",
        "import -o net.npz",
        "plot -o model.png",
        "port -o ported --no-report",
        "report -o model.html --no-run",
    ],
)
def test_each_subcommand_prints_one_line_and_can_list_its_warnings(command, said):
    (line,) = said(WIRED_CELL, *command.split())
    assert line.endswith(
        "ignored commands: 2 for graphics; harmless warnings: 5 for rounding at a region's edge; "
        "--all-warnings lists them"
    )
    lines = said(WIRED_CELL, *command.replace("ported", "again").split(), "--all-warnings")
    assert ["within rounding" in line for line in lines] == [True] * 5 + [False] * 2
    assert lines[-1].endswith("ignored for graphics: create xform (1), xshow (1)")


def test_the_report_lists_the_harmless_warnings(said, tmp_path):
    said(WIRED_CELL, "report", "-o", "model.html", "--no-run")
    assert (tmp_path / "model.html").read_text().count("within rounding") == 5


def test_all_warnings_lists_the_similar_ones_too(said):
    (line, _) = said(ERRORS + CELL, "run")
    assert line.endswith("(and 8 similar warnings)")
    lines = said(ERRORS + CELL, "run", "--all-warnings")
    assert [f"'/none{k}'" in line for k, line in enumerate(lines[:9])] == [True] * 9
    assert not any("similar" in line for line in lines)


def test_all_warnings_lists_every_cause(said):
    text = "".join(f"no_such_command{k}\n" for k in range(120)) + CELL
    assert "there are more than 15" in said(text, "run")[15]
    assert sum("no_such_command" in line for line in said(text, "run", "--all-warnings")) == 120


def test_an_error_stays_the_last_line(said):
    lines = said(EDGES + "include missing\n", "import", "-o", "net.npz", status=2)
    assert [line.split(": ")[1] for line in lines] == ["harmless warnings", "error"]


def test_a_list_that_is_cut_says_so():
    collected = report.Report(strict=False)
    for line in range(1001):
        collected.note(Place("model.g", line), "odd")
    with holding_warnings() as held:
        collected.emit()
    text = pickle.loads(pickle.dumps(held[-1][0]))  # as between ranks
    assert text == "model.g:2: odd (and 998 similar warnings)"
    assert text.in_full[-1] == "model.g:999: odd (and 1 similar warning)"


def test_a_missing_file_is_harmless_only_if_no_files_were_asked_for(said):
    text = CELL + "reset > reset.txt\n"
    (line,) = said(text, "run")
    assert "harmless warnings: 1 for files that are not written" in line
    lines = said(text, "run", "--outputs", "results")
    assert lines[0].startswith("genconn: warning: model.g:9: skipped the output of reset >")


def test_the_notes_are_plain_data_and_name_the_ignored_commands(tmp_path):
    (tmp_path / "model.g").write_text("create xform /f; xshow /f; create compartment /a; reset")
    notes = gc.import_model(tmp_path / "model.g").notes
    assert type(notes["passed_over"]) is str
    assert notes["passed_over"] == "2 for graphics"
    assert "xshow (1)" in notes["ignored_commands"][0]


@pytest.mark.parametrize("line", ["setfield /b inject {getfield /a Vm}", "save /a f; restore f"])
def test_a_model_that_ends_early_does_not_keep_the_advice_to_run_it_exactly(line, tmp_path):
    start = "create compartment /a; create compartment /b; reset; step 5"
    (tmp_path / "model.g").write_text(f"{start}\n{line}\nstep 5\n")
    with pytest.warns(gc.GenconnWarning, match="only up to the time"):
        model = gc.import_model(tmp_path / "model.g", as_far_as_known=True)
    assert "model.g:2" in model.protocol.limit
    assert "genconn run" not in model.protocol.limit


def test_a_scripts_warning_points_to_the_users_line(tmp_path):
    (tmp_path / "model.g").write_text("randseed; create compartment /a; reset")
    with pytest.warns(gc.ScriptWarning, match=r"seed=(\d+) or --seed \1$") as caught:
        gc.import_model(tmp_path / "model.g")
    assert caught[0].filename == __file__
