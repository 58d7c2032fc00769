import json
import shutil
import sys

import h5py
import libsonata
import numpy as np
import pytest
from helpers import DATA, assert_same, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import genconn as gc
from genconn.compare import compare_networks

singles = st.floats(width=32, allow_nan=False, allow_infinity=False)
names = st.sampled_from(
    ["=cmd|' /c'!A1", "-x", "'@a", "# b", 'q"r,s;', "é", "a[1]", "/net/c[]", "7", "x"]
) | st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=4).filter(
    lambda name: not name.startswith("/")
)


@st.composite
def networks(draw):
    network = gc.Network()
    for name in draw(st.lists(names, min_size=1, max_size=3, unique=True)):
        size = draw(st.integers(1, 4))
        column = lambda values, size=size: draw(st.lists(values, min_size=size, max_size=size))  # noqa: E731
        details = {}
        if draw(st.booleans()):
            details["positions"] = np.reshape(
                column(st.floats(-1e6, 1e6, width=32), 3 * size), (size, 3)
            )
        if draw(st.booleans()):
            details |= {
                "cells": column(st.integers(0, 5)),
                "cell_group": "g",
                "fields": {draw(names): column(singles)},
            }
            details["paths"] = [
                f"/p{len(network.populations)}/cell[{k + 1}]/syn" for k in range(size)
            ]
        network.add(gc.Population(name, size, **details))
    for _ in range(draw(st.integers(0, 3))):
        ends = [draw(st.sampled_from(list(network.populations.values()))) for _ in range(2)]
        table = draw(
            st.lists(
                st.tuples(*(st.integers(0, len(end) - 1) for end in ends), singles, singles),
                max_size=6,
            )
        )
        c = gc.Connections(*([row[k] for row in table] for k in range(4)))
        network.connect(ends[0].name, ends[1].name, c, draw(names), draw(st.booleans()))
    return network


def everything(network):
    listed = lambda array: None if array is None else array.tolist()  # noqa: E731
    return (
        [
            (
                p.name,
                p.size,
                listed(p.positions),
                p.paths,
                listed(p.cells),
                p.cell_group,
                {k: listed(v) for k, v in p.fields.items()},
            )
            for p in network.populations.values()
        ],
        [
            (p.source, p.target, p.type, p.frozen, rows(p.connections), p.connections.history)
            for p in network.projections
        ],
        network.notes,
    )


@pytest.mark.parametrize("name", ["net.npz", "circuit"])
@settings(max_examples=40)
@given(networks())
def test_lossless_round_trips(tmp_path_factory, name, network):
    path = tmp_path_factory.getbasetemp() / name
    gc.save(network, path)
    assert everything(gc.load(path)) == everything(network)


@given(networks(), st.sampled_from(["net.csv", "net.TSV", "net.csv.gz", "net.tsv.gz"]))
def test_tables_keep_every_synapse(tmp_path_factory, network, name):
    path = tmp_path_factory.getbasetemp() / name
    gc.save(network, path)
    assert compare_networks(network, gc.load(path)).identical


def sample():
    """The network in version1.npz."""
    cells = gc.createmap(3, 2, delta=(4e-5, 4e-5))
    parts = gc.Population(
        "/net/c[]/syn",
        positions=cells,
        paths=[f"/net/c[{k}]/syn" for k in range(1, 7)],
        cells=range(1, 7),
        cell_group="/net/c[]",
        fields={"gmax": np.float32([1e-9] * 6)},
    )
    network = gc.Network([gc.Population("in", positions=cells), parts])
    c = gc.planarconnect(
        cells, cells, destmask=gc.ellipse(0, 0, 1, 1), probability=0.5, rng=gc.GenesisRNG(3)
    )
    gc.planarweight(c, fixed=2, uniform=0.5, rng=7)
    gc.planardelay(c, radial=0.3)
    c.history = [step._replace(version="0.1.0") for step in c.history]
    network.connect("in", parts.name, c, "AMPA", frozen=True)
    network.notes = {"about": "a sample"}
    return network


