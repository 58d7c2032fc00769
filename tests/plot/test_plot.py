import matplotlib.pyplot as plt
import numpy as np
import pytest

import genconn as gc
from genconn.model import Spikes

CELLS = gc.createmap(30, 30, delta=(4e-5, 4e-5))
TORUS = (1.2e-3, 1.2e-3, 1)


@pytest.fixture
def c():
    disc, hole = (
        gc.ellipsoid(1e-4, 0, 0, 2.5e-4, 2.5e-4, 0.5),
        gc.box(-6e-5, -6e-5, -1, 6e-5, 6e-5, 1),
    )
    c = gc.volumeconnect3(
        CELLS,
        CELLS,
        relative=True,
        destmask=disc,
        desthole=hole,
        decay=(5e3, 1, 0, 1),
        pbc=TORUS,
        rng=1,
    )
    gc.volumeweight3(c, decay=(4e3, 2, 0, 2), uniform=0.3, pbc=TORUS, rng=1)
    gc.volumedelay3(c, radial=0.1, pbc=TORUS)
    gc.syndelay(c, 1e-3, add=True)
    yield c
    plt.close("all")


@pytest.mark.parametrize(
    ("draw", "measured"),
    [(gc.plot.probability, "measured"), (gc.plot.weight, "mean"), (gc.plot.delay, "mean")],
)
def test_what_is_measured_lies_on_the_rules_curve(draw, measured, c):
    ax = plt.subplots()[1]
    assert draw(c, ax) is ax
    lines = {line.get_label(): line.get_data() for line in ax.lines}
    x, y = lines[measured]
    assert len(x) > 10 and y == pytest.approx(np.interp(x, *lines["rule"]), rel=0.1)


@pytest.mark.parametrize(
    ("draw", "ends", "edge"), [(gc.plot.targets_of, "ij", 350), (gc.plot.sources_of, "ji", 150)]
)
def test_a_corner_cells_mask_wraps_round(draw, ends, edge, c):
    ax = draw(c, 0)
    own, other = (getattr(c, end) for end in ends)
    np.testing.assert_allclose(
        ax.collections[1].get_offsets(), CELLS[other[own == 0], :2] * 1e6, rtol=1e-6
    )
    x, y = np.concatenate([path.vertices for path in ax.collections[2].get_paths()]).T
    assert (
        x[(x < 600) & (y < 600)].max() == pytest.approx(edge, abs=4)
        and x.max() > 1000
        and y.max() > 1000
    )
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["mask", "hole"]


def test_matrix_and_degrees_count_every_synapse(c):
    assert np.nansum(gc.plot.matrix(c).images[0].get_array()) * 9 == pytest.approx(len(c))
    assert [patch.get_data().values.sum() for patch in gc.plot.degrees(c).patches] == [900, 900]


def test_overviews_of_every_kind_of_network(c, tmp_path):
    chain = gc.connect_groups(gc.Group(r"$\bad{", 5), gc.Group("$b$", 3), bidirectional=True)
    for subject, panels in ((c, 6), (c[:1], 6), (c[:0], 2), (chain, 2), (gc.Network(), 2)):
        figure = gc.plot.overview(subject)
        figure.savefig(tmp_path / "figure.png", dpi=20)
        assert len([ax for ax in figure.axes if ax.get_label() != "<colorbar>"]) == panels


def test_errors(c):
    with pytest.raises(gc.GenconnError, match="weight: needs positions"):
        gc.plot.weight(gc.Connections([0], [0]))
    with pytest.raises(gc.GenconnError, match="cell must be a whole number from 0 to 899"):
        gc.plot.targets_of(c, 900)


def test_rasters_take_what_compare_spikes_takes(tmp_path):
    import brian2 as b2

    b2.prefs.codegen.target = "numpy"
    group = b2.SpikeGeneratorGroup(2, [1, 0], [1, 2] * b2.ms)
    b2.Network(group, monitor := b2.SpikeMonitor(group)).run(3 * b2.ms)
    times = np.array([0.001, 0.002])
    (tmp_path / "s.csv").write_text("cell,time\n/b,0.001\n/a,0.002\n")
    given = {
        "monitor": monitor,
        "pair": ([1, 0], times),
        "dict": {0: [0.002], 1: [0.001]},
        "run": Spikes(["/a", "/b"], np.array([1, 0]), times),
        "run in another order": Spikes(["/b", "/a"], np.array([0, 1]), times),
        "file": tmp_path / "s.csv",
    }
    lines = gc.plot.rasters(given).lines
    assert [line.get_xydata().tolist() for line in lines] == [[[1, 1], [2, 0]]] * len(given)
