"""Draw a model's network: where its cells are, whom some of them reach, and its projections."""

from functools import partial
from typing import Any

import numpy as np

from .._compile import Array
from .._display import counted
from ..errors import import_extra
from ..model.measures import number
from ..model.survey import Population, Survey
from . import canvas, panels
from .panels import Picture

_MOST_POPULATIONS = 10  # which the colours can tell apart
_MOST_SENDERS = 2  # populations for which one cell's targets are drawn
_FEWEST_PLACES = 3  # that are worth a map
_MOST_DOTS = 20_000
_MOST_ROWS = 24
_MOST_UPRIGHT = 5  # labels of columns. Any more are slanted
_MARKERS = "o^sDv"


def picture(survey: Survey) -> Picture | None:
    """Return the picture of a network, or None if there are no synapses and no positions."""
    placed = [each for each in survey.populations if np.isfinite(each.positions).all()]
    # Inputs that the script has not placed all lie at the origin, which would mislead.
    placed = [each for each in placed if not each.is_input or np.ptp(each.positions, axis=0).any()]
    placed = sorted(placed, key=lambda each: -len(each.members))[:_MOST_POPULATIONS]
    points = np.concatenate([np.empty((0, 3)), *(each.positions for each in placed)])
    if len(np.unique(points, axis=0)) < _FEWEST_PLACES:
        placed = []
    if not placed and not survey.projections:
        return None
    cells = counted(sum(map(len, survey.cells)), "cell")
    title = f"Network: {cells} and {counted(len(survey.synapses.sources), 'synapse')}"
    heights = [3.9] if placed else []
    if survey.projections:
        sources = {each.source.population or each.source.name for each in survey.projections}
        is_slanted = len({each.target.label for each in survey.projections}) > _MOST_UPRIGHT
        heights.append((2.3 if is_slanted else 1.5) + 0.3 * min(len(sources), _MOST_ROWS))
    return Picture(title, sum(heights), partial(_draw, survey, placed, heights))


def _draw(survey: Survey, placed: list[Population], heights: list[float], figure: Any) -> None:
    parts = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    if placed:
        _draw_places(survey, placed, parts[0])
    if survey.projections:
        _draw_projections(survey, parts[-1].subplots())


def _draw_places(survey: Survey, placed: list[Population], figure: Any) -> None:
    sides = np.ptp(np.concatenate([each.positions for each in placed]), axis=0)
    plane = sorted(np.argsort(-sides, kind="stable")[:2].tolist())
    is_in_metres = all(map(survey.is_in_metres, survey.cells)) and sides.max() < 0.1
    scale, unit = canvas.length_unit(sides.max()) if is_in_metres else (1.0, "script's unit")
    points = [each.positions[:, plane] * scale for each in placed]
    count = sum(map(len, points))
    size, every = float(np.clip(8e3 / count, 1, 50)), count // _MOST_DOTS + 1
    sources, targets = survey.members_with_synapses
    senders = [k for k, each in enumerate(placed) if np.isin(each.members, sources).any()]
    senders = sorted(senders, key=lambda k: placed[k].is_input)[:_MOST_SENDERS]
    axes = panels.grid(figure, 1 + len(senders), 1 + len(senders))

    def scatter(ax: Any, k: int, own: Array, **style: Any) -> None:
        style = {"color": f"C{k}", "marker": _MARKERS[k % len(_MARKERS)], "s": size} | style
        ax.scatter(*own.T, linewidths=0, rasterized=True, **style)

    for k, (population, own) in enumerate(zip(placed, points, strict=True)):
        label = canvas.as_text(f"{population.name} ({len(own):,})")
        scatter(axes[0], k, own[::every], label=label)
        for ax in axes[1:]:
            scatter(ax, k, own[::every], color="0.85")
    panels.set_title(axes[0], "Positions" if every == 1 else f"Positions (1 in {every} shown)")
    for ax, sender in zip(axes[1:], senders, strict=True):
        population, own = placed[sender], points[sender]
        distances = np.linalg.norm(own - own.mean(axis=0), axis=1)
        cell = int(np.where(np.isin(population.members, sources), distances, np.inf).argmin())
        reached = targets[sources == population.members[cell]]
        for k, other in enumerate(placed):
            scatter(ax, k, points[k][np.isin(other.members, reached)], s=max(size, 5))
        ax.plot(*own[cell], "k+", markersize=11)
        panels.set_title(ax, f"Targets of one cell (+) of {population.name}")
    for ax in axes:
        ax.set_aspect("equal", "datalim")
        ax.set_xlabel(f"{'xyz'[plane[0]]} ({unit})", fontsize=8)
    axes[0].set_ylabel(f"{'xyz'[plane[1]]} ({unit})", fontsize=8)
    scale_up = max(1, (25 / size) ** 0.5)
    figure.legend(loc="outside lower center", ncols=4, fontsize=8, markerscale=scale_up)


def _draw_projections(survey: Survey, ax: Any) -> None:
    """Draw a matrix of the largest projections, from populations onto channels."""
    sizes = {population.name: len(population.members) for population in survey.populations}
    rows: dict[str, int] = {}
    columns: dict[str, int] = {}
    largest = survey.projections
    shown, counts = 0, np.zeros((_MOST_ROWS, _MOST_ROWS))
    for source, target, own in largest:
        row = rows.setdefault(source.population or source.name, len(rows))
        column = columns.setdefault(target.label, len(columns))
        if max(row, column) < _MOST_ROWS:
            counts[row, column] += len(own) / sizes.get(target.population, len(target.elements))
            shown += 1
    sources, targets = sorted(list(rows)[:_MOST_ROWS]), sorted(list(columns)[:_MOST_ROWS])
    counts = counts[[rows[name] for name in sources]][:, [columns[name] for name in targets]]
    norm = import_extra("matplotlib.colors", "plot").Normalize(
        -0.2 * counts.max(), 2 * counts.max()
    )
    image = np.where(counts > 0, counts, np.nan)
    ax.pcolormesh(image, cmap="Blues", norm=norm, edgecolors="white")
    for row, column in np.argwhere(counts > 0):
        text = number(float(f"{counts[row, column]:.3g}"))
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", fontsize=8)
    slanted = {"rotation": 30, "ha": "right"} if len(targets) > _MOST_UPRIGHT else {}
    labels = [canvas.as_text(name if slanted else name.replace(" ", "\n")) for name in targets]
    ax.set_xticks(np.arange(len(targets)) + 0.5, labels, fontsize=8, **slanted)
    ax.set_yticks(np.arange(len(sources)) + 0.5, map(canvas.as_text, sources), fontsize=8)
    ax.set_xlabel("to", fontsize=8)
    ax.set_ylabel("from", fontsize=8)
    ax.invert_yaxis()
    ax.set_aspect(max(0.35, 0.03 * len(targets)))
    some = "" if shown == len(largest) else f" ({shown:,} of {len(largest):,} projections)"
    panels.set_title(ax, f"Mean number of synapses per target cell{some}")
