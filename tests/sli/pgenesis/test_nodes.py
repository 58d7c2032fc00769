"""PGENESIS scripts, against what PGENESIS built."""

import gzip
import json
import os
import signal
import threading
import time
import warnings

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.cli import main
from genconn.rules.pairs import few
from genconn.sli.language.parser import Parser
from genconn.sli.pgenesis.scheduler import Scheduler

CASES = json.loads(gzip.decompress((DATA / "pgenesis.json.gz").read_bytes()))
SHEET = """
create neutral /lib
disable /lib
create compartment /lib/c
create spikegen /lib/c/spike
create synchan /lib/c/syn
createmap /lib/c /net 3 1 -delta 1e-5 1e-5 -origin 0 {{mynode} * 1e-5}
"""
START = f"paron -parallel -nodes 3\n{SHEET}barrier\n"
EVERY = "-sourcemask box -1 -1 -1 1 1 1 -destmask box -1 -1 -1 1 1 1"
CONNECT = f"rvolumeconnect /net/c[]/spike /net/c[]/syn@all {EVERY}\n"


@pytest.fixture
def imported(tmp_path):
    def run(text, **options):
        (tmp_path / "nodes.g").write_text(text)
        with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
            return gc.import_script(tmp_path / "nodes.g", **options)

    yield run
    for thread in threading.enumerate():
        if thread.name == "genconn":
            thread.join(10)
            assert not thread.is_alive()


def synapses(network):
    rows = []
    for p in network.projections:
        c, ends = p.connections, (network.populations[name] for name in (p.source, p.target))
        sources, targets = (list(zip(e.paths, e.fields["node"], strict=True)) for e in ends)
        for i, j, weight, delay in zip(c.i, c.j, c.weight, c.delay, strict=True):
            rows.append((*sources[i], *targets[j], weight, delay))
    return sorted(rows)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_recorded_destinations(imported, case):
    ours = sorted((row[2], *row[4:]) for row in synapses(imported(case["script"])))
    assert ours == sorted((path, np.float32(w), np.float32(d)) for path, w, d in case["synapses"])


@pytest.mark.parametrize("name", ["slices", "noise", "calls", "zones"])
def test_recorded_sources_too(imported, name):
    network = imported((DATA / "nodes" / f"{name}.g").read_text())
    ours = [(a.split("@")[0], m, b.split("@")[0], *rest) for a, m, b, *rest in synapses(network)]
    theirs = json.loads((DATA / "nodes" / f"{name}.json").read_text())
    assert sorted(ours) == [(*row[:4], *np.float32(row[4:])) for row in theirs]
    assert not any("repeatable" in line for line in network.notes["warnings"])


def test_a_layer_is_one_population_across_its_nodes(imported, tmp_path):
    network = imported(START + CONNECT)
    channels = network.populations["/net/c[]/syn"]
    assert channels.paths[3:5] == ("/net/c/syn@1", "/net/c[1]/syn@1")
    assert channels.cells.tolist() == list(range(9))
    assert network.cell_groups() == {"/net/c[]": 9}
    assert [len(p.connections) for p in network.projections] == [81]
    for name in ("net.npz", "net.csv"):
        gc.save(network, tmp_path / name)
        loaded = gc.load(tmp_path / name)
        assert loaded.populations["/net/c[]/syn"].paths == channels.paths
        assert loaded.cell_groups() == network.cell_groups()


def test_single_cells_and_zones_are_told_apart(imported):
    cell = (
        "create compartment /c\ncreate spikegen /c/s\ncreate synchan /c/y\naddmsg /c/s /c/y SPIKE"
    )
    network = imported(f"paron -farm -nodes 2\n{cell}\n")
    assert network.populations["/c/y"].paths == ("/c/y@0.0", "/c/y@0.1")
    assert network.cell_groups() == {"/c": 2}


def test_a_gap_junction_between_nodes(imported):
    network = imported(START + "raddmsg /net/c /net/c[1]@{({mynode} + 1) % 3} RAXIAL 1e9 Vm\n")
    (c,) = (p.connections for p in network.couplings)
    assert sorted(zip(c.i, c.j, strict=True)) == [(0, 4), (3, 7), (6, 1)]
    assert np.allclose(c.weight, 1e-9, atol=0)


