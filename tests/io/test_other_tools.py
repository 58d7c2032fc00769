"""Files that other tools wrote: here and now, or, for GENESIS and R, in tests/data/files."""

import gzip
import json
import subprocess
import sys
import warnings

import h5py
import nest
import numpy as np
import pandas as pd
import pyNN.mock as sim
import pytest
import scipy.io
import scipy.sparse
from helpers import DATA, assert_same, rows
from hypothesis import given
from hypothesis import strategies as st

import genconn as gc
from genconn.cli import main
from genconn.compare import compare_spikes, read_spikes

FILES = DATA / "files"
LINKS = gc.Connections([0, 3, 4], [1, 4, 2], [0.5, 0.25, 2.5], [0.0015, 0.002, 0.001])
ARRAY = np.array([[0, 1, 0.5, 0.0015], [3, 4, 0.25, 0.002], [4, 2, 2.5, 0.001]])
POINTS = np.array([[10.5, 20.5, 0], [30.5, 40.5, 1], [-2, 3, 4]])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nest.ResetKernel()


def only(path, **options):
    (projection,) = gc.load(path, **options).projections
    return projection.connections


def write(name, text):
    with open(name, "w") as file:
        file.write(text)
    return name


def spikes(trains):
    return list(zip(trains.cells.tolist(), trains.times.round(9).tolist(), strict=True))


def test_pynn():
    sim.setup()
    cells = sim.Population(5, sim.IF_cond_exp())
    listed = sim.FromListConnector((ARRAY * [1, 1, 1, 1e3]).tolist())
    projection = sim.Projection(cells, cells, listed, sim.StaticSynapse())
    for names in ("all", ["delay", "weight"]):
        projection.save(names, "links.conn")
        assert sorted(rows(only("links.conn"))) == rows(LINKS)
    projection.save("weight", "weights")
    assert sorted(only("weights").weight) == sorted(LINKS.weight)
    projection.save("weight", "matrix.txt", format="array")
    with pytest.raises(gc.GenconnError, match="format='list'"):
        gc.load("matrix.txt")
    cells.positions = np.arange(15.0).reshape(3, 5)
    cells.save_positions("cells.txt")
    assert gc.load_positions("cells.txt").tolist() == cells.positions.T.tolist()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_nests_dumps(dimensions):
    points = np.arange(5.0 * dimensions).reshape(5, -1) ** 2
    layer = nest.Create("iaf_psc_exp", positions=nest.spatial.free(points.tolist()))
    spec = {"weight": ARRAY[:, 2], "delay": ARRAY[:, 3] * 1e3}
    nest.Connect(LINKS.i + np.int64(1), LINKS.j + np.int64(1), "one_to_one", spec)
    nest.DumpLayerNodes(layer, "nodes.txt")
    nest.DumpLayerConnections(layer, layer, "static_synapse", "links.txt")
    with pytest.warns(gc.GenconnWarning, match="in NEST's format"):
        assert gc.load_positions("nodes.txt")[:, :dimensions].tolist() == points.tolist()
    with pytest.warns(gc.GenconnWarning, match="in NEST's format"):
        assert_same(only("links.txt"), LINKS)
    told = {
        "columns": ["source", "target", "weight", "delay"],
        "first_index": 1,
        "delay_unit": 1e-3,
    }
    assert_same(only("links.txt", **told), LINKS)
    nest.GetConnections().get(output="pandas").to_csv("frame.csv")
    assert_same(only("frame.csv"), LINKS)
    assert_same(only(write("printed.txt", str(nest.GetConnections()))), LINKS)


