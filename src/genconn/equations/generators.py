"""The sources of a blueprint whose spikes are listed beforehand: random ones, and timetables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..errors import GenconnError
from ..model.input_spikes import RandomSource, of_timetables
from ..model.protocol import Stream
from .builder import EquationBuilder
from .groups import Group
from .system import EquationSystem

_WITH_BACKGROUND = ("synchan", "synchan2", "hebbsynchan")


class Drawing(NamedTuple):
    group: Group
    builder: EquationBuilder  # a randomspike, or a channel with a frequency
    rows: Array  # of the group, one for each of the source
    source: RandomSource  # in SI


def _later_rates(
    group: Group, builder: EquationBuilder, rates: Array, rows: Array
) -> list[tuple[float, Array]]:
    change, later = group.changes.get(f"{builder.label} rate"), []
    for time in np.unique(change.times).tolist() if change else ():
        assert change is not None
        rates, now = rates.copy(), change.times == time
        rates[change.cells[now]] = change.values[now]
        later.append((time, rates[rows]))
    return later


def _source(
    system: EquationSystem, group: Group, builder: EquationBuilder, rows: Array
) -> RandomSource | None:
    time, kind = system.units.time, builder.part.kind
    if not kind.startswith("random") and kind not in _WITH_BACKGROUND:
        return None
    values = {name: own[rows] for name, own in builder.values.items()}
    rates = builder.values["rate" if kind.startswith("random") else "frequency"] / time
    later, every = _later_rates(group, builder, rates, rows), int(builder.common("period"))
    source = RandomSource(
        len(rows), rates[rows], later, every=every, order=builder.part.elements[rows]
    )
    if kind.startswith("random"):
        source = replace(source, has_amplitudes=values["min_amp"] != values["max_amp"])
        if kind == "random":
            return source
        pause, last = values["abs_refract"] * time, values["lastevent"] * time
        return replace(source, abs_refract=pause, last_spike=np.where(-last < pause, last, -np.inf))
    if builder.common("chanmode") >= 2:
        return replace(source, kind="hsolve") if builder.common("has_frequency") else None
    return (
        replace(source, kind="synchan")
        if any(x.any() for x in (source.rate, *dict(later).values()))
        else None
    )


def stream_of(system: EquationSystem) -> Stream:
    """Return the one stream that its drawings use."""
    model = system.model
    nodes = [node for node in range(int(model.nodes.max()) + 1) if drawings(system, node)]
    if len(nodes) > 1:
        raise GenconnError(
            "random inputs on several nodes of PGENESIS run exactly and in NEURON, but not in "
            "Brian2's equations"
        )
    return model.protocol.streams[nodes[0]]


def drawings(system: EquationSystem, node: int | None = None) -> list[Drawing]:
    """Return what draws on a node, or on any, in its order; or nothing, if none can ever fire."""
    found, nodes = [], system.model.nodes
    for group in system.groups:
        for builder in group.equations.terms:
            own = builder.part.elements
            rows = np.flatnonzero((own >= 0) & (node is None or nodes[own] == node))
            if len(rows) and (source := _source(system, group, builder, rows)) is not None:
                found.append(Drawing(group, builder, rows, source))
    can_fire = any(d.source.rate.any() or d.source.later_rates or d.group.generator for d in found)
    found.sort(key=lambda each: each.source.order[0])
    if (np.diff(np.concatenate([[-1], *(each.source.order for each in found)])) > 0).all():
        found = [each._replace(source=replace(each.source, order=None)) for each in found]
    return found if can_fire else []


def timetable(system: EquationSystem, group: Group) -> tuple[Array, Array]:
    """Return cells, and times in seconds. Each trial plays them from the start."""
    rows, steps = of_timetables(system.model, group.cell_type.parts[0])
    starts = [0, *system.model.protocol.resets]
    played = [steps < end - start for start, end in zip(starts, [*starts[1:], np.inf], strict=True)]
    times = [(steps[own] + start) * system.dt for own, start in zip(played, starts, strict=True)]
    return np.concatenate([rows[own] for own in played]), np.concatenate(times)
