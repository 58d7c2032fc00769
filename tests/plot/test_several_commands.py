"""Pictures of a connection list that several connect commands have made."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import genconn as gc

CELLS = gc.createmap(12, 4, delta=(1, 1))
SHEET = """
create neutral /c
create spikegen /c/spike
create synchan /c/syn
createmap /c /n 12 4 -delta 1 1
"""
ALL = "-sourcemask box -99 -99 99 99"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def column(k):
    return gc.box(k - 0.5, -0.5, k + 0.5, 3.5)


def layers(**options):
    return [
        gc.planarconnect(CELLS, CELLS, sourcemask=column(k), destmask=column(k + 1), **options)
        for k in range(11)
    ]


def imported(folder, *lines):
    (folder / "s.g").write_text(SHEET + "\n".join(lines) + "\n")
    return gc.import_script(folder / "s.g").projections[0].connections


def imported_layers(folder, *more):
    lines = (
        f"planarconnect /n/c[]/spike /n/c[]/syn -sourcemask box {k - 0.5} -0.5 {k + 0.5} 3.5 "
        f"-destmask box {k + 0.5} -0.5 {k + 1.5} 3.5"
        for k in range(11)
    )
    return imported(folder, *lines, *more)


def outlines(ax):
    """Return the left and right ends of each outline."""
    contours = [each for each in ax.collections if hasattr(each, "levels")]
    xs = [np.concatenate([path.vertices[:, 0] for path in each.get_paths()]) for each in contours]
    return [(round(x.min(), 1), round(x.max(), 1)) for x in xs]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


@pytest.mark.parametrize("way", ["python", "script", "script and addmsg", "shuffled"])
def test_only_the_regions_of_the_cells_commands_are_drawn(way, tmp_path):
    more = ["addmsg /n/c[3]/spike /n/c[9]/syn SPIKE"] if "addmsg" in way else []
    c = gc.concatenate(layers()) if way == "python" else imported_layers(tmp_path, *more)
    c = c[::-1] if way == "shuffled" else c
    for cell in (13, 22):
        x = cell - 12
        assert outlines(ax := gc.plot.targets_of(c, cell)) == [(x + 0.5, x + 1.5)]
        assert legend(ax) == ["mask"]
        assert outlines(gc.plot.sources_of(c, cell)) == [(x - 1.5, x - 0.5)]
    assert outlines(gc.plot.targets_of(c, 11)) == outlines(gc.plot.sources_of(c, 0)) == []
    shown = curves(gc.plot.probability(c))
    assert set(shown["measured"]) == set(shown["rule"]) == {1}


def test_a_cell_in_a_hole_has_no_regions():
    c = gc.planarconnect(CELLS, CELLS, sourcehole=column(2), destmask=column(5))
    assert outlines(gc.plot.targets_of(c, 2)) == []
    assert outlines(gc.plot.targets_of(c, 3)) == [(4.5, 5.5)]


def test_relative_commands_that_cannot_reach_a_destination_are_left_out():
    c = gc.concatenate(
        gc.planarconnect(
            CELLS, CELLS, relative=True, sourcemask=column(k), destmask=gc.box(0.5, -1.5, 2.5, 1.5)
        )
        for k in (2, 8)
    )
    assert outlines(gc.plot.sources_of(c, 16)) == [(1.5, 2.5), (1.5, 3.5)]


def test_commands_that_differ_in_their_paths(tmp_path):
    c = imported(
        tmp_path,
        f"planarconnect /n/c[0-23]/spike /n/c[]/syn {ALL} -destmask box 4.5 -9 5.5 9",
        f"planarconnect /n/c[24-40]/spike /n/c[]/syn {ALL} -destmask box 3.5 -9 7.5 9",
    )
    assert outlines(gc.plot.targets_of(c, 3)) == [(4.5, 5.5)]
    assert outlines(gc.plot.targets_of(c, 30)) == [(3.5, 7.5)]
    assert legend(gc.plot.targets_of(c, 45)) == ["mask that may apply"]
    assert legend(gc.plot.targets_of(c[:-1], 3)) == ["mask that may apply"]
    assert "rule" not in curves(gc.plot.probability(c))


def test_different_probabilities_have_no_common_curve():
    c = gc.concatenate([layers()[0], layers(probability=0.5, rng=1)[1]])
    assert "rule" not in curves(gc.plot.probability(c))


@pytest.mark.parametrize(
    ("draw", "edit", "factor"),
    [(gc.plot.weight, gc.planarweight, 1), (gc.plot.delay, gc.planardelay, 1e3)],
)
@pytest.mark.parametrize("noise", [{}, {"uniform": 0.1, "rng": 1}])
def test_a_curve_is_drawn_only_if_it_holds_for_all_parts(draw, edit, factor, noise):
    first, second, third = layers()[:3]
    edit(second, fixed=0.002, **noise)
    assert "rule" not in curves(draw(gc.concatenate([first, second])))
    edit(first, fixed=0.004, **noise)
    joined = gc.concatenate([first, second])
    assert "rule" not in curves(draw(joined))
    edit(joined, fixed=0.002, **noise)
    edit(third, fixed=0.002, **noise)
    for c in (joined, gc.concatenate([second, third])):
        assert curves(draw(c))["rule"] == pytest.approx(0.002 * factor)