def test_version_1_still_opens():
    network = gc.load(DATA / "version1.npz")
    assert everything(network) == everything(sample())
    first, second, _ = network.projections[0].connections.history
    assert (first.command, first.rng["seed"], second.rng) == (
        "planarconnect",
        3,
        {"generator": "keyed", "seed": 7},
    )


def test_a_bare_list_is_a_plain_table(tmp_path):
    c = gc.Connections([0, 12], [3, 1], [0.5, -2], [0.001, 0])
    gc.save(c, tmp_path / "a.csv")
    assert (
        tmp_path / "a.csv"
    ).read_text() == "source,destination,weight,delay\n0,3,0.5,0.00100000005\n12,1,-2,0\n"
    assert_same(gc.load(tmp_path / "a.csv").projections[0].connections, c)


def test_paths_become_populations():
    network = gc.load(DATA / "scripts" / "wiring.csv")
    assert network.populations["/net/cell[]/ampa"].cell_group == "/net/cell[]"


def test_formulas_stay_text(tmp_path):
    hostile = ["=1+1", "+a", "-b", "@c", " =d"]
    network = gc.Network([gc.Population("cells", paths=hostile)])
    network.connect("cells", "cells", gc.Connections(range(5), range(5)))
    gc.save(network, tmp_path / "a.csv")
    assert all(
        line.lstrip('"')[0] == "'" for line in (tmp_path / "a.csv").read_text().splitlines()[1:]
    )
    assert set(gc.load(tmp_path / "a.csv").populations["cells"].paths) == set(hostile)


def test_libsonata_reads_our_circuit(tmp_path):
    network = sample()
    network.connect("in", "in", gc.Connections([5, 0, 5, 2], [1, 1, 0, 1]))
    gc.save(network, tmp_path / "circuit")
    circuit = libsonata.CircuitConfig.from_file(tmp_path / "circuit" / "circuit_config.json")
    nodes = circuit.node_population("in")
    assert nodes.get_attribute("x", nodes.select_all()) == pytest.approx([0, 40, 80] * 2)
    for name, projection in zip(("in_to_net_c_syn", "in_to_in"), network.projections, strict=True):
        edges, c = circuit.edge_population(name), projection.connections
        assert (
            edges.source == "in" and edges.source_nodes(edges.select_all()).tolist() == c.i.tolist()
        )
        assert edges.get_attribute("delay", edges.select_all()) == pytest.approx(c.delay * 1e3)
        assert edges.get_attribute("syn_weight", edges.select_all()).tolist() == c.weight.tolist()
        for cell in range(6):
            assert (
                edges.afferent_edges(cell).flatten().tolist()
                == np.flatnonzero(c.j == cell).tolist()
            )
            assert (
                edges.efferent_edges(cell).flatten().tolist()
                == np.flatnonzero(c.i == cell).tolist()
            )


