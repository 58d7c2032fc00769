"""``call WIDGET B1DOWN`` runs a widget's script, as a click would."""

import pytest

import genconn as gc

START = "function say; echo {argv}; end\ncreate xform /f\n"


@pytest.fixture
def printed(tmp_path, capsys):
    def run(text):
        (tmp_path / "m.g").write_text(f"{START}{text}\n")
        gc.run_script(tmp_path / "m.g")
        return [line.strip() for line in capsys.readouterr().out.splitlines()]

    return run


@pytest.mark.parametrize(
    ("widget", "click", "lines"),
    [
        ('xbutton /f/w -script "say one; say <widget> two"', "B1DOWN", ["one", "/f/w two"]),
        ('xbutton /f/w -script "say.d1 left; say.d3 right; say.d any"', "B3DOWN", ["right", "any"]),
        ('xbutton /f/w -script "say.d down; say.u1 up"', "B1UP", ["up"]),
        ("xbutton /f/w", "B1DOWN", []),
        ('xdialog /f/w -value 0.5 -script "say <v>"', "B1DOWN", ["0.5"]),
        ('xdialog /f/w -script "say <v>"', "B1DOWN 7; say {getfield /f/w value}", ["7", "7"]),
        ('xtoggle /f/w -script "say <v>"', "B1DOWN; say {getfield /f/w state}", ["1", "1"]),
        ('xtoggle /f/w -script "say <v>"', "B1UP", ["0"]),
    ],
)
def test_a_click(printed, widget, click, lines):
    assert printed(f"create {widget}\ncall /f/w {click}") == lines


def test_a_dialog_sets_the_step_of_a_model_too(tmp_path):
    (tmp_path / "m.g").write_text(
        f"{START}function set_dt; setclock 0 {{getfield /f/dt value}}; end\n"
        "create xdialog /f/dt -value 0.002 -script set_dt\ncall /f/dt B1DOWN\n"
        "create compartment /c\nreset\nstep 3\n"
    )
    assert gc.import_model(tmp_path / "m.g").protocol.dt == 0.002
    assert gc.run_script(tmp_path / "m.g").duration == pytest.approx(0.006)
