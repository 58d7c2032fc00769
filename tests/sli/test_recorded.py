"""Scripts of our own, against what GENESIS 2.4 printed and held for them."""

import dataclasses
import gzip
import json

import published
import pytest
from helpers import DATA
from oracle.random_scripts import printed_by_genconn

import genconn as gc
from genconn.compare import compare_networks
from genconn.sli.commands.table import ALL

SCRIPTS = DATA / "scripts"


def assert_has_synapses(network, recording):
    diff = compare_networks(gc.load(recording), network)
    assert diff.identical, diff.summary()


@pytest.mark.parametrize("script", sorted(SCRIPTS.glob("*.g")), ids=lambda path: path.stem)
def test_own_script(script, monkeypatch, quiet):
    printed = []
    echo = dataclasses.replace(ALL["echo"], run=lambda host, words: printed.append(" ".join(words)))
    monkeypatch.setitem(ALL, "echo", echo)
    before = sorted(SCRIPTS.rglob("*"))
    network = gc.import_script(script)
    ours = [line for line in "\n".join(printed).splitlines() if line.startswith("=")]
    assert ours == script.with_suffix(".txt").read_text().splitlines()
    assert_has_synapses(network, script.with_suffix(".csv"))
    assert sorted(SCRIPTS.rglob("*")) == before


RANDOM = json.loads(gzip.decompress((DATA / "random_scripts.json.gz").read_bytes()))


@pytest.mark.parametrize("case", RANDOM, ids=lambda case: case["seed"])
def test_random_script(case, tmp_path):
    (tmp_path / "random.g").write_text(case["script"])
    assert printed_by_genconn(tmp_path / "random.g") == case["printed"]


@pytest.mark.skipif(
    not published.FOLDER, reason="GENCONN_MODELS names no folder of published models"
)
@pytest.mark.parametrize("name", published.SCRIPTS)
def test_published_model(name, quiet):
    library = [published.FOLDER / part for part in published.LIBRARY]
    network = gc.import_script(published.FOLDER / published.SCRIPTS[name], library)
    assert_has_synapses(network, DATA / "models" / f"{name}.csv.gz")
