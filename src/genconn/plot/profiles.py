"""Probability, weight and delay against distance, beside the curve of the rule that made them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._compile import Array
from ..connections import Connections, Step
from ..network import IN_SECONDS, TIME_UNIT, delay_unit
from ..rules import catalogue, distance
from ..rules.array_work import unpack
from ..rules.pairs.finder import Finder, cells_inside
from ..rules.pairs.region_table import region_table
from . import canvas, connect_commands

_BINS = 30
_MOST_SYNAPSES = 500_000
_MOST_DOTS = 3000
_MOST_CHECKED = 50_000
_MOST_CANDIDATES = 4_000_000
_NOT_NOMINAL = ("uniform", "gaussian", "exponential", "absoluterandom")


def probability(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw the connection probability against distance, and return the axes.

    ``subject`` is one projection with positions. The dots are the fraction of pairs that are
    connected, among those that the masks of its connect commands allow. A line shows the rule, if
    it is known and the same for all those pairs.
    """
    c = canvas.one_list("probability", subject, needs_positions=True)
    steps = connect_commands.commands_of(c)
    sampled, candidates, overlap = _candidates(c, steps)
    metric = distance.recorded_metric(c)
    possible = distance.lengths(candidates, metric)
    rows = np.flatnonzero(sampled[c.j])
    if overlap or any("sources" in step.options for step in steps):
        # A pair may be connected twice, and a script may have added synapses outside the masks.
        pairs, first = np.unique(_pair_keys(c.i[rows], c.j[rows]), return_index=True)
        rows = rows[first[np.isin(pairs, _pair_keys(candidates.i, candidates.j))]]
    made = distance.lengths(c, metric, rows)
    edges = _edges(possible[possible <= 1.25 * made.max(initial=0)] if len(made) else possible)
    pairs = np.histogram(possible, edges)[0]
    filled = pairs > 0
    at = np.histogram(possible, edges, weights=possible)[0][filled] / pairs[filled]
    share = np.histogram(made, edges)[0][filled] / pairs[filled]

    ax, scale = _distance_axes(ax, edges[-1], "connection probability")
    ax.plot(at * scale, share, "o", markersize=4, label="measured")
    if not overlap and (options := _common_rule(steps)) is not None:
        r = np.linspace(0, edges[-1], 200)
        rule = options.get("probability", 1.0)
        if "decay" in options:
            rule = distance.decay3_values(r**2, distance.single_curve(*options["decay"]))
        if not isinstance(rule, str):
            ax.plot(r * scale, np.clip(rule + 0 * r, 0, 1), "k-", linewidth=1, label="rule")
    ax.set_ylim(0, 1.1 * max(ax.dataLim.y1, 1e-12) if len(at) else 1)
    ax.legend()
    return ax


def _pair_keys(i: Array, j: Array) -> Array:
    """Return one integer for each pair, with the destination in its upper half."""
    return j.astype(np.int64) << 32 | i


def _common_rule(steps: list[Step]) -> dict[str, Any] | None:
    """Return the options that give the probability, if they are the same in all the commands."""
    if not steps or any(
        step.command not in catalogue.DIMENSIONS or {"indegree", "outdegree"} & step.options.keys()
        for step in steps
    ):
        return None
    rules = [
        (
            step.options.get("probability", 1.0),
            step.options.get("decay"),
            repr(distance.metric_of(step)) if "decay" in step.options else None,
        )
        for step in steps
    ]
    return steps[0].options if all(rule == rules[0] for rule in rules) else None


