"""``genconn info``, ``plot`` and ``convert`` on models and cell files."""

import shutil
import zipfile

import pytest
from helpers import ROOT

import genconn as gc


@pytest.fixture(autouse=True)
def example(tmp_path):
    for name in ("ball_and_stick.g", "ball_and_stick.p"):
        shutil.copy(ROOT / "examples" / name, tmp_path)


def test_info_takes_a_script_with_its_options(genconn):
    status, out, _ = genconn("info ball_and_stick.g --set current=2e-10 --time 0.05")
    assert status == 0
    assert "inject  /cell/soma  1        20 ms  200 pA" in out
    assert "shown for only 2,500 steps (50 ms)" in out


def test_info_says_the_same_of_a_script_its_archive_and_its_saved_model(genconn):
    with zipfile.ZipFile("model.zip", "w") as archive:
        archive.write("ball_and_stick.g")
        archive.write("ball_and_stick.p")
    gc.save(gc.import_model("ball_and_stick.g"), "model.npz")
    outs = {genconn(f"info {name}")[1] for name in ("ball_and_stick.g", "model.zip", "model.npz")}
    assert len(outs) == 1 and "20 to 360 S/m²" in outs.pop()


def test_a_cell_file_says_what_it_cannot_show(genconn, files):
    out = genconn("info ball_and_stick.p")[1]
    assert "250 µm" in out and "gates and reversal potentials are not known" in out
    status, _, err = genconn("plot ball_and_stick.p -o cell.png")
    assert status == 0 and "gates" in err and files()["cell.png"].startswith(b"\x89PNG")


def test_plot_draws_only_what_is_asked_for(genconn, files):
    assert genconn("plot ball_and_stick.g -o a.svg --only gates --channel K")[0] == 0
    drawn = files()["a.svg"].decode()
    assert "<!-- K -->" in drawn and "<!-- Na -->" not in drawn and "compartments" not in drawn


def test_convert_writes_the_largest_of_several_trees(genconn, files, tmp_path):
    (tmp_path / "two.p").write_text("a none 1 0 0 1\nb none 5 0 0 5\nc b 9 0 0 1\n")
    assert genconn("convert two.p two.swc")[:2] == (
        0,
        "wrote 2 compartments as 4 points to two.swc\n",
    )
    assert files()["two.swc"].endswith(b"4 3 9.000000 0.000000 0.000000 0.500000 3\n")


@pytest.mark.parametrize(
    "line, message",
    [
        ("info ball_and_stick.p --set a=1", "need a script"),
        ("info absent.p", "cannot read absent.p"),
        ("info absent.g", "cannot read absent.g"),
        ("plot ball_and_stick.g -o ball_and_stick.txt", "a kind of picture"),
        ("plot ball_and_stick.g -o a.png --channel Nap", "no channel 'Nap'"),
        ("plot ball_and_stick.g -o a.png --only network", "has no network to draw"),
        ("plot ball_and_stick.p -o a.png --only gates", "only a morphology"),
        ("plot ball_and_stick.p -o a.png --cell 0", "not a cell file"),
        ("convert ball_and_stick.p cell.npz", "only to SWC"),
        ("convert ball_and_stick.g cell.swc", "only a cell file"),
        ("convert ball_and_stick.p absent/cell.swc", "cannot write"),
    ],
)
def test_bad_input_changes_nothing(genconn, files, monkeypatch, line, message):
    monkeypatch.delenv("GENCONN_TRACEBACK", raising=False)
    before = files()
    status, _, err = genconn(line)
    assert status == 2 and message in err
    assert files() == before
