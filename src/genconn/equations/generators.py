"""Describes the inputs whose spikes are listed before the run: random sources and timetables.

Random spikes are drawn from GENESIS's stream in GENESIS's order, so they are the very same spikes.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model.input_spikes import RandomSource, of_timetables
from ..model.protocol import Stream
from ..object_types.registry import RANDOM_SOURCES
from .builder import EquationBuilder
from .groups import EquationGroup, KnownRate
from .protocols import rate_field, rate_key
from .system import EquationSystem


class RandomInput(NamedTuple):
    """The random spikes of a randomspike, or those of a channel's frequency or RAND_ACTIVATION."""

    group: EquationGroup
    builder: EquationBuilder
    rows: Array  # the group's row for each unit of the source
    source: RandomSource  # in SI
    label: str = "background"  # tells the random inputs of one channel apart
    weights: Array | float = 1.0  # of a channel's events, for each unit of the source
    factor: str = ""  # an expression in the group's variables, which multiplies the weights

    @property
    def can_fire(self) -> bool:
        return bool(self.source.rate.any() or self.source.later_rates or self.group.generator)

    @property
    def draws_at_reset(self) -> bool:
        """Whether a reset draws the time of its last spike, by the rate that it starts with."""
        is_generator = bool(self.group.generator) and not self.group.known_rates
        return is_generator and not self.builder.part.mechanism.is_event_buffer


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


def _sent_source(system: EquationSystem, known: KnownRate, rows: Array, kind: str) -> RandomSource:
    """Return a source with the rates of a message."""
    times, rates = known.rates.steps * system.dt, known.rates.values[:, rows] / system.units.time
    later = list(zip(times[1:].tolist(), rates[1:], strict=True))
    every, order = int(known.builder.common("period")), known.builder.part.elements[rows]
    return RandomSource(len(rows), rates[0], later, kind, every=every, order=order)


def _own_source(
    system: EquationSystem, group: EquationGroup, builder: EquationBuilder, rows: Array
) -> RandomSource:
    """Return a source with the rates of a part's own field."""
    rates = builder.values[rate_field(builder)] / system.units.time
    later, every = _later_rates(group, builder, rates, rows), int(builder.common("period"))
    return RandomSource(
        len(rows), rates[rows], later, every=every, order=builder.part.elements[rows]
    )


def _of_generator(system: EquationSystem, group: EquationGroup, rows: Array) -> RandomInput:
    """Return how some rows of a randomspike or a random draw."""
    builder, time = group.builders[0], system.units.time
    values = {name: column[rows] for name, column in builder.values.items()}
    if group.known_rates:
        source = _sent_source(system, group.known_rates[0], rows, "RATE")
    else:
        source = _own_source(system, group, builder, rows)
    source = replace(source, has_amplitudes=values["min_amp"] != values["max_amp"])
    if not builder.part.mechanism.is_event_buffer:
        dead_time, last = values["abs_refract"] * time, values["lastevent"] * time
        last = np.where(-last < dead_time, last, -np.inf)
        source = replace(source, abs_refract=dead_time, last_spike=last)
    return RandomInput(group, builder, rows, source)


def _of_channel(
    system: EquationSystem, group: EquationGroup, builder: EquationBuilder, rows: Array
) -> Iterator[RandomInput]:
    """Yield the draws of some rows of a channel: for each message, and then for its frequency."""
    for known in group.known_rates:
        if known.builder is builder:
            source = _sent_source(system, known, rows, "RAND_ACTIVATION")
            weights = np.asarray(known.weights)[rows]
            yield RandomInput(group, builder, rows, source, known.label, weights, known.factor)
    if not rate_field(builder):
        return
    source = _own_source(system, group, builder, rows)
    if builder.part.mechanism.always_draws:  # its events are an activation of 1 for one step
        source = replace(source, kind="RAND_ACTIVATION")
        yield RandomInput(group, builder, rows, source, weights=builder.values["h"][rows])
    elif builder.common("chanmode") >= 2:
        if builder.common("has_frequency"):
            yield RandomInput(group, builder, rows, replace(source, kind="hsolve"))
    elif source.rate.any() or any(rates.any() for _, rates in source.later_rates):
        yield RandomInput(group, builder, rows, replace(source, kind="synchan"))


def stream_of(system: EquationSystem) -> Stream:
    """Return the stream of the random inputs, for a back end that can follow only one."""
    model = system.model
    nodes = [node for node in range(int(model.nodes.max()) + 1) if random_inputs(system, node)]
    if len(nodes) > 1:
        raise GenconnError(
            "Brian2's equations do not support random inputs on several nodes of PGENESIS; use "
            "the exact run (genconn run) or --simulator neuron"
        )
    return model.protocol.streams[nodes[0]]


def all_random_inputs(system: EquationSystem, node: int | None = None) -> list[RandomInput]:
    """Return whatever draws on one PGENESIS node, or on all, even if it can never fire."""
    found, nodes = [], system.model.nodes
    for group in system.groups:
        for builder in group.builders:
            elements = builder.part.elements
            rows = np.flatnonzero((elements >= 0) & (node is None or nodes[elements] == node))
            if len(rows) and group.generator in RANDOM_SOURCES:
                found.append(_of_generator(system, group, rows))
            elif len(rows) and builder.event_increment:
                found += _of_channel(system, group, builder, rows)
    return found


def random_inputs(system: EquationSystem, node: int | None = None) -> list[RandomInput]:
    """Return the random inputs of one PGENESIS node, or of all, in the order in which they draw.

    If none of them can ever fire, the list is empty.
    """
    found = all_random_inputs(system, node)
    if not any(each.can_fire for each in found):
        return []
    found.sort(key=lambda x: x.source.order[0])
    order = np.concatenate([x.source.order for x in found])
    if (np.diff(order) >= 0).all():  # the sources do not interleave, so the list gives the order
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
