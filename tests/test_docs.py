"""Run the examples, and the Python in the README and the docs."""

import re
import subprocess
import sys

import pytest
from helpers import ROOT, python_blocks

from genconn.object_types import kinds, registry

WRITTEN = "its file is written"

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Arguments, something that it must print, and the picture that it must save.
EXAMPLES = {
    "vogels_abbott": (["0.1"], r"319,507 synapses\nE rate .*: [1-9]\d\.\d Hz", True),
    "decaying_probability": ([], r"40 um +0\.6[67]\d +0\.670", False),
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
        False,
    ),
    "lens_chain": ([], r"out -> hid2: 30 links(?s:.*)hid1: [1-9]\d Hz", False),
}


def run(arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # genconn cannot be named in -W, so this catches its warnings by their text.
    assert not re.search(r"(Genconn|Edge|Empty|Clamp|Period|Delay|Script)Warning", done.stderr)
    return done.stdout


@pytest.mark.parametrize("page", [p for p in PAGES if python_blocks(p)], ids=lambda page: page.name)
def test_page(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "page.py").write_text("\n".join(python_blocks(page)), encoding="utf-8")
    run(["page.py"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if not anchor.startswith(":"):
            linked = page.parent / target if target else page
            assert linked.exists(), target
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(script, tmp_path):
    arguments, printed, draws = EXAMPLES[script.stem]
    assert re.search(printed, run([script, *arguments], tmp_path))
    assert (tmp_path / f"{script.stem}.png").exists() == draws


def test_the_table_of_object_types_is_whole_and_true():
    page = (ROOT / "docs" / "porting.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|.*?\| (.*?) \| .*\|$", page.split("## Object types")[1], re.M)
    runs = {name: run for names, run in rows for name in re.findall(r"`(\w+)`", names)}
    assert runs.keys() == kinds.BUILT_IN.keys() - kinds.GRAPHICS
    mechanisms = registry.all_mechanisms().values()
    writing = {each.name for each in mechanisms if each.writer}
    translated = {each.name for each in mechanisms if each.is_translated}
    stepped = {name for name, run in runs.items() if run not in ("no", "passed over", WRITTEN)}
    assert {name for name, run in runs.items() if run == WRITTEN} == writing
    assert stepped - {"neutral", "script_out"} == translated


@pytest.mark.parametrize("name", ["architecture.md", "development.md"])
def test_the_files_and_names_that_a_maintainer_is_sent_to_exist(name):
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    tops = "src", "adapters", "tests", "examples"
    files = "\n".join(path.as_posix() for top in tops for path in ROOT.glob(f"{top}/**/*")) + "\n"
    named = re.findall(r"`([\w/]+\.(?:py|toml|g))`", page)
    assert len(named) > 20
    assert not [file for file in named if f"/{file}\n" not in files and not (ROOT / file).exists()]
    for word, file in re.findall(r"`(\w+)`\s+(?:in |\()`([\w/]+/\w+\.py)`", page):
        assert word in (ROOT / "src" / "genconn" / file).read_text(encoding="utf-8"), (word, file)
