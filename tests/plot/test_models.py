"""The pictures of models are checked by reading their numbers back from matplotlib."""

import io

import numpy as np
import pytest
from helpers import DATA, ROOT
from matplotlib import pyplot
from runs import NAMES, model_of

import genconn as gc
from genconn.sli.importer import import_cell_file

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def cortex():
    return gc.import_model(EXAMPLES / "cortex.g", variables={"side": 6})


def panel(figure, start):
    return next(ax for ax in figure.axes if ax.get_title().startswith(start))


def boxes(ax):
    """Return the lower and upper corner of each compartment that has the channel."""
    return [path.get_extents().get_points() for path in ax.collections[1].get_paths()]


def test_a_cell_is_drawn_to_scale_in_the_colours_of_its_densities():
    figure = gc.plot.morphology(gc.import_model(EXAMPLES / "ball_and_stick.g", until=1e-4))
    ax = panel(figure, "K (S/m²)")
    np.testing.assert_allclose(ax.collections[1].get_array(), [20, 20, 360], rtol=1e-6)
    corners = [[[110, -0.75], [190, 0.75]], [[30, -1], [110, 1]], [[0, -15], [30, 15]]]
    np.testing.assert_allclose(np.array(boxes(ax)) * 1e6, corners, atol=1e-3)
    assert ax.get_aspect() == 1
    [bar] = figure.axes[0].artists
    assert bar.txt_label.get_text() == "50 µm"
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(50e-6)


def test_branches_that_lie_on_each_other_are_fanned_out(tmp_path):
    (path := tmp_path / "cell.p").write_text(
        "*relative\nsoma none 10 0 0 10\na soma 100 0 0 1 K 1\nb soma 100 0 0 1 K 1\n"
    )
    figure = gc.plot.morphology(import_cell_file(path))
    assert "schematic directions" in figure.get_suptitle()
    first, second = (each.vertices for each in panel(figure, "K: 1").collections[1].get_paths())
    assert np.linalg.norm(first[1] - second[1]) > 50e-6
    assert np.linalg.norm(first[1] - first[0]) == pytest.approx(100e-6)


def test_one_compartment_is_drawn_as_bars(tmp_path):
    (path := tmp_path / "cell.p").write_text("*spherical\nsoma none 0 0 0 20 $\\Na$ 1200 K 360\n")
    figure = gc.plot.morphology(import_cell_file(path))
    assert figure.get_suptitle() == "cell.p: 1 compartment, a sphere 20 µm wide"
    assert [bar.get_width() for bar in figure.axes[0].patches] == [1200, 360]
    figure.savefig(io.BytesIO())  # the name is not read as mathematics


def test_gates_are_drawn_in_millivolts_and_milliseconds(cortex):
    steady, times = gc.plot.gates(cortex, ["Na"]).axes
    v, h = steady.lines[1].get_data()
    alpha, beta = 0.07 * np.exp(-(v + 70) / 20), 1 / (1 + np.exp(-(v + 40) / 10))
    np.testing.assert_allclose(h, alpha / (alpha + beta), rtol=1e-4)
    np.testing.assert_allclose(times.lines[1].get_ydata(), 1 / (alpha + beta), rtol=1e-4)


def test_the_network_has_the_cells_places_and_one_cells_targets(cortex):
    figure = gc.plot.network(cortex)
    places = cortex.network.population("/E/cell[]/soma/spike").positions[:, :2] * 1e6
    np.testing.assert_allclose(panel(figure, "Positions").collections[0].get_offsets(), places)
    ax = panel(figure, "Targets of one cell (+) of /E")
    cell = np.linalg.norm(places - ax.lines[0].get_xydata(), axis=1).argmin()
    c = cortex.network.projections[0].connections
    np.testing.assert_allclose(ax.collections[2].get_offsets(), places[np.unique(c.j[c.i == cell])])
    assert panel(figure, "Mean number of synapses").texts[0].get_text() == f"{len(c) / 36:.3g}"


def test_figures_are_titled_and_unknown_to_pyplot(cortex):
    before = pyplot.get_fignums()
    titles = [title.partition(":")[0] for title, _ in gc.plot.figures(cortex)]
    assert titles == ["/E/cell and /I/cell", "Gates", "Network"]
    assert pyplot.get_fignums() == before


@pytest.mark.slow
@pytest.mark.parametrize("name", [*NAMES, "model1.npz"])
def test_every_mechanism_can_be_drawn(name):
    model = gc.load_model(DATA / name) if name.endswith(".npz") else model_of(name)
    gc.plot.model(model).savefig(picture := io.BytesIO(), dpi=30)
    picture.seek(0)
    assert pyplot.imread(picture).std() > 0.01


@pytest.mark.parametrize(
    "draw, message",
    [
        (lambda model: gc.plot.gates(model, ["Nb"]), "no channel 'Nb'"),
        (lambda model: gc.plot.gates(model, "ampa"), "none of these channels has any gates"),
        (lambda model: gc.plot.morphology(model, cell="/E/cel[]"), r"did you mean.*/E/cell\[\]"),
        (lambda model: gc.plot.model(model, ["soma"]), "no part 'soma'"),
        (lambda model: gc.plot.figures(model.network), "a Model or a CellFile"),
        (lambda _: gc.plot.gates(import_cell_file(EXAMPLES / "cortex.p")), "import the script"),
    ],
)
def test_bad_arguments(cortex, draw, message):
    with pytest.raises(gc.GenconnError, match=message):
        draw(cortex)