def test_nests_recorders():
    senders = nest.Create(
        "spike_generator", 3, [{"spike_times": t} for t in ([2.0], [], [1.5, 3.0])]
    )
    settings = [
        {},
        {"time_in_steps": True},
        {"record_to": "ascii"},
        {"record_to": "ascii", "time_in_steps": True},
    ]
    plain, in_steps, on_disk, steps_on_disk = (
        nest.Create("spike_recorder", params=s) for s in settings
    )
    nest.Connect(senders, plain + in_steps + on_disk + steps_on_disk)
    nest.Simulate(5)
    pd.DataFrame(plain.events).to_csv("events.csv")
    expected = [2, 0, 2], [1.5e-3, 2e-3, 3e-3]
    for each in (plain, plain.events, in_steps, on_disk.filenames[0], "events.csv"):
        assert compare_spikes(each, expected).identical
    for each, message in (
        (on_disk, "records to memory"),
        (steps_on_disk.filenames[0], "time_in_steps"),
        (nest.Create("voltmeter"), "spike_recorder"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            compare_spikes(each, expected)


@pytest.mark.parametrize("name", ["spikes.csv", "spikes.h5"])
def test_bmtks_spikes(name):
    from bmtk.utils.reports.spike_trains import SpikeTrains

    trains = SpikeTrains()
    trains.add_spikes([0, 2], [1.5, 2.5], population="v1")
    trains.add_spikes([1], [7.0], population="lgn")
    (trains.to_csv if name.endswith("csv") else trains.to_sonata)(name)
    assert spikes(read_spikes(name, cells="v1")) == [(0, 0.0015), (2, 0.0025)]
    with pytest.raises(gc.GenconnError, match="lgn, v1; choose one"):
        read_spikes(name)


def test_the_spike_files_of_genesis():
    expected = spikes(read_spikes(FILES / "spikehistory_paths.txt"))
    assert {cell for cell, _ in expected} == {0, 2} and len(expected) > 4
    assert spikes(read_spikes(FILES / "spikehistory.txt")) == expected
    assert spikes(read_spikes(FILES / "asc_file_states.txt")) == expected
    assert spikes(read_spikes(FILES / "event_tofile.txt")) == [s for s in expected if s[0] == 0]
    with pytest.raises(gc.GenconnError, match="threshold="):
        read_spikes(FILES / "asc_file_voltages.txt")
    crossings = spikes(read_spikes(FILES / "asc_file_voltages.txt", threshold=0.6))
    assert [cell for cell, _ in crossings] == [2, 0]


@pytest.mark.parametrize("separator", [",", "\t", " ", ";"])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_pandas(separator, index, named):
    pd.DataFrame(ARRAY, columns=["pre", "post", "w", "d"] if named else None).to_csv(
        "a.csv", sep=separator, index=index
    )
    assert_same(only("a.csv"), LINKS)
    pd.DataFrame(POINTS, columns=list("xyz") if named else None).to_csv(
        "p.csv", sep=separator, index=index
    )
    assert gc.load_positions("p.csv").tolist() == POINTS.tolist()


def test_a_first_row_that_may_be_a_header():
    pd.DataFrame([[3, 4], [5, 6]]).to_csv("a.csv", index=False)
    with pytest.warns(gc.GenconnWarning, match="may be pandas's default header"):
        assert len(only("a.csv")) == 3
    assert [len(only("a.csv", header=header)) for header in (True, False)] == [2, 3]


def test_our_own_frame_keeps_its_populations_and_types():
    network = gc.Network({"E": 5, "I": 5})
    for source, kind in ("E", "AMPA"), ("I", "GABA"), ("E", "=NMDA"):
        network.connect(source, "E", LINKS, kind)
    gc.to_frame(network).to_csv("frame.csv")
    gc.save(network, "own.csv")
    for name in ("frame.csv", "own.csv"):
        found = gc.load(name).projections
        assert [(p.label, p.type, rows(p.connections)) for p in found] == [
            (p.label, p.type, rows(LINKS)) for p in network.projections
        ]


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.glob("r_*")))
def test_r(name):
    assert_same(only(FILES / name, first_index=1), LINKS)
    with pytest.warns(gc.GenconnWarning, match="R, which counts from 1"):
        gc.load(FILES / name)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market(symmetric, dense):
    matrix = np.array([[0, 2.5, 0], [2.5, 0, -1], [0, -1, 4]])[: 3 if symmetric else 2]
    scipy.io.mmwrite("a.mtx", matrix if dense else scipy.sparse.coo_array(matrix))
    assert gc.to_sparse(only("a.mtx")).toarray().tolist() == matrix.tolist()


def test_rows_of_totals():
    with pytest.warns(gc.GenconnWarning, match="line 4 is labelled 'Total'"):
        assert (
            len(gc.load_positions(write("p.csv", "name,x,y\na,1.5,2\nb,3,4\nTotal,4.5,6\n"))) == 2
        )
    with pytest.warns(gc.GenconnWarning, match="the last row is the sum"):
        gc.load_positions(write("p.csv", "x,y\n1.5,2\n3,4\n1,1\n5.5,7\n"))


