"""Draws the graphs that a script would have shown in its XODUS windows, on one figure."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from .. import _check
from .._display import counted, printable
from ..errors import GenconnError, import_extra
from ..model.graphs import Graph
from .graph_view import GraphView
from .xodus_colors import Color, brightness, color_of

_MOST_GRAPHS, _MOST_COLUMNS, _MOST_LABELS = 60, 3, 11
_LABEL_LENGTH, _TITLE_LENGTH, _NOTE_LENGTH = 22, 64, 105  # in characters
# The layout, in inches. A graph's labels stand to the right of it, as in XODUS.
_LEFT, _AXES_WIDTH, _RIGHT = 0.85, 4.9, 1.65
_HEADING, _ABOVE, _AXES_HEIGHT, _BELOW, _NOTE_LINE = 0.34, 0.32, 1.75, 0.5, 0.135
_COLUMN_WIDTH = _LEFT + _AXES_WIDTH + _RIGHT
_BLACK, _WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
_XODUS_BACKGROUND = "LightSteelBlue"  # GENESIS: Xodus/Xo/Initialize.c, fallback_resources
_PALE = 0.85  # a curve that is brighter than this cannot be seen on white
_PLAIN = {"parse_math": False, "usetex": False}  # the script's text is not mathematics


class _Panel:
    """One graph on the figure, under the heading of its window if it is the first there."""

    def __init__(self, graph: Graph, every_trial: bool) -> None:
        self.view, self.heading = GraphView(graph, every_trial), ""
        notes = (textwrap.wrap(_plain(note, 400), _NOTE_LENGTH) for note in self.view.notes)
        self.notes = [line for lines in notes for line in lines]

    @property
    def height(self) -> float:
        heading = _HEADING if self.heading else 0
        return heading + _ABOVE + _AXES_HEIGHT + _BELOW + _NOTE_LINE * len(self.notes)


def script_graphs(graphs: Sequence[Graph], *, every_trial: bool = False) -> Any:
    """Draw a script's XODUS graphs, grouped by their windows, and return the matplotlib Figure.

    Each graph has the script's title, ranges and colours, and the curves that its window would show
    at the end of the run. A note under the graph says where the picture departs from that, and
    names any curve that could not be computed. The figure has one Axes for each graph.

    Parameters
    ----------
    graphs
        The ``graphs`` of the result of ``run_script(..., graphs=True)``, or some of them.
    every_trial
        Also draw the curves that XODUS would have erased or hidden, such as earlier trials.
    """
    if not isinstance(graphs, Sequence) or not all(isinstance(each, Graph) for each in graphs):
        raise _check.fail("script_graphs: graphs", "the graphs of a run's result", graphs)
    if not graphs:
        raise GenconnError(
            "script_graphs: there is no graph to draw. run_script records them only with "
            "graphs=True, and then warns if no graph gets a curve"
        )
    every_trial = _check.flag("script_graphs: every_trial", every_trial)
    in_order = _by_window(graphs)
    columns = _columns([_Panel(graph, every_trial) for graph in in_order[:_MOST_GRAPHS]])
    left_out = in_order[_MOST_GRAPHS:]
    height = max(sum(panel.height for panel in column) for column in columns)
    height += 0.3 if left_out else 0.1
    figure = import_extra("matplotlib.figure", "plot").Figure(
        (_COLUMN_WIDTH * len(columns), height), layout="none"
    )
    for k, column in enumerate(columns):
        top = height
        for panel in column:
            _place(figure, panel, k * _COLUMN_WIDTH, top)
            top -= panel.height
    if left_out:
        text = f"Not drawn: {counted(len(left_out), 'more graph')}, from {left_out[0].path} on."
        _write(figure, 0.15, 0.25, _plain(text, 200), fontsize=9)
    return figure


def _by_window(graphs: Sequence[Graph]) -> list[Graph]:
    """Put the graphs of each window together, and the windows that are open first."""
    places = {form: k for k, form in enumerate(dict.fromkeys(graph.form for graph in graphs))}
    return sorted(graphs, key=lambda graph: (not graph.is_form_shown, places[graph.form]))


def _columns(panels: list[_Panel]) -> list[list[_Panel]]:
    """Deal the panels into columns, and give a heading to the first of each window in each."""
    count = min(_MOST_COLUMNS, math.ceil(len(panels) / 4))
    rows = math.ceil(len(panels) / count)
    columns = [panels[start : start + rows] for start in range(0, len(panels), rows)]
    for column in columns:
        forms = [None, *(panel.view.graph.form for panel in column)]
        for panel, previous in zip(column, forms, strict=False):
            if (graph := panel.view.graph).form != previous:
                has_title = graph.form_title not in ("", graph.form)
                name = f"{graph.form_title} ({graph.form})" if has_title else graph.form
                state = "" if graph.is_form_shown else ", a hidden window"
                panel.heading = _plain(name, _TITLE_LENGTH) + state if name else ""
    return columns


def _plain(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else text[: length - 1] + "…"


def _write(figure: Any, x: float, y: float, text: str, **style: Any) -> None:
    """Write a text whose upper left corner is at a place in inches."""
    width, height = figure.get_size_inches()
    figure.text(x / width, y / height, text, va="top", **style, **_PLAIN)


def _place(figure: Any, panel: _Panel, left: float, top: float) -> None:
    if panel.heading:
        _write(figure, left + 0.15, top - 0.14, panel.heading, fontsize=10, fontweight="bold")
        top -= _HEADING
    width, height = figure.get_size_inches()
    bottom = top - _ABOVE - _AXES_HEIGHT
    box = (left + _LEFT) / width, bottom / height, _AXES_WIDTH / width, _AXES_HEIGHT / height
    _draw(figure.add_axes(box), panel.view)
    if panel.notes:
        text = "\n".join(panel.notes)
        _write(figure, left + _LEFT, bottom - _BELOW + 0.04, text, fontsize=7.5, color="#8a3b00")


def _draw(ax: Any, view: GraphView) -> None:
    graph = view.graph
    colors = {
        text: color_of(text, graph.color_scale) or _BLACK
        for text in {line.curve.color for line in view.lines}
    }
    background = _background(graph, list(colors.values()))
    ax.set_facecolor(background)
    handles: dict[tuple[str, str], list[Any]] = {}
    for curve, x, y in view.lines:
        color = colors[curve.color]
        if color == background:
            color = _BLACK if brightness(background) > 0.5 else _WHITE
        handles.setdefault((curve.name, curve.color), []).extend(
            ax.plot(
                x,
                y,
                color=color,
                linewidth=0.9 * min(curve.line_width, 5),
                linestyle="--" if curve.is_dashed else "-",
                marker="." if len(x) == 1 else "",
            )
        )
    ax.margins(x=0 if view.is_against_time else 0.05)
    if view.x_range:
        ax.set_xlim(view.x_range)
    if view.y_range:
        ax.set_ylim(view.y_range)
    x_label = _label(graph.x_label, graph.x_units) or ("time" if view.is_against_time else "")
    ax.set_title(_plain(graph.title, _TITLE_LENGTH), fontsize=9.5, pad=4, **_PLAIN)
    ax.set_xlabel(x_label, fontsize=8.5, labelpad=2, **_PLAIN)
    ax.set_ylabel(_label(graph.y_label, graph.y_units), fontsize=8.5, **_PLAIN)
    ax.tick_params(labelsize=8)
    ax.ticklabel_format(scilimits=(-3, 5), useOffset=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(8)
    if handles:
        _add_legend(ax, handles, background)


def _background(graph: Graph, colors: list[Color]) -> Color:
    """Return the script's background, or else white, or XODUS's own where white hides a curve."""
    is_pale = any(brightness(color) > _PALE for color in colors)
    usual = _XODUS_BACKGROUND if is_pale else "white"
    return color_of(graph.background, graph.color_scale) or color_of(usual) or _WHITE


def _label(name: str, units: str) -> str:
    return _plain(f"{name} ({units})" if name and units else name or units, 36)


def _add_legend(ax: Any, handles: dict[tuple[str, str], list[Any]], background: Color) -> None:
    """List each name and color once, with the number of its curves if there are several."""
    entries = list(handles.items())
    count = len(entries) if len(entries) <= _MOST_LABELS else _MOST_LABELS - 1
    labels = [
        _plain(name, _LABEL_LENGTH) + (f" ({len(lines):,})" if len(lines) > 1 else "")
        for (name, _), lines in entries[:count]
    ]
    shown = [lines[0] for _, lines in entries[:count]]
    if others := sum(len(lines) for _, lines in entries[count:]):
        labels.append(f"and {others:,} more")
        shown.append(import_extra("matplotlib.lines", "plot").Line2D([], [], linestyle=""))
    legend = ax.legend(
        shown,
        ["label"] * len(labels),  # a real one that begins with an underscore would be dropped
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        fontsize=7.5,
        handlelength=1.2,
        labelspacing=0.3,
        facecolor=background,
        edgecolor="none",
        framealpha=1,
        labelcolor="black" if brightness(background) > 0.5 else "white",
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **_PLAIN)
