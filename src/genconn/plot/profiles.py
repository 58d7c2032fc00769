"""Probability, weight and delay against distance, beside the curve of the rule that made them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._compile import Array
from ..connections import Connections, Step
from ..regions import Region
from ..rules import catalogue, distance
from ..rules.array_work import unpack
from ..rules.pairs.finder import Finder, cells_inside
from ..rules.pairs.region_table import region_table
from ..rules.pairs.wrapping import tested_span
from ..rules.reader import recorded_period
from . import canvas

_BINS = 30
_MOST_SYNAPSES = 500_000
_MOST_DOTS = 3000
_MOST_CANDIDATES = 4_000_000
_NOT_NOMINAL = ("uniform", "gaussian", "exponential", "absoluterandom")


def probability(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw the connection probability against distance, and return the axes.

    ``subject`` is one projection with positions. The dots are the fraction of pairs that are
    connected, among those that the rule's masks allow. A line shows the rule, if it is known.
    """
    c = canvas.one_list("probability", subject, needs_positions=True)
    steps = [step for step in c.history if "connect" in step.command]
    options = steps[0].options if len(steps) == 1 and "sources" not in steps[0].options else {}
    sampled, candidates = _candidates(c, options)
    metric = distance.recorded_metric(c)
    possible = distance.lengths(candidates, metric)
    made = distance.lengths(c, metric, np.flatnonzero(sampled[c.j]))
    edges = _edges(possible[possible <= 1.25 * made.max(initial=0)] if len(made) else possible)
    pairs = np.histogram(possible, edges)[0]
    filled = pairs > 0
    at = np.histogram(possible, edges, weights=possible)[0][filled] / pairs[filled]
    share = np.histogram(made, edges)[0][filled] / pairs[filled]

    ax, scale = _distance_axes(ax, edges[-1], "connection probability")
    ax.plot(at * scale, share, "o", markersize=4, label="measured")
    r = np.linspace(0, edges[-1], 200)
    if (
        bool(options)
        and steps[0].command in catalogue.DIMENSIONS
        and not {"indegree", "outdegree"} & options.keys()
    ):
        rule = options.get("probability", 1.0)
        if "decay" in options:
            rule = distance.decay3_values(r**2, distance.single_curve(*options["decay"]))
        if not isinstance(rule, str):
            ax.plot(r * scale, np.clip(rule + 0 * r, 0, 1), "k-", linewidth=1, label="rule")
    ax.set_ylim(0, 1.1 * max(ax.dataLim.y1, 1e-12) if len(at) else 1)
    ax.legend()
    return ax


def _candidates(c: Connections, options: dict[str, Any]) -> tuple[Array, Connections]:
    """Return a mask of sampled destinations, and every pair that the masks allow onto them."""
    sources, destinations = c.source_positions, c.dest_positions
    assert sources is not None and destinations is not None

    def table(end: str, *wrapping: Any) -> Array:
        masks, holes = (
            [Region.from_json(region) for region in options[end + kind]]
            if end + kind in options
            else None
            for kind in ("mask", "hole")
        )
        return region_table(masks, holes, *wrapping)

    span = tested_span(sources, destinations, bool(options.get("relative")))
    dest_table = table("dest", recorded_period(options), span if options.get("torus") else None)
    tables = (
        (region_table(), dest_table) if options.get("relative") else (dest_table, region_table())
    )
    askers = np.unique(c.j) if c.partial else cells_inside(destinations, tables[0])[0]
    finder = Finder(
        sources, cells_inside(sources, table("source"))[0], destinations, -1.0, tables[1]
    )
    batches, count, sampled = [], 0, np.zeros(c.shape[1], bool)
    for batch in finder.search(np.random.default_rng(0).permutation(askers)):
        batches.append(batch)
        sampled[batch.askers] = True
        if (count := count + len(batch.partners)) > _MOST_CANDIDATES:
            break
    j, i = unpack(batches)
    candidates = Connections._unchecked(i, j, c.shape, sources, destinations)
    return sampled, candidates[i != j] if options.get("autapses") is False else candidates


def weight(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw the weights against distance, and return the axes.

    ``subject`` is one projection with positions. A line shows the rule without its noise, if the
    rule is known.
    """
    return _values("weight", subject, ax, 1.0, "weight")


def delay(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw the delays against distance, and return the axes.

    ``subject`` is one projection with positions. A line shows the rule without its noise, if the
    rule is known.
    """
    return _values("delay", subject, ax, 1e3, "delay (ms)")


def _values(column: str, subject: canvas.Subject, ax: Any, factor: float, label: str) -> Any:
    c = canvas.one_list(column, subject, needs_positions=True)
    steps = [
        s
        for s in c.history
        if s.command in catalogue.FLAVOURS and catalogue.FLAVOURS[s.command].column == column
    ]
    while len(steps) > 1 and any(_replaces_all(step) for step in steps[1:]):
        steps.pop(0)
    by_distance = [step for step in steps if {"decay", "radial", "function"} & step.options.keys()]
    metric = distance.metric_of(by_distance[-1]) if by_distance else distance.recorded_metric(c)
    random = np.random.default_rng(0)
    rows = (
        random.permutation(len(c))
        if len(c) <= _MOST_SYNAPSES
        else random.integers(0, len(c), _MOST_SYNAPSES)
    )
    r, values = (
        distance.lengths(c, metric, rows),
        c._column(column)[rows].astype(np.float64) * factor,
    )
    edges = _edges(r)
    counts, places, totals = (np.histogram(r, edges, weights=w)[0] for w in (None, r, values))

    ax, scale = _distance_axes(ax, edges[-1], label)
    dots = slice(_MOST_DOTS)
    ax.plot(r[dots] * scale, values[dots], ".", color="0.7", markersize=2, label="synapses")
    filled = counts > 0
    ax.plot(
        places[filled] / counts[filled] * scale,
        totals[filled] / counts[filled],
        "o",
        markersize=4,
        label="mean",
    )
    if curve := _nominal(column, steps):
        at = np.linspace(0, edges[-1], 200)
        ax.plot(at * scale, curve(at) * factor, "k-", linewidth=1, label="rule")
    ax.legend()
    return ax


def _replaces_all(step: Step) -> bool:
    limited = step.options.get("add") or {"sources", "destinations"} & step.options.keys()
    return not limited and step.command != "normalizeweights"


def _nominal(column: str, steps: list[Step]) -> Callable[[Array], Array] | None:
    """Return a function that runs the commands, without noise, on synapses of given lengths."""
    unplottable = {"sources", "destinations", "function"}
    if not steps or any(
        s.command == "normalizeweights" or unplottable & s.options.keys() for s in steps
    ):
        return None

    def curve(r: Array) -> Array:
        line = np.column_stack([r, 0 * r])
        probe = Connections(
            np.zeros(len(r), int), np.arange(len(r)), source_positions=[[0, 0]], dest_positions=line
        )
        for step in steps:
            options = {k: v for k, v in step.options.items() if k not in (*_NOT_NOMINAL, "pbc")}
            catalogue.edit(step.command, probe, options)
        return probe._column(column)

    return curve


def _edges(r: Array) -> Array:
    return np.linspace(0, r.max(initial=0) or 1.0, _BINS + 1)


def _distance_axes(ax: Any, farthest: float, label: str) -> tuple[Any, float]:
    ax, (scale, unit) = canvas.axes(ax), canvas.length_unit(farthest)
    ax.set(xlabel=f"distance ({unit})", ylabel=label)
    return ax, scale
