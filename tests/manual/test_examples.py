"""Run the programs in examples/."""

import re
import subprocess
import sys

import pytest
from helpers import ROOT

# Arguments, something that it must print, and the picture that it must save.
EXAMPLES = {
    "vogels_abbott": (["0.1"], r"319,507 synapses\nE rate .*: [1-9]\d\.\d Hz", True),
    "decaying_probability": ([], r"40 um +0\.6[67]\d +0\.670", True),
    "periodic_sheet": ([], r"1024 cells fired", True),
    "oriented_field": ([], r"10,925 synapses", True),
    "import_and_run": ([], r"4 projections(?s:.*)/E/cell\[\]: [1-9]\d*\.\d Hz", True),
    "many_ranks": ([], r"rank 0 of 1 built", False),
    "compare_simulators": (
        [],
        r"nest: identical spikes(?s:.*)largest weight(?s:.*)first divergence",
        True,
    ),
    "run_exactly": ([], r"320 cells(?s:.*)identical", True),
    "parallel_into_nest": (
        [],
        r"/net/cell\[\]: 400 cells from 4 nodes(?s:.*)[1-9]\d* cells fired",
        True,
    ),
    "lens_chain": ([], r"out -> hid2: 30 links(?s:.*)hid1: [1-9]\d Hz", True),
}


def run(arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # genconn cannot be named in -W, so this catches its warnings by their text.
    assert not re.search(r"(Genconn|Edge|Empty|Clamp|Period|Delay|Script)Warning", done.stderr)
    return done.stdout


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(script, tmp_path):
    arguments, printed, draws = EXAMPLES[script.stem]
    assert re.search(printed, run([script, *arguments], tmp_path))
    assert (tmp_path / f"{script.stem}.png").exists() == draws


def test_the_gallery_has_every_example():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    scripts = [path for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".g")]
    assert [path.name for path in scripts if f"examples/{path.name})" not in gallery] == []