def test_what_a_table_cannot_say(capsys):
    write("a.txt", "7 1.5 2 1 0.5\n8 2 5 4 0.25\n9 1 3 5 2.5\n")
    columns = [None, "delay", "destination", "source", "weight"]
    c = only("a.txt", columns=columns, delay_unit=1e-3, first_index=1, shape=(20, 6))
    assert c.shape == (20, 6) and rows(c) == rows(LINKS)
    gc.save(LINKS, "b.npz")
    options = (
        "--columns _,delay,destination,source,weight --delay-unit 1e-3 --first-index 1 --shape 20 6"
    )
    assert main(["diff", "a.txt", "b.npz", *options.split()]) == 0
    with pytest.warns(gc.DelayWarning, match="up to 2 s; if they are in ms"):
        gc.load("a.txt", columns=columns)
    for path, told, message in (
        ("a.txt", {"columns": ["source", "taget"]}, "'taget' is not a known column"),
        (
            "a.txt",
            {"columns": columns, "delay_unit": 1, "shape": (3, 9)},
            "source 5, which is outside",
        ),
        ("a.txt", {"columns": columns, "delay_unit": 1, "first_index": 2}, "has the cell 1"),
        ("b.npz", {"delay_unit": 1e-3}, "only for tables"),
    ):
        with pytest.raises(gc.GenconnError, match=message):
            gc.load(path, **told)


@pytest.mark.parametrize("large", [2_000_000_001, 5_000_000_001, 720575940621039145, 2**64 - 1])
def test_large_ids_are_names(large):
    network = gc.load(
        write("a.csv", f"pre,post,weight\n{large},1000000007,7\n{large - 1},{large},2\n")
    )
    names, c = network.populations["cells"].paths, network.projections[0].connections
    assert [(names[i], names[j]) for i, j in zip(c.i, c.j, strict=True)] == [
        (str(large), "1000000007"),
        (str(large - 1), str(large)),
    ] and len(names) == 3


@pytest.mark.parametrize("shape", [(20, 4), (30, 30), (20, 50)])
def test_our_own_table_keeps_its_shape(shape):
    gc.save(gc.Connections([19, 3], [0, 3], 0.5, shape=shape), "a.csv")
    assert only("a.csv").shape == shape and not only("a.csv").fits((20, 3))
    assert pd.read_csv("a.csv").source.tolist() == [19, 3]
    assert np.loadtxt("a.csv", delimiter=",", skiprows=1).shape == (2, 4)


def test_a_table_with_no_shape_fits_any_groups_that_hold_it():
    network = gc.load(write("a.csv", "source,destination,weight,delay\n19,0,0.5,0\n3,3,0.5,0\n"))
    c = network.projections[0].connections
    assert len(network.populations["cells"]) == 20 and c.fits((20, 4)) and not c.fits((20, 3))


@pytest.mark.parametrize("reader", [gc.load, gc.load_positions, read_spikes])
@pytest.mark.parametrize("rows_before", [1, 2000])
def test_an_endless_line(reader, rows_before):
    with open("a.csv.gz", "wb") as file:
        file.write(gzip.compress(b"1,1\n" * rows_before) + gzip.compress(b"1" * (1 << 24)) * 256)
    with pytest.raises(gc.GenconnError, match="a line of over"):
        reader("a.csv.gz")


NUMBERS = st.sampled_from(
    ["0", "7", "12", "3.0", "1.000", "2.5", "1.250", "1e1", "-1", "+2", "", "e", "1e99"]
)


@given(
    st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), min_size=1, max_size=3), st.sampled_from(",;\t")
)
def test_numpys_parser_reads_what_ours_reads(table, delimiter):
    results = []
    for ending in ("", "# a remark keeps numpy out\n"):
        lines = [("source", "target", "weight"), *table]
        write("a.csv", "".join(delimiter.join(row) + "\n" for row in lines) + ending)
        try:
            with warnings.catch_warnings(action="ignore"):
                results.append(rows(only("a.csv")))
        except gc.GenconnError as error:
            results.append(str(error))
    assert results[0] == results[1]