def test_someone_elses_circuit(tmp_path):
    (tmp_path / "net").mkdir()
    with h5py.File(tmp_path / "net" / "n.h5", "w") as file:
        for name, values in {
            "node_id": [30, 10],
            "node_type_id": [1, 1],
            "node_group_id": [0, 0],
            "node_group_index": [0, 1],
            "0/positions": [[1.0, 2, 3], [4, 5, 6]],
        }.items():
            file[f"nodes/v1/{name}"] = values
    with h5py.File(tmp_path / "net" / "e.h5", "w") as file:
        for name, values in {
            "source_node_id": [10, 30],
            "target_node_id": [30, 30],
            "edge_type_id": [7, 8],
            "edge_group_id": [1, 0],
            "edge_group_index": [0, 0],
            "0/syn_weight": [0.5],
            "1/nsyns": [2],
        }.items():
            file[f"edges/local/{name}"] = values
        for end in ("source", "target"):
            file[f"edges/local/{end}_node_id"].attrs["node_population"] = "v1"
    (tmp_path / "net" / "types.csv").write_text(
        "edge_type_id syn_weight delay\n7 3 2\n8 NULL 250\n"
    )
    files = {
        "nodes": [{"nodes_file": "$NET/n.h5"}],
        "edges": [{"edges_file": "${NET}/e.h5", "edge_types_file": "$NET/types.csv"}],
    }
    (tmp_path / "config.json").write_text(
        json.dumps({"manifest": {"$BASE": "${configdir}", "$NET": "$BASE/net"}, "networks": files})
    )
    c = gc.load(tmp_path / "config.json").projections[0].connections
    assert_same(c, gc.Connections([0, 0, 1], [1, 1, 1], [3, 3, 0.5], [0.002, 0.002, 0.25]))
    assert c.source_positions[0].tolist() == np.float32([4e-6, 5e-6, 6e-6]).tolist()


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["a.npz", "a.csv", "circuit"])
def test_a_failed_write_leaves_the_old_file(name, tmp_path):
    gc.save(sample(), tmp_path / name)
    before, bad = snapshot(tmp_path), sample()
    bad.notes["unsaveable"] = object()
    bad.add(gc.Population("line\nbreak", 1))
    with pytest.raises(gc.GenconnError, match=f"cannot write .*{name}"):
        gc.save(bad, tmp_path / name)
    assert snapshot(tmp_path) == before and len(list(tmp_path.iterdir())) == 1


def test_a_folder_with_other_files_is_not_replaced(tmp_path):
    (tmp_path / "nodes.h5").write_text("someone's")
    with pytest.raises(gc.GenconnError, match="contains other files"):
        gc.save(sample(), tmp_path)
    assert (tmp_path / "nodes.h5").read_text() == "someone's"


@pytest.mark.parametrize(
    ("name", "part"),
    [("a.npz", ""), ("a.csv.gz", ""), ("c", "edges.h5"), ("c", "circuit_config.json")],
)
def test_truncated_files(name, part, tmp_path):
    gc.save(sample(), tmp_path / name)
    file = tmp_path / name / part
    whole = file.read_bytes()
    for size in (0, 10, len(whole) // 2, len(whole) - 9):
        file.write_bytes(whole[:size])
        with pytest.raises(gc.GenconnError, match="cannot read"):
            gc.load(tmp_path / name)


def test_foreign_and_newer_files(tmp_path):
    np.savez(tmp_path / "foreign.npz", a=[1])
    np.savez(tmp_path / "pickled.npz", genconn=np.array([{}]))
    np.savez(tmp_path / "newer.npz", genconn=np.frombuffer(b'{"version": 2}', np.uint8))
    shutil.copy(DATA / "version1.npz", tmp_path / "binary.csv")
    (tmp_path / "a.xlsx").touch()
    for name, message in {
        "foreign.npz": "not a network saved by genconn",
        "pickled.npz": "damaged",
        "newer.npz": "format version 2.* upgrade",
        "binary.csv": "not a text file",
        "a.xlsx": "names no format",
        "missing.npz": "No such file",
        ".": "not a SONATA circuit",
    }.items():
        with pytest.raises(gc.GenconnError, match=message):
            gc.load(tmp_path / name)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), singles, singles)))
def test_sparse_matrices_keep_repeats_and_zeros(table):
    c = gc.Connections(*([row[k] for row in table] for k in range(4)), shape=(3, 4))
    assert_same(gc.from_sparse(gc.to_sparse(c), gc.to_sparse(c, "delay")), c)


def test_delays_in_another_layout_and_frames():
    c = gc.from_sparse(np.array([[0, 2.0], [3, 0]]), np.array([[9, 0.5], [0, 9]]))
    assert rows(c) == [(0, 1, 2, 0.5), (1, 0, 3, 0)]
    assert gc.to_frame(c).to_numpy().tolist() == [[0, 1, 2, 0.5], [1, 0, 3, 0]]
    assert set(gc.to_frame(sample()).type) == {"AMPA"}


def test_a_missing_extra_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(gc.GenconnError, match=r'h5py is not installed.*pip install "\.\[sonata\]"'):
        gc.save(sample(), tmp_path / "circuit")