def _candidates(c: Connections, steps: list[Step]) -> tuple[Array, Connections, bool]:
    """Return a mask of sampled destinations, and every pair that some command allows onto them.

    The third result says whether several commands allow the same pair.
    """
    every = [step.options for step in steps] or [{}]
    order = np.random.default_rng(0).permutation(np.unique(c.j) if c.partial else c.shape[1])
    reached, skipped = np.zeros((2, c.shape[1]), bool)
    found = []
    for options in every:
        i, j, askers, done = _allowed_pairs(c, options, order, _MOST_CANDIDATES // len(every))
        reached |= done
        skipped[askers[~done[askers]]] = True
        found.append(_pair_keys(i, j))
    sampled, pairs = reached & ~skipped, np.concatenate(found)
    pairs = pairs[sampled[pairs >> 32]]
    distinct = np.unique(pairs) if len(every) > 1 else pairs
    j, i = (column.astype(np.int32) for column in np.divmod(distinct, 1 << 32))
    candidates = Connections._unchecked(i, j, c.shape, c.source_positions, c.dest_positions)
    return sampled, candidates, len(distinct) < len(pairs)


def _allowed_pairs(
    c: Connections, options: dict[str, Any], order: Array, most: int
) -> tuple[Array, Array, Array, Array]:
    """Search destinations in some order for the pairs that a command allows, up to about ``most``.

    Return the pairs' two ends, the command's destinations, and a mask of those that were searched.
    """
    sources, destinations = c.source_positions, c.dest_positions
    assert sources is not None and destinations is not None
    of_sources, table = connect_commands.tables(c, options)
    if not options.get("relative"):
        order = order[np.isin(order, cells_inside(destinations, table)[0])]
        table = region_table()
    finder = Finder(sources, cells_inside(sources, of_sources)[0], destinations, -1.0, table)
    batches, count, done = [], 0, np.zeros(c.shape[1], bool)
    for batch in finder.search(order):
        batches.append(batch)
        done[batch.askers] = True
        if (count := count + len(batch.partners)) > most:
            break
    j, i = unpack(batches)
    kept = i != j if options.get("autapses") is False else slice(None)
    return i[kept], j[kept], order, done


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
        if (s.command in catalogue.FLAVOURS and catalogue.FLAVOURS[s.command].column == column)
        or (s.command == IN_SECONDS and column == "delay")
    ]
    # The history does not show which synapses of a joined list a command changed, nor whether a
    # script's delays were converted by hand. In those cases the values must bear the curve out.
    is_doubtful = len(connect_commands.commands_of(c)) > 1
    if column == "delay":
        factor *= delay_unit(c)
        is_doubtful |= any(s.command == TIME_UNIT for s in c.history)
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
    curve, some = _nominal(column, steps), slice(_MOST_CHECKED)
    if curve and (not is_doubtful or _explains(steps, curve(r[some]), values[some] / factor)):
        at = np.linspace(0, edges[-1], 200)
        ax.plot(at * scale, curve(at) * factor, "k-", linewidth=1, label="rule")
    ax.legend()
    return ax


def _replaces_all(step: Step) -> bool:
    limited = step.options.get("add") or {"sources", "destinations"} & step.options.keys()
    return not limited and step.command not in ("normalizeweights", IN_SECONDS)


def _explains(steps: list[Step], nominal: Array, values: Array) -> bool:
    """Return whether all values are as close to their nominal ones as the noise allows."""
    slack = 1e-3 * abs(nominal).astype(np.float64)
    rounding, absolute = 1e-6 * float(abs(nominal).max(initial=0)), 0.0
    for step in steps:
        options = step.options
        bounds = [options[name][1] for name in ("gaussian", "exponential") if name in options]
        bound = abs(bounds[0] if bounds else options.get("uniform", 0.0))
        if step.command == IN_SECONDS:
            absolute *= options["factor"]
        elif options.get("absoluterandom"):
            absolute += bound
        else:
            slack += bound * (abs(nominal) + slack)
    return bool((abs(values - nominal) <= slack + absolute + rounding).all())


def _nominal(column: str, steps: list[Step]) -> Callable[[Array], Array] | None:
    """Return a function that runs the commands, without noise, on synapses of given lengths."""
    unplottable = {"sources", "destinations", "function"}
    if all(s.command == IN_SECONDS for s in steps) or any(
        s.command == "normalizeweights" or unplottable & s.options.keys() for s in steps
    ):
        return None

    def curve(r: Array) -> Array:
        line = np.column_stack([r, 0 * r])
        probe = Connections(
            np.zeros(len(r), int), np.arange(len(r)), source_positions=[[0, 0]], dest_positions=line
        )
        for step in steps:
            if step.command == IN_SECONDS:
                probe.delay *= step.options["factor"]
                continue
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
