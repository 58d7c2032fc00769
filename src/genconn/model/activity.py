"""How active a run was: spikes and rates by population, and the range of recorded values."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import paths
from .._compile import Array
from ..object_types.registry import mechanism_of
from . import firing
from .blocks import in_blocks
from .field_units import FieldUnit, field_unit
from .results import Traces
from .trials import TrialTraces
from .whole import Model

CELL, INPUT, UNKNOWN = ROLES = "cell", "input", "unknown"
# An action potential rises through this share of a voltage's range, if that is wide enough. The
# lowest level keeps the end of a hyperpolarising pulse from counting. Voltages are in volts.
_SHARE_OF_RANGE, _LEAST_RANGE, _LOWEST_LEVEL = 0.6, 0.05, -0.03
# The step of a voltage clamp is none. It is told by its flat top, whose mean is near its peak.
_LEAST_PLATEAU, _FLATNESS = 20, 0.85  # in steps, and as a share


class SourcePopulation(NamedTuple):
    """Spike sources whose paths differ only in their indices, and that have the same role.

    The role is `CELL` for sources that fire because of a membrane or a synapse, and `INPUT` for the
    others. It is `UNKNOWN` for those that the script has created after its first step.
    """

    name: str  # such as /net/cell[]/soma/spike
    role: str
    members: list[int]  # places in the list of sources


def populations(model: Model | None, sources: Sequence[str]) -> list[SourcePopulation]:
    """Group a run's spike sources, with the cells first. The nodes of PGENESIS are pooled."""
    roles: dict[str, str] = {}
    if model is not None:
        roles = dict.fromkeys(firing.of_cells(model), CELL)
        roles |= dict.fromkeys(firing.of_inputs(model), INPUT)
    groups: dict[tuple[str, tuple[str, ...]], dict[int, paths.Indices]] = {}
    for k, path in enumerate(sources):
        names, indices = paths.split(paths.split_node(path)[0])
        groups.setdefault((roles.get(path, UNKNOWN), names), {})[k] = indices
    found = []
    for (role, names), members in groups.items():
        name = paths.pattern(names, paths.array_levels(members.values()))
        if len(members) == 1:
            name = sources[next(iter(members))]
        found.append(SourcePopulation(name, role, list(members)))
    return sorted(found, key=lambda population: ROLES.index(population.role))


def population_of_each(model: Model | None, sources: Sequence[str]) -> list[SourcePopulation]:
    """Return the population of each spike source."""
    found = {k: each for each in populations(model, sources) for k in each.members}
    return [found[k] for k in range(len(sources))]


class TraceRange(NamedTuple):
    """What a recorded field did. The extremes are NaN if it never had a finite value."""

    path: str
    field: str
    unit: FieldUnit
    lowest: float
    highest: float
    action_potentials: int | None  # only of a Vm whose unit is known, in a model with channels


def trace_range(model: Model | None, traces: Traces, path: str, field: str) -> TraceRange:
    values, unit = traces.columns[path, field], field_unit(model, path, field)
    lowest, highest, count = math.inf, -math.inf, None
    for (block,) in in_blocks(values):
        finite = block[np.isfinite(block)]
        lowest, highest = float(finite.min(initial=lowest)), float(finite.max(initial=highest))
    if lowest > highest:
        return TraceRange(path, field, unit, np.nan, np.nan, None)
    if field == "Vm" and unit.is_known and model is not None and not _is_passive(model):
        rows = traces.rows if isinstance(traces, TrialTraces) else [slice(None)]
        trials = ((block * unit.factor for (block,) in in_blocks(values[each])) for each in rows)
        count = _action_potentials(trials, lowest * unit.factor, highest * unit.factor)
    return TraceRange(path, field, unit, lowest, highest, count)


def _is_passive(model: Model) -> bool:
    if model.context:
        mechanisms = list(map(mechanism_of, model.context.kinds))
    else:
        mechanisms = [part.mechanism for part in model.parts()]
    return not any(m.is_channel or (m.is_membrane and not m.is_compartment) for m in mechanisms)


def _action_potentials(trials: Iterable[Iterable[Array]], lowest: float, highest: float) -> int:
    """Each trial's voltages come in blocks."""
    if highest - lowest <= _LEAST_RANGE:
        return 0
    level = max(lowest + _SHARE_OF_RANGE * (highest - lowest), _LOWEST_LEVEL)
    return sum(
        steps < _LEAST_PLATEAU or total / steps < _FLATNESS * peak
        for blocks in trials
        for steps, total, peak in _rises_above(level, blocks)
    )


def _rises_above(level: float, blocks: Iterable[Array]) -> Iterator[tuple[int, float, float]]:
    """Yield the length of each stretch that rises above a level, and its heights' sum and peak."""
    steps, total, peak = 0, 0.0, 0.0
    has_been_below = False  # a stretch with which the trial begins has not risen
    for voltages in blocks:
        is_above = voltages >= level
        bounds = np.flatnonzero(is_above[1:] != is_above[:-1]) + 1
        for start, end in itertools.pairwise([0, *bounds.tolist(), len(voltages)]):
            if not is_above[start]:
                if steps:
                    yield steps, total, peak
                steps, total, peak, has_been_below = 0, 0.0, 0.0, True
            elif has_been_below:
                heights = voltages[start:end] - level
                steps, total = steps + len(heights), total + float(heights.sum())
                peak = max(peak, float(heights.max()))
    if steps:
        yield steps, total, peak