def built_by_bmtk():
    from bmtk.builder import NetworkBuilder

    net = NetworkBuilder("v1")
    net.add_nodes(N=2, ei="e", depth=[10.0, 20.0], model_type="point_process")
    net.add_nodes(N=1, ei="i", depth=[30.0], model_type="point_process")
    for ei, weight, function in (("e", 0.5, "wmax"), ("i", 0.25, "gaussianLL")):
        details = {"dynamics_params": f"{ei}.json", "weight_function": function}
        net.add_edges(
            source={"ei": ei}, target={"ei": "e"}, syn_weight=weight, delay=2.0, **details
        )
        write(f"{ei}.json", json.dumps({"sign": 1 if ei == "e" else -1}))
    net.build()
    net.save("network")
    files = {
        "nodes": [{"nodes_file": "$N/v1_nodes.h5", "node_types_file": "$N/v1_node_types.csv"}],
        "edges": [
            {"edges_file": "$N/v1_v1_edges.h5", "edge_types_file": "$N/v1_v1_edge_types.csv"}
        ],
    }
    circuit = {"manifest": {"$N": "./network"}, "components": {"synaptic_models_dir": "."}}
    write("config.circuit.json", json.dumps(circuit | {"networks": files}))
    write("config.simulation.json", json.dumps({"network": "./config.circuit.json"}))


@pytest.mark.parametrize("name", [".", "config.simulation.json"])
def test_a_circuit_of_bmtks_keeps_its_types_signs_and_attributes(name):
    built_by_bmtk()
    with pytest.warns(gc.GenconnWarning, match="weight function gaussianLL of 'v1_to_v1' is not"):
        network = gc.load(name)
    found = {p.type: p.connections.weight.tolist() for p in network.projections}
    assert found == {"v1_to_v1:100": [0.5] * 4, "v1_to_v1:101": [-0.25] * 2}
    assert network.notes["edge_types"]["v1_to_v1:101"]["dynamics_params"] == "i.json"
    for saved in ("again.npz", "again"):
        gc.save(network, saved)
        fields = gc.load(saved).populations["v1"].fields
        assert (fields["ei"].tolist(), fields["depth"].tolist()) == (list("eei"), [10, 20, 30])


BUILD_IN_BMTK = """
import json, nest
from bmtk.simulator import pointnet
config = pointnet.Config.from_json("circuit/config.circuit.json")
network = pointnet.PointNetwork.from_config(config)
network.build_nodes()
network.build_recurrent_edges()
print(json.dumps(nest.GetConnections().get(["source", "target", "weight", "delay"])))
"""


def test_bmtk_builds_our_circuit():
    network = gc.Network({"a": gc.createmap(5, 1), "b": 6})
    network.connect("a", "b", LINKS)
    gc.save(network, "circuit")
    done = subprocess.run([sys.executable, "-c", BUILD_IN_BMTK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    held = json.loads(done.stdout.splitlines()[-1])
    assert np.column_stack(list(held.values())) == pytest.approx(
        ARRAY * [1, 1, 1, 1e3] + [1, 6, 0, 0]
    )
    with h5py.File("circuit/edges.h5") as file:
        assert "node_id_to_ranges" in file["edges/a_to_b/indices/source_to_target"]


def test_marks_of_a_tool_survive_an_editor():
    assert spikes(read_spikes(write("a.csv", "TIMESTAMPS,Node IDs\n1.5,2\n"))) == [(2, 0.0015)]
    assert only(write("a.csv", "pre,post,w,d,SHAPE=9X4,note\n1,2,1,0,,a\n")).shape == (9, 4)
    for name in ("spikehistory.txt", "event_tofile.txt"):
        padded = write("padded.txt", (FILES / name).read_text().replace("\n", " \n"))
        assert spikes(read_spikes(padded)) == spikes(read_spikes(FILES / name))


def test_names_in_an_unknown_code_page(tmp_path):
    (tmp_path / "a.csv").write_bytes("pre,post,type\n0,1,\u0422\u043e\u0440\n".encode("cp1251"))
    with pytest.warns(gc.GenconnWarning, match="read as Windows-1252"):
        gc.load("a.csv")
