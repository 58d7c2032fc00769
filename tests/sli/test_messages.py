"""The messages about a script agree with their counts, and their advice works."""

import pytest

import genconn as gc

SOMA = "create compartment /soma\nsetfield /soma Rm 1e8 Cm 1e-10 Ra 1e6\nsetclock 0 1e-4\nreset\n"
LIBRARY = "create neutral /library\ncreate compartment /library/compartment\n"
LINKED = "create spikegen /a\ncreate synchan /b\naddmsg /a /b SPIKE\n"


@pytest.fixture
def script(tmp_path):
    def script(text):
        (tmp_path / "model.g").write_text(text)
        return tmp_path / "model.g"

    return script


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("getclock", "takes 1 argument before"),
        ("setclock 0", "takes 2 arguments before"),
        ("readcell a b -split", "-split takes 1 value, got 0"),
        ("addmsg /soma /soma INJECT", "takes 1 field, got 0"),
        (LINKED + "setfield /b synapse[1].weight 1", "has 1 synapse, so there is no"),
    ],
)
def test_counts_agree_with_their_nouns(script, text, expected):
    with pytest.raises(gc.GenconnError, match=expected):
        gc.import_script(script(f"{SOMA}{text}\n"), strict=True)


def test_a_missing_parent_is_named_with_its_child(script, tmp_path):
    (tmp_path / "cell.p").write_text("soma none 9 0 0 9\ndend3 dend9 9 0 0 2\n")
    expected = "cell.p:2: readcell: the compartment 'dend3' has no parent named 'dend9'"
    with pytest.warns(gc.ScriptWarning, match=expected):
        gc.import_script(script(f"{LINKED}{LIBRARY}readcell cell.p /cell\n"))


@pytest.mark.parametrize("remedy", ["include", "cwd"])
def test_the_advice_finds_a_cell_file(script, tmp_path, remedy):
    (tmp_path / "cells").mkdir()
    (tmp_path / "cells" / "cell.p").write_text("soma none 9 0 0 9\n")
    path = script(f"{LINKED}{LIBRARY}readcell cell.p /cell\n")
    with pytest.raises(gc.GenconnError, match="with -I or --cwd"):
        gc.import_script(path)
    assert gc.import_script(path, **{remedy: tmp_path / "cells"}).notes["warnings"] == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("elements", "createmap neutral /n 9 9 -object"),
        ("synapses", LINKED + "addmsg /a /b SPIKE\n" * 9),
        ("depth", "function f\nf\nend\nf"),
    ],
)
def test_a_limit_names_its_option(script, name, text):
    with pytest.raises(gc.GenconnError, match=rf"--max-{name} \(Limits.{name}\)"):
        gc.import_script(script(text + "\n"), limits=gc.Limits(**{name: 8}))


@pytest.mark.parametrize("read", [gc.run_script, gc.import_model])
def test_then_that_comes_too_late_gets_a_warning(script, read):
    path, then = script(SOMA + "step 100\n"), "setfield /soma inject 1e-9"
    with pytest.warns(gc.ScriptWarning, match="model.g:5: the text of --then .* did not run"):
        read(path, until=0.005, then=then)
    assert read(path, until=0.02, then=then).notes["warnings"] == []


@pytest.mark.parametrize(
    ("options", "choices"), [({"variables": {"x": 1}}, "gain"), ({"then": "x"}, "start")]
)
def test_a_wrong_name_lists_only_the_script_s_names_of_that_kind(script, options, choices):
    with pytest.raises(gc.GenconnError, match=f"the choices are {choices}$"):
        gc.run_script(script(f"float gain = 1\nfunction start\nend\n{SOMA}"), **options)
