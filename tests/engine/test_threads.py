"""Vector code and threads, against GENESIS's recordings and against each other."""

import functools
import gzip
import json

import numpy as np
import pytest
from helpers import DATA, ROOT
from oracle.random_protocols import by_genconn, first_difference
from runs import NAMES, RUNS, assert_exact

import genconn as gc
from genconn.brian import build
from genconn.simulation import exact_run
from genconn.simulation.engines import engines
from genconn.step_program import events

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


LATE_NOISE = """
include parts.g
create neutral /cell
membrane /cell/soma compartment
synapse /cell/soma synchan 0
create spikegen /cell/soma/spike
setfield ^ thresh -1 abs_refract 2e-4
addmsg /cell/soma ^ INPUT Vm
createmap /cell /net 20 20
disable /cell
planarconnect /net/cell[]/soma/spike /net/cell[]/soma/syn -sourcemask box -1e3 -1e3 1e3 1e3 \\
    -destmask box -1e3 -1e3 1e3 1e3 -probability 0.02
planardelay /net/cell[]/soma/spike -radial 1000
reset
step 500
setfield /net/cell[]/soma/syn frequency 1000
step 20
"""


def model_of(text, tmp_path):
    (script := tmp_path / "m.g").write_text(text)
    return gc.import_model(script, include=[PROTOCOLS])


def test_channels_that_do_not_yet_draw_leave_the_events_alone(
    use_vectors, shared_segments, monkeypatch, tmp_path
):
    """Until they draw, a model has no stream, and its address 0 is that of the free event nodes."""
    monkeypatch.setattr(events, "FEWEST_SYNAPSES_FOR_GROUPS", 10**9)
    model, found = model_of(LATE_NOISE, tmp_path), []
    assert [stream.step for stream in model.protocol.streams] == [500]
    columns = [(k, "Gk") for k, path in enumerate(model.paths) if path.endswith("syn")]
    use_vectors()
    for threads in (1, 2, 3, 2, 2):
        monkeypatch.setattr(exact_run, "engines", functools.partial(engines, threads=threads))
        _, traces = exact_run.run_exactly(model, 520, columns)
        found.append(np.array([traces[model.paths[k], name] for k, name in columns]).tobytes())
        assert shared_segments[-1] == threads
    assert len(set(found)) == 1


@pytest.mark.parametrize("script", [LATE_NOISE, LATE_NOISE.partition("setfield /net")[0]])
def test_noise_that_an_edit_adds_needs_a_stream(script, tmp_path):
    model = model_of(script, tmp_path)
    for part in model.parts("synchan"):
        part.fields["frequency"][:] = 100
    for run in (lambda: exact_run.run_exactly(model, 10, []), lambda: build(model, target="numpy")):
        with pytest.raises(gc.GenconnError, match=r"edit to frequency of .* no random numbers"):
            run()
