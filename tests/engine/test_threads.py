"""Vector code and threads, against GENESIS's recordings and against each other."""

import gzip
import json

import numpy as np
import pytest
from helpers import DATA, ROOT
from oracle.random_protocols import by_genconn, first_difference
from runs import NAMES, RUNS, assert_exact

import genconn as gc

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
PROTOCOLS = DATA / "protocols"
RECORDED = json.loads(gzip.decompress((PROTOCOLS / "recorded.json.gz").read_bytes()))
THREADS = 1, 2, 3


def run_recorded(name, threads):
    columns = list(map(tuple, np.load(RUNS / f"{name}.npz")["columns"].tolist()))
    assert_exact(gc.run_script(RUNS / f"{name}.g", record=columns, threads=threads), name)


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_is_exact_in_vector_code_on_any_threads(name, use_vectors, shared_segments):
    use_vectors()
    for threads in THREADS:
        run_recorded(name, threads)
        assert max(shared_segments) == threads


@pytest.mark.slow
@pytest.mark.parametrize("width", [4, 1])
@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_is_exact_on_other_processors(name, width, use_vectors, shared_segments):
    use_vectors(width)
    run_recorded(name, threads=2)


@pytest.mark.parametrize(
    "name",
    [name if "random" in name else pytest.param(name, marks=pytest.mark.slow) for name in RECORDED],
)
def test_protocols_give_genesiss_bytes_on_any_threads(name, use_vectors, shared_segments):
    use_vectors()
    for threads in THREADS:
        ours, _ = by_genconn(PROTOCOLS / f"{name}.g", threads=threads)
        assert not first_difference(ours, RECORDED[name]), threads


@pytest.mark.parametrize("threads", [None, *THREADS, 16])
def test_a_network_writes_genesiss_spikes(threads, tmp_path):
    gc.run_script(ROOT / "examples" / "cortex.g", outputs=tmp_path, threads=threads)
    expected = (ROOT / "examples" / "cortex.spikes").read_bytes()
    assert (tmp_path / "cortex.spikes").read_bytes() == expected
