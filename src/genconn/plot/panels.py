"""What the pictures of models share. Each can be a figure of its own, or a part of a taller one."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from ..errors import GenconnError, did_you_mean, import_extra

WIDTH = 11.0  # of every picture, in inches
_TITLE_HEIGHT = 0.4
_Item = TypeVar("_Item")


class Picture(NamedTuple):
    """A picture that is yet to be drawn."""

    title: str
    height: float  # in inches
    draw: Callable[[Any], None]  # on a matplotlib Figure or SubFigure

    def figure(self, with_title: bool = True) -> Any:
        return stacked([self], with_title)


def stacked(pictures: Sequence[Picture], with_titles: bool = True) -> Any:
    """Return one figure with some pictures below each other. It is unknown to pyplot."""
    heights = [each.height + (_TITLE_HEIGHT if with_titles else 0) for each in pictures]
    new = import_extra("matplotlib.figure", "plot").Figure
    figure = new((WIDTH, sum(heights)), layout="constrained")
    parts = [figure]
    if len(pictures) > 1:
        parts = figure.subfigures(len(pictures), 1, height_ratios=heights)
    for picture, part in zip(pictures, parts, strict=True):
        if with_titles:
            part.suptitle(picture.title, fontweight="bold", fontsize=11, parse_math=False)
        picture.draw(part)
    return figure


def grid(figure: Any, count: int, columns: int) -> list[Any]:
    """Return so many axes, in rows of some length."""
    layout = figure.add_gridspec(rows_for(count, columns), columns)
    axes = [figure.add_subplot(layout[divmod(k, columns)]) for k in range(count)]
    for ax in axes:
        ax.tick_params(labelsize=8)
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def rows_for(count: int, columns: int) -> int:
    return -(-count // columns)


def set_title(ax: Any, text: str) -> None:
    """Long titles are broken, to fit the share of the width that the axes have."""
    width = 130 // ax.get_gridspec().ncols
    ax.set_title(textwrap.fill(text, width, break_on_hyphens=False), fontsize=9, parse_math=False)


def chosen(
    command: str, what: str, available: dict[str, _Item], names: Iterable[str]
) -> list[_Item]:
    """Return the things that a user has named."""
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in available:
            raise GenconnError(f"{command}: no {what} {name!r}; {did_you_mean(name, available)}")
    return [available[name] for name in names]
