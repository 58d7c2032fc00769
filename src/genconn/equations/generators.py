"""Describes the inputs whose spikes are listed before the run: random sources and timetables.

Random spikes are drawn from GENESIS's stream in GENESIS's order, so they are the very same spikes.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model.input_spikes import RandomSource, of_timetables
from ..model.protocol import Stream
from ..object_types.registry import RANDOM_SOURCES
from .builder import EquationBuilder
from .groups import EquationGroup
from .protocols import rate_key
from .system import EquationSystem


class RandomInput(NamedTuple):
    """A part that draws random spikes: a randomspike, or a channel with a background frequency."""

    group: EquationGroup
    builder: EquationBuilder
    rows: Array  # the group's row for each unit of the source
    source: RandomSource  # in SI


def _later_rates(
    group: EquationGroup, builder: EquationBuilder, rates: Array, rows: Array
) -> list[tuple[float, Array]]:
    """Return each time at which the script sets a rate, with the rates of ``rows`` from then on."""
    change = group.changes.get(rate_key(builder))
    if change is None:
        return []
    later = []
    for time in np.unique(change.times).tolist():
        rates, is_now = rates.copy(), change.times == time
        rates[change.rows[is_now]] = change.values[is_now]
        later.append((time, rates[rows]))
    return later


def _source(
    system: EquationSystem, group: EquationGroup, builder: EquationBuilder, rows: Array
) -> RandomSource | None:
    """Return how some rows of a part draw random numbers, or None if they draw none."""
    time, kind = system.units.time, builder.part.kind
    if kind not in RANDOM_SOURCES and not builder.part.mechanism.has_background:
        return None
    values = {name: column[rows] for name, column in builder.values.items()}
    rates = builder.values["rate" if kind in RANDOM_SOURCES else "frequency"] / time
    later, every = _later_rates(group, builder, rates, rows), int(builder.common("period"))
    source = RandomSource(
        len(rows), rates[rows], later, every=every, order=builder.part.elements[rows]
    )
    if kind in RANDOM_SOURCES:
        source = replace(source, has_amplitudes=values["min_amp"] != values["max_amp"])
        if builder.part.mechanism.is_event_buffer:
            return source
        dead_time, last = values["abs_refract"] * time, values["lastevent"] * time
        last = np.where(-last < dead_time, last, -np.inf)
        return replace(source, abs_refract=dead_time, last_spike=last)
    if builder.common("chanmode") >= 2:
        return replace(source, kind="hsolve") if builder.common("has_frequency") else None
    if source.rate.any() or any(later_rates.any() for _, later_rates in later):
        return replace(source, kind="synchan")
    return None


def stream_of(system: EquationSystem) -> Stream:
    """Return the stream of the random inputs, for a back end that can follow only one."""
    model = system.model
    nodes = [node for node in range(int(model.nodes.max()) + 1) if random_inputs(system, node)]
    if len(nodes) > 1:
        raise GenconnError(
            "random inputs on several nodes of PGENESIS run exactly and in NEURON, but not in "
            "Brian2's equations"
        )
    return model.protocol.streams[nodes[0]]


def random_inputs(system: EquationSystem, node: int | None = None) -> list[RandomInput]:
    """Return the random inputs of one PGENESIS node, or of all, in the order in which they draw.

    If none of them can ever fire, the list is empty.
    """
    found, nodes = [], system.model.nodes
    for group in system.groups:
        for builder in group.builders:
            elements = builder.part.elements
            rows = np.flatnonzero((elements >= 0) & (node is None or nodes[elements] == node))
            if len(rows) and (source := _source(system, group, builder, rows)) is not None:
                found.append(RandomInput(group, builder, rows, source))
    if not any(x.source.rate.any() or x.source.later_rates or x.group.generator for x in found):
        return []
    found.sort(key=lambda x: x.source.order[0])
    order = np.concatenate([x.source.order for x in found])
    if (np.diff(order) > 0).all():  # the sources do not interleave, so the list gives the order
        found = [x._replace(source=replace(x.source, order=None)) for x in found]
    return found


def timetable(system: EquationSystem, group: EquationGroup) -> tuple[Array, Array]:
    """Return the rows and the times of a group's spikes. Each trial plays them from the start."""
    rows, steps = of_timetables(system.model, group.cell_type.parts[0])
    all_rows, all_times = [], []
    for start, end in itertools.pairwise([0, *system.model.protocol.resets, np.inf]):
        is_played = steps < end - start
        all_rows.append(rows[is_played])
        all_times.append((steps[is_played] + start) * system.dt)
    return np.concatenate(all_rows), np.concatenate(all_times)
