"""The graphs that a script draws in its XODUS windows, as plain data.

`genconn.run_script` gives them when it is called with ``graphs=True``, and
`genconn.plot.script_graphs` draws them.
"""

import enum
from dataclasses import dataclass, field

import numpy as np

from .._compile import Array
from .._display import counted


class Hidden(enum.Enum):
    """Why XODUS would not show a curve at the end of the run. Each value completes a sentence."""

    ERASED = "erased by a reset or by the script"
    DELETED = "deleted by the script"
    NOT_RESET = "added after the last reset, which leaves a plot blank"
    INVISIBLE = "made invisible by the script"


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """The points that one xplot was given, from one clearing of it to the next.

    Attributes
    ----------
    name
        The label beside the graph. Curves can share one.
    x, y
        The points, in the script's units. ``y`` includes the scale and offset of a PLOTSCALE
        message. A time is that of the start of the step, as in an asc_file.
    color
        As the script gave it: an X11 name, or a number from 0 to 63 in the graph's color scale.
    source
        The element and field that gave ``y``, as "path:field", or "" if the script set the points.
    trial
        The trial in which the curve began, counted from 1. Each reset after a step begins one.
    is_against_time
        False for a phase plot, a WAVEPLOT, and points that the script set.
    offset
        How far the graph's ``xoffset`` and ``yoffset`` shift this curve in the window.
    hidden
        Why XODUS would not show the curve at the end of the run, or None if it would.
    is_thinned
        Whether only the extremes of each stretch were kept, to save memory.
    is_stale
        Whether it shows a field that an hsolve does not update, and so is flat, as in GENESIS.
    """

    name: str
    x: Array
    y: Array
    color: str = "black"
    source: str = ""
    trial: int = 1
    is_against_time: bool = True
    offset: tuple[float, float] = (0.0, 0.0)
    line_width: float = 1.0
    is_dashed: bool = False
    hidden: Hidden | None = None
    is_thinned: bool = False
    is_stale: bool = False

    def __repr__(self) -> str:
        state = f", {self.hidden.value}" if self.hidden else ""
        return f"<Curve {self.name!r}: {counted(len(self.x), 'point')}, trial {self.trial}{state}>"


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """One xgraph, with its settings at the end of the run and all the curves that it has had.

    Attributes
    ----------
    form, form_title
        The path and the title of the window that holds it.
    x_range, y_range
        The script's limits for an axis, or None if it set neither.
    missing
        The name of each curve that could not be computed, or that ends early, with the reason.
    is_form_shown
        Whether the script left the window open, with ``xshow``.
    color_scale
        The name that the script gave to ``xcolorscale``, for colors that are numbers.
    """

    path: str
    title: str
    curves: tuple[Curve, ...]
    form: str = ""
    form_title: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_label: str = ""
    y_label: str = ""
    x_units: str = ""
    y_units: str = ""
    missing: dict[str, str] = field(default_factory=dict)
    is_form_shown: bool = True
    background: str = ""
    color_scale: str = "hot"

    def __repr__(self) -> str:
        return f"<Graph {self.path}: {self.title!r}, {counted(len(self.curves), 'curve')}>"


def extremes(stretches: Array, *columns: Array) -> Array:
    """Return the indices of the points that a thinned curve keeps, so that it loses no spike.

    ``stretches`` has a number for each point, and never falls. Of each stretch, the points with the
    lowest and the highest value in each column are kept, and the first NaN. So are both ends.
    """
    starts = np.flatnonzero(np.diff(stretches, prepend=stretches[0] - 1))
    sizes = np.diff(starts, append=len(stretches))
    kept = [np.array([0, len(stretches) - 1])]
    for values in columns:
        bounds = (np.repeat(each.reduceat(values, starts), sizes) for each in (np.fmin, np.fmax))
        for is_candidate in (*(values == bound for bound in bounds), np.isnan(values)):
            found = np.flatnonzero(is_candidate)
            kept.append(found[np.diff(stretches[found], prepend=stretches[0] - 1) > 0])
    return np.unique(np.concatenate(kept))