@pytest.mark.parametrize(
    "lines",
    [
        "barrier\nrvolumeweight /net/c[]/spike -fixed 1 -uniform 0.5",
        "syndelay /net/c[]/syn 1e-3 -add",
        "barrier\nsyndelay /net/c[]/syn 1e-3 -uniform 0.5",
        "barrier\nsetfield /net/c/syn synapse[5].weight 2",
    ],
)
def test_what_depends_on_timing_is_told_and_kept(imported, lines):
    first, second = (imported(f"{START}{CONNECT}{lines}\n") for _ in range(2))
    assert any("not repeatable" in line for line in first.notes["warnings"])
    assert synapses(first) == synapses(second)


@pytest.mark.parametrize(
    "lines, message",
    [
        (
            "if ({mynode} == 1)\nbarrier 4\nelse\nbarrier 5\nend",
            "deadlocked: each of nodes 0, 2 waits in barrier 5 at nodes.g:13; "
            "node 1 waits in barrier 4 at",
        ),
        (
            "if ({mynode})\nbarrier\nend",
            "node 0 has ended its script; each of nodes 1, 2 waits in barrier",
        ),
        (
            "if ({mynode})\nquit\nend\necho@2 hello",
            "node 0 waits for echo@2 .* each of nodes 1, 2 has quit",
        ),
        ("threadsoff\nbarrier", "after threadsoff"),
        (f"reset\nif ({{mynode}})\nbarrier 7 1000\n{CONNECT}end", "the nodes are deadlocked"),
        ("if ({mynode} == 2)\negg /net\nend\nbarrier", "nodes.g:11, on node 2: the command egg"),
        ("function f\nf@{({mynode} + 1) % 3}\nend\nf", "deeper than the limit"),
        (f"{CONNECT}delete /net/c[1]", r"/net/c\[1\]/spike was deleted"),
        ("deleteall -force", "postmaster"),
    ],
)
def test_stops(imported, lines, message):
    with pytest.raises(gc.GenconnError, match=message):
        imported(f"{START}{lines}\n")


@pytest.mark.parametrize(
    "ending",
    [
        "reset\nif ({mynode})\nbarrier 15\nend",
        "reset\nbarrier {7 + ({mynode} == 0)} 100000\nparoff",
        "if ({mynode} == 0)\nstep@all 10\nend\nbarrier 7",
        "if ({mynode} == 0)\nquit@all\nend\nbarrier 7",
    ],
)
def test_usual_endings_are_no_deadlock(imported, ending):
    assert imported(f"{START}{CONNECT}barrier\n{ending}\n").synapse_count == 81


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
def test_many_barriers_leave_the_caller_its_cores(imported):
    cores = os.sched_getaffinity(0)
    imported(f"{START}int k\nfor (k = 0; k < 1000; k = k + 1)\nbarrier\nend\n")
    assert os.sched_getaffinity(0) == cores


def test_wiring_after_a_step_is_reported(imported):
    network = imported(f"{START}if ({{mynode}} == 0)\nstep@1\nend\nbarrier\n{CONNECT}")
    assert any("rvolumeconnect may change" in line for line in network.notes["warnings"])


def test_a_node_that_polls_lets_the_others_run(imported):
    waits = "int go = 0\nfunction start\ngo = 1\nend\nif ({mynode} == 2)\nstart@all\nend\n"
    assert imported(f"{START}{waits}while (!go)\nclearthreads\nend\n{CONNECT}").synapse_count == 81


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("paron -parallel", {}, r"give it with --nodes \(nodes=\)"),
        ("paron -nodes 2000000", {}, "must be from 1 to 1,024"),
        ("paron -nodes 2", {"nodes": 3}, "cannot be 3"),
        ("paron -mixed 3 2 -nodes 4", {}, "do not fit"),
        ("echo@all hello", {}, "needs paron"),
        (f"paron -farm -nodes 2\n{SHEET}raddmsg /net/c/spike /net/c/syn@0.1 SPIKE", {}, "zone"),
        (START + CONNECT, {"limits": gc.Limits(synapses=80)}, "limit of 80 synapses"),
        (START, {"limits": gc.Limits(elements=40)}, "limit of 40 elements"),
        (START + "while (1)\nbarrier\nend", {"limits": gc.Limits(seconds=0.3)}, "0.3 s"),
    ],
)
def test_refusals_and_limits_of_the_whole(imported, text, options, message):
    with pytest.raises(gc.GenconnError, match=message):
        imported(text + "\n", **options)


