"""The picture of a script's XODUS graphs."""

import io

import numpy as np
import pytest
from matplotlib.colors import to_hex

import genconn as gc
from genconn.model.graphs import Curve, Graph, Hidden
from genconn.plot import script_graphs
from genconn.plot.xodus_colors import color_of

X = np.linspace(0, 1, 101)


def curve(name="v", x=X, y=X, **options):
    return Curve(name, np.asarray(x, float), np.asarray(y, float), **options)


def graph(*curves, **options):
    usual = {"path": "/form/g", "title": "g", "form": "/form", "x_range": (0, 1), "y_range": (0, 1)}
    return Graph(curves=curves, **usual | options)


def drawn(*curves, every_trial=False, **options):
    """Return the axes of one graph, and the notes under it."""
    figure = script_graphs([graph(*curves, **options)], every_trial=every_trial)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure.axes[0], " ".join(text.get_text() for text in figure.texts[1:]).replace("\n", " ")


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_graph_has_the_scripts_title_ranges_and_colors():
    ax, notes = drawn(
        curve(color="green", is_dashed=True), title="Soma", y_range=(-2, 2), y_units="V"
    )
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("Soma", "time", "V")
    assert (ax.get_xlim(), ax.get_ylim(), notes) == ((0, 1), (-2, 2), "")
    (line,) = ax.lines
    assert (to_hex(line.get_color()), line.get_linestyle()) == ("#00ff00", "--")
    assert line.get_ydata().tolist() == X.tolist()


def test_the_scripts_text_stays_text():
    text = r"_$\nosuch{$"
    ax, notes = drawn(
        curve(text), title=text, x_units=text, y_label=text, form_title=text, missing={text: text}
    )
    assert [ax.get_title(), ax.get_xlabel(), ax.get_ylabel(), *labels(ax)] == [text] * 4
    assert notes == f"Missing or cut short: {text} ({text})."


def test_only_the_curves_in_the_window_are_drawn():
    trials = [curve(hidden=Hidden.ERASED), curve(y=X / 2, trial=2), curve(y=X / 4, trial=3)]
    ax, notes = drawn(*trials)
    assert [line.get_ydata()[-1] for line in ax.lines] == [0.5, 0.25]
    assert labels(ax) == ["v (2)"] and "Not shown, as in XODUS: 1 curve erased" in notes
    ax, notes = drawn(*trials, every_trial=True)
    assert len(ax.lines) == 3 and not notes


def test_a_window_that_ends_empty_shows_its_last_trial():
    ax, notes = drawn(curve(hidden=Hidden.ERASED), curve(y=X / 2, trial=2, hidden=Hidden.ERASED))
    assert [line.get_ydata()[-1] for line in ax.lines] == [0.5]
    assert "XODUS would end with this graph empty" in notes


@pytest.mark.parametrize(
    ("x_range", "limits", "note"),
    [
        ((0, 2), (0, 2), ""),
        ((0, 100), (0, 1), "the run ends at 1, so it was shortened"),
        ((0, 0.2), (0, 1), "so it was extended"),
        ((0.4, 0.6), (0.4, 0.6), "shows only a part of the run"),
        ((5, 6), (0, 1), "which misses v"),
        ((3, 3), (0, 1), ""),
        (None, (0, 1), ""),
    ],
)
def test_the_x_axis(x_range, limits, note):
    ax, notes = drawn(curve(), x_range=x_range)
    assert ax.get_xlim() == limits and note in notes and bool(notes) == bool(note)


@pytest.mark.parametrize(
    ("columns", "limits", "note"),
    [
        ([X * 0], (0, 1), ""),
        ([X * 3], (0, 1), "cuts off values, which span 0 to 3"),
        ([X + 5], (4.95, 6.05), "which misses 0"),
        ([X, X + 5], (-0.3, 6.3), "which misses 1"),
        ([X * 1e-9], (-0.05e-9, 1.05e-9), "all values look like 0"),
        ([np.where(X < 0.5, X, np.inf)], (0, 1), "not finite"),
        ([X * np.nan], (0, 1), "not finite"),
    ],
)
def test_the_y_axis(columns, limits, note):
    ax, notes = drawn(*(curve(str(k), y=y) for k, y in enumerate(columns)))
    np.testing.assert_allclose(ax.get_ylim(), limits)
    assert note in notes and bool(notes) == bool(note)


def test_an_offset_shifts_a_curve():
    ax, notes = drawn(curve(), curve(offset=(0, 2)), y_range=(0, 3))
    assert ax.lines[1].get_ydata().tolist() == (X + 2).tolist() and "offset" in notes


@pytest.mark.parametrize("x_range", [(0, 1), (0.5, 0.52)])
def test_a_long_curve_keeps_every_spike(x_range):
    x, y = np.linspace(0, 1, 1_000_000), np.zeros(1_000_000)
    y[777::1999] = np.resize([1, -1], len(y[777::1999]))
    ax, _ = drawn(curve(x=x, y=y), x_range=x_range, y_range=(-1, 1))
    ours_x, ours_y = ax.lines[0].get_data()
    is_spike = (y != 0) & (x >= x_range[0]) & (x <= x_range[1])
    assert len(ours_x) < 5000 and ours_x[ours_y != 0].tolist() == x[is_spike].tolist()


def test_graphs_are_grouped_by_window_and_limited_in_number():
    forms = ["/hidden", "/a", "/b", "/a"] + ["/many"] * 60
    figure = script_graphs(
        [
            graph(title=str(k), path=f"/g{k}", form=form, is_form_shown=form != "/hidden")
            for k, form in enumerate(forms)
        ]
    )
    assert [ax.get_title() for ax in figure.axes[:4]] == ["1", "3", "2", "4"]
    assert figure.texts[-1].get_text() == "Not drawn: 4 more graphs, from /g61 on."


def test_many_curves_have_a_short_legend():
    ax, _ = drawn(*(curve(str(k)) for k in range(50)))
    assert len(ax.lines) == 50 and labels(ax)[-2:] == ["9", "and 40 more"]


@pytest.mark.parametrize(("background", "color"), [("", "white"), ("black", "black")])
def test_no_curve_has_the_color_of_its_background(background, color):
    ax, _ = drawn(curve(color=color), background=background)
    assert to_hex(ax.lines[0].get_color()) != to_hex(ax.get_facecolor())


@pytest.mark.parametrize(
    ("text", "scale", "expected"),
    [
        ("Light Steel Blue", "hot", "#b0c4de"),
        ("grey50", "hot", "#808080"),
        ("red3", "hot", "#cd0000"),
        ("#12ab34", "hot", "#12ab34"),
        ("0", "rainbow", "#ff0000"),
        ("32", "rainbow", "#00ff00"),
        ("0", "hot", "#000000"),
        ("64", "hot", None),
        ("nosuch", "hot", None),
    ],
)
def test_colors(text, scale, expected):
    color = color_of(text, scale)
    assert (color and to_hex(color)) == expected


@pytest.mark.parametrize(("graphs", "cause"), [((), "graphs=True"), ("m.g", "a run's result")])
def test_bad_input(graphs, cause):
    with pytest.raises(gc.GenconnError, match=cause):
        script_graphs(graphs)
