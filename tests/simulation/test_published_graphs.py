"""The graphs of published models, against the files that those scripts write themselves."""

import numpy as np
import published
import pytest
from oracle import modeldb

import genconn as gc
from genconn.plot import script_graphs

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::genconn.GenconnWarning"),
    pytest.mark.skipif(
        not published.FOLDER, reason="GENCONN_MODELS names no folder of published models"
    ),
]
ENTRIES = {entry.name: entry for entry in modeldb.read_entries()}
# The number of curves in each graph, one of the script's files, and the curve in each column of it.
MODELS = {
    "93349": (
        {"/data1/DS1_141099": 1, "/data2/Conductance": 11, "/data3/Currents": 11},
        "L5P_0_somaVm.dat",
        {1: "Soma_Vm"},
    ),
    "150912": (
        {"/data/soma": 6, "/data/spineCa": 7, "/data/spineVm": 4},
        "output/11.008NaFda1g1noCaTIF800p5ms.txt",
        {1: "somaVm", 2: "primVm", 3: "secVm", 4: "tert1m", 8: "somavolavg", 9: "primvolavg"},
    ),
    "226254": ({"/data/soma": 1}, "output/VTA2.14-80pA.txt", {1: "Vm"}),
    "226812/cell": (
        {"/data1/DS1_141099": 3},
        "L5P_fixbug_somaVm.dat",
        {1: "Soma_Vm", 4: "Dend_Vm"},
    ),
}


def run_entry(name, tmp_path, **options):

    entry = ENTRIES[name]
    if not (source := modeldb.find_copy(published.FOLDER, entry.number)).is_dir():
        pytest.skip(f"GENCONN_MODELS has no copy of ModelDB's entry {entry.number}")
    folder, script = modeldb.lay_out(entry, source, tmp_path / "model")
    genesis = modeldb.find_copy(published.FOLDER, "genesis-2.4")
    library = [genesis / part.partition("/")[2] for part in published.LIBRARY]
    options = {"until": entry.time, "then": entry.then, "outputs": tmp_path / "out"} | options
    result = gc.run_script(script, library, cwd=folder, graphs=True, **options)
    assert not any(graph.missing for graph in result.graphs)
    return result


def drawn_lines(result):
    """Return each curve that the window shows with its line in the picture, by the curve's name."""
    found = {}
    for graph in result.graphs:
        (ax,) = script_graphs([graph]).axes
        shown = [curve for curve in graph.curves if curve.hidden is None]
        found |= {curve.name: (curve, line) for curve, line in zip(shown, ax.lines, strict=True)}
    return found


def assert_is_column(curve, line, rows, column):
    """The file has six digits, and may be on another clock than the graph."""
    times = np.round(rows[:, 0] * 1e7)
    for x, y in ((curve.x, curve.y), line.get_data()):
        _, ours, theirs = np.intersect1d(np.round(x * 1e7), times, return_indices=True)
        assert len(ours) > 100 and np.ptp(y[ours]) > 0
        np.testing.assert_allclose(y[ours], rows[theirs, column], rtol=6e-6)


@pytest.mark.parametrize("name", MODELS)
def test_the_curves_are_the_columns_of_the_scripts_file(name, tmp_path):
    counts, file, columns = MODELS[name]
    result = run_entry(name, tmp_path)
    assert {graph.path: len(graph.curves) for graph in result.graphs} == counts
    rows, lines = np.loadtxt(tmp_path / "out" / file, comments="time"), drawn_lines(result)
    for column, curve_name in columns.items():
        assert_is_column(*lines[curve_name], rows, column)


def test_the_raster_of_227363_has_the_spikes_in_the_scripts_file(tmp_path):
    """Each mossy fibre is a PLOTSCALE of its spikegen's state, shifted up by its index."""
    result = run_entry("227363", tmp_path)
    assert [len(graph.curves) for graph in result.graphs] == [6, 2, 15]
    numbers, times = np.loadtxt(tmp_path / "out/results/mossy_fibers_test.history").T
    for k, curve in enumerate(result.graphs[0].curves):
        assert set(curve.y) == {k, k + 0.5}
        np.testing.assert_allclose(curve.x[curve.y > k], times[numbers == k + 1], atol=1e-6)
    # The Golgi cells are under hsolves, and each of their spikes must show in the voltage.
    numbers, times = np.loadtxt(tmp_path / "out/results/Golgi_cells_test.history").T
    for k, curve in enumerate(result.graphs[1].curves):
        crossings = curve.x[1:][(curve.y[:-1] < -0.02) & (curve.y[1:] >= -0.02)]
        np.testing.assert_allclose(crossings, times[numbers == k + 1], atol=2e-4)