def test_the_command_line_imports_and_needs_the_number_of_nodes(tmp_path, capsys):
    script, out = tmp_path / "nodes.g", str(tmp_path / "out.csv")
    script.write_text((START + CONNECT).replace(" -nodes 3", ""))
    assert main(["import", str(script), "--nodes", "2", "-o", out]) == 0
    assert gc.load(out).synapse_count == 36
    assert main(["run", str(script), "--outputs", str(tmp_path / "files")]) == 2
    assert "give it with --nodes (nodes=)" in capsys.readouterr().err


_points = st.lists(st.tuples(*[st.integers(-4, 4)] * 3), min_size=1, max_size=8)
_regions = st.lists(
    st.builds(
        lambda shape, numbers: shape(*(0.1 * x for x in numbers)),
        st.sampled_from([gc.box, gc.ellipsoid]),
        st.tuples(*[st.integers(-4, 1)] * 3, *[st.integers(0, 5)] * 3),
    ),
    max_size=2,
)


@given(_points, _points, st.tuples(*[_regions] * 4), st.booleans(), st.sampled_from([0, 0.6, 1]))
def test_few_pairs_are_those_of_the_search(sources, targets, regions, relative, probability):
    ends = [np.float32(points) * np.float32(0.1) for points in (sources, targets)]
    options = dict(zip(("sourcemask", "sourcehole", "destmask", "desthole"), regions, strict=True))
    options |= {"relative": relative, "probability": probability}
    ours, theirs = gc.GenesisRNG(3), gc.GenesisRNG(3)
    with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
        c = gc.volumeconnect(*ends, **options, rng=theirs)
    assert np.array_equal(few.pairs(*ends, {**options, "rng": ours}), (c.i, c.j))
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("body", ["barrier", "i = i + 1", "echo@others {i}"])
def test_ctrl_c_stops_every_node(imported, body):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threads = set(threading.enumerate())

    def interrupt():
        while sum(thread.name == "genconn" for thread in threading.enumerate()) < 2:
            time.sleep(0.01)
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    try:
        for _ in range(5):
            threading.Thread(target=interrupt, daemon=True).start()
            with pytest.raises(KeyboardInterrupt):
                imported(f"paron -parallel -nodes 3\nint i\nwhile (1)\n{body}\nend")
            for thread in set(threading.enumerate()) - threads:
                thread.join(60)
            assert set(threading.enumerate()) <= threads
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_ctrl_c_is_deferred_whichever_handler_is_set():
    def brians(number, frame):
        raise KeyboardInterrupt

    before, turns, cut = signal.signal(signal.SIGINT, brians), Scheduler(1), []
    try:
        turns.defer_interrupts(lambda: cut.append(True))
        signal.raise_signal(signal.SIGINT)
        assert cut and isinstance(turns.failure, KeyboardInterrupt)
        assert signal.getsignal(signal.SIGINT) is brians
    finally:
        signal.signal(signal.SIGINT, before)


def test_nodes_parse_a_function_once_and_keep_their_own_variables(imported, tmp_path, monkeypatch):
    parsed, usual = [], Parser._definition
    monkeypatch.setattr(Parser, "_definition", lambda *given: parsed.append(1) or usual(*given))
    (tmp_path / "part.g").write_text(
        "float own = {mynode} + 1\nfunction wire\ncreate spikegen /a\ncreate synchan /b\n"
        "addmsg /a /b SPIKE\nsetfield /b synapse[0].weight {own}\nend\nwire\n"
    )
    network = imported("paron -parallel -nodes 3\ninclude part.g\nbarrier")
    assert sorted(w for p in network.projections for w in p.connections.weight) == [1, 2, 3]
    assert len(parsed) == 1
